//! Fixes for a place, such as a municipality, that the points and the centerlines write differently throughout.

use super::{LAYERS, other_layer, setting};
use crate::data::address::{Side, fold};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Draft;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::Support;
use crate::engine::edit::Edits;
use crate::engine::index::{Allowance, Model};
use crate::support::wording::{count, quoted};

/// The weight of filling in blanks, which overwrites nothing.
const FILLS_BLANKS_WEIGHT: f64 = 3.0;
/// The weight for the value that both layers have, against one that only one layer has.
const IN_BOTH_LAYERS_WEIGHT: f64 = 2.0;
/// The weight for the value that is written as NENA asks.
const STANDARD_FORM_WEIGHT: f64 = 1.0;
/// A value with up to this many characters may be a code for a longer name.
const LONGEST_CODE: usize = 4;

/// A value of a place field, and whether both layers use it.
#[derive(Clone, Copy)]
struct PlaceValue<'a> {
    text: &'a str,
    is_in_both: bool,
}

/// Returns every cell of a layer that holds `value` in a field of this role, as a feature and a field index.
fn cells_with(model: &Model, layer: LayerId, role: Role, value: &str) -> Vec<(Feature, usize)> {
    let table = &model.tables[layer];
    let mut fields: Vec<usize> = Side::BOTH
        .iter()
        .filter_map(|&side| table.roles.field(role.on(side)))
        .chain(table.roles.by_parity(role).into_iter().flatten())
        .collect();
    fields.dedup();
    let mut cells = Vec::new();
    for field in fields {
        let column = &table.layer.columns[field];
        let holds: Vec<bool> = column.dictionary().values().map(|own| fold(own) == fold(value)).collect();
        let rows = (0..table.layer.rows).filter(|&row| holds[column.id(row) as usize]);
        cells.extend(rows.map(|row| (Feature::new(layer, row), field)));
    }
    cells
}

/// Returns the cells of a layer that the findings are about.
fn cells_of_findings(
    model: &Model,
    layer: LayerId,
    role: Role,
    findings: &[Finding],
) -> Vec<(Feature, usize)> {
    let roles = &model.tables[layer].roles;
    let cell = |finding: &Finding| match layer {
        LayerId::Points => Some((finding.feature, roles.field(role)?)),
        _ => finding.side().and_then(|side| {
            Some((Feature::road(side.road()), model.roads().field_in(role.on(side.side()), side.road())?))
        }),
    };
    let mut cells: Vec<_> = findings.iter().filter_map(cell).collect();
    cells.sort_unstable();
    cells.dedup();
    cells
}

/// Proposes changing either layer's value to the other's, or treating the two values as the same.
pub fn drafts(evidence: &Evidence, role: Role, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let Some(side) = findings[0].side() else { return Vec::new() };
    let value_of = |layer: LayerId| match layer {
        LayerId::Points => model.points().place_text(role.into(), findings[0].feature.row()).trim(),
        _ => model.roads().text(role.on(side.side()), side.road()).trim(),
    };
    // A value that both layers have is a real place, and only its cells beside the findings are wrong.
    let is_in_both =
        |layer: LayerId| !cells_with(model, other_layer(layer), role, value_of(layer)).is_empty();
    let mut drafts = Vec::new();
    for layer in LAYERS {
        let (old, new) = (value_of(layer), value_of(other_layer(layer)));
        if new.is_empty() {
            continue;
        }
        let cells = if old.is_empty() || is_in_both(layer) {
            cells_of_findings(model, layer, role, findings)
        } else {
            cells_with(model, layer, role, old)
        };
        let rows: std::collections::BTreeSet<Feature> = cells.iter().map(|&(feature, _)| feature).collect();
        let title = format!(
            "Change the {} from {} to {} on {}",
            role.code(),
            quoted(old),
            quoted(new),
            count(rows.len(), layer.noun())
        );
        let build = |edits: &mut Edits| {
            cells.iter().try_for_each(|&(feature, field)| edits.set_in_case(feature, field, new))
        };
        let (weight, support, remark) = weigh(
            role,
            PlaceValue { text: old, is_in_both: is_in_both(layer) },
            PlaceValue { text: new, is_in_both: is_in_both(other_layer(layer)) },
        );
        drafts.extend(
            Draft::new(model, Action::ChangePlace(layer), title, weight, build)
                .map(|draft| draft.with_support(support).remarking(remark)),
        );
    }
    // Two real places must stay two, or a call could go to the wrong one.
    if !LAYERS.into_iter().all(is_in_both) {
        drafts.push(setting(
            model,
            Allowance::SamePlace {
                role: role.code().into(),
                values: LAYERS.map(|layer| fold(value_of(layer))),
            },
        ));
    }
    drafts
}

/// Returns the weight, the support and the remark for changing the old value to the new.
fn weigh(role: Role, old: PlaceValue, new: PlaceValue) -> (f64, Support, &'static str) {
    let is_code_of = |code: &str, name: &str| code.len() <= LONGEST_CODE && name.len() > code.len();
    // NENA wants a state's two letters, and the whole name of any other place.
    let is_standard = |own: &str, other: &str| {
        if role == Role::State {
            own.len() == 2 && other.len() != 2
        } else {
            is_code_of(other, own) || fold(own).starts_with(&format!("{} ", fold(other)))
        }
    };
    if old.text.is_empty() {
        (FILLS_BLANKS_WEIGHT, Support::For, "It fills in blanks, and overwrites nothing.")
    } else if new.is_in_both && !old.is_in_both {
        (
            IN_BOTH_LAYERS_WEIGHT,
            Support::For,
            "The new value is used in both layers. The old one is used only in this layer.",
        )
    } else if old.is_in_both && !new.is_in_both {
        (
            -IN_BOTH_LAYERS_WEIGHT,
            Support::Against,
            "Against it: the old value is used in both layers, and the new one only in the other layer.",
        )
    } else if is_standard(new.text, old.text) {
        (STANDARD_FORM_WEIGHT, Support::For, "The new value is written as NENA asks.")
    } else if is_standard(old.text, new.text) {
        (-STANDARD_FORM_WEIGHT, Support::Against, "Against it: the old value is written as NENA asks.")
    } else {
        (0.0, Support::Unknown, "The data does not show which is right. Check the name of the place.")
    }
}
