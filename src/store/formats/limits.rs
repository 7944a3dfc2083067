//! Limits the size of what is opened. Each limit is far above a large state's data, and docs/formats.md lists them.

use std::path::Path;

use crate::support::error::{Result, bail};
use crate::support::wording::thousands;

const GIB: u64 = 1 << 30;

pub const ROWS: usize = 50_000_000;
pub const FIELDS: usize = 2_048;
/// The limit on rows times fields, which bounds the memory of a sparse table.
pub const CELLS: u64 = 2_000_000_000;
pub const VERTICES: usize = 400_000_000;
/// The size limit for files that are parsed in memory, such as GeoJSON, CSV and workbooks.
pub const TEXT_BYTES: u64 = 4 * GIB;
pub const GEOMETRY_NESTING: usize = 8;
pub const FOLDER_DEPTH: usize = 4;
pub const DATASETS: usize = 5_000;
pub const ZIP_NESTING: usize = 2;
pub const ZIP_ENTRIES: usize = 20_000;
pub const ZIP_BYTES: u64 = 32 * GIB;
/// The highest compression ratio allowed. A mostly blank .dbf reaches about 300 to 1, and a zip bomb 1,000 to 1.
pub const ZIP_RATIO: u64 = 500;
/// The size that any zip may unpack to, whatever its ratio.
pub const ZIP_FREE_BYTES: u64 = 64 << 20;

pub fn check_table(rows: usize, fields: usize) -> Result<()> {
    if rows > ROWS {
        bail!("it has more than {} rows, which is the limit", thousands(ROWS));
    }
    if fields > FIELDS {
        bail!("it has more than {} fields, which is the limit", thousands(FIELDS));
    }
    if rows as u64 * fields as u64 > CELLS {
        bail!("it has more than {} cells, which is the limit", thousands(CELLS as usize));
    }
    Ok(())
}

pub fn check_vertices(vertices: usize) -> Result<()> {
    if vertices > VERTICES {
        bail!("it has more than {} vertices, which is the limit", thousands(VERTICES));
    }
    Ok(())
}

/// Reads a file that must fit in memory.
pub fn read_whole(path: &Path) -> Result<Vec<u8>> {
    if path.metadata()?.len() > TEXT_BYTES {
        bail!("it is larger than {} GiB, the limit for this format; use a GeoPackage", TEXT_BYTES / GIB);
    }
    Ok(std::fs::read(path)?)
}
