//! The setup dialog, where the user confirms which dataset serves as each layer, its coordinate system, and the role of
//! each field.

use std::collections::BTreeSet;
use std::sync::Arc;

use egui::{ComboBox, RichText, Ui};
use strum::IntoEnumIterator;

use super::appraisal::Appraisal;
use super::{Dialog, DialogContext, Flow, Open, buttons, list_area};
use crate::app::Answer;
use crate::app::opening::{Arrival, Opened};
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{problem, quiet, strong, text_field};
use crate::app::worker::LatestJob as Worker;
use crate::data::layer::{Crs, Layer, ShapeKind};
use crate::data::schema::{Choice, LayerId, LayerKind, Purpose, Role, Slot};
use crate::engine::index::Settings;
use crate::project::{Input, OtherLayer, interpret};
use crate::support::error::{Context, Result};
use crate::support::progress::Progress;
use crate::support::wording::{count, list};

/// The height of the dialog's content other than its lists.
const AROUND_LISTS: f32 = 300.0;

pub struct Setup {
    opened: Opened,
    settings: Arc<Settings>,
    appraisal: Appraisal,
    /// The job that infers the roles again after a choice.
    rereading: Worker<Result<(Vec<Input>, Appraisal)>>,
    /// Whether a choice has been made since the last rereading began.
    needs_rereading: bool,
    /// The layers whose roles the user has changed in this dialog.
    changed: BTreeSet<LayerId>,
    /// The layers whose longitudes and latitudes must be computed again.
    unplaced: BTreeSet<LayerId>,
    failure: Option<String>,
    /// The layer whose tab is selected.
    id: LayerId,
    all_roles: bool,
    shows_behaviors: bool,
}

/// Returns up to three values of a field, as examples.
fn examples(layer: &Layer, field: usize) -> String {
    if layer.is_withheld(field) {
        return "withheld".into();
    }
    Some(layer.columns[field].filled().take(3).collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "empty".into())
        .replace(char::is_control, " ")
}

fn has_question(input: &Input) -> bool {
    input.obstacle().is_some() || !input.doubts.is_empty()
}

impl Setup {
    /// Creates the dialog for layers whose roles have been inferred. Call it on a worker thread, since it tries the
    /// roles on a sample.
    pub fn new(opened: Opened, settings: Arc<Settings>, progress: &Progress) -> Result<Self> {
        let first = opened.inputs.iter().find(|input| has_question(input)).or(opened.inputs.first());
        Ok(Self {
            id: first.map_or(LayerId::Points, |input| input.table.id),
            appraisal: Appraisal::of(&opened.inputs, &settings, progress)?,
            opened,
            settings,
            rereading: Worker::default(),
            needs_rereading: false,
            changed: BTreeSet::new(),
            unplaced: BTreeSet::new(),
            failure: None,
            all_roles: false,
            shows_behaviors: false,
        })
    }

    /// Changes one layer's choices, and schedules a rereading.
    fn change(&mut self, id: LayerId, change: impl FnOnce(&mut Input)) {
        if let Some(input) = self.opened.inputs.iter_mut().find(|input| input.table.id == id) {
            change(input);
            self.changed.insert(id);
            self.needs_rereading = true;
            // In a table without geometry, the coordinate fields are roles too, so the positions may change.
            if input.table.layer.coordinate_fields.is_some()
                || input.table.layer.shapes.kind == ShapeKind::None
            {
                self.unplaced.insert(id);
            }
        }
    }

    /// Starts a rereading if choices have been made since the last one, and collects a finished rereading.
    fn keep_current(&mut self, ctx: &egui::Context) {
        if std::mem::take(&mut self.needs_rereading) {
            let (inputs, unplaced, settings) =
                (self.opened.inputs.clone(), self.unplaced.clone(), self.settings.clone());
            self.rereading.start(ctx, move |progress| {
                let inputs = read_again(inputs, &unplaced, progress)?;
                let appraisal = Appraisal::of(&inputs, &settings, progress)?;
                Ok((inputs, appraisal))
            });
        }
        match self.rereading.finished().map(Result::flatten) {
            Some(Ok((inputs, appraisal))) => {
                self.opened.inputs = inputs;
                self.appraisal = appraisal;
                self.unplaced.clear();
                self.failure = None;
            }
            Some(Err(error)) => self.failure = Some(error.to_string()),
            None => {}
        }
    }

    /// Returns the index of the selected tab's layer among the inputs, if it has one.
    fn place(&self) -> Option<usize> {
        self.opened.inputs.iter().position(|input| input.table.id == self.id)
    }

    /// Shows the drop-down list of datasets for the selected tab. Returns the index of the one that was just chosen.
    fn choose_layer(&mut self, ui: &mut Ui) -> Option<usize> {
        let (place, mut chosen) = (self.place(), None);
        let name = |dataset: &crate::store::formats::Dataset| {
            format!("{} ({})", dataset.name, dataset.origin().file_name().unwrap_or_default().display())
        };
        let current = match place.map(|place| &self.opened.inputs[place]) {
            Some(input) if input.is_joined() => input.table.layer.name.clone(),
            Some(input) => name(&input.source.dataset),
            None => "None".into(),
        };
        let choices = ComboBox::from_id_salt("layer").width(300.0).truncate().selected_text(current).show_ui(
            ui,
            |ui| {
                if ui.selectable_label(place.is_none(), "None").clicked() {
                    self.opened.inputs.retain(|input| input.table.id != self.id);
                    self.needs_rereading = true;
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
        let input = &self.opened.inputs[place];
        let (table, missing) = (&input.table, input.table.missing());
        let is_listed = |slot: &Slot| {
            self.all_roles
                || table.roles.assigned(*slot).is_some()
                || missing.contains(slot)
                || input
                    .chosen()
                    .iter()
                    .any(|choice| choice.slot == *slot && self.changed.contains(&table.id))
                || matches!(slot.role, Role::Number | Role::Street)
        };
        let mut slots: Vec<Slot> = Slot::all(table.kind()).filter(is_listed).collect();
        slots.sort_by_key(|slot| (if slot.role == Role::To { Role::From } else { slot.role }, slot.side));
        let mut chosen = None;
        list_area(ui, AROUND_LISTS + 85.0).id_salt("roles").show(ui, |ui| {
            egui::Grid::new(("roles", table.id)).num_columns(3).min_col_width(130.0).show(ui, |ui| {
                for slot in slots {
                    let colour = if missing.contains(&slot) {
                        tokens(ui).error
                    } else if input.doubts.iter().any(|doubt| doubt.slot == Some(slot)) {
                        tokens(ui).warning
                    } else {
                        tokens(ui).text
                    };
                    ui.label(RichText::new(slot.title()).color(colour));
                    let mut field = table.roles.assigned(slot);
                    let current = field.map_or("None", |field| table.field_name(field));
                    let choices = ComboBox::from_id_salt(slot)
                        .width(170.0)
                        .truncate()
                        .selected_text(current)
                        .show_ui(ui, |ui| {
                            ui.selectable_value(&mut field, None, "None");
                            for other in 0..table.layer.fields.len() {
                                ui.selectable_value(&mut field, Some(other), table.field_name(other));
                            }
                        });
                    choices.response.accessible_name(slot.title());
                    if field != table.roles.assigned(slot) {
                        chosen = Some(Choice { slot, field });
                    }
                    let examples = field.map_or(String::new(), |field| examples(&table.layer, field));
                    ui.add(egui::Label::new(RichText::new(examples).weak()).truncate());
                    ui.end_row();
                }
            });
        });
        let has_choices = !input.chosen().is_empty();
        ui.horizontal(|ui| {
            ui.checkbox(&mut self.all_roles, "Show unmapped attributes");
            if has_choices
                && ui
                    .button("Forget the choices")
                    .on_hover_text("Let Fishbone map every field of this layer")
                    .clicked()
            {
                self.change(self.id, Input::forget_choices);
            }
        });
        if let Some(choice) = chosen {
            self.change(self.id, |input| input.choose_instead(choice));
        }
    }

    fn layer(&mut self, ui: &mut Ui, place: usize) {
        let input = &mut self.opened.inputs[place];
        if input.table.layer.shapes.kind != ShapeKind::None && !input.table.id.is_telephone() {
            ui.horizontal(|ui| {
                ui.label("Coordinate system");
                let mut text = input.crs.clone().unwrap_or_default();
                let hint: &str = match &input.table.layer.crs {
                    Some(crs) if input.crs.is_none() => &crs.name,
                    _ => "For example EPSG:2249",
                };
                let field = text_field(ui, &mut text, "Coordinate system", hint, 300.0)
                    .on_hover_text("Leave it blank to use the file's own, or type an EPSG code");
                if field.changed() {
                    input.crs = Some(text).filter(|text| !text.trim().is_empty());
                    self.unplaced.insert(self.id);
                    self.rereading.cancel();
                    self.needs_rereading = input.crs.as_deref().is_none_or(|crs| Crs::parse(crs).is_ok());
                }
            });
        }
        if input.table.kind() == LayerKind::Boundary {
            let before = input.table.purpose;
            ui.horizontal(|ui| {
                ui.label("It holds");
                let choices =
                    ComboBox::from_id_salt("purpose").selected_text(before.title()).show_ui(ui, |ui| {
                        for purpose in Purpose::iter() {
                            ui.selectable_value(&mut input.table.purpose, purpose, purpose.title());
                        }
                    });
                choices.response.accessible_name("Purpose");
            });
            if input.table.purpose != before {
                (input.purpose, self.needs_rereading) = (Some(input.table.purpose), true);
            }
        }
        match (input.crs.as_deref().map(Crs::parse), input.obstacle()) {
            (Some(Err(error)), _) => problem(ui, error),
            (_, Some(obstacle)) => problem(ui, obstacle.cause),
            _ => {}
        }
        ui.horizontal(|ui| {
            ui.selectable_value(&mut self.shows_behaviors, false, "Roles")
                .on_hover_text("What each field means to the checks");
            ui.selectable_value(&mut self.shows_behaviors, true, "Behaviors")
                .on_hover_text("What edits do to each field");
        });
        if self.shows_behaviors { self.behaviors(ui, place) } else { self.roles(ui, place) }
    }

    fn behaviors(&mut self, ui: &mut Ui, place: usize) {
        let area = list_area(ui, AROUND_LISTS + 60.0).id_salt("behaviors");
        if let Some(change) = area.show(ui, |ui| super::behaviors::ui(ui, &self.opened.inputs[place])).inner {
            self.change(self.id, |input| change.make(input));
        }
    }

    /// Shows the layer tabs and the selected layer's settings. Returns what the user has asked to open, if anything.
    fn layers(&mut self, ui: &mut Ui) -> Option<OpenRequest> {
        ui.horizontal_wrapped(|ui| {
            let inputs = &self.opened.inputs;
            let boundaries =
                inputs.iter().map(|input| input.table.id).filter(|id| id.kind() == LayerKind::Boundary);
            for id in LayerId::all()
                .take(LayerKind::Boundary as usize)
                .chain(boundaries)
                .chain([Opened::free_boundary(inputs.iter())])
            {
                let title = match inputs.iter().find(|input| input.table.id == id) {
                    Some(input) => {
                        format!("{} {}", input.table.title(), if has_question(input) { "⚠" } else { "✓" })
                    }
                    None if id.kind() == LayerKind::Boundary => "+ Boundary".into(),
                    None => id.kind().title().into(),
                };
                ui.selectable_value(&mut self.id, id, strong(title));
            }
        });
        ui.separator();
        let mut request = None;
        ui.horizontal(|ui| {
            request = self.choose_layer(ui).map(OpenRequest::Candidate);
            if ui.button("Add files…").clicked() {
                request = Some(OpenRequest::MoreFiles);
            }
            if let Some(place) = self.place() {
                quiet(ui, count(self.opened.inputs[place].table.layer.rows, "row"));
            }
        });
        match self.place() {
            Some(place) => self.layer(ui, place),
            None => drop(quiet(
                ui,
                "No layer is chosen for this. Choose a feature class or table above, or add files.",
            )),
        }
        request
    }

    fn work(&self, candidate: Option<usize>) -> Answer {
        Answer::SetUp(Box::new(SetupWork {
            opened: self.opened.clone(),
            settings: self.settings.clone(),
            changed: self.changed.clone(),
            unplaced: self.unplaced.clone(),
            id: self.id,
            is_current: !self.is_working() && self.unplaced.is_empty(),
            candidate,
        }))
    }
}

/// The work that remains for a worker thread when the dialog closes.
pub struct SetupWork {
    opened: Opened,
    settings: Arc<Settings>,
    changed: BTreeSet<LayerId>,
    unplaced: BTreeSet<LayerId>,
    id: LayerId,
    is_current: bool,
    /// The index of a dataset in the survey, to be read as the layer `id`. `None` means that the user confirmed the
    /// layers.
    candidate: Option<usize>,
}

impl SetupWork {
    /// Returns the layers whose roles the user has changed and confirmed.
    pub fn confirmed_inputs(&self) -> impl Iterator<Item = &Input> {
        self.opened
            .inputs
            .iter()
            .filter(|input| self.candidate.is_none() && self.changed.contains(&input.table.id))
    }

    /// Finishes reading the layers. Returns them ready to be checked, or else the dialog to show again.
    pub fn run(self, progress: &Progress) -> Result<Arrival> {
        let Self { mut opened, settings, changed, unplaced, id, is_current, candidate } = self;
        if let Some(candidate) = candidate {
            let setup = Setup::new(with_layer(opened, id, candidate, progress)?, settings, progress)?;
            return Ok(Arrival::Shown(Box::new(Setup { id, changed, ..setup })));
        }
        let mut failure = None;
        if !is_current {
            match read_again(opened.inputs.clone(), &unplaced, progress) {
                Ok(inputs) => opened.inputs = inputs,
                Err(error) => failure = Some(error.to_string()),
            }
        }
        if failure.is_none() && opened.inputs.iter().all(|input| input.obstacle().is_none()) {
            return Ok(Arrival::Ready(Box::new(opened)));
        }
        Ok(Arrival::Shown(Box::new(Setup { failure, unplaced, ..Setup::new(opened, settings, progress)? })))
    }
}

enum OpenRequest {
    /// The index of a dataset in the survey, to be read as the selected tab's layer.
    Candidate(usize),
    MoreFiles,
}

impl Dialog for Setup {
    fn page_of_the_manual(&self) -> Option<&'static str> {
        Some("fields.md")
    }

    fn title(&self) -> String {
        "Field mapping".into()
    }

    fn width(&self) -> f32 {
        1120.0
    }

    fn is_working(&self) -> bool {
        self.needs_rereading || self.rereading.is_running()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        self.keep_current(ui.ctx());
        for question in &self.opened.questions {
            ui.colored_label(tokens(ui).warning, question);
        }
        if let Some(failure) = &self.failure {
            problem(ui, failure);
        }
        let mut request = None;
        let width = ui.available_width() - 3.0 * GAP;
        ui.horizontal_top(|ui| {
            ui.vertical(|ui| {
                ui.set_width(0.45 * width);
                let area = list_area(ui, AROUND_LISTS - 90.0).id_salt("appraisal");
                let taken =
                    area.show(ui, |ui| self.appraisal.ui(ui, &self.opened.inputs, self.is_working())).inner;
                if let Some((id, choices)) = taken {
                    self.change(id, |input| choices.into_iter().for_each(|choice| input.choose(choice)));
                }
            });
            ui.add_space(2.0 * GAP);
            ui.vertical(|ui| {
                ui.set_width(0.55 * width);
                request = self.layers(ui);
            });
        });
        if self.needs_rereading {
            ui.ctx().request_repaint();
        }
        let beneath = Vec::from_iter(
            self.opened.others.iter().filter(|own| !own.repeats(&self.opened.inputs)).map(OtherLayer::name),
        );
        if !beneath.is_empty() {
            ui.add(
                egui::Label::new(
                    RichText::new(format!("Opened too, and not checked: {}.", list(&beneath))).weak(),
                )
                .truncate(),
            );
        }
        let pressed =
            buttons(ui, !(self.opened.inputs.is_empty() && beneath.is_empty()), &["Check", "Cancel"]);
        match (request, pressed) {
            (None, None) => return Flow::Stay,
            (Some(OpenRequest::MoreFiles), _) => {
                context.ask(Open::new(Some(Box::new(self.opened.clone()))));
                return Flow::Stay;
            }
            (Some(OpenRequest::Candidate(number)), _) => context.answers.push(self.work(Some(number))),
            (None, Some(0)) => context.answers.push(self.work(None)),
            (None, Some(_)) => {}
        }
        Flow::Close
    }
}

/// Reads one of the survey's datasets as the layer `id`, and returns it together with the other layers.
fn with_layer(mut opened: Opened, id: LayerId, candidate: usize, progress: &Progress) -> Result<Opened> {
    let mut input = Input::of_candidate(id, &opened.survey.candidates[candidate], progress)?;
    input.prepare(progress).in_file(input.origin())?;
    // A dataset that served as two layers would be saved over itself.
    let mut others = std::mem::take(&mut opened.inputs);
    others.retain(|other| !other.sources().any(|source| source.is_same_reading(&input.source)));
    opened.inputs.push(input);
    opened.join(others);
    interpret(&mut opened.inputs);
    Ok(opened)
}

/// Infers the layers' roles again, after recomputing the positions of those in `unplaced`.
fn read_again(
    mut inputs: Vec<Input>,
    unplaced: &BTreeSet<LayerId>,
    progress: &Progress,
) -> Result<Vec<Input>> {
    for input in inputs.iter_mut().filter(|input| unplaced.contains(&input.table.id)) {
        input.prepare(progress).in_file(input.origin())?;
    }
    interpret(&mut inputs);
    Ok(inputs)
}
