//! Writes and reads the change log, a CSV file of saved edits beside the data. Also writes the change list that
//! accompanies a GeoPackage copy of a geodatabase layer, or a download.

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Patch;
use super::formats::{APPLIED_ENDING, CHANGE_LIST_ENDING, CHANGE_LOG, Dataset, wkt};
use crate::data::layer::Shape;
use crate::data::schema::{Behavior, Role, Table};
use crate::support::csv_cells::{push_report_row, report_cell_text};
use crate::support::error::{Context, Result};
use crate::support::paths::{folder_of, name_of, with_suffix};

const LOG_COLUMNS: [&str; 9] =
    ["time", "layer", "feature", "field", "old", "new", "row", "file", "object_id"];
const LIST_COLUMNS: [&str; 6] = ["layer", "OBJECTID", "NGUID", "field", "old", "new"];
/// `SHAPE` and `ROW` go in the field column for a geometry change and for an inserted or deleted row.
const SHAPE: &str = "(shape)";
const ROW: &str = "(row)";
/// This goes in the feature column for a field that was added or removed.
const FIELD: &str = "(field)";
const REVERSED: &str = "reversed";

/// One change, as the text that is logged for it.
pub struct Line {
    pub row: usize,
    pub field: String,
    pub old: String,
    pub new: String,
}

/// Returns a list's lines with the old shape in place of "as drawn", so that the script can check which way a line runs
/// before it reverses it.
fn with_old_shapes(mut lines: Vec<Line>, table: &Table, patch: &Patch) -> Vec<Line> {
    for line in lines.iter_mut().filter(|line| line.field == SHAPE && line.new == REVERSED) {
        if let Ok(place) = patch.shapes.binary_search_by_key(&line.row, |change| change.row) {
            line.old = wkt::write(table.layer.shapes.kind, &patch.shapes[place].old);
        }
    }
    lines
}

/// Returns the log lines for a patch. An inserted or deleted row gets one line for the row itself, one for each value
/// and one for its shape.
pub fn lines(table: &Table, patch: &Patch) -> Vec<Line> {
    let layer = &table.layer;
    let mut lines = Vec::new();
    let mut add = |row: usize, field: &str, old: &str, new: &str| {
        if old != new {
            lines.push(Line { row, field: field.into(), old: old.into(), new: new.into() });
        }
    };
    let as_wkt = |shape: &Shape| match layer.coordinate_fields {
        Some(_) => String::new(),
        None => wkt::write(layer.shapes.kind, shape),
    };
    for change in &patch.cells {
        let [old, new] = [&change.old, &change.new].map(|value| value.as_deref().unwrap_or_default());
        add(change.row, table.field_name(change.field), old, new);
    }
    for change in &patch.shapes {
        if change.is_reversal() {
            add(change.row, SHAPE, "as drawn", REVERSED);
        } else {
            add(change.row, SHAPE, &as_wkt(&change.old), &as_wkt(&change.new));
        }
    }
    for deletion in &patch.deleted {
        add(deletion.row, ROW, "", "deleted");
        for cell in &deletion.cells {
            add(deletion.row, table.field_name(cell.field), cell.old.as_deref().unwrap_or_default(), "");
        }
        add(deletion.row, SHAPE, &as_wkt(&deletion.shape), "");
    }
    for &row in &patch.inserted {
        add(row, ROW, "", "added");
        for (field, column) in layer.fields.iter().zip(&layer.columns) {
            add(row, &field.name, "", column.text(row));
        }
        add(row, SHAPE, "", &as_wkt(&layer.shape(row)));
    }
    lines
}

/// Returns the feature's id. If no field has that role, it returns a label such as "SEGMENT_ID 4410" or "row 12".
pub fn feature_label(table: &Table, row: usize) -> String {
    let id = table.text(Role::Id, row).trim();
    if !id.is_empty() {
        return id.into();
    }
    for (field, column) in table.layer.columns.iter().enumerate() {
        let value = column.text(row).trim();
        if *table.behaviors.of(field) == Behavior::OwnId
            && !table.id.is_telephone()
            && !value.is_empty()
            && Some(field) != table.layer.object_id_field()
        {
            return format!("{} {value}", table.field_name(field));
        }
    }
    format!("row {}", table.layer.row_number(row))
}

/// CSV rows to append to the change log or to a change list.
#[derive(Clone, Serialize, Deserialize)]
pub struct Entries {
    pub file: PathBuf,
    text: String,
}

impl Entries {
    fn new<const N: usize>(file: PathBuf, rows: impl Iterator<Item = [String; N]>) -> Self {
        let mut text = Vec::new();
        for row in rows {
            push_report_row(&mut text, row);
        }
        Self { file, text: String::from_utf8_lossy(&text).into() }
    }

    /// Returns a patch's entries for the change log, and for the dataset's change list if it has one.
    pub(super) fn of(dataset: &Dataset, table: &Table, patch: &Patch) -> Vec<Self> {
        let time = chrono::Local::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, false);
        let layer = &table.layer;
        let object_id_field = layer.object_id_field();
        let logged = lines(table, patch).into_iter().map(|Line { row, field, old, new }| {
            let number = layer.row_number(row).to_string();
            [
                time.clone(),
                dataset.name.clone(),
                feature_label(table, row),
                field,
                old,
                new,
                number,
                name_of(&dataset.path),
                layer.object_id_in(object_id_field, row),
            ]
        });
        let dropped = patch.fields.dropped.iter().map(|name| (name, "removed"));
        let of_fields = dropped
            .chain(patch.fields.added_to(layer).iter().map(|field| (&field.name, "added")))
            .map(|(name, change)| {
                [&time, &dataset.name, FIELD, name, "", change, "", &name_of(&dataset.path), ""]
                    .map(String::from)
            });
        let mut entries = vec![Self::new(folder_of(&dataset.path).join(CHANGE_LOG), of_fields.chain(logged))];
        let list = change_list_of(&dataset.path);
        if list.exists() {
            let listed = with_old_shapes(lines(table, patch), table, patch).into_iter().map(
                |Line { row, field, old, new }| {
                    let object_id = layer.key(row).map_or(String::new(), |key| key.to_string());
                    [dataset.name.clone(), object_id, table.text(Role::Id, row).into(), field, old, new]
                },
            );
            entries.push(Self::new(list, listed));
        }
        entries
    }

    /// Opens or creates the file. A save calls this first, to find an unwritable log before it changes any data.
    /// A new file gets the permissions of `data`.
    pub(super) fn open(&self, data: Option<&Path>) -> Result<File> {
        let is_new = !self.file.exists();
        let file =
            OpenOptions::new().read(true).append(true).create(true).open(&self.file).in_file(&self.file)?;
        if let Some(data) = data
            && is_new
        {
            let _ = super::access::copy_access(data, &self.file);
        }
        Ok(file)
    }

    /// Opens the file and locks it, since another layer of the folder may be saved at the same moment.
    fn open_locked(&self) -> Result<File> {
        loop {
            let file = self.open(None)?;
            let _ = file.lock();
            // Whoever had the lock may have replaced the file.
            let held = file.try_clone().and_then(same_file::Handle::from_file);
            match (held, same_file::Handle::from_path(&self.file)) {
                (Ok(held), Ok(named)) if held != named => {}
                _ => return Ok(file),
            }
        }
    }

    /// Adds `object_id` to the header of an older log that lacks it. No entry changes. Returns the log if it is still
    /// the file that was given.
    fn upgrade_header(&self, file: File) -> Result<Option<File>> {
        let (mut reader, mut header) = (BufReader::new(&file), String::new());
        reader.read_line(&mut header).in_file(&self.file)?;
        let names = header.trim_end();
        if names.trim_start_matches('\u{feff}') != LOG_COLUMNS[..LOG_COLUMNS.len() - 1].join(",") {
            return Ok(Some(file));
        }
        let mut bytes =
            format!("{names},{}{}", LOG_COLUMNS[LOG_COLUMNS.len() - 1], &header[names.len()..]).into_bytes();
        reader.read_to_end(&mut bytes).in_file(&self.file)?;
        let replace = || super::atomic_save::replace_locked(&self.file, &bytes, &self.file);
        let mut replaced = replace();
        if replaced.is_err() && cfg!(windows) {
            // A network share or a FAT drive cannot replace a file that is open, even in this program.
            let length = file.metadata()?.len();
            drop(file);
            if std::fs::metadata(&self.file)?.len() == length {
                replaced = replace();
            }
        }
        replaced.in_file(&self.file).map(|()| None)
    }

    pub(super) fn append(&self) -> Result<()> {
        let mut file = self.open_locked()?;
        if name_of(&self.file) == CHANGE_LOG {
            // Append the entries even if the header could not be upgraded.
            file = match self.upgrade_header(file).inspect_err(|error| error.log()) {
                Ok(Some(unchanged)) => unchanged,
                Ok(None) | Err(_) => self.open_locked()?,
            };
        }
        let mut bytes = Vec::new();
        match file.metadata()?.len() {
            0 if name_of(&self.file) == CHANGE_LOG => push_report_row(&mut bytes, LOG_COLUMNS),
            0 => push_report_row(&mut bytes, LIST_COLUMNS),
            _ => {}
        }
        bytes.extend(self.text.bytes());
        file.write_all(&bytes).and_then(|()| file.sync_data()).in_file(&self.file)
    }

    /// Appends the entries unless the file already has them. An interrupted save may or may not have written them.
    pub(super) fn append_unless_there(&self) -> Result<()> {
        let name = name_of(&self.file);
        let held = std::fs::read(&self.file).unwrap_or_default();
        let is_there = memchr::memmem::rfind(&held, self.text.as_bytes()).is_some();
        if is_there || !(name == CHANGE_LOG || name.ends_with(CHANGE_LIST_ENDING)) {
            Ok(())
        } else {
            self.append()
        }
    }
}

/// Returns the path of a copy's change list: `roads.changes.csv` for `roads.gpkg`.
pub fn change_list_of(copy: &Path) -> PathBuf {
    with_suffix(&copy.with_extension(""), CHANGE_LIST_ENDING)
}

/// Returns the path of the file in which the script counts the lines of a copy's change list that it has applied.
pub(super) fn applied_file_of(copy: &Path) -> PathBuf {
    with_suffix(&copy.with_extension(""), APPLIED_ENDING)
}

/// Starts a copy's change list, with the script that applies it in ArcGIS.
pub(super) fn start_change_list(copy: &Path) -> Result<()> {
    Entries { file: change_list_of(copy), text: String::new() }.append()?;
    let script = with_suffix(&copy.with_extension(""), ".apply.py");
    super::atomic_save::write_atomically(&script, include_bytes!("../../assets/apply_changes.py"))
}

/// Returns the OBJECTID on each line of a copy's change list, and how many of the lines the script has applied.
pub(super) fn listed_changes(copy: &Path) -> Result<(Vec<String>, usize)> {
    let (list, mut ids) = (change_list_of(copy), Vec::new());
    if list.exists() {
        for record in csv::ReaderBuilder::new().flexible(true).from_path(&list).in_file(&list)?.byte_records()
        {
            ids.push(String::from_utf8_lossy(record.in_file(&list)?.get(1).unwrap_or_default()).into());
        }
    }
    let state: Option<serde_json::Value> =
        std::fs::read(applied_file_of(copy)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
    Ok((ids, state.and_then(|state| state["lines"].as_u64()).unwrap_or(0) as usize))
}

/// Returns the logged changes of one dataset, each as time, layer, feature, field, old value and new value.
pub fn read(dataset: &Dataset) -> Result<Vec<[String; 6]>> {
    let path = folder_of(&dataset.path).join(CHANGE_LOG);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let mut changes = Vec::new();
    for record in csv::ReaderBuilder::new().flexible(true).from_path(&path).in_file(&path)?.byte_records() {
        let record = record.in_file(&path)?;
        let cell = |index: usize| {
            report_cell_text(&String::from_utf8_lossy(record.get(index).unwrap_or_default())).to_owned()
        };
        if cell(1) == dataset.name && dataset.path.file_name().is_some_and(|name| *name == *cell(7)) {
            changes.push(std::array::from_fn(cell));
        }
    }
    Ok(changes)
}
