//! Reads a dBASE table, one block of records at a time.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use rayon::prelude::*;

use super::{DELETED, FieldLayout, Header};
use crate::data::layer::{ColumnBuilder, Encoding, Layer, ValueId};
use crate::store::formats::{adopt_prj, sibling};
use crate::support::error::{Context, Result};
use crate::support::progress::Progress;
use crate::support::wording::thousands;

pub struct Table {
    pub layer: Layer,
    /// The number of records, including those marked as deleted.
    pub records: usize,
    /// The numbers of the records that are marked as deleted.
    pub deleted: Vec<usize>,
}

pub fn read(path: &Path, most_rows: usize, progress: &Progress) -> Result<Table> {
    let mut file = File::open(path)?;
    let header = Header::read(&mut file)?;
    let mut warnings = Vec::new();
    let named =
        sibling(path, "cpg").map(|cpg| std::fs::read(&cpg).in_file(&cpg)).transpose()?.and_then(|label| {
            let label = String::from_utf8_lossy(&label);
            let encoding = Encoding::named(&label);
            if encoding.is_none() {
                warnings.push(format!("the encoding “{}” in its .cpg is not known", label.trim()));
            }
            encoding
        });
    let declared = named.or_else(|| header.declared_encoding());
    let mut table = read_columns(&mut file, &header, declared.unwrap_or_default(), most_rows, progress)?;
    let names_are_utf8 = header.slots.iter().all(|slot| std::str::from_utf8(&slot.name).is_ok());
    if declared.is_none() && !(table.damaged.is_empty() && names_are_utf8) {
        table = read_columns(&mut file, &header, Encoding::WINDOWS_1252, most_rows, progress)?;
        warnings.push("it names no encoding and is not UTF-8, so it was read as Windows-1252".into());
    }
    let Columns { mut layer, damaged, deleted } = table;
    layer.warnings = warnings;
    layer.warn_of_rows(
        &damaged,
        &format!("some text is not valid {}, and shows with a “\u{fffd}”", layer.encoding.name()),
    );
    if !deleted.is_empty() {
        layer.warnings.push(format!(
            "{} marked as deleted and not checked; ArcGIS may still show such records, so export the layer before you submit it",
            if deleted.len() == 1 { "1 record is".into() } else { format!("{} records are", thousands(deleted.len())) }
        ));
    }
    adopt_prj(&mut layer, path)?;
    Ok(Table { layer, records: header.records, deleted })
}

/// A run of consecutive records.
struct Block<'a> {
    bytes: &'a [u8],
    record_bytes: usize,
    /// One entry per byte of a record, which is 0 if that byte is the same in every record of the block.
    varying: Vec<u8>,
}

impl<'a> Block<'a> {
    fn of(bytes: &'a [u8], record_bytes: usize) -> Self {
        let mut varying = vec![0; record_bytes];
        for record in bytes.chunks_exact(record_bytes) {
            for (bits, (own, first)) in varying.iter_mut().zip(record.iter().zip(bytes)) {
                *bits |= own ^ first;
            }
        }
        Self { bytes, record_bytes, varying }
    }

    fn records(&self) -> std::slice::ChunksExact<'a, u8> {
        self.bytes.chunks_exact(self.record_bytes)
    }
}

#[derive(Default)]
struct ColumnReader {
    column: ColumnBuilder,
    /// A cache from a cell's raw bytes to its value. Most cells repeat, and then need no decoding.
    known: foldhash::HashMap<Box<[u8]>, ValueId>,
    /// The rows whose text is invalid in the encoding.
    damaged: Vec<usize>,
}

impl ColumnReader {
    /// Appends a cell to the column, and returns whether it is valid in the encoding.
    #[inline]
    fn push(&mut self, cell: &[u8], slot: &FieldLayout, encoding: Encoding) -> bool {
        const MOST_KNOWN_BYTES: usize = 1 << 20;
        if !self.column.seems_unique()
            && let Some(&id) = self.known.get(cell)
        {
            self.column.push_id(id);
            return true;
        }
        let (value, invalid) = slot.value(cell, encoding);
        if invalid {
            self.damaged.push(self.column.rows());
        }
        self.column.push(value.as_deref());
        if !invalid && self.known.len() * (cell.len() + 32) < MOST_KNOWN_BYTES {
            self.known.insert(cell.into(), self.column.last());
        }
        !invalid
    }

    fn read(&mut self, block: &Block, slot: &FieldLayout, encoding: Encoding) {
        // Most fields of a NENA layer hold one value for thousands of rows.
        let is_constant =
            block.varying[0] == 0 && block.varying[slot.bytes.clone()].iter().all(|&bits| bits == 0);
        for record in block.records().filter(|record| record[0] != DELETED) {
            if self.push(&record[slot.bytes.clone()], slot, encoding) && is_constant {
                return self.column.repeat(block.records().len() - 1);
            }
        }
    }
}

struct Columns {
    layer: Layer,
    /// The rows with text that is invalid in the encoding.
    damaged: Vec<usize>,
    deleted: Vec<usize>,
}

fn read_columns(
    file: &mut File,
    header: &Header,
    encoding: Encoding,
    most_rows: usize,
    progress: &Progress,
) -> Result<Columns> {
    // A block is small enough to stay in the CPU cache while each column reads its cells.
    const BLOCK_BYTES: usize = 512 << 10;
    let (size, records) = (header.record_bytes, header.records.min(most_rows));
    let mut readers: Vec<ColumnReader> = header
        .slots
        .iter()
        .map(|_| ColumnReader { column: ColumnBuilder::expecting(records), ..ColumnReader::default() })
        .collect();
    let (mut bytes, mut deleted) = (Vec::new(), Vec::new());
    file.seek(SeekFrom::Start(header.header_bytes as u64))?;
    for first in (0..records).step_by(BLOCK_BYTES / size) {
        bytes.resize((BLOCK_BYTES / size).min(records - first) * size, 0);
        file.read_exact(&mut bytes)?;
        let block = Block::of(&bytes, size);
        let numbered = block.records().zip(first..);
        deleted.extend(numbered.filter(|(record, _)| record[0] == DELETED).map(|(_, number)| number));
        readers
            .par_iter_mut()
            .zip(&header.slots)
            .for_each(|(reader, slot)| reader.read(&block, slot, encoding));
        progress.advance(0)?;
    }
    let (columns, damaged): (Vec<_>, Vec<_>) =
        readers.into_iter().map(|reader| (reader.column, reader.damaged)).unzip();
    let mut damaged = damaged.concat();
    damaged.sort_unstable();
    damaged.dedup();
    let mut layer = Layer::table(
        header.slots.iter().map(|slot| slot.field(encoding)).collect(),
        columns,
        records - deleted.len(),
    );
    layer.encoding = encoding;
    Ok(Columns { layer, damaged, deleted })
}
