//! Saving and exporting from the window.

use std::path::PathBuf;

use super::command::MsagExport;
use super::dialogs::{self, AskPath, Message};
use super::workspace::Prepared;
use super::{App, Then, View};
use crate::output::report::{Output, Report, msag};
use crate::project::{Destination, file};
use crate::support::error::Kind;
use crate::support::progress::Progress;
use crate::support::wording::count;

impl App {
    /// Where a dialog should propose to write.
    pub(super) fn proposed_folder(&self) -> PathBuf {
        let beside_data = self.workspace.as_ref().and_then(|workspace| workspace.project.folder_for_copies());
        let documents = || {
            directories::UserDirs::new()
                .map(|folders| folders.document_dir().unwrap_or(folders.home_dir()).into())
        };
        beside_data.and_then(|folder| std::path::absolute(folder).ok()).or_else(documents).unwrap_or_default()
    }

    /// Runs `then` once unsaved work has been saved or given up.
    pub(super) fn after_saving(&mut self, then: Then) {
        match self.workspace.as_ref().filter(|workspace| workspace.project.has_unsaved_work()) {
            Some(workspace) => {
                self.show(dialogs::Unsaved { edits: workspace.project.unsaved_count(), then: Some(then) })
            }
            None => then(self),
        }
    }

    /// Asks for whatever `destination` lacks, saves, and on success runs `then`.
    pub(super) fn save(&mut self, mut destination: Destination, then: Option<Then>) {
        let Some(workspace) = &mut self.workspace else { return };
        let project = &mut workspace.project;
        if let Some(why) = project.why_needs_folder().filter(|_| destination.folder.is_none()) {
            let proposed = if project.is_sample() {
                self.proposed_folder().join("Fishbone sample town")
            } else {
                self.proposed_folder()
            };
            return self.show(AskPath::for_folder("Save a copy", why, proposed, move |app, folder| {
                app.save(Destination { folder: Some(folder), ..destination }, then)
            }));
        }
        if let Some(folder) =
            destination.folder.as_ref().filter(|_| project.is_sample() && destination.project.is_none())
        {
            destination.project = Some(folder.join("Sample town").with_extension(file::EXTENSION))
                .filter(|path| !path.exists());
        }
        if project.needs_project_file() && destination.project.is_none() {
            return self.ask_for_project(destination, then);
        }
        project.view = self.map.view().or(project.view);
        let mut project = project.clone();
        let work = move |progress: &Progress| Ok((project.save(&destination, progress), project));
        self.start(work, |app, (outcome, project)| {
            // Even after a failure, some layers may have been saved.
            app.workspace.iter_mut().for_each(|workspace| workspace.project = project.clone());
            app.remember();
            match outcome {
                Ok(said) => {
                    app.say(if said.is_empty() {
                        "There is nothing to save.".into()
                    } else {
                        said.join(" ")
                    });
                    then.into_iter().for_each(|then| then(app));
                }
                Err(error) => {
                    app.status = super::Status::Problem(format!("Not saved: {error}."));
                    app.show(dialogs::NotSaved {
                        changed_outside: error.kind == Kind::ChangedOutside,
                        cause: error.to_string(),
                    });
                }
            }
        });
        self.job_can_be_cancelled = false;
    }

    pub(super) fn ask_for_project(&mut self, destination: Destination, then: Option<Then>) {
        let Some(workspace) = &self.workspace else { return };
        let folder = destination.folder.clone().unwrap_or_else(|| self.proposed_folder());
        let proposed = workspace
            .project
            .project_path
            .clone()
            .unwrap_or_else(|| folder.join(format!("{}.{}", workspace.name(), file::EXTENSION)));
        let why = "A project file keeps the exceptions, the fields' roles and the settings, and points to the layers where they are.";
        self.show(AskPath::to_write(
            "Save the project",
            why,
            proposed,
            &[file::EXTENSION],
            move |app, path| app.save(Destination { project: Some(path), ..destination }, then),
        ));
    }

    pub(super) fn ask_for_copies(&mut self) {
        let why = "Each edited layer is written to this folder as a new file, and the originals stay as they are. You go on working in the copies.";
        self.show(AskPath::for_folder("Save edits as copies", why, self.proposed_folder(), |app, folder| {
            app.save(Destination { folder: Some(folder), copies_only: true, project: None }, None)
        }));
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
        let (Some(project), units) = (
            self.workspace.as_ref().map(|workspace| workspace.project.clone()),
            self.shell.preferences.units,
        ) else {
            return;
        };
        let work = move |progress: &Progress| {
            Ok((Report::new(&project, units).write(&outputs, &folder, progress)?.len(), folder))
        };
        self.start(work, |app, (files, folder)| {
            app.say(format!("Exported {} to {}.", count(files, "file"), folder.display()))
        });
    }

    pub(super) fn export_msag(&mut self, which: MsagExport) {
        let Some(workspace) = &self.workspace else { return };
        let (project, analyzed) = (workspace.project.clone(), workspace.names.layer);
        let (name, why) = match which {
            MsagExport::Analyzed => {
                ("msag-analyzed", "Every record, with the rules it meets and fails and its corrected name.")
            }
            MsagExport::ChangeList => (
                "msag-changes",
                "For the telephone company: each record changed since the MSAG was opened, old and new, with the reason.",
            ),
            MsagExport::Generated => {
                ("msag-from-centerlines", "An MSAG made from the centerlines' ranges, adjoining ones merged.")
            }
        };
        let write = move |app: &mut Self, path: PathBuf| {
            let work = move |_: &Progress| {
                let model = project.model();
                let layer = match which {
                    MsagExport::Analyzed => {
                        msag::analyzed(&model.tables[analyzed], model.settings.analyzer())
                    }
                    MsagExport::ChangeList => msag::change_list(&project),
                    MsagExport::Generated => crate::engine::msag::generate::from_roads(model),
                };
                msag::write_table(&project, &layer, &path)
                    .map(|()| format!("Exported {} to {}.", count(layer.rows, "record"), path.display()))
            };
            app.start(work, |app, said| app.say(said));
        };
        let (title, proposed) = (
            super::Command::ExportMsag(which).label().trim_end_matches('…'),
            self.proposed_folder().join(format!("{name}.xlsx")),
        );
        self.show(AskPath::to_write(
            title,
            &format!("{why} End the name in .xlsx or .csv."),
            proposed,
            &["xlsx", "csv"],
            write,
        ));
    }

    pub(super) fn save_picture(&mut self) {
        let take = |app: &mut Self, path: PathBuf| {
            let picture =
                (if app.view == View::Learn { &mut app.learn.map } else { &mut app.map }).take_picture();
            let work = move |_: &Progress| {
                picture
                    .png()
                    .and_then(|png| crate::store::atomic_save::write_atomically(&path, &png))
                    .map(|()| path)
            };
            app.start(work, |app, path| app.say(format!("Saved the map to {}.", path.display())));
        };
        self.show(AskPath::to_write(
            "Save the map as a picture",
            "The map as it is on the screen.",
            self.proposed_folder().join("map.png"),
            &["png"],
            take,
        ));
    }
}
