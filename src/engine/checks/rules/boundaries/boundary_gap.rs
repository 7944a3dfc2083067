//! Checks for gaps between the polygons of a boundary layer.

use crate::engine::checks::Severity::Error;
use crate::engine::checks::remedies;
use crate::engine::checks::{
    Definition, Reason, Scope, Stage, at_its_place, coverage_errors, meaning, needs_boundary,
};
use crate::engine::index::CoverageErrorKind;

pub const CHECK: Definition = Definition {
    code: "boundary-gap",
    title: "Boundary gap",
    explanation: "Ground is enclosed by a layer's polygons, or lies in a sliver between two, and is in none of them. A call from there cannot be routed. \
        Municipalities need not fill the ground, and an enclave that the provisioning boundary leaves out is no gap.",
    reasons: &[
        meaning(
            Reason::GapSliver,
            "sliver",
            Error,
            "Sliver of a gap",
            "Two edges that should be one are a little apart.",
        ),
        meaning(
            Reason::Hole,
            "hole",
            Error,
            "Hole",
            "The gap is wider than a sliver, which is 3 m by default.",
        ),
    ],
    scope: Scope::POLYGONS,
    stage: Stage::Boundaries,
    lacks: needs_boundary,
    run: |group, outcome| coverage_errors::add(group, outcome, CoverageErrorKind::Gap),
    message: coverage_errors::message,
    spot: at_its_place,
    fixes: &[remedies::polygons::drafts],
};
