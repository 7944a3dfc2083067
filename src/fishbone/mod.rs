//! The fishbone engine: for one street, each point's fishbones, or the reason it has none.

mod crossing;
mod diagnosis;
mod directory;
pub mod fit;
mod ranges;

pub use crossing::{Crossing, crossings};
pub use diagnosis::{Diagnoser, Miss, ON_THE_LINE_M};
pub use directory::Directory;
pub use ranges::{Ranges, Tracks};

use crate::address::{HouseNumber, Side};
use crate::geometry::{Bounds, Spot, Xy};
use crate::layer::NULL;
use crate::model::{Member, Members, Model, SideId, UnitId};

/// The first of these that applies to a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    NotReflected,
    Multiple,
    Misordered,
    Matched,
}

impl Status {
    pub const ALL: [Self; 4] = [Self::NotReflected, Self::Multiple, Self::Misordered, Self::Matched];

    pub fn code(self) -> &'static str {
        ["not-reflected", "multiple", "misordered", "matched"][self as usize]
    }

    pub fn title(self) -> &'static str {
        ["Not reflected", "Multiple", "Misordered", "Matched"][self as usize]
    }
}

/// The line from a point to the spot where its number falls on a centerline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bone {
    point: u32,
    pub side: SideId,
    pub number: HouseNumber,
    pub status: Status,
    pub foot: Xy,
    pub length_m: f32,
    /// Along the road from its first vertex: to the foot, and to the spot in front of the structure.
    pub foot_m: f32,
    pub front_m: f32,
}

impl Bone {
    pub fn point(&self) -> usize {
        self.point as usize
    }

    pub fn bounds(&self, model: &Model) -> Bounds {
        Bounds::of(model.points().layer.point(self.point())).with(self.foot)
    }

    /// How far along the road the call would land from the structure.
    pub fn miss_m(&self) -> f64 {
        (self.foot_m - self.front_m).abs().into()
    }
}

pub fn stands_on(spot: &Spot, side: Side) -> bool {
    (if side == Side::Left { spot.left_m } else { -spot.left_m }) > -ON_THE_LINE_M
}

#[derive(Default)]
pub struct Fishbones {
    /// By point, then by centerline.
    pub bones: Vec<Bone>,
    pub misses: Vec<Miss>,
    pub crossings: Vec<Crossing>,
    /// The centerlines of other streets that the misses were compared with.
    pub consulted: Vec<u32>,
}

pub fn run(model: &Model, street: UnitId, members: &Members, ranges: &Ranges, tracks: &Tracks) -> Fishbones {
    let points = members.rows(Member::Point);
    let named = model.index.street_key(street).name != NULL;
    let mut bones: Vec<Bone> = Vec::with_capacity(points.len());
    let mut diagnoser = Diagnoser::new(model, street, ranges, tracks);
    let mut misses = Vec::new();
    // Gathered first, so that their cache misses overlap.
    let points: Vec<_> = points
        .map(|row| (row, model.index.numbers(Member::Point, row), model.points().layer.point(row)))
        .collect();
    for (point, numbers, position) in points {
        let (Some(number), Some(position), true) = (numbers.house(), position, named) else {
            misses.push(Miss::incomplete(point));
            continue;
        };
        let first = bones.len();
        for (span, side) in ranges.holding(model, number, numbers.prefix) {
            let Some(track) = tracks.get(side.road()) else { continue };
            let spot = track.spot(position);
            if stands_on(&spot, side.side()) {
                let fraction = span.fraction(number);
                let foot = track.at(fraction);
                let [length_m, foot_m, front_m] =
                    [track.ground.distance_m(position, foot), fraction * track.length_m, spot.along_m]
                        .map(|metres| metres as f32);
                bones.push(Bone {
                    point: point as u32,
                    side,
                    number,
                    status: Status::Matched,
                    foot,
                    length_m,
                    foot_m,
                    front_m,
                });
            }
        }
        match bones.len() - first {
            0 => misses.push(diagnoser.diagnose(point, position, number, numbers.prefix)),
            1 => {}
            _ => settle_several(&mut bones, first),
        }
    }
    let crossings = crossings(model, &bones);
    for crossing in &crossings {
        crossing.bones.iter().for_each(|&bone| bones[bone as usize].status = Status::Misordered);
    }
    Fishbones { bones, misses, crossings, consulted: diagnoser.consulted() }
}

/// A point on the line may match both sides of one centerline, and that is one fishbone.
fn settle_several(bones: &mut Vec<Bone>, first: usize) {
    let mut own = bones.split_off(first);
    own.sort_by_key(|bone| bone.side);
    own.dedup_by_key(|bone| bone.side.road());
    let status = if own.len() > 1 { Status::Multiple } else { Status::Matched };
    bones.extend(own.into_iter().map(|bone| Bone { status, ..bone }));
}
