//! Samples a layer's rows by their content, so that the sample does not depend on their order.
//!
//! Each row draws a lot, which is a hash of its position or its cells, and the lowest lots are the sample. Sorting
//! the file therefore changes nothing, and deleting a row changes at most one row of the sample.

use std::cmp::Reverse;
use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::FixedState;
use rayon::prelude::*;

use super::{Column, Layer};

/// How many columns stand in for the position of a row that has none.
const TELLING_COLUMNS: usize = 3;

fn hash_of_cells<'a>(columns: impl IntoIterator<Item = &'a Column>, row: usize) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    for column in columns {
        column.text(row).hash(&mut hasher);
    }
    hasher.finish()
}

impl Layer {
    /// Returns up to `count` of the rows that are not deleted.
    pub fn sample(&self, count: usize) -> Vec<usize> {
        self.sample_where(count, |_| true)
    }

    /// Returns up to `count` of the rows that pass a test.
    pub fn sample_where(&self, count: usize, is_wanted: impl Fn(usize) -> bool + Sync) -> Vec<usize> {
        // A column in which every row differs may be a counter, which a new export numbers afresh.
        let mut telling: Vec<&Column> =
            self.columns.iter().filter(|column| column.dictionary().len() <= self.rows).collect();
        telling.sort_by_key(|column| Reverse(column.dictionary().len()));
        telling.truncate(TELLING_COLUMNS);
        let lot_of = |row: usize| match self.native_point(row) {
            Some(position) => FixedState::default().hash_one(position.map(f64::to_bits)),
            None => hash_of_cells(telling.iter().copied(), row),
        };

        let wanted = (0..self.rows).into_par_iter().filter(|&row| is_wanted(row) && !self.is_deleted(row));
        let mut lots: Vec<(u64, usize)> = wanted.map(|row| (lot_of(row), row)).collect();
        if lots.len() > count {
            let (highest, _) = *lots.select_nth_unstable(count).1;
            lots.retain(|&(lot, _)| lot <= highest);
        }
        lots.sort_by_cached_key(|&(lot, row)| (lot, self.digest(row)));
        lots.into_iter().take(count).map(|(_, row)| row).collect()
    }

    /// Returns a hash of all that a row's cells hold, for breaking ties between rows without going by their order.
    pub fn digest(&self, row: usize) -> u64 {
        hash_of_cells(&self.columns, row)
    }
}
