//! Finding the records of a .gdbtable through its .gdbtablx.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use crate::store::formats::bytes::Cursor;
use crate::store::formats::limits;
use crate::support::error::{Result, bail};

const ROWS_PER_BLOCK: usize = 1024;

pub struct Entry {
    pub object_id: i64,
    offset: u64,
}

pub struct Rows {
    file: BufReader<File>,
    position: u64,
    length: u64,
    descriptions_at: u64,
    buffer: Vec<u8>,
    /// The rows that are not deleted.
    pub entries: Vec<Entry>,
    /// How many the table says that there are.
    pub promised: u64,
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
        let entries = entries(&limits::read_whole(index)?)?;
        let length = file.get_ref().metadata()?.len();
        Ok(Self {
            file,
            position: header.len() as u64,
            length,
            descriptions_at: at(32).u64()?,
            buffer: Vec::new(),
            entries,
            promised,
        })
    }

    pub fn field_descriptions(&mut self) -> Result<Vec<u8>> {
        self.sized_block(self.descriptions_at).map(<[u8]>::to_vec)
    }

    pub fn record(&mut self, row: usize) -> Result<&[u8]> {
        self.sized_block(self.entries[row].offset)
    }

    fn sized_block(&mut self, offset: u64) -> Result<&[u8]> {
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

fn entries(index: &[u8]) -> Result<Vec<Entry>> {
    let mut cursor = Cursor::new(index);
    let (version, blocks, _, offset_bytes) =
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
    Ok(offsets
        .zip(ids)
        .filter(|&(offset, _)| offset != 0)
        .map(|(offset, id)| Entry { object_id: id as i64, offset })
        .collect())
}
