//! The MSAG view, which lists each street name beside its corrected form. Records with the same name are corrected
//! together.

mod commands;
mod detail;
mod names;
mod table;

use egui::{Panel, Ui};
pub use names::Names;
use names::Showing;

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
use crate::engine::checks::Rate;
use crate::support::wording::{count, thousands};

fn sidebar(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    let (tokens, model, names) = (tokens(ui), workspace.project.model(), &mut workspace.names);
    let has = |layer| model.tables.has(layer);
    ui.spacing_mut().item_spacing.y = 2.0;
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
    section(ui, "Match rates");
    rates(ui, &workspace.project.analysis.tally, |rate| rate != Rate::Points);
    if !(has(LayerId::Msag) && has(LayerId::Roads)) {
        let label =
            if has(LayerId::Msag) { "Add centerlines to compare…" } else { "Add an MSAG to compare…" };
        if ui.button(label).clicked() {
            shell.commands.push(Command::Open);
        }
    }
    section(ui, "Export");
    command_button(ui, &mut shell.commands, true, Command::ExportMsag(MsagExport::Analyzed));
    command_button(ui, &mut shell.commands, has(LayerId::Msag), Command::ExportMsag(MsagExport::ChangeList));
    command_button(ui, &mut shell.commands, has(LayerId::Roads), Command::ExportMsag(MsagExport::Generated));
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
    side_panel(ui, Panel::right, "name", 330.0, |ui| detail::ui(ui, workspace, shell));
    super::review::table_panel(ui, "names", workspace.has_map(), 0.55, |ui| table::ui(ui, workspace, shell));
    if workspace.has_map() {
        map.ui(
            ui,
            &workspace.project.analysis,
            workspace.revision,
            &Overlay { highlight: Some(&workspace.names.highlight), ..Overlay::default() },
            shell,
        );
    }
}
