//! Tracks how a layer in memory differs from its file. An edit that is undone leaves no trace here.
//!
//! One change has four forms. An `Edit` is a step from one value to the next, `Pending` keeps what the file holds,
//! a `Patch` is the difference that a save writes, and the journal's `Unsaved` can find its row in a changed file.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use crate::data::geometry::Xy;
use crate::data::layer::{Layer, Row, Shape};
use crate::data::schema::{Feature, Table};
use crate::engine::edit::Edit;
use crate::store::{CellChange, Deletion, FieldChanges, Patch, ShapeChange};

/// The unsaved changes of one layer. `cells` and `shapes` hold the values on disk, and the layer holds the new ones.
#[derive(Clone, Default)]
pub struct Pending {
    cells: BTreeMap<(usize, usize), Option<Box<str>>>,
    shapes: BTreeMap<usize, Shape>,
    /// The rows that the layer has and the file lacks.
    inserted: BTreeSet<usize>,
    /// The rows that the file has and the layer lacks, each with its number of entries in `cells` and `shapes`.
    deleted: BTreeMap<usize, usize>,
    /// The sum of those numbers. It is kept because the window asks for `len` in every frame.
    entries_of_deleted_rows: usize,
    pub fields: FieldChanges,
}

impl Pending {
    /// Returns whether a row is in the file on disk.
    pub fn is_stored(&self, layer: &Layer, row: usize) -> bool {
        self.deleted.contains_key(&row) || !(layer.is_deleted(row) || self.inserted.contains(&row))
    }

    /// Records the value on disk of the cell or shape that an edit is about to change.
    pub fn before(&mut self, edit: &Edit, row: usize, layer: &Layer) {
        if !self.is_stored(layer, row) {
            self.inserted.insert(row);
        } else if let Edit::Cell { field, .. } = *edit {
            self.cells.entry((row, field)).or_insert_with(|| layer.columns[field].value(row).map(Box::from));
        } else if layer.coordinate_fields.is_none() {
            self.shapes.entry(row).or_insert_with(|| layer.shape(row));
        }
    }

    /// Records that a layer's last field is about to be taken back.
    pub fn before_popping_field(&mut self, layer: &Layer) {
        let last = layer.fields.len() - 1;
        match self.fields.added.checked_sub(1) {
            Some(added) => self.fields.added = added,
            None => self.fields.dropped.insert(0, layer.fields[last].name.clone()),
        }
        for (row, entries) in &mut self.deleted {
            *entries -= usize::from(self.cells.contains_key(&(*row, last)));
        }
        self.cells.retain(|&(_, field), _| field != last);
        self.entries_of_deleted_rows = self.deleted.values().sum();
    }

    /// Drops the entries of a row that match the file again. It is called once for each row that the edits touched.
    pub fn after(&mut self, row: usize, layer: &Layer) {
        self.entries_of_deleted_rows -= self.deleted.remove(&row).unwrap_or(0);
        let noted: Vec<usize> =
            self.cells.range((row, 0)..(row + 1, 0)).map(|(&(_, field), _)| field).collect();
        if layer.is_deleted(row) {
            if !self.inserted.remove(&row) {
                let entries = noted.len() + usize::from(self.shapes.contains_key(&row));
                self.deleted.insert(row, entries);
                self.entries_of_deleted_rows += entries;
            }
            return;
        }
        for field in noted {
            if self.cells[&(row, field)].as_deref() == layer.columns[field].value(row) {
                self.cells.remove(&(row, field));
            }
        }
        if self.shapes.get(&row).is_some_and(|stored| *stored == layer.shape(row)) {
            self.shapes.remove(&row);
        }
    }

    /// Returns the rows that have a change.
    pub fn rows(&self) -> BTreeSet<usize> {
        let of_cells = self.cells.keys().map(|(row, _)| row);
        of_cells.chain(self.shapes.keys()).chain(&self.inserted).chain(self.deleted.keys()).copied().collect()
    }

    /// Forgets the changes of some rows, which have been saved.
    pub fn forget(&mut self, rows: &BTreeSet<usize>) {
        self.cells.retain(|(row, _), _| !rows.contains(row));
        self.shapes.retain(|row, _| !rows.contains(row));
        self.inserted.retain(|row| !rows.contains(row));
        self.deleted.retain(|row, _| !rows.contains(row));
        self.entries_of_deleted_rows = self.deleted.values().sum();
    }

    /// Returns how many changes a save would write. A deleted row is one, whatever was edited in it before.
    pub fn len(&self) -> usize {
        self.cells.len() + self.shapes.len() - self.entries_of_deleted_rows
            + self.inserted.len()
            + self.deleted.len()
            + self.fields.added
            + self.fields.dropped.len()
    }

    pub fn is_edited(&self, row: usize, field: usize) -> bool {
        self.cells.contains_key(&(row, field)) || self.inserted.contains(&row)
    }

    pub fn cell_on_disk<'a>(&'a self, layer: &'a Layer, row: usize, field: usize) -> Option<&'a str> {
        self.cells.get(&(row, field)).map_or_else(|| layer.columns[field].value(row), Option::as_deref)
    }

    pub fn shape_on_disk(&self, layer: &Layer, row: usize) -> Shape {
        self.shapes.get(&row).cloned().unwrap_or_else(|| layer.shape(row))
    }

    /// Returns the center of a row's bounding box as it is on disk, in the layer's own coordinate system.
    pub fn centre_on_disk(&self, layer: &Layer, row: usize) -> Option<Xy> {
        match layer.coordinate_fields {
            Some(axes) => {
                let [x, y] = axes.map(|field| layer.comma.parse(self.cell_on_disk(layer, row, field)?));
                Some([x?, y?])
            }
            None => {
                let bounds = self.shape_on_disk(layer, row).bounds();
                (!bounds.is_empty()).then(|| bounds.centre())
            }
        }
    }

    /// Returns the rows that are not in the file, in ascending order.
    pub fn not_stored(&self, layer: &Layer) -> Vec<usize> {
        let gone = layer.deleted_rows().iter().filter(|row| !self.deleted.contains_key(row));
        let mut rows: Vec<usize> = gone.chain(&self.inserted).copied().collect();
        rows.sort_unstable();
        rows
    }

    /// Returns the edits that would turn the layer's rows back into the file's.
    pub fn undoing(&self, table: &Table) -> Vec<Edit> {
        let (layer, mut edits) = (&table.layer, Vec::new());
        let feature = |row: usize| Feature::new(table.id, row);
        let values = |row: usize| {
            let cells =
                (0..layer.fields.len()).map(|field| self.cell_on_disk(layer, row, field).map(Box::from));
            Arc::new(Row {
                cells: cells.collect(),
                shape: self.shape_on_disk(layer, row),
                former_key: layer.key(row),
            })
        };
        for (&(row, field), old) in self.cells.iter().filter(|((row, _), _)| !self.deleted.contains_key(row))
        {
            edits.push(Edit::Cell {
                feature: feature(row),
                field,
                old: layer.columns[field].value(row).map(Box::from),
                new: old.clone(),
            });
        }
        for (&row, old) in self.shapes.iter().filter(|(row, _)| !self.deleted.contains_key(row)) {
            edits.push(Edit::Shape {
                feature: feature(row),
                old: layer.shape(row).into(),
                new: old.clone().into(),
            });
        }
        edits.extend(
            self.inserted.iter().map(|&row| Edit::Delete { feature: feature(row), values: values(row) }),
        );
        edits.extend(
            self.deleted.keys().map(|&row| Edit::Insert { feature: feature(row), values: values(row) }),
        );
        edits
    }

    pub fn patch(&self, layer: &Layer) -> Patch {
        let mut patch = Patch {
            inserted: self.inserted.iter().copied().collect(),
            not_stored: self.not_stored(layer),
            fields: self.fields.clone(),
            ..Patch::default()
        };
        let on_disk = |row: usize, field: usize| self.cell_on_disk(layer, row, field).map(String::from);
        for &(row, field) in self.cells.keys().filter(|(row, _)| !self.deleted.contains_key(row)) {
            let new = layer.columns[field].value(row).map(String::from);
            patch.cells.push(CellChange { row, field, old: on_disk(row, field), new });
        }
        for (&row, old) in self.shapes.iter().filter(|(row, _)| !self.deleted.contains_key(row)) {
            patch.shapes.push(ShapeChange { row, old: old.clone(), new: layer.shape(row) });
        }
        for &row in self.deleted.keys() {
            let cells = (0..layer.fields.len()).map(|field| CellChange {
                row,
                field,
                old: on_disk(row, field),
                new: None,
            });
            patch.deleted.push(Deletion {
                row,
                cells: cells.collect(),
                shape: self.shape_on_disk(layer, row),
            });
        }
        patch
    }
}
