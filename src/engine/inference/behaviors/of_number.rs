//! Fields of a point that say whether its house number is odd or even, or which hundred block it is in.

use super::study::Study;
use crate::data::schema::recipe::part_text;
use crate::data::schema::{Behavior, NumberTrait, OfNumber, Role, house_number_in};
use crate::engine::inference::layer_sample::{best_of, share_of};

const ROWS_READ: usize = 200;
/// Fewer rows than this may fit by chance.
const FEWEST_ROWS: usize = 12;
const LEAST_SHARE: f64 = 0.95;

/// A house number, and what a field holds beside it.
struct Numbered<'a> {
    number: u32,
    value: &'a str,
}

/// Returns the value that most of the even numbers have, or most of the odd ones.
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
            if let Some(number) = house_number_in(study.text(numbers, row)).filter(|_| !value.is_empty()) {
                rows.push(Numbered { number, value });
            }
        }
        if let Some(says) = trait_in(&rows).filter(|_| rows.len() >= FEWEST_ROWS) {
            study.claim(field, Behavior::OfNumber(OfNumber { field: numbers, says }));
        }
    }
}
