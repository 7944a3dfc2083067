//! Works out what edits would do to the findings, without keeping the edits.
//!
//! A trial counts which features gain or lose a finding, whatever the finding's reason. Changing a centerline's ranges
//! or direction can affect only the rows that share its house numbers, and the fishbones that cross the fishbones of
//! those rows. So on a long street the trial checks only an excerpt, before and after the edits: those rows and all
//! that they depend on. The counts equal those for the whole street.

use std::sync::Arc;

use foldhash::HashSet;

use super::wide_trial::Respelling;
use super::{Aftermath, Analysis, Change, Effect};
use crate::data::address::Span;
use crate::data::geometry::Bounds;
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::checks;
use crate::engine::checks::{Dependency, Finding, GroupKind, Identity, Within};
use crate::engine::edit::Edit;
use crate::engine::fishbone::{Bone, Status, crossings};
use crate::engine::index::{GroupId, Member, Members, Model, SideId, Touch};

pub struct Trial {
    pub effect: Effect,
    pub aftermath: Aftermath,
    /// The findings that would be gone or altered.
    gone: Vec<Finding>,
    /// The open findings that would be new or altered.
    come: HashSet<Identity>,
    /// The outcomes before and after. They are private, because the reasons found in an excerpt may differ from those
    /// found in the whole street.
    change: Change,
}

impl Trial {
    fn of(change: Change, edits: &[Edit]) -> Self {
        let (gone, come) = change.differences();
        let effect = Effect::of(&gone, &come);
        let aftermath = Aftermath::of(&change, edits, &gone, &come);
        let come = come.iter().filter(|finding| !finding.excepted).map(Finding::lasting_identity).collect();
        Self { effect, aftermath, gone, come, change }
    }

    /// Returns how many of these findings the edits would resolve.
    pub fn mends(&self, findings: impl Iterator<Item = Finding>) -> usize {
        let wanted: HashSet<Identity> = findings.map(|finding| finding.lasting_identity()).collect();
        let gone = self.gone.iter().map(Finding::lasting_identity);
        gone.filter(|identity| wanted.contains(identity) && !self.come.contains(identity)).count()
    }

    /// Returns every fishbone that would be new or moved. Some unchanged fishbones are included too.
    pub fn bones(&self) -> impl Iterator<Item = &Bone> {
        self.change.outcomes().iter().flat_map(|[_, after]| &after.bones)
    }
}

impl Analysis {
    /// Finds what edits would do. The analysis is left as it was.
    pub fn trial(&mut self, edits: &[Edit]) -> Trial {
        if let Some(allowances) = Edit::allowances_after(edits) {
            return Trial::of(self.try_allowances(allowances), edits);
        }
        let respelling =
            if edits.len() > self.most_rows_tried_whole { self.try_respelling(edits) } else { None };
        let change = match respelling {
            Some(Respelling { change, other_edits }) => {
                Change::of_everything([change.outcomes(), self.try_out(&other_edits).outcomes()].concat())
            }
            None => self.try_out(edits),
        };
        Trial::of(change, edits)
    }

    /// Returns what `look` sees in the model while some edits of cells and directions are made. The analysis is left
    /// as it was.
    pub fn peek<T>(&mut self, edits: &[Edit], look: impl FnOnce(&Model) -> T) -> T {
        let network = self.model.network.clone();
        self.make_unchecked(edits);
        let seen = look(&self.model);
        self.make_unchecked(&Vec::from_iter(edits.iter().rev().map(Edit::inverse)));
        self.model.network = network;
        seen
    }

    fn try_out(&mut self, edits: &[Edit]) -> Change {
        let undo: Vec<Edit> = edits.iter().rev().map(Edit::inverse).collect();
        if let Some(change) = self.try_polygons(edits) {
            return change;
        }
        let Some(roads) = self.roads_renumbered_by(edits) else {
            let next_rows: Vec<_> =
                self.model.tables.iter().map(|table| (table.id, table.layer.next_row())).collect();
            let surveys = (self.model.network.clone(), self.model.boundaries.clone());
            // `NearestMiss` is not followed, because it changes only a finding's reason, which a trial does not count.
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
        // Build the directories before editing, so that they hold the same values that the outcomes came from.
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

    /// Makes edits in the model without re-checking anything.
    pub(super) fn make_unchecked(&mut self, edits: &[Edit]) {
        for edit in edits {
            self.make_one(edit);
        }
    }

    /// Returns the edited centerlines if the edits change only their ranges, their direction or fields that have no
    /// role. Returns `None` if the trial cannot use an excerpt.
    fn roads_renumbered_by(&mut self, edits: &[Edit]) -> Option<Vec<usize>> {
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
        // Ranges decide whether centerlines may be stacked, and levels decide whether they may cross. An excerpt covers
        // neither.
        let is_of_grades = |edit: &Edit| matches!(*edit, Edit::Cell { field, .. } if self.model.grade_separation.has_field(field));
        let is_stacked = |&road: &usize| {
            self.model.network.contacts_of(road).iter().any(|contact| contact.touch == Touch::Stacked)
        };
        if edits.iter().any(is_of_grades) || roads.iter().any(is_stacked) {
            return None;
        }
        // Where the traffic turns around, the nodes at the line's ends must be looked at too.
        let passages = |model: &Model| Vec::from_iter(roads.iter().map(|&road| model.passages_of(road)));
        let turns_traffic = self.model.has_passages() && passages(&self.model) != self.peek(edits, passages);
        (!turns_traffic).then_some(roads)
    }

    /// Returns the widest scope of the checks that run on a group, or `None` if no check runs on it.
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

    /// Returns the rows of a group that must be checked when `roads` gain or lose the house numbers in `spans`. Returns
    /// `None` if the whole group must be checked.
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

        // Add the rows that share the house numbers, and then the ranges that share numbers with those rows.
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
        // Add each segment that meets an edited one, along with one of its fishbones if it has any.
        if self.widest_scope(group) >= Some(Within::AdjoiningSegments) {
            for side in roads.iter().flat_map(|&road| checks::numbering::adjoining(model, group, road)) {
                rows.push(of_side(side));
                let numbered =
                    model.range(side).span().map(|span| directory.points_in(span)).unwrap_or_default();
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
        }
        if self.widest_scope(group) < Some(Within::CrossingFishbones) {
            return Some(Members::from_iter(rows));
        }

        // Add the fishbones that could cross the changed ones. For each that is already misordered, also add a fishbone
        // that it crosses, so that it is misordered in the excerpt too.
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
        let crossed = near.iter().filter(|bone| bone.status == Status::Misordered).filter_map(|bone| {
            staying_in(bone.bounds(model)).find(|&&other| !crossings(model, &[**bone, other]).is_empty())
        });
        for point in near.iter().copied().chain(crossed).map(Bone::point) {
            rows.push((Member::Point, point));
            rows.extend(outcome.bones_of(point).iter().map(|bone| of_side(bone.side)));
        }
        Some(Members::from_iter(rows))
    }
}
