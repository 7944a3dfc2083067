//! The bar at the bottom: progress or the last result in words, and the pointer's coordinates.

use egui::{Margin, RichText, Ui};

use super::theme::tokens;
use super::widgets::right_aligned;
use super::{App, Command};

pub enum Status {
    Note(String),
    Problem(String),
}

impl Default for Status {
    fn default() -> Self {
        Self::Note("Ready.".into())
    }
}

pub fn ui(ui: &mut Ui, app: &mut App) {
    let tokens = tokens(ui);
    egui::Panel::bottom("status").frame(tokens.panel_frame().inner_margin(Margin::symmetric(12, 2))).show(
        ui,
        |ui| {
            ui.horizontal(|ui| {
                right_aligned(ui, |ui| {
                    if let Some([lon, lat]) = app.map.pointer.take() {
                        ui.label(
                            RichText::new(format!("{lat:.6}, {lon:.6}")).monospace().color(tokens.quiet),
                        );
                    }
                    ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| message(ui, app));
                });
            });
        },
    );
}

fn message(ui: &mut Ui, app: &mut App) {
    let Some((stage, done)) = app.job.progress().map(|progress| progress.state()) else {
        let (text, colour) = match &app.status {
            Status::Note(text) => (text, tokens(ui).quiet),
            Status::Problem(text) => (text, tokens(ui).error),
        };
        ui.add(egui::Label::new(RichText::new(text).color(colour)).truncate());
        return;
    };
    // Not a spinner, which would redraw at full rate and take a core from the job on a remote desktop.
    ui.add(
        egui::ProgressBar::new(done.unwrap_or(0.08))
            .desired_width(140.0)
            .desired_height(8.0)
            .fill(tokens(ui).accent),
    )
    .accessible_name("Progress");
    ui.label(format!("{}…", if stage.is_empty() { "Working" } else { &stage }));
    if app.job_can_be_cancelled && ui.small_button(Command::CancelJob.label()).clicked() {
        app.shell.commands.push(Command::CancelJob);
    }
    ui.ctx().request_repaint_after(std::time::Duration::from_millis(120));
}
