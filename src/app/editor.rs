//! Draws a cell that shows an attribute value, and turns into a text field when it is edited.

use egui::text::CCursorRange;
use egui::{Align, Key, Modifiers, Response, Role, Sense, Stroke, StrokeKind, Ui, Vec2, WidgetInfo, vec2};

use super::Command;
use super::theme::{self, TEXT_SIZE, tokens};
use super::widgets::paint_text;
use crate::data::layer::Allowed;
use crate::data::layer::FieldKind;
use crate::data::schema::Feature;
use crate::engine::index::Model;
use crate::project::Project;

/// Where a cell is drawn. A value may show in several places at once, but only one of them becomes the text field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A column of the table's current row.
    Table(usize),
    Inspector,
    AllFields,
    /// The grid of MSAG records.
    Grid,
    /// The attribute table.
    Attributes,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Editor {
    pub feature: Feature,
    pub field: usize,
    pub place: Place,
    pub text: String,
    /// Why the text was refused.
    pub refusal: Option<String>,
    pub wants_focus: bool,
    /// Whether typing replaces the text. It does not where typing has started the edit.
    pub selects_text: bool,
}

impl Editor {
    pub fn new(project: &Project, feature: Feature, field: usize, place: Place) -> Self {
        let text = project.model().tables[feature.layer].layer.columns[field].text(feature.row()).into();
        Self { feature, field, place, text, refusal: None, wants_focus: true, selects_text: true }
    }
}

/// Returns a cell's text as the window shows it. A whole number in a decimal field reads 1875, and not 1875.0.
pub fn shown_text(model: &Model, feature: Feature, field: usize) -> &str {
    let layer = &model.tables[feature.layer].layer;
    let text = layer.columns[field].text(feature.row());
    match text.split_once('.') {
        Some((whole, decimals))
            if layer.fields[field].kind == FieldKind::Real
                && !whole.is_empty()
                && decimals.bytes().all(|digit| digit == b'0') =>
        {
            whole
        }
        _ => text,
    }
}

pub fn focus_and_select(field: &Response, text: &str) {
    field.request_focus();
    let mut state = egui::TextEdit::load_state(&field.ctx, field.id).unwrap_or_default();
    state.cursor.set_char_range(Some(CCursorRange::select_all_str(text)));
    state.store(&field.ctx, field.id);
    field.ctx.request_repaint();
}

/// Lists a domain's codes under a text field, and returns the one that is pressed.
fn code_list(field: &Response, codes: &[(String, String)]) -> Option<String> {
    let area = egui::Area::new(field.id.with("codes"))
        .order(egui::Order::Foreground)
        .fixed_pos(field.rect.left_bottom());
    let list = |ui: &mut Ui| {
        let mut pressed = None;
        for (code, description) in codes {
            let label = if code == description { code.clone() } else { format!("{code}  {description}") };
            // React to the press instead of the click, because the press takes the field's focus and so ends the edit.
            if ui
                .add(egui::Button::selectable(false, label).wrap_mode(egui::TextWrapMode::Extend))
                .is_pointer_button_down_on()
            {
                pressed = Some(code.clone());
            }
        }
        pressed
    };
    let scrolling = |ui: &mut Ui| egui::ScrollArea::vertical().max_height(220.0).show(ui, list).inner;
    area.show(&field.ctx, |ui| egui::Frame::popup(ui.style()).show(ui, scrolling).inner).inner
}

pub struct Cells<'a> {
    pub project: &'a Project,
    pub editor: &'a mut Option<Editor>,
    pub commands: &'a mut Vec<Command>,
}

impl Cells<'_> {
    pub fn start(&mut self, feature: Feature, field: usize, place: Place) {
        self.commands.push(Command::StartEditing(Editor::new(self.project, feature, field, place)));
    }

    fn name(&self, feature: Feature, field: usize) -> String {
        format!(
            "{} of {} {}",
            self.project.model().tables[feature.layer].field_name(field),
            feature.layer.noun(),
            self.project.model().row_label(feature)
        )
    }

    /// Draws a value, with a corner mark if it has an unsaved edit. With a `fill`, it is drawn as a box.
    pub fn value(
        &self,
        ui: &mut Ui,
        size: Vec2,
        feature: Feature,
        field: usize,
        fill: Option<egui::Color32>,
    ) -> Response {
        let (tokens, text) = (tokens(ui), shown_text(self.project.model(), feature, field));
        let (rect, response) =
            ui.allocate_exact_size(size, if fill.is_some() { Sense::click() } else { Sense::CLICK });
        if let Some(fill) = fill {
            let outline =
                if response.hovered() || response.has_focus() { tokens.accent } else { tokens.line };
            ui.painter().rect(rect, 3.0, fill, Stroke::new(1.0, outline), StrokeKind::Inside);
        }
        if self.project.is_edited(feature, field) {
            let corner = rect.right_top() + vec2(-1.0, 1.0);
            ui.painter().add(egui::Shape::convex_polygon(
                vec![corner, corner + vec2(0.0, 7.0), corner + vec2(-7.0, 0.0)],
                tokens.accent,
                Stroke::NONE,
            ));
        }
        let cut = paint_text(
            ui,
            rect.shrink2(vec2(6.0, 0.0)),
            text,
            theme::font(TEXT_SIZE),
            tokens.text,
            Align::Min,
        );
        response.widget_info(|| {
            WidgetInfo::labeled(
                if fill.is_some() { Role::Button } else { Role::Cell },
                true,
                format!("{}: {text}", self.name(feature, field)),
            )
        });
        if cut { response.on_hover_text(text) } else { response }
    }

    /// Draws the text field if this is the cell being edited, and returns whether it is.
    pub fn text_field(
        &mut self,
        ui: &mut Ui,
        size: Vec2,
        feature: Feature,
        field: usize,
        place: Place,
    ) -> bool {
        let name =
            self.editor.as_ref().map(|_| format!("New {}", self.name(feature, field))).unwrap_or_default();
        let Some(editor) = self
            .editor
            .as_mut()
            .filter(|editor| (editor.feature, editor.field, editor.place) == (feature, field, place))
        else {
            return false;
        };
        let tokens = tokens(ui);
        let outline = Stroke::new(1.5, if editor.refusal.is_some() { tokens.error } else { tokens.accent });
        let frame = egui::Frame::new()
            .fill(tokens.surface)
            .stroke(outline)
            .corner_radius(3)
            .inner_margin(egui::Margin::symmetric(4, 1));
        let text = egui::TextEdit::singleline(&mut editor.text)
            .id(egui::Id::unique("cell editor"))
            .frame(frame)
            .lock_focus(true)
            .align(egui::Align2::LEFT_CENTER);
        let response = ui.add_sized(size, text).accessible_name(name);
        if std::mem::take(&mut editor.wants_focus) {
            focus_and_select(&response, &editor.text);
            if !editor.selects_text {
                let mut state = egui::TextEdit::load_state(ui.ctx(), response.id).unwrap_or_default();
                state.cursor.set_char_range(Some(CCursorRange::one(egui::text::CCursor::new(
                    editor.text.chars().count(),
                ))));
                state.store(ui.ctx(), response.id);
            }
            if !matches!(place, Place::Table(_) | Place::Grid | Place::Attributes) {
                response.scroll_to_me(None);
            }
        } else if response.lost_focus() {
            self.commands.push(Command::FinishEditing);
        } else if response.has_focus() && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Tab)) {
            self.commands.push(Command::EditNextCell);
        }
        if response.changed() {
            editor.refusal = None;
        }
        let layer = &self.project.model().tables[feature.layer].layer;
        if let Some(Allowed::Codes { codes, .. }) = layer.allowed(feature.row(), field)
            && let Some(code) = code_list(&response, codes)
        {
            editor.text = code;
            self.commands.push(Command::FinishEditing);
        }
        if let Some(refusal) = &editor.refusal {
            response.show_tooltip_text(
                egui::RichText::new(format!("{refusal}. Esc cancels.")).color(tokens.error),
            );
        }
        true
    }

    /// Draws a value in a box that the user can click to edit.
    pub fn boxed(
        &mut self,
        ui: &mut Ui,
        width: f32,
        feature: Feature,
        field: usize,
        place: Place,
        differs: bool,
    ) {
        let (size, fill) = (vec2(width, 22.0), if differs { tokens(ui).marked } else { tokens(ui).surface });
        if !self.text_field(ui, size, feature, field, place)
            && self.value(ui, size, feature, field, Some(fill)).clicked()
        {
            self.start(feature, field, place);
        }
    }
}
