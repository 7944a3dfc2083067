//! What the points and the centerlines can be compared on, given the fields that each has.

use super::Tables;
use crate::address::{Numbering, Side};
use crate::schema::{LayerKind, NAME_PARTS, PLACE, Role, Table};

#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    /// Whether names are compared part by part, and not whole.
    pub by_parts: bool,
    /// Which of `PLACE` are compared.
    pub place: [bool; 4],
    pub numbering: Numbering,
}

impl Comparison {
    pub fn of(tables: &Tables) -> Self {
        let gis = || tables.iter().filter(|table| matches!(table.kind, LayerKind::Points | LayerKind::Roads));
        let all_have = |role| gis().all(|table| table.roles.has(role));
        let all_agree_on = |role| all_have(role) || gis().all(|table| !table.roles.has(role));
        let mut place = PLACE.map(all_have);
        // The community counts only where the municipality is known to be unincorporated on both.
        place[3] &= all_agree_on(Role::Municipality);
        let roads = &tables[LayerKind::Roads];
        let range_fields = Side::BOTH
            .into_iter()
            .flat_map(|side| [Role::From.on(side), Role::To.on(side)])
            .filter_map(|slot| roads.roles.field(slot));
        Self {
            by_parts: all_have(Role::Name) && all_agree_on(Role::PostType),
            place,
            numbering: Numbering::of(range_fields.flat_map(|field| roads.layer.columns[field].filled())),
        }
    }

    /// The roles that spell a layer's street names as they are compared.
    pub fn name_roles(&self, table: &Table) -> &'static [Role] {
        if self.by_parts && !table.kind.is_telephone() { &NAME_PARTS } else { table.name_roles() }
    }

    /// What a reader of the results should know.
    pub fn notes(&self, tables: &Tables) -> Vec<String> {
        if !(tables.has(LayerKind::Points) && tables.has(LayerKind::Roads)) {
            return Vec::new();
        }
        let skipped =
            PLACE.into_iter().zip(self.place).filter(|(_, compared)| !compared).map(|(role, _)| role.code());
        let skipped = crate::wording::list(skipped);
        let places = (!skipped.is_empty())
            .then(|| format!("Not compared, because a layer lacks the field: {skipped}."));
        let names = (!self.by_parts)
            .then(|| "Whole street names are compared, because a layer lacks their parts.".into());
        places.into_iter().chain(names).collect()
    }
}
