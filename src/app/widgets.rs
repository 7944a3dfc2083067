//! Draws the small widgets that several views share.

use egui::text::{LayoutJob, TextWrapping};
use egui::{
    Align, Color32, FontId, Layout, Painter, Pos2, Rect, Response, RichText, Role, Sense, Shape, Stroke, Ui,
    WidgetInfo, pos2, vec2,
};

use super::Command;
use super::theme::{self, GAP, RADIUS, ROW_HEIGHT, SMALL_SIZE, TEXT_SIZE, tokens};
use crate::data::layer::Layer;
use crate::data::schema::LayerId;
use crate::engine::checks::Share;
use crate::engine::checks::{Rate, Severity, Tally};
use crate::engine::index::Tables;
use crate::support::wording::thousands;

/// The key that is held for shortcuts.
pub const CONTROL: &str = if cfg!(target_os = "macos") { "Cmd" } else { "Ctrl" };

pub fn section(ui: &mut Ui, title: &str) {
    ui.add_space(GAP);
    ui.label(RichText::new(title).font(theme::bold(SMALL_SIZE)).color(tokens(ui).quiet));
}

pub fn strong(text: impl Into<String>) -> RichText {
    RichText::new(text).font(theme::bold(TEXT_SIZE))
}

pub fn quiet(ui: &mut Ui, text: impl Into<String>) -> Response {
    ui.add(egui::Label::new(RichText::new(text).color(tokens(ui).quiet)).wrap())
}

pub fn small(ui: &mut Ui, text: impl Into<String>, colour: Color32) -> Response {
    ui.add(egui::Label::new(RichText::new(text).small().color(colour)).wrap())
}

pub fn problem(ui: &mut Ui, text: impl std::fmt::Display) {
    ui.add(
        egui::Label::new(
            RichText::new(crate::support::wording::sentence(&text.to_string())).color(tokens(ui).error),
        )
        .wrap(),
    );
}

pub fn primary(ui: &mut Ui, enabled: bool, text: &str) -> Response {
    let button = egui::Button::new(strong(text).color(tokens(ui).on_accent))
        .fill(tokens(ui).accent)
        .stroke(Stroke::new(1.0, tokens(ui).accent));
    ui.add_enabled(enabled, if enabled { button } else { egui::Button::new(text) })
}

/// Draws a button with a command's label and shortcut.
pub fn command_button(ui: &mut Ui, commands: &mut Vec<Command>, enabled: bool, command: Command) {
    let key = command.keys(ui.ctx()).into_iter().next().unwrap_or_default();
    let mut button = egui::Button::new(command.label());
    if !key.is_empty() {
        button = button.shortcut_text(key);
    }
    if ui.add_enabled(enabled, button).accessible_name(command.label()).clicked() {
        commands.push(command);
    }
}

pub fn text_field(ui: &mut Ui, text: &mut String, name: &str, hint: &str, width: f32) -> Response {
    ui.add(
        egui::TextEdit::singleline(text)
            .hint_text(hint.to_owned())
            .desired_width(width)
            .margin(vec2(6.0, 4.0)),
    )
    .accessible_name(name)
}

/// Shows a dropdown of some layers, and returns whether another was chosen.
pub fn layer_list(
    ui: &mut Ui,
    name: &str,
    tables: &Tables,
    layers: impl Iterator<Item = LayerId>,
    chosen: &mut LayerId,
) -> bool {
    let before = *chosen;
    let list = egui::ComboBox::from_id_salt(name)
        .width(150.0)
        .height(400.0)
        .truncate()
        .selected_text(&tables[before].layer.name)
        .show_ui(ui, |ui| {
            for id in layers {
                ui.selectable_value(chosen, id, &tables[id].layer.name);
            }
        });
    list.response.accessible_name(name);
    *chosen != before
}

/// Shows a dropdown of a layer's fields, without those that may name subscribers.
pub fn field_list(ui: &mut Ui, name: &str, layer: &Layer, chosen: &mut usize) {
    let shown = layer.fields.get(*chosen).map_or("Choose a field", |field| &field.name);
    let list = egui::ComboBox::from_id_salt(name).width(170.0).height(360.0).selected_text(shown).show_ui(
        ui,
        |ui| {
            for field in (0..layer.fields.len()).filter(|&field| !layer.is_withheld(field)) {
                ui.selectable_value(chosen, field, &layer.fields[field].name);
            }
        },
    );
    list.response.accessible_name(name);
}

/// Returns whether the user has just pressed Enter in a text field.
pub fn entered(response: &Response) -> bool {
    response.lost_focus() && response.ctx.input(|input| input.key_pressed(egui::Key::Enter))
}

/// Shows a field for a server's token, which hides what is typed.
pub fn token_field(ui: &mut Ui, token: &mut String, width: f32) -> Response {
    let field = egui::TextEdit::singleline(token)
        .password(true)
        .hint_text("A token, if the server needs one")
        .margin(vec2(6.0, 4.0));
    ui.add(field.desired_width(width))
        .accessible_name("Token")
        .on_hover_text("It is sent only to this server, and is forgotten when Fishbone closes")
}

pub fn right_aligned<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    ui.with_layout(Layout::right_to_left(Align::Center), contents).inner
}

/// Draws the message that a panel shows when it has no contents.
pub fn empty_state(ui: &mut Ui, title: &str, advice: &str, actions: impl FnOnce(&mut Ui)) {
    ui.vertical_centered(|ui| {
        ui.add_space((ui.available_height() * 0.3).min(160.0));
        ui.set_max_width(ui.available_width().min(440.0));
        ui.label(strong(title));
        quiet(ui, advice);
        ui.add_space(GAP);
        actions(ui);
    });
    ui.take_available_space();
}

/// Paints one line of text in a rectangle, with an ellipsis if it does not fit. Returns whether it was truncated.
pub fn paint_job(ui: &Ui, rect: Rect, mut job: LayoutJob, align: Align) -> bool {
    job.wrap = TextWrapping::truncate_at_width(rect.width().max(0.0));
    job.break_on_newline = false;
    let galley = ui.painter().layout_job(job);
    let (left, elided) =
        (if align == Align::Max { rect.right() - galley.size().x } else { rect.left() }, galley.elided);
    ui.painter().galley(pos2(left, rect.center().y - galley.size().y / 2.0), galley, Color32::PLACEHOLDER);
    elided
}

pub fn paint_text(ui: &Ui, rect: Rect, text: &str, font: FontId, colour: Color32, align: Align) -> bool {
    paint_job(
        ui,
        rect,
        LayoutJob::simple_singleline(text.replace(char::is_control, " "), font, colour),
        align,
    )
}

/// Draws text that fills a table cell. Truncated text is shown in full on hover.
pub fn cell_job(ui: &mut Ui, job: LayoutJob, align: Align) -> Response {
    let ((rect, response), text) =
        (ui.allocate_exact_size(ui.available_size(), Sense::CLICK), job.text.clone());
    let cut = paint_job(ui, rect.shrink2(vec2(6.0, 0.0)), job, align);
    response.widget_info(|| WidgetInfo::labeled(Role::Cell, true, text.trim()));
    if cut { response.on_hover_text(text) } else { response }
}

pub fn cell_text(ui: &mut Ui, text: &str, colour: Color32, align: Align) -> Response {
    cell_job(
        ui,
        LayoutJob::simple_singleline(text.replace(char::is_control, " "), theme::font(TEXT_SIZE), colour),
        align,
    )
}

pub fn header_cell(ui: &mut Ui, title: &str, align: Align) -> Response {
    let rect = ui.max_rect();
    ui.painter().rect_filled(rect, 0.0, tokens(ui).panel);
    ui.painter().hline(rect.x_range(), rect.bottom() - 0.5, Stroke::new(1.0, tokens(ui).line));
    cell_job(ui, LayoutJob::simple_singleline(title.into(), theme::bold(SMALL_SIZE), tokens(ui).quiet), align)
}

pub fn row_background(ui: &Ui, selected: bool) {
    let (rect, tokens) = (ui.max_rect(), tokens(ui));
    ui.painter().rect_filled(rect, 0.0, if selected { tokens.selected } else { tokens.surface });
    ui.painter().hline(
        rect.x_range(),
        rect.bottom() - 0.5,
        Stroke::new(1.0, tokens.line.gamma_multiply(0.5)),
    );
}

/// Draws a row of a side panel's list, with an icon, a label and a number.
pub fn list_row(
    ui: &mut Ui,
    label: &str,
    figure: &str,
    selected: bool,
    faint: bool,
    mark: impl FnOnce(&Painter, Pos2),
) -> Response {
    let (rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), ROW_HEIGHT - 2.0), Sense::click());
    let tokens = tokens(ui);
    if selected || response.hovered() || response.has_focus() {
        ui.painter().rect_filled(
            rect.expand2(vec2(4.0, 0.0)),
            RADIUS,
            if selected { tokens.selected } else { tokens.hovered },
        );
    }
    let mut painter = ui.painter().clone();
    painter.multiply_opacity(if faint { 0.35 } else { 1.0 });
    mark(&painter, pos2(rect.left() + 8.0, rect.center().y));
    let colour = if faint { tokens.quiet } else { tokens.text };
    let figure_width = ui.painter().layout_no_wrap(figure.into(), theme::font(TEXT_SIZE), colour).size().x;
    paint_text(
        ui,
        rect.with_min_x(rect.left() + 22.0).with_max_x(rect.right() - figure_width - 4.0),
        label,
        theme::font(TEXT_SIZE),
        colour,
        Align::Min,
    );
    paint_text(ui, rect, figure, theme::font(TEXT_SIZE), colour, Align::Max);
    response.widget_info(|| WidgetInfo::selected(Role::Button, true, selected, format!("{label}, {figure}")));
    response
}

/// Paints a severity as a disc, a triangle or a ring, so that it does not rely on color alone.
pub fn severity_mark(painter: &Painter, at: Pos2, severity: Severity, tokens: &theme::Tokens) {
    let colour = tokens.severity(severity);
    painter.add(match severity {
        Severity::Error => Shape::circle_filled(at, 4.5, colour),
        Severity::Warning => Shape::convex_polygon(
            vec![at + vec2(0.0, -5.0), at + vec2(5.0, 4.0), at + vec2(-5.0, 4.0)],
            colour,
            Stroke::NONE,
        ),
        Severity::Notice => Shape::circle_stroke(at, 3.8, Stroke::new(1.4, colour)),
    });
}

pub fn tick(painter: &Painter, at: Pos2, colour: Color32) {
    painter.line(
        vec![at + vec2(-4.5, 0.0), at + vec2(-1.5, 3.5), at + vec2(4.5, -4.0)],
        Stroke::new(2.0, colour),
    );
}

pub fn glyph(painter: &Painter, at: Pos2, text: &str, colour: Color32) {
    painter.text(at, egui::Align2::CENTER_CENTER, text, theme::bold(SMALL_SIZE + 1.0), colour);
}

/// Paints a chevron that points right when closed and down when open.
pub fn chevron(painter: &Painter, at: Pos2, open: bool, colour: Color32) {
    let corners = [vec2(-2.0, -4.0), vec2(2.0, 0.0), vec2(-2.0, 4.0)]
        .map(|corner| at + if open { corner.yx() } else { corner });
    painter.line(corners.into(), Stroke::new(1.5, colour));
}

/// Draws a bold line of text after a severity's icon, or after a check mark if `severity` is `None`.
pub fn verdict(ui: &mut Ui, text: &str, severity: Option<Severity>) {
    let tokens = tokens(ui);
    ui.horizontal_top(|ui| {
        ui.spacing_mut().item_spacing.x = 5.0;
        let (rect, _) = ui.allocate_exact_size(vec2(11.0, 16.0), Sense::hover());
        match severity {
            Some(severity) => severity_mark(ui.painter(), rect.center(), severity, tokens),
            None => tick(ui.painter(), rect.center(), tokens.good),
        }
        ui.add(
            egui::Label::new(
                strong(text).color(severity.map_or(tokens.good, |severity| tokens.severity(severity))),
            )
            .wrap(),
        );
    });
}

/// Draws each match rate as a bar with a notch at NENA's target.
pub fn rates(ui: &mut Ui, tally: &Tally, strict: Option<&Tally>, wanted: impl Fn(Rate) -> bool) {
    let tokens = tokens(ui);
    for Share { rate, good, all, percent } in tally.rates().filter(|&Share { rate, .. }| wanted(rate)) {
        let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 46.0), Sense::hover());
        let colour = if percent >= Rate::TARGET_PERCENT { tokens.good } else { tokens.warning };
        let (title, counts) = (rect.with_max_y(rect.top() + 17.0), rect.with_min_y(rect.top() + 23.0));
        let beside = match strict.and_then(|strict| strict.share(rate)) {
            Some(strict) => format!("strictly {:.1}%", (strict.percent * 10.0).floor() / 10.0),
            None => format!("target {}%", Rate::TARGET_PERCENT),
        };
        let detail = format!("{} of {} · {beside}", thousands(good), thousands(all));
        paint_text(
            ui,
            title.with_max_x(title.right() - 46.0),
            rate.title(),
            theme::font(TEXT_SIZE),
            tokens.text,
            Align::Min,
        );
        paint_text(
            ui,
            title,
            &format!("{:.1}%", (percent * 10.0).floor() / 10.0),
            theme::bold(TEXT_SIZE),
            colour,
            Align::Max,
        );
        paint_text(ui, counts, &detail, theme::font(SMALL_SIZE), tokens.quiet, Align::Min);
        let bar = Rect::from_x_y_ranges(rect.x_range(), rect.top() + 20.0..=rect.top() + 24.0);
        let at = |percent: f64| bar.left() + bar.width() * percent as f32 / 100.0;
        ui.painter().rect_filled(bar, 2.0, tokens.line);
        ui.painter().rect_filled(bar.with_max_x(at(percent)), 2.0, colour);
        ui.painter().vline(
            at(Rate::TARGET_PERCENT),
            bar.y_range().expand(2.0),
            Stroke::new(1.0, tokens.text),
        );
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Label, true, format!("{}: {percent}%, {detail}", rate.title()))
        });
    }
}

/// Draws a full-width card that acts as a button, with its shortcut key at the left.
pub fn key_card(
    ui: &mut Ui,
    key: &str,
    name: &str,
    highlighted: bool,
    contents: impl FnOnce(&mut Ui),
) -> Response {
    let tokens = tokens(ui);
    let card = ui.scope_builder(egui::UiBuilder::new().sense(Sense::click()), |ui| {
        let active = ui.response().hovered() || ui.response().has_focus();
        let frame = tokens.card().fill(if active { tokens.hovered } else { tokens.surface });
        frame.stroke(Stroke::new(1.0, if highlighted { tokens.accent } else { tokens.line })).show(
            ui,
            |ui| {
                ui.set_width(ui.available_width());
                ui.spacing_mut().interact_size.y = 0.0;
                ui.horizontal_top(|ui| {
                    let (rect, _) = ui.allocate_exact_size(vec2(17.0, 17.0), Sense::hover());
                    ui.painter().rect_filled(
                        rect,
                        4.0,
                        if highlighted { tokens.accent } else { tokens.line },
                    );
                    ui.painter().text(
                        rect.center(),
                        egui::Align2::CENTER_CENTER,
                        key,
                        theme::bold(SMALL_SIZE),
                        if highlighted { tokens.on_accent } else { tokens.text },
                    );
                    ui.vertical(|ui| {
                        ui.spacing_mut().item_spacing.y = 2.0;
                        contents(ui);
                    });
                });
            },
        );
    });
    card.response.widget_info(|| WidgetInfo::labeled(Role::Button, true, name));
    card.response.on_hover_cursor(egui::CursorIcon::PointingHand)
}

/// Draws a one-line `key_card` that gives a command when clicked.
pub fn command_card(ui: &mut Ui, commands: &mut Vec<Command>, key: &str, label: &str, command: Command) {
    let contents = |ui: &mut Ui| {
        ui.label(label);
    };
    if key_card(ui, key, &format!("{label} ({key})"), false, contents).clicked() {
        commands.push(command);
    }
}

/// Draws a side panel whose contents scroll. Its width follows the window's until the user drags it.
pub fn side_panel(
    ui: &mut Ui,
    panel: fn(egui::Id) -> egui::Panel,
    name: &str,
    width: f32,
    contents: impl FnOnce(&mut Ui),
) {
    let room = ui.ctx().content_rect().width();
    let width = (width * ((room / 1280.0).clamp(0.9, 1.2) * 10.0).round() / 10.0).round();
    let panel = panel(egui::Id::unique((name, width as u32)))
        .default_size(width)
        .size_range(width * 0.8..=width.max(room * 0.4));
    panel.frame(egui::Frame::new().fill(tokens(ui).panel)).show(ui, |ui| {
        egui::ScrollArea::vertical()
            .auto_shrink(false)
            .show(ui, |ui| tokens(ui).panel_frame().show(ui, contents));
    });
}
