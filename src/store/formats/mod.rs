//! Defines the `Store` trait and lists the file formats. Each format is a module with a `Format` that implements
//! `Store`, and one line in `STORES`.

mod archive;
mod bytes;
mod curves;
pub mod dbf;
pub mod delimited;
mod discover;
pub mod esri_json;
pub mod filegdb;
pub mod fixed_width;
pub mod geojson;
pub mod gpkg;
mod grid;
pub mod limits;
pub mod old_workbook;
mod shape_column;
pub mod shapefile;
mod shp;
pub mod spreadsheet;
mod text;
mod wkb;
pub mod wkt;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use discover::{
    APPLIED_ENDING, BACKUP_FOLDER, CHANGE_LIST_ENDING, CHANGE_LOG, SUBMISSION_FOLDER, discover,
};
use tempfile::TempDir;

use super::Patch;
use super::atomic_save::Staging;
use super::patch::changed_outside;
use super::stamp::Stamp;
use crate::data::layer::{Field, Layer};
use crate::support::error::{Context, Result, bail};
use crate::support::paths::{entries_of, folder_of, name_of, stem_of};
use crate::support::progress::Progress;

/// A path is opened by the first of these that recognizes it.
const STORES: &[&dyn Store] = &[
    &filegdb::Format,
    &shapefile::Format,
    &dbf::Format,
    &gpkg::Format,
    &esri_json::Format,
    &geojson::Format,
    &spreadsheet::Format,
    &old_workbook::Format,
    &fixed_width::Format,
    &delimited::Format,
];

/// A file format. A read-only format needs to implement only `recognises` and `read`.
pub trait Store: std::fmt::Debug + Sync {
    /// Returns whether a file or folder is in this format. `is_chosen` means that the user picked this file, so it
    /// may have any extension.
    fn recognises(&self, path: &Path, is_chosen: bool) -> Result<bool>;

    /// Reads a layer, or at least its first `most_rows`.
    fn read(&self, dataset: &Dataset, most_rows: usize, progress: &Progress) -> Result<Layer>;

    /// Returns whether `read` stops at `most_rows`. If not, a sample is the whole layer and is not read again.
    fn reads_samples(&self) -> bool {
        false
    }

    /// Returns whether one file can hold several named layers.
    fn is_container(&self) -> bool {
        false
    }

    fn layer_names(&self, path: &Path) -> Result<Vec<String>> {
        Ok(vec![stem_of(path)])
    }

    /// Returns the files that hold a layer, not counting indexes. There is at least one.
    fn files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        vec![dataset.path.clone()]
    }

    /// Returns the files to watch for outside changes. At least one changes whenever the layer does.
    fn stamped_files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        self.files(dataset)
    }

    /// Returns any other files needed to read the layer, such as a geodatabase's catalog.
    fn supporting_files(&self, _dataset: &Dataset) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Copies one of `files`, with its permissions.
    fn copy_file(&self, from: &Path, to: &Path) -> Result<()> {
        super::atomic_save::copy_whole(from, to)
    }

    /// Returns whether edits may be saved into the original file.
    fn in_place(&self) -> InPlace {
        InPlace::Never("This format is only read. Edits are saved as a copy.")
    }

    /// Returns whether a copy is made by patching copies of the files, which preserves everything else in them. If
    /// not, the copy is written from memory.
    fn patches_copies(&self) -> bool {
        self.in_place() == InPlace::Always
    }

    /// Returns whether `apply` writes directly into the file under the format's own locks. Closing any other handle
    /// on such a file would release those locks.
    fn is_database(&self) -> bool {
        false
    }

    /// Fails while the format's own application, such as ArcGIS, has the dataset open.
    fn refuse_if_in_use(&self, _dataset: &Dataset) -> Result<()> {
        Ok(())
    }

    /// Returns a new field as the file will hold it. Fails unless `apply` can safely add it.
    fn new_field(&self, _dataset: &Dataset, _layer: &Layer, _wanted: Field) -> Result<Field> {
        bail!(
            "Fishbone adds fields only to shapefiles, GeoPackages, and dBASE, GeoJSON and CSV files; add this one in the program that made the file"
        )
    }

    /// Stages the patched files or, in a database, commits the changes. Fails if a record no longer has the patch's
    /// old values.
    fn apply(&self, _save: &Save, _staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        bail!("this format is only read")
    }
}

/// Whether edits are saved into the original file. The text tells the user why a copy is made instead.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InPlace {
    Always,
    IfChosen(&'static str),
    Never(&'static str),
}

/// The arguments of `Store::apply`.
pub struct Save<'a> {
    pub dataset: &'a Dataset,
    /// The layer, with the edits already applied.
    pub layer: &'a Layer,
    pub patch: &'a Patch,
    /// Backs up the dataset. A database calls this after it has locked out other writers and before it changes
    /// anything.
    pub back_up: &'a dyn Fn() -> Result<()>,
}

/// A value that the store assigned to a row while saving it.
pub enum AssignedByStore {
    /// The primary key of an inserted row.
    Key { row: usize, key: i64 },
    /// The value of a computed field.
    Cell { row: usize, field: usize, value: String },
}

impl AssignedByStore {
    /// Sets the layer's row keys from the `Key` entries in `given`.
    pub(super) fn set_keys(given: &[Self], layer: &mut Layer) {
        for given in given {
            if let Self::Key { row, key } = *given {
                layer.set_key(row, key);
            }
        }
    }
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
    pub store: &'static dyn Store,
    /// The file, or the folder of a geodatabase.
    pub path: PathBuf,
    pub name: String,
    pub unpacked: Option<Unpacked>,
}

/// The temporary folder of a dataset that was unpacked, which exists as long as the dataset is open.
#[derive(Clone, Debug)]
pub struct Unpacked {
    /// The zip or backup file that it came from, or `None` for data built into the program.
    pub archive: Option<PathBuf>,
    /// Held so that the files last as long as the dataset.
    pub _folder: Arc<TempDir>,
}

impl Dataset {
    /// Returns the path to show the user. For an unpacked dataset this is the zip, not the temporary file.
    pub fn origin(&self) -> &Path {
        match &self.unpacked {
            Some(Unpacked { archive: Some(archive), .. }) => archive,
            Some(_) => self.path.file_name().map_or(&self.path, Path::new),
            None => &self.path,
        }
    }

    pub fn read(&self, extent: Extent, progress: &Progress) -> Result<Layer> {
        let mut layer = self.store.read(self, extent.rows(), progress).in_file(self.origin())?;
        layer.name.clone_from(&self.name);
        Ok(layer)
    }

    /// Returns the reason that an unpacked dataset cannot be saved in place, whatever its format.
    pub(super) fn why_not_in_place(&self) -> Option<&'static str> {
        Some(match self.unpacked.as_ref()?.archive {
            Some(_) => "A zip is never written to. Edits are saved as a copy.",
            None => "The sample is built in. Saving it asks for a folder.",
        })
    }

    /// Returns the files that hold the dataset's content, not counting indexes.
    pub fn files(&self) -> Vec<PathBuf> {
        self.store.files(self)
    }

    pub(super) fn first_file(&self) -> PathBuf {
        self.files().into_iter().next().unwrap_or_else(|| self.path.clone())
    }

    pub(super) fn stamp(&self) -> Stamp {
        let stamp = Stamp::of(&self.store.stamped_files(self));
        // Skip digests for unpacked files, which nothing else writes to, and for databases (see `is_database`).
        if self.store.is_database() || self.unpacked.is_some() { stamp } else { stamp.with_digests() }
    }

    /// Returns whether both are the same layer, even if their paths differ in letter case.
    pub fn is_same_layer(&self, other: &Self) -> bool {
        let is_named_alike = self.name == other.name || !self.store.is_container();
        is_named_alike && self.is_in_same_file(other)
    }

    pub fn is_in_same_file(&self, other: &Self) -> bool {
        // Ask the file system only if the paths differ just in letter case, which Windows and macOS ignore.
        let is_spelt_alike = self.path.as_os_str().eq_ignore_ascii_case(&other.path);
        self.path == other.path
            || (is_spelt_alike && self.path.canonicalize().ok() == other.path.canonicalize().ok())
    }
}

/// Returns `path`, followed by its sidecar files that have one of these extensions.
fn with_siblings(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let beside = extensions.iter().filter_map(|extension| sibling(path, extension));
    std::iter::once(path.to_owned()).chain(beside).collect()
}

/// Reads a small text file, detecting its encoding.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(text::TextFile::read(path).in_file(path)?.text)
}

/// Returns the existing file with the same stem and this extension, in lower case, upper case or capitalized.
pub(super) fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings =
        [extension.to_owned(), extension.to_uppercase(), crate::support::wording::capitalised(extension)];
    let found =
        spellings.into_iter().map(|extension| path.with_extension(extension)).find(|file| file.is_file())?;
    // A case-insensitive disk matches any spelling. Find the real one, or saving would rename the file.
    let ignores_case =
        path.with_extension(extension.to_uppercase()).is_file() && path.with_extension(extension).is_file();
    if !ignores_case {
        return Some(found);
    }
    let is_it = |entry: &PathBuf| name_of(entry).to_lowercase() == name_of(&found).to_lowercase();
    let listed: Vec<String> =
        entries_of(folder_of(path)).into_iter().filter(is_it).map(|entry| name_of(&entry)).collect();
    Some(match &listed[..] {
        [only] => path.with_file_name(only),
        _ => found,
    })
}

/// Sets the layer's coordinate system from `definition`. One that cannot be parsed is only a warning here. It becomes
/// an error when positions are needed, and the user can then name another.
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

/// Returns whether a path has one of these extensions and is not a folder.
fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.contains(&crate::support::paths::extension(path).as_str()) && !path.is_dir()
}
