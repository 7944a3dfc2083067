//! Draws the layers panel, which lists the layers in the order of the map, the top one first, with how each is drawn.

use std::path::PathBuf;

use egui::{ComboBox, Ui};

use crate::app::layers::LayerAction;
use crate::app::theme::{GAP, colour, tokens};
use crate::app::widgets::{entered, list_row, problem, right_aligned, section, small, strong, text_field};
use crate::app::{Command, Shell};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Appearance, LayerId, LayerKind, LayerUse, Table};
use crate::engine::index::Contents;
use crate::project::{OtherLayer, Project};
use crate::store::formats::gpkg::{DownloadRecord, download_record};
use crate::store::web::give_token;
use crate::support::paths::extension;
use crate::support::wording::{count, sentence};

const CONTROL_WIDTH: f32 = 144.0;

#[derive(Default)]
pub struct LayersPanel {
    pub is_open: bool,
    /// The layer whose settings are shown.
    chosen: Option<LayerId>,
    /// The chosen layer's file, with its record if it is a download.
    download: Option<(PathBuf, Option<DownloadRecord>)>,
    typed_crs: String,
    typed_token: String,
}

/// One layer, and what the user asks of it in this frame.
struct Entry<'a> {
    project: &'a Project,
    table: &'a Table,
    other: Option<&'a OtherLayer>,
    appearance: Appearance,
    action: Option<LayerAction>,
}

impl Entry<'_> {
    fn layer_use(&self) -> LayerUse {
        self.other.map_or(LayerUse::Checked, |other| other.layer_use)
    }

    fn is_on_the_map(&self) -> bool {
        self.layer_use().is_drawn_beneath() || (self.other.is_none() && !self.table.id.is_telephone())
    }

    fn use_title(&self) -> &'static str {
        self.other.map_or(self.table.title(), |other| other.layer_use.title())
    }

    /// Returns the layer's color, unless it is drawn in many.
    fn color(&self, ui: &Ui) -> Option<[u8; 3]> {
        let usual = match (self.table.kind(), self.layer_use()) {
            (LayerKind::Boundary, _) => tokens(ui).map.boundary,
            (LayerKind::Roads, _) | (_, LayerUse::Reference) => tokens(ui).map.road,
            _ => return None,
        };
        Some(self.appearance.color.unwrap_or(usual))
    }

    fn path(&self) -> PathBuf {
        let checked = || self.project.source(self.table.id).map(|source| source.dataset.origin().into());
        self.other.map(|other| other.request.path.clone()).or_else(checked).unwrap_or_default()
    }

    fn button(&mut self, ui: &mut Ui, label: &str, action: Option<LayerAction>) {
        if ui.add_enabled(action.is_some(), egui::Button::new(label)).clicked() {
            self.action = action;
        }
    }

    /// Returns the other uses that the layer's shapes allow, each with its title.
    fn other_uses(&self) -> Vec<(String, LayerAction)> {
        let kinds: &[LayerKind] = match self.table.layer.shapes.kind {
            ShapeKind::None | ShapeKind::Mixed => &[],
            _ if self.other.is_none() => {
                return vec![(LayerUse::Reference.title().into(), LayerAction::MakeReference)];
            }
            ShapeKind::Point => &[LayerKind::Points],
            ShapeKind::Line => &[LayerKind::Roads],
            ShapeKind::Polygon => &[LayerKind::Boundary, LayerKind::Points],
        };
        let mut uses = Vec::new();
        for &kind in kinds {
            uses.push((kind.title().into(), LayerAction::CheckAs(kind)));
            let open = &self.project.model().tables[kind.into()].layer;
            let stored_kind = if open.is_of_outlines() { ShapeKind::Polygon } else { open.shapes.kind };
            if kind != LayerKind::Boundary && stored_kind == self.table.layer.shapes.kind {
                uses.push((format!("Part of the {}", kind.in_sentence()), LayerAction::JoinTo(kind.into())));
            }
        }
        uses
    }

    fn choose_use(&mut self, ui: &mut Ui) {
        let choices = ComboBox::from_id_salt("use")
            .width(CONTROL_WIDTH)
            .truncate()
            .selected_text(self.use_title())
            .show_ui(ui, |ui| {
                let _ = ui.selectable_label(true, self.use_title());
                for (title, action) in self.other_uses() {
                    if ui.selectable_label(false, title).clicked() {
                        self.action = Some(action);
                    }
                }
            });
        choices.response.accessible_name("Use");
    }

    fn choose_label(&mut self, ui: &mut Ui) {
        let usual = match self.table.kind() {
            LayerKind::Points => "House numbers",
            LayerKind::Roads => "Street names",
            LayerKind::Boundary => "Names",
            _ => "None",
        };
        let chosen = &mut self.appearance.label_field;
        let shown = chosen.clone().unwrap_or(usual.into());
        let choices = ComboBox::from_id_salt("label")
            .width(CONTROL_WIDTH)
            .truncate()
            .selected_text(shown)
            .show_ui(ui, |ui| {
                ui.selectable_value(chosen, None, usual);
                for field in self.table.layer.fields.iter() {
                    ui.selectable_value(chosen, Some(field.name.clone()), &field.name);
                }
            });
        choices.response.accessible_name("Labels");
    }

    fn looks(&mut self, ui: &mut Ui) {
        egui::Grid::new("looks").num_columns(2).show(ui, |ui| {
            ui.label("Use");
            self.choose_use(ui);
            ui.end_row();
            if !self.is_on_the_map() {
                return;
            }
            ui.label("Opacity");
            let percent = egui::Slider::new(&mut self.appearance.opacity, 0.1..=1.0).show_value(false);
            ui.scope(|ui| {
                // The rail has the color of a button, which is that of the card.
                ui.visuals_mut().widgets.inactive.bg_fill = tokens(ui).line;
                ui.spacing_mut().slider_width = CONTROL_WIDTH;
                ui.add(percent).accessible_name("Opacity");
            });
            ui.end_row();
            if let Some(mut color) = self.color(ui) {
                ui.label("Color");
                if ui.color_edit_button_srgb(&mut color).accessible_name("Color").changed() {
                    self.appearance.color = Some(color);
                }
                ui.end_row();
            }
            if !self.table.layer.fields.is_empty() {
                ui.label("Labels");
                self.choose_label(ui);
                ui.end_row();
            }
        });
    }

    fn buttons(&mut self, ui: &mut Ui) {
        ui.horizontal_wrapped(|ui| {
            ui.spacing_mut().button_padding.x = 5.0;
            if self.is_on_the_map() {
                self.button(ui, "Zoom to", Some(LayerAction::ZoomTo));
            }
            if self.layer_use().is_drawn_beneath() {
                let drawn = self
                    .project
                    .model()
                    .tables
                    .others()
                    .iter()
                    .filter(|other| other.layer_use.is_drawn_beneath());
                let ids = Vec::from_iter(drawn.map(|other| other.table.id));
                self.button(
                    ui,
                    "Up",
                    ids.iter().copied().find(|&id| id > self.table.id).map(LayerAction::SwapWith),
                );
                self.button(
                    ui,
                    "Down",
                    ids.iter().copied().rfind(|&id| id < self.table.id).map(LayerAction::SwapWith),
                );
            }
            self.button(ui, "Remove", Some(LayerAction::Remove));
        });
    }
}

impl LayersPanel {
    pub fn open_at(&mut self, id: LayerId) {
        *self = Self { is_open: true, chosen: Some(id), ..Self::default() };
    }

    /// Shows where a layer comes from, and offers to refresh it if it is a download.
    fn origin(&mut self, ui: &mut Ui, entry: &mut Entry) {
        let files = entry.project.file_names(entry.table.id);
        if files.len() > 1 {
            for (number, file) in files.into_iter().enumerate() {
                ui.horizontal_wrapped(|ui| {
                    small(ui, &file, tokens(ui).quiet);
                    if ui
                        .link(egui::RichText::new("Make it a reference").small())
                        .accessible_name(format!("Make {file} a reference"))
                        .clicked()
                    {
                        entry.action = Some(LayerAction::Detach(number));
                    }
                });
            }
            return;
        }
        let path = entry.path();
        let service = entry.other.and_then(|other| other.service.as_ref());
        let place = service.map_or(path.display().to_string(), |own| {
            own.template.split(['?', '{']).next().unwrap_or_default().into()
        });
        let rows = entry.table.layer.live_count();
        small(
            ui,
            if rows == 0 { place } else { format!("{} in {place}", count(rows, entry.table.id.noun())) },
            tokens(ui).quiet,
        );
        if self.download.as_ref().is_none_or(|(known, _)| *known != path) {
            let record =
                if extension(&path) == "gpkg" { download_record(&path).ok().flatten() } else { None };
            self.download = Some((path.clone(), record));
        }
        if let Some((_, Some(record))) = &self.download {
            small(ui, format!("Downloaded from {}", record.address), tokens(ui).quiet);
            entry.button(ui, "Refresh from the server…", Some(LayerAction::RefreshDownload(path)));
        }
    }

    /// Shows what is wrong with a layer that is not checked, and the fields that may mend it.
    fn troubles(&mut self, ui: &mut Ui, entry: &mut Entry, other: &OtherLayer, shell: &Shell) {
        let warnings = other.warnings();
        for warning in &warnings {
            small(ui, sentence(warning), tokens(ui).warning);
        }
        let failure = match &other.contents {
            Some(Ok(Contents::Imagery(imagery))) => shell.underlays.failure_of(imagery),
            _ => None,
        };
        if let Some(failure) = failure {
            problem(ui, failure);
        }
        if warnings.is_empty() && failure.is_none() {
            return;
        }
        let takes_a_crs = other.service.is_none() && other.can_be_mended() && !warnings.is_empty();
        if takes_a_crs {
            small(ui, "Another coordinate system, if it is in the wrong place:", tokens(ui).quiet);
        }
        ui.horizontal_wrapped(|ui| {
            let hint = other.request.crs.as_deref().unwrap_or("Such as EPSG:2249");
            let field = match &other.service {
                Some(_) => Some(crate::app::widgets::token_field(ui, &mut self.typed_token, CONTROL_WIDTH)),
                None => takes_a_crs
                    .then(|| text_field(ui, &mut self.typed_crs, "Coordinate system", hint, CONTROL_WIDTH)),
            };
            if ui.button("Try again").clicked() || field.as_ref().is_some_and(entered) {
                if let Some(service) = &other.service {
                    give_token(&service.template, &std::mem::take(&mut self.typed_token));
                }
                let typed = Some(self.typed_crs.trim().to_owned()).filter(|crs| !crs.is_empty());
                entry.action = Some(LayerAction::ReadAgain(typed.or(other.request.crs.clone())));
            }
        });
    }

    fn entry(
        &mut self,
        ui: &mut Ui,
        project: &Project,
        table: &Table,
        other: Option<&OtherLayer>,
        shell: &mut Shell,
    ) {
        let mut entry = Entry { project, table, other, appearance: table.appearance.clone(), action: None };
        let (name, is_chosen) = (&table.layer.name, self.chosen == Some(table.id));
        ui.horizontal(|ui| {
            let mut is_shown = !entry.appearance.is_hidden;
            ui.add_visible(entry.is_on_the_map(), egui::Checkbox::without_text(&mut is_shown))
                .accessible_name(format!("Show {name}"));
            entry.appearance.is_hidden = !is_shown;
            let (color, has_trouble) =
                (entry.color(ui), other.is_some_and(|other| !other.warnings().is_empty()));
            let warning = tokens(ui).warning;
            let mark = |painter: &egui::Painter, at| match color {
                _ if has_trouble => crate::app::widgets::glyph(painter, at, "⚠", warning),
                Some(color) => drop(painter.rect_filled(
                    egui::Rect::from_center_size(at, egui::Vec2::splat(10.0)),
                    2.0,
                    colour(color),
                )),
                None => {}
            };
            if list_row(ui, name, "", is_chosen, !is_shown, mark).on_hover_text(entry.use_title()).clicked() {
                self.open_at(table.id);
                self.chosen.take_if(|_| is_chosen);
            }
        });
        if is_chosen {
            tokens(ui).card().show(ui, |ui| {
                ui.set_width(ui.available_width());
                ui.spacing_mut().item_spacing = egui::vec2(GAP / 2.0, GAP / 2.0);
                self.origin(ui, &mut entry);
                if let Some(other) = other {
                    self.troubles(ui, &mut entry, other, shell);
                }
                entry.looks(ui);
                entry.buttons(ui);
            });
        }
        let restyled =
            (entry.appearance != table.appearance).then_some(LayerAction::SetAppearance(entry.appearance));
        shell
            .commands
            .extend(restyled.into_iter().chain(entry.action).map(|action| Command::Layer(table.id, action)));
    }

    pub fn ui(&mut self, ui: &mut Ui, project: &Project, shell: &mut Shell) {
        ui.horizontal(|ui| {
            ui.label(strong("Layers"));
            right_aligned(ui, |ui| {
                if ui.link("Back to the checks").clicked() {
                    shell.commands.push(Command::ToggleLayers);
                }
            });
        });
        ui.horizontal(|ui| {
            for (label, command) in
                [("Add files…", Command::AskForReferences), ("Add from the web…", Command::AskForWebAddress)]
            {
                if ui.button(label).on_hover_text(command.label()).clicked() {
                    shell.commands.push(command);
                }
            }
        });
        ui.spacing_mut().item_spacing.y = 0.0;
        let tables = &project.model().tables;
        section(ui, "Layers that are checked");
        for table in tables.iter() {
            self.entry(ui, project, table, None, shell);
        }
        for (title, is_drawn) in [("Reference layers and imagery", true), ("Other tables", false)] {
            let all = tables.others().iter().zip(project.other_layers()).rev();
            for (place, (own, other)) in
                all.filter(|(own, _)| own.layer_use.is_drawn_beneath() == is_drawn).enumerate()
            {
                if place == 0 {
                    section(ui, title);
                }
                self.entry(ui, project, &own.table, Some(other), shell);
            }
        }
    }
}
