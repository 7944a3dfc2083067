//! Carries out the window's save and export commands.

use std::path::PathBuf;

use super::answer::{Answer, Next, PathRequest};
use super::command::MsagExport;
use super::dialogs::{self, AskPath, Dialog, DialogContext, Flow, Message};
use super::workspace::Prepared;
use super::{App, Command, Status, View};
use crate::engine::msag::generate;
use crate::output::report::{Output, Report, msag};
use crate::project::{Destination, Project, SaveReport, file};
use crate::store::atomic_save::write_atomically;
use crate::store::backup;
use crate::support::error::{Error, Kind, Result};
use crate::support::progress::Progress;
use crate::support::wording::count;

/// Shows the warnings of a save. Closing or quitting waits until they have been read.
struct SaveWarnings {
    message: Message,
    next: Option<Next>,
}

impl Dialog for SaveWarnings {
    fn title(&self) -> String {
        self.message.title()
    }

    fn ui(&mut self, ui: &mut egui::Ui, context: &mut DialogContext) -> Flow {
        let flow = self.message.ui(ui, context);
        if matches!(flow, Flow::Close) {
            context.answers.extend(self.next.take().map(Answer::GoOn));
        }
        flow
    }
}

/// Returns the folder that a save dialog proposes: beside the data, or else the user's documents folder.
pub fn proposed_folder(project: Option<&Project>) -> PathBuf {
    let beside_data = project.and_then(Project::folder_for_copies);
    let documents = || {
        directories::UserDirs::new()
            .map(|folders| folders.document_dir().unwrap_or(folders.home_dir()).into())
    };
    beside_data.and_then(|folder| std::path::absolute(folder).ok()).or_else(documents).unwrap_or_default()
}

impl App {
    pub(super) fn proposed_folder(&self) -> PathBuf {
        proposed_folder(self.workspace.as_ref().map(|workspace| &workspace.project))
    }

    /// Continues with `next`, first asking the user to save or discard any unsaved work.
    pub(super) fn after_saving(&mut self, next: Next) {
        self.end_practice();
        match self.workspace.as_ref().filter(|workspace| workspace.project.has_unsaved_work()) {
            Some(workspace) => {
                self.show(dialogs::Unsaved { edits: workspace.project.unsaved_count(), next: Some(next) })
            }
            None => self.go_on(next),
        }
    }

    /// Asks for any path that `destination` lacks, saves, and continues with `next` if the save succeeds.
    pub(super) fn save(&mut self, mut destination: Destination, next: Option<Next>) {
        let Some(workspace) = &mut self.workspace else { return };
        let project = &mut workspace.project;
        if let Some(why) = project.why_needs_folder()
            && destination.folder.is_none()
        {
            destination.copies_geodatabases = true;
            let mut proposed = proposed_folder(Some(project));
            if project.is_sample() {
                proposed.push("Fishbone sample town");
            }
            if let Some(source) = project.could_be_saved_in_place().first() {
                let path = source.dataset.path.clone();
                return self.show(dialogs::WhereToSave { path, proposed, save: Some((destination, next)) });
            }
            return self.show(AskPath::new(
                "Save a copy",
                why,
                &proposed,
                PathRequest::Copies(destination, next),
            ));
        }
        if let Some(folder) = &destination.folder
            && project.is_sample()
            && destination.project.is_none()
        {
            destination.project = Some(folder.join("Sample town").with_extension(file::EXTENSION))
                .filter(|path| !path.exists());
        }
        if project.needs_project_file() && destination.project.is_none() {
            return self.ask_for_project(destination, next);
        }
        self.unless_it_affects_calls(None, "Save", Answer::Write(destination, next));
    }

    pub(super) fn write(&mut self, destination: Destination, next: Option<Next>) {
        let Some(project) = self.workspace.as_mut().map(|workspace| &mut workspace.project) else { return };
        project.view = self.map.view().or(project.view);
        let mut project = project.clone();
        let work = move |progress: &Progress| Ok((project.save(&destination, progress), project));
        self.start(work, |app, (outcome, project)| app.take_in_save(outcome, project, next));
        self.job_can_be_cancelled = false;
    }

    pub(super) fn take_in_save(&mut self, outcome: Result<SaveReport>, project: Project, next: Option<Next>) {
        // Even after a failure, some layers may have been saved.
        if let Some(workspace) = &mut self.workspace {
            workspace.project = project;
            workspace.changes.unsaved = Default::default();
        }
        self.remember();
        match outcome {
            Ok(report) => {
                let lines = report.lines();
                self.say(if lines.is_empty() { "There is nothing to save.".into() } else { lines.join(" ") });
                if !report.warnings.is_empty() {
                    self.show(SaveWarnings { message: Message::new("Saved", lines), next });
                } else if let Some(next) = next {
                    self.go_on(next);
                }
            }
            Err(error) => {
                error.log();
                self.status = Status::Problem(format!("Not saved: {error}."));
                self.show(dialogs::NotSaved {
                    changed_outside: error.kind == Kind::ChangedOutside,
                    cause: error.to_string(),
                });
            }
        }
    }

    pub(super) fn list_backups(&mut self) {
        let Some(project) = self.workspace.as_ref().map(|workspace| workspace.project.clone()) else {
            return;
        };
        let list = move |_: &Progress| {
            let mut backups = Vec::new();
            // A backup of one file cannot be held against a layer that is joined from several.
            for input in project.inputs().into_iter().filter(|input| !input.is_joined()) {
                backups.extend(
                    backup::list(&input.source.dataset).into_iter().map(|backup| (input.table.id, backup)),
                );
            }
            Ok(dialogs::Backups::new(backups))
        };
        self.start(list, Self::show);
    }

    pub(super) fn ask_for_project(&mut self, destination: Destination, next: Option<Next>) {
        let Some(workspace) = &self.workspace else { return };
        let folder = destination.folder.clone().unwrap_or_else(|| self.proposed_folder());
        let proposed = workspace
            .project
            .project_path
            .clone()
            .unwrap_or_else(|| folder.join(format!("{}.{}", workspace.name(), file::EXTENSION)));
        let why = if workspace.project.unsaved_count() > 0 {
            "A project file keeps your exceptions, requests, field mapping and settings. Your edits are saved now too, into the layers' own files, with a backup."
        } else {
            "A project file keeps your exceptions, requests, field mapping and settings, and points to the layers where they are."
        };
        self.show(AskPath::new("Save the project", why, &proposed, PathRequest::Project(destination, next)));
    }

    pub(super) fn ask_for_copies(&mut self) {
        let why = "Each edited layer is written to this folder as a new file, and the originals stay as they are. You go on working in the copies. A geodatabase's layer becomes a GeoPackage, with a list of the changes and a script that makes them in ArcGIS.";
        let purpose = PathRequest::Copies(Destination { copies_only: true, ..Destination::default() }, None);
        self.show(AskPath::new("Save edits as copies", why, &self.proposed_folder(), purpose));
    }

    pub(super) fn reload_and_reapply(&mut self) {
        let Some((project, arrangement)) = self.snapshot() else {
            return;
        };
        let work = move |progress: &Progress| {
            project
                .reloaded(progress)
                .map(|(project, conflicts)| (Prepared::new(project, arrangement), conflicts))
        };
        self.start(work, |app, (prepared, conflicts)| {
            app.install(prepared, Ok(Default::default()));
            app.say("Reloaded, with your edits made again. Save to write them.");
            if !conflicts.is_empty() {
                app.show(Message::new(
                    format!("{} could not be made again", count(conflicts.len(), "edit")),
                    conflicts,
                ));
            }
        });
        self.job_can_be_cancelled = false;
    }

    pub(super) fn export(&mut self) {
        if self.workspace.is_some() {
            self.show(dialogs::Export::new(self.proposed_folder().join("fishbone-results")));
        }
    }

    pub(super) fn write_results(&mut self, outputs: Vec<Output>, folder: PathBuf) {
        let Some(workspace) = &self.workspace else { return };
        let (project, earlier, units) =
            (workspace.project.clone(), workspace.changes.earlier.clone(), self.shell.preferences.units);
        let work = move |progress: &Progress| {
            let mut report = Report::new(&project, units);
            // An earlier edition that has been deleted must not keep the results from being exported.
            let compared =
                earlier.map(|earlier| Ok((earlier.compare(&project, progress)?, earlier))).transpose();
            let failure = compared
                .map(|compared| {
                    compared.map(|(comparison, earlier)| report.compare(comparison.into(), &earlier.title))
                })
                .err();
            let files = report.write(&outputs, &folder, progress)?.len();
            Ok((format!("Exported {} to {}.", count(files, "file"), folder.display()), failure))
        };
        self.start(work, |app, (said, failure): (String, Option<Error>)| {
            app.status = match failure {
                Some(error) => Status::Warning(format!("{said} They do not say what changed: {error}.")),
                None => Status::Note(said),
            }
        });
    }

    pub(super) fn export_msag(&mut self, which: MsagExport) {
        let (name, why) = match which {
            MsagExport::Analyzed => {
                ("msag-analyzed", "Every record, with the rules it meets and fails and its corrected name.")
            }
            MsagExport::ChangeList => (
                "msag-changes",
                "For the telephone company: each drafted request, old and new, with the reason. With no drafts, it lists those that were sent.",
            ),
            MsagExport::Generated => {
                ("msag-from-centerlines", "An MSAG made from the centerlines' ranges, adjoining ones merged.")
            }
        };
        let title = Command::ExportMsag(which).label().trim_end_matches('…');
        let proposed = self.proposed_folder().join(format!("{name}.xlsx"));
        self.show(AskPath::new(
            title,
            &format!("{why} End the name in .xlsx or .csv."),
            &proposed,
            PathRequest::Msag(which),
        ));
    }

    pub(super) fn write_msag(&mut self, which: MsagExport, path: PathBuf) {
        let Some(workspace) = &self.workspace else { return };
        let project = workspace.project.clone();
        let analyzed = workspace.names.layer;
        let work = move |_: &Progress| {
            let model = project.model();
            let layer = match which {
                MsagExport::Analyzed => {
                    let table = &model.tables[analyzed];
                    msag::analyzed(
                        table,
                        crate::engine::msag::naming::analyze(model, analyzed, table.layer.live_rows()),
                    )
                }
                MsagExport::ChangeList => {
                    msag::refuse_flawed_requests(&project)?;
                    msag::change_list(&project)
                }
                MsagExport::Generated => generate::from_roads(model),
            };
            msag::write_table(&project, &layer, &path)?;
            Ok(format!("Exported {} to {}.", count(layer.rows, "record"), path.display()))
        };
        self.start(work, |app, said| app.say(said));
    }

    pub(super) fn save_picture(&mut self) {
        let proposed = self.proposed_folder().join("map.png");
        self.show(AskPath::new(
            "Save the map as a picture",
            "What the map shows now, with a legend and a scale bar.",
            &proposed,
            PathRequest::Picture(super::map::PictureSize::Slide),
        ));
    }

    pub(super) fn write_picture(&mut self, path: PathBuf, size: super::map::PictureSize) {
        let map = if self.view == View::Learn { &mut self.learn.map } else { &mut self.map };
        let picture = map.take_picture(size);
        let work = move |progress: &Progress| write_atomically(&path, &picture.png(progress)?).map(|()| path);
        self.start(work, |app, path| app.say(format!("Saved the map to {}.", path.display())));
    }
}
