//! Checks for sides of one street that share house numbers.

use crate::data::layer::NULL;
use crate::data::schema::Feature;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::overlaps::Tracer;
use crate::engine::checks::remedies::duplicates;
use crate::engine::checks::remedies::{divided, orientation, parity, trim, wide};
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Outcome, Reason, Scope, Within, at_the_feature, meaning, needs_roads,
};
use crate::engine::index::{Model, SideId};
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "range-overlap",
    title: "Range overlap",
    explanation: "Two sides of one street in one place share a number, parity considered. A call from that number could \
        land on either, whether or not an address point has it today.",
    reasons: &[meaning(
        Reason::SharedNumbers,
        "shared-numbers",
        Error,
        "Ranges overlap",
        "The side shares numbers with another side.",
    )],
    scope: Scope::street(Within::SharedNumbers),
    stage: Stage::Ranges,
    lacks: needs_roads,
    run,
    message,
    spot: at_the_feature,
    fixes: &[
        orientation::drafts,
        parity::drafts,
        trim::drafts,
        duplicates::of_centerlines,
        divided::drafts,
        wide::narrowed,
        wide::divided,
    ],
};

fn run(group: &Group, outcome: &mut Outcome) {
    /// How many overlapping sides are looked at. That is enough to find another centerline besides the side's own
    /// opposite, without going through a whole pile of copies.
    const LOOKED_AT: usize = 8;
    let model = group.model;
    if model.index.street_key(group.id).name == NULL {
        return;
    }
    let mut tracer = Tracer::default();
    for side in group.members.sides() {
        let numbers = model.index.side_numbers(side);
        let Some(span) = numbers.range.span() else { continue };
        let others = group
            .ranges
            .sharing(model, span, numbers.prefix)
            .map(|(_, other)| other)
            .filter(|&other| other != side && model.same_place([side, other]));
        // Where a centerline overlaps only itself, only one of its sides gets the finding.
        let other = others
            .take(LOOKED_AT)
            .min_by_key(|other| (other.road() == side.road(), *other))
            .filter(|&other| other.road() != side.road() || side < other);
        if let Some(other) = other {
            outcome.add(
                Reason::SharedNumbers,
                Feature::road(side.road()),
                tracer.origin(group, [side, other]),
                Detail::Sides(side, other),
            );
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let Detail::Sides(own, other) = finding.detail else { return String::new() };
    let span = |side: SideId| model.range(side).span();
    let shared = span(own)
        .zip(span(other))
        .and_then(|(own, other)| own.shared_with(&other))
        .map_or(String::new(), |shared| shared.to_string());
    let whose = if own.road() == other.road() {
        "the same centerline".into()
    } else {
        format!("row {}", model.roads().layer.row_label(other.road()))
    };
    let [own_range, other_range] =
        [own, other].map(|side| format!("{} on the {}", model.range(side), side.side().word()));
    format!("{own_range} of {} shares {shared} with {other_range} of {whose}.", model.road_name(own.road()))
}
