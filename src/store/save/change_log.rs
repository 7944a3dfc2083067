//! The log of saved changes beside the data, and the change list that goes with a geodatabase's copy.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::data::schema::{Role, Table};
use crate::store::formats::{CHANGE_LIST_ENDING, CHANGE_LOG, Dataset, Patch};
use crate::support::csv_cells::{push_report_row, report_cell_text};
use crate::support::error::{Context, Result};
use crate::support::paths::{folder_of, with_suffix};

const LOG_COLUMNS: [&str; 8] = ["time", "layer", "feature", "field", "old", "new", "row", "file"];
const LIST_COLUMNS: [&str; 6] = ["layer", "OBJECTID", "NGUID", "field", "old", "new"];

/// A row, a field, and its old and new values in words.
pub type Line = (usize, [String; 3]);

pub fn lines(table: &Table, patch: &Patch) -> Vec<Line> {
    const SHAPE: &str = "(shape)";
    let cells = patch.cells.iter().map(|change| {
        let [old, new] = [&change.old, &change.new].map(|value| {
            if table.is_private(change.field) {
                "(withheld)".into()
            } else {
                value.clone().unwrap_or_default()
            }
        });
        (change.row, [table.field_name(change.field).into(), old, new])
    });
    let reversed = patch.reversed.iter().map(|&row| (row, [SHAPE, "as drawn", "reversed"].map(String::from)));
    let moved = patch.moved.iter().map(|moved| {
        (
            moved.row,
            [
                SHAPE.into(),
                format!("POINT ({} {})", moved.old[0], moved.old[1]),
                format!("POINT ({} {})", moved.new[0], moved.new[1]),
            ],
        )
    });
    cells.chain(reversed).chain(moved).collect()
}

/// The feature's id, or its row where it has none.
pub fn feature_label(table: &Table, row: usize) -> String {
    Some(table.text(Role::Id, row).trim())
        .filter(|id| !id.is_empty())
        .map_or_else(|| format!("row {}", row + 1), String::from)
}

fn append_rows<const N: usize>(
    path: &Path,
    header: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> Result<()> {
    let mut file = std::fs::OpenOptions::new().append(true).create(true).open(path).in_file(path)?;
    let mut out = Vec::new();
    if file.metadata()?.len() == 0 {
        push_report_row(&mut out, header);
    }
    rows.for_each(|row| push_report_row(&mut out, row));
    file.write_all(&out).in_file(path)
}

pub fn change_list_of(copy: &Path) -> PathBuf {
    with_suffix(&copy.with_extension(""), CHANGE_LIST_ENDING)
}

pub(super) fn start_change_list(copy: &Path) -> Result<()> {
    append_rows(&change_list_of(copy), LIST_COLUMNS, std::iter::empty())
}

/// Returns what could not be written. The data are saved by now, so that is a warning.
pub(super) fn append(dataset: &Dataset, table: &Table, patch: &Patch) -> Vec<String> {
    let time = chrono::Local::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, false);
    let file = dataset.path.file_name().unwrap_or_default().to_string_lossy();
    let name = || table.layer.name.clone();
    let logged = lines(table, patch).into_iter().map(|(row, [field, old, new])| {
        [
            time.clone(),
            name(),
            feature_label(table, row),
            field,
            old,
            new,
            (row + 1).to_string(),
            file.to_string(),
        ]
    });
    let mut outcomes = vec![append_rows(&folder_of(&dataset.path).join(CHANGE_LOG), LOG_COLUMNS, logged)];
    let list = change_list_of(&dataset.path);
    if list.exists() {
        let object_id = |row: usize| table.layer.keys.get(row).map_or(String::new(), i64::to_string);
        let listed = lines(table, patch).into_iter().map(|(row, [field, old, new])| {
            [name(), object_id(row), table.text(Role::Id, row).into(), field, old, new]
        });
        outcomes.push(append_rows(&list, LIST_COLUMNS, listed));
    }
    outcomes
        .into_iter()
        .filter_map(|outcome| Some(format!("The edits were saved, but not logged: {}", outcome.err()?)))
        .collect()
}

/// The logged changes of one dataset: time, layer, feature, field, old and new.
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
