//! How well a field's name fits a role, by the lists in assets/field_names.toml.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use super::{LayerKind, Role, Roles, Slot};
use crate::address::Side;
use crate::layer::Layer;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Names {
    nena: Vec<String>,
    names: Vec<String>,
    maybe: Vec<String>,
}

#[derive(Deserialize)]
struct Aliases {
    actual: Vec<String>,
    potential: Vec<String>,
    gis: BTreeMap<String, Names>,
    telephone: BTreeMap<String, Names>,
}

static ALIASES: LazyLock<Aliases> = LazyLock::new(|| {
    toml::from_str(include_str!("../../assets/field_names.toml")).expect("the built-in field names are valid")
});

/// Best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Actual,
    Nena,
    Known,
    /// The first ten letters of a known name, as a shapefile cuts it.
    Cut,
    Maybe,
    Potential,
}

pub fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn markers(side: Side) -> [&'static str; 4] {
    [["l", "left", "lt", "lf"], ["r", "right", "rt", "rg"]][side as usize]
}

/// Every spelling of a slot's field, best first.
pub struct Spellings(Vec<(String, Fit)>, Role);

impl Spellings {
    pub fn of(kind: LayerKind, slot: Slot) -> Self {
        let lists = if kind.is_telephone() { &ALIASES.telephone } else { &ALIASES.gis };
        let none = Names::default();
        let names = lists.get(slot.role.code()).unwrap_or(&none);
        let nena = names.nena.iter().filter_map(|name| match (name.strip_suffix("_L"), slot.side) {
            (Some(stem), Some(side)) => Some(plain(&format!("{stem}{}", side.letter()))),
            (None, None) => Some(plain(name)),
            _ => None,
        });
        let spell = |name: &String| match slot.side {
            None => vec![name.clone()],
            Some(side) if name.contains('*') => markers(side).map(|marker| name.replace('*', marker)).into(),
            Some(side) => markers(side)
                .iter()
                .flat_map(|marker| [format!("{name}{marker}"), format!("{marker}{name}")])
                .collect(),
        };
        let others = [(&names.names, Fit::Known), (&names.maybe, Fit::Maybe)].into_iter();
        let others =
            others.flat_map(|(names, fit)| names.iter().flat_map(spell).map(move |name| (name, fit)));
        Self(nena.map(|name| (name, Fit::Nena)).chain(others).collect(), slot.role)
    }

    /// The fit, then the place in its list.
    pub fn rank(&self, field_name: &str) -> Option<(Fit, usize)> {
        const SHAPEFILE_NAME_BYTES: usize = 10;
        let name = plain(field_name);
        let exact = |name: &str| self.0.iter().position(|(spelling, _)| spelling == name);
        let qualified = |words: &[String], fit| {
            let mut bare =
                words.iter().flat_map(|word| [name.strip_prefix(word), name.strip_suffix(word)]).flatten();
            matches!(self.1, Role::From | Role::To).then(|| bare.find_map(exact))?.map(|place| (fit, place))
        };
        // A cut name has lost its last letters, so it cannot tell left from right.
        let cut = || {
            self.0.iter().position(|(spelling, fit)| {
                *fit == Fit::Known && spelling.len() > name.len() && spelling.starts_with(&name)
            })
        };
        let may_be_cut = field_name.len() == SHAPEFILE_NAME_BYTES
            && name.len() >= 8
            && !matches!(self.1, Role::From | Role::To | Role::Parity);
        let found = exact(&name).map(|place| (self.0[place].1, place));
        found
            .or_else(|| qualified(&ALIASES.actual, Fit::Actual))
            .or_else(|| qualified(&ALIASES.potential, Fit::Potential))
            .or_else(|| may_be_cut.then(cut)?.map(|place| (Fit::Cut, place)))
    }
}

/// A centerline layer's other set of four range fields, and whether those are the potential ones.
pub fn other_ranges(layer: &Layer, roles: &Roles) -> Option<(Vec<(Slot, usize)>, bool)> {
    let mut potential = false;
    let slots = Side::BOTH.into_iter().flat_map(|side| [Role::From.on(side), Role::To.on(side)]);
    let others = slots.map(|slot| {
        let spellings = Spellings::of(LayerKind::Roads, slot);
        let unused = (0..layer.fields.len()).filter(|&field| roles.assigned(slot) != Some(field));
        let ((fit, _), field) =
            unused.filter_map(|field| Some((spellings.rank(&layer.fields[field].name)?, field))).min()?;
        potential = fit == Fit::Potential;
        Some((slot, field))
    });
    Some((others.collect::<Option<_>>()?, potential))
}

/// Every pair of a left field and its right twin, with a role or not: `ZIP_Left` and `ZIP_Right`.
pub fn mirrored_fields(layer: &Layer, roles: &Roles) -> Vec<[usize; 2]> {
    let left_slots = Slot::all(LayerKind::Roads).filter(|slot| slot.side == Some(Side::Left));
    let mut pairs: Vec<[usize; 2]> = left_slots
        .filter_map(|slot| Some([roles.assigned(slot)?, roles.assigned(slot.role.on(Side::Right))?]))
        .collect();
    let names: Vec<String> = layer.fields.iter().map(|field| field.name.to_lowercase()).collect();
    for (left, name) in names.iter().enumerate() {
        let places = [("left", "right"), ("l", "r")].into_iter().flat_map(|(from, to)| {
            name.match_indices(from).map(move |(at, _)| (&name[..at], to, &name[at + from.len()..]))
        });
        // A lone letter marks a side only at an end of the name, or between underscores.
        let marks = |(before, to, after): &(&str, &str, &str)| {
            to.len() > 1
                || before.is_empty()
                || after.is_empty()
                || (before.ends_with('_') && after.starts_with('_'))
        };
        let right = places.filter(marks).find_map(|(before, to, after)| {
            names.iter().position(|other| *other == format!("{before}{to}{after}"))
        });
        if let Some(right) =
            right.filter(|right| pairs.as_flattened().iter().all(|field| ![left, *right].contains(field)))
        {
            pairs.push([left, right]);
        }
    }
    pairs
}
