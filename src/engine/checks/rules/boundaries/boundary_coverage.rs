//! Checks that each service's polygons cover the provisioning boundary, and do not reach beyond it.

use crate::engine::checks::Severity::{Error, Warning};
use crate::engine::checks::remedies;
use crate::engine::checks::{
    Definition, Group, Outcome, Reason, Scope, Stage, at_its_place, coverage_errors, meaning, needs_boundary,
};
use crate::engine::index::{CoverageErrorKind, Model};

pub const CHECK: Definition = Definition {
    code: "boundary-coverage",
    title: "Boundary coverage",
    explanation: "A layer of PSAP, police, fire, EMS or ESN polygons does not match the provisioning boundary, which is the \
        ground that this office answers for.",
    reasons: &[
        meaning(
            Reason::Uncovered,
            "uncovered",
            Error,
            "Not covered",
            "Ground inside the provisioning boundary is in none of the layer's polygons.",
        ),
        meaning(
            Reason::Overhang,
            "overhang",
            Warning,
            "Overhang",
            "A polygon reaches beyond the provisioning boundary, into a neighbor's data.",
        ),
    ],
    scope: Scope::POLYGONS,
    stage: Stage::Boundaries,
    lacks,
    run,
    message: coverage_errors::message,
    spot: at_its_place,
    fixes: &[remedies::polygons::drafts],
};

fn lacks(model: &Model) -> Option<&'static str> {
    let has_service = model
        .tables
        .boundaries()
        .any(|table| table.purpose.is_of_a_service() && table.layer.live_count() > 0);
    let has_both = has_service && model.provisioning().is_some();
    needs_boundary(model)
        .or((!has_both).then_some("it needs a provisioning boundary and a service's polygons"))
}

fn run(group: &Group, outcome: &mut Outcome) {
    coverage_errors::add(group, outcome, CoverageErrorKind::Uncovered);
    coverage_errors::add(group, outcome, CoverageErrorKind::Overhang);
}
