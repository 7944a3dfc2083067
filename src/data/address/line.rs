//! Parses a full address held in one field: the number and street, then an optional unit, town, state and postcode.

use std::collections::BTreeSet;
use std::ops::Range;

use super::states::is_state_code;
use super::words::{direction, is_common_type, street_type};
use super::{fold, split_address};

/// The words that introduce a unit.
const UNIT_WORDS: [&str; 16] = [
    "APT",
    "APARTMENT",
    "UNIT",
    "STE",
    "SUITE",
    "LOT",
    "BLDG",
    "BUILDING",
    "SPC",
    "SPACE",
    "TRLR",
    "RM",
    "ROOM",
    "FL",
    "FLOOR",
    "OFC",
];

/// The parts of a whole address, each as it is written.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct AddressLine<'a> {
    pub number: &'a str,
    pub street: &'a str,
    /// The unit, including the word or sign that introduces it.
    pub unit: &'a str,
    pub town: &'a str,
    /// Where the street stands in the text.
    street_bytes: Range<usize>,
}

/// The town names that follow the street without a comma, learned from a field's own values.
#[derive(Clone, Debug, Default)]
pub struct Towns(BTreeSet<String>);

/// Returns whether a word introduces a unit, as `APT` and `#4` do.
pub fn starts_unit(word: &str) -> bool {
    let bare = word.trim_end_matches('.');
    word.starts_with('#') || UNIT_WORDS.iter().any(|unit| unit.eq_ignore_ascii_case(bare))
}

/// Returns whether an uppercase word is a ZIP code, or all or half of a Canadian postal code.
pub fn is_postcode_word(word: &str) -> bool {
    let shape: String = word
        .chars()
        .map(|letter| match letter {
            '0'..='9' => '9',
            'A'..='Z' => 'A',
            other => other,
        })
        .collect();
    matches!(shape.as_str(), "99999" | "99999-9999" | "A9A" | "9A9" | "A9A9A9")
}

/// Returns the text without its last `count` words.
fn without_last(text: &str, count: usize) -> &str {
    let mut rest = text.trim_end();
    for _ in 0..count {
        rest = rest.rsplit_once(char::is_whitespace).map_or("", |(before, _)| before.trim_end());
    }
    rest
}

/// Returns how many of the last words are a state and a postcode.
fn postal_words(words: &[&str]) -> usize {
    let postcode = words.iter().rev().take(2).take_while(|word| is_postcode_word(word)).count();
    let is_state = |word: &str| word.len() == 2 && is_state_code(word);
    match words[..words.len() - postcode].last() {
        Some(word) if is_state(word) => postcode + 1,
        _ => postcode,
    }
}

/// Splits a street from the unit that follows it.
fn split_unit(text: &str) -> (&str, &str) {
    let words: Vec<&str> = text.split_whitespace().collect();
    let is_type = |word: &str| street_type(&word.to_uppercase()).is_some();
    for at in 1..words.len() {
        // In OLD SPACE CENTER RD and VACANT LOT LN, the word is part of the name.
        let is_in_name =
            at + 1 == words.len() || words[at + 1..].iter().any(|word| word.len() > 1 && is_type(word));
        if words[at].starts_with('#') || (starts_unit(words[at]) && !is_in_name) {
            // In COUNTY RD #12 the number is the road's.
            let is_route = at == 1 && is_type(words[0]) || at == 2 && names_a_route(words[0]);
            if !is_route {
                let street = without_last(text, words.len() - at);
                return (street, text[street.len()..].trim());
            }
        }
    }
    (text, "")
}

fn names_a_route(word: &str) -> bool {
    ["COUNTY", "CO", "STATE", "US", "TOWNSHIP", "TWP"].iter().any(|kind| kind.eq_ignore_ascii_case(word))
}

impl Towns {
    /// Learns the towns from some addresses. There are none unless most addresses go on after their street type.
    pub fn learn<'a>(addresses: impl Iterator<Item = &'a str>) -> Self {
        let mut tails = BTreeSet::new();
        let mut with_type = 0;
        let mut with_tail = 0;
        for address in addresses {
            let first_part = address.split(',').next().unwrap_or_default();
            let after_number = fold(split_address(first_part).1);
            let words: Vec<&str> = after_number.split(' ').collect();
            let Some(type_at) = (1..words.len()).find(|&at| is_common_type(words[at])) else { continue };
            with_type += 1;
            let mut tail = &words[type_at + 1..];
            tail = &tail[..tail.len() - postal_words(tail)];
            if let Some(unit_at) = tail.iter().rposition(|word| starts_unit(word)) {
                let unit_words =
                    if tail[unit_at].len() > 1 && tail[unit_at].starts_with('#') { 1 } else { 2 };
                tail = tail.get(unit_at + unit_words..).unwrap_or_default();
            }
            while tail.first().is_some_and(|word| word.len() <= 2 && direction(word).is_some()) {
                tail = &tail[1..];
            }
            if tail.iter().any(|word| word.len() > 2 && direction(word).is_none()) {
                with_tail += 1;
                tails.insert(tail.join(" "));
            }
        }
        if with_tail * 2 <= with_type {
            return Self::default();
        }
        // If EXAMPLE is a town, then EXT EXAMPLE in MAIN ST EXT EXAMPLE is not another, nor is WEST EXAMPLE in ELM ST
        // WEST EXAMPLE.
        let is_town = |tail: &&String| match tail.split_once(' ') {
            Some((first, rest)) => {
                let is_of_street = direction(first).is_some() || street_type(first).is_some();
                let is_label = first.len() == 1 || first.contains(|letter: char| letter.is_ascii_digit());
                !((is_of_street || is_label) && tails.contains(rest))
            }
            None => true,
        };
        Self(tails.iter().filter(is_town).cloned().collect())
    }

    /// Splits the town off the end of a street, and drops the state and postcode after it.
    fn split<'a>(&self, text: &'a str) -> (&'a str, &'a str) {
        let folded = fold(text);
        let words: Vec<&str> = folded.split(' ').collect();
        // CT and NE are states, and also a type and a direction, so the town must be there too.
        for postal in (0..=postal_words(&words)).rev() {
            let end = words.len() - postal;
            if let Some(start) = (1..end).find(|&start| self.0.contains(&words[start..end].join(" "))) {
                let street = without_last(text, words.len() - start);
                return (street, without_last(text, postal)[street.len()..].trim());
            }
        }
        (text, "")
    }
}

/// Returns a street without the postcode at its end, if it has one.
fn without_postcode(text: &str) -> &str {
    if !text.ends_with(|letter: char| letter.is_ascii_digit()) {
        return text;
    }
    let folded = fold(text);
    let words: Vec<&str> = folded.split(' ').collect();
    let postcode = words.iter().rev().take(2).take_while(|word| is_postcode_word(word)).count();
    match &words[..words.len() - postcode] {
        // In COUNTY RD 12345 the number is the road's.
        [first, .., _] if postcode > 0 && !names_a_route(first) => without_last(text, postcode),
        _ => text,
    }
}

impl<'a> AddressLine<'a> {
    /// Reads `10 Quill Rd Apt 4, Example, TX 75001`, with or without its commas.
    pub fn read(text: &'a str, towns: &Towns) -> Self {
        let (first_part, later_parts) = text.split_once(',').unwrap_or((text, ""));
        let (number, after_number) = split_address(first_part);
        let start = first_part.trim_end().len() - after_number.len();
        let (street, mut town) =
            if towns.0.is_empty() { (after_number, "") } else { towns.split(after_number) };
        let (street, mut unit) = split_unit(street);
        let street = without_postcode(street);
        for part in later_parts.split(',').map(str::trim) {
            if unit.is_empty() && part.split(' ').next().is_some_and(starts_unit) {
                unit = part;
            } else if town.is_empty() {
                let folded = fold(part);
                town = without_last(part, postal_words(&folded.split(' ').collect::<Vec<_>>()));
            }
        }
        Self { number, street, unit, town, street_bytes: start..start + street.len() }
    }

    /// Returns `text`, which this address was parsed from, with its street replaced.
    pub fn with_street(&self, text: &str, street: &str) -> String {
        let before = &text[..self.street_bytes.start];
        let gap = if self.street.is_empty() && !before.trim().is_empty() { " " } else { "" };
        format!("{before}{gap}{street}{}", &text[self.street_bytes.end..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(text: &str, towns: &Towns) -> String {
        let line = AddressLine::read(text, towns);
        [line.number, line.street, line.unit, line.town].join("|")
    }

    #[test]
    fn the_street_ends_at_a_comma_a_unit_or_a_postcode() {
        for (text, expected) in [
            ("111 QUILL DR, EXAMPLE, TX", "111|QUILL DR||EXAMPLE"),
            ("111 Quill Dr, Apt 4, Port Example TX 75001", "111|Quill Dr|Apt 4|Port Example"),
            ("695 N SKYLINE DR,, UT 84762", "695|N SKYLINE DR||"),
            ("10 QUILL RD #A", "10|QUILL RD|#A|"),
            ("10 1/2 Quill Rd Ste 200", "10 1/2|Quill Rd|Ste 200|"),
            ("10 QUILL CT 75001", "10|QUILL CT||"),
            ("10 QUILL ST NE", "10|QUILL ST NE||"),
            ("10 OLD SPACE CENTER RD", "10|OLD SPACE CENTER RD||"),
            ("10 RUE STE ANNE ST", "10|RUE STE ANNE ST||"),
            ("10 COUNTY RD #12", "10|COUNTY RD #12||"),
            ("10 COUNTY RD 12345", "10|COUNTY RD 12345||"),
            ("", "|||"),
        ] {
            assert_eq!(parts(text, &Towns::default()), expected);
        }
    }

    #[test]
    fn towns_with_no_comma_are_learnt_from_the_field() {
        let addresses = [
            ("1 QUILL DR PORT EXAMPLE TX 75001", "1|QUILL DR||PORT EXAMPLE"),
            ("2 OAK HILL RD APT 3 PORT EXAMPLE TX 75001", "2|OAK HILL RD|APT 3|PORT EXAMPLE"),
            ("3 Elm St West Port Example", "3|Elm St West||Port Example"),
            ("4 ELM ST W WEST ASHBY CT", "4|ELM ST W||WEST ASHBY"),
            ("5 BROADWAY WEST ASHBY", "5|BROADWAY||WEST ASHBY"),
            ("6 TANSY CT", "6|TANSY CT||"),
        ];
        let towns = Towns::learn(addresses.iter().map(|(text, _)| *text));
        for (text, expected) in addresses {
            assert_eq!(parts(text, &towns), expected);
        }
        let plain = Towns::learn(["1 MAIN ST EXT", "2 ELM ST", "3 OAK AVE"].into_iter());
        assert_eq!(parts("1 MAIN ST EXT", &plain), "1|MAIN ST EXT||");
    }

    #[test]
    fn a_new_street_leaves_the_rest_as_it_was() {
        let text = " 10 Quill Av #A, Example ";
        assert_eq!(
            AddressLine::read(text, &Towns::default()).with_street(text, "Quill Ave"),
            " 10 Quill Ave #A, Example "
        );
    }
}
