//! Reads the files that a submission depends on: a state's template, the previous submission and a table of agencies.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::address::tidy;
use crate::data::layer::Layer;
use crate::data::nena::{Schema, Theme};
use crate::engine::index::{Agency, SubmissionSettings, Template};
use crate::engine::submission::{Previous, nguids_in};
use crate::store::formats::{Dataset, Extent, discover, read_text};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::paths::{extension, name_of, with_suffix};
use crate::support::progress::Progress;
use crate::support::wording::list;

const RECORD_FORMAT: &str = "fishbone-nguids";
const RECORD_VERSION: u64 = 1;

pub const AGENCY_COLUMNS: [&str; 6] =
    ["service", "name", "DsplayName", "Agency_ID", "ServiceURI", "AVcard_URI"];

/// Returns the layers of the one geodatabase or GeoPackage at a path, which may be zipped.
pub fn template_datasets(path: &Path, progress: &Progress) -> Result<Vec<Dataset>> {
    let mut datasets = discover(path, progress)?.datasets;
    datasets.retain(|dataset| dataset.path.is_dir() || extension(&dataset.path) == "gpkg");
    match datasets.first() {
        None => bail!(
            "{}: a template must be a File Geodatabase or a GeoPackage, or a zip of one",
            path.display()
        ),
        Some(first) if datasets.iter().any(|other| other.path != first.path) => {
            bail!(
                "{}: it holds several geodatabases or GeoPackages; choose the one that is the template",
                path.display()
            )
        }
        Some(_) => Ok(datasets),
    }
}

pub fn schema_of_template(path: &Path, progress: &Progress) -> Result<Schema> {
    let datasets = template_datasets(path, progress)?;
    // A layer that cannot be read cannot be filled either, and is then missed by its name.
    let layers: Vec<Layer> =
        datasets.iter().filter_map(|dataset| dataset.read(Extent::Sample, progress).ok()).collect();
    Schema::of_template(name_of(path), &layers).in_file(path)
}

/// Reads the settings' template, unless that has been done.
pub fn read_template(settings: &mut SubmissionSettings, progress: &Progress) {
    if let (Some(path), None) = (&settings.template_path, &settings.template) {
        settings.template = Some(Template(Arc::new(schema_of_template(path, progress))));
    }
}

/// The file beside a submission that lists the NGUIDs which may never be given again.
#[derive(Serialize, Deserialize)]
struct NguidRecord {
    format: String,
    version: u64,
    deleted: BTreeSet<String>,
}

pub fn nguid_record_of(submission: &Path) -> PathBuf {
    // The name of a geodatabase may end in a slash.
    with_suffix(&PathBuf::from_iter(submission.components()), ".nguids")
}

pub fn nguid_record(deleted: &BTreeSet<String>) -> Result<Vec<u8>> {
    let record =
        NguidRecord { format: RECORD_FORMAT.into(), version: RECORD_VERSION, deleted: deleted.clone() };
    Ok(serde_json::to_vec_pretty(&record)?)
}

fn read_nguid_record(path: &Path) -> Result<BTreeSet<String>> {
    if !path.exists() {
        return Ok(BTreeSet::new());
    }
    let record: NguidRecord = serde_json::from_str(&read_text(path)?)?;
    if record.format != RECORD_FORMAT || record.version > RECORD_VERSION {
        bail!("it is no record of NGUIDs that this version of Fishbone can read");
    }
    Ok(record.deleted)
}

/// Reads the layers of an earlier submission that have NGUIDs, and the record beside it.
pub fn read_previous(path: &Path, progress: &Progress) -> Result<Previous> {
    progress.begin("Reading the previous submission", 0);
    let found = discover(path, progress)?;
    if let Some(error) = found.unreadable.into_iter().next() {
        return Err(error);
    }
    let mut layers = Vec::new();
    for dataset in found.datasets {
        let mut layer = dataset.read(Extent::Whole, progress)?;
        if layer.rows > 0 && nguids_in(&layer).is_some() {
            layer.place(progress)?;
            layers.push(layer);
        }
    }
    if layers.is_empty() {
        bail!(
            "{}: it is no earlier submission, since none of its layers has features with an NGUID",
            path.display()
        );
    }
    let record = nguid_record_of(path);
    Ok(Previous { layers, retired: read_nguid_record(&record).in_file(&record)? })
}

/// Adds the agencies of a table with `AGENCY_COLUMNS` to the settings.
pub fn read_agencies(path: &Path, settings: &mut SubmissionSettings, progress: &Progress) -> Result<()> {
    let table = super::read_list(path, progress)?;
    let fields = AGENCY_COLUMNS.map(|name| table.field_named(name));
    if fields[..2].contains(&None) {
        bail!("{}: a table of agencies has the columns {}", path.display(), list(AGENCY_COLUMNS));
    }
    for row in table.live_rows() {
        let [service, name, display_name, id, uri, vcard_uri] =
            fields.map(|field| tidy([field.map_or("", |field| table.columns[field].text(row))]));
        let Some(theme) =
            Theme::OF_AGENCIES.into_iter().find(|theme| theme.code().eq_ignore_ascii_case(&service))
        else {
            if service.is_empty() && name.is_empty() {
                continue;
            }
            return Err(Error::new(format!("“{service}” is no service; use psap, police, fire or ems")))
                .at_row(row)
                .in_file(path);
        };
        settings.agencies.entry(theme).or_default().insert(name, Agency { display_name, id, uri, vcard_uri });
    }
    Ok(())
}

impl super::Project {
    /// Returns the submission's settings for a change that no check depends on, which excludes the schema and its domains.
    pub fn submission_mut(&mut self) -> &mut SubmissionSettings {
        self.project_is_behind = true;
        &mut Arc::make_mut(&mut self.analysis.model.settings).submission
    }
}
