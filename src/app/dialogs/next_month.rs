//! The questions of the monthly work: what a file that is opened in a project is, and whether to go on with changes that
//! affect calls.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use egui::Ui;

use super::{Dialog, DialogContext, Flow, buttons};
use crate::app::next_month::MonthCommand;
use crate::app::opening::Arrival;
use crate::app::theme::tokens;
use crate::app::views::changes::{Baseline, Earlier, Listing};
use crate::app::widgets::{glyph, list_row, problem, quiet, tick};
use crate::app::{Answer, Command};
use crate::engine::editions::Effect;
use crate::support::error::Result;
use crate::support::paths::name_of;
use crate::support::wording::list_of_first;

/// The dialog for files that look like another export of the open layers, or that would close the open project.
pub struct OpenInstead {
    pub paths: Vec<PathBuf>,
    /// The name of what is open.
    pub project: String,
    pub is_alike: bool,
    /// Whether opening the files by themselves closes the project.
    pub closes_project: bool,
    pub arrival: Option<Arrival>,
}

impl Dialog for OpenInstead {
    fn title(&self) -> String {
        if self.is_alike { "Is this a newer export?".into() } else { format!("Close {}?", self.project) }
    }

    fn width(&self) -> f32 {
        640.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let names = list_of_first(self.paths.iter().map(|path| name_of(path)));
        let pressed = if self.is_alike {
            ui.label(format!("{names} looks like another export of data that is open."));
            quiet(
                ui,
                "Each of its layers replaces the open one of the same kind, and the others stay. Your field mapping, settings, exceptions and notes carry over, and you see what changed.",
            );
            let alone =
                if self.closes_project { "Close this and open it" } else { "Open it as another layer" };
            buttons(ui, true, &["Use as the newer export", "Cancel", "It is older: compare", alone])
        } else {
            ui.label(format!("The layers in {names} are not a newer export of these, so they open without this project's settings and exceptions."));
            buttons(ui, true, &["Close it and open these", "Cancel"])
        };
        let paths = self.paths.clone();
        match (pressed, self.is_alike) {
            (None, _) => return Flow::Stay,
            (Some(1), _) => {}
            (Some(0), true) => context.command(Command::Month(MonthCommand::UseNewer(paths))),
            (Some(2), true) => context.command(Command::Month(MonthCommand::CompareWith(paths))),
            (Some(_), _) => context.answers.extend(self.arrival.take().map(Answer::Arrive)),
        }
        Flow::Close
    }
}

/// The dialog that says whom the changes affect, before a save or a submission.
pub struct WhomItAffects {
    /// The label of the button that goes on.
    pub action: &'static str,
    /// The edition that was compared with. With none, the changes are the unsaved edits.
    pub earlier: Option<Arc<Earlier>>,
    pub effects: Result<BTreeMap<Effect, usize>>,
    pub answer: Option<Answer>,
}

impl Dialog for WhomItAffects {
    fn title(&self) -> String {
        "Whom this affects".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let (tokens, mut chosen) = (tokens(ui), None);
        let changes = self
            .earlier
            .as_ref()
            .map_or("your unsaved edits".into(), |earlier| format!("the changes since {}", earlier.title));
        match &self.effects {
            Ok(effects) => {
                ui.label(format!("Because of {changes}:"));
                for (&effect, &number) in effects {
                    let mark = |painter: &egui::Painter, at| {
                        if effect.is_welcome() {
                            tick(painter, at, tokens.good)
                        } else {
                            glyph(painter, at, "⚠", tokens.warning)
                        }
                    };
                    if list_row(ui, &effect.in_words(number), "Show", false, false, mark).clicked() {
                        chosen = Some(effect);
                    }
                }
            }
            Err(error) => problem(ui, format!("Fishbone cannot tell whom {changes} affect: {error}")),
        }
        let pressed = buttons(ui, true, &[self.action, "Cancel"]);
        if let Some(effect) = chosen {
            let baseline = if self.earlier.is_some() { Baseline::Earlier } else { Baseline::Saved };
            context.answers.extend(self.earlier.take().map(Answer::CompareWith));
            context.command(Command::Month(MonthCommand::Show(baseline, Listing::WithEffect(effect))));
        } else if pressed == Some(0) {
            context.answers.extend(self.answer.take());
        }
        if chosen.is_some() || pressed.is_some() { Flow::Close } else { Flow::Stay }
    }
}
