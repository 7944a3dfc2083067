//! Checks that the ESN and municipality of each point and centerline side match the polygon that it lies in.

use std::collections::BTreeSet;

use crate::data::address::{Side, fold};
use crate::data::geometry::LonLat;
use crate::data::geometry::{Bounds, Ground, Track};
use crate::data::legacy::{esn_key, is_unincorporated};
use crate::data::schema::LayerId;
use crate::data::schema::{Feature, Role, Slot};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::borders;
use crate::engine::checks::{
    Definition, Dependency, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs_boundary, set_each_cell,
};
use crate::engine::index::SideId;
use crate::engine::index::{Member, Model};
use crate::engine::record::surroundings::beside;
use crate::support::wording::count;
use crate::support::wording::list;
use crate::support::wording::{Units, quoted};

pub const CHECK: Definition = Definition {
    code: "boundary-attribute",
    title: "Disagrees with boundary",
    explanation: "The ESN or municipality of a point, or of a side with a range, is not that of the polygon it lies in. \
        A side is judged by where its own points stand, or with none 10 m from the middle of its centerline.",
    reasons: &[
        meaning(
            Reason::EsnAgainstPolygon,
            "esn-mismatch",
            Error,
            "ESN differs from its polygon",
            "The ESN decides which responders are sent.",
        ),
        meaning(
            Reason::MunicipalityAgainstPolygon,
            "municipality-mismatch",
            Error,
            "Municipality differs from its polygon",
            "The municipality differs from the polygon's.",
        ),
    ],
    scope: Scope::street(Within::SharedNumbers).and(Dependency::Boundaries),
    stage: Stage::Boundaries,
    lacks,
    run,
    message,
    spot: at_the_feature,
    fixes: &[take_the_polygons_value],
};

const COMPARED: [(Role, Reason); 2] =
    [(Role::Esn, Reason::EsnAgainstPolygon), (Role::Municipality, Reason::MunicipalityAgainstPolygon)];

fn lacks(model: &Model) -> Option<&'static str> {
    let shared = |role| {
        model.tables.boundaries().any(|table| table.roles.has(role))
            && (model.points().roles.has(role) || model.roads().roles.has(role))
    };
    needs_boundary(model).or((!COMPARED.iter().any(|&(role, _)| shared(role)))
        .then_some("it needs an ESN or municipality field in the polygons and in another layer"))
}

/// Returns whether a feature's value agrees with its polygon's. A blank in the polygon agrees with anything.
fn agrees(role: Role, own: &str, polygon: &str) -> bool {
    let same = if role == Role::Esn { esn_key } else { fold };
    own == polygon
        || polygon.trim().is_empty()
        || same(own) == same(polygon)
        || (role == Role::Municipality && is_unincorporated(own) && is_unincorporated(polygon))
}

fn run(group: &Group, outcome: &mut Outcome) {
    let model = group.model;
    for row in group.members.rows(Member::Point) {
        if let Some(position) = model.points().layer.point(row) {
            compare_with_polygons(group, Feature::point(row), None, &[position], outcome);
        }
    }
    let mut points_by_side: Vec<(SideId, LonLat)> = group
        .fishbones
        .bones
        .iter()
        .filter_map(|bone| Some((bone.side, model.points().layer.point(bone.point())?)))
        .collect();
    points_by_side.sort_by_key(|&(side, _)| side);
    for side in group.members.sides().filter(|&side| model.range(side).span_either_way().is_some()) {
        let own = points_by_side[points_by_side.partition_point(|&(other, _)| other < side)..]
            .iter()
            .take_while(|&&(other, _)| other == side);
        let mut positions: Vec<LonLat> = own.map(|&(_, position)| position).collect();
        if positions.is_empty() {
            positions.extend(group.tracks.get(side.road()).map(|track| beside(track, side.side())));
        }
        compare_with_polygons(group, Feature::road(side.road()), Some(side.side()), &positions, outcome);
    }
}

/// Compares a point, or one side of a centerline, with the polygons at `positions`. One polygon that agrees is enough.
fn compare_with_polygons(
    group: &Group,
    feature: Feature,
    side: Option<Side>,
    positions: &[LonLat],
    outcome: &mut Outcome,
) {
    let model = group.model;
    let table = &model.tables[feature.layer];
    for boundary in model
        .boundaries
        .iter()
        .filter(|boundary| COMPARED.iter().any(|&(role, _)| model.tables[boundary.id].roles.has(role)))
    {
        let polygons: smallvec::SmallVec<[Feature; 4]> =
            positions.iter().flat_map(|&position| boundary.polygons_at(position)).collect();
        let Some(&first) = polygons.first() else { continue };
        for (role, reason) in COMPARED {
            // One field for both sides cannot be right for both on a border, so only the left is compared.
            let slot = Slot { role, side };
            let Some(field) = table.field_in(slot, feature.row()) else { continue };
            if side == Some(Side::Right) && table.roles.assigned(role.into()) == Some(field) {
                continue;
            }
            let own = table.text(slot, feature.row());
            if !polygons
                .iter()
                .any(|polygon| agrees(role, own, model.tables[boundary.id].text(role, polygon.row())))
            {
                outcome.add(
                    reason,
                    feature,
                    Origin::Polygon(first, group.id),
                    Detail::Polygon(field as u16, first),
                );
            }
        }
    }
}

/// Returns the polygon's value for the field that the finding is about.
fn polygon_value<'a>(model: &'a Model, finding: &Finding) -> &'a str {
    let Detail::Polygon(_, polygon) = finding.detail else { return "" };
    let role = if finding.reason == Reason::EsnAgainstPolygon { Role::Esn } else { Role::Municipality };
    model.tables[polygon.layer].text(role, polygon.row())
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let (name, value) = finding.cell(model);
    format!(
        "{name} is {}, but the polygon it lies in has {}.",
        quoted(value),
        quoted(polygon_value(model, finding))
    )
}

fn take_the_polygons_value(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    const NEAR_AN_EDGE_M: f64 = 30.0;
    let model = evidence.model;
    let value = quoted(polygon_value(model, &findings[0]));
    let title = format!("Take the polygon's value, {value}, in {}", count(findings.len(), "cell"));
    let draft = set_each_cell(model, findings, Action::TakePolygonValue, title, |finding| {
        Some(polygon_value(model, finding).into())
    });
    let old_values = list(BTreeSet::from_iter(findings.iter().map(|finding| quoted(finding.cell(model).1))));
    let is_unsplit = |finding: &Finding| {
        finding.feature.layer == LayerId::Roads && !borders::of_road(model, finding.feature.row()).is_empty()
    };
    let overwrites_near_an_edge = |finding: &Finding| {
        let (Detail::Polygon(_, polygon), Some(at)) = (finding.detail, model.position(finding.feature))
        else {
            return false;
        };
        let around = Bounds::of([at]).grown_m(&Ground::at(at[1]), NEAR_AN_EDGE_M);
        let is_near = |edge: [LonLat; 2]| {
            Track::new([&edge[..]].into_iter()).is_some_and(|edge| edge.spot(at).distance_m <= NEAR_AN_EDGE_M)
        };
        !finding.cell(model).1.trim().is_empty()
            && model.boundary(polygon.layer).is_some_and(|boundary| boundary.edges_in(around).any(is_near))
    };
    Vec::from_iter(draft.map(|draft| {
        draft
            .remarking(format!("It replaces {old_values}."))
            .doubting_if(
                findings.iter().any(is_unsplit),
                "A line crosses the boundary. Split it there first.",
            )
            .doubting_if(
                findings.iter().any(overwrites_near_an_edge),
                "The boundary runs close by, so the polygon may be what is wrong.",
            )
    }))
}
