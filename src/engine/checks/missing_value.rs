use super::Severity::Warning;
use super::{Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, meaning, needs_nena};
use crate::engine::index::{Flaw, Model};
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "missing-value",
    title: "Missing value",
    explanation: "A field that NENA requires is empty. Only layers with NENA's field names are checked, and only the \
        required fields that they have.",
    reasons: &[meaning(
        Reason::RequiredValueEmpty,
        "required-value-empty",
        Warning,
        "Missing value",
        "A required field is empty.",
    )],
    scope: Scope::Street,
    lacks: needs_nena,
    run,
    message,
};

fn run(group: &Group, outcome: &mut Outcome) {
    group.model.flaws.each(&group.model.tables, group.members, Flaw::Missing, |feature, field| {
        outcome.add(
            Reason::RequiredValueEmpty,
            feature,
            Origin::Blanks(feature.layer, field as u16),
            Detail::Field(field as u16),
        );
    });
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    format!("{} is empty, and NENA requires it.", finding.cell(model).0)
}
