//! Dialogs that change many cells in one undo step: applying all safe fixes, and setting a field on the selected rows.

use std::collections::BTreeSet;

use egui::Ui;

use super::{Dialog, DialogContext, Flow, buttons, confirm, first_field, list_area};
use crate::app::widgets::{field_list, quiet};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::edit::Edits;
use crate::engine::fixes::Fix;
use crate::project::Project;
use crate::support::error::Context;
use crate::support::wording::{count, quoted};

/// The dialog that confirms the safe fixes. Each fix builds on the values that the earlier ones leave, so either all or
/// none are applied.
pub struct SafeFixes(pub Vec<Fix>);

impl Dialog for SafeFixes {
    fn title(&self) -> String {
        if self.0.is_empty() {
            "There are no safe fixes".into()
        } else {
            format!("Apply {}?", count(self.0.len(), "safe fix"))
        }
    }

    fn width(&self) -> f32 {
        600.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(
            ui,
            "A safe fix cannot change what an address means: it removes stray spaces, or spells out a standard abbreviation. All others need a look at the map.",
        );
        if self.0.is_empty() {
            return buttons(ui, true, &["OK"]).map_or(Flow::Stay, |_| Flow::Close);
        }
        list_area(ui, 240.0).show_rows(ui, 17.0, self.0.len(), |ui, rows| {
            for fix in &self.0[rows] {
                ui.add(
                    egui::Label::new(format!(
                        "{}: resolves {}",
                        fix.title,
                        crate::support::wording::thousands(fix.effect.resolves)
                    ))
                    .truncate(),
                );
            }
        });
        confirm(ui, true, "Apply all", &mut None, || {
            context.perform(
                format!("Apply {}", count(self.0.len(), "safe fix")),
                self.0.drain(..).flat_map(|fix| fix.edits).collect(),
            );
            Ok(())
        })
    }
}

/// The dialog that sets one field to the same value on all selected rows of a layer.
pub struct SetField {
    features: BTreeSet<Feature>,
    layer: LayerId,
    field: Option<usize>,
    text: String,
    /// Whether the user asked for a blank. An empty box alone does not, or Enter would erase the values.
    clears: bool,
    has_had_focus: bool,
    error: Option<String>,
}

impl SetField {
    /// Starts on the `likely` field, if it is of the first feature's layer.
    pub fn new(features: BTreeSet<Feature>, likely: Option<(LayerId, usize)>) -> Option<Self> {
        let layer = features.first()?.layer;
        Some(Self {
            layer,
            features,
            field: likely.filter(|&(of, _)| of == layer).map(|(_, field)| field),
            clears: false,
            text: String::new(),
            has_had_focus: false,
            error: None,
        })
    }
}

impl Dialog for SetField {
    fn title(&self) -> String {
        "Set a field on the selected rows".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(Project::model) else {
            return Flow::Close;
        };
        ui.horizontal(|ui| {
            for (layer, rows) in model.tables.for_each_id(|layer| {
                (layer, self.features.iter().filter(|feature| feature.layer == layer).count())
            }) {
                if rows > 0 && ui.radio_value(&mut self.layer, layer, count(rows, layer.noun())).changed() {
                    self.field = None;
                }
            }
        });
        let table = &model.tables[self.layer];
        let field = self.field.get_or_insert(
            table
                .name_roles()
                .iter()
                .rev()
                .filter(|role| matches!(role, Role::Name | Role::Street | Role::Address))
                .find_map(|&role| table.roles.field(role))
                .unwrap_or(0),
        );
        ui.horizontal(|ui| {
            field_list(ui, "Field", &table.layer, field);
            first_field(ui, &mut self.text, "New value", "New value", f32::INFINITY, &mut self.has_had_focus);
        });
        let is_blank = self.text.trim().is_empty();
        if is_blank {
            ui.checkbox(&mut self.clears, "Make the field blank");
        }
        let (field, features) = (*field, self.features.iter().filter(|feature| feature.layer == self.layer));
        let title = format!(
            "Set {} to {} on {}",
            table.field_name(field),
            quoted(&self.text),
            count(features.clone().count(), self.layer.noun())
        );
        confirm(ui, !is_blank || self.clears, "Set", &mut self.error, || {
            let mut edits = Edits::new(model);
            for &feature in features {
                edits.set(feature, field, &self.text).at_row(feature.row())?;
            }
            context.perform_finished(title, edits.finish());
            Ok(())
        })
    }
}
