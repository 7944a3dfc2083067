//! Fixes: the drafts that the checks propose from the current values, tried on the affected streets, and ranked.

use std::cmp::Reverse;

use rayon::prelude::*;

pub use crate::engine::checks::Safety;
use crate::engine::checks::{self, Draft, Finding, Origin};
use crate::engine::edit::Edit;
use crate::engine::findings::causes::{self, Cause};
use crate::engine::findings::{Analysis, Effect, Trial};
use crate::engine::fishbone::Bone;
use crate::engine::index::Allowance;
use crate::support::error::Result;
use crate::support::progress::Progress;

#[derive(Clone, Debug)]
pub struct Fix {
    pub title: String,
    /// The evidence for or against it, where there is some.
    pub remark: String,
    pub safety: Safety,
    pub edits: Vec<Edit>,
    pub effect: Effect,
    /// The fishbones that it would add or move.
    pub preview: Vec<Bone>,
}

impl Fix {
    /// The setting that it puts in force, if it is one.
    pub fn allowance(&self) -> Option<&Allowance> {
        match &self.edits[..] {
            [Edit::Allow { old, new }] => new.0.difference(&old.0).next(),
            _ => None,
        }
    }
}

/// The fixes for the open findings of one cause, the best guess first. The analysis is left as it was.
pub fn for_cause(analysis: &mut Analysis, findings: &[Finding], progress: &Progress) -> Vec<Fix> {
    const MOST_OFFERED: usize = 4;
    let drafts = checks::drafts(&analysis.evidence(), findings);
    if findings.first().is_some_and(|finding| finding.origin.is_pattern()) {
        return for_pattern(analysis, drafts, progress);
    }
    let mut tried: Vec<(f64, Fix)> = Vec::new();
    for Draft { title, remark, safety, weight, edits } in drafts {
        if progress.advance(0).is_err() || tried.iter().any(|(_, fix)| fix.edits == edits) {
            continue;
        }
        let trial = analysis.trial(&edits);
        let effect = trial.effect;
        let helps = findings.iter().any(|finding| trial.resolved.contains(&finding.identity()));
        // A fix may uncover crossings, but may not trade errors for as many others.
        if helps
            && (effect.fewer_errors > 0 || (effect.fewer_errors == 0 && effect.resolves > effect.introduces))
        {
            let preview = preview(analysis, &trial);
            tried.push((weight, Fix { title, remark, safety, edits, effect, preview }));
        }
    }
    tried.sort_by_key(|(weight, Fix { effect, edits, .. })| {
        (
            Reverse(effect.fewer_errors),
            Reverse((weight * 1000.0) as i64),
            effect.introduces as i64 - effect.resolves as i64,
            edits.len(),
        )
    });
    // Beside a clean fix, one that makes more findings than it mends is only a distraction.
    let has_clean = tried.first().is_some_and(|(_, best)| best.effect.introduces == 0);
    let is_worth_a_look = |fix: &Fix| !has_clean || fix.effect.introduces <= fix.effect.resolves;
    let mut fixes: Vec<Fix> =
        tried.into_iter().map(|(_, fix)| fix).filter(is_worth_a_look).take(MOST_OFFERED).collect();
    // Only a best guess with no side effect may be applied unseen.
    for (rank, fix) in fixes.iter_mut().enumerate() {
        if rank > 0 || fix.effect.introduces > 0 {
            fix.safety = Safety::Review;
        }
    }
    fixes
}

/// The fishbones that a trial would add or move.
fn preview(analysis: &Analysis, trial: &Trial) -> Vec<Bone> {
    const MOST_PREVIEWED: usize = 2000;
    let is_new = |bone: &&Bone| {
        !analysis
            .bones_of(bone.point())
            .iter()
            .any(|old| crate::data::geometry::distance_m(old.foot, bone.foot) < 0.01)
    };
    trial.bones().filter(is_new).take(MOST_PREVIEWED).copied().collect()
}

/// A pattern's fixes, in the order of their evidence: all mend the same findings. One may show no gain until
/// another pattern is settled too.
fn for_pattern(analysis: &mut Analysis, drafts: Vec<Draft>, progress: &Progress) -> Vec<Fix> {
    let (refused, mut drafts): (Vec<Draft>, Vec<Draft>) = drafts.into_iter().partition(Draft::is_refused);
    drafts.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let mut fixes: Vec<Fix> = Vec::new();
    for Draft { title, remark, safety, edits, .. } in drafts {
        if progress.advance(0).is_err() || fixes.iter().any(|fix| fix.edits == edits) {
            continue;
        }
        let trial = analysis.trial(&edits);
        if trial.effect.fewer_errors >= 0 {
            let is_unseen_safe = fixes.is_empty() && trial.effect.introduces == 0;
            let safety = if is_unseen_safe { safety } else { Safety::Review };
            fixes.push(Fix {
                title,
                remark,
                safety,
                edits,
                effect: trial.effect,
                preview: preview(analysis, &trial),
            });
        }
    }
    if let Some(first) = fixes.first_mut() {
        for Draft { title, remark, .. } in refused {
            first.remark += &format!(" “{title}” is not offered. {remark}");
        }
    }
    fixes
}

/// The fixes of every cause, in the order of `causes::all`.
pub fn for_all(analysis: &Analysis, causes: &[Cause]) -> Vec<Vec<Fix>> {
    // Each task copies what it edits of its snapshot, so there should be few tasks.
    causes
        .par_iter()
        .with_min_len(causes.len() / 16 + 1)
        .map_init(
            || analysis.clone(),
            |scratch, cause| for_cause(scratch, &cause.open_findings(), &Progress::default()),
        )
        .collect()
}

/// Every safe fix, each built on the values that those before it leave.
pub fn all_safe(analysis: &Analysis, progress: &Progress) -> Result<Vec<Fix>> {
    let has_safe_draft = |cause: &&Cause| {
        let drafts = checks::drafts(&analysis.evidence(), &cause.open_findings());
        drafts.iter().any(|draft| draft.safety == Safety::Safe)
    };
    let mut origins: Vec<Origin> =
        causes::all(analysis).par_iter().filter(has_safe_draft).map(|cause| cause.lead.origin).collect();
    // Whole fields first, then patterns: they settle many a street's mismatch on the way.
    origins.sort_by_key(|origin| (!origin.is_layer_wide(), !origin.is_pattern()));
    progress.begin("Trying fixes", origins.len());
    let (mut scratch, mut safe) = (analysis.clone(), Vec::new());
    for origin in origins {
        let findings = scratch.findings_from(origin);
        if let Some(fix) = for_cause(&mut scratch, &findings, progress)
            .into_iter()
            .next()
            .filter(|fix| fix.safety == Safety::Safe)
        {
            scratch.apply(&fix.edits);
            safe.push(fix);
        }
        progress.advance(1)?;
    }
    Ok(safe)
}
