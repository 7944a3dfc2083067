//! Collects the features that the map highlights while it dims the rest.

use std::collections::BTreeSet;

use crate::data::geometry::{Bounds, LonLat};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::msag_comparison::nearest_name;
use crate::engine::findings::Analysis;
use crate::engine::index::{Member, SideId};
use crate::engine::msag::compare;

/// A similar street name is searched for only if the record is among this many first records of its name.
const MOST_RECORDS_SEARCHED: usize = 8;

#[derive(Default)]
pub struct Highlight {
    /// The row of the one address point that is drawn with a ring.
    pub point: Option<usize>,
    pub points: BTreeSet<usize>,
    pub roads: BTreeSet<usize>,
    /// The location of the error, if it is not at the ringed point.
    pub spot: Option<LonLat>,
    pub polygons: BTreeSet<Feature>,
    /// The feature of a reference layer that was clicked. It dims nothing.
    pub reference: Option<Feature>,
    /// The rings of each coverage error (a gap or an overlap).
    pub pieces: Vec<Vec<Vec<LonLat>>>,
    pub bounds: Bounds,
}

impl Highlight {
    pub fn is_empty(&self) -> bool {
        self.points.is_empty() && self.roads.is_empty() && self.polygons.is_empty()
    }

    /// Highlights a feature. An address point also highlights the centerlines that it matches. An MSAG or ALI record
    /// highlights the centerlines of its street and range.
    pub fn add(&mut self, analysis: &Analysis, feature: Feature) {
        let row = feature.row();
        let is_new = match feature.layer {
            LayerId::Points => self.points.insert(row),
            LayerId::Roads => self.roads.insert(row),
            LayerId::Msag => return self.add_record(analysis, Member::Msag, row),
            LayerId::Ali => return self.add_record(analysis, Member::Ali, row),
            LayerId::Boundary(_) => self.polygons.insert(feature),
            LayerId::Other(_) => self.reference.replace(feature).is_none(),
        };
        if is_new {
            self.bounds = self.bounds.union(analysis.model.tables[feature.layer].layer.row_bounds(row));
        }
        if is_new && feature.layer == LayerId::Points {
            for bone in analysis.bones_of(row).iter() {
                self.add(analysis, Feature::road(bone.side.road()));
            }
        }
    }

    /// Highlights the centerlines of a record's street, or else those of the most similar name. They are narrowed to
    /// the record's community and then its range, wherever that leaves any.
    fn add_record(&mut self, analysis: &Analysis, member: Member, row: usize) {
        let (model, index) = (&analysis.model, &analysis.model.index);
        let own = index.legacy_name(member, row);
        let has_roads = index.members(own).sides().next().is_some()
            && index.street_key(own).name != crate::data::layer::NULL;
        // Searching for a similar name is slow, so it is done only for the first record to be highlighted.
        let should_search = self.is_empty()
            && model.tables.has(LayerId::Roads)
            && index.members(own).rows(member).take(MOST_RECORDS_SEARCHED).any(|other| other == row);
        let similar_street = || {
            should_search
                .then(|| nearest_name(model, index.text(index.street_key(own).name), LayerId::Roads))?
        };
        let Some(group) = (if has_roads { Some(own) } else { similar_street() }) else { return };
        let mut sides: Vec<SideId> = index.members(group).sides().collect();
        let (span, community) = (compare::span(model, member, row), index.zone(member, row).community);
        let in_community =
            |side: &SideId| index.zone(Member::of_side(side.side()), side.road()).community == community;
        let in_range = |side: &SideId| {
            span.zip(model.range(*side).span_either_way())
                .is_some_and(|(span, other)| span.shared_with(&other).is_some())
        };
        for narrows in [&in_community as &dyn Fn(&SideId) -> bool, &in_range] {
            if sides.iter().any(narrows) {
                sides.retain(narrows);
            }
        }
        for side in sides {
            self.add(analysis, Feature::road(side.road()));
        }
    }
}
