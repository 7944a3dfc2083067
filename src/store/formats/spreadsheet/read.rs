//! Reads a worksheet as a table.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use calamine::{Data, Reader, Sheets, open_workbook_auto};

use super::package::{self, Package};
use crate::data::layer::{ColumnBuilder, Field, FieldKind, Layer};
use crate::store::formats::grid::{self, is_blank};
use crate::store::formats::{archive, has_extension, limits};
use crate::support::error::{Error, Result, bail};
use crate::support::progress::Progress;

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

/// Returns the sheet's non-blank rows. Cells are streamed where the format allows: a stray cell in a
/// far corner would otherwise fill the memory.
fn filled_rows(mut book: Book, sheet: &str, progress: &Progress) -> Result<BTreeMap<usize, Vec<String>>> {
    let mut rows = BTreeMap::<usize, Vec<String>>::new();
    let mut put = |row: usize, column: usize, text: String| {
        if !text.is_empty() {
            limits::check_table(rows.len(), column + 1)?;
            let cells = rows.entry(row).or_default();
            cells.resize(cells.len().max(column + 1), String::new());
            cells[column] = text;
        }
        progress.tick(row)
    };
    if let Sheets::Xlsx(book) = &mut book {
        let mut cells = book.worksheet_cells_reader(sheet).map_err(calamine::Error::from)?;
        while let Some(cell) = cells.next_cell().map_err(calamine::Error::from)? {
            let (row, column) = cell.get_position();
            put(row as usize, column as usize, text_of(&cell.get_value().clone().into()))?;
        }
    } else {
        for (row, column, cell) in book.worksheet_range(sheet)?.used_cells() {
            put(row, column, text_of(cell))?;
        }
    }
    rows.retain(|_, row| !row.iter().all(|cell| is_blank(cell)));
    Ok(rows)
}

/// Gives numbers the leading zeros that Excel shows them with, and returns the row and column of each formula.
fn apply_formats(
    path: &Path,
    sheet: &str,
    rows: &mut BTreeMap<usize, Vec<String>>,
) -> Result<BTreeSet<(usize, usize)>> {
    let mut package = Package::open(path)?;
    let padded = package.padded_styles()?;
    let part = package.part_of_sheet(sheet)?;
    let xml = package.text(&part)?;
    let mut formulas = BTreeSet::new();
    if padded.is_empty() && !["<f>", "<f ", ":f>", ":f "].iter().any(|tag| xml.contains(tag)) {
        return Ok(formulas);
    }
    for (row, element) in package::rows(&package::parse(&xml)?) {
        for (column, cell) in package::cells(element) {
            if package::elements(cell, "f").next().is_some() {
                formulas.insert((row, column));
            }
            let is_number = cell.attribute("t").is_none_or(|kind| kind == "n");
            if let Some(digits) = cell.attribute("s").and_then(|style| padded.get(style))
                && is_number
                && let Some(text) = rows.get_mut(&row).and_then(|cells| cells.get_mut(column))
                && text.parse::<u64>().is_ok()
            {
                *text = format!("{text:0>digits$}");
            }
        }
    }
    Ok(formulas)
}

/// The table in a sheet, and its position there. Rows and columns count from 0.
#[derive(Default)]
pub struct Sheet {
    pub layer: Layer,
    /// The sheet's row for each record.
    pub rows: Vec<usize>,
    /// The row after the header.
    pub first_row: usize,
    pub first_column: usize,
}

impl Sheet {
    pub fn read(path: &Path, name: &str, progress: &Progress) -> Result<Self> {
        let mut filled = with_workbook(path, |book| filled_rows(book, name, progress))?;
        if filled.is_empty() {
            return Ok(Self::default());
        }
        let formulas = if has_extension(path, &["xls"]) {
            BTreeSet::new()
        } else {
            apply_formats(path, name, &mut filled)?
        };
        let starts = filled.values().filter_map(|row| row.iter().position(|cell| !cell.is_empty()));
        let first_column = starts.min().unwrap_or(0);
        let mut places: Vec<usize> = filled.keys().copied().collect();
        let mut rows: Vec<Vec<String>> =
            filled.into_values().map(|mut row| row.split_off(first_column)).collect();
        let mut heading = grid::heading(&rows[..rows.len().min(grid::HEAD_ROWS)])?;
        rows.drain(..heading.skipped_rows);
        let first_row = places.drain(..heading.skipped_rows).next_back().map_or(0, |header| header + 1);
        for unnamed in heading.fields.len()..rows.iter().map(Vec::len).max().unwrap_or(0) {
            heading.fields.push(Field::new(format!("Column {}", unnamed + 1), FieldKind::Text));
        }
        let mut columns: Vec<ColumnBuilder> =
            heading.fields.iter().map(|_| ColumnBuilder::default()).collect();
        for row in &rows {
            for (field, column) in columns.iter_mut().enumerate() {
                column.push(row.get(field).map(String::as_str).filter(|cell| !cell.is_empty()));
            }
        }
        let mut layer = Layer::table(heading.fields, columns, rows.len());
        layer.warnings = heading.warnings;
        layer.has_guessed_header = true;
        let in_table = |(row, column): (usize, usize)| {
            Some((places.binary_search(&row).ok()?, column.checked_sub(first_column)?))
        };
        layer.formulas = BTreeSet::from_iter(formulas.into_iter().filter_map(in_table)).into();
        Ok(Self { layer, rows: places, first_row, first_column })
    }
}
