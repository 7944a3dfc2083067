//! Checks for leading, trailing, doubled and unusual spaces in the fields that have roles.

use crate::data::address::tidy;
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Notice;
use crate::engine::checks::Stage;
use crate::engine::checks::{
    Definition, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs_gis, set_each_cell,
};
use crate::engine::index::{Flaw, Model};
use crate::support::wording::Units;
use crate::support::wording::count;

pub const CHECK: Definition = Definition {
    code: "stray-space",
    title: "Stray space",
    explanation: "A mapped field has a leading, trailing or doubled space. Fishbone forgives these when it matches, \
        but other systems do not.",
    reasons: &[meaning(
        Reason::ExtraSpace,
        "extra-space",
        Notice,
        "Stray space",
        "The value has a space too many, or an unusual one.",
    )],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Points,
    lacks: needs_gis,
    run,
    message,
    spot: at_the_feature,
    fixes: &[tidy_the_cells],
};

fn run(group: &Group, outcome: &mut Outcome) {
    group.model.flaws.each(&group.model.tables, group.members, Flaw::StraySpace, |feature, field| {
        outcome.add(
            Reason::ExtraSpace,
            feature,
            Origin::Spaces(feature.layer, field as u16),
            Detail::Field(field as u16),
        );
    });
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let (name, value) = finding.cell(model);
    let which = match value {
        _ if value.trim_start() != value => "a leading space",
        _ if value.trim_end() != value => "a trailing space",
        _ if value.contains("  ") => "a doubled space",
        _ => "a tab, line break or no-break space",
    };
    format!("{name} has {which}: “{value}”.")
}

fn tidy_the_cells(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let (field, _) = findings[0].cell(model);
    let title = format!("Remove the stray spaces from {field} in {}", count(findings.len(), "cell"));
    let draft = set_each_cell(model, findings, Action::RemoveStraySpaces, title, |finding| {
        Some(tidy([finding.cell(model).1]))
    });
    Vec::from_iter(draft.map(|draft| draft.safe_if(true)))
}
