//! Opens the sample town that is built into the program.

use std::sync::Arc;

use include_dir::{Dir, include_dir};

use crate::project::Survey;
use crate::store::formats::{Dataset, Unpacked, discover};
use crate::support::error::Result;
use crate::support::progress::Progress;

static TOWN: Dir = include_dir!("$CARGO_MANIFEST_DIR/sample_data/town");

/// Unpacks the town into a temporary folder, which is deleted when the town is closed.
pub fn survey(progress: &Progress) -> Result<Survey> {
    let folder = Arc::new(tempfile::Builder::new().prefix("fishbone-").tempdir()?);
    TOWN.extract(folder.path())?;
    let datasets = discover(folder.path(), progress)?.datasets.into_iter();
    let built_in = datasets.map(|dataset| Dataset {
        unpacked: Some(Unpacked { archive: None, _folder: folder.clone() }),
        ..dataset
    });
    Survey::of_datasets(built_in.collect(), Vec::new(), progress)
}
