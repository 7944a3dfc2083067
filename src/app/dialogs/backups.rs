//! The dialog for restoring a backup, which first shows what restoring would change.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, buttons, confirm, lines};
use crate::app::Command;
use crate::app::next_month::MonthCommand;
use crate::app::widgets::{quiet, section};
use crate::app::worker::LatestJob;
use crate::data::schema::LayerId;
use crate::project::Project;
use crate::project::restore::Restoration;
use crate::store::backup::Backup;
use crate::support::error::Result;
use crate::support::wording::count;

pub struct Backups {
    /// The backups, newest first.
    backups: Vec<(LayerId, Backup)>,
    chosen: usize,
    /// The index of the backup that `restoration` has been or is being computed for.
    compared: Option<usize>,
    comparing: LatestJob<Result<Restoration>>,
    restoration: Restoration,
    error: Option<String>,
}

impl Backups {
    pub fn new(mut backups: Vec<(LayerId, Backup)>) -> Self {
        backups.sort_by_key(|(_, backup)| std::cmp::Reverse(backup.time));
        Self {
            backups,
            chosen: 0,
            compared: None,
            comparing: LatestJob::default(),
            restoration: Restoration::default(),
            error: None,
        }
    }

    fn label(&self, place: usize) -> String {
        let (layer, backup) = &self.backups[place];
        let time = backup.time.with_timezone(&chrono::Local).format("%B %-d, %Y, %H:%M:%S");
        format!("{}, before the save of {time}", layer.kind().title())
    }

    /// Starts comparing the chosen backup with its layer if the choice has changed, and collects a finished comparison.
    fn keep_compared(&mut self, ui: &Ui, project: &Project) {
        if self.compared.replace(self.chosen) != Some(self.chosen) {
            let (layer, backup) = self.backups[self.chosen].clone();
            let project = project.clone();
            self.restoration = Restoration::default();
            self.error = None;
            self.comparing.start(ui.ctx(), move |progress| project.restoration(layer, &backup, progress));
        }
        match self.comparing.finished().map(Result::flatten) {
            Some(Ok(restoration)) => self.restoration = restoration,
            Some(Err(error)) => self.error = Some(error.to_string()),
            None => {}
        }
    }
}

impl Dialog for Backups {
    fn title(&self) -> String {
        "Restore a backup".into()
    }

    fn width(&self) -> f32 {
        680.0
    }

    fn is_working(&self) -> bool {
        self.comparing.is_running()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let project = match context.project {
            Some(project) if !self.backups.is_empty() => project,
            _ => {
                ui.label("These layers have no backups yet. Each save makes one, in the folder fishbone-backups beside the file.");
                return buttons(ui, true, &["OK"]).map_or(Flow::Stay, |_| Flow::Close);
            }
        };
        quiet(
            ui,
            "The differences are made as edits. You can undo them, and no file changes until you save.",
        );
        let list = egui::ComboBox::from_id_salt("backup")
            .width(ui.available_width())
            .selected_text(self.label(self.chosen));
        let list = list.show_ui(ui, |ui| {
            for place in 0..self.backups.len() {
                let label = self.label(place);
                ui.selectable_value(&mut self.chosen, place, label);
            }
        });
        list.response.accessible_name("Backup");
        if ui.link("See the differences on the map, and revert them one at a time").clicked() {
            let (layer, backup) = self.backups[self.chosen].clone();
            let title = format!(
                "the backup of {}",
                backup.time.with_timezone(&chrono::Local).format("%B %-d, %Y, %H:%M")
            );
            context.command(Command::Month(MonthCommand::CompareWithBackup(layer, backup, title)));
            return Flow::Close;
        }
        self.keep_compared(ui, project);
        if self.is_working() {
            quiet(ui, "Comparing…");
        } else if !self.restoration.lines.is_empty() {
            section(ui, &count(self.restoration.lines.len(), "difference"));
            lines(ui, &self.restoration.lines);
        } else if self.error.is_none() {
            quiet(ui, "The layer is the same as this backup.");
        }
        confirm(ui, !self.restoration.edits.is_empty(), "Restore", &mut self.error, || {
            context.perform("Restore a backup".into(), std::mem::take(&mut self.restoration.edits));
            Ok(())
        })
    }
}
