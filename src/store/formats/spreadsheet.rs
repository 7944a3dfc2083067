//! Excel workbooks: xlsx and xls are read, and xlsx is written.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use calamine::{Data, Reader, Sheets, open_workbook_auto};
use rust_xlsxwriter::{Format, Workbook};

use super::grid::{self, is_blank};
use super::limits;
use crate::data::layer::{ColumnBuilder, Layer};
use crate::support::error::{Error, Result, bail};
use crate::support::progress::Progress;

type Book = Sheets<std::io::BufReader<std::fs::File>>;

/// calamine panics on some damaged workbooks.
fn with_workbook<T>(path: &Path, read: impl FnOnce(Book) -> Result<T>) -> Result<T> {
    if let Ok(mut archive) = zip::ZipArchive::new(std::fs::File::open(path)?) {
        super::archive::check_expansion(&mut archive, path, limits::TEXT_BYTES)?;
    }
    let open = || {
        open_workbook_auto(path)
            .map_err(|error| Error::new(format!("it cannot be read as a workbook ({error})")))
    };
    catch_unwind(AssertUnwindSafe(|| read(open()?))).unwrap_or_else(|_| bail!("the workbook is damaged"))
}

pub(super) fn sheet_names(path: &Path) -> Result<Vec<String>> {
    with_workbook(path, |book| Ok(book.sheet_names()))
}

fn text_of(cell: &Data) -> String {
    match cell {
        Data::DateTime(time) => match time.as_datetime() {
            Some(time) => {
                time.format("%Y-%m-%dT%H:%M:%S").to_string().trim_end_matches("T00:00:00").to_owned()
            }
            None => cell.to_string(),
        },
        _ => cell.to_string(),
    }
}

/// The sheet's rows that are not blank. Cells are streamed where they can be: a stray cell in a
/// far corner would otherwise fill the memory.
fn filled_rows(mut book: Book, sheet: &str, progress: &Progress) -> Result<Vec<Vec<String>>> {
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
        book.worksheet_range(sheet)?
            .used_cells()
            .try_for_each(|(row, column, cell)| put(row, column, text_of(cell)))?;
    }
    let mut rows: Vec<Vec<String>> =
        rows.into_values().filter(|row| !row.iter().all(|cell| is_blank(cell))).collect();
    let margin =
        rows.iter().filter_map(|row| row.iter().position(|cell| !cell.is_empty())).min().unwrap_or(0);
    rows.iter_mut().for_each(|row| drop(row.drain(..margin)));
    Ok(rows)
}

pub(super) fn read(path: &Path, sheet: &str, progress: &Progress) -> Result<Layer> {
    let mut rows = with_workbook(path, |book| filled_rows(book, sheet, progress))?;
    if rows.is_empty() {
        return Ok(Layer::default());
    }
    let mut heading = grid::heading(&rows[..rows.len().min(grid::HEAD_ROWS)])?;
    rows.drain(..heading.skipped_rows);
    for unnamed in heading.fields.len()..rows.iter().map(Vec::len).max().unwrap_or(0) {
        heading.fields.push(crate::data::layer::Field::new(
            format!("Column {}", unnamed + 1),
            crate::data::layer::FieldKind::Text,
        ));
    }
    let columns = (0..heading.fields.len()).map(|field| {
        let mut column = ColumnBuilder::default();
        rows.iter()
            .for_each(|row| column.push(row.get(field).map(String::as_str).filter(|cell| !cell.is_empty())));
        column
    });
    let columns = columns.collect();
    let mut layer = Layer::table(heading.fields, columns, rows.len());
    layer.warnings = heading.warnings;
    Ok(layer)
}

/// A name that Excel allows, with room left for a sheet's number.
pub fn sheet_name(wanted: &str) -> String {
    const LETTERS: usize = 28;
    let name: String = wanted.chars().filter(|letter| !"[]:*?/\\'".contains(*letter)).take(LETTERS).collect();
    if name.is_empty() { "Sheet".into() } else { name }
}

/// The layer as a workbook. Text is written as text, so nothing in it can run as a formula.
pub fn workbook(layer: &Layer) -> Result<Vec<u8>> {
    const ROWS_PER_SHEET: usize = 1_048_575;
    let mut book = Workbook::new();
    let name = sheet_name(&layer.name);
    for (number, first) in (0..layer.rows.max(1)).step_by(ROWS_PER_SHEET).enumerate() {
        let rows = first..layer.rows.min(first + ROWS_PER_SHEET);
        let sheet = book.add_worksheet().set_name(if number == 0 {
            name.clone()
        } else {
            format!("{name} {}", number + 1)
        })?;
        for ((field, values), column) in layer.fields.iter().zip(&layer.columns).zip(0..) {
            sheet.write_string_with_format(0, column, &field.name, &Format::new().set_bold())?;
            for (text, line) in
                rows.clone().map(|row| values.text(row)).zip(1..).filter(|(text, _)| !text.is_empty())
            {
                match text.parse::<f64>() {
                    Ok(number)
                        if number.is_finite()
                            && (field.is_numeric() || number.to_string() == text)
                            && text.len() <= 15 =>
                    {
                        sheet.write_number(line, column, number)?
                    }
                    _ => sheet.write_string(line, column, text)?,
                };
            }
            let widest = values.filled().take(1000).map(str::len).max().unwrap_or(0).max(field.name.len());
            sheet.set_column_width(column, widest.min(90) as f64 + 3.0)?;
        }
        sheet.set_freeze_panes(1, 0)?.autofilter(
            0,
            0,
            rows.len() as u32,
            layer.fields.len().saturating_sub(1) as u16,
        )?;
    }
    Ok(book.save_to_buffer()?)
}
