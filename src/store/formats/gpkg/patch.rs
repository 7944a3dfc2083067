//! Saving a GeoPackage in place, in one transaction.

use std::path::Path;

use rusqlite::{Connection, OpenFlags, OptionalExtension, TransactionBehavior, params};

use super::read::text_of;
use super::{Schema, header_bytes, quoted, register_spatial_functions, stored};
use crate::data::geometry::Xy;
use crate::data::layer::Layer;
use crate::store::atomic_save::checkpoint;
use crate::store::formats::{Patch, changed_outside, wkb};
use crate::support::error::{Context, Result, bail};

/// `back_up` runs once no other program can write, and before anything changes.
pub fn apply(path: &Path, layer: &Layer, patch: &Patch, back_up: impl FnOnce() -> Result<()>) -> Result<()> {
    let mut connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.busy_timeout(std::time::Duration::from_secs(1))?;
    register_spatial_functions(&connection)?;
    let Schema { key: Some(key), geometry, .. } = Schema::of(&connection, &layer.name)? else {
        bail!("{} is a view, which cannot be edited", layer.name);
    };
    let table = quoted(&layer.name);
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    back_up()?;
    checkpoint()?;
    let select = |column: &str| {
        transaction.prepare_cached(&format!("SELECT {} FROM {table} WHERE {key} = ?", quoted(column)))
    };
    let update = |column: &str| {
        transaction.prepare_cached(&format!("UPDATE {table} SET {} = ? WHERE {key} = ?", quoted(column)))
    };

    for change in &patch.cells {
        let (field, id) = (&layer.fields[change.field], layer.keys[change.row]);
        let found = select(&field.name)?
            .query_row([id], |row| Ok(text_of(row.get_ref(0)?, field.kind).map(String::from)))
            .optional()?;
        change.expect_old(found.ok_or_else(changed_outside)?.as_deref())?;
        update(&field.name)?
            .execute(params![stored(change.new.as_deref(), field.kind), id])
            .at_row(change.row)?;
    }
    checkpoint()?;
    let reshaped = patch
        .reversed
        .iter()
        .map(|&row| (row, None))
        .chain(patch.moved.iter().map(|moved| (moved.row, Some(moved.new))));
    for (row, to) in reshaped {
        let (column, id) = (&geometry.as_ref().ok_or_else(changed_outside)?.name, layer.keys[row]);
        let mut blob: Vec<u8> = select(column)?.query_row([id], |row| row.get(0)).at_row(row)?;
        reshape(&mut blob, to).at_row(row)?;
        update(column)?.execute(params![blob, id]).at_row(row)?;
    }
    if !patch.moved.is_empty() {
        let bounds = layer.native_bounds();
        let extent =
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?";
        transaction.execute(
            extent,
            params![bounds.min[0], bounds.min[1], bounds.max[0], bounds.max[1], layer.name],
        )?;
    }
    transaction.execute(
        "UPDATE gpkg_contents SET last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ?",
        [&layer.name],
    )?;
    // From here on the file itself is written to, and SQLite's journal covers a crash.
    transaction.cache_flush()?;
    checkpoint()?;
    Ok(transaction.commit()?)
}

/// Moves a point to `to`, or with `None` reverses a line.
fn reshape(blob: &mut [u8], to: Option<Xy>) -> Result<()> {
    let (header, geometry) = blob.split_at_mut(header_bytes(blob)?);
    let Some(to @ [x, y]) = to else { return wkb::reverse(geometry) };
    let spell = if header[3] & 1 == 1 { f64::to_le_bytes } else { f64::to_be_bytes };
    if let Some(envelope) = header.get_mut(8..40) {
        envelope.copy_from_slice([x, x, y, y].map(spell).as_flattened());
    }
    wkb::move_point(geometry, to)
}
