//! Describes the differences between a layer in memory and its file.
//!
//! A "row" is an index into the layer in memory, where deleted rows keep their numbers. A "place" is an index among
//! the records that the file holds now.

use std::collections::BTreeMap;

use crate::data::layer::{Field, Layer, Shape};
use crate::support::error::{Context, Error, Kind, Result};

/// The edits that a save must write. Each list is sorted by row, which is also the order of the file's records.
#[derive(Clone, Debug, Default)]
pub struct Patch {
    /// The changed cells of rows that are in the file and stay there, sorted by row and then by field.
    pub cells: Vec<CellChange>,
    pub shapes: Vec<ShapeChange>,
    pub deleted: Vec<Deletion>,
    pub inserted: Vec<usize>,
    /// The rows that are not in the file: inserted rows, and rows whose deletion has already been saved.
    pub not_stored: Vec<usize>,
    pub fields: FieldChanges,
}

/// How a layer's fields differ from its file's. A store changes the fields first, and an added one starts as all null.
#[derive(Clone, Debug, Default)]
pub struct FieldChanges {
    /// The names of the file's last fields, which were added and saved, and which an undo has taken back.
    pub dropped: Vec<String>,
    /// How many of the layer's last fields the file lacks.
    pub added: usize,
}

impl FieldChanges {
    pub fn is_empty(&self) -> bool {
        self.dropped.is_empty() && self.added == 0
    }

    pub fn added_to<'a>(&self, layer: &'a Layer) -> &'a [Field] {
        &layer.fields[layer.fields.len() - self.added..]
    }
}

#[derive(Clone, Debug)]
pub struct CellChange {
    pub row: usize,
    pub field: usize,
    pub old: Option<String>,
    pub new: Option<String>,
}

#[derive(Clone, Debug)]
pub struct ShapeChange {
    pub row: usize,
    pub old: Shape,
    pub new: Shape,
}

/// A row to delete, with the values that the file holds for it.
#[derive(Clone, Debug)]
pub struct Deletion {
    pub row: usize,
    /// One change for each field, with `new` set to `None`.
    pub cells: Vec<CellChange>,
    pub shape: Shape,
}

/// The changes to one record of a file, and the rows to insert before it.
#[derive(Default)]
pub struct AtPlace<'a> {
    pub inserted_before: Vec<usize>,
    pub cells: &'a [CellChange],
    pub shape: Option<&'a ShapeChange>,
    pub deletion: Option<&'a Deletion>,
}

impl Patch {
    /// Groups the changes by place. Rows to append are listed under the place just past the last record.
    pub fn by_place(&self) -> BTreeMap<usize, AtPlace<'_>> {
        let mut places = BTreeMap::<usize, AtPlace>::new();
        for &row in &self.inserted {
            places.entry(self.place_of(row)).or_default().inserted_before.push(row);
        }
        for cells in self.cells_by_row() {
            places.entry(self.place_of(cells[0].row)).or_default().cells = cells;
        }
        for change in &self.shapes {
            places.entry(self.place_of(change.row)).or_default().shape = Some(change);
        }
        for deletion in &self.deleted {
            places.entry(self.place_of(deletion.row)).or_default().deletion = Some(deletion);
        }
        places
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty() && !self.changes_shapes() && self.fields.is_empty()
    }

    pub fn changes_row_count(&self) -> bool {
        !self.inserted.is_empty() || !self.deleted.is_empty()
    }

    /// Returns whether any shape is changed, inserted or deleted.
    pub fn changes_shapes(&self) -> bool {
        !self.shapes.is_empty() || self.changes_row_count()
    }

    /// Returns whether any shape's bounding box changes, which makes spatial indexes stale.
    pub fn changes_bounds(&self) -> bool {
        self.changes_row_count()
            || self.shapes.iter().any(|change| change.old.bounds() != change.new.bounds())
    }

    /// Returns the changed cells, grouped by row.
    pub fn cells_by_row(&self) -> impl Iterator<Item = &[CellChange]> {
        self.cells.chunk_by(|a, b| a.row == b.row)
    }

    /// Returns a row's index among the file's records. An inserted row goes before the record now at that index.
    pub fn place_of(&self, row: usize) -> usize {
        row - self.not_stored.partition_point(|&absent| absent < row)
    }

    /// Fails unless a file has as many records as it had when a layer of `rows` rows was read from it.
    pub fn expect_records(&self, rows: usize, found: usize) -> Result<()> {
        if self.place_of(rows) == found { Ok(()) } else { Err(changed_outside()) }
    }
}

impl AtPlace<'_> {
    /// Returns the cells whose old values must be checked against the record before it is changed or deleted.
    pub fn guarded_cells(&self) -> &[CellChange] {
        self.deletion.map_or(self.cells, |deletion| &deletion.cells)
    }
}

impl CellChange {
    /// Fails unless `found` is the old value. This catches an outside change that kept the file's size and time.
    pub fn expect_old(&self, found: Option<&str>) -> Result<()> {
        let is_unchanged = found.unwrap_or_default() == self.old.as_deref().unwrap_or_default();
        if is_unchanged { Ok(()) } else { Err(changed_outside()).at_row(self.row) }
    }
}

impl ShapeChange {
    /// Fails unless `found` is the old shape, as `CellChange::expect_old` does for a cell.
    pub fn expect_old(&self, found: &Shape) -> Result<()> {
        // A curve is densified again each time it is read, so only its end points are sure to match.
        let ends = |shape: &Shape| {
            let mut vertices = shape.vertices().copied();
            Shape::new(vec![vertices.next().into_iter().chain(vertices.next_back()).collect()])
        };
        let is_unchanged = found.is_like(&self.old)
            || found.has_the_rings_of(&self.old)
            || (self.old.curves.is_some() && ends(found).is_like(&ends(&self.old)));
        if is_unchanged { Ok(()) } else { Err(changed_outside()).at_row(self.row) }
    }

    /// Returns the new position if the change only moves a single point, keeping its Z and M.
    pub fn as_move(&self) -> Option<crate::data::geometry::LayerXy> {
        let keeps_its_height =
            self.old.vertices().zip(self.new.vertices()).all(|(a, b)| (a.z, a.m) == (b.z, b.m));
        if keeps_its_height { self.old.only_position().and(self.new.only_position()) } else { None }
    }

    /// Returns whether the change only reverses a line, so that its stored coordinates can be reordered unchanged.
    pub fn is_reversal(&self) -> bool {
        self.old.vertices().count() > 1 && self.old.reversed() == self.new
    }
}

/// Returns the error for a file that another program changed after Fishbone read it.
pub fn changed_outside() -> Error {
    Error::of_kind(
        Kind::ChangedOutside,
        "another program changed it after it was opened, so it was not overwritten",
    )
}
