//! Helpers shared by the checks for gaps, overlaps and coverage of boundary polygons.

use super::{Detail, Finding, Group, Origin, Outcome, Reason};
use crate::data::schema::Feature;
use crate::engine::index::{CoverageError, CoverageErrorKind, Model};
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

/// Adds a finding for each coverage error of one kind that `is_wanted` accepts, given the error and whether it is a
/// sliver. The first of `reasons` is for slivers, and the second for wider errors.
pub fn add(
    group: &Group,
    outcome: &mut Outcome,
    kind: CoverageErrorKind,
    reasons: [Reason; 2],
    is_wanted: impl Fn(&CoverageError, bool) -> bool,
) {
    let Some(boundary) = group.boundary() else { return };
    for error in boundary.coverage.errors().filter(|error| error.kind == kind) {
        let is_sliver = error.width_m < group.model.settings.tolerances.sliver_m;
        let [row, other] = rows(error);
        let polygon = Feature::new(boundary.id, row);
        let origin =
            if is_sliver { Origin::Edge(polygon, other as u32) } else { Origin::Spot(polygon, error.at) };
        if is_wanted(error, is_sliver) {
            outcome.add(
                reasons[usize::from(!is_sliver)],
                polygon,
                origin,
                Detail::Spot(error.at, other as u32),
            );
        }
    }
}

pub fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let Some(error) = finding.coverage_error(model) else { return String::new() };
    let [first, second] = rows(error).map(|row| model.label(Feature::new(finding.feature.layer, row)));
    let layer = &model.tables[finding.feature.layer].layer.name;
    let size = format!("{}, about {} across", units.area(error.area_m2), units.fine_distance(error.width_m));
    match error.kind {
        CoverageErrorKind::Gap if rows(error)[0] == rows(error)[1] => {
            format!("No polygon of {layer} covers {size}, within {first}.")
        }
        CoverageErrorKind::Gap => {
            format!("No polygon of {layer} covers {size}, between {first} and {second}.")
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
