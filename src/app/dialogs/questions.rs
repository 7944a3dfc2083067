//! Messages, and the questions that stand between the user and lost work.

use egui::Ui;

use super::{Dialog, Flow, buttons, lines};
use crate::app::widgets::{problem, quiet, section};
use crate::app::{App, Then};
use crate::engine::edit::Edit;
use crate::support::wording::count;

pub struct Message(String, Vec<String>);

impl Message {
    pub fn new(title: impl Into<String>, lines: Vec<String>) -> Self {
        Self(title.into(), lines)
    }
}

impl Dialog for Message {
    fn title(&self) -> String {
        self.0.clone()
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut App) -> Flow {
        lines(ui, &self.1);
        buttons(ui, true, &["OK"]).map_or(Flow::Stay, |_| Flow::Close)
    }
}

pub struct Unsaved {
    pub edits: usize,
    pub then: Option<Then>,
}

impl Dialog for Unsaved {
    fn title(&self) -> String {
        "Save first?".into()
    }

    fn ui(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        ui.label(if self.edits > 0 {
            format!("You have {}.", count(self.edits, "unsaved edit"))
        } else {
            "The project's settings have changed.".into()
        });
        match buttons(ui, true, &["Save and go on", "Cancel", "Discard"]) {
            None => return Flow::Stay,
            Some(0) => app.save(Default::default(), self.then.take()),
            Some(1) => {}
            Some(_) => {
                match app.workspace.iter().try_for_each(|workspace| workspace.project.discard_journal()) {
                    Ok(()) => self.then.take().into_iter().for_each(|then| then(app)),
                    Err(error) => app.fail(error),
                }
            }
        }
        Flow::Close
    }
}

pub struct NotSaved {
    pub changed_outside: bool,
    pub cause: String,
}

impl Dialog for NotSaved {
    fn title(&self) -> String {
        if self.changed_outside { "The file has changed" } else { "Not saved" }.into()
    }

    fn ui(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        problem(ui, &self.cause);
        quiet(ui, "That file is as it was, and your edits are still here.");
        match buttons(
            ui,
            true,
            &[
                if self.changed_outside { "Reload and reapply my edits" } else { "Try again" },
                "Cancel",
                "Save a copy…",
            ],
        ) {
            None => return Flow::Stay,
            Some(0) if self.changed_outside => app.reload_and_reapply(),
            Some(0) => app.save(Default::default(), None),
            Some(1) => {}
            Some(_) => app.ask_for_copies(),
        }
        Flow::Close
    }
}

pub struct Recover {
    pub edits: Vec<Edit>,
    pub conflicts: Vec<String>,
}

impl Dialog for Recover {
    fn title(&self) -> String {
        "Unsaved edits were found".into()
    }

    fn can_be_dismissed(&self) -> bool {
        false
    }

    fn ui(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        ui.label(format!("Fishbone stopped before edits to these layers were saved. {} can be made again; nothing is written until you save.", count(self.edits.len(), "edit")));
        if !self.conflicts.is_empty() {
            section(ui, "These no longer fit the data");
            lines(ui, &self.conflicts);
        }
        let Some(choice) = buttons(ui, true, &["Restore the edits", "Discard them"]) else {
            return Flow::Stay;
        };
        match app.workspace.iter().try_for_each(|workspace| {
            if choice == 0 && self.conflicts.is_empty() { Ok(()) } else { workspace.project.settle_journal() }
        }) {
            Ok(()) if choice == 0 => {
                app.perform("Restore the unsaved edits".into(), std::mem::take(&mut self.edits))
            }
            Ok(()) => {}
            Err(error) => app.fail(error),
        }
        Flow::Close
    }
}
