//! Infers each field's behavior: what an edit such as a split or a reversal must do to it. As with roles, the name
//! suggests a behavior and the values decide.
//!
//! Each submodule looks for one kind of field and claims it, which means giving it a behavior. It considers only the
//! fields that are still unclaimed, so the order of the calls in `infer` matters.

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
    /// One message for each of the user's choices that could not be followed.
    pub refusals: Vec<String>,
}

/// Infers a behavior for each field of a layer whose roles are known. The user's choices in `chosen`, keyed by field
/// name, take precedence.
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
