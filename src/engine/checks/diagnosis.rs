//! Explains why a point has no fishbone, by finding the nearest miss among the roads around it.
//!
//! Each nearby side is given a cost: its distance, plus a price in meters for everything that would have to change
//! for the point to match it. The cheapest side gives the reason.

use foldhash::HashMap;

use crate::data::address::{HouseNumber, Likeness, Parity};
use crate::data::geometry::tolerance::MEETING_M;
use crate::data::geometry::{Bounds, Ground, LonLat, NOISE_M, Spot, Track, distance_m};
use crate::data::schema::Feature;
use crate::engine::checks::Reason;
use crate::engine::fishbone::{Ranges, Tracks, stands_on};
use crate::engine::index::{GroupId, Model, SideId, StreetKey, Symbol};

/// The point's own street is searched within this distance, or as far as other streets are if that is further.
const OWN_STREET_REACH_M: f64 = 500.0;
/// Other streets are searched within one of these distances. The sparser the roads, the longer the one used.
const REACHES_M: [f64; 4] = [120.0, 400.0, 1000.0, 2000.0];

// The prices are judgments: a rarer mistake costs more. `tests/repair.rs` tests them against planted faults.
const WRONG_SIDE_M: f64 = 20.0;
const HIGH_TO_LOW_M: f64 = 10.0;
const PREFIX_M: f64 = 15.0;
const PARITY_M: f64 = 45.0;
/// The price when the parity field excludes the range's own ends, and so is very likely the fault.
const PARITY_FIELD_M: f64 = 5.0;
const OUT_OF_RANGE_M: f64 = 65.0;
const NO_RANGE_M: f64 = 95.0;
/// The added price when the range cannot be extended, because another side has the number.
const NUMBER_TAKEN_M: f64 = 300.0;
const SPELLING_OR_PLACE_M: f64 = 10.0;
/// The price of a name that has another street type or direction.
const OTHER_PART_M: f64 = 70.0;
/// The added price when a side has a second fault, which makes it weak evidence.
const SECOND_FAULT_M: f64 = 150.0;

#[derive(Clone, Copy, Debug)]
pub struct Diagnosis {
    pub reason: Reason,
    /// The side that nearly matches.
    pub side: Option<SideId>,
}

/// Diagnoses the unmatched points of one street.
pub struct Diagnoser<'a> {
    model: &'a Model,
    street: GroupId,
    key: StreetKey,
    ranges: &'a Ranges,
    tracks: &'a Tracks,
    likenesses: HashMap<Symbol, Option<Likeness>>,
    /// The centerlines that were looked at, and whether each is another street's and has a like name.
    consulted: HashMap<u32, bool>,
    /// The area around each point in which other streets were searched for.
    pub searched: Vec<Bounds>,
}

/// One thing that may keep a point from matching a side.
struct Fault {
    is_present: bool,
    cost_m: f64,
    reason: Reason,
}

struct MissedPoint {
    position: LonLat,
    number: HouseNumber,
    prefix: Symbol,
    number_is_taken: bool,
}

/// The cheapest side so far. Costs are whole centimeters, so that a tie falls the same way in every file format.
#[derive(Default)]
struct Cheapest(Option<(u64, SideId, Reason)>);

impl Cheapest {
    fn offer(&mut self, cost_m: f64, side: SideId, reason: Reason) {
        let offered = ((cost_m * 100.0).round() as u64, side, reason);
        self.0 = Some(self.0.map_or(offered, |best| best.min(offered)));
    }

    fn cost_m(&self) -> f64 {
        self.0.map_or(f64::INFINITY, |(cost, ..)| cost as f64 / 100.0)
    }

    /// Returns how near another street must be to cost as little, given that it pays at least `SPELLING_OR_PLACE_M`.
    fn rivalled_within_m(&self, reach_m: f64) -> f64 {
        (self.cost_m() - SPELLING_OR_PLACE_M + NOISE_M).clamp(0.0, reach_m)
    }
}

impl<'a> Diagnoser<'a> {
    pub fn new(model: &'a Model, street: GroupId, ranges: &'a Ranges, tracks: &'a Tracks) -> Self {
        Self {
            model,
            street,
            key: model.index.street_key(street),
            ranges,
            tracks,
            likenesses: HashMap::default(),
            consulted: HashMap::default(),
            searched: Vec::new(),
        }
    }

    /// Returns the rows of the centerlines whose values the diagnoses depend on.
    pub fn consulted(self) -> impl Iterator<Item = u32> {
        self.consulted.into_keys()
    }

    /// Finds the nearest miss of a point that has a number and a position.
    pub fn diagnose(&mut self, position: LonLat, number: HouseNumber, prefix: Symbol) -> Diagnosis {
        let point = MissedPoint {
            position,
            number,
            prefix,
            number_is_taken: self.ranges.holding(self.model, number, prefix).next().is_some(),
        };
        let ground = Ground::at(position[1]);
        let around = |reach_m: f64| Bounds::of([position]).grown_m(&ground, reach_m);
        let mut cheapest = Cheapest::default();
        let own_street_m = self.try_own_street(&point, &ground, OWN_STREET_REACH_M, &mut cheapest);
        let reach_m = self.reach_m(&ground, position, own_street_m);
        if reach_m > OWN_STREET_REACH_M {
            self.try_own_street(&point, &ground, reach_m, &mut cheapest);
        }
        self.searched.push(around(reach_m));
        let model = self.model;
        model.road_tree.each_within(&around(cheapest.rivalled_within_m(reach_m)), |road, bounds| {
            if bounds.distance_m(&ground, position) <= cheapest.rivalled_within_m(reach_m)
                && self.consult(road)
            {
                self.try_other_street(&point, road, reach_m, &mut cheapest);
            }
        });
        match cheapest.0 {
            Some((_, side, Reason::OutOfRange)) if self.stands_on_a_renamed_block(&point, side, &ground) => {
                Diagnosis { reason: Reason::StreetNotFound, side: None }
            }
            Some((_, side, reason)) => Diagnosis { reason, side: Some(side) },
            None => Diagnosis { reason: Reason::StreetNotFound, side: None },
        }
    }

    /// Returns whether a point stands beside a centerline of another name that holds its number, and either well away
    /// from the `own` side or along the line that carries on from its end.
    fn stands_on_a_renamed_block(&mut self, point: &MissedPoint, own: SideId, ground: &Ground) -> bool {
        /// The other centerline must be nearer by this much.
        const MARGIN_M: f64 = 10.0;
        const REACH_M: f64 = 80.0;
        let model = self.model;
        let Some(own_track) = model.roads().layer.track(own.road()) else { return false };
        let own_spot = own_track.spot(point.position);
        let reach_m = (own_spot.distance_m - MARGIN_M).min(REACH_M);
        if reach_m <= 0.0 {
            return false;
        }
        let is_beside = |track: &Track, spot: &Spot| {
            // A line that carries straight on has the point as far to its side as the own line's extension has.
            let meets = track
                .ends()
                .iter()
                .any(|&end| own_track.ends().iter().any(|&own| distance_m(end, own) <= MEETING_M));
            let carries_on = meets && (spot.left_m.abs() - own_spot.left_m.abs()).abs() < MARGIN_M / 2.0;
            spot.distance_m <= reach_m
                && (carries_on || 2.0 * spot.distance_m + MARGIN_M <= own_spot.distance_m)
        };
        let mut is_held = false;
        model.road_tree.each_within(&Bounds::of([point.position]).grown_m(ground, reach_m), |road, _| {
            self.consult(road);
            let Some(track) = model.roads().layer.track(road) else { return };
            let spot = track.spot(point.position);
            if !is_beside(&track, &spot) {
                return;
            }
            is_held |= SideId::both(road).into_iter().any(|side| {
                model.index.street_key(model.index.side_street(side)).name != self.key.name
                    && model.index.counts(Feature::road(road))
                    && self.faults(point, side, &spot).1.is_none()
            });
        });
        is_held
    }

    /// Returns the search distance for a position: the first of `REACHES_M` that is at least twice the distance to the
    /// nearest centerline, or else the last. One centerline is already known to be `known_m` away.
    fn reach_m(&self, ground: &Ground, position: LonLat, known_m: f64) -> f64 {
        let [shorter @ .., longest] = REACHES_M;
        let has_road_within = |near_m: f64| {
            let is_near = |track: &Track| track.spot(position).distance_m <= near_m;
            let boxes = self.model.road_tree.within(&Bounds::of([position]).grown_m(ground, near_m));
            let near = boxes.filter(|(_, bounds)| bounds.distance_m(ground, position) <= near_m);
            near.filter_map(|(road, _)| self.model.roads().layer.track(road as usize))
                .any(|track| is_near(&track))
        };
        let is_enough = |reach_m: &f64| known_m <= reach_m / 2.0 || has_road_within(reach_m / 2.0);
        shorter.into_iter().find(is_enough).unwrap_or(longest)
    }

    /// Offers the sides of the point's own street to `cheapest`, and returns the distance to the nearest one tried.
    fn try_own_street(
        &self,
        point: &MissedPoint,
        ground: &Ground,
        reach_m: f64,
        cheapest: &mut Cheapest,
    ) -> f64 {
        const FEW_ROADS: usize = 400;
        let mut nearest_m = f64::INFINITY;
        let mut try_road = |road: usize, track: &Track| {
            if track.least_distance_m(point.position) > reach_m.min(cheapest.cost_m() + 1.0) {
                return;
            }
            let spot = track.spot(point.position);
            if spot.distance_m > reach_m {
                return;
            }
            nearest_m = nearest_m.min(spot.distance_m);
            for side in SideId::both(road)
                .into_iter()
                .filter(|&side| self.model.index.side_street(side) == self.street)
            {
                if let (cost_m, Some(reason)) = self.faults(point, side, &spot) {
                    cheapest.offer(spot.distance_m + cost_m, side, reason);
                }
            }
        };
        if self.tracks.iter().len() <= FEW_ROADS {
            for (road, track) in self.tracks.iter() {
                try_road(road, track);
            }
        } else {
            let near = self.model.road_tree.within(&Bounds::of([point.position]).grown_m(ground, reach_m));
            let own = near.filter_map(|(road, _)| Some((road as usize, self.tracks.get(road as usize)?)));
            for (road, track) in own {
                try_road(road, track);
            }
        }
        nearest_m
    }

    /// Records that a centerline was looked at, and returns whether either of its sides resembles the points' street.
    fn consult(&mut self, road: usize) -> bool {
        if let Some(&is_alike) = self.consulted.get(&(road as u32)) {
            return is_alike;
        }
        let is_alike = SideId::both(road).into_iter().any(|side| self.resemblance(side).is_some());
        self.consulted.insert(road as u32, is_alike);
        is_alike
    }

    /// Returns how a side's street resembles the points' street, or `None` if it is the same street or is unlike it.
    fn resemblance(&mut self, side: SideId) -> Option<(Reason, Likeness)> {
        let index = &self.model.index;
        let street = index.side_street(side);
        if street == self.street {
            return None;
        }
        let (own, other) = (self.key, index.street_key(street));
        if other.name == own.name {
            return Some((Reason::PlaceMismatch, Likeness::SameWords));
        }
        let likeness =
            self.likenesses.entry(other.words).or_insert_with(|| index.likeness([own.words, other.words]));
        Some((Reason::NameMismatch, (*likeness)?))
    }

    fn try_other_street(&mut self, point: &MissedPoint, road: usize, reach_m: f64, cheapest: &mut Cheapest) {
        let spot = self.model.roads().layer.track(road).map(|track| track.spot(point.position));
        let Some(spot) = spot.filter(|spot| spot.distance_m <= reach_m) else { return };
        for side in SideId::both(road) {
            let Some((reason, likeness)) = self.resemblance(side) else { continue };
            let (own, other) = (self.key, self.model.index.street_key(self.model.index.side_street(side)));
            let (faults_m, fault) = self.faults(point, side, &spot);
            let also_wrong = fault.is_some() || (reason == Reason::NameMismatch && other.place != own.place);
            let price_m = match (likeness, also_wrong) {
                (Likeness::OtherPart, true) => continue,
                (Likeness::OtherPart, false) => OTHER_PART_M,
                // A range that holds the number is good evidence for its line, even on the other side of the road.
                (_, true) if faults_m == WRONG_SIDE_M && other.place == own.place => {
                    SPELLING_OR_PLACE_M + faults_m
                }
                (_, true) => SECOND_FAULT_M + faults_m,
                (_, false) => SPELLING_OR_PLACE_M,
            };
            cheapest.offer(spot.distance_m + price_m, side, reason);
        }
    }

    /// Returns the total price of the faults that keep a point from matching a side, and the main fault. Names and
    /// places are not considered.
    fn faults(&self, point: &MissedPoint, side: SideId, spot: &Spot) -> (f64, Option<Reason>) {
        let numbers = self.model.index.side_numbers(side);
        let (range, number) = (numbers.range, point.number);
        let span = range.span_either_way();
        let wrong_parity = span.is_some_and(|span| !span.parity.admits(number));
        // Ends of the wrong parity are off by one, and that is no second fault.
        let slack = i32::from(wrong_parity);
        let outside =
            span.is_none_or(|span| number < span.low.plus(-slack) || number > span.high.plus(slack));
        let ends_agree = span.is_some_and(|span| Parity::of_ends(span.low, span.high).admits(number));
        let range_m = if span.is_some() { OUT_OF_RANGE_M } else { NO_RANGE_M }
            + if point.number_is_taken { NUMBER_TAKEN_M } else { 0.0 };
        // The first fault that is present is the main one.
        let faults = [
            Fault { is_present: outside, cost_m: range_m, reason: Reason::OutOfRange },
            Fault {
                is_present: numbers.prefix != point.prefix,
                cost_m: PREFIX_M,
                reason: Reason::PrefixMismatch,
            },
            Fault { is_present: range.is_high_to_low(), cost_m: HIGH_TO_LOW_M, reason: Reason::HighToLow },
            Fault {
                is_present: wrong_parity,
                cost_m: if ends_agree { PARITY_FIELD_M } else { PARITY_M },
                reason: Reason::WrongParity,
            },
            Fault {
                is_present: !stands_on(spot, side.side()),
                cost_m: WRONG_SIDE_M,
                reason: Reason::WrongSide,
            },
        ];
        let present = || faults.iter().filter(|fault| fault.is_present);
        // The far side of the road is evidence only if it holds the number.
        let elsewhere_m =
            if (outside || wrong_parity) && !stands_on(spot, side.side()) { SECOND_FAULT_M } else { 0.0 };
        (
            present().map(|fault| fault.cost_m).sum::<f64>() + elsewhere_m,
            present().map(|fault| fault.reason).next(),
        )
    }
}
