//! Which field holds the house number, as far as one layer can tell.

use foldhash::HashSet;

use super::layer_sample::{LayerSample, ranked, share_of};
use super::profile::is_house_number;
use crate::data::address::{Numbering, split_address};
use crate::data::schema::Role;
use crate::data::schema::aliases::{Fit, names_something_else};

/// A field with less evidence is not taken without the other layer's.
const LEAST_EVIDENCE: f64 = 0.45;
/// A field with this much is named for it, or repeats the whole address's number.
const SURE_EVIDENCE: f64 = 0.75;

/// A way to read the house numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Field(usize),
    /// The start of the whole address in this field.
    Address(usize),
}

impl Source {
    /// A row's number, if it is above 0.
    pub fn number(self, sample: &LayerSample, row: usize) -> Option<u32> {
        let text = match self {
            Self::Field(field) => sample.text(field, row),
            Self::Address(field) => split_address(sample.text(field, row)).0,
        };
        Numbering::Plain.parse(text).map(|parsed| parsed.number.0).filter(|&number| number > 0)
    }
}

/// How much a field's values look like house numbers, from 0 to 1: many, small, of both parities, and recurring.
fn likeness_to_numbers(sample: &LayerSample, field: usize) -> f64 {
    let numbers: Vec<u32> =
        sample.rows.iter().filter_map(|&row| Source::Field(field).number(sample, row)).collect();
    let distinct = HashSet::from_iter(numbers.iter().copied()).len() as f64;
    let odd = share_of(&numbers, |number| number % 2 == 1);
    let is_id = sample.profiles[field].variety > 0.9 && sample.layer.rows > 100;
    if is_id || !(0.2..=0.8).contains(&odd) {
        return 0.0;
    }
    // A street's id or ZIP code is the same all along it.
    let street = [Role::Street, Role::Name].into_iter().find_map(|role| sample.field(role));
    let addresses = sample
        .rows
        .iter()
        .map(|&row| (street.map(|street| sample.text(street, row)), sample.text(field, row)));
    let addresses = HashSet::from_iter(addresses.filter(|(_, number)| !number.is_empty())).len() as f64;
    (distinct / (numbers.len() as f64 / 10.0).max(3.0)).min(1.0)
        * (addresses / numbers.len().max(1) as f64).min(1.0)
}

/// The ways to read the numbers with what speaks for each within the layer, the likeliest first.
pub fn candidates(sample: &LayerSample) -> Vec<(f64, Source)> {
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
            Some(rank) if rank.fit == Fit::Maybe => 0.3,
            Some(rank) => 0.8 - 0.0005 * rank.place as f64,
            None if names_something_else(sample.name(field)) => -0.5,
            None => 0.0,
        };
        let of_address = address.map_or(0.0, |address| {
            let pairs = sample
                .rows
                .iter()
                .filter_map(|&row| Some((address.number(sample, row)?, source.number(sample, row))));
            share_of(pairs, |(whole, own)| own == Some(whole))
        });
        of_name + of_address + 0.6 * likeness_to_numbers(sample, field)
    };
    let could_be = |&field: &usize| {
        let profile = &sample.profiles[field];
        let is_named = ranks[field].is_some_and(|rank| rank.fit != Fit::Maybe);
        sample.is_free(field)
            && ((is_named && sample.layer.rows == 0)
                || profile.share(is_house_number) >= if is_named { 0.5 } else { 0.9 })
    };
    ranked((0..ranks.len()).filter(could_be).map(Source::Field).chain(address), evidence)
}

/// Gives the role to the chosen source, and offers the other likely ones.
pub fn give(sample: &mut LayerSample, chosen: Source, candidates: &[(f64, Source)]) {
    if let Source::Field(field) = chosen {
        sample.give(Role::Number, field);
    }
    for &(evidence, source) in candidates.iter().take(3) {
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

/// Chooses the number by the layer's own evidence.
pub fn read_alone(sample: &mut LayerSample) {
    let candidates = candidates(sample);
    let Some(&(evidence, best)) = candidates.first().filter(|(evidence, _)| *evidence >= LEAST_EVIDENCE)
    else {
        return;
    };
    if let Source::Field(field) = best {
        let name = sample.name(field);
        match candidates.get(1) {
            Some(&(close, Source::Field(rival)))
                if close > evidence - 0.1 && sample.sameness(field, rival) < 0.99 =>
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
