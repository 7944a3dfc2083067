//! GeoPackage: its tables, and the header that it puts before each geometry.

mod patch;
mod read;
mod write;

use std::path::{Path, PathBuf};

pub use patch::apply;
pub(super) use read::read;
use rusqlite::functions::FunctionFlags;
use rusqlite::{Connection, OpenFlags, OptionalExtension};
pub use write::create;

use super::bytes::Cursor;
use super::wkb;
use crate::data::geometry::Bounds;
use crate::data::layer::{Field, FieldKind, ShapeKind, Shapes, Width};
use crate::support::error::{Result, bail};

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// The -wal file, while it holds changes that the main file lacks.
pub fn write_ahead_log(path: &Path) -> Option<PathBuf> {
    Some(crate::support::paths::with_suffix(path, "-wal"))
        .filter(|log| log.metadata().is_ok_and(|log| log.len() > 0))
}

fn open_to_read(path: &Path) -> Result<Connection> {
    // Only a connection that may write can roll back a save that was cut off.
    let interrupted = crate::support::paths::with_suffix(path, "-journal").exists();
    let flags =
        if interrupted { OpenFlags::SQLITE_OPEN_READ_WRITE } else { OpenFlags::SQLITE_OPEN_READ_ONLY };
    let usable = |connection: Connection| {
        connection.query_row("PRAGMA schema_version", [], |_| Ok(())).map(|()| connection)
    };
    match Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX).and_then(usable) {
        // A file in WAL mode cannot be opened the usual way in a read-only folder.
        Err(error) if is_read_only(&error) && !interrupted && write_ahead_log(path).is_none() => {
            let escaped = path.to_string_lossy().replace('%', "%25").replace('?', "%3f").replace('#', "%23");
            Ok(Connection::open_with_flags(
                format!("file:{escaped}?immutable=1"),
                flags | OpenFlags::SQLITE_OPEN_URI,
            )?)
        }
        opened => Ok(opened?),
    }
}

/// Copies a GeoPackage whole, with what its -wal file holds.
pub fn copy(path: &Path, to: &Path) -> Result<()> {
    let mut target = Connection::open(to)?;
    target.execute_batch("PRAGMA journal_mode = OFF")?;
    let source = open_to_read(path)?;
    match rusqlite::backup::Backup::new(&source, &mut target)?.step(-1)? {
        rusqlite::backup::StepResult::Done => Ok(()),
        _ => bail!("another program has it locked; close it there and try again"),
    }
}

fn is_read_only(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(rusqlite::ErrorCode::ReadOnly | rusqlite::ErrorCode::CannotOpen))
}

fn has_table(connection: &Connection, name: &str) -> Result<bool> {
    Ok(connection.query_row("SELECT count(*) FROM sqlite_master WHERE name = ?", [name], |row| row.get(0))?)
}

pub(super) fn layer_names(path: &Path) -> Result<Vec<String>> {
    let connection = open_to_read(path)?;
    if !has_table(&connection, "gpkg_contents")? {
        bail!("this is not a GeoPackage");
    }
    let mut query = connection.prepare("SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes', 'aspatial') ORDER BY rowid")?;
    Ok(query.query_map([], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
}

struct GeometryColumn {
    name: String,
    kind: ShapeKind,
    srs_id: i64,
}

struct Schema {
    /// `None` for a view, which has no rows of its own to edit.
    key: Option<String>,
    geometry: Option<GeometryColumn>,
    fields: Vec<Field>,
}

impl Schema {
    fn of(connection: &Connection, table: &str) -> Result<Self> {
        let mut schema = Self { key: None, geometry: None, fields: Vec::new() };
        if has_table(connection, "gpkg_geometry_columns")? {
            let query = "SELECT column_name, upper(geometry_type_name), srs_id FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE";
            let column = |row: &rusqlite::Row| {
                Ok(GeometryColumn {
                    name: row.get(0)?,
                    kind: shape_kind(&row.get::<_, String>(1)?),
                    srs_id: row.get(2)?,
                })
            };
            schema.geometry = connection.query_row(query, [table], column).optional()?;
        }
        let mut columns =
            connection.prepare("SELECT name, upper(type), \"notnull\", pk FROM pragma_table_info(?)")?;
        for column in columns.query_map([table], |row| <(String, String, bool, i64)>::try_from(row))? {
            let (name, declared, required, key_position) = column?;
            if key_position == 1 && declared == "INTEGER" {
                schema.key = Some(name);
            } else if schema
                .geometry
                .as_ref()
                .is_none_or(|geometry| !geometry.name.eq_ignore_ascii_case(&name))
            {
                schema.fields.push(Field { nullable: !required, ..field(name, &declared) });
            }
        }
        let is_table = connection.query_row(
            "SELECT count(*) FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE",
            [table],
            |row| row.get(0),
        )?;
        schema.key =
            if is_table { Some(schema.key.map_or("rowid".into(), |key| quoted(&key))) } else { None };
        Ok(schema)
    }
}

fn shape_kind(declared: &str) -> ShapeKind {
    match declared.trim_start_matches("MULTI") {
        "POINT" => ShapeKind::Point,
        "LINESTRING" | "CURVE" | "COMPOUNDCURVE" | "CIRCULARSTRING" => ShapeKind::Line,
        "POLYGON" | "SURFACE" | "CURVEPOLYGON" => ShapeKind::Polygon,
        _ => ShapeKind::None,
    }
}

fn field(name: String, declared: &str) -> Field {
    let (base, size) = declared.split_once('(').unwrap_or((declared, ""));
    let kind = match base.trim() {
        "BOOLEAN" => FieldKind::Boolean,
        "TINYINT" => FieldKind::Integer { bits: 8 },
        "SMALLINT" => FieldKind::Integer { bits: 16 },
        "MEDIUMINT" => FieldKind::Integer { bits: 32 },
        "INT" | "INTEGER" | "BIGINT" => FieldKind::Integer { bits: 64 },
        "FLOAT" | "DOUBLE" | "REAL" | "NUMERIC" => FieldKind::Real,
        "DATE" => FieldKind::Date,
        "DATETIME" => FieldKind::DateTime,
        "BLOB" => FieldKind::Binary,
        _ => FieldKind::Text,
    };
    let letters = size
        .trim_end_matches(')')
        .trim()
        .parse()
        .ok()
        .filter(|&letters| letters > 0 && kind == FieldKind::Text);
    Field { width: letters.map_or(Width::Unlimited, Width::Characters), ..Field::new(name, kind) }
}

/// The length of a geometry's header. Its envelope, if it has one, starts at byte 8.
fn header_bytes(blob: &[u8]) -> Result<usize> {
    let mut cursor = Cursor::new(blob);
    let [b'G', b'P', _, flags, ..] = cursor.array::<8>()? else {
        bail!("the shape is not a GeoPackage geometry")
    };
    cursor.take([0, 32, 48, 48, 64, 0, 0, 0][usize::from(flags >> 1 & 7)])?;
    Ok(cursor.at)
}

/// The triggers that keep a spatial index right call these, and every update fails without them.
fn register_spatial_functions(connection: &Connection) -> Result<()> {
    fn bounds(context: &rusqlite::functions::Context) -> Option<Bounds> {
        let blob = context.get_raw(0).as_blob().ok()?;
        let mut shapes = Shapes::default();
        wkb::push_parts(&blob[header_bytes(blob).ok()?..], &mut shapes).ok()?;
        Some(Bounds::of((0..shapes.vertex_count()).map(|vertex| shapes.vertex(vertex).xy)))
            .filter(|bounds| !bounds.is_empty())
    }
    let flags =
        FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    connection.create_scalar_function("ST_IsEmpty", 1, flags, |context| Ok(bounds(context).is_none()))?;
    for (index, name) in ["ST_MinX", "ST_MinY", "ST_MaxX", "ST_MaxY"].into_iter().enumerate() {
        connection.create_scalar_function(name, 1, flags, move |context| {
            Ok(bounds(context).map(|bounds| [bounds.min, bounds.max].as_flattened()[index]))
        })?;
    }
    Ok(())
}

/// A cell's text as the value to store in a field of this kind.
fn stored(text: Option<&str>, kind: FieldKind) -> rusqlite::types::Value {
    use rusqlite::types::Value;
    let Some(text) = text else { return Value::Null };
    let typed = match kind {
        FieldKind::Integer { .. } => text.parse().ok().map(Value::Integer),
        FieldKind::Real => text.parse().ok().map(Value::Real),
        FieldKind::Boolean => Some(Value::Integer((text == "true").into())),
        FieldKind::Binary => Some(Value::Blob(super::bytes::from_hexadecimal(text))),
        _ => None,
    };
    typed.unwrap_or_else(|| Value::Text(text.into()))
}
