use super::Severity::Notice;
use super::finding::fingerprint;
use super::{Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, meaning, needs_nena};
use crate::data::address::fold;
use crate::engine::index::{Flaw, Model};
use crate::support::wording::Units;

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
    scope: Scope::Street,
    lacks: needs_nena,
    run,
    message,
};

fn run(group: &Group, outcome: &mut Outcome) {
    let mut last = None;
    group.model.flaws.each(&group.model.tables, group.members, Flaw::OutsideDomain, |feature, field| {
        let table = &group.model.tables[feature.layer];
        let column = &table.layer.columns[field];
        let cell = (feature.layer, field, column.id(feature.row()));
        // One value is one cause in both layers, which must change together to go on matching.
        let origin_now =
            || Origin::Value(fingerprint((table.roles.role_of(field), fold(column.text(feature.row())))));
        let (_, origin) =
            *last.insert(last.filter(|&(seen, _)| seen == cell).unwrap_or_else(|| (cell, origin_now())));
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
