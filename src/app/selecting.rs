//! Carries out the commands that select many features, and those that act on such a selection.

use std::path::PathBuf;

use super::answer::PathRequest;
use super::selection::{Combining, Selection};
use super::workspace::Workspace;
use super::{App, Command, View, dialogs};
use crate::data::geometry::{LonLat, Region};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Feature, LayerId, LayerKind};
use crate::engine::index::Model;
use crate::engine::selecting;
use crate::engine::sql::Expression;
use crate::output::report::selection;
use crate::support::error::Result;
use crate::support::progress::Progress;
use crate::support::wording::{count, list};

/// A way to choose features.
#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    /// What an outline touches.
    Area(Vec<LonLat>),
    /// What has its middle in a polygon.
    Polygon(Feature),
    /// The points and the centerlines of a feature's street.
    Street(Feature),
    Where(LayerId, String),
    /// The rows that are not selected now.
    Others,
}

impl Choice {
    /// Returns the chosen features. An area and an inversion choose among `layers`.
    fn features(
        &self,
        model: &Model,
        layers: &[LayerId],
        now: &[Feature],
        progress: &Progress,
    ) -> Result<Vec<Feature>> {
        let features =
            |layer: LayerId, rows: Vec<usize>| rows.into_iter().map(move |row| Feature::new(layer, row));
        Ok(match self {
            Self::Area(outline) => {
                let area = Region::new(std::iter::once(&outline[..]));
                layers
                    .iter()
                    .flat_map(|&layer| features(layer, selecting::rows_in(model, layer, &area)))
                    .collect()
            }
            Self::Polygon(polygon) => layers
                .iter()
                .flat_map(|&layer| features(layer, selecting::rows_within(model, layer, *polygon)))
                .collect(),
            Self::Street(feature) => selecting::street_of(model, *feature),
            Self::Where(id, clause) => {
                let layer = &model.tables[*id].layer;
                features(*id, Expression::new(layer, clause)?.select(layer, progress)?).collect()
            }
            Self::Others => {
                let now = Selection::of(now.into());
                let all = layers
                    .iter()
                    .flat_map(|&layer| features(layer, model.tables[layer].layer.live_rows().collect()));
                all.filter(|&own| !now.has(own)).collect()
            }
        })
    }
}

impl Selection {
    /// Returns the picked features in words, such as "12 points and 3 centerlines".
    pub fn in_words(&self) -> String {
        list(self.counts().map(|(layer, rows)| count(rows, layer.noun())))
    }
}

impl Workspace {
    /// Returns the layer that a command on fields or rows is about: the attribute table's, or else the selection's.
    pub fn layer_in_hand(&self) -> LayerId {
        let tables = &self.project.model().tables;
        let of_table = self.attribute_table.is_open.then_some(self.attribute_table.layer);
        let most_picked = self.selection.counts().max_by_key(|&(_, rows)| rows).map(|(layer, _)| layer);
        let candidates = [of_table, most_picked, self.focus.feature.map(|feature| feature.layer)];
        let first = tables.with_rows().next().map(|table| table.id);
        candidates.into_iter().flatten().find(|&layer| tables.has(layer)).or(first).unwrap_or_default()
    }

    /// Returns the layers that an area selects from: the attribute table's, or else the points and centerlines on the map.
    pub fn selectable_layers(&self) -> Vec<LayerId> {
        let tables = &self.project.model().tables;
        if self.attribute_table.is_open
            && tables[self.attribute_table.layer].layer.shapes.kind != ShapeKind::None
        {
            return vec![self.attribute_table.layer];
        }
        [LayerId::Roads, LayerId::Points]
            .into_iter()
            .filter(|&id| tables.has(id) && !tables[id].appearance.is_hidden)
            .collect()
    }

    /// Returns the selected rows of one layer, in the order that they were chosen.
    pub fn selected_rows(&self, layer: LayerId) -> Vec<usize> {
        let own = self.selected_features().into_iter().filter(|feature| feature.layer == layer);
        own.map(Feature::row)
            .filter(|&row| !self.project.model().tables[layer].layer.is_deleted(row))
            .collect()
    }

    /// Returns the picked features if they are several centerlines, or several polygons of one layer.
    pub fn mergeable(&self) -> Option<&[Feature]> {
        match Vec::from_iter(self.selection.counts())[..] {
            [(LayerId::Roads | LayerId::Boundary(_), 2..)] => Some(self.selection.picked()),
            _ => None,
        }
    }
}

impl App {
    pub(super) fn select(&mut self, choice: Choice, combining: Combining) {
        let Some(workspace) = &self.workspace else { return };
        let (model, layers, now) =
            (workspace.project.model().clone(), workspace.selectable_layers(), workspace.selected_features());
        let layers = match choice {
            Choice::Others if workspace.attribute_table.is_open => vec![workspace.attribute_table.layer],
            Choice::Others if !now.is_empty() => {
                Selection::of(now.clone()).counts().map(|(layer, _)| layer).collect()
            }
            _ => layers,
        };
        let work = move |progress: &Progress| {
            progress.begin("Selecting", 0);
            let chosen = choice.features(&model, &layers, &now, progress)?;
            Ok(Selection::combined(now, chosen, combining))
        };
        self.start(work, |app, selection| {
            app.say(if selection.picked().is_empty() {
                "Nothing is selected.".into()
            } else {
                format!("Selected {}.", selection.in_words())
            });
            app.view = View::Review;
            if let Some(workspace) = &mut app.workspace {
                workspace.set_selection(selection);
            }
        });
    }

    pub(super) fn show_table(&mut self, layer: Option<LayerId>) {
        let Some(workspace) = &mut self.workspace else { return };
        let (layer_in_hand, table) = (workspace.layer_in_hand(), &mut workspace.attribute_table);
        table.is_open = layer.is_some() || !table.is_open || self.view != View::Review;
        (table.layer, self.view) = (layer.unwrap_or(layer_in_hand), View::Review);
        // The table shows which rows are selected, so the findings' rows become features.
        if table.is_open {
            let features = workspace.selected_features();
            workspace.set_selection(Selection::of(features));
        }
    }

    /// Opens one of the dialogs that are about the layer in hand.
    pub(super) fn ask_about_the_layer(&mut self, command: Command) {
        let Some(workspace) = &self.workspace else { return };
        let (model, id) = (workspace.project.model(), workspace.layer_in_hand());
        let layer = &model.tables[id].layer;
        match command {
            Command::AskToAnnex(outline) => {
                let selected =
                    workspace.focus.feature.filter(|feature| feature.layer.kind() == LayerKind::Boundary);
                self.show(dialogs::Annex::new(model, outline, selected));
            }
            Command::ListValues(field) => {
                let layer = layer.clone();
                self.start(move |_| Ok(dialogs::FieldValues::new(id, &layer, field)), Self::show);
            }
            Command::SelectByAttributes => self.show(dialogs::SelectByAttributes::new(id)),
            _ if id.kind() == LayerKind::Other => {
                self.say(format!("{} is a reference layer, which is never changed.", layer.name))
            }
            Command::CalculateField(_) if layer.fields.is_empty() => {
                self.say(format!("{} has no fields.", layer.name))
            }
            Command::CalculateField(field) => {
                let (field, selection) =
                    (field.or(workspace.current_field()), workspace.selected_features().into());
                self.show(dialogs::Calculator::new(model, id, field, selection));
            }
            _ => self.show(dialogs::AddField::new(id)),
        }
    }

    pub(super) fn ask_to_export_selection(&mut self) {
        let Some(workspace) = &self.workspace else { return };
        let (id, rows) = (workspace.layer_in_hand(), workspace.selected_rows(workspace.layer_in_hand()));
        if rows.is_empty() {
            return self.say(format!("No {} is selected.", id.noun()));
        }
        let name = format!("{}-selection.xlsx", workspace.project.model().tables[id].layer.name);
        self.show(dialogs::AskPath::new(
            &format!("Export {}", count(rows.len(), id.noun())),
            "End the name with .xlsx or .csv for a table, or with .gpkg for a layer with its shapes.",
            &self.proposed_folder().join(name),
            PathRequest::Selection(id, rows),
        ));
    }

    pub(super) fn export_selection(&mut self, id: LayerId, mut rows: Vec<usize>, path: PathBuf) {
        let Some(project) = self.workspace.as_ref().map(|workspace| workspace.project.clone()) else {
            return;
        };
        let said = format!("Exported {} to {}.", count(rows.len(), id.noun()), path.display());
        rows.sort_unstable();
        self.start(
            move |progress| selection::write(&project, id, &rows, &path, progress),
            |app, ()| app.say(said),
        );
    }

    pub(super) fn ask_to_merge(&mut self) {
        let Some(workspace) = &self.workspace else { return };
        let Some(features) = workspace.mergeable().map(<[Feature]>::to_vec) else {
            return self.say(
                "Select two or more centerlines, or polygons of one layer, to merge. Shift+click adds one.",
            );
        };
        let model = workspace.project.model().clone();
        self.start(move |_| dialogs::Merge::new(&model, features), Self::show);
    }

    pub(super) fn ask_to_delete_polygon(&mut self, polygon: Feature) {
        let Some(model) = self.workspace.as_ref().map(|workspace| workspace.project.model().clone()) else {
            return;
        };
        self.start(move |_| Ok(dialogs::DeletePolygon::new(&model, polygon)), Self::show);
    }
}
