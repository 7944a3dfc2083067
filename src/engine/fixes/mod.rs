//! Fixes: built from the current values when asked for, tried on the affected streets, and ranked.

mod cells;
mod extend;
mod mismatch;
mod narrow;
mod orientation;
mod parity;
mod patterns;
mod place;
mod spelling;
mod trim;

use std::cmp::Reverse;

use crate::data::address::{HouseNumber, Span};
use crate::data::geometry::Spot;
use crate::data::schema::{Feature, Role};
use crate::engine::checks::patterns::Pattern;
use crate::engine::checks::{Finding, Origin, Reason};
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::{Analysis, Effect, Trial, causes};
use crate::engine::fishbone::Bone;
use crate::engine::index::{Allowance, Member, Model, SideId};
use crate::support::error::Result;
use crate::support::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Safety {
    /// Cannot change what an address means.
    Safe,
    /// A person should see it on the map first.
    Review,
}

impl Safety {
    pub fn code(self) -> &'static str {
        ["safe", "review"][self as usize]
    }
}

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

/// A fix before it is tried.
struct Draft {
    title: String,
    remark: String,
    safety: Safety,
    /// How strongly the data say that this is what was meant. It decides between drafts that mend as many errors.
    evidence: f64,
    edits: Vec<Edit>,
}

impl Draft {
    /// `None` if a value would not fit its field, or nothing would change.
    fn new(
        model: &Model,
        title: impl Into<String>,
        evidence: f64,
        build: impl FnOnce(&mut Edits) -> Result<()>,
    ) -> Option<Self> {
        let mut edits = Edits::new(model);
        build(&mut edits).ok()?;
        (!edits.list.is_empty()).then(|| Self {
            title: title.into(),
            remark: String::new(),
            safety: Safety::Review,
            evidence,
            edits: edits.list,
        })
    }

    /// As `new`, but a value that would not fit gives a draft with no edits, which says why.
    fn or_refusal(
        model: &Model,
        title: String,
        build: impl FnOnce(&mut Edits) -> Result<()>,
    ) -> Option<Self> {
        let mut edits = Edits::new(model);
        let (edits, remark) = match build(&mut edits) {
            Ok(()) if edits.list.is_empty() => return None,
            Ok(()) => (edits.list, String::new()),
            Err(error) => (Vec::new(), format!("It cannot be made: {error}.")),
        };
        Some(Self { title, remark, safety: Safety::Review, evidence: 0.0, edits })
    }

    fn is_refused(&self) -> bool {
        self.edits.is_empty()
    }

    fn remarking(self, remark: impl Into<String>) -> Self {
        if self.is_refused() { self } else { Self { remark: remark.into(), ..self } }
    }

    fn safe_if(self, safe: bool) -> Self {
        Self { safety: if safe { Safety::Safe } else { Safety::Review }, ..self }
    }
}

fn drafts(analysis: &Analysis, findings: &[Finding]) -> Vec<Draft> {
    let (model, Some(first)) = (&analysis.model, findings.first()) else { return Vec::new() };
    match first.origin {
        Origin::Road(road) => orientation::drafts(analysis, road as usize)
            .into_iter()
            .chain(parity::drafts(analysis, road as usize))
            .collect(),
        Origin::Range(side) => extend::drafts(analysis, side, findings),
        Origin::Fit(road) => narrow::drafts(analysis, road as usize),
        Origin::Pair(a, b) => trim::drafts(analysis, [a as usize, b as usize]),
        Origin::Streets(..) if first.reason == Reason::PlaceMismatch => place::drafts(analysis, findings),
        Origin::Streets(..) => spelling::drafts(analysis, findings),
        _ => cells::draft(model, findings).into_iter().collect(),
    }
}

/// The fixes for the open findings of one cause, the best guess first. The analysis is left as it was.
pub fn for_cause(analysis: &mut Analysis, findings: &[Finding], progress: &Progress) -> Vec<Fix> {
    const MOST_OFFERED: usize = 4;
    if let Some(&Finding { origin: Origin::Pattern(pattern), .. }) = findings.first() {
        return for_pattern(analysis, pattern, findings, progress);
    }
    let mut tried: Vec<(f64, Fix)> = Vec::new();
    for Draft { title, remark, safety, evidence, edits } in drafts(analysis, findings) {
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
            tried.push((evidence, Fix { title, remark, safety, edits, effect, preview }));
        }
    }
    tried.sort_by_key(|(evidence, Fix { effect, edits, .. })| {
        (
            Reverse(effect.fewer_errors),
            Reverse((evidence * 1000.0) as i64),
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
    for (_, fix) in fixes.iter_mut().enumerate().filter(|(rank, fix)| *rank > 0 || fix.effect.introduces > 0)
    {
        fix.safety = Safety::Review;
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
fn for_pattern(
    analysis: &mut Analysis,
    pattern: Pattern,
    findings: &[Finding],
    progress: &Progress,
) -> Vec<Fix> {
    let (refused, mut drafts): (Vec<Draft>, Vec<Draft>) =
        patterns::drafts(analysis, pattern, findings).into_iter().partition(Draft::is_refused);
    drafts.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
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
pub fn for_all(analysis: &Analysis, causes: &[causes::Cause]) -> Vec<Vec<Fix>> {
    use rayon::prelude::*;
    let open = |cause: &causes::Cause| {
        cause.findings().filter(|finding| !finding.excepted).copied().collect::<Vec<_>>()
    };
    // Each task copies what it edits of its snapshot, so there should be few tasks.
    causes
        .par_iter()
        .with_min_len(causes.len() / 16 + 1)
        .map_init(
            || analysis.clone(),
            |scratch, cause| for_cause(scratch, &open(cause), &Progress::default()),
        )
        .collect()
}

/// Every safe fix, each built on the values that those before it leave.
pub fn all_safe(analysis: &Analysis, progress: &Progress) -> Result<Vec<Fix>> {
    let may_be_safe = |origin: &Origin| {
        matches!(
            origin,
            Origin::Spaces(..)
                | Origin::Value(_)
                | Origin::Streets(..)
                | Origin::Pattern(Pattern::Word { .. } | Pattern::Abbreviating(_))
        )
    };
    let mut origins: Vec<Origin> =
        causes::all(analysis).iter().map(|cause| cause.lead.origin).filter(may_be_safe).collect();
    // Whole-layer fixes first: they settle many a street's mismatch on the way.
    origins.sort_by_key(|origin| (matches!(origin, Origin::Streets(..)), origin.is_pattern()));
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

/// A point of a side's street, seen from that side's centerline.
struct Neighbour {
    number: HouseNumber,
    spot: Spot,
}

/// The street's points whose numbers `span` holds, and that stand near the centerline.
fn neighbours(analysis: &Analysis, side: SideId, span: Span) -> Vec<Neighbour> {
    const NEAR_M: f64 = 1000.0;
    let model = &analysis.model;
    let Some(track) = model.roads().layer.track(side.road()) else { return Vec::new() };
    let points =
        analysis.directory(model.index.side_street(side)).points_in(span).into_iter().filter_map(|row| {
            let number = model.index.numbers(Member::Point, row).house()?;
            Some(Neighbour { number, spot: track.spot(model.points().layer.point(row)?) })
        });
    points.filter(|point| point.spot.distance_m <= NEAR_M).collect()
}

/// Writes a side's ends, keeping any grid prefix that they are written with.
fn set_ends(edits: &mut Edits, model: &Model, side: SideId, span: Span) -> Result<()> {
    let range = model.range(side);
    let [from, to] =
        if range.descends() && range.may_descend { [span.high, span.low] } else { [span.low, span.high] };
    for (role, old, new) in [(Role::From, range.from, from), (Role::To, range.to, to)] {
        let slot = role.on(side.side());
        let prefix = model
            .index
            .comparison
            .numbering
            .parse(model.roads().text(slot, side.road()))
            .map_or("", |parsed| parsed.prefix);
        if old != Some(new) {
            edits.set_role(Feature::road(side.road()), slot, &format!("{prefix}{new}"))?;
        }
    }
    Ok(())
}

/// "left 1-47 and right 2-46".
fn ends_in_words(spans: &[(SideId, Span)]) -> String {
    crate::support::wording::list(
        spans.iter().map(|(side, span)| format!("{} {}-{}", side.side().word(), span.low, span.high)),
    )
}
