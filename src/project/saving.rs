//! Saves a whole project, and recovers its edits after a crash or a change by another program.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Project, file};
use crate::data::schema::{Feature, LayerId};
use crate::engine::edit::Edit;
use crate::store::Saved;
use crate::store::Source;
use crate::store::formats::{AssignedByStore, Unpacked};
use crate::support::error::{Result, bail};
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

impl SaveReport {
    /// Returns all the sentences, the warnings last.
    pub fn lines(&self) -> Vec<String> {
        [self.saved.as_slice(), &self.warnings].concat()
    }
}

impl Project {
    fn is_built_in(&self, layer: LayerId) -> bool {
        self.source(layer)
            .is_some_and(|source| matches!(source.dataset.unpacked, Some(Unpacked { archive: None, .. })))
    }

    pub fn is_sample(&self) -> bool {
        self.inputs.keys().any(|&layer| self.is_built_in(layer))
    }

    /// Returns the layers that a save must write. These include every layer of the built-in sample, because the
    /// project file needs real files to point to.
    fn layers_to_save(&self) -> Vec<LayerId> {
        self.inputs
            .keys()
            .copied()
            .filter(|&layer| self.unsaved_in(layer) > 0 || self.is_built_in(layer))
            .collect()
    }

    /// Returns the reason that a save needs a folder for copies, or `None` if every layer can be saved in place.
    pub fn why_needs_folder(&self) -> Option<&'static str> {
        self.layers_to_save().into_iter().find_map(|layer| self.source(layer)?.why_not_in_place())
    }

    /// Returns the default folder for copies: that of the layer that needs a copy, or else that of the first layer.
    /// Returns `None` for the built-in sample.
    pub fn folder_for_copies(&self) -> Option<PathBuf> {
        let needy = self
            .layers_to_save()
            .into_iter()
            .find(|layer| self.inputs[layer].source.why_not_in_place().is_some());
        let layer = needy.or(self.inputs.keys().next().copied()).filter(|&layer| !self.is_built_in(layer))?;
        Some(crate::support::paths::folder_of(self.inputs[&layer].origin()).into())
    }

    /// Returns whether there is work that only a project file can hold, and no project file yet.
    pub fn needs_project_file(&self) -> bool {
        self.project_path.is_none() && (!self.unsaved_exceptions.is_empty() || self.holds_decisions())
    }

    /// Saves the edited layers and the project file. After a failure the layers not yet written keep their edits.
    pub fn save(&mut self, destination: &Destination, progress: &Progress) -> Result<SaveReport> {
        let layers = self.layers_to_save();
        let mut report = SaveReport::default();
        if destination.copies_geodatabases
            && let Some(folder) = &destination.folder
        {
            report.saved.extend(self.move_to_copies_of_geodatabases(folder, progress)?);
        }
        // Layers that share a file share its copy too, so that one file has all the edits.
        let mut in_new_copies = Vec::new();
        let goes_to_copy = |source: &Source| destination.copies_only || source.why_not_in_place().is_some();
        for source in
            layers.iter().map(|layer| &self.inputs[layer].source).filter(|source| !goes_to_copy(source))
        {
            source.check_ready()?;
        }
        for layer in layers {
            progress.begin(format!("Saving {}", self.model().tables[layer].layer.name), 0);
            let before = self.inputs[&layer].source.clone();
            let folder = match (goes_to_copy(&before) && !in_new_copies.contains(&layer), &destination.folder)
            {
                (true, None) => {
                    bail!("a folder is needed for the copy of {}", self.inputs[&layer].origin().display())
                }
                (true, Some(folder)) => Some(folder.as_path()),
                (false, _) => None,
            };
            if self.save_layer(layer, folder, &mut report, progress)? == Written::WholeCopy {
                let copy = self.inputs[&layer].source.dataset.path.clone();
                in_new_copies.extend(self.move_layers(&before.dataset.path, &copy)?);
            }
        }
        if let Some(path) = destination.project.clone().or(self.project_path.clone()) {
            file::write(self, &path)?;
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

    /// Copies each edited geodatabase that is not saved in place, and switches all its open layers to the copy.
    fn move_to_copies_of_geodatabases(&mut self, folder: &Path, progress: &Progress) -> Result<Vec<String>> {
        let mut said = Vec::new();
        for layer in self.layers_to_save() {
            let source = self.inputs[&layer].source.clone();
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
    fn move_layers(&mut self, original: &Path, copy: &Path) -> Result<Vec<LayerId>> {
        let mut moved = Vec::new();
        for id in Vec::from_iter(self.inputs.keys().copied()) {
            let source = &self.inputs[&id].source;
            let is_writable = !source.is_read_only() || self.model().tables[id].layer.sheet_rules.is_some();
            if source.dataset.path != original || !source.is_unchanged() || !is_writable {
                continue;
            }
            let before = source.dataset.clone();
            self.inputs.entry(id).and_modify(|input| input.source.move_to(copy));
            self.rewrite_journal(id)?;
            if let Some(journal) = &self.journal {
                journal.replace(&before, &[])?;
            }
            moved.push(id);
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

    fn save_layer(
        &mut self,
        layer: LayerId,
        copy_to: Option<&Path>,
        report: &mut SaveReport,
        progress: &Progress,
    ) -> Result<Written> {
        let patch = self.patch(layer);
        let mut table = self.model().tables[layer].clone();
        let before = self.inputs[&layer].source.clone();
        let mut source = before.clone();
        let outcome = match copy_to {
            Some(folder) => source.save_as_copy(&mut table, &patch, folder, progress),
            None => source.save_in_place(&mut table, &patch, progress),
        };
        for (&id, input) in &mut self.inputs {
            if id == layer {
                input.source = source.clone();
            } else if copy_to.is_none() && input.source.stamp.has_sizes_and_times_of(&before.stamp) {
                // This layer shares the file that was just saved, and must not mistake the save for an outside change.
                input.source.stamp = source.stamp.clone();
            }
        }
        let Saved { warnings, given, is_whole_copy } = outcome?;
        report.warnings.extend(warnings);
        if !patch.is_empty() {
            let path = &source.dataset.path;
            let place = if copy_to.is_some() { path.display().to_string() } else { name_of(path) };
            report.saved.push(format!("Saved {} to {place}.", count(self.unsaved_in(layer), "edit")));
        }
        self.analysis.model.adopt(table);
        self.apply_computed_values(layer, given);
        self.pending.insert(layer, Arc::default());
        self.project_is_behind |= copy_to.is_some();
        progress.step("clearing the journal")?;
        if let Some(journal) = &self.journal {
            journal.replace(&before.dataset, &[])?;
        }
        self.rewrite_journal(layer)?;
        Ok(if is_whole_copy { Written::WholeCopy } else { Written::OneLayer })
    }

    /// Returns the edited layers that are saved as copies now, but could be saved in place if the user chose that.
    pub fn could_be_saved_in_place(&self) -> Vec<&Source> {
        let sources = self.layers_to_save().into_iter().map(|layer| &self.inputs[&layer].source);
        sources.filter(|source| source.could_be_in_place()).collect()
    }

    /// From now on, saves all the layers in a geodatabase or workbook into it.
    pub fn choose_to_save_into(&mut self, path: &Path) {
        for input in self.inputs.values_mut().filter(|input| input.source.dataset.path == path) {
            input.source.is_chosen_for_saving = true;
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
        let changed: Vec<LayerId> =
            self.inputs.iter().filter(|(_, input)| !input.source.is_unchanged()).map(|(&id, _)| id).collect();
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
