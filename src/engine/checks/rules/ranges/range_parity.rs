//! Checks for ranges whose ends disagree with their parity field, and for roads with the same parity on both sides.

use crate::data::address::{Parity, Side};
use crate::data::schema::{Feature, Role};
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::Stage;
use crate::engine::checks::remedies::{orientation, parity};
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs_roads,
};
use crate::engine::index::{Model, SideId};
use crate::support::wording::{Units, quoted};

pub const CHECK: Definition = Definition {
    code: "range-parity",
    title: "Range parity",
    explanation: "A range's ends disagree with its parity field, or both sides of the road have only odd or only even numbers.",
    reasons: &[
        meaning(
            Reason::EndsAgainstParity,
            "ends-against-parity",
            Warning,
            "Range end of the wrong parity",
            "The range's From or To does not have the parity that the parity field gives.",
        ),
        meaning(
            Reason::OneParityOnBothSides,
            "one-parity-on-both-sides",
            Warning,
            "One parity on both sides",
            "Both sides are odd, or both are even.",
        ),
    ],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Ranges,
    lacks: needs_roads,
    run,
    message,
    spot: at_the_feature,
    fixes: &[orientation::drafts, parity::drafts],
};

fn parity(model: &Model, side: SideId) -> Option<Parity> {
    model.range(side).span_either_way().map(|span| span.parity)
}

/// Returns whether both sides are in the same place. Two towns may each number their own side of a border road.
fn is_in_one_place(model: &Model, side: SideId) -> bool {
    let sides = [side, side.opposite()];
    let [own, other] =
        sides.map(|side| model.roads().text(Role::MsagCommunity.on(side.side()), side.road()).trim());
    model.same_place(sides) && own.eq_ignore_ascii_case(other)
}

fn run(group: &Group, outcome: &mut Outcome) {
    let contradicts = |side| group.model.range(side).contradicts_parity();
    for side in group.members.sides() {
        let own = parity(group.model, side);
        let like_opposite = matches!(own, Some(Parity::Odd | Parity::Even))
            && own == parity(group.model, side.opposite())
            && is_in_one_place(group.model, side);
        let reason = match side.side() {
            _ if contradicts(side) => Reason::EndsAgainstParity,
            Side::Left if like_opposite && !contradicts(side.opposite()) => Reason::OneParityOnBothSides,
            _ => continue,
        };
        outcome.add(reason, Feature::road(side.road()), Origin::road(side.road()), Detail::Side(side));
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let Some(side) = finding.side() else { return String::new() };
    let (road, range) = (model.road_name(side.road()), model.range(side));
    if finding.reason == Reason::EndsAgainstParity {
        let stated = quoted(model.roads().text(Role::Parity.on(side.side()), side.road()));
        return format!("The {} range of {road} is {range}, but its parity is {stated}.", side.side().word());
    }
    format!(
        "Both sides of {road} are {}: {range} and {}.",
        parity(model, side).map_or("", Parity::word),
        model.range(side.opposite())
    )
}
