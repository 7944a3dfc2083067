//! A search index for finding similar street names among a whole state's, without comparing every pair.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use smallvec::SmallVec;

use super::likeness::{MOST_TYPOS, may_change};

/// The set of letters in a name, as a bit mask. It rules out most pairs of names much faster than `likeness` does.
#[derive(Clone, Copy)]
pub struct Letters {
    all: u64,
    /// The letters of the words that `fixed_words` returns.
    fixed: u64,
}

/// Returns the words that a similar name can neither abbreviate nor omit.
fn fixed_words(name: &str) -> impl Iterator<Item = &str> {
    name.split(' ').map(|word| word.trim_end_matches('.')).filter(|word| !may_change(word))
}

impl Letters {
    fn of(name: &str) -> Self {
        let bits = |word: &str| {
            word.bytes().filter(u8::is_ascii_alphanumeric).fold(0, |bits, letter| bits | 1 << (letter % 64))
        };
        Self { all: bits(name), fixed: fixed_words(name).fold(0, |all, word| all | bits(word)) }
    }

    /// Returns the letters of a normalized name, combined over all its `forms`.
    pub fn of_all_forms(name: &str) -> Self {
        let join = |a: Self, b: Self| Self { all: a.all | b.all, fixed: a.fixed & b.fixed };
        forms(name).map(|form| Self::of(&form)).fold(Self { all: 0, fixed: u64::MAX }, join)
    }

    pub fn may_be_like(self, other: Self) -> bool {
        let without_lowest = |bits: u64, _| bits & bits.wrapping_sub(1);
        let lacks_few =
            |own: Self, other: Self| (0..MOST_TYPOS).fold(own.fixed & !other.all, without_lowest) == 0;
        lacks_few(self, other) && lacks_few(other, self)
    }
}

/// Returns a name's hash keys. Similar names share at least one: either they have the same fixed words, or they are
/// typos with the same digits that start alike once a few letters are deleted from each.
fn keys(name: &str) -> Vec<u32> {
    const START: usize = 7;
    let mut words = Vec::from_iter(fixed_words(name));
    words.sort_unstable();
    words.dedup();
    let mut keys = vec![FixedState::default().hash_one(words) as u32];
    let digits = FixedState::default().hash_one(String::from_iter(name.chars().filter(char::is_ascii_digit)));
    // A last word that both have is left out of the comparison.
    for text in [name, name.rsplit_once(' ').map_or(name, |(stem, _)| stem)] {
        let start: SmallVec<[char; START]> =
            text.chars().filter(|letter| letter.is_alphanumeric()).take(START).collect();
        let lengths = start.len().saturating_sub(MOST_TYPOS)..=START - MOST_TYPOS;
        for kept in (0_u8..1 << start.len()).filter(|kept| lengths.contains(&(kept.count_ones() as usize))) {
            let letters = start.iter().enumerate().filter(|(at, _)| kept >> at & 1 == 1);
            keys.push(
                letters.fold(digits, |hash, (_, letter)| FixedState::with_seed(hash).hash_one(letter)) as u32
            );
        }
    }
    keys.sort_unstable();
    keys.dedup();
    keys
}

/// Returns a name as written, and its `plain_form` if that differs.
fn forms(name: &str) -> impl Iterator<Item = String> {
    Some(super::likeness::plain_form(name)).filter(|plain| plain != name).into_iter().chain([name.to_owned()])
}

pub struct Lookalikes<T> {
    names: Vec<(T, Letters)>,
    /// Each hash key with an index into `names`, sorted by key.
    by_key: Vec<(u32, u32)>,
}

impl<T: Copy> Lookalikes<T> {
    /// Indexes names, each with its owner. `fold` must already have normalized them.
    pub fn new<'a>(given: impl Iterator<Item = (T, &'a str)>) -> Self {
        let (mut names, mut by_key) = (Vec::new(), Vec::new());
        for (owner, name) in given {
            for form in forms(name) {
                by_key.extend(keys(&form).into_iter().map(|key| (key, names.len() as u32)));
                names.push((owner, Letters::of(&form)));
            }
        }
        radsort::sort_by_key(&mut by_key, |&(key, _)| key);
        Self { names, by_key }
    }

    /// Returns the owners of all names similar to `name`. A few that are not similar may be included.
    pub fn of(&self, name: &str) -> impl Iterator<Item = T> + use<'_, T> {
        let with_key = |wanted: u32| {
            let from_it = &self.by_key[self.by_key.partition_point(|&(key, _)| key < wanted)..];
            from_it.iter().take_while(move |&&(key, _)| key == wanted).map(|&(_, place)| place as usize)
        };
        let mut places = Vec::new();
        for form in forms(name) {
            let own = Letters::of(&form);
            let sharing_a_key = keys(&form).into_iter().flat_map(with_key);
            places.extend(sharing_a_key.filter(|&place| own.may_be_like(self.names[place].1)));
        }
        places.sort_unstable();
        places.dedup();
        places.into_iter().map(|place| self.names[place].0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::address::likeness;

    #[test]
    fn every_like_name_is_found_and_few_others_are() {
        let words = "N N.W. NORTH ST ST. SAINT STREET OLD OLD. THE AVENUE AVE RIVER QUIXBY QUIXBY. WASHINGTON O'BRIEN JUMP 1ST FIRST 12 PEÑA";
        let (words, mut random) = (Vec::from_iter(words.split(' ')), fastrand::Rng::with_seed(11));
        let mut names = Vec::new();
        for _ in 0..90 {
            let name = Vec::from_iter((0..random.usize(1..5)).filter_map(|_| random.choice(&words).copied()))
                .join(" ");
            let mut letters = Vec::from_iter(name.chars());
            names.push(name);
            // Each typo is added to those before it.
            for _ in 0..3 {
                let at = random.usize(..letters.len());
                match random.u8(..4) {
                    0 if letters.len() > 1 => _ = letters.remove(at),
                    1 if at > 0 => letters.swap(at - 1, at),
                    2 => letters[at] = random.uppercase(),
                    _ => letters.insert(at, random.uppercase()),
                }
                names.push(crate::data::address::fold(&String::from_iter(&letters)));
            }
        }
        let (index, mut alike, mut offered) =
            (Lookalikes::new(names.iter().map(|name| (name, name.as_str()))), 0, 0);
        for name in &names {
            let found = Vec::from_iter(index.of(name));
            for other in names.iter().filter(|other| likeness(name, other).is_some()) {
                assert!(found.contains(&other), "{name} / {other}");
                assert!(
                    Letters::of_all_forms(name).may_be_like(Letters::of_all_forms(other)),
                    "{name} / {other}"
                );
                alike += 1;
            }
            offered += found.len();
        }
        assert!(alike > 2 * names.len() && offered * 5 < names.len().pow(2), "{alike} of {offered}");
        assert!(!Letters::of("QUIXBY ST").may_be_like(Letters::of("JUMP ST")));
    }
}
