//! Finds subaddress fields by the words in their names. These fields, such as unit, building and floor, tell apart
//! the points at one address.

use super::layer_sample::LayerSample;
use crate::data::schema::aliases::{names_something_else, plain};
use crate::data::schema::paired_names::words_in;
use crate::data::schema::{LayerKind, MORE_SUBADDRESS, Role};

/// The words for each part of a subaddress, with the role that the first such field gets.
const PARTS: [(&[&str], Option<Role>); 5] = [
    (&["unit", "apt", "apartment", "suite", "ste", "subaddress", "subaddr", "subadd"], Some(Role::Unit)),
    (&["building", "bldg", "bld"], Some(Role::Building)),
    (&["floor", "flr"], Some(Role::Floor)),
    (&["room"], Some(Role::Room)),
    (&["landmark", "landmk", "lmark", "wing", "seat", "addtlloc", "subsite", "locmarker"], None),
];
/// Words that follow a part's word when the field holds the part's value, as in UNIT_NUM.
const VALUE_WORDS: [&str; 9] = ["identifier", "id", "number", "num", "no", "nbr", "value", "name", "alpha"];
/// Words that follow a part's word when the field holds the part's kind, as in UNIT_TYPE.
const KIND_WORDS: [&str; 6] = ["type", "typ", "pretyp", "pretype", "designator", "prefix"];

/// What a field's name says that it holds.
struct Named {
    role: Option<Role>,
    /// Whether it holds a word such as APT or REAR, and not the unit's own number.
    is_kind: bool,
}

/// Returns the subaddress part that a field's name refers to, if any.
fn named(name: &str) -> Option<Named> {
    const SHAPEFILE_NAME_LENGTH: usize = 10;
    let words = words_in(name);
    // SECOND_UNIT and ST_UNIT have a word before the one that counts.
    for start in 0..words.len().min(2) {
        let letters = plain(&words[start..].concat()).replace(|letter: char| letter.is_ascii_digit(), "");
        for (part_words, role) in PARTS {
            for rest in part_words.iter().filter_map(|word| letters.strip_prefix(word)) {
                // A shapefile may have cut the name short.
                let is_among = |known: &[&str]| {
                    known.iter().any(|word| {
                        *word == rest || (name.len() == SHAPEFILE_NAME_LENGTH && word.starts_with(rest))
                    })
                };
                if rest.is_empty() || is_among(&VALUE_WORDS) || is_among(&KIND_WORDS) {
                    return Some(Named { role, is_kind: !rest.is_empty() && !is_among(&VALUE_WORDS) });
                }
            }
        }
    }
    None
}

/// Assigns a role to each filled field that is named as part of a subaddress.
pub fn give_roles(sample: &mut LayerSample) {
    const NEARLY_ALL: f64 = 0.9;
    const ID_VARIETY: f64 = 0.5;
    const LONGEST_UNIT_NUMBER: usize = 5;
    /// In a layer this small, every point may really have a unit.
    const SMALL_LAYER_ROWS: usize = 50;
    if sample.kind != LayerKind::Points {
        return;
    }
    for field in sample.free_fields() {
        let (name, profile) = (sample.name(field), &sample.profiles[field]);
        let Some(Named { role, is_kind }) = named(name) else { continue };
        // A footprint's id, or a class such as HOUSE, is there for every point. It would hide every duplicate.
        let is_for_every_point = profile.filled > NEARLY_ALL
            && (profile.variety > ID_VARIETY || (is_kind && role == Some(Role::Building)));
        let is_a_long_id = profile.mostly(|value| {
            value.len() > LONGEST_UNIT_NUMBER
                && value.contains(|letter: char| letter.is_ascii_digit())
                && !value.contains(' ')
        });
        let is_a_count = words_in(name)
            .first()
            .is_some_and(|word| ["num", "no", "total", "count", "max"].contains(&word.as_str()));
        if profile.is_flag()
            || names_something_else(name)
            || is_a_count
            || is_a_long_id
            || (is_for_every_point && sample.layer.rows > SMALL_LAYER_ROWS)
        {
            continue;
        }
        let own_role = role.filter(|&role| !is_kind && sample.is_open(role));
        if let Some(role) =
            own_role.or_else(|| MORE_SUBADDRESS.into_iter().find(|&role| sample.is_open(role)))
        {
            sample.give(role, field);
        }
    }
}
