//! Reads and patches delimited text files, such as CSV and TSV.

use std::ops::Range;
use std::path::{Path, PathBuf};

use csv::StringRecord;

use super::grid::{self, Heading, is_blank};
use super::text::{Splice, TextFile, head_of, line_end_of};
use super::{
    AssignedByStore, Dataset, InPlace, Save, Store, has_extension, limits, shape_column, with_siblings,
};
use crate::data::layer::{ColumnBuilder, Field, Layer};
use crate::store::CellChange;
use crate::store::atomic_save::Staging;
use crate::support::csv_cells::push_report_row;
use crate::support::error::{Context, Result, bail};
use crate::support::paths::name_of;
use crate::support::progress::Progress;
use crate::support::wording::count;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        if has_extension(path, &["tab"]) && head_of(path)?.trim_start().to_lowercase().starts_with("!table") {
            bail!(
                "it is a MapInfo layer, which Fishbone does not open; export it as a shapefile or a GeoPackage"
            );
        }
        Ok(has_extension(path, &["csv", "tsv", "tab", "txt"]))
    }

    fn read(&self, dataset: &Dataset, _: usize, progress: &Progress) -> Result<Layer> {
        read(&dataset.path, progress)
    }

    fn files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        with_siblings(&dataset.path, &["prj"])
    }

    fn in_place(&self) -> InPlace {
        InPlace::Always
    }

    fn new_field(&self, dataset: &Dataset, _: &Layer, wanted: Field) -> Result<Field> {
        let file = TextFile::read(&dataset.path)?;
        let table = Table::parse(&file.text)?;
        if table.heading.skipped_rows != 1
            || table.heading.fields.len() < 2
            || !table.each_record(|_, _, _| Ok(()))?.totals.is_empty()
        {
            bail!(
                "a field is added only to a plain table, with one header row, several columns, and no title or totals"
            );
        }
        Ok(Field::new(wanted.name, wanted.kind))
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        let Some(field) = save.layer.shape_field else { return stage(save, staging).map(|()| Vec::new()) };
        // A changed shape is saved as a change of the cell that holds it.
        let (mut layer, mut patch, mut given) = (save.layer.clone(), save.patch.clone(), Vec::new());
        let column = &save.layer.columns[field];
        let like = column.filled().next().unwrap_or_default();
        for row in
            save.patch.shapes.iter().map(|change| change.row).chain(save.patch.inserted.iter().copied())
        {
            let value =
                shape_column::write(layer.shapes.kind, &layer.shape(row), column.value(row).unwrap_or(like));
            layer.columns[field].set(row, Some(&value));
            if !patch.inserted.contains(&row) {
                patch.cells.push(CellChange {
                    row,
                    field,
                    old: column.value(row).map(String::from),
                    new: Some(value.clone()),
                });
            }
            given.push(AssignedByStore::Cell { row, field, value });
        }
        patch.cells.sort_by_key(|change| (change.row, change.field));
        stage(&Save { layer: &layer, patch: &patch, ..*save }, staging).map(|()| given)
    }
}

struct Table<'a> {
    /// The file's text, without Excel's `sep=;` line.
    body: &'a str,
    delimiter: u8,
    heading: Heading,
}

/// A line that is no record: a total such as `Total,,,412`, or the header again.
struct Total<'a> {
    records_before: usize,
    line: &'a str,
}

/// What a file has below its header.
struct Contents<'a> {
    records: usize,
    totals: Vec<Total<'a>>,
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

/// Guesses the delimiter: the one that gives the most rows the same number of cells. The header breaks the tie with
/// decimal commas, which split only the records evenly.
fn likeliest_delimiter(text: &str) -> u8 {
    const DELIMITERS: [u8; 4] = [b'|', b'\t', b';', b','];
    let agreement = |delimiter: u8| {
        let rows = head(text, delimiter);
        let wide: Vec<&Vec<String>> = rows.iter().filter(|row| row.len() > 1).collect();
        let alike = |width: usize| wide.iter().filter(|row| row.len() == width).count();
        let (agreeing, width) = wide.iter().map(|row| (alike(row.len()), row.len())).max()?;
        // A single column of values such as “101 Elm St; Apt 2” is not a two-column table without a header.
        let is_within_values = width == 2 && rows[0].len() == 1 && grid::is_like_a_value(&wide[0][0]);
        (!is_within_values).then_some((agreeing, width))
    };
    let best = DELIMITERS.into_iter().filter_map(|delimiter| Some((agreement(delimiter)?, delimiter)));
    let unused =
        || DELIMITERS.into_iter().rfind(|&delimiter| head(text, delimiter).iter().all(|row| row.len() == 1));
    best.max_by_key(|&(agreement, _)| agreement)
        .map(|(_, delimiter)| delimiter)
        .or_else(unused)
        .unwrap_or(b',')
}

impl<'a> Table<'a> {
    fn parse(text: &'a str) -> Result<Self> {
        if text.trim_end_matches('\0').contains('\0') {
            bail!("it is not a text table");
        }
        let declared =
            text.strip_prefix("sep=").and_then(|rest| Some((*rest.as_bytes().first()?, rest.get(1..)?)));
        let (delimiter, body) = declared.unwrap_or_else(|| (likeliest_delimiter(text), text));
        Ok(Self { body, delimiter, heading: grid::heading(&head(body, delimiter))? })
    }

    /// Calls `visit` with each record's row number, cells and raw text.
    fn each_record(
        &self,
        mut visit: impl FnMut(usize, &StringRecord, &'a str) -> Result<()>,
    ) -> Result<Contents<'a>> {
        let mut totals = Vec::new();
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
            } else if grid::is_totals_row(record.iter())
                || grid::repeats_header(record.iter(), &self.heading.fields)
            {
                totals.push(Total { records_before: row, line });
            } else {
                visit(row, &record, line).at_row(row)?;
                row += 1;
            }
        }
        Ok(Contents { records: row, totals })
    }

    /// Returns whether every quoted cell is closed. A stray quote would swallow all rows up to the next quote.
    fn quotes_are_closed(&self, line: &str) -> bool {
        let mut quoted =
            self.cell_spans(line).into_iter().map(|span| &line[span]).filter(|cell| cell.starts_with('"'));
        quoted.all(|cell| cell.ends_with('"') && cell.matches('"').count() % 2 == 0)
    }

    /// Returns the byte range of each cell in a record's text, including its quotes.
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

    fn encode_cell(&self, value: &str, was_quoted: bool) -> String {
        if was_quoted || value.contains(['"', '\r', '\n', char::from(self.delimiter)]) {
            format!("\"{}\"", value.replace('"', "\"\""))
        } else {
            value.to_owned()
        }
    }
}

/// Returns a cell's value, or `None` if it is empty. Unwraps `="007"`, which Excel users write to keep leading zeros.
fn value_of(cell: &str) -> Option<&str> {
    let guarded = cell.strip_prefix("=\"").and_then(|rest| rest.strip_suffix('"'));
    Some(guarded.unwrap_or(cell)).filter(|value| !value.is_empty())
}

fn read(path: &Path, progress: &Progress) -> Result<Layer> {
    let file = TextFile::read(path)?;
    let table = Table::parse(&file.text)?;
    let width = table.heading.fields.len();
    let mut columns: Vec<ColumnBuilder> = (0..width).map(|_| ColumnBuilder::default()).collect();
    let mut short = Vec::new();
    let Contents { records, totals } = table.each_record(|row, record, _| {
        if !record.iter().skip(width).all(is_blank) {
            bail!("it has {} values but the header names {width}; a value with a “{}” in it needs quotation marks", record.len(), char::from(table.delimiter));
        }
        if record.len() < width {
            short.push(row);
        }
        limits::check_table(row + 1, width)?;
        for (field, column) in columns.iter_mut().enumerate() { column.push(record.get(field).and_then(value_of)); }
        progress.tick(row)
    })?;
    let mut layer = Layer::table(table.heading.fields, columns, records);
    layer.warnings = table.heading.warnings;
    layer.has_guessed_header = true;
    layer.warn_of_rows(&short, "there are fewer values than fields; the last fields were read as blank");
    if let Some(first) = totals.first() {
        let are = if totals.len() == 1 { "is" } else { "are" };
        layer.warnings.push(format!(
            "{} of totals or repeated headings {are} left out of the records, the first after row {}",
            count(totals.len(), "line"),
            first.records_before
        ));
    }
    file.describe(&mut layer);
    let mut layer = shape_column::adopt(layer);
    super::adopt_prj(&mut layer, path)?;
    Ok(layer)
}

impl Table<'_> {
    fn joined(&self, cells: &[String]) -> Result<String> {
        if cells.iter().all(|cell| is_blank(cell.trim_matches('"'))) {
            bail!("the edit would leave the row wholly blank, and it would vanish from the file");
        }
        if grid::is_totals_row(cells.iter().map(|cell| cell.trim_matches('"'))) {
            bail!("the edit would make the row look like a total, and it would no longer be read");
        }
        Ok(cells.join(&char::from(self.delimiter).to_string()))
    }

    fn patched(&self, line: &str, changes: &[CellChange]) -> Result<String> {
        let mut cells: Vec<String> =
            self.cell_spans(line).into_iter().map(|span| line[span].to_owned()).collect();
        for change in changes {
            cells.resize(cells.len().max(change.field + 1), String::new());
            let was_quoted = cells[change.field].starts_with('"');
            cells[change.field] = self.encode_cell(change.new.as_deref().unwrap_or_default(), was_quoted);
        }
        self.joined(&cells)
    }

    /// Returns the line for an inserted row, with the same cells quoted as in the neighboring line.
    fn new_line(&self, layer: &Layer, row: usize, neighbour: &str) -> Result<String> {
        let spans = self.cell_spans(neighbour);
        let is_quoted =
            |field: usize| spans.get(field).is_some_and(|span| neighbour[span.clone()].starts_with('"'));
        let cells = layer
            .columns
            .iter()
            .enumerate()
            .map(|(field, column)| self.encode_cell(column.text(row), is_quoted(field)));
        self.joined(&Vec::from_iter(cells)).at_row(row)
    }
}

/// Returns the line end that `text` starts with, or an empty string.
fn line_end_at(text: &str) -> &'static str {
    ["\r\n", "\r", "\n"].into_iter().find(|&end| text.starts_with(end)).unwrap_or_default()
}

/// Returns the splices that make every line end with the layer's `added` fields, after the others that it still has.
fn changing_fields(file: &TextFile, layer: &Layer, added: &[Field]) -> Result<Vec<Splice>> {
    let mut table = Table::parse(&file.text)?;
    let (kept, delimiter) = (layer.fields.len() - added.len(), char::from(table.delimiter).to_string());
    let mut splices = Vec::new();
    let mut change = |line: &str, spans: Vec<Range<usize>>| {
        let (span, kept_end) = (file.span_of(line), spans[kept.min(spans.len()) - 1].end);
        let mut ending = delimiter.repeat(kept.saturating_sub(spans.len()));
        for field in added {
            ending += &delimiter;
            ending += if splices.is_empty() { &field.name } else { "" };
        }
        splices.push((span.start + kept_end..span.end, ending));
    };
    // With no fields to know it by, the header is visited as the first record.
    (table.heading.skipped_rows, table.heading.fields) = (0, Vec::new());
    table.each_record(|_, _, line| {
        change(line, table.cell_spans(line));
        Ok(())
    })?;
    Ok(splices)
}

fn stage(save: &Save, staging: &mut Staging) -> Result<()> {
    let Save { dataset, layer, patch, .. } = *save;
    let mut file = TextFile::read(&dataset.path)?;
    if !patch.fields.is_empty() {
        file.splice(changing_fields(&file, layer, patch.fields.added_to(layer))?);
    }
    let table = Table::parse(&file.text)?;
    let line_end = line_end_of(&file.text);
    let mut places = patch.by_place();
    let mut splices: Vec<Splice> = Vec::new();
    let mut last_line = "";
    let Contents { records, totals } = table.each_record(|place, record, line| {
        last_line = line;
        let Some(changes) = places.remove(&place) else { return Ok(()) };
        for change in changes.guarded_cells() {
            change.expect_old(record.get(change.field).and_then(value_of))?;
        }
        let span = file.span_of(line);
        for &row in &changes.inserted_before {
            splices.push((span.start..span.start, table.new_line(layer, row, line)? + line_end));
        }
        if changes.deletion.is_some() {
            splices.push((span.start..span.end + line_end_at(&file.text[span.end..]).len(), String::new()));
        } else if !changes.cells.is_empty() {
            splices.push((span, table.patched(line, changes.cells)?));
        }
        Ok(())
    })?;
    patch.expect_records(layer.rows, records)?;
    if let Some(changes) = places.remove(&records) {
        let mut added = String::new();
        for &row in &changes.inserted_before {
            added += &(table.new_line(layer, row, last_line)? + line_end);
        }
        let body = file.text.trim_end_matches(['\x1a', '\0']);
        let last_is_deleted =
            splices.last().is_some_and(|(span, new)| span.end == body.len() && new.is_empty());
        let at = match totals.iter().find(|total| total.records_before == records) {
            Some(_) if records > 0 => {
                let end = file.span_of(last_line).end;
                end + line_end_at(&file.text[end..]).len()
            }
            Some(total) => file.span_of(total.line).start,
            None => body.len(),
        };
        if at == body.len() && !body.ends_with(['\r', '\n']) && !last_is_deleted {
            added.insert_str(0, line_end);
        }
        splices.push((at..at, added));
    }
    if totals.iter().any(|total| total.line.contains(|letter: char| letter.is_ascii_digit())) {
        staging.warnings.push(format!(
            "The totals in {} were left as they were, and may be out of date.",
            name_of(&dataset.path)
        ));
    }
    file.stage(&dataset.path, splices, staging)
}

/// Returns a whole layer as CSV that is safe to open in a spreadsheet.
pub fn report(layer: &Layer) -> Vec<u8> {
    let mut out = Vec::new();
    push_report_row(&mut out, layer.fields.iter().map(|field| &field.name));
    for row in 0..layer.rows {
        push_report_row(&mut out, layer.columns.iter().map(|column| column.text(row)));
    }
    out
}
