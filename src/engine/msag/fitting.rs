//! Works out the ranges and ESNs that would make an MSAG record agree with the centerlines.

use std::collections::{BTreeMap, BTreeSet};

use super::compare::{self, Shared, Zones};
use crate::data::address::{Coverage, Span, SpanIndex};
use crate::data::schema::{LayerId, Role};
use crate::engine::index::{GroupId, Member, Model, SideId, Symbol};

/// One of the records that a record is to become.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub span: Span,
    /// A side whose ESN the piece is to have, if that is not the record's own.
    pub esn_of: Option<SideId>,
}

/// The rows of one legacy name, indexed for fitting its records.
pub struct Fitter<'a> {
    model: &'a Model,
    zones: Zones<'a>,
    /// The numbers that have a telephone or an address point.
    in_use: SpanIndex<(Member, usize)>,
    records: SpanIndex<usize>,
}

impl<'a> Fitter<'a> {
    pub fn new(model: &'a Model, group: GroupId) -> Self {
        let members = model.index.members(group);
        let with_span = |(member, row)| Some((compare::span(model, member, row)?, (member, row)));
        Self {
            model,
            zones: Zones::new(model, members),
            in_use: SpanIndex::new(
                members.of_layer(LayerId::Ali).chain(members.of_layer(LayerId::Points)).filter_map(with_span),
            ),
            records: SpanIndex::new(
                members.of_layer(LayerId::Msag).filter_map(with_span).map(|(span, (_, row))| (span, row)),
            ),
        }
    }

    /// Returns the ALI records that an MSAG record holds.
    pub fn telephones_in(&self, record: usize) -> Vec<usize> {
        let shared = Shared::between(self.model, [LayerId::Msag, LayerId::Ali]);
        let zone = self.zones.of(Member::Msag, record);
        let held = compare::span(self.model, Member::Msag, record)
            .into_iter()
            .flat_map(|span| self.in_use.sharing(span));
        held.filter(|&(_, (member, row))| {
            member == Member::Ali && shared.same_zone(self.model, [zone, self.zones.of(member, row)])
        })
        .map(|(_, (_, row))| row)
        .collect()
    }

    /// Returns the numbers of a record that the centerlines of its community have, divided by their ESNs. A number with a
    /// telephone or a point is kept even if no centerline has it.
    pub fn pieces(&self, record: usize) -> Vec<Piece> {
        let (model, zone) = (self.model, self.zones.of(Member::Msag, record));
        let Some(span) = compare::span(model, Member::Msag, record) else { return Vec::new() };
        let shared = Shared::between(model, [LayerId::Msag, LayerId::Roads]);
        let prefix = compare::prefix(model, Member::Msag, record);
        let (mut own, mut others) = (Vec::new(), BTreeMap::<Symbol, (SideId, Vec<Span>)>::new());
        for (numbers, side) in self.zones.sides_sharing(span) {
            let there = self.zones.of_side(side);
            if !shared.same_community(model, [zone, there])
                || compare::prefix(model, Member::of_side(side.side()), side.road()) != prefix
            {
                continue;
            }
            let has_no_esn = model.roads().text(Role::Esn.on(side.side()), side.road()).trim().is_empty();
            let spans = if has_no_esn || shared.same_zone(model, [zone, there]) {
                &mut own
            } else {
                &mut others.entry(there.esn).or_insert((side, Vec::new())).1
            };
            spans.extend(numbers.shared_with(&span));
        }
        let on_centerlines =
            Coverage::of(&Vec::from_iter(others.values().flat_map(|(_, spans)| spans).chain(&own).copied()));
        for (number, (member, row)) in self.in_use.sharing(span) {
            let is_its_own = Shared::between(model, [LayerId::Msag, member.layer()])
                .same_community(model, [zone, self.zones.of(member, row)]);
            let has_no_other_record = self.records.sharing(number).all(|(_, other)| other == record);
            if (is_its_own || has_no_other_record) && !on_centerlines.missing(number).is_empty() {
                own.push(number);
            }
        }
        let mut taken = own.clone();
        let mut pieces = Vec::from_iter(self.runs(&own).into_iter().map(|span| Piece { span, esn_of: None }));
        for (side, spans) in others.into_values() {
            // Where centerlines overlap, a number stays with the ESN that had it first.
            let covered = Coverage::of(&taken);
            let free: Vec<Span> = spans.iter().flat_map(|&span| covered.missing(span)).collect();
            pieces.extend(self.runs(&free).into_iter().map(|span| Piece { span, esn_of: Some(side) }));
            taken.extend(free);
        }
        pieces.sort_by_key(|piece| piece.span);
        pieces
    }

    /// Returns the fewest ranges that the MSAG can write these numbers as. Without an odd/even field, each holds both.
    fn runs(&self, spans: &[Span]) -> Vec<Span> {
        let mut runs = Coverage::of(spans).runs();
        if !self.model.tables[LayerId::Msag].roles.has(Role::Parity) {
            runs.dedup_by(|next, run| {
                let adjoins = next.low <= run.high.plus(1);
                if adjoins {
                    run.high = run.high.max(next.high);
                }
                adjoins
            });
        }
        runs
    }
}

/// Counts the telephones that only these MSAG records hold.
pub fn telephones_left_without(model: &Model, records: &BTreeSet<usize>) -> usize {
    let mut stranded = 0;
    for group in BTreeSet::from_iter(records.iter().map(|&row| model.index.legacy_name(Member::Msag, row))) {
        let fitter = Fitter::new(model, group);
        let (mut losing, mut keeping) = (BTreeSet::new(), BTreeSet::new());
        for row in model.index.members(group).rows(Member::Msag) {
            let telephones = if records.contains(&row) { &mut losing } else { &mut keeping };
            telephones.extend(fitter.telephones_in(row));
        }
        stranded += losing.difference(&keeping).count();
    }
    stranded
}
