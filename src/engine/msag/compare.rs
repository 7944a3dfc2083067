//! Whether one layer's numbers on a legacy name are covered by another layer's.

use foldhash::HashMap;

use crate::data::address::{Coverage, Span};
use crate::data::layer::NULL;
use crate::data::legacy;
use crate::data::schema::{LayerId, Role};
use crate::engine::index::{Member, Members, Model, Zone};

/// The nearest miss of numbers that are not covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Gap {
    Street,
    Community,
    Esn,
    Numbers,
}

/// The numbers that a row stands for.
pub fn span(model: &Model, member: Member, row: usize) -> Option<Span> {
    let numbers = model.index.numbers(member, row);
    match member {
        Member::Point | Member::Ali => numbers.house().map(Span::single),
        _ => numbers.range.span(),
    }
}

/// Which parts of a zone two layers both have.
#[derive(Clone, Copy)]
pub struct Shared {
    pub community: bool,
    pub esn: bool,
}

impl Shared {
    pub fn between(model: &Model, layers: [LayerId; 2]) -> Self {
        let tables = layers.map(|kind| &model.tables[kind]);
        Self {
            community: tables.iter().all(|table| legacy::has_community(table)),
            esn: tables.iter().all(|table| table.roles.has(Role::Esn)),
        }
    }

    pub fn part_of(self, zone: Zone) -> Zone {
        Zone {
            community: if self.community { zone.community } else { NULL },
            esn: if self.esn { zone.esn } else { NULL },
        }
    }
}

/// The numbers that one layer has on one legacy name, for testing another layer's rows against.
pub struct Cover {
    shared: Shared,
    has_street: bool,
    by_zone: HashMap<Zone, Coverage>,
    by_community: HashMap<Zone, Coverage>,
    anywhere: Coverage,
}

impl Cover {
    pub fn new(model: &Model, members: &Members, of: LayerId, asked_by: LayerId) -> Self {
        let shared = Shared::between(model, [of, asked_by]);
        let rows = Member::of_layer(of).flat_map(|member| members.rows(member).map(move |row| (member, row)));
        let rows: Vec<(Zone, Option<Span>)> = rows
            .map(|(member, row)| (shared.part_of(model.index.zone(member, row)), span(model, member, row)))
            .collect();
        let grouped = |key: fn(Zone) -> Zone| {
            let mut spans = HashMap::<Zone, Vec<Span>>::default();
            for &(zone, span) in rows.iter() {
                spans.entry(key(zone)).or_default().extend(span);
            }
            spans.into_iter().map(|(zone, spans)| (zone, Coverage::of(&spans))).collect()
        };
        Self {
            shared,
            has_street: !rows.is_empty(),
            by_zone: grouped(|zone| zone),
            by_community: grouped(|zone| Zone { esn: NULL, ..zone }),
            anywhere: Coverage::of(&rows.iter().filter_map(|&(_, span)| span).collect::<Vec<_>>()),
        }
    }

    /// A row with no numbers needs only its street and zone to exist.
    pub fn gap(&self, zone: Zone, span: Option<Span>) -> Option<Gap> {
        let zone = self.shared.part_of(zone);
        let covers = |coverage: Option<&Coverage>| {
            coverage.is_some_and(|coverage| span.is_none_or(|span| coverage.missing(span).is_empty()))
        };
        let community = self.by_community.get(&Zone { esn: NULL, ..zone });
        let touches = |coverage: &Coverage| {
            span.is_some_and(|span| coverage.missing(span) != Coverage::default().missing(span))
        };
        if covers(self.by_zone.get(&zone)) {
            None
        } else if !self.has_street {
            Some(Gap::Street)
        } else if covers(community) {
            Some(Gap::Esn)
        } else if community.is_none_or(|here| covers(Some(&self.anywhere)) && !touches(here)) {
            Some(Gap::Community)
        } else {
            Some(Gap::Numbers)
        }
    }
}
