//! Checks for ranges that hold far more numbers than their stretch of road could, such as 201-999999.

use crate::data::address::{HouseNumber, Span};
use crate::data::schema::Feature;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::remedies::{ends_in_words, set_ends};
use crate::engine::checks::{
    Action, Definition, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Stage,
    Within, at_the_feature, meaning, needs_roads,
};
use crate::engine::index::{Model, SideId};
use crate::support::wording::{Units, thousands};

pub const CHECK: Definition = Definition {
    code: "range-runaway",
    title: "Runaway range",
    explanation: "A range holds far more numbers than its stretch of road could. Addresses that do not exist match it, and \
        those that do all land at one end.",
    reasons: &[meaning(
        Reason::Runaway,
        "runaway",
        Warning,
        "Runaway range",
        "The range has over 1,000 numbers, and ten times as many as the other side, or over 50 for each meter of road.",
    )],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Ranges,
    lacks: needs_roads,
    run,
    message,
    spot: at_the_feature,
    fixes: &[end_with_the_other_side],
};

fn width(model: &Model, side: SideId) -> Option<u32> {
    model.range(side).span_either_way().map(|span| span.high.0 - span.low.0)
}

fn run(group: &Group, outcome: &mut Outcome) {
    const FEWEST_NUMBERS: u32 = 1000;
    const TIMES_THE_OTHER_SIDE: u32 = 10;
    /// The densest grids, of 10,000 numbers to the mile, have 6 to the meter.
    const DENSE_PER_METER: f64 = 2.0;
    const IMPOSSIBLE_PER_METER: f64 = 50.0;
    for side in group.members.sides() {
        let Some(own) = width(group.model, side).filter(|&own| own > FEWEST_NUMBERS) else { continue };
        let Some(track) = group.tracks.get(side.road()) else { continue };
        let per_meter = f64::from(own) / track.length_m;
        let dwarfs_the_other =
            width(group.model, side.opposite()).is_some_and(|other| own / TIMES_THE_OTHER_SIDE > other);
        if per_meter > IMPOSSIBLE_PER_METER || (dwarfs_the_other && per_meter > DENSE_PER_METER) {
            outcome.add(
                Reason::Runaway,
                Feature::road(side.road()),
                Origin::Wide(side.road() as u32),
                Detail::Side(side),
            );
        }
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let (Some(side), Some(track)) = (finding.side(), model.roads().layer.track(finding.feature.row())) else {
        return String::new();
    };
    format!(
        "The {} range of {} is {}: {} numbers in {}.",
        side.side().word(),
        model.road_name(side.road()),
        model.range(side),
        thousands(width(model, side).unwrap_or(0) as usize),
        units.distance(track.length_m)
    )
}

/// Proposes moving the end that ran away to just beside the other side's, if the two sides agree at their other end.
fn end_with_the_other_side(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    const SAME_BLOCK: u32 = 100;
    let model = evidence.model;
    let draft = |finding: &Finding| {
        let side = finding.side()?;
        let (own, other) =
            (model.range(side).span_either_way()?, model.range(side.opposite()).span_either_way()?);
        // 298 is paired with 299, and 201 with 200.
        let beside = |end: HouseNumber, like: HouseNumber| HouseNumber(end.0 & !1 | like.0 & 1);
        let span = if own.low.0.abs_diff(other.low.0) < SAME_BLOCK {
            Span { high: beside(other.high, own.low), ..own }
        } else if own.high.0.abs_diff(other.high.0) < SAME_BLOCK {
            Span { low: beside(other.low, own.high), ..own }
        } else {
            return None;
        };
        let title = format!("Trim the ranges to {}", ends_in_words(&[(side, span)]));
        let draft =
            Draft::new(model, Action::TrimRanges, title, 0.0, |edits| set_ends(edits, model, side, span))?;
        let remark = format!(
            "It ends where the other side does, and leaves the rest of {own} on no centerline unless another has it."
        );
        (span.low <= span.high).then(|| draft.remarking(remark))
    };
    findings.iter().filter(|finding| finding.reason == Reason::Runaway).filter_map(draft).collect()
}
