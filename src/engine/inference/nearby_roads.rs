//! Finds the centerlines near each sampled address point, and the one among them with the point's street name, so that
//! inference can compare the two layers' fields.

use foldhash::HashMap;
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::data::address::Side;
use crate::data::geometry::{Bounds, BoxTree, Ground, Track};
use crate::data::layer::Layer;

/// The search radius, which is wide enough for a farmhouse set back from its road.
const REACH_M: f64 = 300.0;
/// The most centerlines that are kept for one point.
const MOST_NEAR: usize = 8;

/// A centerline near a point, and where the point lies relative to it.
#[derive(Clone, Copy)]
pub struct Near {
    /// The centerline's index in `NearbyRoads::roads`.
    pub road: usize,
    /// The side that the point stands on.
    pub side: Side,
    /// How far along the line the point stands, from 0 to 1.
    pub share: f64,
}

/// A sample of points, with the centerlines near each.
pub struct NearbyRoads {
    /// The sampled rows that have a centerline near them.
    pub points: Vec<usize>,
    /// The rows of the centerlines that are near any of them.
    pub roads: Vec<usize>,
    /// The centerlines near each of `points`, nearest first.
    pub near: Vec<SmallVec<[Near; MOST_NEAR]>>,
}

/// Returns, for each row in `sample`, the centerlines whose bounding boxes are within reach. Each entry is the
/// distance to the box in meters and the centerline's row.
pub fn roads_in_reach(points: &Layer, sample: &[usize], roads: &Layer) -> Vec<Vec<(f64, usize)>> {
    let around = |&row: &usize| match points.point(row) {
        Some(position) => Bounds::of([position]).grown_m(&Ground::at(position[1]), REACH_M),
        None => Bounds::default(),
    };
    // Indexing the few points and passing over the many centerlines is quicker than the reverse.
    let tree = BoxTree::new(sample.iter().map(around));
    let touching = (0..roads.rows).into_par_iter().fold(Vec::new, |mut touching, road| {
        let bounds = roads.row_bounds(road);
        tree.each_within(&bounds, |at, _| {
            if let Some(position) = points.point(sample[at]) {
                touching.push((at, bounds.distance_m(&Ground::at(position[1]), position), road));
            }
        });
        touching
    });
    let mut in_reach = vec![Vec::new(); sample.len()];
    for (at, distance_m, road) in touching.collect::<Vec<_>>().into_iter().flatten() {
        in_reach[at].push((distance_m, road));
    }
    in_reach
}

impl NearbyRoads {
    pub fn new(points: &Layer, sample: &[usize], roads: &Layer) -> Self {
        let nearest = |(&row, mut boxes): (&usize, Vec<(f64, usize)>)| {
            // Break ties in a way that does not depend on the order of the file.
            let start = |road: usize| roads.native_point(road).map(|xy| xy.map(f64::to_bits));
            boxes.sort_by(|a, b| {
                a.0.total_cmp(&b.0)
                    .then_with(|| start(a.1).cmp(&start(b.1)))
                    .then_with(|| roads.digest(a.1).cmp(&roads.digest(b.1)))
            });
            let seen = |&(_, road): &(f64, usize)| {
                let track: Track = roads.track(road)?;
                let spot = track.spot(points.point(row)?);
                let side = if spot.left_m > 0.0 { Side::Left } else { Side::Right };
                Some((
                    spot.distance_m,
                    Near { road, side, share: (spot.along_m / track.length_m).clamp(0.0, 1.0) },
                ))
            };
            let mut near: Vec<(f64, Near)> = boxes.iter().take(2 * MOST_NEAR).filter_map(seen).collect();
            near.sort_by(|a, b| a.0.total_cmp(&b.0));
            (
                row,
                near.into_iter()
                    .take(MOST_NEAR)
                    .map(|(_, near)| near)
                    .collect::<SmallVec<[Near; MOST_NEAR]>>(),
            )
        };
        let found: Vec<_> =
            sample.par_iter().zip(roads_in_reach(points, sample, roads)).map(nearest).collect();

        let mut nearby = Self { points: Vec::new(), roads: Vec::new(), near: Vec::new() };
        let mut places = HashMap::default();
        for (row, mut near) in found.into_iter().filter(|(_, near)| !near.is_empty()) {
            for near in &mut near {
                near.road = *places.entry(near.road).or_insert_with(|| {
                    nearby.roads.push(near.road);
                    nearby.roads.len() - 1
                });
            }
            nearby.points.push(row);
            nearby.near.push(near);
        }
        nearby
    }

    /// Pairs each point with the nearest centerline of the same name, or else of a similar one. Points with neither
    /// are left out.
    pub fn beside_their_streets(&self, named: &super::streets::Named) -> Vec<PointOnStreet> {
        let mut found = Vec::new();
        for ((&point, near), name) in self.points.iter().zip(&self.near).zip(&named.points) {
            let same = near.iter().find(|near| name.loose != 0 && name.loose == named.roads[near.road].loose);
            if let Some(near) = same.or_else(|| near.iter().find(|near| name.is_like(named.roads[near.road])))
            {
                found.push(PointOnStreet {
                    point,
                    road: self.roads[near.road],
                    side: near.side,
                    share: near.share,
                });
            }
        }
        found
    }
}

/// A point and the nearest centerline of its street, by their rows.
#[derive(Clone, Copy)]
pub struct PointOnStreet {
    pub point: usize,
    pub road: usize,
    pub side: Side,
    pub share: f64,
}
