//! The fix for a divided road whose two roadways each have the ranges of both sides.

use crate::data::address::Side;
use crate::data::geometry::Track;
use crate::data::schema::Feature;
use crate::engine::checks::{Action, Draft, Evidence, Finding, Origin, Support};
use crate::engine::index::SideId;
use crate::engine::tools::set_range;

/// The roadways of one road are no further apart than this.
const WIDEST_MEDIAN_M: f64 = 60.0;
/// Lines that are nearer than this are one line drawn twice.
const NARROWEST_MEDIAN_M: f64 = 2.0;

/// Returns the side of `own` on which `other` runs along all of it, if it does.
fn side_facing(own: &Track, other: &Track) -> Option<Side> {
    let spots = [0.25, 0.5, 0.75].map(|share| own.spot(other.at(share)));
    let runs_beside = spots.iter().all(|spot| {
        (NARROWEST_MEDIAN_M..=WIDEST_MEDIAN_M.min(own.length_m / 2.0)).contains(&spot.distance_m)
            && (0.0..=own.length_m).contains(&spot.along_m)
    });
    match spots.iter().filter(|spot| spot.left_m > 0.0).count() {
        3 if runs_beside => Some(Side::Left),
        0 if runs_beside => Some(Side::Right),
        _ => None,
    }
}

/// Returns the sides of two lines that face each other, if the lines are the roadways of a divided road.
pub(super) fn median_sides(first: &Track, second: &Track) -> Option<[Side; 2]> {
    Some([side_facing(first, second)?, side_facing(second, first)?])
}

/// Proposes clearing the ranges that face the median, if the outer sides hold all their numbers.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Pair(first, second) = findings[0].origin else { return Vec::new() };
    let (model, roads) = (evidence.model, [first as usize, second as usize]);
    let [Some(first), Some(second)] = roads.map(|road| model.roads().layer.track(road)) else {
        return Vec::new();
    };
    let Some(hands) = median_sides(&first, &second) else { return Vec::new() };
    let median = [0, 1].map(|at| SideId::new(roads[at], hands[at]));
    let title = "Keep the range on each roadway's outer side, and clear the median sides";
    let draft = Draft::new(model, Action::ClearMedianSides, title, 0.0, |edits| {
        for side in median.into_iter().filter(|&side| model.range(side).span_either_way().is_some()) {
            set_range(edits, Feature::road(side.road()), side.side(), None)?;
        }
        Ok(())
    });
    let loss = super::loss(evidence, &median.map(|side| (side, None)));
    Vec::from_iter(draft.map(|draft| match loss {
        None => {
            draft.with_support(Support::For).remarking("The lines are the two roadways of a divided road.")
        }
        Some(loss) => draft.doubting(&loss),
    }))
}
