//! From a dataset to a table: reading it, placing it, and giving its fields their roles.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::survey::{Candidate, Survey, only_candidate};
use crate::data::layer::{Crs, Layer, ShapeKind};
use crate::data::schema::{BehaviorChoice, Choice, LayerId, LayerKind, PLACE, Purpose, Role, Roles, Table};
use crate::engine::inference::{self, Alternative, Doubt, LayerToRead, best_kind};
use crate::store::Source;
use crate::store::formats::{Dataset, Extent, discover};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// What the user or a project says about a layer.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub path: PathBuf,
    pub layer: Option<String>,
    pub crs: Option<String>,
    /// Of a boundary layer, in place of the one that its name suggests.
    pub purpose: Option<Purpose>,
    /// From a project. One whose field is gone is detected again, with a warning.
    pub remembered_roles: BTreeMap<String, String>,
    /// From a project: the roles of the places that are not compared.
    pub not_compared: Vec<String>,
    /// From a project or the command line: the behaviors that a person chose, by the names of their fields.
    pub behaviors: BTreeMap<String, BehaviorChoice>,
    /// From the command line.
    pub roles: Vec<(String, String)>,
}

/// A whole layer. It has its roles once `interpret` has seen it.
#[derive(Clone)]
pub struct Input {
    pub source: Source,
    pub table: Table,
    /// The coordinate system that the user named, in place of the file's.
    pub crs: Option<String>,
    /// The purpose that the user gave a boundary layer.
    pub purpose: Option<Purpose>,
    /// The roles that a person or a project has chosen, which no evidence changes.
    chosen: Vec<Choice>,
    /// The behaviors that a person has chosen, by the names of their fields.
    pub behaviors: BTreeMap<String, BehaviorChoice>,
    /// Why any of those could not be followed.
    pub refused_behaviors: Vec<String>,
    /// The places that a project does not compare.
    apart: Vec<Role>,
    pub doubts: Vec<Doubt>,
    /// Why fields that have a role are not compared.
    pub notes: Vec<String>,
    pub alternatives: Vec<Alternative>,
    /// The coordinate system and warnings as they were read.
    as_read: (Option<Crs>, Vec<String>),
}

/// The dataset at a path that has this name, or the only one there is.
pub fn named_dataset(datasets: &[Dataset], name: Option<&str>) -> Result<Option<Dataset>> {
    let names = || list(datasets.iter().map(|dataset| &dataset.name));
    let Some(name) = name else { return Ok(datasets.first().filter(|_| datasets.len() == 1).cloned()) };
    let matching: Vec<&Dataset> =
        datasets.iter().filter(|dataset| dataset.name.eq_ignore_ascii_case(name)).collect();
    match matching[..] {
        [only] => Ok(Some(only.clone())),
        [] => bail!("it has no layer named {name}; it has {}", names()),
        _ => bail!("it has several layers named {name}; give the path of the one you mean"),
    }
}

/// Gives the layers their roles, each with the others as its witnesses.
pub fn interpret(inputs: &mut [Input]) {
    for input in inputs.iter_mut().filter(|input| input.table.id == LayerId::Ali) {
        input.table.layer = inference::without_subscribers(&input.table.layer, &input.chosen);
    }
    let subjects: Vec<LayerToRead> = inputs.iter().map(Input::subject).collect();
    let readings = inference::read_together(&subjects);
    for (input, mut reading) in inputs.iter_mut().zip(readings) {
        for &place in &input.apart {
            reading.roles.set_apart(place);
        }
        input.table = Table::new(input.table.id, std::mem::take(&mut input.table.layer), reading.roles);
        input.table.purpose = input.purpose.unwrap_or(input.table.purpose);
        input.doubts = reading.doubts;
        input.notes = reading.notes;
        input.alternatives = reading.alternatives;
        if input.table.id == LayerId::Ali {
            input.reword_doubts();
        }
    }
    inputs.par_iter_mut().for_each(Input::infer_behaviors);
}

impl Input {
    /// Works out what edits do to each field, once the layer has its roles.
    fn infer_behaviors(&mut self) {
        let inferred = inference::behaviors::infer(&self.table, &self.behaviors);
        self.table.behaviors = inferred.behaviors.into();
        self.table.related = super::related::read(&self.source.dataset, &self.table).into();
        self.doubts.extend(inferred.refusals.iter().map(|text| Doubt { slot: None, text: text.clone() }));
        self.refused_behaviors = inferred.refusals;
    }

    /// Words the doubts again from the fields that are shown, since inference saw the withheld ones too.
    fn reword_doubts(&mut self) {
        self.alternatives.clear();
        self.notes.clear();
        let roles = self.table.roles.clone();
        self.doubts.retain(|doubt| doubt.slot.is_some_and(|slot| roles.assigned(slot).is_some()));
        for doubt in &mut self.doubts {
            if let Some((slot, field)) = doubt.slot.and_then(|slot| Some((slot, roles.assigned(slot)?))) {
                doubt.text = format!(
                    "{} was taken as the {}, which is not certain",
                    self.table.field_name(field),
                    slot.title().to_lowercase()
                );
            }
        }
    }

    fn subject(&self) -> LayerToRead<'_> {
        LayerToRead { kind: self.table.kind(), layer: &self.table.layer, chosen: &self.chosen }
    }

    /// The layer with the roles that its own evidence gives it.
    pub fn interpreted_alone(mut self) -> Self {
        interpret(std::slice::from_mut(&mut self));
        self
    }

    pub fn chosen(&self) -> &[Choice] {
        &self.chosen
    }

    /// Makes a choice that the next `interpret` will keep. Choosing a place's field has it compared.
    pub fn choose(&mut self, choice: Choice) {
        self.chosen.retain(|earlier| earlier.slot != choice.slot);
        self.chosen.push(choice);
        self.apart.retain(|&place| place != choice.slot.role);
        self.table.roles.choose(choice);
    }

    /// As `choose`. A field chosen as the whole name, or as its core, is no longer the other.
    pub fn choose_instead(&mut self, choice: Choice) {
        let other = match choice.slot.role {
            Role::Name => Some(Role::Street),
            Role::Street if !self.table.id.is_telephone() => Some(Role::Name),
            _ => None,
        };
        if let Some(other) = other.filter(|_| choice.field.is_some()) {
            self.choose(Choice::new(other, None));
        }
        self.choose(choice);
    }

    /// Leaves every role to the evidence again.
    pub fn forget_choices(&mut self) {
        self.chosen.clear();
        self.behaviors.clear();
        self.apart.clear();
    }

    /// Keeps the present roles whatever other layers are opened, as a saved project does.
    pub fn keep_roles(&mut self) {
        let roles = &self.table.roles;
        self.chosen = crate::data::schema::Slot::all(self.table.kind())
            .map(|slot| Choice::new(slot, roles.assigned(slot)))
            .collect();
        self.apart = roles.apart().iter().copied().collect();
    }

    /// Opens the layer that a request names, or the only one at its path that suits it.
    pub fn open(id: LayerId, request: &Request, progress: &Progress) -> Result<Self> {
        let found = discover(&request.path, progress)?;
        let mut input = match named_dataset(&found.datasets, request.layer.as_deref())
            .in_file(&request.path)?
        {
            Some(dataset) => Self::read(id, dataset, progress)?,
            None => {
                let survey = Survey::of_datasets(found.datasets, found.unreadable, progress)?;
                Self::of_candidate(id, only_candidate(&survey, id.kind()).in_file(&request.path)?, progress)?
            }
        };
        input.follow(request, progress).in_file(&request.path)?;
        Ok(input)
    }

    fn follow(&mut self, request: &Request, progress: &Progress) -> Result<()> {
        let named = |input: &Self, role: &str, field: &str| {
            Choice::named(input.table.kind(), &input.table.layer, role, field)
        };
        for (role, field) in &request.remembered_roles {
            match named(self, role, field) {
                Ok(choice) => self.choose(choice),
                Err(_) => self.as_read.1.push(format!(
                    "the project's field {field} for the role {role} is gone, so the role was detected again"
                )),
            }
        }
        self.apart = PLACE
            .into_iter()
            .filter(|place| request.not_compared.iter().any(|code| code == place.code()))
            .collect();
        let given: Vec<Choice> =
            request.roles.iter().map(|(role, field)| named(self, role, field)).collect::<Result<_>>()?;
        for &choice in &given {
            self.choose_instead(choice);
        }
        // A whole name and its core may both be given.
        for choice in given {
            self.choose(choice);
        }
        self.behaviors.clone_from(&request.behaviors);
        self.crs.clone_from(&request.crs);
        self.purpose = request.purpose;
        self.prepare(progress)
    }

    pub fn of_candidate(id: LayerId, candidate: &Candidate, progress: &Progress) -> Result<Self> {
        let Candidate { source, sample } = candidate;
        if !source.dataset.store.reads_samples() && source.is_unchanged() {
            return Ok(Self::of_layer(id, source.clone(), sample.clone()));
        }
        let mut input = Self::read(id, source.dataset.clone(), progress)?;
        input.source.notices.extend(source.notices.iter().cloned());
        Ok(input)
    }

    pub fn read(id: LayerId, dataset: Dataset, progress: &Progress) -> Result<Self> {
        progress.begin(format!("Reading {}", dataset.name), 0);
        let (source, layer) = Source::read(dataset, Extent::Whole, progress)?;
        log::info!("read {} rows of {}", layer.rows, source.dataset.origin().display());
        Ok(Self::of_layer(id, source, layer))
    }

    /// Reads a layer for the part that it seems to play, if any.
    pub fn read_as_what_it_seems(dataset: Dataset, progress: &Progress) -> Result<(Self, Option<LayerKind>)> {
        let (source, layer) = Source::read(dataset, Extent::Whole, progress)?;
        let kind = best_kind(&layer);
        let read_as = kind.unwrap_or_else(|| {
            if inference::may_list_subscribers(&layer) { LayerKind::Ali } else { LayerKind::Points }
        });
        let mut input = Self::of_layer(read_as.into(), source, layer);
        input.prepare(progress)?;
        Ok((input.interpreted_alone(), kind))
    }

    fn of_layer(id: LayerId, source: Source, layer: Layer) -> Self {
        Self {
            source,
            crs: None,
            purpose: None,
            chosen: Vec::new(),
            behaviors: BTreeMap::new(),
            refused_behaviors: Vec::new(),
            apart: Vec::new(),
            doubts: Vec::new(),
            notes: Vec::new(),
            alternatives: Vec::new(),
            as_read: (layer.crs.clone(), layer.warnings.clone()),
            table: Table::new(id, layer, Roles::default()),
        }
    }

    /// Works out the positions, after the roles or the coordinate system have been set.
    pub fn prepare(&mut self, progress: &Progress) -> Result<()> {
        let is_table =
            self.table.layer.shapes.kind == ShapeKind::None || self.table.layer.coordinate_fields.is_some();
        let axes = if is_table && self.table.id == LayerId::Points {
            inference::coordinates(&self.subject())
        } else {
            None
        };
        let layer = &mut self.table.layer;
        (layer.crs, layer.warnings) = self.as_read.clone();
        if let Some(crs) = &self.crs {
            layer.crs = Some(Crs::parse(crs)?);
        }
        if let Some(axes) = axes {
            layer.take_points_from(axes);
        }
        layer.place(progress)
    }

    /// The layer read again with the same roles, if its file has changed.
    pub fn refreshed(self, progress: &Progress) -> Result<Self> {
        if self.source.is_unchanged() {
            return Ok(self);
        }
        let mut input = Self::read(self.table.id, self.source.dataset.clone(), progress)?;
        input.source.is_chosen_for_saving = self.source.is_chosen_for_saving;
        input.follow(&self.request(), progress)?;
        let input = Self { doubts: self.doubts, notes: self.notes, ..input.interpreted_alone() };
        match input.obstacle() {
            Some(obstacle) => Err(Error::new(obstacle.cause)).in_file(input.origin()),
            None => Ok(input),
        }
    }

    pub(super) fn with_table(&self, table: Table) -> Self {
        Self { table, ..self.clone() }
    }

    pub fn origin(&self) -> &Path {
        self.source.dataset.origin()
    }

    /// What keeps the layer from being checked, if anything does.
    pub fn obstacle(&self) -> Option<Obstacle> {
        let layer = &self.table.layer;
        let kind = self.table.kind();
        let found = layer.shapes.kind;
        let wanted = match kind {
            LayerKind::Points if found == ShapeKind::None => found,
            LayerKind::Points => ShapeKind::Point,
            LayerKind::Roads => ShapeKind::Line,
            LayerKind::Boundary => ShapeKind::Polygon,
            LayerKind::Msag | LayerKind::Ali | LayerKind::Other => found,
        };
        let title = kind.in_sentence();
        let missing = self.table.missing();
        let mut option = None;
        let cause = if found == ShapeKind::None && layer.rows == 0 && layer.fields.is_empty() {
            "it is empty: it has no rows and no fields".into()
        } else if found == ShapeKind::None && found != wanted {
            format!("it has no shapes, so it cannot be the {title}")
        } else if found != wanted {
            format!(
                "it holds {}s, but the {title} must be {}s; are the layers swapped?",
                found.name(),
                wanted.name()
            )
        } else if let Some(first) = missing.first() {
            option = Some(format!("--field {}.{}=FIELD", self.table.id.code(), first.code()));
            let roles = list(missing.iter().map(|slot| slot.code()));
            format!("no field was recognised as {roles}; {}", self.fields_in_words())
        } else if found != ShapeKind::None && layer.crs.is_none() && !kind.is_telephone() {
            option = Some(format!("--{}-crs EPSG:CODE", kind.code()));
            layer.warnings.join("; ")
        } else {
            return None;
        };
        Some(Obstacle { cause, option })
    }

    fn fields_in_words(&self) -> String {
        match &self.table.layer.fields[..] {
            [] => "it has no fields".into(),
            [first, ..] if self.table.id == LayerId::Ali && first.name == "Column 1" => {
                "its fields are unnamed".into()
            }
            fields => format!("its fields are {}", list(fields.iter().map(|field| &field.name))),
        }
    }
}

/// Why a layer cannot be checked.
pub struct Obstacle {
    pub cause: String,
    /// The option that would mend it on the command line.
    pub option: Option<String>,
}
