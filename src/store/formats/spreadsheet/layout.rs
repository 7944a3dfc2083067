//! Tells a sheet's records from what offices keep around them: titles, notes beside the table, section headings,
//! totals, footnotes, and rows that hold only formulas filled down in advance.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::markup::Markup;
use super::reference::{Address, Area, column_letters};
use crate::data::layer::Field;
use crate::store::formats::grid::{self, is_blank};
use crate::support::error::Result;

/// The text of a sheet's cells, by row and then by column. It has no blank rows.
pub type Cells = BTreeMap<usize, Vec<String>>;

/// What a row below the header is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowKind {
    Record,
    Total,
    /// A heading across the table, or a footnote below it.
    Note,
    /// A row below the last record that holds only the columns' formulas.
    Spare,
}

/// The columns of a sheet's table.
pub struct TableColumns {
    pub columns: Range<usize>,
    pub warnings: Vec<String>,
}

fn is_filled(row: &[String], columns: &Range<usize>) -> bool {
    row.iter().take(columns.end).skip(columns.start).any(|cell| !is_blank(cell))
}

/// Names columns as Excel does, such as `column I` or `columns I to K`.
fn named(columns: &Range<usize>) -> String {
    let [first, last] = [columns.start, columns.end - 1].map(column_letters);
    if columns.len() == 1 { format!("column {first}") } else { format!("columns {first} to {last}") }
}

/// Returns the runs of columns that have something in them, which empty columns separate.
fn column_groups(rows: &[&Vec<String>], has_formula: &BTreeSet<usize>) -> Vec<Range<usize>> {
    let mut used = has_formula.clone();
    for row in rows {
        used.extend((0..row.len()).filter(|&column| !is_blank(&row[column])));
    }
    let mut groups: Vec<Range<usize>> = Vec::new();
    for column in used {
        match groups.last_mut() {
            Some(group) if group.end == column => group.end += 1,
            _ => groups.push(column..column + 1),
        }
    }
    groups
}

/// Returns whether columns beyond a gap hold values of the records. A legend or a lookup list is one block from the
/// top, of a length of its own. Values of records have a heading, and are scattered, on every record, or headed as
/// notes.
fn belongs_to_records(rows: &[&Vec<String>], main: &Range<usize>, group: &Range<usize>) -> bool {
    let Some((header, below)) = rows.split_first() else { return false };
    let mut beside_records = Vec::new();
    for row in below
        .iter()
        .filter(|row| !grid::is_totals_row(row.iter().take(main.end).skip(main.start).map(String::as_str)))
    {
        match (is_filled(row, main), is_filled(row, group)) {
            (true, has_value) => beside_records.push(has_value),
            (false, true) => return false,
            (false, false) => {}
        }
    }
    let block = beside_records.iter().take_while(|&&has_value| has_value).count();
    let filled = beside_records.iter().filter(|&&has_value| has_value).count();
    let heading = header.get(group.start).map_or(String::new(), |heading| heading.to_lowercase());
    let is_headed_as_remarks = ["note", "remark", "comment"].iter().any(|word| heading.starts_with(word));
    let is_on_nearly_all = filled * 10 >= beside_records.len() * 9;
    is_filled(header, group) && (is_on_nearly_all || filled == 0 || filled > block || is_headed_as_remarks)
}

/// Finds the table's columns: the fullest run of columns, and those beyond a gap that belong to its records.
pub fn table_columns(cells: &Cells, markup: &Markup) -> Result<TableColumns> {
    let head: Vec<Vec<String>> = cells.values().take(grid::HEAD_ROWS).cloned().collect();
    let titles = grid::first_of_table(&head)?;
    let top = cells.keys().nth(titles).copied().unwrap_or(0);
    let rows: Vec<&Vec<String>> = cells.values().skip(titles).collect();
    let formulas = markup.formulas.range(Address { row: top, column: 0 }..);
    let groups = column_groups(&rows, &formulas.map(|(address, _)| address.column).collect());
    let cells_in = |group: &&Range<usize>| -> usize {
        rows.iter()
            .map(|row| row.iter().take(group.end).skip(group.start).filter(|cell| !is_blank(cell)).count())
            .sum()
    };
    let main = groups.iter().rev().max_by_key(cells_in).cloned().unwrap_or(0..0);
    let table = markup.tables.iter().map(|table| table.area).find(|area| area.overlaps_columns(&main));
    let filter = markup.filter.filter(|area| area.overlaps_columns(&main));

    let mut columns = main.clone();
    let mut warnings = Vec::new();
    for group in groups.iter().filter(|&group| *group != main) {
        let is_declared = table.or(filter).is_some_and(|area| area.overlaps_columns(group));
        if is_declared || (table.is_none() && belongs_to_records(&rows, &main, group)) {
            columns = columns.start.min(group.start)..columns.end.max(group.end);
            if !is_declared {
                warnings.push(format!(
                    "{}, beyond an empty column, was read as part of the records, and is deleted with them",
                    named(group)
                ));
            }
        }
    }
    for group in groups.iter().filter(|group| !columns.contains(&group.start)) {
        warnings.push(format!(
            "{}, beyond an empty column, was read as notes that belong to no record, and stays in place",
            named(group)
        ));
    }
    Ok(TableColumns { columns, warnings })
}

/// Returns the kind of each row below the header. The rows hold only the cells of `columns`.
pub fn row_kinds(
    rows: &Cells,
    columns: &Range<usize>,
    fields: &[Field],
    markup: &Markup,
) -> BTreeMap<usize, RowKind> {
    /// In a narrower table, a row with one value may well be a record.
    const LEAST_WIDTH_FOR_NOTES: usize = 3;
    let may_have_notes = columns.len() >= LEAST_WIDTH_FOR_NOTES;
    let is_formula = |row: usize, column: usize| markup.formulas.contains_key(&Address { row, column });
    let filled = |row: usize| {
        columns.clone().zip(&rows[&row]).filter(|(_, cell)| !is_blank(cell)).map(|(column, _)| column)
    };
    let typed = |row: usize| filled(row).filter(|&column| !is_formula(row, column)).count();
    let across = markup.merges.iter().filter(|merge| {
        merge.top() == merge.bottom()
            && columns.contains(&merge.left())
            && 2 * (merge.right() + 1 - merge.left()) > columns.len()
    });
    let merged_across: BTreeSet<usize> = across.map(Area::top).collect();

    let mut kinds = BTreeMap::new();
    for (&row, cells) in rows {
        let is_total = markup.is_totals_row_of_a_table(row, columns)
            || grid::is_totals_row(cells.iter().map(String::as_str))
            || (!markup.formulas.is_empty() && typed(row) <= 1 && markup.totals_rows_above(row, columns));
        let kind = if is_total {
            RowKind::Total
        } else if (may_have_notes && merged_across.contains(&row) && filled(row).count() == 1)
            || grid::repeats_header(cells.iter().map(String::as_str), fields)
        {
            RowKind::Note
        } else {
            RowKind::Record
        };
        kinds.insert(row, kind);
    }

    // Below the last full record, a row is a record only if it follows on and has something of its own.
    let is_record = |row: &usize| kinds[row] == RowKind::Record;
    let mut counts: Vec<usize> = rows.keys().copied().filter(is_record).map(typed).collect();
    counts.sort_unstable();
    let usual = counts.get(counts.len() / 2).copied().unwrap_or(0);
    let least_typed = if may_have_notes { (usual / 2 + 1).max(2) } else { 1 };
    let Some(mut last) = rows.keys().copied().filter(is_record).rfind(|&row| typed(row) >= least_typed)
    else {
        return kinds;
    };
    let last_full = last;
    let is_a_number = |row: usize, column: usize| {
        rows[&row][column - columns.start].parse::<f64>().is_ok() && typed(row) > 1
    };
    for (&row, kind) in kinds.range_mut(last + 1..).filter(|(_, kind)| **kind == RowKind::Record) {
        if typed(row) == 0 && filled(row).all(|column| is_formula(last_full, column)) {
            *kind = RowKind::Spare;
        } else if row == last + 1
            || filled(row).count() >= least_typed
            || filled(row).any(|column| is_a_number(row, column))
        {
            last = row;
        } else {
            *kind = RowKind::Note;
        }
    }
    kinds
}
