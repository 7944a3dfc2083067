use super::Severity::Warning;
use super::finding::fingerprint;
use super::{Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, meaning, needs};
use crate::data::address::fold;
use crate::data::layer::NULL;
use crate::data::schema::{Feature, LayerKind, Role};
use crate::engine::fishbone::Bone;
use crate::engine::index::{Member, Model};
use crate::support::wording::Units;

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
    let inside = [Role::Building, Role::Floor, Role::Room].map(|role| points.text(role, row).trim());
    for part in [points.unit_text(row)].into_iter().chain(inside) {
        text.push('|');
        text.push_str(part);
    }
    fold(&text)
}

fn run(group: &Group, outcome: &mut Outcome) {
    let model = group.model;
    if model.index.street_key(group.id).name == NULL {
        return;
    }
    let (points, numbers) =
        (group.members.rows(Member::Point), |row| model.index.numbers(Member::Point, row));
    // Sorted as single numbers, for speed: the house number, then the row.
    let mut numbered = Vec::with_capacity(points.len());
    numbered.extend(points.filter_map(|row| Some(u64::from(numbers(row).house()?.0) << 32 | row as u64)));
    numbered.sort_unstable();
    // 0 means that no number was assigned, unless it has a fishbone.
    let has_bone = |row: usize| group.fishbones.bones.binary_search_by_key(&row, Bone::point).is_ok();
    numbered.retain(|&key| key >> 32 > 0 || has_bone(key as usize));
    for same_number in numbered.chunk_by(|a, b| a >> 32 == b >> 32).filter(|rows| rows.len() > 1) {
        let rows = same_number.iter().map(|&key| key as u32 as usize);
        let mut rows: Vec<_> = rows.map(|row| ((numbers(row).prefix, subaddress(model, row)), row)).collect();
        rows.sort_unstable();
        for twins in rows.chunk_by(|a, b| a.0 == b.0) {
            let origin =
                Origin::Twins(group.id.number() as u32, fingerprint((same_number[0] >> 32, &twins[0].0)));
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
        .map(|(own, other)| crate::data::geometry::distance_m(own, other))
    {
        Some(..0.5) => ", at the same spot".into(),
        Some(apart_m) => format!(", {} away", units.distance(apart_m)),
        None => String::new(),
    };
    format!("{} is also the address of row {}{apart}.", model.address(finding.feature), other.row() + 1)
}
