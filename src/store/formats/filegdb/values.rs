//! Converts the attribute values of a geodatabase record between their stored bytes and text.

use std::fmt::Write;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Timelike};

use super::schema::{Schema, Storage};
use crate::data::layer::Encoding;
use crate::store::formats::bytes::{Cursor, from_hexadecimal, hexadecimal, push_varuint};
use crate::support::error::{Error, Result, bail};

const DAYS_BEFORE_1970: f64 = 25_569.0;
const DAY_MS: f64 = 86_400_000.0;

/// Reads a varuint length, and returns that many following bytes.
pub fn sized<'a>(cursor: &mut Cursor<'a>) -> Result<&'a [u8]> {
    let length = cursor.varuint()?;
    cursor.take(cursor.fitting(length, 1)?)
}

/// Reads a date and time, which is stored as days since December 30, 1899.
fn time(cursor: &mut Cursor) -> Result<NaiveDateTime> {
    let days = cursor.f64()?;
    let time = DateTime::from_timestamp_millis(((days - DAYS_BEFORE_1970) * DAY_MS).round() as i64);
    time.map(|time| time.naive_utc()).ok_or_else(|| Error::new(format!("{days} is not a date")))
}

/// Reads one value as text. UTF-8 text is borrowed from the record, and other values are formatted into `scratch`.
pub fn read<'a, 'record: 'a>(
    cursor: &mut Cursor<'record>,
    storage: &Storage,
    scratch: &'a mut String,
) -> Result<Option<&'a str>> {
    const DATE_AND_TIME: &str = "%Y-%m-%dT%H:%M:%S%.f";
    scratch.clear();
    let _ = match storage {
        Storage::ObjectId | Storage::Shape(_) => return Ok(None),
        Storage::Text(encoding) if *encoding == Encoding::UTF_8 => {
            match std::str::from_utf8(sized(cursor)?) {
                Ok(text) => return Ok(Some(text)),
                Err(_) => bail!("some text is not valid UTF-8; the file is damaged"),
            }
        }
        Storage::Text(encoding) => scratch.write_str(&encoding.decode(sized(cursor)?).0),
        Storage::Int16 => scratch.write_str(itoa::Buffer::new().format(cursor.i16()?)),
        Storage::Int32 => scratch.write_str(itoa::Buffer::new().format(cursor.i32()?)),
        Storage::Int64 => scratch.write_str(itoa::Buffer::new().format(cursor.i64()?)),
        Storage::Float32 => write!(scratch, "{}", cursor.f32()?),
        Storage::Float64 => write!(scratch, "{}", cursor.f64()?),
        Storage::Bytes => scratch.write_str(&hexadecimal(sized(cursor)?)),
        Storage::Guid => {
            let (a, b, c) = (cursor.u32()?, cursor.u16()?, cursor.u16()?);
            write!(
                scratch,
                "{{{a:08X}-{b:04X}-{c:04X}-{}-{}}}",
                hexadecimal(cursor.take(2)?),
                hexadecimal(cursor.take(6)?)
            )
        }
        Storage::DateTime => write!(scratch, "{}", time(cursor)?.format(DATE_AND_TIME)),
        Storage::Date => write!(scratch, "{}", time(cursor)?.date()),
        Storage::Time => write!(scratch, "{}", time(cursor)?.time()),
        Storage::DateTimeWithOffset => {
            let (local, minutes) = (time(cursor)?, cursor.i16()?);
            let (sign, minutes) = (if minutes < 0 { '-' } else { '+' }, minutes.unsigned_abs());
            write!(scratch, "{}{sign}{:02}:{:02}", local.format(DATE_AND_TIME), minutes / 60, minutes % 60)
        }
    };
    Ok(Some(scratch))
}

/// Returns a stored value as text.
pub fn text_of(stored: &[u8], storage: &Storage) -> Result<Option<String>> {
    Ok(read(&mut Cursor::new(stored), storage, &mut String::new())?.map(String::from))
}

/// Returns `bytes` prefixed with their varuint length.
pub fn with_size(bytes: &[u8]) -> Vec<u8> {
    let mut stored = Vec::with_capacity(bytes.len() + 2);
    push_varuint(&mut stored, bytes.len() as u64);
    stored.extend(bytes);
    stored
}

fn days(time: NaiveDateTime) -> Vec<u8> {
    (time.and_utc().timestamp_millis() as f64 / 1000.0 / 3600.0 / 24.0 + DAYS_BEFORE_1970)
        .to_le_bytes()
        .into()
}

/// Encodes a value for a record. `text` must be in the form that `read` returns.
pub fn stored(text: &str, storage: &Storage) -> Result<Vec<u8>> {
    let encode = || -> Option<Vec<u8>> {
        Some(match storage {
            Storage::ObjectId | Storage::Shape(_) => return None,
            Storage::Text(encoding) => with_size(&encoding.encode(text).ok()?),
            Storage::Int16 => text.parse::<i16>().ok()?.to_le_bytes().into(),
            Storage::Int32 => text.parse::<i32>().ok()?.to_le_bytes().into(),
            Storage::Int64 => text.parse::<i64>().ok()?.to_le_bytes().into(),
            Storage::Float32 => text.parse::<f32>().ok()?.to_le_bytes().into(),
            Storage::Float64 => text.parse::<f64>().ok()?.to_le_bytes().into(),
            Storage::Bytes => with_size(&from_hexadecimal(text)),
            Storage::Guid => uuid::Uuid::try_parse(text).ok()?.to_bytes_le().into(),
            Storage::DateTime => days(text.parse().ok()?),
            Storage::Date => days(text.parse::<NaiveDate>().ok()?.and_time(NaiveTime::MIN)),
            Storage::Time => {
                let time: NaiveTime = text.parse().ok()?;
                let elapsed_ms =
                    f64::from(time.num_seconds_from_midnight()) * 1e3 + f64::from(time.nanosecond()) / 1e6;
                (elapsed_ms / DAY_MS).to_le_bytes().into()
            }
            Storage::DateTimeWithOffset => {
                let time = DateTime::parse_from_rfc3339(text).ok()?;
                let minutes = (time.offset().local_minus_utc() / 60) as i16;
                [days(time.naive_local()), minutes.to_le_bytes().into()].concat()
            }
        })
    };
    encode().ok_or_else(|| Error::new(format!("“{text}” is not a value that the field can hold")))
}

/// Splits a record into the stored value of each column, with `None` for a null.
pub fn split<'a>(record: &'a [u8], schema: &Schema) -> Result<Vec<Option<&'a [u8]>>> {
    let mut cursor = Cursor::new(record);
    let null_bits = cursor.take(schema.nullable_columns.div_ceil(8))?;
    let (mut nullable_seen, mut values) = (0, Vec::with_capacity(schema.columns.len()));
    for column in &schema.columns {
        let is_null = column.nullable && null_bits[nullable_seen / 8] >> (nullable_seen % 8) & 1 == 1;
        nullable_seen += usize::from(column.nullable);
        let start = cursor.at;
        match column.storage {
            _ if is_null => &[],
            Storage::ObjectId => &[],
            Storage::Text(_) | Storage::Bytes | Storage::Shape(_) => sized(&mut cursor)?,
            Storage::Int16 => cursor.take(2)?,
            Storage::Int32 | Storage::Float32 => cursor.take(4)?,
            Storage::Int64 | Storage::Float64 | Storage::DateTime | Storage::Date | Storage::Time => {
                cursor.take(8)?
            }
            Storage::DateTimeWithOffset => cursor.take(10)?,
            Storage::Guid => cursor.take(16)?,
        };
        values.push((cursor.at > start).then(|| &record[start..cursor.at]));
    }
    Ok(values)
}

/// Builds a record from stored values. This is the inverse of `split`.
pub fn join(values: &[Option<Vec<u8>>], schema: &Schema) -> Result<Vec<u8>> {
    let mut record = vec![0xff; schema.nullable_columns.div_ceil(8)];
    let mut nullable_seen = 0;
    for (column, value) in schema.columns.iter().zip(values) {
        match value {
            Some(value) => record.extend(value),
            None if column.nullable || matches!(column.storage, Storage::ObjectId) => {}
            None => bail!("{} cannot be left empty", column.name),
        }
        if column.nullable {
            record[nullable_seen / 8] ^= u8::from(value.is_some()) << (nullable_seen % 8);
            nullable_seen += 1;
        }
    }
    Ok(record)
}
