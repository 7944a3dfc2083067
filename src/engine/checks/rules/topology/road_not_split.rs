//! Checks for centerlines that run through an intersection or across a boundary without being split.

use crate::data::geometry::tolerance::{MEETING_M, SNAPPED_M};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::{Error, Notice};
use crate::engine::checks::borders;
use crate::engine::checks::{
    Definition, Dependency, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Stage,
    Within, at_its_place, meaning, needs_roads, topology,
};

use crate::data::geometry::{At, Bounds, Ground, LonLat, distance_m};
use crate::data::schema::{Feature, Purpose};
use crate::engine::checks::Support;
use crate::engine::checks::remedies::orientation;

use crate::engine::index::{Contact, Member, Model, SideId, Touch, ends_of};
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
            "The line crosses into another PSAP, zone, municipality or county, or leaves the provisioning boundary.",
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

/// Moving an end or a break comes before a split, which would leave a stub.
const MOVING_WEIGHT: f64 = 5.0;

const TOUCHES: [Touch; 2] = [Touch::Junction, Touch::Crossing];

/// Returns whether a line merely overshoots this spot. The road gap check reports that, and fixes it by trimming.
fn overshoots(model: &Model, road: usize, at: LonLat) -> bool {
    model
        .network
        .contacts_of(road)
        .iter()
        .any(|contact| contact.touch == Touch::Overshoot && distance_m(contact.target, at) <= SNAPPED_M)
}

/// Returns the contacts of all the lines that meet or cross a centerline where `contact` does, on its level.
fn meeting_at<'a>(model: &'a Model, road: usize, contact: &'a Contact) -> impl Iterator<Item = &'a Contact> {
    model.network.contacts_of(road).iter().filter(move |other| {
        TOUCHES.contains(&other.touch)
            && distance_m(other.at, contact.at) <= SNAPPED_M
            && !topology::is_on_another_level(model, road, other)
    })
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
        // A road that ends on another, and does not go on beyond it, is not passing over it.
        let goes_on = contact.touch == Touch::Crossing || meeting_at(model, road, contact).count() > 1;
        let may_pass =
            goes_on && roads.iter().any(|&road| model.grade_separation.may_pass_over(model.roads(), road));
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
        (Detail::Border(_, layer), _) if model.tables[layer].purpose == Purpose::Provisioning => {
            format!("{own} leaves the provisioning boundary without ending.")
        }
        (Detail::Border(_, layer), _) => {
            format!("{own} crosses an edge of {} without ending.", model.tables[layer].layer.name)
        }
        (_, Some(Touch::Junction)) => format!("{own} runs on where {other} joins it."),
        _ => format!("{own} crosses {other}, and neither ends there."),
    }
}

/// Returns the end of a centerline that is nearest along it to a position on it, and how far that is.
fn nearest_end(model: &Model, road: usize, at: LonLat) -> Option<(LonLat, f64)> {
    let track = model.roads().layer.track(road)?;
    let (along_m, [start, end]) = (track.spot(at).along_m, track.ends());
    Some(if 2.0 * along_m < track.length_m { (start, along_m) } else { (end, track.length_m - along_m) })
}

/// Returns the doubt about splitting a line whose points show that it is drawn backward, or an empty string. Its numbers
/// would be divided the wrong way round.
fn doubt_of_direction(evidence: &Evidence, road: usize) -> &'static str {
    let vote = evidence
        .model
        .roads()
        .layer
        .track(road)
        .map(|track| orientation::vote_of_points(evidence, road, &track));
    if vote.is_some_and(|vote| vote <= -orientation::CLEAR_VOTE)
        && !SideId::both(road).iter().any(|&side| evidence.model.range(side).is_high_to_low())
    {
        "Its points run against its ranges. Fix that first, or the numbers will be divided backward."
    } else {
        ""
    }
}

fn split_at_intersection(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, road) = (evidence.model, findings[0].feature);
    let Some(contact) = topology::contact_of(model, &findings[0], &TOUCHES) else { return Vec::new() };
    let others: Vec<Feature> =
        meeting_at(model, road.row(), contact).map(|contact| Feature::road(contact.other)).collect();
    let roads = [&others[..], &[road]].concat();
    let may_pass = findings[0].reason != Reason::AtIntersection || contact.touch != Touch::Junction;
    let stub_m = roads
        .iter()
        .filter_map(|line| nearest_end(model, line.row(), contact.at))
        .map(|(_, apart_m)| apart_m)
        .filter(|&apart_m| apart_m > SNAPPED_M)
        .fold(f64::INFINITY, f64::min);
    let is_stub = stub_m <= model.settings.tolerances.gap_m;
    let mut drafts = Vec::new();
    if is_stub
        && meeting_at(model, road.row(), contact).all(|other| other.touch == Touch::Junction)
        && let Some((node, _)) = nearest_end(model, road.row(), contact.at)
    {
        let title = format!("Move the end of “{}” onto the node beside it", model.road_name(contact.other));
        drafts.extend(Draft::new(model, Action::SnapEnd, title, MOVING_WEIGHT, |edits| {
            let node = tools::join(edits, &[road], node)?;
            others.iter().try_for_each(|&other| tools::move_end(edits, other, contact.at, node))
        }));
    }
    let split = Draft::new(model, Action::SplitAtIntersection, "Split at the intersection", 0.0, |edits| {
        tools::join(edits, &roads, contact.at).map(drop)
    });
    drafts.extend(split.map(|draft| {
        draft.doubting_if(is_stub, Draft::LEAVES_A_STUB).doubting(doubt_of_direction(evidence, road.row()))
    }));
    drafts
        .into_iter()
        .map(|draft| draft.doubting_if(may_pass, "Do not join them if one road passes over the other."))
        .collect()
}

/// Returns the draft that moves the break between two segments of a street from `end` to `at`, if nothing else meets
/// them there.
fn moving_the_break(model: &Model, road: Feature, end: LonLat, at: LonLat) -> Option<Draft> {
    let near = model
        .road_tree
        .within(&Bounds::of([end]).grown_m(&Ground::at(end[1]), MEETING_M))
        .map(|(other, _)| other as usize);
    let meets = |&other: &usize| {
        other != road.row()
            && model.roads().layer.track(other).is_some_and(|track| track.spot(end).distance_m <= MEETING_M)
    };
    let [next] = Vec::from_iter(near.filter(meets))[..] else { return None };
    let carries_on = ends_of(&model.roads().layer, next).iter().any(|&own| distance_m(own, end) <= SNAPPED_M);
    if !carries_on || model.road_name(next) != model.road_name(road.row()) {
        return None;
    }
    let draft = Draft::new(model, Action::MoveBreak, Action::MoveBreak.title(), MOVING_WEIGHT, |edits| {
        tools::move_break(edits, [road, Feature::road(next)], end, at)
    })?;
    Some(
        draft
            .with_support(Support::For)
            .remarking("The break is just beside the boundary. Both segments keep their numbers."),
    )
}

fn split_at_boundary(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    /// The split that also takes the polygons' values comes before the plain one.
    const WITH_VALUES_WEIGHT: f64 = 1.0;
    /// A part is a stub if it is no longer than this many times the distance at which a line runs along a boundary.
    const STUB_IN_EDGES: f64 = 4.0;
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
    let splits: Vec<Draft> = match (plain, with_places) {
        // The two are one fix where the polygons say nothing of the line's fields.
        (Some(plain), Some(with_places))
            if plain.side_effects.changed_fields() == with_places.side_effects.changed_fields() =>
        {
            vec![Draft { kind: plain.kind, title: plain.title, ..with_places }]
        }
        (plain, with_places) => with_places.into_iter().chain(plain).collect(),
    };
    let stub_end = nearest_end(model, road.row(), at)
        .filter(|&(_, apart_m)| apart_m <= STUB_IN_EDGES * model.settings.tolerances.edge_m);
    let mut drafts = Vec::from_iter(stub_end.and_then(|(end, _)| moving_the_break(model, road, end, at)));
    for split in splits {
        drafts.push(
            split
                .doubting_if(stub_end.is_some(), Draft::LEAVES_A_STUB)
                .doubting(doubt_of_direction(evidence, road.row())),
        );
    }
    drafts
}
