//! Which layer plays which part, in which coordinate system, and which field plays which role.

use egui::{ComboBox, RichText, Ui};

use super::{Dialog, Flow, Open, buttons, list_area};
use crate::app::App;
use crate::app::opening::Opened;
use crate::app::theme::tokens;
use crate::app::widgets::{problem, quiet, small, strong, text_field};
use crate::error::Context;
use crate::layer::{Crs, Layer, ShapeKind};
use crate::progress::Progress;
use crate::review::Input;
use crate::schema::{LayerKind, Role, Slot, other_ranges};
use crate::wording::{count, list};

pub struct Setup {
    opened: Opened,
    kind: LayerKind,
    all_roles: bool,
}

fn examples(layer: &Layer, field: usize) -> String {
    Some(layer.columns[field].filled().take(3).collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "empty".into())
        .replace(char::is_control, " ")
}

fn has_question(input: &Input) -> bool {
    input.obstacle().is_some() || !input.doubts.is_empty()
}

impl Setup {
    pub fn new(opened: Opened) -> Self {
        let first = opened.inputs.iter().find(|input| has_question(input)).or(opened.inputs.first());
        Self { kind: first.map_or(LayerKind::Points, |input| input.table.kind), opened, all_roles: false }
    }

    fn place(&self) -> Option<usize> {
        self.opened.inputs.iter().position(|input| input.table.kind == self.kind)
    }

    /// Returns the candidate that the user has just chosen.
    fn choose_layer(&mut self, ui: &mut Ui) -> Option<usize> {
        let (place, mut chosen) = (self.place(), None);
        let name = |dataset: &crate::formats::Dataset| {
            format!("{} ({})", dataset.name, dataset.origin().file_name().unwrap_or_default().display())
        };
        let current = place.map_or("None".into(), |place| name(&self.opened.inputs[place].source.dataset));
        let choices = ComboBox::from_id_salt("layer").width(330.0).truncate().selected_text(current).show_ui(
            ui,
            |ui| {
                if ui.selectable_label(place.is_none(), "None").clicked() {
                    self.opened.inputs.retain(|input| input.table.kind != self.kind);
                }
                for (number, candidate) in self.opened.survey.candidates.iter().enumerate() {
                    chosen = chosen.or(ui
                        .selectable_label(false, name(&candidate.source.dataset))
                        .clicked()
                        .then_some(number));
                }
            },
        );
        choices.response.accessible_name("Layer");
        chosen
    }

    fn roles(&mut self, ui: &mut Ui, place: usize) {
        let (missing, table) =
            (self.opened.inputs[place].table.missing(), &mut self.opened.inputs[place].table);
        let slots = Slot::all(table.kind).filter(|slot| {
            self.all_roles
                || table.roles.assigned(*slot).is_some()
                || missing.contains(slot)
                || matches!(slot.role, Role::Number | Role::Street)
        });
        let mut slots: Vec<Slot> = slots.collect();
        slots.sort_by_key(|slot| (if slot.role == Role::To { Role::From } else { slot.role }, slot.side));
        list_area(ui, 350.0).show(ui, |ui| {
            egui::Grid::new(("roles", table.kind)).num_columns(3).min_col_width(150.0).show(ui, |ui| {
                for slot in slots {
                    let mut field = table.roles.assigned(slot);
                    ui.label(RichText::new(slot.title()).color(if missing.contains(&slot) {
                        tokens(ui).error
                    } else {
                        tokens(ui).text
                    }));
                    let choices = ComboBox::from_id_salt(slot)
                        .width(190.0)
                        .truncate()
                        .selected_text(field.map_or("None", |field| table.field_name(field)))
                        .show_ui(ui, |ui| {
                            ui.selectable_value(&mut field, None, "None");
                            for other in 0..table.layer.fields.len() {
                                ui.selectable_value(&mut field, Some(other), table.field_name(other));
                            }
                        });
                    choices.response.accessible_name(slot.title());
                    table.roles.assign(slot, field);
                    ui.add(
                        egui::Label::new(
                            RichText::new(field.map_or(String::new(), |field| examples(&table.layer, field)))
                                .weak(),
                        )
                        .truncate(),
                    );
                    ui.end_row();
                }
            });
        });
        ui.horizontal(|ui| {
            ui.checkbox(&mut self.all_roles, "Show unused roles");
            if let Some((others, potential)) =
                (table.kind == LayerKind::Roads).then(|| other_ranges(&table.layer, &table.roles)).flatten()
            {
                let button =
                    ui.button(if potential { "Use the potential ranges" } else { "Use the other ranges" });
                if button
                    .on_hover_text(list(others.iter().map(|&(_, field)| table.field_name(field))))
                    .clicked()
                {
                    others.into_iter().for_each(|(slot, field)| table.roles.assign(slot, Some(field)));
                }
            }
        });
    }

    fn layer(&mut self, ui: &mut Ui, place: usize) {
        let input = &mut self.opened.inputs[place];
        if input.table.layer.shapes.kind != ShapeKind::None && !input.table.kind.is_telephone() {
            ui.horizontal(|ui| {
                ui.label("Coordinate system");
                let mut text = input.crs.clone().unwrap_or_default();
                let own = input
                    .table
                    .layer
                    .crs
                    .as_ref()
                    .filter(|_| input.crs.is_none())
                    .map_or("For example EPSG:2249", |crs| &crs.name);
                text_field(ui, &mut text, "Coordinate system", own, 300.0)
                    .on_hover_text("Leave it blank to use the file's own, or type an EPSG code");
                input.crs = Some(text).filter(|text| !text.trim().is_empty());
            });
        }
        match (input.crs.as_deref().map(Crs::parse), input.obstacle()) {
            (Some(Err(error)), _) => problem(ui, error),
            (_, Some((obstacle, _))) => problem(ui, obstacle),
            _ => {}
        }
        for (_, doubt) in &input.doubts {
            small(ui, format!("{doubt}. Is that right?"), tokens(ui).warning);
        }
        self.roles(ui, place);
    }
}

impl Dialog for Setup {
    fn title(&self) -> String {
        "Layers and fields".into()
    }

    fn width(&self) -> f32 {
        660.0
    }

    fn ui(&mut self, ui: &mut Ui, app: &mut App) -> Flow {
        self.opened
            .questions
            .iter()
            .for_each(|question| drop(ui.colored_label(tokens(ui).warning, question)));
        ui.horizontal(|ui| {
            for kind in LayerKind::ALL {
                let input = self.opened.inputs.iter().find(|input| input.table.kind == kind);
                let text = format!(
                    "{}{}",
                    kind.title(),
                    input.map_or("", |input| if has_question(input) { " ⚠" } else { " ✓" })
                );
                ui.selectable_value(&mut self.kind, kind, strong(text));
            }
        });
        ui.separator();
        let choice = ui.horizontal(|ui| {
            let choice = (self.choose_layer(ui), ui.button("Add files…").clicked());
            quiet(
                ui,
                self.place()
                    .map_or(String::new(), |place| count(self.opened.inputs[place].table.layer.rows, "row")),
            );
            choice
        });
        let (chosen, adding) = choice.inner;
        match self.place() {
            Some(place) => self.layer(ui, place),
            None => drop(quiet(ui, "No layer plays this part. Choose one above, or add files.")),
        }
        let pressed = buttons(ui, !self.opened.inputs.is_empty(), &["Check", "Cancel"]);
        let (opened, kind) = (self.opened.clone(), self.kind);
        match (chosen, pressed) {
            _ if adding => app.show(Open::new(move |app, paths| {
                app.dialogs.clear();
                app.add_paths(opened, paths);
            })),
            (Some(number), _) => app.start(
                move |progress| with_layer(opened, kind, number, progress),
                move |app, opened| app.show(Self { kind, ..Self::new(opened) }),
            ),
            (_, Some(0)) => app.start(
                move |progress| Ok(prepared(opened, progress)),
                |app, (opened, ready)| if ready { app.check(opened) } else { app.show(Self::new(opened)) },
            ),
            _ => {}
        }
        if chosen.or(pressed).is_some() { Flow::Close } else { Flow::Stay }
    }
}

fn with_layer(
    mut opened: Opened,
    kind: LayerKind,
    candidate: usize,
    progress: &Progress,
) -> crate::error::Result<Opened> {
    let mut input = Input::of_candidate(kind, &opened.survey.candidates[candidate], progress)?;
    input.prepare(progress).in_file(input.origin())?;
    // One layer in two parts would be saved over itself.
    let others = std::mem::take(&mut opened.inputs)
        .into_iter()
        .filter(|other| !other.source.is_same_reading(&input.source))
        .collect();
    opened.inputs.push(input);
    opened.join(others);
    Ok(opened)
}

/// Also says whether nothing is left in the way.
fn prepared(mut opened: Opened, progress: &Progress) -> (Opened, bool) {
    let ready =
        opened.inputs.iter_mut().all(|input| input.prepare(progress).is_ok() && input.obstacle().is_none());
    (opened, ready)
}
