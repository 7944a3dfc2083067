//! Esri File Geodatabase, read only. The layout follows the format's public reverse-engineered description.
//!
//! `geonative-filegdb` fails on Z and M, which NENA v3 layers have, and turns curves into chords.

mod geometry;
mod rows;
mod schema;
mod values;

use std::path::{Path, PathBuf};

use rows::Rows;
use schema::{Schema, Storage};

use super::bytes::Cursor;
use super::{limits, sibling};
use crate::data::layer::{ColumnBuilder, Layer, ShapeKind, Shapes};
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;

const CATALOG: i64 = 1;

fn table_file(folder: &Path, number: i64, extension: &str) -> Option<PathBuf> {
    let stem = format!("a{number:08x}");
    sibling(&folder.join(&stem), extension).or_else(|| sibling(&folder.join(stem.to_uppercase()), extension))
}

pub fn is_geodatabase(folder: &Path) -> bool {
    table_file(folder, CATALOG, "gdbtable").is_some()
}

/// The users' tables, each with the number of its files.
fn catalog(folder: &Path) -> Result<Vec<(String, i64)>> {
    let catalog = read_table(folder, CATALOG, usize::MAX, &Progress::default())?;
    let Some(names) = catalog.field_named("Name") else { bail!("its catalog of tables is damaged") };
    let tables =
        (0..catalog.rows).map(|row| (catalog.columns[names].text(row).to_owned(), catalog.keys[row]));
    Ok(tables.filter(|(name, _)| !name.starts_with("GDB_")).collect())
}

pub fn layer_names(folder: &Path) -> Result<Vec<String>> {
    Ok(catalog(folder)?.into_iter().map(|(name, _)| name).collect())
}

pub fn read(folder: &Path, name: &str, most_rows: usize, progress: &Progress) -> Result<Layer> {
    match catalog(folder)?.into_iter().find(|(table, _)| table == name) {
        Some((_, number)) => read_table(folder, number, most_rows, progress),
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
    // A GUID in place of the text means "unknown".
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
    for column in &schema.columns {
        let is_null = column.nullable && null_bits[nullable_seen / 8] >> (nullable_seen % 8) & 1 == 1;
        nullable_seen += usize::from(column.nullable);
        let value = match &column.storage {
            _ if is_null => None,
            Storage::Shape(grid) => {
                kind = geometry::push_parts(values::sized(&mut cursor)?, grid, shapes)?;
                None
            }
            storage => values::read(&mut cursor, storage, scratch)?,
        };
        if let Some(builder) = column.field.as_ref().and_then(|_| builders.next()) {
            builder.push(value);
        }
    }
    shapes.end_row(kind);
    limits::check_vertices(shapes.vertex_count())
}
