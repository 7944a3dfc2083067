//! Checks for MSAG ranges that are missing, backward, against their parity or overlapping.

use crate::data::address::{Coverage, SpanIndex};
use crate::data::layer::NULL;
use crate::data::legacy;
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::checks::Severity::{Error, Warning};
use crate::engine::checks::Stage;
use crate::engine::checks::{Action, Draft, Evidence};
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs,
};
use crate::engine::index::{Member, Model};
use crate::engine::msag::duplicates::differing_fields;
use crate::engine::msag::naming;
use crate::support::wording::{Units, list, quoted};

pub const CHECK: Definition = Definition {
    code: "msag-range",
    title: "MSAG range",
    explanation: "The record's range cannot be used as it stands. A record with no odd/even value covers both.",
    reasons: &[
        meaning(
            Reason::LowAboveHigh,
            "low-above-high",
            Error,
            "Low above high",
            "The record covers no number.",
        ),
        meaning(
            Reason::RecordAgainstParity,
            "ends-against-parity",
            Warning,
            "Range end of the wrong parity",
            "The low or the high number does not agree with the odd/even value.",
        ),
        meaning(
            Reason::RecordsOverlap,
            "overlapping-records",
            Error,
            "Records overlap",
            "Another record of the street and community covers some of the same numbers.",
        ),
        meaning(
            Reason::RecordWithoutRange,
            "no-range",
            Warning,
            "No range",
            "Low or high is missing. An intersection needs none.",
        ),
    ],
    scope: Scope::legacy_name(Within::SharedNumbers),
    stage: Stage::Msag,
    lacks,
    run,
    message,
    spot: at_the_feature,
    fixes: &[mend_the_record],
};

fn lacks(model: &Model) -> Option<&'static str> {
    let has_ranges = [Role::From, Role::To].iter().all(|&role| model.tables[LayerId::Msag].roles.has(role));
    needs(model, &[LayerId::Msag]).or((!has_ranges).then_some("it needs low and high fields in the MSAG"))
}

fn run(group: &Group, outcome: &mut Outcome) {
    let (model, index) = (group.model, &group.model.index);
    let mut rows: Vec<_> = group
        .members
        .rows(Member::Msag)
        .map(|row| ((index.zone(Member::Msag, row).community, index.numbers(Member::Msag, row).prefix), row))
        .collect();
    rows.sort_unstable();
    let range = |row| index.numbers(Member::Msag, row).range;
    // A setting may take two names for one street, and their records are still two streets' to the telephone company.
    let is_of_one_name = |a: usize, b: usize| {
        let [a, b] = [a, b].map(|row| {
            model.settings.analyzer().comparable(&legacy::as_written(&model.tables[LayerId::Msag], row))
        });
        a == b
    };
    for community in rows.chunk_by(|a, b| a.0 == b.0) {
        let spans = SpanIndex::new(community.iter().filter_map(|&(_, row)| Some((range(row).span()?, row))));
        for &(_, row) in community {
            let record = Feature::new(LayerId::Msag, row);
            let named = if index.street_key(group.id).name == NULL { None } else { range(row).span() };
            let reason = match named.and_then(|span| {
                spans.sharing(span).find(|&(_, other)| other != row && is_of_one_name(row, other))
            }) {
                Some((_, other)) => {
                    let first = Feature::new(LayerId::Msag, row.min(other));
                    outcome.add(
                        Reason::RecordsOverlap,
                        record,
                        Origin::Row(first),
                        Detail::Row(other as u32),
                    );
                    continue;
                }
                None if range(row).is_high_to_low() => Reason::LowAboveHigh,
                None if range(row).contradicts_parity() => Reason::RecordAgainstParity,
                None if range(row).span().is_some()
                    || naming::verdict(model, LayerId::Msag, row).is_no_street() =>
                {
                    continue;
                }
                None => Reason::RecordWithoutRange,
            };
            outcome.add(reason, record, Origin::Row(record), Detail::None);
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let (msag, row) = (&model.tables[LayerId::Msag], finding.feature.row());
    let range = |row| model.index.numbers(Member::Msag, row).range;
    match (finding.reason, finding.detail) {
        (_, Detail::Row(other)) => {
            let other = other as usize;
            let differences = differing_fields(msag, [row, other]).into_iter().map(|field| {
                let [own, other] = [row, other].map(|row| quoted(msag.layer.columns[field].text(row).trim()));
                format!("{} ({own} vs. {other})", msag.field_name(field))
            });
            let differences = match list(differences) {
                none if none.is_empty() => "Their other fields are alike.".into(),
                some => format!("They differ in {some}."),
            };
            format!(
                "{} shares numbers with {} in row {}. {differences}",
                range(row),
                range(other),
                msag.layer.row_label(other)
            )
        }
        (Reason::LowAboveHigh, _) => {
            format!("The low number is above the high one, {}, so the record covers nothing.", range(row))
        }
        (Reason::RecordAgainstParity, _) => format!(
            "The range is {}, but its odd/even value is {}.",
            range(row),
            quoted(msag.text(Role::Parity, row))
        ),
        _ => format!(
            "The record has no range: low is {} and high is {}.",
            quoted(msag.text(Role::From, row)),
            quoted(msag.text(Role::To, row))
        ),
    }
}

/// Proposes swapping a backward range, or deleting a record that another holds whole.
fn mend_the_record(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, msag) = (evidence.model, &evidence.model.tables[LayerId::Msag]);
    let span = |row: usize| model.index.numbers(Member::Msag, row).range.span();
    if findings[0].reason == Reason::LowAboveHigh {
        let record = findings[0].feature;
        return Vec::from_iter(Draft::new(
            model,
            Action::SwapLowAndHigh,
            Action::SwapLowAndHigh.title(),
            0.0,
            |edits| {
                edits.set_role(record, Role::From, msag.text(Role::To, record.row()))?;
                edits.set_role(record, Role::To, msag.text(Role::From, record.row()))
            },
        ));
    }
    let held_whole = findings.iter().rev().find_map(|finding| {
        let (row, Detail::Row(other)) = (finding.feature.row(), finding.detail) else { return None };
        Coverage::of(&[span(other as usize)?]).missing(span(row)?).is_empty().then_some([row, other as usize])
    });
    let Some([row, other]) = held_whole else { return Vec::new() };
    let title = format!(
        "Delete row {}, whose numbers are all in row {}",
        msag.layer.row_label(row),
        msag.layer.row_label(other)
    );
    let draft = Draft::new(model, Action::DeleteMsagRecords, title, 0.0, |edits| {
        edits.delete(Feature::new(LayerId::Msag, row))
    });
    let fields = list(differing_fields(msag, [row, other]).into_iter().map(|field| msag.field_name(field)));
    let doubt = format!("The two differ in {fields}, so the telephone company may need both.");
    Vec::from_iter(draft.map(|draft| draft.doubting_if(!fields.is_empty(), &doubt)))
}
