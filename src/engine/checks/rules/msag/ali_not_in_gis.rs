//! Checks that each ALI record's address maps to exactly one place in the points or centerlines.

use crate::data::address::{Span, SpanIndex};
use crate::data::geometry::distance_m;
use crate::data::schema::{Feature, LayerId, Role, says_no};
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::msag_comparison::Comparing;
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Rate, Reason, Scope, Within, at_the_feature,
    meaning, msag_comparison, needs, needs_gis,
};
use crate::engine::index::{Member, Model, SideId};
use crate::engine::msag::compare::{self, Covers, Gap, Shared};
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
            "Points far apart have the address; or no point has it, and several centerlines do.",
        ),
    ],
    scope: Scope::legacy_name(Within::SharedNumbers),
    stage: Stage::Msag,
    lacks: |model| needs(model, &[LayerId::Ali]).or(needs_gis(model)),
    run,
    message,
    spot: at_the_feature,
    fixes: &[],
};

/// Points with the same address that are within this distance of each other are one site.
const ONE_SITE_M: f64 = 400.0;

/// Returns the GIS layer that an unmatched record is compared with in its finding and message.
fn reference(model: &Model, group: crate::engine::index::GroupId) -> LayerId {
    let members = model.index.members(group);
    let only_points_have_it = members.sides().next().is_none() && members.rows(Member::Point).len() > 0;
    if model.tables.has(LayerId::Roads) && !only_points_have_it { LayerId::Roads } else { LayerId::Points }
}

fn run(group: &Group, outcome: &mut Outcome) {
    let (model, index) = (group.model, &group.model.index);
    if group.members.rows(Member::Ali).len() == 0 {
        return;
    }
    let spans = |layer| {
        let rows = group.members.of_layer(layer);
        (
            SpanIndex::new(
                rows.filter_map(|(member, row)| Some((compare::span(model, member, row)?, (member, row)))),
            ),
            Shared::between(model, [layer, LayerId::Ali]),
        )
    };
    let [points, sides] = [LayerId::Points, LayerId::Roads].map(spans);
    let mut covers = Covers::new(model, group.members, reference(model, group.id));
    for row in group.members.rows(Member::Ali) {
        let (zone, span) = (index.zone(Member::Ali, row), compare::span(model, Member::Ali, row));
        let holders = |(spans, shared): &(SpanIndex<(Member, usize)>, Shared)| -> Vec<(Member, usize)> {
            let found = span.into_iter().flat_map(|span: Span| spans.sharing(span)).map(|(_, holder)| holder);
            found
                .filter(|&(member, holder)| {
                    shared.part_of(index.zone(member, holder)) == shared.part_of(zone)
                        && compare::prefix(model, member, holder) == compare::prefix(model, Member::Ali, row)
                })
                .collect()
        };
        let sites: Vec<_> =
            holders(&points).into_iter().filter_map(|(_, point)| model.points().layer.point(point)).collect();
        let (roads, invalid_sides): (Vec<SideId>, Vec<SideId>) = holders(&sides)
            .into_iter()
            .filter_map(|(member, road)| Some(SideId::new(road, member.side()?)))
            .partition(|side| !says_no(model.roads().text(Role::Valid.on(side.side()), side.road())));
        let ambiguity = match (&sites[..], &roads[..]) {
            ([first, rest @ ..], _) => {
                rest.iter().any(|&other| distance_m(*first, other) > ONE_SITE_M).then_some(Detail::None)
            }
            ([], [first, rest @ ..]) => rest
                .iter()
                .find(|other| other.road() != first.road())
                .map(|&other| Detail::Sides(*first, other)),
            ([], []) => None,
        };
        if let Some(detail) = ambiguity {
            outcome.tally.count(Rate::AliInGis, false);
            outcome.add(
                Reason::AliAmbiguous,
                Feature::new(LayerId::Ali, row),
                Origin::Ambiguous(group.id),
                detail,
            );
        } else if let ([], [], [side, ..]) = (&sites[..], &roads[..], &invalid_sides[..]) {
            outcome.tally.count(Rate::AliInGis, false);
            let origin = Origin::Gap(group.id, Gap::Numbers);
            outcome.add(Reason::AliGisNumber, Feature::new(LayerId::Ali, row), origin, Detail::Side(*side));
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
