//! Finding the rows of one version of a layer in another, such as a backup, a changed file or next month's export.
//!
//! Rows are renumbered between versions, so they are known by clues. Each caller says how its rows give a clue's value,
//! and which clues it trusts in which order.

use std::cell::OnceCell;

use foldhash::HashMap;

/// Something that a row is likely to keep from one version of its layer to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clue {
    /// The format's own key, such as a GeoPackage's fid. An export renumbers it, and a backup does not.
    Key,
    /// The field with the id role, such as the NGUID.
    Id,
    /// All that the row holds.
    Contents,
    Shape,
    Address,
}

const CLUE_COUNT: usize = Clue::Address as usize + 1;

/// The rows of one version of a layer, by the values of their clues. A blank value matches no row.
pub struct RowMatcher<'a> {
    rows: Vec<usize>,
    value_of: Box<dyn Fn(Clue, usize) -> String + 'a>,
    /// Each index is built when its clue is first asked for.
    indexes: [OnceCell<HashMap<String, Vec<usize>>>; CLUE_COUNT],
}

impl<'a> RowMatcher<'a> {
    /// Takes the rows that may be found, in rising order, and the way to get a clue's value for one of them.
    pub fn new(rows: impl Iterator<Item = usize>, value_of: impl Fn(Clue, usize) -> String + 'a) -> Self {
        Self { rows: rows.collect(), value_of: Box::new(value_of), indexes: Default::default() }
    }

    /// Returns the rows that have a value, in order.
    pub fn rows_with(&self, clue: Clue, value: &str) -> &[usize] {
        if value.is_empty() {
            return &[];
        }
        let index = self.indexes[clue as usize].get_or_init(|| {
            let mut index = HashMap::<String, Vec<usize>>::default();
            for &row in &self.rows {
                index.entry((self.value_of)(clue, row)).or_default().push(row);
            }
            index
        });
        index.get(value).map_or(&[], Vec::as_slice)
    }

    /// Returns the one row that has a value and passes a further test. If several do, it returns none.
    pub fn only_row_with(&self, clue: Clue, value: &str, passes: impl Fn(usize) -> bool) -> Option<usize> {
        let mut rows = self.rows_with(clue, value).iter().copied().filter(|&row| passes(row));
        match (rows.next(), rows.next()) {
            (Some(only), None) => Some(only),
            _ => None,
        }
    }

    /// Pairs the `count` rows of another version with these, trying each clue in turn on the rows that are still single.
    /// Rows with one value pair off in their order. The result has the partner of each of the other version's rows.
    pub fn pair(
        &self,
        count: usize,
        clues: &[Clue],
        other_value_of: impl Fn(Clue, usize) -> String,
    ) -> Vec<Option<usize>> {
        let mut partners = vec![None; count];
        let mut is_taken = vec![false; self.rows.last().map_or(0, |last| last + 1)];
        for &clue in clues {
            // How many of each value's rows have been looked at, by the first of those rows.
            let mut passed = HashMap::<usize, usize>::default();
            for (other, partner) in partners.iter_mut().enumerate().filter(|(_, partner)| partner.is_none()) {
                let rows = self.rows_with(clue, &other_value_of(clue, other));
                let Some(&first) = rows.first() else { continue };
                let next = passed.entry(first).or_default();
                *next += rows[*next..].iter().take_while(|&&row| is_taken[row]).count();
                if let Some(&row) = rows.get(*next) {
                    *partner = Some(row);
                    is_taken[row] = true;
                }
            }
        }
        partners
    }

    /// Pairs rows as `pair` does, by digests of their contents, which is quicker for a million. The result has the place
    /// among `own` of each of `others`.
    pub fn pair_digests(own: &[u64], others: &[u64]) -> Vec<Option<usize>> {
        let sorted = |digests: &[u64]| {
            let mut places = Vec::from_iter(digests.iter().copied().zip(0..));
            radsort::sort_by_key(&mut places, |&(digest, _): &(u64, usize)| digest);
            places
        };
        let (own, sorted_others) = rayon::join(|| sorted(own), || sorted(others));
        let (mut own, mut partners) = (own.into_iter().peekable(), vec![None; others.len()]);
        for (digest, other) in sorted_others {
            while own.next_if(|&(its, _)| its < digest).is_some() {}
            partners[other] = own.next_if(|&(its, _)| its == digest).map(|(_, place)| place);
        }
        partners
    }

    /// Pairs each row that `pair` left single with the row after its predecessor's partner, if that is single too.
    /// This suits two versions whose rows are known to be in one order.
    pub fn pair_rest_by_order(&self, partners: &mut [Option<usize>]) {
        let mut single = foldhash::HashSet::from_iter(self.unpaired(partners));
        let mut next = 0;
        for partner in partners {
            if partner.is_none()
                && let Some(row) = self.rows.get(next)
                && single.remove(row)
            {
                *partner = Some(*row);
            }
            if let Some(row) = *partner {
                next = self.rows.partition_point(|&own| own <= row);
            }
        }
    }

    /// Returns the rows that are no other row's partner, in order.
    pub fn unpaired(&self, partners: &[Option<usize>]) -> Vec<usize> {
        let taken = foldhash::HashSet::from_iter(partners.iter().flatten());
        self.rows.iter().filter(|row| !taken.contains(row)).copied().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each row is its id and its address.
    fn value_in(rows: &[[&str; 2]], clue: Clue, row: usize) -> String {
        rows[row][usize::from(clue == Clue::Address)].into()
    }

    #[test]
    fn rows_pair_by_the_first_clue_that_they_share_and_never_twice() {
        let now = [["", "1 Elm"], ["B", "2 Elm"], ["", "1 Elm"], ["", "9 Oak"], ["D", ""]];
        let then = [["B", "1 Elm"], ["", "1 Elm"], ["", "1 Elm"], ["", "1 Elm"], ["", ""]];
        let matcher = RowMatcher::new(0..now.len(), |clue, row| value_in(&now, clue, row));
        let mut partners =
            matcher.pair(then.len(), &[Clue::Id, Clue::Address], |clue, row| value_in(&then, clue, row));
        assert_eq!(partners, [Some(1), Some(0), Some(2), None, None]);
        assert_eq!(matcher.unpaired(&partners), [3, 4]);
        matcher.pair_rest_by_order(&mut partners);
        assert_eq!(partners[3..], [Some(3), Some(4)]);

        assert_eq!(matcher.only_row_with(Clue::Address, "1 Elm", |_| true), None);
        assert_eq!(matcher.only_row_with(Clue::Address, "1 Elm", |row| row > 0), Some(2));
    }
}
