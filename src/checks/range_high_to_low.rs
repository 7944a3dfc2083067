use super::Severity::Error;
use super::{Definition, Detail, Finding, Origin, Outcome, Reason, Scope, Unit, meaning, needs_roads};
use crate::model::Model;
use crate::schema::Feature;
use crate::wording::Units;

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
    scope: Scope::Street,
    lacks: needs_roads,
    run,
    message,
};

fn run(unit: &Unit, outcome: &mut Outcome) {
    for side in unit.members.sides().filter(|&side| unit.model.range(side).is_high_to_low()) {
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
