//! Fixes that close gaps and overlaps by moving one polygon's edge onto its neighbor's, or onto the provisioning
//! boundary.

use std::collections::{BTreeMap, BTreeSet};

use geo::{Area, BooleanOps, CoordsIter, MultiPolygon, unary_union};

use crate::data::geometry::areas::bounds_of;
use crate::data::schema::Feature;
use crate::engine::checks::Action;
use crate::engine::checks::{Draft, Evidence, Finding, Origin};
use crate::engine::edit::Edits;
use crate::engine::index::{Boundary, CoverageError, CoverageErrorKind, Model};
use crate::engine::tools::set_polygon;
use crate::support::error::Result;
use crate::support::wording::count;

/// Returns the union of the coverage errors of one kind, grown by a small margin. Their own edges are rounded, and
/// would leave hairline gaps.
fn around(
    model: &Model,
    boundary: &Boundary,
    errors: &[&CoverageError],
    kind: CoverageErrorKind,
) -> MultiPolygon {
    const MARGIN_M: f64 = 0.004;
    let crs = model.tables[boundary.id].layer.crs.as_ref();
    let grown = |error: &&CoverageError| {
        Some(crs?.plane_at(bounds_of(&error.shape).centre())?.grown(&error.shape, MARGIN_M))
    };
    unary_union(&Vec::from_iter(errors.iter().filter(|error| error.kind == kind).filter_map(grown)))
}

/// Reshapes one polygon so that it takes the gaps among `errors`, and gives up the overlaps and overhangs.
fn refit(edits: &mut Edits, boundary: &Boundary, row: usize, errors: &[&CoverageError]) -> Result<()> {
    let coverage = &boundary.coverage;
    let rows: BTreeSet<usize> =
        errors.iter().flat_map(|error| &error.neighbours).map(|&(other, _)| other).collect();
    let others = || rows.iter().filter(|&&other| other != row).map(|&other| &coverage.polygons[other].solid);
    let (taken, frame) = (unary_union(others()), coverage.frame.as_deref());
    let mut ground = coverage.polygons[row].solid.clone();
    for kind in [
        CoverageErrorKind::Gap,
        CoverageErrorKind::Uncovered,
        CoverageErrorKind::Overlap,
        CoverageErrorKind::Overhang,
    ] {
        let near = around(edits.model, boundary, errors, kind);
        ground = match (kind, frame) {
            _ if near.0.is_empty() => continue,
            (CoverageErrorKind::Uncovered, Some(frame)) => {
                ground.union(&near.intersection(frame).difference(&taken))
            }
            (CoverageErrorKind::Overhang, Some(frame)) => ground.difference(&near.difference(frame)),
            (CoverageErrorKind::Overlap, _) => ground.difference(&near.intersection(&taken)),
            _ => ground.union(&near.difference(&taken)),
        };
    }
    let beside = others().chain(frame).flat_map(CoordsIter::coords_iter).map(Into::into);
    set_polygon(edits, Feature::new(boundary.id, row), &ground, beside)
}

/// Returns the action and the title of the fix that refits the polygon called `name`.
fn describe(errors: &[&CoverageError], name: &str) -> (Action, String) {
    match errors {
        [CoverageError { kind: CoverageErrorKind::Gap, .. }] => {
            (Action::GiveGap, format!("Give the gap to “{name}”"))
        }
        [CoverageError { kind: CoverageErrorKind::Overlap, .. }] => {
            (Action::TakeOverlap, format!("Take the overlap from “{name}”"))
        }
        [CoverageError { kind: CoverageErrorKind::Uncovered, .. }] => {
            (Action::ExtendPolygon, format!("Extend “{name}” to the provisioning boundary"))
        }
        [CoverageError { kind: CoverageErrorKind::Overhang, .. }] => {
            (Action::ClipPolygons, format!("Clip “{name}” to the provisioning boundary"))
        }
        _ => (
            Action::AlignEdge,
            format!("Align the edge of “{name}”, closing {}", count(errors.len(), "sliver")),
        ),
    }
}

/// Proposes refitting each of the polygons that share the most edge with the coverage errors.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    const MOST_OFFERED: usize = 3;
    /// Scales the share of its area that a polygon would lose. The longest shared edge has a weight of 1.
    const LOST_AREA_PENALTY: f64 = 10.0;
    let model = evidence.model;
    let errors: Vec<&CoverageError> =
        findings.iter().filter_map(|finding| finding.coverage_error(model)).collect();
    if errors.is_empty() {
        return Vec::new();
    }
    let Some(boundary) = model.boundary(findings[0].feature.layer) else { return Vec::new() };
    let mut shared_m = BTreeMap::<usize, f64>::new();
    for &(row, length_m) in errors.iter().flat_map(|error| &error.neighbours) {
        *shared_m.entry(row).or_default() += length_m;
    }
    let mut candidates = Vec::from_iter(shared_m);
    candidates.sort_by(|a, b| b.1.total_cmp(&a.1));
    let longest_m = candidates[0].1.max(f64::MIN_POSITIVE);
    let name = |row: usize| model.label(Feature::new(boundary.id, row));

    // An overhang is clipped from every polygon that has a part of it.
    if errors.iter().all(|error| error.kind == CoverageErrorKind::Overhang) && candidates.len() > 1 {
        let title = format!("Clip {} to the provisioning boundary", count(candidates.len(), "polygon"));
        return Vec::from_iter(Draft::new(model, Action::ClipPolygons, title, 1.0, |edits| {
            candidates.iter().try_for_each(|&(row, _)| refit(edits, boundary, row, &errors))
        }));
    }
    let mut drafts = Vec::new();
    for &(row, length_m) in candidates.iter().take(MOST_OFFERED) {
        // An overlap is taken from the polygon that loses the smaller share of itself.
        let is_overlap = matches!(errors[..], [CoverageError { kind: CoverageErrorKind::Overlap, .. }]);
        let share_lost =
            errors[0].shape.unsigned_area() / boundary.coverage.polygons[row].solid.unsigned_area();
        let weight = length_m / longest_m - if is_overlap { LOST_AREA_PENALTY * share_lost } else { 0.0 };
        let (action, title) = describe(&errors, &name(row));
        let draft = Draft::new(model, action, title, weight, |edits| refit(edits, boundary, row, &errors));
        drafts.extend(draft.map(|draft| match findings[0].origin {
            Origin::Edge(..) => draft.remarking("The edge moves by no more than a sliver's width."),
            _ => draft.doubting("This decides who answers calls from there: ask the agencies."),
        }));
    }
    drafts
}
