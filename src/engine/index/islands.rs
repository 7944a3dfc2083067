//! Finds road islands: small groups of centerlines that join no other road.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Model, Touch, ends_of};
use crate::data::geometry::{At, Ground};
use crate::data::schema::Feature;

/// A group of more lines than this is a network of its own.
const MOST_LINES: usize = 25;
/// Where more of a layer's lines than this are in islands, it is an extract and no network, and none is reported.
const MOST_SHARE: f64 = 1.0 / 3.0;

#[derive(Clone, Default)]
pub struct Islands {
    /// For each centerline of an island, the island's first row.
    first_rows: Arc<BTreeMap<usize, usize>>,
    is_a_network: bool,
}

/// Returns the lines that cross a centerline, or where an end of either is on or nearly on the other. A gap and an
/// unsplit crossing have findings of their own.
fn joined_to(model: &Model, road: usize) -> Vec<usize> {
    let (layer, gap_m) = (&model.roads().layer, model.settings.tolerances.gap_m);
    let Some(track) = layer.track(road) else { return Vec::new() };
    let own_ends = ends_of(layer, road);
    let bounds = layer.row_bounds(road);
    let near = model.road_tree.within(&bounds.grown_m(&Ground::at(bounds.centre()[1]), gap_m));
    let is_joined = |&other: &usize| {
        let ends = ends_of(layer, other);
        ends.iter().any(|end| own_ends.contains(end))
            || ends
                .iter()
                .any(|&end| track.least_distance_m(end) <= gap_m && track.spot(end).distance_m <= gap_m)
            || layer
                .track(other)
                .is_some_and(|other| own_ends.iter().any(|&end| other.spot(end).distance_m <= gap_m))
    };
    let others =
        near.map(|(other, _)| other as usize).filter(|&other| other != road && is_a_road(model, other));
    let crossing = model
        .network
        .contacts_of(road)
        .iter()
        .filter(|contact| matches!(contact.touch, Touch::Crossing | Touch::Stacked));
    others.filter(is_joined).chain(crossing.map(|contact| contact.other)).collect()
}

fn is_a_road(model: &Model, road: usize) -> bool {
    let bounds = model.roads().layer.row_bounds(road);
    !bounds.is_empty() && bounds.min != bounds.max && model.index.counts(Feature::road(road))
}

/// Returns the lines of the island that `road` is in, or `None` if it is part of the network. Lines that are found to
/// be part of the network are added to `mainland`, which shortens later searches.
fn island_of(model: &Model, road: usize, mainland: &mut HashSet<usize>) -> Option<BTreeSet<usize>> {
    let most_lines = MOST_LINES.min(model.roads().layer.live_count().saturating_sub(1) / 2);
    let (mut reached, mut frontier) = (BTreeSet::from([road]), vec![road]);
    while let Some(next) = frontier.pop() {
        if reached.len() > most_lines || mainland.contains(&next) {
            mainland.extend(reached);
            return None;
        }
        frontier.extend(joined_to(model, next).into_iter().filter(|&other| reached.insert(other)));
    }
    Some(reached)
}

/// Returns the lines that belong to large groups whose ends meet exactly. This is nearly all of a layer, and is far
/// quicker to find than by `island_of`.
pub(super) fn surely_mainland(model: &Model) -> HashSet<usize> {
    let rows = model.roads().layer.rows;
    let mut parents: Vec<usize> = (0..rows).collect();
    let root_of = |parents: &mut Vec<usize>, mut road: usize| {
        while parents[road] != road {
            parents[road] = parents[parents[road]];
            road = parents[road];
        }
        road
    };
    let mut first_at = HashMap::<At, usize>::default();
    for road in (0..rows).filter(|&road| is_a_road(model, road)) {
        for end in ends_of(&model.roads().layer, road) {
            let other = *first_at.entry(At::of(end)).or_insert(road);
            let (own_root, other_root) = (root_of(&mut parents, road), root_of(&mut parents, other));
            parents[own_root] = other_root;
        }
    }
    let roots: Vec<usize> = (0..rows).map(|road| root_of(&mut parents, road)).collect();
    let mut sizes = vec![0; rows];
    for &root in &roots {
        sizes[root] += 1;
    }
    (0..rows).filter(|&road| sizes[roots[road]] > MOST_LINES).collect()
}

impl Islands {
    /// Finds a layer's islands among the lines that are not `surely_mainland`. The model's contacts must be current.
    pub(super) fn of(model: &Model, mut mainland: HashSet<usize>) -> Self {
        let mut first_rows = BTreeMap::new();
        for road in 0..model.roads().layer.rows {
            if !first_rows.contains_key(&road) && !mainland.contains(&road) && is_a_road(model, road) {
                first_rows.extend(
                    island_of(model, road, &mut mainland).into_iter().flatten().map(|line| (line, road)),
                );
            }
        }
        let is_a_network = first_rows.len() as f64 <= MOST_SHARE * model.roads().layer.live_count() as f64;
        Self { first_rows: if is_a_network { Arc::new(first_rows) } else { Arc::default() }, is_a_network }
    }

    /// Returns the rows of the island whose first row is `road`. It is empty if there is none.
    pub fn led_by(&self, road: usize) -> Vec<usize> {
        if self.first_rows.get(&road) != Some(&road) {
            return Vec::new();
        }
        self.first_rows
            .range(road..)
            .filter(|&(_, &first)| first == road)
            .map(|(&line, _)| line)
            .take(MOST_LINES)
            .collect()
    }

    /// Finds the islands again around lines that may have changed. Returns the lines whose islands are not what they were.
    pub(super) fn update(&mut self, model: &Model, near: &BTreeSet<usize>) -> Vec<usize> {
        if !self.is_a_network {
            return Vec::new();
        }
        let old_islands: BTreeSet<usize> =
            near.iter().filter_map(|road| self.first_rows.get(road).copied()).collect();
        let in_old_islands = old_islands.into_iter().flat_map(|first| self.led_by(first));
        let mut now = BTreeMap::<usize, Option<usize>>::new();
        let mut mainland = HashSet::default();
        for road in near.iter().copied().chain(in_old_islands) {
            if now.contains_key(&road) {
                continue;
            }
            let island = if is_a_road(model, road) { island_of(model, road, &mut mainland) } else { None };
            now.insert(road, None);
            for lines in island.iter() {
                now.extend(lines.iter().map(|&line| (line, lines.first().copied())));
            }
        }
        now.retain(|road, first| self.first_rows.get(road) != first.as_ref());
        for (&road, &first) in &now {
            match first {
                Some(first) => Arc::make_mut(&mut self.first_rows).insert(road, first),
                None => Arc::make_mut(&mut self.first_rows).remove(&road),
            };
        }
        now.into_keys().collect()
    }
}
