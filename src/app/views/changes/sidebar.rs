//! Draws the Changes view's sidebar: what to compare with, whom the changes affect, and the counts that filter the table.

use egui::Ui;

use super::{Baseline, Changes, Compared, Listing};
use crate::app::next_month::MonthCommand;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{command_button, glyph, list_row, quiet, section, small, tick};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::engine::checks::Rate;
use crate::project::Project;
use crate::project::editions::EditionKind;
use crate::support::wording::{capitalised, sentence, thousands};

/// The report has all the months.
const MONTHS_SHOWN: usize = 6;

fn baselines(ui: &mut Ui, project: &Project, changes: &Changes, commands: &mut Vec<Command>) {
    let mut month = |command: MonthCommand| commands.push(Command::Month(command));
    section(ui, "Changes since");
    if ui.radio(changes.baseline == Baseline::Saved, "The last save").clicked() {
        month(MonthCommand::Show(Baseline::Saved, Listing::Changes));
    }
    let shown = changes.earlier.as_ref().map(|earlier| earlier.title.as_str());
    let radio = |ui: &mut Ui, title: &str, is_on: bool| {
        let title = title.strip_prefix("the ").map_or(title.into(), |rest| format!("The {rest}"));
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Wrap);
        ui.radio(is_on, title).clicked()
    };
    if let Some(title) =
        shown.filter(|&title| project.editions().iter().all(|edition| edition.title != title))
        && radio(ui, title, changes.baseline == Baseline::Earlier)
    {
        month(MonthCommand::Show(Baseline::Earlier, Listing::Changes));
    }
    for edition in project.editions() {
        let is_read = shown == Some(&edition.title);
        if radio(ui, &edition.title, is_read && changes.baseline == Baseline::Earlier) {
            month(if is_read {
                MonthCommand::Show(Baseline::Earlier, Listing::Changes)
            } else {
                MonthCommand::CompareWithRemembered(edition.kind)
            });
        }
    }
    ui.menu_button("Something else", |ui| {
        command_button(ui, commands, true, Command::Month(MonthCommand::AskForEarlier));
        if ui.button("A backup…").clicked() {
            commands.push(Command::RestoreBackup);
        }
        let has_own_copy = project.editions().iter().any(|edition| edition.kind == EditionKind::Submission);
        if let Some(previous) =
            project.model().settings.submission.previous.as_ref().filter(|_| !has_own_copy)
            && ui.button("The last submission").clicked()
        {
            commands.push(Command::Month(MonthCommand::CompareWith(vec![previous.clone()])));
        }
    });
}

fn counts(ui: &mut Ui, changes: &Changes, compared: &Compared, commands: &mut Vec<Command>) {
    let tokens = tokens(ui);
    let mut row = |ui: &mut Ui,
                   title: &str,
                   figure: &str,
                   listing: Listing,
                   mark: &dyn Fn(&egui::Painter, egui::Pos2)| {
        let is_chosen = changes.listing == listing;
        if list_row(ui, title, figure, is_chosen, false, mark).on_hover_text(title).clicked() {
            commands.push(Command::Month(MonthCommand::Show(
                changes.baseline,
                if is_chosen { Listing::Changes } else { listing },
            )));
        }
    };
    section(ui, "Whom it affects");
    if compared.effects.is_empty() {
        quiet(ui, "No address or telephone.");
    }
    for (&effect, &number) in &compared.effects {
        row(ui, &effect.in_words(number), "", Listing::WithEffect(effect), &|painter, at| {
            if effect.is_welcome() {
                tick(painter, at, tokens.good)
            } else {
                glyph(painter, at, "⚠", tokens.warning)
            }
        });
    }
    let mut heading = None;
    for (&(layer, kind), &number) in &compared.kinds {
        if heading.replace(layer) != Some(layer) {
            section(ui, &compared.after.model.tables[layer].layer.name);
        }
        row(ui, &capitalised(kind.into()), &thousands(number), Listing::OfKind(layer, kind), &|_, _| {});
    }
    if compared.guesses > 0 {
        ui.add_space(GAP / 2.0);
        row(ui, "Paired by a guess", &thousands(compared.guesses), Listing::Guesses, &|painter, at| {
            glyph(painter, at, "?", tokens.warning)
        });
    }
    let Some(findings) = compared.findings else { return };
    section(ui, "Findings");
    row(ui, "Fixed", &thousands(findings.fixed), Listing::Fixed, &|painter, at| {
        tick(painter, at, tokens.good)
    });
    list_row(ui, "Still open", &thousands(findings.still_open), false, false, |_, _| {});
    let new = list_row(ui, "New", &thousands(findings.new), false, false, |painter, at| {
        glyph(painter, at, "+", tokens.error)
    });
    if new.on_hover_text("List only the new findings in the Review view").clicked() {
        commands.push(Command::Month(MonthCommand::ListNewFindings));
    }
}

fn rates(ui: &mut Ui, compared: &Compared) {
    section(ui, "Match rates, before and now");
    for share in compared.after.tally.rates() {
        if let Some(before) = compared.comparison.before.tally.share(share.rate) {
            let [before, now] =
                [before.percent, share.percent].map(|percent| (percent * 10.0).floor() / 10.0);
            list_row(
                ui,
                share.rate.title(),
                &format!("{before:.1} → {now:.1}%"),
                false,
                before == now,
                |_, _| {},
            );
        }
    }
}

fn history(ui: &mut Ui, project: &Project) {
    let months = project.history().0;
    let Some(rate) =
        project.analysis.tally.rates().next().map(|share| share.rate).filter(|_| months.len() > 1)
    else {
        return;
    };
    section(ui, &format!("{}, month by month", Rate::title(rate)));
    for month in months.iter().rev().take(MONTHS_SHOWN).rev() {
        let percent = month
            .percent(rate)
            .map_or(String::new(), |percent| format!("{:.1}%", (percent * 10.0).floor() / 10.0));
        list_row(ui, &month.date.format("%B %-d, %Y").to_string(), &percent, false, false, |_, _| {});
    }
}

pub fn ui(ui: &mut Ui, workspace: &Workspace, shell: &mut Shell) {
    let (project, changes) = (&workspace.project, &workspace.changes);
    ui.spacing_mut().item_spacing.y = 2.0;
    command_button(ui, &mut shell.commands, true, Command::Month(MonthCommand::AskForNewer));
    baselines(ui, project, changes, &mut shell.commands);
    ui.spacing_mut().item_spacing.y = 0.0;
    let Some(compared) = changes.compared() else { return history(ui, project) };
    counts(ui, changes, compared, &mut shell.commands);
    rates(ui, compared);
    history(ui, project);
    for layer in compared.comparison.layers.iter().filter(|layer| !layer.notes.is_empty()) {
        section(ui, &format!("How {} was compared", compared.after.model.tables[layer.layer].layer.name));
        for note in &layer.notes {
            small(ui, sentence(note), tokens(ui).quiet);
        }
    }
}
