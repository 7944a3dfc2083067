//! Works out where a sheet's cells and ranges go when records are deleted and inserted, as Excel's Delete Cells and
//! Insert Cells do.

use std::ops::Range;

use super::reference::{Address, Area, LAST_ROW, is_same_sheet, rewritten};

/// Whether a range that reaches the last record takes in the records that are added after it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Growth {
    Never,
    /// A range down a column grows, as a total does. A range along one row stays with that row.
    DownColumns,
    /// A table or a filter grows even if it is only a header.
    Always,
}

/// The rows that one save deletes and inserts in a sheet. Rows count from 0, as they are before the save.
pub struct RowShift {
    pub sheet: String,
    /// The columns whose cells move. Notes beside the table are outside them, and stay.
    pub columns: Range<usize>,
    /// The rows from the first record to the last.
    pub records: Range<usize>,
    /// The deleted rows, sorted.
    pub deleted: Vec<usize>,
    /// For each inserted row, the row that it goes before, sorted.
    pub inserted: Vec<usize>,
    /// How many spare rows just below the last record are given new records.
    pub reused: usize,
}

impl RowShift {
    pub fn is_empty(&self) -> bool {
        self.deleted.is_empty() && self.inserted.is_empty() && self.reused == 0
    }

    pub fn is_deleted(&self, row: usize) -> bool {
        self.deleted.binary_search(&row).is_ok()
    }

    /// Returns where a row goes. For a deleted row, returns where the next one goes.
    pub fn position(&self, row: usize) -> usize {
        row + self.inserted.partition_point(|&before| before <= row)
            - self.deleted.partition_point(|&deleted| deleted < row)
    }

    /// Returns where a cell goes, or `None` if it is deleted.
    pub fn address(&self, old: Address) -> Option<Address> {
        if !self.columns.contains(&old.column) {
            Some(old)
        } else if self.is_deleted(old.row) {
            None
        } else {
            Some(Address { row: self.position(old.row), ..old })
        }
    }

    /// Returns the row below the last record, after the save.
    pub fn new_end(&self) -> usize {
        self.records.end + self.reused + self.inserted.len() - self.deleted.len()
    }

    /// Returns where an area of the sheet goes, or `None` if all of it is deleted.
    pub fn area(&self, area: Area, growth: Growth) -> Option<Area> {
        if area.rows.is_none() || !area.overlaps_columns(&self.columns) {
            return Some(area);
        }
        let (top, bottom) = (area.top(), area.bottom());
        let is_the_only_record = top == self.records.start && self.records.len() <= 1;
        let grows = match growth {
            Growth::Never => false,
            Growth::DownColumns => area.is_range && (top < bottom || is_the_only_record),
            Growth::Always => true,
        };
        let mut new_top = self.position(top);
        let mut new_end = self.position(bottom) + usize::from(!self.is_deleted(bottom));
        if !area.is_within_columns(&self.columns) {
            // Some of its cells stay where they are, so it must cover both the old rows and the new.
            if top == bottom {
                return Some(area);
            }
            (new_top, new_end) = (new_top.min(top), new_end.max(bottom + 1));
        }
        if grows && top == self.records.start {
            new_top = top;
        }
        if grows && (top < self.records.end || top == self.records.start) && bottom + 1 >= self.records.end {
            new_end = new_end.max(self.new_end());
        }
        let new_bottom = if bottom == LAST_ROW { LAST_ROW } else { new_end.checked_sub(1)?.min(LAST_ROW) };
        (new_top <= new_bottom).then(|| area.with_rows(new_top, new_bottom))
    }

    /// Returns whether an area has a row that is deleted, or may take in a new record.
    pub fn gains_or_loses_rows(&self, area: Area) -> bool {
        let has_any = |sorted: &[usize], rows: Range<usize>| {
            sorted.get(sorted.partition_point(|&row| row < rows.start)).is_some_and(|row| rows.contains(row))
        };
        let (top, end) = (area.top(), area.bottom() + 1);
        let is_down_a_column = area.is_range && (area.left() == area.right() || top + 1 < end);
        let has_reused_row =
            self.reused > 0 && top < self.records.end + self.reused && end > self.records.end;
        let reaches_new_rows =
            has_any(&self.inserted, top..end + 1) || (self.reused > 0 && end == self.records.end);
        area.overlaps_columns(&self.columns)
            && (has_any(&self.deleted, top..end) || has_reused_row || (is_down_a_column && reaches_new_rows))
    }

    /// Rewrites a cell's formula to refer to the same cells as before. `home` is the formula's sheet. In a record, a
    /// range with a relative end, such as the running total `SUM(C$2:C9)`, does not grow.
    pub fn following(&self, formula: &str, home: &str, is_in_a_record: bool) -> String {
        rewritten(formula, |reference| {
            if !is_same_sheet(reference.sheet(home), &self.sheet) {
                return Some(reference.area);
            }
            let has_relative_end = reference.area.rows.is_some_and(|[_, bottom]| !bottom.is_absolute);
            let growth = if is_in_a_record && has_relative_end { Growth::Never } else { Growth::DownColumns };
            self.area(reference.area, growth)
        })
    }

    /// Rewrites a formula that was written for the row `from` before the save, so that it suits the row `to` after it.
    /// Relative rows keep their distance, and absolute rows follow their cells.
    pub fn filled(&self, formula: &str, home: &str, from: usize, to: usize) -> String {
        rewritten(formula, |reference| {
            let area = reference.area;
            let Some([top, bottom]) = area.rows else { return Some(area) };
            let mut followed = Some(area);
            if is_same_sheet(reference.sheet(home), &self.sheet) {
                followed = self.area(area, Growth::DownColumns);
            }
            let new_top = match (top.is_absolute, bottom.is_absolute) {
                (true, true) => followed?.top(),
                (true, false) => followed.map_or(self.position(top.index), |followed| followed.top()),
                (false, _) => (top.index + to).checked_sub(from)?,
            };
            let new_bottom = if bottom.is_absolute {
                followed?.bottom()
            } else {
                (bottom.index + to).checked_sub(from)?
            };
            Some(area.with_rows(new_top.min(LAST_ROW), new_bottom.min(LAST_ROW)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Records are in A2:F5. Row 3 is deleted, and two records are inserted above the total in row 6.
    fn shift() -> RowShift {
        RowShift {
            sheet: "MSAG".into(),
            columns: 0..6,
            records: 1..5,
            deleted: vec![2],
            inserted: vec![5, 5],
            reused: 0,
        }
    }

    #[test]
    fn a_formula_keeps_its_cells_and_a_total_takes_in_new_records() {
        for (formula, expected) in [
            ("SUM(C2:C5)+C6", "SUM(C2:C6)+C7"),
            ("SUM(C2:C4)+SUM(B5:C5)", "SUM(C2:C3)+SUM(B4:C4)"),
            ("C3+I3+Other!C3+SUM(C:C)", "#REF!+I3+Other!C3+SUM(C:C)"),
            ("MSAG!$A$1:$I$6,MSAG!$1:$1", "MSAG!$A$1:$I$7,MSAG!$1:$1"),
        ] {
            assert_eq!(shift().following(formula, "MSAG", false), expected);
        }
    }

    #[test]
    fn a_records_formula_is_filled_into_a_new_row() {
        let formula = "SUM(C$2:C5)/$C$6+COUNTIF($A$2:$A$5,A5)";
        assert_eq!(shift().following(formula, "MSAG", true), "SUM(C$2:C4)/$C$7+COUNTIF($A$2:$A$6,A4)");
        assert_eq!(shift().filled(formula, "MSAG", 4, 5), "SUM(C$2:C6)/$C$7+COUNTIF($A$2:$A$6,A6)");
    }
}
