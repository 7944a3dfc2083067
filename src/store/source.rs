//! Reads a dataset, and saves edits into it with a lock, a backup and a change log.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use super::Patch;
use super::atomic_save::{Commit, Staging, Tidying};
use super::backup::{self, Backup};
use super::change_log::Entries;
use super::formats::{AssignedByStore, Dataset, Extent, InPlace, Save};
use super::intent::{self, STAGED_ENDING};
use super::lock::{lock_file_of, refuse_if_marked};
use super::patch::changed_outside;
use super::stamp::Stamp;
use crate::data::layer::Layer;
use crate::data::schema::Table;
use crate::support::error::{Context, Kind, Result, bail};
use crate::support::paths::{entries_of, folder_of, followed, name_of, stem_of};
use crate::support::progress::Progress;

/// The dataset that a layer was read from, and the state of its files when they were last read or saved.
#[derive(Clone, Debug)]
pub struct Source {
    pub dataset: Dataset,
    pub stamp: Stamp,
    /// Whether the user chose to save into a file that is not written by default. This is also true of copies that
    /// Fishbone made.
    pub is_chosen_for_saving: bool,
    /// Messages for the user about an interrupted save that was found on opening.
    pub notices: Vec<String>,
    why_read_only: Option<&'static str>,
}

/// The outcome of a successful save.
#[derive(Default)]
pub struct Saved {
    /// Problems that arose after the data was safely written, and anything that a copy lacks.
    pub warnings: Vec<String>,
    /// The keys and computed values that the store assigned to the saved rows.
    pub given: Vec<AssignedByStore>,
    /// Whether the save made a copy that has the file's other layers too.
    pub is_whole_copy: bool,
}

impl Source {
    /// Creates a source, recording the current state of the dataset's files.
    pub(super) fn new(dataset: Dataset) -> Self {
        let stamp = dataset.stamp();
        Self { dataset, stamp, is_chosen_for_saving: false, notices: Vec::new(), why_read_only: None }
    }

    /// Reads a dataset, first waiting for or recovering any save of it. Reads again if another program wrote to it
    /// meanwhile.
    pub fn read(dataset: Dataset, extent: Extent, progress: &Progress) -> Result<(Self, Layer)> {
        const TRIES: usize = 25;
        let mut notices = Vec::new();
        for _ in 0..TRIES {
            if dataset.has_leftovers() {
                let mut staging = Staging::new(progress);
                match dataset.lock(&mut staging) {
                    Ok(()) => notices.extend(dataset.clear_leftovers().in_file(&dataset.path)?),
                    // The folder may be read-only. Failing to lock matters only if a half-finished save needs
                    // recovery.
                    Err(error) if dataset.is_half_saved() => return Err(error),
                    Err(_) => {}
                }
            }
            let source = Self::new(dataset.clone());
            let layer = dataset.read(extent, progress);
            let is_cancelled = layer.as_ref().is_err_and(|error| error.kind == Kind::Cancelled);
            if is_cancelled || (!dataset.is_half_saved() && source.is_unchanged()) {
                let layer = layer?;
                return Ok((Self { notices, why_read_only: layer.why_read_only, ..source }, layer));
            }
        }
        bail!(
            "{}: another program keeps writing to it; try again when that has ended",
            dataset.origin().display()
        )
    }

    /// Returns the reason that edits are saved to a copy, or `None` if they are saved in place.
    pub fn why_not_in_place(&self) -> Option<&'static str> {
        match (self.dataset.why_not_in_place().or(self.why_read_only), self.dataset.store.in_place()) {
            (Some(why), _) => Some(why),
            (None, InPlace::IfChosen(why)) if !self.is_chosen_for_saving => Some(why),
            (None, InPlace::Never(why)) => Some(why),
            (None, _) => None,
        }
    }

    /// Returns whether edits go to a copy now, but the user may choose to save them in place.
    pub fn could_be_in_place(&self) -> bool {
        let is_barred = self.dataset.why_not_in_place().or(self.why_read_only).is_some();
        !is_barred
            && !self.is_chosen_for_saving
            && matches!(self.dataset.store.in_place(), InPlace::IfChosen(_))
    }

    /// Returns whether this layer cannot be saved where it is, though its format can.
    pub fn is_read_only(&self) -> bool {
        self.why_read_only.is_some()
    }

    /// Returns whether both sources are the same layer, read when its files had the same sizes and times.
    pub fn is_same_reading(&self, other: &Self) -> bool {
        self.dataset.is_same_layer(&other.dataset) && self.stamp.has_sizes_and_times_of(&other.stamp)
    }

    pub fn is_unchanged(&self) -> bool {
        self.stamp.is_true_of(&self.dataset.store.stamped_files(&self.dataset))
    }

    fn check_unchanged(&self) -> Result<()> {
        if self.is_unchanged() { Ok(()) } else { Err(changed_outside()) }
    }

    /// Fails if another program has locked or changed the dataset. It touches no file.
    pub fn check_ready(&self) -> Result<()> {
        let marked = self.dataset.files().iter().try_for_each(|file| refuse_if_marked(file));
        marked
            .and_then(|()| self.dataset.store.refuse_if_in_use(&self.dataset))
            .and_then(|()| self.check_unchanged())
            .in_file(&self.dataset.path)
    }

    /// Writes a patch into the dataset. Inserted rows of `table` get the keys that the store assigns.
    pub fn save_in_place(&mut self, table: &mut Table, patch: &Patch, progress: &Progress) -> Result<Saved> {
        let path = self.dataset.path.clone();
        let mut staging = Staging::new(progress);
        self.dataset.lock(&mut staging)?;
        self.dataset.clear_leftovers().in_file(&path)?;
        self.check_ready()?;
        let first = self.dataset.first_file();
        for entries in Entries::of(&self.dataset, table, &Patch::default()) {
            entries.open(Some(&first))?;
        }
        let given = self.write(table, patch, &mut staging).in_file(&path)?;
        log::info!("saved {}", path.display());

        let mut saved = Saved { given, warnings: std::mem::take(&mut staging.warnings), ..Saved::default() };
        let log = || -> Result<()> {
            progress.step("logging the changes")?;
            let record = intent::file_of(&first);
            if record.exists() {
                return intent::conclude(&record);
            }
            Entries::of(&self.dataset, table, patch).iter().try_for_each(Entries::append)
        };
        if let Err(error) = log() {
            saved
                .warnings
                .push(format!("The edits are in the file, but not yet in the change log: {error}."));
        }
        if !staging.tidying.is_empty() && !self.dataset.is_half_saved() && self.is_unchanged() {
            for Tidying { run, if_it_fails } in std::mem::take(&mut staging.tidying) {
                if let Err(error) = run() {
                    saved
                        .warnings
                        .push(format!("The edits are in {}, but {if_it_fails}: {error}.", name_of(&path)));
                }
            }
            self.stamp = self.dataset.stamp();
        }
        backup::prune(&self.dataset);
        Ok(saved)
    }

    /// Backs up the dataset and applies the patch. After a failure the dataset is unchanged and the new backup is
    /// removed, unless the save is left half finished for recovery.
    fn write(
        &mut self,
        table: &mut Table,
        patch: &Patch,
        staging: &mut Staging,
    ) -> Result<Vec<AssignedByStore>> {
        let dataset = &self.dataset;
        let mut given = Vec::new();
        let backup = RefCell::new(None);
        let was_unchanged = Cell::new(false);
        let back_up = |touched: &[PathBuf]| {
            self.check_unchanged()?;
            was_unchanged.set(true);
            backup.replace(Some(Backup::make(dataset, touched)?));
            Ok(())
        };
        let mut write = || -> Result<Stamp> {
            let save = Save { dataset, layer: &table.layer, patch, back_up: &|| back_up(&[]) };
            given = dataset.store.apply(&save, staging)?;
            let mut layer = table.layer.clone();
            AssignedByStore::set_keys(&given, &mut layer);
            let stamp = if staging.is_empty() {
                dataset.stamp()
            } else {
                back_up(&staging.touched())?;
                let written = staging.commit(Commit {
                    first: &dataset.first_file(),
                    log: Entries::of(dataset, table, patch),
                    check: &|| dataset.store.refuse_if_in_use(dataset).and_then(|()| self.check_unchanged()),
                    backup_of: &|file| backup.borrow().as_ref()?.copy_of(dataset, file),
                })?;
                self.stamp.after(&written)
            };
            table.layer = layer;
            Ok(stamp)
        };
        match write() {
            Ok(stamp) => self.stamp = stamp,
            Err(error) => {
                if let Some(backup) = backup.take()
                    && !dataset.is_half_saved()
                {
                    backup.remove();
                }
                // A rollback restores the rows but not the file's modification time, so take a new stamp.
                if dataset.store.is_database() && was_unchanged.get() && error.kind == Kind::Failed {
                    self.stamp = dataset.stamp();
                }
                return Err(error);
            }
        }
        Ok(given)
    }
}

impl Dataset {
    fn lock(&self, staging: &mut Staging) -> Result<()> {
        let first = self.first_file();
        staging.lock(&first)?;
        for file in self.files().iter().filter(|file| file.is_symlink() || first.is_symlink()) {
            // A link may lead into a read-only folder. Its file cannot be replaced either, so it needs no lock.
            let _ = staging.lock(file);
        }
        Ok(())
    }

    fn is_half_saved(&self) -> bool {
        self.unpacked.is_none() && intent::file_of(&self.first_file()).exists()
    }

    /// Returns whether there is a lock file, staged file or intent record from a running or killed save.
    fn has_leftovers(&self) -> bool {
        let is_left =
            |file: &PathBuf| lock_file_of(file).exists() || intent::staged(&followed(file)).exists();
        self.is_half_saved() || (self.unpacked.is_none() && self.files().iter().any(is_left))
    }

    /// Finishes or sets aside an interrupted save, and removes its temporary files. The caller holds the lock.
    fn clear_leftovers(&self) -> Result<Option<String>> {
        let said = intent::recover(&self.first_file())?;
        for file in self.files().iter().map(|file| followed(file)) {
            // A geodatabase table's indexes are staged too, so match on the stem.
            let own = if self.path.is_dir() { stem_of(&file) } else { name_of(&file) } + ".";
            // Another dataset may share this file through a link, and its unfinished save needs the staged files.
            let entries = entries_of(folder_of(&file));
            let names = || entries.iter().map(|entry| name_of(entry));
            if names().any(|name| name.starts_with(&stem_of(&file)) && name.ends_with(".fishbone-save")) {
                continue;
            }
            for name in names().filter(|name| name.starts_with(&own) && name.ends_with(STAGED_ENDING)) {
                let _ = std::fs::remove_file(folder_of(&file).join(name));
            }
        }
        backup::clear_partial(self);
        Ok(said)
    }
}
