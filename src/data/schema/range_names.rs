//! Parses the name of an address range field: left or right, from or to, actual or potential.
//!
//! Offices combine the same few words in every order, so names are parsed word by word rather than looked up.

use super::aliases::{plain, side_words};
use super::{Role, Slot};
use crate::data::address::Side;

const FROM_WORDS: [&str; 13] =
    ["from", "frm", "fr", "f", "low", "lo", "lw", "min", "begin", "beg", "start", "first", "frst"];
const TO_WORDS: [&str; 8] = ["to", "t", "high", "hi", "hgh", "max", "end", "last"];
const FILLERS: [&str; 19] = [
    "address", "addres", "addr", "add", "adr", "ad", "a", "range", "rng", "house", "hse", "hn", "number",
    "num", "no", "civic", "block", "blk", "side",
];
const ACTUAL_WORDS: [&str; 3] = ["actual", "act", "real"];
const POTENTIAL_WORDS: [&str; 6] = ["potential", "theoretical", "theo", "pot", "possible", "p"];

/// Which of a layer's two sets of ranges a field belongs to, the preferred first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum RangeSet {
    Actual,
    #[default]
    Unsaid,
    Potential,
}

/// What has been learned from the words parsed so far.
#[derive(Clone, Copy, Default, PartialEq)]
struct NameParse {
    side: Option<Side>,
    end: Option<Role>,
    set: RangeSet,
}

/// Adds to `readings` every way of parsing all of `rest` as known words.
fn read(rest: &str, parsed: NameParse, readings: &mut Vec<NameParse>) {
    if rest.is_empty() {
        if parsed.side.is_some() && parsed.end.is_some() && !readings.contains(&parsed) {
            readings.push(parsed);
        }
        return;
    }
    let mut try_words = |words: &[&str], parsed: NameParse| {
        for rest in words.iter().filter_map(|word| rest.strip_prefix(word)) {
            read(rest, parsed, readings);
        }
    };
    try_words(&FILLERS, parsed);
    if parsed.side.is_none() {
        for side in Side::BOTH {
            try_words(&side_words(side), NameParse { side: Some(side), ..parsed });
        }
    }
    if parsed.end.is_none() {
        try_words(&FROM_WORDS, NameParse { end: Some(Role::From), ..parsed });
        try_words(&TO_WORDS, NameParse { end: Some(Role::To), ..parsed });
        // L_LADD and L_HADD.
        if parsed.side.is_some() {
            try_words(&["ladd"], NameParse { end: Some(Role::From), ..parsed });
            try_words(&["hadd"], NameParse { end: Some(Role::To), ..parsed });
        }
    }
    if parsed.set == RangeSet::Unsaid {
        try_words(&ACTUAL_WORDS, NameParse { set: RangeSet::Actual, ..parsed });
        try_words(&POTENTIAL_WORDS, NameParse { set: RangeSet::Potential, ..parsed });
    }
}

/// Returns the slot and range set that a field's name states, or `None` unless it parses in exactly one way.
pub fn range_slot(field_name: &str) -> Option<(Slot, RangeSet)> {
    const LONGEST_NAME: usize = 40;
    let mut name = plain(field_name);
    // A shapefile's ten letters cut FROMADDRRIGHT or TOADDRLEFT_1 short.
    for (cut, whole) in [("lef", "left"), ("righ", "right"), ("rig", "right"), ("fro", "from")] {
        if let Some(stem) = name.strip_suffix(cut) {
            name = format!("{stem}{whole}");
        }
    }
    let mut readings = Vec::new();
    if name.len() <= LONGEST_NAME {
        // ST is skipped only at the start, as in ST_L_FROM. Within a name, as in TOSTRT, it begins STREET.
        let rest = name.strip_prefix("st").filter(|rest| !rest.starts_with("art"));
        read(rest.unwrap_or(&name), NameParse::default(), &mut readings);
    }
    match readings[..] {
        [NameParse { side: Some(side), end: Some(end), set }] => Some((end.on(side), set)),
        _ => None,
    }
}

/// Returns whether a word in a field's name rules out the slot, as LEFT in BLOCK_LEFT_1 rules out the right side.
pub fn rules_out(field_name: &str, slot: Slot) -> bool {
    let name = field_name.to_lowercase();
    let words: Vec<&str> = name.split(|letter: char| !letter.is_alphabetic()).collect();
    let says_side = |side: Side| name.contains(side.word()) || words.contains(&side_words(side)[0]);
    let says_end = |end: Role| if end == Role::From { name.contains("from") } else { words.contains(&"to") };
    let other_end = if slot.role == Role::From { Role::To } else { Role::From };
    let is_other_side = slot.side.is_some_and(|side| says_side(side.opposite()) && !says_side(side));
    is_other_side
        || (matches!(slot.role, Role::From | Role::To) && says_end(other_end) && !says_end(slot.role))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_read_word_by_word() {
        for (code, names) in [
            (
                "from_left",
                "FromAddr_L L_F_ADD LFROMHN FRADDL FROMLEFTADDRESS LeftLow ADDR_LF L_LADD Potential_L_From LF",
            ),
            ("to_left", "ToAddr_L l_t_add LTOHN TOADDL TOLEFT LEFT_MAX ADDR_LT LTO ADD_L_TO HIGH_ADDR_L"),
            ("from_right", "FRADDR RFROM FromRight FROMRIGHTA RT_FROM MIN_RANGE_R FROMADDRIG"),
            ("to_right", "TOADDR R_T_ADD RTOHN TORIGHTADD RightEnd R_HADD RT_TO"),
        ] {
            for name in names.split(' ') {
                assert_eq!(range_slot(name).map(|(slot, _)| slot.code()).as_deref(), Some(code), "{name}");
            }
        }
        for name in ["FromNode", "LFROMTYP", "TOSTRT", "ZIP_Left", "f_elev", "F1", "LANES", "FROM"] {
            assert_eq!(range_slot(name), None, "{name}");
        }
    }
}
