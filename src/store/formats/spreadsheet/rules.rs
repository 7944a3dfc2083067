//! Works out which edits a sheet cannot take, so that they are refused when they are made and not when they are saved.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Sheet;
use super::package::Package;
use super::reference::{Address, Area, LAST_COLUMN, is_same_sheet, terms};
use super::workbook_formulas::WorkbookFormulas;
use crate::data::layer::{CellBlock, NeededRows, SheetRules};
use crate::support::error::Result;

impl Sheet {
    /// Returns the records that are in an area's rows.
    fn records_in(&self, area: Area) -> Range<usize> {
        self.rows.partition_point(|&row| row < area.top())
            ..self.rows.partition_point(|&row| row <= area.bottom())
    }

    /// Returns the fields that a new record gets a formula in: an Excel table's calculated columns, and the columns
    /// in which most records have a formula.
    pub(super) fn formula_fields(&self) -> BTreeSet<usize> {
        let mut counts = vec![0; self.columns.len()];
        for (_, field) in self.markup.formulas.keys().filter_map(|&address| self.cell_at(address)) {
            counts[field] += 1;
        }
        let mut fields = BTreeSet::new();
        for (field, column) in self.columns.clone().enumerate() {
            let is_filled_in_advance =
                self.markup.formulas.contains_key(&Address { row: self.first_row, column });
            if 2 * counts[field] > self.rows.len()
                || self.calculated_formula(column).is_some()
                || (self.rows.is_empty() && is_filled_in_advance && !self.has_total_in(self.first_row))
            {
                fields.insert(field);
            }
        }
        fields
    }

    /// Returns the formula that an Excel table gives a column, and the row that it is written for.
    pub(super) fn calculated_formula(&self, column: usize) -> Option<(&str, usize)> {
        let table = self.markup.tables.iter().find(|table| {
            table.area.row_span().contains(&self.first_row) && table.calculated.contains_key(&column)
        })?;
        Some((&table.calculated[&column], table.area.top() + 1))
    }

    /// Returns the columns whose cells move when a record is deleted or inserted: whole rows, unless something stands
    /// beside the table.
    pub(super) fn moving_columns(&self) -> Range<usize> {
        if self.last_note_beside >= Some(self.first_row) { self.columns.clone() } else { 0..LAST_COLUMN + 1 }
    }

    /// Returns what would be torn apart if the table's cells moved up or down.
    fn what_fixes_the_rows(&self) -> Option<String> {
        let moving = self.moving_columns();
        let markup = &self.markup;
        let is_in_the_way = |area: &&Area| area.bottom() >= self.first_row && area.overlaps_columns(&moving);
        let is_astride = |area: &&Area| is_in_the_way(area) && !area.is_within_columns(&moving);
        let is_among_records = |area: &&Area| is_in_the_way(area) && area.top() < self.record_span().end;
        if let Some(merge) = markup.merges.iter().find(is_astride) {
            return Some(format!("the merged cells {merge}"));
        }
        if let Some(table) = markup.tables.iter().find(|table| is_astride(&&table.area)) {
            return Some(format!("the table {}", table.name));
        }
        let is_torn =
            |area: &&Area| is_astride(area) || (is_among_records(area) && area.top() < area.bottom());
        if let Some(array) = markup.arrays.iter().find(is_torn) {
            return Some(format!("the array formula in {array}"));
        }
        markup.pivot_tables.iter().find(is_in_the_way).map(|pivot| format!("the pivot table in {pivot}"))
    }

    /// Returns the records that a formula would lose its reference without. A range over the whole list is left out,
    /// since a list always keeps one row. `own_record` is the record that the formula is in.
    fn needed_by(&self, area: Area, own_record: Option<usize>) -> Option<Range<usize>> {
        let records = self.records_in(area);
        let is_only_records = records.len() == area.row_span().count();
        let is_whole_list = area.is_range && records.len() == self.rows.len();
        let goes_with_them = own_record.is_some_and(|own| records.contains(&own));
        let is_needed = area.is_within_columns(&self.moving_columns())
            && is_only_records
            && !is_whole_list
            && !goes_with_them;
        is_needed.then_some(records)
    }
}

/// Returns the rules of the sheet called `name`.
pub fn of(sheet: &Sheet, name: &str, package: &mut Package) -> Result<SheetRules> {
    let mut rules = SheetRules {
        columns: sheet.columns.clone(),
        records: sheet.rows.len(),
        formulas: sheet.markup.formulas.keys().filter_map(|&address| sheet.cell_at(address)).collect(),
        formula_fields: sheet.formula_fields(),
        date_fields: sheet.date_fields.clone(),
        what_fixes_the_rows: sheet.what_fixes_the_rows(),
        ..SheetRules::default()
    };
    for (areas, what) in [(&sheet.markup.merges, "merged cells"), (&sheet.markup.arrays, "array formula")] {
        for &area in areas.iter().filter(|area| area.overlaps_columns(&sheet.columns)) {
            let fields =
                area.left().saturating_sub(sheet.columns.start)..area.right() + 1 - sheet.columns.start;
            rules.blocks.push(CellBlock {
                rows: sheet.records_in(area),
                fields,
                name: format!("the {what} {area}"),
            });
        }
    }

    let formulas = WorkbookFormulas::naming(package, name, &sheet.markup)?;
    let mut note_needs = |formula: &str, home: &str, user_row: Option<usize>, user: &dyn Fn() -> String| {
        for reference in terms(formula).references {
            if is_same_sheet(reference.sheet(home), name)
                && let Some(rows) = sheet.needed_by(reference.area, user_row)
            {
                rules.needed.push(NeededRows { rows, user: user(), user_row });
            }
        }
    };
    for (home, cells) in &formulas.sheets {
        for (&address, formula) in cells {
            let own_record =
                if home == name { sheet.cell_at(address).map(|(record, _)| record) } else { None };
            note_needs(formula, home, own_record, &|| format!("the formula in {home}!{address}"));
        }
    }
    for (defined, formula) in &formulas.names {
        note_needs(formula, "", None, &|| format!("the name {defined}"));
    }
    Ok(rules)
}
