//! Proposes a house number for a new address point, and warns of one that does not fit where the point stands.

use std::collections::BTreeSet;

use super::Facing;
use crate::data::address::{HouseNumber, Parity, Span};
use crate::data::geometry::LonLat;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Member, Model};

/// A house on the same centerline.
#[derive(Clone, Copy)]
struct House {
    /// How far it stands from the end with the low numbers.
    along_m: f64,
    number: u32,
}

/// What is known of the house numbers around a new point.
pub struct NumbersAround {
    range: Option<Span>,
    /// The numbers that the street's points have.
    taken: BTreeSet<u32>,
    /// The nearest houses on the same side, toward the low end and toward the high end.
    neighbors: [Option<House>; 2],
    /// The number that the spot should have, before it is rounded to a free one.
    ideal: Option<f64>,
    /// The step that the side's numbers go up by, such as 10 for 105, 115 and 135.
    interval: u32,
}

fn common_divisor(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { common_divisor(b, a % b) }
}

impl NumbersAround {
    pub fn of(model: &Model, Facing { side, number }: Facing, position: LonLat) -> Option<Self> {
        const FEWEST_FOR_AN_INTERVAL: usize = 3;
        /// Houses closer together than this say little about the numbers per meter.
        const SHORTEST_STRETCH_M: f64 = 20.0;
        let (range, track) = (model.range(side), model.roads().layer.track(side.road())?);
        let along_m = |position: LonLat| range.past_low_end_m(track.spot(position).along_m, track.length_m);
        let (mut taken, mut houses) = (BTreeSet::new(), Vec::new());
        for point in model.index.members(model.index.side_street(side)).rows(Member::Point) {
            let Some(number) = model.index.numbers(Member::Point, point).house() else { continue };
            if taken.insert(number.0)
                && range.span().is_some_and(|span| span.holds(number))
                && let Some(at) =
                    model.points().layer.point(point).filter(|&at| stands_on(&track.spot(at), side.side()))
            {
                houses.push(House { along_m: along_m(at), number: number.0 });
            }
        }
        houses.sort_by(|a, b| a.along_m.total_cmp(&b.along_m));
        let here_m = along_m(position);
        let (before, after) = houses.split_at(houses.partition_point(|house| house.along_m < here_m));
        let neighbors = [before.last().copied(), after.first().copied()];
        let per_metre =
            |a: &House, b: &House| (f64::from(b.number) - f64::from(a.number)) / (b.along_m - a.along_m);
        let overall = houses
            .first()
            .zip(houses.last())
            .filter(|(a, b)| b.along_m - a.along_m >= SHORTEST_STRETCH_M && a.number < b.number);
        let ideal = match (neighbors, overall) {
            ([Some(a), Some(b)], _) => Some(f64::from(a.number) + per_metre(&a, &b) * (here_m - a.along_m)),
            ([Some(next), None] | [None, Some(next)], Some((a, b))) => {
                Some(f64::from(next.number) + per_metre(a, b) * (here_m - next.along_m))
            }
            _ => number.map(|number| f64::from(number.0)),
        };
        let steps = houses.windows(2).map(|pair| pair[0].number.abs_diff(pair[1].number));
        let interval = if houses.len() >= FEWEST_FOR_AN_INTERVAL { steps.fold(0, common_divisor) } else { 1 };
        Some(Self { range: range.span(), taken, neighbors, ideal, interval })
    }

    /// Returns the free number that fits the spot best, if the range has one between the neighbors.
    pub fn proposal(&self) -> Option<HouseNumber> {
        const MOST_TRIED: u32 = 500;
        let (span, ideal) = (self.range?, self.ideal?);
        let [low, high] = [
            self.neighbors[0].map_or(span.low.0, |house| house.number),
            self.neighbors[1].map_or(span.high.0, |house| house.number),
        ];
        let middle = (ideal as u32).min(high).max(low);
        let between = low.max(middle.saturating_sub(MOST_TRIED)).max(1)..=high.min(middle + MOST_TRIED);
        let free = between.filter(|number| !self.taken.contains(number) && span.holds(HouseNumber(*number)));
        let known = self.neighbors.iter().flatten().next().map_or(0, |house| house.number);
        let is_off_the_interval = |number: u32| !number.abs_diff(known).is_multiple_of(self.interval);
        let best = free.min_by_key(|&number| {
            (is_off_the_interval(number), (f64::from(number) - ideal).abs().round() as u64)
        });
        best.map(HouseNumber)
    }

    /// Says why a number does not fit the spot, if it does not.
    pub fn warning(&self, number: HouseNumber) -> Option<String> {
        Some(match (self.range, self.neighbors) {
            _ if self.taken.contains(&number.0) => format!("Another point on this street has {number}."),
            (Some(span), _) if !span.parity.admits(number) => {
                format!(
                    "{number} is {}, and this side has the {} numbers.",
                    Parity::of(number).word(),
                    span.parity.word()
                )
            }
            (_, [Some(before), _]) if number.0 < before.number => {
                format!("{number} is out of order: the house before it is {}.", before.number)
            }
            (_, [_, Some(after)]) if number.0 > after.number => {
                format!("{number} is out of order: the house after it is {}.", after.number)
            }
            (Some(span), _) if !span.holds(number) => {
                format!("{number} is outside this side's range, {span}.")
            }
            _ => return None,
        })
    }
}
