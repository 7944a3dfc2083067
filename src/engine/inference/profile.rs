//! Summarizes a sample of a column's values, and tests what a value looks like: a direction, a house number and so
//! on. The tests expect text in capitals.

use foldhash::HashMap;

use crate::data::address::Anatomy;
use crate::data::address::words::{self};
use crate::data::address::{Numbering, Parity, fold, split_address, starts_unit};
use crate::data::layer::{Layer, ValueId, parse_coordinate};
use crate::data::schema::parse_day;

const PRE_MODIFIERS: [&str; 8] = ["OLD", "NEW", "UPPER", "LOWER", "THE", "LITTLE", "BIG", "HISTORIC"];
const POST_MODIFIERS: [&str; 12] = [
    "EXT",
    "EXTENSION",
    "EXTENDED",
    "BYPASS",
    "BYP",
    "BUSINESS",
    "BUS",
    "ALTERNATE",
    "ALT",
    "SPUR",
    "CONNECTOR",
    "ACCESS",
];
const FLAGS: [&str; 8] = ["Y", "N", "YES", "NO", "T", "F", "TRUE", "FALSE"];

/// A summary of one column's values.
pub struct Profile {
    /// The distinct non-blank values in capitals, each with the number of sampled rows that hold it.
    values: Vec<(String, usize)>,
    /// The share of the sampled rows that are filled.
    pub filled: f64,
    /// The number of distinct values in the whole column divided by its rows. It is 1 for an id.
    pub variety: f64,
    /// Whether most of the distinct values contain lowercase letters.
    pub has_small_letters: bool,
}

impl Profile {
    /// Profiles a field from the sampled `rows`.
    pub fn of(layer: &Layer, field: usize, rows: &[usize]) -> Self {
        const MOST_JUDGED: usize = 400;
        const FEWEST_JUDGED: usize = 20;
        let column = &layer.columns[field];
        let is_filled = |row: usize| !column.text(row).trim().is_empty();
        let mut judged: Vec<usize> = rows.iter().copied().filter(|&row| is_filled(row)).collect();
        let filled = judged.len() as f64 / rows.len().max(1) as f64;
        if judged.len() < FEWEST_JUDGED && rows.len() < layer.live_count() && !column.is_constant() {
            // The sample misses most of a sparse column.
            judged = layer.sample_where(MOST_JUDGED, is_filled);
        }
        let mut counts = HashMap::<ValueId, usize>::default();
        for &row in judged.iter().take(MOST_JUDGED) {
            *counts.entry(column.id(row)).or_default() += 1;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_unstable_by_key(|&(id, _)| column.dictionary().get(id));
        let text = |id| column.dictionary().get(id);
        let with_small_letters =
            counts.iter().filter(|&&(id, _)| text(id).contains(char::is_lowercase)).count();
        Self {
            filled,
            variety: (column.dictionary().len() - 1) as f64 / layer.rows.max(1) as f64,
            has_small_letters: with_small_letters * 2 > counts.len(),
            values: counts.into_iter().map(|(id, count)| (fold(text(id)), count)).collect(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    pub fn distinct(&self) -> usize {
        self.values.len()
    }

    /// Returns whether nearly every row is filled, and all with the same value.
    pub fn is_constant(&self) -> bool {
        const LEAST_FILLED: f64 = 0.99;
        self.distinct() == 1 && self.filled > LEAST_FILLED
    }

    pub fn values(&self) -> impl Iterator<Item = &str> {
        self.values.iter().map(|(value, _)| value.as_str())
    }

    /// Returns the share of the filled cells that pass a test.
    pub fn share(&self, test: impl Fn(&str) -> bool) -> f64 {
        let mut passing = 0;
        let mut all = 0;
        for (value, count) in &self.values {
            all += count;
            if test(value) {
                passing += count;
            }
        }
        passing as f64 / all.max(1) as f64
    }

    /// Returns whether at least nine in ten of the filled cells pass a test.
    pub fn mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        const LEAST_SHARE: f64 = 0.9;
        self.share(test) >= LEAST_SHARE
    }

    /// Returns whether the column holds yes/no values. A column of only N, F or T is not a flag, since it could be a
    /// direction or a unit. Nor is one of N and S, where N is north.
    pub fn is_flag(&self) -> bool {
        let other_flags = self.share(|value| value != "N" && FLAGS.contains(&value));
        let other_directions = self.share(|value| value != "N" && is_direction(value));
        self.mostly(|value| FLAGS.contains(&value))
            && other_flags > other_directions
            && (self.distinct() > 1 || self.values().all(|flag| flag.len() > 1))
    }
}

pub fn is_direction(value: &str) -> bool {
    words::direction(value).is_some()
}

/// Returns whether a value is a street type, such as AVE.
pub fn is_type(value: &str) -> bool {
    words::street_type(value).is_some()
}

/// Returns whether a value is a street type that can come before the name, such as HWY or COUNTY ROAD.
pub fn is_pre_type(value: &str) -> bool {
    const ROUTES: [&str; 14] = [
        "INTERSTATE",
        "I",
        "US",
        "SR",
        "CR",
        "FM",
        "SH",
        "COUNTY",
        "CO",
        "STATE",
        "UNITED",
        "STATES",
        "TOWNSHIP",
        "PRIVATE",
    ];
    let words: Vec<&str> = value.split(' ').collect();
    let (last, before) = (words[words.len() - 1], &words[..words.len() - 1]);
    (ROUTES.contains(&last) || is_type(last))
        && before.iter().all(|word| ROUTES.contains(word) || *word == "FOREST")
}

pub fn is_pre_modifier(value: &str) -> bool {
    PRE_MODIFIERS.contains(&value)
}

pub fn is_post_modifier(value: &str) -> bool {
    POST_MODIFIERS.contains(&value)
}

pub fn is_parity(value: &str) -> bool {
    Parity::parse(value) != Some(Parity::Unknown)
}

pub fn is_coordinate(value: &str) -> bool {
    parse_coordinate(value).is_some()
}

pub fn has_letters(value: &str) -> bool {
    value.contains(char::is_alphabetic)
}

pub fn is_fraction(value: &str) -> bool {
    matches!(value.as_bytes(), [b'1'..=b'9', b'/', b'1'..=b'9']) || value == "½"
}

/// Returns whether a value is a unit with its designator, such as APT 4 or #4.
pub fn is_labelled_unit(value: &str) -> bool {
    value.len() > 1
        && value.split(' ').next().is_some_and(starts_unit)
        && (value.starts_with('#') || value.contains(' '))
}

pub fn is_guid(value: &str) -> bool {
    let bare = value.trim_matches(['{', '}']);
    (bare.len() == 36 && bare.matches('-').count() == 4) || value.starts_with("URN:")
}

/// Returns whether a value is a house number with at most a short suffix, and not a measurement, a date or a long id.
pub fn is_house_number(value: &str) -> bool {
    const ROAD_CLASS_LIMIT: u32 = 100;
    const HOUSE_NUMBER_LIMIT: u32 = 1_000_000;
    const LONGEST_SUFFIX: usize = 4;
    Numbering::Plain.parse(value).is_some_and(|parsed| {
        // A41 is a class of road.
        let is_a_code = parsed.number.0 < ROAD_CLASS_LIMIT
            && !parsed.prefix.is_empty()
            && !parsed.prefix.starts_with(['N', 'S', 'E', 'W']);
        !is_a_code
            && parsed.number.0 < HOUSE_NUMBER_LIMIT
            && parsed.suffix.len() <= LONGEST_SUFFIX
            && !parsed.suffix.starts_with(['.', '/', ':'])
    }) && !is_address(value)
}

/// Returns whether a value is a house number, or a negative number that stands for "no range".
pub fn is_range_end(value: &str) -> bool {
    is_house_number(value.trim_start_matches('-'))
}

/// Returns whether a value is a number followed by words, such as 12 MAIN ST.
pub fn is_address(value: &str) -> bool {
    let (number, street) = split_address(value);
    !number.is_empty() && street.len() > 2 && has_letters(street) && parse_day(value).is_none()
}

/// Returns whether a value could be a street name: words or a short number, and not a code, a date or a measurement.
pub fn is_wordy(value: &str) -> bool {
    /// A longer single word that contains a digit is a code.
    const LONGEST_NAME_WITH_DIGITS: usize = 8;
    const LONGEST_NUMERIC_NAME: usize = 5;
    let is_code = value.len() > LONGEST_NAME_WITH_DIGITS
        && !value.contains(' ')
        && value.contains(|letter: char| letter.is_ascii_digit());
    !is_code
        && !value.contains([':', '_', '@'])
        && (has_letters(value) || value.len() <= LONGEST_NUMERIC_NAME)
}

/// Returns whether a name ends in a common street type, as in MAIN ST, or has one before a number, as in HWY 79.
pub fn has_type(value: &str) -> bool {
    let words: Vec<&str> = value.split(' ').collect();
    let anatomy = Anatomy::of(&words);
    let core = &words[anatomy.core.clone()];
    let leads_number = core.len() > 1
        && words::is_common_type(core[core.len() - 2])
        && core[core.len() - 1].starts_with(|letter: char| letter.is_ascii_digit());
    leads_number || (anatomy.post_type && words::is_common_type(words[anatomy.core.end]))
}
