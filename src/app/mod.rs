//! Runs the window. Widgets emit commands and dialogs emit answers, which `handle` and `answer` carry out. Anything
//! slow runs on a worker thread.

mod action;
mod answer;
#[cfg(feature = "benchmarks")]
pub mod benchmark;
mod command;
mod dialogs;
mod editing;
mod editor;
mod handle;
mod layers;
mod lessons;
mod manual;
mod map;
mod menu;
mod next_month;
mod opening;
mod preferences;
mod saving;
mod search;
mod selecting;
mod selection;
mod status;
mod submitting;
mod teaching;
#[cfg(test)]
mod tests;
mod theme;
mod tools;
mod views;
mod widgets;
mod window;
mod worker;
mod workspace;

use std::path::PathBuf;

use action::Action;
use answer::Answer;
use command::Command;
use dialogs::Dialog;
use egui::{Context, Ui};
use map::{Basemap, MapView, Underlays};
use preferences::Preferences;
use status::Status;
use views::call::CallView;
use views::learn::LearnView;
use views::{changes, msag, review, welcome};
pub use window::open_window;
use worker::LatestJob;
use workspace::Workspace;

use crate::output::render::Underlay;
use crate::project::Journal;
use crate::support::error::{Error, Kind, Result};
use crate::support::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Review,
    Msag,
    Call,
    Learn,
    Changes,
}

impl View {
    pub const ALL: [Self; 5] = [Self::Review, Self::Msag, Self::Call, Self::Learn, Self::Changes];
}

/// The state that all views share, including the queue that they add commands to.
pub struct Shell {
    preferences: Preferences,
    commands: Vec<Command>,
    basemap: Basemap,
    underlays: Underlays,
    /// Whether presentation mode is on, with large text and thick lines for a projector.
    presenting: bool,
    /// The folder for preferences, journals, tiles and a trainer's own lessons.
    home: Option<PathBuf>,
}

/// What to do on the UI thread when a job is done.
type Then = Box<dyn FnOnce(&mut App) + Send>;

pub struct App {
    ctx: Context,
    shell: Shell,
    view: View,
    workspace: Option<Workspace>,
    map: MapView,
    call: CallView,
    learn: LearnView,
    practicing: Option<teaching::Practicing>,
    manual: manual::Manual,
    search: search::Search,
    /// The open dialogs. The last one is on top.
    dialogs: Vec<Box<dyn Dialog>>,
    answers: Vec<Answer>,
    /// The save or the submission that waits to hear whom it affects.
    waiting: Option<Answer>,
    journal: Option<Journal>,
    /// The running job, such as loading, saving or exporting. The project cannot be edited while it runs.
    job: LatestJob<Result<Then>>,
    job_can_be_cancelled: bool,
    status: Status,
    /// Files with edits that were never saved, for the welcome view.
    interrupted: Vec<PathBuf>,
    /// The references that the command line named. They wait until its other layers are open.
    references_to_open: Vec<PathBuf>,
    may_close: bool,
    title: String,
}

impl App {
    pub fn new(ctx: &Context, home: Option<PathBuf>) -> Self {
        theme::install(ctx);
        let (preferences, problem) = Preferences::load(home.as_deref());
        let mut app = Self {
            ctx: ctx.clone(),
            learn: LearnView::new(home.as_deref()),
            journal: home.as_ref().map(|home| Journal::new(home.join("journals"))),
            answers: Vec::new(),
            waiting: None,
            practicing: None,
            manual: manual::Manual::default(),
            shell: Shell {
                preferences,
                commands: Vec::new(),
                basemap: Basemap::default(),
                underlays: Underlays::default(),
                presenting: false,
                home,
            },
            view: View::Review,
            workspace: None,
            map: MapView::default(),
            call: CallView::default(),
            search: search::Search::default(),
            dialogs: Vec::new(),
            job: LatestJob::default(),
            job_can_be_cancelled: true,
            status: problem.map_or_else(Status::default, Status::Problem),
            interrupted: Vec::new(),
            references_to_open: Vec::new(),
            may_close: false,
            title: String::new(),
        };
        app.interrupted = app.journal.as_ref().map(Journal::waiting).unwrap_or_default();
        app.apply_preferences();
        app
    }

    /// Runs `work` off the UI thread, and then `then` with its result. An error is shown instead.
    fn start<T: Send + 'static>(
        &mut self,
        work: impl FnOnce(&Progress) -> Result<T> + Send + 'static,
        then: impl FnOnce(&mut Self, T) + Send + 'static,
    ) {
        self.job_can_be_cancelled = true;
        self.job.start(&self.ctx, move |progress| {
            work(progress).map(|value| Box::new(move |app: &mut Self| then(app, value)) as Then)
        });
    }

    /// Returns copies of the project and the table's arrangement, from which a job can build a new workspace.
    fn snapshot(&self) -> Option<(crate::project::Project, review::Arrangement)> {
        self.workspace.as_ref().map(|workspace| (workspace.project.clone(), workspace.arrangement.clone()))
    }

    fn show(&mut self, dialog: impl Dialog + 'static) {
        self.dialogs.push(Box::new(dialog));
    }

    fn say(&mut self, text: impl Into<String>) {
        self.status = Status::Note(text.into());
    }

    fn fail(&mut self, error: Error) {
        error.log();
        self.status = Status::Problem(error.to_string());
        self.show(dialogs::Message::new(
            "That did not work",
            vec![crate::support::wording::sentence(&error.to_string())],
        ));
    }

    fn collect_jobs(&mut self) {
        match self.job.finished().map(Result::flatten) {
            Some(Ok(then)) => then(self),
            Some(Err(error)) if error.kind != Kind::Cancelled => self.fail(error),
            Some(Err(_)) | None => {}
        }
        if let Some(Err(error)) =
            self.workspace.as_mut().map(|workspace| workspace.collect_jobs(self.view == View::Changes))
        {
            self.fail(error);
        }
    }

    fn views(&mut self, ui: &mut Ui) {
        match (self.view, &mut self.workspace) {
            (View::Learn, _) => self.learn.ui(ui, &mut self.shell),
            (View::Review, Some(workspace)) => review::ui(ui, workspace, &mut self.map, &mut self.shell),
            (View::Msag, Some(workspace)) => msag::ui(ui, workspace, &mut self.map, &mut self.shell),
            (View::Call, Some(workspace)) => self.call.ui(ui, workspace, &mut self.map, &mut self.shell),
            (View::Changes, Some(workspace)) => changes::ui(ui, workspace, &mut self.map, &mut self.shell),
            (view, None) => welcome::ui(ui, view, &self.interrupted, &mut self.shell),
        }
    }

    fn frame(&mut self, ui: &mut Ui) {
        self.collect_jobs();
        self.take_input();
        self.handle_commands();
        menu::ui(
            ui,
            self.view,
            self.workspace.as_ref(),
            self.practicing.is_none(),
            &mut self.search,
            &mut self.shell,
        );
        if let Some(practicing) = &self.practicing {
            practicing.bar(ui, &mut self.shell.commands);
        }
        let activity = status::Activity {
            status: &self.status,
            unsaved: self
                .workspace
                .as_ref()
                .filter(|_| self.view != View::Learn && self.practicing.is_none())
                .and_then(|workspace| workspace.changes.of_unsaved())
                .map(|compared| &compared.effects),
            job: self.job.progress(),
            can_be_cancelled: self.job_can_be_cancelled,
        };
        // On a projector, a lesson needs the room.
        if !(self.shell.presenting && self.view == View::Learn && activity.job.is_none()) {
            status::ui(ui, &activity, self.map.pointer.take(), &mut self.shell.commands);
        }
        self.views(ui);
        let project = self.workspace.as_ref().map(|workspace| &workspace.project);
        let mut around = dialogs::DialogContext {
            project,
            units: self.shell.preferences.units,
            underlays: &mut self.shell.underlays,
            answers: &mut self.answers,
        };
        dialogs::ui(&self.ctx, &mut self.dialogs, &mut around);
        self.manual.ui(&self.ctx);
        let shown = project.map(|project| Underlay::all_of(&project.model().tables));
        self.shell.underlays.end_frame(&self.ctx, &shown.unwrap_or_default());
        self.handle_answers();
        if !self.shell.commands.is_empty() {
            self.handle_commands();
            self.ctx.request_repaint();
        }
        if !self.references_to_open.is_empty() && !self.job.is_running() && self.dialogs.is_empty() {
            let paths = std::mem::take(&mut self.references_to_open);
            self.open_references(paths);
        }
        self.update_title();
    }

    fn update_title(&mut self) {
        let name = |workspace: &Workspace| {
            format!(
                "{}{} – Fishbone",
                workspace.name(),
                if workspace.project.has_unsaved_work() && self.practicing.is_none() {
                    " (unsaved)"
                } else {
                    ""
                }
            )
        };
        let title = self.workspace.as_ref().map_or("Fishbone".into(), name);
        if title != self.title {
            self.ctx.send_viewport_cmd(egui::ViewportCommand::Title(title.clone()));
            self.title = title;
        }
    }

    /// Returns whether any work is still under way, on any worker.
    #[cfg(any(test, feature = "benchmarks"))]
    fn is_working(&self) -> bool {
        self.job.is_running()
            || (self.view != View::Learn && (self.map.is_drawing() || self.shell.underlays.is_loading()))
            || !self.shell.commands.is_empty()
            || !self.answers.is_empty()
            || self.search.is_working()
            || self.dialogs.iter().any(|dialog| dialog.is_working())
            || self.workspace.as_ref().is_some_and(Workspace::is_working)
    }
}

impl eframe::App for App {
    fn ui(&mut self, ui: &mut Ui, _frame: &mut eframe::Frame) {
        self.frame(ui);
    }

    /// Returns false, so that eframe remembers only the window's size and position.
    fn persist_egui_memory(&self) -> bool {
        false
    }
}
