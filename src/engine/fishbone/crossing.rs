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

    /// Adds the crossings of two fans. `None` once there are more than `most`.
    fn compare(&self, [fan, other]: [usize; 2], found: &mut Vec<Crossing>, most: usize) -> Option<()> {
        for line in self.fans[fan] {
            found.extend(self.fans[other].iter().filter_map(|other| self.crossing(line, other)));
            if found.len() > most {
                return None;
            }
        }
        Some(())
    }

    /// Every crossing, or `None` if there are more than `most`.
    fn all(&self, most: usize) -> Option<Vec<Crossing>> {
        /// Up to this many fans, sweeping along the street is quicker than building a tree.
        const FEW_FANS: usize = 2000;
        let mut found = Vec::new();
        if self.fans.len() > FEW_FANS {
            let tree = BoxTree::new(self.boxes.iter().copied());
            for (lower, bounds) in self.boxes.iter().enumerate() {
                for higher in tree.within(bounds).map(|(fan, _)| fan as usize).filter(|&fan| fan > lower) {
                    self.compare([lower, higher], &mut found, most)?;
                }
            }
            return Some(found);
        }
        let Bounds { min, max } = self.boxes.iter().copied().fold(Bounds::default(), Bounds::union);
        let along = usize::from(max[1] - min[1] > max[0] - min[0]);
        let mut in_order = Vec::from_iter(self.boxes.iter().enumerate());
        in_order.sort_by(|a, b| a.1.min[along].total_cmp(&b.1.min[along]));
        for (place, &(fan, bounds)) in in_order.iter().enumerate() {
            let abreast =
                in_order[place + 1..].iter().take_while(|(_, later)| later.min[along] <= bounds.max[along]);
            for &(other, _) in abreast.filter(|(_, later)| later.intersects(bounds)) {
                self.compare([fan, other], &mut found, most)?;
            }
        }
        Some(found)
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

/// Finds the crossings among a street's fishbones, in order. A point with several fishbones has none.
pub fn crossings(model: &Model, bones: &[Bone]) -> Vec<Crossing> {
    let Some(first) = bones.first() else { return Vec::new() };
    let mut lines = Vec::with_capacity(bones.len());
    for (bone, place) in bones.iter().zip(0..) {
        if bone.status != Status::Multiple
            && let Some(position) = model.points().layer.point(bone.point())
        {
            lines.push(Line { fan: (bone.number, bone.side), place, ends: [position, bone.foot] });
        }
    }
    lines.sort_by_key(|line| line.fan);
    let fans: Vec<&[Line]> = lines.chunk_by(|a, b| a.fan == b.fan).collect();
    let around =
        |fan: &&[Line]| fan.iter().fold(Bounds::of([fan[0].ends[1]]), |all, line| all.with(line.ends[0]));
    let boxes = fans.iter().map(around).collect();
    let street = Street { model, bones, ground: Ground::at(first.foot[1]), fans, boxes };
    let mut found = street.all(ENOUGH_FOR_ONE * lines.len()).unwrap_or_else(|| street.some_of_each());
    found.sort_unstable();
    found.dedup();
    found
}
