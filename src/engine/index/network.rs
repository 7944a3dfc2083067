//! Stores the contacts of all centerlines, and keeps them current as lines are edited.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::Model;
use super::contacts::{self, Contact};
use super::islands::{Islands, surely_mainland};
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::schema::{Feature, LayerId};

/// The contacts of all centerlines. It is empty until `Model::survey_network` runs, which only topology checks need.
#[derive(Clone, Default)]
pub struct Network {
    /// The contacts by row, for the few centerlines that have any.
    contacts: Option<Arc<foldhash::HashMap<usize, Arc<[Contact]>>>>,
    pub islands: Islands,
    /// The areas where lines were added, deleted or reshaped since the contacts were last found.
    pub(super) changed_areas: Vec<Bounds>,
}

impl Network {
    pub fn contacts_of(&self, road: usize) -> &[Contact] {
        self.contacts.as_ref().and_then(|contacts| contacts.get(&road)).map_or(&[], Arc::as_ref)
    }
}

impl Model {
    pub fn survey_network(&mut self) {
        let of_road = |road| Some((road, contacts::find(self, road))).filter(|(_, found)| !found.is_empty());
        let (mainland, found): (_, Vec<_>) = rayon::join(
            || surely_mainland(self),
            || (0..self.roads().layer.rows).into_par_iter().filter_map(of_road).collect(),
        );
        let contacts = found.into_iter().map(|(road, found)| (road, found.into())).collect();
        self.network = Network { contacts: Some(Arc::new(contacts)), ..Network::default() };
        self.network.islands = Islands::of(self, mainland);
    }

    /// Returns the row of the nearest wanted centerline that is checked, if one is within `reach_m` of a position.
    pub fn nearest_road_among(
        &self,
        position: LonLat,
        reach_m: f64,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let near = self.road_tree.within(&Bounds::of([position]).grown_m(&Ground::at(position[1]), reach_m));
        let counted = near
            .map(|(road, _)| road as usize)
            .filter(|&road| self.index.counts(Feature::road(road)) && is_wanted(road));
        let distances = counted
            .filter_map(|road| Some((self.roads().layer.track(road)?.spot(position).distance_m, road)));
        distances
            .filter(|&(distance_m, _)| distance_m <= reach_m)
            .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))
            .map(|(_, road)| road)
    }

    fn roads_near(&self, area: &Bounds) -> impl Iterator<Item = usize> + use<'_> {
        let margin_m = 2.0 * self.settings.tolerances.gap_m + 1.0;
        let reach =
            if area.is_empty() { *area } else { area.grown_m(&Ground::at(area.centre()[1]), margin_m) };
        self.road_tree.within(&reach).map(|(road, _)| road as usize)
    }

    /// Notes that a centerline's levels or traffic have changed, so that its nodes are looked at again.
    pub fn note_new_passages(&mut self, road: usize) {
        self.network.changed_areas.push(self.tables[LayerId::Roads].layer.row_bounds(road));
    }

    /// Finds the contacts again where lines have changed. Returns both centerlines of each contact of a line whose
    /// contacts changed.
    pub fn resurvey_network(&mut self, edited: impl Iterator<Item = usize>) -> Vec<usize> {
        let areas = std::mem::take(&mut self.network.changed_areas);
        if areas.is_empty() || self.network.contacts.is_none() {
            return Vec::new();
        }
        let near: BTreeSet<usize> =
            areas.iter().flat_map(|area| self.roads_near(area)).chain(edited).collect();
        let mut concerned = Vec::new();
        for &road in &near {
            let (old, new) = (self.network.contacts_of(road), contacts::find(self, road));
            if old == new {
                continue;
            }
            concerned.extend(old.iter().chain(&new).map(|contact| contact.other).chain([road]));
            if let Some(contacts) = &mut self.network.contacts {
                Arc::make_mut(contacts).insert(road, new.into());
            }
        }
        let mut islands = self.network.islands.clone();
        concerned.extend(islands.update(self, &near));
        self.network.islands = islands;
        concerned
    }

    /// Returns the centerlines that have a contact with `road`, in either direction.
    pub fn in_contact_with(&self, road: usize) -> impl Iterator<Item = usize> {
        let near =
            self.network.contacts.as_ref().map(|_| self.roads_near(&self.roads().layer.row_bounds(road)));
        let with_it = near.into_iter().flatten().filter(move |&other| {
            self.network.contacts_of(other).iter().any(|contact| contact.other == road)
        });
        with_it.chain(self.network.contacts_of(road).iter().map(|contact| contact.other))
    }
}
