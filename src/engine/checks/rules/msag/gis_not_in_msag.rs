//! Checks that an MSAG record covers each address point and centerline side.

use crate::data::schema::LayerId;
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::msag_comparison::Comparing;
use crate::engine::checks::{
    Definition, Group, Outcome, Rate, Reason, Scope, Within, at_the_feature, meaning, msag_comparison, needs,
    needs_gis,
};
use crate::engine::checks::{Draft, Evidence, Finding, Origin};
use crate::engine::index::Member;
use crate::engine::index::SideId;
use crate::engine::msag::compare::Gap;
use crate::engine::tools::add_msag_records;

const COMPARING: Comparing = Comparing {
    rate: Rate::PointsInMsag,
    street: Reason::GisStreet,
    community: Reason::GisCommunity,
    esn: Reason::GisEsn,
    numbers: Reason::GisNumbers,
};

pub const CHECK: Definition = Definition {
    code: "gis-not-in-msag",
    title: "GIS not in MSAG",
    explanation: "No MSAG record covers this centerline side or address point, so the telephone company would reject \
        service there. Sides with no usable range, and features with no name or number, are not compared.",
    reasons: &[
        meaning(
            Reason::GisStreet,
            "street-missing",
            Error,
            "Street not in MSAG",
            "The MSAG has no street of this name. The message names the most alike one.",
        ),
        meaning(
            Reason::GisCommunity,
            "community-mismatch",
            Error,
            "Community differs",
            "The street is there, but in another community.",
        ),
        meaning(
            Reason::GisEsn,
            "esn-mismatch",
            Error,
            "ESN differs",
            "The numbers are there, but with another ESN. Leading zeros do not matter.",
        ),
        meaning(
            Reason::GisNumbers,
            "numbers-missing",
            Error,
            "Numbers not in MSAG",
            "The street is there, but not all of the feature's numbers. The message names them.",
        ),
    ],
    scope: Scope::legacy_name(Within::SharedNumbers),
    stage: Stage::Msag,
    lacks: |model| needs(model, &[LayerId::Msag]).or(needs_gis(model)),
    run,
    message: |model, finding, _| msag_comparison::message(model, finding, LayerId::Msag),
    spot: at_the_feature,
    fixes: &[add_the_records],
};

fn run(group: &Group, outcome: &mut Outcome) {
    for (rate, member) in [
        (Rate::PointsInMsag, Member::Point),
        (Rate::RoadsInMsag, Member::Left),
        (Rate::RoadsInMsag, Member::Right),
    ] {
        msag_comparison::compare_all(group, outcome, Comparing { rate, ..COMPARING }, member, LayerId::Msag);
    }
}

/// Proposes adding MSAG records for the numbers of the sides that have none.
fn add_the_records(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, Origin::Gap(group, gap @ (Gap::Street | Gap::Numbers))) =
        (evidence.model, findings[0].origin)
    else {
        return Vec::new();
    };
    let sides: Vec<SideId> = findings.iter().filter_map(Finding::side).collect();
    let draft =
        Draft::new(model, Action::AddMsagRecords, "Add the missing numbers to the MSAG", 0.0, |edits| {
            add_msag_records(edits, &sides)
        });
    let name = model.index.text(model.index.street_key(group).name);
    let has_like_name =
        gap == Gap::Street && msag_comparison::nearest_name(model, name, LayerId::Msag).is_some();
    Vec::from_iter(draft.map(|draft| match has_like_name {
        true => draft.doubting("The MSAG has a like name, which may be this street misspelled."),
        false => draft.remarking("The change list asks the telephone company for the new records."),
    }))
}
