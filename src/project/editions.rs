//! Finds, keeps and reads earlier editions of the open layers, and compares them with those.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::submission::nguid_record_of;
use super::survey::Candidate;
use super::{Input, LayerFile, Project, Request, Survey, interpret};
use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::{Choice, LayerId, LayerKind, Purpose, Role, Roles, Slot, Table};
use crate::engine::checks::Check;
use crate::engine::edit::Edit;
use crate::engine::editions::{Comparison, Spelling};
use crate::engine::exceptions::Exceptions;
use crate::engine::findings::Analysis;
use crate::engine::index::{Model, Tables};
use crate::store::Source;
use crate::store::atomic_save::Staging;
use crate::store::backup::{self, Backup};
use crate::store::formats::gpkg;
use crate::support::error::{Context, Error, Result};
use crate::support::paths::{folder_of, is_same_file, name_of, stem_of};
use crate::support::progress::Progress;
use crate::support::wording::list;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EditionKind {
    Export,
    /// The office's own layers, as they were when the last submission was made from them.
    Submission,
}

/// Where an earlier edition of some of the open layers is. A project remembers one of each kind.
#[derive(Clone, Debug)]
pub struct Edition {
    pub kind: EditionKind,
    pub title: String,
    pub layers: BTreeMap<LayerId, Request>,
}

/// An earlier edition in memory.
pub struct ReadEdition {
    pub title: String,
    pub tables: Vec<Table>,
    pub spelling: Spelling,
}

/// Names a file with its folder, since each month's export may have the same name.
pub(super) fn file_title(source: &Source) -> String {
    let path = source.dataset.origin();
    match name_of(folder_of(path)) {
        folder if folder.is_empty() || folder == "." => name_of(path),
        folder => format!("{folder}{}{}", std::path::MAIN_SEPARATOR, name_of(path)),
    }
}

/// Returns whether a layer has the kind of shapes and most of the fields of an open one.
fn is_built_like(open: &Layer, other: &Layer) -> bool {
    let shared = open.fields.iter().filter(|field| other.field_named(&field.name).is_some()).count();
    let is_a_table_too = open.coordinate_fields.is_some() && other.shapes.kind == ShapeKind::None;
    let kind = if open.is_of_outlines() { ShapeKind::Polygon } else { open.shapes.kind };
    (other.shapes.kind == kind || is_a_table_too) && 2 * shared > open.fields.len()
}

/// Returns the layers at one path that may be editions of an open one.
fn editions_of<'a>(open: &Table, survey: &'a Survey, is_only_boundary: bool) -> Vec<&'a Candidate> {
    let has_its_name = |own: &&Candidate| own.sample.name.eq_ignore_ascii_case(&open.layer.name);
    let has_its_purpose = |own: &&Candidate| match Purpose::of(&own.sample, &Roles::default()) {
        Purpose::Other => is_only_boundary,
        purpose => purpose == open.purpose,
    };
    let mut candidates = match open.kind() {
        LayerKind::Boundary => survey.boundaries().into_iter().filter(has_its_purpose).collect(),
        kind => survey.best_for(kind),
    };
    // A layer whose fields only a person could map is known by its likeness to the open one.
    let alike =
        Vec::from_iter(survey.candidates.iter().filter(|own| is_built_like(&open.layer, &own.sample)));
    if alike.iter().any(has_its_name) || (candidates.is_empty() && open.id.is_points_or_roads()) {
        candidates = alike;
    }
    if candidates.iter().any(has_its_name) {
        candidates.retain(has_its_name);
    }
    candidates
}

impl Project {
    /// Returns how to read the other edition of each open layer that some paths have one of.
    pub(super) fn layers_like_the_open_ones(
        &self,
        paths: &[PathBuf],
        progress: &Progress,
    ) -> Result<BTreeMap<LayerId, Request>> {
        let (tables, mut requests) = (&self.model().tables, BTreeMap::<LayerId, Request>::new());
        for path in paths {
            let (survey, mut is_used) = (Survey::of_paths(std::slice::from_ref(path), progress)?, false);
            for open in tables.iter() {
                for candidate in editions_of(open, &survey, tables.boundaries().count() == 1) {
                    let file = LayerFile::of(&candidate.source.dataset);
                    is_used = true;
                    match requests.get_mut(&open.id) {
                        None => drop(requests.insert(open.id, self.request_like(open, candidate, file))),
                        // Dropping all the files of a shapefile names it several times.
                        Some(request) if request.files().any(|known| known == file) => {}
                        Some(request) if self.inputs[&open.id].is_joined() => request.more.push(file),
                        Some(request) => {
                            let first =
                                request.layer.clone().unwrap_or_else(|| request.path.display().to_string());
                            let (second, kind) = (&candidate.sample.name, open.kind().in_sentence());
                            return Err(Error::new(format!(
                                "both {first} and {second} could be the {kind}; name only one"
                            )))
                            .in_file(path);
                        }
                    }
                }
            }
            if !is_used {
                let names = list(tables.iter().map(|table| table.layer.name.as_str()));
                return Err(Error::new(format!("it has no edition of the open layers, which are {names}")))
                    .in_file(path);
            }
        }
        Ok(requests)
    }

    /// Returns a request that reads an edition as the open layer is read, as far as it has the same fields.
    fn request_like(&self, open: &Table, edition: &Candidate, file: LayerFile) -> Request {
        let mut remembered_roles = open.roles.by_name(open.kind(), &open.layer);
        remembered_roles.retain(|_, field| edition.sample.field_named(field).is_some() && !field.is_empty());
        Request {
            remembered_roles,
            not_compared: open.roles.apart().iter().map(|role| role.code().into()).collect(),
            crs: self.inputs[&open.id].crs.clone().filter(|_| edition.sample.crs.is_none()),
            purpose: (open.kind() == LayerKind::Boundary).then_some(open.purpose),
            ..file.into()
        }
    }

    pub fn edition_at(&self, paths: &[PathBuf], progress: &Progress) -> Result<Edition> {
        // The layers that the last submission was made from say more than the submission does.
        let last = self.model().settings.submission.previous.as_deref();
        let kept = self.editions.iter().find(|own| {
            own.kind == EditionKind::Submission && own.layers.values().all(|own| own.path.exists())
        });
        if let ([path], Some(last), Some(kept)) = (paths, last, kept)
            && is_same_file(path, last)
        {
            return Ok(kept.clone());
        }
        let layers = self.layers_like_the_open_ones(paths, progress)?;
        Ok(Edition { kind: EditionKind::Export, title: list(paths.iter().map(|path| name_of(path))), layers })
    }

    /// Returns the editions that the project remembers, the latest last.
    pub fn editions(&self) -> &[Edition] {
        &self.editions
    }

    /// Remembers an edition in place of the last one of its kind.
    pub fn remember_edition(&mut self, edition: Edition) {
        self.editions.retain(|old| old.kind != edition.kind);
        self.editions.extend(Some(edition).filter(|edition| !edition.layers.is_empty()));
        self.project_is_behind = true;
    }

    /// Works out the roles of some layers, of which the first `editions` are other editions of the open ones. Those get no
    /// role for a field that has none in the open layer.
    pub(super) fn interpret_editions(&self, inputs: &mut [Input], editions: usize) {
        interpret(inputs);
        while inputs[..editions].iter_mut().any(|input| self.take_back_new_roles(input)) {
            interpret(inputs);
        }
    }

    /// Takes from another edition's fields the roles that the open layer does not give those fields. Returns whether it did.
    fn take_back_new_roles(&self, edition: &mut Input) -> bool {
        let open = &self.model().tables[edition.table.id];
        let has_no_role = |field: usize| {
            open.layer
                .field_named(edition.table.field_name(field))
                .is_some_and(|own| open.roles.role_of(own).is_none())
        };
        // A table needs the coordinate fields that a layer with shapes can do without.
        let is_new = |&(slot, field): &(Slot, usize)| {
            !matches!(slot.role, Role::Longitude | Role::Latitude) && has_no_role(field)
        };
        let slots =
            Vec::from_iter(edition.table.roles.iter(open.kind()).filter(is_new).map(|(slot, _)| slot));
        for &slot in &slots {
            edition.choose(Choice::new(slot, None));
        }
        !slots.is_empty()
    }

    /// Gives earlier layers their roles. The layers that have no earlier edition are evidence for those that do.
    fn earlier_tables(&self, mut inputs: Vec<Input>) -> Result<Vec<Table>> {
        let ids = Vec::from_iter(inputs.iter().map(|input| input.table.id));
        inputs.extend(self.inputs().into_iter().filter(|input| !ids.contains(&input.table.id)));
        self.interpret_editions(&mut inputs, ids.len());
        inputs.truncate(ids.len());
        let table_of = |input: Input| match input.obstacle() {
            Some(obstacle) => Err(Error::new(obstacle.cause)).in_file(input.origin()),
            None => Ok(input.table),
        };
        inputs.into_iter().map(table_of).collect()
    }

    pub fn read_edition(&self, edition: &Edition, progress: &Progress) -> Result<ReadEdition> {
        let open = |(&id, request): (&LayerId, &Request)| Input::open(id, request, progress);
        let tables = self.earlier_tables(edition.layers.par_iter().map(open).collect::<Result<_>>()?)?;
        let is_a_submission = edition.layers.values().any(|request| nguid_record_of(&request.path).exists());
        let spelling = if is_a_submission { Spelling::Converted } else { Spelling::Own };
        Ok(ReadEdition { title: edition.title.clone(), tables, spelling })
    }

    /// Reads a backup of one layer as an earlier edition.
    pub fn read_backup(
        &self,
        id: LayerId,
        backup: &Backup,
        title: String,
        progress: &Progress,
    ) -> Result<ReadEdition> {
        let open = self
            .inputs
            .get(&id)
            .ok_or_else(|| Error::new("the layer is not open"))?
            .with_table(self.model().tables[id].clone());
        let dataset = backup.unpack(&open.source.dataset).in_file(open.origin())?;
        let tables = self.earlier_tables(vec![open.with_files(vec![dataset], progress)?])?;
        Ok(ReadEdition { title, tables, spelling: Spelling::Own })
    }

    /// Checks an edition's layers in place of the open ones of their kinds, and compares the two.
    pub fn compared_with(&self, edition: &ReadEdition, progress: &Progress) -> Result<Comparison> {
        let (mut tables, mut compared) = (self.model().tables.clone(), Vec::new());
        for table in edition.tables.iter().filter(|table| self.inputs.contains_key(&table.id)) {
            tables[table.id] = table.clone();
            compared.push(table.id);
        }
        let model = Model::new(tables, self.model().settings.clone(), progress)?;
        let codes = Vec::from_iter(Check::ALL.iter().map(|check| check.code()));
        let exceptions =
            Exceptions::from_stored(self.analysis.exceptions.stored(self.model()), &model, &codes);
        let before = Analysis::new(model, exceptions, progress)?;
        progress.begin("Comparing the editions", 0);
        Ok(Comparison::new(before, &self.analysis, &compared, edition.spelling))
    }

    /// Returns the edits that would turn the layers back into what their files hold.
    fn undoing_unsaved(&self) -> Vec<Edit> {
        self.pending.iter().flat_map(|(&id, pending)| pending.undoing(&self.model().tables[id])).collect()
    }

    /// Returns the layers as their files have them, without the unsaved edits.
    pub(super) fn tables_on_disk(&self) -> Tables {
        let mut tables = self.model().tables.clone();
        for edit in self.undoing_unsaved() {
            edit.make_in(&mut tables);
        }
        tables
    }

    /// Compares the layers with their files, unless they are the same.
    pub fn compared_with_saved(&self) -> Option<Comparison> {
        let undoing = self.undoing_unsaved();
        (!undoing.is_empty()).then(|| Comparison::of_edits(&self.analysis, &undoing))
    }

    /// Writes tables that have the open layers' fields to a GeoPackage, and returns how to read each as the open one is
    /// read. An ALI extract is never copied.
    pub(super) fn copy_layers(
        &self,
        tables: &Tables,
        path: &Path,
        progress: &Progress,
    ) -> Result<BTreeMap<LayerId, Request>> {
        let (mut layers, mut requests) = (Vec::<Layer>::new(), BTreeMap::new());
        for table in tables.iter().filter(|table| table.id != LayerId::Ali) {
            let mut layer = table.layer.clone();
            gpkg::fit_for_copy(&mut layer);
            if layers.iter().any(|other| other.name.eq_ignore_ascii_case(&layer.name)) {
                layer.name = format!("{} {}", layer.name, table.id.code());
            }
            let file = LayerFile { path: path.into(), layer: Some(layer.name.clone()) };
            let Request { remembered_roles, not_compared, purpose, .. } =
                self.inputs[&table.id].with_table(table.clone()).request();
            requests.insert(table.id, Request { remembered_roles, not_compared, purpose, ..file.into() });
            layers.push(layer);
        }
        let mut staging = Staging::new(progress);
        gpkg::create(&staging.reserve(path)?, &Vec::from_iter(&layers)).in_file(path)?;
        staging.finish()?;
        Ok(requests)
    }

    /// Copies the layers that a submission was just made from into the folder of backups, and returns that edition. The
    /// submission itself spells values in another way, and has other polygons.
    pub fn keep_as_submitted(&self, submission: &Path, progress: &Progress) -> Result<Option<Edition>> {
        let Some(folder) = self.folder_for_copies() else { return Ok(None) };
        let path = backup::folder_in(&folder)?.join(format!("{} as submitted.gpkg", stem_of(submission)));
        progress.begin("Keeping a copy of the layers as submitted", 0);
        let title = format!("the submission of {}", chrono::Local::now().format("%B %-d, %Y"));
        Ok(Some(Edition {
            kind: EditionKind::Submission,
            title,
            layers: self.copy_layers(&self.model().tables, &path, progress)?,
        }))
    }
}
