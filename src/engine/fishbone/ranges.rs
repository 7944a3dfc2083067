//! Prepares a street's address ranges and measured centerlines once, for matching all of its points.

use crate::data::address::{HouseNumber, Span, SpanIndex};
use crate::data::geometry::Track;
use crate::engine::index::{Members, Model, SideId, Symbol};

pub struct Ranges(SpanIndex<SideId>);

impl Ranges {
    pub fn new(model: &Model, sides: impl Iterator<Item = SideId>) -> Self {
        Self(SpanIndex::new(sides.filter_map(|side| Some((model.range(side).span()?, side)))))
    }

    /// Returns the sides with this number prefix that share a number with `span`.
    pub fn sharing(&self, model: &Model, span: Span, prefix: Symbol) -> impl Iterator<Item = (Span, SideId)> {
        self.0.sharing(span).filter(move |&(_, side)| model.index.side_numbers(side).prefix == prefix)
    }

    /// Returns the sides whose prefix, range and parity all match a house number.
    pub fn holding(
        &self,
        model: &Model,
        number: HouseNumber,
        prefix: Symbol,
    ) -> impl Iterator<Item = (Span, SideId)> {
        self.0.holding(number).filter(move |&(_, side)| model.index.side_numbers(side).prefix == prefix)
    }
}

/// A street's measured centerlines, sorted by row. A centerline with no length is absent.
pub struct Tracks(Vec<(usize, Track)>);

impl Tracks {
    pub fn new(model: &Model, members: &Members) -> Self {
        let mut roads: Vec<usize> = members.sides().map(SideId::road).collect();
        roads.sort_unstable();
        roads.dedup();
        Self(roads.into_iter().filter_map(|road| Some((road, model.roads().layer.track(road)?))).collect())
    }

    pub fn get(&self, road: usize) -> Option<&Track> {
        self.0.binary_search_by_key(&road, |&(road, _)| road).ok().map(|place| &self.0[place].1)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, &Track)> {
        self.0.iter().map(|(road, track)| (*road, track))
    }
}
