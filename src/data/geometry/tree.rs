//! A spatial index (R-tree) of numbered bounding boxes.

use std::convert::Infallible;
use std::ops::ControlFlow;

use rstar::{AABB, RStarInsertionStrategy, RTree, RTreeObject, RTreeParams};

use super::{Bounds, Xy};

#[derive(Clone, PartialEq)]
struct Entry {
    number: u32,
    bounds: Bounds,
}

impl RTreeObject for Entry {
    type Envelope = AABB<Xy>;

    fn envelope(&self) -> AABB<Xy> {
        AABB::from_bounds(self.bounds.min, self.bounds.max)
    }
}

fn envelope_of(area: &Bounds) -> AABB<Xy> {
    if area.is_empty() { rstar::Envelope::new_empty() } else { AABB::from_corners(area.min, area.max) }
}

/// R-tree parameters with wider nodes than rstar's default, which load faster.
#[derive(Clone)]
struct WideNodes;

impl RTreeParams for WideNodes {
    const MIN_SIZE: usize = 4;
    const MAX_SIZE: usize = 12;
    const REINSERTION_COUNT: usize = 3;
    type DefaultInsertionStrategy = RStarInsertionStrategy;
}

#[derive(Clone)]
pub struct BoxTree(RTree<Entry, WideNodes>);

impl BoxTree {
    /// Numbers the boxes in order. Empty ones keep their number but are never found.
    pub fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        let entries = (0..).zip(boxes).map(|(number, bounds)| Entry { number, bounds });
        Self(RTree::bulk_load_with_params(entries.filter(|entry| !entry.bounds.is_empty()).collect()))
    }

    /// Replaces the box stored for `number`. An empty box means no entry.
    pub fn replace(&mut self, number: u32, old: Bounds, new: Bounds) {
        if !old.is_empty() {
            self.0.remove(&Entry { number, bounds: old });
        }
        if !new.is_empty() {
            self.0.insert(Entry { number, bounds: new });
        }
    }

    /// Returns the bounding box of all the entries.
    pub fn bounds(&self) -> Bounds {
        let all = self.0.root().envelope();
        if self.0.size() == 0 { Bounds::default() } else { Bounds { min: all.lower(), max: all.upper() } }
    }

    /// Returns the boxes that intersect `area`, each with its number, in no particular order.
    pub fn within(&self, area: &Bounds) -> impl Iterator<Item = (u32, Bounds)> + use<'_> {
        self.0.locate_in_envelope_intersecting(envelope_of(area)).map(|entry| (entry.number, entry.bounds))
    }

    /// Visits the same boxes as `within`, but faster than looping over its iterator.
    pub fn each_within(&self, area: &Bounds, mut visit: impl FnMut(usize, &Bounds)) {
        let ControlFlow::<Infallible>::Continue(()) =
            self.0.locate_in_envelope_intersecting_int(envelope_of(area), |entry| {
                visit(entry.number as usize, &entry.bounds);
                ControlFlow::Continue(())
            });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tree_finds_what_trying_every_box_does() {
        let mut random = fastrand::Rng::with_seed(2);
        // Few distinct corners, so that boxes touch, coincide and have no width. Some are empty.
        let mut any_box = || {
            let corners = random.usize(..3);
            Bounds::of((0..corners).map(|_| [0; 2].map(|_| f64::from(random.u8(..12)))))
        };
        for count in [0, 1, 2, 9, 300] {
            let boxes: Vec<Bounds> = (0..count).map(|_| any_box()).collect();
            let tree = BoxTree::new(boxes.iter().copied());
            assert_eq!(tree.bounds(), boxes.iter().copied().fold(Bounds::default(), Bounds::union));
            for area in (0..50).map(|_| any_box()) {
                let mut found: Vec<_> = tree.within(&area).collect();
                found.sort_by_key(|&(number, _)| number);
                let mut visited = Vec::new();
                tree.each_within(&area, |number, &bounds| visited.push((number as u32, bounds)));
                visited.sort_by_key(|&(number, _)| number);
                assert_eq!(visited, found);
                let touching = (0..).zip(boxes.iter().copied()).filter(|(_, own)| own.intersects(&area));
                assert_eq!(found, touching.collect::<Vec<_>>());
            }
        }
    }
}
