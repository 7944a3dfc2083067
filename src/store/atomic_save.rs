//! Replacing several files as one: write beside them, sync, record the intent, rename.
//!
//! Once the intent file exists the save counts as made, and `recover` finishes it after a crash.

use std::fs::{File, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::support::error::{Context, Result, bail};
use crate::support::paths::{folder_of, with_suffix};

const INTENT_VERSION: u32 = 1;

/// File names, all in the folder of the intent file.
#[derive(Serialize, Deserialize)]
struct Intent {
    version: u32,
    replace: Vec<PathBuf>,
    remove: Vec<PathBuf>,
}

/// Dropped without a commit, it leaves the originals as they were.
#[derive(Default)]
pub struct Staging {
    replaced: Vec<PathBuf>,
    removed: Vec<PathBuf>,
}

fn new_version(path: &Path) -> PathBuf {
    with_suffix(path, ".fishbone-new")
}

fn intent_file(main: &Path) -> PathBuf {
    with_suffix(main, ".fishbone-save")
}

/// Fails if the file is read-only or held by another program. Renaming over it would not notice.
pub fn check_writable(path: &Path) -> Result<()> {
    if path.metadata()?.permissions().readonly() {
        bail!("it is read-only");
    }
    match OpenOptions::new().read(true).write(true).open(path)?.try_lock() {
        Err(std::fs::TryLockError::WouldBlock) => {
            bail!("another program has it locked; close it there and try again")
        }
        _ => Ok(()),
    }
}

impl Staging {
    /// The path at which to write the new `target`.
    pub fn reserve(&mut self, target: &Path) -> Result<PathBuf> {
        checkpoint()?;
        let staged = new_version(target);
        if target.exists() {
            check_writable(target).in_file(target)?;
        }
        self.replaced.push(target.into());
        File::create(&staged).in_file(folder_of(target))?;
        if let Ok(metadata) = target.metadata() {
            std::fs::set_permissions(&staged, metadata.permissions())?;
        }
        Ok(staged)
    }

    pub fn create(&mut self, target: &Path) -> Result<File> {
        Ok(OpenOptions::new().write(true).open(self.reserve(target)?)?)
    }

    /// A copy of `target`, open to be patched.
    pub fn copy(&mut self, target: &Path) -> Result<File> {
        let staged = self.reserve(target)?;
        std::fs::copy(target, &staged)?;
        Ok(OpenOptions::new().read(true).write(true).open(staged)?)
    }

    pub fn remove(&mut self, file: PathBuf) {
        self.removed.push(file);
    }

    /// The files that a commit would replace or remove.
    pub fn touched(&self) -> Vec<PathBuf> {
        self.replaced.iter().chain(&self.removed).filter(|file| file.exists()).cloned().collect()
    }

    /// `main` is the file by which the dataset is opened. If a rename fails, `restore` is given
    /// each file already changed, to put its backup back.
    pub fn commit(self, main: &Path, restore: impl Fn(&Path) -> Result<()>) -> Result<()> {
        for target in &self.replaced {
            checkpoint()?;
            OpenOptions::new().write(true).open(new_version(target))?.sync_all()?;
        }
        let names =
            |files: &[PathBuf]| files.iter().filter_map(|file| file.file_name()).map(PathBuf::from).collect();
        let intent =
            Intent { version: INTENT_VERSION, replace: names(&self.replaced), remove: names(&self.removed) };
        write_atomically(&intent_file(main), &serde_json::to_vec(&intent)?)?;
        let mut changed = Vec::new();
        let outcome = intent.carry_out(folder_of(main), &mut changed);
        if outcome.is_err() && changed.iter().any(|file| restore(file).is_err()) {
            // Neither old nor new: keep the intent and the new files, so that the next opening finishes the save.
            std::mem::forget(self);
            return outcome;
        }
        std::fs::remove_file(intent_file(main))?;
        outcome
    }

    /// Commits files that have no backup to fall back on, such as reports.
    pub fn finish(self) -> Result<()> {
        self.replaced
            .iter()
            .try_for_each(|target| std::fs::rename(new_version(target), target).in_file(target))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        for target in &self.replaced {
            let _ = std::fs::remove_file(new_version(target));
        }
    }
}

impl Intent {
    fn carry_out(&self, folder: &Path, changed: &mut Vec<PathBuf>) -> Result<()> {
        let in_folder = |names: &[PathBuf]| {
            names.iter().filter_map(|name| Some(folder.join(name.file_name()?))).collect::<Vec<_>>()
        };
        // Indexes go first: data with no index is whole, data with a stale one is not.
        for file in in_folder(&self.remove).into_iter().filter(|file| file.exists()) {
            checkpoint()?;
            std::fs::remove_file(&file).in_file(&file)?;
            changed.push(file);
        }
        for target in in_folder(&self.replace).into_iter().filter(|target| new_version(target).exists()) {
            checkpoint()?;
            std::fs::rename(new_version(&target), &target).in_file(&target)?;
            changed.push(target);
        }
        sync_folder(folder);
        checkpoint()
    }
}

/// Finishes a save that was cut off, and says whether there was one.
pub fn recover(main: &Path) -> Result<bool> {
    let file = intent_file(main);
    if !file.exists() {
        return Ok(false);
    }
    let intent: Intent = serde_json::from_slice(&std::fs::read(&file)?).in_file(&file)?;
    if intent.version > INTENT_VERSION {
        bail!("a newer Fishbone was cut off while saving it; open it with that version");
    }
    intent.carry_out(folder_of(main), &mut Vec::new())?;
    std::fs::remove_file(file)?;
    Ok(true)
}

/// Replaces one small file, such as a project or the settings.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut staging = Staging::default();
    let mut file = staging.create(path)?;
    file.write_all(bytes).and_then(|()| file.sync_all()).in_file(path)?;
    drop(file);
    staging.finish()?;
    sync_folder(folder_of(path));
    Ok(())
}

/// Windows and some network drives cannot sync a folder, and need not.
fn sync_folder(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Marks a step of a save. Tests stop a save here; otherwise it does nothing.
pub fn checkpoint() -> Result<()> {
    #[cfg(test)]
    crate::tests::sabotage::step()?;
    Ok(())
}
