//! The counts and rates, for a program and for a person.

use serde_json::{Map, Value, json};

use super::Report;
use crate::data::schema::{LayerKind, Table};
use crate::engine::checks::Share;
use crate::engine::checks::{Check, Rate};
use crate::engine::findings::causes::{open_count, subject};
use crate::engine::findings::{Analysis, notes};
use crate::engine::fishbone::Status;
use crate::engine::index::Allowance;
use crate::support::error::Result;
use crate::support::wording::{count, list, thousands};

impl Report<'_> {
    /// Each reason for not running, with its checks.
    pub(super) fn not_run(&self) -> Vec<(&'static str, Vec<Check>)> {
        let mut groups: Vec<(&str, Vec<Check>)> = Vec::new();
        for (check, why) in
            Check::ALL.iter().filter_map(|&check| Some((check, check.why_not_run(self.project.model())?)))
        {
            match groups.iter_mut().find(|(other, _)| *other == why) {
                Some((_, checks)) => checks.push(check),
                None => groups.push((why, vec![check])),
            }
        }
        groups
    }
}

/// Each role that a field plays, with the field's name.
pub fn roles_json(table: &Table) -> Value {
    let roles =
        table.roles.iter(table.kind).map(|(slot, field)| (slot.code(), json!(table.field_name(field))));
    Value::Object(roles.collect())
}

fn left_out_json(analysis: &Analysis) -> Value {
    let mut layers = json!({});
    for (layer, why, rows) in notes::left_out_counts(analysis) {
        layers[layer.code()][why.code()] = json!(rows);
    }
    layers
}

/// Each open pattern's cause number, title and findings.
fn patterns(report: &Report) -> impl Iterator<Item = (usize, String, usize)> {
    let patterns = report
        .causes
        .iter()
        .take_while(|cause| cause.lead.origin.is_pattern() && cause.harm.open_findings() > 0);
    (1..).zip(patterns).map(|(number, cause)| {
        (number, subject(report.project.model(), &cause.lead), cause.harm.open_findings())
    })
}

pub fn summary_json(report: &Report) -> Result<Vec<u8>> {
    let (model, tally) = (report.project.model(), &report.project.analysis.tally);
    let object = |pairs: &mut dyn Iterator<Item = (&str, Value)>| {
        pairs.map(|(key, value)| (key.to_owned(), value)).collect::<Map<_, _>>()
    };
    let active = crate::engine::checks::active(model);
    let mut summary = object(
        &mut LayerKind::ALL
            .into_iter()
            .filter(|&kind| kind <= LayerKind::Roads || model.tables.has(kind))
            .map(|kind| (kind.code(), json!(model.tables[kind].layer.rows))),
    );
    let rest = json!({
        "status": object(&mut Status::ALL.into_iter().map(|status| (status.code(), json!(tally.with_status(status))))),
        "findings": object(&mut active.iter().map(|&check| (check.code(), json!(tally.open(check))))),
        "causes": open_count(&report.causes),
        "rates": object(&mut tally.rates().map(|Share { rate, percent, .. }| (rate.code(), json!(percent)))),
        "rate_counts": object(&mut tally.rates().map(|Share { rate, good, all, .. }| (rate.code(), json!({"matched": good, "of": all})))),
        "exceptions": object(&mut active.iter().filter(|&&check| tally.excepted(check) > 0).map(|&check| (check.code(), json!(tally.excepted(check))))),
        "not_run": object(&mut report.not_run().into_iter().flat_map(|(why, checks)| checks.into_iter().map(move |check| (check.code(), json!(why))))),
        "notes": report.project.notes(),
        "warnings": report.project.warnings(),
        "roles": object(&mut model.tables.iter().map(|table| (table.kind.code(), roles_json(table)))),
        "left_out": left_out_json(&report.project.analysis),
        "settings": model.settings.allowances.0.iter().map(Allowance::title).collect::<Vec<_>>(),
        "patterns": patterns(report).map(|(number, title, findings)| json!({"cause": number, "title": title, "findings": findings})).collect::<Value>(),
    });
    summary.extend(rest.as_object().cloned().unwrap_or_default());
    Ok([serde_json::to_vec_pretty(&summary)?, b"\n".into()].concat())
}

pub fn summary_text(report: &Report) -> String {
    let (model, tally) = (report.project.model(), &report.project.analysis.tally);
    let mut lines = vec![
        list(model.tables.iter().map(|table| count(table.layer.rows, table.kind.noun()))),
        String::new(),
    ];
    let line =
        |name: &str, number: usize, more: String| format!("  {name:<26}{:>10}{more}", thousands(number));
    if model.tables.has(LayerKind::Points) && model.tables.has(LayerKind::Roads) {
        lines.push("Points by status".into());
        lines.extend(
            Status::BEST_FIRST
                .into_iter()
                .filter(|&status| status != Status::LeftOut || tally.with_status(status) > 0)
                .map(|status| line(status.code(), tally.with_status(status), String::new())),
        );
    }
    lines.push(format!("Findings, from {}", count(open_count(&report.causes), "cause")));
    let exceptions = |check| {
        Some(tally.excepted(check))
            .filter(|&excepted| excepted > 0)
            .map_or(String::new(), |excepted| format!("  and {}", count(excepted, "exception")))
    };
    lines.extend(
        crate::engine::checks::active(model)
            .into_iter()
            .map(|check| line(check.code(), tally.open(check), exceptions(check))),
    );
    lines.extend(
        tally.rates().next().map(|_| format!("Match rates, against NENA's {}%", Rate::TARGET_PERCENT)),
    );
    lines.extend(tally.rates().map(|Share { rate, good, all, percent }| {
        format!("  {:<26}{percent:>9.2}%  {} of {}", rate.code(), thousands(good), thousands(all))
    }));
    if patterns(report).next().is_some() {
        lines.push("Patterns, each one decision".into());
    }
    for (number, title, findings) in patterns(report) {
        lines.push(format!("  Cause {number}: {title}, {}", count(findings, "finding")));
    }
    lines.push(String::new());
    lines.extend(notes::why_few_match(&report.project.analysis));
    lines.extend(report.not_run().into_iter().map(|(why, checks)| {
        format!("Not run, since {why}: {}.", list(checks.iter().map(|check| check.code())))
    }));
    lines.extend(report.project.notes());
    lines.join("\n")
}
