//! Reads .xls workbooks, from before Excel 2007. They are never written.

use std::path::Path;

use super::spreadsheet::{Sheet, sheet_names};
use super::{Dataset, Store, has_extension};
use crate::data::layer::Layer;
use crate::support::error::Result;
use crate::support::progress::Progress;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        Ok(has_extension(path, &["xls"]))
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
}
