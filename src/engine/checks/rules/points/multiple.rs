//! Checks for address points that match more than one centerline.

use crate::data::address::fold;
use crate::data::geometry::Track;
use crate::data::geometry::tolerance::MEETING_M;
use crate::data::schema::{Feature, Role};
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::overlaps::Tracer;
use crate::engine::checks::remedies::duplicates;
use crate::engine::checks::remedies::{divided, trim, wide};
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs_fishbones,
};
use crate::engine::index::{Member, Model, SideId};
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "multiple",
    title: "Maps to multiple",
    explanation: "The address point has fishbones to two or more centerlines, and all of them are drawn. A call from this \
        address could be sent to any of those places.",
    reasons: &[
        meaning(
            Reason::OverlappingRanges,
            "overlapping-ranges",
            Error,
            "Overlapping ranges",
            "Two segments of one street both hold the number.",
        ),
        meaning(
            Reason::DuplicateSegment,
            "duplicate-segment",
            Error,
            "Duplicate segment",
            "The same stretch of road is in the layer twice.",
        ),
        meaning(
            Reason::DuplicateStreetName,
            "duplicate-street-name",
            Error,
            "Duplicate street name",
            "Two separate streets share a name and numbers, and no compared place field tells them apart.",
        ),
    ],
    scope: Scope::street(Within::SharedNumbers),
    stage: Stage::Ranges,
    lacks: needs_fishbones,
    run,
    message,
    spot: at_the_feature,
    fixes: &[trim::drafts, duplicates::of_centerlines, divided::drafts, wide::narrowed, wide::divided],
};

/// Segments further apart than this, with no other segment of the street between them, are separate streets.
const SEPARATE_M: f64 = 400.0;

/// Returns the shortest distance from an end of either line to the other line.
fn gap_m(a: &Track, b: &Track) -> f64 {
    let from_ends = |a: &Track, b: &Track| a.ends().map(|end| b.spot(end).distance_m);
    from_ends(a, b).into_iter().chain(from_ends(b, a)).fold(f64::INFINITY, f64::min)
}

/// Returns whether the street's other segments lead from one centerline to the other, with no gap over `SEPARATE_M`.
fn are_linked(group: &Group, from: &Track, to: usize) -> bool {
    let (mut reached, mut frontier) = (foldhash::HashSet::default(), vec![from]);
    while !reached.contains(&to)
        && let Some(track) = frontier.pop()
    {
        let around = crate::data::geometry::Bounds::of(track.ends()).grown_m(&track.ground, SEPARATE_M);
        for (road, other) in group
            .model
            .road_tree
            .within(&around)
            .filter_map(|(road, _)| Some((road as usize, group.tracks.get(road as usize)?)))
        {
            if !reached.contains(&road) && gap_m(track, other) <= SEPARATE_M {
                reached.insert(road);
                frontier.push(other);
            }
        }
    }
    reached.contains(&to)
}

fn reason(group: &Group, sides: [SideId; 2]) -> Reason {
    let [Some(a), Some(b)] = sides.map(|side| group.tracks.get(side.road())) else {
        return Reason::OverlappingRanges;
    };
    let [first, second] =
        sides.map(|side| fold(group.model.roads().text(Role::MsagCommunity.on(side.side()), side.road())));
    let elsewhere = gap_m(a, b) > MEETING_M && (first != second || !group.model.same_place(sides));
    if a.is_same_line(b) {
        Reason::DuplicateSegment
    } else if elsewhere || !(gap_m(a, b) <= SEPARATE_M || are_linked(group, a, sides[1].road())) {
        Reason::DuplicateStreetName
    } else {
        Reason::OverlappingRanges
    }
}

fn run(group: &Group, outcome: &mut Outcome) {
    let mut tracer = Tracer::default();
    let mut reasons = foldhash::HashMap::default();
    for own in group.fishbones.bones.chunk_by(|a, b| a.point() == b.point()).filter(|own| own.len() > 1) {
        let sides = [own[0].side, own[1].side];
        let reason = *reasons.entry(sides).or_insert_with(|| reason(group, sides));
        outcome.add(
            reason,
            Feature::point(own[0].point()),
            if reason == Reason::OverlappingRanges {
                tracer.origin(group, sides)
            } else {
                Origin::pair(sides[0].road(), sides[1].road())
            },
            Detail::Sides(sides[0], sides[1]),
        );
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let Detail::Sides(a, b) = finding.detail else { return String::new() };
    let number = model
        .index
        .numbers(Member::Point, finding.feature.row())
        .house()
        .map_or(String::new(), |number| number.to_string());
    let [first, second] = [a, b].map(|side| {
        format!(
            "{} on the {} of row {}",
            model.range(side),
            side.side().word(),
            model.roads().layer.row_label(side.road())
        )
    });
    let road = model.road_name(a.road());
    match (finding.reason, [a, b].map(|side| model.roads().layer.track(side.road()))) {
        (Reason::DuplicateSegment, _) => {
            format!("{number} is in two copies of the same stretch of {road}: {first}, and {second}.")
        }
        (Reason::DuplicateStreetName, [Some(a), Some(b)]) => {
            format!(
                "Two streets named {road}, {} apart, both hold {number}: {first}, and {second}.",
                units.distance(gap_m(&a, &b))
            )
        }
        _ => format!("{number} is in two ranges of {road}: {first}, and {second}."),
    }
}
