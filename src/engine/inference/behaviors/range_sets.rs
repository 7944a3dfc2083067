//! Finds a centerline's sets of address range fields, and the fields that repeat one end of a range.

use super::study::Study;
use crate::data::address::{Parity, Side};
use crate::data::schema::paired_names::{LEFT_AND_RIGHT, LOW_AND_HIGH, START_AND_END};
use crate::data::schema::{Behavior, LineEnd, RangeLimit, RangeSet, RangeValues, Unclear, house_number_in};
use crate::engine::inference::layer_sample::{best_of, share_of};
use crate::engine::inference::profile::is_range_end;

/// A potential range reaches no further than this beyond the actual one, on most lines.
const BLOCK_NUMBERS: u32 = 200;
/// Fewer rows than this may agree with the ranges by chance.
const FEWEST_ROWS: usize = 3;
/// This many rows are enough to trust a pattern that no field name suggests.
const MANY_ROWS: usize = 10 * FEWEST_ROWS;

/// Claims the range set that addresses are matched with.
pub fn claim_matched(study: &mut Study) {
    if let Some(set) = RangeSet::matched(&study.table.roles) {
        claim_all(study, set);
    }
}

fn claim_all(study: &mut Study, set: RangeSet) {
    for &field in set.fields.as_flattened() {
        study.claim(field, Behavior::Range(set));
    }
}

/// Claims four fields as an additional range set, and works out how it relates to the matched set.
pub fn claim_set(study: &mut Study, fields: [[usize; 2]; 2]) {
    const MOST_NON_NUMBERS: f64 = 0.5;
    const COPY_SHARE: f64 = 0.98;
    let set = RangeSet { fields, holds: RangeValues::Other };
    let is_of_numbers = |&field: &usize| study.share(field, |value| !is_range_end(value)) < MOST_NON_NUMBERS;
    let mut ranges = Vec::new();
    for &row in &study.rows {
        for (side, matched) in Side::BOTH.into_iter().zip(study.matched_ranges(row)) {
            ranges.push((study.range(set, side, row), matched));
        }
    }
    ranges.retain(|&(own, matched)| own.is_some() || matched.is_some());
    let descends = |range: Option<[u32; 2]>| range.is_some_and(|[from, to]| from > to);
    let against_matched = ranges.iter().filter(|&&(own, matched)| own.is_some() && descends(matched)).count();
    let is_named_low = LOW_AND_HIGH.in_name(study.name(fields[0][0])).is_some();
    let never_descends = ranges.iter().all(|&(own, _)| !descends(own));
    // A potential range may well equal the actual one on a few lines.
    let is_copy =
        ranges.len() >= MANY_ROWS && share_of(&ranges, |(own, matched)| own == matched) > COPY_SHARE;
    let holds = if !fields.as_flattened().iter().all(is_of_numbers) {
        RangeValues::Remarks
    } else if never_descends && (is_named_low || against_matched >= MANY_ROWS) {
        RangeValues::LowAndHigh
    } else if is_copy {
        RangeValues::Copy
    } else {
        RangeValues::Other
    };
    claim_all(study, RangeSet { fields, holds });
}

/// Claims the other range sets, by name and then by value, and then single fields that repeat a range's end.
pub fn claim_others(study: &mut Study) {
    const LEAST_SHARE: f64 = 0.9;
    for marks in [START_AND_END, LOW_AND_HIGH] {
        let fields = &study.table.layer.fields;
        let ends = marks.pairs(fields, |field| study.is_free(field));
        let ends_from = |start: usize| ends.iter().copied().find(|pair| pair[0] == start);
        for sides in LEFT_AND_RIGHT.pairs(fields, |field| ends_from(field).is_some()) {
            if let [Some(left), Some(right)] = sides.map(ends_from) {
                claim_set(study, [left, right]);
            }
        }
        for pair in ends {
            if pair.iter().all(|&field| study.is_free(field) && follows_the_ranges(study, field)) {
                claim_limits(study, pair);
            }
        }
    }
    while let [Some(left), Some(right)] = Side::BOTH.map(|side| ends_by_values(study, side))
        && left.iter().all(|field| !right.contains(field))
    {
        claim_set(study, [left, right]);
    }
    for field in study.free_fields() {
        if follows_the_ranges(study, field) && study.filled_rows(field, MANY_ROWS).len() >= MANY_ROWS {
            match limit_of(study, field, LEAST_SHARE) {
                Some(limit) => study.claim(field, Behavior::RangeLimit(limit)),
                None if is_among_the_ranges(study, field) => study.claim(field, UNCLEAR),
                None => {}
            }
        }
    }
}

const UNCLEAR: Behavior =
    Behavior::Unclear(Unclear { when_reversed: false, when_reshaped: true, twin: None });

/// Returns each sampled number of a field with the ranges of its row, where there are both.
fn beside_ranges(study: &Study, field: usize) -> Vec<(u32, [Option<[u32; 2]>; 2])> {
    let with_ranges = |&row: &usize| {
        let number = house_number_in(study.text(field, row))?;
        let ranges = study.matched_ranges(row);
        (ranges != [None; 2]).then_some((number, ranges))
    };
    study.rows.iter().filter_map(with_ranges).collect()
}

fn is_near(number: u32, [from, to]: [u32; 2], reach: u32) -> bool {
    (from.min(to).saturating_sub(reach)..=from.max(to).saturating_add(reach)).contains(&number)
}

/// Returns whether a field's numbers rise and fall with the ranges. Only the half of the lines with the higher ranges
/// is tested, since a speed limit also lies near low house numbers.
fn follows_the_ranges(study: &Study, field: usize) -> bool {
    const LEAST_NUMBERS: f64 = 0.9;
    const LEAST_IN_THE_BLOCK: f64 = 0.7;
    if study.share(field, is_range_end) < LEAST_NUMBERS {
        return false;
    }
    let mut rows = beside_ranges(study, field);
    rows.sort_unstable_by_key(|(number, ranges)| (ranges.iter().flatten().flatten().copied().min(), *number));
    let higher_half = &rows[rows.len() / 2..];
    let is_in_the_block = |(number, ranges): &(u32, [Option<[u32; 2]>; 2])| {
        ranges
            .iter()
            .flatten()
            .any(|&range| is_near(*number, range, BLOCK_NUMBERS.min(range[0].min(range[1]) / 2)))
    };
    share_of(higher_half, is_in_the_block) >= LEAST_IN_THE_BLOCK
}

/// Returns whether a field's numbers lie within the ranges, and vary as much as they do.
fn is_among_the_ranges(study: &Study, field: usize) -> bool {
    const LEAST_WITHIN: f64 = 0.9;
    const FEWEST_DISTINCT: usize = 5 * FEWEST_ROWS;
    let rows = beside_ranges(study, field);
    let distinct = std::collections::BTreeSet::from_iter(rows.iter().map(|&(number, _)| number)).len();
    let within =
        share_of(&rows, |(number, ranges)| ranges.iter().flatten().any(|&range| is_near(*number, range, 1)));
    within >= LEAST_WITHIN && distinct >= FEWEST_DISTINCT
}

/// Returns the end of the ranges that a field repeats on at least `least_share` of the rows.
fn limit_of(study: &Study, field: usize, least_share: f64) -> Option<RangeLimit> {
    let rows = beside_ranges(study, field);
    let mut limits = Vec::new();
    for parity in [Parity::Both, Parity::Odd, Parity::Even] {
        for is_sorted in [true, false] {
            limits.extend(LineEnd::BOTH.map(|end| RangeLimit { end, is_sorted, parity }));
        }
    }
    best_of(limits, least_share, |limit| {
        share_of(&rows, |&(number, ranges)| limit.of(ranges) == Some(number))
    })
}

/// Claims a from and to pair of house numbers that has no side.
fn claim_limits(study: &mut Study, pair: [usize; 2]) {
    const LEAST_SHARE: f64 = 0.7;
    match pair.map(|field| limit_of(study, field, LEAST_SHARE)) {
        [Some(start), Some(end)] => {
            study.claim(pair[0], Behavior::RangeLimit(start));
            study.claim(pair[1], Behavior::RangeLimit(end));
        }
        // Node numbers can lie near house numbers by chance.
        _ if pair.iter().any(|&field| study.name_has(field, &["node", "nid"])) => {}
        _ => {
            for field in pair {
                study.claim(field, UNCLEAR);
            }
        }
    }
}

/// Finds two free fields that hold numbers of one side's parity and block, whatever their names.
fn ends_by_values(study: &Study, side: Side) -> Option<[usize; 2]> {
    const LEAST_SHARE: f64 = 0.9;
    let is_of_the_side = |&field: &usize| {
        let mut rows = beside_ranges(study, field);
        rows.retain(|(_, ranges)| ranges[side as usize].is_some());
        let has_its_parity = |(number, ranges): &(u32, [Option<[u32; 2]>; 2])| {
            ranges[side as usize].is_some_and(|[from, to]| [from % 2, to % 2].contains(&(number % 2)))
        };
        rows.len() >= FEWEST_ROWS && share_of(&rows, has_its_parity) >= LEAST_SHARE
    };
    let mut fields = study
        .free_fields()
        .into_iter()
        .filter(|&field| follows_the_ranges(study, field))
        .filter(is_of_the_side);
    let [first, second] = [fields.next()?, fields.next()?];
    let mut lead_of_first_as_from = 0;
    for &row in &study.rows {
        let own = [first, second].map(|field| house_number_in(study.text(field, row)));
        if let ([Some(a), Some(b)], Some([from, to])) = (own, study.matched_ranges(row)[side as usize]) {
            lead_of_first_as_from += a.cmp(&b) as i32 * from.cmp(&to) as i32;
        }
    }
    Some(if lead_of_first_as_from >= 0 { [first, second] } else { [second, first] })
}
