//! Defines the `Model`: the open layers and settings, with the lookups that checks need (rows by street, centerlines by
//! position, the road network, the boundaries, and each row's flaws). The engines and checks are pure functions of it.
//!
//! Cloning a model is cheap, because the first change after a clone copies only what it touches.

mod addresses;
mod aliases;
mod allowances;
mod boundary;
mod comparison;
mod contacts;
mod coverage;
mod describe;
mod flaws;
mod groups;
mod islands;
mod keys;
mod network;
mod nodes;
mod open_slivers;
mod other_layers;
mod respelling;
mod services;
mod settings;
mod submission;
mod tables;

use std::sync::Arc;

pub use addresses::Addresses;
pub use aliases::{AliasTable, Aliases};
pub use allowances::{Allowance, Allowances};
pub use boundary::Boundary;
pub use comparison::Comparison;
pub use contacts::{Contact, Touch, ends_of};
pub use coverage::{CoverageError, CoverageErrorKind, CoveragePolygon, Excerpt};
pub use flaws::{Flaw, Flaws};
pub use groups::{GroupId, Index, Member, Members};
pub use keys::{Key, Numbers, StreetKey, Symbol, Zone};
pub use network::Network;
pub use other_layers::{Contents, IndexedLayer, OtherTable};
pub use settings::{Settings, Tolerances};
pub use submission::{Agency, AgencyField, NameParts, SubmissionSettings, Template};
pub use tables::Tables;

use crate::data::address::{Range, Side};
use crate::data::geometry::{Bounds, BoxTree};
use crate::data::layer::{Layer, Row};
use crate::data::schema::{Behavior, Feature, GradeSeparation, LayerId, LayerKind, LeftOut, Role, Table};
use crate::support::error::Result;
use crate::support::progress::Progress;

/// One side of one centerline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SideId(u32);

impl SideId {
    pub fn new(road: usize, side: Side) -> Self {
        Self(road as u32 * 2 + side as u32)
    }

    pub fn both(road: usize) -> [Self; 2] {
        Side::BOTH.map(|side| Self::new(road, side))
    }

    pub fn road(self) -> usize {
        self.0 as usize / 2
    }

    pub fn side(self) -> Side {
        Side::BOTH[self.0 as usize % 2]
    }

    pub fn opposite(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone)]
pub struct Model {
    pub tables: Tables,
    pub settings: Arc<Settings>,
    pub index: Index,
    pub flaws: Flaws,
    pub aliases: Aliases,
    pub road_tree: Arc<BoxTree>,
    pub grade_separation: Arc<GradeSeparation>,
    /// The centerlines' field of one-way codes.
    one_way_field: Option<usize>,
    pub network: Network,
    pub boundaries: Arc<[Boundary]>,
}

/// Describes how a change to one row affects other rows.
#[derive(Default)]
pub struct Ripple {
    /// The rows whose id stops or starts being a duplicate.
    pub twins: Vec<Feature>,
    /// The bounds of the area that a reshaped polygon gained or lost. For any other change, these are the bounds of the
    /// whole feature.
    pub area: Bounds,
}

fn tree_of(layer: &Layer) -> BoxTree {
    BoxTree::new((0..layer.rows).map(|row| layer.row_bounds(row)))
}

impl Model {
    pub fn new(tables: Tables, settings: Arc<Settings>, progress: &Progress) -> Result<Self> {
        progress.begin("Indexing streets", 0);
        let comparison = Comparison::of(&tables);
        let (index, (road_tree, mut flaws)) = rayon::join(
            || Index::new(&tables, comparison, &settings, progress),
            || rayon::join(|| tree_of(&tables[LayerId::Roads].layer), || Flaws::new(&tables, &settings)),
        );
        let boundaries = tables.boundaries().map(Boundary::new).collect();
        let index = index?;
        for feature in index.uncounted_features() {
            flaws.forget_id(&tables[feature.layer], feature.row());
        }
        let grade_separation = Arc::new(GradeSeparation::of(&tables[LayerId::Roads]));
        let is_one_way = |&(_, behavior): &(usize, &Behavior)| matches!(behavior, Behavior::OneWay(_));
        let one_way_field = tables[LayerId::Roads].behaviors.iter().find(is_one_way).map(|(field, _)| field);
        Ok(Self {
            one_way_field,
            aliases: Aliases::new(&tables, &settings),
            index,
            flaws,
            road_tree: Arc::new(road_tree),
            grade_separation,
            network: Network::default(),
            boundaries,
            tables,
            settings,
        })
    }

    /// Returns this model indexed again under other settings. Those settings must leave the same rows out of the
    /// checks.
    pub fn regrouped(&self, settings: Arc<Settings>, progress: &Progress) -> Result<Self> {
        let comparison = self.index.comparison;
        let index = Index::new(&self.tables, comparison, &settings, progress)?;
        Ok(Self { index, settings, ..self.clone() })
    }

    pub fn points(&self) -> &Table {
        &self.tables[LayerId::Points]
    }

    pub fn roads(&self) -> &Table {
        &self.tables[LayerId::Roads]
    }

    pub fn range(&self, side: SideId) -> Range {
        self.index.side_numbers(side).range
    }

    /// Changes one row, and updates everything that is derived from it.
    pub fn change(&mut self, feature: Feature, change: impl FnOnce(&mut Layer)) -> Ripple {
        let row = feature.row();
        let counted_id = |model: &Self| {
            if model.index.counts(feature) { Flaws::id_of(&model.tables[feature.layer], row) } else { None }
        };
        let old_id = counted_id(self);
        let old_bounds = self.tables[feature.layer].layer.row_bounds(row);
        let old_parts = Vec::from_iter(self.tables[feature.layer].layer.parts(row).map(Vec::from));
        let did_count = self.index.counts(feature);
        change(&mut self.tables[feature.layer].layer);
        self.index.update(&self.tables, &self.settings, feature);
        let new_id = counted_id(self);

        let table = &self.tables[feature.layer];
        if feature.layer == LayerId::Roads {
            self.aliases.update(table, &self.settings, row);
        }
        let new_bounds = table.layer.row_bounds(row);
        if feature.layer == LayerId::Roads && new_bounds != old_bounds {
            Arc::make_mut(&mut self.road_tree).replace(row as u32, old_bounds, new_bounds);
        }
        let is_reshaped = !table.layer.parts(row).eq(old_parts.iter().map(Vec::as_slice));
        if feature.layer == LayerId::Roads && (is_reshaped || did_count != self.index.counts(feature)) {
            self.network.changed_areas.extend([old_bounds, new_bounds]);
        }
        let area = match self.boundaries.iter().position(|boundary| boundary.id == feature.layer) {
            Some(place) if is_reshaped || self.boundaries[place].services.has_changed(table, row) => {
                let area = Arc::make_mut(&mut self.boundaries)[place].update(table, row, &old_parts);
                if is_reshaped { area } else { new_bounds }
            }
            _ => new_bounds,
        };
        self.flaws.judge_row(table, row);
        let twins = self.flaws.replace_id(table, old_id, new_id);
        Ripple { twins: twins.into_iter().map(|twin| Feature::new(feature.layer, twin)).collect(), area }
    }

    /// Returns whether a centerline stays on its street when this field changes, as it does for a range field or a
    /// field with no role.
    pub fn keeps_street(&self, field: usize) -> bool {
        let mut slots = self.roads().roles.iter(LayerKind::Roads).filter(|&(_, other)| other == field);
        slots.all(|(slot, _)| matches!(slot.role, Role::From | Role::To | Role::Parity | Role::NumberPrefix))
            && !self.roads().roles.has_parity_pairs()
    }

    /// Sets a centerline's field more cheaply than `change` does. `keeps_street` must be true of the field.
    pub fn renumber(&mut self, road: usize, field: usize, value: Option<&str>) {
        self.tables[LayerId::Roads].layer.set(road, field, value);
        self.index.renumber(&self.tables, &self.settings, Feature::road(road));
        self.flaws.judge_row(&self.tables[LayerId::Roads], road);
        self.aliases.update(&self.tables[LayerId::Roads], &self.settings, road);
    }

    /// Adds a new feature or restores a deleted one, and updates everything that is derived from it.
    pub fn insert(&mut self, feature: Feature, values: &Row) -> Ripple {
        for row in self.tables[feature.layer].layer.rows..=feature.row() {
            self.tables[feature.layer].layer.grow();
            self.index.grow(Feature::new(feature.layer, row));
        }
        self.change(feature, |layer| layer.insert(feature.row(), values))
    }

    /// Returns the row number that users see for a feature.
    pub fn row_number(&self, feature: Feature) -> usize {
        self.tables[feature.layer].layer.row_number(feature.row())
    }

    /// Returns a feature's row number for a sentence, with its OBJECTID if it has one.
    pub fn row_label(&self, feature: Feature) -> String {
        self.tables[feature.layer].layer.row_label(feature.row())
    }

    /// Returns the labels of two features, with their rows if they would be the same.
    pub fn labels_apart(&self, features: [Feature; 2]) -> [String; 2] {
        let labels = features.map(|feature| self.label(feature));
        if labels[0] != labels[1] || features[0] == features[1] {
            return labels;
        }
        features.map(|feature| format!("{} (row {})", labels[0], self.row_number(feature)))
    }

    /// Returns why a point with no house number is left out of the fishbones, or `None` if it is not left out.
    pub fn left_out_unnumbered(&self, point: usize) -> Option<LeftOut> {
        let allowances = &self.settings.allowances;
        if self.points().has_milepost(point) && !allowances.has(&Allowance::CountLeftOut) {
            Some(LeftOut::Milepost)
        } else {
            allowances.has(&Allowance::LeaveOutPlaceholders).then_some(LeftOut::Placeholder)
        }
    }

    /// Replaces a table with one that has the same cells and shapes, for example after the layer was saved as a copy.
    pub fn adopt(&mut self, table: Table) {
        let id = table.id;
        self.tables[id] = table;
    }
}
