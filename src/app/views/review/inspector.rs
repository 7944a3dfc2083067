//! Draws the inspector, which shows what is wrong with the selection, the fixes for it and its attributes.

use egui::{RichText, Ui};

use super::attributes;
use crate::app::Action;
use crate::app::editor::Cells;
use crate::app::theme::{GAP, tokens};
use crate::app::tools::Tool;
use crate::app::widgets::{
    CONTROL, command_button, command_card, key_card, primary, quiet, section, small, strong, verdict,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::data::address::tidy;
use crate::data::schema::{Feature, LayerId, Table};
use crate::engine::checks::{Finding, Origin};
use crate::engine::findings::causes;
use crate::engine::fixes::{Confidence, Fix, Safety};
use crate::engine::plan::NextStep;
use crate::support::wording::count;

/// Shows the warnings about the layers. They come before the causes, because a wrong coordinate system or an empty
/// layer spoils every result.
fn notes(ui: &mut Ui, warnings: &[String], shell: &mut Shell) {
    const MOST: usize = 2;
    let tokens = tokens(ui);
    tokens.card().stroke(egui::Stroke::new(1.0, tokens.warning)).show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.label(strong(format!("{} on the layers", count(warnings.len(), "note"))).color(tokens.warning));
        for warning in warnings.iter().take(MOST) {
            ui.label(crate::support::wording::sentence(warning));
        }
        ui.horizontal(|ui| {
            command_button(ui, &mut shell.commands, true, Command::SetUpLayers);
            if warnings.len() > MOST && ui.button("All notes").clicked() {
                shell.commands.push(Command::ShowWarnings);
            }
        });
    });
    ui.add_space(GAP);
}

fn nothing_selected(ui: &mut Ui, workspace: &Workspace, shell: &mut Shell) {
    if !workspace.warnings.is_empty() {
        notes(ui, &workspace.warnings, shell);
    }
    let queue = &workspace.queue;
    ui.heading(if queue.open_causes == 0 {
        "Nothing selected".into()
    } else {
        format!("{} to review", count(queue.open_causes, "cause"))
    });
    if queue.open_causes == 0 {
        quiet(ui, "Click a point or a road on the map to see and edit its attributes.");
        return;
    }
    quiet(
        ui,
        format!(
            "They explain {}, the most harmful first. Choose a row, or click the map.",
            count(queue.open_findings, "finding")
        ),
    );
    ui.add_space(GAP);
    if primary(ui, true, "Start with the first").clicked() {
        shell.commands.push(Command::Act(Action::Next));
    }
    if workspace.offers_fixes {
        command_button(ui, &mut shell.commands, true, Command::ApplySafeFixes);
    }
    section(ui, "By keyboard");
    egui::Grid::new("first keys").min_row_height(18.0).show(ui, |ui| {
        for (keys, action) in [
            ("↑ ↓", "Previous and next"),
            ("1 to 9", "Apply a fix"),
            ("X", "Mark as exception"),
            ("Enter", "Edit the cell"),
            (&format!("{CONTROL}+Z"), "Undo"),
            ("F1", "The manual"),
        ] {
            ui.label(strong(keys));
            ui.label(action);
            ui.end_row();
        }
    });
}

fn headline(ui: &mut Ui, workspace: &Workspace, feature: Feature, shell: &Shell) {
    let (focus, analysis) = (&workspace.focus, &workspace.project.analysis);
    let (model, is_cause) = (&analysis.model, focus.cause_size > 1);
    let title = if is_cause && let Some(lead) = focus.finding {
        causes::subject(model, &lead)
    } else {
        model.label(feature)
    };
    ui.add(egui::Label::new(RichText::new(title).heading()).wrap());
    if let LayerId::Boundary(_) = feature.layer {
        quiet(
            ui,
            format!("{}: {}", model.tables[feature.layer].title(), model.tables[feature.layer].layer.name),
        );
    }
    let Some(finding) = focus.finding else {
        let bone =
            (feature.layer == LayerId::Points).then(|| analysis.bones_of(feature.row()).first()).flatten();
        if let Some(why) = analysis.left_out(feature) {
            verdict(ui, "Left out", None);
            ui.label(format!("The {} is {}, so it does not count.", feature.layer.noun(), why.phrase()));
            return;
        }
        verdict(ui, bone.map_or("No findings", |bone| bone.status.title()), None);
        if let Some(bone) = bone {
            let (side, length) = (bone.side, shell.preferences.units.distance(bone.length_m.into()));
            ui.label(format!(
                "{} falls {:.0}% along {} on the {}. Its fishbone is {length} long.",
                bone.number,
                analysis.fraction(bone) * 100.0,
                model.range(side),
                side.side().word()
            ));
        }
        return;
    };
    let meaning = finding.reason.meaning();
    if focus.resolved {
        verdict(ui, &format!("Resolved: {}", meaning.title), None);
        quiet(ui, format!("Press ↓ for the next, or {CONTROL}+Z to undo."));
        return;
    }
    verdict(ui, &finding.reason.full_title(), Some(meaning.severity));
    if is_cause && let Origin::Pattern(pattern) = finding.origin {
        ui.add(egui::Label::new(format!("{} For example:", pattern.explanation())).wrap());
    }
    ui.add(egui::Label::new(finding.message(model, shell.preferences.units)).wrap().selectable(true));
    if is_cause {
        let others = count(focus.cause_size - 1, "more finding");
        quiet(
            ui,
            if matches!(finding.origin, Origin::Stray(_)) {
                format!("This point causes {others}.")
            } else {
                format!("{others} with the same cause.")
            },
        );
    }
}

fn next_step_card(ui: &mut Ui, step: NextStep, commands: &mut Vec<Command>) {
    match step {
        NextStep::Draw => {
            command_card(ui, commands, "D", &step.in_words(), Command::Act(Action::Take(Tool::Draw)))
        }
        NextStep::Reshape => {
            command_card(ui, commands, "V", &step.in_words(), Command::Act(Action::Take(Tool::Reshape)))
        }
        NextStep::Ask { .. } => drop(ui.add(egui::Label::new(strong(step.in_words())).wrap())),
    }
}

fn fix_summary(ui: &mut Ui, fix: &Fix) {
    let tokens = tokens(ui);
    ui.add(egui::Label::new(strong(&fix.title)).wrap());
    if fix.is_available() {
        let (verdict, colour) = match fix.confidence {
            Confidence::Sure if fix.safety == Safety::Safe => ("Safe", tokens.good),
            Confidence::Sure => ("Sure", tokens.good),
            Confidence::Likely => ("Likely", tokens.text),
            Confidence::Doubtful => ("Doubtful", tokens.warning),
        };
        small(ui, tidy([&format!("{verdict}."), &fix.doubt]), colour);
        small(
            ui,
            fix.effect_in_words(),
            if fix.aftermath.harm.total() > 0 { tokens.warning } else { tokens.text },
        );
    } else {
        small(ui, "Unavailable", tokens.error);
    }
    if !fix.remark.is_empty() {
        small(ui, &fix.remark, tokens.quiet);
    }
}

fn fix_cards(ui: &mut Ui, workspace: &mut Workspace, commands: &mut Vec<Command>) {
    /// A card is in view if this much of its top is, which holds its title.
    const TITLE_HEIGHT: f32 = 28.0;
    for (rank, fix) in workspace.fixes.iter().enumerate() {
        let (key, name) = ((rank + 1).to_string(), format!("Fix {}: {}", rank + 1, fix.title));
        let card = key_card(ui, &key, &name, rank == workspace.previewed_fix, |ui| fix_summary(ui, fix));
        if workspace.fix_to_reveal.take_if(|wanted| *wanted == rank).is_some() {
            card.scroll_to_me(None);
        }
        let shown = ui.clip_rect().y_range().expand(GAP);
        if card.clicked()
            || (shown.contains(card.rect.top()) && shown.contains(card.rect.top() + TITLE_HEIGHT))
        {
            workspace.fixes_in_view.push(rank);
        }
        if card.hovered() && ui.input(|input| input.pointer.is_moving()) {
            workspace.previewed_fix = rank;
        }
        if card.clicked() {
            commands.push(Command::Act(Action::ApplyFix(rank)));
        }
    }
}

fn decisions(ui: &mut Ui, workspace: &mut Workspace, finding: Finding, shell: &mut Shell) {
    let tokens = tokens(ui);
    if let Some(note) = workspace.project.analysis.note(&finding) {
        ui.label(format!(
            "An exception since {}{}{}",
            note.date,
            if note.text.is_empty() { "." } else { ": " },
            note.text
        ));
        return command_card(
            ui,
            &mut shell.commands,
            "X",
            "Remove the exception",
            Command::Act(Action::Except),
        );
    }
    let model = workspace.project.model();
    let has_sure_fix = workspace.fixes.first().is_some_and(|fix| fix.is_available() && !fix.is_doubtful());
    let next_step = if has_sure_fix || workspace.is_trying_fixes() || !workspace.offers_fixes {
        None
    } else {
        NextStep::of(model, &finding)
    };
    if let Some(step) = next_step {
        next_step_card(ui, step, &mut shell.commands);
    } else if workspace.fixes.is_empty() {
        let advice = match finding.feature.layer {
            _ if workspace.is_trying_fixes() => "Trying fixes…",
            _ if !workspace.offers_fixes => {
                "Work out the fix yourself. Edit a value below, or reverse the centerline."
            }
            _ if finding.origin.is_pattern() => "There is no single fix. Expand the row to see each finding.",
            LayerId::Points => {
                "Fishbone has no fix to offer. Edit a value below, or zoom in and drag the ringed point."
            }
            _ => "Fishbone has no fix to offer. Edit a value below.",
        };
        small(ui, advice, tokens.quiet);
    }
    fix_cards(ui, workspace, &mut shell.commands);
    if let Some(command) = super::context_menu::filling_the_hole(workspace) {
        command_button(ui, &mut shell.commands, true, command);
    }
    if let Some(note) = workspace.project.analysis.to_check(&finding) {
        ui.label(format!("To be checked since {}. {}", note.date, note.text));
        command_card(ui, &mut shell.commands, "T", "Take it off the list", Command::Act(Action::ToBeChecked));
    } else if !has_sure_fix {
        command_card(
            ui,
            &mut shell.commands,
            "T",
            "Mark as to be checked",
            Command::Act(Action::ToBeChecked),
        );
    }
    let several = workspace.queue.marked.len() > 1 || workspace.selection.picked().len() > 1;
    command_card(
        ui,
        &mut shell.commands,
        "X",
        if several { "Mark the selected rows as exceptions" } else { "Mark as exception" },
        Command::Act(Action::Except),
    );
}

/// Shows the values of a reference layer's feature.
fn reference(ui: &mut Ui, table: &Table, row: usize) {
    ui.add(egui::Label::new(RichText::new(&table.layer.name).heading()).wrap());
    quiet(
        ui,
        format!(
            "Feature {} of a reference layer, which is never checked or changed.",
            table.layer.row_label(row)
        ),
    );
    egui::Grid::new("reference")
        .num_columns(2)
        .min_row_height(18.0)
        .max_col_width(ui.available_width() / 2.0)
        .show(ui, |ui| {
            for (field, column) in table.layer.fields.iter().zip(&table.layer.columns) {
                quiet(ui, &field.name);
                ui.add(egui::Label::new(column.text(row)).wrap().selectable(true));
                ui.end_row();
            }
        });
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    workspace.fixes_in_view.clear();
    super::error_table::card(ui, workspace, &mut shell.commands);
    let Some(feature) = workspace.focus.feature else {
        if !workspace.shows_error_list() {
            nothing_selected(ui, workspace, shell);
        }
        return;
    };
    if let LayerId::Other(_) = feature.layer {
        return reference(ui, &workspace.project.model().tables[feature.layer], feature.row());
    }
    let selected = match (workspace.selection.picked().len(), workspace.queue.marked.len()) {
        (2.., _) => Some(workspace.selection.in_words()),
        (_, rows @ 2..) => Some(count(rows, "row")),
        _ => None,
    };
    if let Some(selected) = selected {
        ui.label(strong(format!("{selected} selected")));
        command_card(ui, &mut shell.commands, "S", Action::SetField.label(), Command::Act(Action::SetField));
        ui.horizontal_wrapped(|ui| {
            command_button(ui, &mut shell.commands, true, Command::CalculateField(None));
            if workspace.mergeable().is_some() {
                command_button(ui, &mut shell.commands, true, Command::Merge);
            }
        });
        ui.add_space(GAP);
    }
    headline(ui, workspace, feature, shell);
    if !workspace.focus.resolved
        && let Some(finding) = workspace.focus.finding
    {
        decisions(ui, workspace, finding, shell);
    }
    let Workspace { project, editor, focus, .. } = workspace;
    let features = || [Some(feature), focus.road.map(Feature::road)].into_iter().flatten();
    if let Some(why) = features().find_map(|own| project.source_of(own)?.why_not_in_place()) {
        small(ui, why, tokens(ui).quiet);
    }
    if let Some(file) = project.file_name_of(feature) {
        small(ui, format!("This {} is saved to {file}.", feature.layer.noun()), tokens(ui).quiet);
    }
    attributes::ui(ui, focus, &mut Cells { project, editor, commands: &mut shell.commands });
    if workspace.deletable().is_some() {
        command_button(ui, &mut shell.commands, true, Command::Act(Action::Delete));
    }
    if let Some(finding) = workspace.focus.finding {
        section(ui, &format!("About “{}”", finding.check().title()));
        quiet(ui, finding.check().definition().explanation);
        if finding.check().definition().reasons.len() > 1 {
            quiet(
                ui,
                format!("{}. {}", finding.reason.meaning().title, finding.reason.meaning().explanation),
            );
        }
    }
}
