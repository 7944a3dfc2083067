//! Splits a subaddress such as BLDG A APT 3 into NENA's parts.

use crate::data::address::{fold, free_text, tidy};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Subaddress {
    pub building: String,
    pub floor: String,
    pub unit_type: String,
    pub unit_value: String,
    pub room: String,
}

/// Each word that introduces a part, with its spellings.
const DESIGNATORS: [(&str, &str); 16] = [
    ("Building", "BUILDING BLDG BLD"),
    ("Floor", "FLOOR FL FLR"),
    ("Room", "ROOM RM"),
    ("Apartment", "APARTMENT APT"),
    ("Unit", "UNIT"),
    ("Suite", "SUITE STE"),
    ("Lot", "LOT"),
    ("Space", "SPACE SPC"),
    ("Trailer", "TRAILER TRLR"),
    ("Office", "OFFICE OFC"),
    ("Department", "DEPARTMENT DEPT"),
    ("Hangar", "HANGAR HNGR"),
    ("Cabin", "CABIN"),
    ("Site", "SITE"),
    ("Slip", "SLIP"),
    ("Pier", "PIER"),
];
/// The abbreviations that are a whole unit by themselves.
const POSITIONS: [(&str, &str); 5] =
    [("BSMT", "Basement"), ("FRNT", "Front"), ("LOWR", "Lower"), ("UPPR", "Upper"), ("LBBY", "Lobby")];

fn designator(word: &str) -> Option<&'static str> {
    let word = fold(word.trim_end_matches(['.', ':']));
    DESIGNATORS
        .iter()
        .find(|(_, spellings)| spellings.split(' ').any(|own| own == word))
        .map(|&(whole, _)| whole)
}

/// Returns a part's value with its words spelled out and in mixed case. A short one, such as 3B or AA, is an id and stays.
pub fn spelt(value: &str) -> String {
    const LONGEST_ID: usize = 3;
    let word = |word: &str| {
        let position =
            POSITIONS.iter().find(|(short, _)| short.eq_ignore_ascii_case(word)).map(|&(_, whole)| whole);
        let is_ordinal = word.len() > 2 && free_text(word).ends_with(char::is_lowercase);
        let is_numbered = word.contains(|letter: char| letter.is_ascii_digit());
        match position.or(designator(word).filter(|_| word.len() > 2 || value.contains(' '))) {
            Some(whole) => whole.to_owned(),
            None if (is_numbered && is_ordinal) || (!is_numbered && word.len() > LONGEST_ID) => {
                free_text(word)
            }
            None => word.to_owned(),
        }
    };
    tidy(value.split_whitespace().map(word))
}

/// Returns a spelled-out subaddress with the postal abbreviations of its designators, as in APT 2.
pub fn abbreviated(value: &str) -> String {
    let short = |word| {
        let spellings = DESIGNATORS.iter().find(|(whole, _)| *whole == word);
        spellings.and_then(|(_, spellings)| spellings.split(' ').nth(1)).unwrap_or(word)
    };
    tidy(value.split(' ').map(short))
}

impl Subaddress {
    /// Reads the text of a unit field. It may have other parts too, and no word of it is dropped but a #.
    pub fn of_unit(text: &str) -> Self {
        let text = text.replace(['#', ','], " ");
        let words: Vec<&str> = text.split_whitespace().collect();
        let mut parts = Self::default();
        let mut start = 0;
        while start < words.len() {
            // A designator with nothing after it ends a part, as in 2ND FLOOR.
            let starts_part = |&at: &usize| at + 1 < words.len() && designator(words[at]).is_some();
            let end = (start + 1..words.len()).find(starts_part).unwrap_or(words.len());
            let own = &words[start..end];
            let leading = designator(own[0]).filter(|_| own.len() > 1);
            let trailing = designator(own[own.len() - 1]).filter(|_| own.len() > 1);
            let whole = spelt(&own.join(" "));
            match (leading.or(trailing), leading) {
                (Some("Building"), _) => parts.building = tidy([&parts.building, &whole]),
                (Some("Floor"), _) => parts.floor = tidy([&parts.floor, &whole]),
                (Some("Room"), _) => parts.room = tidy([&parts.room, &whole]),
                (_, Some(kind)) if parts.unit_value.is_empty() => {
                    (parts.unit_type, parts.unit_value) = (kind.into(), spelt(&own[1..].join(" ")));
                }
                _ => parts.unit_value = tidy([&parts.unit_value, &whole]),
            }
            start = end;
        }
        parts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_word_goes_to_its_part() {
        for (text, expected) in [
            ("APT C2", "||Apartment|C2|"),
            ("Ste. #3103", "||Suite|3103|"),
            ("#4", "|||4|"),
            ("AA", "|||AA|"),
            ("BSMT", "|||Basement|"),
            ("REAR", "|||Rear|"),
            ("UNIT", "|||Unit|"),
            ("BLDG A, APT 3", "Building A||Apartment|3|"),
            ("2ND FLOOR", "|2nd Floor|||"),
            ("FL 2 RM 210", "|Floor 2|||Room 210"),
            ("LOT 5 APT 2", "||Lot|5 Apartment 2|"),
        ] {
            let Subaddress { building, floor, unit_type, unit_value, room } = Subaddress::of_unit(text);
            assert_eq!([building, floor, unit_type, unit_value, room].join("|"), expected);
        }
    }
}
