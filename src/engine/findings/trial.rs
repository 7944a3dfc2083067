//! Trying edits without making them.
//!
//! A trial counts which features gain or lose a finding, whatever its reason. A change of ranges or direction does that
//! only to the rows that share its numbers, and to the fishbones that cross theirs. So on a long street, an excerpt with
//! those rows and all that they depend on is checked instead, before and after. The counts are the same.

use std::sync::Arc;

use foldhash::HashSet;

use super::wide_trial::Respelling;
use super::{Analysis, Change, Effect};
use crate::data::address::Span;
use crate::data::geometry::Bounds;
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::checks;
use crate::engine::checks::{Dependency, Finding, GroupKind, Identity, Within};
use crate::engine::edit::Edit;
use crate::engine::fishbone::{Bone, Status, crossings};
use crate::engine::index::{GroupId, Member, Members, SideId, Touch};

pub struct Trial {
    pub effect: Effect,
    /// The findings that would be gone or altered.
    gone: Vec<Finding>,
    /// The open ones that would be new or altered.
    come: HashSet<Identity>,
    /// Private, since the reasons in an excerpt may differ from those of the whole street.
    change: Change,
}

impl Trial {
    fn of(change: Change) -> Self {
        let (gone, come) = change.differences();
        let effect = Effect::of(&gone, &come);
        let come = come.iter().filter(|finding| !finding.excepted).map(Finding::lasting_identity).collect();
        Self { effect, gone, come, change }
    }

    /// How many of these findings would be gone.
    pub fn mends(&self, findings: impl Iterator<Item = Finding>) -> usize {
        let wanted: HashSet<Identity> = findings.map(|finding| finding.lasting_identity()).collect();
        let gone = self.gone.iter().map(Finding::lasting_identity);
        gone.filter(|identity| wanted.contains(identity) && !self.come.contains(identity)).count()
    }

    /// All the fishbones that would be new or moved, among others.
    pub fn bones(&self) -> impl Iterator<Item = &Bone> {
        self.change.outcomes().iter().flat_map(|[_, after]| &after.bones)
    }
}

impl Analysis {
    /// Finds what edits would do. The analysis is left as it was.
    pub fn trial(&mut self, edits: &[Edit]) -> Trial {
        if let Some(allowances) = Edit::allowances_after(edits) {
            return Trial::of(self.try_allowances(allowances));
        }
        match (edits.len() > self.most_rows_tried_whole).then(|| self.try_respelling(edits)).flatten() {
            Some(Respelling { change, other_edits }) => {
                let outcomes = [change.outcomes(), self.try_out(&other_edits).outcomes()].concat();
                Trial::of(Change::of_everything(outcomes))
            }
            None => Trial::of(self.try_out(edits)),
        }
    }

    fn try_out(&mut self, edits: &[Edit]) -> Change {
        let undo: Vec<Edit> = edits.iter().rev().map(Edit::inverse).collect();
        let Some(roads) = self.roads_renumbered_by(edits) else {
            let next_rows: Vec<_> =
                self.model.tables.iter().map(|table| (table.id, table.layer.next_row())).collect();
            let surveys = (self.model.network.clone(), self.model.boundaries.clone());
            // A nearest miss is only a reason.
            let stale = self.make(edits, &[Dependency::SameId, Dependency::Boundaries, Dependency::Contacts]);
            let change = self.recheck(stale);
            self.make_unchecked(&undo);
            (self.model.network, self.model.boundaries) = surveys;
            for (layer, next_row) in next_rows {
                self.model.tables[layer].layer.take_back_rows(next_row);
            }
            return change;
        };
        let groups = self.groups_of_all(roads.iter().map(|&road| Feature::road(road)));
        // The directories must be made from the values that the outcomes were.
        for &group in groups.iter().filter(|&&group| self.is_long(group)) {
            self.evidence().directory(group);
        }
        let mut spans = self.spans_of(&roads);
        self.make_unchecked(edits);
        spans.extend(self.spans_of(&roads));
        let mut tried = Vec::new();
        for &group in &groups {
            let excerpt = self.excerpt(group, &roads, &spans);
            let after = self.check_among(group, excerpt.as_ref().unwrap_or(self.model.index.members(group)));
            tried.push((group, excerpt, after));
        }
        self.make_unchecked(&undo);
        let mut outcomes = Vec::new();
        for (group, excerpt, after) in tried {
            let before = match excerpt {
                Some(members) => Arc::new(self.check_among(group, &members)),
                None => self.outcome(group).clone(),
            };
            outcomes.push([before, Arc::new(after)]);
        }
        Change::of_groups(groups, outcomes)
    }

    /// Makes edits in the model, and works nothing out from them.
    fn make_unchecked(&mut self, edits: &[Edit]) {
        for edit in edits {
            self.make_one(edit);
        }
    }

    /// The centerlines that are edited, if only their numbers and direction are, or fields that have no role.
    fn roads_renumbered_by(&self, edits: &[Edit]) -> Option<Vec<usize>> {
        const MOST_EDITS: usize = 64;
        if edits.len() > MOST_EDITS {
            return None;
        }
        let mut roads = Vec::new();
        for edit in edits {
            match *edit {
                Edit::Reverse { row } => roads.push(row),
                Edit::Cell { feature, field, .. }
                    if feature.layer == LayerId::Roads && self.model.keeps_street(field) =>
                {
                    roads.push(feature.row());
                }
                _ => return None,
            }
        }
        roads.dedup();
        // Whether lines may be stacked hangs on their ranges, and whether they may cross on their levels.
        let is_of_grades = |edit: &Edit| matches!(*edit, Edit::Cell { field, .. } if self.model.grade_separation.has_field(field));
        let is_stacked = |&road: &usize| {
            self.model.network.contacts_of(road).iter().any(|contact| contact.touch == Touch::Stacked)
        };
        (!edits.iter().any(is_of_grades) && !roads.iter().any(is_stacked)).then_some(roads)
    }

    /// The most that any check of a group depends on within it. `None` if no check runs on it.
    fn widest_scope(&self, group: GroupId) -> Option<Within> {
        let kind = if self.model.index.is_street(group) { GroupKind::Street } else { GroupKind::LegacyName };
        let scopes = self.checks.iter().map(|check| check.definition().scope);
        scopes.filter(|scope| scope.group == kind).map(|scope| scope.within).max()
    }

    fn spans_of(&self, roads: &[usize]) -> Vec<Span> {
        roads
            .iter()
            .flat_map(|&road| SideId::both(road))
            .filter_map(|side| self.model.range(side).span())
            .collect()
    }

    fn is_long(&self, group: GroupId) -> bool {
        self.widest_scope(group).is_some_and(|within| within < Within::AllRows)
            && self.model.index.members(group).len() > self.most_rows_tried_whole
    }

    /// What must be checked of a group when `roads` gain or lose the numbers of `spans`. `None` for all of it.
    fn excerpt(&self, group: GroupId, roads: &[usize], spans: &[Span]) -> Option<Members> {
        if !self.is_long(group) {
            return None;
        }
        let model = &self.model;
        let outcome = self.outcome(group);
        let directory = self.evidence().directory(group);
        let most = model.index.members(group).len() / 2;
        let of_side = |side: SideId| (Member::of_side(side.side()), side.road());
        let own_sides = roads.iter().flat_map(|&road| SideId::both(road)).map(of_side);
        let mut rows: Vec<(Member, usize)> =
            own_sides.filter(|&(member, road)| model.index.members(group).has(member, road)).collect();

        // An MSAG with no ranges covers every number.
        if !model.tables[LayerId::Msag].roles.has(Role::From) {
            rows.extend(model.index.members(group).rows(Member::Msag).map(|row| (Member::Msag, row)));
        }

        // The rows that share the numbers, and the ranges that those share numbers with in turn.
        let mut reached = Vec::new();
        for (member, &span) in
            Member::ALL.into_iter().flat_map(|member| spans.iter().map(move |span| (member, span)))
        {
            for (own, row) in directory.sharing(member, span) {
                rows.push((member, row));
                reached.push(own);
            }
        }
        let mut renumbered: Vec<usize> =
            rows.iter().filter(|(member, _)| *member == Member::Point).map(|&(_, row)| row).collect();
        renumbered.sort_unstable();
        reached.sort_unstable();
        reached.dedup();
        for span in reached {
            for member in [Member::Left, Member::Right, Member::Msag] {
                rows.extend(directory.sharing(member, span).map(|(_, row)| (member, row)));
            }
            if rows.len() > most {
                return None;
            }
        }
        // A segment that meets an edited one comes with a fishbone, if it has any.
        let adjoining = roads.iter().flat_map(|&road| checks::adjoining(model, group, road));
        for side in adjoining.filter(|_| self.widest_scope(group) >= Some(Within::AdjoiningSegments)) {
            rows.push(of_side(side));
            let numbered = model.range(side).span().map(|span| directory.points_in(span)).unwrap_or_default();
            let bones = numbered
                .into_iter()
                .map(|point| outcome.bones_of(point))
                .find(|bones| bones.iter().any(|bone| bone.side == side));
            rows.extend(
                bones
                    .into_iter()
                    .flatten()
                    .flat_map(|bone| [(Member::Point, bone.point()), of_side(bone.side)]),
            );
        }
        if self.widest_scope(group) < Some(Within::CrossingFishbones) {
            return Some(Members::from_iter(rows));
        }

        // The fishbones that could cross those that change. One that is misordered already brings a fishbone that it
        // crosses, so that it stays misordered in the excerpt too.
        let ends = renumbered.iter().flat_map(|&point| {
            outcome.bones_of(point).iter().map(|bone| bone.foot).chain(model.points().layer.point(point))
        });
        let area = roads
            .iter()
            .map(|&road| model.roads().layer.row_bounds(road))
            .fold(Bounds::of(ends), Bounds::union);
        let staying_in = |area: Bounds| {
            directory
                .bones_in(model, &outcome.bones, &area)
                .filter(|bone| renumbered.binary_search(&bone.point()).is_err())
        };
        let near: Vec<&Bone> = staying_in(area).take(most).collect();
        if rows.len() + near.len() > most {
            return None;
        }
        let witnesses = near.iter().filter(|bone| bone.status == Status::Misordered).filter_map(|bone| {
            staying_in(bone.bounds(model)).find(|&&other| !crossings(model, &[**bone, other]).is_empty())
        });
        for point in near.iter().copied().chain(witnesses).map(Bone::point) {
            rows.push((Member::Point, point));
            rows.extend(outcome.bones_of(point).iter().map(|bone| of_side(bone.side)));
        }
        Some(Members::from_iter(rows))
    }
}
