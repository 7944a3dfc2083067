//! The MSAG view's side panel. It shows the selected name's parts, the rules that it fails, the available actions and
//! its records.

use egui::{RichText, Ui};

use super::names::{Listed, TypedName};
use crate::app::Action;
use crate::app::editor::{Cells, Place, focus_and_select};
use crate::app::theme::tokens;
use crate::app::widgets::{
    command_card, entered, key_card, primary, quiet, section, small, strong, text_field, verdict,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::checks::{Check, Severity};
use crate::support::wording::{Units, count};

/// Shows each part of a parsed name, with its title beneath.
fn name_parts(ui: &mut Ui, listed: &Listed) {
    let (tokens, name) = (tokens(ui), &listed.name);
    let vector =
        (!name.spelling.vector.is_empty()).then(|| ("direction field", name.spelling.vector.clone()));
    let parts = name.verdict.words.chunk_by(|a, b| a.part == b.part).map(|words| {
        (words[0].part.title(), crate::data::address::tidy(words.iter().map(|word| &word.given)))
    });
    let parts: Vec<_> = vector.into_iter().chain(parts).filter(|(_, words)| !words.is_empty()).collect();
    ui.horizontal_wrapped(|ui| {
        for (part, words) in parts {
            let mut job = egui::text::LayoutJob::default();
            strong(format!("{words}\n")).color(tokens.text).append_to(
                &mut job,
                ui.style(),
                egui::FontSelection::Default,
                egui::Align::Center,
            );
            RichText::new(part).small().color(tokens.quiet).append_to(
                &mut job,
                ui.style(),
                egui::FontSelection::Default,
                egui::Align::Center,
            );
            ui.add(egui::Button::new(job).sense(egui::Sense::hover()).wrap_mode(egui::TextWrapMode::Extend));
        }
    });
}

/// Shows the actions for a name: accept the correction, edit it, or mark it as an exception.
fn decisions(ui: &mut Ui, listed: &Listed, typed: &mut Option<TypedName>, commands: &mut Vec<Command>) {
    let (spelling, verdict) = (&listed.name.spelling, &listed.name.verdict);
    let (given, corrected) = (
        (spelling.vector.as_str(), spelling.name.as_str()),
        (verdict.vector.as_str(), verdict.street.as_str()),
    );
    if listed.is_faulty && given != corrected {
        let card = key_card(ui, "1", "Accept the correction", true, |ui| {
            ui.label(strong(format!("Accept for {}", count(listed.name.rows.len(), "record"))));
            ui.label(super::table::marked(ui, [corrected, given]));
            small(ui, "Any ALI records on the street are renamed too.", tokens(ui).quiet);
        });
        if card.clicked() {
            commands.push(Command::Act(Action::ApplyFix(0)));
        }
    }
    match typed {
        Some(TypedName { direction: vector, street, wants_focus }) => {
            let fields = ui
                .horizontal(|ui| {
                    [
                        text_field(ui, vector, "New direction", "Dir", 42.0),
                        text_field(ui, street, "New name", "Name", f32::INFINITY),
                    ]
                })
                .inner;
            if std::mem::take(wants_focus) {
                focus_and_select(&fields[1], street);
            }
            if primary(ui, true, "Rename").clicked() || fields.iter().any(entered) {
                commands
                    .push(Command::Act(Action::Rename { vector: vector.clone(), street: street.clone() }));
            }
        }
        None => command_card(ui, commands, "F2", "Edit the name", Command::Act(Action::Edit)),
    }
    if !verdict.failures.is_empty() || listed.other.is_some() {
        command_card(
            ui,
            commands,
            "X",
            if listed.is_faulty || verdict.failures.is_empty() {
                "Mark as exception"
            } else {
                "Remove the exception"
            },
            Command::Act(Action::Except),
        );
    }
}

fn records(ui: &mut Ui, listed: &Listed, selected: Option<usize>, cells: &mut Cells, units: Units) {
    const MOST: usize = 30;
    let (analysis, rows) = (&cells.project.analysis, &listed.name.rows);
    let roles = &analysis.model.tables[LayerId::Msag].roles;
    section(ui, &count(rows.len(), "record"));
    for &row in rows.iter().take(MOST) {
        let record = Feature::new(LayerId::Msag, row);
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 3.0;
            let button = egui::Button::selectable(
                selected == Some(row),
                RichText::new(analysis.model.row_number(record).to_string()).small(),
            );
            if ui
                .add_sized([40.0, 22.0], button)
                .on_hover_text("Its row. Click to zoom to its range")
                .clicked()
            {
                cells.commands.push(Command::Act(Action::SelectRecord(row)));
            }
            let rest = (ui.available_width() - 207.0).max(40.0);
            for (role, width) in [
                (Role::From, 58.0),
                (Role::To, 58.0),
                (Role::Parity, 24.0),
                (Role::MsagCommunity, rest),
                (Role::Esn, 55.0),
            ] {
                if let Some(field) = roles.field(role) {
                    cells.boxed(ui, width, record, field, Place::Inspector, false);
                }
            }
        });
        for finding in analysis
            .findings_on(record)
            .iter()
            .filter(|finding| finding.check() != Check::MsagName && !finding.excepted)
        {
            // The message for a missing street searches every name, so only the selected record gets one.
            let text = if selected == Some(row) {
                finding.message(&analysis.model, units)
            } else {
                finding.reason.meaning().title.into()
            };
            small(ui, text, tokens(ui).severity(finding.reason.severity()));
        }
    }
    if let Some(row) = selected {
        let label = format!("Delete record {}", analysis.model.row_label(Feature::new(LayerId::Msag, row)));
        if ui.button(label).on_hover_text("Delete").clicked() {
            cells.commands.push(Command::Act(Action::Delete));
        }
    }
    if rows.len() > MOST {
        quiet(ui, "The rest are on the Records page.");
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    let Workspace { names, project, editor, .. } = workspace;
    let Some(listed) = names.cursor().map(|cursor| &names.all[names.visible[cursor]]) else {
        ui.heading(format!(
            "{} to correct",
            count(names.all.iter().filter(|listed| listed.is_faulty).count(), "name")
        ));
        quiet(
            ui,
            "Identical names are one decision. Choose a name to see its parts and the rules that it fails, or a rule at the left to accept all its corrections.",
        );
        if primary(ui, !names.visible.is_empty(), "Start with the first").clicked() {
            shell.commands.push(Command::Act(Action::Next));
        }
        return;
    };
    let spelling = &listed.name.spelling;
    ui.heading(if spelling.name.is_empty() {
        "No name".into()
    } else {
        crate::data::address::tidy([&spelling.vector, &spelling.name])
    });
    name_parts(ui, listed);
    if !listed.is_faulty {
        verdict(
            ui,
            if listed.name.verdict.failures.is_empty() {
                "The name meets the rules"
            } else {
                "The name is accepted as it is"
            },
            None,
        );
    }
    if listed.is_faulty {
        for failure in &listed.name.verdict.failures {
            verdict(ui, &format!("Rule {}", failure.rule), Some(Severity::Warning));
            ui.label(&failure.explanation);
        }
        if let Some(doubt) = &listed.name.verdict.doubt {
            verdict(ui, "Doubtful", Some(Severity::Notice));
            ui.label(format!("{doubt} Accepting all leaves this name out."));
        }
    }
    if names.layer != LayerId::Msag {
        quiet(
            ui,
            "This is how the name would stand in an MSAG. NENA has centerline names spelled out, so they are not changed here.",
        );
        return;
    }
    decisions(ui, listed, &mut names.typed, &mut shell.commands);
    if let Some(why) = project.source(LayerId::Msag).and_then(|source| source.why_not_in_place()) {
        small(ui, why, tokens(ui).quiet);
    }
    records(
        ui,
        listed,
        names.selected,
        &mut Cells { project, editor, commands: &mut shell.commands },
        shell.preferences.units,
    );
}
