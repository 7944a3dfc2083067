//! Reads and writes dBASE tables. This file handles the header and the encoding of cells.
//!
//! The `dbase` crate is not used: it misaligns rows after a deleted one, and truncates numbers when it writes.

mod fields;
mod patch;
mod read;
mod write;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub(super) use fields::new_field;
pub(super) use patch::{live_records, stage};
pub(super) use read::read;
pub use write::{refuse_what_would_be_cut, table};

use super::bytes::Cursor;
use super::{AssignedByStore, Dataset, InPlace, Save, Store, has_extension, limits, with_siblings};
use crate::data::layer::{Encoding, Field, FieldKind, Layer, Width};
use crate::store::atomic_save::Staging;
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::thousands;

const DELETED: u8 = b'*';
const DESCRIPTOR_BYTES: usize = 32;
const END_OF_DESCRIPTORS: u8 = 0x0d;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        Ok(has_extension(path, &["dbf"]))
    }

    fn read(&self, dataset: &Dataset, most_rows: usize, progress: &Progress) -> Result<Layer> {
        Ok(read(&dataset.path, most_rows, progress)?.layer)
    }

    fn reads_samples(&self) -> bool {
        true
    }

    fn files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        with_siblings(&dataset.path, &["cpg", "prj"])
    }

    fn in_place(&self) -> InPlace {
        InPlace::Always
    }

    fn new_field(&self, _: &Dataset, layer: &Layer, wanted: Field) -> Result<Field> {
        new_field(layer, wanted)
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        stage(&save.dataset.path, save.layer, save.patch, staging).map(|()| Vec::new())
    }
}

/// A field's descriptor: its name, its type code and its byte range within a record.
struct FieldLayout {
    name: Vec<u8>,
    code: u8,
    bytes: Range<usize>,
    decimals: usize,
}

struct Header {
    records: usize,
    header_bytes: usize,
    record_bytes: usize,
    language: u8,
    slots: Vec<FieldLayout>,
}

impl Header {
    fn read(file: &mut File) -> Result<Self> {
        let mut bytes = Vec::new();
        file.take(u16::MAX.into()).read_to_end(&mut bytes)?;
        let mut cursor = Cursor::starting_at(&bytes, 4);
        let (records, header_bytes, record_bytes) =
            (cursor.u32()? as usize, cursor.u16()?.into(), cursor.u16()?.into());
        let language = cursor.take(20)?[17];
        let mut slots: Vec<FieldLayout> = Vec::new();
        while cursor.at + DESCRIPTOR_BYTES <= header_bytes
            && cursor.rest().first() != Some(&END_OF_DESCRIPTORS)
        {
            let descriptor: [u8; DESCRIPTOR_BYTES] = cursor.array()?;
            let name =
                descriptor[..11].split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii().to_vec();
            let start = slots.last().map_or(1, |slot| slot.bytes.end);
            slots.push(FieldLayout {
                name,
                code: descriptor[11],
                bytes: start..start + descriptor[16] as usize,
                decimals: descriptor[17].into(),
            });
        }
        if header_bytes < DESCRIPTOR_BYTES || slots.last().map_or(1, |slot| slot.bytes.end) > record_bytes {
            bail!("its fields do not fit its records; it is damaged, or is not a dBASE table");
        }
        let room = file.metadata()?.len().saturating_sub(header_bytes as u64) / record_bytes as u64;
        if records as u64 > room {
            bail!(
                "its header promises {} rows, but the file ends after {}; it is cut short",
                thousands(records),
                thousands(room as usize)
            );
        }
        limits::check_table(records, slots.len())?;
        Ok(Self { records, header_bytes, record_bytes, language, slots })
    }

    /// Returns the code page named by the header's language driver id.
    fn declared_encoding(&self) -> Option<Encoding> {
        Encoding::code_page(match self.language {
            0x01 | 0x09 | 0x0b | 0x0d | 0x0f | 0x11 | 0x15 | 0x18 | 0x19 | 0x1b => 437,
            0x02 | 0x0a | 0x0e | 0x10 | 0x12 | 0x14 | 0x16 | 0x1a | 0x1d | 0x25 | 0x37 => 850,
            0x03 | 0x57..=0x59 => 1252,
            0x04 => 10000,
            0x08 | 0x17 | 0x66 => 865,
            0x13 | 0x7b => 932,
            0x1c | 0x6c => 863,
            0x1f | 0x22 | 0x23 | 0x40 | 0x64 | 0x87 => 852,
            0x24 => 860,
            0x26 | 0x65 => 866,
            0x4d | 0x7a => 936,
            0x4e | 0x79 => 949,
            0x4f | 0x78 => 950,
            0x50 | 0x7c => 874,
            0xc8 => 1250,
            0xc9 => 1251,
            0xca => 1254,
            0xcb => 1253,
            0xcc => 1257,
            _ => return None,
        })
    }
}

impl FieldLayout {
    fn field(&self, encoding: Encoding) -> Field {
        let kind = match self.code {
            b'C' => FieldKind::Text,
            b'N' if self.decimals == 0 => FieldKind::Integer { bits: 64 },
            b'N' | b'F' => FieldKind::Real,
            b'D' => FieldKind::Date,
            b'L' => FieldKind::Boolean,
            _ => FieldKind::Opaque,
        };
        let width = Width::Padded { bytes: self.bytes.len(), decimals: self.decimals };
        Field { width, ..Field::new(encoding.decode(&self.name).0, kind) }
    }

    fn descriptor(&self) -> [u8; DESCRIPTOR_BYTES] {
        let mut descriptor = [0; DESCRIPTOR_BYTES];
        descriptor[..self.name.len()].copy_from_slice(&self.name);
        (descriptor[11], descriptor[16], descriptor[17]) =
            (self.code, self.bytes.len() as u8, self.decimals as u8);
        descriptor
    }

    /// Decodes a cell. Returns its value, and whether it had bytes that are invalid in the encoding.
    fn value<'a>(&self, raw: &'a [u8], encoding: Encoding) -> (Option<Cow<'a, str>>, bool) {
        if let (b'I', Some(&binary)) = (self.code, raw.first_chunk()) {
            return (Some(i32::from_le_bytes(binary).to_string().into()), false);
        }
        let raw = without_padding(raw);
        let raw = if self.code == b'C' { raw } else { raw.trim_ascii_start() };
        let text: Option<Cow<str>> = match (self.code, std::str::from_utf8(raw)) {
            (_, Ok("")) | (b'D', Ok("0" | "00000000")) => None,
            (b'N' | b'F', Ok(text)) if text.starts_with('*') => None,
            (b'N' | b'F', Ok(text))
                if text.bytes().all(|digit| digit.is_ascii_digit()) && !text.starts_with('0') =>
            {
                Some(text.into())
            }
            (b'N' | b'F', Ok(text)) => {
                let plain = text.parse::<i64>().map(|whole| whole.to_string());
                let plain =
                    plain.or_else(|_| text.replace(',', ".").parse::<f64>().map(|real| real.to_string()));
                Some(plain.map_or(text.into(), Cow::Owned))
            }
            (b'D', Ok(text)) if text.len() == 8 && text.is_ascii() => {
                Some(format!("{}-{}-{}", &text[..4], &text[4..6], &text[6..]).into())
            }
            (b'L', Ok("T" | "t" | "Y" | "y")) => Some("true".into()),
            (b'L', Ok("F" | "f" | "N" | "n")) => Some("false".into()),
            (b'L', _) => None,
            (_, Ok(text)) if encoding == Encoding::UTF_8 || text.is_ascii() => Some(text.into()),
            _ => {
                let (text, damaged) = encoding.decode(raw);
                return (Some(text), damaged);
            }
        };
        (text, false)
    }

    /// Encodes a value, padded to the field's width. Fails if it does not fit.
    fn spell(&self, value: Option<&str>, encoding: Encoding) -> Result<Vec<u8>> {
        let (width, text) = (self.bytes.len(), value.unwrap_or_default());
        let mut bytes = match (self.code, value) {
            (b'N' | b'F', Some(_)) => {
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                let decimals = self.decimals.min(width.saturating_sub(whole.len() + 1));
                let number = if decimals > 0 && text.parse::<f64>().is_ok() {
                    format!("{whole}.{fraction:0<decimals$}")
                } else {
                    text.into()
                };
                format!("{number:>width$}").into_bytes()
            }
            (b'I', _) if width == 4 => text.parse::<i32>().unwrap_or(0).to_le_bytes().into(),
            (b'D', _) => text.replace('-', "").into_bytes(),
            (b'L', Some(text)) => vec![if text == "true" { b'T' } else { b'F' }],
            _ => encoding.encode(text)?.into_owned(),
        };
        if bytes.len() > width {
            bail!("“{text}” does not fit the {width} bytes of {}", encoding.decode(&self.name).0);
        }
        bytes.resize(width, b' ');
        Ok(bytes)
    }
}

fn without_spaces(mut raw: &[u8]) -> &[u8] {
    while let Some(shorter) = raw.strip_suffix(&[b' '; 8]) {
        raw = shorter;
    }
    &raw[..raw.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)]
}

fn without_padding(raw: &[u8]) -> &[u8] {
    let raw = without_spaces(raw);
    memchr::memchr(0, raw).map_or(raw, |end| without_spaces(&raw[..end]))
}
