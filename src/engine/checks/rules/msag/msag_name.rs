//! Checks that the MSAG's street names follow the chosen naming convention.

use crate::data::address::tidy;
use crate::data::legacy::names;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::Stage;
use crate::engine::checks::finding::fingerprint;
use crate::engine::checks::{
    Definition, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs,
};
use crate::engine::index::{Member, Model};
use crate::engine::msag::naming;
use crate::engine::tools::rename_records;
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "msag-name",
    title: "MSAG name",
    explanation: "The record's street name breaks a rule of the chosen convention, or is missing. Identical names are one \
        cause. The MSAG view shows each name's parse beside its corrected form.",
    reasons: &[meaning(
        Reason::BreaksConvention,
        "breaks-convention",
        Warning,
        "Name breaks a rule",
        "The analyzer would write the name differently.",
    )],
    scope: Scope::legacy_name(Within::OwnRow),
    stage: Stage::Msag,
    lacks: |model| needs(model, &[LayerId::Msag]),
    run,
    message,
    spot: at_the_feature,
    fixes: &[correct_the_name],
};

fn run(group: &Group, outcome: &mut Outcome) {
    let msag = &group.model.tables[LayerId::Msag];
    for name in naming::analyze(group.model, LayerId::Msag, group.members.rows(Member::Msag))
        .iter()
        .filter(|name| names::is_faulty(msag, name))
    {
        let origin = Origin::Spelling(group.id, fingerprint(&name.spelling));
        for &row in name.rows.iter() {
            outcome.add(Reason::BreaksConvention, Feature::new(LayerId::Msag, row), origin, Detail::None)
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let verdict = naming::verdict(model, LayerId::Msag, finding.feature.row());
    let doubt = verdict.doubt.map(|doubt| format!("Doubtful: {doubt}"));
    tidy(verdict.failures.iter().map(|failure| &failure.explanation).chain(&doubt))
}

fn correct_the_name(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let verdict = naming::verdict(model, LayerId::Msag, findings[0].feature.row());
    let title = format!("Correct the name to {}", tidy([&verdict.vector, &verdict.street]));
    let draft = Draft::new(model, Action::CorrectMsagName, title, 0.0, |edits| {
        rename_records(
            edits,
            &Vec::from_iter(findings.iter().map(|finding| finding.feature.row())),
            &verdict.vector,
            &verdict.street,
        )
    });
    Vec::from_iter(draft.map(|draft| match &verdict.doubt {
        Some(doubt) => draft.doubting(doubt),
        None => draft,
    }))
}
