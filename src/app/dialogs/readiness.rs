//! The “Ready to submit?” dialog, which shows the layers that NENA requires, the match rates and the remaining work.

use egui::{RichText, Ui};

use super::{Dialog, DialogContext, Flow, buttons};
use crate::app::command::Command;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{quiet, section, small, strong};
use crate::engine::checks::Rate;
use crate::engine::index::Model;
use crate::engine::plan::{Readiness, Verdict};
use crate::support::wording::list;

pub struct ReadyToSubmit;

fn mark(ui: &mut Ui, is_good: bool, text: String) {
    let (sign, colour) = if is_good { ("✓", tokens(ui).good) } else { ("⚠", tokens(ui).error) };
    ui.horizontal(|ui| {
        ui.colored_label(colour, sign);
        ui.label(text);
    });
}

fn layers_and_rates(ui: &mut Ui, readiness: &Readiness) {
    section(ui, "NENA requires");
    for layer in &readiness.layers {
        mark(
            ui,
            layer.is_present,
            format!("{}{}", layer.title, if layer.is_present { "" } else { ": missing" }),
        );
    }
    section(ui, &format!("Match rates, against {}%", Rate::TARGET_PERCENT));
    for share in &readiness.rates {
        mark(
            ui,
            share.percent >= Rate::TARGET_PERCENT,
            format!("{}: {:.2}%", share.rate.title(), share.percent),
        );
    }
    if readiness.rates.is_empty() {
        quiet(ui, "No two layers were compared.");
    }
}

/// Lists the stages of work. If one was clicked, returns the command that lists its findings.
fn stages(ui: &mut Ui, readiness: &Readiness, model: &Model) -> Option<Command> {
    let mut chosen = None;
    section(ui, "Order of work");
    for (number, progress) in (1..).zip(&readiness.stages) {
        ui.add_space(GAP / 2.0);
        ui.horizontal(|ui| {
            let title = egui::Link::new(strong(format!("{number}. {}", progress.stage.title())));
            if ui.add(title).on_hover_text("List only these in the table").clicked() {
                chosen = Some(Command::ListStage(progress.stage));
            }
            let all_checks_ran = progress.not_run.is_empty();
            let colour = if progress.errors > 0 {
                tokens(ui).error
            } else if all_checks_ran {
                tokens(ui).good
            } else {
                tokens(ui).warning
            };
            ui.colored_label(colour, progress.in_words());
        });
        for checks in progress.not_run.chunk_by(|a, b| a.why_not_run(model) == b.why_not_run(model)) {
            let why = checks[0].why_not_run(model).unwrap_or_default();
            small(
                ui,
                format!("{}: {why}.", list(checks.iter().map(|check| check.title()))),
                tokens(ui).quiet,
            );
        }
    }
    chosen
}

impl Dialog for ReadyToSubmit {
    fn title(&self) -> String {
        "Ready to submit?".into()
    }

    fn width(&self) -> f32 {
        760.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        let readiness = Readiness::of(&project.analysis);
        let colour = match readiness.verdict() {
            Verdict::NotReady => tokens(ui).error,
            Verdict::NotAllChecked => tokens(ui).warning,
            Verdict::Ready => tokens(ui).good,
        };
        ui.label(RichText::color(strong(readiness.in_words()), colour));
        let mut chosen = ui.columns(2, |halves| {
            for half in halves.iter_mut() {
                half.spacing_mut().item_spacing.y = 2.0;
                half.spacing_mut().interact_size.y = 16.0;
            }
            // A column would justify its text.
            halves[0].vertical(|ui| layers_and_rates(ui, &readiness));
            halves[1].vertical(|ui| stages(ui, &readiness, project.model())).inner
        });
        match buttons(ui, true, &["Close", "Export a report…"]) {
            Some(1) => chosen = Some(Command::Export),
            None if chosen.is_none() => return Flow::Stay,
            _ => {}
        }
        if let Some(command) = chosen {
            context.command(command);
        }
        Flow::Close
    }
}
