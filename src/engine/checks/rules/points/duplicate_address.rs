//! Checks for address points that have the same full address.

use crate::engine::checks::{Stage, remedies};
use std::collections::BTreeMap;

use crate::data::address::fold;
use crate::data::layer::NULL;
use crate::data::schema::{Feature, LayerId, MORE_SUBADDRESS, Role};
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::finding::fingerprint;
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs,
};
use crate::engine::fishbone::Bone;
use crate::engine::index::{Member, Model};
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "duplicate-address",
    title: "Duplicate address",
    explanation: "Two points have the same number, suffix, street, place and unit, and the same building, floor, room \
        and landmark where the layer has those. A call could be placed at either.",
    reasons: &[meaning(
        Reason::SameAddress,
        "same-address",
        Warning,
        "Duplicate address",
        "Another point has the same full address.",
    )],
    scope: Scope::street(Within::SharedNumbers),
    stage: Stage::Points,
    lacks: |model| needs(model, &[LayerId::Points]),
    run,
    message,
    spot: at_the_feature,
    fixes: &[remedies::duplicates::of_points],
};

/// Returns a key made of the number suffix, unit, building and other parts that tell apart points with the same number.
fn subaddress(model: &Model, row: usize) -> String {
    let points = model.points();
    let mut text = model.number_suffix(row);
    let inside = [Role::Building, Role::Floor, Role::Room]
        .into_iter()
        .chain(MORE_SUBADDRESS)
        .map(|role| points.text(role, row).trim());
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
    // 0 means that no number was assigned, unless it has a fishbone.
    let has_bone = |row: usize| group.fishbones.bones.binary_search_by_key(&row, Bone::point).is_ok();
    let mut numbered = Vec::with_capacity(group.members.len());
    for row in group.members.rows(Member::Point) {
        if let Some(number) = model.index.numbers(Member::Point, row).house()
            && (number.0 > 0 || has_bone(row))
        {
            numbered.push((number, row));
        }
    }
    numbered.sort_by_key(|&(number, _)| number);
    for same_number in numbered.chunk_by(|a, b| a.0 == b.0).filter(|rows| rows.len() > 1) {
        let mut by_address = BTreeMap::<_, Vec<usize>>::new();
        for &(number, row) in same_number {
            let prefix = model.index.numbers(Member::Point, row).prefix;
            by_address.entry((number, prefix, subaddress(model, row))).or_default().push(row);
        }
        for (address, rows) in &by_address {
            let origin = Origin::SameAddress(group.id, fingerprint(address));
            for &row in rows {
                let is_twin = |&&other: &&usize| other != row && model.points_in_same_place([row, other]);
                if let Some(&other) = rows.iter().find(is_twin) {
                    outcome.add(Reason::SameAddress, Feature::point(row), origin, Detail::Row(other as u32));
                }
            }
        }
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    /// Points nearer to each other than this are described as being at the same spot.
    const NO_DISTANCE_M: f64 = 0.5;
    let Some(other) = finding.others().next() else { return String::new() };
    let apart = match model
        .position(finding.feature)
        .zip(model.position(other))
        .map(|(own, other)| crate::data::geometry::distance_m(own, other))
    {
        Some(apart_m) if apart_m < NO_DISTANCE_M => ", at the same spot".into(),
        Some(apart_m) => format!(", {} away", units.distance(apart_m)),
        None => String::new(),
    };
    format!(
        "{} is also the address of row {}{apart}.",
        model.address(finding.feature),
        model.row_label(other)
    )
}
