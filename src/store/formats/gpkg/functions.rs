//! Registers the SQL functions that a GeoPackage's triggers call. Without them, every change to a shape fails.

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};

use super::{header_bytes, shape_in};
use crate::data::geometry::Bounds;
use crate::data::layer::Shape;
use crate::store::formats::wkb;
use crate::support::error::Result;

fn blob<'a>(context: &'a Context) -> Option<&'a [u8]> {
    context.get_raw(0).as_blob().ok()
}

fn shape(context: &Context) -> Shape {
    shape_in(blob(context)).unwrap_or_default()
}

fn bounds(context: &Context) -> Option<Bounds> {
    Some(shape(context).bounds()).filter(|bounds| !bounds.is_empty())
}

fn srs_id(blob: &[u8]) -> Option<i32> {
    let &[_, _, _, flags, a, b, c, d] = blob.first_chunk()?;
    Some(if flags & 1 == 1 { i32::from_le_bytes([a, b, c, d]) } else { i32::from_be_bytes([a, b, c, d]) })
}

/// Returns whether a column of type `expected` may hold a geometry of type `actual`, by the standard's type
/// hierarchy.
fn is_assignable(expected: &str, actual: &str) -> bool {
    let parent = match actual {
        _ if actual.eq_ignore_ascii_case(expected) => return true,
        "GEOMETRY" => return false,
        "LINESTRING" | "CIRCULARSTRING" | "COMPOUNDCURVE" => "CURVE",
        "POLYGON" => "CURVEPOLYGON",
        "CURVEPOLYGON" => "SURFACE",
        "MULTILINESTRING" => "MULTICURVE",
        "MULTIPOLYGON" => "MULTISURFACE",
        "MULTIPOINT" | "MULTICURVE" | "MULTISURFACE" => "GEOMETRYCOLLECTION",
        _ => "GEOMETRY",
    };
    is_assignable(expected, parent)
}

pub fn register(connection: &Connection) -> Result<()> {
    let flags =
        FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    connection.create_scalar_function("ST_IsEmpty", 1, flags, |context| Ok(bounds(context).is_none()))?;
    connection.create_scalar_function("ST_Is3D", 1, flags, |context| Ok(shape(context).has_z()))?;
    connection.create_scalar_function("ST_IsMeasured", 1, flags, |context| Ok(shape(context).has_m()))?;
    connection.create_scalar_function("ST_SRID", 1, flags, |context| Ok(blob(context).and_then(srs_id)))?;
    connection.create_scalar_function("ST_GeometryType", 1, flags, |context| {
        Ok(blob(context).and_then(|blob| wkb::type_name(&blob[header_bytes(blob).ok()?..])))
    })?;
    connection.create_scalar_function("GPKG_IsAssignable", 2, flags, |context| {
        let [expected, actual] = [0, 1].map(|place| context.get_raw(place).as_str().ok());
        Ok(expected.zip(actual).map(|(expected, actual)| is_assignable(expected, &actual.to_uppercase())))
    })?;
    for (place, name) in ["ST_MinX", "ST_MinY", "ST_MaxX", "ST_MaxY"].into_iter().enumerate() {
        connection.create_scalar_function(name, 1, flags, move |context| {
            Ok(bounds(context).map(|bounds| [bounds.min, bounds.max].as_flattened()[place]))
        })?;
    }
    Ok(())
}
