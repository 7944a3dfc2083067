//! Defines the colors, sizes and fonts of the light and dark themes.

use std::sync::Arc;

use egui::{
    Color32, Context, CornerRadius, FontData, FontDefinitions, FontFamily, FontId, Frame, Margin, Stroke,
    TextStyle, Ui, Visuals, vec2,
};

use crate::engine::checks::Severity;
use crate::output::render::{Palette, Rgb};

pub const TEXT_SIZE: f32 = 13.0;
pub const SMALL_SIZE: f32 = 11.5;
pub const HEADING_SIZE: f32 = 17.0;
pub const ROW_HEIGHT: f32 = 24.0;
pub const RADIUS: u8 = 5;
pub const GAP: f32 = 8.0;

pub struct Tokens {
    pub panel: Color32,
    /// The background of tables, fields and cards.
    pub surface: Color32,
    pub line: Color32,
    pub text: Color32,
    pub quiet: Color32,
    pub accent: Color32,
    pub on_accent: Color32,
    pub selected: Color32,
    pub hovered: Color32,
    /// The background of a value that differs from the one it is compared with.
    pub marked: Color32,
    pub good: Color32,
    pub error: Color32,
    pub warning: Color32,
    pub map: &'static Palette,
}

const fn hex(rgb: u32) -> Color32 {
    Color32::from_rgb((rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8)
}

const LIGHT: Tokens = Tokens {
    panel: hex(0xf5f6f8),
    surface: hex(0xffffff),
    line: hex(0xd9dde3),
    text: hex(0x1d232b),
    quiet: hex(0x59626e),
    accent: hex(0x0b64a6),
    on_accent: hex(0xffffff),
    selected: hex(0xd7e8f7),
    hovered: hex(0xe9edf2),
    marked: hex(0xffe9b8),
    good: hex(0x00784f),
    error: hex(0xc03a00),
    warning: hex(0x946200),
    map: &Palette::LIGHT,
};

const DARK: Tokens = Tokens {
    panel: hex(0x22262c),
    surface: hex(0x1a1d22),
    line: hex(0x393f48),
    text: hex(0xe4e7eb),
    quiet: hex(0xa0a8b4),
    accent: hex(0x62b0ee),
    on_accent: hex(0x0d1b27),
    selected: hex(0x23425e),
    hovered: hex(0x30363f),
    marked: hex(0x5a4515),
    good: hex(0x4fd1a0),
    error: hex(0xff8660),
    warning: hex(0xf0c842),
    map: &Palette::DARK,
};

pub fn tokens(ui: &Ui) -> &'static Tokens {
    if ui.visuals().dark_mode { &DARK } else { &LIGHT }
}

/// Returns the colors for drawing over a basemap, which is light in either theme.
pub fn over_basemap() -> &'static Tokens {
    &LIGHT
}

pub fn colour([red, green, blue]: Rgb) -> Color32 {
    Color32::from_rgb(red, green, blue)
}

pub fn font(size: f32) -> FontId {
    FontId::proportional(size)
}

pub fn bold(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("bold".into()))
}

impl Tokens {
    pub fn severity(&self, severity: Severity) -> Color32 {
        match severity {
            Severity::Error => self.error,
            Severity::Warning => self.warning,
            Severity::Notice => self.quiet,
        }
    }

    pub fn panel_frame(&self) -> Frame {
        Frame::new().fill(self.panel).inner_margin(Margin::symmetric(12, 10))
    }

    pub fn card(&self) -> Frame {
        Frame::new()
            .fill(self.surface)
            .stroke(Stroke::new(1.0, self.line))
            .corner_radius(RADIUS)
            .inner_margin(Margin::symmetric(8, 6))
    }

    fn visuals(&self, mut visuals: Visuals) -> Visuals {
        let line = Stroke::new(1.0, self.line);
        (visuals.panel_fill, visuals.window_fill, visuals.extreme_bg_color, visuals.faint_bg_color) =
            (self.panel, self.panel, self.surface, self.hovered);
        (visuals.window_stroke, visuals.weak_text_color, visuals.hyperlink_color) =
            (line, Some(self.quiet), self.accent);
        (visuals.error_fg_color, visuals.warn_fg_color) = (self.error, self.warning);
        (visuals.selection.bg_fill, visuals.selection.stroke) =
            (self.selected, Stroke::new(1.0, self.accent));
        visuals.text_cursor.stroke.color = self.text;
        // A blinking cursor would keep an idle window drawing.
        visuals.text_cursor.blink = false;
        let widgets = &mut visuals.widgets;
        for (widget, fill, stroke) in [
            (&mut widgets.noninteractive, self.panel, line),
            (&mut widgets.inactive, self.surface, Stroke::new(1.0, self.line.lerp_to_gamma(self.quiet, 0.3))),
            (&mut widgets.hovered, self.hovered, Stroke::new(1.0, self.quiet.gamma_multiply(0.6))),
            (&mut widgets.active, self.selected, Stroke::new(1.0, self.accent)),
            (&mut widgets.open, self.hovered, line),
        ] {
            (widget.bg_fill, widget.weak_bg_fill, widget.bg_stroke, widget.expansion) =
                (fill, fill, stroke, 0.0);
            (widget.fg_stroke, widget.corner_radius) =
                (Stroke::new(1.3, self.text), CornerRadius::same(RADIUS));
        }
        visuals
    }
}

pub fn install(ctx: &Context) {
    let mut fonts = FontDefinitions::default();
    let fallbacks = fonts.families[&FontFamily::Proportional].clone();
    let faces: [(&str, &[u8], FontFamily); 2] = [
        (
            "Inter",
            include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/fonts/Inter-Regular.otf")),
            FontFamily::Proportional,
        ),
        (
            "Inter SemiBold",
            include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/fonts/Inter-SemiBold.otf")),
            bold(0.0).family,
        ),
    ];
    for (name, bytes, family) in faces {
        fonts.font_data.insert(name.into(), Arc::new(FontData::from_static(bytes)));
        fonts
            .families
            .insert(family, std::iter::once(name.into()).chain(fallbacks.iter().cloned()).collect());
    }
    ctx.set_fonts(fonts);
    ctx.set_visuals_of(egui::Theme::Light, LIGHT.visuals(Visuals::light()));
    ctx.set_visuals_of(egui::Theme::Dark, DARK.visuals(Visuals::dark()));
    ctx.options_mut(|options| {
        (options.zoom_with_keyboard, options.fallback_theme) = (false, egui::Theme::Light)
    });
    ctx.all_styles_mut(|style| {
        style.text_styles.extend([
            (TextStyle::Body, font(TEXT_SIZE)),
            (TextStyle::Button, font(TEXT_SIZE)),
            (TextStyle::Small, font(SMALL_SIZE)),
            (TextStyle::Heading, bold(HEADING_SIZE)),
            (TextStyle::Monospace, FontId::monospace(12.5)),
        ]);
        (style.spacing.item_spacing, style.spacing.button_padding, style.spacing.interact_size.y) =
            (vec2(GAP, 5.0), vec2(9.0, 4.0), 22.0);
        style.spacing.extra_text_line_spacing = 1.5;
        style.spacing.scroll.dormant_handle_opacity = 0.35;
        style.interaction.selectable_labels = false;
    });
}
