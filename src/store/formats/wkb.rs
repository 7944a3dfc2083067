//! Well-known binary, with Z, M and curves: read, written, and patched without touching other bytes.

use std::ops::Range;

use super::bytes::{Cursor, reverse_items};
use super::curves::Curve;
use super::limits;
use crate::data::geometry::{Xy, nest_rings};
use crate::data::layer::{ShapeKind, Shapes, Vertex};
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
        // ISO counts dimensions in thousands; older writers use the top bits.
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

/// `continues` leaves out the first vertex, which the previous run ended with.
fn push_run(cursor: &mut Cursor, tag: Tag, shapes: &mut Shapes, continues: bool) -> Result<ShapeKind> {
    let mut left = cursor.count(tag.vertex_bytes())?;
    let mut previous: Option<Vertex> = None;
    while left > 0 {
        let mut vertex = tag.vertex(cursor)?;
        left -= 1;
        if let Some(from) = previous.filter(|_| tag.code == ARCS && left > 0) {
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

pub fn move_point(wkb: &mut [u8], to: Xy) -> Result<()> {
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

/// Appends a row's shape. Lines and polygons are always of the multi kind, and points when `multipoint`.
pub fn write(shapes: &Shapes, row: usize, multipoint: bool, out: &mut Vec<u8>) {
    let dimensions = 1000 * u32::from(shapes.has_z()) + 2000 * u32::from(shapes.has_m());
    let open = |out: &mut Vec<u8>, code: u32, count: Option<usize>| {
        out.push(1);
        out.extend((code + dimensions).to_le_bytes());
        out.extend(count.iter().flat_map(|&count| (count as u32).to_le_bytes()));
    };
    let write_vertices = |out: &mut Vec<u8>, numbers: Range<usize>| {
        let values = numbers
            .map(|number| shapes.vertex(number))
            .flat_map(|vertex| vertex.xy.into_iter().chain(vertex.z).chain(vertex.m));
        out.extend(values.flat_map(f64::to_le_bytes));
    };
    let parts: Vec<Range<usize>> = shapes.parts(row).collect();
    match shapes.kind {
        ShapeKind::Line => {
            open(out, MULTI_LINE, Some(parts.len()));
            for part in parts {
                open(out, LINE, Some(part.len()));
                write_vertices(out, part);
            }
        }
        ShapeKind::Polygon => {
            let ring = |part: &Range<usize>| part.clone().map(|vertex| shapes.vertex(vertex).xy).collect();
            let polygons = nest_rings(&Vec::from_iter(parts.iter().map(ring)));
            open(out, MULTI_POLYGON, Some(polygons.len()));
            for rings in polygons {
                open(out, POLYGON, Some(rings.len()));
                for ring in rings.into_iter().map(|number| &parts[number]) {
                    out.extend((ring.len() as u32).to_le_bytes());
                    write_vertices(out, ring.clone());
                }
            }
        }
        _ => {
            if multipoint {
                open(out, MULTI_POINT, Some(shapes.vertices(row).len()));
            }
            for vertex in shapes.vertices(row) {
                open(out, POINT, None);
                write_vertices(out, vertex..vertex + 1);
            }
        }
    }
}
