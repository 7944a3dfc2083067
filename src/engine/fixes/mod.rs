//! Turns the drafts that the checks propose into fixes: each is tried on the affected streets, and the results are
//! ranked.

mod doubts;

use std::cmp::Reverse;

use rayon::prelude::*;

use crate::data::address::tidy;
use crate::engine::checks::{self, Draft, Finding, Origin};
use crate::engine::checks::{Check, Severity};
pub use crate::engine::checks::{FixKind, Safety, Support};
use crate::engine::edit::Edit;
use crate::engine::findings::causes::{self, Cause};
use crate::engine::findings::{Aftermath, Analysis, Effect, Trial};
use crate::engine::fishbone::Bone;
use crate::engine::fishbone::Status;
use crate::engine::index::Allowance;
use crate::engine::side_effects::SideEffects;
use crate::support::error::Result;
use crate::support::progress::Progress;
use crate::support::wording::{count, thousands};

/// How likely the data's owner is to accept a fix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Confidence {
    /// The evidence is for the fix, and it causes no finding.
    Sure,
    Likely,
    /// There is a reason to think that the fix is wrong. It is never part of a batch.
    Doubtful,
}

impl Confidence {
    pub fn code(self) -> &'static str {
        match self {
            Self::Sure => "sure",
            Self::Likely => "likely",
            Self::Doubtful => "doubtful",
        }
    }
}

/// A proposed set of edits, with the effect that a trial showed it to have.
#[derive(Clone, Debug)]
pub struct Fix {
    pub kind: FixKind,
    pub title: String,
    /// The evidence for or against the fix, in words. It may be empty.
    pub remark: String,
    pub support: Support,
    pub safety: Safety,
    pub edits: Vec<Edit>,
    pub effect: Effect,
    /// The fishbones that the fix would add or move.
    pub preview: Vec<Bone>,
    pub aftermath: Aftermath,
    pub confidence: Confidence,
    /// Why the fix may be wrong, in sentences. It is empty unless the fix is doubtful.
    pub doubt: String,
    /// What the edits do to other fields. The remark ends with a description of this.
    pub side_effects: SideEffects,
}

impl Fix {
    pub fn is_doubtful(&self) -> bool {
        self.confidence == Confidence::Doubtful
    }

    fn doubt(&mut self, why: &str) {
        (self.confidence, self.safety) = (Confidence::Doubtful, Safety::Review);
        if !self.doubt.contains(why) {
            self.doubt = tidy([&self.doubt, why]);
        }
    }

    /// Returns the doubt, followed by the remark.
    pub fn full_remark(&self) -> String {
        tidy([&self.doubt, &self.remark])
    }

    /// Says what the fix resolves and what it leaves, as in "Resolves 12. Causes 1 Range overlap."
    pub fn effect_in_words(&self) -> String {
        let resolves = match self.effect.resolves {
            0 => "These features have a second problem. Their findings clear once that is fixed too.".into(),
            resolves => format!("Resolves {}.", thousands(resolves)),
        };
        tidy([resolves, self.aftermath.in_words()])
    }

    /// Returns a fix that cannot be applied, and says why.
    fn unavailable(draft: Draft, why: String) -> Self {
        Self {
            kind: draft.kind,
            title: draft.title,
            remark: why,
            support: draft.support,
            safety: Safety::Review,
            edits: Vec::new(),
            effect: Effect::default(),
            preview: Vec::new(),
            aftermath: Aftermath::default(),
            confidence: Confidence::Doubtful,
            doubt: String::new(),
            side_effects: SideEffects::default(),
        }
    }

    /// Returns whether the evidence speaks against the fix.
    fn is_opposed(&self) -> bool {
        self.support == Support::Against
    }

    /// Returns whether the fix only marks findings as exceptions.
    pub fn is_exception(&self) -> bool {
        matches!(self.edits.first(), Some(Edit::Exception { .. }))
    }

    /// Returns whether the fix adds, deletes or reshapes a feature.
    pub fn changes_features(&self) -> bool {
        self.edits
            .iter()
            .any(|edit| matches!(edit, Edit::Shape { .. } | Edit::Insert { .. } | Edit::Delete { .. }))
    }

    /// Returns whether the fix can be applied. If not, it has no edits, and its remark says why.
    pub fn is_available(&self) -> bool {
        !self.edits.is_empty()
    }

    /// Returns the command-line options for the project settings that the fix turns on, if that is all it does.
    pub fn setting(&self) -> Option<String> {
        match &self.edits[..] {
            [Edit::Allow { old, new }] => Some(tidy(new.0.difference(&old.0).map(Allowance::option))),
            _ => None,
        }
    }
}

/// A fix that has been through its trial, with its draft's weight for ranking.
struct Tried {
    fix: Fix,
    weight: f64,
}

impl Tried {
    fn new(analysis: &mut Analysis, draft: Draft, trial: &Trial, findings: &[Finding]) -> Self {
        let mut doubts = doubts::of(analysis, &draft, trial, findings);
        let Draft { kind, title, remark, support, safety, weight, edits, doubt, side_effects, .. } = draft;
        doubts.insert(0, doubt);
        if side_effects.may_be_wrong() {
            doubts.push("It may leave other fields wrong.".into());
        }
        let safety = if side_effects.needs_a_look() { Safety::Review } else { safety };
        let is_clean = (support == Support::For || safety == Safety::Safe)
            && trial.aftermath.harm.total() == 0
            && !side_effects.needs_a_look();
        let mut fix = Fix {
            kind,
            title,
            remark: tidy([remark, side_effects.in_words(&analysis.model)]),
            support,
            safety,
            edits,
            effect: trial.effect,
            preview: preview(analysis, trial),
            aftermath: trial.aftermath.clone(),
            confidence: if is_clean { Confidence::Sure } else { Confidence::Likely },
            doubt: String::new(),
            side_effects,
        };
        for doubt in doubts.iter().filter(|doubt| !doubt.is_empty()) {
            fix.doubt(doubt);
        }
        Self { fix, weight }
    }
}

/// Returns a fix for two faults on one street: `first`, which only uncovers the second fault, followed by the best
/// draft for that fault.
fn in_two_steps(analysis: &mut Analysis, first: Draft, findings: &[Finding]) -> Option<Tried> {
    /// The added weight that ranks the pair before its first step alone.
    const TWO_STEP_BONUS: f64 = 0.01;
    if first.edits.iter().any(|edit| !matches!(edit, Edit::Cell { .. } | Edit::Reverse { .. })) {
        return None;
    }
    analysis.apply(&first.edits);
    let uncovered = analysis.findings_on(findings[0].feature).into_iter().find(|finding| {
        finding.check() == Check::NotReflected && !finding.excepted && finding.origin != findings[0].origin
    });
    // A pattern is a decision about the whole layer, and must not ride along with one street's.
    if let Some(finding) = uncovered.filter(|finding| finding.origin.is_pattern()) {
        let pattern = causes::subject(&analysis.model, &finding);
        analysis.apply(&Vec::from_iter(first.edits.iter().rev().map(Edit::inverse)));
        let trial = analysis.trial(&first.edits);
        let first = first.remarking(format!("The points then match once “{pattern}” is settled."));
        return (trial.aftermath.fishbones_lost() == 0)
            .then(|| Tried::new(analysis, first, &trial, findings));
    }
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
        let is_corroborated = first.is_corroborated && second.is_corroborated;
        let kind = first.kind.followed_by(second.kind);
        // The pair is only as well supported as its weaker step.
        let support = first.support.max(second.support);
        let mut both =
            Draft { kind, title, support, edits, weight: second.weight, is_corroborated, ..first.clone() }
                .doubting(if second.doubt == first.doubt { "" } else { &second.doubt })
                .remarking(if second.remark == first.remark { "" } else { &second.remark })
                .safe_if(false);
        both.side_effects.join(second.side_effects);
        let trial = analysis.trial(&both.edits);
        if is_worth_making(analysis, &trial, findings) && trial.aftermath.fishbones_lost() == 0 {
            tried.push(Tried::new(analysis, both, &trial, findings));
        }
    }
    rank(&mut tried, false);

    tried.into_iter().next().map(|best| Tried { weight: first.weight + TWO_STEP_BONUS, ..best })
}

/// Returns the fixes for the open findings of one cause, with the best guess first and any unavailable fix last. The
/// analysis is left as it was.
pub fn for_cause(analysis: &mut Analysis, findings: &[Finding], progress: &Progress) -> Vec<Fix> {
    const MOST_OFFERED: usize = 4;
    /// A cause with more findings than this gets no two-step fix.
    const MOST_IN_TWO_STEPS: usize = 500;
    const MOST_FIRST_STEPS: usize = 2;
    let drafts = checks::drafts(&analysis.evidence(), findings);
    let (mut refused, drafts): (Vec<Draft>, Vec<Draft>) =
        drafts.into_iter().partition(|draft| draft.refusal.is_some());
    let is_pattern = findings.first().is_some_and(|finding| finding.origin.is_pattern());
    let mut tried: Vec<Tried> = Vec::new();
    let mut first_steps = Vec::new();
    for draft in drafts {
        if progress.advance(0).is_err() || tried.iter().any(|known| known.fix.edits == draft.edits) {
            continue;
        }
        let trial = analysis.trial(&draft.edits);
        let is_harmless_pattern_fix = is_pattern && trial.effect.fewer_errors >= 0;
        if trial.effect.fewer_errors == 0 && !draft.is_opposed() && findings[0].check() == Check::NotReflected
        {
            first_steps.push(draft.clone());
        }
        // A pattern's fix may show no gain until another pattern is settled too.
        if !(is_harmless_pattern_fix || (!is_pattern && is_worth_making(analysis, &trial, findings))) {
            continue;
        }
        match trial.aftermath.fishbones_lost() {
            0 => tried.push(Tried::new(analysis, draft, &trial, findings)),
            lost => {
                let refusal = format!("It is not offered: {} would lose a fishbone.", count(lost, "point"));
                refused.push(Draft { refusal: Some(refusal), ..draft });
            }
        }
    }
    let has_a_gain = tried.iter().any(|tried| !tried.fix.is_opposed() && tried.fix.effect.resolves > 0);
    if !has_a_gain && findings.len() <= MOST_IN_TWO_STEPS {
        first_steps.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        for draft in first_steps.into_iter().take(MOST_FIRST_STEPS) {
            tried.extend(in_two_steps(analysis, draft, findings));
        }
    }
    rank(&mut tried, is_pattern);
    let mut fixes: Vec<Fix> = Vec::new();
    for Tried { mut fix, .. } in tried {
        if fixes.len() == MOST_OFFERED || fixes.iter().any(|better| better.title == fix.title) {
            continue;
        }
        if let Some(first) = fixes.first() {
            rate_as_an_alternative(&mut fix, first);
        } else if fix.effect.introduces > 0 {
            // Only a best guess that introduces no finding may be applied without review.
            fix.safety = Safety::Review;
        }
        fixes.push(fix);
    }
    refused.retain(|draft| !draft.is_opposed() && fixes.iter().all(|fix| fix.title != draft.title));
    if let Some(mut draft) = refused.into_iter().max_by(|a, b| a.weight.total_cmp(&b.weight)) {
        let why = draft.refusal.take().unwrap_or_default();
        fixes.push(Fix::unavailable(draft, why));
    }
    fixes
}

/// Lowers the confidence of a fix that is not the best guess, so that it never looks better than the one that is.
fn rate_as_an_alternative(fix: &mut Fix, first: &Fix) {
    fix.safety = Safety::Review;
    if fix.confidence == Confidence::Sure {
        fix.confidence = Confidence::Likely;
    }
    if fix.is_opposed() && !fix.is_doubtful() {
        fix.doubt("The evidence is against it.");
    } else if first.is_doubtful() && !fix.is_doubtful() && fix.setting().is_none() {
        fix.doubt("It has less support than the fix before it.");
    }
}

/// Returns the best available fix for a cause, if there is one.
pub fn first(analysis: &mut Analysis, findings: &[Finding], progress: &Progress) -> Option<Fix> {
    for_cause(analysis, findings, progress).into_iter().find(Fix::is_available)
}

/// Returns whether a fix resolves a fair share of its cause's most severe findings, and does more good than harm.
fn is_worth_making(analysis: &Analysis, trial: &Trial, findings: &[Finding]) -> bool {
    const LEAST_SHARE: f64 = 0.2;
    /// With more findings than this, the share is estimated from an evenly spaced sample.
    const MOST_COUNTED: usize = 5000;
    let worst_severity = findings.iter().map(|finding| finding.reason.severity()).min();
    let sample = findings.iter().step_by(findings.len() / MOST_COUNTED + 1);
    let most_severe = || sample.clone().filter(|finding| Some(finding.reason.severity()) == worst_severity);
    let resolved = trial.mends(most_severe().copied());
    let Aftermath { harm, uncovered, .. } = &trial.aftermath;
    let fewer_errors = trial.effect.fewer_errors + uncovered.with_severity(Severity::Error).total() as i64;
    // A fix may uncover crossings, but may not trade errors for as many others.
    resolved as f64 >= LEAST_SHARE * most_severe().count() as f64
        && (fewer_errors > 0 || (fewer_errors == 0 && trial.effect.resolves > harm.total()))
        && !lengthens_good_fishbones(analysis, trial)
}

/// Returns whether the matched fishbones that a fix moves would grow by more than half, and by more than one lot's
/// frontage for each finding that it resolves.
fn lengthens_good_fishbones(analysis: &Analysis, trial: &Trial) -> bool {
    const FRONTAGE_M: f32 = 50.0;
    const MOST_GROWTH: f32 = 1.5;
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
        && after_m > MOST_GROWTH * before_m
        && after_m - before_m > FRONTAGE_M * trial.effect.resolves as f32
}

/// Sorts fixes with the best guess first. An opposed fix is never first, so the list is emptied if all are opposed.
fn rank(tried: &mut Vec<Tried>, is_pattern: bool) {
    /// Weights are compared in thousandths.
    const WEIGHT_SCALE: f64 = 1000.0;
    tried.sort_by_key(|Tried { fix, weight }| {
        // A pattern's fixes all resolve the same findings.
        let effect = if is_pattern { Effect::default() } else { fix.effect };
        let more_findings = effect.introduces as i64 - effect.resolves as i64;
        (
            fix.is_opposed() && !is_pattern,
            Reverse(effect.fewer_errors),
            Reverse((weight * WEIGHT_SCALE) as i64),
            more_findings,
            if is_pattern { 0 } else { fix.edits.len() },
        )
    });
    let Some(best) = tried.iter().position(|tried| !tried.fix.is_opposed()) else { return tried.clear() };
    tried[..=best].rotate_right(1);
    // Beside a clean fix, one that introduces more findings than it resolves is only a distraction.
    if tried[0].fix.effect.introduces == 0 && !is_pattern {
        tried.retain(|other| other.fix.effect.introduces <= other.fix.effect.resolves);
    }
}

/// Returns the fishbones that a trial would add or move.
pub fn preview(analysis: &Analysis, trial: &Trial) -> Vec<Bone> {
    const MOST_PREVIEWED: usize = 2000;
    /// A foot that moves less than this has not moved.
    const UNMOVED_M: f64 = 0.01;
    let is_new = |bone: &&Bone| {
        !analysis
            .bones_of(bone.point())
            .iter()
            .any(|old| crate::data::geometry::distance_m(old.foot, bone.foot) < UNMOVED_M)
    };
    trial.bones().filter(is_new).take(MOST_PREVIEWED).copied().collect()
}

/// Returns the fixes for each of `causes`, in the same order.
pub fn for_all(analysis: &Analysis, causes: &[Cause]) -> Vec<Vec<Fix>> {
    // Each task copies the parts of its snapshot that it edits, so there should be few tasks.
    const MOST_TASKS: usize = 16;
    causes
        .par_iter()
        .with_min_len(causes.len() / MOST_TASKS + 1)
        .map_init(
            || analysis.clone(),
            |scratch, cause| for_cause(scratch, &cause.open_findings(), &Progress::default()),
        )
        .collect()
}

/// Returns every safe fix. Each is built on the values that the fixes before it leave, so they must be applied in
/// order.
pub fn all_safe(analysis: &Analysis, progress: &Progress) -> Result<Vec<Fix>> {
    let has_safe_draft = |cause: &&Cause| {
        let drafts = checks::drafts(&analysis.evidence(), &cause.open_findings());
        drafts.iter().any(|draft| draft.safety == Safety::Safe)
    };
    let mut origins: Vec<Origin> =
        causes::all(analysis).par_iter().filter(has_safe_draft).map(|cause| cause.lead.origin).collect();
    // Whole fields first, then patterns: they resolve many mismatches of single streets too.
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
