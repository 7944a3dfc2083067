//! Checks for missing shapes, zero-length lines, disconnected parts and invalid polygons.

use geo::{BooleanOps, MultiPolygon};

use crate::data::geometry::LonLat;
use crate::data::geometry::distance_m;
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::layer::Layer;
use crate::data::layer::Shape;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::{Error, Notice};
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, meaning, needs_gis,
};
use crate::engine::checks::{Draft, Evidence};
use crate::engine::checks::{Stage, Support, coverage_errors, needs_boundary};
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
        meaning(
            Reason::InvalidPolygon,
            "invalid-polygon",
            Error,
            "Invalid polygon",
            "The outline crosses itself, runs back along itself or is not closed.",
        ),
        meaning(
            Reason::SelfTouching,
            "invalid-polygon",
            Notice,
            "Outline touches itself",
            "The outline touches itself at a point. ArcGIS allows that, but QGIS, PostGIS and most validators call it invalid.",
        ),
    ],
    scope: Scope::street(Within::OwnRow).and_polygons(),
    stage: Stage::RoadTopology,
    lacks: |model| if needs_boundary(model).is_some() { needs_gis(model) } else { None },
    run,
    message,
    spot,
    fixes: &[put_the_parts_in_order, untangle_the_outline],
};

/// Returns the end of one part and the start of the next, for the two consecutive parts that are furthest apart.
fn widest_gap(layer: &Layer, row: usize) -> Option<[LonLat; 2]> {
    let parts = layer.parts(row);
    let gaps = parts.clone().zip(parts.skip(1)).map(|(before, after)| [before[before.len() - 1], after[0]]);
    gaps.max_by(|a, b| distance_m(a[0], a[1]).total_cmp(&distance_m(b[0], b[1])))
}

fn widest_gap_m(layer: &Layer, row: usize) -> f64 {
    widest_gap(layer, row).map_or(0.0, |[end, start]| distance_m(end, start))
}

fn run(group: &Group, outcome: &mut Outcome) {
    if let Some(boundary) = group.boundary() {
        let layer = &group.model.tables[boundary.id].layer;
        for polygon in layer.live_rows().map(|row| Feature::new(boundary.id, row)) {
            if layer.vertices(polygon.row()).is_empty() {
                outcome.add(Reason::NullShape, polygon, Origin::Row(polygon), Detail::None);
            } else if let Some(outline) = boundary.coverage.polygons.get(polygon.row()) {
                outcome.findings.extend(coverage_errors::of_outline(polygon, outline));
            }
        }
    }
    for feature in group.members.features() {
        let (layer, row) = (&group.model.tables[feature.layer].layer, feature.row());
        let reason = match (feature.layer, layer.vertices(row).len()) {
            (_, 0) => Reason::NullShape,
            (LayerId::Points, 2..) => Reason::DisconnectedParts,
            (LayerId::Roads, _) if group.tracks.get(row).is_none() => Reason::ZeroLength,
            (LayerId::Roads, _) if widest_gap_m(layer, row) > SNAPPED_M => Reason::DisconnectedParts,
            _ => continue,
        };
        outcome.add(reason, feature, Origin::Row(feature), Detail::None);
    }
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let (layer, row) = (&model.tables[finding.feature.layer].layer, finding.feature.row());
    match (finding.reason, finding.feature.layer) {
        (Reason::NullShape, kind) => format!("The {} has no shape.", kind.noun()),
        (Reason::InvalidPolygon, _) => {
            "The outline crosses itself, runs back along itself or is not closed.".into()
        }
        (Reason::SelfTouching, _) => {
            "The outline touches itself at a point, which most validators call invalid.".into()
        }
        (Reason::ZeroLength, _) => "The centerline has no length.".into(),
        (_, LayerId::Points) => {
            format!("The address has {} points, and only the first is used.", layer.vertices(row).len())
        }
        _ if layer.order_of_parts(row).is_some() => format!(
            "The centerline's {} parts touch, but are stored in the wrong order. Fishbone follows them as they join; other programs may not.",
            layer.parts(row).count()
        ),
        _ => format!(
            "The centerline has {} parts, with a gap of {} between two of them.",
            layer.parts(row).count(),
            units.distance(widest_gap_m(layer, row))
        ),
    }
}

/// Locates a finding at the start of a line's widest gap, at the fault in a polygon's outline, or else at the feature.
fn spot(model: &Model, finding: &Finding) -> Option<LonLat> {
    let gap = widest_gap(&model.tables[finding.feature.layer].layer, finding.feature.row());
    match (finding.feature.layer, gap) {
        (LayerId::Roads, Some([end, _])) if finding.reason == Reason::DisconnectedParts => Some(end),
        _ => fault_of(model, finding.feature).or_else(|| model.position(finding.feature)),
    }
}

fn put_the_parts_in_order(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, feature) = (evidence.model, findings[0].feature);
    let layer = &model.tables[feature.layer].layer;
    if feature.layer != LayerId::Roads {
        return Vec::new();
    }
    let Some(order) = layer.order_of_parts(feature.row()) else { return Vec::new() };
    let parts = layer.shape(feature.row()).parts;
    let ordered = Shape::new(order.into_iter().map(|part| parts[part].clone()).collect());
    Vec::from_iter(Draft::new(
        model,
        Action::OrderParts,
        "Put the parts in the order in which they join",
        0.0,
        |edits| edits.reshape(feature, ordered),
    ))
}

/// Returns the position at which a polygon's outline is invalid, if it is.
fn fault_of(model: &Model, polygon: Feature) -> Option<LonLat> {
    let outline = model.boundary(polygon.layer)?.coverage.polygons.get(polygon.row())?;
    outline.fault.or(outline.self_touch)
}

fn untangle_the_outline(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, polygon) = (evidence.model, findings[0].feature);
    let Some(boundary) = model.boundary(polygon.layer) else { return Vec::new() };
    let ground = boundary.coverage.polygons[polygon.row()].solid.union(&MultiPolygon::empty());
    let untangle = |title: &str| {
        Draft::new(model, Action::UntangleOutline, title, 0.0, |edits| {
            crate::engine::tools::set_polygon(edits, polygon, &ground, std::iter::empty())
        })
    };
    let draft = match findings[0].reason {
        Reason::SelfTouching => untangle("Redraw the outline as separate rings")
            .map(|draft| draft.with_support(Support::For).remarking("The ground stays the same.")),
        Reason::InvalidPolygon => untangle("Untangle the outline")
            .map(|draft| draft.doubting("It keeps the ground that the outline encloses once.")),
        _ => None,
    };
    if findings[0].reason == Reason::NullShape || draft.as_ref().is_some_and(|draft| draft.refusal.is_some())
    {
        let title = format!("Delete “{}”, which covers no ground", model.label(polygon));
        let deleting = Draft::new(model, Action::DeletePolygon, title, 0.0, |edits| edits.delete(polygon));
        return Vec::from_iter(
            deleting.map(|draft| draft.doubting("Its shape may have been lost, and need drawing again.")),
        );
    }
    Vec::from_iter(draft)
}
