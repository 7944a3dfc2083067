//! Checks that each ALI record's address maps to exactly one place in the points or centerlines.

use std::collections::BTreeMap;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::data::address::{HouseNumber, SpanIndex, fold};
use crate::data::geometry::{Bounds, LonLat, distance_m};
use crate::data::layer::NULL;
use crate::data::schema::{Feature, LayerId, MORE_SUBADDRESS, Role, says_no};
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::msag_comparison::Comparing;
use crate::engine::checks::remedies::telephone;
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Rate, Reason, Scope, Within, at_the_feature,
    meaning, msag_comparison, needs, needs_gis,
};
use crate::engine::index::{Member, Model, SideId, Zone};
use crate::engine::msag::compare::{self, Covers, Gap, Shared, Zones};
use crate::support::wording::Units;

const COMPARING: Comparing = Comparing {
    rate: Rate::AliInGis,
    street: Reason::AliGisStreet,
    community: Reason::AliGisCommunity,
    esn: Reason::AliGisEsn,
    numbers: Reason::AliGisNumber,
};

pub const CHECK: Definition = Definition {
    code: "ali-not-in-gis",
    title: "ALI not in GIS",
    explanation: "A call from this telephone record would not map to one place: no address point and no centerline range \
        has its address, or several do. An address point settles it, even where ranges overlap.",
    reasons: &[
        meaning(
            Reason::AliGisStreet,
            "street-missing",
            Error,
            "Street not in GIS",
            "The GIS data has no street of this name. The message names the most alike one.",
        ),
        meaning(
            Reason::AliGisCommunity,
            "community-mismatch",
            Error,
            "Community differs",
            "The street is there, but in another community.",
        ),
        meaning(
            Reason::AliGisEsn,
            "esn-mismatch",
            Error,
            "ESN differs",
            "The numbers are there, but with another ESN. Leading zeros do not matter.",
        ),
        meaning(
            Reason::AliGisNumber,
            "numbers-missing",
            Error,
            "Number not in GIS",
            "The street is there, but not the record's number. A side whose Valid_L or Valid_R is N does not count.",
        ),
        meaning(
            Reason::AliAmbiguous,
            "ambiguous",
            Error,
            "Maps to several places",
            "Points far apart have the address, and no unit or suffix tells them apart. Or no point has it, and centerlines put it in different places.",
        ),
    ],
    scope: Scope::legacy_name(Within::SharedNumbers),
    stage: Stage::Msag,
    lacks: |model| needs(model, &[LayerId::Ali]).or(needs_gis(model)),
    run,
    message,
    spot: at_the_feature,
    fixes: &[telephone::drafts],
};

/// Points with the same address that are within this distance of each other are one site.
const ONE_SITE_M: f64 = 400.0;
/// Centerlines that put a number within this distance of each other put it in one place, as duplicates do.
const ONE_PLACE_M: f64 = 50.0;

/// Returns the GIS layer that an unmatched record is compared with in its finding and message.
fn reference(model: &Model, group: crate::engine::index::GroupId) -> LayerId {
    let members = model.index.members(group);
    let only_points_have_it = members.sides().next().is_none() && members.rows(Member::Point).len() > 0;
    if model.tables.has(LayerId::Roads) && !only_points_have_it { LayerId::Roads } else { LayerId::Points }
}

/// Returns whether points far apart have an ALI record's address, with nothing such as a unit to tell them apart.
fn are_rivals(model: &Model, record: usize, points: &[usize]) -> bool {
    if points.len() < 2 {
        return false;
    }
    let suffix = fold(model.tables[LayerId::Ali].text(Role::NumberSuffix, record));
    let has_its_suffix = |point: usize| fold(&model.number_suffix(point)) == suffix;
    let goes_by_suffix = points.iter().any(|&point| has_its_suffix(point));
    let mut sites = BTreeMap::<Vec<String>, Vec<LonLat>>::new();
    for &point in points.iter().filter(|&&point| !goes_by_suffix || has_its_suffix(point)) {
        let parts = [Role::Building, Role::Floor, Role::Room].into_iter().chain(MORE_SUBADDRESS);
        let mut subaddress = vec![fold(&model.number_suffix(point)), fold(model.points().unit_text(point))];
        subaddress.extend(parts.map(|role| fold(model.points().text(role, point))));
        sites.entry(subaddress).or_default().extend(model.points().layer.point(point));
    }
    sites
        .values()
        .map(|alike| Bounds::of(alike.iter().copied()))
        .any(|all| distance_m(all.min, all.max) > ONE_SITE_M)
}

/// Returns two of the sides that hold a number, if they put it in different places.
fn rival_sides(model: &Model, sides: &[SideId], number: HouseNumber) -> Option<Detail> {
    let (&first, others) = sides.split_first()?;
    let place =
        |side: SideId| Some(model.roads().layer.track(side.road())?.at(model.range(side).fraction(number)));
    let is_elsewhere = |&&other: &&SideId| {
        other.road() != first.road()
            && place(first).zip(place(other)).is_none_or(|(a, b)| distance_m(a, b) > ONE_PLACE_M)
    };
    others.iter().find(is_elsewhere).map(|&other| Detail::Sides(first, other))
}

/// The rows of one GIS layer in a group, indexed by their zones and numbers.
struct Holders {
    by_zone: HashMap<Zone, SpanIndex<(Member, usize)>>,
    shared: Shared,
}

impl Holders {
    fn new(group: &Group, zones: &Zones, layer: LayerId) -> Self {
        let shared = Shared::between(group.model, [layer, LayerId::Ali]);
        let mut rows = HashMap::<Zone, Vec<_>>::default();
        for (member, row) in group.members.of_layer(layer) {
            let Some(span) = compare::span(group.model, member, row) else { continue };
            for zone in shared.matching(group.model, zones.of(member, row)) {
                rows.entry(zone).or_default().push((span, (member, row)));
            }
        }
        Self { by_zone: rows.into_iter().map(|(zone, rows)| (zone, SpanIndex::new(rows))).collect(), shared }
    }

    /// Returns the rows that have an ALI record's number in its zone, in order.
    fn of(&self, model: &Model, zones: &Zones, record: usize) -> SmallVec<[(Member, usize); 2]> {
        let in_its_zone = self.by_zone.get(&self.shared.part_of(zones.of(Member::Ali, record)));
        let (Some(spans), Some(span)) = (in_its_zone, compare::span(model, Member::Ali, record)) else {
            return SmallVec::new();
        };
        let prefix = compare::prefix(model, Member::Ali, record);
        let has_its_prefix =
            |&(member, row): &(Member, usize)| compare::has_prefix(model, member, row, &prefix);
        spans.sharing(span).map(|(_, holder)| holder).filter(has_its_prefix).collect()
    }
}

fn run(group: &Group, outcome: &mut Outcome) {
    let model = group.model;
    if group.members.rows(Member::Ali).len() == 0 {
        return;
    }
    let mut covers = Covers::new(model, group.members, reference(model, group.id));
    let [points, sides] =
        [LayerId::Points, LayerId::Roads].map(|layer| Holders::new(group, &covers.zones, layer));
    let has_a_name = model.index.street_key(group.id).name != NULL;
    for row in group.members.rows(Member::Ali) {
        let (record, span) = (Feature::new(LayerId::Ali, row), compare::span(model, Member::Ali, row));
        let sites = points.of(model, &covers.zones, row).into_iter().map(|(_, point)| point);
        let sites: SmallVec<[usize; 2]> =
            sites.filter(|&point| model.points().layer.point(point).is_some()).collect();
        let (roads, invalid_sides): (SmallVec<[SideId; 2]>, SmallVec<[SideId; 2]>) = sides
            .of(model, &covers.zones, row)
            .into_iter()
            .filter_map(|(member, road)| Some(SideId::new(road, member.side()?)))
            .partition(|side| !says_no(model.roads().text(Role::Valid.on(side.side()), side.road())));
        let among_points = are_rivals(model, row, &sites).then_some(Detail::None);
        let among_roads = span.and_then(|span| rival_sides(model, &roads, span.low));
        if model.tables.has(LayerId::Points) {
            outcome.tally.count(Rate::AliInPoints, has_a_name && !sites.is_empty() && among_points.is_none());
        }
        if model.tables.has(LayerId::Roads) {
            outcome.tally.count(Rate::AliInRoads, has_a_name && !roads.is_empty() && among_roads.is_none());
        }
        if let Some(detail) = if sites.is_empty() { among_roads } else { among_points } {
            outcome.tally.count(Rate::AliInGis, false);
            outcome.add(Reason::AliAmbiguous, record, Origin::Ambiguous(group.id), detail);
        } else if let ([], [], [side, ..]) = (&sites[..], &roads[..], &invalid_sides[..]) {
            outcome.tally.count(Rate::AliInGis, false);
            outcome.add(
                Reason::AliGisNumber,
                record,
                Origin::Gap(group.id, Gap::Numbers),
                Detail::Side(*side),
            );
        } else {
            let gap = (sites.is_empty() && roads.is_empty())
                .then(|| covers.gap(Member::Ali, row, span).unwrap_or(Gap::Numbers));
            msag_comparison::record(group, outcome, COMPARING, Member::Ali, row, gap);
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let address = model.address(finding.feature);
    match (finding.reason, finding.detail) {
        (_, Detail::Sides(a, b)) => format!(
            "No point has {address}, and the centerlines in rows {} and {} both hold it.",
            model.roads().layer.row_label(a.road().min(b.road())),
            model.roads().layer.row_label(a.road().max(b.road()))
        ),
        (_, Detail::Side(side)) => format!(
            "No point has {address}. It lies in {} on the {} of the centerline in row {}, but that side is marked as not valid for checking addresses.",
            model.range(side),
            side.side().word(),
            model.roads().layer.row_label(side.road())
        ),
        (Reason::AliAmbiguous, _) => {
            format!("Points far apart have the address {address} in the same community.")
        }
        _ => msag_comparison::message(
            model,
            finding,
            reference(model, model.index.legacy_name(Member::Ali, finding.feature.row())),
        ),
    }
}
