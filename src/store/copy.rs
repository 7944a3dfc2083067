//! Saves a layer as a copy, for sources that cannot or must not be written in place.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::atomic_save::Staging;
use super::change_log::{self, Entries};
use super::formats::{AssignedByStore, Dataset, Save, gpkg, spreadsheet};
use super::lock::rename_patiently;
use super::{Patch, Saved, Source};
use crate::data::layer::{Encoding, Layer, ShapeKind};
use crate::data::schema::Table;
use crate::support::error::{Context, Result};
use crate::support::paths::{entries_of, name_of, stem_of};
use crate::support::progress::Progress;

const SCRATCH_PREFIX: &str = ".fishbone-copy-";

/// Returns a file stem based on `wanted` that no file in the folder has, such as `roads-2`.
fn free_stem(folder: &Path, wanted: &str) -> String {
    let wanted = wanted.replace(|letter: char| "<>:\"/\\|?*".contains(letter) || letter.is_control(), "_");
    let taken: Vec<String> = entries_of(folder).iter().map(|file| stem_of(file).to_lowercase()).collect();
    let mut stem = wanted.clone();
    for number in 2.. {
        if !taken.contains(&stem.to_lowercase()) {
            break;
        }
        stem = format!("{wanted}-{number}");
    }
    stem
}

/// Locks a folder so that two copies never choose the same name, and removes the scratch folders of killed saves.
fn guard_copies<'a>(folder: &Path, progress: &'a Progress) -> Result<Staging<'a>> {
    std::fs::create_dir_all(folder).in_file(folder)?;
    let mut guard = Staging::new(progress);
    guard.lock(&folder.join("copies"))?;
    for left in entries_of(folder).iter().filter(|entry| name_of(entry).starts_with(SCRATCH_PREFIX)) {
        let _ = std::fs::remove_dir_all(left);
    }
    Ok(guard)
}

impl Source {
    /// Copies a whole geodatabase into `folder`, and returns the copy's path.
    pub fn copy_geodatabase(&self, folder: &Path, progress: &Progress) -> Result<PathBuf> {
        let original = &self.dataset.path;
        if !self.is_unchanged() {
            return Err(super::patch::changed_outside()).in_file(original);
        }
        let _guard = guard_copies(folder, progress)?;
        let ending = if self.dataset.unpacked.is_some() { "" } else { "-corrected" };
        let copy = folder.join(free_stem(folder, &(stem_of(original) + ending)) + ".gdb");
        let scratch = tempfile::Builder::new().prefix(SCRATCH_PREFIX).tempdir_in(folder).in_file(folder)?;
        let partial = scratch.path().join("copy");
        std::fs::create_dir(&partial)?;
        let is_data = |file: &&PathBuf| file.is_file() && !name_of(file).ends_with("lock");
        for file in entries_of(original).iter().filter(is_data) {
            progress.step("copying a file of the geodatabase")?;
            let new = partial.join(name_of(file));
            self.dataset.store.copy_file(file, &new).in_file(file)?;
            super::access::let_owner_write(&new)?;
        }
        rename_patiently(&partial, &copy).in_file(&copy)?;
        Ok(copy)
    }

    /// Points this source at the same layer in `copy`, a copy of its whole geodatabase, GeoPackage or workbook.
    pub fn move_to(&mut self, copy: &Path) {
        *self = Self::new(Dataset { path: copy.into(), unpacked: None, ..self.dataset.clone() });
        self.is_chosen_for_saving = true;
    }

    /// Writes the edited layer into `folder`, and makes the copy the source from now on.
    pub fn save_as_copy(
        &mut self,
        table: &mut Table,
        patch: &Patch,
        folder: &Path,
        progress: &Progress,
    ) -> Result<Saved> {
        let _guard = guard_copies(folder, progress)?;
        let mut saved = Saved::default();
        let mut layer = table.layer.clone();
        let original = &self.dataset;
        // A protected sheet is read-only by its owner's wish alone, so a copy of it can be patched.
        let is_patchable = !self.is_read_only() || layer.sheet_rules.is_some();
        let can_patch = original.store.patches_copies() && is_patchable && self.is_unchanged();
        let patched =
            can_patch.then(|| patched_copy(original, &mut layer, patch, folder, &mut saved, progress));
        let copy = match patched {
            Some(Ok(copy)) => copy,
            // If the file cannot be patched for any reason, write the layer from memory so that the edits are not
            // lost.
            failed => {
                if let Some(Err(error)) = failed {
                    saved.warnings.push(format!("The file's own format could not be kept: {error}."));
                }
                from_memory(original, &mut layer, folder, &mut saved, progress).in_file(folder)?
            }
        };
        layer.name.clone_from(&copy.name);
        table.layer = layer;
        *self = Self::new(copy);
        self.is_chosen_for_saving = true;
        if !patch.is_empty() {
            let entries = Entries::of(&self.dataset, table, patch);
            if let Err(error) = entries.iter().try_for_each(Entries::append) {
                saved
                    .warnings
                    .push(format!("The edits are in the copy, but not in the change log: {error}."));
            }
        }
        Ok(saved)
    }
}

/// Copies the original's files and applies the patch to them, in a scratch folder. Then moves them into `folder`.
fn patched_copy(
    original: &Dataset,
    layer: &mut Layer,
    patch: &Patch,
    folder: &Path,
    saved: &mut Saved,
    progress: &Progress,
) -> Result<Dataset> {
    let stem = stem_of(&original.path);
    let stem =
        free_stem(folder, &if original.unpacked.is_some() { stem } else { format!("{stem}-corrected") });
    let scratch = tempfile::Builder::new().prefix(SCRATCH_PREFIX).tempdir_in(folder)?;
    let renamed = |file: &Path| format!("{stem}.{}", file.extension().unwrap_or_default().to_string_lossy());
    let files: Vec<PathBuf> = original.files();
    for file in &files {
        let copy = scratch.path().join(renamed(file));
        original.store.copy_file(file, &copy)?;
        super::access::let_owner_write(&copy)?;
    }
    let name = if original.store.is_container() { original.name.clone() } else { stem.clone() };
    let copy = Dataset {
        path: scratch.path().join(renamed(&original.path)),
        name,
        unpacked: None,
        store: original.store,
    };
    let mut new_keys = Vec::new();
    if !patch.is_empty() {
        let mut staging = Staging::new(progress);
        new_keys =
            copy.store.apply(&Save { dataset: &copy, layer, patch, back_up: &|| Ok(()) }, &mut staging)?;
        saved.warnings.append(&mut staging.warnings);
        staging.finish()?;
    }
    // Move the main file last, so that any copy that can be opened is complete.
    for file in files.iter().rev() {
        progress.step("moving a file of the copy into place")?;
        rename_patiently(&scratch.path().join(renamed(file)), &folder.join(renamed(file)))?;
    }
    AssignedByStore::set_keys(&new_keys, layer);
    saved.is_whole_copy = original.store.is_container();
    Ok(Dataset { path: folder.join(renamed(&original.path)), ..copy })
}

/// Writes the in-memory layer as a new file: a workbook for a plain table, otherwise a GeoPackage.
fn from_memory(
    original: &Dataset,
    layer: &mut Layer,
    folder: &Path,
    saved: &mut Saved,
    progress: &Progress,
) -> Result<Dataset> {
    let is_geodatabase = original.path.is_dir();
    let ending = if is_geodatabase { &original.name } else { "corrected" };
    let stem = free_stem(folder, &format!("{}-{ending}", stem_of(&original.path)));
    let has_shapes = layer.shapes.kind != ShapeKind::None && layer.coordinate_fields.is_none();
    let mut staging = Staging::new(progress);
    layer.encoding = Encoding::UTF_8;
    layer.why_read_only = None;
    layer.sheet_rules = None;
    let copy = if has_shapes || !layer.keys.is_empty() {
        let path = folder.join(format!("{stem}.gpkg"));
        saved.warnings.extend(gpkg::fit_for_copy(layer));
        gpkg::create(&staging.reserve(&path)?, &[&layer.unveiled()])?;
        Dataset { store: &gpkg::Format, path, name: layer.name.clone(), unpacked: None }
    } else {
        let path = folder.join(format!("{stem}.xlsx"));
        layer.name = spreadsheet::sheet_name(&layer.name);
        staging.create(&path)?.write_all(&spreadsheet::workbook(&layer.unveiled())?)?;
        if spreadsheet::has_overlong_cells(layer) {
            saved.warnings.push(
                "Text that is too long for a workbook's cell is cut short in the copy, and says so.".into(),
            );
        }
        if original.store.is_container() {
            saved.warnings.push(format!("The copy has only the values of the sheet {}.", original.name));
        }
        Dataset { store: &spreadsheet::Format, path, name: layer.name.clone(), unpacked: None }
    };
    progress.step("moving the copy into place")?;
    staging.finish()?;
    if is_geodatabase {
        change_log::start_change_list(&copy.path)?;
    }
    Ok(copy)
}
