//! Converts shapes to and from well-known text (WKT), for the change log, the command line and geometry columns.

use ::wkt::Wkt;
use ::wkt::types::{Coord, LineString};

use crate::data::layer::{Shape, ShapeKind, Vertex};
use crate::support::error::{Error, Result, bail};

/// Returns a shape as WKT, or an empty string if it has no vertices.
pub fn write(kind: ShapeKind, shape: &Shape) -> String {
    fn bracketed(items: impl Iterator<Item = String>) -> String {
        format!("({})", Vec::from_iter(items).join(", "))
    }
    let (has_z, has_m) = (shape.has_z(), shape.vertices().all(|vertex| vertex.m.is_some()));
    let coordinates = |&Vertex { xy: [x, y], z, m }: &Vertex| {
        let more = [has_z.then(|| z.unwrap_or_default()), if has_m { m } else { None }].into_iter().flatten();
        format!("{x} {y}{}", String::from_iter(more.map(|value| format!(" {value}"))))
    };
    let run = |vertices: &[Vertex]| bracketed(vertices.iter().map(coordinates));
    let (name, members): (&str, Vec<String>) = match kind {
        ShapeKind::Point => ("POINT", shape.vertices().map(|vertex| run(&[*vertex])).collect()),
        ShapeKind::Polygon => (
            "POLYGON",
            shape.polygons().into_iter().map(|rings| bracketed(rings.into_iter().map(run))).collect(),
        ),
        ShapeKind::Line | ShapeKind::Mixed | ShapeKind::None => {
            ("LINESTRING", shape.parts.iter().map(|part| run(part)).collect())
        }
    };
    let name = name.to_owned() + [["", " M"], [" Z", " ZM"]][usize::from(has_z)][usize::from(has_m)];
    match &members[..] {
        [] => String::new(),
        [only] => format!("{name} {only}"),
        _ => format!("MULTI{name} {}", bracketed(members.into_iter())),
    }
}

/// Reads a point, or lines or polygons.
pub fn read(text: &str) -> Result<(ShapeKind, Shape)> {
    let parsed: Wkt<f64> = text.trim().parse().map_err(|cause| {
        Error::new(format!("the geometry is not well-known text such as POINT (-104.3 34.7): {cause}"))
    })?;
    let vertex = |at: &Coord<f64>| Vertex { xy: [at.x, at.y], z: at.z, m: at.m };
    let run = |line: &LineString<f64>| line.coords().iter().map(vertex).collect::<Vec<_>>();
    let (kind, parts) = match &parsed {
        Wkt::Point(point) => (ShapeKind::Point, vec![Vec::from_iter(point.coord().map(vertex))]),
        Wkt::LineString(line) => (ShapeKind::Line, vec![run(line)]),
        Wkt::MultiLineString(lines) => (ShapeKind::Line, lines.line_strings().iter().map(run).collect()),
        Wkt::Polygon(polygon) => (ShapeKind::Polygon, polygon.rings().iter().map(run).collect()),
        Wkt::MultiPolygon(polygons) => (
            ShapeKind::Polygon,
            polygons.polygons().iter().flat_map(|polygon| polygon.rings()).map(run).collect(),
        ),
        Wkt::MultiPoint(_) | Wkt::GeometryCollection(_) => {
            bail!("the geometry must be one point, or lines or polygons")
        }
    };
    Ok((kind, Shape::new(parts)))
}
