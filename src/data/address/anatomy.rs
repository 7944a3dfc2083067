//! Parses a street name into its directions, its street type and its core: N MAIN ST has the core MAIN.
//!
//! Many names can be parsed in two ways. Each part carries a `Fit`, so that a caller with more evidence, such as a
//! centerline's own fields, can choose the other parse, and one without can report the doubt.

use std::ops::Range;

use super::routes::Route;
use super::words::{Direction, Entry, direction, is_road_type, street_type};

/// How well some words fit a part of a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    No,
    Unlikely,
    Likely,
    Sure,
}

/// Which parts a name is known to have or to lack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct KnownParts {
    pub pre_direction: Option<bool>,
    pub post_type: Option<bool>,
    pub post_direction: Option<bool>,
}

/// One parse of a street name. The core keeps at least one word. A direction may be two words, as NORTH WEST is.
pub struct Anatomy {
    pub pre_direction: bool,
    pub core: Range<usize>,
    pub post_type: bool,

    pub pre_direction_fit: Fit,
    pub post_type_fit: Fit,
    pub post_direction_fit: Fit,
}

/// The words that need a name after them.
const LINKS: &str = "OF THE AT ON IN TO & AND LA EL LOS LAS DE DEL LE LES DU DES SAN SANTA OLD NEW";
/// The types that stand before the name, which then has none after it.
const LEADING_TYPES: &str =
    "AVENIDA CALLE CALLEJON CAMINO CAMINITO CORTE PASEO PLACITA RANCHO VEREDA VIA RUE CHEMIN";
/// The types that are also the last word of Spanish names, as in MONTE VISTA.
const SPANISH_NOUNS: &str = "VISTA VIA";
/// The words that make one place name with a direction before them, as in NORTH SHORE.
const LANDSCAPE: &str = "ARM BANK BAY BEACH BEND BRANCH COAST CREEK END FIELD FORK GATE HAVEN HILL HILLS LAKE PARK POINT \
    POINTE POLE RIDGE RIM RIVER SHORE SIDE SLOPE STAR VALLEY VIEW WIND WINDS WOOD WOODS";

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

fn is_letter(word: &str) -> bool {
    matches!(word.trim_end_matches('.').as_bytes(), [b'A'..=b'Z'])
}

/// Returns the single direction that one or two uppercase words spell, such as NW for NORTH WEST.
pub fn direction_of(words: &[&str]) -> Option<Direction> {
    match words {
        [only] => direction(only),
        [first, second] => direction(&format!("{}{}", direction(first)?.short, direction(second)?.short)),
        _ => None,
    }
}

/// Returns how many of the last words may be a post-directional, and how well they fit.
fn post_direction_of(words: &[&str]) -> (usize, Fit) {
    let [before @ .., last] = words else { return (0, Fit::No) };
    if before.is_empty() || direction(last).is_none() {
        return (0, Fit::No);
    }
    if Route::in_name(words).is_some_and(|route| route.label_at() + 1 == words.len()) {
        return (1, Fit::Unlikely);
    }
    if words.len() > 3 && direction_of(&words[words.len() - 2..]).is_some() {
        return (2, Fit::Sure);
    }
    let fit = match before {
        [.., link] if is_among(LINKS, link) => Fit::No,
        // NORTH WEST, AVENUE N and KEY WEST.
        [only] if direction(only).is_some() || street_type(only).is_some() => Fit::Unlikely,
        [first, "AVENUE" | "AVE"] if direction(first).is_some() && is_letter(last) => Fit::Unlikely,
        [.., kind] if before.len() > 1 && street_type(kind).is_some() => Fit::Sure,
        _ if last.len() <= 2 || Route::in_name(before).is_some() => Fit::Sure,
        _ => Fit::Likely,
    };
    (1, fit)
}

/// Returns how well the last word, which the word tables list as `entry`, fits as the street type.
fn post_type_of(words: &[&str], entry: &Entry) -> Fit {
    let [before @ .., last] = words else { return Fit::No };
    let Some(&previous) = before.last() else { return Fit::No };
    let is_abbreviated = entry.word != *last && entry.short == last.trim_end_matches('.');
    let first = before.iter().find(|word| direction(word).is_none());
    if previous == "THE" {
        Fit::No
    } else if is_road_type(last) || is_abbreviated {
        Fit::Sure
    } else if is_among(LINKS, previous) || first.is_none_or(|first| is_among(LEADING_TYPES, first)) {
        Fit::No
    } else if is_among(SPANISH_NOUNS, last) && before.len() == 1 {
        Fit::Unlikely
    } else {
        // EAGLE RIDGE may be the Eagle of type Ridge, or a name with no type.
        Fit::Likely
    }
}

/// Returns how many of the first words may be a pre-directional, and how well they fit. `words` excludes the type.
fn pre_direction_of(words: &[&str]) -> (usize, Fit) {
    let [first, second, rest @ ..] = words else { return (0, Fit::No) };
    let Some(own) = direction(first) else { return (0, Fit::No) };
    let is_spelt_out = own.word == *first;
    if direction_of(&words[..2]).is_some() && !rest.is_empty() {
        let is_spelt_alike = is_spelt_out && !is_letter(second);
        return if is_spelt_alike { (2, Fit::Sure) } else { (1, Fit::Likely) };
    }
    let fit = match (own.short, *second) {
        ("W", "VIRGINIA") | ("N" | "S", "CAROLINA" | "DAKOTA") if is_spelt_out => Fit::Unlikely,
        // EAST WEST HWY and NORTH EAST ST.
        ("E", "WEST") | ("N", "SOUTH") if is_spelt_out => Fit::Unlikely,
        _ if is_spelt_out && direction(second).is_some() && !is_letter(second) => Fit::Likely,
        // W T HALLAM and W & OD.
        (_, "&" | "AND" | "OF") => Fit::No,
        _ if is_letter(first) && is_letter(second) && !rest.is_empty() => Fit::Unlikely,
        _ if is_spelt_out && is_among(LANDSCAPE, second) && rest.is_empty() => Fit::Likely,
        _ => Fit::Sure,
    };
    (1, fit)
}

/// Returns whether a part is accepted and how well it fits, given whether the name is `known` to have it.
fn settle(fit: Fit, known: Option<bool>) -> (bool, Fit) {
    match known {
        Some(true) if fit > Fit::No => (true, Fit::Sure),
        Some(false) => (false, Fit::No),
        _ => (fit >= Fit::Likely, fit),
    }
}

impl Anatomy {
    /// Returns the likeliest parse of a name's uppercase words.
    pub fn of(words: &[&str]) -> Self {
        Self::read(words, KnownParts::default(), street_type)
    }

    /// Returns the likeliest parse that agrees with `known`. `find_type` looks up street types.
    pub fn read<'a>(
        words: &[&str],
        known: KnownParts,
        find_type: impl Fn(&str) -> Option<&'a Entry>,
    ) -> Self {
        let (length, fit) = post_direction_of(words);
        let (post_direction, post_direction_fit) = settle(fit, known.post_direction);
        let mut end = words.len() - if post_direction { length } else { 0 };

        let entry = words[..end].last().and_then(|last| find_type(last));
        let fit = entry.map_or(Fit::No, |entry| post_type_of(&words[..end], entry));
        let (post_type, post_type_fit) = settle(fit, known.post_type);
        end -= usize::from(post_type);

        let (length, fit) = pre_direction_of(&words[..end]);
        let (pre_direction, pre_direction_fit) = settle(fit, known.pre_direction);
        let start = if pre_direction { length } else { 0 };
        Self {
            pre_direction,
            core: start..end,
            post_type,
            pre_direction_fit,
            post_type_fit,
            post_direction_fit,
        }
    }

    /// Returns the index of the word where the post-directional starts, or would start.
    pub fn post_direction_at(&self) -> usize {
        self.core.end + usize::from(self.post_type)
    }

    /// Returns whether the word at `at` is a type or a direction in every parse. A single letter at the end never is,
    /// since many roads are named by a letter.
    pub fn is_surely_no_name(&self, words: &[&str], at: usize) -> bool {
        if at < self.core.start {
            self.pre_direction_fit == Fit::Sure
        } else if at >= self.post_direction_at() {
            self.post_direction_fit == Fit::Sure && !is_letter(words[at])
        } else {
            at == self.core.end && self.post_type_fit == Fit::Sure
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_a_core() {
        for expected in [
            "N|MAIN|ST|",
            "|N|ST|",
            "|WEST|ST|",
            "WEST|PINE||",
            "|LA VISTA||",
            "|MONTE VISTA||",
            "|CALLE VISTA||",
            "|CAMINO REAL|RD|",
            "|AVENUE OF THE PINES||",
            "|THE CRESCENT||",
            "|OLD MILL||",
            "|KEY WEST||",
            "|AVENUE B||",
            "SOUTH|AVENUE N||",
            "|PARK|AVE|N",
            "|COUNTY ROAD E||",
            "|OLD STATE HIGHWAY W||",
            "|HWY 99||N",
            "|COUNTY RD 1530|LOOP|",
            "|WEST VIRGINIA|AVE|",
            "|EAST WEST|HWY|",
            "|W T HALLAM|BLVD|",
            "E|J|ST|",
            "NORTH EAST|5TH|ST|",
            "|5TH|ST|NORTH WEST",
        ] {
            let words: Vec<&str> = expected.split(['|', ' ']).filter(|word| !word.is_empty()).collect();
            let anatomy = Anatomy::of(&words);
            let (core, after_type) = (anatomy.core.clone(), anatomy.post_direction_at());
            let parts = [0..core.start, core.clone(), core.end..after_type, after_type..words.len()];
            assert_eq!(parts.map(|part| words[part].join(" ")).join("|"), expected);
        }
    }
}
