//! Reads and writes Excel workbooks. A save changes only the XML that the edits bear on, and copies the rest
//! unchanged.

mod cells;
mod layout;
mod markup;
mod package;
mod patch;
mod plan;
mod ranges;
mod read;
mod reference;
mod rows;
mod rules;
mod shift;
mod styles;
mod warnings;
mod workbook_formulas;
mod write;
mod xml;

use std::path::Path;

pub(super) use read::{Sheet, sheet_names};
pub use write::{has_overlong_cells, sheet_name, workbook};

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
        Sheet::layer(&dataset.path, &dataset.name, progress)
    }

    fn is_container(&self) -> bool {
        true
    }

    fn layer_names(&self, path: &Path) -> Result<Vec<String>> {
        sheet_names(path)
    }

    fn in_place(&self) -> InPlace {
        InPlace::IfChosen(
            "Edits go into this workbook or into a copy, as you choose when you save (--in-place on the command line).",
        )
    }

    fn patches_copies(&self) -> bool {
        true
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        patch::stage(save, staging).map(|()| Vec::new())
    }
}
