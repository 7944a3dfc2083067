//! Holds the rows of the findings table and its cursor. Rows keep their order during edits, and a resolved row stays in
//! place with a check mark until the user moves on.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::arrangement::Arrangement;
use super::entries::{Entries, Entry, State};
use super::filter::Filter;
use super::order::{Batch, Sorter};
use crate::engine::checks::{Finding, Identity, Origin};
use crate::engine::findings::causes::{self, precedence};
use crate::engine::findings::{Analysis, Change, Rechecked};
use crate::engine::fishbone::Shown;
use crate::engine::index::GroupId;

/// The findings of one cause, with its lead finding first.
#[derive(Clone, Default)]
struct Listed {
    entries: Entries,
    open: usize,
    /// The number of entries that are not `Gone`.
    listed: usize,
}

/// A cause, or one of its findings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Row {
    cause: u32,
    entry: u32,
}

impl Row {
    const WHOLE_CAUSE: u32 = u32::MAX;

    fn cause(cause: u32) -> Self {
        Self { cause, entry: Self::WHOLE_CAUSE }
    }

    /// Returns the row that is `steps` findings later in the same cause.
    pub(super) fn plus(self, steps: usize) -> Self {
        Self { entry: self.entry.saturating_add(steps as u32), ..self }
    }

    pub fn is_cause(self) -> bool {
        self.entry == Self::WHOLE_CAUSE
    }
}

#[derive(Default)]
pub struct Queue {
    pub by_cause: bool,
    /// The status filter that this queue was built with. The map reads it too, so both update in the same frame.
    pub statuses: Shown,
    pub rows: Vec<Row>,
    /// The index in `rows` of the current row.
    pub cursor: Option<usize>,
    /// The index at which the search for the next row starts when there is no cursor.
    pub resume_at: usize,
    /// The rows that are selected in addition to the current row.
    pub marked: HashSet<Row>,
    pub must_scroll: bool,
    pub open_causes: usize,
    pub open_findings: usize,
    causes: Arc<Vec<Listed>>,
    by_origin: Arc<HashMap<Origin, u32>>,
    expanded: HashSet<u32>,
    /// The row of each finding that an edit has touched. Its origin may have changed, so `by_origin` may not find it.
    touched: HashMap<Identity, Row>,
}

fn rows_of(causes: &[Listed], analysis: &Analysis, arrangement: &Arrangement) -> Vec<Row> {
    const CAUSES_PER_TASK: usize = 512;

    let tasks = causes.par_chunks(CAUSES_PER_TASK).enumerate().map(|(task, causes)| {
        let mut batches = Vec::new();
        let numbered = ((task * CAUSES_PER_TASK) as u32..).zip(causes);
        for (cause, Listed { entries, listed, .. }) in numbered.filter(|(_, cause)| cause.listed > 0) {
            let mut add =
                |first, findings| batches.push(Batch { first, findings, cause_size: *listed as u32 });
            if arrangement.by_cause {
                add(Row::cause(cause), std::slice::from_ref(entries.finding(0)))
            } else {
                entries.each_listed(|entry, findings| add(Row { cause, entry }, findings))
            }
        }
        batches
    });
    let mut rows = Sorter::new(&analysis.model, arrangement.order).rows(&tasks.collect::<Vec<_>>());
    if arrangement.reversed {
        rows.reverse();
    }
    rows
}

impl Queue {
    pub fn new(analysis: &Analysis, arrangement: &Arrangement) -> Self {
        let causes = Filter::new(analysis, arrangement).causes();
        let listed_of = |cause: &causes::Cause| {
            let entries = Entries::new(analysis.outcomes(), cause);
            Listed { open: entries.len() as usize, listed: entries.len() as usize, entries }
        };
        let (listed, by_origin) = rayon::join(
            || causes.iter().map(listed_of).collect::<Vec<_>>(),
            || causes.iter().map(|cause| cause.lead.origin).zip(0..).collect(),
        );
        let unordered = Self {
            open_causes: listed.len(),
            open_findings: listed.iter().map(|cause| cause.open).sum(),
            by_origin: Arc::new(by_origin),
            causes: Arc::new(listed),
            ..Self::default()
        };
        unordered.ordered(analysis, arrangement)
    }

    /// Returns a cheap copy that has the same findings and no rows yet, for a worker thread to sort.
    pub fn unordered(&self) -> Self {
        Self {
            open_causes: self.open_causes,
            open_findings: self.open_findings,
            causes: self.causes.clone(),
            by_origin: self.by_origin.clone(),
            touched: self.touched.clone(),
            ..Self::default()
        }
    }

    pub fn ordered(self, analysis: &Analysis, arrangement: &Arrangement) -> Self {
        let rows = rows_of(&self.causes, analysis, arrangement);
        Self {
            rows,
            by_cause: arrangement.by_cause,
            statuses: arrangement.statuses,
            must_scroll: true,
            ..self
        }
    }

    fn cause(&self, row: Row) -> &Listed {
        &self.causes[row.cause as usize]
    }

    pub fn current(&self) -> Option<Row> {
        self.rows.get(self.cursor?).copied()
    }

    /// Returns the entries that a row stands for.
    pub fn entries(&self, row: Row) -> impl Iterator<Item = Entry> {
        let entries = &self.cause(row).entries;
        let places = if row.is_cause() { 0..entries.len() } else { row.entry..row.entry + 1 };
        places.map(|at| entries.get(at)).filter(|entry| entry.state != State::Gone)
    }

    /// Returns the entry that a row shows. For a cause, this is its first open entry if it has one.
    pub fn lead(&self, row: Row) -> Entry {
        let open = (self.cause(row).open > 0)
            .then(|| self.entries(row).find(|entry| entry.state == State::Open))
            .flatten();
        open.or_else(|| self.entries(row).next()).unwrap_or_else(|| self.cause(row).entries.get(0))
    }

    /// Returns how many findings a row stands for. A cause counts its open findings, or, if none is open, those that
    /// were just resolved or marked as exceptions.
    pub fn size(&self, row: Row) -> usize {
        let cause = self.cause(row);
        if !row.is_cause() {
            1
        } else if cause.open > 0 {
            cause.open
        } else {
            cause.listed
        }
    }

    /// Returns whether a row is expanded, or `None` if it cannot be expanded.
    pub fn is_expanded(&self, row: Row) -> Option<bool> {
        let expanded = self.expanded.contains(&row.cause);
        (row.is_cause() && (self.cause(row).listed > 1 || expanded)).then_some(expanded)
    }

    pub fn is_selected(&self, place: usize) -> bool {
        self.cursor == Some(place) || self.marked.contains(&self.rows[place])
    }

    /// Returns the open findings of all selected rows.
    pub fn selected_findings(&self) -> Vec<Finding> {
        let rows = self.marked.iter().copied().chain(self.current());
        let mut findings: Vec<Finding> = rows
            .flat_map(|row| self.entries(row))
            .filter(|entry| entry.state == State::Open)
            .map(|entry| entry.finding)
            .collect();
        findings.sort_unstable();
        findings.dedup();
        findings
    }

    fn place_of(&self, wanted: Row) -> Option<usize> {
        self.rows.iter().position(|&row| row == wanted)
    }

    pub fn expand(&mut self, place: usize, expanded: bool) {
        if !self.by_cause {
            return;
        }
        let Some(&Row { cause, .. }) = self.rows.get(place) else { return };
        if self.is_expanded(Row::cause(cause)).is_none_or(|now| now == expanded) {
            return;
        }

        let cursor = self.current().map(|row| if row.cause == cause { Row::cause(cause) } else { row });
        if expanded {
            self.expanded.insert(cause);
            let entries = &self.causes[cause as usize].entries;
            let listed = (0..entries.len()).filter(|&at| entries.state(at) != State::Gone);
            self.rows.splice(place + 1..place + 1, listed.map(|entry| Row { cause, entry }));
        } else {
            self.expanded.remove(&cause);
            self.rows.retain(|row| row.cause != cause || row.is_cause());
        }
        self.cursor = cursor.and_then(|cursor| self.place_of(cursor));
    }

    /// Moves the cursor, and removes the rows that are no longer open unless the cursor is on them.
    pub fn go_to(&mut self, place: Option<usize>) {
        self.cursor = place.filter(|&place| place < self.rows.len());
        self.must_scroll = self.cursor.is_some();
        self.resume_at = 0;
        let mut settled: Vec<Row> = self.touched.values().copied().collect();
        settled.retain(|&row| {
            self.cause(row).entries.state(row.entry) != State::Open && !self.is_under_cursor(row)
        });
        let mut gone = HashSet::default();
        for row in settled {
            self.unlist(row, &mut gone);
        }
        self.remove_rows(&gone);
        self.refile();
    }

    /// Returns the index of the next or previous row that is still open.
    pub fn neighbour(&self, forward: bool) -> Option<usize> {
        let is_open = |&place: &usize| self.lead(self.rows[place]).state == State::Open;
        match (self.cursor, forward) {
            (None, _) => (self.resume_at..self.rows.len()).chain(0..self.rows.len()).find(is_open),
            (Some(cursor), true) => (cursor + 1..self.rows.len()).find(is_open),
            (Some(cursor), false) => (0..cursor).rev().find(is_open),
        }
    }

    fn row_of(&self, finding: &Finding, groups: &[GroupId]) -> Option<Row> {
        self.touched.get(&finding.identity()).copied().or_else(|| {
            let cause = *self.by_origin.get(&finding.origin)?;
            Some(Row {
                cause,
                entry: self.causes[cause as usize].entries.place_of(finding.identity(), groups)?,
            })
        })
    }

    /// Puts the cursor on a finding, or on its whole cause. Returns whether the table lists it.
    pub fn reveal(&mut self, analysis: &Analysis, finding: &Finding, whole_cause: bool) -> bool {
        let found = if whole_cause {
            self.by_origin.get(&finding.origin).map(|&cause| Row { cause, entry: 0 })
        } else {
            self.row_of(finding, &analysis.groups_of(finding.feature))
        };
        let Some(mut row) = found else { return false };
        if self.by_cause && (whole_cause || self.is_expanded(Row::cause(row.cause)).is_none()) {
            row = Row::cause(row.cause);
        } else if let Some(place) = self.place_of(Row::cause(row.cause)) {
            self.expand(place, true);
        }
        self.marked.clear();
        self.go_to(self.place_of(row));
        self.cursor.is_some()
    }

    fn set_state(&mut self, row: Row, finding: Finding, state: State) {
        let cause = &mut Arc::make_mut(&mut self.causes)[row.cause as usize];
        let had_open = cause.open > 0;
        let [was, is] =
            [cause.entries.state(row.entry), state].map(|state| usize::from(state == State::Open));
        cause.entries.set(row.entry, Entry { finding, state });
        self.touched.insert(finding.identity(), row);
        cause.open = cause.open + is - was;
        self.open_findings = self.open_findings + is - was;
        self.open_causes = self.open_causes + usize::from(cause.open > 0) - usize::from(had_open);
    }

    /// Lists a finding that is new to the table. Returns a row if the caller must insert one into `rows` for it.
    fn add(&mut self, finding: Finding) -> Option<Row> {
        let listed = self
            .by_origin
            .get(&finding.origin)
            .copied()
            .filter(|&cause| self.causes[cause as usize].listed > 0);
        let number = listed.unwrap_or_else(|| {
            Arc::make_mut(&mut self.causes).push(Listed::default());
            self.causes.len() as u32 - 1
        });
        Arc::make_mut(&mut self.by_origin).insert(finding.origin, number);
        let cause = &mut Arc::make_mut(&mut self.causes)[number as usize];
        let row = Row { cause: number, entry: cause.entries.len() };
        cause.entries.set(row.entry, Entry { finding, state: State::Resolved });
        cause.listed += 1;
        if let Some(last) = self
            .expanded
            .contains(&number)
            .then(|| self.rows.iter().rposition(|other| other.cause == number))
            .flatten()
        {
            self.rows.insert(last + 1, row);
            self.cursor = self.cursor.map(|cursor| cursor + usize::from(cursor > last));
        }
        self.set_state(row, finding, State::Open);
        if self.by_cause { listed.is_none().then_some(Row::cause(number)) } else { Some(row) }
    }

    /// Puts new rows below the cursor's cause, where they will be seen.
    fn insert_below_cursor(&mut self, new_rows: Vec<Row>) {
        let mut below = self.cursor.map_or(0, |cursor| cursor + 1);
        if self.by_cause
            && let Some(current) = self.current()
        {
            below += self.rows[below..].iter().take_while(|row| row.cause == current.cause).count();
        }
        self.rows.splice(below..below, new_rows);
    }

    fn remove_rows(&mut self, gone: &HashSet<Row>) {
        if !gone.is_empty() {
            let current = self.current();
            self.marked.retain(|row| !gone.contains(row));
            self.rows.retain(|row| !gone.contains(row));
            self.cursor = current.and_then(|current| self.place_of(current));
        }
    }

    /// Returns whether the cursor is on an entry's row, or on the row of its whole cause.
    fn is_under_cursor(&self, row: Row) -> bool {
        self.current().is_some_and(|current| [row, Row::cause(row.cause)].contains(&current))
    }

    /// Removes an entry from the table permanently, and adds the rows that must be removed with it to `gone`.
    fn unlist(&mut self, row: Row, gone: &mut HashSet<Row>) {
        let finding = *self.cause(row).entries.finding(row.entry);
        self.set_state(row, finding, State::Gone);
        self.touched.remove(&finding.identity());
        let cause = &mut Arc::make_mut(&mut self.causes)[row.cause as usize];
        cause.listed -= 1;
        gone.insert(row);
        if cause.listed == 0 {
            gone.insert(Row::cause(row.cause));
        }
    }

    /// Moves each finding whose origin has changed to its new cause. A finding under the cursor is not moved until the
    /// user moves on.
    fn refile(&mut self) {
        let mut misfiled: Vec<Row> = self.touched.values().copied().collect();
        misfiled.retain(|&row| {
            let Entry { finding, state } = self.cause(row).entries.get(row.entry);
            state == State::Open
                && self.by_origin.get(&finding.origin) != Some(&row.cause)
                && !self.is_under_cursor(row)
        });
        misfiled.sort_unstable_by_key(|row| (row.cause, row.entry));
        let (mut gone, mut new_rows) = (HashSet::default(), Vec::new());
        for row in misfiled {
            let finding = *self.cause(row).entries.finding(row.entry);
            self.unlist(row, &mut gone);
            new_rows.extend(self.add(finding));
        }
        self.remove_rows(&gone);
        self.insert_below_cursor(new_rows);
    }

    /// Moves the one finding under the cursor to its new cause, if that cause is listed, and takes the cursor along.
    /// Left where it was, it would look like a second cause of the same name.
    fn follow_to_its_cause(&mut self, analysis: &Analysis) {
        let Some(row) = self.current().filter(|&row| self.size(row) == 1 && self.marked.is_empty()) else {
            return;
        };
        let Entry { finding, state } = self.lead(row);
        let is_elsewhere = |&cause: &u32| cause != row.cause && self.causes[cause as usize].listed > 0;
        if state == State::Open && self.by_origin.get(&finding.origin).is_some_and(is_elsewhere) {
            self.go_to(None);
            self.reveal(analysis, &finding, false);
        }
    }

    /// Updates the table with what an edit changed. With `go_to_reopened`, the cursor moves to a finding that has come
    /// back.
    pub fn absorb(
        &mut self,
        change: &Change,
        analysis: &Analysis,
        arrangement: &Arrangement,
        go_to_reopened: bool,
    ) {
        let Rechecked::Groups(groups) = &change.rechecked else {
            *self = Self::new(analysis, arrangement);
            return;
        };
        let (gone, come) = change.differences();
        for &finding in &gone {
            if let Some(row) = self.row_of(&finding, groups) {
                self.set_state(row, finding, State::Resolved);
            }
        }
        let (filter, mut new_rows) = (Filter::new(analysis, arrangement), Vec::new());
        for &finding in &come {
            match self.touched.get(&finding.identity()) {
                Some(&row) => self.set_state(
                    row,
                    finding,
                    if finding.excepted && !arrangement.with_exceptions {
                        State::Excepted
                    } else {
                        State::Open
                    },
                ),
                None if filter.passes(&finding) => new_rows.extend(self.add(finding)),
                None => {}
            }
        }
        self.insert_below_cursor(new_rows);
        self.refile();
        self.follow_to_its_cause(analysis);

        let is_here = |finding: &Finding| {
            self.current()
                .zip(self.touched.get(&finding.identity()))
                .is_some_and(|(current, row)| current.cause == row.cause)
        };
        let reopened =
            come.iter().filter(|finding| !finding.excepted).min_by_key(|finding| precedence(finding));
        if go_to_reopened
            && !come.iter().any(is_here)
            && let Some(finding) = reopened
        {
            self.reveal(analysis, finding, true);
        }
    }
}
