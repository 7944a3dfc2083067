use super::Severity::Error;
use super::{Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, meaning, needs_gis};
use crate::data::geometry::distance_m;
use crate::data::layer::Layer;
use crate::data::schema::LayerKind;
use crate::engine::index::Model;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "bad-geometry",
    title: "Bad geometry",
    explanation: "A feature has no shape, a centerline has no length, or a feature's parts do not join up. Numbers cannot \
        be spread along such a line, or would jump its gaps.",
    reasons: &[
        meaning(Reason::NullShape, "null", Error, "No shape", "The feature has no usable shape."),
        meaning(
            Reason::ZeroLength,
            "zero-length",
            Error,
            "Zero length",
            "All the centerline's vertices are at one spot.",
        ),
        meaning(
            Reason::DisconnectedParts,
            "disconnected-parts",
            Error,
            "Disconnected parts",
            "A part does not start where the one before it ends, or a point is several points.",
        ),
    ],
    scope: Scope::Street,
    lacks: needs_gis,
    run,
    message,
};

const JOINED_M: f64 = 0.05;

fn widest_gap_m(layer: &Layer, row: usize) -> f64 {
    let parts = layer.parts(row);
    parts
        .clone()
        .zip(parts.skip(1))
        .map(|(before, after)| distance_m(before[before.len() - 1], after[0]))
        .fold(0.0, f64::max)
}

fn run(group: &Group, outcome: &mut Outcome) {
    for feature in group.members.features() {
        let (layer, row) = (&group.model.tables[feature.layer].layer, feature.row());
        let reason = match (feature.layer, layer.vertices(row).len()) {
            (_, 0) => Reason::NullShape,
            (LayerKind::Points, 2..) => Reason::DisconnectedParts,
            (LayerKind::Roads, _) if group.tracks.get(row).is_none() => Reason::ZeroLength,
            (LayerKind::Roads, _) if widest_gap_m(layer, row) > JOINED_M => Reason::DisconnectedParts,
            _ => continue,
        };
        outcome.add(reason, feature, Origin::Row(feature), Detail::None);
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let (layer, row) = (&model.tables[finding.feature.layer].layer, finding.feature.row());
    match (finding.reason, finding.feature.layer) {
        (Reason::NullShape, kind) => format!("The {} has no shape.", kind.noun()),
        (Reason::ZeroLength, _) => "The centerline has no length.".into(),
        (_, LayerKind::Points) => {
            format!("The address has {} points, and only the first is used.", layer.vertices(row).len())
        }
        _ => format!(
            "The centerline has {} parts, with a gap of {} between two of them.",
            layer.parts(row).count(),
            units.distance(widest_gap_m(layer, row))
        ),
    }
}
