//! The shapes of a geodatabase: differences on an integer grid, followed by any curves.

use std::collections::BTreeMap;

use super::schema::Grid;
use crate::data::layer::{ShapeKind, Shapes, Vertex};
use crate::store::formats::bytes::Cursor;
use crate::store::formats::curves::Curve;
use crate::support::error::{Result, bail};

/// Pushes the parts of one shape. The caller ends the row with the kind returned.
pub fn push_parts(blob: &[u8], grid: &Grid, shapes: &mut Shapes) -> Result<ShapeKind> {
    let mut cursor = Cursor::new(blob);
    let tag = if blob.is_empty() { 0 } else { cursor.varuint()? };
    let code = tag & 0xff;
    let has_z = matches!(code, 9 | 10 | 11 | 13 | 15 | 18 | 19 | 20) || tag >> 31 & 1 == 1;
    let has_m = matches!(code, 11 | 13 | 15 | 18 | 21 | 23 | 25 | 28) || tag >> 30 & 1 == 1;
    let kind = match code {
        0 => return Ok(ShapeKind::None),
        1 | 9 | 11 | 21 | 52 => return push_point(&mut cursor, grid, [has_z, has_m], shapes),
        8 | 18 | 20 | 28 | 53 => ShapeKind::Point,
        3 | 10 | 13 | 23 | 50 => ShapeKind::Line,
        5 | 15 | 19 | 25 | 51 => ShapeKind::Polygon,
        31 | 32 | 54 => bail!("it holds 3D multipatch shapes, which are not points, lines or polygons"),
        _ => bail!("{code} is not a shape type; the file is damaged"),
    };
    let count = |cursor: &mut Cursor| cursor.varuint().and_then(|count| cursor.fitting(count, 1));
    let total = count(&mut cursor)?;
    if total == 0 {
        return Ok(ShapeKind::None);
    }
    let parts = if kind == ShapeKind::Point { 1 } else { count(&mut cursor)? };
    let curves = if tag >> 29 & 1 == 1 { count(&mut cursor)? } else { 0 };
    for _bound in 0..4 {
        cursor.varuint()?;
    }
    let mut part_starts = vec![0];
    for part in 1..parts {
        part_starts.push(part_starts[part - 1] + count(&mut cursor)?);
    }
    let vertices = read_vertices(&mut cursor, grid, total, [has_z, has_m])?;
    let curves = (0..curves)
        .map(|_| Ok((cursor.varuint()? as usize, read_curve(&mut cursor)?)))
        .collect::<Result<BTreeMap<_, _>>>()?;
    for (index, &vertex) in vertices.iter().enumerate() {
        if part_starts.binary_search(&index).is_ok() {
            shapes.end_part();
        } else if let Some(Some(curve)) = curves.get(&(index - 1)) {
            curve.push_between(vertices[index - 1], vertex, shapes);
        }
        shapes.push_vertex(vertex);
    }
    Ok(kind)
}

fn push_point(
    cursor: &mut Cursor,
    grid: &Grid,
    [has_z, has_m]: [bool; 2],
    shapes: &mut Shapes,
) -> Result<ShapeKind> {
    // Steps count from 1, and 0 is "none".
    let mut axis = |present: bool, [origin, steps_per_unit]: [f64; 2]| -> Result<Option<f64>> {
        let steps = if present && !cursor.rest().is_empty() { cursor.varuint()? } else { 0 };
        Ok(steps.checked_sub(1).map(|steps| steps as f64 / steps_per_unit + origin))
    };
    let (x, y) = (
        axis(true, [grid.origin[0], grid.steps_per_unit])?,
        axis(true, [grid.origin[1], grid.steps_per_unit])?,
    );
    if let Some(xy) = x.zip(y) {
        shapes.push_vertex(Vertex { xy: xy.into(), z: axis(has_z, grid.z)?, m: axis(has_m, grid.m)? });
    }
    Ok(ShapeKind::Point)
}

fn read_vertices(
    cursor: &mut Cursor,
    grid: &Grid,
    total: usize,
    [has_z, has_m]: [bool; 2],
) -> Result<Vec<Vertex>> {
    const NO_MEASURES: u8 = 0x42;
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
    for vertex in vertices.iter_mut().filter(|_| has_z) {
        vertex.z = Some(next(cursor, &mut z, grid.z)?);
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

/// `None` for a curve that is a straight line after all.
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
