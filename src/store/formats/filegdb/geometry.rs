//! Decodes geodatabase geometry blobs: delta-encoded coordinates on an integer grid, followed by any curve segments.

use std::collections::BTreeMap;

use super::schema::Grid;
use crate::data::geometry::Bounds;
use crate::data::layer::{ShapeKind, Shapes, Vertex};
use crate::store::formats::bytes::Cursor;
use crate::store::formats::curves::Curve;
use crate::support::error::{Result, bail};

pub const HAS_Z: u64 = 1 << 31;
pub const HAS_M: u64 = 1 << 30;
pub const HAS_CURVES: u64 = 1 << 29;
/// The byte that replaces the M array of a shape that has no measures.
pub const NO_MEASURES: u8 = 0x42;

/// A parsed geometry blob, with its curves not yet densified.
#[derive(Default)]
pub struct Stored {
    pub tag: u64,
    pub kind: ShapeKind,
    /// The minimum X and Y, the width and the height, in grid steps.
    pub envelope: [u64; 4],
    pub part_starts: Vec<usize>,
    pub vertices: Vec<Vertex>,
    /// The curve segments, keyed by the index of their start vertex.
    pub curves: BTreeMap<usize, StoredCurve>,
}

pub struct StoredCurve {
    /// The stored bytes: the segment type, then its parameters.
    pub bytes: Vec<u8>,
    /// The parsed curve, or `None` if it degenerates to a straight line.
    pub curve: Option<Curve>,
}

fn read_tag(cursor: &mut Cursor) -> Result<u64> {
    if cursor.rest().is_empty() { Ok(0) } else { cursor.varuint() }
}

fn is_of_one_point(tag: u64) -> bool {
    matches!(tag & 0xff, 1 | 9 | 11 | 21 | 52)
}

/// Returns `[has_z, has_m]` for a geometry type code.
pub fn dimensions(tag: u64) -> [bool; 2] {
    [
        matches!(tag & 0xff, 9 | 10 | 11 | 13 | 15 | 18 | 19 | 20) || tag & HAS_Z != 0,
        matches!(tag & 0xff, 11 | 13 | 15 | 18 | 21 | 23 | 25 | 28) || tag & HAS_M != 0,
    ]
}

impl Stored {
    /// Reads a multipoint, a line or a polygon.
    pub fn parse(blob: &[u8], grid: &Grid) -> Result<Self> {
        let mut cursor = Cursor::new(blob);
        let Some((mut stored, [total, parts, curves])) = Self::head(&mut cursor)? else {
            return Ok(Self::default());
        };
        stored.part_starts.push(0);
        for part in 1..parts {
            stored.part_starts.push(stored.part_starts[part - 1] + count(&mut cursor)?);
        }
        stored.vertices = read_vertices(&mut cursor, grid, total, dimensions(stored.tag))?;
        for _ in 0..curves {
            let (vertex, start) = (cursor.varuint()? as usize, cursor.at);
            let curve = read_curve(&mut cursor)?;
            stored.curves.insert(vertex, StoredCurve { bytes: blob[start..cursor.at].into(), curve });
        }
        Ok(stored)
    }

    /// Reads the header up to and including the envelope. Also returns the counts of vertices, parts and curves that
    /// follow. Returns `None` for a null or empty shape.
    fn head(cursor: &mut Cursor) -> Result<Option<(Self, [usize; 3])>> {
        let tag = read_tag(cursor)?;
        let kind = match tag & 0xff {
            0 => return Ok(None),
            8 | 18 | 20 | 28 | 53 => ShapeKind::Point,
            3 | 10 | 13 | 23 | 50 => ShapeKind::Line,
            5 | 15 | 19 | 25 | 51 => ShapeKind::Polygon,
            31 | 32 | 54 => bail!("it holds 3D multipatch shapes, which are not points, lines or polygons"),
            code => bail!("{code} is not a shape type; the file is damaged"),
        };
        let total = count(cursor)?;
        if total == 0 {
            return Ok(None);
        }
        let parts = if kind == ShapeKind::Point { 1 } else { count(cursor)? };
        let curves = if tag & HAS_CURVES != 0 { count(cursor)? } else { 0 };
        let envelope = [cursor.varuint()?, cursor.varuint()?, cursor.varuint()?, cursor.varuint()?];
        Ok(Some((Self { tag, kind, envelope, ..Self::default() }, [total, parts, curves])))
    }

    /// Returns the curve segment that ends at `vertex`, if there is one.
    fn curve_to(&self, vertex: usize) -> Option<Curve> {
        self.curves.get(&vertex.checked_sub(1)?)?.curve
    }

    /// Returns the length of the line or the perimeter of the polygon, measured along any curves.
    pub fn length(&self) -> f64 {
        let edge = |end: usize| {
            let [from, to] = [end - 1, end].map(|vertex| self.vertices[vertex].xy);
            self.curve_to(end)
                .map_or((to[0] - from[0]).hypot(to[1] - from[1]), |curve| curve.length_between(from, to))
        };
        (1..self.vertices.len()).filter(|end| self.part_starts.binary_search(end).is_err()).map(edge).sum()
    }
}

fn count(cursor: &mut Cursor) -> Result<usize> {
    cursor.varuint().and_then(|count| cursor.fitting(count, 1))
}

/// Returns the bounding box stored in a geometry blob, without decoding its vertices.
pub fn bounds(blob: &[u8], grid: &Grid) -> Result<Bounds> {
    let mut cursor = Cursor::new(blob);
    if is_of_one_point(read_tag(&mut cursor)?) {
        return Ok(Bounds::of(read_point(&mut cursor, grid, [false; 2])?.map(|point| point.xy)));
    }
    let Some((Stored { envelope: [x, y, width, height], .. }, _)) = Stored::head(&mut Cursor::new(blob))?
    else {
        return Ok(Bounds::default());
    };
    let corners = [[x, y], [x.saturating_add(width), y.saturating_add(height)]];
    Ok(Bounds::of(
        corners.map(|steps| [0, 1].map(|axis| steps[axis] as f64 / grid.steps_per_unit + grid.origin[axis])),
    ))
}

/// Pushes the parts of one shape. The caller ends the row with the kind returned.
pub fn push_parts(blob: &[u8], grid: &Grid, shapes: &mut Shapes) -> Result<ShapeKind> {
    let mut cursor = Cursor::new(blob);
    let tag = read_tag(&mut cursor)?;
    if is_of_one_point(tag) {
        if let Some(point) = read_point(&mut cursor, grid, dimensions(tag))? {
            shapes.push_vertex(point);
        }
        return Ok(ShapeKind::Point);
    }
    let stored = Stored::parse(blob, grid)?;
    for (index, &vertex) in stored.vertices.iter().enumerate() {
        if stored.part_starts.binary_search(&index).is_ok() {
            shapes.end_part();
        } else if let Some(curve) = stored.curve_to(index) {
            curve.push_between(stored.vertices[index - 1], vertex, shapes);
        }
        shapes.push_vertex(vertex);
    }
    Ok(stored.kind)
}

fn read_point(cursor: &mut Cursor, grid: &Grid, [has_z, has_m]: [bool; 2]) -> Result<Option<Vertex>> {
    // A point's coordinates are stored plus 1, so that 0 can mean null.
    let mut axis = |present: bool, [origin, steps_per_unit]: [f64; 2]| -> Result<Option<f64>> {
        let steps = if present && !cursor.rest().is_empty() { cursor.varuint()? } else { 0 };
        Ok(steps.checked_sub(1).map(|steps| steps as f64 / steps_per_unit + origin))
    };
    let x = axis(true, [grid.origin[0], grid.steps_per_unit])?;
    let y = axis(true, [grid.origin[1], grid.steps_per_unit])?;
    let Some(xy) = x.zip(y) else { return Ok(None) };
    Ok(Some(Vertex { xy: xy.into(), z: axis(has_z, grid.z)?, m: axis(has_m, grid.m)? }))
}

fn read_vertices(
    cursor: &mut Cursor,
    grid: &Grid,
    total: usize,
    [has_z, has_m]: [bool; 2],
) -> Result<Vec<Vertex>> {
    let next = |cursor: &mut Cursor, steps: &mut i64, [origin, steps_per_unit]: [f64; 2]| -> Result<f64> {
        *steps = steps.wrapping_add(cursor.varint()?);
        Ok(*steps as f64 / steps_per_unit + origin)
    };
    let (mut vertices, [mut x, mut y, mut z, mut m]) = (vec![Vertex::default(); total], [0; 4]);
    for vertex in &mut vertices {
        vertex.xy = [
            next(cursor, &mut x, [grid.origin[0], grid.steps_per_unit])?,
            next(cursor, &mut y, [grid.origin[1], grid.steps_per_unit])?,
        ];
    }
    if has_z {
        for vertex in &mut vertices {
            vertex.z = Some(next(cursor, &mut z, grid.z)?);
        }
    }
    if has_m && cursor.rest().first() == Some(&NO_MEASURES) {
        cursor.u8()?;
    } else if has_m && cursor.rest().len() >= total {
        for vertex in &mut vertices {
            vertex.m = Some(next(cursor, &mut m, grid.m)?);
        }
    }
    Ok(vertices)
}

/// Reads one curve segment: an arc (type 1), a Bezier curve (4) or an ellipse (5). Returns `None` if it degenerates
/// to a straight line.
fn read_curve(cursor: &mut Cursor) -> Result<Option<Curve>> {
    let (code, point) = (cursor.varuint()?, cursor.xy()?);
    Ok(match code {
        1 => {
            let flags = cursor.u32()?;
            let (degenerate, anticlockwise, by_inner_point) =
                (flags & 0x61 != 0, flags & 0x8 != 0, flags & 0x80 != 0);
            match by_inner_point {
                true if flags & 0x21 == 0 => {
                    Some(Curve::Through { point, anticlockwise_if_closed: anticlockwise })
                }
                _ if degenerate => None,
                _ => Some(Curve::Around { centre: point, anticlockwise }),
            }
        }
        4 => Some(Curve::Bezier([point, cursor.xy()?])),
        5 => {
            let (rotation, semi_major, ratio, flags) =
                (cursor.f64()?, cursor.f64()?, cursor.f64()?, cursor.u32()?);
            let (degenerate, minor, complete) =
                (flags & 0x6c1 != 0, flags & 0x1000 != 0, flags & 0x2000 != 0);
            (!degenerate).then_some(Curve::Ellipse {
                centre: point,
                rotation,
                semi_major,
                ratio,
                minor,
                complete,
            })
        }
        _ => bail!("curve type {code} is not known"),
    })
}
