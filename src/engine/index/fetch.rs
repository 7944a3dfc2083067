//! Bringing rows into the processor's cache before they are worked on.
//!
//! In a tight loop the processor waits for many misses at once. Met one at a time, each costs many times as much.

use std::hint::black_box;

use super::{Member, Model};
use crate::data::schema::{Feature, LayerKind, Role};

/// Some rows of one layer.
pub struct Fetch<'a> {
    model: &'a Model,
    layer: LayerKind,
    rows: Vec<usize>,
}

impl Model {
    /// Those of the features that are of the layer.
    pub fn fetch(&self, layer: LayerKind, features: impl Iterator<Item = Feature>) -> Fetch<'_> {
        let rows = features.filter(|feature| feature.layer == layer).map(Feature::row).collect();
        Fetch { model: self, layer, rows }
    }
}

impl Fetch<'_> {
    fn touch(&self, read: impl Fn(usize) -> usize) {
        black_box(self.rows.iter().fold(0, |all, &row| all ^ read(row)));
    }

    pub fn numbers(self) -> Self {
        for member in Member::of_layer(self.layer) {
            self.touch(|row| self.model.index.numbers(member, row).prefix as usize);
        }
        self
    }

    pub fn shapes(self) -> Self {
        let layer = &self.model.tables[self.layer].layer;
        self.touch(|row| layer.point(row).map_or(0, |[lon, _]| lon.to_bits() as usize));
        self
    }

    pub fn cells(self, roles: &[Role]) -> Self {
        let table = &self.model.tables[self.layer];
        let columns = roles.iter().filter_map(|&role| Some(&table.layer.columns[table.roles.field(role)?]));
        for column in columns.filter(|column| !column.is_constant()) {
            self.touch(|row| column.id(row) as usize);
            // The few values of most columns are at hand already.
            if column.dictionary().len() * 2 > table.layer.rows {
                self.touch(|row| column.text(row).bytes().next_back().map_or(0, usize::from));
            }
        }
        self
    }

    pub fn names(self) -> Self {
        let roles = self.model.index.comparison.name_roles(&self.model.tables[self.layer]);
        self.cells(roles)
    }
}
