//! Snaps a position to the ends, vertices and edges of the centerlines, or of the reference layers.

use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::geometry::{crossing_of, edges_of};
use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::Feature;
use crate::engine::index::{IndexedLayer, Model};

/// What a position snaps to, in order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    End,
    Vertex,
    Line,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Snap {
    pub at: LonLat,
    pub road: usize,
    pub target: Target,
}

/// Snaps a position to a centerline within `reach_m` that `is_wanted` accepts. It prefers the nearest end, then the
/// nearest vertex, then the nearest point on a line.
pub fn snap(
    model: &Model,
    position: LonLat,
    reach_m: f64,
    is_wanted: impl Fn(usize) -> bool,
) -> Option<Snap> {
    let (layer, ground) = (&model.roads().layer, Ground::at(position[1]));
    let mut within_reach = Vec::new();
    for (road, _) in model.road_tree.within(&Bounds::of([position]).grown_m(&ground, reach_m)) {
        let road = road as usize;
        let Some(track) = layer.track(road) else { continue };
        if !is_wanted(road) || !model.index.counts(Feature::road(road)) {
            continue;
        }
        let vertices = layer
            .vertices(road)
            .iter()
            .map(|&at| (at, if track.ends().contains(&at) { Target::End } else { Target::Vertex }));
        for (at, target) in vertices.chain([(track.nearest(position), Target::Line)]) {
            let apart_m = ground.distance_m(position, at);
            if apart_m <= reach_m {
                within_reach.push((apart_m, Snap { at, road, target }));
            }
        }
    }
    let best = within_reach.into_iter().min_by(|(a_m, a), (b_m, b)| {
        a.target.cmp(&b.target).then(a_m.total_cmp(b_m)).then(a.road.cmp(&b.road))
    });
    best.map(|(_, snap)| snap)
}

/// Snaps a position to the nearest vertex of a reference layer that is shown, or else to its nearest edge.
pub fn snap_to_references(model: &Model, position: LonLat, reach_m: f64) -> Option<(LonLat, Target)> {
    let ground = Ground::at(position[1]);
    let mut candidates = Vec::new();
    for (_, IndexedLayer { layer, tree }) in model.tables.shown_references() {
        for (row, _) in tree.within(&Bounds::of([position]).grown_m(&ground, reach_m)) {
            let on_edges = edges_of(layer.parts(row as usize))
                .map(|edge| (ground.nearest_on(edge, position), Target::Line));
            let all = layer.vertices(row as usize).iter().map(|&at| (at, Target::Vertex)).chain(on_edges);
            candidates.extend(all.filter(|&(at, _)| ground.distance_m(position, at) <= reach_m));
        }
    }
    let apart_m = |at: LonLat| ground.distance_m(position, at);
    candidates.into_iter().min_by(|a, b| a.1.cmp(&b.1).then(apart_m(a.0).total_cmp(&apart_m(b.0))))
}

/// Snaps a position to a point of a reference layer that is shown, or to the middle of a building or a parcel.
pub fn snap_to_structures(model: &Model, position: LonLat, reach_m: f64) -> Option<LonLat> {
    /// An outline with more vertices than this is no structure's.
    const MOST_VERTICES: usize = 500;
    let ground = Ground::at(position[1]);
    let mut candidates = Vec::new();
    for (_, IndexedLayer { layer, tree }) in model.tables.shown_references() {
        for row in tree.within(&Bounds::of([position]).grown_m(&ground, reach_m)).map(|(row, _)| row as usize)
        {
            match layer.shapes.kind {
                ShapeKind::Point => candidates.extend(layer.vertices(row)),
                ShapeKind::Polygon if layer.vertices(row).len() <= MOST_VERTICES => {
                    candidates.extend(layer.position_inside(row))
                }
                _ => {}
            }
        }
    }
    let apart_m = |at: &LonLat| ground.distance_m(position, *at);
    candidates
        .into_iter()
        .filter(|at| apart_m(at) <= reach_m)
        .min_by(|a, b| apart_m(a).total_cmp(&apart_m(b)))
}

/// Returns the nearest point within `reach_m` of `position` where a centerline meets another or crosses a polygon's
/// edge.
pub fn meeting_near(model: &Model, road: usize, position: LonLat, reach_m: f64) -> Option<LonLat> {
    let (layer, ground) = (&model.roads().layer, Ground::at(position[1]));
    let area = Bounds::of([position]).grown_m(&ground, reach_m);
    let edges_near = |layer: &Layer, row: usize| -> Vec<[LonLat; 2]> {
        let edges = layer.parts(row).flat_map(|part| part.windows(2)).map(|edge| [edge[0], edge[1]]);
        edges.filter(|edge| Bounds::of(*edge).intersects(&area)).collect()
    };
    let (mut others, mut meetings) = (Vec::new(), Vec::new());
    let track = layer.track(road)?;
    for (other, _) in model.road_tree.within(&area).filter(|&(other, _)| other as usize != road) {
        others.extend(edges_near(layer, other as usize));
        meetings.extend(
            layer
                .vertices(other as usize)
                .iter()
                .copied()
                .filter(|&vertex| track.spot(vertex).distance_m <= SNAPPED_M),
        );
    }
    for polygons in model.tables.boundaries().map(|table| &table.layer) {
        others.extend(polygons.live_rows().flat_map(|row| edges_near(polygons, row)));
    }
    for own in edges_near(layer, road) {
        meetings.extend(others.iter().filter_map(|&other| crossing_of(own, other)));
    }
    let apart_m = |at: &LonLat| ground.distance_m(position, *at);
    meetings.into_iter().filter(|at| apart_m(at) <= reach_m).min_by(|a, b| apart_m(a).total_cmp(&apart_m(b)))
}
