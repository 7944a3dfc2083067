//! Writes records into a staged copy of a .gdbtable, and manages its free space.
//!
//! No record is overwritten: a new version goes into a hole or at the end. The new table therefore reads exactly like
//! the old one until the new .gdbtablx is in place too. Only then are the old versions marked as free.

use std::fs::{File, OpenOptions};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::free_list::{FreeList, Hole};
use super::rows::Rows;
use crate::store::atomic_save::replace_locked;
use crate::support::error::Result;

/// The header offsets of the row count, the size of the largest record, the unused bytes and the size of the file.
const ROWS_AT: u64 = 4;
const LARGEST_AT: u64 = 8;
const FREE_BYTES_AT: u64 = 16;
const LENGTH_AT: u64 = 24;
const HEADER_BYTES: u64 = 40;

pub struct TableFile {
    file: File,
    length: u64,
    largest_record: u32,
    pub free: FreeList,
}

/// Returns the listed holes that overlap no record or other hole. Another program may have left the list stale, and
/// trusting it could overwrite a record.
pub fn true_holes(listed: FreeList, rows: &mut Rows) -> Result<FreeList> {
    let mut starts: Vec<u64> =
        rows.entries.iter().map(|entry| entry.offset).chain([rows.descriptions_at]).collect();
    starts.sort_unstable();
    let mut by_offset = Vec::from_iter(listed.0);
    by_offset.sort_unstable_by_key(|hole| hole.offset);
    let (mut holes, mut taken_to) = (FreeList::default(), HEADER_BYTES);
    for hole in by_offset {
        let end = hole.offset + u64::from(hole.size);
        let used_to = match starts[..starts.partition_point(|&start| start < end)].last() {
            Some(&start) => start + 4 + rows.sized_block(start)?.len() as u64,
            None => 0,
        };
        if hole.offset >= used_to.max(taken_to) && end <= rows.length {
            holes.0.insert(hole);
            taken_to = end;
        }
    }
    Ok(holes)
}

impl TableFile {
    pub fn open(path: &Path, free: FreeList) -> Result<Self> {
        let file = OpenOptions::new().read(true).write(true).open(path)?;
        let mut table = Self { length: file.metadata()?.len(), file, largest_record: 0, free };
        table.largest_record = u32::from_le_bytes(table.read_at(LARGEST_AT)?);
        Ok(table)
    }

    pub fn read_at<const N: usize>(&mut self, offset: u64) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file.seek(SeekFrom::Start(offset))?;
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.file.seek(SeekFrom::Start(offset))?;
        Ok(self.file.write_all(bytes)?)
    }

    /// Writes a record, and returns its offset.
    pub fn add(&mut self, record: &[u8]) -> Result<u64> {
        let size = record.len() as u32 + 4;
        let hole = self.free.take(size).unwrap_or(Hole { size, offset: self.length });
        self.write_at(hole.offset, &[&(size - 4).to_le_bytes(), record].concat())?;
        if hole.size > size {
            self.mark_free(Hole { size: hole.size - size, offset: hole.offset + u64::from(size) })?;
        }
        self.length = self.length.max(hole.offset + u64::from(size));
        self.largest_record = self.largest_record.max(size - 4);
        Ok(hole.offset)
    }

    /// Marks a range as free and lists it. A hole starts with its negated size, and the rest is zeros.
    fn mark_free(&mut self, hole: Hole) -> Result<()> {
        let mut bytes = vec![0; hole.size as usize];
        bytes[..4].copy_from_slice(&(hole.size - 4).wrapping_neg().to_le_bytes());
        self.free.0.insert(hole);
        self.write_at(hole.offset, &bytes)
    }

    /// Counts the bytes that none of `rows` uses, and writes the count into the header, as ArcGIS does. It is counted
    /// afresh, because GDAL leaves it as it was.
    pub fn write_free_bytes(&mut self, rows: &mut Rows) -> Result<()> {
        let mut starts: Vec<u64> =
            rows.entries.iter().map(|entry| entry.offset).chain([rows.descriptions_at]).collect();
        // GDAL writes its own name in a block after the header.
        if self.read_at(HEADER_BYTES + 4).is_ok_and(|name| name == *b"GDAL") {
            starts.push(HEADER_BYTES);
        }
        starts.sort_unstable();
        starts.dedup();
        let mut used = HEADER_BYTES;
        for start in starts {
            used += 4 + rows.sized_block(start)?.len() as u64;
        }
        self.write_at(FREE_BYTES_AT, &self.length.saturating_sub(used).to_le_bytes())
    }

    pub fn write_header(&mut self, rows: usize) -> Result<()> {
        self.write_at(ROWS_AT, &(rows as u32).to_le_bytes())?;
        self.write_at(LARGEST_AT, &self.largest_record.to_le_bytes())?;
        self.write_at(LENGTH_AT, &self.length.to_le_bytes())
    }
}

/// The old record versions that can be freed once a save is complete.
pub struct Leftovers {
    pub table: PathBuf,
    pub free_list: PathBuf,
    pub free: FreeList,
    pub old_records: Vec<Hole>,
    pub offset_bytes: usize,
}

impl Leftovers {
    /// Marks the old records as holes, and rewrites the free list. If this is interrupted, the only harm is that
    /// their space is never reused.
    pub fn free(self) -> Result<()> {
        let mut table = TableFile::open(&self.table, self.free)?;
        for hole in self.old_records {
            table.mark_free(hole)?;
        }
        table.file.sync_all()?;
        replace_locked(&self.free_list, &table.free.to_bytes(self.offset_bytes), &self.table)
    }
}
