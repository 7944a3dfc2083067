//! Writes the rows of the edited sheet anew, with the records moved, changed and added as a `Plan` says.

use std::collections::{BTreeMap, BTreeSet};

use super::Sheet;
use super::cells::{self, CellWriter, FormulaChange};
use super::plan::{NewRecord, Plan};
use super::reference::{Address, LAST_ROW};
use super::xml::{SheetData, attributes_but, has_content, is_set, prefix, source};
use crate::data::layer::Layer;
use crate::support::error::{Result, bail};

/// One row after the save.
#[derive(Default)]
struct Row {
    /// The row whose height, style and hidden flag it has, as numbered before the save.
    like: Option<usize>,
    /// The XML of each cell, by column.
    cells: BTreeMap<usize, String>,
    /// Whether it has a note beside the table that was visible before the save.
    has_visible_note: bool,
}

pub struct RowWriter<'a, 'x> {
    pub sheet: &'a Sheet,
    pub data: &'a SheetData<'a, 'x>,
    pub plan: &'a Plan,
    /// The layer, with the edits applied.
    pub layer: &'a Layer,
    pub formula_changes: &'a BTreeMap<Address, FormulaChange>,
}

impl RowWriter<'_, '_> {
    /// Returns the XML of all the rows.
    pub fn write(&self, writer: &mut CellWriter) -> Result<String> {
        let shift = &self.plan.shift;
        let mut rows = BTreeMap::<usize, Row>::new();
        for &old in self.data.rows.keys().filter(|&&old| !shift.is_deleted(old)) {
            rows.entry(shift.position(old)).or_default().like = Some(old);
        }
        for (&old, &cell) in &self.data.cells {
            let Some(new) = shift.address(old) else { continue };
            let row = rows.entry(new.row).or_default();
            let xml = match self.formula_changes.get(&old) {
                None if new == old && cell.has_attribute("r") => source(cell).into(),
                change => cells::kept(cell, new, &change.cloned().unwrap_or_default()),
            };
            row.cells.insert(new.column, xml);
            row.has_visible_note |=
                !shift.columns.contains(&old.column) && has_content(cell) && !self.is_hidden(old.row);
        }
        for (&old, value) in &self.plan.edited {
            let (Some(new), Some((record, field))) = (shift.address(old), self.sheet.cell_at(old)) else {
                continue;
            };
            let old_text = self.sheet.layer.columns[field].text(record);
            let xml = writer.edited(new, value.as_deref(), self.data.cells.get(&old).copied(), old_text);
            rows.entry(new.row).or_default().cells.insert(new.column, xml);
        }
        let formula_fields = self.sheet.formula_fields();
        for record in &self.plan.new_records {
            self.add(record, &formula_fields, rows.entry(record.row).or_default(), writer);
        }
        if rows.range(LAST_ROW + 1..).any(|(_, row)| !row.cells.is_empty()) {
            bail!("the sheet has no room for more rows");
        }
        Ok(rows.range(..=LAST_ROW).map(|(&number, row)| self.row_element(number, row)).collect())
    }

    fn is_hidden(&self, row: usize) -> bool {
        self.data.rows.get(&row).is_some_and(|&element| is_set(element, "hidden"))
    }

    /// Returns the formula that a new record in `row` gets in a column: that of the nearest record which has one.
    fn column_formula(&self, column: usize, row: usize) -> Option<String> {
        let formula_in = |&from: &usize| {
            Some((self.sheet.markup.formulas.get(&Address { row: from, column })?.as_str(), from))
        };
        let shift = &self.plan.shift;
        let (above, below) =
            self.sheet.rows.split_at(self.sheet.rows.partition_point(|&old| shift.position(old) < row));
        let nearest = || above.iter().rev().chain(below).chain([&self.sheet.first_row]).find_map(formula_in);
        let (formula, from) = self.sheet.calculated_formula(column).or_else(nearest)?;
        Some(shift.filled(formula, &shift.sheet, from, row))
    }

    fn add(
        &self,
        record: &NewRecord,
        formula_fields: &BTreeSet<usize>,
        row: &mut Row,
        writer: &mut CellWriter,
    ) {
        for (field, column) in self.sheet.columns.clone().enumerate() {
            let at = Address { row: record.row, column };
            let spare =
                record.spare_row.and_then(|row| self.data.cells.get(&Address { row, column }).copied());
            let value = record.layer_row.and_then(|row| self.layer.columns[field].value(row));
            let is_typed =
                value.is_some() && record.layer_row.is_some_and(|row| !self.layer.is_formula(row, field));
            if !is_typed && spare.is_some_and(has_content) {
                continue;
            }
            let formula = if !is_typed && formula_fields.contains(&field) {
                self.column_formula(column, record.row)
            } else {
                None
            };
            let xml = match formula {
                Some(formula) => writer.added_formula(at, &formula, spare),
                None => writer.added(at, value, spare),
            };
            row.cells.insert(column, xml);
        }
    }

    fn row_element(&self, number: usize, row: &Row) -> String {
        let x = self.data.rows.values().next().map_or("", |&row| prefix(row));
        // `spans` is only a hint, and a new cell could make it wrong.
        let left_out: &[&str] =
            if row.has_visible_note { &["r", "spans", "hidden"] } else { &["r", "spans"] };
        let attributes = row.like.map_or(String::new(), |old| attributes_but(self.data.rows[&old], left_out));
        let cells = String::from_iter(row.cells.values().map(String::as_str));
        format!("<{x}row r=\"{}\"{attributes}>{cells}</{x}row>", number + 1)
    }
}
