//! Finds the centerline side that each point stands on, so that the two can fill each other's blanks.

use rayon::prelude::*;

use super::cells::Rows;
use super::streets::Streets;
use crate::data::address::Side;
use crate::data::geometry::{Bounds, Ground};
use crate::engine::findings::Analysis;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Member, SideId};

/// A point with no fishbone belongs to a centerline of its name that is at most this far away.
const REACH_M: f64 = 300.0;

/// The centerline side of one point.
#[derive(Clone, Copy)]
pub struct Frontage {
    /// The place of the centerline among those that are sent.
    pub road: usize,
    pub side: Side,
    /// Whether the point has a fishbone to this side in the office's layers.
    pub is_matched: bool,
}

/// Returns the frontage of each point that is sent.
pub fn frontages(analysis: &Analysis, points: Rows, roads: Rows, streets: &Streets) -> Vec<Option<Frontage>> {
    let model = &analysis.model;
    let mut places = vec![None; roads.table.layer.rows];
    for (place, road) in roads.features.iter().enumerate() {
        places[road.row()] = Some(place);
    }
    let of_point = |(place, row): (usize, usize)| {
        if let Some(bone) = analysis.bones_of(row).iter().min_by(|a, b| a.length_m.total_cmp(&b.length_m)) {
            return Some(Frontage {
                road: places[bone.side.road()]?,
                side: bone.side.side(),
                is_matched: true,
            });
        }
        let position = points.table.layer.point(row)?;
        let number = model.index.numbers(Member::Point, row).house();
        let mut best: Option<((bool, f64), Frontage)> = None;
        for (road, _) in
            model.road_tree.within(&Bounds::of([position]).grown_m(&Ground::at(position[1]), REACH_M))
        {
            let Some(road_place) = places[road as usize].filter(|&own| streets.are_one_street(place, own))
            else {
                continue;
            };
            let Some(spot) = roads.table.layer.track(road as usize).map(|track| track.spot(position)) else {
                continue;
            };
            // The side that has the number is the one that the point will match, once their names agree.
            let has_number = |side: &SideId| {
                model.range(*side).span().zip(number).is_some_and(|(span, own)| span.holds(own))
            };
            let numbered = SideId::both(road as usize).into_iter().find(has_number).map(SideId::side);
            let side =
                numbered.unwrap_or(if stands_on(&spot, Side::Left) { Side::Left } else { Side::Right });
            let rank = (numbered.is_none(), spot.distance_m);
            if spot.distance_m <= REACH_M && best.is_none_or(|(best_rank, _)| rank < best_rank) {
                best = Some((rank, Frontage { road: road_place, side, is_matched: false }));
            }
        }
        best.map(|(_, frontage)| frontage)
    };
    points.features.par_iter().map(|point| point.row()).enumerate().map(of_point).collect()
}
