//! Lists the findings of one cause for the table. A cause may have a million findings, so the list refers to them
//! instead of copying them.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::engine::checks::{Finding, Identity, Outcome};
use crate::engine::findings::causes::Cause;
use crate::engine::index::GroupId;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Open,
    Resolved,
    /// The finding was just marked as an exception, and the table hides exceptions.
    Excepted,
    Gone,
}

#[derive(Clone, Copy)]
pub struct Entry {
    pub finding: Finding,
    pub state: State,
}

/// A run of consecutive findings in one group's outcome.
#[derive(Clone)]
struct Stretch {
    first_entry: u32,
    group: u32,
    findings: Range<u32>,
}

#[derive(Clone, Default)]
pub struct Entries {
    /// The outcome of every group at the time that the table was built.
    outcomes: Arc<Vec<Arc<Outcome>>>,
    stretches: smallvec::SmallVec<[Stretch; 1]>,
    /// The entries that were changed or added after the table was built, by index.
    changed: BTreeMap<u32, Entry>,
    len: u32,
}

impl Entries {
    /// Lists a cause's findings, with its lead finding first.
    pub fn new(outcomes: &Arc<Vec<Arc<Outcome>>>, cause: &Cause) -> Self {
        let (runs, (group, at)) = (&cause.runs, cause.lead_at);
        let mut entries = Self {
            outcomes: outcomes.clone(),
            stretches: smallvec::SmallVec::with_capacity(runs.len()),
            changed: BTreeMap::new(),
            len: 0,
        };
        entries.add_stretch(group, at..at + 1);
        for run in runs {
            let all = run.first..run.first + run.findings.len() as u32;
            if group == run.group && all.contains(&at) {
                for rest in [all.start..at, at + 1..all.end] {
                    entries.add_stretch(group, rest);
                }
            } else {
                entries.add_stretch(run.group, all)
            }
        }
        entries
    }

    fn add_stretch(&mut self, group: u32, findings: Range<u32>) {
        let first_entry = self.len;
        self.len += findings.len() as u32;
        match self.stretches.last_mut() {
            Some(last) if (last.group, last.findings.end) == (group, findings.start) => {
                last.findings.end = findings.end
            }
            _ if findings.is_empty() => {}
            _ => self.stretches.push(Stretch { first_entry, group, findings }),
        }
    }

    fn findings_of(&self, stretch: &Stretch) -> &[Finding] {
        &self.outcomes[stretch.group as usize].findings
            [stretch.findings.start as usize..stretch.findings.end as usize]
    }

    fn placed(&self, stretch: &Stretch) -> impl Iterator<Item = (&Finding, u32)> {
        self.findings_of(stretch).iter().zip(stretch.first_entry..)
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn finding(&self, at: u32) -> &Finding {
        self.changed.get(&at).map(|entry| &entry.finding).unwrap_or_else(|| {
            let stretch =
                &self.stretches[self.stretches.partition_point(|stretch| stretch.first_entry <= at) - 1];
            &self.findings_of(stretch)[(at - stretch.first_entry) as usize]
        })
    }

    pub fn get(&self, at: u32) -> Entry {
        Entry { finding: *self.finding(at), state: self.state(at) }
    }

    pub fn state(&self, at: u32) -> State {
        self.changed.get(&at).map_or(State::Open, |entry| entry.state)
    }

    /// Replaces the entry at index `at`, or appends one if `at` equals the length.
    pub fn set(&mut self, at: u32, entry: Entry) {
        self.changed.insert(at, entry);
        self.len = self.len.max(at + 1);
    }

    /// Visits, in order, every finding that is not `Gone`. Each call of `visit` gets the index of an entry and a slice
    /// of one group's findings that starts at that entry.
    pub fn each_listed<'a>(&'a self, mut visit: impl FnMut(u32, &'a [Finding])) {
        let mut visit = |first, findings: &'a [Finding]| {
            if !findings.is_empty() {
                visit(first, findings)
            }
        };
        let listed = |entry: &'a Entry| {
            if entry.state == State::Gone { &[] } else { std::slice::from_ref(&entry.finding) }
        };
        let mut changed = self.changed.iter().peekable();
        for stretch in &self.stretches {
            let (mut first, mut rest) = (stretch.first_entry, self.findings_of(stretch));
            while let Some((&at, entry)) = changed.next_if(|&(&at, _)| at < first + rest.len() as u32) {
                let (before, from_it) = rest.split_at((at - first) as usize);
                visit(first, before);
                visit(at, listed(entry));
                (first, rest) = (at + 1, &from_it[1..]);
            }
            visit(first, rest);
        }
        for (&at, entry) in changed {
            visit(at, listed(entry));
        }
    }

    /// Returns the index of a finding that the table was built with and still lists. Only `groups` are searched, and
    /// they must be sorted.
    pub fn place_of(&self, identity: Identity, groups: &[GroupId]) -> Option<u32> {
        let is_it = |entry: Entry| entry.state != State::Gone && entry.finding.identity() == identity;
        let stretches = self.stretches.iter().filter(|stretch| {
            groups.binary_search_by_key(&(stretch.group as usize), |group| group.number()).is_ok()
        });
        let mut findings = stretches.flat_map(|stretch| self.placed(stretch));
        findings
            .find(|&(finding, at)| finding.feature == identity.feature && is_it(self.get(at)))
            .map(|(_, at)| at)
    }
}
