//! Tests whether one layer's house numbers on a legacy street name are covered by another layer's, such as the
//! MSAG's.

use std::cell::OnceCell;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::data::address::written_prefix;
use crate::data::address::{Coverage, Span, SpanIndex};
use crate::data::geometry::{Bounds, Ground};
use crate::data::layer::NULL;
use crate::data::legacy;
use crate::data::schema::{LayerId, Role};
use crate::engine::index::{Allowance, Member, Members, Model, SideId, Symbol, Zone};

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

/// Returns whether a row's number prefix is written as `wanted`.
pub fn has_prefix(model: &Model, member: Member, row: usize, wanted: &str) -> bool {
    match model.index.numbers(member, row).prefix {
        NULL => wanted.is_empty(),
        prefix => written_prefix(model.index.text(prefix)) == wanted,
    }
}

/// Which parts of a zone, the community and the ESN, both of two layers have fields for.
#[derive(Clone, Copy)]
pub struct Shared {
    pub community: bool,
    pub esn: bool,
    /// Whether one layer is the telephone company's and the other the GIS, so that settings may forgive a community.
    forgives: bool,
}

impl Shared {
    pub fn between(model: &Model, layers: [LayerId; 2]) -> Self {
        let tables = layers.map(|kind| &model.tables[kind]);
        Self {
            community: tables.iter().all(|table| {
                legacy::has_community(table)
                    || (table.id == LayerId::Points && legacy::has_community(model.roads()))
            }),
            esn: tables.iter().all(|table| table.roles.has(Role::Esn)),
            forgives: layers[0].is_telephone() != layers[1].is_telephone(),
        }
    }

    /// Returns the other communities that the settings let a community stand for.
    fn stand_ins(self, model: &Model, community: Symbol) -> impl Iterator<Item = Symbol> {
        let own = model.index.text(community);
        let pairs =
            model.settings.allowances.same_communities().filter(move |_| self.forgives && self.community);
        pairs.filter_map(move |[a, b]| {
            model.index.symbol(if a == own {
                b
            } else if b == own {
                a
            } else {
                return None;
            })
        })
    }

    pub fn same_community(self, model: &Model, [a, b]: [Zone; 2]) -> bool {
        !self.community
            || a.community == b.community
            || self.stand_ins(model, a.community).any(|other| other == b.community)
    }

    pub fn same_zone(self, model: &Model, zones: [Zone; 2]) -> bool {
        (!self.esn || zones[0].esn == zones[1].esn) && self.same_community(model, zones)
    }

    /// Returns the zones that count as the same as this one, itself included, each as `part_of` gives it.
    pub fn matching(self, model: &Model, zone: Zone) -> SmallVec<[Zone; 2]> {
        let zone = self.part_of(zone);
        let mut zones = SmallVec::from_slice(&[zone]);
        for other in self.stand_ins(model, zone.community).map(|community| Zone { community, ..zone }) {
            if !zones.contains(&other) {
                zones.push(other);
            }
        }
        zones
    }

    /// Returns a zone without the parts that are not compared.
    pub fn part_of(self, zone: Zone) -> Zone {
        Zone {
            community: if self.community { zone.community } else { NULL },
            esn: if self.esn { zone.esn } else { NULL },
        }
    }
}

/// Gives the zones of the rows of one legacy name.
pub struct Zones<'a> {
    model: &'a Model,
    members: &'a Members,
    /// The centerline sides by their numbers, each with its line's bounding box.
    sides: OnceCell<SpanIndex<(SideId, Bounds)>>,
}

impl<'a> Zones<'a> {
    pub fn new(model: &'a Model, members: &'a Members) -> Self {
        Self { model, members, sides: OnceCell::new() }
    }

    /// Returns the centerline sides that share numbers with a span, each with its own span.
    pub fn sides_sharing(&self, span: Span) -> impl Iterator<Item = (Span, SideId)> {
        self.sides().sharing(span).map(|(span, (side, _))| (span, side))
    }

    fn sides(&self) -> &SpanIndex<(SideId, Bounds)> {
        let entry = |side: SideId| {
            Some((self.model.range(side).span()?, (side, self.model.roads().layer.row_bounds(side.road()))))
        };
        self.sides.get_or_init(|| SpanIndex::new(self.members.sides().filter_map(entry)))
    }

    pub fn of_side(&self, side: SideId) -> Zone {
        self.model.index.zone(Member::of_side(side.side()), side.road())
    }

    /// Returns a side of the nearest centerline with a point's name, if both its sides are in one community.
    fn road_beside(&self, point: usize) -> Option<SideId> {
        const REACH_M: f64 = 1000.0;
        let (model, index) = (self.model, &self.model.index);
        let name = index.legacy_name(Member::Point, point);
        index.members(name).sides().next()?;
        let has_its_name = |road: usize| index.legacy_name(Member::Left, road) == name;
        let [left, right] = SideId::both(model.nearest_road_among(
            model.points().layer.point(point)?,
            REACH_M,
            has_its_name,
        )?);
        (self.of_side(left).community == self.of_side(right).community).then_some(left)
    }

    /// Returns the side nearest to a point, or the first if the point has no position.
    fn nearest_side(&self, point: usize, sides: &[(SideId, Bounds)]) -> Option<SideId> {
        let roads = &self.model.roads().layer;
        let Some(position) = self.model.points().layer.point(point) else {
            return sides.iter().map(|&(side, _)| side).min();
        };
        let ground = Ground::at(position[1]);
        let to_line_m = |side: SideId| {
            roads.track(side.road()).map_or(u64::MAX, |track| track.spot(position).distance_m as u64)
        };
        // Every town may have this street and number, so most sides are ruled out by their bounding boxes.
        let boxes: Vec<(u64, SideId)> =
            sides.iter().map(|(side, bounds)| (bounds.distance_m(&ground, position) as u64, *side)).collect();
        let reach_m = to_line_m(boxes.iter().min()?.1).saturating_add(1);
        let in_reach = boxes.into_iter().filter(|&(metres, _)| metres <= reach_m).map(|(_, side)| side);
        in_reach.min_by_key(|&side| (to_line_m(side), side))
    }

    /// Returns a row's zone. A municipality is no MSAG community, so a point that has none takes its road's.
    pub fn of(&self, member: Member, row: usize) -> Zone {
        let (model, own) = (self.model, self.model.index.zone(member, row));
        if member != Member::Point || !model.points().text(Role::MsagCommunity, row).trim().is_empty() {
            return own;
        }
        let mut holders = Vec::new();
        if let Some(span) = span(model, member, row) {
            holders.extend(self.sides().sharing(span).map(|(_, holder)| holder));
        }
        let road = match holders[..] {
            [] => self.road_beside(row),
            [(only, _)] => Some(only),
            _ => self.nearest_side(row, &holders),
        };
        match road.map(|side| self.of_side(side).community) {
            Some(community) if community != NULL => Zone { community, ..own },
            _ => own,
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
        zones: &Zones,
        members: impl Iterator<Item = (Member, usize)>,
        wanted_prefix: &str,
        shared: Shared,
    ) -> Self {
        let model = zones.model;
        let numbers = |member, row| {
            let span = span(model, member, row)?;
            has_prefix(model, member, row, wanted_prefix).then_some(span)
        };
        let mut rows: Vec<(Zone, Option<Span>)> = Vec::new();
        for (member, row) in members {
            let span = numbers(member, row);
            rows.extend(shared.matching(model, zones.of(member, row)).into_iter().map(|zone| (zone, span)));
        }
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

    /// Returns whether `span` has numbers of its zone, and all its others are nowhere in its community.
    fn is_only_wider(&self, zone: Zone, span: Span) -> bool {
        let zone = self.shared.part_of(zone);
        let (Some(in_zone), Some(in_community)) =
            (self.by_zone.get(&zone), self.by_community.get(&Zone { esn: NULL, ..zone }))
        else {
            return false;
        };
        let missing = in_zone.missing(span);
        missing != Coverage::default().missing(span) && missing == in_community.missing(span)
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
    pub zones: Zones<'a>,
    of: LayerId,
    /// The covers built so far, keyed by number prefix and by the exact spelling required, if any.
    made: HashMap<(String, Option<String>), Cover>,
}

impl<'a> Covers<'a> {
    pub fn new(model: &'a Model, members: &'a Members, of: LayerId) -> Self {
        Self { zones: Zones::new(model, members), of, made: HashMap::default() }
    }

    fn cover_for(&mut self, member: Member, row: usize) -> &Cover {
        let (zones, model, of) = (&self.zones, self.zones.model, self.of);
        // The telephone company matches ALI to MSAG by exact spelling, with no allowance for abbreviations.
        let is_exact = of.is_telephone() && member.layer().is_telephone();
        let spelling = is_exact.then(|| legacy::exact_key(&model.tables[member.layer()], row));
        self.made.entry((prefix(model, member, row), spelling)).or_insert_with_key(|(prefix, spelling)| {
            let is_spelt_so = |&(_, row): &(Member, usize)| {
                spelling.as_ref().is_none_or(|wanted| legacy::exact_key(&model.tables[of], row) == *wanted)
            };
            let rows = zones.members.of_layer(of).filter(is_spelt_so);
            Cover::new(zones, rows, prefix, Shared::between(model, [of, member.layer()]))
        })
    }

    /// Returns why a row's numbers are not covered, or `None` if they are.
    pub fn gap(&mut self, member: Member, row: usize, span: Option<Span>) -> Option<Gap> {
        let zone = self.zones.of(member, row);
        let gap = self.cover_for(member, row).gap(zone, span)?;
        let may_be_wide =
            member == Member::Msag && self.zones.model.settings.allowances.has(&Allowance::WideRecords);
        if may_be_wide && gap == Gap::Numbers && self.is_only_wider(row) { None } else { Some(gap) }
    }

    /// Returns whether an MSAG record's only fault is that it also holds numbers which no centerline has.
    pub fn is_only_wider(&mut self, record: usize) -> bool {
        let (zone, span) =
            (self.zones.of(Member::Msag, record), span(self.zones.model, Member::Msag, record));
        span.is_some_and(|span| self.cover_for(Member::Msag, record).is_only_wider(zone, span))
    }
}
