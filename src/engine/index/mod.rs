//! The open layers, indexed by street. The engines and checks are pure functions of a `Model`.
//!
//! Cloning is cheap: the first change after a clone copies only what it touches.

mod addresses;
mod allowances;
mod boundary;
mod comparison;
mod describe;
mod flaws;
mod groups;
mod keys;
mod settings;
mod tables;

use std::sync::Arc;

pub use addresses::Addresses;
pub use allowances::{Allowance, Allowances};
pub use boundary::Boundary;
pub use comparison::Comparison;
pub use flaws::{Flaw, Flaws};
pub use groups::{GroupId, Index, Member, Members};
pub use keys::{Key, Numbers, StreetKey, Symbol, Zone};
pub use settings::Settings;
pub use tables::Tables;

use crate::data::address::{Range, Side};
use crate::data::geometry::{BoxTree, Xy};
use crate::data::layer::Layer;
use crate::data::schema::{Feature, LayerId, LeftOut, Table};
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
    /// No edit changes a centerline's box or a polygon, so these are built once.
    pub road_tree: Arc<BoxTree>,
    pub boundaries: Arc<[Boundary]>,
}

fn tree_of(layer: &Layer) -> BoxTree {
    BoxTree::new((0..layer.rows).map(|row| layer.row_bounds(row)))
}

impl Model {
    pub fn new(tables: Tables, settings: Arc<Settings>, progress: &Progress) -> Result<Self> {
        progress.begin("Indexing streets", 0);
        let comparison = Comparison::of(&tables);
        let distinct = Index::distinct_rows(&tables, comparison);
        let (index, (road_tree, mut flaws)) = rayon::join(
            || Index::new(&tables, comparison, distinct, &settings, progress),
            || rayon::join(|| tree_of(&tables[LayerId::Roads].layer), || Flaws::new(&tables)),
        );
        let boundaries = tables.boundaries().map(Boundary::new).collect();
        let index = index?;
        for feature in index.left_out_features() {
            flaws.forget_id(&tables[feature.layer], feature.row());
        }
        Ok(Self { index, flaws, road_tree: Arc::new(road_tree), boundaries, tables, settings })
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

    /// Sets a cell. Returns the rows whose id stops or starts being a duplicate with that.
    pub fn set(&mut self, feature: Feature, field: usize, value: Option<&str>) -> Vec<Feature> {
        let row = feature.row();
        let counted_id = |model: &Self| {
            Flaws::id_of(&model.tables[feature.layer], row)
                .filter(|_| model.index.left_out(feature).is_none())
        };
        let old_id = counted_id(self);
        self.tables[feature.layer].layer.set(row, field, value);
        self.index.update(&self.tables, &self.settings, feature);
        let new_id = counted_id(self);

        let table = &self.tables[feature.layer];
        self.flaws.judge_cell(table, row, field);
        let twins = self.flaws.replace_id(table, old_id, new_id);
        twins.into_iter().map(|twin| Feature::new(feature.layer, twin)).collect()
    }

    /// Why a point that has no house number is left out of the fishbones, if it is.
    pub fn left_out_unnumbered(&self, point: usize) -> Option<LeftOut> {
        let allowances = &self.settings.allowances;
        if self.points().has_milepost(point) && !allowances.has(&Allowance::CountLeftOut) {
            Some(LeftOut::Milepost)
        } else {
            allowances.has(&Allowance::LeaveOutPlaceholders).then_some(LeftOut::Placeholder)
        }
    }

    pub fn reverse_road(&mut self, row: usize) {
        self.tables[LayerId::Roads].layer.reverse(row);
    }

    /// Moves a point to a position in its layer's own coordinate system.
    pub fn move_point(&mut self, row: usize, native: Xy) {
        self.tables[LayerId::Points].layer.move_point(row, Some(native));
    }

    /// Swaps in a table with the same cells and shapes, as after it was saved as a copy.
    pub fn adopt(&mut self, table: Table) {
        let id = table.id;
        self.tables[id] = table;
    }
}
