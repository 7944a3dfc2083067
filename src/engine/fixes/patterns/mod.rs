//! A pattern's fixes: one layer or the other rewritten throughout, or a setting that forgives the difference.

mod conventions;
mod names;
mod places;

use super::{Draft, Safety};
use crate::data::schema::LayerKind;
use crate::engine::checks::Finding;
use crate::engine::checks::patterns::Pattern;
use crate::engine::edit::Edit;
use crate::engine::findings::Analysis;
use crate::engine::index::{Allowance, Model};

/// The two layers that a difference lies between.
const LAYERS: [LayerKind; 2] = [LayerKind::Points, LayerKind::Roads];

fn other_layer(layer: LayerKind) -> LayerKind {
    if layer == LayerKind::Points { LayerKind::Roads } else { LayerKind::Points }
}

/// The fix that puts a setting in force.
fn setting(model: &Model, allowance: Allowance) -> Draft {
    Draft {
        title: allowance.title(),
        remark: "A setting of the project that changes no file. A state's validator will still report these."
            .into(),
        safety: Safety::Review,
        evidence: f64::NEG_INFINITY,
        edits: vec![Edit::allowing(model, model.settings.allowances.with(allowance))],
    }
}

/// The drafts, of which those with more evidence are to come first.
pub(super) fn drafts(analysis: &Analysis, pattern: Pattern, findings: &[Finding]) -> Vec<Draft> {
    let model = &analysis.model;
    match pattern {
        Pattern::Word { .. } => names::of_word(analysis, pattern, findings),
        Pattern::Abbreviating(layer) => names::of_abbreviations(analysis, layer, findings),
        Pattern::LackingPart(layer) => names::of_form(analysis, &[layer], findings),
        Pattern::WordsMoved => names::of_form(analysis, &LAYERS, findings),
        Pattern::Place { role, .. } => places::drafts(analysis, role, findings),
        Pattern::Descending | Pattern::DescendingOneWay => conventions::of_descending(analysis, findings),
        Pattern::SidesSwapped => conventions::of_swapped_sides(analysis, findings),
        Pattern::Placeholders(lacks) if lacks.number => vec![setting(model, Allowance::LeaveOutPlaceholders)],
        Pattern::Placeholders(_) | Pattern::Uncovered => Vec::new(),
    }
}
