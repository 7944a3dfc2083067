//! Fills a copy of an empty geodatabase or GeoPackage.

use std::path::Path;

use super::Patch;
use super::atomic_save::Staging;
use super::formats::{Dataset, Extent, Save};
use crate::data::layer::{ColumnBuilder, Layer};
use crate::support::error::{Context, Result, bail};
use crate::support::paths::{entries_of, name_of};
use crate::support::progress::Progress;

fn copy(template: &Dataset, to: &Path) -> Result<()> {
    let mut files = vec![(template.path.clone(), to.to_owned())];
    if template.path.is_dir() {
        std::fs::create_dir(to)?;
        let data = entries_of(&template.path)
            .into_iter()
            .filter(|file| file.is_file() && !name_of(file).ends_with("lock"));
        files = data.map(|file| (file.clone(), to.join(name_of(&file)))).collect();
    }
    for (from, to) in files {
        template.store.copy_file(&from, &to).in_file(&from)?;
        super::access::let_owner_write(&to)?;
    }
    Ok(())
}

/// Adds a layer's rows to the empty table of its name.
fn insert(dataset: &Dataset, layer: &Layer, progress: &Progress) -> Result<()> {
    let empty = dataset.read(Extent::Whole, progress)?;
    if empty.rows > 0 {
        bail!("the template's layer {} is no longer empty", dataset.name);
    }
    let (mut fields, mut columns) = (empty.fields.to_vec(), Vec::new());
    for field in &mut fields {
        columns.push(match layer.field_named(&field.name) {
            Some(own) => {
                field.is_computed = false;
                layer.columns[own].clone()
            }
            None => {
                let mut blank = ColumnBuilder::default();
                blank.pad_to(layer.rows);
                blank.finish()
            }
        });
    }
    let mut layer = layer.clone();
    (layer.fields, layer.columns) = (fields.into(), columns);
    let rows = Vec::from_iter(0..layer.rows);
    let patch = Patch { inserted: rows.clone(), not_stored: rows, ..Patch::default() };
    let mut staging = Staging::new(progress);
    dataset
        .store
        .apply(&Save { dataset, layer: &layer, patch: &patch, back_up: &|| Ok(()) }, &mut staging)?;
    staging.finish()?;
    for tidying in std::mem::take(&mut staging.tidying) {
        (tidying.run)()?;
    }
    Ok(())
}

/// Copies the container of `template` to the new path `to`, and fills its tables from the layers of their names.
pub fn fill(template: &Dataset, layers: &[Layer], to: &Path, progress: &Progress) -> Result<()> {
    copy(template, to)?;
    for layer in layers.iter().filter(|layer| layer.rows > 0) {
        progress.begin(format!("Writing {}", layer.name), 0);
        let dataset =
            Dataset { store: template.store, path: to.into(), name: layer.name.clone(), unpacked: None };
        insert(&dataset, layer, progress)?;
    }
    Ok(())
}
