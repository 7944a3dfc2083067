//! Checks for centerline ends that nearly meet another line: undershoots, overshoots and ends that are just apart.

use crate::data::geometry::{LonLat, distance_m};
use crate::data::schema::Feature;
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Support;
use crate::engine::checks::numbering::is_dead_end;
use crate::engine::checks::{
    Definition, Dependency, Draft, Evidence, Finding, Group, Outcome, Reason, Scope, Stage, Within,
    at_its_place, meaning, needs_roads, topology,
};
use crate::engine::edit::Edits;
use crate::engine::index::{Contact, Model, Touch, ends_of};
use crate::engine::tools;
use crate::support::error::Result;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "road-gap",
    title: "Road gap",
    explanation: "A dangle: the end of a centerline nearly meets another line, or its own, within 3 m by default. No route \
        leads across the gap, so responders may be sent the long way around. A true dead end is not reported.",
    reasons: &[
        meaning(
            Reason::Undershoot,
            "undershoot",
            Error,
            "Undershoot",
            "The line stops just short of another.",
        ),
        meaning(Reason::Overshoot, "overshoot", Error, "Overshoot", "The line runs just past another."),
        meaning(
            Reason::EndsApart,
            "ends-apart",
            Error,
            "Ends apart",
            "The line's end is just beside another's, or one junction is two nodes.",
        ),
    ],
    scope: Scope::street(Within::OwnRow).and(Dependency::Contacts),
    stage: Stage::RoadTopology,
    lacks: needs_roads,
    run,
    message,
    spot: at_its_place,
    fixes: &[close_the_gap],
};

const TOUCHES: [Touch; 4] = [Touch::Undershoot, Touch::Overshoot, Touch::EndsApart, Touch::NodesApart];

/// Returns whether the other line has the matching contact, so that two free ends miss each other. That is one gap.
fn is_mutual(model: &Model, road: usize, contact: &Contact) -> bool {
    let is_its_twin =
        |other: &Contact| (other.touch, other.other, other.at) == (Touch::EndsApart, road, contact.target);
    contact.touch == Touch::EndsApart && model.network.contacts_of(contact.other).iter().any(is_its_twin)
}

fn run(group: &Group, outcome: &mut Outcome) {
    for (road, contact) in group.contacts() {
        let reason = match contact.touch {
            Touch::Undershoot => Reason::Undershoot,
            Touch::Overshoot => Reason::Overshoot,
            Touch::NodesApart => Reason::EndsApart,
            Touch::EndsApart if road <= contact.other || !is_mutual(group.model, road, contact) => {
                Reason::EndsApart
            }
            _ => continue,
        };
        if !topology::is_on_another_level(group.model, road, contact) {
            topology::add(outcome, reason, road, contact);
        }
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let Some(contact) = topology::contact_of(model, finding, &TOUCHES) else { return String::new() };
    let ([own, other], gap) =
        (topology::names(model, finding), units.fine_distance(distance_m(contact.at, contact.target)));
    match finding.reason {
        Reason::Undershoot => format!("{own} stops {gap} short of {other}."),
        Reason::Overshoot => format!("{own} runs {gap} past {other}."),
        _ if contact.touch == Touch::NodesApart => {
            format!("The junction of {own} and {other} is two nodes, {gap} apart.")
        }
        _ => format!("{own} ends {gap} from the end of {other}."),
    }
}

/// Joins a line's end to its own stem at `target`, and splits the stem there.
fn close_the_loop(
    edits: &mut Edits,
    road: Feature,
    touch: Touch,
    mut end: LonLat,
    target: LonLat,
) -> Result<()> {
    /// An overshoot is first cut back to this short of the stem, where it cannot be taken for the stem.
    const SHORT_OF_THE_STEM_M: f64 = 0.5;
    if touch == Touch::Overshoot
        && let Some(track) = edits.model.roads().layer.track(road.row())
    {
        let share = (distance_m(end, target) + SHORT_OF_THE_STEM_M) / track.length_m;
        let short = track.at(if distance_m(track.ends()[0], end) < distance_m(track.ends()[1], end) {
            share
        } else {
            1.0 - share
        });
        tools::trim(edits, road, end, short)?;
        end = short;
    }
    let node = tools::join(edits, &[road], target)?;
    for part in [edits.added(), &[road]].concat() {
        tools::move_end(edits, part, end, node)?;
    }
    Ok(())
}

fn close_the_gap(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    /// A gap up to this wide is a digitizing error. A wider one may be a barrier.
    const SURELY_A_SLIP_M: f64 = 1.5;
    let (model, road) = (evidence.model, findings[0].feature);
    let Some(&Contact { touch, other, at, target }) = topology::contact_of(model, &findings[0], &TOUCHES)
    else {
        return Vec::new();
    };
    let name =
        if other == road.row() { "its own line".into() } else { format!("“{}”", model.road_name(other)) };
    let (action, title) = match touch {
        Touch::NodesApart => (Action::JoinNodes, "Make the two nodes one".into()),
        Touch::Overshoot => (Action::TrimEnd, format!("Trim the end to {name}")),
        _ => (Action::SnapEnd, format!("Snap the end to {name}")),
    };
    let draft = Draft::new(model, action, title, 0.0, |edits| {
        if other == road.row() {
            return close_the_loop(edits, road, touch, at, target);
        }
        // A node close by is the junction that was meant. A split beside it would leave a stub.
        let is_close = |end: &LonLat| distance_m(*end, target) <= model.settings.tolerances.gap_m;
        let ends = ends_of(&model.roads().layer, other).into_iter().filter(is_close);
        let junction = ends.min_by(|a, b| distance_m(*a, target).total_cmp(&distance_m(*b, target)));
        let node = tools::join(edits, &[Feature::road(other)], junction.unwrap_or(target))?;
        match touch {
            Touch::NodesApart => tools::move_node(edits, at, node, other),
            Touch::Overshoot => {
                tools::trim(edits, road, at, target).and_then(|()| tools::move_end(edits, road, target, node))
            }
            _ => tools::move_end(edits, road, at, node),
        }
    });
    let may_be_a_barrier = touch == Touch::EndsApart
        && model.road_name(other) != model.road_name(road.row())
        && is_dead_end(model, other, target);
    let is_sure = touch == Touch::Overshoot || distance_m(at, target) <= SURELY_A_SLIP_M;
    Vec::from_iter(draft.map(|draft| {
        if is_sure {
            draft.with_support(Support::For)
        } else {
            draft.doubting_if(
                may_be_a_barrier,
                "Two streets end back to back. Make sure that they do meet on the ground.",
            )
        }
    }))
}
