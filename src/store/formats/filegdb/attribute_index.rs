//! Rebuilds attribute indexes. Each .atx file lists a table's rows sorted by one field, and the .gdbindexes file
//! lists the indexes.

use rayon::slice::ParallelSliceMut;

use super::rules::ADVICE;
use super::schema::{Schema, Storage, utf16};
use super::tree::{self, KeyKind};
use super::values;
use crate::data::layer::Width;
use crate::store::formats::bytes::Cursor;
use crate::support::error::{Result, bail};

/// The most UTF-16 code units of a text value that an index key holds.
const MOST_LETTERS: usize = 80;

/// One index, as the .gdbindexes file describes it.
pub struct Listed {
    pub name: String,
    /// The positions in the schema of the indexed columns.
    pub columns: Vec<usize>,
    is_lower_case: bool,
}

/// Parses a .gdbindexes file.
pub fn listed(bytes: &[u8], schema: &Schema) -> Result<Vec<Listed>> {
    let mut cursor = Cursor::new(bytes);
    let text_then = |cursor: &mut Cursor, other_bytes: usize| -> Result<String> {
        let letters = cursor.count(2)?;
        let text = utf16(cursor, 2 * letters)?;
        cursor.take(other_bytes).map(|_| text)
    };
    let mut all = Vec::new();
    for _ in 0..cursor.count(22)? {
        let (name, expression) = (text_then(&mut cursor, 12)?, text_then(&mut cursor, 2)?.to_uppercase());
        let names = expression.split(['(', ')', ',', ';', ' ']);
        let columns = names.filter_map(|name| schema.column_named(name)).collect();
        all.push(Listed { name, columns, is_lower_case: expression.starts_with("LOWER(") });
    }
    Ok(all)
}

/// A sort key. All keys of one index are of the same variant.
#[derive(PartialEq, PartialOrd)]
enum Key {
    Integer(i64),
    Real(f64),
    Letters(Letters),
}

/// UTF-16 text without trailing spaces. It sorts as it is stored, padded with spaces, so "Elm" comes after "Elm" with a
/// line break.
#[derive(PartialEq)]
struct Letters(Box<[u16]>);

impl Letters {
    fn padded(&self, length: usize) -> impl Iterator<Item = u16> {
        self.0.iter().copied().chain(std::iter::repeat(b' '.into())).take(length)
    }
}

impl PartialOrd for Letters {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        let length = self.0.len().max(other.0.len());
        Some(self.padded(length).cmp(other.padded(length)))
    }
}

/// Gathers the keys of one index.
pub struct Builder<'a> {
    pub listed: &'a Listed,
    column: &'a super::schema::Column,
    entries: Vec<(Key, u32)>,
}

impl<'a> Builder<'a> {
    pub fn new(listed: &'a Listed, schema: &'a Schema) -> Result<Self> {
        match listed.columns[..] {
            [place] => Ok(Self { listed, column: &schema.columns[place], entries: Vec::new() }),
            _ => bail!(
                "only ArcGIS can keep the index {}, which is of several fields, true to these edits; {ADVICE}",
                listed.name
            ),
        }
    }

    /// Adds the key of one record, given its stored values. Nulls are not indexed.
    pub fn add(&mut self, id: u32, record: &[Option<&[u8]>]) -> Result<()> {
        const DAY_MINUTES: f64 = 1440.0;
        let Some(stored) = record[self.listed.columns[0]] else { return Ok(()) };
        let mut cursor = Cursor::new(stored);
        let key = match &self.column.storage {
            Storage::Int16 => Key::Integer(cursor.i16()?.into()),
            Storage::Int32 => Key::Integer(cursor.i32()?.into()),
            Storage::Int64 => Key::Integer(cursor.i64()?),
            Storage::Float32 => Key::Real(cursor.f32()?.into()),
            Storage::Float64 | Storage::DateTime | Storage::Date | Storage::Time => Key::Real(cursor.f64()?),
            Storage::DateTimeWithOffset => Key::Real(cursor.f64()? - f64::from(cursor.i16()?) / DAY_MINUTES),
            storage @ (Storage::Text(_) | Storage::Guid) => {
                let mut text = values::text_of(stored, storage)?.unwrap_or_default();
                if self.listed.is_lower_case {
                    text.make_ascii_lowercase();
                }
                Key::Letters(Letters(text.trim_end_matches(' ').encode_utf16().take(MOST_LETTERS).collect()))
            }
            Storage::ObjectId | Storage::Bytes | Storage::Shape(_) => return Ok(()),
        };
        if !matches!(key, Key::Real(number) if number.is_nan()) {
            self.entries.push((key, id));
        }
        Ok(())
    }

    /// Sorts the keys, and returns the bytes of the .atx file.
    pub fn finish(mut self) -> Vec<u8> {
        self.entries.par_sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
        let letters = match self.column.field.as_ref().map(|field| field.width) {
            Some(Width::Characters(letters)) => letters.min(MOST_LETTERS),
            _ => MOST_LETTERS,
        };
        let (kind, key_bytes) = match self.column.storage {
            Storage::Int16 => (KeyKind::Integer, 2),
            Storage::Int32 => (KeyKind::Integer, 4),
            Storage::Int64 => (KeyKind::Integer, 8),
            Storage::Float32 => (KeyKind::Real, 4),
            Storage::Guid => (KeyKind::Guid, 38),
            Storage::Text(_) => (KeyKind::Text, 2 * letters),
            _ => (KeyKind::Real, 8),
        };
        let ids: Vec<u32> = self.entries.iter().map(|&(_, id)| id).collect();
        tree::write(&ids, kind, key_bytes, |place, bytes| match (&self.entries[place].0, kind) {
            (Key::Integer(number), _) => bytes.extend(&number.to_le_bytes()[..key_bytes]),
            (Key::Real(number), _) if key_bytes == 4 => bytes.extend((*number as f32).to_le_bytes()),
            (Key::Real(number), _) => bytes.extend(number.to_le_bytes()),
            (Key::Letters(text), KeyKind::Guid) => {
                bytes.extend(text.padded(key_bytes).map(|letter| letter as u8))
            }
            (Key::Letters(text), _) => bytes.extend(text.padded(letters).flat_map(u16::to_le_bytes)),
        })
    }
}
