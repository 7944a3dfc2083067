//! The page that shows how each street's name is split, and lets the user decide it once for the street.

use egui::Ui;

use super::{cell, page_area};
use crate::app::Command;
use crate::app::widgets::{primary, quiet, strong, text_field};
use crate::data::address::{fold, tidy};
use crate::data::nena::Element;
use crate::engine::index::{NameParts, SubmissionSettings};
use crate::engine::submission::{Draft, StreetName, describe};
use crate::support::wording::count;

#[derive(Default)]
pub struct Page {
    shows_all: bool,
    filter: String,
    /// The name whose parts are being typed, with those parts.
    typed: Option<(String, NameParts)>,
}

impl Page {
    fn editor(&mut self, ui: &mut Ui, settings: &mut SubmissionSettings) {
        let Some((written, parts)) = &mut self.typed else { return };
        ui.label(strong(format!("The parts of {written}")));
        ui.horizontal(|ui| {
            for (element, part) in Element::NAME_PARTS.iter().zip(parts.iter_mut()) {
                ui.vertical(|ui| {
                    ui.label(element.code());
                    text_field(
                        ui,
                        part,
                        element.code(),
                        "",
                        if *element == Element::Name { 200.0 } else { 96.0 },
                    );
                });
            }
        });
        let is_done = ui.horizontal(|ui| {
            let is_used = primary(ui, !tidy(&*parts).is_empty(), "Use these parts").clicked();
            if is_used {
                settings.readings.insert(written.clone(), parts.each_ref().map(|part| tidy([part])));
            }
            is_used || ui.button("Cancel").clicked()
        });
        if is_done.inner {
            self.typed = None;
        }
        ui.separator();
    }

    /// Shows one street, and returns whether the user wants to see it on the map.
    fn row(&mut self, ui: &mut Ui, settings: &mut SubmissionSettings, street: &StreetName) -> bool {
        let answer = settings.readings.get(&street.written).or(street.answer.as_ref()).cloned();
        let parts = answer.as_ref().unwrap_or(&street.readings[0]);
        cell(ui, 230.0, &street.written);
        let is_open = answer.is_none() && street.readings.len() > 1;
        let shown = format!("{}{}", if is_open { "Undecided: " } else { "" }, describe(parts));
        ui.scope(|ui| {
            ui.set_width(540.0);
            egui::ComboBox::from_id_salt(&street.written)
                .width(540.0)
                .truncate()
                .selected_text(shown)
                .show_ui(ui, |ui| {
                    for reading in &street.readings {
                        if ui.selectable_label(answer.as_ref() == Some(reading), describe(reading)).clicked()
                        {
                            settings.readings.insert(street.written.clone(), reading.clone());
                        }
                    }
                    if answer.is_some() && ui.selectable_label(false, "Forget my choice").clicked() {
                        settings.readings.remove(&street.written);
                    }
                });
        });
        if ui.button("Type it…").clicked() {
            self.typed = Some((street.written.clone(), parts.clone()));
        }
        ui.link(count(street.features.len(), "feature")).on_hover_text("Show them on the map").clicked()
    }

    pub fn ui(&mut self, ui: &mut Ui, settings: &mut SubmissionSettings, draft: &Draft) -> Option<Command> {
        self.editor(ui, settings);
        let undecided = || draft.streets.iter().filter(|street| street.is_undecided());
        ui.horizontal(|ui| {
            text_field(ui, &mut self.filter, "Find a street", "Find a street", 230.0);
            ui.checkbox(&mut self.shows_all, format!("Show all {}", count(draft.streets.len(), "street")));
            if undecided().next().is_some() && ui.button("Accept every undecided name as shown").clicked() {
                settings
                    .readings
                    .extend(undecided().map(|street| (street.written.clone(), street.readings[0].clone())));
            }
        });
        let filter = fold(&self.filter);
        let is_listed = |street: &&StreetName| match filter.as_str() {
            "" => self.shows_all || street.readings.len() > 1 || street.answer.is_some(),
            filter => street.written.contains(filter),
        };
        let listed: Vec<&StreetName> = draft.streets.iter().filter(is_listed).collect();
        if listed.is_empty() {
            quiet(
                ui,
                if filter.is_empty() {
                    "No name can be read in two ways."
                } else {
                    "No street has such a name."
                },
            );
        }
        let mut command = None;
        ui.spacing_mut().item_spacing.y = 2.0;
        page_area(ui).show_rows(ui, ui.spacing().interact_size.y, listed.len(), |ui, rows| {
            for street in &listed[rows] {
                if ui.horizontal(|ui| self.row(ui, settings, street)).inner {
                    command = Some(Command::ShowFeatures(street.features.clone(), street.written.clone()));
                }
            }
        });
        command
    }
}
