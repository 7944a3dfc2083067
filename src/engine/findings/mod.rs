//! Holds a model together with its findings, and keeps them current by re-checking only the streets that an edit
//! affects.

mod aftermath;
pub mod causes;
mod change;
pub mod notes;
mod polygon_trial;
mod trial;
mod wide_trial;

use std::sync::{Arc, LazyLock};

pub use aftermath::Aftermath;
pub use change::{Change, Effect, Rechecked};
use rayon::prelude::*;
use smallvec::SmallVec;
pub use trial::Trial;

use crate::data::geometry::{Bounds, Ground};
use crate::data::layer::Shape;
use crate::data::schema::{Feature, LayerId, LeftOut, Purpose};
use crate::engine::checks::patterns::{Patterns, Sign};
use crate::engine::checks::{self, Check, Dependency, Evidence, Finding, Home, Origin, Outcome, Tally};
use crate::engine::checks::{GroupKind, finding_notes};
use crate::engine::edit::Edit;
use crate::engine::exceptions::{CheckCode, Exceptions, Note};
use crate::engine::fishbone::{Bone, Status};
use crate::engine::index::{Allowances, GroupId, Members, Model, Settings};
use crate::engine::index::{Comparison, Ripple, SideId};
use crate::support::error::Result;
use crate::support::progress::Progress;

/// A model and the results of checking it. It is cheap to clone, so fixes are tried and reports are written on a
/// snapshot.
#[derive(Clone)]
pub struct Analysis {
    pub model: Model,
    pub exceptions: Exceptions,
    pub tally: Tally,
    /// A fix on a group with more rows than this is tried on an excerpt of the group. A smaller group is quicker to
    /// check whole.
    pub most_rows_tried_whole: usize,
    checks: Arc<[Check]>,
    patterns: Patterns,
    /// The outcome of each group. A group that an edit has just created may have none yet.
    outcomes: Arc<Vec<Arc<Outcome>>>,
    /// For each centerline, a sorted list of the other streets whose findings depend on it for their reasons.
    dependent_streets: Arc<Vec<SmallVec<[GroupId; 4]>>>,
}

static NO_OUTCOME: LazyLock<Arc<Outcome>> = LazyLock::new(Arc::default);

fn needs_coverages(checks: &[Check]) -> bool {
    checks.iter().any(|check| check.definition().scope.covers(GroupKind::Polygons))
}

/// Returns, for each centerline, the groups whose checks consulted it.
fn dependent_streets_of(model: &Model, outcomes: &[Arc<Outcome>]) -> Vec<SmallVec<[GroupId; 4]>> {
    let mut dependent_streets = vec![SmallVec::new(); model.roads().layer.rows];
    for ((group, _), outcome) in model.index.groups().zip(outcomes) {
        for &road in &outcome.consulted {
            dependent_streets[road as usize].push(group);
        }
    }
    dependent_streets
}

impl Analysis {
    pub fn new(mut model: Model, exceptions: Exceptions, progress: &Progress) -> Result<Self> {
        let checks: Arc<[Check]> = checks::active(&model).into();
        progress.begin("Checking the topology", 0);
        if checks.iter().any(|check| check.definition().scope.reaches(Dependency::Contacts)) {
            model.survey_network();
        }
        if needs_coverages(&checks) {
            model.survey_boundaries();
        }
        let groups: Vec<GroupId> = model.index.groups().map(|(group, _)| group).collect();
        let mut analysis = Self {
            checks,
            model,
            exceptions,
            tally: Tally::default(),
            most_rows_tried_whole: 100,
            patterns: Patterns::default(),
            outcomes: Arc::default(),
            dependent_streets: Arc::default(),
        };
        analysis.patterns.pair_names(&analysis.model);
        progress.begin("Checking streets", groups.len());
        let check = |&group: &GroupId| progress.advance(1).map(|()| Arc::new(analysis.check(group)));
        let outcomes: Vec<Arc<Outcome>> = groups.par_iter().map(check).collect::<Result<_>>()?;
        let count = || {
            for outcome in &outcomes {
                analysis.patterns.replace_signs(&[], &outcome.signs);
                analysis.tally.replace(&NO_OUTCOME.tally, &outcome.tally);
            }
        };
        let (dependent_streets, ()) = rayon::join(|| dependent_streets_of(&analysis.model, &outcomes), count);
        (analysis.dependent_streets, analysis.outcomes) = (Arc::new(dependent_streets), Arc::new(outcomes));
        progress.advance(0)?;
        analysis.settle_patterns();
        Ok(analysis)
    }

    /// Works out which differences now count as patterns, and re-checks the groups for which that has changed.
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

    /// Analyzes the same rows from scratch, forgiving the differences in `allowances`. Returns the new analysis and how
    /// its findings differ.
    fn afresh(&self, allowances: &Allowances) -> (Self, Change) {
        let settings =
            Arc::new(Settings { allowances: allowances.clone(), ..Settings::clone(&self.model.settings) });
        let progress = Progress::default();
        let fresh = Model::new(self.model.tables.clone(), settings, &progress)
            .and_then(|model| Self::new(model, self.exceptions.clone(), &progress))
            .expect("only cancelling fails, and nobody else holds this progress");
        let before = self.outcomes.iter().map(|outcome| [outcome.clone(), NO_OUTCOME.clone()]);
        let after = fresh.outcomes.iter().map(|outcome| [NO_OUTCOME.clone(), outcome.clone()]);
        let change = Change::of_everything(before.chain(after).collect());
        (fresh, change)
    }

    /// Returns the counts with nothing forgiven, or `None` if nothing is. It checks everything again.
    pub fn strict_tally(&self) -> Option<Tally> {
        let strict = self.model.settings.allowances.strict();
        (strict != self.model.settings.allowances).then(|| self.afresh(&strict).0.tally)
    }

    fn check(&self, group: GroupId) -> Outcome {
        self.check_among(group, self.model.index.members(group))
    }

    fn check_among(&self, group: GroupId, members: &Members) -> Outcome {
        let is_excepted = |finding: &Finding| self.note(finding).is_some();
        checks::run(&self.model, group, members, &self.checks, &self.patterns, is_excepted)
    }

    fn store(&mut self, group: GroupId, outcome: Arc<Outcome>) {
        for &road in &outcome.consulted {
            if let Err(place) = self.dependent_streets[road as usize].binary_search(&group) {
                Arc::make_mut(&mut self.dependent_streets)[road as usize].insert(place, group);
            }
        }
        let outcomes = Arc::make_mut(&mut self.outcomes);
        outcomes.resize_with(self.model.index.groups().len(), || NO_OUTCOME.clone());
        self.patterns.replace_signs(&outcomes[group.number()].signs, &outcome.signs);
        self.tally.replace(&outcomes[group.number()].tally, &outcome.tally);
        outcomes[group.number()] = outcome;
    }

    /// Makes the edits in the model, and returns a sorted list of the groups to re-check. Only the dependencies in
    /// `followed` are followed to other groups.
    fn make(&mut self, edits: &[Edit], followed: &[Dependency]) -> Vec<GroupId> {
        let mut stale = self.make_in_the_layers(edits, followed);
        if needs_coverages(&self.checks) {
            let layers = self.model.survey_boundaries();
            stale.extend(layers.into_iter().filter_map(|layer| self.model.index.polygons_group(layer)));
        }
        stale.sort_unstable();
        stale.dedup();
        stale
    }

    /// Does as `make`, but leaves the boundaries' gaps and overlaps as they were, and may list a group twice.
    fn make_in_the_layers(&mut self, edits: &[Edit], followed: &[Dependency]) -> Vec<GroupId> {
        let edited_roads = edits
            .iter()
            .filter_map(Edit::data_feature)
            .filter(|feature| feature.layer == LayerId::Roads)
            .map(Feature::row);
        let mut old_passages = Vec::new();
        if self.model.has_passages() {
            let existing = edited_roads.clone().filter(|&road| road < self.model.roads().layer.rows);
            old_passages.extend(existing.map(|road| (road, self.model.passages_of(road))));
        }
        let mut stale = Vec::new();
        for edit in edits {
            stale.extend(edit.feature().into_iter().flat_map(|feature| self.model.index.groups_of(feature)));
            let ripple = self.make_one(edit);
            if let Some(feature) = edit.data_feature() {
                stale.extend(self.model.index.groups_of(feature));
                self.add_dependents(edit, feature, &ripple, followed, &mut stale);
            }
        }
        for (road, passages) in old_passages {
            if self.model.passages_of(road) != passages {
                self.model.note_new_passages(road);
            }
        }
        for road in self.model.resurvey_network(edited_roads) {
            stale.push(self.model.index.side_street(SideId::both(road)[0]));
        }
        stale
    }

    fn make_one(&mut self, edit: &Edit) -> Ripple {
        let model = &mut self.model;
        match *edit {
            Edit::Cell { feature, field, ref new, .. }
                if feature.layer == LayerId::Roads && model.keeps_street(field) =>
            {
                model.renumber(feature.row(), field, new.as_deref());
            }
            Edit::Cell { feature, field, ref new, .. } => {
                return model.change(feature, |layer| layer.set(feature.row(), field, new.as_deref()));
            }
            Edit::Reverse { row } => model.tables[LayerId::Roads].layer.reverse(row),
            Edit::Shape { feature, ref new, .. } => {
                return model.change(feature, |layer| layer.set_shape(feature.row(), Shape::clone(new)));
            }
            Edit::Insert { feature, ref values } => {
                let ripple = model.insert(feature, values);
                if self.dependent_streets.len() < model.roads().layer.rows {
                    Arc::make_mut(&mut self.dependent_streets)
                        .resize(model.roads().layer.rows, SmallVec::new());
                }
                return ripple;
            }
            Edit::Delete { feature, .. } => {
                return model.change(feature, |layer| layer.delete(feature.row()));
            }
            Edit::Exception { check, feature, ref new, .. } => {
                self.exceptions.set(check, feature, new.clone())
            }
            Edit::Unplaced { ref new, .. } => self.exceptions.unplaced = new.clone(),
            // `apply` and `trial` handle these by regrouping the rows.
            Edit::Allow { .. } | Edit::Field { .. } => {}
        }
        Ripple::default()
    }

    /// Returns the streets with an unmatched point whose search for a nearest miss covered the area where a centerline
    /// now lies.
    fn streets_with_misses_near(&self, road: usize) -> impl Iterator<Item = GroupId> {
        let bounds = self.model.roads().layer.row_bounds(road);
        let groups = self.model.index.groups().map(|(group, _)| group);
        groups.filter(move |&group| self.outcome(group).searched.iter().any(|area| area.intersects(&bounds)))
    }

    /// Adds to `stale` the other groups that an edit of a feature affects, going by the dependencies that the checks
    /// declare.
    fn add_dependents(
        &self,
        edit: &Edit,
        feature: Feature,
        ripple: &Ripple,
        followed: &[Dependency],
        stale: &mut Vec<GroupId>,
    ) {
        let index = &self.model.index;
        for dependency in followed.iter().copied().filter(|&dependency| {
            self.checks.iter().any(|check| check.definition().scope.reaches(dependency))
        }) {
            match dependency {
                Dependency::NearestMiss if feature.layer == LayerId::Roads => {
                    stale.extend(&self.dependent_streets[feature.row()]);
                    if matches!(edit, Edit::Shape { .. } | Edit::Insert { .. }) {
                        stale.extend(self.streets_with_misses_near(feature.row()));
                    }
                }
                Dependency::SameId => {
                    stale.extend(ripple.twins.iter().flat_map(|&twin| index.groups_of(twin)))
                }
                Dependency::Boundaries if matches!(feature.layer, LayerId::Boundary(_)) => {
                    // Every street is affected when a municipality's name may have changed, or when a layer gains its
                    // first polygon or loses its last.
                    let table = &self.model.tables[feature.layer];
                    let is_of_a_name =
                        table.purpose == Purpose::Municipality && !matches!(edit, Edit::Shape { .. });
                    let is_first_or_last = table.layer.live_count() <= 1
                        && !matches!(edit, Edit::Shape { .. } | Edit::Cell { .. });
                    let everywhere = Bounds::of([[-180.0, -90.0], [180.0, 90.0]]);
                    stale.extend(self.streets_in(if is_of_a_name || is_first_or_last {
                        everywhere
                    } else {
                        ripple.area
                    }));
                }
                Dependency::Contacts if feature.layer == LayerId::Roads => {
                    stale.extend(
                        self.model
                            .in_contact_with(feature.row())
                            .map(|road| index.side_street(SideId::both(road)[0])),
                    );
                }
                Dependency::NearestMiss | Dependency::Boundaries | Dependency::Contacts => {}
            }
        }
    }

    /// Returns the streets that have a point or a centerline in or beside an area.
    fn streets_in(&self, area: Bounds) -> Vec<GroupId> {
        /// This margin exceeds the distance from a centerline at which its sides are tested against the boundaries.
        const BESIDE_M: f64 = 15.0;
        let index = &self.model.index;
        if area.is_empty() {
            return Vec::new();
        }
        let area = area
            .grown_m(&Ground::at(area.centre()[1]), BESIDE_M + 2.0 * self.model.settings.tolerances.edge_m);
        let with_points = index
            .groups()
            .map(|(group, _)| group)
            .filter(|&group| self.outcome(group).bounds.intersects(&area));
        let sides = self.model.road_tree.within(&area).flat_map(|(road, _)| SideId::both(road as usize));
        with_points.chain(sides.map(|side| index.side_street(side))).collect()
    }

    fn recheck(&self, groups: Vec<GroupId>) -> Change {
        const MIN_GROUPS_PER_TASK: usize = 32;
        // A small batch is checked on this thread, so that an edit never waits for busy workers.
        let outcomes = groups
            .par_iter()
            .with_min_len(MIN_GROUPS_PER_TASK)
            .map(|&group| [self.outcome(group).clone(), Arc::new(self.check(group))])
            .collect();
        Change::of_groups(groups, outcomes)
    }

    fn store_all(&mut self, change: &Change) {
        let Rechecked::Groups(groups) = &change.rechecked else { unreachable!("`recheck` names its groups") };
        for (&group, [_, after]) in groups.iter().zip(change.outcomes()) {
            self.store(group, after.clone());
        }
    }

    /// Returns whether some edits change the fields or the allowances, or are so many that following each would take
    /// longer than checking everything.
    fn starts_afresh(&self, edits: &[Edit]) -> bool {
        const ROWS_CHECKED_IN_AN_EDITS_TIME: usize = 10;
        const ALWAYS_FOLLOWED: usize = 1000;
        let rows: usize = self.model.tables.iter().map(|table| table.layer.rows).sum();
        edits.len() > ALWAYS_FOLLOWED.max(rows / ROWS_CHECKED_IN_AN_EDITS_TIME)
            || edits.iter().any(|edit| matches!(edit, Edit::Field { .. } | Edit::Allow { .. }))
    }

    /// Makes the edits, and re-checks what they touch.
    pub fn apply(&mut self, edits: &[Edit]) -> Change {
        if self.starts_afresh(edits) {
            for edit in edits {
                match edit {
                    Edit::Exception { .. } | Edit::Unplaced { .. } => drop(self.make_one(edit)),
                    _ => edit.make_in(&mut self.model.tables),
                }
            }
            let change;
            (*self, change) =
                self.afresh(Edit::allowances_after(edits).unwrap_or(&self.model.settings.allowances));
            return change;
        }
        let mut stale = self.make(
            edits,
            &[Dependency::NearestMiss, Dependency::SameId, Dependency::Boundaries, Dependency::Contacts],
        );
        // An edit can change which attributes the layers are compared on, for example by giving a blank field its first
        // value.
        if self.is_compared_otherwise(&self.model) {
            let (fresh, change) = self.afresh(&self.model.settings.allowances);
            *self = fresh;
            return change;
        }
        stale.extend(self.patterns.pair_names(&self.model));
        stale.sort_unstable();
        stale.dedup();
        let change = self.recheck(stale);
        self.store_all(&change);
        change.then(self.settle_patterns())
    }

    /// Returns whether an edited model differs from this analysis in the fields that are compared or in the checks that
    /// can run.
    fn is_compared_otherwise(&self, edited: &Model) -> bool {
        Comparison::of(&edited.tables) != self.model.index.comparison
            || checks::active(edited) != *self.checks
    }

    /// Returns whether `apply` would check everything afresh, which takes too long for the window's own thread.
    pub fn would_recheck_everything(&self, edits: &[Edit]) -> bool {
        if self.starts_afresh(edits) {
            return true;
        }
        let mut edited = self.model.clone();
        for edit in edits.iter().filter(|edit| !matches!(edit, Edit::Reverse { .. } | Edit::Shape { .. })) {
            edit.make_in(&mut edited.tables);
        }
        self.is_compared_otherwise(&edited)
    }

    pub fn outcome(&self, group: GroupId) -> &Arc<Outcome> {
        self.outcomes.get(group.number()).unwrap_or(&NO_OUTCOME)
    }

    /// Returns the note that makes a finding an exception, if there is one.
    pub fn note(&self, finding: &Finding) -> Option<&Note> {
        finding_notes::on(&self.exceptions, &self.model, finding).filter(|note| !note.to_check)
    }

    /// Returns the note that marks a finding as to be checked, if there is one.
    pub fn to_check(&self, finding: &Finding) -> Option<&Note> {
        finding_notes::on(&self.exceptions, &self.model, finding).filter(|note| note.to_check)
    }

    /// Returns the points in an area that have no fishbone, other than those left out of the checks.
    pub fn unmatched_in(&self, area: &Bounds) -> Vec<usize> {
        let near = self.outcomes.iter().filter(|outcome| outcome.bounds.intersects(area));
        let points = near.flat_map(|outcome| &outcome.boneless).map(|&row| row as usize);
        points.filter(|&row| self.model.points().layer.row_bounds(row).intersects(area)).collect()
    }

    pub fn evidence(&self) -> Evidence<'_> {
        Evidence {
            model: &self.model,
            outcomes: &self.outcomes,
            exceptions: &self.exceptions,
            patterns: &self.patterns,
        }
    }

    pub fn outcomes(&self) -> &Arc<Vec<Arc<Outcome>>> {
        &self.outcomes
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.outcomes.iter().flat_map(|outcome| &outcome.findings)
    }

    /// Returns a sorted list of the groups whose findings may be about a feature.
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

    /// Returns the open findings of one cause.
    pub fn findings_from(&self, origin: Origin) -> Vec<Finding> {
        let groups = match origin.home() {
            Home::Feature(feature) => self.groups_of(feature),
            Home::Group(group) => vec![group],
            Home::Anywhere => self.model.index.groups().map(|(group, _)| group).collect(),
        };
        let mut open = Vec::new();
        for group in groups {
            let findings = &self.outcome(group).findings;
            let from_it = &findings[findings.partition_point(|finding| finding.origin < origin)..];
            let of_origin = from_it.iter().take_while(|finding| finding.origin == origin);
            open.extend(of_origin.filter(|finding| !finding.excepted));
        }
        open
    }

    /// Returns the exceptions that are no longer needed: the feature still exists and the check still runs, but the
    /// excepted finding is gone.
    pub fn stale_exceptions(&self) -> Vec<(CheckCode, Feature)> {
        let mut stale = Vec::new();
        for (code, feature, _) in self.exceptions.iter() {
            if let Some(&check) = self.checks.iter().find(|check| check.code() == code)
                && !self.model.tables[feature.layer].layer.is_deleted(feature.row())
                && !self.findings_on(feature).iter().any(|finding| {
                    finding.check() == check
                        && finding_notes::on(&self.exceptions, &self.model, finding).is_some()
                })
            {
                stale.push((code, feature));
            }
        }
        stale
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

    /// Returns why a feature is left out of the checks, or `None` if it is checked.
    pub fn left_out(&self, feature: Feature) -> Option<LeftOut> {
        match feature.layer {
            LayerId::Points => {
                self.outcome(self.model.index.point_street(feature.row())).why_left_out(feature.row())
            }
            _ => self.model.index.left_out(feature),
        }
    }

    /// Returns the status of every point. This is much faster than calling `status_of` for each.
    pub fn statuses(&self) -> Vec<Status> {
        let faulty = self.outcomes.par_iter().flat_map_iter(|outcome| {
            let bones = outcome.bones.iter().filter(|bone| bone.status != Status::Matched);
            let boneless = outcome.boneless.iter().map(|&point| (point as usize, Status::NotReflected));
            let left_out = outcome.left_out.iter().map(|&(point, _)| (point as usize, Status::LeftOut));
            bones.map(|bone| (bone.point(), bone.status)).chain(boneless).chain(left_out)
        });
        let mut statuses = vec![Status::Matched; self.model.points().layer.rows];
        for (point, status) in faulty.collect::<Vec<_>>() {
            statuses[point] = status;
        }
        statuses
    }

    /// Returns how far along its centerline a fishbone ends, as a fraction of the centerline's length.
    pub fn fraction(&self, bone: &Bone) -> f64 {
        self.model.range(bone.side).fraction(bone.number)
    }
}
