//! Geocodes an address step by step, as a call center's map does, and explains each step. It uses the same street
//! index and address ranges as the fishbones.

mod attempt;
pub mod example;
mod intersection;
pub mod layout;
pub mod list;
mod query;
pub mod screen;
mod streets;

use std::cmp::Reverse;

use crate::data::geometry::LonLat;
use crate::engine::index::{Model, SideId};
use crate::support::wording::Units;
use attempt::Attempt;
pub use intersection::meetings;
pub use query::Query;
use streets::Streets;

const READING_STEP: &str = "Read the address";

/// A position on a centerline where the call could be placed.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub side: SideId,
    /// How far along the centerline the position is, from 0 to 1.
    pub fraction: f64,
    pub position: LonLat,
}

/// One step of the search, explained for the user.
#[derive(Clone, Debug)]
pub struct Step {
    pub title: &'static str,
    pub text: String,
    /// The centerline sides that remain possible after this step.
    pub sides: Vec<SideId>,
}

/// The result of a search: where the call could be, and the steps that led there.
#[derive(Clone, Debug, Default)]
pub struct Location {
    pub candidates: Vec<Candidate>,
    pub steps: Vec<Step>,
    /// The rows of the address points that have the address.
    pub structures: Vec<usize>,
}

impl Location {
    /// The number of steps that place a call: read the address, find the street, match the number, filter by
    /// community, and interpolate along the segment.
    pub const STEPS_TO_A_PLACE: usize = 5;

    /// Returns the title of the step that ruled out the last side, or of the first step if the address was
    /// unreadable.
    pub fn failed_step(&self) -> Option<&'static str> {
        if let [only] = &self.steps[..] {
            return Some(only.title);
        }
        self.steps.iter().skip(1).find(|step| step.sides.is_empty()).map(|step| step.title)
    }

    pub fn status(&self) -> &'static str {
        ["not-found", "matched", "ambiguous"][self.candidates.len().min(2)]
    }

    /// Returns a search that stopped at its first step, for the given reason.
    fn unreadable(why: String) -> Self {
        let mut location = Self::default();
        location.step(READING_STEP, why, &[]);
        location
    }

    /// Adds the candidates from another reading of the same address, with a step that says so if any are new.
    fn or(mut self, other: Self) -> Self {
        let is_known = |new: &Candidate| {
            self.candidates.iter().any(|own| own.side == new.side && own.fraction == new.fraction)
        };
        let new: Vec<Candidate> = other.candidates.into_iter().filter(|new| !is_known(new)).collect();
        if new.is_empty() {
            return self;
        }
        self.candidates.extend(new);
        self.structures.extend(other.structures);
        self.structures.sort_unstable();
        self.structures.dedup();
        let text = format!("{} That fits too, so the call is ambiguous.", other.steps[0].text);
        let sides: Vec<SideId> = self.candidates.iter().map(|candidate| candidate.side).collect();
        self.step("Read it another way", text, &sides);
        self
    }

    /// Records a step, and returns whether any side remains.
    fn step(&mut self, title: &'static str, text: String, sides: &[SideId]) -> bool {
        self.steps.push(Step { title, text, sides: sides.into() });
        !sides.is_empty()
    }
}

/// Tries every way to parse an address against the data. The candidates are the positions from all parses that fit.
/// If none fits, returns the search that got furthest.
pub fn locate(model: &Model, query: &Query, units: Units) -> Location {
    locate_among(model, &Streets::new(model, query), query, units)
}

fn locate_among(model: &Model, streets: &Streets, query: &Query, units: Units) -> Location {
    let as_an_address = locate_address(model, streets, query, units);
    match query {
        Query::Typed(text) if as_an_address.candidates.is_empty() => {
            intersection::locate(model, streets, text).unwrap_or(as_an_address)
        }
        Query::Screen(reading) if as_an_address.candidates.is_empty() && reading.number.is_empty() => {
            intersection::locate(model, streets, &format!("{}, {}", reading.street, reading.community))
                .unwrap_or(as_an_address)
        }
        _ => as_an_address,
    }
}

fn locate_address(model: &Model, streets: &Streets, query: &Query, units: Units) -> Location {
    if let Query::Refused(why) = query {
        return Location::unreadable(why.clone());
    }
    let mut readings = query.readings(|name| {
        let street = streets.named(name);
        !street.sides.is_empty() || !street.points.is_empty()
    });
    if readings.is_empty() {
        readings.push(query.plain_reading());
    }
    let is_typed = matches!(query, Query::Typed(_));
    let mut attempts: Vec<Attempt> = readings
        .into_iter()
        .map(|reading| Attempt::new(model, streets.named(&reading.street), reading, is_typed))
        .collect();
    attempts.retain(|attempt| !is_typed || !attempt.takes_county_for_colorado());
    // If a street has hyphenated numbers such as 85-150, do not also read that as unit 85 at number 150.
    let hyphen_is_settled = attempts.iter().any(Attempt::hyphen_is_of_the_number);
    let kept = attempts.iter().filter(|attempt| !hyphen_is_settled || attempt.hyphen_is_of_the_number());
    let (fitting, failing): (Vec<Location>, Vec<Location>) =
        kept.map(|attempt| attempt.run(units)).partition(|location| !location.candidates.is_empty());
    let furthest = failing.into_iter().min_by_key(|location| Reverse(location.steps.len()));
    fitting.into_iter().reduce(Location::or).or(furthest).unwrap_or_default()
}
