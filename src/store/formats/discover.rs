//! Finds the layers at a path, which may be a file, a container of layers, a folder, or a zip of any of these.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Dataset, STORES, Unpacked, archive, filegdb, limits, sibling};
use crate::support::error::{Context, Error, Kind, Result, bail};
use crate::support::paths::extension;
use crate::support::progress::Progress;

/// The names of what saving creates beside the data. These are skipped when a folder is searched for layers.
pub const BACKUP_FOLDER: &str = "fishbone-backups";
pub const SUBMISSION_FOLDER: &str = "fishbone-submissions";
pub const CHANGE_LOG: &str = "fishbone-changes.csv";
pub const APPLIED_ENDING: &str = ".applied.json";
pub const CHANGE_LIST_ENDING: &str = ".changes.csv";

const FORMATS: &str = "a shapefile, GeoPackage, File Geodatabase, GeoJSON, Esri JSON, CSV, Excel or dBASE file, or a zip or folder of them";

#[derive(Default)]
pub struct Found {
    pub datasets: Vec<Dataset>,
    /// Files in a folder or zip that look like data but cannot be opened.
    pub unreadable: Vec<Error>,
}

pub fn discover(path: &Path, progress: &Progress) -> Result<Found> {
    let search = || {
        let budget = limits::ZIP_FREE_BYTES
            .max(path.metadata()?.len().saturating_mul(limits::ZIP_RATIO))
            .min(limits::ZIP_BYTES);
        let zip_budget = if path.is_dir() { limits::ZIP_BYTES } else { budget };
        let mut search =
            Search { found: Found::default(), unpacked: None, zip_depth: 0, zip_budget, progress };
        if path.is_dir() {
            search.folder(path, 0)?
        } else {
            search.chosen_file(path)?
        }
        match search.found {
            found if !found.datasets.is_empty() => Ok(found),
            Found { mut unreadable, .. } if !unreadable.is_empty() => Err(unreadable.remove(0)),
            _ => bail!("it holds no layers; Fishbone opens {FORMATS}"),
        }
    };
    search().in_file(path)
}

struct Search<'a> {
    found: Found,
    unpacked: Option<Unpacked>,
    zip_depth: usize,
    zip_budget: u64,
    progress: &'a Progress,
}

impl Search<'_> {
    /// Adds the layers at a path, and returns whether any format recognizes it.
    fn add(&mut self, path: &Path, is_chosen: bool) -> Result<bool> {
        for &store in STORES {
            if store.recognises(path, is_chosen)? {
                for name in store.layer_names(path)? {
                    self.found.datasets.push(Dataset {
                        store,
                        path: path.into(),
                        name,
                        unpacked: self.unpacked.clone(),
                    });
                }
                return self.check_count().map(|()| true);
            }
        }
        Ok(false)
    }

    fn check_count(&self) -> Result<()> {
        if self.found.datasets.len() > limits::DATASETS {
            bail!("it holds more than {} layers, which is the limit", limits::DATASETS);
        }
        self.progress.advance(0)
    }

    /// Adds the layers of a file that the user chose. Choosing a sidecar of a shapefile, or a file inside a
    /// geodatabase, opens the whole dataset.
    fn chosen_file(&mut self, path: &Path) -> Result<()> {
        let folder = crate::support::paths::folder_of(path);
        let of_shapefile = ["dbf", "shx", "prj", "cpg", "sbn", "sbx"].contains(&extension(path).as_str());
        match sibling(path, "shp") {
            Some(shp) if of_shapefile => self.file(&shp, true),
            _ if extension(folder) == "gdb" && filegdb::is_geodatabase(folder) => self.folder(folder, 0),
            _ => self.file(path, true),
        }
    }

    fn folder(&mut self, folder: &Path, depth: usize) -> Result<()> {
        if self.add(folder, false)? {
            return Ok(());
        }
        let mut entries =
            std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<PathBuf>>>()?;
        entries.sort();
        for path in entries {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let ours = [BACKUP_FOLDER, SUBMISSION_FOLDER, CHANGE_LOG].contains(&name.as_ref())
                || name.ends_with(CHANGE_LIST_ENDING)
                || name.ends_with(APPLIED_ENDING);
            let outcome = match path.is_dir() {
                _ if ours || name.starts_with(['.', '~']) || name == "__MACOSX" => Ok(()),
                true if depth < limits::FOLDER_DEPTH => self.folder(&path, depth + 1),
                true => Err(Error::new(format!(
                    "it lies more than {} folders deep, and was not searched",
                    limits::FOLDER_DEPTH
                ))),
                false if extension(&path) == "dbf" && sibling(&path, "shp").is_some() => Ok(()),
                false => self.file(&path, false),
            };
            let shown = self
                .unpacked
                .as_ref()
                .and_then(|zip| Some(zip.archive.as_ref()?.join(name.as_ref())))
                .unwrap_or(path.clone());
            match outcome.in_file(&shown) {
                Err(error)
                    if error.kind == Kind::Cancelled || self.found.datasets.len() > limits::DATASETS =>
                {
                    return Err(error);
                }
                outcome => self.found.unreadable.extend(outcome.err()),
            }
        }
        Ok(())
    }

    fn file(&mut self, path: &Path, chosen: bool) -> Result<()> {
        if ["zip", "shz"].contains(&extension(path).as_str()) {
            return self.zip(path);
        }
        if chosen && crate::store::imagery::is_picture(path) {
            bail!("it is a picture, which can only be shown beneath the layers in the window");
        }
        if !self.add(path, chosen)? && chosen {
            bail!("this is not a kind of file that Fishbone opens; it opens {FORMATS}");
        }
        Ok(())
    }

    fn zip(&mut self, path: &Path) -> Result<()> {
        if self.zip_depth >= limits::ZIP_NESTING {
            bail!("zips are nested more than {} deep, which is the limit", limits::ZIP_NESTING);
        }
        let folder = Arc::new(tempfile::Builder::new().prefix("fishbone-").tempdir()?);
        archive::unpack(path, folder.path(), &mut self.zip_budget, self.progress)?;
        let archive = self.unpacked.as_ref().and_then(|outer| outer.archive.clone()).or(Some(path.into()));
        let outer = self.unpacked.replace(Unpacked { archive, _folder: folder.clone() });
        self.zip_depth += 1;
        let outcome = self.folder(folder.path(), 0);
        self.zip_depth -= 1;
        self.unpacked = outer;
        outcome
    }
}
