//! Fixes: the drafts that the checks propose from the current values, tried on the affected streets, and ranked.

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::engine::checks::Check;
use crate::engine::checks::{self, Draft, Finding, Origin};
pub use crate::engine::checks::{FixKind, Safety, Support};
use crate::engine::edit::Edit;
use crate::engine::findings::causes::{self, Cause};
use crate::engine::findings::{Analysis, Effect, Trial};
use crate::engine::fishbone::Bone;
use crate::engine::fishbone::Status;
use crate::engine::index::Allowance;
use crate::engine::side_effects::SideEffects;
use crate::support::error::Result;
use crate::support::progress::Progress;

#[derive(Clone, Debug)]
pub struct Fix {
    pub kind: FixKind,
    pub title: String,
    /// The evidence for or against it, where there is some.
    pub remark: String,
    pub support: Support,
    pub safety: Safety,
    pub edits: Vec<Edit>,
    pub effect: Effect,
    /// The fishbones that it would add or move.
    pub preview: Vec<Bone>,
    /// Whether a person must decide on it alone, and not among many.
    pub is_doubtful: bool,
    /// The remark ends with these, in words.
    pub side_effects: SideEffects,
}

impl Fix {
    /// Returns whether the evidence speaks against the fix.
    fn is_opposed(&self) -> bool {
        self.support == Support::Against
    }

    /// Whether it only marks findings as true to the ground.
    pub fn is_exception(&self) -> bool {
        matches!(self.edits.first(), Some(Edit::Exception { .. }))
    }

    /// Whether it adds, deletes or reshapes a feature.
    pub fn changes_features(&self) -> bool {
        self.edits
            .iter()
            .any(|edit| matches!(edit, Edit::Shape { .. } | Edit::Insert { .. } | Edit::Delete { .. }))
    }
    /// Whether it can be made. If not, it has no edits, and its remark says why.
    pub fn is_available(&self) -> bool {
        !self.edits.is_empty()
    }
    /// The setting that it puts in force, if it is one.
    pub fn allowance(&self) -> Option<&Allowance> {
        match &self.edits[..] {
            [Edit::Allow { old, new }] => new.0.difference(&old.0).next(),
            _ => None,
        }
    }
}

/// A draft with what its trial showed.
struct Tried {
    fix: Fix,
    weight: f64,
}

impl Tried {
    fn new(analysis: &Analysis, draft: Draft, trial: &Trial) -> Self {
        let effect = trial.effect;
        let Draft { kind, title, remark, support, safety, weight, edits, is_doubtful, side_effects, .. } =
            draft;
        let is_doubtful = is_doubtful || effect.introduces > effect.resolves || side_effects.needs_a_look();
        let safety = if side_effects.needs_a_look() { Safety::Review } else { safety };
        let remark = crate::data::address::tidy([remark, side_effects.in_words(&analysis.model)]);
        Self {
            fix: Fix {
                kind,
                title,
                remark,
                support,
                safety,
                edits,
                effect,
                preview: preview(analysis, trial),
                is_doubtful,
                side_effects,
            },
            weight,
        }
    }
}

/// Mends two faults on one street: a draft that only uncovers a second fault, and the best draft for that.
fn in_two_steps(analysis: &mut Analysis, first: Draft, findings: &[Finding]) -> Option<Tried> {
    if first.edits.iter().any(|edit| !matches!(edit, Edit::Cell { .. } | Edit::Reverse { .. })) {
        return None;
    }
    analysis.apply(&first.edits);
    let uncovered = analysis.findings_on(findings[0].feature).into_iter().find(|finding| {
        finding.check() == Check::NotReflected && !finding.excepted && finding.origin != findings[0].origin
    });
    let left = uncovered.map(|finding| analysis.findings_from(finding.origin)).unwrap_or_default();
    let seconds = if left.is_empty() { Vec::new() } else { checks::drafts(&analysis.evidence(), &left) };
    analysis.apply(&Vec::from_iter(first.edits.iter().rev().map(Edit::inverse)));
    let mut tried = Vec::new();
    for second in seconds
        .into_iter()
        .filter(|second| matches!(second.edits.first(), Some(Edit::Cell { .. } | Edit::Reverse { .. })))
    {
        let title =
            format!("{}, then {}{}", first.title, second.title[..1].to_lowercase(), &second.title[1..]);
        let edits = [first.edits.as_slice(), &second.edits].concat();
        let is_doubtful = first.is_doubtful || second.is_doubtful;
        let kind = first.kind.followed_by(second.kind);
        // The pair is only as well supported as its weaker step.
        let support = first.support.max(second.support);
        let mut both =
            Draft { kind, title, support, edits, weight: second.weight, is_doubtful, ..first.clone() }
                .remarking(second.remark)
                .safe_if(false);
        both.side_effects.join(second.side_effects);
        let trial = analysis.trial(&both.edits);
        if is_worth_making(analysis, &trial, findings) {
            tried.push(Tried::new(analysis, both, &trial));
        }
    }
    rank(&mut tried, false);
    // It goes before the first step alone.
    tried.into_iter().next().map(|best| Tried { weight: first.weight + 0.01, ..best })
}

/// The fixes for the open findings of one cause: the best guess first, and any that cannot be made last.
/// The analysis is left as it was.
pub fn for_cause(analysis: &mut Analysis, findings: &[Finding], progress: &Progress) -> Vec<Fix> {
    const MOST_OFFERED: usize = 4;
    const MOST_IN_TWO_STEPS: usize = 500;
    let drafts = checks::drafts(&analysis.evidence(), findings);
    let (refused, drafts): (Vec<Draft>, Vec<Draft>) =
        drafts.into_iter().partition(|draft| draft.refusal.is_some());
    let is_pattern = findings.first().is_some_and(|finding| finding.origin.is_pattern());
    let mut tried: Vec<Tried> = Vec::new();
    let mut halfway = Vec::new();
    for draft in drafts {
        if progress.advance(0).is_err() || tried.iter().any(|known| known.fix.edits == draft.edits) {
            continue;
        }
        let trial = analysis.trial(&draft.edits);
        let is_pattern_in_reach = is_pattern && trial.effect.fewer_errors >= 0;
        if trial.effect.fewer_errors == 0 && !draft.is_opposed() && findings[0].check() == Check::NotReflected
        {
            halfway.push(draft.clone());
        }
        // A pattern's fix may show no gain until another pattern is settled too.
        if is_pattern_in_reach || (!is_pattern && is_worth_making(analysis, &trial, findings)) {
            tried.push(Tried::new(analysis, draft, &trial));
        }
    }
    let has_a_gain = tried.iter().any(|tried| !tried.fix.is_opposed() && tried.fix.effect.resolves > 0);
    halfway.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    for draft in halfway.into_iter().take(2).filter(|_| !has_a_gain && findings.len() <= MOST_IN_TWO_STEPS) {
        tried.extend(in_two_steps(analysis, draft, findings));
    }
    rank(&mut tried, is_pattern);
    let mut fixes: Vec<Fix> = tried.into_iter().map(|tried| tried.fix).take(MOST_OFFERED).collect();
    // Only a best guess with no side effect may be applied unseen.
    for (rank, fix) in fixes.iter_mut().enumerate() {
        if rank > 0 || fix.effect.introduces > 0 {
            fix.safety = Safety::Review;
        }
    }
    let best_refused =
        refused.into_iter().filter(|draft| !draft.is_opposed()).max_by(|a, b| a.weight.total_cmp(&b.weight));
    fixes.extend(best_refused.map(|draft| Fix {
        kind: draft.kind,
        title: draft.title,
        remark: draft.refusal.unwrap_or_default(),
        support: draft.support,
        safety: Safety::Review,
        edits: Vec::new(),
        effect: Effect::default(),
        preview: Vec::new(),
        is_doubtful: false,
        side_effects: SideEffects::default(),
    }));
    fixes
}

/// The best guess for a cause, if there is one that can be made.
pub fn first(analysis: &mut Analysis, findings: &[Finding], progress: &Progress) -> Option<Fix> {
    for_cause(analysis, findings, progress).into_iter().find(Fix::is_available)
}

/// Whether a fix mends more than a token share of its cause's gravest findings, and does more good than harm.
fn is_worth_making(analysis: &Analysis, trial: &Trial, findings: &[Finding]) -> bool {
    const LEAST_SHARE: f64 = 0.2;
    /// Of more findings than this, an even sample tells the share.
    const MOST_COUNTED: usize = 5000;
    let gravest = findings.iter().map(|finding| finding.reason.severity()).min();
    let sample = findings.iter().step_by(findings.len() / MOST_COUNTED + 1);
    let grave = || sample.clone().filter(|finding| Some(finding.reason.severity()) == gravest);
    let mended = trial.mends(grave().copied());
    let Effect { fewer_errors, resolves, introduces, .. } = trial.effect;
    // A fix may uncover crossings, but may not trade errors for as many others.
    mended as f64 >= LEAST_SHARE * grave().count() as f64
        && (fewer_errors > 0 || (fewer_errors == 0 && resolves > introduces))
        && !lengthens_good_fishbones(analysis, trial)
}

/// Whether the fishbones that were right would grow by half, and by more than a house's frontage for each gain.
fn lengthens_good_fishbones(analysis: &Analysis, trial: &Trial) -> bool {
    const FRONTAGE_M: f32 = 50.0;
    /// One or two houses that stand far back say little.
    const FEWEST_MOVED: usize = 3;
    let (mut before_m, mut after_m, mut moved) = (0.0, 0.0, 0);
    for bone in trial.bones().filter(|bone| bone.status != Status::Multiple) {
        if let [old @ Bone { status: Status::Matched, .. }] = analysis.bones_of(bone.point())
            && old.foot != bone.foot
        {
            moved += 1;
            before_m += old.length_m;
            after_m += bone.length_m;
        }
    }
    moved >= FEWEST_MOVED
        && after_m > 1.5 * before_m
        && after_m - before_m > FRONTAGE_M * trial.effect.resolves as f32
}

/// Puts the best guess first, and drops what is no guess at all.
fn rank(tried: &mut Vec<Tried>, is_pattern: bool) {
    tried.sort_by_key(|Tried { fix, weight }| {
        // A pattern's fixes all mend the same findings.
        let effect = if is_pattern { Effect::default() } else { fix.effect };
        let more_findings = effect.introduces as i64 - effect.resolves as i64;
        (
            fix.is_opposed() && !is_pattern,
            Reverse(effect.fewer_errors),
            Reverse((weight * 1000.0) as i64),
            more_findings,
            if is_pattern { 0 } else { fix.edits.len() },
        )
    });
    let Some(best) = tried.iter().position(|tried| !tried.fix.is_opposed()) else { return tried.clear() };
    tried[..=best].rotate_right(1);
    // Beside a clean fix, one that makes more findings than it mends is only a distraction.
    if tried[0].fix.effect.introduces == 0 && !is_pattern {
        tried.retain(|other| other.fix.effect.introduces <= other.fix.effect.resolves);
    }
}

/// The fishbones that a trial would add or move.
pub fn preview(analysis: &Analysis, trial: &Trial) -> Vec<Bone> {
    const MOST_PREVIEWED: usize = 2000;
    let is_new = |bone: &&Bone| {
        !analysis
            .bones_of(bone.point())
            .iter()
            .any(|old| crate::data::geometry::distance_m(old.foot, bone.foot) < 0.01)
    };
    trial.bones().filter(is_new).take(MOST_PREVIEWED).copied().collect()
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
        if let Some(fix) = first(&mut scratch, &findings, progress).filter(|fix| fix.safety == Safety::Safe) {
            scratch.apply(&fix.edits);
            safe.push(fix);
        }
        progress.advance(1)?;
    }
    Ok(safe)
}
