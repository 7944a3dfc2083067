//! Writes a downloaded layer with the record of where it came from, and reads that record.

use std::path::Path;
use std::sync::Arc;

use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::write::{Fidelity, begin};
use super::{has_table, open_to_read, quoted};
use crate::data::layer::Layer;
use crate::support::error::{Result, bail};

const VERSION: i64 = 1;

#[derive(Clone, Debug, PartialEq)]
pub struct DownloadRecord {
    pub address: String,
    /// When it was downloaded, in UTC.
    pub time: String,
}

/// Returns a checksum of every value and shape in the download's table.
fn digest(connection: &Connection) -> Result<u32> {
    let table: String =
        connection.query_row("SELECT table_name FROM gpkg_contents ORDER BY rowid", [], |row| row.get(0))?;
    let mut query = connection.prepare(&format!("SELECT * FROM {} ORDER BY 1", quoted(&table)))?;
    let (columns, mut hasher) = (query.column_count(), crc32fast::Hasher::new());
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        for column in 0..columns {
            match row.get_ref(column)? {
                ValueRef::Null => {}
                ValueRef::Integer(number) => hasher.update(&number.to_le_bytes()),
                ValueRef::Real(number) => hasher.update(&number.to_le_bytes()),
                ValueRef::Text(bytes) | ValueRef::Blob(bytes) => hasher.update(bytes),
            }
            hasher.update(&[0]);
        }
    }
    Ok(hasher.finalize())
}

/// Returns whether a download differs from what was downloaded, whichever program changed it.
pub fn is_download_edited(path: &Path) -> Result<bool> {
    let connection = open_to_read(path)?;
    let recorded: u32 = connection.query_row("SELECT digest FROM fishbone_download", [], |row| row.get(0))?;
    Ok(digest(&connection)? != recorded)
}

pub fn create_download(path: &Path, layer: &Layer, record: &DownloadRecord) -> Result<()> {
    let mut layer = layer.clone();
    for (field, column) in Arc::make_mut(&mut layer.fields).iter_mut().zip(&layer.columns) {
        // A server may have nulls in a field that it says can have none.
        field.nullable |= (0..layer.rows).any(|row| column.value(row).is_none());
    }
    let connection = begin(path, &[&layer], Fidelity::AsRead)?;
    connection.execute("CREATE TABLE fishbone_download (version INTEGER NOT NULL, address TEXT NOT NULL, time TEXT NOT NULL, digest INTEGER NOT NULL)", [])?;
    connection.execute(
        "INSERT INTO fishbone_download VALUES (?, ?, ?, ?)",
        (VERSION, &record.address, &record.time, digest(&connection)?),
    )?;
    Ok(connection.execute_batch("COMMIT")?)
}

/// Returns where a GeoPackage was downloaded from, if it is a download.
pub fn download_record(path: &Path) -> Result<Option<DownloadRecord>> {
    let connection = open_to_read(path)?;
    if !has_table(&connection, "fishbone_download")? {
        return Ok(None);
    }
    let query = "SELECT version, address, time FROM fishbone_download";
    let (version, address, time) =
        connection.query_row(query, [], |row| <(i64, String, String)>::try_from(row))?;
    if version > VERSION {
        bail!("it was downloaded by a newer Fishbone; update to refresh it");
    }
    Ok(Some(DownloadRecord { address, time }))
}
