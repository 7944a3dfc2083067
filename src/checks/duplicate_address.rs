use super::Severity::Warning;
use super::finding::fingerprint;
use super::{Definition, Detail, Finding, Origin, Outcome, Reason, Scope, Unit, meaning, needs};
use crate::address::fold;
use crate::layer::NULL;
use crate::model::{Member, Model};
use crate::schema::{Feature, LayerKind, Role};
use crate::wording::Units;

pub const CHECK: Definition = Definition {
    code: "duplicate-address",
    title: "Duplicate address",
    explanation: "Two points have the same number, suffix, street, place and unit, and the same building, floor and room \
        where the layer has those. A call could be placed at either.",
    reasons: &[meaning(
        Reason::SameAddress,
        "same-address",
        Warning,
        "Duplicate address",
        "Another point has the same full address.",
    )],
    scope: Scope::Street,
    lacks: |model| needs(model, &[LayerKind::Points]),
    run,
    message,
};

/// What tells apart points that have one number on one street.
fn subaddress(model: &Model, row: usize) -> String {
    let points = model.points();
    let mut text = model.number_suffix(row);
    for role in [Role::Unit, Role::Building, Role::Floor, Role::Room] {
        text.push('|');
        text.push_str(points.text(role, row).trim());
    }
    fold(&text)
}

fn run(unit: &Unit, outcome: &mut Outcome) {
    let model = unit.model;
    if model.index.street_key(unit.id).name == NULL {
        return;
    }
    let numbered =
        unit.members.rows(Member::Point).map(|row| (model.index.numbers(Member::Point, row), row as u32));
    let mut numbered: Vec<_> =
        numbered.filter_map(|(numbers, row)| Some(((numbers.house()?, numbers.prefix), row))).collect();
    numbered.sort_unstable();
    for same_number in numbered.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows.len() > 1) {
        let mut rows: Vec<(String, usize)> =
            same_number.iter().map(|&(_, row)| (subaddress(model, row as usize), row as usize)).collect();
        rows.sort_unstable();
        for twins in rows.chunk_by(|a, b| a.0 == b.0) {
            let origin = Origin::Twins(unit.id.number() as u32, fingerprint((same_number[0].0, &twins[0].0)));
            for &(_, row) in twins {
                if let Some(&(_, other)) =
                    twins.iter().find(|&&(_, other)| other != row && model.points_in_same_place([row, other]))
                {
                    outcome.add(Reason::SameAddress, Feature::point(row), origin, Detail::Row(other as u32));
                }
            }
        }
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let Some(other) = finding.others().next() else { return String::new() };
    let apart = match model
        .position(finding.feature)
        .zip(model.position(other))
        .map(|(own, other)| crate::geometry::distance_m(own, other))
    {
        Some(..0.5) => ", at the same spot".into(),
        Some(apart_m) => format!(", {} away", units.distance(apart_m)),
        None => String::new(),
    };
    format!("{} is also the address of row {}{apart}.", model.address(finding.feature), other.row() + 1)
}
