//! Exports some rows of a layer as a table, or as a GeoPackage with their shapes.

use std::path::Path;

use crate::data::layer::{ColumnBuilder, Field, FieldKind, Layer, ShapeKind, Shapes};
use crate::data::schema::LayerId;
use crate::project::Project;
use crate::store::atomic_save::Staging;
use crate::store::formats::gpkg;
use crate::support::error::{Context, Result, bail};
use crate::support::paths::extension;
use crate::support::progress::Progress;

/// Returns some rows as a table, without the fields that may name subscribers. `with_key` puts their keys first.
fn table_of(layer: &Layer, rows: &[usize], with_key: bool) -> Layer {
    let (mut fields, mut columns) = (Vec::new(), Vec::new());
    if let Some(name) = layer.key_name.as_ref().filter(|name| with_key && layer.field_named(name).is_none()) {
        let mut keys = ColumnBuilder::default();
        for &row in rows {
            keys.push(layer.key(row).map(|key| key.to_string()).as_deref());
        }
        fields.push(Field::new(name, FieldKind::Integer { bits: 64 }));
        columns.push(keys);
    }
    for field in (0..layer.fields.len()).filter(|&field| !layer.is_withheld(field)) {
        let mut column = ColumnBuilder::default();
        for &row in rows {
            column.push(layer.columns[field].value(row));
        }
        fields.push(layer.fields[field].clone());
        columns.push(column);
    }
    let mut table = Layer::table(fields, columns, rows.len());
    table.name.clone_from(&layer.name);
    table
}

pub fn write(project: &Project, id: LayerId, rows: &[usize], path: &Path, progress: &Progress) -> Result<()> {
    progress.begin("Exporting the selection", 0);
    let mut layer = project.model().tables[id].layer.clone();
    if extension(path) != "gpkg" {
        return super::msag::write_table(project, &table_of(&layer, rows, true), path);
    }
    super::refuse_if_input(project, path)?;
    if path.exists() {
        bail!("{}: it may hold other layers, so it is not replaced; choose a new name", path.display());
    }
    let mut excerpt = table_of(&layer, rows, false);
    let shapes = layer.with_stored_shapes(|layer| {
        Shapes::of_rows(layer.shapes.kind, rows.iter().map(|&row| layer.shape(row)))
    });
    if shapes.kind != ShapeKind::None {
        excerpt = excerpt.with_shapes(shapes);
        excerpt.crs.clone_from(&layer.crs);
    }
    excerpt.key_name.clone_from(&layer.key_name);
    for (place, &row) in rows.iter().enumerate() {
        if let Some(key) = layer.key(row) {
            excerpt.set_key(place, key);
        }
    }
    gpkg::fit_for_copy(&mut excerpt);
    let mut staging = Staging::new(progress);
    gpkg::create(&staging.reserve(path)?, &[&excerpt]).in_file(path)?;
    staging.finish()
}
