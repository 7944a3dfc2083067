//! Groups the findings that share an origin into causes, and sorts the causes with the most harmful first.

use std::cmp::Reverse;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Analysis;
use crate::data::geometry::tolerance::{MEETING_M, NEXT_BLOCK_M};
use crate::data::geometry::{At, Bounds, Ground, distance_m};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Detail, Finding, Home, Origin, Outcome, Reason, Severity};
use crate::engine::index::Model;

/// Counts of a cause's open findings by seriousness. Two harms are compared field by field, in the order declared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Harm {
    /// The findings that keep a call from being routed. They are not counted again under their severity.
    lost_calls: u32,
    errors: u32,
    warnings: u32,
    notices: u32,
}

/// Returns whether two findings of one origin are equally harmful.
fn are_alike(a: &Finding, b: &Finding) -> bool {
    a.reason == b.reason && a.excepted == b.excepted
}

impl Harm {
    fn of(findings: &[Finding]) -> Self {
        let mut harm = Self::default();
        for alike in findings.chunk_by(are_alike).filter(|alike| !alike[0].excepted) {
            let count = match alike[0].reason.severity() {
                _ if alike[0].check().loses_calls() => &mut harm.lost_calls,
                Severity::Error => &mut harm.errors,
                Severity::Warning => &mut harm.warnings,
                Severity::Notice => &mut harm.notices,
            };
            *count += alike.len() as u32;
        }
        harm
    }

    fn plus(self, other: Self) -> Self {
        Self {
            lost_calls: self.lost_calls + other.lost_calls,
            errors: self.errors + other.errors,
            warnings: self.warnings + other.warnings,
            notices: self.notices + other.notices,
        }
    }

    pub fn lost_calls(self) -> usize {
        self.lost_calls as usize
    }

    pub fn open_findings(self) -> usize {
        (self.lost_calls + self.errors + self.warnings + self.notices) as usize
    }
}

/// A run of consecutive findings with one origin in one group's outcome.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub group: u32,
    /// The index of the run's first finding among the outcome's findings.
    pub first: u32,
    pub findings: &'a [Finding],
}

impl Run<'_> {
    /// Splits the run into shorter runs that hold only the wanted findings.
    fn only(self, is_wanted: impl Fn(&Finding) -> bool) -> SmallVec<[Self; 1]> {
        let mut runs = SmallVec::new();
        let mut first = self.first;
        for findings in self.findings.split(|finding| !is_wanted(finding)) {
            if !findings.is_empty() {
                runs.push(Self { first, findings, ..self });
            }
            first += findings.len() as u32 + 1;
        }
        runs
    }
}

pub struct Cause<'a> {
    pub harm: Harm,
    /// The finding that best represents the cause.
    pub lead: Finding,
    /// The lead finding's group, and its index among that group's findings.
    pub lead_at: (u32, u32),
    pub runs: SmallVec<[Run<'a>; 1]>,
}

fn is_the_stray(finding: &Finding) -> bool {
    matches!(finding.origin, Origin::Stray(row) if row as usize == finding.feature.row())
}

/// The sort key that chooses a cause's lead finding. Fields are compared in the order declared, with `false` first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Precedence {
    is_excepted: bool,
    is_not_the_stray: bool,
    loses_no_calls: bool,
    severity: Severity,
    reason: Reason,
    feature: Feature,
    detail: Detail,
}

/// Returns a sort key that is lowest for the finding that should lead its cause.
pub fn precedence(finding: &Finding) -> impl Ord + use<> {
    Precedence {
        is_excepted: finding.excepted,
        is_not_the_stray: !is_the_stray(finding),
        loses_no_calls: !finding.check().loses_calls(),
        severity: finding.reason.severity(),
        reason: finding.reason,
        feature: finding.feature,
        detail: finding.detail,
    }
}

impl<'a> Cause<'a> {
    fn of_run(run: Run<'a>) -> Self {
        // The findings are sorted, so only the first of several alike can lead, unless a later one is the stray point.
        let may_lead = |&at: &usize| {
            at == 0 || !are_alike(&run.findings[at - 1], &run.findings[at]) || is_the_stray(&run.findings[at])
        };
        let contenders = (0..run.findings.len()).filter(may_lead);
        let at = contenders.min_by_key(|&at| precedence(&run.findings[at])).unwrap_or(0);
        Self {
            harm: Harm::of(run.findings),
            lead: run.findings[at],
            lead_at: (run.group, run.first + at as u32),
            runs: [run].into(),
        }
    }

    /// Adds more findings of the same origin to this cause.
    fn join(&mut self, more: &Self) {
        self.harm = self.harm.plus(more.harm);
        if precedence(&more.lead) < precedence(&self.lead) {
            (self.lead, self.lead_at) = (more.lead, more.lead_at);
        }
        self.runs.extend_from_slice(&more.runs);
    }

    pub fn findings(&self) -> impl Iterator<Item = &'a Finding> {
        self.runs.iter().flat_map(|run| run.findings)
    }

    /// Returns the cause's findings that are not exceptions.
    pub fn open_findings(&self) -> Vec<Finding> {
        self.findings().filter(|finding| !finding.excepted).copied().collect()
    }
}

/// Returns all causes. Patterns come first, and causes whose findings are all exceptions come last. The order does not
/// depend on the number of threads.
pub fn all(analysis: &Analysis) -> Vec<Cause<'_>> {
    among(analysis, |_| true)
}

/// Returns the causes of the findings that `is_wanted` accepts, in the same order as `all`.
pub fn among<'a>(analysis: &'a Analysis, is_wanted: impl Fn(&Finding) -> bool + Sync) -> Vec<Cause<'a>> {
    const GROUPS_PER_TASK: usize = 1024;
    let of_task = |(task, outcomes): (usize, &'a [Arc<Outcome>])| {
        let mut causes: Vec<Cause> = Vec::new();
        let mut places = foldhash::HashMap::<Origin, usize>::default();
        for (outcome, group) in outcomes.iter().zip((task * GROUPS_PER_TASK) as u32..) {
            for (first, findings) in outcome.runs() {
                for run in (Run { group, first, findings }).only(&is_wanted) {
                    let cause = Cause::of_run(run);
                    match places.entry(cause.lead.origin) {
                        Entry::Occupied(place) => causes[*place.get()].join(&cause),
                        Entry::Vacant(place) => {
                            place.insert(causes.len());
                            causes.push(cause);
                        }
                    }
                }
            }
        }
        causes
    };
    let mut causes: Vec<Cause> =
        analysis.outcomes().par_chunks(GROUPS_PER_TASK).enumerate().flat_map_iter(of_task).collect();
    // An origin may have findings in several tasks.
    causes.par_sort_unstable_by_key(|cause| (cause.lead.origin, cause.lead_at));
    causes.dedup_by(|more, cause| {
        let is_same = more.lead.origin == cause.lead.origin;
        if is_same {
            cause.join(more);
        }
        is_same
    });
    causes.par_sort_unstable_by_key(|&Cause { harm, ref lead, .. }| {
        let leads_the_table = lead.origin.is_pattern() && harm.open_findings() > 0;
        (!leads_the_table, Reverse(harm), lead.reason, lead.feature, lead.detail, lead.origin)
    });
    causes
}

/// Returns how many of `causes` have open findings. They must be in the order that `all` gives.
pub fn open_count(causes: &[Cause]) -> usize {
    causes.partition_point(|cause| cause.harm.open_findings() > 0)
}

/// Returns the feature that a cause comes from, if it comes from a single feature.
pub fn source_feature(lead: &Finding) -> Option<Feature> {
    match lead.origin.home() {
        Home::Feature(feature) => Some(feature),
        _ if matches!(lead.origin, Origin::SameAddress(..) | Origin::SameId(..)) => Some(lead.feature),
        Home::Group(_) | Home::Anywhere => None,
    }
}

/// Returns a few words that name what a cause is about: a centerline, a point, a street or a field.
pub fn subject(model: &Model, lead: &Finding) -> String {
    let (field, value) = lead.cell(model);
    let subject = match (lead.origin, source_feature(lead)) {
        (Origin::Edge(polygon, other), _) if polygon.row() != other as usize => {
            let [first, second] = model.labels_apart([polygon, Feature::new(polygon.layer, other as usize)]);
            format!("{first} and {second}")
        }
        (_, Some(feature)) => model.address(feature),
        (Origin::Spaces(layer, _) | Origin::Blanks(layer, _) | Origin::Misfits(layer, _), _) => {
            format!("{field} in the {}", layer.code())
        }
        (Origin::Pattern(pattern), _) => pattern.title(model, lead),
        (Origin::Composed(..), _) => format!("{field} on {}", model.street_name(lead.feature)),
        (Origin::Value(_), _) => format!("{field} “{value}”"),
        _ => model.street_name(lead.feature),
    };
    if subject.is_empty() { model.label(source_feature(lead).unwrap_or(lead.feature)) } else { subject }
}

/// Returns the open findings of the cause that some findings belong to now, after other edits. The first of `before`
/// that is still open decides. A finding at a spot is followed onto the new part of a line that was split.
pub fn what_is_left_of(analysis: &Analysis, before: &[Finding]) -> Vec<Finding> {
    let now = |old: &Finding| {
        let Some(at) = old.at().map(At::position) else {
            let mut current = analysis.findings_on(old.feature).into_iter();
            return current
                .find(|new| new.identity() == old.identity() && new.reason == old.reason && !new.excepted);
        };
        let area = Bounds::of([at]).grown_m(&Ground::at(at[1]), NEXT_BLOCK_M);
        let mut features = vec![old.feature];
        if old.feature.layer == LayerId::Roads {
            features
                .extend(analysis.model.road_tree.within(&area).map(|(road, _)| Feature::road(road as usize)));
        }
        // Rounding alone moves the spot of a sliver, so the slivers of one edge are known by their polygons.
        let is_the_same = |new: &Finding| match old.origin {
            Origin::Edge(..) => new.origin == old.origin,
            _ => {
                new.reason == old.reason
                    && new.at().is_some_and(|new| distance_m(new.position(), at) <= MEETING_M)
            }
        };
        let mut current = features.into_iter().flat_map(|feature| analysis.findings_on(feature));
        current.find(|new| is_the_same(new) && !new.excepted)
    };
    before.iter().find_map(now).map_or_else(Vec::new, |finding| analysis.findings_from(finding.origin))
}
