//! Finding numbered boxes by place.

use static_aabb2d_index::{StaticAABB2DIndex, StaticAABB2DIndexBuilder};

use super::Bounds;

pub struct BoxTree {
    index: StaticAABB2DIndex,
    /// In the order that the index was given them.
    boxes: Vec<(u32, Bounds)>,
}

impl BoxTree {
    /// Numbers the boxes in order. Empty ones keep their number but are never found.
    pub fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        const BOXES_PER_NODE: usize = 8;
        let boxes: Vec<_> = (0..).zip(boxes).filter(|(_, bounds)| !bounds.is_empty()).collect();
        let mut builder = StaticAABB2DIndexBuilder::new_with_node_size(boxes.len(), BOXES_PER_NODE);
        for (_, Bounds { min, max }) in &boxes {
            builder.add(min[0], min[1], max[0], max[1]);
        }
        Self { index: builder.build().expect("every box was added"), boxes }
    }

    pub fn bounds(&self) -> Bounds {
        let all = self.index.bounds();
        all.map_or_else(Bounds::default, |all| Bounds {
            min: [all.min_x, all.min_y],
            max: [all.max_x, all.max_y],
        })
    }

    pub fn within(&self, &Bounds { min, max }: &Bounds) -> impl Iterator<Item = (u32, Bounds)> + use<'_> {
        self.index.query_iter(min[0], min[1], max[0], max[1]).map(|place| self.boxes[place])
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
                let touching = (0..).zip(boxes.iter().copied()).filter(|(_, own)| own.intersects(&area));
                assert_eq!(found, touching.collect::<Vec<_>>());
            }
        }
    }
}
