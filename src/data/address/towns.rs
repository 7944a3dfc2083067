//! Tells whether two names are spellings of one town, such as 3 FORKS and THREE FORKS.

use super::without_accents;
use super::words::spelt_out;

/// The words that say what kind of place it is, which one office writes and another leaves out.
const KINDS: [&str; 12] =
    ["CO", "CNTY", "CTY", "COUNTY", "PARISH", "TWP", "TOWNSHIP", "CITY", "TOWN", "VILLAGE", "BOROUGH", "OF"];
const SHORT_WORDS: [[&str; 2]; 6] =
    [["ST", "SAINT"], ["STE", "SAINTE"], ["MT", "MOUNT"], ["FT", "FORT"], ["PT", "POINT"], ["PRT", "PORT"]];
const NUMBERS: [&str; 12] =
    ["ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE", "TEN", "ELEVEN", "TWELVE"];

/// Returns the letters of an uppercase name, with its words spelled out.
fn letters(name: &str) -> String {
    let name = without_accents(name).replace(['.', '\''], "");
    let mut letters = String::new();
    for word in name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !KINDS.contains(word)) {
        let number =
            word.parse::<usize>().ok().and_then(|number| NUMBERS.get(number.checked_sub(1)?).copied());
        let short = SHORT_WORDS.iter().find(|[short, _]| *short == word).map(|[_, whole]| *whole);
        letters += number.or(short).or(spelt_out(word)).unwrap_or(word);
    }
    letters
}

/// Returns whether two uppercase names differ only by abbreviation, spacing, a kind such as COUNTY, one slip, or being
/// cut short.
pub fn are_one_town(a: &str, b: &str) -> bool {
    const SHORTEST_WITH_A_SLIP: usize = 7;
    const SHORTEST_CUT: usize = 9;
    let [a, b] = [a, b].map(letters);
    let shorter = a.len().min(b.len());
    (shorter > 0 && a == b)
        || (shorter >= SHORTEST_WITH_A_SLIP && strsim::osa_distance(&a, &b) == 1)
        || (shorter >= SHORTEST_CUT && (a.starts_with(&b) || b.starts_with(&a)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_town_are_told_from_two_towns() {
        for pair in [
            "3 FORKS=THREE FORKS",
            "MC KENZIE=MCKENZIE",
            "HENRY CO=HENRY",
            "FT. SMITH=FORT SMITH",
            "PENASCO=PEÑASCO",
            "N CHARLESTON=NORTH CHARLESTON",
            "MAPLE HTS=MAPLE HEIGHTS",
            "CITY OF ADA=ADA",
        ] {
            let (a, b) = pair.split_once('=').unwrap();
            assert!(are_one_town(a, b), "{pair}");
        }
        for pair in [
            "PARIS=HENRY",
            "NORTH BEND=SOUTH BEND",
            "ASHBY=ASHBY HILLS",
            "COUNTY=CITY",
            "MILAN=MILAM",
            "ADA=",
        ] {
            let (a, b) = pair.split_once('=').unwrap();
            assert!(!are_one_town(a, b), "{pair}");
        }
    }
}
