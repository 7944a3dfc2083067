//! Mapping a call, step by step, as a call centre's map does. It uses the fishbone engine's index and ranges.

mod attempt;
pub mod example;
pub mod layout;
mod query;
pub mod screen;
mod streets;

use std::cmp::Reverse;

use crate::data::geometry::Xy;
use crate::engine::index::{Model, SideId};
use crate::support::wording::Units;
use attempt::Attempt;
pub use query::Query;
use streets::Streets;

const READING: &str = "Read the address";

#[derive(Clone, Debug)]
pub struct Candidate {
    pub side: SideId,
    pub fraction: f64,
    pub position: Xy,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub title: &'static str,
    pub text: String,
    /// The sides still in the running after it.
    pub sides: Vec<SideId>,
}

#[derive(Clone, Debug, Default)]
pub struct Location {
    pub candidates: Vec<Candidate>,
    pub steps: Vec<Step>,
    /// The rows of the address points that have the address.
    pub structures: Vec<usize>,
}

impl Location {
    /// Reading, the street, the number, the community, and pro-rating.
    pub const STEPS_TO_A_PLACE: usize = 5;

    /// The step that left no side in the running.
    pub fn failed_step(&self) -> Option<&'static str> {
        self.steps
            .iter()
            .skip(1)
            .find(|step| step.sides.is_empty())
            .or(self.steps.first().filter(|_| self.steps.len() == 1))
            .map(|step| step.title)
    }

    pub fn status(&self) -> &'static str {
        ["not-found", "matched", "ambiguous"][self.candidates.len().min(2)]
    }

    fn unread(why: String) -> Self {
        let mut location = Self::default();
        location.step(READING, why, &[]);
        location
    }

    /// This location with the places of another reading of the same address.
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

    /// Says whether any side is left.
    fn step(&mut self, title: &'static str, text: String, sides: &[SideId]) -> bool {
        self.steps.push(Step { title, text, sides: sides.into() });
        !sides.is_empty()
    }
}

/// Tries every reading of an address against the data. The places of all that fit are the candidates.
pub fn locate(model: &Model, query: &Query, units: Units) -> Location {
    if let Query::Refused(why) = query {
        return Location::unread(why.clone());
    }
    let streets = Streets::new(model, query);
    let mut readings = query.readings(|name| {
        let street = streets.named(name);
        !street.sides.is_empty() || !street.points.is_empty()
    });
    if readings.is_empty() {
        readings.push(query.plain_reading());
    }
    let is_typed = matches!(query, Query::Typed(_));
    let attempts: Vec<Attempt> = readings
        .into_iter()
        .map(|reading| Attempt::new(model, streets.named(&reading.street), reading, is_typed))
        .collect();
    // Where a street writes its numbers as 85-150, that is no unit 85 at 150.
    let hyphen_is_settled = attempts.iter().any(Attempt::hyphen_is_of_the_number);
    let kept = attempts.iter().filter(|attempt| !hyphen_is_settled || attempt.hyphen_is_of_the_number());
    let (fitting, failing): (Vec<Location>, Vec<Location>) =
        kept.map(|attempt| attempt.run(units)).partition(|location| !location.candidates.is_empty());
    let furthest = failing.into_iter().min_by_key(|location| Reverse(location.steps.len()));
    fitting.into_iter().reduce(Location::or).or(furthest).unwrap_or_default()
}
