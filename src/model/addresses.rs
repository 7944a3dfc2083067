//! Spelling out the addresses of one layer, with its fields looked up once.

use std::fmt::Write;

use smallvec::SmallVec;

use super::{Member, Model, SideId};
use crate::address::{push_words, split_address};
use crate::layer::Column;
use crate::schema::{LayerKind, Role};

/// The part of a cell that goes into the address.
type Cut = fn(&str) -> &str;

pub struct Addresses<'a> {
    model: &'a Model,
    layer: LayerKind,
    /// The number and the name, leaving out the fields that are empty throughout.
    parts: SmallVec<[(&'a Column, Cut); 8]>,
    unit: Option<&'a Column>,
}

fn number(text: &str) -> &str {
    text.trim_end().strip_suffix(".0").unwrap_or(text)
}

impl<'a> Addresses<'a> {
    pub fn of(model: &'a Model, layer: LayerKind) -> Self {
        let table = &model.tables[layer];
        let column = |role| {
            let column = &table.layer.columns[table.roles.field(role)?];
            Some(column).filter(|column| !(column.is_constant() && column.text(0).is_empty()))
        };
        let whole: Cut = |text| text;
        let house: (Role, Cut) = match table.roles.has(Role::Number) {
            true => (Role::Number, number),
            false => (Role::Address, |text| number(split_address(text).0)),
        };
        let street: Cut = |text| split_address(text).1;
        let name = model
            .index
            .comparison
            .name_roles(table)
            .iter()
            .map(|&role| (role, if role == Role::Address { street } else { whole }));
        let parts = [(Role::NumberPrefix, whole), house, (Role::NumberSuffix, whole)].into_iter().chain(name);
        let parts = parts.filter_map(|(role, cut)| Some((column(role)?, cut))).collect();
        Self { model, layer, parts, unit: column(Role::Unit) }
    }

    /// `address` starts empty.
    pub fn write(&self, row: usize, address: &mut String) {
        let model = self.model;
        push_words(address, self.parts.iter().map(|(column, cut)| cut(column.text(row))));
        if let Some(unit) = self.unit.map(|column| column.text(row)).filter(|unit| !unit.trim().is_empty()) {
            push_words(address, ["unit", unit]);
        }
        match self.layer {
            LayerKind::Roads => {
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
            LayerKind::Msag => {
                let range = model.index.numbers(Member::Msag, row).range;
                push_words(address, range.from.or(range.to).map(|_| range.to_string()));
                push_words(address, [model.tables[self.layer].text(Role::MsagCommunity, row)]);
            }
            _ => {}
        }
    }
}
