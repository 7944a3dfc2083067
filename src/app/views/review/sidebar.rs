//! Draws the sidebar, which lists the layers, the match rate and each check's count. Its rows also serve as the map's
//! legend and as filters for the table.

use egui::{RichText, Ui};

use crate::app::map::{legend_mark, other_colors};
use crate::app::theme::{self, tokens};
use crate::app::widgets::{
    CONTROL, glyph, list_row, rates, right_aligned, section, severity_mark, small, tick,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::data::schema::{LayerId, LayerKind};
use crate::engine::checks::Share;
use crate::engine::checks::{Check, Rate};
use crate::engine::findings::notes;
use crate::engine::fishbone::Status;
use crate::output::render::Colouring;
use crate::support::wording::{capitalised, count, thousands};

fn heading_with_link(ui: &mut Ui, shell: &mut Shell, title: &str, link: &str, command: Command) {
    ui.horizontal(|ui| {
        ui.label(RichText::new(title).font(theme::bold(theme::SMALL_SIZE)).color(tokens(ui).quiet));
        if right_aligned(ui, |ui| {
            ui.link(RichText::new(link).small()).accessible_name(command.label()).clicked()
        }) {
            shell.commands.push(command);
        }
    });
}

fn layers(ui: &mut Ui, workspace: &Workspace, shell: &mut Shell) {
    let (tokens, project) = (tokens(ui), &workspace.project);
    heading_with_link(ui, shell, "Layers", "Field mapping…", Command::SetUpLayers);
    // The boundaries share one row, so that the checks stay in sight.
    let boundaries = project.model().tables.boundaries();
    for id in LayerId::all().take(LayerKind::Boundary as usize) {
        let layer = &project.model().tables[id].layer;
        if let Some(source) = project.source(id) {
            let crs = layer.crs.as_ref().map_or(String::new(), |crs| format!("\n{}", crs.name));
            let about = format!(
                "{}\n{}{crs}\n{}",
                layer.name,
                source.dataset.origin().display(),
                source.why_not_in_place().unwrap_or("Edits are saved in place, with a backup.")
            );
            let row = list_row(
                ui,
                id.kind().title(),
                &thousands(layer.live_count()),
                false,
                false,
                |painter, at| tick(painter, at, tokens.quiet),
            );
            if row.on_hover_text(about).clicked() {
                shell.commands.push(Command::SetUpLayers);
            }
        } else if matches!(id, LayerId::Points | LayerId::Roads | LayerId::Msag) {
            let plus = |painter: &egui::Painter, at| glyph(painter, at, "+", tokens.text);
            if list_row(ui, id.kind().title(), "Add…", false, true, plus).clicked() {
                shell.commands.push(Command::Open);
            }
        }
    }
    let about = Vec::from_iter(boundaries.map(|table| format!("{}: {}", table.title(), table.layer.name)));
    let has_none = about.is_empty();
    let size = if has_none { "Add…".into() } else { count(about.len(), "layer") };
    let row = list_row(ui, "Boundaries", &size, false, has_none, |painter, at| {
        if has_none { glyph(painter, at, "+", tokens.text) } else { tick(painter, at, tokens.quiet) }
    });
    let row = if has_none { row } else { row.on_hover_text(about.join("\n")) };
    if row.clicked() {
        shell.commands.push(if has_none { Command::Open } else { Command::SetUpLayers });
    }
    let others = Vec::from_iter(
        project.other_layers().iter().map(|other| format!("{}: {}", other.layer_use.title(), other.name())),
    );
    if !others.is_empty() {
        let row = list_row(ui, "Not checked", &count(others.len(), "layer"), false, false, |painter, at| {
            glyph(painter, at, "–", tokens.quiet)
        });
        if row.on_hover_text(others.join("\n")).clicked() {
            shell.commands.push(Command::ToggleLayers);
        }
    }
    for (place, list) in project.error_lists().iter().enumerate() {
        let mark = |painter: &egui::Painter, at| glyph(painter, at, "!", tokens.warning);
        let row =
            list_row(ui, &list.name, &workspace.error_table.progress(project, place), false, false, mark);
        if row.on_hover_text("An error list, with how many of its rows are done").clicked() {
            shell.commands.push(Command::ErrorList(super::ListCommand::Toggle(place)));
        }
    }
    if !workspace.warnings.is_empty() {
        let row = list_row(
            ui,
            &format!("{} on the layers", count(workspace.warnings.len(), "note")),
            "",
            false,
            false,
            |painter, at| glyph(painter, at, "⚠", tokens.warning),
        );
        if row.on_hover_text(workspace.warnings.join("\n")).clicked() {
            shell.commands.push(Command::ShowWarnings);
        }
    }
}

fn offer_dates(ui: &mut Ui, shell: &mut Shell) {
    ui.add_space(theme::GAP);
    tokens(ui).card().show(ui, |ui| {
        small(ui, "NENA wants DateUpdate set on each row that changes.", tokens(ui).text);
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            for (label, sets_dates) in [("Set it", true), ("Leave it", false)] {
                if ui.button(label).clicked() {
                    shell.commands.push(Command::SetDates(sets_dates));
                }
            }
        });
    });
}

fn statuses(ui: &mut Ui, workspace: &mut Workspace, shell: &Shell) {
    let (tokens, colouring) = (tokens(ui), shell.preferences.colouring);
    for status in Status::BEST_FIRST {
        if status == Status::LeftOut && workspace.project.analysis.tally.with_status(status) == 0 {
            continue;
        }
        let shown = &mut workspace.arrangement.statuses[status as usize];
        let colour = if colouring == Colouring::Status || status == Status::NotReflected {
            theme::colour(tokens.map.status(status))
        } else {
            tokens.quiet
        };
        let row = list_row(
            ui,
            status.title(),
            &thousands(workspace.project.analysis.tally.with_status(status)),
            false,
            !*shown,
            |painter, at| legend_mark(painter, at, status, colour),
        );
        let click = if *shown { "Click to hide them" } else { "Click to show them" };
        let about = format!("This counts points, where the checks below count open findings. {click}.");
        *shown ^= row.on_hover_text(about).clicked();
    }
    for (color, label) in other_colors(tokens.map, colouring, shell.preferences.units) {
        list_row(ui, &label, "", false, false, |painter, at| glyph(painter, at, "—", color));
    }
}

fn checks(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    let (tokens, analysis) = (tokens(ui), &workspace.project.analysis);
    heading_with_link(ui, shell, "Checks", "Settings…", Command::CheckSettings);
    let (mut not_run, mut passed) = (Vec::new(), Vec::new());
    for &check in Check::ALL {
        let chosen = &mut workspace.arrangement.checks;
        match (check.why_not_run(&analysis.model), analysis.tally.open(check)) {
            (Some(why), _) => not_run.push(format!("{}: {why}", check.title())),
            (None, 0) if !chosen.contains(&check) && analysis.tally.excepted(check) == 0 => {
                passed.push(check.title())
            }
            (None, open) => {
                let row = list_row(
                    ui,
                    check.title(),
                    &thousands(open),
                    chosen.contains(&check),
                    open == 0,
                    |painter, at| severity_mark(painter, at, check.severity(), tokens),
                );
                if row
                    .on_hover_text(format!(
                        "{}. Click to list only these; {CONTROL}+click adds to the list.",
                        capitalised(check.severity().code())
                    ))
                    .clicked()
                {
                    let was_chosen = chosen.remove(&check);
                    if !ui.input(|input| input.modifiers.command) {
                        chosen.clear();
                    }
                    if !was_chosen {
                        chosen.insert(check);
                    }
                }
            }
        }
    }
    if !passed.is_empty() {
        list_row(ui, &format!("{} passed", count(passed.len(), "check")), "", false, false, |painter, at| {
            tick(painter, at, tokens.good)
        })
        .on_hover_text(passed.join("\n"));
    }
    if !not_run.is_empty() {
        let row = list_row(
            ui,
            &format!("{} not run", count(not_run.len(), "check")),
            "",
            false,
            true,
            |painter, at| glyph(painter, at, "–", tokens.text),
        );
        if row.on_hover_text(not_run.join("\n")).clicked() {
            shell.commands.push(Command::CheckSettings);
        }
    }
    if let forgiven @ 1.. = analysis.model.settings.allowances.0.len() {
        let mark = |painter: &egui::Painter, at| glyph(painter, at, "=", tokens.warning);
        if list_row(ui, "Forgiven differences", &thousands(forgiven), false, false, mark).clicked() {
            shell.commands.push(Command::ListAllowances);
        }
    }
    let exceptions = analysis.exceptions.iter().len() + analysis.exceptions.unplaced.len();
    if exceptions > 0
        && list_row(ui, "Exceptions and notes", &thousands(exceptions), false, false, |painter, at| {
            tick(painter, at, tokens.quiet)
        })
        .clicked()
    {
        shell.commands.push(Command::ListExceptions);
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    ui.spacing_mut().item_spacing.y = 0.0;
    layers(ui, workspace, shell);
    if workspace.project.should_offer_dates() {
        offer_dates(ui, shell);
    }
    if workspace.project.analysis.tally.rates().any(|Share { rate, .. }| rate == Rate::Points) {
        section(ui, "Fishbones");
        ui.add_space(4.0);
        rates(ui, &workspace.project.analysis.tally, workspace.strict(), |rate| rate == Rate::Points);
        if let Some(Some(way)) = workspace.way.value() {
            small(ui, way.in_words(), tokens(ui).quiet);
            ui.add_space(4.0);
        }
        statuses(ui, workspace, shell);
    }
    ui.add_space(theme::GAP);
    checks(ui, workspace, shell);
    if let Some(why) = notes::why_few_match(&workspace.project.analysis) {
        ui.add_space(theme::GAP);
        small(ui, why, tokens(ui).warning);
    }
    for note in workspace.project.notes() {
        ui.add_space(theme::GAP);
        small(ui, note, tokens(ui).quiet);
    }
}
