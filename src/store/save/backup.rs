//! The files as they were before a save, kept in a folder beside them.

use std::path::{Path, PathBuf};

use crate::store::formats::{BACKUP_FOLDER, gpkg};
use crate::support::error::{Context, Result};
use crate::support::paths::{folder_of, with_suffix};

/// Kept for each file, besides the very first.
const LATEST_KEPT: usize = 5;

pub struct Backups {
    folder: PathBuf,
    time: String,
    /// Each original with its backup.
    made: Vec<(PathBuf, PathBuf)>,
}

impl Backups {
    pub fn beside(file: &Path) -> Self {
        let time = chrono::Utc::now().format("%Y%m%dT%H%M%S%3fZ").to_string();
        Self { folder: folder_of(file).join(BACKUP_FOLDER), time, made: Vec::new() }
    }

    fn reserve(&mut self, file: &Path) -> Result<PathBuf> {
        std::fs::create_dir_all(&self.folder).in_file(folder_of(file))?;
        let backup = with_suffix(
            &self.folder.join(file.file_name().unwrap_or_default()),
            &format!(".{}.bak", self.time),
        );
        self.made.push((file.into(), backup.clone()));
        Ok(backup)
    }

    /// For a file about to be replaced by a rename, whose old bytes can simply be given a second name.
    pub fn keep(&mut self, file: &Path) -> Result<()> {
        let backup = self.reserve(file)?;
        std::fs::hard_link(file, &backup).or_else(|_| std::fs::copy(file, &backup).map(drop)).in_file(&backup)
    }

    /// For a GeoPackage. SQLite makes the copy, so that it takes in what is still in a -wal file.
    pub fn copy_database(&mut self, file: &Path) -> Result<()> {
        let backup = self.reserve(file)?;
        let partial = with_suffix(&backup, ".part");
        let copied = gpkg::copy(file, &partial).and_then(|()| Ok(std::fs::rename(&partial, &backup)?));
        let _ = std::fs::remove_file(&partial);
        copied.in_file(&backup)
    }

    pub fn restore(&self, file: &Path) -> Result<()> {
        match self.made.iter().find(|(original, _)| original.file_name() == file.file_name()) {
            Some((_, backup)) => std::fs::rename(backup, file),
            None => std::fs::remove_file(file),
        }
        .in_file(file)
    }

    /// After a save that changed nothing.
    pub fn discard(&self) {
        self.made.iter().for_each(|(_, backup)| drop(std::fs::remove_file(backup)));
        let _ = std::fs::remove_dir(&self.folder);
    }

    /// Keeps each file's first backup and its latest few.
    pub fn prune(&self) {
        let mut all: Vec<PathBuf> = std::fs::read_dir(&self.folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
            .collect();
        all.sort();
        for (original, own) in &self.made {
            let is_of_file = |backup: &&PathBuf| {
                backup.extension() == own.extension()
                    && backup.as_os_str().len() == own.as_os_str().len()
                    && backup.with_extension("").file_stem() == original.file_name()
            };
            let backups: Vec<&PathBuf> = all.iter().filter(is_of_file).skip(1).collect();
            backups.iter().rev().skip(LATEST_KEPT).for_each(|backup| drop(std::fs::remove_file(backup)));
        }
    }
}
