//! Checks for empty fields that NENA requires.

use crate::data::address::Parity;
use crate::data::schema::{LayerId, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::Stage;
use crate::engine::checks::{
    Definition, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs_nena, set_each_cell,
};
use crate::engine::index::SideId;
use crate::engine::index::{Flaw, Model};
use crate::support::wording::Units;
use crate::support::wording::count;

pub const CHECK: Definition = Definition {
    code: "missing-value",
    title: "Missing value",
    explanation: "A field that NENA requires is empty. Only layers with NENA's field names are checked, and only the \
        required fields that they have. “Ready to submit?” judges every layer and field that would be sent.",
    reasons: &[meaning(
        Reason::RequiredValueEmpty,
        "required-value-empty",
        Warning,
        "Missing value",
        "A required field is empty.",
    )],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Points,
    lacks: needs_nena,
    run,
    message,
    spot: at_the_feature,
    fixes: &[fill_in_parity, fill_in_empty_range],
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

fn fill_in_parity(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let parity = |finding: &Finding| {
        if finding.feature.layer != LayerId::Roads {
            return None;
        }
        let is_its_field =
            |side: &SideId| model.roads().roles.field(Role::Parity.on(side.side())) == finding.field();
        let sides = SideId::both(finding.feature.row());
        let side = sides.into_iter().find(is_its_field)?;
        Some(model.range(side).span_either_way().map_or(Parity::Zero, |span| span.parity).letter().into())
    };
    let title = format!("Fill in the parity from the range in {}", count(findings.len(), "cell"));
    Vec::from_iter(set_each_cell(model, findings, Action::FillInParity, title, parity))
}

/// Proposes 0 for the ends of the sides that have no range at all. A side with one end is for a person to complete.
fn fill_in_empty_range(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let is_of_an_empty_side = |finding: &&Finding| {
        let is_empty = |side: SideId| {
            let range = model.range(side);
            let fields = [Role::From, Role::To].map(|end| model.roads().roles.field(end.on(side.side())));
            fields.contains(&finding.field()) && [range.from, range.to].iter().flatten().all(|end| end.0 == 0)
        };
        finding.feature.layer == LayerId::Roads
            && SideId::both(finding.feature.row()).into_iter().any(is_empty)
    };
    let empty: Vec<Finding> = findings.iter().filter(is_of_an_empty_side).copied().collect();
    let title = format!("Write 0 for no range in {}", count(empty.len(), "cell"));
    Vec::from_iter(set_each_cell(model, &empty, Action::FillInEmptyRange, title, |_| Some("0".into())))
}
