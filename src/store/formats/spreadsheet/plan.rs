//! Decides where a patch goes in a sheet: which cells get new values, which rows go, and where new records stand.

use std::collections::BTreeMap;

use super::Sheet;
use super::reference::{Address, Area};
use super::shift::RowShift;
use super::xml::{SheetData, child, has_content, is_set};
use crate::store::formats::Save;
use crate::support::error::Result;

/// A record that a save adds.
pub struct NewRecord {
    /// Its row in the layer, or `None` for the blank row that a list keeps when all its records are deleted.
    pub layer_row: Option<usize>,
    /// Its row in the sheet after the save.
    pub row: usize,
    /// The spare row that it takes, as numbered before the save. With `None`, a row is inserted for it.
    pub spare_row: Option<usize>,
}

pub struct Plan {
    /// The new values, by their cells' addresses before the save.
    pub edited: BTreeMap<Address, Option<String>>,
    pub new_records: Vec<NewRecord>,
    pub shift: RowShift,
}

impl Sheet {
    /// Counts the rows just below the last record, up to `wanted`, that can take new records without moving anything.
    /// The blank row that sets a total or a footnote apart is not one of them.
    fn spare_rows(&self, data: &SheetData, commented: &[Address], wanted: usize) -> usize {
        let first = self.record_span().end;
        let below = data.cells.range(Address { row: first, column: 0 }..);
        let is_clear_below =
            !below.into_iter().any(|(at, &cell)| self.columns.contains(&at.column) && has_content(cell));
        let is_spare = |&row: &usize| {
            let mut content =
                data.in_row(row, &self.columns).filter(|&(_, cell)| has_content(cell)).peekable();
            let is_blank = content.peek().is_none();
            let has_only_formulas = content.all(|(_, cell)| child(cell, "f").is_some());
            let is_merged =
                |merge: &Area| merge.row_span().contains(&row) && merge.overlaps_columns(&self.columns);
            let is_marked = data.rows.get(&row).is_some_and(|&element| is_set(element, "hidden"))
                || commented.iter().any(|cell| cell.row == row && self.columns.contains(&cell.column))
                || self.markup.merges.iter().any(is_merged);
            let is_kept_for_records = if is_blank {
                is_clear_below || (self.rows.is_empty() && row == first)
            } else {
                has_only_formulas
            };
            is_kept_for_records && !is_marked && !self.has_total_in(row)
        };
        (first..first + wanted).take_while(is_spare).count()
    }
}

impl Plan {
    /// Plans a save. Fails if a record no longer has the patch's old values. `commented` are the cells with comments.
    pub fn new(save: &Save, sheet: &Sheet, data: &SheetData, commented: &[Address]) -> Result<Self> {
        let Save { dataset, layer, patch, .. } = *save;
        patch.expect_records(layer.rows, sheet.rows.len())?;
        let records = sheet.record_span();
        let mut edited = BTreeMap::new();
        let mut deleted = Vec::new();
        // A record whose saved deletion was undone goes back among the others. The rest go below the last.
        let mut restored: Vec<(usize, usize)> = Vec::new();
        let mut appended: Vec<Option<usize>> = Vec::new();
        for (place, changes) in patch.by_place() {
            let Some(&row) = sheet.rows.get(place) else {
                appended.extend(changes.inserted_before.into_iter().map(Some));
                continue;
            };
            restored.extend(changes.inserted_before.iter().map(|&layer_row| (row, layer_row)));
            let address = |field: usize| Address { row, column: sheet.columns.start + field };
            for change in changes.guarded_cells() {
                // An earlier save may have dropped a formula's result.
                if !sheet.markup.formulas.contains_key(&address(change.field)) {
                    change.expect_old(
                        sheet.layer.columns.get(change.field).and_then(|column| column.value(place)),
                    )?;
                }
            }
            edited.extend(changes.cells.iter().map(|change| (address(change.field), change.new.clone())));
            if changes.deletion.is_some() {
                deleted.push(row);
            }
        }
        if !deleted.is_empty() && layer.live_count() == 0 {
            appended.push(None);
        }

        let reused = sheet.spare_rows(data, commented, appended.len());
        let mut inserted: Vec<usize> = restored.iter().map(|&(before, _)| before).collect();
        // New rows go above any spare rows that are taken, so that a total just below those takes them in too.
        inserted.extend(std::iter::repeat_n(records.end, appended.len() - reused));
        let shift = RowShift {
            sheet: dataset.name.clone(),
            columns: sheet.moving_columns(),
            records,
            deleted,
            inserted,
            reused,
        };

        let mut new_records = Vec::new();
        for group in restored.chunk_by(|a, b| a.0 == b.0) {
            let first = shift.position(group[0].0) - group.len();
            for (&(_, layer_row), row) in group.iter().zip(first..) {
                new_records.push(NewRecord { layer_row: Some(layer_row), row, spare_row: None });
            }
        }
        let first_reused = appended.len() - reused;
        for (number, &layer_row) in appended.iter().enumerate() {
            let spare_row = number.checked_sub(first_reused).map(|spare| shift.records.end + spare);
            new_records.push(NewRecord {
                layer_row,
                row: shift.new_end() - appended.len() + number,
                spare_row,
            });
        }
        Ok(Self { edited, new_records, shift })
    }
}
