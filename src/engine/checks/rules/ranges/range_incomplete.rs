//! Checks for ranges with a missing or unreadable end.

use crate::data::schema::{Feature, Role};
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::remedies::extend;
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs_roads,
};
use crate::engine::index::{Model, SideId};
use crate::support::wording::{Units, quoted};

pub const CHECK: Definition = Definition {
    code: "range-incomplete",
    title: "Incomplete range",
    explanation: "A side has only one end of its range, or an end that is not a number, so it matches nothing.",
    reasons: &[meaning(
        Reason::EndMissing,
        "end-missing",
        Error,
        "Incomplete range",
        "From or to is blank, negative or unreadable.",
    )],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Ranges,
    lacks: needs_roads,
    run,
    message,
    spot: at_the_feature,
    fixes: &[extend::drafts],
};

fn ends(model: &Model, side: SideId) -> [&str; 2] {
    [Role::From, Role::To].map(|role| model.roads().text(role.on(side.side()), side.road()))
}

fn run(group: &Group, outcome: &mut Outcome) {
    for side in group.members.sides() {
        let range = group.model.range(side);
        // "-1", "N/A" and the like are ways of saying "no range"; "A100" is a range that cannot be read.
        let unreadable = |end: &str| {
            !end.trim_start().starts_with('-') && end.contains(|digit| ('1'..='9').contains(&digit))
        };
        if range.lacks_one_end()
            || (range.from.or(range.to).is_none() && ends(group.model, side).into_iter().any(unreadable))
        {
            outcome.add(
                Reason::EndMissing,
                Feature::road(side.road()),
                Origin::Range(side),
                Detail::Side(side),
            );
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let Some(side) = finding.side() else { return String::new() };
    let [from, to] = ends(model, side).map(quoted);
    format!(
        "The {} range of {} runs from {from} to {to}, so it matches nothing.",
        side.side().word(),
        model.road_name(side.road())
    )
}
