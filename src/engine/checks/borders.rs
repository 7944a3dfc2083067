//! Where centerlines cross from one place of a boundary layer into another.

use crate::data::geometry::{Bounds, Track, Xy, crossing_of, distance_m, edges_of};
use crate::data::schema::{Feature, Purpose};
use crate::engine::index::{Boundary, Model};

/// Whether a centerline is to be split where it crosses the edges of a layer.
fn splits_roads(boundary: &Boundary) -> bool {
    !matches!(boundary.purpose, Purpose::Provisioning | Purpose::Other)
}

/// Whether a line that goes from one polygon, or none, to another comes into a different place.
fn is_another_place(model: &Model, boundary: &Boundary, polygons: [Option<Feature>; 2]) -> bool {
    let [Some(from), Some(to)] = polygons else {
        return boundary.purpose == Purpose::Municipality && polygons[0] != polygons[1];
    };
    let [from_name, to_name] = [from, to].map(|polygon| model.address(polygon));
    from != to && (from_name.is_empty() || from_name != to_name)
}

/// Where a centerline crosses from well inside one place of a layer to well inside another.
fn crossings(model: &Model, boundary: &Boundary, road: usize) -> Vec<Xy> {
    const SAMPLES: u32 = 16;
    let (layer, edge_m) = (&model.roads().layer, model.settings.tolerances.edge_m);
    let mut cuts: Vec<Xy> = Vec::new();
    if boundary.edges_in(layer.row_bounds(road)).next().is_some() {
        for own in edges_of(layer.parts(road)) {
            cuts.extend(boundary.edges_in(Bounds::of(own)).filter_map(|edge| crossing_of(own, edge)));
        }
    }
    // The answer must not hang on which way the line is drawn.
    let mut vertices =
        if cuts.is_empty() { return cuts } else { Vec::from_iter(layer.parts(road).map(Vec::from)) };
    if layer.vertices(road).iter().rev().lt(layer.vertices(road)) {
        vertices = vertices.into_iter().rev().map(|part| part.into_iter().rev().collect()).collect();
    }
    let Some(track) = Track::new(vertices.iter().map(Vec::as_slice)) else { return Vec::new() };
    let mut cuts: Vec<(f64, Xy)> = cuts.into_iter().map(|at| (track.spot(at).along_m, at)).collect();
    cuts.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    cuts.push((track.length_m, track.ends()[1]));
    let is_well_inside = |&at: &Xy| {
        let mut near = boundary.edges_in(Bounds::of([at]).grown_m(&track.ground, edge_m));
        near.all(|edge| track.ground.distance_m(at, track.ground.nearest_on(edge, at)) > edge_m)
    };
    let (mut found, mut last_place, mut start) = (Vec::new(), None, (0.0, track.ends()[0]));
    for end in cuts {
        let samples = (0..=SAMPLES).map(|step| {
            track.at((start.0 + (end.0 - start.0) * f64::from(step) / f64::from(SAMPLES)) / track.length_m)
        });
        if let Some(inside) = samples.filter(|_| end.0 - start.0 > edge_m).find(is_well_inside) {
            let place = boundary.smallest_at(inside);
            found.extend(
                last_place.filter(|&last| is_another_place(model, boundary, [last, place])).map(|_| start.1),
            );
            // A gap between two polygons is no place of its own.
            if place.is_some() || boundary.purpose == Purpose::Municipality {
                last_place = Some(place);
            }
        }
        start = end;
    }
    found
}

/// Where a centerline is to be split, each with the first layer that calls for it.
pub fn of_road(model: &Model, road: usize) -> Vec<(Xy, &Boundary)> {
    let mut all: Vec<(Xy, &Boundary)> = Vec::new();
    for boundary in model.boundaries.iter().filter(|boundary| splits_roads(boundary)) {
        for at in crossings(model, boundary, road) {
            if all.iter().all(|&(known, _)| distance_m(known, at) > model.settings.tolerances.edge_m) {
                all.push((at, boundary));
            }
        }
    }
    all
}
