//! Saves a patch into a dBASE table. Apart from inserted and deleted records, only the edited cells and the record
//! count change.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::{DELETED, Header};
use crate::data::layer::Layer;
use crate::store::Patch;
use crate::store::atomic_save::Staging;
use crate::store::formats::{changed_outside, sibling};
use crate::store::patch::AtPlace;
use crate::support::error::{Context, Result};

const BUFFER_BYTES: usize = 1 << 20;

/// Returns a flag for each record: true unless it is marked as deleted.
pub fn live_records(path: &Path) -> Result<Vec<bool>> {
    let mut file = File::open(path)?;
    let header = Header::read(&mut file)?;
    file.seek(SeekFrom::Start(header.header_bytes as u64))?;
    let mut file = BufReader::with_capacity(BUFFER_BYTES, file);
    let mut record = vec![0; header.record_bytes];
    let mut live = Vec::new();
    for _ in 0..header.records {
        file.read_exact(&mut record)?;
        live.push(record[0] != DELETED);
    }
    Ok(live)
}

fn new_record(header: &Header, layer: &Layer, row: usize) -> Result<Vec<u8>> {
    let mut record = vec![b' '; header.record_bytes];
    for (slot, column) in header.slots.iter().zip(&layer.columns) {
        record[slot.bytes.clone()]
            .copy_from_slice(&slot.spell(column.value(row), layer.encoding).at_row(row)?);
    }
    Ok(record)
}

fn patch_record(record: &mut [u8], header: &Header, layer: &Layer, changes: &AtPlace) -> Result<()> {
    for change in changes.guarded_cells() {
        let slot = header.slots.get(change.field).ok_or_else(changed_outside)?;
        let cell = &mut record[slot.bytes.clone()];
        change.expect_old(slot.value(cell, layer.encoding).0.as_deref())?;
        cell.copy_from_slice(&slot.spell(change.new.as_deref(), layer.encoding).at_row(change.row)?);
    }
    Ok(())
}

/// Stages the patched table. A deleted record is removed instead of marked, because ArcGIS shows marked records.
pub fn stage(path: &Path, layer: &Layer, patch: &Patch, staging: &mut Staging) -> Result<()> {
    let mut original = File::open(path)?;
    let mut header = Header::read(&mut original)?;
    original.rewind()?;
    let mut original = BufReader::with_capacity(BUFFER_BYTES, original);
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, staging.create(path)?);

    let mut head = vec![0; header.header_bytes];
    original.read_exact(&mut head)?;
    let old_record_bytes = header.record_bytes;
    let kept_bytes = super::fields::change_fields(&mut header, &mut head, layer, patch)?;
    let records = (header.records + patch.inserted.len()).saturating_sub(patch.deleted.len());
    head[4..8].copy_from_slice(&(records as u32).to_le_bytes());
    out.write_all(&head)?;

    let mut places = patch.by_place();
    let mut place = 0;
    let mut record = Vec::new();
    for _ in 0..header.records {
        record.resize(old_record_bytes, 0);
        original.read_exact(&mut record)?;
        record.truncate(kept_bytes);
        record.resize(header.record_bytes, b' ');
        if record[0] != DELETED {
            let changes = places.remove(&place);
            place += 1;
            if let Some(changes) = changes {
                for &row in &changes.inserted_before {
                    out.write_all(&new_record(&header, layer, row)?)?;
                }
                patch_record(&mut record, &header, layer, &changes)?;
                if changes.deletion.is_some() {
                    continue;
                }
            }
        }
        out.write_all(&record)?;
    }
    patch.expect_records(layer.rows, place)?;
    for &row in &places.remove(&place).unwrap_or_default().inserted_before {
        out.write_all(&new_record(&header, layer, row)?)?;
    }
    std::io::copy(&mut original, &mut out)?;
    out.flush()?;
    remove_indexes(path, layer, staging);
    Ok(())
}

/// Removes the attribute indexes. Other programs rebuild a missing index, but would trust a stale one.
fn remove_indexes(path: &Path, layer: &Layer, staging: &mut Staging) {
    for field in layer.unveiled().fields.iter() {
        let index = path.with_extension(format!("{}.atx", field.name.replace(['/', '\\'], "_")));
        if index.is_file() {
            staging.remove(index);
        }
    }
    for extension in ["idm", "ind", "ain", "aih", "ixs", "mxs", "atx"] {
        if let Some(index) = sibling(path, extension) {
            staging.remove(index);
        }
    }
}
