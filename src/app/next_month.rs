//! Carries out the monthly work: takes in a newer export, compares editions, reverts changes, and says whom they affect
//! before a save or a submission.

use std::path::PathBuf;
use std::sync::Arc;

use super::answer::{Answer, Next};
use super::dialogs::{self, OpenAs, Setup, WhomItAffects};
use super::opening::{Arrival, Opened};
use super::views::changes::{Baseline, Earlier, Item, Listing};
use super::workspace::Prepared;
use super::{Action, App, View};
use crate::data::schema::LayerId;
use crate::engine::edit::Edits;
use crate::engine::editions::{ChangeId, Impact, Spelling};
use crate::project::editions::EditionKind;
use crate::project::ledger::State;
use crate::project::{Input, OtherLayer, Project};
use crate::store::backup::Backup;
use crate::support::progress::Progress;
use crate::support::wording::{count, list, thousands};

#[derive(Clone, Debug, PartialEq)]
pub enum MonthCommand {
    AskForNewer,
    UseNewer(Vec<PathBuf>),
    AskForEarlier,
    CompareWith(Vec<PathBuf>),
    CompareWithRemembered(EditionKind),
    /// Compares a layer with a backup, which has this title.
    CompareWithBackup(LayerId, Backup, String),
    Show(Baseline, Listing),
    GoTo(ChangeId),
    ListNewFindings,
}

impl MonthCommand {
    pub fn label(&self) -> &'static str {
        match self {
            Self::AskForNewer => "Use a newer export…",
            Self::AskForEarlier => "Compare with an earlier export…",
            _ => "",
        }
    }
}

/// Says what came of the exceptions after a newer export.
fn exceptions_in_words(project: &Project) -> String {
    let exceptions = &project.analysis.exceptions;
    let stale = foldhash::HashSet::from_iter(project.analysis.stale_exceptions());
    let (mut excepted, mut to_check) = (0, 0);
    for (_, _, note) in exceptions.iter().filter(|&(check, feature, _)| !stale.contains(&(check, feature))) {
        if note.to_check {
            to_check += 1;
        } else {
            excepted += 1;
        }
    }
    let stale = stale.len() + exceptions.unplaced.len();
    let mut text = String::new();
    if excepted > 0 {
        text += &format!(" Carried over {}.", count(excepted, "exception"));
    }
    if to_check > 0 {
        text += &format!(" Carried over {} to be checked.", count(to_check, "finding"));
    }
    if stale > 0 {
        text += &format!(" Edit > Exceptions lists {}.", count(stale, "stale one"));
    }
    text
}

/// Says how the requests stand after a newer file from the telephone company.
fn requests_in_words(project: &Project) -> String {
    match [State::Confirmed, State::Sent].map(|state| project.ledger().count_in(state)) {
        [0, 0] => String::new(),
        [_, 0] => " Every request that you sent is confirmed.".into(),
        [confirmed, sent] => format!(
            " {} confirmed, and {} still waiting. Those that wait show as changes from your copy.",
            count(confirmed, "request"),
            thousands(sent)
        ),
    }
}

impl App {
    pub(super) fn handle_month(&mut self, command: MonthCommand) {
        let Some(workspace) = &mut self.workspace else { return };
        let project = workspace.project.clone();
        match command {
            MonthCommand::AskForNewer => self.show(dialogs::Open::to(OpenAs::NewerExport)),
            MonthCommand::AskForEarlier => self.show(dialogs::Open::to(OpenAs::EarlierExport)),
            MonthCommand::UseNewer(paths) => {
                self.start(move |progress| read_newer(&project, &paths, progress), Self::arrive)
            }
            MonthCommand::CompareWith(paths) => {
                let read = move |progress: &Progress| {
                    let edition = project.edition_at(&paths, progress)?;
                    Ok((project.read_edition(&edition, progress)?, edition))
                };
                self.start(read, |app, (read, edition)| {
                    if let Some(workspace) = app.workspace.as_mut().filter(|_| read.spelling == Spelling::Own)
                    {
                        workspace.project.remember_edition(edition);
                    }
                    app.compare_with(Earlier::read(read));
                });
            }
            MonthCommand::CompareWithRemembered(kind) => {
                if let Some(edition) = project.editions().iter().find(|edition| edition.kind == kind) {
                    self.compare_with(Earlier::unread(edition));
                }
            }
            MonthCommand::CompareWithBackup(layer, backup, title) => self.start(
                move |progress| project.read_backup(layer, &backup, title, progress),
                |app, read| app.compare_with(Earlier::read(read)),
            ),
            MonthCommand::Show(baseline, listing) => {
                workspace.changes.show(baseline, listing);
                self.view = View::Changes;
            }
            MonthCommand::GoTo(change) => self.map.frame(workspace.changes.go_to(change)),
            MonthCommand::ListNewFindings => {
                workspace.arrangement = workspace.arrangement.without_filters();
                (
                    workspace.arrangement.only_new,
                    workspace.attribute_table.is_open,
                    workspace.error_table.is_open,
                ) = (true, false, false);
                self.view = View::Review;
            }
        }
    }

    pub(super) fn compare_with(&mut self, earlier: Arc<Earlier>) {
        if let Some(workspace) = &mut self.workspace {
            workspace.changes.compare_with(earlier);
            (workspace.arrangement.since, self.view) = (None, View::Changes);
        }
    }

    /// Puts newer layers in place of the open ones, first asking about the unsaved edits of those.
    pub(super) fn ask_to_use_newer(&mut self, opened: Opened) {
        let Some(project) = self.workspace.as_ref().map(|workspace| &workspace.project) else { return };
        let newer = project.newer_among(opened.inputs);
        let edits = newer.iter().map(|input| project.unsaved_in(input.table.id)).sum();
        let next = Next::UseNewer(newer, opened.others);
        if edits > 0 { self.show(dialogs::Unsaved { edits, next: Some(next) }) } else { self.go_on(next) }
    }

    pub(super) fn use_newer(&mut self, newer: Vec<Input>, aliases: Vec<OtherLayer>) {
        let Some((project, arrangement)) = self.snapshot() else { return };
        let is_kept = |id: LayerId| newer.iter().all(|input| input.table.id != id);
        let kept = list(
            project.model().tables.iter().filter(|table| is_kept(table.id)).map(|table| &table.layer.name),
        );
        let has_telephone_records = newer.iter().any(|input| input.table.id.is_telephone());
        let kept = if kept.is_empty() { kept } else { format!(" It has no newer {kept}.") };
        let work = move |progress: &Progress| {
            let (project, earlier) = project.with_newer_export(newer, aliases, progress)?;
            let requests = if has_telephone_records { requests_in_words(&project) } else { String::new() };
            let said =
                format!("Now using the newer export.{requests}{}{kept}", exceptions_in_words(&project));
            Ok((project.recoverable(), Prepared::new(project, arrangement.without_filters()), earlier, said))
        };
        self.start(work, |app, (recoverable, prepared, earlier, said)| {
            app.install(prepared, recoverable);
            app.compare_with(Earlier::read(earlier));
            app.map.show_everything();
            app.say(said);
        });
    }

    pub(super) fn handle_in_changes(&mut self, action: Action) {
        let Some(workspace) = &mut self.workspace else { return };
        let changes = &mut workspace.changes;
        let (Action::ApplyFix(0), Some(Item::Change(id)), Some(compared)) =
            (&action, changes.selected(), changes.compared().cloned())
        else {
            return self.map.frame(changes.handle(&action));
        };
        if !changes.is_current(workspace.revision) {
            return self.say("The layers are still being compared. Nothing was changed.");
        }
        let mut edits = Edits::new(workspace.project.model());
        match compared.comparison.revert(&mut edits, id) {
            Ok(()) if edits.list.is_empty() => self.say("That change is to fields that cannot be edited."),
            Ok(()) => {
                let finished = edits.finish_restoring();
                self.perform_finished(format!("Revert “{}”", compared.change_in_words(id)), finished)
            }
            Err(error) => self.fail(error),
        }
    }

    /// Gives `answer` at once if the changes since `earlier`, or else the unsaved edits, affect nobody. Otherwise it asks.
    pub(super) fn unless_it_affects_calls(
        &mut self,
        earlier: Option<Arc<Earlier>>,
        action: &'static str,
        answer: Answer,
    ) {
        let Some(workspace) = &self.workspace else { return };
        let (project, changes, since) = (workspace.project.clone(), &workspace.changes, earlier.clone());
        let known = (earlier.is_none() && changes.unsaved.is_current(workspace.revision))
            .then(|| changes.of_unsaved().map(|compared| compared.effects.clone()).unwrap_or_default());
        self.waiting = Some(answer);
        let work = move |progress: &Progress| {
            let comparison = match (known, since) {
                (Some(effects), _) => return Ok(Ok(effects)),
                (None, Some(since)) => since.compare(&project, progress).map(Some),
                (None, None) => Ok(project.compared_with_saved()),
            };
            progress.advance(0)?;
            Ok(comparison
                .map(|comparison| comparison.map(|own| Impact::counts(&own.impacts)).unwrap_or_default()))
        };
        self.start(work, move |app, effects| {
            let answer = app.waiting.take();
            if effects.as_ref().is_ok_and(|effects| effects.is_empty()) {
                app.answers.extend(answer);
            } else {
                app.show(WhomItAffects { action, earlier, effects, answer });
            }
        });
    }
}

fn read_newer(
    project: &Project,
    paths: &[PathBuf],
    progress: &Progress,
) -> crate::support::error::Result<Arrival> {
    let (inputs, others) = project.newer_inputs(paths, progress)?;
    let has_question =
        |input: &Input| input.obstacle().is_some() || input.doubts.iter().any(|doubt| doubt.slot.is_some());
    let needs_a_person = project.newer_among(inputs.clone()).iter().any(has_question);
    let opened = Opened { inputs, others, is_newer_export: true, ..Opened::default() };
    Ok(if needs_a_person {
        Arrival::Shown(Box::new(Setup::new(opened, project.model().settings.clone(), progress)?))
    } else {
        Arrival::Ready(Box::new(opened))
    })
}
