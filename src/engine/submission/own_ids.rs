//! Finds the field by which an office knows its features from month to month, and makes NGUIDs' local ids of its values.

use crate::data::layer::{is_blank, without_decimals};
use crate::data::nena::nguid::local_part_of_first_form;
use crate::data::nena::{Element, Term};
use crate::data::schema::aliases::plain;
use crate::data::schema::{Behavior, Role, Table};

/// The words in the names of ids that belong to a parcel, an owner or a street.
const OF_OTHER_THINGS: [&str; 10] =
    ["parcel", "parent", "tax", "acc", "owner", "prop", "node", "name", "permit", "old"];

/// Returns whether a field is an id that lasts: nearly every row has a value of its own, and it does not number the rows.
fn is_sound(table: &Table, field: usize) -> bool {
    const LEAST_SHARE: f64 = 0.9;
    let name = plain(table.field_name(field));
    let is_a_key = name.starts_with("objectid")
        || ["fid", "oid", "ogcfid", "origfid", "rowid", "rownum", "hash"].contains(&name.as_str());
    let column = &table.layer.columns[field];
    let (values, rows) = (column.filled().filter(|value| !is_blank(value)).count(), table.layer.live_count());
    // A plain ID that runs from 1 to the number of rows is given out anew by each export.
    let counts_rows = || {
        ["id", "gid", "uid"].contains(&name.as_str())
            && column
                .filled()
                .all(|value| without_decimals(value).parse().is_ok_and(|number: usize| number <= rows))
    };
    !is_a_key && values as f64 >= LEAST_SHARE * rows as f64 && !counts_rows()
}

/// Returns the layer's NGUID field if it has one, and then its soundest other id if it has one.
pub fn fields_in(table: &Table) -> Vec<usize> {
    let fields = 0..table.layer.fields.len();
    let is_nguid =
        |&field: &usize| Term::of_nena_name(table.field_name(field)) == Some(Element::Nguid.into());
    let nguid = fields.clone().find(is_nguid);
    let behaving_as = |wanted: Behavior| {
        table.behaviors.iter().filter(move |(_, own)| **own == wanted).map(|(field, _)| field)
    };
    // An id that another system gives out serves too, unless it is the id of something else.
    let is_of_the_feature = |&field: &usize| {
        let name = plain(table.field_name(field));
        name.ends_with("id") && !OF_OTHER_THINGS.iter().any(|word| name.contains(word)) && name != "pid"
    };
    let foreign = behaving_as(Behavior::ForeignId).filter(is_of_the_feature);
    let mut candidates =
        table.roles.field(Role::Id).into_iter().chain(behaving_as(Behavior::OwnId)).chain(foreign);
    nguid
        .into_iter()
        .chain(candidates.find(|&field| Some(field) != nguid && is_sound(table, field)))
        .collect()
}

/// Returns the local id for an office's id, or `None` if that is blank. A GUID stays as it is. Any other id gets the
/// layer's indicator before it, so that no two layers share one.
pub fn local_id(indicator: &str, id: &str) -> Option<String> {
    let id = without_decimals(id);
    let id = local_part_of_first_form(id).unwrap_or(id);
    if is_blank(id) {
        return None;
    }
    if uuid::Uuid::try_parse(id).is_ok() {
        return Some(id.trim_matches(['{', '}']).into());
    }
    let mut local = if id.starts_with(indicator) { String::new() } else { format!("{indicator}-") };
    for byte in id.bytes() {
        if byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
            local.push(byte.into());
        } else {
            local += &format!("%{byte:02X}");
        }
    }
    Some(local)
}

/// Returns whether `local_id` could have made a local id. The GUIDs that Fishbone makes up are of version 5.
pub fn is_from_own_id(indicator: &str, local: &str) -> bool {
    uuid::Uuid::try_parse(local).map_or(local.starts_with(indicator), |guid| guid.get_version_num() != 5)
}
