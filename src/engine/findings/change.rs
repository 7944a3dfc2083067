//! What some edits did to the findings.

use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::HashMap;

use crate::engine::checks::{Finding, Identity, Outcome, Severity};
use crate::engine::index::GroupId;

/// The outcomes of the re-checked groups, before and after some edits.
#[derive(Clone, Default)]
pub struct Change {
    /// In order.
    pub groups: Vec<GroupId>,
    pub(super) outcomes: Vec<[Arc<Outcome>; 2]>,
}

/// What edits do to the open findings, counted by check and by feature or place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effect {
    pub resolves: usize,
    pub introduces: usize,
    /// May be negative.
    pub fewer_errors: i64,
    /// How many of those that it introduces are errors.
    pub new_errors: usize,
}

impl Change {
    /// This change and a later one as one.
    pub fn then(self, later: Self) -> Self {
        if later.groups.is_empty() {
            return self;
        }
        let mut by_group = BTreeMap::from_iter(self.groups.into_iter().zip(self.outcomes));
        for (group, [before, after]) in later.groups.into_iter().zip(later.outcomes) {
            by_group.entry(group).or_insert([before, after.clone()])[1] = after.clone();
        }
        let (groups, outcomes) = by_group.into_iter().unzip();
        Self { groups, outcomes }
    }

    /// The findings that are gone or altered, as they were; and those that are new or altered, as they are.
    pub fn differences(&self) -> (Vec<Finding>, Vec<Finding>) {
        let only_in = |own: &Outcome, other: &Outcome| {
            own.findings
                .iter()
                .filter(|finding| other.findings.binary_search(finding).is_err())
                .copied()
                .collect::<Vec<_>>()
        };
        (
            self.outcomes.iter().flat_map(|[before, after]| only_in(before, after)).collect(),
            self.outcomes.iter().flat_map(|[before, after]| only_in(after, before)).collect(),
        )
    }

    pub fn effect(&self) -> Effect {
        Effect::of(&self.differences())
    }
}

impl Effect {
    pub(super) fn of((gone, come): &(Vec<Finding>, Vec<Finding>)) -> Self {
        let mut effect = Self::default();
        let mut balance = HashMap::<Identity, i64>::default();
        let mut are_errors = foldhash::HashSet::default();
        let signed = gone.iter().map(|finding| (finding, 1)).chain(come.iter().map(|finding| (finding, -1)));
        for (finding, sign) in signed.filter(|(finding, _)| !finding.excepted) {
            *balance.entry(finding.counted_as()).or_default() += sign;
            if finding.reason.severity() == Severity::Error {
                effect.fewer_errors += sign;
                are_errors.insert(finding.counted_as());
            }
        }
        effect.new_errors = are_errors.iter().map(|key| (-balance[key]).max(0) as usize).sum();
        effect.resolves = balance.values().map(|&fewer| fewer.max(0) as usize).sum();
        effect.introduces = balance.values().map(|&fewer| (-fewer).max(0) as usize).sum();
        effect
    }
}
