//! dBASE tables: a column reader, a cell patcher and a plain writer.
//!
//! The `dbase` crate loses its place after a deleted row and cuts numbers when it writes.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::bytes::Cursor;
use super::{Patch, changed_outside, limits, sibling};
use crate::error::{Context, Result, bail};
use crate::layer::{ColumnBuilder, Encoding, Field, FieldKind, Layer, Width};
use crate::progress::Progress;
use crate::staging::Staging;
use crate::wording::thousands;

const DELETED: u8 = b'*';
const DESCRIPTOR_BYTES: usize = 32;
const END_OF_DESCRIPTORS: u8 = 0x0d;

pub(super) struct Table {
    /// Its `keys` are the rows' record numbers, if any record is deleted.
    pub layer: Layer,
    /// Deleted ones included.
    pub records: usize,
}

struct Slot {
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
    slots: Vec<Slot>,
}

impl Header {
    fn read(file: &mut File) -> Result<Self> {
        let mut bytes = Vec::new();
        file.take(u16::MAX.into()).read_to_end(&mut bytes)?;
        let mut cursor = Cursor::starting_at(&bytes, 4);
        let (records, header_bytes, record_bytes) =
            (cursor.u32()? as usize, cursor.u16()?.into(), cursor.u16()?.into());
        let language = cursor.take(20)?[17];
        let mut slots: Vec<Slot> = Vec::new();
        while cursor.at + DESCRIPTOR_BYTES <= header_bytes
            && cursor.rest().first() != Some(&END_OF_DESCRIPTORS)
        {
            let descriptor: [u8; DESCRIPTOR_BYTES] = cursor.array()?;
            let name =
                descriptor[..11].split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii().to_vec();
            let start = slots.last().map_or(1, |slot| slot.bytes.end);
            slots.push(Slot {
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

impl Slot {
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

    /// The cell's value, and whether it was invalid in the encoding.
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
    raw.iter().position(|&byte| byte == 0).map_or(raw, |end| without_spaces(&raw[..end]))
}

pub(super) fn read(path: &Path, most_rows: usize, progress: &Progress) -> Result<Table> {
    let mut file = File::open(path)?;
    let header = Header::read(&mut file)?;
    let mut warnings = Vec::new();
    let named =
        sibling(path, "cpg").map(|cpg| std::fs::read(&cpg).in_file(&cpg)).transpose()?.and_then(|label| {
            let label = String::from_utf8_lossy(&label);
            let encoding = Encoding::named(&label);
            warnings.extend(
                encoding
                    .is_none()
                    .then(|| format!("the encoding “{}” in its .cpg is not known", label.trim())),
            );
            encoding
        });
    let declared = named.or_else(|| header.declared_encoding());
    let (mut layer, mut damaged) =
        read_columns(&mut file, &header, declared.unwrap_or_default(), most_rows, progress)?;
    let names_are_utf8 = header.slots.iter().all(|slot| std::str::from_utf8(&slot.name).is_ok());
    if declared.is_none() && !(damaged.is_empty() && names_are_utf8) {
        (layer, damaged) = read_columns(&mut file, &header, Encoding::WINDOWS_1252, most_rows, progress)?;
        warnings.push("it names no encoding and is not UTF-8, so it was read as Windows-1252".into());
    }
    layer.warnings = warnings;
    layer.warn_of_rows(
        &damaged,
        &format!("some text is not valid {}, and shows with a “\u{fffd}”", layer.encoding.name()),
    );
    super::adopt_prj(&mut layer, path)?;
    Ok(Table { layer, records: header.records })
}

/// Consecutive records, with what makes their cells quick to read.
struct Block<'a> {
    bytes: &'a [u8],
    record_bytes: usize,
    encoding: Encoding,
    /// The bytes as text, if they are plain ASCII.
    plain: Option<&'a str>,
    /// For each byte of a record, 0 if it is the same in all of them.
    varying: Vec<u8>,
}

impl<'a> Block<'a> {
    fn of(bytes: &'a [u8], record_bytes: usize, encoding: Encoding) -> Self {
        let mut varying = vec![0; record_bytes];
        for record in bytes.chunks_exact(record_bytes) {
            varying
                .iter_mut()
                .zip(record.iter().zip(bytes))
                .for_each(|(bits, (own, first))| *bits |= own ^ first);
        }
        let plain = std::str::from_utf8(bytes)
            .ok()
            .filter(|text| text.is_ascii() && memchr::memchr(0, bytes).is_none());
        Self { bytes, record_bytes, encoding, plain, varying }
    }

    /// Adds to `damaged` the rows whose text is invalid in the encoding.
    fn read(&self, slot: &Slot, column: &mut ColumnBuilder, damaged: &mut Vec<usize>) {
        // Most fields of a NENA layer hold one value for thousands of rows.
        let is_constant =
            self.varying[0] == 0 && self.varying[slot.bytes.clone()].iter().all(|&bits| bits == 0);
        let starts = (0..self.bytes.len()).step_by(self.record_bytes);
        for start in starts.filter(|&start| self.bytes[start] != DELETED) {
            let cell = start + slot.bytes.start..start + slot.bytes.end;
            let (value, invalid) = match self.plain.filter(|_| slot.code == b'C') {
                Some(text) => {
                    let text = &text[cell];
                    (
                        Some(text[..without_spaces(text.as_bytes()).len()].into())
                            .filter(|text: &Cow<str>| !text.is_empty()),
                        false,
                    )
                }
                None => slot.value(&self.bytes[cell], self.encoding),
            };
            damaged.extend(invalid.then(|| column.rows()));
            column.push(value.as_deref());
            if is_constant && !invalid {
                return column.repeat(self.bytes.len() / self.record_bytes - 1);
            }
        }
    }
}

/// Returns the layer, and the rows with text that is invalid in the encoding.
fn read_columns(
    file: &mut File,
    header: &Header,
    encoding: Encoding,
    most_rows: usize,
    progress: &Progress,
) -> Result<(Layer, Vec<usize>)> {
    // A block that stays in the processor's cache while each column takes its cells.
    const BLOCK_BYTES: usize = 512 << 10;
    let (size, records) = (header.record_bytes, header.records.min(most_rows));
    let mut columns: Vec<(ColumnBuilder, Vec<usize>)> =
        header.slots.iter().map(|_| Default::default()).collect();
    let mut kept: Vec<i64> = Vec::with_capacity(records);
    let mut block = Vec::new();
    file.seek(SeekFrom::Start(header.header_bytes as u64))?;
    for first in (0..records).step_by(BLOCK_BYTES / size) {
        block.resize((BLOCK_BYTES / size).min(records - first) * size, 0);
        file.read_exact(&mut block)?;
        let live = block.chunks_exact(size).zip(first as i64..).filter(|(record, _)| record[0] != DELETED);
        kept.extend(live.map(|(_, number)| number));
        let block = Block::of(&block, size, encoding);
        columns
            .par_iter_mut()
            .zip(&header.slots)
            .for_each(|((column, damaged), slot)| block.read(slot, column, damaged));
        progress.advance(0)?;
    }
    let (columns, damaged): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
    let mut damaged = damaged.concat();
    damaged.sort_unstable();
    damaged.dedup();
    let mut layer =
        Layer::table(header.slots.iter().map(|slot| slot.field(encoding)).collect(), columns, kept.len());
    layer.encoding = encoding;
    if kept.len() < records {
        layer.keys = kept.into();
    }
    Ok((layer, damaged))
}

/// The record that holds a row. They differ after a deleted record.
pub(super) fn record_of(layer: &Layer, row: usize) -> usize {
    layer.keys.get(row).map_or(row, |&record| record as usize)
}

pub(super) fn stage(path: &Path, layer: &Layer, patch: &Patch, staging: &mut Staging) -> Result<()> {
    let mut file = staging.copy(path)?;
    let header = Header::read(&mut file)?;
    let mut record = vec![0; header.record_bytes];
    for changes in patch.cells.chunk_by(|a, b| a.row == b.row) {
        let start = SeekFrom::Start(
            header.header_bytes as u64 + record_of(layer, changes[0].row) as u64 * record.len() as u64,
        );
        file.seek(start)?;
        file.read_exact(&mut record)?;
        for change in changes {
            let slot = header
                .slots
                .get(change.field)
                .filter(|_| record[0] != DELETED)
                .ok_or_else(changed_outside)?;
            change.expect_old(slot.value(&record[slot.bytes.clone()], layer.encoding).0.as_deref())?;
            record[slot.bytes.clone()]
                .copy_from_slice(&slot.spell(change.new.as_deref(), layer.encoding).at_row(change.row)?);
        }
        file.seek(start)?;
        file.write_all(&record)?;
    }
    // Other programs rebuild a missing attribute index, but would trust a stale one.
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let of_fields =
        layer.fields.iter().map(|field| path.with_file_name(format!("{stem}.{}.atx", field.name)));
    let of_table = ["idm", "ind", "ain", "aih", "ixs", "mxs", "atx"]
        .into_iter()
        .filter_map(|extension| sibling(path, extension));
    of_fields.filter(|index| index.is_file()).chain(of_table).for_each(|index| staging.remove(index));
    Ok(())
}

/// The layer as a UTF-8 table. Text beyond the format's 254 bytes ends in an ellipsis.
pub(super) fn table(layer: &Layer) -> Result<Vec<u8>> {
    const TEXT_BYTES: usize = 254;
    let mut slots: Vec<Slot> = Vec::new();
    for (field, column) in layer.fields.iter().zip(&layer.columns) {
        let widest = column.dictionary().values().map(str::len).max().unwrap_or(0);
        let (code, width, decimals) = match field.kind {
            FieldKind::Integer { .. } => (b'N', widest.max(9), 0),
            FieldKind::Real => (b'N', 19, 7),
            _ => (b'C', widest.clamp(1, TEXT_BYTES), 0),
        };
        let start = slots.last().map_or(1, |slot| slot.bytes.end);
        slots.push(Slot {
            name: field.name.bytes().take(10).collect(),
            code,
            bytes: start..start + width,
            decimals,
        });
    }
    let mut out = vec![3, 100, 1, 1];
    out.extend((layer.rows as u32).to_le_bytes());
    out.extend((((slots.len() + 1) * DESCRIPTOR_BYTES + 1) as u16).to_le_bytes());
    out.extend((slots.last().map_or(1, |slot| slot.bytes.end) as u16).to_le_bytes());
    out.resize(DESCRIPTOR_BYTES, 0);
    for slot in &slots {
        let mut descriptor = [0; DESCRIPTOR_BYTES];
        descriptor[..slot.name.len()].copy_from_slice(&slot.name);
        (descriptor[11], descriptor[16], descriptor[17]) =
            (slot.code, slot.bytes.len() as u8, slot.decimals as u8);
        out.extend(descriptor);
    }
    out.push(END_OF_DESCRIPTORS);
    for row in 0..layer.rows {
        out.push(b' ');
        for (slot, column) in slots.iter().zip(&layer.columns) {
            let long = column.value(row).filter(|text| text.len() > TEXT_BYTES);
            let shortened =
                long.map(|text| format!("{}…", &text[..text.floor_char_boundary(TEXT_BYTES - 3)]));
            out.extend(slot.spell(shortened.as_deref().or(column.value(row)), Encoding::UTF_8).at_row(row)?);
        }
    }
    out.push(0x1a);
    Ok(out)
}
