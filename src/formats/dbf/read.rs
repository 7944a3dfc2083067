//! Reading a table, a block of records at a time.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use rayon::prelude::*;

use super::{DELETED, Header, Slot, without_spaces};
use crate::error::{Context, Result};
use crate::formats::{adopt_prj, sibling};
use crate::layer::{ColumnBuilder, Encoding, Layer};
use crate::progress::Progress;

pub struct Table {
    /// Its `keys` are the rows' record numbers, if any record is deleted.
    pub layer: Layer,
    /// Deleted ones included.
    pub records: usize,
}

pub fn read(path: &Path, most_rows: usize, progress: &Progress) -> Result<Table> {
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
    adopt_prj(&mut layer, path)?;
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
