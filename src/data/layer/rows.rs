//! Adds and deletes rows. Rows are never renumbered while a layer is open: a deleted one is only marked.

use std::sync::Arc;

use super::{Layer, Shape};

/// The placeholder key of a row that has not been saved yet.
const NO_KEY: i64 = i64::MIN;

/// The cells and the shape of one row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Row {
    /// The value of each field. `None` is a null.
    pub cells: Vec<Option<Box<str>>>,
    pub shape: Shape,
    /// The primary key that a row had before it was deleted, which it gets back if it is still free.
    pub former_key: Option<i64>,
}

impl Layer {
    /// Returns the row that the next new feature will get.
    pub fn next_row(&self) -> usize {
        self.rows - self.spare_rows
    }

    /// Frees the rows from `next_row` on for reuse. They were created for a trial of a fix, and are deleted.
    pub fn take_back_rows(&mut self, next_row: usize) {
        self.spare_rows = self.rows - next_row;
    }

    /// Adds a row at the end, blank and deleted.
    pub fn grow(&mut self) {
        for column in &mut self.columns {
            column.push_blank();
        }
        Arc::make_mut(&mut self.deleted).push(self.rows);
        self.rows += 1;
        self.spare_rows += 1;
    }

    /// Fills a deleted row with these values, and marks it as no longer deleted.
    pub fn insert(&mut self, row: usize, values: &Row) {
        Arc::make_mut(&mut self.deleted).retain(|&deleted| deleted != row);
        self.spare_rows = self.spare_rows.min(self.rows - row - 1);
        for (column, cell) in self.columns.iter_mut().zip(&values.cells) {
            column.count_use(row, 1);
            column.set(row, cell.as_deref());
        }
        if let Some(key) = values.former_key {
            self.set_key(row, key);
        }
        match self.coordinate_fields {
            Some(axes) => self.move_point(row, self.coordinates_in(axes, row)),
            None => self.set_shape(row, values.shape.clone()),
        }
    }

    /// Marks a row as deleted. It has no shape from then on, and keeps its cells.
    pub fn delete(&mut self, row: usize) {
        if let Err(place) = self.deleted.binary_search(&row) {
            Arc::make_mut(&mut self.deleted).insert(place, row);
            for column in &mut self.columns {
                column.count_use(row, -1);
            }
            self.set_shape(row, Shape::default());
        }
    }

    pub fn is_deleted(&self, row: usize) -> bool {
        row >= self.rows || self.deleted.binary_search(&row).is_ok()
    }

    /// Returns the rows that are not deleted.
    pub fn live_rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.rows).filter(|&row| !self.is_deleted(row))
    }

    pub fn live_count(&self) -> usize {
        self.rows - self.deleted.len()
    }

    pub fn deleted_rows(&self) -> &[usize] {
        &self.deleted
    }

    /// Returns the row number shown to users: the row's position in the file once saved, counting from 1.
    pub fn row_number(&self, row: usize) -> usize {
        row + 1 - self.deleted.partition_point(|&deleted| deleted < row)
    }

    /// Returns a row's primary key, if its format has one and the row has been saved.
    pub fn key(&self, row: usize) -> Option<i64> {
        self.keys.get(row).copied().filter(|&key| key != NO_KEY)
    }

    pub fn set_key(&mut self, row: usize, key: i64) {
        let keys = Arc::make_mut(&mut self.keys);
        keys.resize(keys.len().max(row + 1), NO_KEY);
        keys[row] = key;
    }
}
