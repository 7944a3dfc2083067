//! Normalizes numbered street names, so that 21ST, 21, TWENTY-FIRST and TWENTY FIRST compare equal.

const UP_TO_NINETEENTH: &str = "FIRST SECOND THIRD FOURTH FIFTH SIXTH SEVENTH EIGHTH NINTH TENTH ELEVENTH TWELFTH \
    THIRTEENTH FOURTEENTH FIFTEENTH SIXTEENTH SEVENTEENTH EIGHTEENTH NINETEENTH";
/// The stems of the tens, without the endings Y and IETH.
const TENS: &str = "TWENT THIRT FORT FIFT SIXT SEVENT EIGHT NINET";

fn tens(stem: &str) -> Option<u32> {
    TENS.split(' ').zip(2..).find(|(listed, _)| *listed == stem).map(|(_, tens)| tens * 10)
}

fn of_one_word(word: &str) -> Option<u32> {
    if word.starts_with(|letter: char| letter.is_ascii_digit()) {
        let digits = ["ST", "ND", "RD", "TH"].iter().find_map(|ending| word.strip_suffix(ending));
        return digits.unwrap_or(word).parse().ok();
    }
    if !["ST", "ND", "RD", "TH"].iter().any(|ending| word.ends_with(ending)) {
        return None;
    }
    if let Some((first, second)) = word.split_once('-') {
        return of_two_words(first, second);
    }
    match word.strip_suffix("IETH") {
        Some(stem) => tens(stem),
        None => {
            UP_TO_NINETEENTH.split(' ').zip(1..).find(|(listed, _)| *listed == word).map(|(_, number)| number)
        }
    }
}

fn of_two_words(first: &str, second: &str) -> Option<u32> {
    Some(tens(first.strip_suffix('Y')?)? + of_one_word(second).filter(|&units| units < 10)?)
}

/// Returns uppercase words with each ordinal replaced by bare digits.
pub fn in_digits(words: &[&str]) -> Vec<String> {
    let mut plain = Vec::new();
    let mut at = 0;
    while at < words.len() {
        let of_two = words.get(at + 1).and_then(|second| of_two_words(words[at], second));
        let number = of_two.or_else(|| of_one_word(words[at]));
        plain.push(number.map_or_else(|| words[at].to_owned(), |number| number.to_string()));
        at += if of_two.is_some() { 2 } else { 1 };
    }
    plain
}
