//! Finds the changes that may have caused an impact.

use foldhash::HashMap;

use super::{ChangeId, ChangeKind, Comparison, FeatureChange};
use crate::data::address::fold;
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::fishbone::Bone;
use crate::engine::index::Model;

pub(super) struct Blame<'a> {
    comparison: &'a Comparison,
    after: &'a Model,
    /// The first change of each earlier feature that has one.
    of_earlier: HashMap<Feature, ChangeId>,
    /// The changes of the MSAG, by the street name that they had before or have now.
    of_msag_streets: HashMap<String, Vec<ChangeId>>,
}

impl<'a> Blame<'a> {
    pub fn new(comparison: &'a Comparison, after: &'a Model) -> Self {
        let mut blame =
            Self { comparison, after, of_earlier: HashMap::default(), of_msag_streets: HashMap::default() };
        for (id, change) in comparison.changes().filter(|(id, _)| id.layer != LayerId::Points) {
            if let Some(row) = change.row_before {
                blame.of_earlier.entry(Feature::new(id.layer, row)).or_insert(id);
            }
            for (model, row) in [(&comparison.before.model, change.row_before), (after, change.row)] {
                if let (LayerId::Msag, Some(row)) = (id.layer, row) {
                    let street = fold(&model.street_name(Feature::new(id.layer, row)));
                    blame.of_msag_streets.entry(street).or_default().push(id);
                }
            }
        }
        blame
    }

    fn of_newer(&self, feature: Feature) -> Option<ChangeId> {
        let place = self.comparison.of_layer(feature.layer)?.places_of_row(feature.row()).next()?;
        Some(ChangeId { layer: feature.layer, place })
    }

    /// Returns whether a change is to a shape, or to a field that the checks read.
    fn bears_on_addresses(&self, id: ChangeId, change: &FeatureChange) -> bool {
        let roles = &self.after.tables[id.layer].roles;
        change.kind != ChangeKind::Changed
            || change.fields.iter().any(|pair| roles.role_of(pair.after).is_some_and(|role| role != Role::Id))
    }

    fn among(
        &self,
        suspects: impl IntoIterator<Item = ChangeId>,
        is_likely: impl Fn(ChangeId, &FeatureChange) -> bool,
    ) -> Vec<ChangeId> {
        let mut causes = Vec::new();
        for id in suspects {
            if !causes.contains(&id) && self.comparison.change(id).is_some_and(|change| is_likely(id, change))
            {
                causes.push(id);
            }
        }
        causes
    }

    /// Returns the move of a point, and the changes of the polygons that held it before and hold it now.
    pub fn for_responder(&self, point: Feature, [before, after]: [Option<Feature>; 2]) -> Vec<ChangeId> {
        let suspects = [
            self.of_newer(point),
            after.and_then(|polygon| self.of_newer(polygon)),
            before.and_then(|polygon| self.of_earlier.get(&polygon).copied()),
        ];
        self.among(suspects.into_iter().flatten(), |id, change| {
            id.layer != LayerId::Points || change.kind == ChangeKind::Moved
        })
    }

    /// Returns the change of a point, and those of the centerlines that its fishbones led to before and lead to now.
    pub fn for_fishbone(&self, point: Feature, [before, after]: [&[Bone]; 2]) -> Vec<ChangeId> {
        let road = |bone: &Bone| Feature::road(bone.side.road());
        let earlier = before.iter().filter_map(|bone| self.of_earlier.get(&road(bone)).copied());
        let newer = after.iter().filter_map(|bone| self.of_newer(road(bone)));
        self.among(self.of_newer(point).into_iter().chain(earlier).chain(newer), |id, change| {
            self.bears_on_addresses(id, change)
        })
    }

    /// Returns the change of an ALI record, and those of the MSAG's records for its street.
    pub fn for_record(&self, earlier: Feature, record: Feature) -> Vec<ChangeId> {
        let streets = [self.comparison.before.model.street_name(earlier), self.after.street_name(record)];
        let of_msag =
            streets.iter().filter_map(|street| self.of_msag_streets.get(&fold(street))).flatten().copied();
        self.among(self.of_newer(record).into_iter().chain(of_msag), |id, change| {
            self.bears_on_addresses(id, change)
        })
    }
}
