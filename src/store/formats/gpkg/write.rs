//! Writing layers as a new GeoPackage.

use std::path::Path;

use rusqlite::types::Value;
use rusqlite::{Connection, params, params_from_iter};

use super::{quoted, stored};
use crate::data::geometry::Bounds;
use crate::data::layer::{Crs, Field, FieldKind, Layer, ShapeKind, Width};
use crate::store::formats::wkb;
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
    INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
        ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);";
/// Above every EPSG code.
const FIRST_CUSTOM_SRS: i32 = 100_000;

/// `path` must be an empty file, or none. Rows keep their keys.
pub fn create(path: &Path, layers: &[&Layer]) -> Result<()> {
    let connection = Connection::open(path)?;
    connection.execute_batch(CORE_TABLES)?;
    add_crs(&connection, &Crs::wgs84(), 0)?;
    for (layer, custom_srs) in layers.iter().zip(FIRST_CUSTOM_SRS..) {
        let srs_id = layer.crs.as_ref().map_or(Ok(-1), |crs| add_crs(&connection, crs, custom_srs))?;
        add_layer(&connection, layer, srs_id)?;
    }
    Ok(connection.execute_batch("COMMIT")?)
}

fn add_crs(connection: &Connection, crs: &Crs, custom_srs: i32) -> Result<i32> {
    let (organization, id) = crs.epsg.map_or(("NONE", custom_srs), |code| ("EPSG", code as i32));
    let row = params![crs.name, id, organization, id, crs.wkt.as_deref().unwrap_or("undefined")];
    connection.execute("INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", row)?;
    Ok(id)
}

fn declared(field: &Field) -> String {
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
        (FieldKind::DateTime, _) => "DATETIME",
        (FieldKind::Binary, _) => "BLOB",
    };
    format!("{} {kind}", quoted(&field.name))
}

fn add_layer(connection: &Connection, layer: &Layer, srs_id: i32) -> Result<()> {
    let shapes = &layer.shapes;
    let multipoint =
        shapes.kind == ShapeKind::Point && (0..layer.rows).any(|row| shapes.vertices(row).len() > 1);
    let geometry_type = match shapes.kind {
        ShapeKind::Point => Some(if multipoint { "MULTIPOINT" } else { "POINT" }),
        ShapeKind::Line => Some("MULTILINESTRING"),
        ShapeKind::Polygon => Some("MULTIPOLYGON"),
        ShapeKind::None | ShapeKind::Mixed => None,
    };
    let unused = |name: &str| {
        let mut name = name.to_owned();
        while layer.fields.iter().any(|field| field.name.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        name
    };
    let mut columns = vec![format!("{} INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL", unused("fid"))];
    columns.extend(geometry_type.map(|kind| format!("{} {kind}", unused("geom"))));
    columns.extend(layer.fields.iter().map(declared));
    connection.execute(&format!("CREATE TABLE {} ({})", quoted(&layer.name), columns.join(", ")), [])?;

    let extent = Some(layer.native_bounds()).filter(|bounds| !bounds.is_empty());
    let [[west, south], [east, north]] =
        extent.map_or([[None; 2]; 2], |bounds| [bounds.min.map(Some), bounds.max.map(Some)]);
    connection.execute(
        "INSERT INTO gpkg_contents (table_name, identifier, data_type, min_x, min_y, max_x, max_y, srs_id) VALUES (?1, ?1, ?2, ?3, ?4, ?5, ?6, ?7)",
        params![layer.name, if geometry_type.is_some() { "features" } else { "attributes" }, west, south, east, north, srs_id],
    )?;
    if let Some(kind) = geometry_type {
        let row = params![layer.name, unused("geom"), kind, srs_id, shapes.has_z(), shapes.has_m()];
        connection.execute("INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, ?, ?)", row)?;
    }

    let mut insert = connection.prepare(&format!(
        "INSERT INTO {} VALUES ({})",
        quoted(&layer.name),
        vec!["?"; columns.len()].join(", ")
    ))?;
    for row in 0..layer.rows {
        let key = Value::Integer(layer.keys.get(row).copied().unwrap_or(row as i64 + 1));
        let geometry = geometry_type.map(|_| blob(layer, row, srs_id, multipoint).into());
        let cells = layer
            .fields
            .iter()
            .zip(&layer.columns)
            .map(|(field, column)| stored(column.value(row), field.kind));
        insert.execute(params_from_iter(std::iter::once(key).chain(geometry).chain(cells))).at_row(row)?;
    }
    Ok(())
}

fn blob(layer: &Layer, row: usize, srs_id: i32, multipoint: bool) -> Option<Vec<u8>> {
    const LITTLE_ENDIAN_WITH_ENVELOPE: u8 = 0b11;
    let bounds = Bounds::of(layer.shapes.vertices(row).map(|vertex| layer.shapes.vertex(vertex).xy));
    let mut blob = vec![b'G', b'P', 0, LITTLE_ENDIAN_WITH_ENVELOPE];
    blob.extend(srs_id.to_le_bytes());
    blob.extend(
        [bounds.min[0], bounds.max[0], bounds.min[1], bounds.max[1]].into_iter().flat_map(f64::to_le_bytes),
    );
    wkb::write(&layer.shapes, row, multipoint, &mut blob);
    (!bounds.is_empty()).then_some(blob)
}
