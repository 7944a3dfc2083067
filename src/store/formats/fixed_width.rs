//! Reads and patches ALI extracts in the NENA 2 fixed-width layout. Only the fields in `LAYOUT` are read, so
//! subscribers' names and telephone numbers never enter a layer.

use std::ops::Range;
use std::path::Path;

use super::text::{TextFile, head_of};
use super::{AssignedByStore, Dataset, InPlace, Save, Store, changed_outside, has_extension};
use crate::data::layer::{ColumnBuilder, Field, FieldKind, Layer, Width};
use crate::store::Patch;
use crate::store::atomic_save::Staging;
use crate::support::error::{Context, Error, Result};
use crate::support::progress::Progress;

/// Each field's first and last column, counting from 1.
const LAYOUT: [(&str, usize, usize); 10] = [
    ("HouseNumber", 12, 21),
    ("HouseSuffix", 22, 25),
    ("PreDir", 26, 27),
    ("StreetName", 28, 87),
    ("StreetType", 88, 91),
    ("PostDir", 92, 93),
    ("Community", 94, 125),
    ("State", 126, 127),
    ("ClassOfService", 220, 220),
    ("ESN", 226, 230),
];
const COMMUNITY_COLUMN: usize = 94;
const UNBROKEN_RECORD_BYTES: usize = 512;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, is_chosen: bool) -> Result<bool> {
        let may_be = has_extension(path, &["txt", "dat", "ali"])
            || (is_chosen && !has_extension(path, &["csv", "tsv", "tab"]));
        Ok(may_be && recognise(&head_of(path)?))
    }

    fn read(&self, dataset: &Dataset, _: usize, _: &Progress) -> Result<Layer> {
        read(&dataset.path)
    }

    fn in_place(&self) -> InPlace {
        InPlace::Never("An ALI extract is never written to. Edits are saved as a corrected copy.")
    }

    fn patches_copies(&self) -> bool {
        true
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        stage(&save.dataset.path, save.patch, staging).map(|()| Vec::new())
    }
}

/// Returns whether a line starts as a record does, with a function code and a ten-digit telephone number.
fn opens_like_a_record(line: &str) -> bool {
    line.as_bytes().get(1..11).is_some_and(|digits| digits.iter().all(u8::is_ascii_digit))
}

fn records(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = if text.trim_end().contains(['\r', '\n']) || !text.is_ascii() {
        text.split(['\r', '\n']).collect()
    } else {
        (0..text.len())
            .step_by(UNBROKEN_RECORD_BYTES)
            .map(|at| &text[at..text.len().min(at + UNBROKEN_RECORD_BYTES)])
            .collect()
    };
    let is_header_or_trailer = |line: &str| line.starts_with("UHL") || line.starts_with("UTL");
    lines.retain(|line| !super::grid::is_blank(line) && !is_header_or_trailer(line));
    lines
}

fn recognise(head: &str) -> bool {
    records(head).first().is_some_and(|line| {
        let undivided = line.chars().take(27).all(|letter| !",;\t|".contains(letter));
        line.len() > COMMUNITY_COLUMN
            && undivided
            && line.contains("   ")
            && (opens_like_a_record(line) || line.len() >= 230)
    })
}

/// Returns the byte range of a field in a line, clipped to the line's length.
fn slot(line: &str, field: usize) -> Range<usize> {
    let byte_of = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
    byte_of(LAYOUT[field].1 - 1)..byte_of(LAYOUT[field].2)
}

fn value(line: &str, field: usize) -> Option<&str> {
    Some(line[slot(line, field)].trim()).filter(|value| !value.is_empty())
}

fn read(path: &Path) -> Result<Layer> {
    let file = TextFile::read(path)?;
    let lines = records(&file.text);
    if let Some(row) = lines.iter().position(|line| line.chars().count() < COMMUNITY_COLUMN) {
        return Err(Error::new("the record ends before its community, so it is not in the NENA 2 layout"))
            .at_row(row);
    }
    let fields = LAYOUT.map(|(name, first, last)| Field {
        width: Width::Padded { bytes: last + 1 - first, decimals: 0 },
        ..Field::new(name, FieldKind::Text)
    });
    let columns = (0..LAYOUT.len()).map(|field| {
        let mut column = ColumnBuilder::default();
        for line in lines.iter() {
            column.push(value(line, field));
        }
        column
    });
    let mut layer = Layer::table(fields.into(), columns.collect(), lines.len());
    file.describe(&mut layer);
    Ok(layer)
}

fn stage(path: &Path, patch: &Patch, staging: &mut Staging) -> Result<()> {
    let file = TextFile::read(path)?;
    let lines = records(&file.text);
    let mut splices = Vec::new();
    for changes in patch.cells_by_row() {
        let old = *lines.get(changes[0].row).ok_or_else(changed_outside)?;
        let mut line = old.to_owned();
        for change in changes {
            change.expect_old(value(old, change.field))?;
            let (_, first, last) = LAYOUT[change.field];
            line = format!("{line:last$}");
            let width = last + 1 - first;
            line.replace_range(
                slot(&line, change.field),
                &format!("{:width$}", change.new.as_deref().unwrap_or_default()),
            );
        }
        splices.push((file.span_of(old), line));
    }
    file.stage(path, splices, staging)
}
