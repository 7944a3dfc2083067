//! Spells out the words of a street name that are neither its directions nor its type.

use crate::data::address::routes::Route;
use crate::data::address::words::{self, direction};
use crate::data::address::{fold, free_text, tidy};

/// Each modifier as NENA writes it, with its spellings.
const MODIFIERS: [(&str, &str); 10] = [
    ("Extension", "EXTENSION EXT EXTN"),
    ("Extended", "EXTENDED EXTD"),
    ("Business", "BUSINESS BUS BUSN"),
    ("Alternate", "ALTERNATE ALT"),
    ("Connector", "CONNECTOR CONN"),
    ("Truck", "TRUCK"),
    ("northbound", "NORTHBOUND NB"),
    ("southbound", "SOUTHBOUND SB"),
    ("eastbound", "EASTBOUND EB"),
    ("westbound", "WESTBOUND WB"),
];

/// Returns the modifier that a word in capitals spells, such as Extension for EXT.
pub fn modifier(word: &str) -> Option<&'static str> {
    let is_it = |spellings: &str| spellings.split(' ').any(|own| own == word.trim_end_matches('.'));
    MODIFIERS.iter().find(|(_, spellings)| is_it(spellings)).map(|&(modifier, _)| modifier)
}

/// Returns the words of a modifier field spelled out.
pub fn spelt_modifiers(text: &str) -> String {
    let spelt = |word: &str| {
        let capitals = fold(word);
        modifier(&capitals)
            .map_or_else(|| free_text(words::safely_spelt_out(&capitals).unwrap_or(word)), String::from)
    };
    tidy(text.split_whitespace().map(spelt))
}

/// Returns whether a type that only NENA's registry has is a kind of road, as CARTWAY is and CHASE is not.
pub fn is_kind_of_road(word: &str) -> bool {
    (word.ends_with("WAY") && word != "HIDEAWAY")
        || word.ends_with("ROAD")
        || ["CONNECTOR", "CROSSOVER", "CUTOFF"].contains(&word)
}

/// Returns a name with a space between a route's kind and its number: I 90 for I-90 or I90, and HWY 97 for HWY #97.
pub fn with_route_apart(name: &str) -> String {
    let mut words: Vec<&str> = Vec::new();
    for word in name.split_whitespace() {
        let (start, number) = word.split_at(word.find(|letter: char| letter.is_ascii_digit()).unwrap_or(0));
        let kind = start.trim_end_matches(['-', '#']);
        let before = if kind.is_empty() { words.last().copied().unwrap_or_default() } else { kind };
        if !start.is_empty() && Route::in_name(&[&fold(before), "1"]).is_some() {
            words.extend([kind, number]);
        } else {
            words.push(word);
        }
    }
    tidy(words)
}

/// The words that follow State more often than Saint.
const OF_A_STATE: [&str; 18] = [
    "PARK", "PK", "FOREST", "LINE", "SCHOOL", "HOSPITAL", "FARM", "PRISON", "GAME", "FAIR", "AID", "LOOP",
    "SPUR", "HWY", "HIGHWAY", "ROUTE", "RD", "ROAD",
];

/// Returns whether a word is the number of an interstate's branch, such as 35W.
pub fn is_lettered_interstate(label: &str) -> bool {
    label.strip_suffix(['N', 'S', 'E', 'W', 'C']).is_some_and(|number| number.parse::<u16>().is_ok())
}

/// What an abbreviation stands for, in capitals.
pub struct Doubt<'a> {
    pub likeliest: &'a str,
    pub other: Option<&'a str>,
}

/// Returns what the word at `at` stands for, if it is an abbreviation. `words` are those of the name proper, in capitals.
pub fn spelt_in_name<'a>(words: &[&'a str], at: usize) -> Option<Doubt<'a>> {
    let word = words[at].trim_end_matches('.');
    let (previous, next) =
        (at.checked_sub(1).map(|before| words[before].trim_end_matches('.')), words.get(at + 1));
    let sure = |likeliest| Some(Doubt { likeliest, other: None });
    let unsure = |likeliest, other| Some(Doubt { likeliest, other: Some(other) });
    let starts_route =
        Route::in_name(words).is_some_and(|route| route.words.start == at && route.words.len() > 1);
    let begins_name = previous
        .is_none_or(|word| ["OLD", "NEW", "MT", "MOUNT", "REV"].contains(&word) || direction(word).is_some());
    let has_vowel = word.contains(['A', 'E', 'I', 'O', 'U']);
    match word {
        _ if words.len() == 1 || direction(word).is_some() => None,
        "ST" if starts_route => sure("STATE"),
        "CO" | "CNTY" | "CTY" if starts_route => sure("COUNTY"),
        "ST" if begins_name && next.is_some_and(|next| OF_A_STATE.contains(next)) => unsure("STATE", "SAINT"),
        "ST" if next.is_some() && begins_name => sure("SAINT"),
        "ST" if next.is_some() => unsure("STREET", "SAINT"),
        "STE" if next.is_some() => sure("SAINTE"),
        "DR" if next.is_some() && begins_name => sure("DOCTOR"),
        // MT 2 is a highway of Montana.
        "MT" if next
            .is_some_and(|next| *next == "HWY" || next.starts_with(|digit: char| digit.is_ascii_digit())) =>
        {
            None
        }
        "MT" if next.is_some() => sure("MOUNT"),
        "MT" => unsure("MOUNTAIN", "MOUNT"),
        "FT" if next.is_some() => sure("FORT"),
        "PT" if next.is_some() => unsure("POINT", "PORT"),
        "PT" => sure("POINT"),
        "LK" => sure("LAKE"),
        "CH" if at > 0 => unsure("CHURCH", words[at]),
        "SCH" if at > 0 => sure("SCHOOL"),
        "CEM" if at > 0 => sure("CEMETERY"),
        "CR" | "CK" if at > 0 && next.is_none() => unsure("CREEK", words[at]),
        // A first word may be a person's initials, or the AVE of AVE MARIA.
        _ if at == 0 && (has_vowel || word.len() <= 2) => None,
        _ => match (words::safely_spelt_out(word), words::spelt_out(word)) {
            (Some(whole), _) => sure(whole),
            (None, Some(whole)) if whole != word && (!has_vowel || word == "STA") => unsure(whole, words[at]),
            _ => None,
        },
    }
}
