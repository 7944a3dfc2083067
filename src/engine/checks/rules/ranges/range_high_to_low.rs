//! Checks for ranges whose from number is above their to number.

use crate::data::schema::Feature;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::remedies::{orientation, parity};
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs_roads,
};
use crate::engine::index::Model;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "range-high-to-low",
    title: "High-to-low range",
    explanation: "A side's from number is above its to number. Such a range matches nothing. Either the two values are \
        swapped, or the line is drawn against the numbering.",
    reasons: &[meaning(
        Reason::FromAboveTo,
        "from-above-to",
        Error,
        "High-to-low range",
        "From is above to.",
    )],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Ranges,
    lacks: needs_roads,
    run,
    message,
    spot: at_the_feature,
    fixes: &[orientation::drafts, parity::drafts],
};

fn run(group: &Group, outcome: &mut Outcome) {
    for side in group.members.sides().filter(|&side| group.model.range(side).is_high_to_low()) {
        outcome.add(
            Reason::FromAboveTo,
            Feature::road(side.road()),
            Origin::road(side.road()),
            Detail::Side(side),
        );
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let Some(side) = finding.side() else { return String::new() };
    format!(
        "The {} range of {} runs from high to low, {}, so it matches nothing.",
        side.side().word(),
        model.road_name(side.road()),
        model.range(side)
    )
}
