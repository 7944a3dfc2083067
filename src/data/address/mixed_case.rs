//! Writes names in mixed case, as NENA wants free text: McDonald, 1st, O'Brien, US.

use super::words::is_known_word;
use super::{fold, tidy};
use crate::support::wording::capitalised;

/// The words that stay in capitals although they have a vowel.
const INITIALS: &str = "USA USFS USDA BIA TVA YMCA YWCA AFB ATV ATSF MBTA MIT NASA UMBC UPRR III VII VIII XII XIII XIV XVI XXIII";
/// The two-letter words that are no initials.
const SHORT_WORDS: &str = "AH AL AM AN AS AT AU BE BO BY CO CY DA DE DI DO DU ED EL EN GO HA HE HI HO HY IF IN IS IT JO KA LA \
    LE LO LU MA ME MI MO MY NO OF OH OL ON OR OX OZ PA PO SI SO TA TO TY UP VI WA WE YE";
/// The abbreviations without a vowel that are written as words.
const TITLES: &str = "MC JR SR MR MRS MS DR WM FT MT ST PT SGT LT CPL PVT CPT LTD";
/// The words that stay in lowercase between two others.
const LINKS: &str = "OF THE AND AT ON IN TO BY DE DEL DU DES";
/// The names after MAC that are commonly written with a capital of their own.
const AFTER_MAC: &str = "ARTHUR DONALD DOUGALL DUFF GREGOR INTYRE LEOD MILLAN PHERSON";

fn is_among(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

fn as_word(capitals: &str) -> String {
    capitalised(&capitals.to_lowercase())
}

/// Returns a run of capital letters and digits in mixed case.
fn piece_in_mixed_case(piece: &str) -> String {
    if piece.contains(|letter: char| letter.is_ascii_digit()) {
        let ending = piece.trim_start_matches(|letter: char| letter.is_ascii_digit());
        return if is_among("ST ND RD TH", ending) { piece.to_lowercase() } else { piece.into() };
    }
    if is_among(TITLES, piece) || is_among(SHORT_WORDS, piece) {
        return as_word(piece);
    }
    let has_vowel = piece.contains(|letter: char| "AEIOUY".contains(letter) || !letter.is_ascii());
    let is_abbreviation = is_known_word(piece) && super::words::direction(piece).is_none();
    if is_among(INITIALS, piece) || ((piece.chars().count() <= 2 || !has_vowel) && !is_abbreviation) {
        return piece.into();
    }
    match (piece.strip_prefix("MC"), piece.strip_prefix("MAC")) {
        (Some(name), _) if name.len() > 1 => format!("Mc{}", as_word(name)),
        (_, Some(name)) if is_among(AFTER_MAC, name) => format!("Mac{}", as_word(name)),
        _ => as_word(piece),
    }
}

fn word_in_mixed_case(capitals: &str) -> String {
    let mut word = String::new();
    for chunk in capitals.split_inclusive(|letter: char| !letter.is_alphanumeric()) {
        let piece = chunk.trim_end_matches(|letter: char| !letter.is_alphanumeric());
        // O'BRIEN has a name after its apostrophe, and JOHN'S only an ending.
        let before_apostrophe = word.strip_suffix(['\'', '’']).map(|before| before.chars().count());
        if before_apostrophe.is_some_and(|letters| letters > 1 || piece.len() == 1) {
            word += &piece.to_lowercase();
        } else {
            word += &piece_in_mixed_case(piece);
        }
        word += &chunk[piece.len()..];
    }
    word
}

/// Returns a text in mixed case, whatever case it has.
pub fn mixed_case(text: &str) -> String {
    let capitals = fold(text);
    let words: Vec<&str> = capitals.split(' ').collect();
    let mut mixed = Vec::new();
    for (at, word) in words.iter().enumerate() {
        let is_link = at > 0 && at + 1 < words.len() && is_among(LINKS, word);
        mixed.push(if is_link { word.to_lowercase() } else { word_in_mixed_case(word) });
    }
    mixed.join(" ")
}

/// Returns whether a text has letters of both cases.
pub fn is_mixed_case(text: &str) -> bool {
    text.contains(char::is_lowercase) && text.contains(char::is_uppercase)
}

/// Returns a text that a person wrote in mixed case, with only the slips of a program's title case mended: Mcdonald and 1St.
pub fn mend_title_case(text: &str) -> String {
    let mended = |word: &str| {
        let is_slip = word.starts_with(|letter: char| letter.is_ascii_digit())
            || (word.starts_with("Mc") && word == as_word(word))
            || word == "Us";
        if is_slip { word_in_mixed_case(&fold(word)) } else { word.to_owned() }
    };
    tidy(text.split_whitespace().map(mended))
}

/// Returns a text in mixed case. One that has both cases already is only mended.
pub fn free_text(text: &str) -> String {
    if is_mixed_case(text) { mend_title_case(text) } else { mixed_case(text) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn capitals_become_what_a_person_would_write() {
        let names = "McDonald,1st,22nd,US 40,O'Brien,John's,Lake of the Woods,J.B. Smith,JFK,King Jr,Macon,MacArthur,\
            Wilkes-Barre,12A,Pope John XXIII,Piñon,El Paso,AJ,The Oaks,Ox Bow,Lynn,Mc Neil";
        for name in names.split(',') {
            assert_eq!([mixed_case(&name.to_uppercase()), free_text(&name.to_lowercase())], [name; 2]);
        }
    }

    #[test]
    fn a_persons_own_capitals_stay() {
        assert_eq!(
            ["DeWolfe", "Mccaig 1St", "NICU Drive"].map(free_text),
            ["DeWolfe", "McCaig 1st", "NICU Drive"]
        );
    }
}
