//! Reads error lists into a project, notes the edits that answer their rows, and writes the office's exception codes.

use std::path::PathBuf;
use std::sync::Arc;

use super::editions::{Edition, EditionKind};
use super::{Input, LayerFile, Project, Step, Survey};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Feature, LayerId};
use crate::engine::edit::{Edit, Edits};
use crate::engine::error_list::{ErrorList, OtherIds};
use crate::engine::exception_codes::ExceptionCodes;
use crate::engine::findings::Change;
use crate::engine::record::Finished;
use crate::engine::submission::Draft;
use crate::support::error::{Result, bail};
use crate::support::paths::stem_of;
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

    /// Returns the OBJECTID that each feature had in the earlier export, if the project remembers one that is still there.
    fn earlier_object_ids(&self, progress: &Progress) -> Result<Option<Vec<(String, Feature)>>> {
        let is_at_hand = |edition: &&Edition| {
            edition.kind == EditionKind::Export && edition.layers.values().all(|own| own.path.exists())
        };
        let Some(edition) = self.editions.iter().find(is_at_hand) else { return Ok(None) };
        let (comparison, mut ids) =
            (self.compared_with(&self.read_edition(edition, progress)?, progress)?, Vec::new());
        for table in self.model().tables.iter().filter(|table| table.id != LayerId::Ali) {
            let before = &comparison.before.model.tables[table.id].layer;
            let field = before.object_id_field();
            for feature in table.layer.live_rows().map(|row| Feature::new(table.id, row)) {
                ids.extend(
                    comparison
                        .earlier(feature)
                        .map(|earlier| (before.object_id_in(field, earlier.row()), feature)),
                );
            }
        }
        Ok(Some(ids))
    }

    /// Reads each table or layer at some paths as an error list, and finds the feature that each of its rows is about.
    pub fn read_error_lists(&self, paths: &[PathBuf], progress: &Progress) -> Result<Vec<ErrorList>> {
        let (submitted, mut lists) = (self.submitted_nguids(progress)?, Vec::new());
        let survey = Survey::of_paths(paths, progress)?;
        if let Some(error) = survey.unreadable.first().cloned() {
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
            let ids = OtherIds { submitted: &submitted, earlier_object_ids: None };
            let mut list = ErrorList::of(&self.analysis, &input.table, ids);
            if list.rests_on_numbers() {
                match self.earlier_object_ids(progress)? {
                    Some(earlier) => {
                        let ids = OtherIds { earlier_object_ids: Some(&earlier), ..ids };
                        list = list.or_numbered_as_before(ErrorList::of(&self.analysis, &input.table, ids));
                    }
                    None => {
                        list.note += "; it has only numbers, so make sure that it is about this very export"
                    }
                }
            }
            // A workbook's only sheet is often just called Sheet1.
            if survey.candidates.len() == 1 {
                list.name = stem_of(input.origin());
            }
            lists.push(list);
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
        let is_only_a_note = |edit: &Edit| match *edit {
            Edit::Cell { feature, field, .. } => {
                self.exception_codes.field_in(self.model(), feature.layer) == Some(field)
            }
            _ => matches!(edit, Edit::Exception { .. } | Edit::Unplaced { .. }),
        };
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
