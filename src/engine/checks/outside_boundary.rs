use super::Severity::Error;
use super::boundary_attribute::beside;
use super::{
    Beyond, Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature,
    meaning, needs_boundary, needs_gis,
};
use crate::data::address::Side;
use crate::data::schema::LayerId;
use crate::engine::index::Model;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "outside-boundary",
    title: "Outside boundary",
    explanation: "The point, or the whole centerline, lies outside every polygon of the boundary layer. A road that runs \
        along the edge counts as inside.",
    reasons: &[meaning(
        Reason::OutsideEveryPolygon,
        "outside-every-polygon",
        Error,
        "Outside boundary",
        "No polygon holds the feature.",
    )],
    scope: Scope::street(Within::OwnRow).and(Beyond::Boundaries),
    lacks: |model| needs_boundary(model).or(needs_gis(model)),
    run,
    message,
    spot: at_the_feature,
    fixes: &[],
};

fn run(group: &Group, outcome: &mut Outcome) {
    for feature in group.members.features() {
        let vertices = group.model.tables[feature.layer].layer.vertices(feature.row());
        let track = group.tracks.get(feature.row()).filter(|_| feature.layer == LayerId::Roads);
        let beside = track.into_iter().flat_map(|track| Side::BOTH.map(|side| beside(track, side)));
        let probes = vertices.iter().copied().chain(beside);
        for boundary in group
            .model
            .boundaries
            .iter()
            .filter(|boundary| group.model.tables[boundary.id].layer.live_count() > 0)
        {
            if !vertices.is_empty() && probes.clone().all(|probe| boundary.polygons_at(probe).is_empty()) {
                let origin = Origin::Outside(group.id, boundary.id);
                outcome.add(Reason::OutsideEveryPolygon, feature, origin, Detail::Layer(boundary.id));
            }
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let Detail::Layer(boundary) = finding.detail else { return String::new() };
    format!(
        "The {} lies outside every polygon of {}.",
        finding.feature.layer.noun(),
        model.tables[boundary].layer.name
    )
}
