//! Checks for overlaps between the polygons of a boundary layer.

use crate::engine::checks::Severity::Error;
use crate::engine::checks::remedies;
use crate::engine::checks::{
    Definition, Reason, Scope, Stage, at_its_place, coverage_errors, meaning, needs_boundary,
};
use crate::engine::index::CoverageErrorKind;

pub const CHECK: Definition = Definition {
    code: "boundary-overlap",
    title: "Boundary overlap",
    explanation: "Two polygons of one service cover the same ground. A call from there could go to either.",
    reasons: &[
        meaning(
            Reason::OverlapSliver,
            "sliver",
            Error,
            "Sliver of an overlap",
            "Two edges that should be one cross.",
        ),
        meaning(
            Reason::Overlap,
            "overlap",
            Error,
            "Polygons overlap",
            "The overlap is wider than a sliver, which is 3 m by default.",
        ),
    ],
    scope: Scope::POLYGONS,
    stage: Stage::Boundaries,
    lacks: needs_boundary,
    run: |group, outcome| coverage_errors::add(group, outcome, CoverageErrorKind::Overlap),
    message: coverage_errors::message,
    spot: at_its_place,
    fixes: &[remedies::polygons::drafts],
};
