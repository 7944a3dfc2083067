//! Checks for points and centerlines that lie outside every polygon of a boundary layer.

use crate::data::address::{Side, fold};
use crate::data::schema::{Feature, LayerId, Purpose, Role};
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::{
    Definition, Dependency, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature,
    meaning, needs_boundary, needs_gis,
};
use crate::engine::index::{Boundary, Model};
use crate::engine::record::surroundings::beside;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "outside-boundary",
    title: "Outside boundary",
    explanation: "The point, or the whole centerline, lies outside every polygon of the boundary layer. A road that runs \
        along the edge counts as inside. Municipalities need not fill the ground, so only a feature that names one of them must lie in one.",
    reasons: &[meaning(
        Reason::OutsideEveryPolygon,
        "outside-every-polygon",
        Error,
        "Outside boundary",
        "No polygon holds the feature.",
    )],
    scope: Scope::street(Within::OwnRow).and(Dependency::Boundaries),
    stage: Stage::Boundaries,
    lacks: |model| needs_boundary(model).or(needs_gis(model)),
    run,
    message,
    spot: at_the_feature,
    fixes: &[],
};

fn run(group: &Group, outcome: &mut Outcome) {
    for feature in group.members.features() {
        let vertices = group.model.tables[feature.layer].layer.vertices(feature.row());
        let track = if feature.layer == LayerId::Roads { group.tracks.get(feature.row()) } else { None };
        let beside = track.into_iter().flat_map(|track| Side::BOTH.map(|side| beside(track, side)));
        let probes = vertices.iter().copied().chain(beside);
        for boundary in group
            .model
            .boundaries
            .iter()
            .filter(|boundary| group.model.tables[boundary.id].layer.live_count() > 0)
        {
            if !vertices.is_empty()
                && boundary.services.numbers().any(|service| {
                    probes.clone().all(|probe| boundary.of_service_at(service, probe).is_none())
                })
                && belongs_in(group.model, feature, boundary)
            {
                let origin = Origin::Outside(group.id);
                outcome.add(Reason::OutsideEveryPolygon, feature, origin, Detail::Layer(boundary.id));
            }
        }
    }
}

/// Returns whether a feature is expected to lie in one of a layer's polygons.
fn belongs_in(model: &Model, feature: Feature, boundary: &Boundary) -> bool {
    let (table, polygons) = (&model.tables[feature.layer], &model.tables[boundary.id]);
    if boundary.purpose != Purpose::Municipality {
        return true;
    }
    if !table.roles.has(Role::Municipality) || !polygons.roles.has(Role::Municipality) {
        // A city's limit that is opened alone is meant as the edge of the data.
        return model.boundaries.len() == 1;
    }
    let own = fold(table.text(Role::Municipality.on(Side::Left), feature.row()));
    !own.is_empty()
        && polygons.layer.live_rows().any(|row| fold(polygons.text(Role::Municipality, row)) == own)
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let Detail::Layer(boundary) = finding.detail else { return String::new() };
    format!(
        "The {} lies outside every polygon of {}.",
        finding.feature.layer.noun(),
        model.tables[boundary].layer.name
    )
}
