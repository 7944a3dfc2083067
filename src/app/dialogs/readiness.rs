//! The “Ready to submit?” dialog, which shows the layers that NENA requires, the match rates, the remaining work and the
//! problems in what would be sent. Each line leads to its work.

use egui::{RichText, Ui};

use super::{Dialog, DialogContext, Flow, SubmissionPage, buttons, list_area};
use crate::app::command::Command;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{problem, quiet, section, small, strong};
use crate::app::worker::LatestJob;
use crate::data::nena::{Element, Term, Theme};
use crate::engine::checks::{Rate, Stage};
use crate::engine::index::Model;
use crate::engine::plan::{Readiness, Verdict};
use crate::engine::submission::{Problem, ProblemKind};
use crate::support::error::Result;
use crate::support::wording::{count, list};

const MOST_PROBLEMS_LISTED: usize = 100;

#[derive(Default)]
pub struct ReadyToSubmit {
    job: LatestJob<Readiness>,
    readiness: Option<Result<Readiness>>,
}

/// Shows a line that is good, or a link to the work that it needs. Returns whether the link was clicked.
fn mark(ui: &mut Ui, is_good: bool, text: String, work: &str) -> bool {
    let (sign, colour) = if is_good { ("✓", tokens(ui).good) } else { ("⚠", tokens(ui).error) };
    let line = ui.horizontal(|ui| {
        ui.colored_label(colour, sign);
        if is_good { ui.label(text) } else { ui.link(text).on_hover_text(work) }
    });
    !is_good && line.inner.clicked()
}

fn layers_and_rates(ui: &mut Ui, readiness: &Readiness, model: &Model) -> Option<Command> {
    let mut chosen = None;
    section(ui, "NENA requires");
    for layer in &readiness.layers {
        let can_be_made = !matches!(layer.theme, Theme::Roads | Theme::Points)
            && model.tables.boundaries().next().is_some();
        let (work, command) = if can_be_made {
            ("Make it from your zones", Command::MakeSubmission(SubmissionPage::Agencies))
        } else {
            ("Open it, or zones to make it from", Command::Open)
        };
        let text = format!("{}{}", layer.theme.title(), if layer.is_present { "" } else { ": missing" });
        if mark(ui, layer.is_present, text, work) {
            chosen = Some(command);
        }
    }
    section(ui, &format!("Match rates, against {}%", Rate::TARGET_PERCENT));
    for share in &readiness.rates {
        let text = format!("{}: {:.2}%", share.rate.title(), share.percent);
        if mark(ui, share.percent >= Rate::TARGET_PERCENT, text, "List the findings that lower it") {
            chosen = Some(Command::ListStage(if share.rate == Rate::Points {
                Stage::Points
            } else {
                Stage::Msag
            }));
        }
    }
    if readiness.rates.is_empty() {
        quiet(ui, "No two layers were compared.");
    }
    chosen
}

/// Returns the page of the submission on which a problem can be settled without an edit, if there is one.
fn page_for(problem: &Problem) -> Option<SubmissionPage> {
    match (problem.kind, Term::of_nena_name(&problem.field).map(|term| term.element)) {
        (ProblemKind::TwoReadings, _) => Some(SubmissionPage::Names),
        (_, Some(Element::DiscrepancyAgency | Element::State | Element::Country)) => {
            Some(SubmissionPage::Files)
        }
        (_, Some(Element::AgencyId | Element::ServiceUri | Element::VcardUri)) => {
            Some(SubmissionPage::Agencies)
        }
        (ProblemKind::Breaks(_) | ProblemKind::Assumed, _) => Some(SubmissionPage::Problems),
        _ => None,
    }
}

/// Lists the problems in what would be sent. If one was clicked, returns the command that shows its features.
fn problems(ui: &mut Ui, readiness: &Readiness) -> Option<Command> {
    let mut chosen = None;
    section(ui, "What would be sent");
    quiet(ui, &readiness.basis);
    ui.spacing_mut().item_spacing.y = 2.0;
    ui.spacing_mut().interact_size.y = 16.0;
    for problem in readiness.problems.iter().take(MOST_PROBLEMS_LISTED) {
        ui.horizontal_wrapped(|ui| {
            let features =
                format!("{}, {}:", problem.theme.title(), count(problem.features.len(), "feature"));
            if ui.link(features).on_hover_text("Show them on the map").clicked() {
                chosen = Some(Command::ShowFeatures(problem.features.clone(), problem.message.clone()));
            }
            ui.label(&problem.message);
            if let Some(page) = page_for(problem).filter(|_| readiness.is_converted)
                && ui.link("Decide…").clicked()
            {
                chosen = Some(Command::MakeSubmission(page));
            }
        });
    }
    if readiness.problems.len() > MOST_PROBLEMS_LISTED {
        quiet(ui, format!("And {} more.", readiness.problems.len() - MOST_PROBLEMS_LISTED));
    }
    chosen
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
                format!("Not run, since {why}: {}.", list(checks.iter().map(|check| check.title()))),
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

    fn is_working(&self) -> bool {
        self.readiness.is_none()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        self.readiness = self.readiness.take().or(self.job.finished());
        let mut chosen = None;
        match &self.readiness {
            Some(Ok(readiness)) => chosen = verdict(ui, readiness, project.model()),
            Some(Err(error)) => problem(ui, error),
            None if self.job.is_running() => drop(ui.spinner()),
            None => {
                let analysis = project.analysis.clone();
                self.job.start(ui.ctx(), move |_| Readiness::of(&analysis));
            }
        }
        let has_problems = matches!(&self.readiness, Some(Ok(readiness)) if !readiness.problems.is_empty());
        let page = if has_problems && project.model().settings.submission.converts() {
            SubmissionPage::Problems
        } else {
            SubmissionPage::Files
        };
        match buttons(ui, true, &["Close", "Export a report…", Command::MakeSubmission(page).label()]) {
            Some(1) => chosen = Some(Command::Export),
            Some(2) => chosen = Some(Command::MakeSubmission(page)),
            None if chosen.is_none() => return Flow::Stay,
            _ => {}
        }
        if let Some(command) = chosen {
            context.command(command);
        }
        Flow::Close
    }
}

/// Shows the verdict with its reasons, and returns the command of a line that was clicked.
fn verdict(ui: &mut Ui, readiness: &Readiness, model: &Model) -> Option<Command> {
    let colour = match readiness.verdict() {
        Verdict::NotReady => tokens(ui).error,
        Verdict::NotAllChecked => tokens(ui).warning,
        Verdict::Ready => tokens(ui).good,
    };
    ui.label(RichText::color(strong(readiness.in_words()), colour));
    let reasons = list_area(ui, 180.0).show(ui, |ui| {
        let chosen = ui.columns(2, |halves| {
            for half in halves.iter_mut() {
                half.spacing_mut().item_spacing.y = 2.0;
                half.spacing_mut().interact_size.y = 16.0;
            }
            // A column would justify its text.
            let of_layers = halves[0].vertical(|ui| layers_and_rates(ui, readiness, model)).inner;
            of_layers.or(halves[1].vertical(|ui| stages(ui, readiness, model)).inner)
        });
        chosen.or(problems(ui, readiness))
    });
    reasons.inner
}
