//! Reads, writes and patches well-known binary (WKB), including Z, M and curves. A patch touches no other bytes.

use std::ops::Range;

use super::bytes::{Cursor, reverse_items};
use super::curves::Curve;
use super::limits;
use crate::data::geometry::LayerXy;
use crate::data::layer::{Shape, ShapeKind, Shapes, Vertex};
use crate::support::error::{Result, bail};

const POINT: u32 = 1;
const LINE: u32 = 2;
const POLYGON: u32 = 3;
const MULTI_POINT: u32 = 4;
const MULTI_LINE: u32 = 5;
const MULTI_POLYGON: u32 = 6;
const COLLECTION: u32 = 7;
const ARCS: u32 = 8;
const COMPOUND_CURVE: u32 = 9;
const CURVE_POLYGON: u32 = 10;
const MULTI_CURVE: u32 = 11;
const MULTI_SURFACE: u32 = 12;

#[derive(Clone, Copy)]
struct Tag {
    code: u32,
    z: bool,
    m: bool,
}

impl Tag {
    fn read(cursor: &mut Cursor, depth: usize) -> Result<Self> {
        if depth > limits::GEOMETRY_NESTING {
            bail!("the shape is nested more than {} deep, which is the limit", limits::GEOMETRY_NESTING);
        }
        cursor.big_endian = cursor.u8()? == 0;
        let raw = cursor.u32()?;
        // ISO WKB adds 1000 to the type for Z and 2000 for M. Older writers set the top bits instead.
        let (dimensions, code) = ((raw & 0xffff) / 1000, (raw & 0xffff) % 1000);
        Ok(Self {
            code,
            z: dimensions & 1 != 0 || raw >> 31 != 0,
            m: dimensions & 2 != 0 || raw >> 30 & 1 != 0,
        })
    }

    fn vertex_bytes(self) -> usize {
        8 * (2 + usize::from(self.z) + usize::from(self.m))
    }

    fn vertex(self, cursor: &mut Cursor) -> Result<Vertex> {
        Ok(Vertex {
            xy: cursor.xy()?,
            z: self.z.then(|| cursor.f64()).transpose()?,
            m: self.m.then(|| cursor.f64()).transpose()?,
        })
    }
}

/// Pushes the parts of one geometry. The caller ends the row with the kind returned.
pub fn push_parts(wkb: &[u8], shapes: &mut Shapes) -> Result<ShapeKind> {
    push(&mut Cursor::new(wkb), shapes, 0)
}

fn push(cursor: &mut Cursor, shapes: &mut Shapes, depth: usize) -> Result<ShapeKind> {
    let tag = Tag::read(cursor, depth)?;
    let mut kind = ShapeKind::None;
    match tag.code {
        POINT => {
            let vertex = tag.vertex(cursor)?;
            if !vertex.xy[0].is_nan() {
                shapes.push_vertex(vertex);
            }
            kind = ShapeKind::Point;
        }
        LINE | ARCS => kind = push_run(cursor, tag, shapes, false)?,
        COMPOUND_CURVE => {
            for member in 0..cursor.count(9)? {
                let tag = Tag::read(cursor, depth + 1)?;
                kind = push_run(cursor, tag, shapes, member > 0)?;
            }
        }
        POLYGON => {
            for _ in 0..cursor.count(4)? {
                push_run(cursor, tag, shapes, false)?;
                shapes.end_part();
            }
        }
        MULTI_POINT..=COLLECTION | CURVE_POLYGON..=MULTI_SURFACE => {
            for _ in 0..cursor.count(9)? {
                kind = kind.joined(push(cursor, shapes, depth + 1)?);
            }
        }
        code => bail!("geometry type {code} is not a point, line or polygon"),
    }
    shapes.end_part();
    limits::check_vertices(shapes.vertex_count())?;
    Ok(if matches!(tag.code, POLYGON | CURVE_POLYGON) { ShapeKind::Polygon } else { kind })
}

/// Pushes the vertices of a line string, ring or circular string. With `continues`, it skips the first vertex, which
/// ended the previous run.
fn push_run(cursor: &mut Cursor, tag: Tag, shapes: &mut Shapes, continues: bool) -> Result<ShapeKind> {
    let mut left = cursor.count(tag.vertex_bytes())?;
    let mut previous: Option<Vertex> = None;
    while left > 0 {
        let mut vertex = tag.vertex(cursor)?;
        left -= 1;
        if let Some(from) = previous
            && tag.code == ARCS
            && left > 0
        {
            let point = std::mem::replace(&mut vertex, tag.vertex(cursor)?).xy;
            left -= 1;
            Curve::Through { point, anticlockwise_if_closed: true }.push_between(from, vertex, shapes);
        }
        if previous.is_some() || !continues {
            shapes.push_vertex(vertex);
        }
        previous = Some(vertex);
    }
    Ok(ShapeKind::Line)
}

/// Reverses a line, curved or not, and the order of its members.
pub fn reverse(wkb: &mut [u8]) -> Result<()> {
    reverse_at(wkb, 0, 0).map(drop)
}

fn reverse_at(wkb: &mut [u8], start: usize, depth: usize) -> Result<Range<usize>> {
    let mut cursor = Cursor::starting_at(wkb, start);
    let tag = Tag::read(&mut cursor, depth)?;
    match tag.code {
        LINE | ARCS => {
            let length = cursor.count(tag.vertex_bytes())? * tag.vertex_bytes();
            let vertices = cursor.at..cursor.at + length;
            let run = &wkb[vertices.clone()];
            if tag.code == ARCS
                && run.len() == 3 * tag.vertex_bytes()
                && run[..16] == run[2 * tag.vertex_bytes()..][..16]
            {
                bail!("a full circle has no direction in this format, so it cannot be reversed");
            }
            reverse_items(&mut wkb[vertices.clone()], tag.vertex_bytes());
            Ok(start..vertices.end)
        }
        MULTI_LINE | COLLECTION | COMPOUND_CURVE | MULTI_CURVE => {
            let count = cursor.count(9)?;
            let (first, mut end, mut members) = (cursor.at, cursor.at, Vec::new());
            for _ in 0..count {
                let member = reverse_at(wkb, end, depth + 1)?;
                end = member.end;
                members.push(member);
            }
            let reordered: Vec<u8> =
                members.into_iter().rev().flat_map(|member| wkb[member].to_vec()).collect();
            wkb[first..end].copy_from_slice(&reordered);
            Ok(start..end)
        }
        _ => bail!("the shape is not a line"),
    }
}

pub fn move_point(wkb: &mut [u8], to: LayerXy) -> Result<()> {
    let mut cursor = Cursor::new(wkb);
    let mut tag = Tag::read(&mut cursor, 0)?;
    if matches!(tag.code, MULTI_POINT | COLLECTION) && cursor.u32()? == 1 {
        tag = Tag::read(&mut cursor, 1)?;
    }
    if tag.code != POINT {
        bail!("the shape is not a single point");
    }
    cursor.xy()?;
    let (end, bytes) =
        (cursor.at, to.map(if cursor.big_endian { f64::to_be_bytes } else { f64::to_le_bytes }));
    wkb[end - 16..end].copy_from_slice(bytes.as_flattened());
    Ok(())
}

/// The options for writing a table's shapes as WKB.
#[derive(Clone, Copy)]
pub struct Style {
    /// Whether even a single-part shape is written as a Multi type.
    pub is_multi: bool,
    pub has_z: bool,
    pub has_m: bool,
}

/// A stretch of a line: straight edges, or circular arcs that each have a vertex between their ends.
pub struct Run {
    pub is_arc: bool,
    pub vertices: Vec<Vertex>,
}

/// Returns a geometry's type name as GeoPackage spells it, such as `MULTIPOINT`.
pub fn type_name(wkb: &[u8]) -> Option<&'static str> {
    Some(match Tag::read(&mut Cursor::new(wkb), 0).ok()?.code {
        POINT => "POINT",
        LINE => "LINESTRING",
        POLYGON => "POLYGON",
        MULTI_POINT => "MULTIPOINT",
        MULTI_LINE => "MULTILINESTRING",
        MULTI_POLYGON => "MULTIPOLYGON",
        COLLECTION => "GEOMETRYCOLLECTION",
        ARCS => "CIRCULARSTRING",
        COMPOUND_CURVE => "COMPOUNDCURVE",
        CURVE_POLYGON => "CURVEPOLYGON",
        MULTI_CURVE => "MULTICURVE",
        MULTI_SURFACE => "MULTISURFACE",
        _ => return None,
    })
}

impl Style {
    fn open(self, code: u32, out: &mut Vec<u8>) {
        out.push(1);
        out.extend((code + 1000 * u32::from(self.has_z) + 2000 * u32::from(self.has_m)).to_le_bytes());
    }

    /// Writes the header of a Multi geometry or collection, unless the shape is written as its single member.
    fn open_members(self, code: u32, members: usize, out: &mut Vec<u8>) {
        if self.is_multi || members != 1 {
            self.open(code, out);
            out.extend((members as u32).to_le_bytes());
        }
    }

    fn vertex(self, vertex: &Vertex, out: &mut Vec<u8>) {
        let z = self.has_z.then(|| vertex.z.unwrap_or(0.0));
        let m = self.has_m.then(|| vertex.m.unwrap_or(f64::NAN));
        out.extend(vertex.xy.into_iter().chain(z).chain(m).flat_map(f64::to_le_bytes));
    }

    fn run(self, vertices: &[Vertex], out: &mut Vec<u8>) {
        out.extend((vertices.len() as u32).to_le_bytes());
        for vertex in vertices {
            self.vertex(vertex, out);
        }
    }

    fn compound_curve(self, runs: &[Run], out: &mut Vec<u8>) {
        self.open(COMPOUND_CURVE, out);
        out.extend((runs.len() as u32).to_le_bytes());
        for run in runs {
            self.open(if run.is_arc { ARCS } else { LINE }, out);
            self.run(&run.vertices, out);
        }
    }

    /// Appends a line with true curves.
    pub fn write_curves(self, parts: &[Vec<Run>], out: &mut Vec<u8>) {
        self.open_members(MULTI_CURVE, parts.len(), out);
        for runs in parts {
            self.compound_curve(runs, out);
        }
    }

    /// Appends polygons with true curves. Each is given by the numbers of its rings, the outer one first.
    pub fn write_curved_polygons(self, rings: &[Vec<Run>], polygons: &[Vec<usize>], out: &mut Vec<u8>) {
        self.open_members(MULTI_SURFACE, polygons.len(), out);
        for numbers in polygons {
            self.open(CURVE_POLYGON, out);
            out.extend((numbers.len() as u32).to_le_bytes());
            for &ring in numbers {
                self.compound_curve(&rings[ring], out);
            }
        }
    }

    /// Appends a shape. A shape of mixed kinds becomes a collection of points and lines.
    pub fn write(self, kind: ShapeKind, shape: &Shape, out: &mut Vec<u8>) {
        match kind {
            ShapeKind::Polygon => {
                let polygons = shape.polygons();
                self.open_members(MULTI_POLYGON, polygons.len(), out);
                for rings in polygons {
                    self.open(POLYGON, out);
                    out.extend((rings.len() as u32).to_le_bytes());
                    for ring in rings {
                        self.run(ring, out);
                    }
                }
            }
            ShapeKind::Point => {
                self.open_members(MULTI_POINT, shape.vertices().count(), out);
                for vertex in shape.vertices() {
                    self.open(POINT, out);
                    self.vertex(vertex, out);
                }
            }
            ShapeKind::Line | ShapeKind::Mixed | ShapeKind::None => {
                self.open_members(
                    if kind == ShapeKind::Line { MULTI_LINE } else { COLLECTION },
                    shape.parts.len(),
                    out,
                );
                for part in &shape.parts {
                    if let ([only], ShapeKind::Mixed) = (&part[..], kind) {
                        self.open(POINT, out);
                        self.vertex(only, out);
                    } else {
                        self.open(LINE, out);
                        self.run(part, out);
                    }
                }
            }
        }
    }
}
