//! The address points and centerline sides that disagree in a name or place mismatch.

use std::collections::BTreeSet;

use crate::engine::checks::Evidence;
use crate::engine::checks::{Finding, Origin};
use crate::engine::index::{GroupId, Member, Model, SideId, Symbol};

/// The weight that favors the centerlines' value when the evidence is otherwise even.
pub(super) const CENTERLINES_TIE_BREAK: f64 = 0.01;
/// The usage of a value that some centerlines have but no fishbone uses. A value with fishbones counts 1.
const UNMATCHED_USAGE: f64 = 0.5;

pub(super) struct Mismatch {
    pub point_street: GroupId,
    pub road_street: GroupId,
    pub points: Vec<usize>,
    /// The sides that would take the points' value. The first is beside the first point.
    pub sides: Vec<SideId>,
    /// Positive if the centerlines' value has fishbones elsewhere and the points' value has none, and negative in the
    /// opposite case.
    pub usage: f64,
    /// How many centerlines have the points beside them.
    pub roads_beside: usize,
}

impl Mismatch {
    pub fn of(evidence: &Evidence, findings: &[Finding]) -> Option<Self> {
        let Origin::Streets(point_street, road_street) = findings.first()?.origin else { return None };
        let index = &evidence.model.index;
        let [points_in_use, roads_in_use] =
            [point_street, road_street].map(|street| !evidence.outcome(street).bones.is_empty());
        let is_idle = |side: SideId| {
            index.side_street(side) == road_street
                && evidence.outcome(road_street).bones.iter().all(|bone| bone.side != side)
        };
        let mut sides: Vec<SideId> = findings.iter().filter_map(Finding::side).collect();
        let first = *sides.first()?;
        sides.sort_unstable();
        sides.dedup();
        let roads_beside = sides.chunk_by(|a, b| a.road() == b.road()).count();
        // A side with no fishbones shares the fault of the opposite side. So does a whole street that no point names.
        sides.extend(
            sides.iter().map(|side| side.opposite()).filter(|&side| is_idle(side)).collect::<Vec<_>>(),
        );
        if index.members(road_street).rows(Member::Point).len() == 0 {
            sides.extend(index.members(road_street).sides());
        }
        sides.sort_unstable_by_key(|&side| (side != first, side));
        sides.dedup();
        let has_roads = index.members(point_street).sides().next().is_some();
        let usage = f64::from(roads_in_use)
            - if points_in_use { 1.0 } else { UNMATCHED_USAGE * f64::from(has_roads) };
        Some(Self {
            point_street,
            road_street,
            points: findings.iter().map(|finding| finding.feature.row()).collect(),
            sides,
            usage,
            roads_beside,
        })
    }

    /// Returns the place of the points, and that of the centerlines.
    pub fn places(&self, model: &Model) -> [[Symbol; 4]; 2] {
        [self.point_street, self.road_street].map(|street| model.index.street_key(street).place)
    }

    /// Returns how many house numbers the points have. The units of one address count once.
    pub fn addresses(&self, model: &Model) -> usize {
        BTreeSet::from_iter(self.points.iter().map(|&row| model.index.numbers(Member::Point, row).house()))
            .len()
    }

    /// Returns the rows of the sides' centerlines, sorted and without repeats.
    pub fn roads(&self) -> Vec<usize> {
        let mut roads: Vec<usize> = self.sides.iter().map(|side| side.road()).collect();
        roads.sort_unstable();
        roads.dedup();
        roads
    }
}
