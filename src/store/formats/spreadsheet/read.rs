//! Reads a worksheet as a table.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use calamine::{Data, Reader, Sheets, open_workbook_auto};

use super::layout::{self, Cells, RowKind, TableColumns};
use super::markup::Markup;
use super::package::Package;
use super::reference::{Address, Area};
use super::rules;
use crate::data::layer::{ColumnBuilder, Field, FieldKind, Layer};
use crate::store::formats::grid::{self, is_blank};
use crate::store::formats::{archive, has_extension, limits};
use crate::support::error::{Error, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::{count, list_of_first};

type Book = Sheets<std::io::BufReader<std::fs::File>>;

/// Opens a workbook and calls `read` with it. Panics are caught, because calamine panics on some damaged workbooks.
fn with_workbook<T>(path: &Path, read: impl FnOnce(Book) -> Result<T>) -> Result<T> {
    if let Ok(mut archive) = zip::ZipArchive::new(std::fs::File::open(path)?) {
        archive::check_expansion(&mut archive, path, limits::TEXT_BYTES)?;
    }
    let open = || {
        open_workbook_auto(path)
            .map_err(|error| Error::new(format!("it cannot be read as a workbook ({error})")))
    };
    catch_unwind(AssertUnwindSafe(|| read(open()?))).unwrap_or_else(|_| bail!("the workbook is damaged"))
}

pub fn sheet_names(path: &Path) -> Result<Vec<String>> {
    with_workbook(path, |book| Ok(book.sheet_names()))
}

fn text_of(cell: &Data) -> String {
    match cell {
        Data::DateTime(time) => match time.as_datetime() {
            Some(moment) if (0.0..1.0).contains(&time.as_f64()) => moment.format("%H:%M:%S").to_string(),
            Some(time) => {
                time.format("%Y-%m-%dT%H:%M:%S").to_string().trim_end_matches("T00:00:00").to_owned()
            }
            None => cell.to_string(),
        },
        _ => cell.to_string(),
    }
}

/// The values of a sheet.
#[derive(Default)]
struct Values {
    cells: Cells,
    /// How many dates each column holds.
    dates: BTreeMap<usize, usize>,
    /// The merged cells of an .xls file. Those of an .xlsx file are in its `Markup`.
    merges: Vec<Area>,
}

impl Values {
    /// Reads a sheet. Cells are streamed where the format allows: a stray cell in a far corner would otherwise fill
    /// the memory.
    fn read(mut book: Book, sheet: &str, progress: &Progress) -> Result<Self> {
        let mut values = Self::default();
        if let Sheets::Xlsx(book) = &mut book {
            let mut cells = book.worksheet_cells_reader(sheet).map_err(calamine::Error::from)?;
            while let Some(cell) = cells.next_cell().map_err(calamine::Error::from)? {
                values.put(address_of(cell.get_position()), &cell.get_value().clone().into(), progress)?;
            }
        } else {
            let range = book.worksheet_range(sheet)?;
            let corner = address_of(range.start().unwrap_or_default());
            for (row, column, cell) in range.used_cells() {
                values.put(
                    Address { row: corner.row + row, column: corner.column + column },
                    cell,
                    progress,
                )?;
            }
        }
        if let Sheets::Xls(book) = &book {
            for merge in book.merge_cells_by_sheet_name(sheet).unwrap_or_default() {
                values.merges.push(Area::between(address_of(merge.start), address_of(merge.end)));
            }
        }
        values.cells.retain(|_, row| !row.iter().all(|cell| is_blank(cell)));
        Ok(values)
    }

    fn put(&mut self, Address { row, column }: Address, value: &Data, progress: &Progress) -> Result<()> {
        let text = text_of(value);
        if !text.is_empty() {
            limits::check_table(self.cells.len(), column + 1)?;
            let cells = self.cells.entry(row).or_default();
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = text;
        }
        if matches!(value, Data::DateTime(_)) {
            *self.dates.entry(column).or_default() += 1;
        }
        progress.tick(row)
    }

    /// Gives numbers the leading zeros that Excel shows them with.
    fn pad(&mut self, markup: &Markup) {
        for &(address, digits) in &markup.padded {
            if let Some(text) = self.cells.get_mut(&address.row).and_then(|row| row.get_mut(address.column))
                && text.parse::<u64>().is_ok()
            {
                *text = format!("{text:0>digits$}");
            }
        }
    }
}

fn address_of((row, column): (u32, u32)) -> Address {
    Address { row: row as usize, column: column as usize }
}

/// Keeps only the cells of `columns`, and the rows that have any.
fn cut_to(cells: &mut Cells, columns: &Range<usize>) {
    cells.retain(|_, row| {
        row.truncate(columns.end);
        row.drain(..columns.start.min(row.len()));
        !row.iter().all(|cell| is_blank(cell))
    });
}

/// Gives the value of a cell that is merged down a column to every record that it spans.
fn spread_merged_values(records: &mut Cells, columns: &Range<usize>, merges: &[Area]) {
    for merge in merges.iter().filter(|merge| columns.contains(&merge.left())) {
        let field = merge.left() - columns.start;
        let Some(value) = records.get(&merge.top()).and_then(|row| row.get(field)).cloned() else { continue };
        for (_, row) in records.range_mut(merge.row_span()) {
            row.resize(row.len().max(field + 1), String::new());
            row[field].clone_from(&value);
        }
    }
}

/// The table in a sheet, and its position there. Rows and columns count from 0.
#[derive(Default)]
pub struct Sheet {
    pub layer: Layer,
    /// The sheet's row for each record.
    pub rows: Vec<usize>,
    /// The row after the header.
    pub first_row: usize,
    pub columns: Range<usize>,
    pub markup: Markup,
    /// The fields in which most values are dates.
    pub date_fields: BTreeSet<usize>,
    /// The last row in which a value or a formula stands beside the table.
    pub last_note_beside: Option<usize>,
    /// The rows that read as totals.
    totals: BTreeSet<usize>,
}

impl Sheet {
    /// Reads a sheet as a layer, with the rules that its edits must keep.
    pub fn layer(path: &Path, name: &str, progress: &Progress) -> Result<Layer> {
        let mut sheet = Self::read(path, name, None, progress)?;
        if !has_extension(path, &["xls"]) && !sheet.layer.fields.is_empty() {
            sheet.layer.sheet_rules = Some(Arc::new(rules::of(&sheet, name, &mut Package::open(path)?)?));
        }
        if sheet.markup.is_protected {
            sheet.layer.why_read_only = Some(
                "The sheet is protected, so edits are saved as a corrected copy. To save into it, unprotect it in Excel.",
            );
        }
        Ok(sheet.layer)
    }

    /// Reads a sheet's table. A save gives the `columns` that the table had when it was opened, since its edits could
    /// change what looks like a note.
    pub fn read(path: &Path, name: &str, columns: Option<Range<usize>>, progress: &Progress) -> Result<Self> {
        let mut values = with_workbook(path, |book| Values::read(book, name, progress))?;
        if values.cells.is_empty() {
            return Ok(Self::default());
        }
        let markup = if has_extension(path, &["xls"]) {
            Markup { merges: std::mem::take(&mut values.merges), ..Markup::default() }
        } else {
            Markup::read(&mut Package::open(path)?, name)?
        };
        values.pad(&markup);
        let TableColumns { columns, warnings } = match columns {
            Some(columns) => TableColumns { columns, warnings: Vec::new() },
            None => layout::table_columns(&values.cells, &markup)?,
        };
        let mut cells = values.cells;
        let is_beside = |column: usize| !columns.contains(&column);
        let has_value_beside =
            |row: &[String]| (0..row.len()).any(|column| is_beside(column) && !row[column].is_empty());
        let last_value_beside = cells.iter().rfind(|(_, row)| has_value_beside(row)).map(|(&row, _)| row);
        let last_formula_beside =
            markup.formulas.keys().rfind(|cell| is_beside(cell.column)).map(|cell| cell.row);
        cut_to(&mut cells, &columns);
        let mut heading = grid::heading(&Vec::from_iter(cells.values().take(grid::HEAD_ROWS).cloned()))?;
        let first_row = cells.keys().take(heading.skipped_rows).next_back().map_or(0, |header| header + 1);
        let mut records = cells.split_off(&first_row);
        let kinds = layout::row_kinds(&records, &columns, &heading.fields, &markup);
        records.retain(|row, _| kinds[row] == RowKind::Record);
        spread_merged_values(&mut records, &columns, &markup.merges);

        for unnamed in heading.fields.len()..columns.len() {
            heading.fields.push(Field::new(format!("Column {}", unnamed + 1), FieldKind::Text));
        }
        let mut builders: Vec<ColumnBuilder> = columns.clone().map(|_| ColumnBuilder::default()).collect();
        for row in records.values() {
            for (field, builder) in builders.iter_mut().enumerate() {
                builder.push(row.get(field).map(String::as_str).filter(|cell| !cell.is_empty()));
            }
        }
        let mut layer = Layer::table(heading.fields, builders, records.len());
        layer.warnings = [heading.warnings, warnings].concat();
        layer.has_guessed_header = true;
        let mut date_fields = BTreeSet::new();
        for (&column, &dates) in values.dates.range(columns.clone()) {
            if 2 * dates >= layer.columns[column - columns.start].filled().count() {
                date_fields.insert(column - columns.start);
            }
        }
        let mut sheet = Self {
            layer,
            rows: records.into_keys().collect(),
            first_row,
            columns,
            markup,
            date_fields,
            last_note_beside: last_value_beside.max(last_formula_beside),
            totals: kinds.keys().copied().filter(|row| kinds[row] == RowKind::Total).collect(),
        };
        sheet.warn_of_what_was_left_out(&kinds);
        Ok(sheet)
    }

    /// Returns the record and the field that a cell holds, if it is in the table.
    pub fn cell_at(&self, address: Address) -> Option<(usize, usize)> {
        let record = self.rows.binary_search(&address.row).ok()?;
        self.columns.contains(&address.column).then(|| (record, address.column - self.columns.start))
    }

    /// Returns whether a row is a total. It may read as blank, if the file holds no results of its formulas.
    pub fn has_total_in(&self, row: usize) -> bool {
        let is_record = self.rows.binary_search(&row).is_ok();
        self.totals.contains(&row)
            || self.markup.is_totals_row_of_a_table(row, &self.columns)
            || (!is_record && self.markup.totals_rows_above(row, &self.columns))
    }

    /// Returns the rows from the first record to the last. With no records, it is empty and starts below the header.
    pub fn record_span(&self) -> Range<usize> {
        match (self.rows.first(), self.rows.last()) {
            (Some(&first), Some(&last)) => first..last + 1,
            _ => self.first_row..self.first_row,
        }
    }

    fn warn_of_what_was_left_out(&mut self, kinds: &BTreeMap<usize, RowKind>) {
        for (kind, what) in [(RowKind::Total, "a total"), (RowKind::Note, "a heading or a footnote")] {
            let rows: Vec<usize> = kinds.keys().filter(|row| kinds[row] == kind).map(|row| row + 1).collect();
            let named = list_of_first(rows.iter().map(usize::to_string));
            match rows.len() {
                0 => {}
                1 => self
                    .layer
                    .warnings
                    .push(format!("row {named} of the sheet was read as {what}, and is no record")),
                _ => self
                    .layer
                    .warnings
                    .push(format!("rows {named} of the sheet were each read as {what}, and are no records")),
            }
        }
        let blank: Vec<&Address> =
            self.markup.uncalculated.iter().filter(|&&cell| self.cell_at(cell).is_some()).collect();
        if let Some(first) = blank.first() {
            self.layer.warnings.push(format!(
                "the workbook holds no result for {}, the first in {first}, which read as blank; \
                 open and save it in Excel to work them out",
                count(blank.len(), "formula")
            ));
        }
    }
}
