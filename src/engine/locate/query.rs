//! Parses an address to search for. Free text is ambiguous, so the parser returns every possible reading of it.

use crate::data::address::routes::Route;
use crate::data::address::states::state_code;
use crate::data::address::words::{direction, is_common_type, is_known_word};
use crate::data::address::{AddressLine, Numbering, Towns, fold, is_postcode_word, starts_unit, tidy};
use crate::data::schema::Role;

/// An address to search for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Query {
    /// What a person typed, such as `250 Cabresto Rd, Questa`.
    Typed(String),
    /// The fields of an ALI screen.
    Screen(ParsedQuery),
    /// An address that must not be mapped, such as a cell tower's, with the reason.
    Refused(String),
}

/// One way to read an address. Every word of it is in one of the fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ParsedQuery {
    /// The house number, with its prefix and suffix.
    pub number: String,
    pub street: String,
    pub unit: String,
    pub community: String,
    pub state: String,
    /// The postal code and the country, which no centerline is checked against.
    pub postal: String,
    /// Whether a comma or a screen's layout marks the community as separate from the street.
    pub community_stands_apart: bool,
    /// Whether the screen's text ends within the community, which may therefore be truncated.
    pub community_may_be_cut: bool,
}

/// The units that need no word such as APT before them.
const UNIT_NAMES: [&str; 10] =
    ["REAR", "FRONT", "UPPER", "UPPR", "LOWER", "LOWR", "BSMT", "BASEMENT", "GARAGE", "PENTHOUSE"];
/// A text with more words is not an address, and has too many readings to try.
const MOST_WORDS: usize = 30;

#[derive(Clone)]
struct Word {
    text: String,
    capitals: String,
    follows_comma: bool,
}

fn words_of(text: &str) -> Vec<Word> {
    let mut words = Vec::new();
    for (part, text) in text.replace("# ", "#").split([',', ';', '\n']).enumerate() {
        for (at, word) in text.split_whitespace().enumerate() {
            // APT2 is two words.
            let (kind, label) = word.split_at(word.find(|letter: char| letter.is_ascii_digit()).unwrap_or(0));
            let is_two = kind.len() > 2 && !kind.contains('#') && starts_unit(kind);
            for (piece, word) in if is_two { vec![kind, label] } else { vec![word] }.into_iter().enumerate() {
                words.push(Word {
                    text: word.into(),
                    capitals: fold(word),
                    follows_comma: part > 0 && at + piece == 0,
                });
            }
        }
    }
    words
}

fn joined(words: &[Word]) -> String {
    tidy(words.iter().map(|word| &word.text))
}

/// Writes a number's fraction in digits, so that 151½ becomes 151 1/2.
pub fn with_plain_fraction(number: &str) -> String {
    let glyphs = [('½', " 1/2"), ('¼', " 1/4"), ('¾', " 3/4"), ('⅓', " 1/3"), ('⅔', " 2/3")];
    tidy([glyphs.iter().fold(number.to_owned(), |text, (glyph, digits)| text.replace(*glyph, digits))])
}

fn is_unit_label(word: &Word) -> bool {
    let text = word.capitals.as_str();
    text.len() <= 2 || text.contains(|letter: char| letter.is_ascii_digit()) || UNIT_NAMES.contains(&text)
}

/// Returns how many of the leading words form one unit, such as APT 4, #4 or REAR.
fn unit_length(words: &[Word]) -> Option<usize> {
    match words {
        [first, ..] if first.text.starts_with('#') || UNIT_NAMES.contains(&first.capitals.as_str()) => {
            Some(1)
        }
        [first, label, ..] if starts_unit(&first.text) && !label.follows_comma && is_unit_label(label) => {
            Some(2)
        }
        [floor, last, ..] if ["FL", "FLOOR"].contains(&last.capitals.as_str()) && is_unit_label(floor) => {
            Some(2)
        }
        _ => None,
    }
}

/// Returns whether some words can be a house number, such as 150, 150 A, 150 1/2, N 150 or W148 N9748.
fn is_number(words: &[Word]) -> bool {
    let text = fold(&with_plain_fraction(&joined(words)));
    let Some(parsed) = Numbering::Plain.parse(&text) else { return false };
    let is_fraction = matches!(parsed.suffix.as_bytes(), [b'1'..=b'9', b'/', b'1'..=b'9']);
    let is_letter = matches!(parsed.suffix.as_bytes(), [b'A'..=b'Z']) && direction(parsed.suffix).is_none();
    match words {
        [_] => !["ST", "ND", "RD", "TH"].contains(&parsed.suffix),
        _ => {
            !words[1..].iter().any(|word| word.follows_comma)
                && (parsed.suffix.is_empty() || is_fraction || is_letter)
        }
    }
}

/// Returns each way to read the start of an address as an optional unit and a number, with the words that remain.
fn beginnings(words: &[Word]) -> Vec<(ParsedQuery, &[Word])> {
    const MOST_NUMBER_WORDS: usize = 4;
    let mut found = Vec::new();
    let mut add = |unit: String, number: String, rest| {
        found.push((ParsedQuery { unit, number, ..ParsedQuery::default() }, rest))
    };
    for start in [Some(0), unit_length(words)].into_iter().flatten() {
        let (unit, rest) = words.split_at(start);
        for end in (1..=MOST_NUMBER_WORDS).filter(|&end| end < rest.len() && is_number(&rest[..end])) {
            add(joined(unit), joined(&rest[..end]), &rest[end..]);
        }
    }
    // A bare unit before the number is known by being given again, as in 2 151 COLLEGE DR APT 2.
    if let [unit, number, rest @ ..] = words
        && is_number(std::slice::from_ref(number))
        && rest.windows(2).any(|pair| starts_unit(&pair[0].text) && pair[1].capitals == unit.capitals)
    {
        add(String::new(), number.text.clone(), rest);
    }
    // In Canada 102-1250 is unit 102 at 1250.
    let start =
        usize::from(words.len() > 2 && starts_unit(&words[0].text) && !words[0].text.starts_with('#'));
    let (unit, number, end) = match &words[start..] {
        [unit, dash, number, ..] if dash.text == "-" => (unit.text.as_str(), number.text.as_str(), 3),
        [both, ..] => both.text.rsplit_once('-').map_or(("", "", 0), |(unit, number)| (unit, number, 1)),
        [] => ("", "", 0),
    };
    if !unit.is_empty() && number.starts_with(|letter: char| letter.is_ascii_digit()) {
        add(tidy([&joined(&words[..start]), unit]), number.into(), &words[start + end..]);
    }
    found
}

/// Moves the units at the start of some words into a reading, and returns the words that are left.
fn take_units<'a>(mut words: &'a [Word], reading: &mut ParsedQuery) -> &'a [Word] {
    while let Some(length) = unit_length(words) {
        reading.unit = tidy([&reading.unit, &joined(&words[..length])]);
        words = &words[length..];
    }
    words
}

/// Adds to `found` each way to read the words after the street as units, a community, a state and a postal code.
fn endings(start: &ParsedQuery, words: &[Word], found: &mut Vec<ParsedQuery>) {
    const MOST_STATE_WORDS: usize = 3;
    let is_postal = |word: &&Word| {
        is_postcode_word(&word.capitals) || ["USA", "US", "CANADA"].contains(&word.capitals.as_str())
    };
    let (words, postal) = words.split_at(words.len() - words.iter().rev().take_while(is_postal).count());
    let mut after_units = ParsedQuery { postal: joined(postal), ..start.clone() };
    let as_they_are = (after_units.clone(), words);
    let rest = take_units(words, &mut after_units);
    // UPPER and FRONT may also begin a town's name.
    let is_town_too = words.len() > 1 && UNIT_NAMES.contains(&words[0].capitals.as_str());
    for (reading, words) in [(after_units, rest)].into_iter().chain(is_town_too.then_some(as_they_are)) {
        for state_words in (0..=words.len().min(MOST_STATE_WORDS)).rev() {
            let (before, state) = words.split_at(words.len() - state_words);
            let mut reading = ParsedQuery { state: joined(state), ..reading.clone() };
            let town_words = (1..before.len())
                .find(|&at| unit_length(&before[at..]).is_some_and(|length| at + length == before.len()));
            let (town, unit) = before.split_at(town_words.unwrap_or(before.len()));
            take_units(unit, &mut reading);
            // An ALI screen labels the community so.
            let town = match town {
                [label, name @ ..]
                    if !name.is_empty() && ["COMM", "COMM:"].contains(&label.capitals.as_str()) =>
                {
                    name
                }
                _ => town,
            };
            // A comma within the community is kept, so that NORTH, ASHBY is not NORTH ASHBY.
            reading.community =
                Vec::from_iter(town.chunk_by(|_, next| !next.follows_comma).map(joined)).join(", ");
            reading.community_stands_apart = town.first().is_some_and(|word| {
                word.follows_comma && (town.len() > 1 || direction(&word.capitals).is_none())
            });
            if state.is_empty() || state_code(&reading.state).is_some() {
                found.push(reading);
            }
        }
    }
}

impl ParsedQuery {
    /// Returns each label in the unit with the role that it is for, such as B for the building of "Bldg B Apt 2".
    pub fn subaddress(&self) -> Vec<(Role, String)> {
        let (words, mut parts) = (words_of(&self.unit), Vec::new());
        let mut rest = &words[..];
        while !rest.is_empty() {
            let (one, after) = rest.split_at(unit_length(rest).unwrap_or(1));
            let role_of = |word: &Word| match word.capitals.trim_end_matches('.') {
                "BLDG" | "BUILDING" | "BLD" => Some(Role::Building),
                "FL" | "FLR" | "FLOOR" => Some(Role::Floor),
                "RM" | "ROOM" => Some(Role::Room),
                _ => None,
            };
            if let Some(label) = one.iter().rfind(|word| role_of(word).is_none()) {
                parts.push((
                    one.iter().find_map(role_of).unwrap_or(Role::Unit),
                    label.capitals.trim_start_matches('#').into(),
                ));
            }
            rest = after;
        }
        parts
    }

    /// Returns whether the state directly follows the street and could be its type or direction instead, as CT and NE
    /// can.
    pub fn state_may_be_of_the_street(&self) -> bool {
        self.community.is_empty() && !self.community_stands_apart && is_known_word(&fold(&self.state))
    }
}

impl Query {
    pub fn typed(text: &str) -> Self {
        Self::Typed(text.into())
    }

    /// Returns every reading of typed text whose street passes `is_street`. A screen always has exactly one reading.
    pub(super) fn readings(&self, mut is_street: impl FnMut(&str) -> bool) -> Vec<ParsedQuery> {
        let words = match self {
            Self::Typed(text) => words_of(text),
            Self::Screen(reading) => return vec![reading.clone()],
            Self::Refused(_) => return Vec::new(),
        };
        if words.len() > MOST_WORDS {
            return Vec::new();
        }
        let mut found = Vec::new();
        for (start, rest) in beginnings(&words) {
            let capitals: Vec<&str> = rest.iter().map(|word| word.capitals.as_str()).collect();
            let route = Route::in_name(&capitals);
            for end in (1..=rest.len()).rev() {
                // Only a quadrant follows a comma within a name, and COUNTY ROAD #12 has no unit.
                let spans_comma = rest[1..end].iter().any(|word| {
                    word.follows_comma
                        && direction(&word.capitals).is_none_or(|quadrant| quadrant.short.len() == 1)
                });
                let cuts_route =
                    route.as_ref().is_some_and(|route| route.label_at() == end && !rest[end].follows_comma);
                let street = joined(&rest[..end]);
                if spans_comma || cuts_route || !is_street(&street) {
                    continue;
                }
                let reading = ParsedQuery { street, ..start.clone() };
                endings(&reading, &rest[end..], &mut found);
                // A bare unit may follow the street type, as 4B does in 150 PINE ST 4B.
                if let [label, after @ ..] = &rest[end..]
                    && end > 1
                    && is_common_type(capitals[end - 1])
                    && is_unit_label(label)
                    && !is_known_word(&label.capitals)
                    && !is_postcode_word(&label.capitals)
                    && (label.text.len() == 1 || !label.text.chars().all(char::is_alphabetic))
                {
                    endings(
                        &ParsedQuery { unit: tidy([&reading.unit, &label.text]), ..reading },
                        after,
                        &mut found,
                    );
                }
            }
        }
        found
    }

    /// Returns the most literal reading, which is used to explain a failure when no reading names a known street.
    pub(super) fn plain_reading(&self) -> ParsedQuery {
        let Self::Typed(text) = self else { return ParsedQuery::default() };
        let line = AddressLine::read(text, &Towns::default());
        ParsedQuery {
            number: line.number.into(),
            street: tidy([line.street]),
            unit: line.unit.into(),
            community: line.town.into(),
            community_stands_apart: true,
            ..ParsedQuery::default()
        }
    }
}
