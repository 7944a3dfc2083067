//! Findings grouped by origin into causes, the most harmful first.

use std::cmp::Reverse;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Analysis;
use crate::checks::{Finding, Origin};
use crate::model::Model;
use crate::schema::Feature;

/// Open findings: calls that cannot be routed, then errors, warnings and notices. Compared in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Harm([u32; 4]);

impl Harm {
    pub fn of<'a>(findings: impl IntoIterator<Item = &'a Finding>) -> Self {
        let mut counts = [0; 4];
        for finding in findings.into_iter().filter(|finding| !finding.excepted) {
            counts[if finding.check().loses_calls() { 0 } else { 1 + finding.reason.severity() as usize }] +=
                1;
        }
        Self(counts)
    }

    pub fn open_findings(self) -> usize {
        self.0.iter().sum::<u32>() as usize
    }
}

pub struct Cause<'a> {
    pub harm: Harm,
    /// The finding that best stands for the cause.
    pub lead: &'a Finding,
    /// One for each unit that has findings of this origin.
    runs: SmallVec<[&'a [Finding]; 1]>,
}

/// Lowest for the finding that should lead its cause.
pub fn precedence(finding: &Finding) -> impl Ord + use<> {
    let is_the_stray = finding.origin == Origin::Stray(finding.feature.row() as u32);
    (
        finding.excepted,
        !is_the_stray,
        !finding.check().loses_calls(),
        finding.reason.severity(),
        finding.reason,
        finding.feature,
        finding.detail,
    )
}

impl<'a> Cause<'a> {
    fn of_run(run: &'a [Finding], may_have_exceptions: bool) -> Self {
        // Most runs are open findings of one reason, which are sorted by precedence already.
        let is_uniform = !may_have_exceptions && run[0].reason == run[run.len() - 1].reason;
        let (harm, lead) = match is_uniform && !matches!(run[0].origin, Origin::Stray(_)) {
            true => (Harm(Harm::of(&run[..1]).0.map(|count| count * run.len() as u32)), None),
            false => (Harm::of(run), run.iter().min_by_key(|finding| precedence(finding))),
        };
        Self { harm, lead: lead.unwrap_or(&run[0]), runs: [run].into() }
    }

    pub fn runs(&self) -> &[&'a [Finding]] {
        &self.runs
    }

    pub fn findings(&self) -> impl Iterator<Item = &'a Finding> {
        self.runs.iter().copied().flatten()
    }
}

/// Causes whose findings are all exceptions come last. The order does not depend on the number of threads.
pub fn all(analysis: &Analysis) -> Vec<Cause<'_>> {
    let runs = analysis.outcomes().par_iter().with_max_len(1024).flat_map_iter(|outcome| {
        let has_exceptions = outcome.tally.has_exceptions();
        outcome.runs().map(move |run| Cause::of_run(run, has_exceptions))
    });
    let mut causes: Vec<(Origin, Cause)> = runs.map(|cause| (cause.lead.origin, cause)).collect();
    causes.par_sort_by_key(|&(origin, _)| origin);
    causes.dedup_by(|(origin, more), (first, cause)| {
        if origin == first {
            cause.harm = Harm(std::array::from_fn(|at| cause.harm.0[at] + more.harm.0[at]));
            cause.lead = std::cmp::min_by_key(cause.lead, more.lead, |finding| precedence(finding));
            cause.runs.append(&mut more.runs);
        }
        origin == first
    });
    let mut causes: Vec<Cause> = causes.into_iter().map(|(_, cause)| cause).collect();
    causes.par_sort_by_cached_key(|cause| {
        (Reverse(cause.harm), cause.lead.reason, cause.lead.feature, cause.lead.detail)
    });
    causes
}

/// How many of `causes` have open findings.
pub fn open_count(causes: &[Cause]) -> usize {
    causes.partition_point(|cause| cause.harm.open_findings() > 0)
}

/// The feature that a cause comes from, where it is a single one.
pub fn source_feature(lead: &Finding) -> Option<Feature> {
    match lead.origin {
        Origin::Road(row) | Origin::Fit(row) | Origin::Prefix(row) | Origin::Pair(row, _) => {
            Some(Feature::road(row as usize))
        }
        Origin::Range(side) => Some(Feature::road(side.road())),
        Origin::Stray(row) => Some(Feature::point(row as usize)),
        Origin::Row(feature) => Some(feature),
        Origin::Twins(..) => Some(lead.feature),
        _ => None,
    }
}

/// What a cause is about, in a few words: a centerline, a point, a street or a field.
pub fn subject(model: &Model, lead: &Finding) -> String {
    let (field, value) = lead.cell(model);
    let subject = match (lead.origin, source_feature(lead)) {
        (_, Some(feature)) => model.address(feature),
        (Origin::Spaces(layer, _) | Origin::Blanks(layer, _), _) => {
            format!("{field} in the {}", layer.code())
        }
        (Origin::Value(_), _) => format!("{field} “{value}”"),
        _ => model.street_name(lead.feature),
    };
    if subject.is_empty() { model.label(source_feature(lead).unwrap_or(lead.feature)) } else { subject }
}
