//! Tests whether one layer's house numbers on a legacy street name are covered by another layer's, such as the
//! MSAG's.

use foldhash::HashMap;

use crate::data::address::written_prefix;
use crate::data::address::{Coverage, Span};
use crate::data::layer::NULL;
use crate::data::legacy;
use crate::data::schema::{LayerId, Role};
use crate::engine::index::{Member, Members, Model, Zone};

/// The reason that a row's numbers are not covered: the street, community, ESN or numbers fail to match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Gap {
    Street,
    Community,
    Esn,
    Numbers,
}

/// Returns a row's house number or address range as a span.
pub fn span(model: &Model, member: Member, row: usize) -> Option<Span> {
    let numbers = model.index.numbers(member, row);
    match member {
        Member::Point | Member::Ali => numbers.house().map(Span::single),
        _ => numbers.range.span(),
    }
}

/// Returns a row's number prefix as it is written before the number.
pub fn prefix(model: &Model, member: Member, row: usize) -> String {
    match model.index.numbers(member, row).prefix {
        NULL => String::new(),
        prefix => written_prefix(model.index.text(prefix)),
    }
}

/// Which parts of a zone, the community and the ESN, both of two layers have fields for.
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
struct Cover {
    shared: Shared,
    has_street: bool,
    by_zone: HashMap<Zone, Coverage>,
    by_community: HashMap<Zone, Coverage>,
    anywhere: Coverage,
}

impl Cover {
    /// Collects the numbers that some rows of one layer cover, counting only ranges with `wanted_prefix`.
    pub fn new(
        model: &Model,
        rows: impl Iterator<Item = (Member, usize)>,
        wanted_prefix: &str,
        shared: Shared,
    ) -> Self {
        let numbers = |member, row| {
            let span = span(model, member, row)?;
            (prefix(model, member, row) == wanted_prefix).then_some(span)
        };
        let rows: Vec<(Zone, Option<Span>)> = rows
            .map(|(member, row)| (shared.part_of(model.index.zone(member, row)), numbers(member, row)))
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

    /// Returns why `span` is not covered in `zone`, if it is not. A row with no numbers needs only its street and
    /// zone to exist.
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

/// Tests rows against one layer's rows of a legacy name. Each `Cover` is built when it is first needed.
pub struct Covers<'a> {
    model: &'a Model,
    members: &'a Members,
    of: LayerId,
    /// The covers built so far, keyed by number prefix and by the exact spelling required, if any.
    made: HashMap<(String, Option<String>), Cover>,
}

impl<'a> Covers<'a> {
    pub fn new(model: &'a Model, members: &'a Members, of: LayerId) -> Self {
        Self { model, members, of, made: HashMap::default() }
    }

    /// Returns why a row's numbers are not covered, or `None` if they are.
    pub fn gap(&mut self, member: Member, row: usize, span: Option<Span>) -> Option<Gap> {
        let Self { model, members, of, .. } = *self;
        // The telephone company matches ALI to MSAG by exact spelling, with no allowance for abbreviations.
        let is_exact = of.is_telephone() && member.layer().is_telephone();
        let spelling = is_exact.then(|| legacy::exact_key(&model.tables[member.layer()], row));
        let cover = self.made.entry((prefix(model, member, row), spelling)).or_insert_with_key(
            |(prefix, spelling)| {
                let is_spelt_so = |&(_, row): &(Member, usize)| {
                    spelling
                        .as_ref()
                        .is_none_or(|wanted| legacy::exact_key(&model.tables[of], row) == *wanted)
                };
                Cover::new(
                    model,
                    members.of_layer(of).filter(is_spelt_so),
                    prefix,
                    Shared::between(model, [of, member.layer()]),
                )
            },
        );
        cover.gap(model.index.zone(member, row), span)
    }
}
