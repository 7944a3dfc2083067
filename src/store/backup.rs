//! Backs up a dataset's files before each save. Backups are full copies named `FILE.TIME.bak`, in a folder beside the
//! dataset.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chrono::{DateTime, NaiveDateTime, TimeDelta, Utc};

use super::access::create_shared_folder;
use super::formats::{BACKUP_FOLDER, Dataset, Unpacked};
use crate::support::error::{Context, Result};
use crate::support::paths::{entries_of, folder_of, name_of, stem_of, with_suffix};

/// How many recent backups are kept for each dataset. The very first backup is kept as well.
const LATEST_KEPT: usize = 5;
const TIME: &str = "%Y%m%dT%H%M%S%3fZ";
const PARTIAL_ENDING: &str = ".part";

/// The files that one save backed up.
#[derive(Clone, Debug, PartialEq)]
pub struct Backup {
    pub time: DateTime<Utc>,
    /// The path of each copy, keyed by the `label` of its original.
    files: BTreeMap<String, PathBuf>,
}

fn backup_folder(path: &Path) -> PathBuf {
    folder_of(path).join(BACKUP_FOLDER)
}

/// Returns the folder of backups in a folder of data, and makes it if need be.
pub fn folder_in(folder: &Path) -> Result<PathBuf> {
    let backups = folder.join(BACKUP_FOLDER);
    create_shared_folder(&backups).in_file(&backups)?;
    Ok(backups)
}

/// Returns the name under which a file is backed up. A file inside a geodatabase is prefixed with the geodatabase's
/// name, as in `county.gdb.a00000009.gdbtable`.
fn label(dataset: &Dataset, file: &Path) -> String {
    if dataset.path.is_dir() {
        format!("{}.{}", name_of(&dataset.path), name_of(file))
    } else {
        name_of(file)
    }
}

/// Splits a backup's file name into its label and its time.
fn parse_name(backup: &Path) -> Option<(String, DateTime<Utc>)> {
    let name = name_of(backup);
    let (label, time) = name.strip_suffix(".bak")?.rsplit_once('.')?;
    Some((label.into(), NaiveDateTime::parse_from_str(time, TIME).ok()?.and_utc()))
}

/// Returns a dataset's backups, oldest first.
pub fn list(dataset: &Dataset) -> Vec<Backup> {
    let own: Vec<String> = dataset.files().iter().map(|file| label(dataset, file)).collect();
    let stem = format!("{}.", stem_of(Path::new(own.first().map_or("", String::as_str))));
    let mut by_time = BTreeMap::<DateTime<Utc>, BTreeMap<String, PathBuf>>::new();
    for file in entries_of(&backup_folder(&dataset.path)) {
        if let Some((label, time)) = parse_name(&file).filter(|(label, _)| label.starts_with(&stem)) {
            by_time.entry(time).or_default().insert(label, file);
        }
    }
    by_time.retain(|_, files| own.iter().any(|label| files.contains_key(label)));
    by_time.into_iter().map(|(time, files)| Backup { time, files }).collect()
}

impl Backup {
    /// Copies all of a dataset's files, and the indexes among `touched`. The caller holds the lock.
    pub(super) fn make(dataset: &Dataset, touched: &[PathBuf]) -> Result<Self> {
        let folder = backup_folder(&dataset.path);
        create_shared_folder(&folder).in_file(folder_of(&folder))?;
        // Another user's clock may be ahead. Use a time after the last backup's, so that none is overwritten.
        let after_the_last = list(dataset).last().map(|last| last.time + TimeDelta::milliseconds(1));
        let mut backup =
            Self { time: Utc::now().max(after_the_last.unwrap_or_default()), files: BTreeMap::new() };
        for file in dataset.files().iter().chain(touched) {
            let label = label(dataset, file);
            if backup.files.contains_key(&label) {
                continue;
            }
            let copy = folder.join(format!("{label}.{}.bak", backup.time.format(TIME)));
            backup.files.insert(label, copy.clone());
            let copied = dataset.store.copy_file(file, &with_suffix(&copy, PARTIAL_ENDING));
            copied.in_file(&copy).inspect_err(|_| backup.remove())?;
        }
        for copy in backup.files.values() {
            super::lock::rename_patiently(&with_suffix(copy, PARTIAL_ENDING), copy).in_file(copy)?;
        }
        Ok(backup)
    }

    /// Returns the path of this backup's copy of `file`, if it has one.
    pub(super) fn copy_of(&self, dataset: &Dataset, file: &Path) -> Option<PathBuf> {
        self.files.get(&label(dataset, file)).cloned()
    }

    pub(super) fn remove(&self) {
        for copy in self.files.values() {
            let _ = std::fs::remove_file(copy);
            let _ = std::fs::remove_file(with_suffix(copy, PARTIAL_ENDING));
        }
    }

    /// Restores the backup into a temporary folder, and returns the dataset there.
    pub fn unpack(&self, dataset: &Dataset) -> Result<Dataset> {
        let folder = tempfile::Builder::new().prefix("fishbone-").tempdir()?;
        let path = folder.path().join(name_of(&dataset.path));
        let inside = if dataset.path.is_dir() { path.as_path() } else { folder.path() };
        std::fs::create_dir_all(inside)?;
        // Fishbone 0.1 backed up only the files that a save changed. Take each other file from the next backup that
        // has it.
        let from_then_on: Vec<Self> =
            list(dataset).into_iter().filter(|later| later.time >= self.time).collect();
        for file in dataset.files().into_iter().chain(dataset.store.supporting_files(dataset)) {
            let kept = from_then_on.iter().find_map(|backup| backup.copy_of(dataset, &file));
            let mut original = std::fs::File::open(kept.as_ref().unwrap_or(&file))?;
            std::io::copy(&mut original, &mut std::fs::File::create(inside.join(name_of(&file)))?)?;
        }
        let archive = self.files.values().next().cloned();
        Ok(Dataset {
            path,
            unpacked: Some(Unpacked { archive, _folder: Arc::new(folder) }),
            ..dataset.clone()
        })
    }
}

/// Deletes old backups, keeping the first and the latest `LATEST_KEPT`.
pub(super) fn prune(dataset: &Dataset) {
    let all = list(dataset);
    let own: Vec<PathBuf> = dataset.files();
    let is_whole = |backup: &Backup| own.iter().all(|file| backup.copy_of(dataset, file).is_some());
    // A partial backup by Fishbone 0.1 depends on later ones, so keep all up to the first complete backup.
    let first_whole = all.iter().position(is_whole).unwrap_or(all.len());
    for backup in all.iter().skip(first_whole + 1).rev().skip(LATEST_KEPT) {
        backup.remove();
    }
}

/// Removes the half-made backups that a killed save left. The caller holds the lock.
pub(super) fn clear_partial(dataset: &Dataset) {
    let stems: Vec<String> =
        dataset.files().iter().map(|file| stem_of(Path::new(&label(dataset, file)))).collect();
    for file in entries_of(&backup_folder(&dataset.path)) {
        let name = name_of(&file);
        if name.contains(PARTIAL_ENDING)
            && !name.ends_with(".bak")
            && stems.iter().any(|stem| name.starts_with(&format!("{stem}.")))
        {
            let _ = std::fs::remove_file(file);
        }
    }
}

/// Returns the latest backup of a single file.
pub(super) fn latest_of_file(file: &Path) -> Option<PathBuf> {
    let is_of_file = |backup: &PathBuf| parse_name(backup).is_some_and(|(label, _)| label == name_of(file));
    entries_of(&backup_folder(file)).into_iter().rfind(is_of_file)
}

/// Moves a staged file that can no longer replace `target` into the backup folder, and returns its new path.
pub(super) fn set_aside(staged: &Path, target: &Path) -> Result<PathBuf> {
    let in_geodatabase = crate::support::paths::extension(folder_of(target)) == "gdb";
    let folder = backup_folder(if in_geodatabase { folder_of(target) } else { target });
    create_shared_folder(&folder)?;
    let kept = folder.join(format!("unfinished-{}-{}", Utc::now().format(TIME), name_of(target)));
    std::fs::rename(staged, &kept)?;
    Ok(kept)
}
