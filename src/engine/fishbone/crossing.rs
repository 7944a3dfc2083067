//! Finds the fishbones of one street that cross each other, which shows addresses that are out of order.

use super::{Bone, Status};
use crate::data::address::HouseNumber;
use crate::data::geometry::{Bounds, BoxTree, Ground, LonLat, segments_cross};
use crate::engine::index::{Member, Model, SideId};

/// On a street where nearly every fishbone crosses every other, the search stops at this many crossings for each.
const ENOUGH_FOR_ONE: usize = 32;
/// Up to this many fishbones, sweeping along the street is quicker than building a tree.
const FEW_LINES: usize = 2000;

/// Two crossing fishbones, as indexes into the street's list. The lower house number comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Crossing {
    pub bones: [u32; 2],
}

struct Line {
    number: HouseNumber,
    side: SideId,
    place: u32,
    ends: [LonLat; 2],
}

impl Line {
    fn bounds(&self) -> Bounds {
        Bounds::of(self.ends)
    }
}

struct Street<'a> {
    model: &'a Model,
    bones: &'a [Bone],
    ground: Ground,
}

impl Street<'_> {
    fn crossing(&self, a: &Line, b: &Line) -> Option<Crossing> {
        let prefix = |line: &Line| {
            self.model.index.numbers(Member::Point, self.bones[line.place as usize].point()).prefix
        };
        let [lower, higher] = if a.number < b.number { [a, b] } else { [b, a] };
        (a.number != b.number
            && segments_cross(&self.ground, lower.ends, higher.ends)
            && prefix(a) == prefix(b))
        .then_some(Crossing { bones: [lower.place, higher.place] })
    }

    /// Finds every crossing with a sweep along the street. Returns `None` if there are more than `most`.
    fn sweep(&self, lines: &[Line], most: usize) -> Option<Vec<Crossing>> {
        let Bounds { min, max } = Bounds::of(lines.iter().map(|line| line.ends[0]));
        let along = usize::from(max[1] - min[1] > max[0] - min[0]);
        let mut starts = Vec::from_iter(lines.iter().map(|line| (line.bounds().min[along], line)));
        starts.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut found = Vec::new();
        for (place, (_, line)) in starts.iter().enumerate() {
            let bounds = line.bounds();
            for (_, later) in starts[place + 1..].iter().take_while(|(start, _)| *start <= bounds.max[along])
            {
                if later.bounds().intersects(&bounds) {
                    found.extend(self.crossing(line, later));
                }
            }
            if found.len() > most {
                return None;
            }
        }
        Some(found)
    }
}

/// The fishbones grouped into fans, one for each address. Units at one address share a foot, so they cannot cross.
struct Fans<'a> {
    street: &'a Street<'a>,
    /// The fans, sorted by house number.
    fans: Vec<&'a [Line]>,
    boxes: Vec<Bounds>,
    tree: BoxTree,
}

impl<'a> Fans<'a> {
    fn new(street: &'a Street<'a>, lines: &'a mut [Line]) -> Self {
        let address = |line: &Line| (line.number, line.side);
        lines.sort_by_key(address);
        let fans: Vec<&[Line]> = lines.chunk_by(|a, b| address(a) == address(b)).collect();
        let boxes = Vec::from_iter(fans.iter().map(|fan| Bounds::of(fan.iter().flat_map(|line| line.ends))));
        Self { street, fans, tree: BoxTree::new(boxes.iter().copied()), boxes }
    }

    /// Finds every crossing with the R-tree. Returns `None` if there are more than `most`.
    fn all(&self, most: usize) -> Option<Vec<Crossing>> {
        let mut found = Vec::new();
        for (lower, bounds) in self.boxes.iter().enumerate() {
            for higher in self.tree.within(bounds).map(|(fan, _)| fan as usize).filter(|&fan| fan > lower) {
                for line in self.fans[lower] {
                    found.extend(
                        self.fans[higher].iter().filter_map(|other| self.street.crossing(line, other)),
                    );
                    if found.len() > most {
                        return None;
                    }
                }
            }
        }
        Some(found)
    }

    /// Finds a few crossings for each fishbone that has any, which is enough to give every point the right status.
    fn some_of_each(&self) -> Vec<Crossing> {
        let mut found = Vec::new();
        for (at, line) in
            self.fans.iter().enumerate().flat_map(|(at, fan)| fan.iter().map(move |line| (at, line)))
        {
            let among = |fans: &mut dyn Iterator<Item = usize>| -> Vec<Crossing> {
                let others = fans.filter(|&other| other != at).flat_map(|other| self.fans[other]);
                others.filter_map(|other| self.street.crossing(line, other)).take(ENOUGH_FOR_ONE).collect()
            };
            // The next numbers are the likeliest to cross it, and the quickest to find.
            let near =
                among(&mut (at.saturating_sub(ENOUGH_FOR_ONE)..self.fans.len().min(at + ENOUGH_FOR_ONE)));
            let anywhere = || among(&mut self.tree.within(&line.bounds()).map(|(fan, _)| fan as usize));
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
            lines.push(Line { number: bone.number, side: bone.side, place, ends: [position, bone.foot] });
        }
    }
    let street = Street { model, bones, ground: Ground::at(first.foot[1]) };
    let most = ENOUGH_FOR_ONE * lines.len();
    let swept = if lines.len() <= FEW_LINES { street.sweep(&lines, most) } else { None };
    let mut found = swept.unwrap_or_else(|| {
        let fans = Fans::new(&street, &mut lines);
        fans.all(most).unwrap_or_else(|| fans.some_of_each())
    });
    found.sort_unstable();
    found.dedup();
    found
}
