//! Puts a newer export in place of the open layers, and carries over all that the user has decided.

use std::collections::BTreeMap;
use std::path::PathBuf;

use rayon::prelude::*;

use super::editions::{Edition, EditionKind, ReadEdition};
use super::{Input, OtherLayer, Project, Request, Survey, interpret};
use crate::data::nena::Theme;
use crate::data::schema::{Choice, Feature, LayerId, LayerUse, Table};
use crate::engine::bookmark::Bookmark;
use crate::engine::edit::Edit;
use crate::engine::editions::{LayerChanges, Spelling};
use crate::engine::index::{Model, Settings};
use crate::support::error::Result;
use crate::support::progress::Progress;
use crate::support::wording::list;

/// The newer name of each renamed field of a layer, by its earlier name.
type Renames = BTreeMap<String, String>;

fn rename(name: &mut String, renames: &Renames) {
    if let Some(new) = renames.get(name) {
        name.clone_from(new);
    }
}

impl Project {
    /// Finds the fields that a newer edition of a layer has under other names.
    fn renames_in(&self, newer: &Table, progress: &Progress) -> Result<Renames> {
        let older = &self.model().tables[newer.id];
        if older.layer.fields.iter().all(|field| newer.layer.field_named(&field.name).is_some()) {
            return Ok(Renames::new());
        }
        let model =
            Model::new([newer.clone()].into_iter().collect(), self.model().settings.clone(), progress)?;
        let pairs = LayerChanges::of([self.model(), &model], newer.id, Spelling::Own).fields;
        let names = pairs
            .iter()
            .map(|pair| (older.field_name(pair.before).into(), newer.field_name(pair.after).into()));
        Ok(names.filter(|(old, new)| old != new).collect())
    }

    /// Gives a newer edition's renamed fields the roles and the behaviors that they had.
    fn carry_choices_to(&self, input: &mut Input, progress: &Progress) -> Result<()> {
        let (older, renames) =
            (&self.model().tables[input.table.id], self.renames_in(&input.table, progress)?);
        let layer = input.table.layer.clone();
        for (slot, field) in older.roles.iter(older.kind()) {
            if let Some(renamed) =
                renames.get(older.field_name(field)).and_then(|name| layer.field_named(name))
            {
                input.choose(Choice::new(slot, Some(renamed)));
            }
        }
        for (mut name, mut choice) in self.inputs[&older.id].behaviors.clone() {
            for name in std::iter::once(&mut name).chain(&mut choice.with) {
                rename(name, &renames);
            }
            input.behaviors.insert(name, choice);
        }
        input.table.appearance = older.appearance.clone();
        Ok(())
    }

    /// Reads the newer editions at some paths as the open layers are read. It returns every layer, those that have no
    /// newer edition too, and the alias tables that came with them.
    pub fn newer_inputs(
        &self,
        paths: &[PathBuf],
        progress: &Progress,
    ) -> Result<(Vec<Input>, Vec<OtherLayer>)> {
        let requests = self.layers_like_the_open_ones(paths, progress)?;
        let open = |(&id, request): (&LayerId, &Request)| Input::open(id, request, progress);
        let mut inputs: Vec<Input> = requests.par_iter().map(open).collect::<Result<_>>()?;
        for mut staying in self.inputs().into_iter().filter(|input| !requests.contains_key(&input.table.id)) {
            staying.keep_roles();
            inputs.push(staying);
        }
        interpret(&mut inputs);
        for input in &mut inputs[..requests.len()] {
            self.carry_choices_to(input, progress)?;
        }
        self.interpret_editions(&mut inputs, requests.len());
        inputs.sort_by_key(|input| input.table.id);
        Ok((inputs, Survey::of_paths(paths, progress)?.alias_tables()))
    }

    /// Places the exceptions that address and position could not, on features that kept an id in a field with no role.
    fn place_exceptions_by_id(&mut self, older: &Self) {
        let (old, mut edits) = (self.analysis.exceptions.unplaced.clone(), Vec::new());
        let (mut unplaced, mut newer_rows) = (old.to_vec(), BTreeMap::new());
        for (check, feature, note) in older.analysis.exceptions.iter() {
            let bookmark = Bookmark::of(older.model(), feature);
            let Some(place) = unplaced.iter().position(|own| own.check == check && own.feature == bookmark)
            else {
                continue;
            };
            let rows = newer_rows.entry(feature.layer).or_insert_with(|| {
                LayerChanges::of([older.model(), self.model()], feature.layer, Spelling::Own).paired_by_id()
            });
            if let Some(&row) = rows.get(&feature.row()) {
                unplaced.remove(place);
                edits.push(Edit::Exception {
                    check,
                    feature: Feature::new(feature.layer, row),
                    old: None,
                    new: Some(note.clone()),
                });
            }
        }
        edits.push(Edit::Unplaced { old, new: unplaced.into() });
        self.analysis.apply(&edits);
    }

    /// Returns those of some layers that are not the open ones.
    pub fn newer_among(&self, mut inputs: Vec<Input>) -> Vec<Input> {
        inputs.retain(|new| self.inputs.get(&new.table.id).is_none_or(|old| !old.is_same_reading(new)));
        inputs
    }

    /// Returns the project with some layers replaced by `newer` ones, and the replaced ones as they are on disk.
    pub fn with_newer_export(
        &self,
        newer: Vec<Input>,
        aliases: Vec<OtherLayer>,
        progress: &Progress,
    ) -> Result<(Self, ReadEdition)> {
        let mut settings = Settings::clone(&self.model().settings);
        let (mut project, on_disk) = (self.clone(), self.tables_on_disk());
        let (mut replaced, mut still_on_disk) = (Vec::new(), BTreeMap::new());
        for new in &newer {
            let (id, name) = (new.table.id, &new.table.layer.name);
            let Some(old) = self.inputs.get(&id) else { continue };
            let renames = self.renames_in(&new.table, progress)?;
            let theme = [(LayerId::Points, Theme::Points), (LayerId::Roads, Theme::Roads)]
                .into_iter()
                .find(|own| own.0 == id);
            let sources = theme.and_then(|(_, theme)| settings.submission.sources.get_mut(&theme));
            for field in sources
                .into_iter()
                .flat_map(BTreeMap::values_mut)
                .chain(project.exception_codes.fields.get_mut(&id))
            {
                rename(field, &renames);
            }
            for agency in settings
                .submission
                .agency_fields
                .values_mut()
                .filter(|own| own.layer == on_disk[id].layer.name)
            {
                agency.layer.clone_from(name);
                rename(&mut agency.field, &renames);
            }
            // An export that was written over the old one leaves nothing to compare with after today.
            if !old.source.dataset.is_same_layer(&new.source.dataset) && !self.is_sample() {
                still_on_disk.insert(id, old.with_table(on_disk[id].clone()).request());
            }
            replaced.push(on_disk[id].clone());
        }
        let mut files = Vec::from_iter(
            replaced
                .iter()
                .flat_map(|table| self.inputs[&table.id].sources())
                .map(super::editions::file_title),
        );
        files.dedup();
        let edition = Edition { kind: EditionKind::Export, title: list(files), layers: still_on_disk };

        project.history = self.history.closed(&self.analysis, chrono::Local::now().date_naive());
        project.other_layers.retain(|old| {
            old.layer_use != LayerUse::Aliases || aliases.iter().all(|new| new.name() != old.name())
        });
        OtherLayer::add_all(&mut project.other_layers, aliases);
        let mut inputs = self.inputs();
        inputs.retain(|old| newer.iter().all(|new| new.table.id != old.table.id));
        inputs.extend(newer);
        inputs.sort_by_key(|input| input.table.id);
        let mut project = project.rebuilt(inputs, settings, progress)?;
        project.place_exceptions_by_id(self);
        project.editions.clone_from(&self.editions);
        let read = ReadEdition { title: edition.title.clone(), tables: replaced, spelling: Spelling::Own };
        project.remember_edition(edition);
        Ok((project, read))
    }
}
