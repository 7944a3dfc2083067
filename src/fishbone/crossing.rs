//! Which fishbones of one street cross.
//!
//! The units at one address share a foot and cannot cross each other, so they are taken as one fan.

use super::{Bone, Status};
use crate::geometry::{Bounds, BoxTree, Ground, segments_cross};
use crate::model::{Member, Model};

/// Two places in the street's list of fishbones, the lower house number first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Crossing {
    pub bones: [u32; 2],
}

pub fn crossings(model: &Model, bones: &[Bone]) -> Vec<Crossing> {
    /// Up to this many fans, comparing every pair of boxes beats building a tree.
    const FEW_FANS: usize = 128;
    let Some(first) = bones.first() else { return Vec::new() };
    let ground = Ground::at(first.foot[1]);
    let single = bones.iter().zip(0..).filter(|(bone, _)| bone.status != Status::Multiple);
    let mut lines: Vec<_> = single
        .filter_map(|(bone, place)| {
            Some(((bone.number, bone.side), place, [model.points().layer.point(bone.point())?, bone.foot]))
        })
        .collect();
    lines.sort_unstable_by_key(|&(fan, place, _)| (fan, place));
    let fans: Vec<_> = lines.chunk_by(|a, b| a.0 == b.0).collect();
    let boxes: Vec<Bounds> =
        fans.iter().map(|fan| Bounds::of(fan.iter().flat_map(|&(_, _, ends)| ends))).collect();

    let prefix = |place: u32| model.index.numbers(Member::Point, bones[place as usize].point()).prefix;
    let mut found = Vec::new();
    let mut compare = |lower: usize, higher: usize| {
        for &((number, _), a, a_ends) in fans[lower] {
            for &((other_number, _), b, b_ends) in fans[higher] {
                if number != other_number && segments_cross(&ground, a_ends, b_ends) && prefix(a) == prefix(b)
                {
                    found.push(Crossing { bones: [a, b] });
                }
            }
        }
    };
    let tree = (fans.len() > FEW_FANS).then(|| BoxTree::new(boxes.iter().copied()));
    for (lower, bounds) in boxes.iter().enumerate() {
        match &tree {
            Some(tree) => tree
                .within(bounds)
                .map(|(fan, _)| fan as usize)
                .filter(|&higher| higher > lower)
                .for_each(|higher| compare(lower, higher)),
            None => (lower + 1..)
                .zip(&boxes[lower + 1..])
                .filter(|(_, other)| bounds.intersects(other))
                .for_each(|(higher, _)| compare(lower, higher)),
        }
    }
    found.sort_unstable();
    found
}
