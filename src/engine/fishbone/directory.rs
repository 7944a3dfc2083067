//! Looks up a group's rows by house number or by location, without scanning them all.

use std::sync::OnceLock;

use super::Bone;
use crate::data::address::{Span, SpanIndex};
use crate::data::geometry::{Bounds, BoxTree};
use crate::engine::index::{Member, Members, Model, SideId};
use crate::engine::msag::compare;

pub struct Directory {
    by_number: [SpanIndex<usize>; 5],
    /// The sides that have a range, ascending or descending, sorted by the number at its middle.
    by_middle: Vec<(f64, SideId)>,
    bones: OnceLock<BoxTree>,
}

impl Directory {
    pub fn new(model: &Model, members: &Members) -> Self {
        let by_number = Member::ALL.map(|member| {
            SpanIndex::new(
                members.rows(member).filter_map(|row| Some((compare::span(model, member, row)?, row))),
            )
        });
        let middle = |side| Some((model.range(side).span_either_way()?.middle(), side));
        let mut by_middle: Vec<_> = members.sides().filter_map(middle).collect();
        by_middle.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { by_number, by_middle, bones: OnceLock::new() }
    }

    /// Returns the rows that share a number with `span`, each with its own span.
    pub fn sharing(&self, member: Member, span: Span) -> impl Iterator<Item = (Span, usize)> {
        self.by_number[member as usize].sharing(span)
    }

    /// Returns the points whose house numbers lie in `span`, in row order.
    pub fn points_in(&self, span: Span) -> Vec<usize> {
        let mut points: Vec<usize> = self.sharing(Member::Point, span).map(|(_, row)| row).collect();
        points.sort_unstable();
        points
    }

    /// Returns the `count` sides whose middle numbers are nearest to that of `span`, nearest first.
    pub fn nearest_sides(&self, span: Span, count: usize) -> Vec<SideId> {
        let distance = |&(middle, _): &(f64, SideId)| (middle - span.middle()).abs() as u64;
        let (below, above) =
            self.by_middle.split_at(self.by_middle.partition_point(|&(middle, _)| middle < span.middle()));
        let furthest = below.iter().rev().take(count).chain(above.iter().take(count)).map(distance).max();
        // Ties go to the lowest row, so every side at the same distance must be considered.
        let is_near = |side: &&(f64, SideId)| Some(distance(side)) <= furthest;
        let near = below.iter().rev().take_while(is_near).chain(above.iter().take_while(is_near));
        let mut near: Vec<_> = near.map(|side| (distance(side), side.1)).collect();
        near.sort_unstable();
        near.into_iter().take(count).map(|(_, side)| side).collect()
    }

    /// Returns those of the group's `bones` whose bounding boxes intersect `area`.
    pub fn bones_in<'a>(
        &'a self,
        model: &Model,
        bones: &'a [Bone],
        area: &Bounds,
    ) -> impl Iterator<Item = &'a Bone> + use<'a> {
        let tree = self.bones.get_or_init(|| BoxTree::new(bones.iter().map(|bone| bone.bounds(model))));
        tree.within(area).map(|(place, _)| &bones[place as usize])
    }
}
