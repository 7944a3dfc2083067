//! Finds point fields that are derived from the house number: whether it is odd or even, or its hundred block.

use super::study::Study;
use crate::data::schema::recipe::part_text;
use crate::data::schema::{Behavior, NumberTrait, OfNumber, Role, house_number_in};
use crate::engine::inference::layer_sample::{best_of, share_of};

const ROWS_READ: usize = 200;
/// Fewer rows than this may fit by chance.
const FEWEST_ROWS: usize = 12;
const LEAST_SHARE: f64 = 0.95;

/// A row's house number, with that row's value in the field being tested.
struct Numbered<'a> {
    number: u32,
    value: &'a str,
}

/// Returns the value that nearly all rows with odd numbers have, or nearly all with even ones.
fn usual_value(rows: &[Numbered], is_odd: bool) -> Option<String> {
    let own = || rows.iter().filter(|row| (row.number % 2 == 1) == is_odd);
    let tried = own().take(FEWEST_ROWS).map(|row| row.value);
    best_of(tried, LEAST_SHARE, |&value| share_of(own(), |row| row.value == value)).map(String::from)
}

fn trait_in(rows: &[Numbered]) -> Option<NumberTrait> {
    if let (Some(even), Some(odd)) = (usual_value(rows, false), usual_value(rows, true)) {
        return (even != odd).then_some(NumberTrait::Parity { even, odd });
    }
    let is_its_block = |row: &Numbered| row.value.parse() == Ok(row.number / 100 * 100);
    let are_all_round = rows.iter().all(|row| row.number % 100 == 0);
    (share_of(rows, is_its_block) >= LEAST_SHARE && !are_all_round).then_some(NumberTrait::Block)
}

pub fn claim(study: &mut Study) {
    let Some(numbers) = study.table.roles.field(Role::Number) else { return };
    for field in study.free_fields() {
        let mut rows = Vec::new();
        for &row in study.rows.iter().take(ROWS_READ) {
            let value = part_text(study.text(field, row));
            if !value.is_empty()
                && let Some(number) = house_number_in(study.text(numbers, row))
            {
                rows.push(Numbered { number, value });
            }
        }
        if rows.len() >= FEWEST_ROWS
            && let Some(says) = trait_in(&rows)
        {
            study.claim(field, Behavior::OfNumber(OfNumber { field: numbers, says }));
        }
    }
}
