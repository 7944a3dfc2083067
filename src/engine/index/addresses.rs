//! Formats the addresses of one layer's rows, looking up the address fields only once.

use std::fmt::Write;

use smallvec::SmallVec;

use super::{Member, Model, SideId};
use crate::data::address::{push_words, starts_unit};
use crate::data::layer::Column;
use crate::data::schema::{LayerId, Role};

pub struct Addresses<'a> {
    model: &'a Model,
    layer: LayerId,
    /// The number and name fields with their roles. Fields that are empty in every row are left out.
    parts: SmallVec<[(Role, &'a Column); 8]>,
    has_number_field: bool,
    may_have_units: bool,
}

fn number(text: &str) -> &str {
    text.trim_end().strip_suffix(".0").unwrap_or(text)
}

impl<'a> Addresses<'a> {
    pub fn of(model: &'a Model, layer: LayerId) -> Self {
        let table = &model.tables[layer];
        let part = |role| {
            let mut field = table.roles.field(role);
            if role == Role::Number {
                field = field.or(table.roles.field(Role::Address));
            }
            let column = &table.layer.columns[field?];
            (!(column.is_constant() && column.text(0).is_empty())).then_some((role, column))
        };
        let name = model.index.comparison.name_roles(table);
        let roles = [Role::NumberPrefix, Role::Number, Role::NumberSuffix].iter().chain(name);
        Self {
            model,
            layer,
            parts: roles.filter_map(|&role| part(role)).collect(),
            has_number_field: table.roles.has(Role::Number),
            may_have_units: part(Role::Unit).or(part(Role::Address)).is_some(),
        }
    }

    /// Writes a row's address into `address`, which must be empty.
    pub fn write(&self, row: usize, address: &mut String) {
        let model = self.model;
        let table = &model.tables[self.layer];
        let text = |&(role, column): &(Role, &'a Column)| match role {
            Role::Number if self.has_number_field => number(column.text(row)),
            Role::Number => number(table.number_text(row)),
            Role::Address => table.name_text(role, row),
            _ => column.text(row),
        };
        push_words(address, self.parts.iter().map(text));
        match if self.may_have_units { table.unit_text(row) } else { "" } {
            "" => {}
            unit if unit.split(' ').next().is_some_and(starts_unit) => push_words(address, [unit]),
            unit => push_words(address, ["unit", unit]),
        }
        match self.layer {
            LayerId::Roads => {
                let spans = SideId::both(row).map(|side| model.range(side).span_either_way());
                let ends = spans
                    .iter()
                    .flatten()
                    .map(|span| (span.low, span.high))
                    .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
                if let Some((low, high)) = ends {
                    let gap = if address.is_empty() { "" } else { " " };
                    let _ = write!(address, "{gap}{low}-{high}");
                }
            }
            LayerId::Msag => {
                let range = model.index.numbers(Member::Msag, row).range;
                push_words(address, range.from.or(range.to).map(|_| range.to_string()));
                push_words(address, [model.tables[self.layer].text(Role::MsagCommunity, row)]);
            }
            LayerId::Boundary(_) => address.push_str(&table.polygon_name(row)),
            LayerId::Points | LayerId::Ali | LayerId::Other(_) => {}
        }
    }
}
