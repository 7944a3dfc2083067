//! Reads and patches Esri File Geodatabases. The layout follows the format's public reverse-engineered description,
//! and is written as GDAL writes it.
//!
//! The `geonative-filegdb` crate is not used: it fails on Z and M, which NENA v3 layers have, and turns curves into
//! chords.

mod attribute_index;
mod encode;
mod extent;
mod free_list;
mod geometry;
mod items;
mod patch;
mod record;
mod relationships;
mod rows;
mod rules;
mod schema;
mod space;
mod spatial_index;
mod tree;
mod values;

use std::path::{Path, PathBuf};

use rows::Rows;
pub use rules::refuse_if_locked;
use schema::{Schema, Storage};

use super::bytes::Cursor;
use super::{AssignedByStore, Dataset, InPlace, Save, Store, limits, sibling};
use crate::data::layer::{ColumnBuilder, CurveSpelling, Layer, ShapeKind, Shapes};
use crate::store::atomic_save::Staging;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;

/// The number of the system table that lists all tables.
const CATALOG: i64 = 1;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        Ok(path.is_dir() && is_geodatabase(path))
    }

    fn read(&self, dataset: &Dataset, most_rows: usize, progress: &Progress) -> Result<Layer> {
        let number = number_of(&dataset.path, &dataset.name)?;
        if table_files(&dataset.path, number).is_empty()
            && table_file(&dataset.path, number, "gdbtable.cdf").is_none()
        {
            bail!("the files of the layer {} are missing; copy the whole .gdb folder", dataset.name);
        }
        let mut layer = read_table(&dataset.path, number, most_rows, progress)?;
        match items::Items::read(&dataset.path) {
            Ok(items) if items.is_empty() => {
                layer.why_read_only = Some(
                    "A geodatabase from before ArcGIS 10 is only read. Edits are saved as a GeoPackage copy.",
                )
            }
            Ok(items) => items.describe_fields(&dataset.name, &mut layer),
            Err(error) => layer.warnings.push(format!("its domains could not be read: {error}")),
        }
        Ok(layer)
    }

    fn reads_samples(&self) -> bool {
        true
    }

    fn is_container(&self) -> bool {
        true
    }

    fn layer_names(&self, path: &Path) -> Result<Vec<String>> {
        Ok(catalog(path)?
            .into_iter()
            .map(|(name, _)| name)
            .filter(|name| !name.starts_with("GDB_"))
            .collect())
    }

    fn files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        let number = number_of(&dataset.path, &dataset.name).ok();
        let files = number.map(|number| table_files(&dataset.path, number)).filter(|files| !files.is_empty());
        files.unwrap_or_else(|| vec![dataset.path.join(format!("a{CATALOG:08x}.gdbtable"))])
    }

    fn supporting_files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        let numbers = std::iter::once(CATALOG).chain(number_of(&dataset.path, items::TABLE).ok());
        numbers.flat_map(|number| table_files(&dataset.path, number)).collect()
    }

    fn in_place(&self) -> InPlace {
        InPlace::IfChosen(
            "Edits go into this geodatabase or into a copy, as you choose when you save (--in-place on the command line).",
        )
    }

    fn refuse_if_in_use(&self, dataset: &Dataset) -> Result<()> {
        refuse_if_locked(&dataset.path)
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        patch::stage(save, staging)
    }
}

/// Returns a table's .gdbtable and .gdbtablx files, where they exist.
fn table_files(folder: &Path, number: i64) -> Vec<PathBuf> {
    ["gdbtable", "gdbtablx"]
        .into_iter()
        .filter_map(|extension| table_file(folder, number, extension))
        .collect()
}

fn table_file(folder: &Path, number: i64, extension: &str) -> Option<PathBuf> {
    let stem = format!("a{number:08x}");
    sibling(&folder.join(&stem), extension).or_else(|| sibling(&folder.join(stem.to_uppercase()), extension))
}

pub fn is_geodatabase(folder: &Path) -> bool {
    table_file(folder, CATALOG, "gdbtable").is_some()
}

/// Returns each table's name and number. The number names its files: table 9 is `a00000009.gdbtable`.
fn catalog(folder: &Path) -> Result<Vec<(String, i64)>> {
    let catalog = read_table(folder, CATALOG, usize::MAX, &Progress::default())?;
    let Some(names) = catalog.field_named("Name") else { bail!("its catalog of tables is damaged") };
    let tables =
        (0..catalog.rows).map(|row| (catalog.columns[names].text(row).to_owned(), catalog.keys[row]));
    Ok(tables.collect())
}

fn number_of(folder: &Path, name: &str) -> Result<i64> {
    match catalog(folder)?.into_iter().find(|(table, _)| table == name) {
        Some((_, number)) => Ok(number),
        None => bail!("it has no layer named {name}"),
    }
}

fn read_table(folder: &Path, number: i64, most_rows: usize, progress: &Progress) -> Result<Layer> {
    let (Some(table), Some(index)) =
        (table_file(folder, number, "gdbtable"), table_file(folder, number, "gdbtablx"))
    else {
        if table_file(folder, number, "gdbtable.cdf").is_some() {
            bail!("the layer is compressed; run “Uncompress File Geodatabase Data” on it in ArcGIS");
        }
        bail!("a{number:08x}.gdbtable or its .gdbtablx is missing; copy the whole .gdb folder");
    };
    let mut rows = Rows::open(&table, &index)?;
    let schema = Schema::parse(&rows.field_descriptions()?)?;
    let fields: Vec<_> = schema.columns.iter().filter_map(|column| column.field.clone()).collect();
    limits::check_table(rows.entries.len(), fields.len())?;
    let mut columns: Vec<ColumnBuilder> = fields.iter().map(|_| ColumnBuilder::default()).collect();
    let mut shapes = Shapes::of_kind(schema.kind);
    let keys: Vec<i64> = rows.entries.iter().take(most_rows).map(|entry| entry.object_id).collect();
    let mut scratch = String::new();
    for row in 0..keys.len() {
        rows.record(row)
            .and_then(|record| read_row(record, &schema, &mut columns, &mut shapes, &mut scratch))
            .at_row(row)?;
        progress.tick(row)?;
    }
    let mut layer = Layer::table(fields, columns, keys.len()).with_shapes(shapes);
    layer.keys = keys.into();
    layer.declares_z = schema.shapes().is_some_and(|(_, grid)| grid.has_z);
    layer.key_name = Some("OBJECTID".into());
    layer.why_read_only = rows
        .has_64_bit_ids
        .then_some("A table with 64-bit OBJECTIDs is only read. Edits are saved as a GeoPackage copy.");
    if rows.promised != rows.entries.len() as u64 {
        layer.warnings.push(format!(
            "the table counts {} rows but its index lists {}, and those were read; compact the geodatabase in ArcGIS",
            rows.promised,
            rows.entries.len()
        ));
    }
    // A GUID in place of the WKT means that the coordinate system is unknown.
    if schema.wkt.contains('[') {
        super::adopt_crs(&mut layer, &schema.wkt);
    }
    Ok(layer)
}

fn read_row(
    record: &[u8],
    schema: &Schema,
    columns: &mut [ColumnBuilder],
    shapes: &mut Shapes,
    scratch: &mut String,
) -> Result<()> {
    let mut cursor = Cursor::new(record);
    let null_bits = cursor.take(schema.nullable_columns.div_ceil(8))?;
    let (mut nullable_seen, mut kind, mut builders) = (0, ShapeKind::None, columns.iter_mut());
    let mut blob: &[u8] = &[];
    for column in &schema.columns {
        let is_null = column.nullable && null_bits[nullable_seen / 8] >> (nullable_seen % 8) & 1 == 1;
        nullable_seen += usize::from(column.nullable);
        let value = match &column.storage {
            _ if is_null => None,
            Storage::Shape(grid) => {
                blob = values::sized(&mut cursor)?;
                kind = geometry::push_parts(blob, grid, shapes)?;
                None
            }
            storage => values::read(&mut cursor, storage, scratch)?,
        };
        if let Some(builder) = column.field.as_ref().and_then(|_| builders.next()) {
            builder.push(value);
        }
    }
    shapes.end_row_from(kind, blob, CurveSpelling::Geodatabase);
    limits::check_vertices(shapes.vertex_count())
}
