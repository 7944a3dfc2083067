//! Decides which fields the address points and the centerlines are compared on, given the fields that each has.

use super::Tables;
use crate::data::address::{Numbering, Side};
use crate::data::legacy;
use crate::data::schema::{LayerId, NAME_PARTS, PLACE, Role, Table};
use crate::support::wording::list;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Comparison {
    /// Whether street names are compared part by part rather than as whole names.
    pub by_parts: bool,
    /// Whether each role in `PLACE` is compared.
    pub place: [bool; 4],
    pub numbering: Numbering,
    /// Whether the points and the centerlines, in that order, have a community to compare with the MSAG's or ALI's.
    has_community: [bool; 2],
}

/// Returns whether a place field means one thing in the points and another in the centerlines.
fn is_apart(tables: &Tables, place: Role) -> bool {
    tables.has(LayerId::Roads) && tables[LayerId::Points].roles.apart().contains(&place)
}

impl Comparison {
    pub fn of(tables: &Tables) -> Self {
        let gis = || tables.iter().filter(|table| matches!(table.id, LayerId::Points | LayerId::Roads));
        let all_have = |role| gis().all(|table| table.roles.has(role));
        let all_agree_on = |role| all_have(role) || gis().all(|table| !table.roles.has(role));
        let mut place = PLACE.map(|role| gis().all(|table| table.has_place(role)) && !is_apart(tables, role));
        // The community counts only where the municipality is known to be unincorporated on both.
        place[3] &= place[2] || gis().all(|table| !table.has_place(Role::Municipality));
        // A part that only one layer has a field for stands in the other's name field. NENA's layers may omit unused
        // ones.
        let parts: &[Role] = if gis().all(Table::is_nena) {
            &[Role::PostType]
        } else {
            &[Role::PreDirection, Role::PreType, Role::PostType, Role::PostDirection]
        };
        let roads = &tables[LayerId::Roads];
        let numbered = if tables.has(LayerId::Roads) { roads } else { &tables[LayerId::Msag] };
        let values_of = |roles: &'static [Role]| {
            let slots =
                Side::BOTH.into_iter().flat_map(move |side| roles.iter().map(move |role| role.on(side)));
            slots
                .filter_map(|slot| numbered.roles.field(slot))
                .flat_map(|field| numbered.layer.columns[field].filled())
        };
        Self {
            by_parts: all_have(Role::Name) && parts.iter().all(|&part| all_agree_on(part)),
            place,
            has_community: [&tables[LayerId::Points], roads]
                .map(|table| tables.has_telephone_side() && legacy::has_community(table)),
            numbering: Numbering::of(values_of(&[Role::From, Role::To]))
                .with_prefixes(values_of(&[Role::NumberPrefix])),
        }
    }

    /// Returns the roles whose values make up a layer's street names for comparison.
    pub fn name_roles(&self, table: &Table) -> &'static [Role] {
        if self.by_parts && !table.id.is_telephone() { &NAME_PARTS } else { table.name_roles() }
    }

    /// Returns notes for the user on what could not be compared, and why.
    pub fn notes(&self, tables: &Tables) -> Vec<String> {
        if !(tables.has(LayerId::Points) && tables.has(LayerId::Roads)) {
            return Vec::new();
        }
        let mut lacking = Vec::new();
        let mut unlike = Vec::new();
        for (role, _) in PLACE.into_iter().zip(self.place).filter(|(_, compared)| !compared) {
            if is_apart(tables, role) { &mut unlike } else { &mut lacking }.push(role.code());
        }
        let mut notes = Vec::new();
        if !lacking.is_empty() {
            notes.push(format!("Not compared, because a layer lacks the field: {}.", list(lacking)));
        }
        if !unlike.is_empty() {
            notes.push(format!(
                "Not compared, because the two layers' fields mean different things: {}.",
                list(unlike)
            ));
        }
        if !self.by_parts {
            notes.push("Whole street names are compared, because a layer lacks their parts.".into());
        }
        notes
    }
}
