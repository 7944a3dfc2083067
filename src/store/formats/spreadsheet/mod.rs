//! Reads and writes Excel workbooks. A save changes the edited cells in the sheet's XML, and copies the rest
//! unchanged.

mod package;
mod patch;
mod read;
mod write;

use std::path::Path;

pub(super) use read::{Sheet, sheet_names};
pub use write::{sheet_name, workbook};

use super::{AssignedByStore, Dataset, InPlace, Save, Store, has_extension};
use crate::data::layer::Layer;
use crate::store::atomic_save::Staging;
use crate::support::error::Result;
use crate::support::progress::Progress;

/// Excel keeps 15 significant digits, so a longer number is stored as text.
const MOST_NUMBER_CHARACTERS: usize = 15;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        Ok(has_extension(path, &["xlsx", "xlsm"]))
    }

    fn read(&self, dataset: &Dataset, _: usize, progress: &Progress) -> Result<Layer> {
        Ok(Sheet::read(&dataset.path, &dataset.name, progress)?.layer)
    }

    fn is_container(&self) -> bool {
        true
    }

    fn layer_names(&self, path: &Path) -> Result<Vec<String>> {
        sheet_names(path)
    }

    fn in_place(&self) -> InPlace {
        InPlace::IfChosen(
            "Edits are saved as a corrected copy of the workbook, unless you choose to save into it.",
        )
    }

    fn patches_copies(&self) -> bool {
        true
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        patch::stage(save, staging).map(|()| Vec::new())
    }
}
