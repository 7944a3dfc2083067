//! Draws the bar above the attribute table: its layer, its filters and its commands.

use egui::containers::menu::{MenuButton, MenuConfig};
use egui::{Margin, PopupCloseBehavior, Ui};

use super::Layout;
use crate::app::Command;
use crate::app::editor::focus_and_select;
use crate::app::menu::selection_items;
use crate::app::theme::tokens;
use crate::app::widgets::{command_button, layer_list, right_aligned, text_field};
use crate::app::workspace::Workspace;
use crate::data::layer::Layer;
use crate::data::schema::LayerKind;
use crate::support::wording::{count, thousands};

/// Lists the fields, each with a box that shows or hides its column.
fn field_menu(ui: &mut Ui, layer: &Layer, layout: &mut Layout) {
    ui.horizontal(|ui| {
        if ui.button("Show all").clicked() {
            layout.hidden.clear();
        }
        if ui.button("Hide the empty ones").clicked() {
            layout.hidden.extend(
                (0..layer.fields.len()).filter(|&field| layer.columns[field].filled().next().is_none()),
            );
        }
    });
    ui.visuals_mut().widgets.inactive.bg_stroke = ui.ctx().global_style().visuals.widgets.inactive.bg_stroke;
    egui::ScrollArea::vertical().max_height(300.0).show(ui, |ui| {
        for field in (0..layer.fields.len()).filter(|&field| !layer.is_withheld(field)) {
            if ui.checkbox(&mut !layout.hidden.contains(&field), &layer.fields[field].name).clicked()
                && !layout.hidden.remove(&field)
            {
                layout.hidden.insert(field);
            }
        }
    });
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, commands: &mut Vec<Command>) {
    let frame = tokens(ui).panel_frame().inner_margin(Margin::symmetric(8, 5));
    let contents = |ui: &mut Ui| {
        ui.spacing_mut().button_padding.y = 3.0;
        let tables = &workspace.project.model().tables;
        layer_list(
            ui,
            "Layer",
            tables,
            tables.with_rows().map(|table| table.id),
            &mut workspace.attribute_table.layer,
        );
        ui.menu_button("Select", |ui| selection_items(ui, Some(workspace), commands));
        let is_editable = workspace.layer_in_hand().kind() != LayerKind::Other;
        let table = &mut workspace.attribute_table;
        let layer = &tables[table.layer].layer;
        if ui.add_enabled(is_editable, egui::Button::new("Calculate…")).clicked() {
            commands.push(Command::CalculateField(None));
        }
        let stays_open = MenuConfig::new().close_behavior(PopupCloseBehavior::CloseOnClickOutside);
        MenuButton::new("Fields").config(stays_open).ui(ui, |ui| {
            let before = commands.len();
            command_button(ui, commands, is_editable, Command::AddField);
            if commands.len() > before {
                ui.close();
            }
            ui.separator();
            field_menu(ui, layer, table.layout());
        });
        right_aligned(ui, |ui| {
            if ui.button("Findings").on_hover_text("Close the attribute table (Ctrl+T)").clicked() {
                commands.push(Command::ShowTable(None));
            }
            let filter = &mut table.layout().filter;
            let field = text_field(
                ui,
                filter,
                "Filter the rows",
                "Filter",
                (ui.available_width() - 300.0).clamp(50.0, 170.0),
            );
            if std::mem::take(&mut workspace.filter_wants_focus) {
                focus_and_select(&field, filter);
            }
            let selected = format!("{} selected", thousands(workspace.selection.count_in(table.layer)));
            ui.toggle_value(&mut table.only_selected, selected).on_hover_text("List only the selected rows");
            let all = count(layer.live_count(), "row");
            let listed = if table.rows.len() == layer.live_count() || table.job.is_running() {
                all
            } else {
                format!("{} of {all}", thousands(table.rows.len()))
            };
            ui.add(egui::Label::new(egui::RichText::new(listed).color(tokens(ui).quiet)).truncate());
        });
    };
    egui::Panel::top("attribute bar").frame(frame).show(ui, |ui| ui.horizontal(contents));
}
