//! The limits that a worksheet puts on the edits of its table.

use std::collections::BTreeSet;
use std::ops::Range;

use chrono::{Datelike, NaiveDate};

use super::Layer;
use crate::support::error::{Result, bail};
use crate::support::wording::thousands;

/// The most characters that a cell of a workbook holds, counted in UTF-16.
pub const MOST_CELL_CHARACTERS: usize = 32_767;

/// Cells that can only be changed together, such as merged cells.
pub struct CellBlock {
    pub rows: Range<usize>,
    pub fields: Range<usize>,
    /// What the user knows it as, such as "the merged cells E2:E4".
    pub name: String,
}

/// Rows that a formula refers to, of which at least one must stay.
pub struct NeededRows {
    pub rows: Range<usize>,
    /// What needs them, such as "the formula in Totals!B2".
    pub user: String,
    /// The row that the formula is in, if it is in the table.
    pub user_row: Option<usize>,
}

/// What a worksheet allows. Rows and fields are those of the layer.
#[derive(Default)]
pub struct SheetRules {
    /// The sheet's columns that hold the fields.
    pub columns: Range<usize>,
    /// How many records the sheet had when it was read. Later rows are new.
    pub records: usize,
    /// The row and field of each cell that has a formula.
    pub formulas: BTreeSet<(usize, usize)>,
    /// The fields in which a new record gets a formula.
    pub formula_fields: BTreeSet<usize>,
    pub date_fields: BTreeSet<usize>,
    pub blocks: Vec<CellBlock>,
    pub needed: Vec<NeededRows>,
    /// What would be torn apart if records were added or deleted, such as "the pivot table in A20:C30".
    pub what_fixes_the_rows: Option<String>,
}

impl SheetRules {
    /// Returns a typed value as the sheet would read it back, or the reason that the cell cannot take it.
    pub(super) fn accept(&self, row: usize, field: usize, name: &str, typed: &str) -> Result<String> {
        if let Some(block) =
            self.blocks.iter().find(|block| block.rows.contains(&row) && block.fields.contains(&field))
        {
            bail!("this {name} is one of {}; change it in Excel, or split them there", block.name);
        }
        let length = typed.encode_utf16().count();
        if length > MOST_CELL_CHARACTERS {
            bail!(
                "a workbook's cell holds {} characters, and this has {}",
                thousands(MOST_CELL_CHARACTERS),
                thousands(length)
            );
        }
        if self.date_fields.contains(&field) {
            // A year of two digits could be in either century, so it stays as it was typed.
            let spellings = ["%m/%d/%Y", "%Y-%m-%d", "%Y/%m/%d"];
            let mut dates = spellings
                .iter()
                .filter_map(|spelling| NaiveDate::parse_from_str(typed.trim(), spelling).ok());
            if let Some(date) = dates.find(|date| date.year() >= 1000) {
                return Ok(date.to_string());
            }
        }
        Ok(typed.to_owned())
    }

    pub fn check_insertion(&self) -> Result<()> {
        match &self.what_fixes_the_rows {
            Some(what) => bail!(
                "rows cannot be added to this sheet or deleted from it without breaking {what}; do that in Excel"
            ),
            None => Ok(()),
        }
    }

    /// Refuses to delete a row that merged cells span, or that a formula would lose its reference without.
    pub fn check_deletion(&self, row: usize, is_deleted: impl Fn(usize) -> bool) -> Result<()> {
        self.check_insertion()?;
        if let Some(block) = self.blocks.iter().find(|block| block.rows.contains(&row)) {
            bail!("this record has one of {}; delete it in Excel, or split them there", block.name);
        }
        for needed in self.needed.iter().filter(|needed| needed.rows.contains(&row)) {
            let is_the_last = needed.rows.clone().all(|other| other == row || is_deleted(other));
            if is_the_last && !needed.user_row.is_some_and(&is_deleted) {
                bail!(
                    "{} uses this record, and would show #REF! without it; change that in Excel first",
                    needed.user
                );
            }
        }
        Ok(())
    }
}

impl Layer {
    /// Returns whether a workbook computes a cell with a formula, or will once its new row is saved.
    pub fn is_formula(&self, row: usize, field: usize) -> bool {
        self.sheet_rules.as_ref().is_some_and(|rules| {
            rules.formulas.contains(&(row, field))
                || (row >= rules.records && rules.formula_fields.contains(&field))
        })
    }
}
