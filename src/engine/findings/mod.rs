//! A model with its findings, kept current under edits by re-checking only the streets they touch.

pub mod causes;
pub mod notes;
mod trial;

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use foldhash::HashMap;
use rayon::prelude::*;
use smallvec::SmallVec;
pub use trial::Trial;

use crate::data::schema::{Feature, LayerKind, LeftOut};
use crate::engine::checks::patterns::{Patterns, Sign};
use crate::engine::checks::{self, Check, Finding, Origin, Outcome, Severity, Tally};
use crate::engine::edit::Edit;
use crate::engine::exceptions::Exceptions;
use crate::engine::fishbone::{Bone, Directory, Status};
use crate::engine::index::{Allowances, GroupId, Members, Model, Settings};
use crate::support::error::Result;
use crate::support::progress::Progress;

/// Cheap to clone, so fixes are tried and reports written on a snapshot.
#[derive(Clone)]
pub struct Analysis {
    pub model: Model,
    pub exceptions: Exceptions,
    pub tally: Tally,
    checks: Arc<[Check]>,
    patterns: Patterns,
    /// By group. A group that an edit has just created may have none yet.
    outcomes: Arc<Vec<Arc<Outcome>>>,
    /// For each centerline, the other streets whose reasons were judged against it, in order.
    watchers: Arc<Vec<SmallVec<[GroupId; 2]>>>,
}

static NO_OUTCOME: LazyLock<Arc<Outcome>> = LazyLock::new(Arc::default);

/// The outcomes of the re-checked groups, before and after some edits.
#[derive(Clone, Default)]
pub struct Change {
    /// In order.
    pub groups: Vec<GroupId>,
    outcomes: Vec<[Arc<Outcome>; 2]>,
}

/// What edits do to the open findings, counted by check and feature.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effect {
    pub resolves: usize,
    pub introduces: usize,
    /// May be negative.
    pub fewer_errors: i64,
}

impl Change {
    /// This change and a later one as one.
    fn then(self, later: Self) -> Self {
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

    #[cfg(test)]
    pub fn after(&self) -> impl Iterator<Item = &Finding> {
        self.outcomes.iter().flat_map(|[_, after]| &after.findings)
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
    fn of((gone, come): &(Vec<Finding>, Vec<Finding>)) -> Self {
        let mut effect = Self::default();
        let mut balance = HashMap::<(Check, Feature), i64>::default();
        let signed = gone.iter().map(|finding| (finding, 1)).chain(come.iter().map(|finding| (finding, -1)));
        for (finding, sign) in signed.filter(|(finding, _)| !finding.excepted) {
            *balance.entry((finding.check(), finding.feature)).or_default() += sign;
            effect.fewer_errors += sign * i64::from(finding.reason.severity() == Severity::Error);
        }
        effect.resolves = balance.values().map(|&fewer| fewer.max(0) as usize).sum();
        effect.introduces = balance.values().map(|&fewer| (-fewer).max(0) as usize).sum();
        effect
    }
}

impl Analysis {
    pub fn new(model: Model, exceptions: Exceptions, progress: &Progress) -> Result<Self> {
        let groups: Vec<GroupId> = model.index.groups().map(|(group, _)| group).collect();
        let watchers = Arc::new(vec![SmallVec::new(); model.roads().layer.rows]);
        let mut analysis = Self {
            checks: checks::active(&model).into(),
            model,
            exceptions,
            tally: Tally::default(),
            patterns: Patterns::default(),
            outcomes: Arc::default(),
            watchers,
        };
        progress.begin("Checking streets", groups.len());
        let check = |&group: &GroupId| progress.advance(1).map(|()| analysis.check(group));
        let outcomes: Vec<Outcome> = groups.par_iter().map(check).collect::<Result<_>>()?;
        for (group, outcome) in groups.into_iter().zip(outcomes) {
            analysis.store(group, Arc::new(outcome));
        }
        progress.advance(0)?;
        analysis.settle_patterns();
        Ok(analysis)
    }

    /// Works out which differences are patterns now, and re-checks the groups that this concerns.
    fn settle_patterns(&mut self) -> Change {
        let changed = self.patterns.settle();
        if changed.is_empty() {
            return Change::default();
        }
        let shows_one =
            |&(sign, _): &(Sign, u32)| matches!(sign, Sign::Shows(pattern) if changed.contains(&pattern));
        let groups = self.model.index.groups().map(|(group, _)| group);
        let change =
            self.recheck(groups.filter(|&group| self.outcome(group).signs.iter().any(shows_one)).collect());
        self.store_all(&change);
        change
    }

    /// The analysis of the same rows with other differences forgiven. They change every key, so nothing is kept.
    fn with_allowances(&self, allowances: &Allowances) -> (Self, Change) {
        let settings =
            Arc::new(Settings { allowances: allowances.clone(), ..Settings::clone(&self.model.settings) });
        let progress = Progress::default();
        let fresh = Model::new(self.model.tables.clone(), settings, &progress)
            .and_then(|model| Self::new(model, self.exceptions.clone(), &progress))
            .expect("only cancelling fails, and nobody else holds this progress");
        let before = self.outcomes.iter().map(|outcome| [outcome.clone(), NO_OUTCOME.clone()]);
        let after = fresh.outcomes.iter().map(|outcome| [NO_OUTCOME.clone(), outcome.clone()]);
        let change = Change { groups: Vec::new(), outcomes: before.chain(after).collect() };
        (fresh, change)
    }

    fn check(&self, group: GroupId) -> Outcome {
        self.check_among(group, self.model.index.members(group))
    }

    fn check_among(&self, group: GroupId, members: &Members) -> Outcome {
        let is_excepted = |finding: &Finding| self.exceptions.note(finding).is_some();
        checks::run(&self.model, group, members, &self.checks, &self.patterns, is_excepted)
    }

    fn store(&mut self, group: GroupId, outcome: Arc<Outcome>) {
        for &road in &outcome.consulted {
            if let Err(place) = self.watchers[road as usize].binary_search(&group) {
                Arc::make_mut(&mut self.watchers)[road as usize].insert(place, group);
            }
        }
        let outcomes = Arc::make_mut(&mut self.outcomes);
        outcomes.resize_with(self.model.index.groups().len(), || NO_OUTCOME.clone());
        self.patterns.replace_signs(&outcomes[group.number()].signs, &outcome.signs);
        self.tally.replace(&outcomes[group.number()].tally, &outcome.tally);
        outcomes[group.number()] = outcome;
    }

    /// Makes the edits in the model, and returns the groups to re-check.
    fn make(&mut self, edits: impl Iterator<Item = impl std::borrow::Borrow<Edit>>) -> Vec<GroupId> {
        let mut stale = Vec::new();
        for edit in edits {
            let edit = edit.borrow();
            match edit {
                Edit::Cell { feature, field, new, .. } => {
                    self.model.set(*feature, *field, new.as_deref(), &mut stale)
                }
                Edit::Reverse { row } => self.model.reverse_road(*row, &mut stale),
                Edit::Move { row, new, .. } => self.model.move_point(*row, *new, &mut stale),
                Edit::Exception { check, feature, new, .. } => {
                    self.exceptions.set(*check, *feature, new.clone());
                    stale.extend(self.model.index.groups_of(*feature));
                }
                Edit::Unplaced { new, .. } => self.exceptions.unplaced = new.clone(),
                // `apply` and `trial` start afresh for these.
                Edit::Allow { .. } => {}
            }
            if let Some(road) = edit.data_feature().filter(|feature| feature.layer == LayerKind::Roads) {
                stale.extend(&self.watchers[road.row()]);
            }
        }
        stale.sort_unstable();
        stale.dedup();
        stale
    }

    fn recheck(&self, groups: Vec<GroupId>) -> Change {
        // A few streets are checked right here, so that an edit never waits for busy workers.
        let outcomes = groups
            .par_iter()
            .with_min_len(32)
            .map(|&group| [self.outcome(group).clone(), Arc::new(self.check(group))])
            .collect();
        Change { groups, outcomes }
    }

    fn store_all(&mut self, change: &Change) {
        for (&group, [_, after]) in change.groups.iter().zip(&change.outcomes) {
            self.store(group, after.clone());
        }
    }

    /// Makes the edits, and re-checks what they touch.
    pub fn apply(&mut self, edits: &[Edit]) -> Change {
        let stale = self.make(edits.iter());
        if let Some(allowances) = Edit::allowances_after(edits) {
            let (fresh, change) = self.with_allowances(allowances);
            *self = fresh;
            return change;
        }
        let change = self.recheck(stale);
        self.store_all(&change);
        change.then(self.settle_patterns())
    }

    pub fn outcome(&self, group: GroupId) -> &Arc<Outcome> {
        self.outcomes.get(group.number()).unwrap_or(&NO_OUTCOME)
    }

    pub fn directory(&self, group: GroupId) -> &Directory {
        let make = || Box::new(Directory::new(&self.model, self.model.index.members(group)));
        self.outcome(group).directory.get_or_init(make)
    }

    pub fn outcomes(&self) -> &Arc<Vec<Arc<Outcome>>> {
        &self.outcomes
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.outcomes.iter().flat_map(|outcome| &outcome.findings)
    }

    /// The groups whose findings may be about a feature, in order.
    pub fn groups_of(&self, feature: Feature) -> Vec<GroupId> {
        self.groups_of_all([feature])
    }

    fn groups_of_all(&self, features: impl IntoIterator<Item = Feature>) -> Vec<GroupId> {
        let mut groups: Vec<GroupId> =
            features.into_iter().flat_map(|feature| self.model.index.groups_of(feature)).collect();
        groups.sort_unstable();
        groups.dedup();
        groups
    }

    pub fn findings_on(&self, feature: Feature) -> Vec<Finding> {
        self.groups_of(feature)
            .into_iter()
            .flat_map(|group| &self.outcome(group).findings)
            .filter(|finding| finding.feature == feature)
            .copied()
            .collect()
    }

    /// The open findings of one cause.
    pub fn findings_from(&self, origin: Origin) -> Vec<Finding> {
        let of_groups = |groups: &[GroupId]| groups.iter().map(|&group| self.outcome(group)).collect();

        let outcomes: Vec<&Arc<Outcome>> = match origin {
            Origin::Streets(group, _)
            | Origin::Street(group)
            | Origin::Spelling(group, _)
            | Origin::Gap(group, _)
            | Origin::Outside(group)
            | Origin::Polygon(_, group) => of_groups(&[group]),
            Origin::Twins(group, _) if (group as usize) < self.outcomes.len() => {
                vec![&self.outcomes[group as usize]]
            }
            _ => match origin.feature() {
                Some(feature) => of_groups(&self.groups_of(feature)),
                None => self.outcomes.iter().collect(),
            },
        };
        let runs = outcomes.into_iter().map(|outcome| {
            &outcome.findings[outcome.findings.partition_point(|finding| finding.origin < origin)..]
        });
        runs.flat_map(|run| run.iter().take_while(|finding| finding.origin == origin))
            .filter(|finding| !finding.excepted)
            .copied()
            .collect()
    }

    /// The exceptions whose features are there, but whose checks run and no longer find anything on them.
    pub fn stale_exceptions(&self) -> Vec<(Check, Feature)> {
        let groups = if self.tally.has_exceptions() { &self.outcomes[..] } else { &[] };
        let with_exceptions = groups.iter().filter(|outcome| outcome.tally.has_exceptions());
        let in_use: foldhash::HashSet<_> = with_exceptions
            .flat_map(|outcome| &outcome.findings)
            .filter(|finding| finding.excepted)
            .map(|finding| (finding.check(), finding.feature))
            .collect();
        self.exceptions
            .iter()
            .map(|(check, feature, _)| (check, feature))
            .filter(|key| self.checks.contains(&key.0) && !in_use.contains(key))
            .collect()
    }

    pub fn bones_of(&self, point: usize) -> &[Bone] {
        self.outcome(self.model.index.point_street(point)).bones_of(point)
    }

    pub fn status_of(&self, point: usize) -> Status {
        match self.bones_of(point).first() {
            Some(bone) => bone.status,
            None if self.left_out(Feature::point(point)).is_some() => Status::LeftOut,
            None => Status::NotReflected,
        }
    }

    /// Why a feature does not count, if it does not.
    pub fn left_out(&self, feature: Feature) -> Option<LeftOut> {
        match feature.layer {
            LayerKind::Points => {
                self.outcome(self.model.index.point_street(feature.row())).why_left_out(feature.row())
            }
            _ => self.model.index.left_out(feature),
        }
    }

    /// The status of every point, far sooner than by asking for each.
    pub fn statuses(&self) -> Vec<Status> {
        let faulty = self.outcomes.par_iter().flat_map_iter(|outcome| {
            let bones = outcome.bones.iter().filter(|bone| bone.status != Status::Matched);
            let boneless = outcome.boneless.iter().map(|&point| (point as usize, Status::NotReflected));
            let left_out = outcome.left_out.iter().map(|&(point, _)| (point as usize, Status::LeftOut));
            bones.map(|bone| (bone.point(), bone.status)).chain(boneless).chain(left_out)
        });
        let mut statuses = vec![Status::Matched; self.model.points().layer.rows];
        faulty.collect::<Vec<_>>().into_iter().for_each(|(point, status)| statuses[point] = status);
        statuses
    }

    /// The share of its centerline's length at which a fishbone's foot lies.
    pub fn fraction(&self, bone: &Bone) -> f64 {
        self.model.range(bone.side).fraction(bone.number)
    }
}
