//! Orders cells as a person expects: by their leading numbers, and then by the alphabet.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::{Column, ValueId};

/// Splits a cell into the number that it starts with, if any, and the rest.
fn leading_number(cell: &str) -> (Option<f64>, &str) {
    let bytes = cell.as_bytes();
    let digits_from = |at: usize| at + bytes[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let start = usize::from(bytes.first() == Some(&b'-'));
    let mut end = digits_from(start);
    if end == start {
        return (None, cell);
    }
    if bytes.get(end) == Some(&b'.') {
        end = digits_from(end + 1);
    }
    (cell[..end].parse().ok(), &cell[end..])
}

fn capitals(text: &str) -> impl Iterator<Item = u8> {
    text.bytes().map(|byte| byte.to_ascii_uppercase())
}

/// Returns the order of two cells, in which 99 comes before 100, and 100 before 100A and Elm. Only the same text is equal.
pub fn compare_cells(a: &str, b: &str) -> Ordering {
    let ((a_number, a_rest), (b_number, b_rest)) = (leading_number(a), leading_number(b));
    let rank = |cell: &str, number: Option<f64>| match number {
        _ if cell.is_empty() => f64::NEG_INFINITY,
        Some(number) => number,
        None => f64::INFINITY,
    };
    let by_number = rank(a, a_number).total_cmp(&rank(b, b_number));
    by_number.then_with(|| capitals(a_rest).cmp(capitals(b_rest))).then_with(|| a.cmp(b))
}

impl Column {
    /// Returns the place of each of the dictionary's values in the order of `compare_cells`.
    pub fn ranks(&self) -> Vec<u32> {
        let dictionary = self.dictionary();
        // Ids such as NGUIDs start alike, so the sort key is taken from after what they share.
        let mut words =
            dictionary.values().filter(|cell| !cell.is_empty() && leading_number(cell).0.is_none());
        let first = words.next().unwrap_or_default();
        let shared = words.fold(first.len(), |shared, word| {
            first.bytes().zip(word.bytes()).take(shared).take_while(|(a, b)| a == b).count()
        });
        let key_of = |id: ValueId| {
            let cell = dictionary.get(id);
            let (number, rest) = match leading_number(cell) {
                _ if cell.is_empty() => (f64::NEG_INFINITY, &[][..]),
                (Some(number), rest) => (number, rest.as_bytes()),
                (None, _) => (f64::INFINITY, &cell.as_bytes()[shared..]),
            };
            let start: [u8; 16] = std::array::from_fn(|at| rest.get(at).map_or(0, u8::to_ascii_uppercase));
            (number, u128::from_be_bytes(start), id)
        };
        let mut keys: Vec<_> = (0..dictionary.len() as ValueId).into_par_iter().map(key_of).collect();
        keys.par_sort_unstable_by(|a, b| {
            let in_full = || compare_cells(dictionary.get(a.2), dictionary.get(b.2));
            a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)).then_with(in_full)
        });
        let mut ranks = vec![0; keys.len()];
        for (rank, (_, _, id)) in (0..).zip(keys) {
            ranks[id as usize] = rank;
        }
        ranks
    }

    /// Returns each value that some rows hold, with how many of them do, in the order of the values. `None` is a null.
    pub fn value_counts(&self, rows: impl Iterator<Item = usize>) -> Vec<(Option<&str>, usize)> {
        let mut counts = vec![0; self.dictionary().len()];
        for row in rows {
            counts[self.id(row) as usize] += 1;
        }
        let ranks = self.ranks();
        let mut ids: Vec<usize> = (0..counts.len()).filter(|&id| counts[id] > 0).collect();
        radsort::sort_by_key(&mut ids, |&id| ranks[id]);
        let value = |id: ValueId| (id != super::NULL).then(|| self.dictionary().get(id));
        ids.into_iter().map(|id| (value(id as ValueId), counts[id])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::ColumnBuilder;
    use super::*;

    #[test]
    fn numbers_come_in_their_order_and_before_words() {
        let numbers = ["", "-111.5", "-3", "012", "12", "12A", "99", "100", "100 1/2"];
        let ids = ["urn:x:a very long id, number 1", "urn:x:A very long id, number 2", "urn:x:b"];
        for words in [["ash", "Elm", "elm"], ids] {
            let ordered = [&numbers[..], &words].concat();
            assert!(ordered.is_sorted_by(|a, b| compare_cells(a, b).is_lt()));
            let mut builder = ColumnBuilder::default();
            for &cell in ordered.iter().rev().chain(&["99"]) {
                builder.push(Some(cell));
            }
            let column = builder.finish();
            let expected = ordered.iter().map(|&cell| (Some(cell), if cell == "99" { 2 } else { 1 }));
            assert_eq!(column.value_counts(0..=ordered.len()), Vec::from_iter(expected));
        }
    }
}
