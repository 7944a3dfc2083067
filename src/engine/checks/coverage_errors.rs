//! Helpers shared by the checks for gaps, overlaps and coverage of boundary polygons.

use super::{Detail, Finding, Group, Origin, Outcome, Reason};
use crate::data::schema::{Feature, Purpose};
use crate::engine::index::{Boundary, CoverageError, CoverageErrorKind, CoveragePolygon, Excerpt, Model};
use crate::support::wording::Units;

pub fn of_reason(reason: Reason) -> Option<CoverageErrorKind> {
    match reason {
        Reason::GapSliver | Reason::Hole => Some(CoverageErrorKind::Gap),
        Reason::OverlapSliver | Reason::Overlap => Some(CoverageErrorKind::Overlap),
        Reason::Uncovered => Some(CoverageErrorKind::Uncovered),
        Reason::Overhang => Some(CoverageErrorKind::Overhang),
        _ => None,
    }
}

/// Returns the rows of the two polygons most involved in a coverage error, the lower row first. Along an outer edge,
/// both are the same row.
pub fn rows(error: &CoverageError) -> [usize; 2] {
    let is_between_polygons = matches!(error.kind, CoverageErrorKind::Gap | CoverageErrorKind::Overlap);
    let second = if is_between_polygons { error.neighbours.get(1) } else { None };
    let [a, b] = [error.neighbours[0].0, second.unwrap_or(&error.neighbours[0]).0];
    [a.min(b), a.max(b)]
}

/// Returns the finding for a coverage error, or `None` if it is no fault in a layer of this purpose.
pub fn finding(model: &Model, boundary: &Boundary, error: &CoverageError) -> Option<Finding> {
    let is_sliver = error.width_m < model.settings.tolerances.sliver_m;
    let [row, other] = rows(error);
    let answer_apart = boundary.services.of_row(row).answers_apart_from(boundary.services.of_row(other));
    let reason = match (error.kind, boundary.purpose) {
        (CoverageErrorKind::Gap, Purpose::Municipality) => return None,
        (CoverageErrorKind::Gap, _) if is_sliver => Reason::GapSliver,
        // A hole in one polygon of a provisioning boundary is an enclave.
        (CoverageErrorKind::Gap, Purpose::Provisioning) if error.neighbours.len() == 1 => return None,
        (CoverageErrorKind::Gap, _) => Reason::Hole,
        (CoverageErrorKind::Overlap, _) if is_sliver => Reason::OverlapSliver,
        (CoverageErrorKind::Overlap, _) if answer_apart => return None,
        (CoverageErrorKind::Overlap, _) => Reason::Overlap,
        (CoverageErrorKind::Uncovered, _) => Reason::Uncovered,
        (CoverageErrorKind::Overhang, _) => Reason::Overhang,
    };
    let polygon = Feature::new(boundary.id, row);
    let origin =
        if is_sliver { Origin::Edge(polygon, other as u32) } else { Origin::Spot(polygon, error.at) };
    Some(Finding::new(reason, polygon, origin, Detail::Spot(error.at, other as u32)))
}

/// Returns the finding for a polygon's own outline, if it has a fault.
pub fn of_outline(feature: Feature, polygon: &CoveragePolygon) -> Option<Finding> {
    let reason = if polygon.fault.is_some() {
        Reason::InvalidPolygon
    } else {
        polygon.self_touch.map(|_| Reason::SelfTouching)?
    };
    Some(Finding::new(reason, feature, Origin::Row(feature), Detail::None))
}

/// Returns all the findings in an excerpt of a boundary layer.
pub fn of_polygons(model: &Model, boundary: &Boundary, excerpt: &Excerpt) -> Vec<Finding> {
    let outlines = excerpt
        .rows
        .iter()
        .zip(&excerpt.polygons)
        .filter_map(|(&row, polygon)| of_outline(Feature::new(boundary.id, row), polygon));
    excerpt.errors.iter().filter_map(|error| finding(model, boundary, error)).chain(outlines).collect()
}

/// Adds the findings for a layer's coverage errors of one kind.
pub fn add(group: &Group, outcome: &mut Outcome, kind: CoverageErrorKind) {
    let Some(boundary) = group.boundary() else { return };
    let errors = boundary.coverage.errors().filter(|error| error.kind == kind);
    outcome.findings.extend(errors.filter_map(|error| finding(group.model, boundary, error)));
}

pub fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let Some(error) = finding.coverage_error(model) else { return String::new() };
    let [first, second] = model.labels_apart(rows(error).map(|row| Feature::new(finding.feature.layer, row)));
    let layer = &model.tables[finding.feature.layer].layer.name;
    let size = format!("{}, about {} across", units.area(error.area_m2), units.fine_distance(error.width_m));
    match error.kind {
        CoverageErrorKind::Gap if rows(error)[0] == rows(error)[1] => {
            format!("No polygon of {layer} covers {size}, within {first}.")
        }
        CoverageErrorKind::Gap => {
            let opening = if error.is_open { " The gap opens to the outside." } else { "" };
            format!("No polygon of {layer} covers {size}, between {first} and {second}.{opening}")
        }
        CoverageErrorKind::Overlap => format!("{first} and {second} of {layer} both cover {size}."),
        CoverageErrorKind::Uncovered => {
            format!("{layer} leaves {size}, of the provisioning boundary uncovered, beside {first}.")
        }
        CoverageErrorKind::Overhang => {
            format!("{first} of {layer} has {size}, outside the provisioning boundary.")
        }
    }
}
