//! Working out what edits must do to each field. As with roles, a name proposes a behavior and the values decide.
//!
//! Each file below looks for one kind of field among those that no earlier one has claimed.

mod chosen;
mod composed;
mod ends;
mod ids;
mod measures;
mod of_number;
mod one_way;
mod range_sets;
mod sides;
mod study;
mod unclear;

use std::collections::BTreeMap;

use study::Study;

use crate::data::schema::{BehaviorChoice, Behaviors, LayerKind, Table};

/// The behaviors of a layer's fields.
pub struct Inferred {
    pub behaviors: Behaviors,
    /// Why a person's choice could not be followed, for each that could not.
    pub refusals: Vec<String>,
}

/// Gives a behavior to each field of a layer that has its roles. `chosen` is keyed by the fields' names, and wins.
pub fn infer(table: &Table, chosen: &BTreeMap<String, BehaviorChoice>) -> Inferred {
    let mut study = Study::new(table);
    let is_of_lines = table.kind() == LayerKind::Roads;
    range_sets::claim_matched(&mut study);
    let refusals = chosen::claim(&mut study, chosen);
    ids::claim_own(&mut study);
    if is_of_lines {
        sides::claim_pairs_with_roles(&mut study);
        range_sets::claim_others(&mut study);
        ends::claim_direction_pairs(&mut study);
        sides::claim_named_pairs(&mut study);
        ends::claim_pairs(&mut study);
        one_way::claim(&mut study);
        sides::claim_codes(&mut study);
    }
    measures::claim(&mut study);
    if is_of_lines {
        sides::claim_cut_pairs(&mut study);
    }
    if table.kind() == LayerKind::Points {
        of_number::claim(&mut study);
    }
    if matches!(table.kind(), LayerKind::Points | LayerKind::Roads) {
        composed::claim(&mut study);
    }
    ids::claim_others(&mut study);
    unclear::claim(&mut study);
    Inferred { behaviors: study.finish(), refusals }
}
