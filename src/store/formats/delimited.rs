//! CSV and TSV.

use std::ops::Range;
use std::path::Path;

use csv::StringRecord;

use super::grid::{self, Heading, is_blank};
use super::text::{Splice, TextFile};
use super::{Patch, changed_outside, limits};
use crate::data::layer::{ColumnBuilder, Layer};
use crate::store::atomic_save::Staging;
use crate::support::csv_cells::push_report_row;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;

struct Table<'a> {
    /// The text, less Excel's `sep=;` line.
    body: &'a str,
    delimiter: u8,
    heading: Heading,
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

fn head(text: &str, delimiter: u8) -> Vec<Vec<String>> {
    const HEAD_BYTES: usize = 1 << 20;
    let text = &text[..text.floor_char_boundary(HEAD_BYTES)];
    let records =
        reader(text, delimiter).into_records().flatten().filter(|record| !record.iter().all(is_blank));
    records.take(grid::HEAD_ROWS).map(|record| record.iter().map(String::from).collect()).collect()
}

impl<'a> Table<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        if text.trim_end_matches('\0').contains('\0') {
            bail!("it is not a text table");
        }
        let declared =
            text.strip_prefix("sep=").and_then(|rest| Some((*rest.as_bytes().first()?, rest.get(1..)?)));
        let (delimiter, body) = declared.unwrap_or_else(|| {
            // The right delimiter gives many rows one width, the header among them. Decimal commas give only the records one.
            let agreement = |&delimiter: &u8| {
                let widths: Vec<usize> =
                    head(text, delimiter).iter().map(Vec::len).filter(|&width| width > 1).collect();
                widths
                    .iter()
                    .map(|width| (widths.iter().filter(|&other| other == width).count(), *width))
                    .max()
            };
            ([b'|', b'\t', b';', b','].into_iter().max_by_key(agreement).unwrap_or(b','), text)
        });
        Ok(Self { body, delimiter, heading: grid::heading(&head(body, delimiter))? })
    }

    /// Visits each record with its row and its own text, and returns their number.
    fn each_record(
        &self,
        mut visit: impl FnMut(usize, &StringRecord, &'a str) -> Result<()>,
    ) -> Result<usize> {
        let mut reader = reader(self.body, self.delimiter);
        let mut record = StringRecord::new();
        let (mut to_skip, mut row, mut start) = (self.heading.skipped_rows, 0, 0);
        while reader.read_record(&mut record).at_row(row)? {
            let end = reader.position().byte() as usize;
            let line = self.body[std::mem::replace(&mut start, end)..end].trim_matches(['\r', '\n']);
            if record.as_slice().contains(['\n', '\r']) && !self.quotes_are_closed(line) {
                return Err(crate::support::error::Error::new("a quotation mark is opened and never closed"))
                    .at_row(row);
            }
            if record.iter().all(is_blank) {
            } else if to_skip > 0 {
                to_skip -= 1;
            } else {
                visit(row, &record, line).at_row(row)?;
                row += 1;
            }
        }
        Ok(row)
    }

    /// A stray quote would swallow the rows up to the next one.
    fn quotes_are_closed(&self, line: &str) -> bool {
        let mut quoted =
            self.cell_spans(line).into_iter().map(|span| &line[span]).filter(|cell| cell.starts_with('"'));
        quoted.all(|cell| cell.ends_with('"') && cell.matches('"').count() % 2 == 0)
    }

    /// Where each cell lies in a record's text, quotes included.
    fn cell_spans(&self, line: &str) -> Vec<Range<usize>> {
        let (mut spans, mut start, mut quoted, mut just_closed) = (Vec::new(), 0, false, false);
        for (at, byte) in line.bytes().enumerate() {
            let was_closed = std::mem::take(&mut just_closed);
            match byte {
                b'"' if quoted => (quoted, just_closed) = (false, true),
                b'"' if at == start || was_closed => quoted = true,
                _ if byte == self.delimiter && !quoted => {
                    spans.push(std::mem::replace(&mut start, at + 1)..at)
                }
                _ => {}
            }
        }
        spans.push(start..line.len());
        spans
    }

    fn spelt(&self, value: &str, was_quoted: bool) -> String {
        match was_quoted || value.contains(['"', '\r', '\n', char::from(self.delimiter)]) {
            true => format!("\"{}\"", value.replace('"', "\"\"")),
            false => value.to_owned(),
        }
    }
}

/// A cell's value. Excel users write `="007"` to keep leading zeros.
fn value_of(cell: &str) -> Option<&str> {
    let guarded = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    Some(guarded.unwrap_or(cell)).filter(|value| !value.is_empty())
}

pub(super) fn read(path: &Path, progress: &Progress) -> Result<Layer> {
    let file = TextFile::read(path)?;
    let table = Table::parse(&file.text)?;
    let width = table.heading.fields.len();
    let mut columns: Vec<ColumnBuilder> = (0..width).map(|_| ColumnBuilder::default()).collect();
    let mut short = Vec::new();
    let rows = table.each_record(|row, record, _| {
        if !record.iter().skip(width).all(is_blank) {
            bail!("it has {} values but the header names {width}; a value with a “{}” in it needs quotation marks", record.len(), char::from(table.delimiter));
        }
        if record.len() < width {
            short.push(row);
        }
        limits::check_table(row + 1, width)?;
        columns.iter_mut().enumerate().for_each(|(field, column)| column.push(record.get(field).and_then(value_of)));
        progress.tick(row)
    })?;
    let mut layer = Layer::table(table.heading.fields, columns, rows);
    layer.warnings = table.heading.warnings;
    layer.warn_of_rows(&short, "there are fewer values than fields; the last fields were read as blank");
    file.describe(&mut layer);
    super::adopt_prj(&mut layer, path)?;
    Ok(layer)
}

pub(super) fn stage(path: &Path, patch: &Patch, staging: &mut Staging) -> Result<()> {
    let file = TextFile::read(path)?;
    let table = Table::parse(&file.text)?;
    let mut rows = patch.cells.chunk_by(|a, b| a.row == b.row).peekable();
    let mut splices: Vec<Splice> = Vec::new();
    table.each_record(|row, record, line| {
        let Some(changes) = rows.next_if(|changes| changes[0].row == row) else { return Ok(()) };
        let mut cells: Vec<String> =
            table.cell_spans(line).into_iter().map(|span| line[span].to_owned()).collect();
        for change in changes {
            change.expect_old(record.get(change.field).and_then(value_of))?;
            cells.resize(cells.len().max(change.field + 1), String::new());
            cells[change.field] =
                table.spelt(change.new.as_deref().unwrap_or_default(), cells[change.field].starts_with('"'));
        }
        if cells.iter().all(|cell| is_blank(cell.trim_matches('"'))) {
            bail!("the edit would leave the row wholly blank, and it would vanish from the file");
        }
        splices.push((file.span_of(line), cells.join(&char::from(table.delimiter).to_string())));
        Ok(())
    })?;
    if rows.next().is_some() {
        return Err(changed_outside());
    }
    file.stage(path, splices, staging)
}

/// A whole layer as CSV that is safe to open in a spreadsheet.
pub fn report(layer: &Layer) -> Vec<u8> {
    let mut out = Vec::new();
    push_report_row(&mut out, layer.fields.iter().map(|field| &field.name));
    (0..layer.rows)
        .for_each(|row| push_report_row(&mut out, layer.columns.iter().map(|column| column.text(row))));
    out
}
