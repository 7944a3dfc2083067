//! Encodes shapes as geodatabase geometry blobs, with coordinates snapped to the table's integer grid.

use geo::{Area, LineString, Polygon, Winding};

use super::geometry::{HAS_CURVES, NO_MEASURES, Stored, dimensions};
use super::schema::{Grid, Schema};
use crate::data::geometry::Bounds;
use crate::data::layer::{CurveSpelling, Shape, ShapeKind, Vertex};
use crate::store::formats::bytes::{push_varint, push_varuint};
use crate::support::error::{Result, bail};

/// An encoded shape, with the values for the table's length and area fields.
#[derive(Default)]
pub struct Encoded {
    /// The geometry blob, which is empty for a null shape.
    pub blob: Vec<u8>,
    pub length: f64,
    pub area: f64,
}

/// Converts a coordinate to whole grid steps from the origin.
fn steps(value: f64, [origin, steps_per_unit]: [f64; 2]) -> i64 {
    ((value - origin) * steps_per_unit).round() as i64
}

fn steps_of_position(xy: [f64; 2], grid: &Grid) -> Result<[i64; 2]> {
    let position = [0, 1].map(|axis| steps(xy[axis], [grid.origin[axis], grid.steps_per_unit]));
    if position.iter().any(|steps| !(0..1 << 53).contains(steps)) {
        bail!("{}, {} is outside the coordinates that the layer can hold", xy[0], xy[1]);
    }
    Ok(position)
}

/// Returns the geometry type code for this table's shapes when they have no curves.
fn plain_tag(schema: &Schema, grid: &Grid) -> u64 {
    let [flat, with_m, with_z, with_both] = match schema.kind {
        ShapeKind::Line => [3, 23, 10, 13],
        ShapeKind::Polygon => [5, 25, 19, 15],
        _ if schema.is_multipoint => [8, 28, 20, 18],
        _ => [1, 21, 9, 11],
    };
    [[flat, with_m], [with_z, with_both]][usize::from(grid.has_z)][usize::from(grid.has_m)]
}

fn point(vertex: Vertex, tag: u64, grid: &Grid) -> Result<Vec<u8>> {
    let mut axes = Vec::from(steps_of_position(vertex.xy, grid)?);
    axes.extend(grid.has_z.then(|| steps(vertex.z.unwrap_or_default(), grid.z)));
    axes.extend(grid.has_m.then(|| vertex.m.map_or(-1, |m| steps(m, grid.m))));
    let mut blob = vec![tag as u8];
    for steps in axes {
        let Ok(from_one) = u64::try_from(steps.saturating_add(1)) else {
            bail!("its height or measure is below what the layer can hold")
        };
        push_varuint(&mut blob, from_one);
    }
    Ok(blob)
}

fn ring_of(vertices: &[Vertex]) -> LineString {
    vertices.iter().map(|vertex| vertex.xy).collect()
}

/// Returns a polygon's rings in geodatabase order: each outer ring clockwise, followed by its holes counterclockwise.
fn wound_rings(shape: &Shape) -> Vec<Vec<Vertex>> {
    let mut rings = Vec::new();
    for (place, ring) in shape.polygons().into_iter().flat_map(|rings| rings.into_iter().enumerate()) {
        let runs_right = ring_of(ring).is_cw() == (place == 0);
        rings.push(if runs_right { ring.to_vec() } else { ring.iter().rev().copied().collect() });
    }
    rings
}

impl Stored {
    fn straight(shape: &Shape, schema: &Schema, grid: &Grid) -> Result<Self> {
        let parts = match schema.kind {
            ShapeKind::Polygon => wound_rings(shape),
            ShapeKind::Line => shape.parts.clone(),
            _ => vec![shape.parts.concat()],
        };
        let Bounds { min, max } = shape.bounds();
        let ([x, y], [right, top]) = (steps_of_position(min, grid)?, steps_of_position(max, grid)?);
        let envelope = [x, y, right - x, top - y].map(|steps| steps as u64);
        let mut stored =
            Self { tag: plain_tag(schema, grid), kind: schema.kind, envelope, ..Self::default() };
        for part in parts {
            stored.part_starts.push(stored.vertices.len());
            stored.vertices.extend(part);
        }
        Ok(stored)
    }

    fn reverse(&mut self) {
        const ARC: u8 = 1;
        const BEZIER: u8 = 4;
        let total = self.vertices.len();
        self.vertices.reverse();
        let later_starts = self.part_starts[1..].iter().rev().map(|start| total.saturating_sub(*start));
        self.part_starts = std::iter::once(0).chain(later_starts).collect();
        for (start, mut curve) in std::mem::take(&mut self.curves) {
            // Arcs and ellipses flip their counterclockwise flag. A Bezier curve swaps its two control points.
            match curve.bytes[0] {
                ARC => curve.bytes[17] ^= 0x08,
                BEZIER => curve.bytes[1..].rotate_left(16),
                _ => curve.bytes[42] ^= 0x08,
            }
            self.curves.insert(total.saturating_sub(start + 2), curve);
        }
    }

    fn to_blob(&self, grid: &Grid) -> Result<Vec<u8>> {
        let mut head = vec![self.tag, self.vertices.len() as u64];
        head.extend((self.kind != ShapeKind::Point).then_some(self.part_starts.len() as u64));
        head.extend((self.tag & HAS_CURVES != 0).then_some(self.curves.len() as u64));
        head.extend(self.envelope);
        head.extend(self.part_starts.windows(2).map(|starts| (starts[1] - starts[0]) as u64));
        let mut blob = Vec::new();
        for number in head {
            push_varuint(&mut blob, number);
        }
        let mut last = [0, 0];
        for vertex in &self.vertices {
            let position = steps_of_position(vertex.xy, grid)?;
            push_varint(&mut blob, position[0] - last[0]);
            push_varint(&mut blob, position[1] - last[1]);
            last = position;
        }
        let [has_z, has_m] = dimensions(self.tag);
        if has_z {
            push_differences(&mut blob, self.vertices.iter().map(|vertex| vertex.z), grid.z);
        }
        if has_m && self.vertices.iter().all(|vertex| vertex.m.is_none()) {
            blob.push(NO_MEASURES);
        } else if has_m {
            push_differences(&mut blob, self.vertices.iter().map(|vertex| vertex.m), grid.m);
        }
        for (&start, curve) in &self.curves {
            push_varuint(&mut blob, start as u64);
            blob.extend(&curve.bytes);
        }
        Ok(blob)
    }
}

/// Appends delta-encoded Z or M values. A missing value repeats the previous one, or is 0 at the start.
fn push_differences(blob: &mut Vec<u8>, values: impl Iterator<Item = Option<f64>>, scale: [f64; 2]) {
    let (mut last_value, mut last_steps) = (0.0, 0_i64);
    for value in values {
        last_value = value.unwrap_or(last_value);
        push_varint(blob, steps(last_value, scale).wrapping_sub(last_steps));
        last_steps = steps(last_value, scale);
    }
}

/// Returns a polygon's area after snapping its vertices to the grid.
fn area(shape: &Shape, grid: &Grid) -> f64 {
    let on_the_grid = |vertex: &Vertex| {
        [0, 1].map(|axis| steps(vertex.xy[axis], [grid.origin[axis], grid.steps_per_unit]) as f64)
    };
    let ring = |vertices: &[Vertex]| vertices.iter().map(on_the_grid).collect();
    let polygon = |rings: Vec<&[Vertex]>| {
        Polygon::new(ring(rings[0]), rings[1..].iter().map(|hole| ring(hole)).collect())
    };
    shape.polygons().into_iter().map(|rings| polygon(rings).unsigned_area()).sum::<f64>()
        / grid.steps_per_unit.powi(2)
}

/// Encodes a shape. One that still has its true curves keeps them.
pub fn shape(shape: &Shape, schema: &Schema, grid: &Grid) -> Result<Encoded> {
    let Some(&first) = shape.vertices().next() else { return Ok(Encoded::default()) };
    let blob = match (shape.curves_in(CurveSpelling::Geodatabase), schema.kind) {
        (_, ShapeKind::Mixed | ShapeKind::None) => {
            bail!("the layer's shapes are of a kind that cannot be written")
        }
        (Some(curves), _) if !curves.is_reversed => curves.bytes.to_vec(),
        (Some(curves), _) => {
            let mut stored = Stored::parse(&curves.bytes, grid)?;
            stored.reverse();
            stored.to_blob(grid)?
        }
        (None, ShapeKind::Point) if !schema.is_multipoint => {
            if shape.only_position().is_none() {
                bail!("the layer holds single points");
            }
            point(first, plain_tag(schema, grid), grid)?
        }
        (None, _) => Stored::straight(shape, schema, grid)?.to_blob(grid)?,
    };
    Ok(Encoded {
        length: if schema.kind == ShapeKind::Point { 0.0 } else { Stored::parse(&blob, grid)?.length() },
        area: if schema.kind == ShapeKind::Polygon { area(shape, grid) } else { 0.0 },
        blob,
    })
}
