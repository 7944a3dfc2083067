//! Reads an earlier edition of the open layers, or an error list about them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::survey::Candidate;
use super::{Input, LayerFile, Project, Request, Survey, interpret};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Feature, LayerId, LayerKind, Purpose, Roles, Table};
use crate::engine::checks::Check;
use crate::engine::editions::Comparison;
use crate::engine::error_list::ErrorList;
use crate::engine::exceptions::Exceptions;
use crate::engine::findings::Analysis;
use crate::engine::index::Model;
use crate::engine::submission::Draft;
use crate::support::error::{Context, Error, Result};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// Returns the earlier layers at one path that may be editions of an open one.
fn editions_of<'a>(open: &Table, survey: &'a Survey, is_only_boundary: bool) -> Vec<&'a Candidate> {
    let has_its_name = |own: &&Candidate| own.sample.name.eq_ignore_ascii_case(&open.layer.name);
    let mut candidates = survey.best_for(open.kind());
    if open.kind() == LayerKind::Boundary {
        candidates = survey.boundaries();
        let has_its_purpose = |own: &&Candidate| match Purpose::of(&own.sample, &Roles::default()) {
            Purpose::Other => is_only_boundary,
            purpose => purpose == open.purpose,
        };
        let named = survey
            .candidates
            .iter()
            .filter(|own| has_its_name(own) && own.sample.shapes.kind == open.layer.shapes.kind);
        candidates = Vec::from_iter(
            candidates.into_iter().filter(|own| !has_its_name(own) && has_its_purpose(own)).chain(named),
        );
    }
    if candidates.iter().any(has_its_name) {
        candidates.retain(has_its_name);
    }
    candidates
}

impl Project {
    /// Returns how to read the earlier edition of each open layer that some paths have one of.
    fn earlier_layers(&self, paths: &[PathBuf], progress: &Progress) -> Result<BTreeMap<LayerId, Request>> {
        let (tables, mut requests) = (&self.model().tables, BTreeMap::<LayerId, Request>::new());
        for path in paths {
            let (survey, mut is_used) = (Survey::of_paths(std::slice::from_ref(path), progress)?, false);
            for open in tables.iter() {
                let candidates = editions_of(open, &survey, tables.boundaries().count() == 1);
                let joined = self.inputs[&open.id].is_joined();
                for candidate in &candidates {
                    let file = LayerFile::of(&candidate.source.dataset);
                    match requests.get_mut(&open.id) {
                        None => drop(requests.insert(open.id, self.request_like(open, candidate, file))),
                        Some(request) if joined => request.more.push(file),
                        Some(request) => {
                            let first =
                                request.layer.clone().unwrap_or_else(|| request.path.display().to_string());
                            let cause = format!(
                                "both {first} and {} could be the earlier {}; name only one",
                                candidate.sample.name,
                                open.kind().in_sentence()
                            );
                            return Err(Error::new(cause)).in_file(path);
                        }
                    }
                }
                is_used |= !candidates.is_empty();
            }
            if !is_used {
                let kinds = list(tables.iter().map(|table| table.layer.name.as_str()));
                return Err(Error::new(format!(
                    "it has no earlier edition of the open layers, which are {kinds}"
                )))
                .in_file(path);
            }
        }
        Ok(requests)
    }

    /// Returns a request that reads an edition as the open layer is read, as far as it has the same fields.
    fn request_like(&self, open: &Table, edition: &Candidate, file: LayerFile) -> Request {
        let mut remembered_roles = open.roles.by_name(open.kind(), &open.layer);
        let has_them_all = remembered_roles
            .values()
            .all(|field| field.is_empty() || edition.sample.field_named(field).is_some());
        remembered_roles.retain(|_, field| has_them_all || edition.sample.field_named(field).is_some());
        Request {
            remembered_roles,
            not_compared: open.roles.apart().iter().map(|role| role.code().into()).collect(),
            crs: self.inputs[&open.id].crs.clone().filter(|_| edition.sample.crs.is_none()),
            purpose: (open.kind() == LayerKind::Boundary).then_some(open.purpose),
            ..file.into()
        }
    }

    /// Checks the earlier layers at some paths in place of the open ones of their kinds, and compares the two editions.
    pub fn compared_with(&self, paths: &[PathBuf], progress: &Progress) -> Result<Comparison> {
        let requests = self.earlier_layers(paths, progress)?;
        let mut inputs: Vec<Input> = requests
            .par_iter()
            .map(|(&id, request)| Input::open(id, request, progress))
            .collect::<Result<_>>()?;
        // The layers that have no earlier edition are evidence for the roles of those that do.
        inputs.extend(self.inputs().into_iter().filter(|input| !requests.contains_key(&input.table.id)));
        interpret(&mut inputs);
        let mut tables = self.model().tables.clone();
        for input in inputs.into_iter().filter(|input| requests.contains_key(&input.table.id)) {
            if let Some(obstacle) = input.obstacle() {
                return Err(Error::new(obstacle.cause)).in_file(input.origin());
            }
            let id = input.table.id;
            tables[id] = input.table;
        }
        let model = Model::new(tables, self.model().settings.clone(), progress)?;
        let codes = Vec::from_iter(Check::ALL.iter().map(|check| check.code()));
        let exceptions =
            Exceptions::from_stored(self.analysis.exceptions.stored(self.model()), &model, &codes);
        let before = Analysis::new(model, exceptions, progress)?;
        progress.begin("Comparing the editions", 0);
        Ok(Comparison::new(before, &self.analysis, &Vec::from_iter(requests.into_keys())))
    }

    /// Returns the NGUID that each feature has in the project's submission, if it has made one.
    fn submitted_nguids(&self, progress: &Progress) -> Result<Vec<(String, Feature)>> {
        let Some(path) = self.model().settings.submission.previous.as_ref() else { return Ok(Vec::new()) };
        Draft::of(&self.analysis)?.nguids(
            self.model(),
            &super::submission::read_previous(path, progress)?,
            progress,
        )
    }

    /// Reads a vendor's or a state's error list, and finds the feature that each of its rows is about.
    pub fn error_list(&self, path: &Path, progress: &Progress) -> Result<Vec<ErrorList>> {
        let (submitted, mut lists) = (self.submitted_nguids(progress)?, Vec::new());
        for candidate in
            Survey::of_paths(&[path.into()], progress)?.candidates.iter().filter(|own| own.sample.rows > 0)
        {
            // Read as address points, a list gets the roles of its addresses and its coordinates.
            let kind = if candidate.sample.shapes.kind == ShapeKind::Line {
                LayerId::Roads
            } else {
                LayerId::Points
            };
            let list = Input::open(kind, &LayerFile::of(&candidate.source.dataset).into(), progress)?
                .interpreted_alone();
            lists.push(ErrorList::of(self.model(), &list.table, &submitted));
        }
        Ok(lists)
    }
}
