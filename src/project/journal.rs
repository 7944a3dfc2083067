//! Keeps the crash journal: one file in the user's data folder for each layer with unsaved edits.
//!
//! A line of JSON gives the version and the layer, and each later line is one `Unsaved`. A window locks the
//! journals that it uses, and a second window on the same layer gets one of its own.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::unsaved::{ENTRIES_PER_TASK, Unsaved};
use crate::store::formats::Dataset;
use crate::store::lock::Lock;
use crate::support::error::{Context, Result, bail};
use crate::support::paths::{entries_of, extension, name_of};

/// Version 2 added whole shapes, and rows that are added or deleted. Version 3 added forgiven differences, and
/// version 4 new fields.
const VERSION: u32 = 4;
/// A layer's journals are numbered from 1 to just below this, one for each window that has the layer open.
const JOURNAL_NUMBER_LIMIT: u32 = 1000;

#[derive(Serialize, Deserialize)]
struct Heading {
    version: u32,
    path: PathBuf,
    layer: String,
}

#[derive(Clone, Debug)]
pub struct Journal {
    folder: PathBuf,
    /// The files that this window uses, by the names of their layers.
    claims: Arc<Mutex<BTreeMap<String, Claim>>>,
    /// Sends files to the thread that syncs them to disk, so that an edit never waits for the disk.
    to_sync: Sender<File>,
}

#[derive(Debug)]
struct Claim {
    file: PathBuf,
    _lock: Lock,
}

/// Returns the prefix of a layer's journal file names, which is a hash of its path and name.
fn name_for(dataset: &Dataset) -> String {
    let Heading { path, layer, .. } = heading(dataset);
    let [path, layer] = [path.as_os_str().as_encoded_bytes(), layer.as_bytes()].map(crc32fast::hash);
    format!("{path:08x}{layer:08x}")
}

fn try_lock(journal: &Path) -> std::io::Result<Option<Lock>> {
    Lock::try_at(&journal.with_extension("lock"))
}

fn heading(dataset: &Dataset) -> Heading {
    let origin = dataset.origin();
    Heading {
        version: VERSION,
        // On Windows this is the long form of the path, which the names of released journals are made from.
        path: origin.canonicalize().unwrap_or_else(|_| origin.into()),
        layer: dataset.name.clone(),
    }
}

/// Returns the entries as lines of JSON, in pieces.
fn lines(entries: &[Unsaved]) -> Result<Vec<Vec<u8>>> {
    let piece = |entries: &[Unsaved]| {
        let mut out = Vec::new();
        for entry in entries {
            // The newline comes first, so that a line cut off by a crash does not run into the next one.
            out.push(b'\n');
            serde_json::to_writer(&mut out, entry)?;
        }
        Ok(out)
    };
    entries.par_chunks(ENTRIES_PER_TASK).map(piece).collect()
}

impl Journal {
    pub fn new(folder: PathBuf) -> Self {
        let (to_sync, written) = channel::<File>();
        std::thread::spawn(move || {
            for file in written {
                if let Err(error) = file.sync_data() {
                    log::error!("a journal was not synced: {error}");
                }
            }
        });
        Self { folder, claims: Arc::default(), to_sync }
    }

    /// Returns this window's journal file for a layer. It reuses one left by a closed window, or else claims a new one.
    fn file(&self, dataset: &Dataset) -> Result<PathBuf> {
        let name = name_for(dataset);
        let mut claims = self.claims.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(claim) = claims.get(&name) {
            return Ok(claim.file.clone());
        }
        std::fs::create_dir_all(&self.folder).in_file(&self.folder)?;
        let left = self.files().into_iter().filter(|file| name_of(file).starts_with(&name));
        let new = (1..JOURNAL_NUMBER_LIMIT).map(|number| self.folder.join(format!("{name}-{number}.jsonl")));
        for file in left.chain(new) {
            if let Some(lock) = try_lock(&file).in_file(&self.folder)? {
                claims.insert(name, Claim { file: file.clone(), _lock: lock });
                return Ok(file);
            }
        }
        bail!("{}: too many windows have this layer open", dataset.origin().display())
    }

    fn files(&self) -> Vec<PathBuf> {
        entries_of(&self.folder).into_iter().filter(|file| extension(file) == "jsonl").collect()
    }

    /// Unlocks the journals of all layers except `datasets`.
    pub fn keep_only<'a>(&self, datasets: impl Iterator<Item = &'a Dataset>) {
        let kept: Vec<String> = datasets.map(name_for).collect();
        self.claims.lock().unwrap_or_else(PoisonError::into_inner).retain(|name, _| kept.contains(name));
    }

    pub fn append(&self, dataset: &Dataset, entries: &[Unsaved]) -> Result<()> {
        let path = self.file(dataset)?;
        let write = || -> Result<()> {
            let mut file = std::fs::OpenOptions::new().append(true).create(true).open(&path)?;
            if file.metadata()?.len() == 0 {
                file.write_all(&serde_json::to_vec(&heading(dataset))?)?;
            }
            for piece in lines(entries)? {
                file.write_all(&piece)?;
            }
            let _ = self.to_sync.send(file);
            Ok(())
        };
        write().in_file(&path)
    }

    /// Replaces the contents of a layer's journal with `entries`. With no entries, it deletes the file.
    pub fn replace(&self, dataset: &Dataset, entries: &[Unsaved]) -> Result<()> {
        let path = self.file(dataset)?;
        match entries {
            [] if path.exists() => std::fs::remove_file(&path).in_file(&path),
            [] => Ok(()),
            _ => crate::store::atomic_save::write_atomically(
                &path,
                &[serde_json::to_vec(&heading(dataset))?, lines(entries)?.concat()].concat(),
            ),
        }
    }

    /// Returns the entries of a layer's journal, and the number of lines that could not be read.
    pub fn read(&self, dataset: &Dataset) -> Result<(Vec<Unsaved>, usize)> {
        let path = self.file(dataset)?;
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

    /// Returns the data files that have unsaved edits in a journal that no open window has locked.
    pub fn waiting(&self) -> Vec<PathBuf> {
        let unheld = self.files().into_iter().filter(|file| try_lock(file).is_ok_and(|lock| lock.is_some()));
        let mut paths: Vec<PathBuf> = unheld
            .filter_map(|file| Some(dunce::simplified(&first_line(&file)?.path).to_path_buf()))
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
