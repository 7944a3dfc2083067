//! Which fishbones of one street cross.
//!
//! The units at one address share a foot and cannot cross each other, so they are taken as one fan.

use super::{Bone, Status};
use crate::data::address::HouseNumber;
use crate::data::geometry::{Bounds, BoxTree, Ground, Xy, segments_cross};
use crate::engine::index::{Member, Model, SideId};

/// Where nearly every fishbone crosses every other, only this many crossings of each are sought.
const ENOUGH_FOR_ONE: usize = 32;

/// Two places in the street's list of fishbones, the lower house number first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Crossing {
    pub bones: [u32; 2],
}

struct Line {
    fan: (HouseNumber, SideId),
    place: u32,
    ends: [Xy; 2],
}

struct Street<'a> {
    model: &'a Model,
    bones: &'a [Bone],
    ground: Ground,
    /// In the order of their numbers.
    fans: Vec<&'a [Line]>,
    boxes: Vec<Bounds>,
}

impl Street<'_> {
    fn crossing(&self, a: &Line, b: &Line) -> Option<Crossing> {
        let prefix = |line: &Line| {
            self.model.index.numbers(Member::Point, self.bones[line.place as usize].point()).prefix
        };
        let [lower, higher] = if a.fan < b.fan { [a, b] } else { [b, a] };
        (a.fan.0 != b.fan.0
            && segments_cross(&self.ground, lower.ends, higher.ends)
            && prefix(a) == prefix(b))
        .then_some(Crossing { bones: [lower.place, higher.place] })
    }

    /// Every crossing, or `None` if there are more than `most`.
    fn all(&self, most: usize) -> Option<Vec<Crossing>> {
        /// Up to this many fans, going through them beats building a tree.
        const FEW_FANS: usize = 2048;
        /// Next numbers stand close together, so one box around this many mostly rules them all out.
        const BLOCK: usize = 8;
        let mut found = Vec::new();
        let mut compare = |lower: usize, higher: usize| {
            self.fans[lower].iter().all(|a| {
                found.extend(self.fans[higher].iter().filter_map(|b| self.crossing(a, b)));
                found.len() <= most
            })
        };
        let mut boxes = self.boxes.iter().enumerate();
        let is_whole = if self.fans.len() > FEW_FANS {
            let tree = BoxTree::new(self.boxes.iter().copied());
            boxes.all(|(lower, bounds)| {
                let touching = tree.within(bounds).map(|(fan, _)| fan as usize);
                touching.filter(|&higher| higher > lower).all(|higher| compare(lower, higher))
            })
        } else {
            let around = |boxes: &[Bounds]| boxes.iter().copied().fold(Bounds::default(), Bounds::union);
            let blocks: Vec<Bounds> = self.boxes.chunks(BLOCK).map(around).collect();
            boxes.all(|(lower, bounds)| {
                (lower / BLOCK..blocks.len()).filter(|&block| bounds.intersects(&blocks[block])).all(
                    |block| {
                        let fans = (lower + 1).max(block * BLOCK)..self.fans.len().min((block + 1) * BLOCK);
                        fans.filter(|&higher| bounds.intersects(&self.boxes[higher]))
                            .all(|higher| compare(lower, higher))
                    },
                )
            })
        };
        is_whole.then_some(found)
    }

    /// Some crossings of each fishbone that has any, so that every status is still right.
    fn some_of_each(&self) -> Vec<Crossing> {
        let tree = BoxTree::new(self.boxes.iter().copied());
        let mut found = Vec::new();
        for (at, line) in
            self.fans.iter().enumerate().flat_map(|(at, fan)| fan.iter().map(move |line| (at, line)))
        {
            let among = |fans: &mut dyn Iterator<Item = usize>| -> Vec<Crossing> {
                let others = fans.filter(|&other| other != at).flat_map(|other| self.fans[other]);
                others.filter_map(|other| self.crossing(line, other)).take(ENOUGH_FOR_ONE).collect()
            };
            // The next numbers are the likeliest to cross it, and the quickest to find.
            let near =
                among(&mut (at.saturating_sub(ENOUGH_FOR_ONE)..self.fans.len().min(at + ENOUGH_FOR_ONE)));
            let anywhere = || among(&mut tree.within(&Bounds::of(line.ends)).map(|(fan, _)| fan as usize));
            found.extend(if near.is_empty() { anywhere() } else { near });
        }
        found
    }
}

pub fn crossings(model: &Model, bones: &[Bone]) -> Vec<Crossing> {
    let Some(first) = bones.first() else { return Vec::new() };
    let single = bones.iter().zip(0..).filter(|(bone, _)| bone.status != Status::Multiple);
    // Sorted as single numbers, for speed.
    let mut order = Vec::with_capacity(bones.len());
    order.extend(single.map(|(bone, place): (_, u32)| u64::from(bone.number.0) << 32 | u64::from(place)));
    order.sort_unstable();
    let mut lines = Vec::with_capacity(order.len());
    lines.extend(order.into_iter().map(|key| key as u32).filter_map(|place| {
        let bone = &bones[place as usize];
        Some(Line {
            fan: (bone.number, bone.side),
            place,
            ends: [model.points().layer.point(bone.point())?, bone.foot],
        })
    }));
    lines
        .chunk_by_mut(|a, b| a.fan.0 == b.fan.0)
        .for_each(|same_number| same_number.sort_by_key(|line| line.fan));
    let mut fans = Vec::with_capacity(lines.len());
    fans.extend(lines.chunk_by(|a, b| a.fan == b.fan));
    let around =
        |fan: &&[Line]| fan.iter().fold(Bounds::of([fan[0].ends[1]]), |all, line| all.with(line.ends[0]));
    let boxes = fans.iter().map(around).collect();
    let street = Street { model, bones, ground: Ground::at(first.foot[1]), fans, boxes };
    let mut found = street.all(ENOUGH_FOR_ONE * lines.len()).unwrap_or_else(|| street.some_of_each());
    found.sort_unstable();
    found.dedup();
    found
}
