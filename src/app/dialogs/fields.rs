//! The dialogs that add a field, and that list a field's distinct values.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, buttons, confirm, first_field, list_area};
use crate::app::Command;
use crate::app::selecting::Choice;
use crate::app::selection::Combining;
use crate::app::theme::ROW_HEIGHT;
use crate::app::widgets::{list_row, quiet};
use crate::data::layer::{Layer, NewFieldKind};
use crate::data::schema::LayerId;
use crate::engine::sql::{field_in_sql, value_in_sql};
use crate::support::wording::{count, thousands};

pub struct AddField {
    layer: LayerId,
    name: String,
    kind: NewFieldKind,
    length: usize,
    has_had_focus: bool,
    error: Option<String>,
}

impl AddField {
    pub fn new(layer: LayerId) -> Self {
        Self {
            layer,
            name: String::new(),
            kind: NewFieldKind::Text,
            length: 100,
            has_had_focus: false,
            error: None,
        }
    }
}

impl Dialog for AddField {
    fn title(&self) -> String {
        "Add a field".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        let layer = &project.model().tables[self.layer].layer.name;
        quiet(ui, format!("It goes after the other fields of {layer}, and into the file when you save."));
        first_field(ui, &mut self.name, "Name", "Name", f32::INFINITY, &mut self.has_had_focus);
        ui.horizontal(|ui| {
            for (kind, title) in [
                (NewFieldKind::Text, "Text"),
                (NewFieldKind::Integer, "Whole number"),
                (NewFieldKind::Real, "Decimal number"),
            ] {
                ui.radio_value(&mut self.kind, kind, title);
            }
            if self.kind == NewFieldKind::Text {
                ui.label("Length");
                ui.add(egui::DragValue::new(&mut self.length).range(1..=4000)).accessible_name("Length");
            }
        });
        let name = self.name.trim();
        confirm(ui, !name.is_empty(), "Add", &mut self.error, || {
            let edit = project.adding_field(self.layer, self.kind.field(name, Some(self.length)))?;
            context.perform(format!("Add the field {name} to {layer}"), vec![edit]);
            Ok(())
        })
    }
}

/// The dialog that lists a field's values with their counts. A click on one selects its rows.
pub struct FieldValues {
    layer: LayerId,
    field: usize,
    name: String,
    /// The values in their own order, each with its number of rows.
    values: Vec<(Option<String>, usize)>,
    /// The places in `values`, the commonest first.
    by_count: Vec<usize>,
    is_by_count: bool,
}

impl FieldValues {
    pub fn new(id: LayerId, layer: &Layer, field: usize) -> Self {
        let counts = layer.columns[field].value_counts(layer.live_rows());
        let values = Vec::from_iter(counts.into_iter().map(|(value, rows)| (value.map(String::from), rows)));
        let mut by_count = Vec::from_iter(0..values.len());
        by_count.sort_by_key(|&place| std::cmp::Reverse(values[place].1));
        Self {
            layer: id,
            field,
            name: layer.fields[field].name.clone(),
            values,
            by_count,
            is_by_count: false,
        }
    }
}

impl Dialog for FieldValues {
    fn title(&self) -> String {
        format!("{} has {}", self.name, count(self.values.len(), "distinct value"))
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(layer) = context.project.map(|project| &project.model().tables[self.layer].layer) else {
            return Flow::Close;
        };
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.is_by_count, false, "By value");
            ui.selectable_value(&mut self.is_by_count, true, "By count");
            quiet(ui, "Click a value to select its rows.");
        });
        let mut clause = None;
        ui.scope(|ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            list_area(ui, 260.0).show_rows(ui, ROW_HEIGHT - 2.0, self.values.len(), |ui, places| {
                ui.set_max_width(ui.available_width() - 14.0);
                for place in places {
                    let (value, rows) =
                        &self.values[if self.is_by_count { self.by_count[place] } else { place }];
                    // Quotation marks show the spaces that tell two values apart.
                    let label = match value {
                        None => "(null)".into(),
                        Some(value) if value.is_empty() || value.trim() != value => format!("“{value}”"),
                        Some(value) => value.clone(),
                    };
                    if list_row(ui, &label, &thousands(*rows), false, value.is_none(), |_, _| {}).clicked() {
                        let value = value
                            .as_ref()
                            .map_or("NULL".into(), |value| value_in_sql(layer, self.field, value));
                        clause = Some(format!("{} IS {value}", field_in_sql(layer, self.field)));
                    }
                }
            });
        });
        if let Some(clause) = clause {
            context.command(Command::Select(
                Choice::Where(self.layer, clause),
                Combining::of(ui.input(|input| input.modifiers)),
            ));
            return Flow::Close;
        }
        buttons(ui, true, &["Close"]).map_or(Flow::Stay, |_| Flow::Close)
    }
}
