//! Saves a whole project, and recovers its edits after a crash or a change by another program.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::parts::part_of;
use super::{Input, Project, file};
use crate::data::schema::{Feature, LayerId, Table};
use crate::engine::edit::Edit;
use crate::store::formats::{AssignedByStore, Dataset, Extent, Unpacked};
use crate::store::{Patch, Saved, Source};
use crate::support::error::{Context, Result, bail};
use crate::support::paths::name_of;
use crate::support::progress::Progress;
use crate::support::wording::count;

#[derive(Clone, Debug, Default)]
pub struct Destination {
    /// The folder for copies of the layers that cannot be saved in place.
    pub folder: Option<PathBuf>,
    /// Saves every edited layer as a copy, leaving all originals alone.
    pub copies_only: bool,
    /// Copies a geodatabase whole and saves into that, in place of making a GeoPackage of the layer.
    pub copies_geodatabases: bool,
    /// A new path for the project file. With `None`, it is saved where it is.
    pub project: Option<PathBuf>,
}

/// What a save did, in sentences.
#[derive(Debug, Default)]
pub struct SaveReport {
    /// One sentence for each file that was written.
    pub saved: Vec<String>,
    /// Anything else that the user must know, such as that the change log could not be written.
    pub warnings: Vec<String>,
}

/// What the save of one layer wrote.
#[derive(PartialEq, Eq)]
enum Written {
    OneLayer,
    /// A copy of the layer's file, with its other layers too.
    WholeCopy,
}

/// One file of a layer. Only a joined layer has a second.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct FileId {
    layer: LayerId,
    number: usize,
}

impl SaveReport {
    /// Returns all the sentences, the warnings last.
    pub fn lines(&self) -> Vec<String> {
        [self.saved.as_slice(), &self.warnings].concat()
    }
}

fn is_built_in(dataset: &Dataset) -> bool {
    matches!(dataset.unpacked, Some(Unpacked { archive: None, .. }))
}

impl Project {
    fn is_built_in(&self, layer: LayerId) -> bool {
        self.source(layer).is_some_and(|source| is_built_in(&source.dataset))
    }

    pub fn is_sample(&self) -> bool {
        self.inputs.keys().any(|&layer| self.is_built_in(layer))
    }

    fn file(&self, FileId { layer, number }: FileId) -> &Source {
        self.inputs[&layer].sources().nth(number).unwrap_or(&self.inputs[&layer].source)
    }

    /// Returns the files that a save must write. These include every layer of the built-in sample, because the
    /// project file needs real files to point to.
    fn files_to_save(&self) -> BTreeSet<FileId> {
        let mut files = BTreeSet::new();
        for (&layer, input) in &self.inputs {
            if input.is_joined() {
                let number_of = |row: usize| part_of(&input.parts, &self.model().tables[layer].layer, row);
                files.extend(
                    self.pending[&layer]
                        .rows()
                        .into_iter()
                        .map(|row| FileId { layer, number: number_of(row) }),
                );
            } else if self.unsaved_in(layer) > 0 || self.is_built_in(layer) {
                files.insert(FileId { layer, number: 0 });
            }
        }
        files
    }

    fn sources_to_save(&self) -> impl Iterator<Item = &Source> {
        self.files_to_save().into_iter().map(|file| self.file(file))
    }

    /// Returns the reason that a save needs a folder for copies, or `None` if every layer can be saved in place.
    pub fn why_needs_folder(&self) -> Option<&'static str> {
        self.sources_to_save().find_map(Source::why_not_in_place)
    }

    /// Returns the default folder for copies: that of the layer that needs a copy, or else that of the first layer.
    /// Returns `None` for the built-in sample.
    pub fn folder_for_copies(&self) -> Option<PathBuf> {
        let needy = self.sources_to_save().find(|source| source.why_not_in_place().is_some());
        let source = needy.or(self.inputs.values().next().map(|input| &input.source));
        Some(
            crate::support::paths::folder_of(
                source.filter(|source| !is_built_in(&source.dataset))?.dataset.origin(),
            )
            .into(),
        )
    }

    /// Returns whether there is work that only a project file can hold, and no project file yet.
    pub fn needs_project_file(&self) -> bool {
        self.project_path.is_none() && (!self.unsaved_exceptions.is_empty() || self.holds_decisions())
    }

    /// Saves the edited layers and the project file. After a failure the layers not yet written keep their edits.
    pub fn save(&mut self, destination: &Destination, progress: &Progress) -> Result<SaveReport> {
        let mut report = SaveReport::default();
        if destination.copies_geodatabases
            && let Some(folder) = &destination.folder
        {
            report.saved.extend(self.move_to_copies_of_geodatabases(folder, progress)?);
        }
        // Layers that share a file share its copy too, so that one file has all the edits.
        let mut in_new_copies = Vec::new();
        let goes_to_copy = |source: &Source| destination.copies_only || source.why_not_in_place().is_some();
        for source in self.sources_to_save().filter(|source| !goes_to_copy(source)) {
            source.check_ready()?;
        }
        for file in self.files_to_save() {
            let before = self.file(file).clone();
            progress.begin(format!("Saving {}", before.dataset.name), 0);
            let folder = match (goes_to_copy(&before) && !in_new_copies.contains(&file), &destination.folder)
            {
                (true, None) => {
                    bail!("a folder is needed for the copy of {}", before.dataset.origin().display())
                }
                (true, Some(folder)) => Some(folder.as_path()),
                (false, _) => None,
            };
            if self.save_file(file, folder, &mut report, progress)? == Written::WholeCopy {
                let copy = self.file(file).dataset.path.clone();
                in_new_copies.extend(self.move_layers(&before.dataset.path, &copy)?);
            }
        }
        if let Some(folder) = &destination.folder {
            self.copy_built_in_references(folder, progress)?;
        }
        if let Some(path) = destination.project.clone().or(self.project_path.clone()) {
            file::write(self, &path)?;
            self.history = self.history();
            self.saved_allowances = self.model().settings.allowances.clone();
            if report.saved.is_empty() || destination.project.is_some() {
                report.saved.push(format!("Saved the project {}.", path.display()));
            }
            (self.project_path, self.project_is_behind, self.unsaved_exceptions) =
                (Some(path), false, Arc::default());
            for &layer in self.inputs.keys() {
                self.rewrite_journal(layer)?;
            }
        }
        Ok(report)
    }

    /// Gives the sample's reference layers real files, for the project file to point to.
    fn copy_built_in_references(&mut self, folder: &Path, progress: &Progress) -> Result<()> {
        for other in &mut self.other_layers {
            let Some(dataset) = other.dataset.clone().filter(is_built_in) else { continue };
            let (mut source, layer) = Source::read(dataset, Extent::Whole, progress)?;
            let mut table = Table::new(LayerId::Other(0), layer, Default::default());
            source.save_as_copy(&mut table, &Patch::default(), folder, progress)?;
            (other.request.path, other.request.layer, other.dataset) = (source.dataset.path, None, None);
        }
        Ok(())
    }

    /// Copies each edited geodatabase that is not saved in place, and switches all its open layers to the copy.
    fn move_to_copies_of_geodatabases(&mut self, folder: &Path, progress: &Progress) -> Result<Vec<String>> {
        let mut said = Vec::new();
        for file in self.files_to_save() {
            let source = self.file(file).clone();
            if !source.dataset.path.is_dir() || source.why_not_in_place().is_none() || source.is_read_only() {
                continue;
            }
            let copy = source.copy_geodatabase(folder, progress)?;
            self.move_layers(&source.dataset.path, &copy)?;
            said.push(format!("Saved a copy of the geodatabase as {}.", copy.display()));
        }
        Ok(said)
    }

    /// Switches the open layers of a file to a whole copy of it, and returns them. A layer stays if the file has
    /// changed since it was read, or if it could not be saved in the copy either.
    fn move_layers(&mut self, original: &Path, copy: &Path) -> Result<Vec<FileId>> {
        let mut moved = Vec::new();
        for layer in Vec::from_iter(self.inputs.keys().copied()) {
            let is_a_sheet = self.model().tables[layer].layer.sheet_rules.is_some();
            let before = self.inputs[&layer].source.dataset.clone();
            for (number, source) in
                self.inputs.get_mut(&layer).into_iter().flat_map(Input::sources_mut).enumerate()
            {
                if source.dataset.path == original
                    && source.is_unchanged()
                    && (!source.is_read_only() || is_a_sheet)
                {
                    source.move_to(copy);
                    moved.push(FileId { layer, number });
                }
            }
            // A layer's journal goes by its first file.
            if let (Some(journal), true) = (&self.journal, moved.contains(&FileId { layer, number: 0 })) {
                self.rewrite_journal(layer)?;
                journal.replace(&before, &[])?;
            }
        }
        self.project_is_behind = true;
        Ok(moved)
    }

    /// Copies into the layer the values that the file assigned to its computed fields. They do not count as unsaved
    /// edits.
    fn apply_computed_values(&mut self, layer: LayerId, given: Vec<AssignedByStore>) {
        let mut edits = Vec::new();
        for given in given {
            if let AssignedByStore::Cell { row, field, value } = given {
                edits.push(Edit::Cell {
                    feature: Feature::new(layer, row),
                    field,
                    old: None,
                    new: Some(value.into()),
                });
            }
        }
        if !edits.is_empty() {
            self.analysis.apply(&edits);
        }
    }

    /// Writes a patch to a file, or to a copy of it that then takes its place.
    fn write(
        &mut self,
        file: FileId,
        table: &mut Table,
        patch: &Patch,
        copy_to: Option<&Path>,
        progress: &Progress,
    ) -> Result<Saved> {
        let before = self.file(file).clone();
        let mut source = before.clone();
        let mut as_stored = table.clone();
        let outcome = table.layer.with_stored_shapes(|layer| {
            as_stored.layer = layer.clone();
            let outcome = match copy_to {
                Some(folder) => source.save_as_copy(&mut as_stored, patch, folder, progress),
                None => source.save_in_place(&mut as_stored, patch, progress),
            };
            *layer = as_stored.layer;
            outcome
        });
        for (&layer, input) in &mut self.inputs {
            for (number, own) in input.sources_mut().enumerate() {
                if file == (FileId { layer, number }) {
                    *own = source.clone();
                } else if copy_to.is_none() && own.stamp.has_sizes_and_times_of(&before.stamp) {
                    // This layer shares the file that was just saved, and must not mistake the save for an outside change.
                    own.stamp = source.stamp.clone();
                }
            }
        }
        outcome
    }

    fn save_whole_layer(
        &mut self,
        file: FileId,
        copy_to: Option<&Path>,
        progress: &Progress,
    ) -> Result<Saved> {
        let mut table = self.model().tables[file.layer].clone();
        let saved = self.write(file, &mut table, &self.patch(file.layer), copy_to, progress)?;
        self.analysis.model.adopt(table);
        self.pending.insert(file.layer, Arc::default());
        Ok(saved)
    }

    /// Saves one file's share of a joined layer's edits. The cells that it returns are those of the joined layer.
    fn save_part(&mut self, file: FileId, copy_to: Option<&Path>, progress: &Progress) -> Result<Saved> {
        let (table, parts) = (&self.model().tables[file.layer], &self.inputs[&file.layer].parts);
        let mut part = parts[file.number].clone();
        let is_own = |row: usize| part_of(parts, &table.layer, row) == file.number;
        let mut share =
            part.share(table, &self.patch(file.layer), is_own).in_file(self.file(file).dataset.origin())?;
        let mut saved = self.write(file, &mut share.table, &share.patch, copy_to, progress)?;
        part.adopt(&share);
        let in_joined_layer = |given: AssignedByStore| match given {
            AssignedByStore::Cell { row, field, value } => {
                part.joined_cell(row, field).map(|(row, field)| AssignedByStore::Cell { row, field, value })
            }
            AssignedByStore::Key { .. } => None,
        };
        saved.given = saved.given.into_iter().filter_map(in_joined_layer).collect();
        self.inputs.entry(file.layer).and_modify(|input| input.parts[file.number] = part);
        Arc::make_mut(self.pending.entry(file.layer).or_default()).forget(&share.saved_rows);
        Ok(saved)
    }

    fn save_file(
        &mut self,
        file: FileId,
        copy_to: Option<&Path>,
        report: &mut SaveReport,
        progress: &Progress,
    ) -> Result<Written> {
        let layer = file.layer;
        let (unsaved, first_dataset) = (self.unsaved_in(layer), self.inputs[&layer].source.dataset.clone());
        let save = if self.inputs[&layer].is_joined() { Self::save_part } else { Self::save_whole_layer };
        let Saved { warnings, given, is_whole_copy } = save(self, file, copy_to, progress)?;
        report.warnings.extend(warnings);
        if let edits @ 1.. = unsaved - self.unsaved_in(layer) {
            let path = &self.file(file).dataset.path;
            let place = if copy_to.is_some() { path.display().to_string() } else { name_of(path) };
            report.saved.push(format!("Saved {} to {place}.", count(edits, "edit")));
        }
        self.apply_computed_values(layer, given);
        self.project_is_behind |= copy_to.is_some();
        progress.step("clearing the journal")?;
        if let Some(journal) = &self.journal {
            journal.replace(&first_dataset, &[])?;
        }
        self.rewrite_journal(layer)?;
        Ok(if is_whole_copy { Written::WholeCopy } else { Written::OneLayer })
    }

    /// Returns the edited layers that are saved as copies now, but could be saved in place if the user chose that.
    pub fn could_be_saved_in_place(&self) -> Vec<&Source> {
        self.sources_to_save().filter(|source| source.could_be_in_place()).collect()
    }

    /// From now on, saves all the layers in a geodatabase or workbook into it.
    pub fn choose_to_save_into(&mut self, path: &Path) {
        for source in
            self.inputs.values_mut().flat_map(Input::sources_mut).filter(|source| source.dataset.path == path)
        {
            source.is_chosen_for_saving = true;
        }
    }

    /// Unlocks the journals of the layers that are no longer open.
    pub fn release_other_journals(&self) {
        if let Some(journal) = &self.journal {
            journal.keep_only(self.inputs.values().map(|input| &input.source.dataset));
        }
    }

    fn rewrite_journal(&self, layer: LayerId) -> Result<()> {
        match &self.journal {
            Some(journal) => journal.replace(&self.inputs[&layer].source.dataset, &self.unsaved(layer)),
            None => Ok(()),
        }
    }

    /// Returns the edits in the journals that the layers lack, and a description of each that cannot be recovered.
    pub fn recoverable(&self) -> Result<(Vec<Edit>, Vec<String>)> {
        let (mut edits, mut conflicts) = (Vec::new(), Vec::new());
        for (journal, (&layer, input)) in
            self.journal.iter().flat_map(|journal| self.inputs.iter().map(move |input| (journal, input)))
        {
            let (entries, damaged) = journal.read(&input.source.dataset)?;
            let (more, unfit) = self.edits_to_restore(layer, entries);
            edits.extend(more);
            conflicts.extend(unfit.into_iter().chain((damaged > 0).then(|| {
                format!("{}: {} cut off in the journal", layer.kind().title(), count(damaged, "edit"))
            })));
        }
        Ok((edits, conflicts))
    }

    /// Rewrites the journals to hold only the edits that are unsaved now.
    pub fn settle_journal(&self) -> Result<()> {
        self.inputs.keys().try_for_each(|&layer| self.rewrite_journal(layer))
    }

    /// Deletes the journals, for when the user closes without saving.
    pub fn discard_journal(&self) -> Result<()> {
        if let Some(journal) = &self.journal {
            for input in self.inputs.values() {
                journal.replace(&input.source.dataset, &[])?;
            }
        }
        Ok(())
    }

    /// Rereads the layers that another program has changed, and reapplies the unsaved edits to them.
    /// Also returns those edits that no longer fit.
    pub fn reloaded(&self, progress: &Progress) -> Result<(Self, Vec<String>)> {
        let changed: Vec<LayerId> = self
            .inputs
            .iter()
            .filter(|(_, input)| !input.sources().all(Source::is_unchanged))
            .map(|(&id, _)| id)
            .collect();
        let inputs =
            self.inputs().into_iter().map(|input| input.refreshed(progress)).collect::<Result<_>>()?;
        let mut project =
            self.rebuilt(inputs, crate::engine::index::Settings::clone(&self.model().settings), progress)?;
        let (edits, conflicts): (Vec<_>, Vec<_>) =
            changed.into_iter().map(|layer| project.edits_to_restore(layer, self.unsaved(layer))).unzip();
        project.perform("Make the unsaved edits again", edits.concat());
        project.settle_journal()?;
        Ok((project, conflicts.concat()))
    }
}
