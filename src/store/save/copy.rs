//! Saving a layer as a copy: for what cannot, or must not, be written where it is.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Source, change_log};
use crate::data::layer::{Encoding, ShapeKind};
use crate::data::schema::Table;
use crate::store::atomic_save::{Staging, checkpoint};
use crate::store::formats::{Dataset, Format, Patch, gpkg, spreadsheet};
use crate::support::error::{Context, Result};

/// A stem that no file in the folder has, so that nothing is overwritten.
fn free_stem(folder: &Path, wanted: &str) -> Result<String> {
    let wanted: String = wanted
        .chars()
        .map(|letter| if "<>:\"/\\|?*".contains(letter) || letter.is_control() { '_' } else { letter })
        .collect();
    let files =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<PathBuf>>>()?;
    let is_free = |stem: &String| {
        files.iter().all(|file| !file.file_stem().is_some_and(|other| other.eq_ignore_ascii_case(stem)))
    };
    Ok(std::iter::once(wanted.clone())
        .chain((2..).map(|number| format!("{wanted}-{number}")))
        .find(is_free)
        .unwrap_or(wanted))
}

/// Writes the edited layer into `folder`, and makes the copy its source from now on. Returns warnings.
pub fn as_copy(source: &mut Source, table: &mut Table, patch: &Patch, folder: &Path) -> Result<Vec<String>> {
    std::fs::create_dir_all(folder).in_file(folder)?;
    let original = &source.dataset;
    let can_patch =
        !matches!(original.format, Format::FileGdb | Format::Spreadsheet) && source.is_unchanged();
    let mut warnings = Vec::new();
    let copy = if can_patch {
        patched_copy(original, table, patch, folder)
    } else {
        from_memory(original, table, folder, &mut warnings)
    };
    *source = Source { is_own_copy: true, ..Source::new(copy.in_file(folder)?) };
    table.layer.name.clone_from(&source.dataset.name);
    if !patch.is_empty() {
        warnings.extend(change_log::append(&source.dataset, table, patch));
    }
    Ok(warnings)
}

/// The original's own files with only the edits changed. They are patched out of sight, and then moved into place.
fn patched_copy(original: &Dataset, table: &Table, patch: &Patch, folder: &Path) -> Result<Dataset> {
    let stem = original.path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = free_stem(
        folder,
        &if original.unpacked.is_some() { stem.into() } else { format!("{stem}-corrected") },
    )?;
    let scratch = tempfile::Builder::new().prefix(".fishbone-").tempdir_in(folder)?;
    let name = |file: &Path| format!("{stem}.{}", file.extension().unwrap_or_default().to_string_lossy());
    let files =
        if original.format == Format::GeoPackage { vec![original.path.clone()] } else { original.files() };
    for file in &files {
        let target = scratch.path().join(name(file));
        match original.format {
            Format::GeoPackage => gpkg::copy(file, &target)?,
            // Not `fs::copy`, which would carry a read-only flag over.
            _ => drop(std::io::copy(&mut std::fs::File::open(file)?, &mut std::fs::File::create(target)?)?),
        }
    }
    let layer_name = if original.format == Format::GeoPackage { original.name.clone() } else { stem.clone() };
    let copy = Dataset {
        path: scratch.path().join(name(&original.path)),
        name: layer_name,
        unpacked: None,
        format: original.format,
    };
    if !patch.is_empty() {
        super::write(&copy, &table.layer, patch, None)?;
    }
    // The main file goes last, so that a copy that can be opened is whole.
    for file in files.iter().rev() {
        checkpoint()?;
        std::fs::rename(scratch.path().join(name(file)), folder.join(name(file)))?;
    }
    Ok(Dataset { path: folder.join(name(&original.path)), ..copy })
}

fn from_memory(
    original: &Dataset,
    table: &mut Table,
    folder: &Path,
    warnings: &mut Vec<String>,
) -> Result<Dataset> {
    let mut layer = table.layer.clone();
    layer.encoding = Encoding::UTF_8;
    let stem = original.path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = free_stem(
        folder,
        &if original.format == Format::FileGdb {
            format!("{stem}-{}", original.name)
        } else {
            format!("{stem}-corrected")
        },
    )?;
    let is_plain_table = layer.shapes.kind == ShapeKind::None || layer.coordinate_fields.is_some();
    let mut staging = Staging::default();
    let (format, path) = if is_plain_table && !matches!(original.format, Format::FileGdb | Format::GeoPackage)
    {
        let path = folder.join(format!("{stem}.xlsx"));
        layer.name = spreadsheet::sheet_name(&layer.name);
        staging.create(&path)?.write_all(&spreadsheet::workbook(&layer)?)?;
        (Format::Spreadsheet, path)
    } else {
        let path = folder.join(format!("{stem}.gpkg"));
        if layer.keys.is_empty() || !matches!(original.format, Format::FileGdb | Format::GeoPackage) {
            layer.keys = Arc::new((1..=layer.rows as i64).collect());
        }
        gpkg::create(&staging.reserve(&path)?, &[&layer])?;
        warnings.extend(
            layer.shapes.has_curves.then(|| "In the copy, true curves are short straight edges.".into()),
        );
        (Format::GeoPackage, path)
    };
    checkpoint()?;
    staging.finish()?;
    if original.format == Format::FileGdb {
        change_log::start_change_list(&path)?;
    }
    table.layer = layer;
    Ok(Dataset { format, path, name: table.layer.name.clone(), unpacked: None })
}
