//! The MSAG view, which is the addressing coordinator's desk. Its pages list the street names beside their corrected
//! forms, the records, and the requests to the telephone company.

mod commands;
mod detail;
mod names;
mod records;
mod requests;
mod table;

use egui::{Panel, Ui};
pub use names::Names;
use names::Showing;
pub use records::Records;
pub use requests::Requests;

use crate::app::Action;
use crate::app::command::MsagExport;
use crate::app::map::{MapView, Overlay};
use crate::app::theme::tokens;
use crate::app::widgets::{
    command_button, empty_state, glyph, list_row, primary, rates, section, side_panel,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell, menu};
use crate::data::address::words::Convention;
use crate::data::legacy::rule_title;
use crate::data::schema::LayerId;
use crate::engine::checks::{Rate, Stage};
use crate::support::wording::{count, thousands};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Page {
    #[default]
    Names,
    Records,
    Requests,
}

fn sidebar(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    ui.spacing_mut().item_spacing.y = 2.0;
    let has_msag = workspace.project.model().tables.has(LayerId::Msag);
    ui.horizontal_wrapped(|ui| {
        ui.selectable_value(&mut workspace.page, Page::Names, "Names");
        ui.add_enabled_ui(has_msag, |ui| ui.selectable_value(&mut workspace.page, Page::Records, "Records"));
        ui.selectable_value(&mut workspace.page, Page::Requests, "Requests");
    });
    ui.separator();
    if workspace.page == Page::Names {
        rules(ui, workspace, shell);
    }
    let has = |layer| workspace.project.model().tables.has(layer);
    section(ui, "Match rates");
    rates(ui, &workspace.project.analysis.tally, workspace.strict(), |rate| rate != Rate::Points);
    if !(has_msag && has(LayerId::Roads)) {
        let label = if has_msag { "Add centerlines to compare…" } else { "Add an MSAG to compare…" };
        if ui.button(label).clicked() {
            shell.commands.push(Command::Open);
        }
    } else if ui.button("Review the differences").clicked() {
        shell.commands.push(Command::ListStage(Stage::Msag));
    }
    section(ui, "Addressing");
    command_button(ui, &mut shell.commands, true, Command::RenameStreet);
    command_button(ui, &mut shell.commands, true, Command::CheckNames);
    command_button(ui, &mut shell.commands, has(LayerId::Roads), Command::LocateList);
    section(ui, "Export");
    command_button(ui, &mut shell.commands, true, Command::ExportMsag(MsagExport::Analyzed));
    command_button(ui, &mut shell.commands, has(LayerId::Roads), Command::ExportMsag(MsagExport::Generated));
}

/// Shows the choice of convention, and the rules that names fail.
fn rules(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    let (tokens, model, names) = (tokens(ui), workspace.project.model(), &mut workspace.names);
    let has = |layer| model.tables.has(layer);
    ui.horizontal(|ui| {
        menu::choices(
            ui,
            &mut shell.commands,
            &model.settings.convention,
            &[Convention::Usps, Convention::Bc],
            Command::SetConvention,
        )
    });
    if has(LayerId::Msag) && has(LayerId::Roads) {
        ui.horizontal(|ui| {
            [(LayerId::Msag, "MSAG"), (LayerId::Roads, "Centerline names")]
                .map(|(layer, title)| ui.radio_value(&mut names.layer, layer, title))
        });
    }
    command_button(ui, &mut shell.commands, true, Command::EditWords);
    if !names.rules.is_empty() {
        section(ui, "Rules that names fail");
    }
    for (&rule, &failing) in &names.rules {
        let chosen = names.showing == Showing::Rule(rule);
        if list_row(ui, rule_title(rule), &thousands(failing), chosen, false, |painter, at| {
            glyph(painter, at, &rule.to_string(), tokens.warning)
        })
        .clicked()
        {
            names.showing = if chosen { Showing::Faulty } else { Showing::Rule(rule) };
        }
        let is_sure = |listed: &&names::Listed| {
            listed.is_faulty && listed.name.verdict.fails(rule) && listed.name.verdict.doubt.is_none()
        };
        let sure = if chosen { names.all.iter().filter(is_sure).count() } else { 0 };
        if chosen
            && names.layer == LayerId::Msag
            && primary(ui, sure > 0, &format!("Accept all for this rule ({})", count(sure, "name"))).clicked()
        {
            shell.commands.push(Command::Act(Action::AcceptRule(rule)));
        }
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, map: &mut MapView, shell: &mut Shell) {
    if !workspace.project.model().tables.has(workspace.names.layer) {
        let open = |ui: &mut Ui| {
            if primary(ui, true, Command::Open.label()).clicked() {
                shell.commands.push(Command::Open);
            }
        };
        egui::CentralPanel::default_margins().show(ui, |ui| {
            empty_state(
                ui,
                "No MSAG is open",
                "Open an MSAG in Excel or CSV form, or road centerlines, to review their street names.",
                open,
            )
        });
        return;
    }
    workspace.names.refresh(ui.ctx(), &workspace.project.analysis, workspace.revision);
    side_panel(ui, Panel::left, "rules", 256.0, |ui| sidebar(ui, workspace, shell));
    if workspace.page == Page::Records && !workspace.project.model().tables.has(LayerId::Msag) {
        workspace.page = Page::Names;
    }
    let page = workspace.page;
    side_panel(ui, Panel::right, "name", 330.0, |ui| match page {
        Page::Names => detail::ui(ui, workspace, shell),
        Page::Records => records::panel(ui, workspace, shell),
        Page::Requests => requests::panel(ui, workspace, shell),
    });
    let has_map = workspace.has_map() && page != Page::Requests;
    super::review::table_panel(ui, "names", has_map, 0.55, |ui| match page {
        Page::Names => table::ui(ui, workspace, shell),
        Page::Records => records::table(ui, workspace, shell),
        Page::Requests => requests::table(ui, workspace),
    });
    if has_map {
        map.ui(
            ui,
            &workspace.project.analysis,
            workspace.revision,
            &Overlay {
                highlight: Some(&workspace.names.highlight),
                pins: Vec::from_iter(workspace.pin.clone()),
                ..Overlay::default()
            },
            shell,
        );
    }
}
