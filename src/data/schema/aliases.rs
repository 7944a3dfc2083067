//! Ranks how well a field's name fits a role, using the lists in assets/field_names.toml.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use super::{LayerKind, Role, Slot};
use crate::data::address::Side;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Names {
    nena: Vec<String>,
    names: Vec<String>,
    maybe: Vec<String>,
}

#[derive(Deserialize)]
struct Aliases {
    elsewhere: Vec<String>,
    gis: BTreeMap<String, Names>,
    telephone: BTreeMap<String, Names>,
}

static ALIASES: LazyLock<Aliases> = LazyLock::new(|| {
    toml::from_str(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/field_names.toml")))
        .expect("the built-in field names are valid")
});

/// How strongly a field's name suggests a role, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Nena,
    Known,
    /// A known name truncated to ten letters, as in a shapefile.
    Cut,
    Maybe,
}

/// A name's fit, and its index in the role's list of names. Lower is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    pub fit: Fit,
    pub place: usize,
}

/// Returns a name in lowercase with only its letters and digits: `St_Name` becomes `stname`.
pub fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Returns whether a field's name says nothing, as F7 and Column 3 do.
pub fn is_anonymous(field_name: &str) -> bool {
    let name = plain(field_name);
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    stem.len() < name.len()
        && (stem.len() <= 1 || ["field", "fld", "col", "column", "var", "attr"].contains(&stem))
}

/// Returns whether a field's name suggests the postal town, which often differs from the town that a house is in.
pub fn is_postal(field_name: &str) -> bool {
    let name = plain(field_name);
    ["postal", "posta", "postcom", "postcity", "citypos", "pocity", "zip", "usps", "mail"]
        .iter()
        .any(|word| name.contains(word))
}

/// Returns the words that mark a side in a field's name.
pub fn side_words(side: Side) -> [&'static str; 4] {
    match side {
        Side::Left => ["l", "left", "lt", "lf"],
        Side::Right => ["r", "right", "rt", "rg"],
    }
}

/// Returns NENA's names for a slot's field, in versions 2 and 3 of the data model.
fn nena_names(slot: Slot) -> Vec<String> {
    let mut names = Vec::new();
    for name in ALIASES.gis.get(slot.role.code()).map_or(&[][..], |names| &names.nena) {
        match (name.strip_suffix("_L"), slot.side) {
            (Some(stem), Some(side)) => names.push(format!("{stem}_{}", side.letter())),
            (None, None) => names.push(name.clone()),
            _ => {}
        }
    }
    names
}

/// Returns whether a field has NENA's name for the slot, ignoring letter case.
pub fn is_nena_name(slot: Slot, field_name: &str) -> bool {
    nena_names(slot).iter().any(|name| name.eq_ignore_ascii_case(field_name))
}

/// Returns whether a field's name shows that it is not the feature's own address, but a cross street, an old name, an
/// alias or a mailing address.
pub fn names_something_else(field_name: &str) -> bool {
    let name = plain(field_name);
    // Keep TOWN and TOWNSHIP from matching the "to" of TO_STREET.
    let name = name.strip_prefix("town").unwrap_or(&name);
    ALIASES.elsewhere.iter().any(|word| match word.strip_prefix('^') {
        Some(start) => name.starts_with(start),
        None => name.contains(word),
    })
}

/// Every known name for a slot's field, best first.
pub struct Spellings {
    list: Vec<(String, Fit)>,
    /// Whether a truncated name may match. It may not for a sided slot, since the lost letters may have named the
    /// side.
    may_be_cut: bool,
}

impl Spellings {
    pub fn of(kind: LayerKind, slot: Slot) -> Self {
        let lists = if kind.is_telephone() { &ALIASES.telephone } else { &ALIASES.gis };
        let mut list = Vec::new();
        if !kind.is_telephone() {
            list.extend(nena_names(slot).iter().map(|name| (plain(name), Fit::Nena)));
        }
        if let Some(names) = lists.get(slot.role.code()) {
            for (names, fit) in [(&names.names, Fit::Known), (&names.maybe, Fit::Maybe)] {
                for name in names {
                    list.extend(on_side(name, slot.side).into_iter().map(|name| (name, fit)));
                }
            }
        }
        Self { list, may_be_cut: slot.side.is_none() }
    }

    /// Ranks a field's name, or returns `None` if it does not suggest the role.
    pub fn rank(&self, field_name: &str) -> Option<Rank> {
        const SHAPEFILE_NAME_BYTES: usize = 10;
        const FEWEST_LETTERS_LEFT: usize = 8;
        let name = plain(field_name);
        if let Some(place) = self.list.iter().position(|(spelling, _)| *spelling == name) {
            return Some(Rank { fit: self.list[place].1, place });
        }
        if !(self.may_be_cut && field_name.len() == SHAPEFILE_NAME_BYTES && name.len() >= FEWEST_LETTERS_LEFT)
        {
            return None;
        }
        let is_cut = |(spelling, fit): &(String, Fit)| *fit == Fit::Known && spelling.starts_with(&name);
        self.list.iter().position(is_cut).map(|place| Rank { fit: Fit::Cut, place })
    }
}

/// Returns the ways to add a side to a name: before it, after it, or in place of its `*`.
fn on_side(name: &str, side: Option<Side>) -> Vec<String> {
    let Some(side) = side else { return vec![name.into()] };
    let mut names = Vec::new();
    for word in side_words(side) {
        if name.contains('*') {
            names.push(name.replace('*', word));
        } else {
            names.extend([format!("{name}{word}"), format!("{word}{name}")]);
        }
    }
    names
}

/// Returns the place role that part of a field's name suggests, such as the municipality for SITUS_CITY. Postal
/// places and codes are excluded.
pub fn place_in_name(field_name: &str) -> Option<Role> {
    const LONGEST_NAME: usize = 30;
    const PLACES: [(&str, Role); 5] = [
        ("muni", Role::Municipality),
        ("city", Role::Municipality),
        ("county", Role::County),
        ("cnty", Role::County),
        ("province", Role::State),
    ];
    const OTHER_THINGS: [&str; 12] = [
        "post", "zip", "usps", "fips", "code", "desc", "capacity", "communi", "road", "maint", "dist",
        "limit",
    ];
    let name = plain(field_name);
    if name.len() > LONGEST_NAME
        || is_postal(field_name)
        || OTHER_THINGS.iter().any(|word| name.contains(word))
    {
        return None;
    }
    PLACES.into_iter().find(|(word, _)| name.contains(word)).map(|(_, role)| role)
}
