//! Classifies how two different street names resemble each other: by abbreviation, typo, word order or street type.

use super::ordinals;
use super::routes::{Route, with_route_spelt_out};
use super::words::{direction, is_known_word, is_local_spelling, same_word, street_type};
use crate::data::address::Anatomy;

/// The ways in which two names can be alike, starting with the surest sign that they mean the same street.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// The same words in other fields, or in another order.
    SameWords,
    Abbreviation,
    Typo,
    /// The same core name with another type or direction: Elm St and Elm Pl.
    OtherPart,
}

impl Likeness {
    pub fn phrase(self) -> &'static str {
        match self {
            Self::SameWords => "the same words in other fields",
            Self::Abbreviation => "an abbreviation",
            Self::Typo => "a likely typo",
            Self::OtherPart => "another type, direction or modifier",
        }
    }
}

const MODIFIERS: [&str; 12] = [
    "OLD",
    "NEW",
    "OF",
    "THE",
    "DE",
    "EXT",
    "EXTENSION",
    "EXTENDED",
    "ALTERNATE",
    "BUSINESS",
    "BYPASS",
    "SPUR",
];
const TYPES_IN_FRONT: [&str; 7] = ["AVENUE", "BOULEVARD", "ROAD", "HIGHWAY", "RUE", "CALLE", "CAMINO"];
pub(super) const MOST_TYPOS: usize = 2;

/// Returns whether a similar name may spell this word differently or omit it.
pub(super) fn may_change(word: &str) -> bool {
    is_known_word(word)
        || direction(word).is_some()
        || MODIFIERS.contains(&word)
        || TYPES_IN_FRONT.contains(&word)
}

/// Strips a name's modifiers, separators and leading type: Old Avenue of Elms St becomes Elms St.
fn unmodified<'a>(words: &[&'a str]) -> smallvec::SmallVec<[&'a str; 6]> {
    let mut kept: smallvec::SmallVec<[&str; 6]> =
        words.iter().copied().filter(|word| !MODIFIERS.contains(word)).collect();
    if kept.len() > 2 && TYPES_IN_FRONT.contains(&kept[0]) {
        kept.remove(0);
    }
    if kept.len() < 2 { words.into() } else { kept }
}

/// The part of a street name that a word belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum WordPlace {
    Direction,
    Type,
    Core,
}

/// Returns which part of an uppercase name the word at `at` is. A short last word counts as a type even if unknown.
pub fn word_place(words: &[&str], at: usize) -> WordPlace {
    let anatomy = Anatomy::of(words);
    let last = anatomy.post_direction_at() - 1;
    if at < anatomy.core.start || at > last {
        WordPlace::Direction
    } else if at == last && at > 0 && (anatomy.post_type || is_unknown_type(words, at)) {
        WordPlace::Type
    } else if at == anatomy.core.start
        && at < last
        && street_type(words[at]).is_some()
        && is_label(words[at + 1])
    {
        // HWY 79 and AVE B.
        WordPlace::Type
    } else {
        WordPlace::Core
    }
}

/// Returns whether a last word that is in no word table could be a local abbreviation of a street type.
fn is_unknown_type(words: &[&str], at: usize) -> bool {
    let word = words[at];
    (2..=4).contains(&word.len())
        && word.bytes().all(|letter| letter.is_ascii_uppercase())
        && street_type(word).is_none()
        && Route::in_name(words).is_none_or(|route| route.label_at() != at)
}

/// Returns a name with its kind of route spelled out and its ordinals in digits.
pub(super) fn plain_form(name: &str) -> String {
    ordinals::in_digits(&with_route_spelt_out(&name.split(' ').collect::<Vec<_>>())).join(" ")
}

/// Returns the letters that name a street, such as the C of AVENUE C or the JJ of COUNTY ROAD JJ.
fn letter_labels<'a>(core: &[&'a str]) -> Vec<&'a str> {
    let label_at = Route::in_name(core).map(|route| route.label_at());
    (0..core.len()).filter(|&at| core[at].len() == 1 || Some(at) == label_at).map(|at| core[at]).collect()
}

fn is_label(word: &str) -> bool {
    word.len() == 1 || word.starts_with(|letter: char| letter.is_ascii_digit())
}

/// Returns the indexes of the words that two uppercase names spell differently, as ST and STREET, or `None` if they
/// differ in any other way.
pub fn respelt_words(a: &[&str], b: &[&str]) -> Option<smallvec::SmallVec<[usize; 2]>> {
    if a.len() != b.len() {
        return None;
    }
    let mut places = smallvec::SmallVec::new();
    for at in (0..a.len()).filter(|&at| a[at] != b[at]) {
        let is_local = || {
            (is_local_spelling(a[at], b[at]) && word_place(b, at) == WordPlace::Type)
                || (is_local_spelling(b[at], a[at]) && word_place(a, at) == WordPlace::Type)
        };
        if !same_word(a[at], b[at]) && !is_local() {
            return None;
        }
        places.push(at);
    }
    Some(places)
}

/// Returns how two names that `fold` has normalized resemble each other, or `None` if they are simply different
/// streets.
pub fn likeness(a: &str, b: &str) -> Option<Likeness> {
    let as_written = likeness_as_written(a, b);
    if as_written.is_some_and(|likeness| likeness <= Likeness::Abbreviation) {
        return as_written;
    }
    let [plain_a, plain_b] = [a, b].map(plain_form);
    if plain_a == a && plain_b == b {
        return as_written;
    }
    let plainly =
        likeness_as_written(&plain_a, &plain_b).map(|likeness| likeness.max(Likeness::Abbreviation));
    // THIRTEENTH is no typo of THIRTIETH.
    let [numbers_a, numbers_b] = [&plain_a, &plain_b].map(|name| digits(name));
    let are_other_numbers = numbers_a != numbers_b && !numbers_a.is_empty() && !numbers_b.is_empty();
    if are_other_numbers { plainly } else { plainly.into_iter().chain(as_written).min() }
}

fn digits(name: &str) -> String {
    name.chars().filter(char::is_ascii_digit).collect()
}

fn likeness_as_written(a: &str, b: &str) -> Option<Likeness> {
    let [words_a, words_b] = [a, b].map(|name| name.split(' ').collect::<smallvec::SmallVec<[&str; 6]>>());
    let alike = |a: &[&str], b: &[&str]| a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_word(a, b));
    if a.is_empty() || b.is_empty() {
        return None;
    }
    if words_a.len() == words_b.len()
        && words_a.iter().all(|word| words_b.contains(word))
        && words_b.iter().all(|word| words_a.contains(word))
    {
        return Some(Likeness::SameWords);
    }
    if respelt_words(&words_a, &words_b).is_some() {
        return Some(Likeness::Abbreviation);
    }
    let [core_a, core_b] = [&words_a, &words_b].map(|words| &words[Anatomy::of(words).core]);
    let lacks_type = |short: &[&str], long: &[&str]| short.len() > 1 && alike(short, long);
    if alike(core_a, core_b)
        || lacks_type(&words_a, core_b)
        || lacks_type(&words_b, core_a)
        || alike(&unmodified(&words_a), &unmodified(&words_b))
    {
        return Some(Likeness::OtherPart);
    }
    // 12th St is no typo for 13th St, nor A St for B St.
    let [labels_a, labels_b] = [core_a, core_b].map(letter_labels);
    if labels_a != labels_b && !labels_a.is_empty() && !labels_b.is_empty() {
        return None;
    }
    let allowed = match [core_a, core_b]
        .map(|core| core.iter().map(|word| word.len()).sum::<usize>())
        .into_iter()
        .max()
    {
        Some(6..) => MOST_TYPOS,
        Some(3..) => 1,
        _ => 0,
    };
    let letters = |words: &[&str]| -> smallvec::SmallVec<[char; 24]> {
        words.iter().flat_map(|word| word.chars()).filter(|letter| letter.is_alphanumeric()).collect()
    };
    let close = |a: &[&str], b: &[&str]| {
        let [a, b] = [a, b].map(letters);
        // Each letter that the other name lacks takes an edit, which rules out most pairs cheaply.
        a.len().abs_diff(b.len()) <= allowed
            && a.iter().filter(|letter| !b.contains(letter)).count() <= allowed
            && strsim::osa_distance(&String::from_iter(a), &String::from_iter(b)) <= allowed
    };
    let last = [&words_a, &words_b].map(|words| words.len() - 1);
    let same_ending = last[0] > 0 && last[1] > 0 && same_word(words_a[last[0]], words_b[last[1]]);
    let typo =
        if same_ending { close(&words_a[..last[0]], &words_b[..last[1]]) } else { close(&words_a, &words_b) };
    (typo && digits(a) == digits(b)).then_some(Likeness::Typo)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_alike_in_the_ways_a_person_would_see() {
        for (a, b, expected) in [
            ("SW GULF BLVD", "SOUTHWEST GULF BLVD", Some(Likeness::Abbreviation)),
            ("ST JAMES ST", "SAINT JAMES STREET", Some(Likeness::Abbreviation)),
            ("FENNEL CR", "FENNEL CRES", Some(Likeness::Abbreviation)),
            ("FENNEL TRAIL", "FENNEL TL", Some(Likeness::Abbreviation)),
            ("FENNEL CT", "FENNEL CRES", Some(Likeness::OtherPart)),
            ("N MAIN ST", "MAIN ST N", Some(Likeness::SameWords)),
            ("MAIN ST", "MIAN STREET", Some(Likeness::Typo)),
            ("O'BRIEN HWY", "OBRIEN HWY", Some(Likeness::Typo)),
            ("NORTH MAIN ST", "SOUTH MAIN ST", Some(Likeness::OtherPart)),
            ("ELM ST", "ELM PL", Some(Likeness::OtherPart)),
            ("OLD ELM ST", "ELM ST", Some(Likeness::OtherPart)),
            ("OLD RD", "NEW RD", None),
            ("ACORN PARK DR", "ACORN PARK", Some(Likeness::OtherPart)),
            ("12TH ST", "13TH ST", None),
            ("A ST", "B ST", None),
            ("AVENUE B", "AVENUE C", None),
            ("COUNTY ROAD JJ", "COUNTY ROAD JK", None),
            ("THIRTEENTH ST", "THIRTIETH ST", None),
            ("WEST 59 STREET", "WEST 59TH STREET", Some(Likeness::Abbreviation)),
            ("TWENTY-FIRST STREET", "21ST ST", Some(Likeness::Abbreviation)),
            ("FORTY SECOND ST", "42ND ST", Some(Likeness::Abbreviation)),
            ("FOURTEENTH STREET", "14TH STREET", Some(Likeness::Abbreviation)),
            ("CR 12", "COUNTY ROAD 12", Some(Likeness::Abbreviation)),
            ("HWY #97", "HIGHWAY 97", Some(Likeness::Abbreviation)),
            ("CR 12", "COUNTY ROAD 13", None),
            ("YEW CR", "YEW CRES", Some(Likeness::Abbreviation)),
            ("OAK ST", "ELM ST", None),
        ] {
            assert_eq!(likeness(a, b), expected, "{a} / {b}");
            let is_found =
                crate::data::address::Lookalikes::new([((), b)].into_iter()).of(a).next().is_some();
            assert!(is_found || expected.is_none(), "{a} / {b}");
        }
    }
}
