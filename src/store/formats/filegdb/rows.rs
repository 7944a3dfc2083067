//! Reads and writes the .gdbtablx file, which maps object ids to offsets in a .gdbtable, and reads records through
//! it.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use crate::store::formats::bytes::Cursor;
use crate::store::formats::limits;
use crate::support::error::{Result, bail};

const ROWS_PER_BLOCK: usize = 1024;

#[derive(Clone, Copy)]
pub struct Entry {
    pub object_id: i64,
    pub offset: u64,
}

/// The properties of a .gdbtablx other than its entries.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The highest object id ever assigned. Ids are not reused, so it may belong to a deleted row.
    pub highest_id: i64,
    pub offset_bytes: usize,
    is_sparse: bool,
}

pub struct Rows {
    file: BufReader<File>,
    position: u64,
    pub length: u64,
    pub descriptions_at: u64,
    buffer: Vec<u8>,
    /// The rows that are not deleted.
    pub entries: Vec<Entry>,
    /// The row count in the table's header.
    pub promised: u64,
    pub layout: Layout,
    pub has_64_bit_ids: bool,
}

impl Rows {
    pub fn open(table: &Path, index: &Path) -> Result<Self> {
        let mut file = BufReader::with_capacity(64 << 10, File::open(table)?);
        let mut header = [0; 40];
        file.read_exact(&mut header)?;
        let at = |offset| Cursor::starting_at(&header, offset);
        let promised = match at(0).u32()? {
            3 => at(4).u32()?.into(),
            4 => at(16).u64()?,
            version => bail!("version {version} of the geodatabase table format is not known"),
        };
        let (entries, layout) = entries(&limits::read_whole(index)?)?;
        let length = file.get_ref().metadata()?.len();
        Ok(Self {
            file,
            position: header.len() as u64,
            length,
            descriptions_at: at(32).u64()?,
            buffer: Vec::new(),
            entries,
            promised,
            layout,
            has_64_bit_ids: at(0).u32()? == 4,
        })
    }

    pub fn field_descriptions(&mut self) -> Result<Vec<u8>> {
        self.sized_block(self.descriptions_at).map(<[u8]>::to_vec)
    }

    pub fn record(&mut self, row: usize) -> Result<&[u8]> {
        self.sized_block(self.entries[row].offset)
    }

    /// Returns the index in `entries` of an object id.
    pub fn place_of(&self, object_id: i64) -> Option<usize> {
        self.entries.binary_search_by_key(&object_id, |entry| entry.object_id).ok()
    }

    /// Reads the block at `offset`, which starts with a four-byte size, and returns the bytes after the size.
    pub fn sized_block(&mut self, offset: u64) -> Result<&[u8]> {
        if offset > self.length {
            bail!("a record lies beyond the end of the file; it is cut short");
        }
        let mut size = [0; 4];
        self.file.seek_relative(offset as i64 - self.position as i64)?;
        self.file.read_exact(&mut size)?;
        let size = u32::from_le_bytes(size);
        self.position = offset + 4 + u64::from(size);
        if self.position > self.length {
            bail!("a record runs past the end of the file; it is damaged or cut short");
        }
        self.buffer.resize(size as usize, 0);
        self.file.read_exact(&mut self.buffer)?;
        Ok(&self.buffer)
    }
}

fn entries(index: &[u8]) -> Result<(Vec<Entry>, Layout)> {
    let mut cursor = Cursor::new(index);
    let (version, blocks, highest_id, offset_bytes) =
        (cursor.u32()?, cursor.u32()?, cursor.u32()?, cursor.u32()? as usize);
    if !(4..=6).contains(&offset_bytes) {
        bail!("the table's index is damaged");
    }
    let blocks = cursor.fitting(blocks.into(), ROWS_PER_BLOCK * offset_bytes)?;
    let offsets = cursor.take(blocks * ROWS_PER_BLOCK * offset_bytes)?;
    // After many deletions, a bitmap says which blocks of object ids are there.
    let bitmap = match version {
        _ if blocks == 0 => &[],
        3 => {
            let words = cursor.u32()? as usize;
            cursor.take(12)?;
            cursor.take(words * 4)?
        }
        _ => {
            cursor.u64()?;
            let bytes = cursor.u32()? as usize;
            cursor.take(bytes)?.get(22..).unwrap_or_default()
        }
    };
    let present = |&block: &usize| bitmap.get(block / 8).is_none_or(|bits| bits >> (block % 8) & 1 == 1);
    let ids =
        (0..).filter(present).flat_map(|block| block * ROWS_PER_BLOCK + 1..=(block + 1) * ROWS_PER_BLOCK);
    let offsets = offsets
        .chunks_exact(offset_bytes)
        .map(|bytes| bytes.iter().rev().fold(0, |offset, &byte| offset << 8 | u64::from(byte)));
    let entries = offsets
        .zip(ids)
        .filter(|&(offset, _)| offset != 0)
        .map(|(offset, id)| Entry { object_id: id as i64, offset });
    Ok((
        entries.collect(),
        Layout { highest_id: highest_id.into(), offset_bytes, is_sparse: !bitmap.is_empty() },
    ))
}

/// Returns the bytes of a .gdbtablx for `entries`, which must be sorted by object id.
pub fn index_of(
    entries: &[Entry],
    Layout { highest_id, offset_bytes, is_sparse }: Layout,
) -> Result<Vec<u8>> {
    const BITMAP_UNIT_BYTES: usize = 128;
    let block_of = |entry: &Entry| (entry.object_id as usize - 1) / ROWS_PER_BLOCK;
    let all_blocks = (highest_id as usize).div_ceil(ROWS_PER_BLOCK);
    let mut blocks: Vec<usize> = match is_sparse {
        true => entries.iter().map(block_of).chain(all_blocks.checked_sub(1)).collect(),
        false => (0..all_blocks).collect(),
    };
    blocks.dedup();
    let mut offsets = vec![0; blocks.len() * ROWS_PER_BLOCK * offset_bytes];
    for entry in entries {
        if entry.offset >> (8 * offset_bytes) != 0 || highest_id > i32::MAX.into() {
            bail!("the table is as large as it can be; compact the geodatabase in ArcGIS");
        }
        let block = blocks.partition_point(|&block| block < block_of(entry));
        let at = (block * ROWS_PER_BLOCK + (entry.object_id as usize - 1) % ROWS_PER_BLOCK) * offset_bytes;
        offsets[at..at + offset_bytes].copy_from_slice(&entry.offset.to_le_bytes()[..offset_bytes]);
    }
    let mut bitmap = Vec::new();
    if blocks.len() < all_blocks {
        bitmap.resize(all_blocks.div_ceil(8).next_multiple_of(BITMAP_UNIT_BYTES), 0);
        for block in &blocks {
            bitmap[block / 8] |= 1 << (block % 8);
        }
    }
    let words = |numbers: [usize; 4]| numbers.map(|number| (number as u32).to_le_bytes()).concat();
    let words_in_use = if bitmap.is_empty() { 0 } else { all_blocks.div_ceil(32) };
    let header = words([3, blocks.len(), highest_id as usize, offset_bytes]);
    let trailer = words([bitmap.len() / 4, all_blocks, blocks.len(), words_in_use]);
    Ok([header, offsets, trailer, bitmap].concat())
}
