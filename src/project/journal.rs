//! The crash journal: one file for each layer with unsaved edits, in the user's own data folder.
//!
//! A line of JSON gives the version and the layer, and each later line is one `Unsaved`.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::unsaved::Unsaved;
use crate::store::formats::Dataset;
use crate::support::error::{Context, Result, bail};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Heading {
    version: u32,
    path: PathBuf,
    layer: String,
}

#[derive(Clone, Debug)]
pub struct Journal {
    pub folder: PathBuf,
}

fn heading(dataset: &Dataset) -> Heading {
    let origin = dataset.origin();
    Heading {
        version: VERSION,
        path: origin.canonicalize().unwrap_or_else(|_| origin.into()),
        layer: dataset.name.clone(),
    }
}

fn lines<T: Serialize>(values: impl IntoIterator<Item = T>) -> Result<Vec<u8>> {
    let mut out = Vec::new();
    for value in values {
        // The break comes first, so that a line cut off by a crash never swallows the next one.
        out.push(b'\n');
        serde_json::to_writer(&mut out, &value)?;
    }
    Ok(out)
}

impl Journal {
    fn file(&self, dataset: &Dataset) -> PathBuf {
        let Heading { path, layer, .. } = heading(dataset);
        let [path, layer] = [path.as_os_str().as_encoded_bytes(), layer.as_bytes()].map(crc32fast::hash);
        self.folder.join(format!("{path:08x}{layer:08x}.jsonl"))
    }

    pub fn append(&self, dataset: &Dataset, entries: &[Unsaved]) -> Result<()> {
        let path = self.file(dataset);
        let write = || -> Result<()> {
            std::fs::create_dir_all(&self.folder)?;
            let mut file = std::fs::OpenOptions::new().append(true).create(true).open(&path)?;
            if file.metadata()?.len() == 0 {
                file.write_all(&serde_json::to_vec(&heading(dataset))?)?;
            }
            Ok(file.write_all(&lines(entries)?)?)
        };
        write().in_file(&path)
    }

    /// Makes `entries` all that the layer's journal holds.
    pub fn replace(&self, dataset: &Dataset, entries: &[Unsaved]) -> Result<()> {
        let path = self.file(dataset);
        match entries {
            [] if path.exists() => std::fs::remove_file(&path).in_file(&path),
            [] => Ok(()),
            _ => {
                std::fs::create_dir_all(&self.folder).in_file(&self.folder)?;
                crate::store::atomic_save::write_atomically(
                    &path,
                    &[serde_json::to_vec(&heading(dataset))?, lines(entries)?].concat(),
                )
            }
        }
    }

    /// The entries, and how many lines could not be read.
    pub fn read(&self, dataset: &Dataset) -> Result<(Vec<Unsaved>, usize)> {
        let path = self.file(dataset);
        if !path.exists() {
            return Ok((Vec::new(), 0));
        }
        let bytes = std::fs::read(&path).in_file(&path)?;
        let mut lines = bytes.split(|&byte| byte == b'\n');
        if first_line(&path).is_some_and(|heading| heading.version > VERSION) {
            bail!(
                "{}: these unsaved edits were made with a newer Fishbone; open the layer with that version",
                path.display()
            );
        }
        lines.next();
        let entries: Vec<Option<Unsaved>> = lines.map(|line| serde_json::from_slice(line).ok()).collect();
        let damaged = entries.iter().filter(|entry| entry.is_none()).count();
        Ok((entries.into_iter().flatten().collect(), damaged))
    }

    /// The files that have unsaved edits waiting.
    pub fn waiting(&self) -> Vec<PathBuf> {
        let files = std::fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let mut paths: Vec<PathBuf> = files
            .filter_map(|file| Some(first_line(&file.path())?.path))
            .filter(|path| path.is_absolute() && path.exists())
            .collect();
        paths.sort();
        paths.dedup();
        paths
    }
}

fn first_line(path: &Path) -> Option<Heading> {
    let file = std::io::BufReader::new(std::fs::File::open(path).ok()?);
    serde_json::Deserializer::from_reader(file).into_iter().next()?.ok()
}
