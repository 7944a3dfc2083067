//! The box in which a SQL expression is typed. It marks a mistake in the text, and lists the fields and functions to insert.

use egui::text::{LayoutJob, TextFormat};
use egui::{Stroke, Ui};

use crate::app::theme::{TEXT_SIZE, tokens};
use crate::app::widgets::problem;
use crate::data::layer::Layer;
use crate::engine::sql::{Expression, Mistake, field_in_sql};

/// Each function's name, with an example.
const FUNCTIONS: [(&str, &str); 13] = [
    ("concat_ws", "concat_ws(' ', NUMBER, STREET) joins values, and skips nulls"),
    ("upper", "upper(STREET)"),
    ("lower", "lower(STREET)"),
    ("title", "title(STREET) gives Mixed Case"),
    ("trim", "trim(STREET) drops the spaces at its ends"),
    ("replace", "replace(STREET, 'old', 'new')"),
    ("left", "left(ZIP, 5)"),
    ("right", "right(ID, 4)"),
    ("substr", "substr(ID, 2, 3) gives 3 characters from the second"),
    ("lpad", "lpad(ESN, 3, '0') gives 007"),
    ("length", "length(STREET)"),
    ("round", "round(MILES, 2)"),
    ("coalesce", "coalesce(CITY, 'Unincorporated') gives the first that is not null"),
];

#[derive(Default)]
pub struct ExpressionBox {
    pub text: String,
    /// The text that was last checked, with its mistake.
    checked: (String, Option<Mistake>),
}

impl ExpressionBox {
    /// Returns the expression if it is sound.
    pub fn sound(&self) -> Option<&str> {
        (!self.text.trim().is_empty() && self.checked == (self.text.clone(), None)).then_some(&self.text)
    }

    /// Inserts a word at the cursor, and puts the cursor after it.
    fn insert(&mut self, field: &egui::Response, word: &str) {
        let mut state = egui::TextEdit::load_state(&field.ctx, field.id).unwrap_or_default();
        let cursor = state.cursor.char_range().map_or(usize::MAX, |range| range.primary.index.into());
        let at = self.text.char_indices().nth(cursor).map_or(self.text.len(), |(at, _)| at);
        self.text.insert_str(at, word);
        let after = egui::text::CCursor::new(self.text[..at + word.len()].chars().count());
        state.cursor.set_char_range(Some(egui::text::CCursorRange::one(after)));
        state.store(&field.ctx, field.id);
        field.request_focus();
    }

    pub fn ui(&mut self, ui: &mut Ui, layer: &Layer, hint: &str) {
        if self.checked.0 != self.text {
            let mistake =
                if self.text.trim().is_empty() { None } else { Expression::new(layer, &self.text).err() };
            self.checked = (self.text.clone(), mistake);
        }
        let mut layouter = |ui: &Ui, text: &dyn egui::TextBuffer, width: f32| {
            let (text, plain) =
                (text.as_str(), TextFormat::simple(egui::FontId::monospace(TEXT_SIZE), tokens(ui).text));
            let marked = TextFormat {
                background: tokens(ui).marked,
                underline: Stroke::new(1.5, tokens(ui).error),
                ..plain.clone()
            };
            let span = self
                .checked
                .1
                .as_ref()
                .filter(|mistake| mistake.expression == text)
                .map_or(0..0, |mistake| mistake.span.clone());
            let mut job = LayoutJob::default();
            for (part, format) in
                [(&text[..span.start], &plain), (&text[span.clone()], &marked), (&text[span.end..], &plain)]
            {
                job.append(part, 0.0, format.clone());
            }
            job.wrap.max_width = width;
            ui.painter().layout_job(job)
        };
        let editor = egui::TextEdit::multiline(&mut self.text)
            .hint_text(hint.to_owned())
            .desired_rows(3)
            .desired_width(f32::INFINITY);
        let field = ui.add(editor.layouter(&mut layouter)).accessible_name("Expression");
        ui.horizontal(|ui| {
            ui.menu_button("Insert a field", |ui| {
                egui::ScrollArea::vertical().max_height(300.0).show(ui, |ui| {
                    for own in (0..layer.fields.len()).filter(|&own| !layer.is_withheld(own)) {
                        if ui.button(&layer.fields[own].name).clicked() {
                            self.insert(&field, &field_in_sql(layer, own));
                        }
                    }
                });
            });
            ui.menu_button("Insert a function", |ui| {
                for (name, example) in FUNCTIONS {
                    if ui.button(example).clicked() {
                        self.insert(&field, &format!("{name}("));
                    }
                }
            });
        });
        if let Some(mistake) = &self.checked.1 {
            problem(ui, &mistake.cause);
        }
        if self.checked.0 != self.text {
            ui.ctx().request_repaint();
        }
    }
}
