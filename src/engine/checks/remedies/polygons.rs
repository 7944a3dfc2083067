//! Fixes that close gaps and overlaps by moving one polygon's edge onto its neighbor's, or onto the provisioning
//! boundary.

use std::collections::{BTreeMap, BTreeSet};

use geo::{Area, BooleanOps, CoordsIter, MultiPolygon, unary_union};

use crate::data::geometry::areas::bounds_of;
use crate::data::schema::Feature;
use crate::engine::checks::Action;
use crate::engine::checks::{Draft, Evidence, Finding, Origin, Support};
use crate::engine::edit::Edits;
use crate::engine::index::{Boundary, CoverageError, CoverageErrorKind, Model};
use crate::engine::tools::set_polygon;
use crate::support::error::Result;
use crate::support::wording::count;

/// A gap or an overlap that is narrower than this on average changes who answers for no building.
const NARROWEST_BUILDING_M: f64 = 6.0;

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

/// Returns the draft that deletes a polygon which lies wholly on others, if it is a copy of one or a mere sliver.
fn deleting_a_covered_polygon(
    model: &Model,
    boundary: &Boundary,
    errors: &[&CoverageError],
    name: impl Fn(usize) -> String,
) -> Option<Draft> {
    const NEARLY_ALL: f64 = 0.99;
    let overlap = errors.iter().find(|error| error.kind == CoverageErrorKind::Overlap)?;
    let rows = [overlap.neighbours.first()?.0, overlap.neighbours.get(1)?.0];
    let solid = |row: usize| &boundary.coverage.polygons[row].solid;
    let shared = solid(rows[0]).intersection(solid(rows[1])).unsigned_area();
    let [first, second] = rows.map(|row| Feature::new(boundary.id, row));
    if rows.iter().all(|&row| shared >= NEARLY_ALL * solid(row).unsigned_area())
        && model.label(first) == model.label(second)
    {
        return super::duplicates::of_copies(model, vec![first, second]);
    }
    let layer = &model.tables[boundary.id].layer;
    let is_junk = |&row: &usize| {
        let plane = layer.crs.as_ref().and_then(|crs| crs.plane_at(bounds_of(solid(row)).centre()));
        let is_thin = plane.is_some_and(|plane| {
            solid(row).iter().all(|part| plane.width_m(part) < model.settings.tolerances.sliver_m)
        });
        let is_of_its_service = |&other: &usize| {
            other != row && boundary.services.of_row(other).number == boundary.services.of_row(row).number
        };
        let others = boundary.rows_in(&layer.row_bounds(row)).filter(is_of_its_service);
        is_thin
            && others.fold(solid(row).clone(), |left, other| left.difference(solid(other))).unsigned_area()
                <= (1.0 - NEARLY_ALL) * solid(row).unsigned_area()
    };
    let junk = rows.into_iter().find(is_junk)?;
    let title = format!("Delete the sliver polygon “{}”", name(junk));
    let draft = Draft::new(model, Action::DeletePolygon, title, 0.0, |edits| {
        edits.delete(Feature::new(boundary.id, junk))
    })?;
    Some(
        draft
            .with_support(Support::For)
            .remarking("It is no wider than a sliver, and other polygons cover all of it."),
    )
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
    let name = |row: usize| {
        let label = |row: usize| model.label(Feature::new(boundary.id, row));
        let has_a_namesake = candidates.iter().any(|&(other, _)| other != row && label(other) == label(row));
        if has_a_namesake {
            format!("{} (row {})", label(row), model.row_number(Feature::new(boundary.id, row)))
        } else {
            label(row)
        }
    };
    if let Some(draft) = deleting_a_covered_polygon(model, boundary, &errors, name) {
        return vec![draft];
    }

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
            _ if errors.iter().all(|error| error.width_m < NARROWEST_BUILDING_M) => {
                draft.remarking("The strip is too narrow for a building.")
            }
            _ => draft.doubting("This decides who answers calls from there: ask the agencies."),
        }));
    }
    drafts
}
