//! Opens the dialog that makes the submission, keeps its choices, and writes the submission on a worker.

use std::path::PathBuf;

use super::dialogs::{MakeSubmission, Message, SubmissionPage};
use super::selection::Selection;
use super::views::changes::Earlier;
use super::{Action, Answer, App, Command, View};
use crate::data::schema::Feature;
use crate::engine::index::SubmissionSettings;
use crate::engine::submission::{Problem, ProblemKind};
use crate::output::submission::{self, Written, problems_file, report_file};
use crate::project::editions::{Edition, EditionKind};
use crate::store::formats::SUBMISSION_FOLDER;
use crate::support::error::Result;
use crate::support::progress::Progress;
use crate::support::wording::{count, list, thousands};

/// More features than this are slow to highlight, and too many to look at.
const MOST_SELECTED: usize = 1000;

impl App {
    pub(super) fn make_submission(&mut self, page: SubmissionPage, template: Option<PathBuf>) {
        let Some(workspace) = &self.workspace else { return };
        let mut settings = workspace.project.model().settings.submission.clone();
        if template.is_some() {
            (settings.template_path, settings.template) = (template, None);
        }
        self.show(MakeSubmission::new(settings, page, self.proposed_folder().join(SUBMISSION_FOLDER)));
    }

    pub(super) fn set_up_submission(&mut self, new: SubmissionSettings) {
        let Some(project) = self.workspace.as_mut().map(|workspace| &mut workspace.project) else { return };
        let old = &project.model().settings.submission;
        if old.template != new.template
            || old.template_path != new.template_path
            || old.domains != new.domains
        {
            self.change_settings(|settings| settings.submission = new);
        } else if *old != new {
            *project.submission_mut() = new;
        }
    }

    /// Writes the submission, after saying whom the changes affect since the last one, or else since the earlier export.
    pub(super) fn submit(&mut self, output: PathBuf) {
        let Some(workspace) = &self.workspace else { return };
        let editions = workspace.project.editions();
        let edition =
            editions.iter().find(|edition| edition.kind == EditionKind::Submission).or(editions.last());
        self.unless_it_affects_calls(
            edition.map(Earlier::unread),
            "Write the submission",
            Answer::WriteSubmission(output),
        );
    }

    pub(super) fn write_submission(&mut self, output: PathBuf) {
        let Some(project) = self.workspace.as_ref().map(|workspace| workspace.project.clone()) else {
            return;
        };
        let units = self.shell.preferences.units;
        let work = move |progress: &Progress| {
            let written = submission::write(&project, &output, units, progress)?;
            Ok((written, project.keep_as_submitted(&output, progress)))
        };
        self.start(work, |app, (written, kept)| app.show_written(written, kept));
    }

    fn show_written(&mut self, mut written: Written, kept: Result<Option<Edition>>) {
        let Some(workspace) = &mut self.workspace else { return };
        let project = &mut workspace.project;
        match kept {
            Ok(Some(edition)) => {
                // The copy that the view may be showing has just been written over.
                let was_shown = |earlier: &Earlier| {
                    project
                        .editions()
                        .iter()
                        .any(|old| old.kind == edition.kind && old.title == earlier.title)
                };
                if workspace.changes.earlier.as_deref().is_none_or(was_shown) {
                    workspace.changes.compare_with(Earlier::unread(&edition));
                    workspace.arrangement.since = None;
                }
                project.remember_edition(edition);
            }
            Ok(None) => {}
            Err(error) => written
                .submission
                .notes
                .push(format!("No copy of your layers was kept to compare with next month: {error}.")),
        }
        let settings = project.submission_mut();
        (settings.output, settings.previous) = (Some(written.path.clone()), Some(written.path.clone()));
        let mut lines = vec![written.in_words()];
        let problems = written.submission.problems.len();
        let is_of_a_name = |problem: &&Problem| problem.kind == ProblemKind::TwoReadings;
        let names = written.submission.problems.iter().filter(is_of_a_name).count();
        if problems > 0 {
            let counts = [(problems - names, "problem"), (names, "undecided street name")];
            let counts = counts
                .into_iter()
                .filter(|&(number, _)| number > 0)
                .map(|(number, noun)| count(number, noun));
            lines.push(format!(
                "It has {}, listed in {}.",
                list(counts),
                problems_file(&written.path).display()
            ));
        }
        lines.push(format!("The report is {}.", report_file(&written.path).display()));
        if project.unsaved_count() > 0 {
            lines.push("It has your unsaved edits, which your own layers do not have yet.".into());
        }
        lines.push("Save the project, and next month's submission is one click.".into());
        lines.extend(written.submission.notes);
        let title = if problems == 0 {
            "The submission is written"
        } else {
            "The submission is written, with problems"
        };
        self.say(format!("Wrote {}.", written.path.display()));
        self.show(Message::new(title, lines));
    }

    /// Selects the features of a problem and frames them. `why` goes to the status bar.
    pub(super) fn show_features(&mut self, mut features: Vec<Feature>, why: &str) {
        let Some(workspace) = &mut self.workspace else { return };
        let all = features.len();
        features.truncate(MOST_SELECTED);
        // The inspector shows the last one.
        features.reverse();
        workspace.set_selection(Selection::of(features));
        self.view = View::Review;
        self.shell.commands.push(Command::Act(Action::ZoomToSelection));
        let part = if all > MOST_SELECTED {
            format!(" The first {} of {} are selected.", thousands(MOST_SELECTED), thousands(all))
        } else {
            String::new()
        };
        self.say(format!("{why}{part}"));
    }
}
