//! The page that lists the problems, each with its features and what can be decided about it here.

use egui::Ui;
use foldhash::HashMap;

use super::{Preview, page_area};
use crate::app::Command;
use crate::app::theme::GAP;
use crate::app::widgets::{entered, quiet, section, text_field};
use crate::data::nena::{Element, FieldRule, Violation};
use crate::engine::index::SubmissionSettings;
use crate::engine::submission::{Problem, ProblemKind};
use crate::support::wording::{count, quoted};

const MOST_LISTED: usize = 200;

#[derive(Default)]
pub struct Page {
    /// What is being typed for each problem, by its message.
    typed: HashMap<String, String>,
}

impl Page {
    /// Shows a text field with a button, and returns the text once the user has confirmed it.
    fn ask(&mut self, ui: &mut Ui, problem: &Problem, hint: &str, button: &str) -> Option<String> {
        let text = self.typed.entry(format!("{:?} {}", problem.theme, problem.message)).or_default();
        let field = text_field(ui, text, &format!("{hint} for {}", problem.field), hint, 200.0);
        let is_confirmed =
            ui.add_enabled(!text.trim().is_empty(), egui::Button::new(button)).clicked() || entered(&field);
        (is_confirmed && !text.trim().is_empty()).then(|| std::mem::take(text).trim().into())
    }

    fn remedies(
        &mut self,
        ui: &mut Ui,
        settings: &mut SubmissionSettings,
        problem: &Problem,
        rule: &FieldRule,
    ) {
        let is_an_agencys = matches!(
            rule.element(),
            Some(Element::AgencyId | Element::ServiceUri | Element::VcardUri | Element::DisplayName)
        );
        if is_an_agencys {
            quiet(ui, "Give each agency its own under “Agencies”.");
            return;
        }
        if problem.kind == ProblemKind::Breaks(Violation::Empty) && rule.takes_given_value() {
            if let Some(value) = self.ask(ui, problem, "A value", "Use it wherever this is empty") {
                settings.set_value(rule.key(), &value);
            }
            return;
        }
        let is_of_one_value = matches!(problem.kind, ProblemKind::Breaks(_) | ProblemKind::Assumed)
            && !problem.value.is_empty();
        if !is_of_one_value {
            return;
        }
        if let Some(new) = self.ask(ui, problem, "Another value", "Write that instead") {
            settings.translate(rule, &problem.value, &new);
        }
        if let Some(assumed) = &problem.assumed
            && ui.button("That is right").clicked()
        {
            settings.translate(rule, &problem.value, assumed);
        }
        if !rule.is_required() && problem.assumed.is_none() && ui.button("Leave it empty").clicked() {
            settings.translate(rule, &problem.value, "");
        }
        if let (ProblemKind::Breaks(_), Some(domain)) = (problem.kind, rule.domain_name())
            && !rule.is_too_long(&problem.value)
            && ui.button("Add it to the domain").clicked()
        {
            settings.domains.entry(domain.into()).or_default().insert(problem.value.clone());
        }
    }

    pub(super) fn ui(
        &mut self,
        ui: &mut Ui,
        settings: &mut SubmissionSettings,
        preview: &Preview,
    ) -> Option<Command> {
        let mut command = None;
        let problems = Vec::from_iter(
            preview.problems.iter().filter(|problem| problem.kind != ProblemKind::TwoReadings),
        );
        ui.spacing_mut().item_spacing.y = 2.0;
        page_area(ui).show(ui, |ui| {
            if problems.is_empty() {
                quiet(ui, "Every value fits the schema.");
            }
            for problem in problems.iter().take(MOST_LISTED) {
                ui.add(egui::Label::new(format!("{}: {}", problem.theme.title(), problem.message)).wrap());
                ui.horizontal(|ui| {
                    if ui.link(format!("Show {}", count(problem.features.len(), "feature"))).clicked() {
                        command =
                            Some(Command::ShowFeatures(problem.features.clone(), problem.message.clone()));
                    }
                    let sheet = preview.draft.sheets.iter().find(|sheet| sheet.theme == problem.theme);
                    if let Some(rule) = sheet.and_then(|sheet| sheet.schema.rule_named(&problem.field)) {
                        self.remedies(ui, settings, problem, rule);
                    }
                });
                ui.add_space(GAP);
            }
            if problems.len() > MOST_LISTED {
                quiet(
                    ui,
                    format!(
                        "And {} more, which the list beside the submission will have.",
                        problems.len() - MOST_LISTED
                    ),
                );
            }
            decisions(ui, settings);
        });
        command
    }
}

/// Lists the values that the user has translated or added to a domain, each with a way to take it back.
fn decisions(ui: &mut Ui, settings: &mut SubmissionSettings) {
    if settings.translations.is_empty() && settings.domains.is_empty() {
        return;
    }
    section(ui, "Your decisions");
    let mut stays = |text: String| {
        let row = ui.horizontal(|ui| {
            let is_forgotten = ui.small_button("Forget").clicked();
            ui.label(text);
            is_forgotten
        });
        !row.inner
    };
    for (field, translations) in &mut settings.translations {
        translations.retain(|old, new| stays(format!("In {field}, “{old}” is written as {}.", quoted(new))));
    }
    for (domain, values) in &mut settings.domains {
        values.retain(|value| stays(format!("“{value}” is added to the domain {domain}.")));
    }
    settings.translations.retain(|_, translations| !translations.is_empty());
    settings.domains.retain(|_, values| !values.is_empty());
}
