//! The formats. Each is a file or folder with a `Format` that implements `Store`, and one line in `STORES`.

mod archive;
mod bytes;
mod curves;
pub mod dbf;
pub mod delimited;
mod discover;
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

pub use discover::{BACKUP_FOLDER, CHANGE_LIST_ENDING, CHANGE_LOG, discover};
use tempfile::TempDir;

use super::Patch;
use super::atomic_save::Staging;
use super::patch::changed_outside;
use super::stamp::Stamp;
use crate::data::layer::Layer;
use crate::support::error::{Context, Result, bail};
use crate::support::paths::{entries_of, folder_of, name_of, stem_of};
use crate::support::progress::Progress;

/// A path is opened by the first of these that recognizes it.
const STORES: &[&dyn Store] = &[
    &filegdb::Format,
    &shapefile::Format,
    &dbf::Format,
    &gpkg::Format,
    &geojson::Format,
    &spreadsheet::Format,
    &old_workbook::Format,
    &fixed_width::Format,
    &delimited::Format,
];

/// One format. One that is only read needs no more than `recognises` and `read`.
pub trait Store: std::fmt::Debug + Sync {
    /// Whether a file or folder is of this format. A file that the user chose may have any extension.
    fn recognises(&self, path: &Path, is_chosen: bool) -> Result<bool>;

    /// Reads a layer, or at least its first `most_rows`.
    fn read(&self, dataset: &Dataset, most_rows: usize, progress: &Progress) -> Result<Layer>;

    /// Whether `read` stops at `most_rows`. Otherwise a sample is the whole layer, and is not read again.
    fn reads_samples(&self) -> bool {
        false
    }

    /// Whether a file may hold several layers, which have names of their own.
    fn is_container(&self) -> bool {
        false
    }

    fn layer_names(&self, path: &Path) -> Result<Vec<String>> {
        Ok(vec![stem_of(path)])
    }

    /// The files that hold a layer, indexes aside. There is at least one.
    fn files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        vec![dataset.path.clone()]
    }

    /// The files that tell the layer's version: one of them changes whenever it does.
    fn stamped_files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        self.files(dataset)
    }

    /// What else must be beside `files` for the layer to be read.
    fn supporting_files(&self, _dataset: &Dataset) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Copies one of `files`, with its access rules.
    fn copy_file(&self, from: &Path, to: &Path) -> Result<()> {
        super::atomic_save::copy_whole(from, to)
    }

    fn in_place(&self) -> InPlace {
        InPlace::Never("This format is only read. Edits are saved as a copy.")
    }

    /// Whether a copy is made by patching the files, which keeps all else in them. Otherwise it is written from memory.
    fn patches_copies(&self) -> bool {
        self.in_place() == InPlace::Always
    }

    /// Whether `apply` writes into the file under the format's own locks, which closing any other handle on it would drop.
    fn is_database(&self) -> bool {
        false
    }

    /// Fails while the program that the format belongs to has the dataset open.
    fn refuse_if_in_use(&self, _dataset: &Dataset) -> Result<()> {
        Ok(())
    }

    /// Stages the patched files, or in a database makes the changes. It fails if a record is not as the patch found it.
    fn apply(&self, _save: &Save, _staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        bail!("this format is only read")
    }
}

/// Whether edits are saved into the file itself. If not, it has the reason, for the user.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InPlace {
    Always,
    IfChosen(&'static str),
    Never(&'static str),
}

/// What a store is to write.
pub struct Save<'a> {
    pub dataset: &'a Dataset,
    /// With the edits made.
    pub layer: &'a Layer,
    pub patch: &'a Patch,
    /// A database calls this once no other program can write, and before anything changes.
    pub back_up: &'a dyn Fn() -> Result<()>,
}

/// What a file has worked out for a row that was saved.
pub enum AssignedByStore {
    /// The primary key of an inserted row.
    Key { row: usize, key: i64 },
    /// The value of a computed field.
    Cell { row: usize, field: usize, value: String },
}

impl AssignedByStore {
    /// Gives a layer's rows the keys among `given`.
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

/// A dataset that lives in a temporary folder for as long as it is open.
#[derive(Clone, Debug)]
pub struct Unpacked {
    /// The zip it came from. `None` for data built into the program.
    pub archive: Option<PathBuf>,
    /// Held so that the files last as long as the dataset.
    pub _folder: Arc<TempDir>,
}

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
        let mut layer = self.store.read(self, extent.rows(), progress).in_file(self.origin())?;
        layer.name.clone_from(&self.name);
        Ok(layer)
    }

    /// Why the place where it is cannot be saved into, whatever its format.
    pub(super) fn why_not_in_place(&self) -> Option<&'static str> {
        Some(match self.unpacked.as_ref()?.archive {
            Some(_) => "A zip is never written to. Edits are saved as a copy.",
            None => "The sample is built in. Saving it asks for a folder.",
        })
    }

    /// The files that hold the dataset's content, indexes aside.
    pub fn files(&self) -> Vec<PathBuf> {
        self.store.files(self)
    }

    pub(super) fn first_file(&self) -> PathBuf {
        self.files().into_iter().next().unwrap_or_else(|| self.path.clone())
    }

    pub(super) fn stamp(&self) -> Stamp {
        let stamp = Stamp::of(&self.store.stamped_files(self));
        // Nothing else writes to what was unpacked.
        if self.store.is_database() || self.unpacked.is_some() { stamp } else { stamp.with_digests() }
    }

    /// Whether both are one layer, however their paths are spelt.
    pub fn is_same_layer(&self, other: &Self) -> bool {
        let is_named_alike = self.name == other.name || !self.store.is_container();
        is_named_alike && self.is_in_same_file(other)
    }

    pub fn is_in_same_file(&self, other: &Self) -> bool {
        // Only Windows and macOS, which ignore letter case, need to be asked.
        let is_spelt_alike = self.path.as_os_str().eq_ignore_ascii_case(&other.path);
        self.path == other.path
            || (is_spelt_alike && self.path.canonicalize().ok() == other.path.canonicalize().ok())
    }
}

/// A file, and those beside it that have its stem and one of these extensions.
fn with_siblings(path: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let beside = extensions.iter().filter_map(|extension| sibling(path, extension));
    std::iter::once(path.to_owned()).chain(beside).collect()
}

/// A small text file, in whatever encoding it was saved in.
pub fn read_text(path: &Path) -> Result<String> {
    Ok(text::TextFile::read(path).in_file(path)?.text)
}

/// The file with the same stem and this extension, in any letter case.
fn sibling(path: &Path, extension: &str) -> Option<PathBuf> {
    let spellings =
        [extension.to_owned(), extension.to_uppercase(), crate::support::wording::capitalised(extension)];
    let found =
        spellings.into_iter().map(|extension| path.with_extension(extension)).find(|file| file.is_file())?;
    // A disk that ignores letter case finds any spelling. Saving under that one would rename the file.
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

/// Whether a path is a file with one of these extensions.
fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.contains(&crate::support::paths::extension(path).as_str()) && !path.is_dir()
}
