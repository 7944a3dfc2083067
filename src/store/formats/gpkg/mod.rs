//! Reads and writes GeoPackages. This file handles connections, table schemas and the header before each geometry.

mod domains;
mod download;
mod functions;
mod patch;
mod read;
mod related;
mod spatial_index;
mod write;

use std::path::{Path, PathBuf};

pub use download::{DownloadRecord, create_download, download_record, is_download_edited};
use rusqlite::{Connection, OpenFlags, OptionalExtension};
pub use write::{create, fit_for_copy};

use super::bytes::Cursor;
use super::{AssignedByStore, Dataset, InPlace, Save, Store, has_extension, wkb};
use crate::data::layer::{CurveSpelling, Field, FieldKind, Layer, Shape, ShapeKind, Shapes, Width, Zone};
use crate::store::atomic_save::Staging;
use crate::support::error::{Result, bail};
use crate::support::paths::{followed, with_suffix};
use crate::support::progress::Progress;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        Ok(has_extension(path, &["gpkg"]))
    }

    fn read(&self, dataset: &Dataset, most_rows: usize, progress: &Progress) -> Result<Layer> {
        read::read(&dataset.path, &dataset.name, most_rows, progress)
    }

    fn reads_samples(&self) -> bool {
        true
    }

    fn is_container(&self) -> bool {
        true
    }

    fn layer_names(&self, path: &Path) -> Result<Vec<String>> {
        layer_names(path)
    }

    fn stamped_files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        std::iter::once(dataset.path.clone()).chain(write_ahead_log(&dataset.path)).collect()
    }

    fn copy_file(&self, from: &Path, to: &Path) -> Result<()> {
        std::fs::File::create(to)?;
        crate::store::access::copy_access_to_empty(from, to)?;
        crate::store::access::let_owner_write(to)?;
        copy(from, to)
    }

    fn in_place(&self) -> InPlace {
        InPlace::Always
    }

    fn is_database(&self) -> bool {
        true
    }

    fn new_field(&self, dataset: &Dataset, _: &Layer, wanted: Field) -> Result<Field> {
        let geometry = Schema::of(&open_to_read(&dataset.path)?, &dataset.name)?.geometry;
        if geometry.is_some_and(|column| column.name.eq_ignore_ascii_case(&wanted.name)) {
            bail!("{} is the name of the layer's geometry", wanted.name);
        }
        Ok(wanted)
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        patch::apply(save, staging)
    }
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Returns the path of the -wal file if it is not empty, and so may hold changes that the main file lacks.
fn write_ahead_log(path: &Path) -> Option<PathBuf> {
    Some(with_suffix(&followed(path), "-wal")).filter(|log| log.metadata().is_ok_and(|log| log.len() > 0))
}

fn open_to_read(path: &Path) -> Result<Connection> {
    // Only a connection that may write can roll back a save that was cut off.
    let interrupted = with_suffix(&followed(path), "-journal").exists();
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
fn copy(path: &Path, to: &Path) -> Result<()> {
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

fn layer_names(path: &Path) -> Result<Vec<String>> {
    let connection = open_to_read(path)?;
    if !has_table(&connection, "gpkg_contents")? {
        bail!("this is not a GeoPackage");
    }
    let mut query = connection.prepare("SELECT table_name FROM gpkg_contents WHERE data_type IN ('features', 'attributes', 'aspatial') ORDER BY rowid")?;
    Ok(query.query_map([], |row| row.get(0))?.collect::<rusqlite::Result<_>>()?)
}

struct GeometryColumn {
    name: String,
    /// The declared geometry type, such as `MULTILINESTRING`.
    declared: String,
    srs_id: i64,
    /// Whether shapes have Z: 0 for prohibited, 1 for mandatory and 2 for optional. `m` uses the same codes.
    z: i64,
    m: i64,
}

struct Schema {
    /// The quoted key column or rowid alias that identifies a row. It is `None` if there is none, as in a view.
    key: Option<String>,
    geometry: Option<GeometryColumn>,
    fields: Vec<Field>,
}

impl GeometryColumn {
    fn of(connection: &Connection, table: &str) -> Result<Option<Self>> {
        if !has_table(connection, "gpkg_geometry_columns")? {
            return Ok(None);
        }
        let query = "SELECT column_name, upper(geometry_type_name), srs_id, z, m FROM gpkg_geometry_columns
            WHERE table_name = ? COLLATE NOCASE";
        let column = |row: &rusqlite::Row| {
            let [z, m] = [3, 4].map(|place| row.get(place).unwrap_or(2));
            Ok(Self { name: row.get(0)?, declared: row.get(1)?, srs_id: row.get(2)?, z, m })
        };
        Ok(connection.query_row(query, [table], column).optional()?)
    }
}

impl Schema {
    fn of(connection: &Connection, table: &str) -> Result<Self> {
        let mut schema =
            Self { key: None, geometry: GeometryColumn::of(connection, table)?, fields: Vec::new() };
        let count = "SELECT count(*) FROM pragma_table_info(?) WHERE pk > 0";
        let key_columns: i64 = connection.query_row(count, [table], |row| row.get(0))?;
        let mut query = connection.prepare(
            "SELECT name, upper(type), \"notnull\", pk, hidden, dflt_value FROM pragma_table_xinfo(?)",
        )?;
        let mut columns = query.query([table])?;
        while let Some(column) = columns.next()? {
            let name: String = column.get(0)?;
            let declared: String = column.get(1)?;
            let is_geometry =
                schema.geometry.as_ref().is_some_and(|geometry| geometry.name.eq_ignore_ascii_case(&name));
            // A column is an alias for the rowid only when it is the whole primary key.
            if key_columns == 1 && column.get::<_, bool>(3)? && declared == "INTEGER" {
                schema.key = Some(quoted(&name));
            } else if !is_geometry {
                schema.fields.push(Field {
                    is_unique: is_unique(connection, table, &name)?,
                    nullable: !column.get::<_, bool>(2)?,
                    is_computed: column.get(4)?,
                    default: column.get::<_, Option<String>>(5)?.as_deref().and_then(literal),
                    ..field(name, &declared)
                });
            }
        }
        let plain = "SELECT count(*) FROM pragma_table_list(?) WHERE type = 'table' AND (? OR NOT wr)";
        let has_keys = connection.query_row(plain, (table, schema.key.is_some()), |row| row.get(0))?;
        let is_free = |name: &&str| schema.fields.iter().all(|field| !field.name.eq_ignore_ascii_case(name));
        let rowid = ["rowid", "_rowid_", "oid"].into_iter().find(is_free).map(String::from);
        schema.key = if has_keys { schema.key.or(rowid) } else { None };
        Ok(schema)
    }
}

/// Returns whether a column alone has a unique index, which a UNIQUE or PRIMARY KEY constraint makes too.
fn is_unique(connection: &Connection, table: &str, column: &str) -> Result<bool> {
    let query = "SELECT count(*) FROM pragma_index_list(?1) AS listed WHERE listed.\"unique\"
        AND (SELECT group_concat(name) FROM pragma_index_info(listed.name)) = ?2";
    Ok(connection.query_row(query, [table, column], |row| row.get(0))?)
}

/// Returns the value of a column default if it is a string or number literal.
fn literal(sql: &str) -> Option<String> {
    match sql.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        Some(text) => Some(text.replace("''", "'")),
        None => sql.parse::<f64>().ok().map(|_| sql.into()),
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
        "DATETIME" => FieldKind::DateTime(Zone::Utc),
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

/// Returns the length of a geometry's header. Its envelope, if it has one, starts at byte 8.
fn header_bytes(blob: &[u8]) -> Result<usize> {
    let mut cursor = Cursor::new(blob);
    let [b'G', b'P', _, flags, ..] = cursor.array::<8>()? else {
        bail!("the shape is not a GeoPackage geometry")
    };
    cursor.take([0, 32, 48, 48, 64, 0, 0, 0][usize::from(flags >> 1 & 7)])?;
    Ok(cursor.at)
}

/// Decodes a geometry blob, and appends it to `shapes` as one row.
fn push_row(blob: Option<&[u8]>, shapes: &mut Shapes) -> Result<()> {
    match blob {
        Some(blob) if !blob.is_empty() => {
            let wkb = &blob[header_bytes(blob)?..];
            let kind = wkb::push_parts(wkb, shapes)?;
            shapes.end_row_from(kind, wkb, CurveSpelling::WellKnownBinary);
        }
        _ => shapes.end_row(ShapeKind::None),
    }
    Ok(())
}

fn shape_in(blob: Option<&[u8]>) -> Result<Shape> {
    let mut shapes = Shapes::default();
    push_row(blob, &mut shapes)?;
    Ok(shapes.stored(0).1)
}

/// Returns the GeoPackage header that goes before a shape's well-known binary.
fn header(shape: &Shape, srs_id: i32) -> Vec<u8> {
    const LITTLE_ENDIAN_WITH_ENVELOPE: u8 = 0b11;
    let bounds = shape.bounds();
    let mut blob = vec![b'G', b'P', 0, LITTLE_ENDIAN_WITH_ENVELOPE];
    blob.extend(srs_id.to_le_bytes());
    blob.extend(
        [bounds.min[0], bounds.max[0], bounds.min[1], bounds.max[1]].into_iter().flat_map(f64::to_le_bytes),
    );
    blob
}

/// Converts a cell's text to the SQLite value for a field of this kind.
fn stored(text: Option<&str>, kind: FieldKind) -> rusqlite::types::Value {
    use rusqlite::types::Value;
    let Some(text) = text else { return Value::Null };
    let typed = match kind {
        FieldKind::Integer { .. } => text.parse().ok().map(Value::Integer),
        FieldKind::Real => text.parse().ok().map(Value::Real),
        FieldKind::Boolean => Some(Value::Integer((text == "true").into())),
        FieldKind::Binary => Some(Value::Blob(super::bytes::from_hexadecimal(text))),
        FieldKind::DateTime(_) => Zone::Utc.spell(text).map(Value::Text),
        _ => None,
    };
    typed.unwrap_or_else(|| Value::Text(text.into()))
}
