//! Writes what changed since an earlier edition and whom that affects.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::Report;
use crate::data::schema::Feature;
use crate::engine::editions::{ChangeKind, Comparison, FeatureChange, FindingCounts, Impact, LayerChanges};
use crate::engine::index::Model;
use crate::support::csv_cells::push_report_row;
use crate::support::wording::{list, sentence, thousands};

pub const FILES: [&str; 2] = ["changes.csv", "impact.csv"];

/// A report's comparison with an earlier edition.
pub(super) struct Since {
    title: String,
    comparison: Arc<Comparison>,
    findings: FindingCounts,
}

fn counts_by_kind(changes: &LayerChanges) -> BTreeMap<ChangeKind, usize> {
    let mut counts = BTreeMap::new();
    for change in &changes.changes {
        *counts.entry(change.kind).or_default() += 1;
    }
    counts
}

pub fn changes(model: &Model, comparison: &Comparison) -> Vec<u8> {
    let (mut out, before) = (Vec::new(), &comparison.before.model);
    push_report_row(&mut out, ["layer", "change", "row", "row_before", "id", "address", "fields", "moved_m"]);
    for own in &comparison.layers {
        for FeatureChange { kind, row, row_before, fields, moved_m, .. } in &own.changes {
            let [now, then] = [row, row_before].map(|row| row.map(|row| Feature::new(own.layer, row)));
            let Some((latest, feature)) = now.map(|now| (model, now)).or(then.map(|then| (before, then)))
            else {
                continue;
            };
            let names =
                Vec::from_iter(fields.iter().map(|pair| model.tables[own.layer].field_name(pair.after)));
            let number = |model: &Model, feature: Option<Feature>| {
                feature.map_or(String::new(), |own| model.row_number(own).to_string())
            };
            let moved_m = moved_m.map_or(String::new(), |moved_m| format!("{moved_m:.1}"));
            push_report_row(
                &mut out,
                [
                    &own.layer.code(),
                    <&str>::from(kind),
                    &number(model, now),
                    &number(before, then),
                    latest.id(feature),
                    &latest.address(feature),
                    &names.join(";"),
                    &moved_m,
                ],
            );
        }
    }
    out
}

pub fn impact(model: &Model, comparison: &Comparison) -> Vec<u8> {
    let mut out = Vec::new();
    push_report_row(&mut out, ["layer", "row", "address", "effect", "before", "after"]);
    for Impact { feature, effect, before, after, .. } in &comparison.impacts {
        let row = model.row_number(*feature).to_string();
        push_report_row(
            &mut out,
            [&feature.layer.code(), row.as_str(), &model.address(*feature), effect.code(), before, after],
        );
    }
    out
}

impl Report<'_> {
    /// Adds a comparison of the project, as it is now, with the edition called `title`.
    pub fn compare(&mut self, comparison: Arc<Comparison>, title: &str) {
        let findings = comparison.finding_counts(&self.project.analysis);
        self.since = Some(Since { title: title.into(), comparison, findings });
    }

    pub(super) fn comparison(&self) -> Option<&Comparison> {
        self.since.as_ref().map(|since| since.comparison.as_ref())
    }

    /// Returns sentences on what changed, on the findings since then, and on whom the changes affect.
    pub(super) fn comparison_lines(&self) -> Vec<String> {
        let Some(Since { title, comparison, findings }) = &self.since else { return Vec::new() };
        let mut lines = Vec::new();
        for own in &comparison.layers {
            let counts = counts_by_kind(own)
                .into_iter()
                .map(|(kind, rows)| format!("{} {}", thousands(rows), <&str>::from(kind)));
            let counts = if own.changes.is_empty() { "no changes".into() } else { list(counts) };
            lines.push(format!(
                "Since {title}, {} has {counts}.",
                self.project.model().tables[own.layer].layer.name
            ));
            lines.extend(own.notes.iter().map(|note| format!("  {}", sentence(note))));
        }
        let others =
            self.project.model().tables.iter().filter(|table| comparison.of_layer(table.id).is_none());
        let others = list(others.map(|table| &table.layer.name));
        lines.extend(
            (!others.is_empty()).then(|| format!("Taken as unchanged, having no earlier edition: {others}.")),
        );
        let [new, open, fixed] = [findings.new, findings.still_open, findings.fixed].map(thousands);
        lines.push(format!("Findings: {new} new, {open} still open and {fixed} fixed."));
        lines.push(match &comparison.impacts[..] {
            [] => "The changes affect no address or telephone.".into(),
            impacts => format!("Whom the changes affect: {}.", Impact::in_words(impacts)),
        });
        lines
    }

    pub(super) fn comparison_json(&self) -> Option<Value> {
        let Since { comparison, findings, .. } = self.since.as_ref()?;
        let (mut changes, mut effects) = (json!({}), BTreeMap::<&str, usize>::new());
        for own in &comparison.layers {
            let counts = BTreeMap::from_iter(
                counts_by_kind(own).into_iter().map(|(kind, rows)| (<&str>::from(kind), rows)),
            );
            changes[own.layer.code().as_ref()] = json!({"counts": counts, "notes": own.notes});
        }
        for impact in &comparison.impacts {
            *effects.entry(impact.effect.code()).or_default() += 1;
        }
        let findings = json!({"new": findings.new, "open": findings.still_open, "fixed": findings.fixed});
        Some(json!({"changes": changes, "findings": findings, "impact": effects}))
    }
}
