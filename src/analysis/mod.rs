//! A model with its findings, kept current under edits by re-checking only the streets they touch.

pub mod causes;
mod edit;
pub mod exceptions;
pub mod notes;
mod trial;

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

pub use edit::{Edit, Edits};
use exceptions::Exceptions;
use foldhash::HashMap;
use rayon::prelude::*;
use smallvec::SmallVec;
pub use trial::Trial;

use crate::checks::patterns::{Patterns, Sign};
use crate::checks::{self, Check, Finding, Origin, Outcome, Severity, Tally};
use crate::error::Result;
use crate::fishbone::{Bone, Directory, Status};
use crate::model::{Allowances, Member, Members, Model, Settings, UnitId};
use crate::progress::Progress;
use crate::schema::{Feature, LayerKind, LeftOut};

/// Cheap to clone, so fixes are tried and reports written on a snapshot.
#[derive(Clone)]
pub struct Analysis {
    pub model: Model,
    pub exceptions: Exceptions,
    pub tally: Tally,
    checks: Arc<[Check]>,
    patterns: Patterns,
    /// By unit. A unit that an edit has just created may have none yet.
    outcomes: Arc<Vec<Arc<Outcome>>>,
    /// For each centerline, the other streets whose reasons were judged against it, in order.
    watchers: Arc<Vec<SmallVec<[UnitId; 2]>>>,
}

static NO_OUTCOME: LazyLock<Arc<Outcome>> = LazyLock::new(Arc::default);

/// The outcomes of the re-checked units, before and after some edits.
#[derive(Clone, Default)]
pub struct Change {
    /// In order.
    pub units: Vec<UnitId>,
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
        if later.units.is_empty() {
            return self;
        }
        let mut by_unit = BTreeMap::from_iter(self.units.into_iter().zip(self.outcomes));
        for (unit, [before, after]) in later.units.into_iter().zip(later.outcomes) {
            by_unit.entry(unit).or_insert([before, after.clone()])[1] = after.clone();
        }
        let (units, outcomes) = by_unit.into_iter().unzip();
        Self { units, outcomes }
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
        const UNITS_PER_TASK: usize = 16;
        let units: Vec<UnitId> = model.index.units().map(|(unit, _)| unit).collect();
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
        progress.begin("Checking streets", units.len());
        let outcomes = units
            .par_chunks(UNITS_PER_TASK)
            .with_max_len(8)
            .map(|units| analysis.check_some(units, progress));
        let outcomes = outcomes.collect::<Result<Vec<_>>>()?.into_iter().flatten();
        // Boxed one after another, they lie together in memory, and going through them all is far quicker.
        units.into_iter().zip(outcomes).for_each(|(unit, outcome)| analysis.store(unit, Arc::new(outcome)));
        progress.advance(0)?;
        analysis.settle_patterns();
        Ok(analysis)
    }

    /// Works out which differences are patterns now, and re-checks the units that this concerns.
    fn settle_patterns(&mut self) -> Change {
        let changed = self.patterns.settle();
        if changed.is_empty() {
            return Change::default();
        }
        let shows_one =
            |&(sign, _): &(Sign, u32)| matches!(sign, Sign::Shows(pattern) if changed.contains(&pattern));
        let units = self.model.index.units().map(|(unit, _)| unit);
        let change =
            self.recheck(units.filter(|&unit| self.outcome(unit).signs.iter().any(shows_one)).collect());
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
        let change = Change { units: Vec::new(), outcomes: before.chain(after).collect() };
        (fresh, change)
    }

    fn check_some(&self, units: &[UnitId], progress: &Progress) -> Result<Vec<Outcome>> {
        let index = &self.model.index;
        let streets = units.iter().filter(|&&unit| index.is_street(unit));
        let roads = streets.flat_map(|&street| index.members(street).rows(Member::Left)).map(Feature::road);
        self.model.fetch(LayerKind::Roads, roads).numbers().shapes();
        units.iter().map(|&unit| progress.advance(1).map(|()| self.check(unit))).collect()
    }

    fn check(&self, unit: UnitId) -> Outcome {
        self.check_among(unit, self.model.index.members(unit))
    }

    fn check_among(&self, unit: UnitId, members: &Members) -> Outcome {
        let is_excepted = |finding: &Finding| self.exceptions.note(finding).is_some();
        checks::run(&self.model, unit, members, &self.checks, &self.patterns, is_excepted)
    }

    fn store(&mut self, unit: UnitId, outcome: Arc<Outcome>) {
        for &road in &outcome.consulted {
            if let Err(place) = self.watchers[road as usize].binary_search(&unit) {
                Arc::make_mut(&mut self.watchers)[road as usize].insert(place, unit);
            }
        }
        let outcomes = Arc::make_mut(&mut self.outcomes);
        outcomes.resize_with(self.model.index.units().len(), || NO_OUTCOME.clone());
        self.patterns.replace_signs(&outcomes[unit.number()].signs, &outcome.signs);
        self.tally.replace(&outcomes[unit.number()].tally, &outcome.tally);
        outcomes[unit.number()] = outcome;
    }

    /// Makes the edits in the model, and returns the units to re-check.
    fn make(&mut self, edits: impl Iterator<Item = impl std::borrow::Borrow<Edit>>) -> Vec<UnitId> {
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
                    stale.extend(self.model.index.units_of(*feature));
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

    fn recheck(&self, units: Vec<UnitId>) -> Change {
        // A few streets are checked right here, so that an edit never waits for busy workers.
        let outcomes = units
            .par_iter()
            .with_min_len(32)
            .map(|&unit| [self.outcome(unit).clone(), Arc::new(self.check(unit))])
            .collect();
        Change { units, outcomes }
    }

    fn store_all(&mut self, change: &Change) {
        for (&unit, [_, after]) in change.units.iter().zip(&change.outcomes) {
            self.store(unit, after.clone());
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

    pub fn outcome(&self, unit: UnitId) -> &Arc<Outcome> {
        self.outcomes.get(unit.number()).unwrap_or(&NO_OUTCOME)
    }

    pub fn directory(&self, unit: UnitId) -> &Directory {
        let make = || Box::new(Directory::new(&self.model, self.model.index.members(unit)));
        self.outcome(unit).directory.get_or_init(make)
    }

    pub fn outcomes(&self) -> &Arc<Vec<Arc<Outcome>>> {
        &self.outcomes
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.outcomes.iter().flat_map(|outcome| &outcome.findings)
    }

    /// The units whose findings may be about a feature, in order.
    pub fn units_of(&self, feature: Feature) -> Vec<UnitId> {
        self.units_of_all([feature])
    }

    fn units_of_all(&self, features: impl IntoIterator<Item = Feature>) -> Vec<UnitId> {
        let mut units: Vec<UnitId> =
            features.into_iter().flat_map(|feature| self.model.index.units_of(feature)).collect();
        units.sort_unstable();
        units.dedup();
        units
    }

    pub fn findings_on(&self, feature: Feature) -> Vec<Finding> {
        self.units_of(feature)
            .into_iter()
            .flat_map(|unit| &self.outcome(unit).findings)
            .filter(|finding| finding.feature == feature)
            .copied()
            .collect()
    }

    /// The open findings of one cause.
    pub fn findings_from(&self, origin: Origin) -> Vec<Finding> {
        let of_units = |units: &[UnitId]| units.iter().map(|&unit| self.outcome(unit)).collect();

        let outcomes: Vec<&Arc<Outcome>> = match origin {
            Origin::Streets(unit, _)
            | Origin::Street(unit)
            | Origin::Spelling(unit, _)
            | Origin::Gap(unit, _)
            | Origin::Outside(unit)
            | Origin::Polygon(_, unit) => of_units(&[unit]),
            Origin::Twins(unit, _) if (unit as usize) < self.outcomes.len() => {
                vec![&self.outcomes[unit as usize]]
            }
            _ => match origin.feature() {
                Some(feature) => of_units(&self.units_of(feature)),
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
        let units = if self.tally.has_exceptions() { &self.outcomes[..] } else { &[] };
        let with_exceptions = units.iter().filter(|outcome| outcome.tally.has_exceptions());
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
