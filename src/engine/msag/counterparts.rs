//! Finds the centerlines that a telephone street name stands for when the GIS has them under another name: another form
//! of a highway's name, or a name that they had before.

use std::collections::BTreeSet;

use super::compare;
use crate::data::address::routes::{RouteName, System};
use crate::data::address::{Span, SpanIndex};
use crate::data::schema::{Feature, LayerId};
use crate::engine::index::{GroupId, Member, Members, Model, SideId};

/// How a telephone name is related to the centerlines' name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Relation {
    /// The centerlines have it as an alias or a former name.
    Alias,
    Highway {
        telephone: System,
        gis: System,
    },
}

/// The centerline sides that the records of one name stand for.
#[derive(Clone, Debug, PartialEq)]
pub struct Counterpart {
    pub relation: Relation,
    /// The sides that share numbers with the records. They may be of several streets.
    pub sides: Vec<SideId>,
}

fn legacy_name(model: &Model, side: SideId) -> GroupId {
    model.index.legacy_name(Member::of_side(side.side()), side.road())
}

fn record_spans(model: &Model, members: &Members) -> SpanIndex<()> {
    SpanIndex::new(
        members.records().filter_map(|(member, row)| Some((compare::span(model, member, row)?, ()))),
    )
}

impl Counterpart {
    /// Returns the counterpart of a legacy name's records, unless the centerlines of that very name have their numbers.
    pub fn of(model: &Model, group: GroupId) -> Option<Self> {
        let (index, members) = (&model.index, model.index.members(group));
        members.records().next()?;
        let name = index.text(index.street_key(group).name);
        let with_the_alias =
            model.aliases.roads_named(name).filter(|&road| index.counts(Feature::road(road)));
        let mut candidates: Vec<(Relation, SideId)> =
            with_the_alias.flat_map(SideId::both).map(|side| (Relation::Alias, side)).collect();
        if let Some(route) = RouteName::of(name) {
            for (system, other) in index.routes_like(&route) {
                let relation = Relation::Highway { telephone: route.system, gis: system };
                candidates.extend(index.members(other).sides().map(|side| (relation, side)));
            }
        }
        candidates.retain(|&(_, side)| legacy_name(model, side) != group);
        if candidates.is_empty() {
            return None;
        }
        let spans = record_spans(model, members);
        let shares_numbers =
            |side: SideId| model.range(side).span().is_some_and(|span| spans.sharing(span).next().is_some());
        if members.sides().any(shares_numbers) {
            return None;
        }
        candidates.retain(|&(_, side)| shares_numbers(side));
        candidates.sort_unstable();
        let &(relation, _) = candidates.first()?;
        let sides = BTreeSet::from_iter(candidates.into_iter().map(|(_, side)| side));
        Some(Self { relation, sides: sides.into_iter().collect() })
    }

    /// Returns the legacy names of the sides.
    pub fn streets(&self, model: &Model) -> BTreeSet<GroupId> {
        self.sides.iter().map(|&side| legacy_name(model, side)).collect()
    }

    /// Returns a side of the one street that a record stands for, going by its numbers and then by its zone. Returns
    /// `None` if several streets fit it.
    pub fn side_for(&self, model: &Model, member: Member, row: usize) -> Option<SideId> {
        let own: Option<Span> = compare::span(model, member, row);
        let shared = compare::Shared::between(model, [member.layer(), LayerId::Roads]);
        let zones = |side: SideId| {
            [model.index.zone(member, row), model.index.zone(Member::of_side(side.side()), side.road())]
        };
        let has_its_numbers = |side: &SideId| {
            own.zip(model.range(*side).span()).is_some_and(|(own, other)| own.shared_with(&other).is_some())
        };
        let is_in_its_community = |side: &SideId| shared.same_community(model, zones(*side));
        let is_in_its_zone = |side: &SideId| shared.same_zone(model, zones(*side));
        let mut sides = self.sides.clone();
        for fits in [&has_its_numbers as &dyn Fn(&SideId) -> bool, &is_in_its_community, &is_in_its_zone] {
            if sides.iter().any(fits) {
                sides.retain(fits);
            }
        }
        let first = *sides.first()?;
        sides.iter().all(|&side| legacy_name(model, side) == legacy_name(model, first)).then_some(first)
    }
}
