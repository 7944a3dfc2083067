//! Finds left and right field pairs, even and odd pairs, and code fields whose values name a side.

use super::study::Study;
use crate::data::address::{Parity, Side, fold};
use crate::data::schema::paired_names::{EVEN_AND_ODD, LEFT_AND_RIGHT, cut_alike};
use crate::data::schema::{Behavior, LayerKind, Opposites, Role, SideCode, Slot, odd_side};
use crate::engine::inference::layer_sample::share_of;

/// Most lines have the same town or ZIP code on both sides, so two fields that agree less than this are not a pair.
pub const LEAST_SAMENESS: f64 = 0.6;

/// Returns whether a pair is filled on just the sides that have a range, as TIGER's ZIP codes are.
fn is_filled_with_the_range(study: &Study, pair: [usize; 2]) -> bool {
    const FEWEST_ROWS: usize = 5;
    const LEAST_SHARE: f64 = 0.9;
    let mut one_sided = Vec::new();
    for &row in &study.rows {
        let has_range = study.matched_ranges(row).map(|range| range.is_some());
        let is_filled = pair.map(|field| !study.is_blank(field, row));
        if has_range[0] != has_range[1] && is_filled != [false; 2] {
            one_sided.push(is_filled == has_range);
        }
    }
    one_sided.len() >= FEWEST_ROWS && share_of(one_sided, |agrees| agrees) >= LEAST_SHARE
}

pub fn claim_pair(study: &mut Study, pair @ [left, right]: [usize; 2]) {
    let goes_with_range = matches!(study.role(left), Some(Role::Parity | Role::NumberPrefix | Role::Valid))
        || study.name_has(left, &["parity", "oddeven"])
        || is_filled_with_the_range(study, pair);
    study.claim(left, Behavior::Sided { side: Side::Left, twin: right, goes_with_range });
    study.claim(right, Behavior::Sided { side: Side::Right, twin: left, goes_with_range });
}

pub fn claim_parity_pair(study: &mut Study, [even, odd]: [usize; 2]) {
    study.claim(even, Behavior::ByParity { parity: Parity::Even, twin: odd });
    study.claim(odd, Behavior::ByParity { parity: Parity::Odd, twin: even });
}

pub fn claim_pairs_with_roles(study: &mut Study) {
    let roles = &study.table.roles;
    for slot in Slot::all(LayerKind::Roads).filter(|slot| slot.side == Some(Side::Left)) {
        if let [Some(left), Some(right)] = Side::BOTH.map(|side| roles.assigned(slot.role.on(side)))
            && left != right
            && study.is_open(left)
            && study.is_open(right)
        {
            claim_pair(study, [left, right]);
        }
        if let Some(pair) =
            roles.by_parity(slot.role).filter(|pair| pair.iter().all(|&field| study.is_open(field)))
        {
            claim_parity_pair(study, pair);
        }
    }
}

pub fn claim_named_pairs(study: &mut Study) {
    let fields = &study.table.layer.fields;
    for pair in EVEN_AND_ODD.pairs(fields, |field| study.is_open(field)) {
        claim_parity_pair(study, pair);
    }
    for pair in LEFT_AND_RIGHT.pairs(fields, |field| study.is_open(field)) {
        claim_pair(study, pair);
    }
}

/// Claims as left and right the pairs whose names were truncated alike, if their values mostly match.
pub fn claim_cut_pairs(study: &mut Study) {
    for pair in cut_alike(&study.table.layer.fields) {
        let is_of_the_name = |field: usize| study.role(field).is_some_and(|role| !role.is_of_a_side());
        if pair.iter().all(|&field| study.is_open(field) && !is_of_the_name(field))
            && study.sameness(pair) >= LEAST_SAMENESS
        {
            claim_pair(study, pair);
        }
    }
}

const SIDE_WORDS: [[&str; 2]; 3] = [["L", "R"], ["LEFT", "RIGHT"], ["LT", "RT"]];
const PARITY_WORDS: [[&str; 2]; 2] = [["O", "E"], ["ODD", "EVEN"]];
/// Values that name no single side, and so do not change when a line is reversed.
const NEITHER: [&str; 12] = ["", "B", "BOTH", "N", "NO", "NONE", "M", "MIXED", "Z", "0", "U", "UNKNOWN"];

/// Returns the opposites among a field's values, if all of them name a side or a parity.
fn opposites_in(study: &Study, field: usize) -> Option<Vec<Opposites>> {
    let mut codes = study.codes(field)?;
    codes.retain(|code| !NEITHER.contains(&fold(&code.value).as_str()));
    let mut opposites = Vec::new();
    let mut unexplained = codes.len();
    for words in SIDE_WORDS.iter().chain(&PARITY_WORDS) {
        let held = words.map(|word| codes.iter().find(|code| fold(&code.value) == word));
        let Some(example) = held[0].or(held[1]) else { continue };
        let like_example = |word: &str| crate::data::address::in_case_of(word, &example.value);
        opposites.push(
            [0, 1].map(|at| held[at].map_or_else(|| like_example(words[at]), |code| code.value.clone())),
        );
        unexplained -= held.iter().flatten().count();
    }
    (unexplained == 0 && !opposites.is_empty()).then_some(opposites)
}

/// Reads a field as a side code, using the opposite values that the user gave, or else those found in the field.
pub fn code_of(study: &Study, field: usize, given: Option<Opposites>) -> Option<SideCode> {
    const LEAST_AGREEMENT: f64 = 0.9;
    let opposites = given.map(|pair| vec![pair]).or_else(|| opposites_in(study, field))?;
    // For each of the two values, how many lines have the odd numbers on the left and how many on the right.
    let mut counts = [[0_usize; 2]; 2];
    for &row in &study.rows {
        let value = opposites[0].iter().position(|own| own.eq_ignore_ascii_case(study.text(field, row)));
        if let (Some(value), Some(side)) = (value, odd_side(study.matched_ranges(row))) {
            counts[value][side as usize] += 1;
        }
    }
    let [first_says_left, second_says_left] = [counts[0][0] + counts[1][1], counts[1][0] + counts[0][1]];
    let agreement =
        first_says_left.max(second_says_left) as f64 / (first_says_left + second_says_left).max(1) as f64;
    let are_both_seen = counts.iter().all(|sides| sides != &[0, 0]);
    let is_named =
        study.name_has(field, &["odd", "even", "parity"]) || study.name_has_word(field, &["oe", "eo", "par"]);
    let is_about_numbers = is_named || (are_both_seen && agreement >= LEAST_AGREEMENT);
    let when_left_is_odd = &opposites[0][usize::from(second_says_left > first_says_left)];
    Some(SideCode { when_left_is_odd: is_about_numbers.then(|| when_left_is_odd.clone()), opposites })
}

pub fn claim_codes(study: &mut Study) {
    for field in study.open_fields() {
        if !matches!(study.role(field), None | Some(Role::Parity)) {
            continue;
        }
        let Some(code) = code_of(study, field, None) else { continue };
        let holds = |value: &String| study.share(field, |own| own.eq_ignore_ascii_case(value)) > 0.0;
        let names_a_parity = PARITY_WORDS.as_flattened().contains(&fold(&code.opposites[0][0]).as_str());
        // A lone L may be a local road, and a lone R a rural one.
        let is_plain = code.opposites[0].iter().all(holds)
            || code.opposites[0][0].len() > 2
            || study.name_has(field, &["side"]);
        if code.when_left_is_odd.is_some() || (is_plain && !names_a_parity) {
            study.claim(field, Behavior::SideCode(code));
        }
    }
}
