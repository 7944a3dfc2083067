//! Builds the fishbones of one street: a line from each address point to where its number falls on a centerline. Also
//! lists the points that have none.

mod crossing;
mod directory;
pub mod fit;
mod ranges;

pub use crossing::{Crossing, crossings};
pub use directory::Directory;
pub use ranges::{Ranges, Tracks};

use crate::data::address::{HouseNumber, Side};
use crate::data::geometry::{Bounds, LonLat, Spot};
use crate::data::layer::NULL;
use crate::data::schema::LeftOut;
use crate::engine::index::{GroupId, Member, Members, Model, SideId, Symbol};

/// The result of matching an address point. A point gets the first status that applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    NotReflected,
    Multiple,
    Misordered,
    Matched,
    /// The point is left out of the checks.
    LeftOut,
}

impl Status {
    pub const ALL: [Self; 5] =
        [Self::NotReflected, Self::Multiple, Self::Misordered, Self::Matched, Self::LeftOut];
    /// The statuses in the order that legends and summaries list them.
    pub const BEST_FIRST: [Self; 5] =
        [Self::Matched, Self::Misordered, Self::Multiple, Self::NotReflected, Self::LeftOut];

    pub fn code(self) -> &'static str {
        match self {
            Self::NotReflected => "not-reflected",
            Self::Multiple => "multiple",
            Self::Misordered => "misordered",
            Self::Matched => "matched",
            Self::LeftOut => "left-out",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::NotReflected => "Not reflected",
            Self::Multiple => "Multiple",
            Self::Misordered => "Misordered",
            Self::Matched => "Matched",
            Self::LeftOut => "Left out",
        }
    }

    /// Returns whether a call from the point maps to exactly one centerline.
    pub fn is_on_one_centerline(self) -> bool {
        matches!(self, Self::Matched | Self::Misordered)
    }
}

/// Whether the points of each `Status` are shown.
pub type Shown = [bool; Status::ALL.len()];
pub const ALL_SHOWN: Shown = [true; Status::ALL.len()];

/// One fishbone: the line from an address point to its foot, where its number falls on a centerline.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bone {
    point: u32,
    pub side: SideId,
    pub number: HouseNumber,
    pub status: Status,
    pub foot: LonLat,
    pub length_m: f32,
    /// The distance along the road from its low-numbered end to the foot.
    pub foot_m: f32,
    /// The distance along the road from its low-numbered end to the spot in front of the structure.
    pub front_m: f32,
}

impl Bone {
    pub fn point(&self) -> usize {
        self.point as usize
    }

    pub fn bounds(&self, model: &Model) -> Bounds {
        Bounds::of(model.points().layer.point(self.point())).with(self.foot)
    }

    /// Returns how far from the structure a call would land, as `lost_m` measures it.
    pub fn miss_m(&self) -> f64 {
        lost_m((self.foot_m - self.front_m).into(), self.length_m.into())
    }
}

/// Returns the distance that a responder loses when a call lands `along_m` along the road and `straight_m` in a
/// straight line from the structure. The straight distance counts if it is less than half, since nobody goes the long
/// way around a crescent.
pub fn lost_m(along_m: f64, straight_m: f64) -> f64 {
    if straight_m * 2.0 < along_m.abs() { straight_m } else { along_m.abs() }
}

/// A point within this distance of a centerline counts as being on either side.
pub const ON_THE_LINE_M: f64 = 0.05;

/// An address point that is checked but has no fishbone.
#[derive(Clone, Copy, Debug)]
pub struct Miss {
    pub point: usize,
    /// Whether it has a number, a street name and a position.
    pub is_complete: bool,
}

/// Returns whether a point lies on the given side of the line that `spot` was measured from.
pub fn stands_on(spot: &Spot, side: Side) -> bool {
    (if side == Side::Left { spot.left_m } else { -spot.left_m }) > -ON_THE_LINE_M
}

#[derive(Default)]
pub struct Fishbones {
    /// The fishbones, sorted by point and then by centerline.
    pub bones: Vec<Bone>,
    pub misses: Vec<Miss>,
    pub crossings: Vec<Crossing>,
    /// The points that are left out because they have no house number, in row order.
    pub left_out: Vec<(u32, LeftOut)>,
}

/// Matches the points of a street to its sides.
pub fn run(model: &Model, street: GroupId, members: &Members, ranges: &Ranges, tracks: &Tracks) -> Fishbones {
    let points = members.rows(Member::Point);
    let named = model.index.street_key(street).name != NULL;
    let mut bones: Vec<Bone> = Vec::with_capacity(points.len());
    let mut misses = Vec::new();
    let mut left_out = Vec::new();
    for point in points {
        let numbers = model.index.numbers(Member::Point, point);
        let position = model.points().layer.point(point);
        let number = numbers.house().filter(|&number| {
            number.0 > 0
                || position
                    .is_some_and(|position| zero_is_a_number(model, ranges, tracks, position, numbers.prefix))
        });
        let (Some(number), Some(position), true) = (number, position, named) else {
            let reason = if number.is_none() { model.left_out_unnumbered(point) } else { None };
            match reason {
                Some(why) => left_out.push((point as u32, why)),
                None => misses.push(Miss { point, is_complete: false }),
            }
            continue;
        };
        let first = bones.len();
        for (span, side) in ranges.holding(model, number, numbers.prefix) {
            let Some(track) = tracks.get(side.road()) else { continue };
            let spot = track.spot(position);
            if stands_on(&spot, side.side()) {
                let range = model.range(side);
                let foot = track.at(range.fraction(number));
                let length_m = track.ground.distance_m(position, foot) as f32;
                let foot_m = (span.fraction(number) * track.length_m) as f32;
                let front_m = track
                    .along_seen_from_m(range.past_low_end_m(spot.along_m, track.length_m), foot_m.into())
                    as f32;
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
            0 => misses.push(Miss { point, is_complete: true }),
            1 => {}
            _ => settle_several(&mut bones, first),
        }
    }
    let crossings = crossings(model, &bones);
    for crossing in &crossings {
        for &bone in crossing.bones.iter() {
            bones[bone as usize].status = Status::Misordered;
        }
    }
    Fishbones { bones, misses, crossings, left_out }
}

/// Returns whether a range near a point starts at 0. If none does, a house number of 0 means that none was assigned.
fn zero_is_a_number(
    model: &Model,
    ranges: &Ranges,
    tracks: &Tracks,
    position: LonLat,
    prefix: Symbol,
) -> bool {
    const NEAR_M: f64 = 150.0;
    let mut holders =
        ranges.holding(model, HouseNumber(0), prefix).filter_map(|(_, side)| tracks.get(side.road()));
    holders.any(|track| track.spot(position).distance_m <= NEAR_M)
}

/// Sets the status of one point's several fishbones, from `first` on. A point on the line may match both sides of one
/// centerline, which counts as one fishbone.
fn settle_several(bones: &mut Vec<Bone>, first: usize) {
    let mut own = bones.split_off(first);
    own.sort_by_key(|bone| bone.side);
    own.dedup_by_key(|bone| bone.side.road());
    let status = if own.len() > 1 { Status::Multiple } else { Status::Matched };
    bones.extend(own.into_iter().map(|bone| Bone { status, ..bone }));
}
