//! Message boxes, and the confirmations that protect unsaved work.

use std::path::PathBuf;

use egui::Ui;

use super::{AskPath, Dialog, DialogContext, Flow, buttons, lines};
use crate::app::answer::{Next, PathRequest};
use crate::app::widgets::{problem, quiet, section};
use crate::app::{Answer, Command};
use crate::engine::edit::Edit;
use crate::project::Destination;
use crate::support::paths::name_of;
use crate::support::wording::count;

/// A message box with a title and lines of text.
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

    fn ui(&mut self, ui: &mut Ui, _: &mut DialogContext) -> Flow {
        lines(ui, &self.1);
        buttons(ui, true, &["OK"]).map_or(Flow::Stay, |_| Flow::Close)
    }
}

/// The dialog that offers to save before an action that would lose unsaved work.
pub struct Unsaved {
    pub edits: usize,
    pub next: Option<Next>,
}

impl Dialog for Unsaved {
    fn title(&self) -> String {
        "Save first?".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        ui.label(if self.edits > 0 {
            format!("You have {}.", count(self.edits, "unsaved edit"))
        } else {
            "The project's settings have changed.".into()
        });
        match buttons(ui, true, &["Save and go on", "Cancel", "Discard"]) {
            None => return Flow::Stay,
            Some(0) => context.answers.push(Answer::Save(Destination::default(), self.next.take())),
            Some(1) => {}
            Some(_) => context.answers.extend(self.next.take().map(Answer::Discard)),
        }
        Flow::Close
    }
}

/// The dialog that explains a failed save and offers ways to go on.
pub struct NotSaved {
    pub changed_outside: bool,
    pub cause: String,
}

impl Dialog for NotSaved {
    fn title(&self) -> String {
        if self.changed_outside { "The file has changed" } else { "Not saved" }.into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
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
            Some(0) if self.changed_outside => context.answers.push(Answer::Reload),
            Some(0) => context.command(Command::Save),
            Some(1) => {}
            Some(_) => context.command(Command::SaveCopies),
        }
        Flow::Close
    }
}

/// The dialog that offers to restore the unsaved edits found in the journal.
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

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let of_data = self.edits.iter().filter(|edit| !matches!(edit, Edit::Allow { .. })).count();
        let also = if of_data < self.edits.len() { ", and the differences that you forgave," } else { "" };
        ui.label(format!(
            "Fishbone stopped before your work was saved. {}{also} can be restored. Nothing is written until you save.",
            count(of_data, "edit")
        ));
        if !self.conflicts.is_empty() {
            section(ui, "These no longer fit the data");
            lines(ui, &self.conflicts);
        }
        let Some(choice) = buttons(ui, true, &["Restore the edits", "Discard them"]) else {
            return Flow::Stay;
        };
        let edits = if choice == 0 { std::mem::take(&mut self.edits) } else { Vec::new() };
        context
            .answers
            .push(Answer::Recover { edits, clears_journal: choice != 0 || !self.conflicts.is_empty() });
        Flow::Close
    }
}

/// The dialog that asks whether to save in place or into a copy. It is shown once for each geodatabase or workbook.
pub struct WhereToSave {
    pub path: PathBuf,
    /// The folder suggested for a copy.
    pub proposed: PathBuf,
    pub save: Option<(Destination, Option<Next>)>,
}

impl Dialog for WhereToSave {
    fn title(&self) -> String {
        format!("Save into {}?", name_of(&self.path))
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let (what, advice) = if self.path.is_dir() {
            (
                "geodatabase",
                "Close it in ArcGIS first. What Fishbone writes is tested with GDAL, and not with ArcGIS itself.",
            )
        } else {
            ("workbook", "Its other sheets and its formats stay, and its formulas follow the rows that move.")
        };
        ui.label(format!("Nothing but your edits is written, and a backup is kept beside the {what}."));
        quiet(ui, advice);
        let Some(choice) =
            buttons(ui, true, &["Save into it", "Cancel", &format!("Save into a copy of the {what}…")])
        else {
            return Flow::Stay;
        };
        match (choice, self.save.take()) {
            (0, Some((destination, next))) => {
                context.answers.push(Answer::SaveInto(self.path.clone(), destination, next))
            }
            (2, Some((destination, next))) => {
                let why =
                    format!("The whole {what} is copied to this folder, and you go on working in the copy.");
                context.ask(AskPath::new(
                    "Save a copy",
                    &why,
                    &self.proposed,
                    PathRequest::Copies(destination, next),
                ));
            }
            _ => {}
        }
        Flow::Close
    }
}
