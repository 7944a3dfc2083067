//! Replaces several files as one atomic save.
//!
//! The steps are: lock the files, write ("stage") each new version beside its original, sync, write the intent
//! record, check again for outside changes, and rename the staged files into place.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::access::copy_access_to_empty;
use super::change_log::Entries;
use super::intent::{self, Intent, Step, staged};
use super::lock::{Lock, lock_file_of, refuse_if_open_for_writing, refuse_unless_writable, rename_patiently};
use super::stamp::{Digest, FileStamp};
use crate::support::error::{Context, Result};
use crate::support::paths::{folder_of, followed, is_same_file};
use crate::support::progress::Progress;

/// One file to replace or remove.
struct Change {
    /// The path that the file was read from, which may be a symbolic link.
    named: PathBuf,
    /// The path of the real file.
    target: PathBuf,
    is_removal: bool,
}

/// One step of bookkeeping after a save.
pub struct Tidying {
    pub run: Box<dyn FnOnce() -> Result<()>>,
    /// What is left undone if it fails, such as "its unused room was not marked as free".
    pub if_it_fails: &'static str,
}

/// The staged files and the locks of one save. Dropping it without a commit leaves the originals unchanged.
pub struct Staging<'a> {
    pub progress: &'a Progress,
    /// Bookkeeping that the data is whole without. It runs after the save is complete, while the locks are still held.
    pub tidying: Vec<Tidying>,
    /// Sentences that tell the user what else the save does, or leaves out of date.
    pub warnings: Vec<String>,
    changes: Vec<Change>,
    locks: Vec<Lock>,
}

/// The arguments of `Staging::commit`.
pub struct Commit<'a> {
    /// The dataset's first file, beside which the intent record is written.
    pub first: &'a Path,
    pub log: Vec<Entries>,
    /// Fails if another program has changed the dataset.
    pub check: &'a dyn Fn() -> Result<()>,
    /// Returns the backup of a file, given the path that the file was read from.
    pub backup_of: &'a dyn Fn(&Path) -> Option<PathBuf>,
}

impl<'a> Staging<'a> {
    pub fn new(progress: &'a Progress) -> Self {
        Self { progress, tidying: Vec::new(), warnings: Vec::new(), changes: Vec::new(), locks: Vec::new() }
    }

    /// Locks a file against other saves until this `Staging` is dropped.
    pub fn lock(&mut self, file: &Path) -> Result<()> {
        let path = lock_file_of(file);
        let is_held = |lock: &Lock| is_same_file(lock.path(), &path);
        if !self.locks.iter().any(is_held) {
            self.locks.push(Lock::at(&path).in_file(file)?);
        }
        Ok(())
    }

    /// Locks `file`, creates an empty staged file for its new version, and returns the staged file's path.
    pub fn reserve(&mut self, file: &Path) -> Result<PathBuf> {
        self.progress.step("staging a file")?;
        self.lock(file)?;
        let target = followed(file);
        let new = staged(&target);
        if target.exists() {
            refuse_unless_writable(&target).in_file(file)?;
        }
        // A killed save may have left a staged file that another user owns, so remove it instead of reusing it.
        let _ = std::fs::remove_file(&new);
        File::create_new(&new).in_file(folder_of(&target))?;
        self.changes.push(Change { named: file.into(), target: target.clone(), is_removal: false });
        if target.exists() {
            copy_access_to_empty(&target, &new).in_file(file)?;
        }
        Ok(new)
    }

    /// Stages a new version of `file`, as `reserve` does, and opens it for writing.
    pub fn create(&mut self, file: &Path) -> Result<File> {
        Ok(OpenOptions::new().read(true).write(true).open(self.reserve(file)?)?)
    }

    /// Schedules the removal of an index file. Removals come first, because data without an index is valid and data
    /// with a stale index is not.
    pub fn remove(&mut self, file: PathBuf) {
        self.changes.insert(0, Change { target: file.clone(), named: file, is_removal: true });
    }

    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// Returns the existing files that a commit would replace or remove.
    pub fn touched(&self) -> Vec<PathBuf> {
        self.changes.iter().map(|change| change.named.clone()).filter(|file| file.exists()).collect()
    }

    /// Syncs the staged files, and returns the steps that put them in place.
    fn steps(&self) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        for Change { target, is_removal, .. } in &self.changes {
            self.progress.step("syncing a file")?;
            let mut new = None;
            if !is_removal {
                OpenOptions::new().write(true).open(staged(target))?.sync_all()?;
                new = Digest::of(&staged(target))?;
            }
            steps.push(Step { target: target.clone(), old: Digest::of(target)?, new });
        }
        Ok(steps)
    }

    /// Renames the staged files into place, and returns their stamps. The caller removes the intent record once the
    /// changes are logged.
    pub fn commit(&mut self, commit: Commit) -> Result<Vec<FileStamp>> {
        let intent = Intent::new(self.steps()?, commit.log);
        let mut stamps = Vec::new();
        for (change, step) in self.changes.iter().zip(&intent.steps).filter(|(change, _)| !change.is_removal)
        {
            stamps.extend(FileStamp::new(&change.named, &staged(&change.target), step.new));
        }
        refuse_if_open_for_writing(&self.touched())?;
        // The digests in the intent must be those of the files that were staged from.
        (commit.check)()?;
        let record = intent::file_of(commit.first);
        if let Err(error) = write_synced(&staged(&record), &intent.to_bytes(&record)?) {
            let _ = std::fs::remove_file(staged(&record));
            return Err(error);
        }
        rename_patiently(&staged(&record), &record)?;
        sync_folder(folder_of(&record));

        let mut taken = 0;
        let mut take_all = || -> Result<()> {
            self.progress.step("looking for outside changes")?;
            (commit.check)()?;
            for step in &intent.steps {
                step.take()?;
                taken += 1;
                if taken < intent.steps.len() {
                    self.progress.step("replacing the next file")?;
                }
            }
            Ok(())
        };
        if let Err(error) = take_all() {
            let mut made = self.changes[..taken].iter().rev();
            if made.all(|change| put_back(change, (commit.backup_of)(&change.named)).is_ok()) {
                std::fs::remove_file(&record)?;
            } else {
                // The rollback failed. Keep the intent record and the staged files, so that the next open finishes
                // the save.
                self.changes.clear();
            }
            return Err(error);
        }
        sync_folder(folder_of(&record));
        Ok(stamps)
    }

    /// Syncs the staged files, and then does as `finish`. This is for files that are valid after any of the renames.
    pub fn finish_synced(&self) -> Result<()> {
        self.steps()?;
        self.finish()
    }

    /// Renames the staged files into place with no intent record and no rollback. This is for files without a backup,
    /// such as reports.
    pub fn finish(&self) -> Result<()> {
        for Change { target, .. } in self.changes.iter().filter(|change| !change.is_removal) {
            rename_patiently(&staged(target), target).in_file(target)?;
        }
        Ok(())
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        for change in &self.changes {
            let _ = std::fs::remove_file(staged(&change.target));
        }
    }
}

/// Undoes one change from its backup. The modification time is restored too, so the file still matches its stamp.
fn put_back(change: &Change, backup: Option<PathBuf>) -> Result<()> {
    let Some(backup) = backup else { return Ok(std::fs::remove_file(&change.target)?) };
    let partial = crate::support::paths::with_suffix(&staged(&change.target), intent::STAGED_ENDING);
    let outcome =
        copy_whole(&backup, &partial).and_then(|()| Ok(rename_patiently(&partial, &change.target)?));
    let _ = std::fs::remove_file(&partial);
    outcome
}

/// Copies a file's bytes, modification time and permissions to a new file, and syncs it.
pub(super) fn copy_whole(from: &Path, to: &Path) -> Result<()> {
    let mut original = File::open(from)?;
    // Windows cannot encrypt a file that is open.
    File::create(to)?;
    copy_access_to_empty(from, to)?;
    let mut copy = OpenOptions::new().write(true).open(to)?;
    std::io::copy(&mut original, &mut copy)?;
    copy.set_modified(original.metadata()?.modified()?)?;
    Ok(copy.sync_all()?)
}

fn write_synced(path: &Path, bytes: &[u8]) -> Result<()> {
    // On Windows, `File::create` would drop the named streams of a file that was made ready for these bytes.
    let mut file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
    file.set_len(0)?;
    file.write_all(bytes)?;
    Ok(file.sync_all()?)
}

/// Replaces one small file, such as a project or the settings.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let progress = Progress::default();
    let mut staging = Staging::new(&progress);
    write_synced(&staging.reserve(path)?, bytes).in_file(path)?;
    staging.finish()?;
    sync_folder(folder_of(path));
    Ok(())
}

/// Syncs a folder. Errors are ignored: Windows and some network drives cannot sync a folder, and do not need to.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Replaces a small file whose lock the caller holds. The new file gets the permissions of `like`.
pub(super) fn replace_locked(path: &Path, bytes: &[u8], like: &Path) -> Result<()> {
    let new = staged(path);
    let _ = std::fs::remove_file(&new);
    File::create_new(&new)?;
    copy_access_to_empty(like, &new)?;
    if let Err(error) = write_synced(&new, bytes) {
        let _ = std::fs::remove_file(&new);
        return Err(error);
    }
    Ok(rename_patiently(&new, path)?)
}
