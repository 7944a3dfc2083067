//! Gives a row's street, community and ESN in the legacy form that MSAG and ALI records use.

mod analyzer;
pub mod names;

pub use analyzer::{Analyzer, RESULT_COLUMNS, Record, Verdict, rule_title};

use crate::data::address::Anatomy;
use crate::data::address::KnownParts;
use crate::data::address::words::direction;
use crate::data::address::words::is_road_type;
use crate::data::address::{Side, fold, tidy};
use crate::data::layer::without_decimals;
use crate::data::schema::{Role, Slot, Table};
use analyzer::Part;

pub const ROLES: [Role; 4] =
    [Role::LegacyPreDirection, Role::LegacyName, Role::LegacyType, Role::LegacyPostDirection];

pub fn is_unincorporated(municipality: &str) -> bool {
    municipality.trim().is_empty() || municipality.trim().eq_ignore_ascii_case("unincorporated")
}

/// Returns a row's MSAG community if it is filled, or else its municipality or unincorporated community.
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

/// Normalizes an ESN for comparison, dropping leading zeros.
pub fn esn_key(esn: &str) -> String {
    let esn = fold(without_decimals(esn));
    let digits = esn.trim_start_matches('0');
    if digits.is_empty() && !esn.is_empty() { "0" } else { digits }.into()
}

/// Returns which parts a GIS row's fields show its name to have. An empty field rules a part out only if the word in
/// question is spelled out and may be a name, since many layers leave W or STREET in the name field.
pub fn known_parts(table: &Table, row: usize) -> KnownParts {
    let name = fold(table.text(Role::Name, row));
    if name.is_empty() || !table.text(Role::PostModifier, row).trim().is_empty() {
        return KnownParts::default();
    }
    let (first, last) =
        (name.split(' ').next().unwrap_or_default(), name.rsplit(' ').next().unwrap_or_default());
    let known = |role: Role, may_be_a_name: bool| match table.text(role, row).trim() {
        "" => (table.roles.has(role) && may_be_a_name).then_some(false),
        _ => Some(true),
    };
    KnownParts {
        pre_direction: known(Role::PreDirection, first.len() > 2),
        post_type: known(Role::PostType, !is_road_type(last)),
        post_direction: known(Role::PostDirection, last.len() > 2 && !name.split(' ').any(is_road_type)),
    }
}

/// Translates a GIS row's name by the MSAG convention, and returns its direction field and its street.
fn translate(table: &Table, row: usize, analyzer: Analyzer, community: &str) -> (String, String) {
    let name = fold(&table.spell(table.name_roles(), row));
    let record = Record {
        name: &name,
        community,
        has_range: false,
        known: known_parts(table, row),
        ..Record::default()
    };
    let verdict = analyzer.analyze(record);
    // Where the translation is in doubt or would no longer match the row, the row's own words are safer.
    let translated = tidy([&verdict.vector, &verdict.street]);
    if verdict.doubt.is_none() && analyzer.comparable(&translated) == analyzer.comparable(&name) {
        return (verdict.vector, verdict.street);
    }
    let mut words = Vec::new();
    for word in &verdict.words {
        let is_sure = word.part == Part::Type && is_road_type(&word.given);
        words.push(if is_sure { &word.corrected } else { &word.given });
    }
    let careful = tidy(words);
    (String::new(), if analyzer.comparable(&careful) == analyzer.comparable(&name) { careful } else { name })
}

/// Returns a GIS row's MSAG direction and street, from its legacy fields if filled, or else by translating its name.
pub fn name(table: &Table, row: usize, analyzer: Analyzer, community: &str) -> (String, String) {
    if table.text(Role::LegacyName, row).trim().is_empty() {
        return translate(table, row, analyzer, community);
    }
    let (vector, street) =
        (fold(table.text(Role::LegacyPreDirection, row)), fold(&table.spell(&ROLES[1..], row)));
    // A layer with one field for the whole legacy name has the direction in it.
    if vector.is_empty() && analyzer.uses_vector(community) {
        let words: Vec<&str> = street.split(' ').collect();
        if Anatomy::of(&words).core.start == 1 && words[0].len() <= 2 {
            return (words[0].to_owned(), words[1..].join(" "));
        }
    }
    (vector, street)
}

/// Returns a row's full name as its file has it, in capitals. The legacy fields are used if they are filled.
pub fn as_written(table: &Table, row: usize) -> String {
    let has_legacy_name = !table.text(Role::LegacyName, row).trim().is_empty();
    fold(&table.spell(if has_legacy_name { &ROLES } else { table.name_roles() }, row))
}

/// Returns the key for matching ALI and MSAG names, which must be spelled alike. Only a leading direction is
/// normalized, since communities differ on whether it stands in the name.
pub fn exact_key(table: &Table, row: usize) -> String {
    let whole = as_written(table, row);
    let mut words: Vec<&str> = whole.split(' ').collect();
    if let Some(direction) = direction(words[0])
        && Anatomy::of(&words).pre_direction
    {
        words[0] = direction.short;
    }
    words.join(" ")
}
