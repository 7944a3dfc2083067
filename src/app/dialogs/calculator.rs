//! The field calculator's dialog. It shows the values before and after, and how many change, before anything does.

use std::sync::Arc;

use egui::Ui;
use strum::IntoEnumIterator;

use super::expression::ExpressionBox;
use super::{Dialog, DialogContext, Flow, buttons, first_field};
use crate::app::theme::tokens;
use crate::app::widgets::{field_list, layer_list, problem, quiet, small, strong, text_field};
use crate::app::worker::Worked;
use crate::data::address::{Side, tidy};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Behavior, Feature, LayerId};
use crate::engine::calculator::{Calculation, Counts, Formula, Replacement};
use crate::engine::edit::Edit;
use crate::engine::findings::Analysis;
use crate::engine::index::Model;
use crate::engine::record::Finished;
use crate::support::wording::{count, thousands};

/// Stands for a source field that is yet to be chosen.
const NO_FIELD: usize = usize::MAX;

#[derive(Clone, Copy, Default, PartialEq, Eq, strum::EnumIter)]
enum Way {
    #[default]
    Constant,
    Replace,
    Expression,
    Polygon,
    Road,
}

impl Way {
    fn title(self) -> &'static str {
        match self {
            Self::Constant => "A value",
            Self::Replace => "Find and replace",
            Self::Expression => "A SQL expression",
            Self::Polygon => "From a polygon",
            Self::Road => "From the matched road",
        }
    }
}

#[derive(Default)]
pub struct Calculator {
    layer: LayerId,
    field: usize,
    selection: Arc<[Feature]>,
    /// The selected rows of the layer.
    selected: Arc<[usize]>,
    is_of_selection: bool,
    way: Way,
    constant: String,
    /// Whether the user asked for a blank. An empty box alone does not, or Enter would erase the values.
    clears: bool,
    replacement: Replacement,
    sql: ExpressionBox,
    /// The polygon layer, or the centerlines, with the field to take.
    source: Option<(LayerId, usize)>,
    side: Option<Side>,
    has_had_focus: bool,
    /// The edits of each calculation, on the selection or not.
    result: Worked<(Calculation, bool), (Finished, Counts)>,
}

fn side_of(behavior: &Behavior) -> Option<Side> {
    if let Behavior::Sided { side, .. } = *behavior { Some(side) } else { None }
}

fn polygon_layers(model: &Model, own: LayerId) -> impl Iterator<Item = LayerId> + Clone {
    model
        .tables
        .with_rows()
        .filter(move |table| table.layer.shapes.kind == ShapeKind::Polygon && table.id != own)
        .map(|table| table.id)
}

impl Calculator {
    /// Starts on `field`, or else on the layer's first that is no id.
    pub fn new(model: &Model, layer: LayerId, field: Option<usize>, selection: Arc<[Feature]>) -> Self {
        let table = &model.tables[layer];
        let is_likely = |&field: &usize| {
            !table.layer.is_withheld(field)
                && !matches!(table.behaviors.of(field), Behavior::OwnId | Behavior::ForeignId)
        };
        let field = field.or_else(|| (0..table.layer.fields.len()).find(is_likely)).unwrap_or_default();
        let own = selection.iter().filter(|own| own.layer == layer && !table.layer.is_deleted(own.row()));
        let selected: Arc<[usize]> = own.map(|own| own.row()).collect();
        let replacement = Replacement { whole_words: true, ..Replacement::default() };
        let side = side_of(table.behaviors.of(field));
        Self {
            layer,
            field,
            is_of_selection: !selected.is_empty(),
            selected,
            selection,
            replacement,
            side,
            ..Self::default()
        }
    }

    /// Shows the lists of the layers and the fields that a value can come from. At first, the field has the same role or name.
    fn source(
        &mut self,
        ui: &mut Ui,
        model: &Model,
        layers: impl Iterator<Item = LayerId> + Clone,
    ) -> Option<(LayerId, usize)> {
        let own = &model.tables[self.layer];
        let alike_in = |id: LayerId| {
            let by_role = own
                .roles
                .role_of(self.field)
                .and_then(|role| model.tables[id].roles.field(role.on(Side::Left)));
            Some((id, by_role.or_else(|| model.tables[id].layer.field_named(own.field_name(self.field)))?))
        };
        let (mut id, mut field) = self
            .source
            .or_else(|| layers.clone().find_map(alike_in))
            .or_else(|| Some((layers.clone().next()?, NO_FIELD)))?;
        ui.label("Take");
        field_list(ui, "Source field", &model.tables[id].layer, &mut field);
        ui.label("from");
        if layer_list(ui, "Source layer", &model.tables, layers, &mut id) {
            field = alike_in(id).map_or(NO_FIELD, |(_, field)| field);
        }
        self.source = Some((id, field));
        self.source.filter(|_| field < model.tables[id].layer.fields.len())
    }

    /// Shows the boxes of the chosen way, and returns its formula once that is complete.
    fn formula(&mut self, ui: &mut Ui, model: &Model) -> Option<Formula> {
        if self.way == Way::Expression {
            self.sql.ui(ui, &model.tables[self.layer].layer, "concat_ws(' ', NUMBER, upper(STREET))");
            return self.sql.sound().map(|text| Formula::Expression(text.into()));
        }
        let row = |ui: &mut Ui| match self.way {
            Way::Constant | Way::Expression => {
                first_field(ui, &mut self.constant, "New value", "New value", 300.0, &mut self.has_had_focus);
                if self.constant.trim().is_empty() {
                    ui.checkbox(&mut self.clears, "Make the field blank");
                }
                (self.clears || !self.constant.trim().is_empty())
                    .then(|| Formula::Constant(self.constant.clone()))
            }
            Way::Replace => {
                first_field(ui, &mut self.replacement.find, "Find", "Find", 170.0, &mut self.has_had_focus);
                text_field(ui, &mut self.replacement.with, "Replace with", "Replace with", 170.0);
                ui.checkbox(&mut self.replacement.whole_words, "Whole words");
                ui.checkbox(&mut self.replacement.matches_case, "Match case");
                (!self.replacement.find.is_empty()).then(|| Formula::Replace(self.replacement.clone()))
            }
            Way::Polygon => {
                let (layer, field) = self.source(ui, model, polygon_layers(model, self.layer))?;
                if self.layer == LayerId::Roads {
                    for (side, title) in
                        [(Some(Side::Left), "Left side"), (Some(Side::Right), "Right side"), (None, "Middle")]
                    {
                        ui.radio_value(&mut self.side, side, title);
                    }
                }
                Some(Formula::Polygon { layer, field, side: self.side })
            }
            Way::Road => {
                let (_, field) = self.source(ui, model, std::iter::once(LayerId::Roads))?;
                if model.roads().behaviors.of(field).twin().is_some() {
                    quiet(ui, "Each point takes its own side's.");
                }
                Some(Formula::Road { field })
            }
        };
        ui.horizontal(row).inner
    }
}

fn preview(ui: &mut Ui, analysis: &Analysis, calculation: &Calculation, finished: &Finished, counts: Counts) {
    const ROWS_SHOWN: usize = 7;
    let (model, noun) = (&analysis.model, calculation.layer.noun());
    ui.label(strong(format!("{} of {} will change.", thousands(counts.changed), count(counts.rows, noun))));
    // The examples are spread over the rows, since the first ones are often alike.
    let examples =
        finished.edits.iter().take(counts.changed).step_by(counts.changed.div_ceil(ROWS_SHOWN).max(1));
    let width = (ui.available_width() - 30.0) / 3.0;
    egui::Grid::new("before and after")
        .min_col_width(width)
        .max_col_width(width)
        .min_row_height(18.0)
        .striped(true)
        .show(ui, |ui| {
            for heading in ["Feature", "Before", "After"].into_iter().filter(|_| counts.changed > 0) {
                small(ui, heading, tokens(ui).quiet);
            }
            ui.end_row();
            for edit in examples {
                let Edit::Cell { feature, old, new, .. } = edit else { continue };
                for text in [Some(model.label(*feature).as_str()), old.as_deref(), new.as_deref()] {
                    let text = text
                        .filter(|text| !text.trim().is_empty())
                        .map_or(egui::RichText::new("(blank)").color(tokens(ui).quiet), egui::RichText::new);
                    ui.add(egui::Label::new(text).truncate());
                }
                ui.end_row();
            }
        });
    let cautions =
        tidy(calculation.cautions(counts).into_iter().chain(finished.side_effects.doubts_in_words(model)));
    for (text, colour) in
        [(cautions, tokens(ui).warning), (finished.side_effects.changes_in_words(model), tokens(ui).quiet)]
    {
        if !text.is_empty() {
            ui.add(egui::Label::new(egui::RichText::new(text).color(colour)).wrap());
        }
    }
}

impl Dialog for Calculator {
    fn page_of_the_manual(&self) -> Option<&'static str> {
        Some("tools.md")
    }

    fn title(&self) -> String {
        "Calculate a field".into()
    }

    fn width(&self) -> f32 {
        720.0
    }

    fn is_working(&self) -> bool {
        self.result.is_working()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(analysis) = context.project.map(|project| &project.analysis) else { return Flow::Close };
        let (model, mut layer) = (&analysis.model, self.layer);
        let (table, before, noun) = (&model.tables[layer], (self.field, self.way), layer.noun());
        ui.horizontal(|ui| {
            layer_list(
                ui,
                "Layer",
                &model.tables,
                model.tables.iter().filter(|table| !table.layer.fields.is_empty()).map(|table| table.id),
                &mut layer,
            );
            field_list(ui, "Field", &table.layer, &mut self.field);
            if !self.selected.is_empty() {
                ui.radio_value(
                    &mut self.is_of_selection,
                    true,
                    count(self.selected.len(), &format!("selected {noun}")),
                );
            }
            ui.radio_value(
                &mut self.is_of_selection,
                false,
                format!("All {}", count(table.layer.live_count(), noun)),
            );
        });
        if layer != self.layer {
            *self = Self::new(model, layer, None, self.selection.clone());
            ui.ctx().request_repaint();
            return Flow::Stay;
        }
        let applies = |way: &Way| match way {
            Way::Polygon => {
                table.layer.shapes.kind != ShapeKind::None
                    && polygon_layers(model, self.layer).next().is_some()
            }
            Way::Road => self.layer == LayerId::Points && model.tables.has(LayerId::Roads),
            _ => true,
        };
        let ways = Vec::from_iter(Way::iter().filter(applies));
        ui.horizontal(|ui| {
            for way in ways {
                ui.selectable_value(&mut self.way, way, way.title());
            }
        });
        if before != (self.field, self.way) {
            (self.source, self.has_had_focus) = (None, false);
            self.side = side_of(table.behaviors.of(self.field));
        }
        let top = ui.cursor().top();
        let calculation = self.formula(ui, model).map(|formula| Calculation {
            layer: self.layer,
            field: self.field,
            formula,
        });
        let key = calculation.clone().map(|calculation| (calculation, self.is_of_selection));
        let result = self.result.of(ui.ctx(), key, |(calculation, is_of_selection)| {
            let (analysis, calculation, selected) =
                (analysis.clone(), calculation.clone(), is_of_selection.then(|| self.selected.clone()));
            move |progress| {
                let rows = selected
                    .unwrap_or_else(|| analysis.model.tables[calculation.layer].layer.live_rows().collect());
                calculation.run(&analysis, &rows, progress)
            }
        });
        ui.separator();
        // The dialog keeps its height, so that its boxes do not move while the user types.
        ui.vertical(|ui| {
            ui.set_min_height((top + 390.0 - ui.cursor().top()).max(0.0));
            match (result, &calculation) {
                (Some(Ok((finished, counts))), Some(calculation)) => {
                    preview(ui, analysis, calculation, finished, *counts)
                }
                (Some(Err(error)), _) => problem(ui, format!("{error}. Nothing will be changed")),
                (None, Some(_)) => drop(quiet(ui, "Calculating…")),
                (_, None) => {
                    drop(quiet(ui, "The values before and after are shown here, before anything is changed."))
                }
            }
        });
        let changed = if let Some(Ok((_, counts))) = result { counts.changed } else { 0 };
        match buttons(ui, changed > 0, &["Apply", "Cancel"]) {
            Some(0) if let Some((finished, _)) = self.result.take() => {
                context.perform_finished(
                    format!("Calculate {} in {}", table.field_name(self.field), count(changed, noun)),
                    finished,
                );
                Flow::Close
            }
            Some(_) => Flow::Close,
            None => Flow::Stay,
        }
    }
}
