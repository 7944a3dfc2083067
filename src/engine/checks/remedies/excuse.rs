//! Recognizes wrong-side points that are correct on the ground, and proposes exceptions for them.

use crate::data::geometry::{LonLat, Track};
use crate::data::schema::Feature;
use crate::engine::checks::nearest_road;
use crate::engine::checks::numbering::is_dead_end;
use crate::engine::checks::{Draft, Evidence, Finding, Reason};
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Member, Model, SideId};

/// The reason why a point on the wrong side of its centerline may be correct.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Excuse {
    /// The point is at the head of a dead end.
    Head,
    /// The numbers run out along one side of a cul-de-sac and back along the other.
    Court,
    /// The structure stands on another road, and may be reached from the back.
    Back,
}

/// A structure within this distance of its own road is taken to face it.
const SET_BACK_M: f64 = 40.0;
/// The furthest that a house at the head of a bulb stands from the line's end.
const HEAD_REACH_M: f64 = 100.0;
/// A structure stands on another road if that is this many times nearer than its own.
const TIMES_NEARER: f64 = 3.0;
/// An exception at a dead end comes before any reversal of the line that corrects as much.
const DEAD_END_WEIGHT: f64 = 10.0;
/// Access from the back is only a guess, so its exception comes after such fixes.
const BACK_ACCESS_WEIGHT: f64 = -10.0;

/// Returns whether a side's numbers run out along that side of the road and back along the other.
fn is_numbered_round(model: &Model, side: SideId, track: &Track) -> bool {
    let Some(span) = model.range(side).span() else { return false };
    let (mut own, mut opposite) = (Vec::new(), Vec::new());
    for row in model.index.members(model.index.side_street(side)).rows(Member::Point) {
        let number = model.index.numbers(Member::Point, row).house().filter(|&number| span.holds(number));
        if let (Some(number), Some(position)) = (number, model.points().layer.point(row)) {
            if stands_on(&track.spot(position), side.side()) { &mut own } else { &mut opposite }.push(number);
        }
    }
    let are_apart = own.iter().max() < opposite.iter().min() || opposite.iter().max() < own.iter().min();
    own.len() >= 2 && opposite.len() >= 2 && are_apart
}

impl Excuse {
    /// Returns the excuse for a wrong-side finding, if there is one.
    pub fn of(model: &Model, finding: &Finding) -> Option<Self> {
        if finding.reason != Reason::WrongSide {
            return None;
        }
        let side = finding.side()?;
        let track = model.roads().layer.track(side.road())?;
        let is_dead_end = |end: LonLat| is_dead_end(model, side.road(), end);
        let [start, end] = track.ends();
        let has_one_range = model.range(side.opposite()).span_either_way().is_none();
        if has_one_range && (is_dead_end(start) || is_dead_end(end)) && is_numbered_round(model, side, &track)
        {
            return Some(Self::Court);
        }
        let position = model.position(Feature::point(finding.feature.row()))?;
        let spot = track.spot(position);
        let (nearer_end, beyond_m) =
            if spot.along_m < 0.0 { (start, -spot.along_m) } else { (end, spot.along_m - track.length_m) };
        if beyond_m > spot.left_m.abs() && spot.distance_m <= HEAD_REACH_M && is_dead_end(nearer_end) {
            return Some(Self::Head);
        }
        if spot.distance_m <= SET_BACK_M {
            return None;
        }
        let nearer = nearest_road::nearest_road(model, position, spot.distance_m / TIMES_NEARER)?;
        SideId::both(nearer)
            .iter()
            .all(|&other| model.index.side_street(other) != model.index.side_street(side))
            .then_some(Self::Back)
    }

    pub fn sentence(self) -> &'static str {
        match self {
            Self::Head => "The point stands at the head of a dead end, where it is on neither side.",
            Self::Court => "This is a court numbered around its bulb, so one range serves both sides.",
            Self::Back => "The structure stands on another road, and may be reached from the back.",
        }
    }
}

/// Proposes an exception for the points that have an excuse.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let mut wrong_side = findings.iter().filter(|finding| finding.reason == Reason::WrongSide);
    let Some(kind) = wrong_side.next().and_then(|finding| Excuse::of(evidence.model, finding)) else {
        return Vec::new();
    };
    let explained: Vec<Finding> = findings
        .iter()
        .copied()
        .filter(|finding| Excuse::of(evidence.model, finding) == Some(kind))
        .collect();
    let weight = if kind == Excuse::Back { BACK_ACCESS_WEIGHT } else { DEAD_END_WEIGHT };
    Vec::from_iter(Draft::excepting(evidence, &explained, kind.sentence()).map(|draft| {
        Draft { weight, ..draft }
            .doubting_if(kind == Excuse::Back, "Only a visit or a photograph shows how it is reached.")
    }))
}
