//! Reads error lists into a project, notes the edits that answer their rows, and writes the office's exception codes.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Input, LayerFile, Project, Step, Survey};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Feature, LayerId};
use crate::engine::edit::{Edit, Edits};
use crate::engine::error_list::ErrorList;
use crate::engine::exception_codes::ExceptionCodes;
use crate::engine::findings::Change;
use crate::engine::record::Finished;
use crate::engine::submission::Draft;
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::list;

impl Project {
    /// Returns the NGUID that each feature has in the project's submission, if it has made one that is still there.
    fn submitted_nguids(&self, progress: &Progress) -> Result<Vec<(String, Feature)>> {
        let Some(path) = self.model().settings.submission.previous.as_ref().filter(|path| path.exists())
        else {
            return Ok(Vec::new());
        };
        Draft::of(&self.analysis)?.nguids(
            self.model(),
            &super::submission::read_previous(path, progress)?,
            progress,
        )
    }

    /// Reads each table or layer at some paths as an error list, and finds the feature that each of its rows is about.
    pub fn read_error_lists(&self, paths: &[PathBuf], progress: &Progress) -> Result<Vec<ErrorList>> {
        let (submitted, mut lists) = (self.submitted_nguids(progress)?, Vec::new());
        let survey = Survey::of_paths(paths, progress)?;
        if let Some(error) = survey.unreadable.into_iter().next() {
            return Err(error);
        }
        for candidate in survey.candidates.iter().filter(|own| own.sample.rows > 0) {
            // Read as address points, a list gets the roles of its addresses and its coordinates.
            let kind = if candidate.sample.shapes.kind == ShapeKind::Line {
                LayerId::Roads
            } else {
                LayerId::Points
            };
            let input = Input::open(kind, &LayerFile::of(&candidate.source.dataset).into(), progress)?
                .interpreted_alone();
            progress.begin("Placing the errors", 0);
            lists.push(ErrorList::of(&self.analysis, &input.table, &submitted));
        }
        if lists.is_empty() {
            bail!("{}: it lists no errors", list(paths.iter().map(|path| path.display().to_string())));
        }
        Ok(lists)
    }

    pub fn error_lists(&self) -> &[ErrorList] {
        &self.error_lists
    }

    pub fn error_lists_mut(&mut self) -> &mut Vec<ErrorList> {
        self.project_is_behind = true;
        Arc::make_mut(&mut self.error_lists)
    }

    /// Notes a step on the listed errors whose features it edited or whose findings it resolved. Undoing takes that back.
    pub(super) fn note_in_error_lists(&mut self, step: &Step, change: &Change, is_undo: bool) {
        let is_only_a_note = |edit: &Edit| matches!(edit, Edit::Exception { .. } | Edit::Unplaced { .. });
        if self.error_lists.is_empty() || step.edits.iter().any(is_only_a_note) {
            return;
        }
        let (gone, come) = change.differences();
        let (resolved, left) = if is_undo { (come, gone) } else { (gone, come) };
        let left =
            foldhash::HashSet::from_iter(left.iter().map(|finding| (finding.feature, finding.check())));
        let resolved = resolved.iter().filter(|finding| !left.contains(&(finding.feature, finding.check())));
        let mut features = foldhash::HashSet::from_iter(resolved.map(|finding| finding.feature));
        features.extend(step.edits.iter().filter_map(Edit::data_feature));
        let is_touched =
            |feature: Option<Feature>| feature.is_some_and(|feature| features.contains(&feature));
        if !self.error_lists.iter().flat_map(|list| &list.errors).any(|error| is_touched(error.feature)) {
            return;
        }
        for error in self
            .error_lists_mut()
            .iter_mut()
            .flat_map(|list| &mut list.errors)
            .filter(|error| is_touched(error.feature))
        {
            if is_undo {
                error.edits.pop_if(|title| *title == step.title);
            } else {
                error.edits.push(step.title.clone());
            }
        }
    }

    pub fn exception_codes(&self) -> &ExceptionCodes {
        &self.exception_codes
    }

    pub fn set_exception_codes(&mut self, codes: ExceptionCodes) {
        self.project_is_behind |= codes != self.exception_codes;
        self.exception_codes = codes;
    }

    /// Adds to edits that only mark or remove exceptions the edits that keep the office's codes in step.
    pub fn with_exception_codes(&self, mut finished: Finished) -> Finished {
        if self.exception_codes.fields.is_empty()
            || finished.edits.iter().any(|edit| edit.data_feature().is_some())
        {
            return finished;
        }
        let mut edits = Edits::new(self.model());
        self.exception_codes.follow(&mut edits, &self.analysis.exceptions, &finished.edits);
        finished.edits.extend(edits.list);
        Finished { side_effects: edits.side_effects, ..finished }
    }
}
