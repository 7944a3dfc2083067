//! Finds the shortest way along the centerlines between two spots on them, for measuring and tracing.

use super::Snap;
use crate::data::geometry::tolerance::MEETING_M;
use crate::data::geometry::{Bounds, Ground, LonLat, distance_m};
use crate::data::schema::Feature;
use crate::engine::index::Model;

/// A place that a route passes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stop {
    Origin,
    End { road: usize, is_last: bool },
    Destination,
}

/// Returns the vertices of a centerline that lie between two distances along it, in the order of travel.
fn vertices_between(model: &Model, road: usize, [from_m, to_m]: [f64; 2]) -> Vec<LonLat> {
    let Some(track) = model.roads().layer.track(road) else { return Vec::new() };
    let stretch = from_m.min(to_m)..from_m.max(to_m);
    let mut passed = Vec::from_iter(
        track.vertices_along_m().filter(|(_, along_m)| stretch.contains(along_m)).map(|(at, _)| at),
    );
    if from_m > to_m {
        passed.reverse();
    }
    passed
}

/// Returns the vertices of the shortest route between two spots on centerlines, whichever way traffic runs. It is `None` if
/// no centerlines join them, or only by a very long way around.
pub fn route(model: &Model, from: Snap, to: Snap) -> Option<Vec<LonLat>> {
    /// The search stays this near to the two spots, plus twice the distance between them.
    const DETOUR_M: f64 = 20_000.0;
    let layer = &model.roads().layer;
    let road_of = |stop: Stop| match stop {
        Stop::Origin => from.road,
        Stop::End { road, .. } => road,
        Stop::Destination => to.road,
    };
    // Returns a stop's position, and its distance along its centerline.
    let place_of = |stop: Stop| {
        let track = layer.track(road_of(stop))?;
        Some(match stop {
            Stop::Origin => (from.at, track.spot(from.at).along_m),
            Stop::End { is_last, .. } => {
                (track.ends()[usize::from(is_last)], if is_last { track.length_m } else { 0.0 })
            }
            Stop::Destination => (to.at, track.spot(to.at).along_m),
        })
    };
    let ends_of = |road: usize| [false, true].map(|is_last| Stop::End { road, is_last });
    let millimeters = |length_m: f64| (length_m.abs() * 1000.0) as u64;
    let reach_m = DETOUR_M + 2.0 * distance_m(from.at, to.at);
    let onward = |&stop: &Stop| {
        let mut next = Vec::new();
        let Some((at, along_m)) = place_of(stop).filter(|&(at, _)| distance_m(at, to.at) <= reach_m) else {
            return next;
        };
        let destination = (road_of(stop) == to.road).then_some(Stop::Destination);
        for other in ends_of(road_of(stop)).into_iter().chain(destination) {
            next.extend(place_of(other).map(|(_, other_m)| (other, millimeters(other_m - along_m))));
        }
        for (road, _) in model.road_tree.within(&Bounds::of([at]).grown_m(&Ground::at(at[1]), MEETING_M)) {
            let meets = |&end: &Stop| place_of(end).is_some_and(|(end, _)| distance_m(end, at) <= MEETING_M);
            if model.index.counts(Feature::road(road as usize)) {
                next.extend(ends_of(road as usize).into_iter().filter(meets).map(|end| (end, 0)));
            }
        }
        next
    };
    let least_left = |&stop: &Stop| place_of(stop).map_or(0, |(at, _)| millimeters(distance_m(at, to.at)));
    let (stops, _) = pathfinding::directed::astar::astar(&Stop::Origin, onward, least_left, |&stop| {
        stop == Stop::Destination
    })?;
    let mut line = vec![from.at];
    for &[stop, next] in stops.array_windows() {
        let ((at, along_m), (next_at, next_m)) = (place_of(stop)?, place_of(next)?);
        // The two ends of a loop are one place, and the route does not go around it.
        if road_of(stop) == road_of(next) && distance_m(at, next_at) > MEETING_M {
            line.extend(vertices_between(model, road_of(stop), [along_m, next_m]));
        }
        line.push(next_at);
    }
    line.dedup();
    Some(line)
}
