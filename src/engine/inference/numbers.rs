//! Infers which field holds the house number, from one layer's own evidence.

use foldhash::HashSet;

use super::layer_sample::{LayerSample, ranked, share_of};
use super::profile::is_house_number;
use crate::data::address::{Numbering, split_address};
use crate::data::schema::Role;
use crate::data::schema::aliases::{Fit, names_something_else};

/// A field with less evidence is chosen only if the centerlines' ranges confirm it.
const LEAST_EVIDENCE: f64 = 0.45;
/// A field with this much evidence needs no confirmation: it is named for the number, or repeats the full address's.
const SURE_EVIDENCE: f64 = 0.75;

/// Where a layer's house numbers could come from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// A field that holds only the number.
    Field(usize),
    /// The start of the whole address in this field.
    Address(usize),
}

impl Source {
    /// Returns a row's house number, if it has one above 0.
    pub fn number(self, sample: &LayerSample, row: usize) -> Option<u32> {
        let text = match self {
            Self::Field(field) => sample.text(field, row),
            Self::Address(field) => split_address(sample.text(field, row)).0,
        };
        Numbering::Plain.parse(text).map(|parsed| parsed.number.0).filter(|&number| number > 0)
    }
}

/// Returns how much a field's values look like house numbers, from 0 to 1: varied but not unique, of both parities,
/// and changing along a street.
fn likeness_to_numbers(sample: &LayerSample, field: usize) -> f64 {
    const ID_VARIETY: f64 = 0.9;
    const ROWS_TO_JUDGE_IDS: usize = 100;
    const LEAST_ODD: f64 = 0.2;
    const MOST_ODD: f64 = 0.8;
    const ROWS_PER_DISTINCT_NUMBER: f64 = 10.0;
    const FEWEST_DISTINCT: f64 = 3.0;
    let numbers: Vec<u32> =
        sample.rows.iter().filter_map(|&row| Source::Field(field).number(sample, row)).collect();
    let distinct = HashSet::from_iter(numbers.iter().copied()).len() as f64;
    let odd = share_of(&numbers, |number| number % 2 == 1);
    let is_id = sample.profiles[field].variety > ID_VARIETY && sample.layer.rows > ROWS_TO_JUDGE_IDS;
    if is_id || !(LEAST_ODD..=MOST_ODD).contains(&odd) {
        return 0.0;
    }
    // A street's id or ZIP code is the same all along it.
    let street = [Role::Street, Role::Name].into_iter().find_map(|role| sample.field(role));
    let addresses = sample
        .rows
        .iter()
        .map(|&row| (street.map(|street| sample.text(street, row)), sample.text(field, row)));
    let addresses = HashSet::from_iter(addresses.filter(|(_, number)| !number.is_empty())).len() as f64;
    (distinct / (numbers.len() as f64 / ROWS_PER_DISTINCT_NUMBER).max(FEWEST_DISTINCT)).min(1.0)
        * (addresses / numbers.len().max(1) as f64).min(1.0)
}

/// Returns the possible sources of house numbers with their scores, likeliest first.
pub fn candidates(sample: &LayerSample) -> Vec<(f64, Source)> {
    const MAYBE_NAME_SCORE: f64 = 0.3;
    const KNOWN_NAME_SCORE: f64 = 0.8;
    /// Names earlier in the list of known names win ties.
    const PENALTY_PER_PLACE: f64 = 0.0005;
    const OTHER_NAME_SCORE: f64 = -0.5;
    const LIKENESS_WEIGHT: f64 = 0.6;
    const LEAST_NUMBERS_IF_NAMED: f64 = 0.5;
    const LEAST_NUMBERS: f64 = 0.9;
    let address = sample.field(Role::Address).map(Source::Address);
    if !sample.is_open(Role::Number) {
        return sample
            .field(Role::Number)
            .map(Source::Field)
            .or(address)
            .map(|source| (1.0, source))
            .into_iter()
            .collect();
    }
    let ranks = sample.ranks(Role::Number);
    let evidence = |source: &Source| {
        let Source::Field(field) = *source else { return SURE_EVIDENCE };
        let of_name = match ranks[field] {
            Some(rank) if rank.fit == Fit::Maybe => MAYBE_NAME_SCORE,
            Some(rank) => KNOWN_NAME_SCORE - PENALTY_PER_PLACE * rank.place as f64,
            None if names_something_else(sample.name(field)) => OTHER_NAME_SCORE,
            None => 0.0,
        };
        let of_address = address.map_or(0.0, |address| {
            let pairs = sample
                .rows
                .iter()
                .filter_map(|&row| Some((address.number(sample, row)?, source.number(sample, row))));
            share_of(pairs, |(whole, own)| own == Some(whole))
        });
        of_name + of_address + LIKENESS_WEIGHT * likeness_to_numbers(sample, field)
    };
    let could_be = |&field: &usize| {
        let profile = &sample.profiles[field];
        let is_named = ranks[field].is_some_and(|rank| rank.fit != Fit::Maybe);
        sample.is_free(field)
            && ((is_named && sample.layer.rows == 0)
                || profile.share(is_house_number)
                    >= if is_named { LEAST_NUMBERS_IF_NAMED } else { LEAST_NUMBERS })
    };
    ranked((0..ranks.len()).filter(could_be).map(Source::Field).chain(address), evidence)
}

/// Assigns the number role to the chosen source, and offers the other likely fields as alternatives.
pub fn give(sample: &mut LayerSample, chosen: Source, candidates: &[(f64, Source)]) {
    const CANDIDATES_CONSIDERED: usize = 3;
    if let Source::Field(field) = chosen {
        sample.give(Role::Number, field);
    }
    for &(evidence, source) in candidates.iter().take(CANDIDATES_CONSIDERED) {
        let differs = sample.rows.iter().any(|&row| source.number(sample, row) != chosen.number(sample, row));
        if let Source::Field(field) = source
            && evidence >= LEAST_EVIDENCE
            && differs
        {
            let choice = crate::data::schema::Choice::new(Role::Number, Some(field));
            sample.offer(format!("House number from {}", sample.name(field)), vec![choice]);
        }
    }
}

/// Chooses the house number field from the layer alone, and records a doubt if the choice is close or weak.
pub fn read_alone(sample: &mut LayerSample) {
    const CLOSE_MARGIN: f64 = 0.1;
    const NEARLY_IDENTICAL: f64 = 0.99;
    let candidates = candidates(sample);
    let Some(&(evidence, best)) = candidates.first().filter(|(evidence, _)| *evidence >= LEAST_EVIDENCE)
    else {
        return;
    };
    if let Source::Field(field) = best {
        let name = sample.name(field);
        match candidates.get(1) {
            Some(&(close, Source::Field(rival)))
                if close > evidence - CLOSE_MARGIN && sample.sameness(field, rival) < NEARLY_IDENTICAL =>
            {
                let rival = sample.name(rival);
                sample.doubt(
                    Role::Number,
                    format!(
                        "{name} and {rival} could both be the role number, and they differ; {name} was taken"
                    ),
                );
            }
            _ if evidence < SURE_EVIDENCE => {
                sample.doubt(
                    Role::Number,
                    format!("{name} was taken as the role number from its values alone"),
                );
            }
            _ => {}
        }
    }
    give(sample, best, &candidates);
}
