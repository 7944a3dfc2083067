//! Reads and writes field aliases and domains, which a GeoPackage keeps in its schema extension.

use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, params};

use super::has_table;
use crate::data::layer::{Allowed, Field, Layer};
use crate::support::error::Result;

const TABLES: &str = "
    CREATE TABLE gpkg_data_columns (table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT,
        description TEXT, mime_type TEXT, constraint_name TEXT, PRIMARY KEY (table_name, column_name));
    CREATE TABLE gpkg_data_column_constraints (constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL,
        value TEXT, min NUMERIC, min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
        UNIQUE (constraint_name, constraint_type, value));
    INSERT INTO gpkg_extensions SELECT name, NULL, 'gpkg_schema', 'http://www.geopackage.org/spec121/#extension_schema',
        'read-write' FROM sqlite_master WHERE name IN ('gpkg_data_columns', 'gpkg_data_column_constraints');";

/// Gives a table's fields their aliases and domains.
pub fn read(connection: &Connection, table: &str, fields: &mut [Field]) -> Result<()> {
    if !has_table(connection, "gpkg_data_columns")? {
        return Ok(());
    }
    let query = "SELECT name, constraint_name FROM gpkg_data_columns
        WHERE table_name = ? COLLATE NOCASE AND column_name = ? COLLATE NOCASE";
    for field in fields {
        let described = |row: &rusqlite::Row| <(Option<String>, Option<String>)>::try_from(row);
        let (alias, domain) =
            connection.query_row(query, [table, &field.name], described).optional()?.unwrap_or_default();
        field.alias = alias;
        if let Some(name) = domain
            && has_table(connection, "gpkg_data_column_constraints")?
        {
            field.allowed = domain_named(connection, name)?.map(Arc::new);
        }
    }
    Ok(())
}

/// Reads a coded-value or range domain. Returns `None` for a glob pattern, which Fishbone does not enforce.
fn domain_named(connection: &Connection, name: String) -> Result<Option<Allowed>> {
    let mut query = connection.prepare(
        "SELECT lower(constraint_type), CAST(value AS TEXT), description, CAST(min AS REAL), CAST(max AS REAL)
        FROM gpkg_data_column_constraints WHERE constraint_name = ? ORDER BY rowid",
    )?;
    let mut rows = query.query([name.clone()])?;
    let mut codes = Vec::new();
    while let Some(row) = rows.next()? {
        let [value, description] = [1, 2].map(|place| row.get::<_, String>(place).unwrap_or_default());
        match row.get::<_, String>(0)?.as_str() {
            "enum" => codes.push((value, description)),
            "range" => {
                let least = row.get(3).unwrap_or(f64::NEG_INFINITY);
                return Ok(Some(Allowed::Range { name, least, most: row.get(4).unwrap_or(f64::INFINITY) }));
            }
            _ => {}
        }
    }
    Ok((!codes.is_empty()).then_some(Allowed::Codes { name, codes }))
}

/// Writes the aliases and domains of a new table.
pub fn write(connection: &Connection, layer: &Layer) -> Result<()> {
    let add = "INSERT OR IGNORE INTO gpkg_data_column_constraints VALUES (?, ?, ?, ?, ?4 NOTNULL OR NULL, ?, ?5 NOTNULL OR NULL, ?)";
    let has_domain = "SELECT 1 FROM gpkg_data_column_constraints WHERE constraint_name = ?";
    for field in layer.fields.iter().filter(|field| field.alias.is_some() || field.allowed.is_some()) {
        if !has_table(connection, "gpkg_data_columns")? {
            connection.execute_batch(TABLES)?;
        }
        let mut allowed = field.allowed.as_deref();
        // A GeoPackage cannot have a domain with no codes.
        allowed.take_if(|own| matches!(own, Allowed::Codes { codes, .. } if codes.is_empty()));
        let name = match allowed {
            Some(Allowed::Codes { name, codes }) => {
                for (code, description) in codes {
                    connection
                        .execute(add, params![name, "enum", code, None::<f64>, None::<f64>, description])?;
                }
                Some(name)
            }
            Some(Allowed::Range { name, least, most }) => {
                if !connection.prepare(has_domain)?.exists([name])? {
                    connection
                        .execute(add, params![name, "range", None::<&str>, least, most, None::<&str>])?;
                }
                Some(name)
            }
            Some(Allowed::BySubtype { .. }) | None => None,
        };
        let row = params![layer.name, field.name, field.alias, name];
        connection.execute("INSERT INTO gpkg_data_columns VALUES (?, ?, ?, NULL, NULL, NULL, ?)", row)?;
    }
    Ok(())
}
