//! Finds the layers at some paths, and proposes which are the address points, the centerlines and so on.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::Request;
use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::{LayerId, LayerKind, Purpose, Role, Roles};
use crate::engine::inference::{LayerToRead, best_kind, read_alone, suitability};
use crate::store::Source;
use crate::store::formats::{Dataset, Extent, discover};
use crate::support::error::{Context, Error, Kind, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// A layer that could be opened, with enough of its rows to judge it by.
#[derive(Clone)]
pub struct Candidate {
    pub source: Source,
    pub sample: Layer,
}

#[derive(Clone, Default)]
pub struct Survey {
    pub candidates: Vec<Candidate>,
    /// An error for each file that looked like data but could not be read.
    pub unreadable: Vec<Error>,
}

/// Candidates in the same tier suit a kind of layer about equally well.
#[derive(Clone, Copy, PartialEq)]
struct Tier {
    has_required_roles: bool,
    has_rows: bool,
}

impl Survey {
    pub fn of_paths(paths: &[PathBuf], progress: &Progress) -> Result<Self> {
        progress.begin("Looking for layers", 0);
        let (mut datasets, mut unreadable) = (Vec::<Dataset>::new(), Vec::new());
        for path in paths {
            let mut found = discover(path, progress)?;
            // Dropping all the files of a shapefile names it several times.
            found.datasets.retain(|new| !datasets.iter().any(|known| known.is_same_layer(new)));
            datasets.extend(found.datasets);
            unreadable.extend(found.unreadable);
        }
        Self::of_datasets(datasets, unreadable, progress)
    }

    pub fn of_datasets(datasets: Vec<Dataset>, unreadable: Vec<Error>, progress: &Progress) -> Result<Self> {
        let read = |dataset| {
            Source::read(dataset, Extent::Sample, progress)
                .map(|(source, sample)| Candidate { source, sample })
        };
        let mut survey = Self { candidates: Vec::new(), unreadable };
        for outcome in datasets.into_par_iter().map(read).collect::<Vec<_>>() {
            match outcome {
                Err(error) if error.kind == Kind::Cancelled => return Err(error),
                Err(error) => survey.unreadable.push(error),
                Ok(candidate) => survey.candidates.push(candidate),
            }
        }
        if survey.candidates.is_empty() && !survey.unreadable.is_empty() {
            Err(survey.unreadable.remove(0))
        } else {
            Ok(survey)
        }
    }

    /// Returns the polygon layers with a recognizable purpose.
    pub fn plain_boundaries(&self) -> Vec<&Candidate> {
        let has_a_purpose = |candidate: &&Candidate| {
            let layer = &candidate.sample;
            let roles = || read_alone(LayerToRead { kind: LayerKind::Boundary, layer, chosen: &[] }).roles;

            let is_named_so =
                Purpose::of(layer, &Roles::default()) != Purpose::Other && !is_named_for_properties(layer);
            layer.shapes.kind == ShapeKind::Polygon
                && layer.rows > 0
                && (is_named_so || (Purpose::of(layer, &roles()) == Purpose::Esn && !is_of_properties(layer)))
        };
        self.candidates.iter().filter(has_a_purpose).collect()
    }

    /// Returns the polygon layers with a recognizable purpose, or if there are none, any that could serve as
    /// boundaries.
    pub(super) fn boundaries(&self) -> Vec<&Candidate> {
        let plain = self.plain_boundaries();
        if !plain.is_empty() {
            return plain;
        }
        let mut others = self.best_for(LayerKind::Boundary);
        others.retain(|candidate| !is_of_properties(&candidate.sample));
        others
    }

    /// Returns the candidates that suit `kind` best and about equally well, best first.
    pub fn best_for(&self, kind: LayerKind) -> Vec<&Candidate> {
        let scored = self
            .candidates
            .iter()
            .filter_map(|candidate| Some((suitability(&candidate.sample, kind)?, candidate)));
        let mut scored: Vec<_> =
            scored.filter(|(_, candidate)| best_kind(&candidate.sample) == Some(kind)).collect();
        scored.sort_by_key(|&(score, _)| std::cmp::Reverse(score));
        // A layer that is empty or lacks required roles does not compete with one that has both rows and roles.
        let tier = |(complete, _): (u8, usize), candidate: &Candidate| Tier {
            has_required_roles: complete == 1,
            has_rows: candidate.sample.rows > 0,
        };
        let best = scored.first().map(|&(score, candidate)| tier(score, candidate));
        let is_optional = !matches!(kind, LayerKind::Points | LayerKind::Roads) && self.candidates.len() > 1;
        scored.retain(|&(score, candidate)| {
            Some(tier(score, candidate)) == best && !(is_optional && candidate.sample.rows == 0)
        });
        // An optional layer needs all its required roles, unless it is a boundary in its own file among few layers.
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

fn is_named_for_properties(layer: &Layer) -> bool {
    let name = layer.name.to_lowercase();
    ["parcel", "taxlot", "footprint", "building"].iter().any(|word| name.contains(word))
}

/// Returns whether polygons are parcels or buildings. They may have an ESN or a city as a boundary does.
pub(super) fn is_of_properties(layer: &Layer) -> bool {
    is_named_for_properties(layer)
        || read_alone(LayerToRead { kind: LayerKind::Points, layer, chosen: &[] }).roles.has(Role::Number)
}

/// Returns the only candidate that suits `kind`. It is an error if there are none or several.
pub(super) fn only_candidate(survey: &Survey, kind: LayerKind) -> Result<&Candidate> {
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
        _ => {
            let (code, can_be_joined) = (kind.code(), LayerId::from(kind).is_points_or_roads());
            let joining = if can_be_joined {
                format!(", or give --{code} for each file to check them as one layer")
            } else {
                String::new()
            };
            bail!(
                "{} could each be the {}; name one with --{code}-layer{joining}",
                names(&best),
                kind.in_sentence()
            )
        }
    }
}

/// Returns a request for each boundary layer at a path, and the names of the other polygon layers there.
pub fn boundaries_at(path: &Path, progress: &Progress) -> Result<(Vec<Request>, Vec<String>)> {
    let found = discover(path, progress)?;
    if found.datasets.len() == 1 {
        return Ok((vec![Request { path: path.into(), ..Request::default() }], Vec::new()));
    }
    let survey = Survey::of_datasets(found.datasets, found.unreadable, progress)?;
    let is_filled = |candidate: &&Candidate| {
        candidate.sample.shapes.kind == ShapeKind::Polygon && candidate.sample.rows > 0
    };
    let mut chosen = survey.boundaries();
    if chosen.is_empty() {
        chosen.extend(survey.candidates.iter().filter(is_filled));
    }
    if chosen.is_empty() {
        chosen.push(only_candidate(&survey, LayerKind::Boundary).in_file(path)?);
    }
    let others = survey
        .candidates
        .iter()
        .filter(is_filled)
        .filter(|other| !is_named_for_properties(&other.sample))
        .filter(|other| !chosen.iter().any(|own| std::ptr::eq(*own, *other)));
    let request = |Candidate { source: Source { dataset, .. }, .. }: &Candidate| Request {
        path: dataset.origin().into(),
        layer: Some(dataset.name.clone()),
        ..Request::default()
    };
    Ok((
        chosen.iter().copied().map(request).collect(),
        others.map(|other| other.source.dataset.name.clone()).collect(),
    ))
}
