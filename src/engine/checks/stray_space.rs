use super::Severity::Notice;
use super::{Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, meaning, needs_gis};
use crate::engine::index::{Flaw, Model};
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "stray-space",
    title: "Stray space",
    explanation: "A field with a role has a leading, trailing or doubled space. Fishbone forgives these when it matches, \
        but other systems do not.",
    reasons: &[meaning(
        Reason::ExtraSpace,
        "extra-space",
        Notice,
        "Stray space",
        "The value has a space too many, or an unusual one.",
    )],
    scope: Scope::Street,
    lacks: needs_gis,
    run,
    message,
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
