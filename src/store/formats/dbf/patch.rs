//! Saving in place, by changing only the edited cells' bytes.

use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::{DELETED, Header, record_of};
use crate::data::layer::Layer;
use crate::store::atomic_save::Staging;
use crate::store::formats::{Patch, changed_outside, sibling};
use crate::support::error::{Context, Result};

pub fn stage(path: &Path, layer: &Layer, patch: &Patch, staging: &mut Staging) -> Result<()> {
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
