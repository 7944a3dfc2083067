//! Checks that an MSAG record covers each address point and centerline side.

use crate::data::schema::LayerId;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::msag_comparison::Comparing;
use crate::engine::checks::remedies::telephone;
use crate::engine::checks::{
    Definition, Group, Outcome, Rate, Reason, Scope, Within, at_the_feature, meaning, msag_comparison, needs,
    needs_gis,
};
use crate::engine::index::Member;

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
    fixes: &[telephone::drafts],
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
