//! Checks for centerlines that run through an intersection or across a boundary without being split.

use crate::data::geometry::tolerance::SNAPPED_M;
use crate::engine::checks::Action;
use crate::engine::checks::Severity::{Error, Notice};
use crate::engine::checks::borders;
use crate::engine::checks::{
    Definition, Dependency, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Stage,
    Within, at_its_place, meaning, needs_roads, topology,
};

use crate::data::geometry::{At, LonLat, distance_m};
use crate::data::schema::Feature;

use crate::engine::index::{Member, Model, Touch};
use crate::engine::tools;

use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "road-not-split",
    title: "Road not split",
    explanation: "A centerline runs on through an intersection or a boundary. Routes cannot turn where lines only cross, and \
        one segment cannot carry the zones of two places. Lines whose level fields differ do not meet, and running along a \
        boundary is no crossing.",
    reasons: &[
        meaning(
            Reason::AtIntersection,
            "at-intersection",
            Error,
            "Not split at intersection",
            "Two lines meet or cross where one does not end.",
        ),
        meaning(
            Reason::OverOrUnder,
            "at-intersection",
            Notice,
            "Over or under",
            "The same, of a freeway, a ramp, a bridge or an unnamed line, which may pass over or under.",
        ),
        meaning(
            Reason::AtBoundary,
            "at-boundary",
            Error,
            "Not split at boundary",
            "The line crosses into another PSAP, zone, municipality or county.",
        ),
    ],
    scope: Scope::street(Within::OwnRow).and(Dependency::Contacts).and(Dependency::Boundaries),
    stage: Stage::RoadTopology,
    lacks: needs_roads,
    run,
    message,
    spot: at_its_place,
    fixes: &[split_at_intersection, split_at_boundary],
};

const TOUCHES: [Touch; 2] = [Touch::Junction, Touch::Crossing];

/// Returns whether a line merely overshoots this spot. The road gap check reports that, and fixes it by trimming.
fn overshoots(model: &Model, road: usize, at: LonLat) -> bool {
    model
        .network
        .contacts_of(road)
        .iter()
        .any(|contact| contact.touch == Touch::Overshoot && distance_m(contact.target, at) <= SNAPPED_M)
}

fn run(group: &Group, outcome: &mut Outcome) {
    let model = group.model;
    let mut found: Vec<(usize, LonLat)> = Vec::new();
    for (road, contact) in group.contacts().filter(|(_, contact)| TOUCHES.contains(&contact.touch)) {
        let roads = [road, contact.other];
        let is_known = found
            .iter()
            .rev()
            .take_while(|known| known.0 == road)
            .any(|known| distance_m(known.1, contact.at) <= SNAPPED_M);
        let is_reported_by_other = contact.touch == Touch::Crossing && contact.other < road;
        if is_known
            || is_reported_by_other
            || roads.iter().any(|&road| overshoots(model, road, contact.at))
            || topology::is_on_another_level(model, road, contact)
        {
            continue;
        }
        let may_pass = roads.iter().any(|&road| model.grade_separation.may_pass_over(model.roads(), road));
        topology::add(
            outcome,
            if may_pass { Reason::OverOrUnder } else { Reason::AtIntersection },
            road,
            contact,
        );
        found.push((road, contact.at));
    }
    for road in group.members.rows(Member::Left).map(Feature::road) {
        for (at, boundary) in borders::of_road(model, road.row()) {
            let at = At::of(at);
            outcome.add(Reason::AtBoundary, road, Origin::Spot(road, at), Detail::Border(at, boundary.id));
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let [own, other] = topology::names(model, finding);
    match (finding.detail, topology::contact_of(model, finding, &TOUCHES).map(|contact| contact.touch)) {
        (Detail::Border(_, layer), _) => {
            format!("{own} crosses an edge of {} without ending.", model.tables[layer].layer.name)
        }
        (_, Some(Touch::Junction)) => format!("{own} runs on where {other} joins it."),
        _ => format!("{own} crosses {other}, and neither ends there."),
    }
}

fn split_at_intersection(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, road) = (evidence.model, findings[0].feature);
    let Some(contact) = topology::contact_of(model, &findings[0], &TOUCHES) else { return Vec::new() };
    let there = model.network.contacts_of(road.row()).iter().filter(|other| {
        TOUCHES.contains(&other.touch)
            && distance_m(other.at, contact.at) <= SNAPPED_M
            && !topology::is_on_another_level(model, road.row(), other)
    });
    let roads: Vec<Feature> = there.map(|contact| Feature::road(contact.other)).chain([road]).collect();
    let draft = Draft::new(model, Action::SplitAtIntersection, "Split at the intersection", 0.0, |edits| {
        tools::join(edits, &roads, contact.at).map(drop)
    });
    Vec::from_iter(draft.map(|draft| match (findings[0].reason, contact.touch) {
        (Reason::AtIntersection, Touch::Junction) => draft,
        _ => draft.doubting("Do not split if one road passes over the other."),
    }))
}

fn split_at_boundary(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    /// The split that also takes the polygons' values comes before the plain one.
    const WITH_VALUES_WEIGHT: f64 = 1.0;
    let (model, road) = (evidence.model, findings[0].feature);
    let mut borders = borders::of_road(model, road.row()).into_iter();
    let Some((at, _)) =
        borders.find(|&(at, boundary)| Detail::Border(At::of(at), boundary.id) == findings[0].detail)
    else {
        return Vec::new();
    };
    let plain = Draft::new(model, Action::SplitAtBoundary, "Split at the boundary", 0.0, |edits| {
        tools::split_keeping_places(edits, road, at, &[]).map(drop)
    });
    let with_places = Draft::new(
        model,
        Action::SplitAtBoundaryWithValues,
        "Split at the boundary, and give each part its polygon's values",
        WITH_VALUES_WEIGHT,
        |edits| tools::split(edits, road, at, &[]).map(drop),
    );
    match (plain, with_places) {
        // The two are one fix where the polygons say nothing of the line's fields.
        (Some(plain), Some(with_places))
            if plain.side_effects.changed_fields() == with_places.side_effects.changed_fields() =>
        {
            vec![Draft { kind: plain.kind, title: plain.title, ..with_places }]
        }
        (plain, with_places) => with_places.into_iter().chain(plain).collect(),
    }
}
