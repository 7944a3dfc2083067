//! Checks for centerlines that have a spike, cross themselves or are too short.

use crate::data::geometry::{At, Ground, LonLat, NOISE_M, crossing_of, distance_m};
use crate::data::layer::Shape;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::{
    Definition, Dependency, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Stage,
    Within, at_its_place, meaning, needs_roads, topology,
};
use crate::engine::edit::Edits;
use crate::engine::index::{Model, SideId, Touch};
use crate::engine::tools;
use crate::support::error::Result;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "road-shape",
    title: "Road shape",
    explanation: "A centerline has a shape that no road has. Numbers are spread along all of it, so calls land in the wrong place.",
    reasons: &[
        meaning(
            Reason::Cutback,
            "cutback",
            Warning,
            "Cutback",
            "The line turns back on itself in a spike, at under 15 degrees.",
        ),
        meaning(Reason::SelfCrossing, "self-crossing", Warning, "Self-crossing", "The line crosses itself."),
        meaning(
            Reason::TooShort,
            "too-short",
            Warning,
            "Too short",
            "The line is shorter than the limit in the settings, 1 m by default.",
        ),
    ],
    scope: Scope::street(Within::OwnRow).and(Dependency::Contacts),
    stage: Stage::RoadTopology,
    lacks: needs_roads,
    run,
    message,
    spot: at_its_place,
    fixes: &[repair_the_shape],
};

/// Returns whether a line climbs from one level to another, as a loop ramp does that passes over itself.
fn passes_over_itself(model: &Model, road: usize) -> bool {
    let [start, end] = model.grade_separation.end_levels(model.roads(), road);
    start != end
}

fn run(group: &Group, outcome: &mut Outcome) {
    for (road, contact) in group.contacts() {
        let reason = match contact.touch {
            Touch::Cutback => Reason::Cutback,
            Touch::SelfCrossing if passes_over_itself(group.model, road) => continue,
            Touch::SelfCrossing => Reason::SelfCrossing,
            Touch::TooShort => Reason::TooShort,
            _ => continue,
        };
        // A spike has two sharp turns as often as one, so a line's faults are one cause.
        let detail = Detail::Spot(At::of(contact.at), road as u32);
        outcome.add(reason, Feature::road(road), Origin::Row(Feature::road(road)), detail);
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let [name, _] = topology::names(model, finding);
    match (finding.reason, model.roads().layer.track(finding.feature.row())) {
        (Reason::TooShort, Some(track)) => {
            format!("{name} has a segment only {} long.", units.fine_distance(track.length_m))
        }
        (Reason::Cutback, _) => format!("{name} turns back on itself."),
        _ => format!("{name} crosses itself."),
    }
}

/// Returns the line's shape without the loop between its two passes through `at`.
fn without_loop(model: &Model, road: usize, at: LonLat) -> Option<Shape> {
    let (mut shape, ground) = (model.roads().layer.shape(road), Ground::at(at[1]));
    for (part, positions) in shape.parts.iter_mut().zip(model.roads().layer.parts(road)) {
        let passes = |&next: &usize| {
            distance_m(at, ground.nearest_on([positions[next - 1], positions[next]], at)) <= NOISE_M
        };
        let mut edges = (1..positions.len()).filter(passes);
        if let Some((first, last)) = edges.next().zip(edges.next_back()) {
            let xy = crossing_of([part[first - 1].xy, part[first].xy], [part[last - 1].xy, part[last].xy])?;
            let vertex = crate::data::layer::Vertex { xy, ..part[first] };
            part.splice(first..last, [vertex]);
            return Some(shape);
        }
    }
    None
}

/// Deletes a very short line, and moves the ends of the lines that meet it at `from` to `to`.
fn join_across(edits: &mut Edits, road: usize, [from, to]: [LonLat; 2]) -> Result<()> {
    let feature = Feature::road(road);
    let node = tools::join(edits, &[feature], to)?;
    tools::move_node(edits, from, node, road)?;
    edits.delete(feature)
}

fn repair_the_shape(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    const MOST_CONTACTS: usize = 6;
    /// Removing a loop is doubtful if the line loses more vertices than this.
    const SMALL_LOOP_VERTICES: usize = 3;
    /// A longer loop is a road that does loop, and is never removed.
    const LONGEST_SLIP_M: f64 = 100.0;
    /// Removing a spike's vertex comes before the other repairs, whose weight is 0.
    const SPIKE_WEIGHT: f64 = 1.0;
    let (model, feature) = (evidence.model, findings[0].feature);
    let (layer, road) = (&model.roads().layer, feature.row());
    if feature.layer != LayerId::Roads {
        return Vec::new();
    }
    let Some(track) = layer.track(road) else { return Vec::new() };
    let spikes =
        model.network.contacts_of(road).iter().filter(|contact| contact.touch == Touch::Cutback).count();
    let mut drafts = Vec::new();
    for contact in model.network.contacts_of(road).iter().take(MOST_CONTACTS) {
        drafts.extend(match contact.touch {
            Touch::Cutback => {
                layer.vertices(road).iter().rposition(|&vertex| vertex == contact.at).and_then(|vertex| {
                    let copies = layer.vertices(road).iter().filter(|&&other| other == contact.at).count();
                    let title = if spikes > 1 {
                        format!("Remove vertex {}", vertex + 1)
                    } else {
                        "Remove the vertex".into()
                    };
                    Draft::new(model, Action::RemoveVertex, title, SPIKE_WEIGHT, |edits| {
                        (0..copies).try_for_each(|copy| {
                            tools::remove_vertex(edits, road, vertex.saturating_sub(copy))
                        })
                    })
                })
            }
            Touch::SelfCrossing => without_loop(model, road, contact.at).and_then(|shape| {
                if layer.track_of(&shape)?.length_m < track.length_m - LONGEST_SLIP_M {
                    return None;
                }
                let lost = layer.vertices(road).len() - shape.vertices().count();
                let draft = Draft::new(model, Action::RemoveLoop, "Remove the loop", 0.0, |edits| {
                    tools::set_shape(edits, feature, shape)
                })?;
                let is_small = lost <= SMALL_LOOP_VERTICES;
                Some(if is_small {
                    draft
                } else {
                    draft.doubting("If the road does loop, split it there instead.")
                })
            }),
            Touch::TooShort => {
                let has_numbers =
                    SideId::both(road).iter().any(|&side| model.range(side).span_either_way().is_some());
                let title = Action::JoinAcrossShortLine.title();
                let joining = Draft::new(model, Action::JoinAcrossShortLine, title, 0.0, |edits| {
                    join_across(edits, road, track.ends())
                });
                let deleting = || {
                    Draft::new(
                        model,
                        Action::DeleteShortLine,
                        Action::DeleteShortLine.title(),
                        0.0,
                        |edits| edits.delete(feature),
                    )
                };
                let draft = joining.filter(|draft| draft.refusal.is_none()).or_else(deleting);
                draft.map(|draft| {
                    if has_numbers {
                        draft.doubting("Its ranges go with it: give them to a neighbor.")
                    } else {
                        draft
                    }
                })
            }
            _ => None,
        });
    }
    drafts
}
