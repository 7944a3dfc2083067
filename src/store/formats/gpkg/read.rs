//! Reads one table of a GeoPackage.

use std::borrow::Cow;
use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension};

use super::{Schema, domains, open_to_read, push_row, quoted, shape_kind};
use crate::data::layer::{ColumnBuilder, Crs, FieldKind, Layer, ShapeKind, Shapes};
use crate::store::formats::bytes::hexadecimal;
use crate::store::formats::limits;
use crate::support::error::{Context, Result};
use crate::support::progress::Progress;

pub(super) fn text_of(value: ValueRef<'_>, kind: FieldKind) -> Option<Cow<'_, str>> {
    Some(match value {
        ValueRef::Null => return None,
        ValueRef::Integer(number) if kind == FieldKind::Boolean => {
            if number == 0 { "false" } else { "true" }.into()
        }
        ValueRef::Integer(number) => number.to_string().into(),
        ValueRef::Real(number) => number.to_string().into(),
        ValueRef::Text(bytes) => {
            std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
        }
        ValueRef::Blob(bytes) => hexadecimal(bytes).into(),
    })
}

pub fn read(path: &Path, table: &str, most_rows: usize, progress: &Progress) -> Result<Layer> {
    let connection = open_to_read(path)?;
    let mut schema = Schema::of(&connection, table)?;
    domains::read(&connection, table, &mut schema.fields)?;
    let geometry = schema.geometry.as_ref().map_or("NULL".into(), |geometry| quoted(&geometry.name));
    let attributes: String = schema.fields.iter().map(|field| format!(", {}", quoted(&field.name))).collect();
    let (key, order) = schema.key.as_ref().map_or(("NULL", ""), |key| (key, "ORDER BY 1"));
    let mut query = connection
        .prepare(&format!("SELECT {key}, {geometry}{attributes} FROM {} {order}", quoted(table)))?;

    let mut columns: Vec<ColumnBuilder> = schema.fields.iter().map(|_| ColumnBuilder::default()).collect();
    let mut shapes = Shapes::of_kind(
        schema.geometry.as_ref().map_or(ShapeKind::None, |geometry| shape_kind(&geometry.declared)),
    );
    let (mut keys, mut damaged) = (Vec::new(), Vec::new());
    let mut records = query.query([])?;
    while let Some(record) = records.next().at_row(shapes.rows())?
        && shapes.rows() < most_rows
    {
        let row = shapes.rows();
        keys.extend(record.get_ref(0)?.as_i64().ok());
        push_row(record.get_ref(1)?.as_blob().ok(), &mut shapes).at_row(row)?;
        for (index, (column, field)) in columns.iter_mut().zip(&schema.fields).enumerate() {
            let value = record.get_ref(index + 2)?;
            let text = text_of(value, field.kind);
            if matches!((value, &text), (ValueRef::Text(_), Some(Cow::Owned(_)))) {
                damaged.push(row);
            }
            column.push(text.as_deref());
        }
        limits::check_table(row + 1, columns.len())?;
        progress.tick(row)?;
    }
    let mut layer = Layer::table(schema.fields, columns, shapes.rows()).with_shapes(shapes);
    layer.keys = keys.into();
    layer.key_name = schema.key.as_ref().map(|key| key.trim_matches('"').into());
    if schema.key.is_none() {
        layer.why_read_only =
            Some("This layer is a view, or has no key to tell its rows by. Edits are saved as a copy.");
    }
    damaged.dedup();
    layer.warn_of_rows(&damaged, "some text is not valid UTF-8, and shows with a “\u{fffd}”");
    if let Some(geometry) = schema.geometry {
        layer.declares_z = geometry.z == 1;
        layer.is_single_part = ["POINT", "LINESTRING", "POLYGON"].contains(&geometry.declared.as_str());
        adopt_crs(&connection, geometry.srs_id, &mut layer)?;
    }
    Ok(layer)
}

fn adopt_crs(connection: &Connection, srs_id: i64, layer: &mut Layer) -> Result<()> {
    let query = "SELECT upper(organization), organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id = ?";
    let found =
        connection.query_row(query, [srs_id], |row| <(String, i64, String)>::try_from(row)).optional()?;
    let Some((organization, code, definition)) = found else { return Ok(()) };
    // The ids 0 and -1 mean that the coordinate system is undefined.
    if srs_id <= 0 {
        return Ok(());
    }
    let epsg = if organization == "EPSG" { u32::try_from(code).ok() } else { None };
    match (Crs::parse(&definition), epsg) {
        (Ok(crs), _) => layer.crs.insert(crs).epsg = epsg,
        (Err(_), Some(code)) => crate::store::formats::adopt_crs(layer, &code.to_string()),
        (Err(_), None) if organization == "ESRI" => {
            crate::store::formats::adopt_crs(layer, &format!("ESRI:{code}"))
        }
        (Err(error), None) => layer.warnings.push(error.to_string()),
    }
    Ok(())
}
