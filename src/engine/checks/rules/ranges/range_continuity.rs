//! Checks that the direction of the numbers, and the odd side, carry on from one segment of a street to the next.

use crate::data::geometry::At;
use crate::data::schema::Feature;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::numbering::{End, Numbering, fault};
use crate::engine::checks::remedies;
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Stage, Within, at_its_place, meaning,
    needs_roads,
};
use crate::engine::index::Model;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "range-continuity",
    title: "Range continuity",
    explanation: "The numbering does not continue from one segment of a street to the next. Where both have fishbones, the \
        points show which is right, so this check finds the mistakes that no point shows yet.",
    reasons: &[
        meaning(
            Reason::ParitySwitch,
            "parity-switch",
            Warning,
            "Parity switch",
            "The odd numbers change sides.",
        ),
        meaning(
            Reason::DirectionFlip,
            "direction-flip",
            Warning,
            "Direction flip",
            "The numbers rise toward the junction on both segments, or away from it.",
        ),
    ],
    scope: Scope::street(Within::AdjoiningSegments),
    stage: Stage::Ranges,
    lacks: needs_roads,
    run,
    message,
    spot: at_its_place,
    fixes: &[remedies::orientation::drafts],
};

/// Returns the pairs of ends where exactly two of a street's numbered segments meet.
fn junctions(group: &Group) -> Vec<[End; 2]> {
    let mut ends = Vec::with_capacity(2 * group.tracks.iter().len());
    for (road, track) in
        group.tracks.iter().filter(|&(road, _)| Numbering::of(group.model, group.id, road).is_some())
    {
        ends.extend([false, true].map(|is_last| End {
            at: track.ends()[usize::from(is_last)],
            road,
            is_last,
        }));
    }
    ends.sort_unstable_by_key(|end| (At::of(end.at), end.road));
    let mut junctions: Vec<[End; 2]> =
        ends.chunk_by(|a, b| At::of(a.at) == At::of(b.at)).filter_map(|ends| ends.try_into().ok()).collect();
    // Two segments that meet at both ends are the halves of a loop.
    let other_end =
        |end: End| group.tracks.get(end.road).map(|track| At::of(track.ends()[usize::from(!end.is_last)]));
    junctions.retain(|&[a, b]| a.road != b.road && other_end(a) != other_end(b));
    junctions
}

/// How likely a segment is to be the wrong one of two that disagree. The fields are compared in order.
#[derive(PartialEq, PartialOrd)]
struct Suspicion {
    lacks_fishbones: bool,
    /// Whether another check has already traced a finding to the segment.
    is_blamed: bool,
    /// The junctions at which its numbering breaks, minus those at which it carries on.
    net_breaks: i32,
    road: usize,
}

fn run(group: &Group, outcome: &mut Outcome) {
    if group.tracks.iter().len() < 2 {
        return;
    }
    let junctions = junctions(group);
    let faults = Vec::from_iter(
        junctions.iter().filter_map(|&ends| Some((ends, fault(group.model, group.id, ends)?))),
    );
    let has_fishbones = |road: usize| group.fishbones.bones.iter().any(|bone| bone.side.road() == road);
    let meeting = |road: usize, ends: &[End; 2]| ends.iter().any(|end| end.road == road);
    let suspicion = |road: usize| {
        let is_blamed = outcome.findings.iter().any(|finding| finding.origin == Origin::road(road));
        let breaks = faults.iter().filter(|(ends, _)| meeting(road, ends)).count() as i32;
        let joins = junctions.iter().filter(|ends| meeting(road, ends)).count() as i32 - breaks;
        Suspicion { lacks_fishbones: !has_fishbones(road), is_blamed, net_breaks: breaks - joins, road }
    };
    let mut found = Vec::new();
    for &([a, b], reason) in faults.iter().filter(|(ends, _)| !ends.iter().all(|end| has_fishbones(end.road)))
    {
        let [road, other] =
            if suspicion(a.road) > suspicion(b.road) { [a.road, b.road] } else { [b.road, a.road] };
        found.push(Finding::new(
            reason,
            Feature::road(road),
            Origin::road(road),
            Detail::Spot(At::of(a.at), other as u32),
        ));
    }
    outcome.findings.extend(found);
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let [own, other] =
        [finding.feature, finding.others().next().unwrap_or(finding.feature)].map(|road| model.label(road));
    match finding.reason {
        Reason::DirectionFlip => {
            format!("The numbers of {own} run the other way from those of {other}, which it meets.")
        }
        _ => format!("{own} has its odd numbers on the other side of the road from {other}, which it meets."),
    }
}
