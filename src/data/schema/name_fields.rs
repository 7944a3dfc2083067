//! Finds the fields that hold a street's other names, such as OLD_ROADNAME with OLD_ROADTYPE, or the name in a table of
//! aliases.

use std::collections::BTreeMap;

use super::aliases::plain;
use super::{Role, Table};
use crate::data::address::tidy;
use crate::data::layer::{FieldKind, Layer};

/// The marks of a former name in a field's name, and those of any other name.
const FORMER: [&str; 6] = ["old", "former", "previous", "prev", "prior", "hist"];
const OTHER: [&str; 5] = ["alias", "alternate", "alt", "aka", "ast"];

/// What a field's name has if it holds a part of a street name. The first part that fits counts.
const PARTS: [(Role, &[&str]); 8] = [
    (Role::PreModifier, &["premod"]),
    (Role::PostModifier, &["posmod", "postmod"]),
    (Role::Separator, &["presep"]),
    (Role::PreType, &["pretyp"]),
    (Role::PostDirection, &["posdir", "postdir", "sufdir", "dirsuf", "suffixdir", "dirpost"]),
    (Role::PreDirection, &["dir", "prefix", "prd"]),
    (Role::PostType, &["typ", "roadty", "streetty", "suffix", "sts"]),
    (Role::Name, &["nam", "road", "street", "label", "full"]),
];
const NO_STREETS: [&str; 12] =
    ["city", "comm", "muni", "town", "county", "owner", "addr", "date", "guid", "code", "zip", "lstname"];

/// The fields that together hold one name.
#[derive(Clone, Debug, PartialEq)]
pub struct NameFields {
    /// The fields, in the order of the name's parts.
    pub parts: Vec<(Role, usize)>,
    /// Whether the fields' names say that it is a former name.
    pub is_former: bool,
}

/// Returns the part of a name that a field holds, given its name without any mark.
fn part_named(name: &str) -> Option<Role> {
    if NO_STREETS.iter().any(|word| name.contains(word)) || name.ends_with("id") {
        return None;
    }
    let is_whole = name.bytes().all(|digit| digit.is_ascii_digit());
    let found = PARTS.iter().find(|(_, words)| words.iter().any(|word| name.contains(word)));
    found.map(|&(role, _)| role).or(is_whole.then_some(Role::Name))
}

/// Puts fields together into names. The first field of a name takes the other parts, and any more stand alone.
fn assembled(fields: &[(Role, usize)], is_former: bool) -> Vec<NameFields> {
    let mut names = Vec::new();
    for &(_, field) in fields.iter().filter(|&&(role, _)| role == Role::Name) {
        let mut parts = BTreeMap::from([(Role::Name, field)]);
        if names.is_empty() {
            for &(role, field) in fields {
                parts.entry(role).or_insert(field);
            }
        }
        names.push(NameFields { parts: parts.into_iter().collect(), is_former });
    }
    names
}

fn text_fields(layer: &Layer) -> impl Iterator<Item = (usize, String)> {
    let fields = layer.fields.iter().enumerate().filter(|(_, field)| field.kind == FieldKind::Text);
    fields.map(|(place, field)| (place, plain(&field.name)))
}

impl NameFields {
    /// Returns the former names and aliases among a layer's own fields, the former names first.
    pub fn other_names_in(table: &Table) -> Vec<Self> {
        let mut by_mark = BTreeMap::<(usize, Option<char>), Vec<(Role, usize)>>::new();
        for (field, name) in
            text_fields(&table.layer).filter(|&(field, _)| table.roles.role_of(field).is_none())
        {
            let mut marks = FORMER.iter().chain(&OTHER).enumerate();
            let marked =
                marks.find_map(|(at, mark)| Some((at, name.strip_prefix(mark).or(name.strip_suffix(mark))?)));
            if let Some((mark, rest)) = marked
                && let Some(role) = part_named(rest)
            {
                by_mark
                    .entry((mark, rest.chars().find(char::is_ascii_digit)))
                    .or_default()
                    .push((role, field));
            }
        }
        by_mark.into_iter().flat_map(|((mark, _), fields)| assembled(&fields, mark < FORMER.len())).collect()
    }

    /// Returns the fields of an alias table that hold the alias, and those that hold the centerline's own name.
    pub fn of_alias_table(layer: &Layer) -> [Option<Self>; 2] {
        const OF_THE_CENTERLINE: [&str; 7] =
            ["cl", "rcl", "centerline", "primary", "official", "current", "new"];
        let (mut marked, mut unmarked, mut of_centerline) = (Vec::new(), Vec::new(), Vec::new());
        for (field, name) in text_fields(layer) {
            let after = |marks: &[&str]| marks.iter().find_map(|mark| name.strip_prefix(mark));
            match (after(&OF_THE_CENTERLINE), after(&FORMER).or(after(&OTHER))) {
                (Some(rest), _) => of_centerline.extend(part_named(rest).map(|role| (role, field))),
                (None, Some(rest)) => marked.extend(part_named(rest).map(|role| (role, field))),
                (None, None) => unmarked.extend(part_named(&name).map(|role| (role, field))),
            }
        }
        let first = |fields: &[(Role, usize)]| assembled(fields, false).into_iter().next();
        match first(&marked) {
            Some(alias) => [Some(alias), first(&of_centerline).or(first(&unmarked))],
            None => [first(&unmarked), first(&of_centerline)],
        }
    }

    /// Returns the field of the name's core, or of the whole name.
    pub fn main_field(&self) -> usize {
        self.parts.iter().find(|&&(role, _)| role == Role::Name).map_or(0, |&(_, field)| field)
    }

    /// Returns a row's name, which is blank if its core is.
    pub fn spell(&self, layer: &Layer, row: usize) -> String {
        if layer.columns[self.main_field()].text(row).trim().is_empty() {
            return String::new();
        }
        tidy(self.parts.iter().map(|&(_, field)| layer.columns[field].text(row)))
    }
}
