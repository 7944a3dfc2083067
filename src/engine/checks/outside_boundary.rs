use super::Severity::Error;
use super::boundary_attribute::beside;
use super::{
    Beyond, Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature,
    meaning, needs, needs_gis,
};
use crate::data::address::Side;
use crate::data::schema::LayerKind;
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
    lacks: |model| needs(model, &[LayerKind::Boundary]).or(needs_gis(model)),
    run,
    message,
    spot: at_the_feature,
    fixes: &[],
};

fn run(group: &Group, outcome: &mut Outcome) {
    for feature in group.members.features() {
        let vertices = group.model.tables[feature.layer].layer.vertices(feature.row());
        let track = group.tracks.get(feature.row()).filter(|_| feature.layer == LayerKind::Roads);
        let mut probes = vertices
            .iter()
            .copied()
            .chain(track.into_iter().flat_map(|track| Side::BOTH.map(|side| beside(track, side))));
        if !vertices.is_empty() && probes.all(|probe| group.model.polygons_at(probe).is_empty()) {
            outcome.add(Reason::OutsideEveryPolygon, feature, Origin::Outside(group.id), Detail::None);
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    format!(
        "The {} lies outside every polygon of {}.",
        finding.feature.layer.noun(),
        model.tables[LayerKind::Boundary].layer.name
    )
}
