//! The Call view, which shows step by step where a 9-1-1 call from an address would be mapped.

use std::path::Path;

use egui::text::{LayoutJob, TextFormat};
use egui::{FontId, Panel, Ui};

use crate::app::Action;
use crate::app::map::{Highlight, MapView, Overlay};
use crate::app::theme::tokens;
use crate::app::widgets::{
    CONTROL, command_button, empty_state, entered, key_card, primary, problem, quiet, section, side_panel,
    small, strong, text_field, verdict,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::data::geometry::LonLat;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Severity;
use crate::engine::findings::Analysis;
use crate::engine::locate::screen::Screen;
use crate::engine::locate::{Location, Query, example, locate};
use crate::support::error::Result;
use crate::support::wording::Units;

#[derive(Default)]
pub struct CallView {
    address: String,
    address_wants_focus: bool,
    /// The text of a pasted or opened ALI screen. It is never saved.
    screen_text: String,
    screen: Option<Screen>,
    location: Option<Location>,
    /// The revision and units that `location` was computed for.
    located_for: Option<(u64, Units)>,
    step: usize,
    highlight: Option<Highlight>,
}

/// Returns a labeled map pin for each candidate location of a call.
pub fn pins(location: &Location) -> Vec<(LonLat, String)> {
    location
        .candidates
        .iter()
        .map(|candidate| (candidate.position, format!("Call, {:.1}% along", candidate.fraction * 100.0)))
        .collect()
}

/// Shows whether the call was matched, ambiguous or not found.
pub fn status(ui: &mut Ui, location: &Location) {
    match location.candidates.len() {
        0 => verdict(
            ui,
            &format!("Not found, at “{}”", location.failed_step().unwrap_or_default()),
            Some(Severity::Error),
        ),
        1 => verdict(ui, "Matched: one place", None),
        places => verdict(ui, &format!("Ambiguous: {places} places"), Some(Severity::Warning)),
    }
}

/// Shows an ALI screen with the extracted fields highlighted.
fn marked_screen(ui: &mut Ui, screen: &Screen) {
    let (tokens, mut job) = (tokens(ui), LayoutJob::default());
    let is_text = |line: &Vec<char>| line.iter().any(|&letter| letter != ' ');
    let lines = screen.lines.iter().position(is_text).unwrap_or(0)
        ..=screen.lines.iter().rposition(is_text).unwrap_or(0);
    for (at, line) in screen.lines.iter().enumerate().filter(|(at, _)| lines.contains(at)).take(16) {
        job.append(
            if job.text.is_empty() { "" } else { "\n" },
            0.0,
            TextFormat::simple(FontId::monospace(13.0), tokens.text),
        );
        for (column, letter) in line.iter().take(40).enumerate() {
            let is_cut = screen.cuts.iter().any(|cut| cut.line == at && cut.letters.contains(&column));
            let format =
                TextFormat::simple(FontId::monospace(13.0), if is_cut { tokens.text } else { tokens.quiet });
            job.append(
                &letter.to_string().replace('\t', " "),
                0.0,
                TextFormat {
                    background: if is_cut { tokens.marked } else { egui::Color32::TRANSPARENT },
                    ..format
                },
            );
        }
    }
    tokens.card().show(ui, |ui| {
        egui::ScrollArea::horizontal()
            .auto_shrink([false, true])
            .show(ui, |ui| ui.add(egui::Label::new(job).extend()))
    });
    if let Some(error) = screen.query.as_ref().err() {
        problem(ui, error);
    }
}

impl CallView {
    pub fn forget_result(&mut self) {
        self.located_for = None;
    }

    /// Focuses the address field on entering the view, unless there is already a call to step through.
    pub fn enter(&mut self) {
        self.address_wants_focus = self.address.is_empty() && self.screen_text.is_empty();
    }

    pub fn look_up(&mut self, address: String) {
        (self.address, self.screen_text, self.located_for) = (address, String::new(), None);
    }

    fn take_screen(&mut self, text: String) {
        (self.address, self.screen_text, self.located_for) = (String::new(), text, None);
    }

    pub fn open_screen(&mut self, path: &Path) -> Result<()> {
        crate::store::formats::read_text(path).map(|text| self.take_screen(text))
    }

    pub fn handle(&mut self, action: &Action) {
        let last = self.location.as_ref().map_or(0, |location| location.steps.len().saturating_sub(1));
        self.step = match *action {
            Action::Previous => self.step.saturating_sub(1),
            Action::Next => (self.step + 1).min(last),
            Action::ApplyFix(step) => step.min(last),
            Action::ZoomToSelection => self.step,
            // A call has steps, and no rows to act on.
            _ => return,
        };
        self.highlight = None;
    }

    /// Locates the call again if it or the data have changed, and highlights the current step on the map.
    fn update(&mut self, analysis: &Analysis, revision: u64, map: &mut MapView, shell: &Shell) {
        let units = shell.preferences.units;
        if self.located_for.replace((revision, units)) != Some((revision, units)) {
            self.screen = (!self.screen_text.is_empty())
                .then(|| Screen::read(&self.screen_text, &shell.preferences.ali_layout));
            let typed = || (!self.address.trim().is_empty()).then(|| Query::typed(&self.address));
            self.location = self
                .screen
                .as_ref()
                .map_or_else(typed, |screen| screen.query.clone().ok())
                .map(|query| locate(&analysis.model, &query, units));
            (self.step, self.highlight) =
                (self.location.as_ref().map_or(0, |location| location.steps.len() - 1), None);
        }
        if self.highlight.is_none()
            && let Some(location) = &self.location
        {
            let highlight = self.highlight.insert(Highlight::default());
            // If a step rules out every side, show the sides that it started with.
            let sides = location.steps[..=self.step]
                .iter()
                .rev()
                .map(|step| &step.sides)
                .find(|sides| !sides.is_empty());
            for side in sides.into_iter().flatten() {
                highlight.add(analysis, Feature::road(side.road()));
            }
            if self.step + 1 == location.steps.len() {
                highlight.point = location.structures.first().copied();
                for &row in location.structures.iter() {
                    highlight.add(analysis, Feature::point(row));
                }
            }
            map.frame(highlight.bounds);
        }
    }

    fn question(&mut self, ui: &mut Ui, analysis: &Analysis, shell: &mut Shell) {
        ui.heading("Where would this call land?");
        ui.horizontal(|ui| {
            let field = text_field(
                ui,
                &mut self.address,
                "Address of the call",
                "250 Cabresto Rd, Questa",
                ui.available_width() - 76.0,
            );
            if std::mem::take(&mut self.address_wants_focus) {
                field.request_focus();
            }
            if primary(ui, true, "Map it").clicked() || entered(&field) {
                self.look_up(self.address.clone());
            }
        });
        section(ui, &format!("Or an ALI screen, in the layout {}", shell.preferences.ali_layout.name));
        match &self.screen {
            Some(screen) => marked_screen(ui, screen),
            None => drop(quiet(
                ui,
                format!(
                    "Copy a screen's text and press {CONTROL}+V here. The fields that are cut out of it will be marked."
                ),
            )),
        }
        ui.horizontal_wrapped(|ui| {
            for command in [Command::OpenScreen, Command::EditLayout] {
                command_button(ui, &mut shell.commands, true, command);
            }
            if self.screen.is_some() && ui.button("Clear").clicked() {
                self.look_up(String::new());
            }
            if self.screen.is_none()
                && ui
                    .button("Example")
                    .on_hover_text("A made-up screen for an address on these roads")
                    .clicked()
            {
                self.take_screen(
                    example::screen(analysis, &shell.preferences.ali_layout).unwrap_or_default(),
                );
            }
        });
    }

    fn steps(&mut self, ui: &mut Ui, shell: &mut Shell) {
        let Some(location) = &self.location else {
            ui.heading("No call yet");
            quiet(
                ui,
                "Type an address or paste a screen. Each step that a call center's map takes will be listed here, and shown on the map. Unsaved edits count.",
            );
            return;
        };
        status(ui, location);
        for (number, step) in location.steps.iter().enumerate() {
            let card = key_card(
                ui,
                &(number + 1).to_string(),
                &format!("Step {}: {}", number + 1, step.title),
                number == self.step,
                |ui| {
                    ui.label(strong(step.title));
                    ui.add(egui::Label::new(&step.text).wrap());
                },
            );
            if card.clicked() {
                shell.commands.push(Command::Act(Action::ApplyFix(number)));
            }
        }
        small(ui, "↑ and ↓ step through on the map.", tokens(ui).quiet);
    }

    pub fn ui(&mut self, ui: &mut Ui, workspace: &Workspace, map: &mut MapView, shell: &mut Shell) {
        let analysis = &workspace.project.analysis;
        if !analysis.model.tables.has(LayerId::Roads) {
            let open = |ui: &mut Ui| {
                if primary(ui, true, Command::Open.label()).clicked() {
                    shell.commands.push(Command::Open);
                }
            };
            egui::CentralPanel::default_margins().show(ui, |ui| {
                empty_state(
                    ui,
                    "No centerlines are open",
                    "A call is mapped on road centerlines. Open them to try an address.",
                    open,
                )
            });
            return;
        }
        // Pasted text of several lines can only be an ALI screen, whichever field has the focus.
        let pasted = ui.input_mut(|input| {
            input
                .events
                .extract_if(
                    ..,
                    |event| matches!(event, egui::Event::Paste(text) if text.trim().contains(['\r', '\n'])),
                )
                .last()
        });
        if let Some(egui::Event::Paste(text)) = pasted {
            self.take_screen(text);
        }
        side_panel(ui, Panel::left, "call", 320.0, |ui| self.question(ui, analysis, shell));
        self.update(analysis, workspace.revision, map, shell);
        side_panel(ui, Panel::right, "steps", 330.0, |ui| self.steps(ui, shell));
        let placed = self.location.as_ref().filter(|location| {
            location.steps.len() >= Location::STEPS_TO_A_PLACE && self.step + 1 >= Location::STEPS_TO_A_PLACE
        });
        map.ui(
            ui,
            analysis,
            workspace.revision,
            &Overlay {
                highlight: self.highlight.as_ref(),
                pins: placed.map(pins).unwrap_or_default(),
                ..Overlay::default()
            },
            shell,
        );
    }
}
