//! The intent record, a write-ahead file that lists the renames and removals of a save in progress.
//!
//! Once the record exists, the save counts as committed. After a crash it is finished, but only if the files are
//! still the ones that it was staged from.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::backup;
use super::change_log::Entries;
use super::lock::rename_patiently;
use super::stamp::Digest;
use crate::support::error::{Context, Result, bail};
use crate::support::paths::{folder_of, followed, name_of, with_suffix};
use crate::support::wording::list;

/// The version of the record's format. Version 1 listed only the names to replace and to remove.
const VERSION: u32 = 2;
pub const STAGED_ENDING: &str = ".fishbone-new";

/// The replacement or removal of one file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    /// The path of the real file. On disk it is relative to the record's folder, if the file is in that folder.
    pub target: PathBuf,
    /// The file's digest before the save, or `None` if it did not exist.
    pub old: Option<Digest>,
    /// The file's digest after the save, or `None` if the save removes it.
    pub new: Option<Digest>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Intent {
    version: u32,
    /// The steps, in the order in which they are carried out.
    pub steps: Vec<Step>,
    pub log: Vec<Entries>,
    #[serde(skip_serializing)]
    replace: Vec<PathBuf>,
    #[serde(skip_serializing)]
    remove: Vec<PathBuf>,
}

/// Returns the path at which the new version of `target` is staged.
pub fn staged(target: &Path) -> PathBuf {
    with_suffix(target, STAGED_ENDING)
}

/// Returns the path of a dataset's intent record. `first` is the dataset's first file.
pub fn file_of(first: &Path) -> PathBuf {
    with_suffix(&followed(first), ".fishbone-save")
}

impl Step {
    /// Renames or removes the file, unless that has already been done.
    pub fn take(&self) -> Result<()> {
        match self.new {
            Some(_) if staged(&self.target).exists() => rename_patiently(&staged(&self.target), &self.target),
            None if self.target.exists() && Digest::of(&self.target)? == self.old => {
                std::fs::remove_file(&self.target)
            }
            _ => Ok(()),
        }
        .in_file(&self.target)
    }
}

impl Intent {
    pub fn new(steps: Vec<Step>, log: Vec<Entries>) -> Self {
        Self { version: VERSION, steps, log, ..Self::default() }
    }

    /// Serializes the record, with paths that stay valid if its folder is moved or mapped to another drive.
    pub fn to_bytes(&self, file: &Path) -> Result<Vec<u8>> {
        let portable = |path: &mut PathBuf| -> Result<()> {
            *path = if folder_of(path) == folder_of(file) {
                name_of(path).into()
            } else {
                std::path::absolute(&*path)?
            };
            Ok(())
        };
        let mut record = Self::new(self.steps.clone(), self.log.clone());
        for step in record.steps.iter_mut() {
            portable(&mut step.target)?;
        }
        for entries in record.log.iter_mut() {
            portable(&mut entries.file)?;
        }
        Ok(serde_json::to_vec(&record)?)
    }

    fn read(file: &Path) -> Result<Self> {
        let mut intent: Self = serde_json::from_slice(&std::fs::read(file)?).in_file(file)?;
        if intent.version > VERSION {
            bail!("a newer Fishbone was cut off while saving it; open it with that version");
        }
        let folder = folder_of(file);
        for step in &mut intent.steps {
            step.target = folder.join(&step.target);
        }
        for entries in &mut intent.log {
            entries.file = folder.join(&entries.file);
        }
        // Version 1 kept no digests, but had just backed each file up.
        for name in std::mem::take(&mut intent.remove).iter().chain(&std::mem::take(&mut intent.replace)) {
            let target = folder.join(name_of(name));
            let old = backup::latest_of_file(&target).map_or(Ok(None), |backup| Digest::of(&backup))?;
            let new = Digest::of(&staged(&target))?;
            if new.is_some() || Digest::of(&target)? == old {
                intent.steps.push(Step { target, old, new });
            }
        }
        Ok(intent)
    }

    /// Returns whether every file is in its old or its new state, and every staged file that is still needed is
    /// intact.
    fn can_be_finished(&self) -> Result<bool> {
        for step in &self.steps {
            let now = Digest::of(&step.target)?;
            let is_expected = self.steps.iter().any(|other| other.target == step.target && now == other.new);
            let is_done = step.new.is_none() || now == step.new;
            if !(now == step.old || is_expected)
                || !(is_done || Digest::of(&staged(&step.target))? == step.new)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns whether `step` removes a file whose new version is already in place. Digests cannot tell, because both
    /// versions may have the same bytes.
    fn has_replaced(&self, step: &Step) -> bool {
        let puts_back = |other: &Step| other.target == step.target && other.new.is_some();
        step.new.is_none() && self.steps.iter().any(puts_back) && !staged(&step.target).exists()
    }

    /// Moves the staged files into the backup folder, and returns their new paths.
    fn set_aside(&self) -> Result<Vec<String>> {
        let mut kept = Vec::new();
        for step in self.steps.iter().filter(|step| staged(&step.target).exists()) {
            kept.push(backup::set_aside(&staged(&step.target), &step.target)?.display().to_string());
        }
        Ok(kept)
    }
}

/// Logs the changes of a save whose files are all in place, and removes its record.
pub fn conclude(file: &Path) -> Result<()> {
    Intent::read(file)?.log.iter().try_for_each(Entries::append)?;
    Ok(std::fs::remove_file(file)?)
}

/// Finishes or sets aside an interrupted save, if there is one, and returns a notice for the user. The caller holds
/// the lock.
pub fn recover(first: &Path) -> Result<Option<String>> {
    let file = file_of(first);
    if !file.exists() {
        return Ok(None);
    }
    let intent = Intent::read(&file)?;
    let said = if intent.can_be_finished()? {
        intent.steps.iter().filter(|step| !intent.has_replaced(step)).try_for_each(Step::take)?;
        intent.log.iter().try_for_each(Entries::append_unless_there)?;
        "a save that was cut off has now been finished".to_owned()
    } else {
        let cause = "a save was cut off, and the file has been changed since, so it was left as it is";
        match intent.set_aside()? {
            kept if kept.is_empty() => cause.to_owned(),
            kept => format!("{cause}; what that save would have written is kept as {}", list(kept)),
        }
    };
    std::fs::remove_file(&file)?;
    log::warn!("{}: {said}", first.display());
    Ok(Some(said))
}
