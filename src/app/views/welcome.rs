//! The welcome screen, which is shown until layers are opened.

use std::path::PathBuf;

use egui::{RichText, Ui};

use crate::app::theme::{self, GAP, tokens};
use crate::app::widgets::{primary, quiet, section, small, strong};
use crate::app::{Command, Shell, View};

const WIDTH: f32 = 560.0;

/// Shows a link that opens a set of files, followed by the first one's folder.
fn link_to(ui: &mut Ui, shell: &mut Shell, paths: &[PathBuf]) {
    ui.horizontal(|ui| {
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        if ui
            .link(
                paths
                    .iter()
                    .map(|path| path.file_name().unwrap_or_default().to_string_lossy())
                    .collect::<Vec<_>>()
                    .join(", "),
            )
            .clicked()
        {
            shell.commands.push(Command::OpenPaths(paths.into()));
        }
        ui.label(
            RichText::new(
                paths.first().map_or(String::new(), |path| {
                    crate::support::paths::folder_of(path).display().to_string()
                }),
            )
            .small()
            .weak(),
        );
    });
}

/// Shows the welcome screen. `interrupted` lists the files that have unsaved edits to recover.
pub fn ui(ui: &mut Ui, view: View, interrupted: &[PathBuf], shell: &mut Shell) {
    egui::CentralPanel::no_frame().frame(egui::Frame::new().fill(tokens(ui).surface)).show(ui, |ui| {
        let margin = egui::vec2((ui.available_width() - WIDTH) / 2.0, ui.available_height() * 0.2)
            .max(egui::Vec2::splat(GAP));
        let column = egui::Rect::from_min_max(
            ui.max_rect().min + margin,
            ui.max_rect().max - egui::vec2(margin.x, 0.0),
        );
        ui.scope_builder(egui::UiBuilder::new().max_rect(column), |ui| {
            egui::ScrollArea::vertical().show(ui, |ui| contents(ui, view, interrupted, shell))
        });
    });
}

fn contents(ui: &mut Ui, view: View, interrupted: &[PathBuf], shell: &mut Shell) {
    let tokens = tokens(ui);
    ui.label(RichText::new("Fishbone").font(theme::bold(28.0)));
    quiet(ui, "Review and fix the GIS data that routes 9-1-1 calls.");
    ui.add_space(GAP * 2.0);
    let hovering = ui.input(|input| !input.raw.hovered_files.is_empty());
    tokens.card().fill(if hovering { tokens.selected } else { tokens.panel }).inner_margin(18).show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.label(strong(match view {
            View::Msag => "Drop an MSAG here. It needs no GIS layers",
            View::Call => "Drop road centerlines here to map a call on them",
            _ => "Drop your address points, road centerlines or MSAG here",
        }));
        quiet(ui, "File Geodatabase, GeoPackage, shapefile, GeoJSON, CSV or Excel, or a zip or folder of them. The checks start by themselves, and nothing leaves this computer.");
        ui.add_space(GAP);
        ui.horizontal(|ui| {
            if primary(ui, true, Command::Open.label()).clicked() { shell.commands.push(Command::Open); }
            if ui.button(Command::OpenSample.label()).clicked() { shell.commands.push(Command::OpenSample); }
            if ui.button("Learn what fishbones mean").clicked() { shell.commands.push(Command::Show(View::Learn)); }
        });
    });
    let recent = shell.preferences.recent.clone();
    if !interrupted.is_empty() {
        section(ui, "Unsaved edits are waiting");
        small(
            ui,
            "Fishbone stopped before these were saved. Open them to get the edits back.",
            tokens.warning,
        );
        let together = recent.iter().find(|paths| {
            interrupted.iter().all(|path| {
                paths.iter().any(|other| dunce::canonicalize(other).is_ok_and(|other| other == *path))
            })
        });
        link_to(ui, shell, together.map_or(interrupted, Vec::as_slice));
    }
    if !recent.is_empty() {
        section(ui, "Recent");
        for paths in recent.iter() {
            link_to(ui, shell, paths);
        }
    }
}
