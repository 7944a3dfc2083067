//! The dialog of an annexation: which polygons take the drawn area, and what the points and sides in it get.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, buttons, list_area};
use crate::app::theme::tokens;
use crate::app::widgets::{problem, quiet, section, strong, text_field};
use crate::app::worker::Worked;
use crate::data::address::tidy;
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::schema::{Behavior, Feature, LayerId, Purpose};
use crate::engine::edit::Edits;
use crate::engine::index::Model;
use crate::engine::record::Finished;
use crate::engine::tools::zones::{self, Annexation, Annexed, FieldValue, ZoneLayer};
use crate::support::wording::{count, list};

/// One layer's polygons near the area, and the one that takes it.
struct Taker {
    zones: ZoneLayer,
    candidates: Vec<Feature>,
    chosen: Option<Feature>,
}

pub struct Annex {
    outline: Vec<LonLat>,
    takers: Vec<Taker>,
    values: Vec<FieldValue>,
    /// The values that the takers proposed, by which those that the user typed are told apart.
    proposed: Vec<FieldValue>,
    result: Worked<Annexation, (Finished, Annexed)>,
}

impl Annex {
    /// Starts with the `selected` polygon as a taker, or else the nearest municipality.
    pub fn new(model: &Model, outline: Vec<LonLat>, selected: Option<Feature>) -> Self {
        const NEAR_M: f64 = 1000.0;
        let area = Bounds::of(outline.iter().copied());
        let (ground, mut takers) = (Ground::at(area.centre()[1]), Vec::new());
        for zones in ZoneLayer::all(model) {
            let Some(boundary) = model.boundary(zones.layer) else { continue };
            let near = area.grown_m(&ground, NEAR_M);
            let apart_m = |polygon: &Feature| {
                let spots = boundary
                    .region(polygon.row())
                    .edges_in(&near)
                    .map(|edge| ground.nearest_on(edge, area.centre()));
                spots.map(|spot| ground.distance_m(spot, area.centre())).fold(f64::INFINITY, f64::min)
            };
            let polygons = boundary.rows_in(&near).map(|row| Feature::new(zones.layer, row)).chain(selected);
            let mut candidates = Vec::from_iter(std::collections::BTreeSet::from_iter(
                polygons.filter(|&own| ZoneLayer::of(model, own) == zones),
            ));
            candidates.sort_by(|a, b| apart_m(a).total_cmp(&apart_m(b)));
            let nearest_town =
                candidates.first().copied().filter(|_| boundary.purpose == Purpose::Municipality);
            takers.push(Taker {
                zones,
                chosen: selected.filter(|own| candidates.contains(own)).or(nearest_town),
                candidates,
            });
        }
        Self { outline, takers, values: Vec::new(), proposed: Vec::new(), result: Worked::default() }
    }

    fn chosen(&self) -> Vec<Feature> {
        self.takers.iter().filter_map(|taker| taker.chosen).collect()
    }

    /// Puts the takers' values into the boxes, except those that the user has typed in.
    fn propose_values(&mut self, model: &Model) {
        let proposed = zones::values_to_annex(model, &self.chosen());
        for (place, new) in proposed.iter().enumerate() {
            match self.values.get_mut(place) {
                Some(own) if self.proposed.get(place) == Some(own) => own.clone_from(new),
                Some(_) => {}
                None => self.values.push(new.clone()),
            }
        }
        self.proposed = proposed;
    }

    fn takers_ui(&mut self, ui: &mut Ui, model: &Model) {
        let name = |polygon: Option<Feature>| {
            polygon.map_or("No change".into(), |own| {
                format!("{}, row {}", model.label(own), model.row_number(own))
            })
        };
        egui::Grid::new("takers").show(ui, |ui| {
            for Taker { zones, candidates, chosen } in &mut self.takers {
                ui.label(zones.title(model));
                let list = egui::ComboBox::from_id_salt((zones.layer, zones.service))
                    .width(260.0)
                    .selected_text(name(*chosen))
                    .show_ui(ui, |ui| {
                        for polygon in [None].into_iter().chain(candidates.iter().copied().map(Some)) {
                            ui.selectable_value(chosen, polygon, name(polygon));
                        }
                    });
                list.response.accessible_name(zones.title(model));
                ui.end_row();
            }
        });
    }

    fn values_ui(&mut self, ui: &mut Ui, model: &Model, layer: LayerId) {
        let table = &model.tables[layer];
        section(
            ui,
            if layer == LayerId::Points {
                "The points inside get"
            } else {
                "The sides of centerlines inside get"
            },
        );
        let twin_of = |field: usize| match *table.behaviors.of(field) {
            Behavior::Sided { twin, .. } | Behavior::ByParity { twin, .. } => Some(twin),
            _ => None,
        };
        egui::Grid::new(("values", layer)).show(ui, |ui| {
            for own in self.values.iter_mut().filter(|own| own.layer == layer) {
                let name = Vec::from_iter(
                    [Some(own.field), twin_of(own.field)]
                        .into_iter()
                        .flatten()
                        .map(|field| table.field_name(field)),
                )
                .join(", ");
                ui.label(&name);
                ui.allocate_ui(egui::vec2(140.0, 22.0), |ui| {
                    text_field(ui, &mut own.value, &name, "No change", 128.0)
                });
                ui.end_row();
            }
        });
        let other_fields = |ui: &mut Ui| {
            egui::ScrollArea::vertical().max_height(260.0).show(ui, |ui| {
                for field in 0..table.layer.fields.len() {
                    let is_listed = self.values.iter().any(|own| {
                        own.layer == layer && (own.field == field || twin_of(field) == Some(own.field))
                    });
                    if !is_listed && ui.button(table.field_name(field)).clicked() {
                        self.values.push(FieldValue { layer, field, value: String::new() });
                    }
                }
            });
        };
        ui.horizontal(|ui| ui.menu_button("Add another field", other_fields));
    }
}

impl Dialog for Annex {
    fn title(&self) -> String {
        "Annex the area".into()
    }

    fn width(&self) -> f32 {
        700.0
    }

    fn is_working(&self) -> bool {
        self.result.is_working()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(|project| project.model()) else { return Flow::Close };
        let before = self.chosen();
        if self.values.is_empty() {
            self.propose_values(model);
        }
        list_area(ui, 270.0).min_scrolled_height(0.0).show(ui, |ui| {
            if !self.takers.is_empty() {
                section(ui, "The area goes to");
                self.takers_ui(ui, model);
            }
            ui.columns(2, |columns| {
                for (ui, layer) in columns
                    .iter_mut()
                    .zip([LayerId::Points, LayerId::Roads])
                    .filter(|(_, layer)| model.tables.has(*layer))
                {
                    self.values_ui(ui, model, layer);
                }
            });
        });
        if before != self.chosen() {
            self.propose_values(model);
        }
        let annexation =
            Annexation { outline: self.outline.clone(), takers: self.chosen(), values: self.values.clone() };
        let does_something =
            !annexation.takers.is_empty() || self.values.iter().any(|own| !own.value.trim().is_empty());
        let takers = list(annexation.takers.iter().map(|&taker| model.label(taker)));
        let result = self.result.of(ui.ctx(), does_something.then_some(annexation), |annexation| {
            let (model, annexation) = (model.clone(), annexation.clone());
            move |_| {
                let mut edits = Edits::new(&model);
                let annexed = zones::annex(&mut edits, &annexation)?;
                Ok((edits.finish(), annexed))
            }
        });
        let inside = |annexed: &Annexed| {
            format!("{} and {}", count(annexed.points, "point"), count(annexed.sides, "side"))
        };
        ui.separator();
        ui.vertical(|ui| {
            ui.set_min_height(48.0);
            match result {
                Some(Ok((finished, annexed))) => {
                    ui.label(strong(format!(
                        "It takes in {}, with {} of centerlines.",
                        inside(annexed),
                        count(annexed.splits, "split")
                    )));
                    ui.colored_label(tokens(ui).warning, tidy(finished.side_effects.doubts_in_words(model)));
                }
                Some(Err(error)) => problem(ui, error),
                None => drop(quiet(
                    ui,
                    if does_something {
                        "Working it out…"
                    } else {
                        "Choose the polygon that takes the area, or type the new values."
                    },
                )),
            }
        });
        match buttons(ui, matches!(result, Some(Ok(_))), &["Annex", "Cancel"]) {
            Some(0) if let Some((finished, annexed)) = self.result.take() => {
                let to = if takers.is_empty() { String::new() } else { format!(" to {takers}") };
                context.perform_finished(format!("Annex {}{to}", inside(&annexed)), finished);
                Flow::Close
            }
            Some(_) => Flow::Close,
            None => Flow::Stay,
        }
    }
}
