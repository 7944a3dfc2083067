//! Writes the results as files: tables, GIS layers, a report for a manager, and the MSAG's lists.

mod cells;
mod editions;
pub mod error_list;
mod fixes;
mod history;
mod html;
pub mod msag;
mod records;
pub mod selection;
mod summary;
mod tables;
mod to_check;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use fixes::fixes_json;
pub use html::render as render_page;
pub use summary::{roles_json, summary_text};

use crate::engine::checks::{Rate, Tally};
use crate::engine::error_list::ErrorList;
use crate::engine::findings::causes::{self, Cause};
use crate::engine::plan::Readiness;
use crate::engine::submission::Submission;
use crate::project::{Input, Project};
use crate::store::atomic_save::Staging;
use crate::store::formats::{geojson, gpkg, shapefile, spreadsheet};
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::{Units, count, list};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Output {
    /// fishbones.csv, findings.csv and summary.json
    Csv,
    /// results.gpkg, with the layers fishbones, findings and, with boundaries, areas
    Gpkg,
    /// fishbones.shp and findings.shp
    #[value(alias = "shapefile")]
    Shp,
    /// fishbones.geojson and findings.geojson
    Geojson,
    /// findings.xlsx
    Xlsx,
    /// report.html
    Html,
    /// to-be-checked.html
    ToCheck,
}

impl Output {
    /// Returns whether some output writes a file of this name.
    pub fn is_one_of_theirs(name: &str) -> bool {
        let all = <Self as clap::ValueEnum>::value_variants().iter().flat_map(|output| output.files());
        all.chain(&editions::FILES).any(|own| own.eq_ignore_ascii_case(name))
    }

    pub fn files(self) -> &'static [&'static str] {
        match self {
            Self::Csv => &["fishbones.csv", "findings.csv", "summary.json"],
            Self::Gpkg => &["results.gpkg"],
            Self::Shp => &["fishbones.shp", "findings.shp"],
            Self::Geojson => &["fishbones.geojson", "findings.geojson"],
            Self::Xlsx => &["findings.xlsx"],
            Self::Html => &["report.html"],
            Self::ToCheck => &["to-be-checked.html"],
        }
    }
}

pub struct Report<'a> {
    pub project: &'a Project,
    /// The causes, in report order. Every output numbers them by this order, from 1.
    pub causes: Vec<Cause<'a>>,
    pub units: Units,
    /// The counts with nothing forgiven, if any setting forgives something.
    pub strict: Option<Tally>,
    /// It is judged when it is first needed, so that this can overlap the writing of the tables.
    readiness: OnceLock<Readiness>,
    /// The comparison with an earlier edition, if one was given.
    since: Option<editions::Since>,
    pub error_lists: Vec<ErrorList>,
    /// The notes of the submission that the report comes with, if it comes with one.
    submission_notes: Vec<String>,
}

/// Fails if `path` is one of the open layers, so that an export never overwrites its input.
pub fn refuse_if_input(project: &Project, path: &Path) -> Result<()> {
    let Ok(target) = path.canonicalize() else { return Ok(()) };
    let is_the_target = |origin: &Path| origin.canonicalize().is_ok_and(|origin| origin == target);
    if project.inputs().iter().flat_map(Input::sources).any(|source| is_the_target(source.dataset.origin()))
        || project
            .other_layers()
            .iter()
            .flat_map(|other| other.request.files())
            .any(|file| is_the_target(&file.path))
    {
        bail!(
            "{}: it is one of the open layers, and is not overwritten; choose another place",
            path.display()
        );
    }
    Ok(())
}

impl<'a> Report<'a> {
    pub fn new(project: &'a Project, units: Units) -> Self {
        Self::with(project, units, OnceLock::new())
    }

    /// Returns the report that comes with a submission, whose file is called `name`.
    pub fn of_submission(project: &'a Project, units: Units, submission: &Submission, name: &str) -> Self {
        let layers = submission
            .layers
            .iter()
            .map(|layer| format!("{} ({})", layer.name, count(layer.rows, "feature")));
        let basis = format!("{name} follows {}, and has {}.", submission.schema.title, list(layers));
        let readiness =
            Readiness::with(&project.analysis, &submission.themes, submission.problems.clone(), basis);
        Self { submission_notes: submission.notes.clone(), ..Self::with(project, units, readiness.into()) }
    }

    fn with(project: &'a Project, units: Units, readiness: OnceLock<Readiness>) -> Self {
        Self {
            project,
            causes: causes::all(&project.analysis),
            units,
            strict: project.analysis.strict_tally(),
            readiness,
            since: None,
            error_lists: Vec::new(),
            submission_notes: Vec::new(),
        }
    }

    fn readiness(&self) -> &Readiness {
        self.readiness.get_or_init(|| Readiness::of(&self.project.analysis))
    }

    pub fn html(&self) -> Result<String> {
        html::page(self)
    }

    /// Returns a rate as it is with nothing forgiven, if any setting forgives something.
    fn strict_percent(&self, rate: Rate) -> Option<f64> {
        Some(self.strict.as_ref()?.share(rate)?.percent)
    }

    /// Writes the outputs into a folder, all or none, and returns their paths.
    pub fn write(&self, outputs: &[Output], folder: &Path, progress: &Progress) -> Result<Vec<PathBuf>> {
        std::fs::create_dir_all(folder).in_file(folder)?;
        let (mut staging, mut written) = (Staging::new(progress), Vec::new());
        let has_areas = self.project.model().tables.boundaries().next().is_some();
        let layers = std::cell::LazyCell::new(|| -> Vec<_> {
            [records::fishbones(self), records::findings(self)]
                .into_iter()
                .chain(has_areas.then(|| records::areas(self)))
                .collect()
        });
        for &output in outputs {
            let mut paths: Vec<PathBuf> = output.files().iter().map(|name| folder.join(name)).collect();
            if has_areas && matches!(output, Output::Shp | Output::Geojson) {
                paths.push(folder.join("areas").with_extension(crate::support::paths::extension(&paths[0])));
            }
            if output == Output::Csv && self.since.is_some() {
                paths.extend(editions::FILES.map(|name| folder.join(name)));
            }
            if written.contains(&paths[0]) {
                continue;
            }
            for path in paths.iter() {
                refuse_if_input(self.project, path)?;
            }
            progress.begin(format!("Writing {}", output.files()[0]), 0);
            let mut write = || -> Result<()> {
                match output {
                    Output::Csv => {
                        let [fishbones, findings] = [staging.create(&paths[0])?, staging.create(&paths[1])?];
                        let write_tables = || {
                            rayon::join(
                                || tables::findings(self, findings, progress),
                                || tables::fishbones(self, fishbones, progress),
                            )
                        };
                        let ((findings, fishbones), summary) =
                            rayon::join(write_tables, || summary::summary_json(self));
                        fishbones.and(findings)?;
                        staging.create(&paths[2])?.write_all(&summary?)?;
                        if let Some(comparison) = self.comparison() {
                            staging
                                .create(&paths[3])?
                                .write_all(&editions::changes(self.project.model(), comparison))?;
                            staging
                                .create(&paths[4])?
                                .write_all(&editions::impact(self.project.model(), comparison))?;
                        }
                    }
                    Output::Gpkg => {
                        gpkg::create(&staging.reserve(&paths[0])?, &Vec::from_iter(layers.iter()))?
                    }
                    Output::Shp => {
                        for (layer, path) in layers.iter().zip(&paths) {
                            shapefile::write(path, layer, &mut staging)?;
                        }
                    }
                    Output::Geojson => {
                        for (layer, path) in layers.iter().zip(&paths) {
                            staging.create(path)?.write_all(&geojson::collection(layer)?)?;
                        }
                    }
                    Output::Xlsx => {
                        staging.create(&paths[0])?.write_all(&spreadsheet::workbook(&layers[1])?)?
                    }
                    Output::ToCheck => {
                        staging.create(&paths[0])?.write_all(to_check::page(self)?.as_bytes())?
                    }
                    Output::Html => staging.create(&paths[0])?.write_all(self.html()?.as_bytes())?,
                }
                progress.advance(0)
            };
            write().in_file(&paths[0])?;
            written.extend(paths);
        }
        staging.finish()?;
        Ok(written)
    }
}
