//! Checks for centerlines that lie on top of each other.

use crate::data::geometry::{At, LonLat, Track, distance_m};
use crate::data::schema::Feature;
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::remedies;
use crate::engine::checks::{
    Definition, Dependency, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Stage,
    Within, at_its_place, meaning, needs_roads, topology,
};
use crate::engine::index::{Model, SideId, Touch};
use crate::engine::tools;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "road-overlap",
    title: "Road overlap",
    explanation: "Two centerlines share a stretch of road. That is allowed only where each carries the numbers of one side.",
    reasons: &[meaning(Reason::Stacked, "stacked", Error, "Stacked lines", "One line lies on another.")],
    scope: Scope::street(Within::OwnRow).and(Dependency::Contacts),
    stage: Stage::RoadTopology,
    lacks: needs_roads,
    run,
    message,
    spot: at_its_place,
    fixes: &[remedies::duplicates::of_centerlines, delete_or_trim],
};

/// A position within this distance of a line lies on it.
const ON_THE_LINE_M: f64 = 0.1;
/// The step along one line that shows whether the other line runs the same way.
const PROBE_STEP_M: f64 = 0.2;
/// Deleting a line comes after the other fixes that correct as much, whose weight is 0.
const DELETE_WEIGHT: f64 = -1.0;

/// Returns whether two stacked lines carry the numbers of opposite sides of the road, or `None` unless each has numbers
/// on exactly one side.
fn carry_a_side_each(model: &Model, roads: [usize; 2], at: LonLat) -> Option<bool> {
    let only_side =
        |road: usize| match SideId::both(road).map(|side| model.range(side).span_either_way().is_some()) {
            [true, false] => Some(1.0),
            [false, true] => Some(-1.0),
            _ => None,
        };
    let hands = only_side(roads[0])? * only_side(roads[1])?;
    let [own, other] = [model.roads().layer.track(roads[0])?, model.roads().layer.track(roads[1])?];
    let a_step_on = own.at((own.spot(at).along_m + PROBE_STEP_M) / own.length_m);
    Some(hands * (other.spot(a_step_on).along_m - other.spot(at).along_m) < 0.0)
}

fn run(group: &Group, outcome: &mut Outcome) {
    for (road, contact) in
        group.contacts().filter(|&(road, contact)| contact.touch == Touch::Stacked && road < contact.other)
    {
        let is_allowed = carry_a_side_each(group.model, [road, contact.other], contact.at) == Some(true);
        if !is_allowed && !topology::is_on_another_level(group.model, road, contact) {
            let detail = Detail::Spot(At::of(contact.at), contact.other as u32);
            outcome.add(Reason::Stacked, Feature::road(road), Origin::pair(road, contact.other), detail);
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let [own, other] = topology::names(model, finding);
    format!("{own} lies on {other}.")
}

/// Proposes deleting a line that lies wholly on another and has no numbers, or trimming a line back to where the two
/// part.
fn delete_or_trim(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, Origin::Pair(first, second)) = (evidence.model, findings[0].origin) else {
        return Vec::new();
    };
    let mut drafts = Vec::new();
    for [road, other] in [[first, second], [second, first]].map(|pair| pair.map(|road| road as usize)) {
        let [Some(own), Some(beneath)] = [road, other].map(|road| model.roads().layer.track(road)) else {
            continue;
        };
        let lies_on = |track: &Track, at: LonLat| track.spot(at).distance_m <= ON_THE_LINE_M;
        let (feature, name) = (Feature::road(road), model.label(Feature::road(road)));
        if model.roads().layer.vertices(road).iter().all(|&vertex| lies_on(&beneath, vertex)) {
            let has_numbers =
                SideId::both(road).iter().any(|&side| model.range(side).span_either_way().is_some());
            if !has_numbers {
                let title = format!("Delete “{name}”, which lies wholly on the other");
                let draft = Draft::new(model, Action::DeleteStackedLine, title, DELETE_WEIGHT, |edits| {
                    edits.delete(feature)
                });
                drafts.extend(draft.map(|draft| draft.doubting("Make sure that its name is not needed.")));
            }
            continue;
        }
        for end in own.ends().into_iter().filter(|&end| lies_on(&beneath, end)) {
            let is_on_the_way = |stop: &LonLat| {
                let halfway = own.at((own.spot(*stop).along_m + own.spot(end).along_m) / 2.0 / own.length_m);
                lies_on(&own, *stop) && distance_m(*stop, end) > ON_THE_LINE_M && lies_on(&beneath, halfway)
            };
            let stops = model.roads().layer.vertices(other).iter().copied().filter(is_on_the_way);
            let Some(stop) = stops.max_by(|&a, &b| distance_m(a, end).total_cmp(&distance_m(b, end))) else {
                continue;
            };
            // The line whose end meets no third line is the one that ran on too far.
            let is_joined =
                tools::snap(model, end, ON_THE_LINE_M, |third| ![road, other].contains(&third)).is_some();
            drafts.extend(Draft::new(
                model,
                Action::TrimStackedLine,
                format!("Trim “{name}” to where the lines part"),
                -f64::from(is_joined),
                |edits| {
                    let node = tools::join(edits, &[Feature::road(other)], stop)?;
                    tools::trim(edits, feature, end, stop)?;
                    tools::move_end(edits, feature, stop, node)
                },
            ));
        }
    }
    drafts
}
