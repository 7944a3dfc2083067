//! From paths to tables: finding the layers, proposing the part that each plays, and preparing them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::error::{Context, Error, Kind, Result, bail};
use crate::formats::{Dataset, Extent, Format, discover};
use crate::layer::{Crs, Layer, ShapeKind};
use crate::progress::Progress;
use crate::save::Source;
use crate::schema::{LayerKind, Role, Slot, Table, best_kind, detect, suitability};
use crate::wording::list;

/// A layer that could be opened, with enough of its rows to judge it by.
#[derive(Clone)]
pub struct Candidate {
    pub source: Source,
    pub sample: Layer,
}

#[derive(Clone, Default)]
pub struct Survey {
    pub candidates: Vec<Candidate>,
    /// What looked like data, and could not be read.
    pub unreadable: Vec<Error>,
}

/// Finishes any save that was cut off, and notes the state of the files before they are read.
pub fn source_of(dataset: Dataset) -> Result<Source> {
    crate::staging::recover(&dataset.path).in_file(&dataset.path)?;
    Ok(Source::new(dataset))
}

impl Survey {
    pub fn of_paths(paths: &[PathBuf], progress: &Progress) -> Result<Self> {
        progress.begin("Looking for layers", 0);
        let (mut datasets, mut unreadable) = (Vec::<Dataset>::new(), Vec::new());
        for path in paths {
            let mut found = discover(path, progress)?;
            // Dropping all the files of a shapefile names it several times.
            found.datasets.retain(|new| {
                datasets.iter().all(|known| (&known.path, &known.name) != (&new.path, &new.name))
            });
            datasets.extend(found.datasets);
            unreadable.extend(found.unreadable);
        }
        Self::of_datasets(datasets, unreadable, progress)
    }

    pub fn of_datasets(datasets: Vec<Dataset>, unreadable: Vec<Error>, progress: &Progress) -> Result<Self> {
        let read = |dataset| {
            source_of(dataset).and_then(|source| {
                Ok(Candidate { sample: source.dataset.read(Extent::Sample, progress)?, source })
            })
        };
        let mut survey = Self { candidates: Vec::new(), unreadable };
        for outcome in datasets.into_par_iter().map(read).collect::<Vec<_>>() {
            match outcome {
                Err(error) if error.kind == Kind::Cancelled => return Err(error),
                Err(error) => survey.unreadable.push(error),
                Ok(candidate) => survey.candidates.push(candidate),
            }
        }
        match survey.candidates.is_empty() && !survey.unreadable.is_empty() {
            true => Err(survey.unreadable.remove(0)),
            false => Ok(survey),
        }
    }

    /// The candidates that would serve as `kind` about equally well, best first.
    pub fn best_for(&self, kind: LayerKind) -> Vec<&Candidate> {
        let scored = self
            .candidates
            .iter()
            .filter_map(|candidate| Some((suitability(&candidate.sample, kind)?, candidate)));
        let mut scored: Vec<_> =
            scored.filter(|(_, candidate)| best_kind(&candidate.sample) == Some(kind)).collect();
        scored.sort_by_key(|&(score, _)| std::cmp::Reverse(score));
        // An empty template is no rival to a filled layer, nor is a layer that lacks roles.
        let tier = |(complete, _): (u8, usize), candidate: &Candidate| (complete, candidate.sample.rows > 0);
        let best = scored.first().map(|&(score, candidate)| tier(score, candidate));
        let is_optional = !matches!(kind, LayerKind::Points | LayerKind::Roads) && self.candidates.len() > 1;
        scored.retain(|&(score, candidate)| {
            Some(tier(score, candidate)) == best && !(is_optional && candidate.sample.rows == 0)
        });
        // Of one file's many layers, an optional one is proposed only when it is clearly what it seems.
        let shares_file = |candidate: &Candidate| {
            self.candidates
                .iter()
                .filter(|other| other.source.dataset.path == candidate.source.dataset.path)
                .count()
                > 1
        };
        scored.retain(|&((complete, _), candidate)| {
            complete == 1
                || !is_optional
                || (kind == LayerKind::Boundary
                    && !shares_file(candidate)
                    && self.candidates.len() <= LayerKind::ALL.len())
        });
        scored.into_iter().map(|(_, candidate)| candidate).collect()
    }
}

/// What the user or a project says about a layer.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub path: PathBuf,
    pub layer: Option<String>,
    pub crs: Option<String>,
    /// From a project. One whose field is gone is detected again, with a warning.
    pub remembered_roles: BTreeMap<String, String>,
    /// From the command line.
    pub roles: Vec<(String, String)>,
}

/// A whole layer with its roles.
#[derive(Clone)]
pub struct Input {
    pub source: Source,
    pub table: Table,
    /// The coordinate system that the user named, in place of the file's.
    pub crs: Option<String>,
    /// Guesses that a person should confirm.
    pub doubts: Vec<(Slot, String)>,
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

impl Input {
    /// Opens the layer that a request names, or the only one at its path that suits `kind`.
    pub fn open(kind: LayerKind, request: &Request, progress: &Progress) -> Result<Self> {
        let found = discover(&request.path, progress)?;
        let mut input =
            match named_dataset(&found.datasets, request.layer.as_deref()).in_file(&request.path)? {
                Some(dataset) => Self::read(kind, source_of(dataset)?, progress)?,
                None => {
                    let survey = Survey::of_datasets(found.datasets, found.unreadable, progress)?;
                    Self::of_candidate(kind, only_candidate(&survey, kind).in_file(&request.path)?, progress)?
                }
            };
        input.follow(request, progress).in_file(&request.path)?;
        Ok(input)
    }

    fn follow(&mut self, request: &Request, progress: &Progress) -> Result<()> {
        let Table { kind, layer, roles } = &mut self.table;
        for (role, field) in &request.remembered_roles {
            match roles.assign_by_name(*kind, layer, role, field) {
                Ok(slot) => self.doubts.retain(|(doubted, _)| *doubted != slot),
                Err(_) => self.as_read.1.push(format!(
                    "the project's field {field} for the role {role} is gone, so the role was detected again"
                )),
            }
        }
        for (role, field) in &request.roles {
            let slot = roles.assign_by_name(*kind, layer, role, field)?;
            self.doubts.retain(|(doubted, _)| *doubted != slot);
            // A field named as the whole name, or as its core, is no longer the other.
            for other in [Role::Name, Role::Street]
                .map(Slot::from)
                .into_iter()
                .filter(|&other| other != slot && [Role::Name, Role::Street].contains(&slot.role))
            {
                if !field.is_empty() && !request.roles.iter().any(|(role, _)| *role == other.code()) {
                    roles.assign(other, None);
                }
            }
        }
        self.crs.clone_from(&request.crs);
        self.prepare(progress)
    }

    pub fn of_candidate(kind: LayerKind, candidate: &Candidate, progress: &Progress) -> Result<Self> {
        let sampled = matches!(
            candidate.source.dataset.format,
            Format::Shapefile | Format::Dbf | Format::GeoPackage | Format::FileGdb
        );
        match sampled || !candidate.source.is_unchanged() {
            true => Self::read(kind, source_of(candidate.source.dataset.clone())?, progress),
            false => Ok(Self::of_layer(kind, candidate.source.clone(), candidate.sample.clone())),
        }
    }

    pub fn read(kind: LayerKind, source: Source, progress: &Progress) -> Result<Self> {
        progress.begin(format!("Reading {}", source.dataset.name), 0);
        let layer = source.dataset.read(Extent::Whole, progress)?;
        Ok(Self::of_layer(kind, source, layer))
    }

    /// Reads a layer for the part that it seems to play, if any.
    pub fn read_as_what_it_seems(source: Source, progress: &Progress) -> Result<(Self, Option<LayerKind>)> {
        let layer = source.dataset.read(Extent::Whole, progress)?;
        let kind = best_kind(&layer);
        let mut input = Self::of_layer(kind.unwrap_or_default(), source, layer);
        input.prepare(progress)?;
        Ok((input, kind))
    }

    fn of_layer(kind: LayerKind, source: Source, layer: Layer) -> Self {
        let detection = detect(&layer, kind);
        Self {
            source,
            crs: None,
            doubts: detection.doubts,
            as_read: (layer.crs.clone(), layer.warnings.clone()),
            table: Table::new(kind, layer, detection.roles),
        }
    }

    /// Works out the positions, after the roles or the coordinate system have been set.
    pub fn prepare(&mut self, progress: &Progress) -> Result<()> {
        let Table { layer, roles, .. } = &mut self.table;
        (layer.crs, layer.warnings) = self.as_read.clone();
        if let Some(crs) = &self.crs {
            layer.crs = Some(Crs::parse(crs)?);
        }
        if let (Some(x), Some(y)) = (roles.field(Role::Longitude), roles.field(Role::Latitude))
            && (layer.shapes.kind == ShapeKind::None || layer.coordinate_fields.is_some())
        {
            layer.take_points_from([x, y]);
        }
        layer.place(progress)
    }

    /// The layer read again with the same roles, if its file has changed.
    pub fn refreshed(self, progress: &Progress) -> Result<Self> {
        if self.source.is_unchanged() {
            return Ok(self);
        }
        let mut input = Self::read(self.table.kind, source_of(self.source.dataset.clone())?, progress)?;
        input.follow(&self.request(), progress)?;
        match input.obstacle() {
            Some((obstacle, _)) => Err(Error::new(obstacle)).in_file(input.origin()),
            None => Ok(input),
        }
    }

    pub(super) fn with_table(&self, table: Table) -> Self {
        Self { table, ..self.clone() }
    }

    pub fn origin(&self) -> &Path {
        self.source.dataset.origin()
    }

    /// What keeps the layer from being checked, and the option that would mend it on the command line.
    pub fn obstacle(&self) -> Option<(String, String)> {
        let Table { kind, layer, .. } = &self.table;
        let wanted = match kind {
            LayerKind::Points => ShapeKind::Point,
            LayerKind::Roads => ShapeKind::Line,
            LayerKind::Boundary => ShapeKind::Polygon,
            LayerKind::Msag | LayerKind::Ali => layer.shapes.kind,
        };
        let missing = self.table.missing();
        let (code, title) = (kind.code(), kind.in_sentence());
        Some(match layer.shapes.kind {
            ShapeKind::None if layer.rows == 0 && layer.fields.is_empty() => {
                ("it is empty: it has no rows and no fields".into(), String::new())
            }
            ShapeKind::None if wanted != ShapeKind::None && *kind != LayerKind::Points => {
                (format!("it has no shapes, so it cannot be the {title}"), String::new())
            }
            found if found != wanted && found != ShapeKind::None => (
                format!(
                    "it holds {}s, but the {title} must be {}s; are the layers swapped?",
                    found.name(),
                    wanted.name()
                ),
                String::new(),
            ),
            _ if !missing.is_empty() => {
                let fields = if kind == &LayerKind::Ali && layer.fields[0].name == "Column 1" {
                    "unnamed".into()
                } else {
                    list(layer.fields.iter().map(|field| &field.name))
                };
                (
                    format!(
                        "no field was recognised as {}; its fields are {fields}",
                        list(missing.iter().map(|slot| slot.code()))
                    ),
                    format!("--field {code}.{}=FIELD", missing[0].code()),
                )
            }
            found if found != ShapeKind::None && layer.crs.is_none() && !kind.is_telephone() => {
                (layer.warnings.join("; "), format!("--{code}-crs EPSG:CODE"))
            }
            _ => return None,
        })
    }
}

fn only_candidate(survey: &Survey, kind: LayerKind) -> Result<&Candidate> {
    let names =
        |candidates: &[&Candidate]| list(candidates.iter().map(|candidate| &candidate.source.dataset.name));
    let mut best = survey.best_for(kind);
    if best.is_empty() {
        best.extend(
            survey.candidates.iter().filter(|candidate| suitability(&candidate.sample, kind).is_some()),
        );
    }
    match best[..] {
        [only] => Ok(only),
        [] if !survey.unreadable.is_empty() => Err(survey.unreadable[0].clone()),
        [] => bail!(
            "none of its layers ({}) looks like the {}; name one with --{}-layer",
            names(&survey.candidates.iter().collect::<Vec<_>>()),
            kind.in_sentence(),
            kind.code()
        ),
        _ => bail!(
            "{} could each be the {}; name one with --{}-layer",
            names(&best),
            kind.in_sentence(),
            kind.code()
        ),
    }
}
