//! Holds the open project: its layers' sources, the edits made to them, the undo history, and saving.

mod choices;
mod dates;
pub mod editions;
mod error_lists;
pub mod file;
pub mod history;
mod input;
mod journal;
pub mod ledger;
mod newer_export;
mod other_layers;
mod parts;
mod pending;
pub mod practice;
mod recovery;
mod related;
pub mod restore;
pub mod sample;
mod saving;
pub mod submission;
mod survey;
mod unsaved;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

pub use choices::FieldChoices;
use editions::Edition;
use file::{ProjectSpec, View};
use history::History;
pub use input::{Input, LayerFile, Request, interpret, named_dataset};
pub use journal::Journal;
use ledger::{Before, Ledger};
pub use other_layers::{OtherLayer, read_list};
use pending::Pending;
use rayon::iter::Either;
use rayon::prelude::*;
pub use saving::{Destination, SaveReport};
pub use survey::{Survey, boundaries_at};

use crate::data::layer::Field;
use crate::data::schema::{Feature, LayerId, LayerUse};
use crate::engine::checks::{Check, Finding};
use crate::engine::edit::Edit;
use crate::engine::error_list::ErrorList;
use crate::engine::exception_codes::ExceptionCodes;
use crate::engine::exceptions::{CheckCode, Exceptions, Note};
use crate::engine::findings::{Analysis, Change, notes};
use crate::engine::index::{AliasTable, Allowances, Contents, Model, Settings, Tables};
use crate::store::{Patch, Source};
use crate::support::error::{Error, Result, bail};
use crate::support::progress::Progress;

/// Edits that are undone together.
#[derive(Debug)]
pub struct Step {
    pub title: String,
    pub edits: Vec<Edit>,
}

impl Step {
    /// Returns the edits that take this step back.
    pub fn undoing(&self) -> Vec<Edit> {
        self.edits.iter().rev().map(Edit::inverse).collect()
    }
}

type SavedNotes = BTreeMap<(CheckCode, Feature), Option<Arc<Note>>>;

#[derive(Clone)]
pub struct Project {
    pub analysis: Analysis,
    pub project_path: Option<PathBuf>,
    pub view: Option<View>,
    pub journal: Option<Journal>,
    /// Whether DateUpdate is set on each row that is changed. `None` until the user has chosen.
    sets_dates: Option<bool>,
    /// The first error in writing the journal since the window last reported one.
    pub journal_failure: Option<String>,
    /// The checked layers. Their `table` fields are left empty, because the model holds the current tables.
    inputs: BTreeMap<LayerId, Input>,
    /// The layers that are not checked, in the order of their ids.
    other_layers: Vec<OtherLayer>,
    /// The unsaved changes of each checked layer.
    pending: BTreeMap<LayerId, Arc<Pending>>,
    ledger: Arc<Ledger>,
    /// The figures that the project file has.
    history: History,
    editions: Vec<Edition>,
    error_lists: Arc<Vec<ErrorList>>,
    exception_codes: ExceptionCodes,
    /// The exceptions that have changed since the last save, each with its note in the project file, if any.
    unsaved_exceptions: Arc<SavedNotes>,
    /// The forgiven differences that the project file has.
    saved_allowances: Allowances,
    /// Whether the project's settings, layers or stale exceptions differ from its file.
    project_is_behind: bool,
    done: Vec<Arc<Step>>,
    undone: Vec<Arc<Step>>,
}

/// Reads a project's layers in parallel and infers their roles. Also returns an error for each layer that could not
/// be read.
pub fn read_inputs(project: &ProjectSpec, progress: &Progress) -> (Vec<Input>, Vec<Error>) {
    let read = project.layers.par_iter().map(|(&id, request)| Input::open(id, request, progress));
    let (mut inputs, errors): (Vec<Input>, Vec<Error>) = read.partition_map(|outcome| match outcome {
        Ok(input) => Either::Left(input),
        Err(error) => Either::Right(error),
    });
    interpret(&mut inputs);
    (inputs, errors)
}

impl Project {
    pub fn new(mut inputs: Vec<Input>, mut project: ProjectSpec, progress: &Progress) -> Result<Self> {
        project.other_layers.retain(|other| !other.repeats(&inputs));
        let ids: Vec<LayerId> = inputs.iter().map(|input| input.table.id).collect();
        let pending = ids.iter().map(|&id| (id, Arc::default())).collect();
        let mut tables: Tables = inputs.iter_mut().map(|input| std::mem::take(&mut input.table)).collect();
        OtherLayer::read_all(&mut project.other_layers, &tables, progress)?;
        tables.set_others(project.other_layers.iter().map(OtherLayer::table).collect());
        submission::read_template(&mut project.settings.submission, progress);
        let model = Model::new(tables, Arc::new(project.settings), progress)?;
        let codes: Vec<CheckCode> = Check::ALL.iter().map(|check| check.code()).collect();
        let exceptions = Exceptions::from_stored(project.exceptions, &model, &codes);
        let confirmed = project.ledger.confirm(&model);
        for list in &mut project.error_lists {
            list.find_features(&model);
        }
        Ok(Self {
            ledger: Arc::new(project.ledger),
            history: project.history,
            editions: project.editions,
            error_lists: Arc::new(project.error_lists),
            exception_codes: project.exception_codes,
            saved_allowances: model.settings.allowances.clone(),
            analysis: Analysis::new(model, exceptions, progress)?,
            project_path: project.path,
            other_layers: project.other_layers,
            view: project.view,
            sets_dates: project.sets_dates,
            journal: None,
            journal_failure: None,
            inputs: ids.into_iter().zip(inputs).collect(),
            pending,
            unsaved_exceptions: Arc::default(),
            project_is_behind: confirmed > 0,
            done: Vec::new(),
            undone: Vec::new(),
        })
    }

    /// Returns the project with different layers, roles or settings. A layer that stays keeps its unsaved edits,
    /// and the undo history is kept unless a layer is removed or replaced.
    pub fn rebuilt(&self, inputs: Vec<Input>, settings: Settings, progress: &Progress) -> Result<Self> {
        let stays = |id: LayerId| {
            inputs.iter().any(|input| {
                input.table.id == id && self.inputs.get(&id).is_some_and(|old| old.is_same_reading(input))
            })
        };
        let staying: Vec<LayerId> = self.inputs.keys().copied().filter(|&id| stays(id)).collect();
        let mut editions = self.editions.clone();
        let is_same_layer = |input: &Input| {
            self.source(input.table.id).is_some_and(|old| old.dataset.is_same_layer(&input.source.dataset))
        };
        for edition in &mut editions {
            edition
                .layers
                .retain(|&id, _| inputs.iter().any(|input| input.table.id == id && is_same_layer(input)));
        }
        editions.retain(|edition| !edition.layers.is_empty());
        let project = ProjectSpec {
            editions,
            history: self.history.clone(),
            error_lists: self.error_lists.iter().map(|list| list.sealed(self.model())).collect(),
            exception_codes: self.exception_codes.clone(),
            path: self.project_path.clone(),
            other_layers: self.other_layers.clone(),
            settings,
            view: self.view,
            sets_dates: self.sets_dates,
            ledger: self.ledger.sealed(self.model()),
            exceptions: self.analysis.exceptions.stored(self.model()),
            layers: BTreeMap::new(),
        };
        let mut project = Self {
            journal: self.journal.clone(),
            saved_allowances: self.saved_allowances.clone(),
            project_is_behind: true,
            ..Self::new(inputs, project, progress)?
        };
        for &id in &staying {
            project.pending.insert(id, self.pending[&id].clone());
        }
        let kept =
            self.unsaved_exceptions.iter().filter(|((_, feature), _)| staying.contains(&feature.layer));
        let mut unsaved: BTreeMap<_, _> = kept.map(|(&key, note)| (key, note.clone())).collect();
        if self.project_path.is_none() {
            unsaved.extend(
                project.analysis.exceptions.iter().map(|(check, feature, _)| ((check, feature), None)),
            );
        }
        project.unsaved_exceptions = Arc::new(unsaved);
        if staying.len() == self.inputs.len() {
            (project.done, project.undone) = (self.done.clone(), self.undone.clone());
            // An added field cannot be taken back once a role or a behavior may count on it.
            let is_counted_on = |edit: &Edit| {
                let Edit::Field { layer, .. } = *edit else { return false };
                let [old, new] = [self.model(), &project.analysis.model].map(|model| &model.tables[layer]);
                old.roles != new.roles || old.behaviors != new.behaviors
            };
            if let Some(last) = self.done.iter().rposition(|step| step.edits.iter().any(is_counted_on)) {
                project.done.drain(..=last);
            }
        }
        Ok(project)
    }

    /// Deletes the temporary files but skips freeing the analysis, which is slow. Call it just before the process
    /// exits.
    pub fn abandon(self) {
        std::mem::forget(self.analysis);
    }

    pub fn model(&self) -> &Model {
        &self.analysis.model
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// Returns the ledger for a change that no edit makes, such as marking requests as sent.
    pub fn ledger_mut(&mut self) -> &mut Ledger {
        self.project_is_behind = true;
        Arc::make_mut(&mut self.ledger)
    }

    pub fn source(&self, layer: LayerId) -> Option<&Source> {
        self.inputs.get(&layer).map(|input| &input.source)
    }

    /// Returns the source of the file that has a feature, or that a new feature will be saved to.
    pub fn source_of(&self, feature: Feature) -> Option<&Source> {
        let input = self.inputs.get(&feature.layer)?;
        input.sources().nth(parts::part_of(
            &input.parts,
            &self.model().tables[feature.layer].layer,
            feature.row(),
        ))
    }

    /// Returns the names of a checked layer's files.
    pub fn file_names(&self, layer: LayerId) -> Vec<String> {
        self.inputs.get(&layer).map(Input::file_names).unwrap_or_default()
    }

    /// Returns the name of the file that has a feature, if its layer is joined from several.
    pub fn file_name_of(&self, feature: Feature) -> Option<String> {
        self.source_of(feature).filter(|_| self.inputs[&feature.layer].is_joined()).map(parts::file_name)
    }

    /// Returns the layers as they are now, including unsaved edits.
    pub fn inputs(&self) -> Vec<Input> {
        self.inputs.iter().map(|(&id, input)| input.with_table(self.model().tables[id].clone())).collect()
    }

    /// Returns notes for a reader of the results: what is compared, which differences are forgiven, and what is
    /// left out.
    pub fn notes(&self) -> Vec<String> {
        let model = self.model();
        let mut all = model.index.comparison.notes(&model.tables);
        all.extend(self.inputs.values().flat_map(|input| input.notes.clone()));
        all.extend(notes::left_out(&self.analysis));
        all.extend(notes::allowances(model));
        all.extend(notes::topology(model));
        all
    }

    /// Returns the warnings about the layers, followed by an explanation if very few points match.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.layer_warnings();
        warnings.extend(notes::why_few_match(&self.analysis));
        warnings
    }

    /// Returns warnings about what was assumed or left out in reading the layers. Each names its file.
    pub fn layer_warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (&id, input) in &self.inputs {
            let layer = &self.model().tables[id].layer;
            let empty = (layer.rows == 0).then(|| format!("the layer {} is empty", layer.name));
            let all = input
                .sources()
                .flat_map(|source| &source.notices)
                .chain(&layer.warnings)
                .chain(input.doubts.iter().map(|doubt| &doubt.text))
                .chain(&empty);
            warnings.extend(all.map(|warning| format!("{}: {warning}", input.origin().display())));
        }
        for other in &self.other_layers {
            warnings.extend(other.warnings());
            if let (LayerUse::Aliases, Some(Ok(Contents::Features(table)))) =
                (other.layer_use, &other.contents)
            {
                let refusal =
                    AliasTable::read(&table.layer, self.model().roads(), &self.model().settings).err();
                let path = other.request.path.display();
                warnings.extend(refusal.map(|error| format!("{path}: the aliases are not used: {error}")));
            }
        }
        warnings.extend(self.model().settings.submission.schema().err().map(|error| error.to_string()));
        warnings.splice(..0, self.distance_between_layers_m().map(|apart_m| {
            format!("The points lie {:.0} km from the nearest centerline. One layer's coordinate system is probably wrong, or its X and Y are swapped.", apart_m / 1000.0)
        }));
        warnings
    }

    /// Returns the least distance from a sample of the points to the centerlines' bounding box, if it is so large
    /// that a coordinate system is probably wrong.
    fn distance_between_layers_m(&self) -> Option<f64> {
        const POINTS_SAMPLED: usize = 200;
        const SUSPICIOUS_DISTANCE_M: f64 = 5000.0;
        let (points, roads) = (
            &self.model().points().layer,
            Some(self.model().road_tree.bounds()).filter(|bounds| !bounds.is_empty())?,
        );
        let sample =
            (0..points.rows).step_by(points.rows / POINTS_SAMPLED + 1).filter_map(|row| points.point(row));
        sample
            .map(|point| roads.distance_m(&crate::data::geometry::Ground::at(point[1]), point))
            .reduce(f64::min)
            .filter(|&apart_m| apart_m > SUSPICIOUS_DISTANCE_M)
    }

    /// Applies edits, tracks them as unsaved, and writes them to the journal. Every edit, undo and redo goes
    /// through here.
    fn make(&mut self, edits: &[Edit]) -> Change {
        // A field is added or taken back by itself, since the edits around it count on different fields.
        let runs = edits.chunk_by(|a, b| !a.is_of_a_field() && !b.is_of_a_field());
        runs.fold(Change::default(), |change, run| change.then(self.make_run(run)))
    }

    fn make_run(&mut self, edits: &[Edit]) -> Change {
        let mut touched = Vec::new();
        for edit in edits {
            match (edit, edit.data_feature()) {
                (Edit::Field { layer, is_added, .. }, _) => {
                    let pending = Arc::make_mut(self.pending.entry(*layer).or_default());
                    if *is_added {
                        pending.fields.added += 1;
                    } else {
                        pending.before_popping_field(&self.analysis.model.tables[*layer].layer);
                    }
                }
                (Edit::Exception { check, feature, old, new }, _) => {
                    let unsaved = Arc::make_mut(&mut self.unsaved_exceptions);
                    if unsaved.entry((*check, *feature)).or_insert_with(|| old.clone()) == new {
                        unsaved.remove(&(*check, *feature));
                    }
                }
                (_, Some(feature)) => {
                    let layer = &self.analysis.model.tables[feature.layer].layer;
                    Arc::make_mut(self.pending.entry(feature.layer).or_default()).before(
                        edit,
                        feature.row(),
                        layer,
                    );
                    touched.push(feature);
                }
                (_, None) => self.project_is_behind = true,
            }
        }
        touched.sort_unstable();
        touched.dedup();
        let records = touched.iter().filter(|feature| feature.layer.is_telephone());
        let records: Vec<Before> = records.map(|&record| Before::of(self.model(), record)).collect();
        let change = self.analysis.apply(edits);
        if !records.is_empty() {
            Arc::make_mut(&mut self.ledger).note_edits(&self.analysis, records);
        }
        for feature in touched {
            let layer = &self.analysis.model.tables[feature.layer].layer;
            Arc::make_mut(self.pending.entry(feature.layer).or_default()).after(feature.row(), layer);
        }
        self.write_journal(edits);
        change
    }

    /// Returns the layer whose journal also holds the unsaved edits that belong to no layer.
    fn layer_for_settings(&self) -> Option<LayerId> {
        self.inputs.keys().next().copied()
    }

    /// Writes a step to the journal, after it was made or undone while the project had none.
    pub fn add_to_journal(&mut self, step: &Step) {
        if !step.edits.iter().any(Edit::is_of_a_field) {
            self.write_journal(&step.edits);
        } else if let Err(error) = self.settle_journal() {
            self.note_journal_failure(&error);
        }
    }

    fn note_journal_failure(&mut self, error: &Error) {
        self.journal_failure
            .get_or_insert(format!("Unsaved edits would not survive a crash, so save soon. {error}"));
    }

    fn write_journal(&mut self, edits: &[Edit]) {
        let Some(journal) = self.journal.clone() else { return };
        let mut by_layer = BTreeMap::<LayerId, Vec<&Edit>>::new();
        for edit in edits {
            let layer = match edit {
                Edit::Allow { .. } => self.layer_for_settings(),
                Edit::Field { layer, .. } => Some(*layer),
                _ => edit.feature().map(|feature| feature.layer),
            };
            if let Some(layer) = layer {
                by_layer.entry(layer).or_default().push(edit);
            }
        }
        for (layer, edits) in by_layer {
            let dataset = &self.inputs[&layer].source.dataset;
            let is_clean = self.unsaved_in(layer) == 0
                && self.unsaved_exceptions.is_empty()
                && self.saved_allowances == self.model().settings.allowances;
            if let Err(error) = if is_clean {
                journal.replace(dataset, &[])
            } else {
                journal.append(dataset, &self.unsaved_states(layer, &edits))
            } {
                self.note_journal_failure(&error);
            }
        }
    }

    /// Makes the edits as one undo step.
    pub fn perform(&mut self, title: impl Into<String>, mut edits: Vec<Edit>) -> Change {
        if edits.is_empty() {
            return Change::default();
        }
        let mut change = self.make(&edits);
        let dates = self.date_edits(&edits);
        if !dates.is_empty() {
            change = change.then(self.make(&dates));
            edits.extend(dates);
        }
        let step = Step { title: title.into(), edits };
        self.note_in_error_lists(&step, &change, false);
        self.done.push(Arc::new(step));
        self.undone.clear();
        change
    }

    pub fn undo(&mut self) -> Change {
        let Some(step) = self.done.pop() else { return Change::default() };
        self.undone.push(step.clone());
        let change = self.make(&step.undoing());
        self.note_in_error_lists(&step, &change, true);
        change
    }

    pub fn redo(&mut self) -> Change {
        let Some(step) = self.undone.pop() else { return Change::default() };
        self.done.push(step.clone());
        let change = self.make(&step.edits);
        self.note_in_error_lists(&step, &change, false);
        change
    }

    pub fn next_undo(&self) -> Option<&Step> {
        self.done.last().map(Arc::as_ref)
    }

    pub fn next_redo(&self) -> Option<&Step> {
        self.undone.last().map(Arc::as_ref)
    }

    /// Returns the edits that mark findings as exceptions with `note`, or that remove their exceptions if `note` is
    /// `None`.
    pub fn exception_edits(&self, findings: &[Finding], note: Option<&Note>) -> Vec<Edit> {
        crate::engine::checks::finding_notes::edits(&self.analysis.exceptions, self.model(), findings, note)
    }

    /// Returns the edit that adds a field with this name, kind and length, if the layer's file can safely take one.
    pub fn adding_field(&self, layer: LayerId, wanted: Field) -> Result<Edit> {
        let table = &self.model().tables[layer];
        let field = match self.inputs.get(&layer) {
            Some(input) if input.is_joined() => {
                bail!("the layer is joined from several files; add the field to each by itself")
            }
            Some(input) if layer != LayerId::Ali => input.source.new_field(&table.layer, wanted)?,
            _ => bail!("no field can be added to {}", table.layer.name),
        };
        Ok(Edit::Field { layer, field: field.into(), is_added: true })
    }

    pub fn patch(&self, layer: LayerId) -> Patch {
        self.pending[&layer].patch(&self.model().tables[layer].layer)
    }

    pub fn is_edited(&self, feature: Feature, field: usize) -> bool {
        self.pending.get(&feature.layer).is_some_and(|pending| pending.is_edited(feature.row(), field))
    }

    pub fn unsaved_in(&self, layer: LayerId) -> usize {
        self.pending.get(&layer).map_or(0, |pending| pending.len())
    }

    /// Returns the number of unsaved edits and exceptions.
    pub fn unsaved_count(&self) -> usize {
        self.pending.values().map(|pending| pending.len()).sum::<usize>() + self.unsaved_exceptions.len()
    }

    /// Returns whether a person has decided anything that only a project file can hold.
    fn holds_decisions(&self) -> bool {
        self.model().settings.holds_work()
            || !self.ledger.is_empty()
            || !(self.editions.is_empty() && self.error_lists.is_empty() && self.exception_codes.is_empty())
            || self.other_layers.iter().any(|other| other.service.is_some())
            || self.inputs.values().any(|input| !input.behaviors.is_empty())
    }

    /// Returns whether closing now would lose work.
    pub fn has_unsaved_work(&self) -> bool {
        let is_worth_a_file = self.project_path.is_some() || self.holds_decisions();
        self.unsaved_count() > 0 || (self.project_is_behind && is_worth_a_file)
    }
}
