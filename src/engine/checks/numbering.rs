//! Tells how a centerline is numbered, and whether that carries on from the segments that it meets.

use super::Reason;
use crate::data::address::{Parity, Side};
use crate::data::geometry::tolerance::{MEETING_M, NEXT_BLOCK_M};
use crate::data::geometry::{Bounds, Ground, LonLat, NOISE_M, distance_m};
use crate::engine::index::{GroupId, Model, SideId};

/// One end of a segment that has numbers.
#[derive(Clone, Copy)]
pub struct End {
    pub at: LonLat,
    pub road: usize,
    pub is_last: bool,
}

/// How a segment is numbered, seen along the line as it is drawn.
pub struct Numbering {
    /// Whether the numbers rise along the line. It is `None` if the sides disagree, or have one number each.
    rises: Option<bool>,
    has_odd_on_left: Option<bool>,
    lowest: u32,
    highest: u32,
}

/// Returns the value that all votes share, or `None` if they differ or there are none.
fn unanimous(mut votes: impl Iterator<Item = bool>) -> Option<bool> {
    let first = votes.next()?;
    votes.all(|vote| vote == first).then_some(first)
}

impl Numbering {
    pub fn of(model: &Model, street: GroupId, road: usize) -> Option<Self> {
        let own = SideId::both(road).into_iter().filter(|&side| model.index.side_street(side) == street);
        let spans = own.filter_map(|side| Some((side, model.range(side).span_either_way()?)));
        let one_kind = spans.clone().filter(|(_, span)| span.parity != Parity::Both);
        Some(Self {
            rises: unanimous(
                spans
                    .clone()
                    .filter(|(_, span)| span.low != span.high)
                    .map(|(side, _)| !model.range(side).descends()),
            ),
            has_odd_on_left: unanimous(
                one_kind.map(|(side, span)| (span.parity == Parity::Odd) == (side.side() == Side::Left)),
            ),
            lowest: spans.clone().map(|(_, span)| span.low.0).min()?,
            highest: spans.map(|(_, span)| span.high.0).max()?,
        })
    }
}

/// Returns the street's sides on the other centerlines whose bounding boxes touch an end of this one.
pub fn adjoining(model: &Model, street: GroupId, road: usize) -> Vec<SideId> {
    let ends = model.roads().layer.track(road).map(|track| track.ends()).into_iter().flatten();
    let near = ends.flat_map(|end| {
        model.road_tree.within(&Bounds::of([end]).grown_m(&Ground::at(end[1]), 4.0 * NOISE_M))
    });
    near.flat_map(|(other, _)| SideId::both(other as usize))
        .filter(|&side| side.road() != road && model.index.side_street(side) == street)
        .collect()
}

/// Returns how the numbering breaks between two segments that meet, if it does.
pub fn fault(model: &Model, street: GroupId, [a, b]: [End; 2]) -> Option<Reason> {
    let [first, second] = [Numbering::of(model, street, a.road)?, Numbering::of(model, street, b.road)?];
    // Numbers that start again, as on the two sides of a base line, are no fault.
    if first.lowest.max(second.lowest) * 2
        < first.highest.min(second.highest) + first.lowest.min(second.lowest)
    {
        return None;
    }
    let are_drawn_alike = a.is_last != b.is_last;
    let differs = |own: Option<bool>, other: Option<bool>| {
        own.zip(other).is_some_and(|(own, other)| (own == other) != are_drawn_alike)
    };
    if differs(first.rises, second.rises) {
        Some(Reason::DirectionFlip)
    } else {
        differs(first.has_odd_on_left, second.has_odd_on_left).then_some(Reason::ParitySwitch)
    }
}

/// Returns at how many of its ends a centerline's numbering breaks with that of its street's next segment.
pub fn breaks_at(model: &Model, road: usize) -> usize {
    let street = model.index.side_street(SideId::new(road, Side::Left));
    let ends_of = |road: usize| {
        let ends = model.roads().layer.track(road).map(|track| track.ends()).into_iter().flatten();
        ends.zip([false, true]).map(move |(at, is_last)| End { at, road, is_last })
    };
    let mut others: Vec<usize> = adjoining(model, street, road).into_iter().map(SideId::road).collect();
    others.sort_unstable();
    others.dedup();
    let is_broken = |&own: &End| {
        let meeting = others.iter().flat_map(|&other| ends_of(other));
        let meeting: Vec<End> = meeting.filter(|other| distance_m(own.at, other.at) <= MEETING_M).collect();
        matches!(meeting[..], [other] if fault(model, street, [own, other]).is_some())
    };
    ends_of(road).filter(is_broken).count()
}

/// Returns whether no other centerline touches this end of a road.
pub fn is_dead_end(model: &Model, road: usize, end: LonLat) -> bool {
    let mut near = model.road_tree.within(&Bounds::of([end]).grown_m(&Ground::at(end[1]), NEXT_BLOCK_M));
    let touches = |other: usize| {
        model.roads().layer.track(other).is_some_and(|other| other.spot(end).distance_m <= NEXT_BLOCK_M)
    };
    !near.any(|(other, _)| other as usize != road && touches(other as usize))
}

/// Returns whether a centerline's lowest numbers are at its only dead end.
pub fn starts_at_a_dead_end(model: &Model, road: usize) -> bool {
    let street = model.index.side_street(SideId::new(road, Side::Left));
    let rises = Numbering::of(model, street, road).and_then(|numbering| numbering.rises);
    let (Some(rises), Some(track)) = (rises, model.roads().layer.track(road)) else { return false };
    let [first, last] = track.ends().map(|end| is_dead_end(model, road, end));
    first != last && first == rises
}
