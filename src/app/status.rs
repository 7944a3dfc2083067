//! Draws the status bar, which shows a job's progress or the last result, and the pointer's coordinates.

use std::collections::BTreeMap;

use egui::{Margin, RichText, Ui};

use super::Command;
use super::next_month::MonthCommand;
use super::theme::tokens;
use super::views::changes::{Baseline, Listing};
use super::widgets::right_aligned;
use crate::engine::editions::Effect;
use crate::support::progress::Progress;

/// The fraction of the progress bar that is filled while a job cannot say how far along it is.
const UNKNOWN_PROGRESS: f32 = 0.08;

pub enum Status {
    Note(String),
    /// The work was done, but left something for the user to check.
    Warning(String),
    Problem(String),
}

impl Default for Status {
    fn default() -> Self {
        Self::Note("Ready.".into())
    }
}

pub struct Activity<'a> {
    pub status: &'a Status,
    /// How many calls the unsaved edits affect in each way.
    pub unsaved: Option<&'a BTreeMap<Effect, usize>>,
    pub job: Option<&'a Progress>,
    pub can_be_cancelled: bool,
}

pub fn ui(ui: &mut Ui, activity: &Activity, pointer: Option<[f64; 2]>, commands: &mut Vec<Command>) {
    let tokens = tokens(ui);
    egui::Panel::bottom("status").frame(tokens.panel_frame().inner_margin(Margin::symmetric(12, 2))).show(
        ui,
        |ui| {
            ui.horizontal(|ui| {
                right_aligned(ui, |ui| {
                    if let Some([lon, lat]) = pointer {
                        ui.label(
                            RichText::new(format!("{lat:.6}, {lon:.6}")).monospace().color(tokens.quiet),
                        );
                    }
                    if let Some(effects) = activity.unsaved {
                        unsaved_impact(ui, effects, commands);
                    }
                    ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                        message(ui, activity, commands)
                    });
                });
            });
        },
    );
}

/// Shows the most serious effect of the unsaved edits, as a link to its addresses.
fn unsaved_impact(ui: &mut Ui, effects: &BTreeMap<Effect, usize>, commands: &mut Vec<Command>) {
    let Some((&effect, &number)) = effects.iter().min_by_key(|(effect, _)| effect.is_welcome()) else {
        return;
    };
    let more = if effects.len() > 1 { ", and more" } else { "" };
    let color = if effect.is_welcome() { tokens(ui).good } else { tokens(ui).warning };
    let all = Vec::from_iter(effects.iter().map(|(effect, &number)| effect.in_words(number)));
    if ui
        .link(RichText::new(format!("Unsaved: {}{more}", effect.in_words(number))).color(color))
        .on_hover_text(all.join("\n"))
        .clicked()
    {
        commands.push(Command::Month(MonthCommand::Show(Baseline::Saved, Listing::WithEffect(effect))));
    }
}

fn message(ui: &mut Ui, activity: &Activity, commands: &mut Vec<Command>) {
    let Some((stage, done)) = activity.job.map(Progress::state) else {
        let (text, colour) = match activity.status {
            Status::Note(text) => (text, tokens(ui).quiet),
            Status::Warning(text) => (text, tokens(ui).warning),
            Status::Problem(text) => (text, tokens(ui).error),
        };
        ui.add(egui::Label::new(RichText::new(text).color(colour)).truncate());
        return;
    };
    // A spinner would redraw at full rate, which takes a core from the job on a remote desktop.
    ui.add(
        egui::ProgressBar::new(done.unwrap_or(UNKNOWN_PROGRESS))
            .desired_width(140.0)
            .desired_height(8.0)
            .fill(tokens(ui).accent),
    )
    .accessible_name("Progress");
    ui.label(format!("{}…", if stage.is_empty() { "Working" } else { &stage }));
    if activity.can_be_cancelled && ui.small_button(Command::CancelJob.label()).clicked() {
        commands.push(Command::CancelJob);
    }
    ui.ctx().request_repaint_after(std::time::Duration::from_millis(120));
}
