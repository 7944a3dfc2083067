//! Checks that directions, street types and other coded values are in NENA's domains.

use crate::data::address::fold;
use crate::data::address::words;
use crate::data::address::{Anatomy, Fit, respelt};
use crate::data::schema::NAME_PARTS;
use crate::data::schema::Role;
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Notice;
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
    explanation: "A direction, street type, separator, parity, one-way code or state is not one of NENA's values. NENA \
        spells directions and types out. Only layers with NENA's field names are checked. Fishbone's list of street types \
        is shorter than NENA's registry, so mark a rare type that the registry has as an exception.",
    reasons: &[meaning(
        Reason::OutsideDomain,
        "outside-domain",
        Notice,
        "Outside domain",
        "The value is not in the field's list.",
    )],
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
    let mut origin = Origin::Value(0);
    model.flaws.each(&model.tables, group.members, Flaw::OutsideDomain, |feature, field| {
        let table = &model.tables[feature.layer];
        let column = &table.layer.columns[field];
        let cell = Some((feature.layer, field, column.id(feature.row())));
        if cell != last_cell {
            last_cell = cell;
            // One value is one cause in both layers, which must change together to go on matching.
            origin =
                Origin::Value(fingerprint((table.roles.role_of(field), fold(column.text(feature.row())))));
        }
        outcome.add(Reason::OutsideDomain, feature, origin, Detail::Field(field as u16));
    });
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let (name, value) = finding.cell(model);
    let domain = finding.field().and_then(|field| model.flaws.domain(finding.feature.layer, field));
    let wanted = domain.map(|domain| {
        domain.spelt_out(value).map_or(domain.expectation().into(), |word| format!("“{word}”"))
    });
    format!("{name} is “{value}” where NENA has {}.", wanted.unwrap_or_default())
}

/// Returns the whole word that a finding's value abbreviates, such as AVENUE for AVE.
fn whole_word(model: &Model, finding: &Finding) -> Option<String> {
    model.flaws.domain(finding.feature.layer, finding.field()?)?.spelt_out(finding.cell(model).1)
}

fn spell_out(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let first = &findings[0];
    let Some(word) = whole_word(model, first) else { return Vec::new() };
    let value = first.cell(model).1.trim();
    let title = format!("Spell “{value}” out as “{word}” in {}", count(findings.len(), "cell"));
    // The origin is only a hash of the value.
    let is_same_value = |finding: &Finding| {
        let own = finding.cell(model).1;
        own == value || fold(own) == fold(value)
    };
    let draft = set_each_cell(model, findings, Action::SpellOutValue, title, |finding| {
        let name = model.tables[finding.feature.layer].text(Role::Name, finding.feature.row());
        is_same_value(finding).then(|| respelt(finding.cell(model).1.trim(), &word, name))
    });
    let is_safe = words::safely_spelt_out(&fold(value)).is_some()
        && findings.iter().all(|finding| has_one_meaning(model, finding));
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
