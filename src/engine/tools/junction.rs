//! Joins centerlines at a junction, so that they all end at exactly the same vertex.

use super::reshape::set_shape;
use super::split::{cut, foot_on, split};
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{LayerXy, LonLat, distance_m};
use crate::data::layer::{Shape, Vertex};
use crate::data::schema::Feature;
use crate::engine::edit::Edits;
use crate::support::error::{Result, bail};

/// Returns the end vertices of a shape's parts that lie within `reach_m` of a position.
fn ends_at<'a>(edits: &Edits, shape: &'a mut Shape, position: LonLat, reach_m: f64) -> Vec<&'a mut Vertex> {
    let crs = edits.model.roads().layer.crs.as_ref();
    let is_there = |vertex: &&mut Vertex| {
        crs.and_then(|crs| crs.to_lonlat(vertex.xy)).is_some_and(|own| distance_m(own, position) <= reach_m)
    };
    let ends = shape.parts.iter_mut().flat_map(|part| match &mut part[..] {
        [first, .., last] => vec![first, last],
        _ => Vec::new(),
    });
    ends.filter(is_there).collect()
}

/// Moves the centerline's end that lies at `end` to `to`.
pub fn move_end(edits: &mut Edits, road: Feature, end: LonLat, to: LayerXy) -> Result<()> {
    let mut shape = edits.shape(road);
    let crs = edits.model.roads().layer.crs.as_ref();
    let apart_m = |vertex: &Vertex| {
        crs.and_then(|crs| crs.to_lonlat(vertex.xy)).map_or(f64::INFINITY, |own| distance_m(own, end))
    };
    let nearest = ends_at(edits, &mut shape, end, 2.0 * SNAPPED_M)
        .into_iter()
        .min_by(|a, b| apart_m(a).total_cmp(&apart_m(b)));
    if let Some(vertex) = nearest.filter(|vertex| vertex.xy != to) {
        vertex.xy = to;
        for part in &mut shape.parts {
            part.dedup_by_key(|vertex| vertex.xy);
        }
        set_shape(edits, road, shape)?;
    }
    Ok(())
}

/// Splits any of `roads` that run through a position, and makes them all end at one vertex, which it returns.
pub fn join(edits: &mut Edits, roads: &[Feature], position: LonLat) -> Result<LayerXy> {
    let end_of = |edits: &Edits, road: Feature| {
        ends_at(edits, &mut edits.shape(road), position, SNAPPED_M).first().map(|vertex| vertex.xy)
    };
    // An end that is there already stays, since other lines may meet it.
    let mut node = roads.iter().find_map(|&road| end_of(edits, road));
    let mut parts = roads.to_vec();
    for &road in roads {
        if end_of(edits, road).is_none() {
            let second = split(edits, road, position, &[])?;
            node = node.or(edits.shape(second).vertices().next().map(|vertex| vertex.xy));
            parts.push(second);
        }
    }
    let Some(node) = node else { bail!("no centerline runs there") };
    for part in parts {
        move_end(edits, part, position, node)?;
    }
    Ok(node)
}

/// Cuts off what lies between a position on a centerline and one of its ends. The ranges stay.
pub fn trim(edits: &mut Edits, road: Feature, end: LonLat, position: LonLat) -> Result<()> {
    let shape = edits.shape(road);
    let Some(foot) = foot_on(&edits.model.roads().layer, &shape, position) else {
        bail!("the centerline has no length")
    };
    let [mut first, second] = cut(&shape, foot);
    let keeps_second = first.is_empty()
        || ends_at(edits, &mut first, end, SNAPPED_M / 5.0)
            .iter()
            .any(|vertex| Some(&**vertex) == shape.vertices().next());
    set_shape(edits, road, if keeps_second { second } else { first })
}
