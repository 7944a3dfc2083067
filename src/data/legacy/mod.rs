//! A row's street, community and ESN as the telephone side writes them.

mod analyzer;
pub mod names;

pub use analyzer::{Analyzer, RESULT_COLUMNS, Record, Verdict, rule_title};

use crate::data::address::words::{Anatomy, direction};
use crate::data::address::{Side, fold, tidy};
use crate::data::schema::{NAME_PARTS, Role, Slot, Table};

pub const ROLES: [Role; 4] =
    [Role::LegacyPreDirection, Role::LegacyName, Role::LegacyType, Role::LegacyPostDirection];

pub fn is_unincorporated(municipality: &str) -> bool {
    municipality.trim().is_empty() || municipality.trim().eq_ignore_ascii_case("unincorporated")
}

/// The MSAG community where it is filled, else the municipality or the unincorporated community.
pub fn community(table: &Table, side: Option<Side>, row: usize) -> &str {
    let text = |role| table.place_text(Slot { role, side }, row).trim();
    match (text(Role::MsagCommunity), text(Role::Municipality)) {
        ("", municipality) if is_unincorporated(municipality) && !text(Role::Community).is_empty() => {
            text(Role::Community)
        }
        ("", municipality) => municipality,
        (community, _) => community,
    }
}

pub fn has_community(table: &Table) -> bool {
    let filled = |role: Role| {
        table
            .roles
            .field(role.on(Side::Left))
            .is_some_and(|field| table.layer.columns[field].filled().next().is_some())
    };
    table.roles.has(Role::MsagCommunity)
        || table.roles.has(Role::AddressTown)
        || filled(Role::Municipality)
        || filled(Role::Community)
}

/// Leading zeros do not matter.
pub fn esn_key(esn: &str) -> String {
    let esn = fold(esn);
    let esn = esn.strip_suffix(".0").unwrap_or(&esn);
    let digits = esn.trim_start_matches('0');
    if digits.is_empty() && !esn.is_empty() { "0" } else { digits }.into()
}

/// A GIS row's own name, translated by the convention: its direction field and its street.
pub fn translate(table: &Table, row: usize, analyzer: Analyzer, community: &str) -> (String, String) {
    let roles = table.name_roles();
    let own_direction = table.text(Role::PreDirection, row);
    let split = roles == NAME_PARTS
        && table.text(Role::PreModifier, row).trim().is_empty()
        && direction(&fold(own_direction)).is_some();
    let (vector, name) = if split {
        (own_direction, table.spell(&NAME_PARTS[2..], row))
    } else {
        ("", table.spell(roles, row))
    };
    let verdict = analyzer.analyze(Record { name: &name, vector, community, has_range: false });
    (verdict.vector, verdict.street)
}

/// A GIS row's legacy fields where they are filled, else its name translated.
pub fn name(table: &Table, row: usize, analyzer: Analyzer, community: &str) -> (String, String) {
    match table.text(Role::LegacyName, row).trim() {
        "" => translate(table, row, analyzer, community),
        _ => (fold(table.text(Role::LegacyPreDirection, row)), fold(&table.spell(&ROLES[1..], row))),
    }
}

/// The text by which legacy names are compared. Only the spelling of a leading direction is
/// forgiven, since communities differ on whether it stands in the name.
pub fn key((vector, street): (String, String)) -> String {
    let whole = tidy([vector, street]);
    let mut words: Vec<&str> = whole.split(' ').collect();
    if let Some(direction) = direction(words[0]).filter(|_| Anatomy::of(&words).pre_direction) {
        words[0] = direction.short;
    }
    words.join(" ")
}

pub fn key_of_row(table: &Table, row: usize, analyzer: Analyzer) -> String {
    if table.kind().is_telephone() {
        key((String::new(), fold(&table.spell(table.name_roles(), row))))
    } else {
        key(name(table, row, analyzer, ""))
    }
}
