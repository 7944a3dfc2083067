//! The dialogs that merge features and delete them.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, confirm, list_area};
use crate::app::Answer;
use crate::app::theme::tokens;
use crate::app::widgets::quiet;
use crate::data::schema::{Feature, LayerId};
use crate::engine::edit::Edits;
use crate::engine::index::Model;
use crate::engine::tools::zones::{self, Heirs};
use crate::engine::tools::{self, Difference};
use crate::support::error::{Context, Result};
use crate::support::wording::{count, quoted};

fn merge(edits: &mut Edits, features: &[Feature]) -> Result<Vec<Difference>> {
    match features[0].layer {
        LayerId::Roads => tools::merge_lines(edits, features[0], &features[1..]),
        _ => zones::merge_polygons(edits, features[0], &features[1..]),
    }
}

/// The dialog that asks which value to keep in each field where the merged features differ.
pub struct Merge {
    features: Vec<Feature>,
    /// Each difference, with the place of the value that is chosen.
    differences: Vec<(Difference, usize)>,
    doubts: Vec<String>,
}

impl Merge {
    /// Tries the merge, and fails if it cannot be made.
    pub fn new(model: &Model, features: Vec<Feature>) -> Result<Self> {
        let mut edits = Edits::new(model);
        let with_first_value = |difference: Difference| {
            let filled = difference.values.iter().position(|value| !value.trim().is_empty());
            (difference, filled.unwrap_or_default())
        };
        let differences = merge(&mut edits, &features)?.into_iter().map(with_first_value).collect();
        Ok(Self { features, differences, doubts: edits.finish().side_effects.doubts_in_words(model) })
    }
}

impl Dialog for Merge {
    fn title(&self) -> String {
        format!("Merge {}", count(self.features.len(), self.features[0].layer.noun()))
    }

    fn width(&self) -> f32 {
        620.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let (Some(model), first) = (context.project.map(|project| project.model()), self.features[0]) else {
            return Flow::Close;
        };
        let choice = if self.differences.is_empty() {
            "Their other values agree."
        } else {
            "Choose a value where they differ."
        };
        quiet(
            ui,
            format!(
                "The first that you selected, {}, row {}, keeps its ID. {choice}",
                model.label(first),
                model.row_label(first)
            ),
        );
        list_area(ui, 300.0).min_scrolled_height(0.0).show(ui, |ui| {
            egui::Grid::new("differences").num_columns(2).show(ui, |ui| {
                for (difference, chosen) in &mut self.differences {
                    ui.label(model.tables[first.layer].field_name(difference.field));
                    ui.horizontal_wrapped(|ui| {
                        for (place, value) in difference.values.iter().enumerate() {
                            ui.radio_value(chosen, place, quoted(value));
                        }
                    });
                    ui.end_row();
                }
            });
        });
        for doubt in &self.doubts {
            ui.colored_label(tokens(ui).warning, doubt);
        }
        let title = format!("{} into {}", self.title(), model.label(first));
        confirm(ui, true, "Merge", &mut None, || {
            let (features, choices) = (self.features.clone(), self.differences.clone());
            context.answers.push(Answer::Edit(Box::new(move |_, edits| {
                merge(edits, &features)?;
                for (difference, chosen) in choices {
                    edits.set(first, difference.field, &difference.values[chosen])?;
                }
                Ok(title)
            })));
            Ok(())
        })
    }
}

/// The dialog that asks which neighbor takes the ground of a deleted polygon.
pub struct DeletePolygon {
    polygon: Feature,
    name: String,
    heirs: Heirs,
    heir: Option<Feature>,
}

impl DeletePolygon {
    pub fn new(model: &Model, polygon: Feature) -> Self {
        let heirs = zones::heirs_of(model, polygon);
        let heir = heirs
            .neighbors
            .first()
            .copied()
            .filter(|_| !heirs.may_be_none || model.tables[polygon.layer].purpose.is_of_a_service());
        Self { polygon, name: model.label(polygon), heirs, heir }
    }
}

impl Dialog for DeletePolygon {
    fn title(&self) -> String {
        format!("Delete {}", self.name)
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(|project| project.model()) else { return Flow::Close };
        if self.heirs.neighbors.is_empty() {
            quiet(ui, "No other polygon borders any ground that this one alone covers.");
        } else {
            quiet(
                ui,
                "Which polygon takes its ground? The first shares the longest edge with it. The points and centerlines inside keep their values.",
            );
            list_area(ui, 300.0).min_scrolled_height(0.0).show(ui, |ui| {
                for &neighbor in &self.heirs.neighbors {
                    ui.radio_value(
                        &mut self.heir,
                        Some(neighbor),
                        format!("{}, row {}", model.label(neighbor), model.row_label(neighbor)),
                    );
                }
                if self.heirs.may_be_none {
                    ui.radio_value(&mut self.heir, None, "None");
                }
            });
        }
        let (polygon, heir) = (self.polygon, self.heir);
        let title = self.title()
            + &heir.map_or(String::new(), |heir| format!(", giving its ground to {}", model.label(heir)));
        confirm(ui, true, "Delete", &mut None, || {
            context.answers.push(Answer::Edit(Box::new(move |_, edits| {
                zones::delete_polygon(edits, polygon, heir).map(|()| title)
            })));
            Ok(())
        })
    }
}

/// The dialog that confirms deleting several features, which are given with their description.
pub struct DeleteSelected(pub Vec<Feature>, pub String);

impl Dialog for DeleteSelected {
    fn title(&self) -> String {
        format!("Delete {}?", self.1)
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(ui, "Some may be out of view. Undo brings them all back.");
        confirm(ui, true, "Delete", &mut None, || {
            let (features, title) = (std::mem::take(&mut self.0), format!("Delete {}", self.1));
            context.answers.push(Answer::Edit(Box::new(move |_, edits| {
                features
                    .into_iter()
                    .try_for_each(|feature| edits.delete(feature).at_row(feature.row()))
                    .map(|()| title)
            })));
            Ok(())
        })
    }
}
