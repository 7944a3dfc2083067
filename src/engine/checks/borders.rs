//! Finds where centerlines cross a boundary from one place into another, and so should be split.

use crate::data::geometry::{Bounds, LonLat, Track, crossing_of, distance_m, edges_of};
use crate::data::schema::{Feature, Purpose};
use crate::engine::index::{Boundary, Model};

/// Returns whether centerlines should be split where they cross this layer's edges.
fn splits_roads(boundary: &Boundary) -> bool {
    boundary.purpose != Purpose::Other
}

/// Returns whether the ground outside a layer's polygons is a place of its own.
fn has_an_outside(boundary: &Boundary) -> bool {
    matches!(boundary.purpose, Purpose::Municipality | Purpose::Provisioning)
}

/// Returns whether going from the first polygon to the second enters a different place. `None` is the ground outside
/// every polygon.
fn is_another_place(model: &Model, boundary: &Boundary, polygons: [Option<Feature>; 2]) -> bool {
    let [Some(from), Some(to)] = polygons else {
        return has_an_outside(boundary) && polygons[0] != polygons[1];
    };
    let [from_name, to_name] = [from, to].map(|polygon| model.address(polygon));
    from != to && boundary.purpose != Purpose::Provisioning && (from_name.is_empty() || from_name != to_name)
}

/// Returns the spots where a centerline crosses from well inside one place of a service to well inside another.
fn crossings(model: &Model, boundary: &Boundary, service: usize, road: usize) -> Vec<LonLat> {
    const SAMPLES: u32 = 16;
    let (layer, edge_m) = (&model.roads().layer, model.settings.tolerances.edge_m);
    let mut cuts: Vec<LonLat> = Vec::new();
    if boundary.edges_in(layer.row_bounds(road)).next().is_some() {
        for own in edges_of(layer.parts(road)) {
            cuts.extend(boundary.edges_in(Bounds::of(own)).filter_map(|edge| crossing_of(own, edge)));
        }
    }
    if cuts.is_empty() {
        return cuts;
    }
    // The result must not depend on which way the line is drawn.
    let mut vertices = Vec::from_iter(layer.parts(road).map(Vec::from));
    if layer.vertices(road).iter().rev().lt(layer.vertices(road)) {
        vertices = vertices.into_iter().rev().map(|part| part.into_iter().rev().collect()).collect();
    }
    let Some(track) = Track::new(vertices.iter().map(Vec::as_slice)) else { return Vec::new() };
    let mut cuts: Vec<(f64, LonLat)> = cuts.into_iter().map(|at| (track.spot(at).along_m, at)).collect();
    cuts.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    cuts.push((track.length_m, track.ends()[1]));
    let is_well_inside = |&at: &LonLat| {
        let mut near = boundary.edges_in(Bounds::of([at]).grown_m(&track.ground, edge_m));
        near.all(|edge| track.ground.distance_m(at, track.ground.nearest_on(edge, at)) > edge_m)
    };
    let (mut found, mut last_place, mut start) =
        (Vec::new(), None::<Option<Feature>>, (0.0, track.ends()[0]));
    for end in cuts {
        let mut samples = (0..=SAMPLES).map(|step| {
            track.at((start.0 + (end.0 - start.0) * f64::from(step) / f64::from(SAMPLES)) / track.length_m)
        });
        if end.0 - start.0 > edge_m
            && let Some(inside) = samples.find(is_well_inside)
        {
            let place = boundary.of_service_at(service, inside);
            if last_place.is_some_and(|last| is_another_place(model, boundary, [last, place])) {
                found.push(start.1);
            }
            // A gap between two polygons is no place of its own.
            if place.is_some() || has_an_outside(boundary) {
                last_place = Some(place);
            }
        }
        start = end;
    }
    found
}

/// Returns the spots where a centerline should be split, each with the first layer that calls for it.
pub fn of_road(model: &Model, road: usize) -> Vec<(LonLat, &Boundary)> {
    let mut all: Vec<(LonLat, &Boundary)> = Vec::new();
    for boundary in model.boundaries.iter().filter(|boundary| splits_roads(boundary)) {
        for at in boundary.services.numbers().flat_map(|service| crossings(model, boundary, service, road)) {
            if all.iter().all(|&(known, _)| distance_m(known, at) > model.settings.tolerances.edge_m) {
                all.push((at, boundary));
            }
        }
    }
    all
}
