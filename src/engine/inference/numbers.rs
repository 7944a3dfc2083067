//! Which field holds the house number, as far as one layer can tell.

use foldhash::HashSet;

use super::profile::is_house_number;
use super::sheet::{Sheet, ranked, share_of};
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
    pub fn number(self, sheet: &Sheet, row: usize) -> Option<u32> {
        let text = match self {
            Self::Field(field) => sheet.text(field, row),
            Self::Address(field) => split_address(sheet.text(field, row)).0,
        };
        Numbering::Plain.parse(text).map(|parsed| parsed.number.0).filter(|&number| number > 0)
    }
}

/// How much a field's values look like house numbers, from 0 to 1: many, small, of both parities, and recurring.
fn likeness_to_numbers(sheet: &Sheet, field: usize) -> f64 {
    let numbers: Vec<u32> =
        sheet.rows.iter().filter_map(|&row| Source::Field(field).number(sheet, row)).collect();
    let distinct = HashSet::from_iter(numbers.iter().copied()).len() as f64;
    let odd = share_of(&numbers, |number| number % 2 == 1);
    let is_id = sheet.profiles[field].variety > 0.9 && sheet.layer.rows > 100;
    if is_id || !(0.2..=0.8).contains(&odd) {
        return 0.0;
    }
    // A street's id or ZIP code is the same all along it.
    let street = [Role::Street, Role::Name].into_iter().find_map(|role| sheet.field(role));
    let addresses =
        sheet.rows.iter().map(|&row| (street.map(|street| sheet.text(street, row)), sheet.text(field, row)));
    let addresses = HashSet::from_iter(addresses.filter(|(_, number)| !number.is_empty())).len() as f64;
    (distinct / (numbers.len() as f64 / 10.0).max(3.0)).min(1.0)
        * (addresses / numbers.len().max(1) as f64).min(1.0)
}

/// The ways to read the numbers with what speaks for each within the layer, the likeliest first.
pub fn candidates(sheet: &Sheet) -> Vec<(f64, Source)> {
    let address = sheet.field(Role::Address).map(Source::Address);
    if !sheet.is_open(Role::Number) {
        return sheet
            .field(Role::Number)
            .map(Source::Field)
            .or(address)
            .map(|source| (1.0, source))
            .into_iter()
            .collect();
    }
    let ranks = sheet.ranks(Role::Number);
    let evidence = |source: &Source| {
        let Source::Field(field) = *source else { return SURE_EVIDENCE };
        let of_name = match ranks[field] {
            Some(rank) if rank.fit == Fit::Maybe => 0.3,
            Some(rank) => 0.8 - 0.0005 * rank.place as f64,
            None if names_something_else(sheet.name(field)) => -0.5,
            None => 0.0,
        };
        let of_address = address.map_or(0.0, |address| {
            let pairs = sheet
                .rows
                .iter()
                .filter_map(|&row| Some((address.number(sheet, row)?, source.number(sheet, row))));
            share_of(pairs, |(whole, own)| own == Some(whole))
        });
        of_name + of_address + 0.6 * likeness_to_numbers(sheet, field)
    };
    let could_be = |&field: &usize| {
        let profile = &sheet.profiles[field];
        let is_named = ranks[field].is_some_and(|rank| rank.fit != Fit::Maybe);
        sheet.is_free(field)
            && ((is_named && sheet.layer.rows == 0)
                || profile.share(is_house_number) >= if is_named { 0.5 } else { 0.9 })
    };
    ranked((0..ranks.len()).filter(could_be).map(Source::Field).chain(address), evidence)
}

/// Gives the role to the chosen source, and offers the other likely ones.
pub fn give(sheet: &mut Sheet, chosen: Source, candidates: &[(f64, Source)]) {
    if let Source::Field(field) = chosen {
        sheet.give(Role::Number, field);
    }
    for &(evidence, source) in candidates.iter().take(3) {
        let differs = sheet.rows.iter().any(|&row| source.number(sheet, row) != chosen.number(sheet, row));
        if let Source::Field(field) = source
            && evidence >= LEAST_EVIDENCE
            && differs
        {
            let choice = crate::data::schema::Choice::new(Role::Number, Some(field));
            sheet.offer(format!("House number from {}", sheet.name(field)), vec![choice]);
        }
    }
}

/// Chooses the number by the layer's own evidence.
pub fn read_alone(sheet: &mut Sheet) {
    let candidates = candidates(sheet);
    let Some(&(evidence, best)) = candidates.first().filter(|(evidence, _)| *evidence >= LEAST_EVIDENCE)
    else {
        return;
    };
    if let Source::Field(field) = best {
        let name = sheet.name(field);
        match candidates.get(1) {
            Some(&(close, Source::Field(rival)))
                if close > evidence - 0.1 && sheet.sameness(field, rival) < 0.99 =>
            {
                let rival = sheet.name(rival);
                sheet.doubt(
                    Role::Number,
                    format!(
                        "{name} and {rival} could both be the role number, and they differ; {name} was taken"
                    ),
                );
            }
            _ if evidence < SURE_EVIDENCE => {
                sheet.doubt(
                    Role::Number,
                    format!("{name} was taken as the role number from its values alone"),
                );
            }
            _ => {}
        }
    }
    give(sheet, best, &candidates);
}
