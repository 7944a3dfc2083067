use super::Severity::Error;
use super::{Definition, Rate, Reason, Scope, gaps, meaning, needs};
use crate::model::Member;
use crate::schema::LayerKind;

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
    scope: Scope::LegacyName,
    lacks: |model| needs(model, &[LayerKind::Ali, LayerKind::Msag]),
    run: |unit, outcome| {
        gaps::compare_all(
            unit,
            outcome,
            (Rate::AliInMsag, Reason::AliMsagStreet),
            Member::Ali,
            LayerKind::Msag,
        )
    },
    message: |model, finding, _| gaps::message(model, finding, LayerKind::Msag),
};
