//! Draws the controls at the map's edges: the scale bar, the zoom buttons, the basemap menu and the basemap's credit.

use egui::{Align, Align2, Layout, Rect, RichText, Stroke, Ui, UiBuilder, pos2, vec2};

use super::Canvas;
use crate::app::theme::{self, SMALL_SIZE, colour, tokens};
use crate::app::{Command, Shell, menu};
use crate::engine::index::Contents;
use crate::support::wording::{FEET_PER_MILE, METRES_PER_FOOT, Units, thousands};

const INSET: f32 = 8.0;

/// Returns the screen areas that the controls cover, which labels must avoid.
pub fn areas(canvas: &Canvas) -> Vec<Rect> {
    let corner = |align: Align2, width: f32, height: f32| {
        align.align_size_within_rect(vec2(width, height), canvas.rect)
    };
    let caption = canvas
        .overlay
        .caption
        .as_ref()
        .map(|caption| corner(Align2::LEFT_TOP, 32.0 + 6.5 * caption.len() as f32, 38.0));
    let chooser = (!canvas.overlay.is_diagram).then(|| corner(Align2::RIGHT_BOTTOM, 100.0, 38.0));
    [corner(Align2::LEFT_BOTTOM, 130.0, 34.0), corner(Align2::RIGHT_TOP, 42.0, 98.0)]
        .into_iter()
        .chain(caption)
        .chain(chooser)
        .collect()
}

/// Returns the longest round distance up to `most_m`, both in meters and as a label such as "500 ft".
fn round_distance(most_m: f64, units: Units) -> (f64, String) {
    let (unit_m, name) = match units {
        Units::Metres if most_m >= 1000.0 => (1000.0, "km"),
        Units::Metres => (1.0, "m"),
        Units::Feet if most_m >= FEET_PER_MILE * METRES_PER_FOOT => (FEET_PER_MILE * METRES_PER_FOOT, "mi"),
        Units::Feet => (METRES_PER_FOOT, "ft"),
    };
    let power = 10_f64.powf((most_m / unit_m).log10().floor().max(0.0));
    let number = [5.0, 2.0]
        .into_iter()
        .map(|step| step * power)
        .find(|number| number * unit_m <= most_m)
        .unwrap_or(power);
    (number * unit_m, format!("{} {name}", thousands(number as usize)))
}

pub(super) fn scale_bar(canvas: &Canvas, units: Units) {
    let metres_per_point = canvas.viewport.metres_per_pixel();
    let (length_m, text) = round_distance(110.0 * metres_per_point, units);
    let (left, ink) =
        (canvas.rect.left_bottom() + vec2(INSET + 4.0, -INSET - 2.0), colour(canvas.tokens.map.label));
    let right = left + vec2((length_m / metres_per_point) as f32, 0.0);
    canvas.painter.rect_filled(
        Rect::from_min_max(left - vec2(5.0, 22.0), pos2(right.x.max(left.x + 50.0) + 5.0, left.y + 5.0)),
        4.0,
        colour(canvas.tokens.map.ground).gamma_multiply(0.85),
    );
    canvas
        .painter
        .line(vec![left - vec2(0.0, 4.0), left, right, right - vec2(0.0, 4.0)], Stroke::new(1.5, ink));
    canvas.painter.text(left + vec2(0.0, -5.0), Align2::LEFT_BOTTOM, text, theme::font(SMALL_SIZE), ink);
}

/// Credits the imagery of a picture that is drawn without the window's widgets.
pub(super) fn credit_on_a_sheet(canvas: &Canvas) {
    let credits = canvas.scene.underlays.iter().filter_map(|underlay| match &underlay.contents {
        Contents::Imagery(imagery) if imagery.bounds.intersects(&canvas.viewport.bounds()) => {
            Some(imagery.credit.as_str())
        }
        _ => None,
    });
    let text = Vec::from_iter(credits.filter(|credit| !credit.is_empty())).join("; ");
    if !text.is_empty() {
        let galley = canvas.painter.layout(
            text,
            theme::font(SMALL_SIZE),
            canvas.tokens.text,
            canvas.rect.width() / 2.0,
        );
        let rect = Align2::RIGHT_BOTTOM.align_size_within_rect(galley.size(), canvas.rect.shrink(INSET));
        canvas.painter.rect_filled(rect.expand(3.0), 4.0, canvas.tokens.surface);
        canvas.painter.galley(rect.min, galley, canvas.tokens.text);
    }
}

fn chip(ui: &mut Ui, text: RichText) {
    tokens(ui).card().inner_margin(egui::Margin::symmetric(7, 3)).show(ui, |ui| ui.label(text.small()));
}

/// Draws the controls. With `for_picture`, the buttons are left out but the basemap's credit stays.
pub fn ui(ui: &mut Ui, canvas: &Canvas, shell: &mut Shell, for_picture: bool) {
    scale_bar(canvas, shell.preferences.units);
    let (tokens, inner) = (tokens(ui), canvas.rect.shrink(INSET));
    let mut strip = |name: &str, rect: Rect, layout: Layout| {
        ui.new_child(UiBuilder::new().id_salt(name).max_rect(rect).layout(layout))
    };
    let mut top_left = strip("notes", inner.with_max_x(inner.right() - 40.0), Layout::top_down(Align::Min));
    for caption in canvas.overlay.caption.iter() {
        chip(&mut top_left, RichText::new(caption).color(tokens.good));
    }
    if !canvas.overlay.is_diagram
        && !for_picture
        && let Some(problem) = shell.basemap.problem()
    {
        chip(&mut top_left, RichText::new(problem).color(tokens.warning));
    }
    let imagery = canvas.scene.underlays.iter().filter_map(|underlay| match &underlay.contents {
        Contents::Imagery(imagery) if imagery.bounds.intersects(&canvas.viewport.bounds()) => Some(imagery),
        _ => None,
    });
    for imagery in imagery.clone().filter(|_| !for_picture) {
        if let Some(failure) = shell.underlays.failure_of(imagery) {
            chip(
                &mut top_left,
                RichText::new(format!("{}: {failure}. See Layers.", imagery.name)).color(tokens.warning),
            );
        }
    }
    let mut top_right = strip("zoom", inner.with_min_x(inner.right() - 26.0), Layout::top_down(Align::Max));
    (top_right.spacing_mut().item_spacing.y, top_right.spacing_mut().button_padding.x) = (3.0, 2.0);
    if !for_picture {
        for (text, size, command) in [
            ("+", 15.0, Command::ZoomIn),
            ("−", 15.0, Command::ZoomOut),
            ("All", SMALL_SIZE, Command::ZoomToAll),
        ] {
            if top_right
                .add_sized([26.0, 26.0], egui::Button::new(RichText::new(text).size(size)))
                .accessible_name(command.label())
                .on_hover_text(command.label())
                .clicked()
            {
                shell.commands.push(command);
            }
        }
    }
    if !canvas.overlay.is_diagram {
        let mut bottom_right =
            strip("basemap", inner.with_min_y(inner.bottom() - 25.0), Layout::right_to_left(Align::Center));
        if !for_picture {
            bottom_right.menu_button("Basemap", |ui| menu::basemap_items(ui, shell));
        }
        let mut credits =
            Vec::from_iter(imagery.map(|imagery| imagery.credit.as_str()).chain(shell.basemap.credit()));
        credits.retain(|credit| !credit.is_empty());
        if !credits.is_empty() {
            bottom_right.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
            chip(&mut bottom_right, RichText::new(credits.join("; ")));
        }
    }
}
