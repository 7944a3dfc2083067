//! Checks that the centerlines have each MSAG record's street, community, ESN and numbers.

use crate::data::schema::LayerId;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::msag_comparison::Comparing;
use crate::engine::checks::remedies::telephone;
use crate::engine::checks::{
    Definition, Rate, Reason, Scope, Within, at_the_feature, meaning, msag_comparison, needs,
};
use crate::engine::index::Member;

const COMPARING: Comparing = Comparing {
    rate: Rate::MsagInGis,
    street: Reason::MsagStreet,
    community: Reason::MsagCommunity,
    esn: Reason::MsagEsn,
    numbers: Reason::MsagNumbers,
};

pub const CHECK: Definition = Definition {
    code: "msag-not-in-gis",
    title: "MSAG not in GIS",
    explanation: "The centerlines lack the record's street, community, ESN or some of its numbers, so a call that the \
        MSAG accepts may not map. The centerlines' legacy fields are used where they are filled, and \
        otherwise their names are translated by the convention.",
    reasons: &[
        meaning(
            Reason::MsagStreet,
            "street-missing",
            Error,
            "Street not in GIS",
            "The centerlines have no street of this name. The message names the most alike one.",
        ),
        meaning(
            Reason::MsagCommunity,
            "community-mismatch",
            Error,
            "Community differs",
            "The street is there, but in another community.",
        ),
        meaning(
            Reason::MsagEsn,
            "esn-mismatch",
            Error,
            "ESN differs",
            "The numbers are there, but with another ESN. Leading zeros do not matter.",
        ),
        meaning(
            Reason::MsagNumbers,
            "numbers-missing",
            Error,
            "Numbers not in GIS",
            "The street is there, but not all of the record's numbers. The message names them.",
        ),
    ],
    scope: Scope::legacy_name(Within::SharedNumbers),
    stage: Stage::Msag,
    lacks: |model| needs(model, &[LayerId::Msag, LayerId::Roads]),
    run: |group, outcome| {
        msag_comparison::compare_all(group, outcome, COMPARING, Member::Msag, LayerId::Roads)
    },
    message: |model, finding, _| msag_comparison::message(model, finding, LayerId::Roads),
    spot: at_the_feature,
    fixes: &[telephone::drafts],
};
