//! Works out which of a layer's rows the attribute table lists, and in what order.

use rayon::prelude::*;

use crate::app::selection::Selection;
use crate::data::layer::{Column as Cells, Layer, ValueId};
use crate::data::schema::{Feature, LayerId};
use crate::engine::findings::Analysis;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Column {
    /// The row's key, or else its number.
    Key,
    Status,
    Field(usize),
}

impl Column {
    pub fn field(self) -> Option<usize> {
        if let Self::Field(field) = self { Some(field) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sort {
    pub column: Column,
    pub descends: bool,
}

/// All that the listed rows depend on. An edit of a cell is not among it, so that a row stays put while it is worked on.
#[derive(Clone, Debug, PartialEq)]
pub struct Listing {
    pub layer: LayerId,
    pub sort: Option<Sort>,
    pub filter: String,
    pub only: Option<Selection>,
    /// How many rows the layer has with and without the deleted ones, and how many fields.
    pub size: [usize; 3],
}

/// Returns, for each value of a column, whether it contains a text that is in lowercase.
fn values_containing(column: &Cells, text: &str) -> Vec<bool> {
    let contains = |id: ValueId| match column.dictionary().get(id) {
        value if value.is_ascii() => {
            value.as_bytes().windows(text.len()).any(|part| part.eq_ignore_ascii_case(text.as_bytes()))
        }
        value => value.to_lowercase().contains(text),
    };
    (0..column.dictionary().len() as ValueId).into_par_iter().map(contains).collect()
}

/// Keeps the rows that have each word of a filter in one field or another.
fn keep_matching(rows: &mut Vec<u32>, layer: &Layer, filter: &str) {
    for word in filter.to_lowercase().split_whitespace() {
        let of_columns = layer.columns.iter().map(|column| (column, values_containing(column, word)));
        let with_it = Vec::from_iter(of_columns.filter(|(_, contains)| contains.contains(&true)));
        let has_it =
            |&row: &u32| with_it.iter().any(|(column, contains)| contains[column.id(row as usize) as usize]);
        *rows = rows.par_iter().copied().filter(has_it).collect();
    }
}

/// Returns a rank for each row that puts errors first, and the rows of one reason together.
fn status_ranks(analysis: &Analysis, id: LayerId) -> Vec<u32> {
    let mut ranks = vec![u32::MAX; analysis.model.tables[id].layer.rows];
    for finding in analysis.findings().filter(|finding| finding.feature.layer == id && !finding.excepted) {
        let rank = &mut ranks[finding.feature.row()];
        *rank = super::status_rank(finding).min(*rank);
    }
    ranks
}

impl Listing {
    pub fn rows(&self, analysis: &Analysis) -> Vec<u32> {
        let layer = &analysis.model.tables[self.layer].layer;
        let is_wanted =
            |&row: &usize| self.only.as_ref().is_none_or(|only| only.has(Feature::new(self.layer, row)));
        let mut rows = Vec::from_iter(layer.live_rows().filter(is_wanted).map(|row| row as u32));
        keep_matching(&mut rows, layer, &self.filter);
        let Some(Sort { column, descends }) = self.sort else { return rows };
        let turned = |rank: u32| if descends { !rank } else { rank };
        match column {
            Column::Key => {
                radsort::sort_by_cached_key(&mut rows, |&row| layer.key(row as usize).unwrap_or(i64::MAX));
                if descends {
                    rows.reverse();
                }
            }
            Column::Status => {
                let ranks = status_ranks(analysis, self.layer);
                radsort::sort_by_cached_key(&mut rows, |&row| turned(ranks[row as usize]));
            }
            Column::Field(field) => {
                let (cells, ranks) = (&layer.columns[field], layer.columns[field].ranks());
                radsort::sort_by_cached_key(&mut rows, |&row| turned(ranks[cells.id(row as usize) as usize]));
            }
        }
        rows
    }
}
