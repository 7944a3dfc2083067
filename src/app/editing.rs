//! Applies edits from the window. Small edits are rechecked at once, and large ones on a worker thread.

use super::editor::Place;
use super::workspace::Prepared;
use super::{App, Status, dialogs};
use crate::data::address::tidy;
use crate::data::geometry::{Xy, distance_m};
use crate::data::schema::{Feature, LayerId};
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::{Analysis, Change};
use crate::engine::fixes;
use crate::engine::index::Settings;
use crate::engine::plan::batch;
use crate::engine::record::Finished;
use crate::engine::side_effects::SideEffects;
use crate::project::Project;
use crate::support::error::Result;
use crate::support::progress::Progress;
use crate::support::wording::{count, quoted, thousands};

/// The most edits to recheck on the UI thread. More would delay a frame.
const EDITS_AT_ONCE: usize = 400;
/// The most edits that one use of a drawing tool is expected to make.
const EDITS_OF_A_TOOL: usize = 24;

/// Adds some edits to a list, and returns the title of their undo step.
pub type SlowEdit = Box<dyn FnOnce(&Analysis, &mut Edits) -> Result<String> + Send>;

/// How much of the data a change affects, which decides whether it is rechecked on a worker.
#[derive(Clone, Copy)]
enum Size {
    /// The change affects a few rows of one street. The table keeps its order.
    Small,
    /// The change has this many edits. The table is sorted again, so that new findings do not bury the rows that
    /// were next.
    Large(usize),
    Everything,
}

impl Size {
    fn of(analysis: &Analysis, edits: &[Edit]) -> Self {
        let model = &analysis.model;
        if Edit::allowances_after(edits).is_some() {
            return Self::Everything;
        }
        if edits.len() > EDITS_AT_ONCE {
            return Self::Large(edits.len());
        }
        let features = edits.iter().filter_map(Edit::data_feature);
        // A polygon may hold any number of streets.
        if features.clone().any(|feature| matches!(feature.layer, LayerId::Boundary(_))) {
            return Self::Large(edits.len());
        }
        let is_there = |feature: &Feature| !model.tables[feature.layer].layer.is_deleted(feature.row());
        let mut streets =
            features.filter(is_there).filter_map(|feature| model.index.groups_of(feature).next());
        // A tool's edit counts as small even across streets, because it touches only a few lines that meet.
        let is_of_a_tool = edits.len() <= EDITS_OF_A_TOOL
            && edits.iter().any(|edit| matches!(edit, Edit::Shape { .. } | Edit::Insert { .. }));
        let first = streets.next();
        if is_of_a_tool || streets.all(|street| Some(street) == first) {
            if analysis.would_recheck_everything(edits) { Self::Everything } else { Self::Small }
        } else {
            Self::Large(edits.len())
        }
    }
}

/// An edit's side effects in words.
#[derive(Default)]
struct SideEffectText {
    doubts: String,
    changes: String,
}

fn outcome(title: &str, change: &Change) -> String {
    let effect = change.effect();
    match (effect.resolves, effect.introduces) {
        (0, 0) => format!("{title}."),
        (resolved, 0) => format!("{title}. {} fewer.", count(resolved, "open finding")),
        (0, introduced) => format!("{title}. {} more.", count(introduced, "open finding")),
        (resolved, introduced) => {
            format!("{title}. {} fewer, and {} new.", count(resolved, "open finding"), thousands(introduced))
        }
    }
}

impl App {
    fn change(
        &mut self,
        title: String,
        size: Size,
        is_undo: bool,
        side_effects: SideEffectText,
        make: impl FnOnce(&mut Project) -> Change + Send + 'static,
    ) {
        let Some(workspace) = &mut self.workspace else { return };
        if matches!(size, Size::Small) {
            let change = make(&mut workspace.project);
            workspace.absorb(&change, is_undo);
            if is_undo && self.view == super::View::Review {
                self.map.frame(workspace.focus.highlight.bounds);
            }
            return self.report_change(outcome(&title, &change), side_effects);
        }
        // Until its edits are in the journal, the job changes only its own copy of the project, and can be canceled.
        let mut project = workspace.project.clone();
        let journal = project.journal.take();
        let work = move |progress: &Progress| {
            match size {
                Size::Large(edits) => progress.begin(format!("Making {}", count(edits, "edit")), 0),
                Size::Small | Size::Everything => progress.begin("Checking everything again", 0),
            }
            let change = make(&mut project);
            project.journal = journal;
            Ok((project, change))
        };
        self.start(work, move |app, (project, change)| {
            app.adopt_change(project, change, title, is_undo, side_effects)
        });
    }

    /// Writes a change that a job has made to the journal, and then shows its project.
    fn adopt_change(
        &mut self,
        mut project: Project,
        change: Change,
        title: String,
        is_undo: bool,
        side_effects: SideEffectText,
    ) {
        let Some(arrangement) = self.workspace.as_ref().map(|workspace| workspace.arrangement.clone()) else {
            return;
        };
        let work = move |progress: &Progress| {
            progress.begin("Listing the findings", 0);
            let mut journaled = project.clone();
            let step = if is_undo { project.next_redo() } else { project.next_undo() };
            let (outcome, ()) = rayon::join(
                || outcome(&title, &change),
                || step.into_iter().for_each(|step| journaled.add_to_journal(step)),
            );
            project.journal_failure = journaled.journal_failure;
            Ok((outcome, change.rechecked, Prepared::new(project, arrangement)))
        };
        self.start(work, |app, (outcome, rechecked, prepared)| {
            if let Some(workspace) = &mut app.workspace {
                workspace.forget_stale_groups(&rechecked);
                workspace.replace(prepared);
                // After a fix the map shows its result. It holds still for a user who is editing on it.
                if app.view == super::View::Review
                    && workspace.selection.picked().is_empty()
                    && workspace.tool.is_none()
                {
                    app.map.frame(workspace.focus.highlight.bounds);
                }
            }
            app.report_change(outcome, side_effects);
        });
        self.job_can_be_cancelled = false;
    }

    /// Works out some edits on a worker, and makes them as one undo step. A new polygon is then selected.
    pub(super) fn edit_on_a_worker(
        &mut self,
        build: impl FnOnce(&Analysis, &mut Edits) -> Result<String> + Send + 'static,
    ) {
        let Some(analysis) = self.workspace.as_ref().map(|workspace| workspace.project.analysis.clone())
        else {
            return;
        };
        let work = move |_: &Progress| {
            let mut edits = Edits::new(&analysis.model);
            let title = build(&analysis, &mut edits)?;
            Ok((title, edits.added().first().copied(), edits.finish()))
        };
        self.start(work, |app, (title, added, finished)| {
            if finished.edits.is_empty() {
                return app.say("Nothing was changed, since the values are the same.");
            }
            if let Some(workspace) = &mut app.workspace {
                workspace.to_select = added;
            }
            app.perform_finished(title, finished);
        });
    }

    fn report_change(&mut self, outcome: String, side_effects: SideEffectText) {
        if let Some(workspace) = &mut self.workspace {
            workspace.after_an_edit();
        }
        let failure = self.workspace.as_mut().and_then(|workspace| workspace.project.journal_failure.take());
        // The status bar truncates long text, so anything that the user must check comes first.
        let status = match side_effects.doubts.is_empty() {
            true => Status::Note(tidy([outcome, side_effects.changes])),
            false => Status::Warning(tidy([side_effects.doubts, outcome, side_effects.changes])),
        };
        self.status = failure.map_or(status, Status::Problem);
    }

    /// Makes the edits as one undo step.
    pub(super) fn perform(&mut self, title: String, edits: Vec<Edit>) {
        self.perform_finished(title, Finished { edits, side_effects: SideEffects::default() });
    }

    /// Makes the edits as one undo step, and reports their side effects on other fields in the status bar.
    pub(super) fn perform_finished(&mut self, title: String, finished: Finished) {
        if let Some(workspace) = &self.workspace
            && !finished.edits.is_empty()
        {
            let Finished { edits, side_effects } = workspace.project.with_exception_codes(finished);
            let model = workspace.project.model();
            let side_effect_text = SideEffectText {
                doubts: tidy(side_effects.doubts_in_words(model)),
                changes: side_effects.changes_in_words(model),
            };
            self.change(
                format!("Done: {title}"),
                Size::of(&workspace.project.analysis, &edits),
                false,
                side_effect_text,
                move |project| project.perform(title, edits),
            );
        }
    }

    pub(super) fn try_edit(
        &mut self,
        title: String,
        build: impl FnOnce(&mut Edits) -> Result<()>,
    ) -> Result<()> {
        let Some(workspace) = &self.workspace else { return Ok(()) };
        let mut edits = Edits::new(workspace.project.model());
        build(&mut edits)?;
        let finished = edits.finish();
        self.perform_finished(title, finished);
        Ok(())
    }

    pub(super) fn edit(&mut self, title: String, build: impl FnOnce(&mut Edits) -> Result<()>) {
        if let Err(error) = self.try_edit(title, build) {
            self.fail(error);
        }
    }

    pub(super) fn move_point(&mut self, row: usize, to: Xy) {
        let from =
            self.workspace.as_ref().and_then(|workspace| workspace.project.model().points().layer.point(row));
        let distance = self.shell.preferences.units.distance(distance_m(from.unwrap_or(to), to));
        self.edit(format!("Move point {} by {distance}", self.row_label(Feature::point(row))), |edits| {
            edits.move_point(row, to)
        });
    }

    pub(super) fn row_label(&self, feature: Feature) -> String {
        self.workspace
            .as_ref()
            .map_or(String::new(), |workspace| workspace.project.model().row_label(feature))
    }

    pub(super) fn review_in_batches(&mut self) {
        let Some(analysis) = self.workspace.as_ref().map(|workspace| workspace.project.analysis.clone())
        else {
            return;
        };
        self.start(
            move |progress| batch::all(&analysis, progress),
            |app, batches| app.show(dialogs::BatchReview::new(batches)),
        );
    }

    /// Applies a page of fixes as one step, and shows the review again.
    pub(super) fn apply_page(&mut self, items: Vec<batch::Item>, review: Box<dialogs::BatchReview>) {
        let Some(analysis) = self.workspace.as_ref().map(|workspace| workspace.project.analysis.clone())
        else {
            return;
        };
        let ticked = items.len();
        self.start(
            move |progress| Ok(batch::together(&analysis, &items, progress)),
            move |app, (finished, taken)| {
                let left = if taken < ticked {
                    format!(", leaving {} that the others changed", ticked - taken)
                } else {
                    String::new()
                };
                app.perform_finished(format!("Apply {}{left}", count(taken, "fix")), finished);
                if !review.is_done() {
                    app.answers.push(super::answer::Answer::Ask(review));
                }
            },
        );
    }

    pub(super) fn undo_or_redo(&mut self, redo: bool) {
        let Some(project) = self.workspace.as_ref().map(|workspace| &workspace.project) else { return };
        let Some(step) = (if redo { project.next_redo() } else { project.next_undo() }) else {
            return self.say(format!("There is nothing to {}.", if redo { "redo" } else { "undo" }));
        };
        let title = format!("{} “{}”", if redo { "Redid" } else { "Undid" }, step.title);
        let size = if redo {
            Size::of(&project.analysis, &step.edits)
        } else {
            Size::of(&project.analysis, &step.undoing())
        };
        self.change(
            title,
            size,
            !redo,
            SideEffectText::default(),
            if redo { Project::redo } else { Project::undo },
        );
    }

    /// Cancels the cell edit in progress, and returns whether there was one.
    pub(super) fn cancel_editing(&mut self) -> bool {
        let cancelled = self.workspace.as_mut().and_then(|workspace| workspace.editor.take()).is_some();
        if cancelled {
            self.say("The cell was left as it was.");
        }
        cancelled
    }

    /// Commits the cell edit in progress, if any. Returns false and leaves the editor open if the value is refused
    /// or a job is running.
    pub(super) fn finish_editing(&mut self, then_next: bool) -> bool {
        let Some(workspace) = self.workspace.as_mut().filter(|workspace| workspace.editor.is_some()) else {
            return true;
        };
        if self.job.is_running() {
            return false;
        }
        let Some(mut editor) = workspace.editor.take() else { return false };
        let field = workspace.project.model().tables[editor.feature.layer].field_name(editor.field);
        let title = format!(
            "Set {field} of {} {} to {}",
            editor.feature.layer.noun(),
            workspace.project.model().row_label(editor.feature),
            quoted(&editor.text)
        );
        let outcome = self.try_edit(title, |edits| edits.set(editor.feature, editor.field, &editor.text));
        let Some(workspace) = &mut self.workspace else { return true };
        match &outcome {
            Ok(()) if then_next && editor.place == Place::Attributes => {
                workspace.editor = workspace.next_attribute_editor()
            }
            Ok(()) if then_next => {
                workspace.editor = super::views::review::editor_after(workspace, editor.place)
            }
            Ok(()) => {}
            Err(error) => {
                self.status = Status::Problem(format!("Not changed: {error}. Esc cancels the edit."));
                (editor.refusal, editor.wants_focus) = (Some(error.to_string()), true);
                workspace.editor = Some(editor);
            }
        }
        outcome.is_ok()
    }

    pub(super) fn list_safe_fixes(&mut self) {
        let Some(analysis) = self.workspace.as_ref().map(|workspace| workspace.project.analysis.clone())
        else {
            return;
        };
        self.start(
            move |progress| fixes::all_safe(&analysis, progress),
            |app, fixes| app.show(dialogs::SafeFixes(fixes)),
        );
    }

    pub(super) fn change_settings(&mut self, change: impl FnOnce(&mut Settings)) {
        let Some(project) = self.workspace.as_ref().map(|workspace| &workspace.project) else { return };
        let mut settings = Settings::clone(&project.model().settings);
        change(&mut settings);
        if settings != *project.model().settings {
            self.rebuild(project.inputs(), settings);
        }
    }
}
