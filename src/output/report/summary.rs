//! Summarizes counts and match rates, as summary.json and as text for the terminal.

use serde_json::{Map, Value, json};

use super::Report;
use crate::data::schema::{LayerId, Table};
use crate::engine::checks::Share;
use crate::engine::checks::{Check, Rate};
use crate::engine::findings::causes::{open_count, subject};
use crate::engine::findings::{Analysis, notes};
use crate::engine::fishbone::Status;
use crate::engine::index::Allowance;
use crate::engine::plan::{Readiness, Verdict, WayToTarget};
use crate::support::error::Result;
use crate::support::wording::{count, list, thousands};

const PROBLEMS_PRINTED: usize = 12;

impl Report<'_> {
    /// Returns the checks that did not run, grouped by the reason.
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

/// Returns a JSON object that maps each assigned role to its field's name.
pub fn roles_json(table: &Table) -> Value {
    let roles =
        table.roles.iter(table.kind()).map(|(slot, field)| (slot.code(), json!(table.field_name(field))));
    Value::Object(roles.collect())
}

fn left_out_json(analysis: &Analysis) -> Value {
    let mut layers = json!({});
    for (layer, why, rows) in notes::left_out_counts(analysis) {
        layers[layer.kind().code()][why.code()] = json!(rows);
    }
    layers
}

/// Returns the cause number, title and open finding count of each open pattern.
fn patterns(report: &Report) -> impl Iterator<Item = (usize, String, usize)> {
    let patterns = report
        .causes
        .iter()
        .take_while(|cause| cause.lead.origin.is_pattern() && cause.harm.open_findings() > 0);
    (1..).zip(patterns).map(|(number, cause)| {
        (number, subject(report.project.model(), &cause.lead), cause.harm.open_findings())
    })
}

pub(super) fn readiness_json(readiness: &Readiness) -> Value {
    let stages = readiness.stages.iter().map(|progress| {
        let not_run = Value::from_iter(progress.not_run.iter().map(|check| check.code()));
        json!({"title": progress.stage.title(), "errors": progress.errors, "not_run": not_run, "text": progress.in_words()})
    });
    let problems = readiness.problems.iter().map(|problem| {
        json!({"layer": problem.theme.title(), "field": problem.field, "problem": problem.kind.code(), "count": problem.features.len(), "message": problem.message})
    });
    json!({
        "is_ready": readiness.verdict() == Verdict::Ready,
        "text": readiness.in_words(),
        "layers": Value::from_iter(readiness.layers.iter().map(|layer| json!({"title": layer.theme.title(), "present": layer.is_present}))),
        "stages": Value::from_iter(stages),
        "basis": readiness.basis,
        "problems": Value::from_iter(problems),
    })
}

/// Builds a JSON object with these members, in this order.
fn object<K: Into<String>, V: Into<Value>>(members: impl IntoIterator<Item = (K, V)>) -> Map<String, Value> {
    members.into_iter().map(|(key, value)| (key.into(), value.into())).collect()
}

pub fn summary_json(report: &Report) -> Result<Vec<u8>> {
    let model = report.project.model();
    let tally = &report.project.analysis.tally;
    let active = crate::engine::checks::active(model);
    let with_exceptions = active.iter().filter(|&&check| tally.excepted(check) > 0);
    let not_run = Check::ALL.iter().filter_map(|check| Some((check.code(), check.why_not_run(model)?)));
    let mut not_run = Vec::from_iter(not_run);
    let whys = report.not_run();
    not_run.sort_by_key(|&(_, why)| whys.iter().position(|&(other, _)| other == why));
    let counts = |share: Share| (share.rate.code(), json!({"matched": share.good, "of": share.all}));
    let pattern = |(number, title, findings)| json!({"cause": number, "title": title, "findings": findings});

    let mut summary = object([("points", 0), ("roads", 0)]);
    summary.extend(object(model.tables.iter().map(|table| (table.id.code(), table.layer.live_count()))));
    summary.extend(object(report.comparison_json().map(|since| ("since", since))));
    summary.extend(object::<_, Value>([
        ("status", object(Status::ALL.map(|status| (status.code(), tally.with_status(status)))).into()),
        ("findings", object(active.iter().map(|&check| (check.code(), tally.open(check)))).into()),
        ("causes", open_count(&report.causes).into()),
        ("rates", object(tally.rates().map(|share| (share.rate.code(), share.percent))).into()),
        ("rate_counts", object(tally.rates().map(counts)).into()),
        ("exceptions", object(with_exceptions.map(|&check| (check.code(), tally.excepted(check)))).into()),
        ("not_run", object(not_run).into()),
        ("notes", report.project.notes().into()),
        ("warnings", report.project.warnings().into()),
        ("roles", object(model.tables.iter().map(|table| (table.id.code(), roles_json(table)))).into()),
        ("left_out", left_out_json(&report.project.analysis)),
        ("settings", model.settings.allowances.0.iter().map(Allowance::title).collect()),
        ("patterns", patterns(report).map(pattern).collect()),
        (
            "boundaries",
            object(
                model.tables.boundaries().map(|table| {
                    (table.id.code(), json!({"name": table.layer.name, "purpose": table.purpose}))
                }),
            )
            .into(),
        ),
        ("ready", readiness_json(report.readiness())),
    ]));
    if let Some(strict) = &report.strict {
        summary.insert(
            "strict_rates".into(),
            object(strict.rates().map(|share| (share.rate.code(), share.percent))).into(),
        );
    }
    Ok([serde_json::to_vec_pretty(&summary)?, b"\n".into()].concat())
}

pub fn summary_text(report: &Report) -> String {
    let (model, tally) = (report.project.model(), &report.project.analysis.tally);
    let mut lines = vec![list(model.tables.counts()), String::new()];
    let line =
        |name: &str, number: usize, more: String| format!("  {name:<26}{:>10}{more}", thousands(number));
    if model.tables.has(LayerId::Points) && model.tables.has(LayerId::Roads) {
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
        let strict = report
            .strict_percent(rate)
            .map_or(String::new(), |strict| format!("  ({strict:.2}% with nothing forgiven)"));
        format!("  {:<26}{percent:>9.2}%  {} of {}{strict}", rate.code(), thousands(good), thousands(all))
    }));
    if patterns(report).next().is_some() {
        lines.push("Patterns, each one decision".into());
    }
    for (number, title, findings) in patterns(report) {
        lines.push(format!("  Cause {number}: {title}, {}", count(findings, "finding")));
    }
    lines.push(String::new());
    lines.push(format!("Ready to submit? {}", report.readiness().in_words()));
    lines.push(report.readiness().basis.clone());
    let problems = &report.readiness().problems;
    lines.extend(problems.iter().take(PROBLEMS_PRINTED).map(|problem| format!("  {}", problem.in_words())));
    if problems.len() > PROBLEMS_PRINTED {
        lines.push(format!("  and {} more, in summary.json", problems.len() - PROBLEMS_PRINTED));
    }
    lines.extend(WayToTarget::through(&report.causes, &report.project.analysis).map(WayToTarget::in_words));
    lines.extend(notes::why_few_match(&report.project.analysis));
    lines.extend(report.not_run().into_iter().map(|(why, checks)| {
        format!("Not run, since {why}: {}.", list(checks.iter().map(|check| check.code())))
    }));
    lines.extend(report.project.notes());
    lines.extend(report.comparison_lines());
    lines.extend(report.error_list_lines());
    lines.join("\n")
}
