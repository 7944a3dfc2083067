//! Which fishbones of one street cross.
//!
//! The units at one address share a foot and cannot cross each other, so they are taken as one fan.

use super::{Bone, Status};
use crate::address::HouseNumber;
use crate::geometry::{Bounds, BoxTree, Ground, Xy, segments_cross};
use crate::model::{Member, Model, SideId};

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
        /// Up to this many fans, comparing every pair of boxes beats building a tree.
        const FEW_FANS: usize = 128;
        let mut found = Vec::new();
        let mut compare = |lower: usize, higher: usize| {
            self.fans[lower].iter().all(|a| {
                found.extend(self.fans[higher].iter().filter_map(|b| self.crossing(a, b)));
                found.len() <= most
            })
        };
        let tree = (self.fans.len() > FEW_FANS).then(|| BoxTree::new(self.boxes.iter().copied()));
        let is_whole = self.boxes.iter().enumerate().all(|(lower, bounds)| match &tree {
            Some(tree) => tree
                .within(bounds)
                .map(|(fan, _)| fan as usize)
                .filter(|&higher| higher > lower)
                .all(|higher| compare(lower, higher)),
            None => (lower + 1..)
                .zip(&self.boxes[lower + 1..])
                .filter(|(_, other)| bounds.intersects(other))
                .all(|(higher, _)| compare(lower, higher)),
        });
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
    let mut lines = Vec::with_capacity(bones.len());
    lines.extend(single.filter_map(|(bone, place)| {
        Some(Line {
            fan: (bone.number, bone.side),
            place,
            ends: [model.points().layer.point(bone.point())?, bone.foot],
        })
    }));
    lines.sort_unstable_by_key(|line| (line.fan, line.place));
    let fans: Vec<_> = lines.chunk_by(|a, b| a.fan == b.fan).collect();
    let boxes = fans.iter().map(|fan| Bounds::of(fan.iter().flat_map(|line| line.ends))).collect();
    let street = Street { model, bones, ground: Ground::at(first.foot[1]), fans, boxes };
    let mut found = street.all(ENOUGH_FOR_ONE * lines.len()).unwrap_or_else(|| street.some_of_each());
    found.sort_unstable();
    found.dedup();
    found
}
