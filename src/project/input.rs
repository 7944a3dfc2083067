//! Turns a dataset into a table that can be checked: reads it, projects its coordinates, and assigns roles to its
//! fields.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::parts::{self, Part};
use super::survey::{Candidate, Survey, only_candidate};
use crate::data::layer::{Crs, Layer, ShapeKind};
use crate::data::schema::{
    Appearance, BehaviorChoice, Choice, LayerId, LayerKind, PLACE, Purpose, Role, Roles, Table,
};
use crate::engine::inference::{self, Alternative, Doubt, LayerToRead, best_kind};
use crate::store::Source;
use crate::store::formats::{Dataset, Extent, discover};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// Describes which layer to open and how to read it, as given by the user or a project file.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub path: PathBuf,
    pub layer: Option<String>,
    pub crs: Option<String>,
    /// The purpose of a boundary layer. It overrides the purpose that the layer's name suggests.
    pub purpose: Option<Purpose>,
    /// The field for each role, from a project file. If a field is gone, its role is detected again with a warning.
    pub remembered_roles: BTreeMap<String, String>,
    /// The place roles that are not compared, from a project file.
    pub not_compared: Vec<String>,
    /// The behaviors that the user chose, by field name, from a project file or the command line.
    pub behaviors: BTreeMap<String, BehaviorChoice>,
    /// The pairs of role and field name given on the command line.
    pub roles: Vec<(String, String)>,
    /// Further files, which make one layer or one mosaic with the first.
    pub more: Vec<LayerFile>,
    pub appearance: Appearance,
}

/// A file, with the name of one of its layers if it has several.
#[derive(Clone, Debug, PartialEq)]
pub struct LayerFile {
    pub path: PathBuf,
    pub layer: Option<String>,
}

impl LayerFile {
    pub fn of(dataset: &Dataset) -> Self {
        let is_whole_file = dataset.unpacked.is_none()
            && dataset.path.file_stem().is_some_and(|stem| *stem == *dataset.name)
            && !dataset.store.is_container();
        Self { path: dataset.origin().into(), layer: (!is_whole_file).then(|| dataset.name.clone()) }
    }

    /// Returns the layer that this names, or else the only one at its path that suits `kind`.
    fn dataset(&self, kind: LayerKind, progress: &Progress) -> Result<Dataset> {
        let found = discover(&self.path, progress)?;
        if let Some(dataset) = named_dataset(&found.datasets, self.layer.as_deref()).in_file(&self.path)? {
            return Ok(dataset);
        }
        let survey = Survey::of_datasets(found.datasets, found.unreadable, progress)?;
        Ok(only_candidate(&survey, kind).in_file(&self.path)?.source.dataset.clone())
    }
}

impl From<LayerFile> for Request {
    fn from(LayerFile { path, layer }: LayerFile) -> Self {
        Self { path, layer, ..Self::default() }
    }
}

impl Request {
    pub fn files(&self) -> impl Iterator<Item = LayerFile> {
        std::iter::once(LayerFile { path: self.path.clone(), layer: self.layer.clone() })
            .chain(self.more.iter().cloned())
    }
}

/// A layer that has been read in full. Its fields have no roles until `interpret` has run.
#[derive(Clone)]
pub struct Input {
    /// The layer's file, or the first of them.
    pub source: Source,
    /// The other files of a layer that is joined from several.
    more_sources: Vec<Source>,
    /// Each file's share of a joined layer. It is empty for a layer of one file.
    pub(super) parts: Vec<Part>,
    pub table: Table,
    /// The coordinate system that the user named, in place of the file's.
    pub crs: Option<String>,
    /// The purpose that the user gave a boundary layer.
    pub purpose: Option<Purpose>,
    /// The roles that the user or a project file chose. Inference never overrides them.
    chosen: Vec<Choice>,
    /// The behaviors that a person has chosen, by the names of their fields.
    pub behaviors: BTreeMap<String, BehaviorChoice>,
    /// The reason for each chosen behavior that could not be applied.
    pub refused_behaviors: Vec<String>,
    /// The place roles that the project does not compare between layers.
    not_compared: Vec<Role>,
    pub doubts: Vec<Doubt>,
    /// Notes that explain why some fields with a role are not compared.
    pub notes: Vec<String>,
    pub alternatives: Vec<Alternative>,
    /// The coordinate system that the file declares. `prepare` starts from it each time.
    crs_as_read: Option<Crs>,
    /// The warnings from reading the file. `prepare` starts from them each time.
    warnings_as_read: Vec<String>,
}

/// Returns the dataset called `name`. With no name, it returns the only dataset, or `None` unless there is exactly one.
pub fn named_dataset(datasets: &[Dataset], name: Option<&str>) -> Result<Option<Dataset>> {
    let names = || list(datasets.iter().map(|dataset| &dataset.name));
    let Some(name) = name else {
        return Ok(if datasets.len() == 1 { Some(datasets[0].clone()) } else { None });
    };
    let matching: Vec<&Dataset> =
        datasets.iter().filter(|dataset| dataset.name.eq_ignore_ascii_case(name)).collect();
    match matching[..] {
        [only] => Ok(Some(only.clone())),
        [] => bail!("it has no layer named {name}; it has {}", names()),
        _ => bail!("it has several layers named {name}; give the path of the one you mean"),
    }
}

/// Infers the roles of each layer's fields, using the other layers as evidence.
pub fn interpret(inputs: &mut [Input]) {
    for input in inputs.iter_mut().filter(|input| input.table.id == LayerId::Ali) {
        input.table.layer = inference::without_subscribers(&input.table.layer, &input.chosen);
    }
    let layers: Vec<LayerToRead> = inputs.iter().map(Input::layer_to_read).collect();
    let readings = inference::read_together(&layers);
    for (input, mut reading) in inputs.iter_mut().zip(readings) {
        for &place in &input.not_compared {
            reading.roles.set_apart(place);
        }
        let Table { id, layer, appearance, .. } = std::mem::take(&mut input.table);
        input.table = Table::new(id, layer, reading.roles);
        input.table.appearance = appearance;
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

    /// Rewrites the doubts to mention only visible fields, because inference also saw the withheld subscriber fields.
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

    fn layer_to_read(&self) -> LayerToRead<'_> {
        LayerToRead { kind: self.table.kind(), layer: &self.table.layer, chosen: &self.chosen }
    }

    /// Returns the layer with its roles inferred from its own data, without any other layer.
    pub fn interpreted_alone(mut self) -> Self {
        interpret(std::slice::from_mut(&mut self));
        self
    }

    pub fn chosen(&self) -> &[Choice] {
        &self.chosen
    }

    /// Records a choice that the next `interpret` will keep. Choosing a field for a place role turns its comparison
    /// back on.
    pub fn choose(&mut self, choice: Choice) {
        self.chosen.retain(|earlier| earlier.slot != choice.slot);
        self.chosen.push(choice);
        self.not_compared.retain(|&place| place != choice.slot.role);
        self.table.roles.choose(choice);
    }

    /// Records a choice like `choose`, and clears the competing role. Choosing a field for the full street name
    /// clears the street name element, and the other way around.
    pub fn choose_instead(&mut self, choice: Choice) {
        let other = match choice.slot.role {
            Role::Name => Some(Role::Street),
            Role::Street if !self.table.id.is_telephone() => Some(Role::Name),
            _ => None,
        };
        if let Some(other) = other
            && choice.field.is_some()
        {
            self.choose(Choice::new(other, None));
        }
        self.choose(choice);
    }

    /// Clears all choices, so that roles and behaviors are inferred again.
    pub fn forget_choices(&mut self) {
        self.chosen.clear();
        self.behaviors.clear();
        self.not_compared.clear();
    }

    /// Records the current roles as choices, as a saved project does, so that opening other layers cannot change them.
    pub fn keep_roles(&mut self) {
        let roles = &self.table.roles;
        self.chosen = crate::data::schema::Slot::all(self.table.kind())
            .map(|slot| Choice::new(slot, roles.assigned(slot)))
            .collect();
        self.not_compared = roles.apart().iter().copied().collect();
    }

    /// Opens the layer that a request names, or else the only one at its path that suits it, or else the sheets of one.
    pub fn open(id: LayerId, request: &Request, progress: &Progress) -> Result<Self> {
        let mut input = if request.more.is_empty() {
            Self::of_path(id, request, progress)?
        } else {
            let datasets: Result<_> = request.files().map(|file| file.dataset(id.kind(), progress)).collect();
            Self::read_as_one(id, datasets?, progress)?
        };
        input.follow(request, progress).in_file(&request.path)?;
        Ok(input)
    }

    fn of_path(id: LayerId, request: &Request, progress: &Progress) -> Result<Self> {
        let found = discover(&request.path, progress)?;
        if let Some(dataset) =
            named_dataset(&found.datasets, request.layer.as_deref()).in_file(&request.path)?
        {
            return Self::read(id, dataset, progress);
        }
        let survey = Survey::of_datasets(found.datasets, found.unreadable, progress)?;
        match Self::of_sheets(id, &survey.best_for(id.kind()), request.crs.clone(), progress)? {
            Some(joined) => Ok(joined),
            None => {
                Self::of_candidate(id, only_candidate(&survey, id.kind()).in_file(&request.path)?, progress)
            }
        }
    }

    /// Joins several files that have the same fields and each cover their own ground. Returns `None` for any others.
    pub fn of_sheets(
        id: LayerId,
        candidates: &[&Candidate],
        crs: Option<String>,
        progress: &Progress,
    ) -> Result<Option<Self>> {
        let [first, others @ ..] = candidates else { return Ok(None) };
        let is_a_sheet = |other: &&Candidate| {
            !other.source.dataset.is_in_same_file(&first.source.dataset)
                && parts::why_not_joinable(&first.sample, &other.sample).is_none()
        };
        if !id.is_points_or_roads() || others.is_empty() || !others.iter().all(is_a_sheet) {
            return Ok(None);
        }
        let datasets = candidates.iter().map(|candidate| candidate.source.dataset.clone()).collect();
        let mut joined = match Self::read_as_one(id, datasets, progress) {
            Ok(joined) => Self { crs, ..joined },
            // A sample does not show every field of a file that declares none.
            Err(_) => return progress.advance(0).map(|()| None),
        };
        joined.prepare(progress)?;
        let groups = Vec::from_iter(joined.parts.iter().map(|part| part.positions_in(&joined.table.layer)));
        Ok(Some(joined).filter(|_| groups.iter().all(|own| !own.is_empty()) && !parts::are_mingled(&groups)))
    }

    /// Reads datasets as one layer. It is an error if their fields or coordinate systems differ.
    pub fn read_as_one(id: LayerId, datasets: Vec<Dataset>, progress: &Progress) -> Result<Self> {
        if let [only] = &datasets[..] {
            return Self::read(id, only.clone(), progress);
        }
        if !id.is_points_or_roads() {
            bail!("only address points and centerlines can be joined from several files");
        }
        let mut files: Vec<(Source, Layer)> = Vec::new();
        for dataset in datasets {
            let place_of = |own: &Dataset| (own.origin().canonicalize().ok(), own.name.to_lowercase());
            if files.iter().any(|(earlier, _)| place_of(&earlier.dataset) == place_of(&dataset)) {
                bail!("{}: it is named twice", dataset.origin().display());
            }
            progress.begin(format!("Reading {}", dataset.name), 0);
            files.push(Source::read(dataset, Extent::Whole, progress)?);
        }
        let (layer, parts) = parts::join(&files)?;
        let mut more_sources = Vec::from_iter(files.into_iter().map(|(source, _)| source));
        let first = more_sources.remove(0);
        Ok(Self { more_sources, parts, ..Self::of_layer(id, first, layer) })
    }

    /// Reads other files as this layer, with its roles and options.
    pub fn with_files(&self, datasets: Vec<Dataset>, progress: &Progress) -> Result<Self> {
        let mut input = Self::read_as_one(self.table.id, datasets, progress)?;
        input.follow(&self.request(), progress)?;
        Ok(input)
    }

    /// Returns the source of each of the layer's files.
    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        std::iter::once(&self.source).chain(&self.more_sources)
    }

    pub(super) fn sources_mut(&mut self) -> impl Iterator<Item = &mut Source> {
        std::iter::once(&mut self.source).chain(&mut self.more_sources)
    }

    pub fn datasets(&self) -> Vec<Dataset> {
        self.sources().map(|source| source.dataset.clone()).collect()
    }

    /// Returns the name of each of the layer's files.
    pub fn file_names(&self) -> Vec<String> {
        self.sources().map(parts::file_name).collect()
    }

    pub fn is_joined(&self) -> bool {
        !self.parts.is_empty()
    }

    /// Returns whether both are the same files, as they were at the same time.
    pub fn is_same_reading(&self, other: &Self) -> bool {
        self.more_sources.len() == other.more_sources.len()
            && self.sources().zip(other.sources()).all(|(own, its)| own.is_same_reading(its))
    }

    /// Returns whether the layer lies on other ground than another, as a neighbor's does.
    pub fn lies_apart_from(&self, other: &Self) -> bool {
        let groups =
            [self, other].map(|input| parts::positions_of(&input.table.layer, input.table.layer.live_rows()));
        groups.iter().all(|own| own.len() > 1) && !parts::are_mingled(&groups)
    }

    fn follow(&mut self, request: &Request, progress: &Progress) -> Result<()> {
        let named = |input: &Self, role: &str, field: &str| {
            Choice::named(input.table.kind(), &input.table.layer, role, field)
        };
        for (role, field) in &request.remembered_roles {
            match named(self, role, field) {
                Ok(choice) => self.choose(choice),
                Err(_) => self.warnings_as_read.push(format!(
                    "the project's field {field} for the role {role} is gone, so the role was detected again"
                )),
            }
        }
        self.not_compared = PLACE
            .into_iter()
            .filter(|place| request.not_compared.iter().any(|code| code == place.code()))
            .collect();
        let given: Vec<Choice> =
            request.roles.iter().map(|(role, field)| named(self, role, field)).collect::<Result<_>>()?;
        for &choice in &given {
            self.choose_instead(choice);
        }
        // The user may give both the full street name and its name element, so restore whichever was just cleared.
        for choice in given {
            self.choose(choice);
        }
        self.behaviors.clone_from(&request.behaviors);
        self.crs.clone_from(&request.crs);
        self.purpose = request.purpose;
        self.table.appearance = request.appearance.clone();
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

    /// Reads a layer as the kind that it appears to be. Also returns that kind, or `None` if it was not recognized.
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

    fn of_layer(id: LayerId, source: Source, mut layer: Layer) -> Self {
        if id == LayerId::Points && layer.shapes.kind == ShapeKind::Polygon {
            layer.take_points_inside();
            layer.warnings.push("it holds polygons, so a point inside each stands for it, and only its attributes can be edited".into());
        }
        Self {
            source,
            more_sources: Vec::new(),
            parts: Vec::new(),
            crs: None,
            purpose: None,
            chosen: Vec::new(),
            behaviors: BTreeMap::new(),
            refused_behaviors: Vec::new(),
            not_compared: Vec::new(),
            doubts: Vec::new(),
            notes: Vec::new(),
            alternatives: Vec::new(),
            crs_as_read: layer.crs.clone(),
            warnings_as_read: layer.warnings.clone(),
            table: Table::new(id, layer, Roles::default()),
        }
    }

    /// Computes the features' positions. Call it after the roles or the coordinate system have been set.
    pub fn prepare(&mut self, progress: &Progress) -> Result<()> {
        let is_table =
            self.table.layer.shapes.kind == ShapeKind::None || self.table.layer.coordinate_fields.is_some();
        let axes = if is_table && self.table.id == LayerId::Points {
            inference::coordinates(&self.layer_to_read())
        } else {
            None
        };
        let layer = &mut self.table.layer;
        layer.crs.clone_from(&self.crs_as_read);
        layer.warnings.clone_from(&self.warnings_as_read);
        if let Some(crs) = &self.crs {
            layer.crs = Some(Crs::parse(crs)?);
        }
        if let Some(axes) = axes {
            layer.take_points_from(axes);
        }
        layer.place(progress)
    }

    /// Reads the layer again with the same roles if its file has changed, and otherwise returns it as it is.
    pub fn refreshed(self, progress: &Progress) -> Result<Self> {
        if self.sources().all(Source::is_unchanged) {
            return Ok(self);
        }
        let mut input = self.with_files(self.datasets(), progress)?;
        for (new, old) in input.sources_mut().zip(self.sources()) {
            new.is_chosen_for_saving = old.is_chosen_for_saving;
        }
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

    /// Returns the reason that the layer cannot be checked, if there is one.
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
            format!("no field was recognized as {roles}; {}", self.fields_in_words())
        } else if found != ShapeKind::None && layer.crs.is_none() && !kind.is_telephone() {
            option = Some(format!("--{}-crs EPSG:CODE", kind.code()));
            layer.warnings.join("; ")
        } else {
            return None;
        };
        Some(Obstacle { cause, option })
    }

    fn fields_in_words(&self) -> String {
        let layer = &self.table.layer;
        // A first row that is really a record could be a subscriber's, so it is not quoted.
        let starts_with_a_record = layer.shapes.kind == ShapeKind::None
            && layer.fields.iter().any(|field| {
                field.name.trim_start_matches(['(', '+']).starts_with(|first: char| first.is_ascii_digit())
            });
        match &layer.fields[..] {
            [] => "it has no fields".into(),
            _ if starts_with_a_record => "its first row looks like a record, not like field names".into(),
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
    /// The command-line option that would solve the problem.
    pub option: Option<String>,
}
