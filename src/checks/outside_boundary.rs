use super::Severity::Error;
use super::boundary_attribute::beside;
use super::{Definition, Detail, Finding, Origin, Outcome, Reason, Scope, Unit, meaning, needs, needs_gis};
use crate::address::Side;
use crate::model::Model;
use crate::schema::LayerKind;
use crate::wording::Units;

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
    scope: Scope::Street,
    lacks: |model| needs(model, &[LayerKind::Boundary]).or(needs_gis(model)),
    run,
    message,
};

fn run(unit: &Unit, outcome: &mut Outcome) {
    for feature in unit.members.features() {
        let vertices = unit.model.tables[feature.layer].layer.vertices(feature.row());
        let track = unit.tracks.get(feature.row()).filter(|_| feature.layer == LayerKind::Roads);
        let mut probes = vertices
            .iter()
            .copied()
            .chain(track.into_iter().flat_map(|track| Side::BOTH.map(|side| beside(track, side))));
        if !vertices.is_empty() && probes.all(|probe| unit.model.polygons_at(probe).is_empty()) {
            outcome.add(Reason::OutsideEveryPolygon, feature, Origin::Outside(unit.id), Detail::None);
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
