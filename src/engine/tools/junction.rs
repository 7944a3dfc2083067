//! Joins centerlines at a junction, so that they all end at exactly the same vertex.

use std::collections::BTreeSet;

use super::reshape::set_shape;
use super::split::{cut, foot_on, split};
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{Bounds, Ground, LayerXy, LonLat, NOISE_M, distance_m};
use crate::data::layer::{Shape, Vertex};
use crate::data::schema::Feature;
use crate::engine::edit::Edits;
use crate::engine::index::ends_of;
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

/// Moves the ends of all the centerlines that end at `from` to `to`, but for the one in row `except`.
pub fn move_node(edits: &mut Edits, from: LonLat, to: LayerXy, except: usize) -> Result<()> {
    let model = edits.model;
    let near = model
        .road_tree
        .within(&Bounds::of([from]).grown_m(&Ground::at(from[1]), NOISE_M))
        .map(|(other, _)| other as usize);
    let ends_there = |&other: &usize| {
        other != except
            && ends_of(&model.roads().layer, other).iter().any(|&end| distance_m(end, from) <= NOISE_M)
    };
    for other in BTreeSet::from_iter(near.filter(ends_there)) {
        move_end(edits, Feature::road(other), from, to)?;
    }
    Ok(())
}

/// Moves the break between two centerlines from `end`, where they meet, to a position on the first. The second takes
/// over the stretch between, and both keep their ranges.
pub fn move_break(
    edits: &mut Edits,
    [road, next]: [Feature; 2],
    end: LonLat,
    position: LonLat,
) -> Result<()> {
    let (shape, mut longer) = (edits.shape(road), edits.shape(next));
    let layer = &edits.model.roads().layer;
    let (Some(foot), [_], [line]) =
        (foot_on(layer, &shape, position), &shape.parts[..], &mut longer.parts[..])
    else {
        bail!("only a line of one part can have its break moved")
    };
    let is_at_the_end = |vertex: &Vertex| {
        layer
            .crs
            .as_ref()
            .and_then(|crs| crs.to_lonlat(vertex.xy))
            .is_some_and(|own| distance_m(own, end) <= SNAPPED_M)
    };
    let [first, second] = cut(&shape, foot);
    // The stretch is put in order from the old break to the new.
    let (kept, stretch) =
        if is_at_the_end(&shape.parts[0][0]) { (second, first) } else { (first, second.reversed()) };
    let added = stretch.vertices().skip(1).copied();
    if is_at_the_end(&line[0]) {
        line.splice(..0, Vec::from_iter(added).into_iter().rev());
    } else {
        line.extend(added);
    }
    set_shape(edits, road, kept)?;
    set_shape(edits, next, Shape::new(longer.parts))
}
