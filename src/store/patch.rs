//! What differs between a layer in memory and its file.

use std::collections::BTreeMap;

use crate::data::layer::Shape;
use crate::support::error::{Context, Error, Kind, Result};

/// Each list is in the order of the rows. A file keeps its records in that order too.
#[derive(Clone, Debug, Default)]
pub struct Patch {
    /// Of the rows that the file holds and keeps. A row's are in the order of their fields.
    pub cells: Vec<CellChange>,
    pub shapes: Vec<ShapeChange>,
    pub deleted: Vec<Deletion>,
    pub inserted: Vec<usize>,
    /// The rows that the file does not hold: the inserted ones, and those whose deletion is saved.
    pub not_stored: Vec<usize>,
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

/// A row to be deleted, as the file holds it.
#[derive(Clone, Debug)]
pub struct Deletion {
    pub row: usize,
    /// One for each field, with nothing new.
    pub cells: Vec<CellChange>,
    pub shape: Shape,
}

/// What a patch does at one place in a file.
#[derive(Default)]
pub struct AtPlace<'a> {
    pub inserted_before: Vec<usize>,
    pub cells: &'a [CellChange],
    pub shape: Option<&'a ShapeChange>,
    pub deletion: Option<&'a Deletion>,
}

impl Patch {
    /// The patch by the places of the file's records. Rows that go at the end are before the place after the last.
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
        self.cells.is_empty() && !self.changes_shapes()
    }

    pub fn changes_row_count(&self) -> bool {
        !self.inserted.is_empty() || !self.deleted.is_empty()
    }

    /// Whether a shape is changed, added or taken away.
    pub fn changes_shapes(&self) -> bool {
        !self.shapes.is_empty() || self.changes_row_count()
    }

    /// Whether the box around any shape changes, and with it the spatial indexes.
    pub fn changes_bounds(&self) -> bool {
        self.changes_row_count()
            || self.shapes.iter().any(|change| change.old.bounds() != change.new.bounds())
    }

    /// The changed cells, a row at a time.
    pub fn cells_by_row(&self) -> impl Iterator<Item = &[CellChange]> {
        self.cells.chunk_by(|a, b| a.row == b.row)
    }

    /// A row's place among the file's records. An inserted row goes before the record that has this place now.
    pub fn place_of(&self, row: usize) -> usize {
        row - self.not_stored.partition_point(|&absent| absent < row)
    }

    /// Fails unless a file has as many records as it had when a layer of `rows` rows was read from it.
    pub fn expect_records(&self, rows: usize, found: usize) -> Result<()> {
        if self.place_of(rows) == found { Ok(()) } else { Err(changed_outside()) }
    }
}

impl AtPlace<'_> {
    /// The cells whose old values the record must still have.
    pub fn guarded_cells(&self) -> &[CellChange] {
        self.deletion.map_or(self.cells, |deletion| &deletion.cells)
    }
}

impl CellChange {
    /// Guards against an outside change that left the file's size and time as they were.
    pub fn expect_old(&self, found: Option<&str>) -> Result<()> {
        let is_unchanged = found.unwrap_or_default() == self.old.as_deref().unwrap_or_default();
        if is_unchanged { Ok(()) } else { Err(changed_outside()).at_row(self.row) }
    }
}

impl ShapeChange {
    /// As `CellChange::expect_old`.
    pub fn expect_old(&self, found: &Shape) -> Result<()> {
        // A curve is cut into edges afresh when it is read, so only its ends are sure to be the same.
        let ends = |shape: &Shape| {
            let mut vertices = shape.vertices().copied();
            Shape::new(vec![vertices.next().into_iter().chain(vertices.next_back()).collect()])
        };
        let is_unchanged =
            found.is_like(&self.old) || (self.old.curves.is_some() && ends(found).is_like(&ends(&self.old)));
        if is_unchanged { Ok(()) } else { Err(changed_outside()).at_row(self.row) }
    }

    /// The new position of a point that has only moved.
    pub fn as_move(&self) -> Option<crate::data::geometry::Xy> {
        let keeps_its_height =
            self.old.vertices().zip(self.new.vertices()).all(|(a, b)| (a.z, a.m) == (b.z, b.m));
        self.old.only_position().and(self.new.only_position()).filter(|_| keeps_its_height)
    }

    /// Whether the line only runs the other way, so that its stored numbers can stay as they are spelt.
    pub fn is_reversal(&self) -> bool {
        self.old.vertices().count() > 1 && self.old.reversed() == self.new
    }
}

pub fn changed_outside() -> Error {
    Error::of_kind(
        Kind::ChangedOutside,
        "another program changed it after it was opened, so it was not overwritten",
    )
}
