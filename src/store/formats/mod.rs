//! One file per format: each reads into a `Layer`, and those that can be saved in place apply a `Patch`.

mod archive;
mod bytes;
mod curves;
pub mod dbf;
pub mod delimited;
mod discover;
mod filegdb;
mod fixed_width;
pub mod geojson;
pub mod gpkg;
mod grid;
pub mod limits;
pub mod shapefile;
mod shp;
pub mod spreadsheet;
mod text;
mod wkb;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

pub use discover::{BACKUP_FOLDER, CHANGE_LIST_ENDING, CHANGE_LOG, discover};
use tempfile::TempDir;

use crate::data::geometry::Xy;
use crate::data::layer::Layer;
use crate::store::atomic_save::Staging;
use crate::support::error::{Context, Error, Kind, Result, bail};
use crate::support::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Shapefile,
    Dbf,
    GeoJson,
    Delimited,
    FixedWidth,
    Spreadsheet,
    GeoPackage,
    FileGdb,
}

/// How much of a layer to read. Formats that must be parsed whole ignore a `Sample`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Whole,
    Sample,
}

impl Extent {
    pub const SAMPLE_ROWS: usize = 300;

    fn rows(self) -> usize {
        if self == Self::Sample { Self::SAMPLE_ROWS } else { usize::MAX }
    }
}

/// One layer on disk.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub format: Format,
    /// The file, or the folder of a geodatabase.
    pub path: PathBuf,
    pub name: String,
    pub unpacked: Option<Unpacked>,
}

/// A dataset that lives in a temporary folder for as long as it is open.
#[derive(Clone, Debug)]
pub struct Unpacked {
    /// The zip it came from. `None` for data built into the program.
    pub archive: Option<PathBuf>,
    /// Held so that the files last as long as the dataset.
    pub _folder: Arc<TempDir>,
}

/// What differs between a layer in memory and its file.
#[derive(Clone, Debug, Default)]
pub struct Patch {
    /// Sorted by row, then field.
    pub cells: Vec<CellChange>,
    pub reversed: Vec<usize>,
    pub moved: Vec<Moved>,
}

impl Patch {
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.reversed.is_empty() && self.moved.is_empty()
    }
}

/// A point's positions, in the layer's own coordinate system.
#[derive(Clone, Copy, Debug)]
pub struct Moved {
    pub row: usize,
    pub old: Xy,
    pub new: Xy,
}

#[derive(Clone, Debug)]
pub struct CellChange {
    pub row: usize,
    pub field: usize,
    pub old: Option<String>,
    pub new: Option<String>,
}

impl CellChange {
    /// Guards against an outside change that left the file's size and time as they were.
    fn expect_old(&self, found: Option<&str>) -> Result<()> {
        let unchanged = found.unwrap_or_default() == self.old.as_deref().unwrap_or_default();
        if unchanged { Ok(()) } else { Err(changed_outside()).at_row(self.row) }
    }
}

pub fn changed_outside() -> Error {
    Error::of_kind(
        Kind::ChangedOutside,
        "another program changed it after it was opened, so it was not overwritten",
    )
}

/// The size and time of a dataset's files.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stamp(Vec<(u64, Option<SystemTime>)>);

impl Dataset {
    /// The path that the user knows it by.
    pub fn origin(&self) -> &Path {
        match &self.unpacked {
            Some(Unpacked { archive: Some(archive), .. }) => archive,
            Some(_) => self.path.file_name().map_or(&self.path, Path::new),
            None => &self.path,
        }
    }

    pub fn read(&self, extent: Extent, progress: &Progress) -> Result<Layer> {
        let (path, rows) = (self.path.as_path(), extent.rows());
        let layer = match self.format {
            Format::Shapefile => shapefile::read(path, rows, progress),
            Format::Dbf => dbf::read(path, rows, progress).map(|table| table.layer),
            Format::GeoJson => geojson::read(path, progress),
            Format::Delimited => delimited::read(path, progress),
            Format::FixedWidth => fixed_width::read(path),
            Format::Spreadsheet => spreadsheet::read(path, &self.name, progress),
            Format::GeoPackage => gpkg::read(path, &self.name, rows, progress),
            Format::FileGdb => filegdb::read(path, &self.name, rows, progress),
        };
        let mut layer = layer.in_file(self.origin())?;
        layer.name.clone_from(&self.name);
        Ok(layer)
    }

    /// Why edits to this dataset go to a copy, if they do.
    pub fn why_not_in_place(&self) -> Option<&'static str> {
        match (self.format, &self.unpacked) {
            (Format::FileGdb, _) => Some(
                "A File Geodatabase is never written to. Edits are saved as a GeoPackage copy, with a list of the changes.",
            ),
            (Format::Spreadsheet, _) => {
                Some("A workbook is never written to. Edits are saved as a corrected copy.")
            }
            (_, Some(Unpacked { archive: None, .. })) => {
                Some("The sample is built in. Saving it asks for a folder.")
            }
            (_, Some(_)) => Some("A zip is never written to. Edits are saved as a copy."),
            (Format::FixedWidth, _) => {
                Some("An ALI extract is never written to. Edits are saved as a corrected copy.")
            }
            _ => None,
        }
    }

    /// The files that hold the dataset's content, indexes aside.
    pub fn files(&self) -> Vec<PathBuf> {
        let beside: &[&str] = match self.format {
            Format::Shapefile => &["shx", "dbf", "prj", "cpg"],
            Format::Dbf => &["cpg", "prj"],
            Format::Delimited => &["prj"],
            _ => &[],
        };
        let log = (self.format == Format::GeoPackage).then(|| gpkg::write_ahead_log(&self.path)).flatten();
        let beside = beside.iter().filter_map(|extension| sibling(&self.path, extension));
        std::iter::once(self.path.clone()).chain(beside).chain(log).collect()
    }

    pub fn stamp(&self) -> Stamp {
        let found = self.files().into_iter().filter_map(|file| file.metadata().ok());
        Stamp(found.map(|metadata| (metadata.len(), metadata.modified().ok())).collect())
    }

    /// Writes the patched files beside the originals. A GeoPackage has its own transaction instead.
    pub fn stage(&self, layer: &Layer, patch: &Patch, staging: &mut Staging) -> Result<()> {
        match self.format {
            Format::Shapefile => shapefile::stage(&self.path, layer, patch, staging),
            Format::Dbf => dbf::stage(&self.path, layer, patch, staging),
            Format::GeoJson => geojson::stage(&self.path, layer, patch, staging),
            Format::Delimited => delimited::stage(&self.path, patch, staging),
            Format::FixedWidth => fixed_width::stage(&self.path, patch, staging),
            Format::GeoPackage | Format::Spreadsheet | Format::FileGdb => {
                bail!("this format is not saved by replacing files")
            }
        }
    }
}

/// A small text file, in whatever encoding it was saved in.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(text::TextFile::read(path).in_file(path)?.text)
}

/// The file with the same stem and this extension, in any letter case.
fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings =
        [extension.to_owned(), extension.to_uppercase(), crate::support::wording::capitalised(extension)];
    spellings.into_iter().map(|extension| path.with_extension(extension)).find(|file| file.is_file())
}

/// Takes the coordinate system from `definition`. One that is not understood is an error only
/// for those who need positions, who can then name another.
fn adopt_crs(layer: &mut Layer, definition: &str) {
    match crate::data::layer::Crs::parse(definition) {
        Ok(crs) => layer.crs = Some(crs),
        Err(error) => layer.warnings.push(error.to_string()),
    }
}

/// Takes the coordinate system from the .prj beside `path`, if there is one.
fn adopt_prj(layer: &mut Layer, path: &Path) -> Result<()> {
    if let Some(prj) = sibling(path, "prj") {
        adopt_crs(layer, &read_text(&prj)?);
    }
    Ok(())
}
