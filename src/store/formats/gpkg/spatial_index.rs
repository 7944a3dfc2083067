//! Gives a new table the R-tree index of the GeoPackage standard, with the triggers that keep it true.

use rusqlite::{Connection, params};

use super::quoted;
use crate::data::layer::Layer;
use crate::support::error::Result;

/// Indexes a table that has just been written from `layer`. `key` and `geometry` name its columns.
pub fn add(connection: &Connection, layer: &Layer, key: &str, geometry: &str) -> Result<()> {
    let name = format!("rtree_{}_{geometry}", layer.name);
    let (index, table, key, shape) = (quoted(&name), quoted(&layer.name), quoted(key), quoted(geometry));
    connection
        .execute(&format!("CREATE VIRTUAL TABLE {index} USING rtree(id, minx, maxx, miny, maxy)"), [])?;
    let mut insert = connection.prepare(&format!("INSERT INTO {index} VALUES (?, ?, ?, ?, ?)"))?;
    for row in layer.live_rows() {
        let bounds = layer.shape(row).bounds();
        if !bounds.is_empty() {
            let key = layer.key(row).unwrap_or(row as i64 + 1);
            insert.execute(params![key, bounds.min[0], bounds.max[0], bounds.min[1], bounds.max[1]])?;
        }
    }

    let has_shape = format!("(NEW.{shape} NOTNULL AND NOT ST_IsEmpty(NEW.{shape}))");
    let (keeps_key, has_new_key) = (format!("OLD.{key} = NEW.{key}"), format!("OLD.{key} != NEW.{key}"));
    let put = format!(
        "INSERT OR REPLACE INTO {index} VALUES (NEW.{key}, ST_MinX(NEW.{shape}), ST_MaxX(NEW.{shape}), \
         ST_MinY(NEW.{shape}), ST_MaxY(NEW.{shape}));"
    );
    let remove = format!("DELETE FROM {index} WHERE id = OLD.{key};");
    let remove_both = format!("DELETE FROM {index} WHERE id IN (OLD.{key}, NEW.{key});");
    let of_shape = format!("UPDATE OF {shape}");
    for (ending, event, condition, action) in [
        ("insert", "INSERT", has_shape.clone(), put.clone()),
        ("update1", &of_shape, format!("{keeps_key} AND {has_shape}"), put.clone()),
        ("update2", &of_shape, format!("{keeps_key} AND NOT {has_shape}"), remove.clone()),
        ("update3", "UPDATE", format!("{has_new_key} AND {has_shape}"), format!("{remove} {put}")),
        ("update4", "UPDATE", format!("{has_new_key} AND NOT {has_shape}"), remove_both),
        ("delete", "DELETE", format!("OLD.{shape} NOTNULL"), remove),
    ] {
        let trigger = quoted(&format!("{name}_{ending}"));
        connection.execute_batch(&format!(
            "CREATE TRIGGER {trigger} AFTER {event} ON {table} WHEN {condition} BEGIN {action} END"
        ))?;
    }
    connection.execute(
        "INSERT INTO gpkg_extensions VALUES (?, ?, 'gpkg_rtree_index', 'http://www.geopackage.org/spec120/#extension_rtree', 'write-only')",
        [&layer.name, geometry],
    )?;
    Ok(())
}
