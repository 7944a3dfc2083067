//! Saving one layer's edits: in place with a backup, or as a copy. Either way they are logged.

mod backup;
pub mod change_log;
mod copy;

use std::path::Path;

use backup::Backups;
pub use copy::as_copy;

use crate::data::layer::Layer;
use crate::data::schema::Table;
use crate::store::atomic_save::{Staging, check_writable, checkpoint};
use crate::store::formats::{Dataset, Format, Patch, Stamp, changed_outside, gpkg, spreadsheet};
use crate::support::error::{Context, Result};

/// Where a layer came from, and the state that its files were in.
#[derive(Clone, Debug)]
pub struct Source {
    pub dataset: Dataset,
    pub stamp: Stamp,
    /// Whether the file is a copy that Fishbone wrote since it was started, and so may write again.
    pub is_own_copy: bool,
}

impl Source {
    pub fn new(dataset: Dataset) -> Self {
        Self { stamp: dataset.stamp(), dataset, is_own_copy: false }
    }

    pub fn why_not_in_place(&self) -> Option<&'static str> {
        self.dataset.why_not_in_place().filter(|_| !self.is_own_copy)
    }

    /// Whether both stand for one reading of one layer.
    pub fn is_same_reading(&self, other: &Self) -> bool {
        (&self.dataset.path, &self.dataset.name, &self.stamp)
            == (&other.dataset.path, &other.dataset.name, &other.stamp)
    }

    pub fn is_unchanged(&self) -> bool {
        self.dataset.stamp() == self.stamp
    }

    /// Fails for what would stop a save in place, before any file is touched.
    pub fn check_ready(&self) -> Result<()> {
        let path = &self.dataset.path;
        if !self.is_unchanged() {
            return Err(changed_outside()).in_file(path);
        }
        // SQLite takes its own locks, and closing another handle on the file would drop them.
        match self.dataset.format {
            Format::GeoPackage if path.metadata().in_file(path)?.permissions().readonly() => {
                check_writable(path).in_file(path)
            }
            _ => Ok(()),
        }
    }
}

/// Returns what went wrong after the data were safely written.
pub fn in_place(source: &mut Source, table: &Table, patch: &Patch) -> Result<Vec<String>> {
    source.check_ready()?;
    let path = source.dataset.path.clone();
    let mut backups = Backups::beside(&path);
    let outcome = write(&source.dataset, &table.layer, patch, Some(&mut backups));
    if outcome.is_err() && source.is_unchanged() {
        backups.discard();
    }
    // A transaction that was rolled back leaves the rows as they were, but not the file's date.
    if source.dataset.format == Format::GeoPackage
        && outcome.as_ref().is_err_and(|error| error.kind == crate::support::error::Kind::Failed)
    {
        source.stamp = source.dataset.stamp();
    }
    outcome.in_file(&path)?;
    source.stamp = source.dataset.stamp();
    backups.prune();
    Ok(change_log::append(&source.dataset, table, patch))
}

fn write(dataset: &Dataset, layer: &Layer, patch: &Patch, mut backups: Option<&mut Backups>) -> Result<()> {
    // A file in a linked folder, or itself a link, is replaced where it really is.
    let real = Dataset {
        path: if dataset.path.is_symlink() { dataset.path.canonicalize()? } else { dataset.path.clone() },
        ..dataset.clone()
    };
    let mut staging = Staging::default();
    match real.format {
        Format::GeoPackage => {
            return gpkg::apply(&real.path, layer, patch, || {
                backups.map_or(Ok(()), |backups| backups.copy_database(&real.path))
            });
        }
        Format::Spreadsheet => {
            std::io::Write::write_all(&mut staging.create(&real.path)?, &spreadsheet::workbook(layer)?)?
        }
        _ => real.stage(layer, patch, &mut staging)?,
    }
    for file in staging.touched() {
        checkpoint()?;
        backups.as_mut().map_or(Ok(()), |backups| backups.keep(&file))?;
    }
    staging.commit(&real.path, |file: &Path| backups.as_ref().map_or(Ok(()), |backups| backups.restore(file)))
}
