//! Checks that an MSAG record covers each ALI record's address.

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
    rate: Rate::AliInMsag,
    street: Reason::AliMsagStreet,
    community: Reason::AliMsagCommunity,
    esn: Reason::AliMsagEsn,
    numbers: Reason::AliMsagNumber,
};

pub const CHECK: Definition = Definition {
    code: "ali-not-in-msag",
    title: "ALI not in MSAG",
    explanation: "The telephone record's address is not MSAG-valid: no record covers its street, community, ESN and number.",
    reasons: &[
        meaning(
            Reason::AliMsagStreet,
            "street-missing",
            Error,
            "Street not in MSAG",
            "The MSAG has no street of this name. The message names the most alike one.",
        ),
        meaning(
            Reason::AliMsagCommunity,
            "community-mismatch",
            Error,
            "Community differs",
            "The street is there, but in another community.",
        ),
        meaning(
            Reason::AliMsagEsn,
            "esn-mismatch",
            Error,
            "ESN differs",
            "The numbers are there, but with another ESN. Leading zeros do not matter.",
        ),
        meaning(
            Reason::AliMsagNumber,
            "numbers-missing",
            Error,
            "Number not in MSAG",
            "The street is there, but not the record's number.",
        ),
    ],
    scope: Scope::legacy_name(Within::SharedNumbers),
    stage: Stage::Msag,
    lacks: |model| needs(model, &[LayerId::Ali, LayerId::Msag]),
    run: |group, outcome| msag_comparison::compare_all(group, outcome, COMPARING, Member::Ali, LayerId::Msag),
    message: |model, finding, _| msag_comparison::message(model, finding, LayerId::Msag),
    spot: at_the_feature,
    fixes: &[telephone::drafts],
};
