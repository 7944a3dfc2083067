//! Writes layers as a new GeoPackage.

use std::path::Path;
use std::sync::Arc;

use rusqlite::types::Value;
use rusqlite::{Connection, params, params_from_iter};

use super::{domains, header, quoted, spatial_index, stored};
use crate::data::layer::{Allowed, Crs, CurveSpelling, Field, FieldKind, Layer, ShapeKind, Width, Zone};
use crate::store::formats::wkb::Style;
use crate::support::error::{Context, Result};

const CORE_TABLES: &str = "
    PRAGMA journal_mode = OFF;
    PRAGMA application_id = 1196444487;
    PRAGMA user_version = 10200;
    BEGIN;
    CREATE TABLE gpkg_spatial_ref_sys (srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY,
        organization TEXT NOT NULL, organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
    CREATE TABLE gpkg_contents (table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
        description TEXT DEFAULT '', last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
        min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
    CREATE TABLE gpkg_geometry_columns (table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name),
        column_name TEXT NOT NULL, geometry_type_name TEXT NOT NULL,
        srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id), z TINYINT NOT NULL, m TINYINT NOT NULL,
        PRIMARY KEY (table_name, column_name));
    CREATE TABLE gpkg_extensions (table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL,
        definition TEXT NOT NULL, scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));
    INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
        ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);";
/// The first id for a coordinate system without an EPSG code. It is above every EPSG code.
const FIRST_CUSTOM_SRS: i32 = 100_000;

/// Adjusts a layer to match its GeoPackage copy, and gives every row a key. Returns a warning for each thing that the
/// copy loses.
pub fn fit_for_copy(layer: &mut Layer) -> Vec<String> {
    let mut last_key = layer.keys.iter().copied().fold(0, i64::max);
    for row in 0..layer.rows {
        if layer.key(row).is_none() {
            last_key += 1;
            layer.set_key(row, last_key);
        }
    }
    let mut lacking = Vec::new();
    if layer.shapes.has_curves() {
        lacking.push("In the copy, true curves are short straight edges.".into());
    }
    if layer
        .live_rows()
        .any(|row| layer.vertices(row).is_empty() && layer.kind_and_shape(row).0 == ShapeKind::Mixed)
    {
        lacking.push("In the copy, a shape of several kinds is a collection of points and lines.".into());
    }
    if layer.fields.iter().any(|field| matches!(field.allowed.as_deref(), Some(Allowed::BySubtype { .. }))) {
        lacking.push("The copy has no subtypes, nor the domains that depend on them.".into());
    }
    let has_null = |field: usize| {
        !layer.is_withheld(field) && layer.live_rows().any(|row| layer.columns[field].value(row).is_none())
    };
    let nullable: Vec<bool> =
        (0..layer.fields.len()).map(|field| layer.fields[field].nullable || has_null(field)).collect();
    for (field, nullable) in Arc::make_mut(&mut layer.fields).iter_mut().zip(nullable) {
        field.nullable = nullable;
        field.is_computed = false;
        if let FieldKind::DateTime(zone) = &mut field.kind {
            *zone = Zone::Utc;
        }
    }
    lacking
}

/// Returns the type to declare for the geometry column and the WKB style of its shapes, or `None` for a plain table.
fn geometry_type(layer: &Layer) -> Option<(&'static str, Style)> {
    let kind = layer.shapes.kind;
    let mut style = Style {
        is_multi: kind != ShapeKind::Point,
        has_z: layer.shapes.has_z() || layer.declares_z,
        has_m: layer.shapes.has_m(),
    };
    let mut has_other_kinds = false;
    for row in layer.live_rows().filter(|&row| layer.vertices(row).len() != 1) {
        let (own, shape) = layer.kind_and_shape(row);
        has_other_kinds |= own != kind && !shape.is_empty();
        style.is_multi |= own == kind && shape.vertices().count() > 1;
    }
    let declared = match kind {
        _ if has_other_kinds => "GEOMETRY",
        ShapeKind::Point if style.is_multi => "MULTIPOINT",
        ShapeKind::Point => "POINT",
        ShapeKind::Line => "MULTILINESTRING",
        ShapeKind::Polygon => "MULTIPOLYGON",
        ShapeKind::None | ShapeKind::Mixed => return None,
    };
    Some((declared, style))
}

/// Writes the layers with spatial indexes to `path`, which must be empty or not exist. Rows keep their keys.
pub fn create(path: &Path, layers: &[&Layer]) -> Result<()> {
    Ok(begin(path, layers, Fidelity::Plain)?.execute_batch("COMMIT")?)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fidelity {
    /// The key is named fid, and curves become straight edges.
    Plain,
    /// The key keeps its name, and the curves that are in well-known binary stay curves.
    AsRead,
}

/// Writes the layers in a transaction that the caller commits.
pub(super) fn begin(path: &Path, layers: &[&Layer], fidelity: Fidelity) -> Result<Connection> {
    let connection = Connection::open(path)?;
    connection.execute_batch(CORE_TABLES)?;
    add_crs(&connection, &Crs::wgs84(), 0)?;
    for (layer, custom_srs) in layers.iter().zip(FIRST_CUSTOM_SRS..) {
        let srs_id = match layer.crs.as_ref().or(layer.misfit_crs.as_ref()) {
            Some(crs) => add_crs(&connection, crs, custom_srs)?,
            None => -1,
        };
        add_layer(&connection, layer, srs_id, fidelity)?;
        domains::write(&connection, layer)?;
    }
    Ok(connection)
}

fn add_crs(connection: &Connection, crs: &Crs, custom_srs: i32) -> Result<i32> {
    let of_esri = crs.name.strip_prefix("ESRI:").and_then(|code| Some(("ESRI", code.parse().ok()?)));
    let (organization, id) =
        crs.epsg.map(|code| ("EPSG", code as i32)).or(of_esri).unwrap_or(("NONE", custom_srs));
    let row = params![crs.name, id, organization, id, crs.wkt.as_deref().unwrap_or("undefined")];
    connection.execute("INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", row)?;
    Ok(id)
}

pub(super) fn declared(field: &Field) -> String {
    let kind = match (field.kind, field.width) {
        (FieldKind::Text, Width::Characters(most) | Width::Padded { bytes: most, .. }) => {
            &format!("TEXT({most})")
        }
        (FieldKind::Text | FieldKind::Opaque, _) => "TEXT",
        (FieldKind::Integer { bits: ..=16 }, _) => "SMALLINT",
        (FieldKind::Integer { bits: ..=32 }, _) => "MEDIUMINT",
        (FieldKind::Integer { .. }, _) => "INTEGER",
        (FieldKind::Real, _) => "REAL",
        (FieldKind::Boolean, _) => "BOOLEAN",
        (FieldKind::Date, _) => "DATE",
        (FieldKind::DateTime(_), _) => "DATETIME",
        (FieldKind::Binary, _) => "BLOB",
    };
    let mut declared = format!("{} {kind}", quoted(&field.name));
    if !field.nullable {
        declared += " NOT NULL";
    }
    match &field.default {
        Some(number) if field.is_numeric() && number.parse::<f64>().is_ok() => {
            declared += &format!(" DEFAULT {number}")
        }
        Some(text) => declared += &format!(" DEFAULT '{}'", text.replace('\'', "''")),
        None => {}
    }
    declared
}

fn add_layer(connection: &Connection, layer: &Layer, srs_id: i32, fidelity: Fidelity) -> Result<()> {
    let keeps_curves = fidelity == Fidelity::AsRead && layer.shapes.has_curves();
    let curved_types: &[&str] = match layer.shapes.kind {
        ShapeKind::Line if keeps_curves => &["MULTICURVE", "COMPOUNDCURVE", "CIRCULARSTRING"],
        ShapeKind::Polygon if keeps_curves => {
            &["MULTISURFACE", "CURVEPOLYGON", "COMPOUNDCURVE", "CIRCULARSTRING"]
        }
        _ => &[],
    };
    let geometry_type =
        geometry_type(layer).map(|(plain, style)| (curved_types.first().copied().unwrap_or(plain), style));
    let unused = |name: &str| {
        let mut name = name.to_owned();
        while layer.fields.iter().any(|field| field.name.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        name
    };
    let own_key = layer.key_name.as_deref().filter(|_| fidelity == Fidelity::AsRead);
    let key_name = unused(own_key.unwrap_or("fid"));
    let key_column = if own_key.is_some() { quoted(&key_name) } else { key_name.clone() };
    let mut columns = vec![format!("{key_column} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL")];
    columns.extend(geometry_type.map(|(kind, _)| format!("{} {kind}", unused("geom"))));
    columns.extend(layer.fields.iter().map(declared));
    connection.execute(&format!("CREATE TABLE {} ({})", quoted(&layer.name), columns.join(", ")), [])?;

    let extent = Some(layer.native_bounds()).filter(|bounds| !bounds.is_empty());
    let [[west, south], [east, north]] =
        extent.map_or([[None; 2]; 2], |bounds| [bounds.min.map(Some), bounds.max.map(Some)]);
    connection.execute(
        "INSERT INTO gpkg_contents (table_name, identifier, data_type, min_x, min_y, max_x, max_y, srs_id) VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6, ?7)",
        params![layer.name, if geometry_type.is_some() { "features" } else { "attributes" }, west, south, east, north, srs_id],
    )?;
    if let Some((kind, style)) = geometry_type {
        let row = params![layer.name, unused("geom"), kind, srs_id, style.has_z, style.has_m];
        connection.execute("INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)", row)?;
    }
    for kind in curved_types {
        connection.execute(
            "INSERT INTO gpkg_extensions VALUES (?, ?, 'gpkg_geom_' || ?, 'http://www.geopackage.org/spec120/#extension_geometry_types', 'read-write')",
            params![layer.name, unused("geom"), kind],
        )?;
    }

    let mut insert = connection.prepare(&format!(
        "INSERT INTO {} VALUES ({})",
        quoted(&layer.name),
        vec!["?"; columns.len()].join(", ")
    ))?;
    for row in layer.live_rows() {
        let key = Value::Integer(layer.key(row).unwrap_or(row as i64 + 1));
        let geometry = geometry_type.map(|(_, style)| blob(layer, row, srs_id, style, keeps_curves).into());
        let cells = layer
            .fields
            .iter()
            .zip(&layer.columns)
            .map(|(field, column)| stored(column.value(row), field.kind));
        insert.execute(params_from_iter(std::iter::once(key).chain(geometry).chain(cells))).at_row(row)?;
    }
    if geometry_type.is_some() {
        spatial_index::add(connection, layer, &key_name, &unused("geom"))?;
    }
    Ok(())
}

fn blob(layer: &Layer, row: usize, srs_id: i32, style: Style, keeps_curves: bool) -> Option<Vec<u8>> {
    let (kind, shape) = layer.kind_and_shape(row);
    let mut blob = header(&shape, srs_id);
    match shape.curves_in(CurveSpelling::WellKnownBinary).filter(|curves| keeps_curves && !curves.is_reversed)
    {
        Some(curves) => blob.extend(curves.bytes.iter()),
        None => style.write(kind, &shape, &mut blob),
    }
    (!shape.is_empty()).then_some(blob)
}
