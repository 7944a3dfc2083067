//! Fixes for a pattern: rewriting one layer throughout, or a project setting that accepts the difference.

mod conventions;
mod joints;
mod names;
mod places;
mod telephone;

use std::collections::BTreeSet;

use crate::data::schema::LayerId;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::patterns::Pattern;
use crate::engine::checks::{Action, Draft, FixKind, Safety, Support, set_each_cell};
use crate::engine::edit::Edit;
use crate::engine::index::{Allowance, Allowances, Model};
use crate::support::wording::count;

/// The two layers that a pattern is a difference between.
const LAYERS: [LayerId; 2] = [LayerId::Points, LayerId::Roads];

fn other_layer(layer: LayerId) -> LayerId {
    if layer == LayerId::Points { LayerId::Roads } else { LayerId::Points }
}

/// Returns the draft that turns on a project setting. Its weight ranks it last.
fn setting(model: &Model, allowance: Allowance) -> Draft {
    allowing(model, allowance.title(), model.settings.allowances.with(allowance))
}

/// Returns the draft that turns on several settings, if there are any.
fn settings(model: &Model, title: String, mut more: BTreeSet<Allowance>) -> Option<Draft> {
    if more.len() <= 1 {
        return more.pop_first().map(|only| setting(model, only));
    }
    Some(allowing(model, title, Allowances(&model.settings.allowances.0 | &more)))
}

fn allowing(model: &Model, title: String, allowances: Allowances) -> Draft {
    Draft {
        kind: FixKind::OneStep(Action::ChangeSetting),
        title,
        remark: "A setting of the project that changes no file. A state's validator will still report these."
            .into(),
        support: Support::Unknown,
        safety: Safety::Review,
        weight: f64::NEG_INFINITY,
        refusal: None,
        doubt: String::new(),
        is_corroborated: true,
        side_effects: Default::default(),
        edits: vec![Edit::allowing(model, allowances)],
    }
}

/// Returns the draft that writes each finding's value in its domain's letter case.
fn in_case_of_domains(model: &Model, findings: &[Finding]) -> Option<Draft> {
    let title = format!("Write {} in the letter case of NENA's domains", count(findings.len(), "cell"));
    let draft = set_each_cell(model, findings, Action::TakeCaseOfDomain, title, |finding| {
        finding.rule(model)?.code_like(finding.cell(model).1).map(String::from)
    });
    draft.map(|draft| draft.safe_if(true))
}

/// Proposes the fixes for a pattern. Those with more evidence have more weight.
pub fn drafts(evidence: &Evidence, pattern: Pattern, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    match pattern {
        Pattern::Word { .. } => names::of_word(evidence, pattern, findings),
        Pattern::Abbreviating(layer) => names::of_abbreviations(evidence, layer, findings),
        Pattern::LackingPart(layer) => names::of_form(evidence, &[layer], findings),
        Pattern::WordsMoved => names::of_form(evidence, &LAYERS, findings),
        Pattern::Place { role, .. } => places::drafts(evidence, role, findings),
        Pattern::Descending | Pattern::DescendingOneWay => conventions::of_descending(evidence, findings),
        Pattern::Community { telephone, gis, is_a_spelling } => {
            telephone::of_community(evidence, findings, [telephone, gis], is_a_spelling)
        }
        Pattern::OtherNames(relation) => telephone::of_other_names(evidence, findings, relation),
        Pattern::WideRecords => telephone::of_wide_records(evidence, findings),
        Pattern::Capitals(_) => Vec::from_iter(in_case_of_domains(model, findings)),
        Pattern::SharedEnds => joints::drafts(evidence, findings),
        Pattern::SidesSwapped => conventions::of_swapped_sides(evidence, findings),
        Pattern::Placeholders(lacks) if lacks.number => vec![setting(model, Allowance::LeaveOutPlaceholders)],
        Pattern::Placeholders(_) | Pattern::Uncovered => Vec::new(),
    }
}
