//! How a layer in memory differs from its file. An edit that is undone leaves no trace here.

use std::collections::{BTreeMap, BTreeSet};

use crate::data::geometry::Xy;
use crate::data::layer::Layer;
use crate::engine::edit::Edit;
use crate::store::formats::{CellChange, Moved, Patch};

/// Each entry holds the value on disk.
#[derive(Clone, Default)]
pub struct Pending {
    cells: BTreeMap<(usize, usize), Option<Box<str>>>,
    reversed: BTreeSet<usize>,
    moved: BTreeMap<usize, Xy>,
}

impl Pending {
    pub fn record(&mut self, edit: &Edit) {
        match edit {
            Edit::Cell { feature, field, old, new } => {
                let cell = (feature.row(), *field);
                if self.cells.entry(cell).or_insert_with(|| old.clone()) == new {
                    self.cells.remove(&cell);
                }
            }
            Edit::Reverse { row } if self.reversed.remove(row) => {}
            Edit::Reverse { row } => self.reversed.extend([row]),
            Edit::Move { row, old, new } => {
                let on_disk = self.moved.remove(row).unwrap_or(*old);
                self.moved.extend((on_disk != *new).then_some((*row, on_disk)));
            }
            Edit::Exception { .. } | Edit::Unplaced { .. } | Edit::Allow { .. } => {}
        }
    }

    pub fn len(&self) -> usize {
        self.cells.len() + self.reversed.len() + self.moved.len()
    }

    pub fn is_edited(&self, row: usize, field: usize) -> bool {
        self.cells.contains_key(&(row, field))
    }

    pub fn cell_on_disk<'a>(&'a self, layer: &'a Layer, row: usize, field: usize) -> Option<&'a str> {
        self.cells.get(&(row, field)).map_or_else(|| layer.columns[field].value(row), Option::as_deref)
    }

    /// The middle of a row's box as it is on disk, in the layer's own coordinate system.
    pub fn centre_on_disk(&self, layer: &Layer, row: usize) -> Option<Xy> {
        let native = layer.shapes.vertices(row).map(|vertex| layer.shapes.vertex(vertex).xy);
        let centre = Some(crate::data::geometry::Bounds::of(native))
            .filter(|bounds| !bounds.is_empty())
            .map(|bounds| bounds.centre());
        match layer.coordinate_fields {
            Some(axes) => axes
                .map(|field| crate::data::layer::parse_coordinate(self.cell_on_disk(layer, row, field)?))
                .into_iter()
                .collect::<Option<Vec<_>>>()
                .map(|xy| [xy[0], xy[1]]),
            None => self.moved.get(&row).copied().or(centre),
        }
    }

    pub fn patch(&self, layer: &Layer) -> Patch {
        let change = |(&(row, field), old): (&(usize, usize), &Option<Box<str>>)| CellChange {
            row,
            field,
            old: old.as_deref().map(String::from),
            new: layer.columns[field].value(row).map(String::from),
        };
        Patch {
            cells: self.cells.iter().map(change).collect(),
            reversed: self.reversed.iter().copied().collect(),
            moved: self
                .moved
                .iter()
                .filter_map(|(&row, &old)| Some(Moved { row, old, new: layer.native_point(row)? }))
                .collect(),
        }
    }
}
