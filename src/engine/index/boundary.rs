//! A boundary layer, prepared for finding the polygons at a position.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::data::geometry::{Bounds, BoxTree, Region, Xy};
use crate::data::schema::{Feature, LayerId, Table};

#[derive(Clone)]
pub struct Boundary {
    pub id: LayerId,
    tree: BoxTree,
    /// By row.
    regions: Vec<Arc<Region>>,
}

impl Boundary {
    pub(super) fn new(table: &Table) -> Self {
        let rows = 0..table.layer.rows;
        Self {
            id: table.id,
            tree: BoxTree::new(rows.clone().map(|row| table.layer.row_bounds(row))),
            regions: rows.map(|row| Arc::new(Region::new(table.layer.parts(row)))).collect(),
        }
    }

    /// Takes in a row that may have a new shape.
    pub(super) fn update(&mut self, table: &Table, row: usize, old_bounds: Bounds) {
        let region = Arc::new(Region::new(table.layer.parts(row)));
        self.regions.resize(self.regions.len().max(row + 1), region.clone());
        self.regions[row] = region;
        self.tree.replace(row as u32, old_bounds, table.layer.row_bounds(row));
    }

    /// The polygons that enclose a position, in order.
    pub fn polygons_at(&self, position: Xy) -> SmallVec<[Feature; 2]> {
        let near = self.tree.within(&Bounds::of([position])).map(|(row, _)| row as usize);
        let enclosing = near.filter(|&row| self.regions[row].encloses(position));
        let mut polygons: SmallVec<_> = enclosing.map(|row| Feature::new(self.id, row)).collect();
        polygons.sort_unstable();
        polygons
    }
}
