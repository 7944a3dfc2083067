//! Trying edits without making them.
//!
//! A trial counts which features gain or lose a finding, whatever its reason. A change of ranges or direction does that
//! only to the rows that share its numbers, and to the fishbones that cross theirs. So on a long street, an excerpt with
//! those rows and all that they depend on is checked instead, before and after. The counts are the same.

use std::sync::Arc;

use foldhash::HashSet;

use super::{Analysis, Change, Effect};
use crate::data::address::Span;
use crate::data::geometry::Bounds;
use crate::data::schema::{Feature, LayerKind, Role};
use crate::engine::checks::{Finding, Identity, Outcome};
use crate::engine::edit::Edit;
use crate::engine::fishbone::{Bone, Status, crossings};
use crate::engine::index::{GroupId, Member, Members, SideId};

/// A group with no more rows than this is quicker to check whole, and only once. The tests' streets are short.
const FEW_ROWS: usize = if cfg!(test) { 0 } else { 100 };

pub struct Trial {
    pub effect: Effect,
    /// The findings that would be gone.
    pub resolved: HashSet<Identity>,
    /// Private, since the reasons in an excerpt may differ from those of the whole street.
    change: Change,
}

impl Trial {
    fn of(change: Change) -> Self {
        let differences @ (gone, come) = &change.differences();
        let mut resolved: HashSet<_> = gone.iter().map(Finding::identity).collect();
        come.iter().for_each(|finding| _ = resolved.remove(&finding.identity()));
        Self { effect: Effect::of(differences), resolved, change }
    }

    /// All the fishbones that would be new or moved, among others.
    pub fn bones(&self) -> impl Iterator<Item = &Bone> {
        self.change.outcomes.iter().flat_map(|[_, after]| &after.bones)
    }
}

impl Analysis {
    /// Finds what edits would do. The analysis is left as it was.
    pub fn trial(&mut self, edits: &[Edit]) -> Trial {
        if let Some(allowances) = Edit::allowances_after(edits) {
            return Trial::of(self.with_allowances(allowances).1);
        }
        let undo = || edits.iter().rev().map(Edit::inverse);
        let Some(roads) = self.roads_renumbered_by(edits) else {
            let stale = self.make(edits.iter());
            let change = self.recheck(stale);
            self.make(undo());
            return Trial::of(change);
        };
        let groups = self.groups_of_all(roads.iter().map(|&road| Feature::road(road)));
        // The directories must be made from the values that the outcomes were.
        groups.iter().filter(|&&group| self.is_long(group)).for_each(|&group| _ = self.directory(group));
        let mut spans = self.spans_of(&roads);
        self.make(edits.iter());
        spans.extend(self.spans_of(&roads));
        let excerpts: Vec<_> =
            groups.iter().map(|&group| (group, self.excerpt(group, &roads, &spans))).collect();
        let check = |analysis: &Self, (group, excerpt): &(GroupId, Option<Members>)| {
            excerpt.as_ref().map(|members| Arc::new(analysis.check_among(*group, members)))
        };
        let after: Vec<Arc<Outcome>> =
            excerpts.iter().map(|it| check(self, it).unwrap_or_else(|| Arc::new(self.check(it.0)))).collect();
        self.make(undo());
        let before = excerpts.iter().map(|it| check(self, it).unwrap_or_else(|| self.outcome(it.0).clone()));
        Trial::of(Change { outcomes: before.zip(after).map(Into::into).collect(), groups })
    }

    /// The centerlines that are edited, if only their numbers and direction are, or fields that no check compares.
    fn roads_renumbered_by(&self, edits: &[Edit]) -> Option<Vec<usize>> {
        const MOST_EDITS: usize = 64;
        let is_of_numbers = |field| {
            let mut slots =
                self.model.roads().roles.iter(LayerKind::Roads).filter(|&(_, other)| other == field);
            slots.all(|(slot, _)| {
                matches!(slot.role, Role::From | Role::To | Role::Parity | Role::NumberPrefix)
            })
        };
        let road = |edit: &Edit| match *edit {
            Edit::Reverse { row } => Some(row),
            Edit::Cell { feature, field, .. }
                if feature.layer == LayerKind::Roads && is_of_numbers(field) =>
            {
                Some(feature.row())
            }
            _ => None,
        };
        let mut roads: Vec<usize> =
            (edits.len() <= MOST_EDITS).then(|| edits.iter().map(road).collect::<Option<_>>())??;
        roads.dedup();
        Some(roads)
    }

    fn spans_of(&self, roads: &[usize]) -> Vec<Span> {
        roads
            .iter()
            .flat_map(|&road| SideId::both(road))
            .filter_map(|side| self.model.range(side).span())
            .collect()
    }

    fn is_long(&self, group: GroupId) -> bool {
        let has_checks = self.model.index.is_street(group) || self.model.tables.has_telephone_side();
        has_checks && self.model.index.members(group).len() > FEW_ROWS
    }

    /// What must be checked of a group when `roads` gain or lose the numbers of `spans`. `None` for all of it.
    fn excerpt(&self, group: GroupId, roads: &[usize], spans: &[Span]) -> Option<Members> {
        let (model, outcome, directory) =
            (&self.model, self.outcome(group), self.is_long(group).then(|| self.directory(group))?);
        let most = model.index.members(group).len() / 2;
        let of_side = |side: SideId| (Member::of_side(side.side()), side.road());
        let own_sides = roads.iter().flat_map(|&road| SideId::both(road)).map(of_side);
        let mut rows: Vec<(Member, usize)> =
            own_sides.filter(|&(member, road)| model.index.members(group).has(member, road)).collect();

        // An MSAG with no ranges covers every number.
        if !model.tables[LayerKind::Msag].roles.has(Role::From) {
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
            (rows.len() <= most).then_some(())?;
        }

        // The fishbones that could cross those that change, each with another that it crosses in any case.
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
        (rows.len() + near.len() <= most).then_some(())?;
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
