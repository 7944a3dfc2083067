//! Makes a practice set: a project of its own in a temporary folder, so that no edit of it can reach the real files.

use std::path::Path;

use tempfile::TempDir;

use super::file::ProjectSpec;
use super::{Input, Project, interpret, read_inputs};
use crate::data::schema::LayerId;
use crate::engine::findings::Analysis;
use crate::engine::index::Tables;
use crate::engine::practice::{self, Fault, Recipe, Score};
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;

pub struct PracticeSet {
    pub faults: Vec<Fault>,
    clean: Analysis,
    planted: Analysis,
    /// The folder of the scratch copy, which is deleted with this.
    _folder: TempDir,
}

impl PracticeSet {
    /// Returns a short code that two sets share only if they have the same faults, but for a rare chance.
    pub fn code(&self) -> String {
        let mut hasher = crc32fast::Hasher::new();
        for fault in &self.faults {
            hasher.update(fault.kind.title().as_bytes());
            hasher.update(self.planted.model.label(fault.feature).as_bytes());
        }
        format!("{:04X}", hasher.finalize() >> 16)
    }

    pub fn score(&self, learners: &Analysis, progress: &Progress) -> Result<Score> {
        Score::of(&self.clean, &self.faults, &self.planted, learners, progress)
    }
}

impl Project {
    /// Opens the sample town's address points and centerlines.
    pub fn of_sample_streets(progress: &Progress) -> Result<Self> {
        let (survey, mut inputs) = (super::sample::survey(progress)?, Vec::new());
        for id in [LayerId::Points, LayerId::Roads] {
            let mut input =
                Input::of_candidate(id, super::survey::only_candidate(&survey, id.kind())?, progress)?;
            input.prepare(progress)?;
            inputs.push(input);
        }
        interpret(&mut inputs);
        Self::new(inputs, ProjectSpec::default(), progress)
    }

    /// Writes some tables that have this project's fields to a new file, and opens that as a project.
    fn scratch_copy(&self, tables: &Tables, path: &Path, progress: &Progress) -> Result<Self> {
        let spec = ProjectSpec {
            layers: self.copy_layers(tables, path, progress)?,
            settings: practice::settings_for_practice(&self.model().settings),
            sets_dates: Some(false),
            ..ProjectSpec::default()
        };
        let (inputs, errors) = read_inputs(&spec, progress);
        errors.into_iter().try_for_each(Err)?;
        Self::new(inputs, spec, progress)
    }

    /// Returns a practice set made from this project's clean streets, and the project that the learner works in.
    pub fn practice(&self, recipe: &Recipe, progress: &Progress) -> Result<(PracticeSet, Self)> {
        if !self.model().tables.has(LayerId::Points) || !self.model().tables.has(LayerId::Roads) {
            bail!("a practice set needs both address points and road centerlines");
        }
        let folder = tempfile::Builder::new().prefix("fishbone-practice-").tempdir()?;
        // A trainer who has just shown a fix must get the set that the class gets.
        let on_disk = self.tables_on_disk();
        let clean = self.scratch_copy(
            &practice::clean_streets(&on_disk, &self.model().settings, progress)?,
            &folder.path().join("clean.gpkg"),
            progress,
        )?;
        progress.begin("Planting the faults", 0);
        let (faults, faulty) = practice::plant(&clean.analysis, recipe, progress)?;
        let mut project = clean.scratch_copy(&faulty, &folder.path().join("Practice.gpkg"), progress)?;
        project.set_other_layers(
            self.other_layers.iter().filter(|other| other.layer_use.is_drawn_beneath()).cloned().collect(),
        );
        Ok((
            PracticeSet { faults, clean: clean.analysis, planted: project.analysis.clone(), _folder: folder },
            project,
        ))
    }
}
