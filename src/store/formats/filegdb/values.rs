//! The attribute values of a geodatabase record, as text.

use std::fmt::Write;

use chrono::{DateTime, NaiveDateTime};

use super::schema::Storage;
use crate::data::layer::Encoding;
use crate::store::formats::bytes::{Cursor, hexadecimal};
use crate::support::error::{Error, Result, bail};

/// A run of bytes that follows its own length.
pub fn sized<'a>(cursor: &mut Cursor<'a>) -> Result<&'a [u8]> {
    let length = cursor.varuint()?;
    cursor.take(cursor.fitting(length, 1)?)
}

/// Times are days since the end of 1899.
fn time(cursor: &mut Cursor) -> Result<NaiveDateTime> {
    const DAYS_BEFORE_1970: f64 = 25_569.0;
    let days = cursor.f64()?;
    let time = DateTime::from_timestamp_millis(((days - DAYS_BEFORE_1970) * 86_400_000.0).round() as i64);
    time.map(|time| time.naive_utc()).ok_or_else(|| Error::new(format!("{days} is not a date")))
}

/// Text is borrowed from the record where it can be; other values are spelt into `scratch`.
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
