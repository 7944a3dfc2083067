//! Records how a set of edits changed the findings, and counts those that it resolved and introduced.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use crate::engine::checks::{Finding, Identity, Outcome, Severity};
use crate::engine::index::GroupId;

/// The outcomes of the re-checked groups, before and after some edits.
#[derive(Clone, Default)]
pub struct Change {
    pub rechecked: Rechecked,
    /// Each pair is a group's outcome before and after. For `Rechecked::Groups`, there is one pair for each group.
    outcomes: Vec<[Arc<Outcome>; 2]>,
}

/// How much was checked again after some edits.
#[derive(Clone)]
pub enum Rechecked {
    /// Only these groups were checked again. The list is sorted.
    Groups(Vec<GroupId>),
    /// Every row was grouped and checked afresh, so no `GroupId` or `Origin` from before means anything now.
    Everything,
}

impl Default for Rechecked {
    fn default() -> Self {
        Self::Groups(Vec::new())
    }
}

/// The effect of edits on the open findings. Findings before and after are paired by their check and by their feature
/// or position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effect {
    pub resolves: usize,
    pub introduces: usize,
    /// The net drop in the number of errors. It is negative if the edits add more errors than they resolve.
    pub fewer_errors: i64,
}

impl Change {
    pub(super) fn of_groups(groups: Vec<GroupId>, outcomes: Vec<[Arc<Outcome>; 2]>) -> Self {
        assert_eq!(groups.len(), outcomes.len(), "each re-checked group has one pair of outcomes");
        Self { rechecked: Rechecked::Groups(groups), outcomes }
    }

    pub(super) fn of_everything(outcomes: Vec<[Arc<Outcome>; 2]>) -> Self {
        Self { rechecked: Rechecked::Everything, outcomes }
    }

    /// Returns the pairs of outcomes, each as before and after.
    pub(super) fn outcomes(&self) -> &[[Arc<Outcome>; 2]] {
        &self.outcomes
    }

    /// Joins this change and a later one into one.
    pub fn then(self, later: Self) -> Self {
        if later.outcomes.is_empty() {
            return self;
        }
        let (Rechecked::Groups(groups), Rechecked::Groups(later_groups)) = (self.rechecked, later.rechecked)
        else {
            return Self::of_everything([self.outcomes, later.outcomes].concat());
        };
        let mut by_group = BTreeMap::from_iter(groups.into_iter().zip(self.outcomes));
        for (group, [before, after]) in later_groups.into_iter().zip(later.outcomes) {
            by_group.entry(group).or_insert([before, after.clone()])[1] = after.clone();
        }
        let (groups, outcomes) = by_group.into_iter().unzip();
        Self::of_groups(groups, outcomes)
    }

    /// Returns two lists: the old versions of the findings that were removed or altered, and the new versions of those
    /// that were added or altered.
    pub fn differences(&self) -> (Vec<Finding>, Vec<Finding>) {
        let (mut gone, mut come) = (Vec::new(), Vec::new());
        for [before, after] in &self.outcomes {
            // Both lists are sorted, so one pass compares them.
            let mut later = after.findings.iter().copied().peekable();
            for &finding in &before.findings {
                come.extend(std::iter::from_fn(|| {
                    later.next_if(|other| *other != finding && *other < finding)
                }));
                if later.next_if_eq(&finding).is_none() {
                    gone.push(finding);
                }
            }
            come.extend(later);
        }
        (gone, come)
    }

    pub fn effect(&self) -> Effect {
        let (gone, come) = self.differences();
        Effect::of(&gone, &come)
    }
}

impl Effect {
    pub(super) fn of(gone: &[Finding], come: &[Finding]) -> Self {
        let mut effect = Self::default();
        // The net number of findings gained under each identity.
        let mut gains = HashMap::<Identity, i64>::default();
        for finding in come.iter().filter(|finding| !finding.excepted) {
            *gains.entry(finding.counted_as()).or_default() += 1;
            effect.fewer_errors -= i64::from(finding.reason.severity() == Severity::Error);
        }
        for finding in gone.iter().filter(|finding| !finding.excepted) {
            effect.fewer_errors += i64::from(finding.reason.severity() == Severity::Error);
            match gains.get_mut(&finding.counted_as()) {
                Some(gain) => *gain -= 1,
                None => effect.resolves += 1,
            }
        }
        for &gain in gains.values() {
            effect.resolves += (-gain).max(0) as usize;
            effect.introduces += gain.max(0) as usize;
        }
        effect
    }
}
