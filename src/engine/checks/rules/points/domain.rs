//! Checks that values fit their fields' domains, types, widths and forms in NENA's model.

use crate::data::address::{Anatomy, Fit, fold, words};
use crate::data::nena::Violation;
use crate::data::schema::NAME_PARTS;
use crate::data::schema::Role;
use crate::engine::checks::Action;
use crate::engine::checks::Severity::{Notice, Warning};
use crate::engine::checks::Stage;
use crate::engine::checks::finding::fingerprint;
use crate::engine::checks::{
    Definition, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs_nena, set_each_cell,
};
use crate::engine::index::{Flaw, Model};
use crate::support::wording::Units;
use crate::support::wording::count;

pub const CHECK: Definition = Definition {
    code: "domain",
    title: "Outside domain",
    explanation: "A value does not fit its field in NENA's model: it is not in the domain, or has the wrong type, width or \
        form. NENA spells directions and types out, and letter case counts. Only layers with NENA's field names are \
        checked. If NENA's registry or your state has a value that Fishbone lacks, add it to the domain.",
    reasons: &[
        meaning(
            Reason::OutsideDomain,
            "outside-domain",
            Notice,
            "Outside domain",
            "The value is not in the field's list or range.",
        ),
        meaning(
            Reason::WrongType,
            "wrong-type",
            Warning,
            "Wrong type",
            "The value is not a number, or not a date.",
        ),
        meaning(Reason::TooLong, "too-long", Warning, "Too long", "The value is wider than the field."),
        meaning(
            Reason::Malformed,
            "malformed",
            Warning,
            "Malformed ID",
            "An NGUID or an agency's ID does not have NENA's form.",
        ),
    ],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Points,
    lacks: needs_nena,
    run,
    message,
    spot: at_the_feature,
    fixes: &[spell_out],
};

fn run(group: &Group, outcome: &mut Outcome) {
    let model = group.model;
    // A street's rows mostly repeat one value.
    let mut last_cell = None;
    let mut verdict = (Reason::OutsideDomain, Origin::Value(0));
    model.flaws.each(&model.tables, group.members, Flaw::Misfit, |feature, field| {
        let column = &model.tables[feature.layer].layer.columns[field];
        let cell = Some((feature.layer, field, column.id(feature.row())));
        if cell != last_cell
            && let Some(rule) = model.flaws.rule(feature.layer, field)
        {
            last_cell = cell;
            let value = column.text(feature.row()).trim();
            let of_field = Origin::Misfits(feature.layer, field as u16);
            verdict = match model.flaws.violation(feature.layer, field, column.id(feature.row())) {
                Some(Violation::WrongType) => (Reason::WrongType, of_field),
                Some(Violation::TooLong) => (Reason::TooLong, of_field),
                Some(Violation::Malformed) => (Reason::Malformed, of_field),
                _ if rule.codes().is_empty() => (Reason::OutsideDomain, of_field),
                // One value is one cause in both layers, which must change together to go on matching.
                _ => (Reason::OutsideDomain, Origin::Value(fingerprint((rule.key(), fold(value))))),
            };
        }
        outcome.add(verdict.0, feature, verdict.1, Detail::Field(field as u16));
    });
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let (name, value) = finding.cell(model);
    let expectation =
        || finding.rule(model).and_then(|rule| Some(rule.expectation(rule.violation(value.trim())?)));
    let wanted = code_meant(model, finding).map(|code| format!("“{code}”")).or_else(expectation);
    format!("{name} is “{value}” where NENA has {}.", wanted.as_deref().unwrap_or("another value"))
}

/// Returns the domain's value that a finding's value stands for, such as Avenue for AVE or AVENUE.
fn code_meant<'a>(model: &'a Model, finding: &Finding) -> Option<&'a str> {
    let (rule, value) = (finding.rule(model)?, finding.cell(model).1);
    rule.code_like(value).or_else(|| rule.code_of_word(value))
}

fn spell_out(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let Some(code) = code_meant(model, &findings[0]) else { return Vec::new() };
    let value = findings[0].cell(model).1.trim();
    let cells = count(findings.len(), "cell");
    let (action, title, is_safe) = if fold(code) == fold(value) {
        (Action::TakeCaseOfDomain, format!("Write “{value}” as “{code}” in {cells}"), true)
    } else if code.len() < value.len() {
        (
            Action::AbbreviateTypes(findings[0].feature.layer),
            format!("Write “{value}” as “{code}” in {cells}"),
            false,
        )
    } else {
        let is_safe = words::safely_spelt_out(&fold(value)).is_some()
            && findings.iter().all(|finding| has_one_meaning(model, finding));
        (Action::SpellOutValue, format!("Spell “{value}” out as “{code}” in {cells}"), is_safe)
    };
    // The origin is only a hash of the value.
    let is_same_value = |finding: &Finding| {
        let own = finding.cell(model).1;
        own == value || fold(own) == fold(value)
    };
    let draft =
        set_each_cell(model, findings, action, title, |finding| is_same_value(finding).then(|| code.into()));
    Vec::from_iter(draft.map(|draft| draft.safe_if(is_safe)))
}

/// Returns whether an abbreviation can stand for only one word. Before a name, ST may be Saint and DR may be Doctor.
/// Next to the name AVENUE, an N may itself be the name.
fn has_one_meaning(model: &Model, finding: &Finding) -> bool {
    let table = &model.tables[finding.feature.layer];
    let row = finding.feature.row();
    match finding.field().and_then(|field| table.roles.role_of(field)) {
        Some(Role::PostType) => true,
        Some(role @ (Role::PreDirection | Role::PostDirection)) => {
            let whole = fold(&table.spell(&NAME_PARTS, row));
            let words: Vec<&str> = whole.split(' ').collect();
            let anatomy = Anatomy::of(&words);
            let fit = if role == Role::PreDirection {
                anatomy.pre_direction_fit
            } else {
                anatomy.post_direction_fit
            };
            fit == Fit::Sure
        }
        _ => false,
    }
}
