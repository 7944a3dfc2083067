//! Sorts the findings that a fix would introduce into harm that it does, and faults that it only brings into view.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::Change;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Check, Finding, Identity, Reason, Severity};
use crate::engine::edit::Edit;
use crate::support::wording::{list, thousands};

/// Counts of findings by their reason.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Counts(BTreeMap<Reason, usize>);

impl Counts {
    pub fn total(&self) -> usize {
        self.0.values().sum()
    }

    pub fn of(&self, reason: Reason) -> usize {
        self.0.get(&reason).copied().unwrap_or(0)
    }

    /// Returns the counts of the findings of one severity.
    pub fn with_severity(&self, severity: Severity) -> Self {
        let wanted = self.0.iter().filter(|(reason, _)| reason.severity() == severity);
        Self(wanted.map(|(&reason, &count)| (reason, count)).collect())
    }

    pub fn by_check(&self) -> BTreeMap<Check, usize> {
        let mut counts = BTreeMap::new();
        for (reason, count) in &self.0 {
            *counts.entry(reason.check()).or_default() += count;
        }
        counts
    }

    /// Names the findings by their checks, as in "20 Misordered and 3 Far from structure".
    pub fn in_words(&self) -> String {
        list(
            self.by_check()
                .into_iter()
                .map(|(check, count)| format!("{} {}", thousands(count), check.title())),
        )
    }
}

/// The open findings that are new after some edits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Aftermath {
    /// The findings that the edits cause.
    pub harm: Counts,
    /// The faults that were there before and could not be seen, such as the disorder of points that had no fishbones.
    pub uncovered: Counts,
    /// How many points match one centerline for the first time.
    pub points_placed: usize,
}

impl Aftermath {
    /// Sorts the new findings of a change. `gone` and `come` are its differences.
    pub(super) fn of(change: &Change, edits: &[Edit], gone: &[Finding], come: &[Finding]) -> Self {
        let mut were_there = HashMap::<Identity, usize>::default();
        let mut placed = HashSet::<Feature>::default();
        for finding in gone {
            *were_there.entry(finding.counted_as()).or_default() += usize::from(!finding.excepted);
            if finding.check().loses_calls() {
                placed.insert(finding.feature);
            }
        }
        for finding in come.iter().filter(|finding| finding.check().loses_calls()) {
            placed.remove(&finding.feature);
        }
        let inherited = Inherited::of(change, edits);
        let splits_at_a_boundary =
            !inherited.parts.is_empty() && gone.iter().any(|finding| finding.reason == Reason::AtBoundary);
        let ran_backward =
            gone.iter().filter(|finding| matches!(finding.reason, Reason::FromAboveTo | Reason::HighToLow));
        let ran_backward: HashSet<Feature> = ran_backward.map(|finding| finding.feature).collect();
        let is_uncovered = |finding: &Finding| match finding.check() {
            // A range that ran backward matched nothing, so the numbers that it shares went unseen.
            Check::RangeOverlap | Check::Multiple
                if finding
                    .others()
                    .chain([finding.feature])
                    .any(|feature| ran_backward.contains(&feature)) =>
            {
                true
            }
            Check::Misordered | Check::FarFromStructure => {
                placed.contains(&finding.feature) || finding.others().any(|other| placed.contains(&other))
            }
            // Numbers that the points already had, or that a backward range hid, were missing from the MSAG before.
            Check::GisNotInMsag if finding.reason == Reason::GisNumbers => {
                !placed.is_empty() || ran_backward.contains(&finding.feature)
            }
            // The stretch beyond the boundary was always there, and is now a feature of its own.
            Check::OutsideBoundary | Check::BoundaryAttribute if splits_at_a_boundary => true,
            _ => inherited.parts.contains(&finding.feature) && inherited.reasons.contains(&finding.reason),
        };

        let mut aftermath = Self { points_placed: placed.len(), ..Self::default() };
        for finding in come.iter().filter(|finding| !finding.excepted) {
            match were_there.get_mut(&finding.counted_as()) {
                Some(left @ 1..) => *left -= 1,
                _ => {
                    let counts =
                        if is_uncovered(finding) { &mut aftermath.uncovered } else { &mut aftermath.harm };
                    *counts.0.entry(finding.reason).or_default() += 1;
                }
            }
        }
        aftermath
    }

    /// Returns how many points would lose their fishbones.
    pub fn fishbones_lost(&self) -> usize {
        self.harm.by_check().get(&Check::NotReflected).copied().unwrap_or(0)
    }

    /// Says what is new, or returns an empty string if nothing is.
    pub fn in_words(&self) -> String {
        let mut sentences = Vec::new();
        if self.harm.total() > 0 {
            sentences.push(format!("Creates new findings: {}.", self.harm.in_words()));
        }
        if self.uncovered.total() > 0 {
            sentences.push(format!("Reveals hidden findings: {}.", self.uncovered.in_words()));
        }
        sentences.join(" ")
    }
}

/// The new parts of split lines and records, and the faults that they take over from the wholes.
#[derive(Default)]
struct Inherited {
    parts: HashSet<Feature>,
    reasons: HashSet<Reason>,
}

impl Inherited {
    fn of(change: &Change, edits: &[Edit]) -> Self {
        let mut inherited = Self::default();
        let mut wholes = HashSet::default();
        for edit in edits {
            match *edit {
                Edit::Insert { feature, .. } => _ = inherited.parts.insert(feature),
                Edit::Shape { feature, .. }
                | Edit::Cell { feature: feature @ Feature { layer: LayerId::Msag, .. }, .. } => {
                    _ = wholes.insert(feature)
                }
                _ => {}
            }
        }
        if !inherited.parts.is_empty() {
            let before = change.outcomes().iter().flat_map(|[before, _]| &before.findings);
            let own = before.filter(|finding| wholes.contains(&finding.feature) && finding.at().is_none());
            inherited.reasons = own.map(|finding| finding.reason).collect();
        }
        inherited
    }
}
