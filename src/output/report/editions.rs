//! Writes what changed since an earlier edition and whom that affects, and lists the rows of imported error lists.

use std::collections::BTreeMap;

use super::Report;
use super::cells::Cells;
use crate::data::schema::Feature;
use crate::engine::checks::Severity;
use crate::engine::editions::{ChangeKind, Comparison, FeatureChange, Impact};
use crate::engine::findings::causes::precedence;
use crate::engine::index::Model;
use crate::support::csv_cells::push_report_row;
use crate::support::wording::{count, list, thousands};

pub const FILES: [&str; 2] = ["changes.csv", "impact.csv"];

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
    for Impact { feature, effect, before, after } in &comparison.impacts {
        let row = model.row_number(*feature).to_string();
        push_report_row(
            &mut out,
            [&feature.layer.code(), row.as_str(), &model.address(*feature), effect.code(), before, after],
        );
    }
    out
}

impl Report<'_> {
    /// Returns sentences on what changed, on the findings since then, and on whom the changes affect.
    pub(super) fn comparison_lines(&self) -> Vec<String> {
        let Some(comparison) = &self.comparison else { return Vec::new() };
        let mut lines = Vec::new();
        for own in &comparison.layers {
            let mut counts = BTreeMap::<ChangeKind, usize>::new();
            for change in &own.changes {
                *counts.entry(change.kind).or_default() += 1;
            }
            let counts = list(
                counts.into_iter().map(|(kind, rows)| format!("{} {}", thousands(rows), <&str>::from(kind))),
            );
            let (name, counts) = (
                &self.project.model().tables[own.layer].layer.name,
                if counts.is_empty() { "no changes" } else { &counts },
            );
            lines.push(format!("Since the earlier edition, {name} has {counts}."));
            lines.extend(
                own.notes
                    .iter()
                    .map(|note| format!("  {}", crate::support::wording::capitalised(note) + ".")),
            );
        }
        let findings = comparison.finding_counts(&self.project.analysis);
        lines.push(format!(
            "Findings: {} new, {} still open and {} fixed.",
            thousands(findings.new),
            thousands(findings.still_open),
            thousands(findings.fixed)
        ));
        lines.push(match &comparison.impacts[..] {
            [] => "The changes affect no address or telephone.".into(),
            impacts => format!("Whom it affects: {}.", Impact::in_words(impacts)),
        });
        lines
    }

    pub(super) fn error_list_lines(&self) -> impl Iterator<Item = String> {
        self.error_lists.iter().map(|own| {
            let placed = own.errors.iter().filter_map(|error| error.feature);
            let reproduced =
                placed.filter(|&feature| !self.project.analysis.findings_on(feature).is_empty()).count();
            format!(
                "Error list {}: {}. Fishbone has a finding for {}.",
                own.name,
                own.note,
                count(reproduced, "row")
            )
        })
    }

    /// Returns the cells of a finding for each row of the error lists. A row joins the cause of its feature's worst finding.
    pub(super) fn imported_findings<C: Cells>(&self) -> Vec<(C, Option<crate::data::geometry::LonLat>)> {
        let (analysis, model) = (&self.project.analysis, self.project.model());
        let causes = std::cell::LazyCell::new(|| {
            foldhash::HashMap::from_iter(
                self.causes.iter().enumerate().map(|(place, cause)| (cause.lead.origin, place + 1)),
            )
        });
        let mut rows = Vec::new();
        for (own, place, error) in self
            .error_lists
            .iter()
            .flat_map(|own| own.errors.iter().enumerate().map(move |(place, error)| (own, place, error)))
        {
            let finding = error
                .feature
                .and_then(|feature| analysis.findings_on(feature).into_iter().min_by_key(precedence));
            let (reason, remark) = match (error.feature, finding) {
                (_, Some(_)) => ("reproduced", ""),
                (Some(_), None) => ("not-reproduced", " Fishbone finds nothing wrong with this feature."),
                (None, _) => ("not-placed", " Fishbone cannot tell which feature this is."),
            };
            let mut cells = C::default();
            for word in
                ["imported", reason, finding.map_or(Severity::Warning, |own| own.reason.severity()).code()]
            {
                cells.plain(word);
            }
            cells.plain(&error.feature.map_or("".into(), |feature| feature.layer.code()));
            cells
                .plain(&error.feature.map_or(String::new(), |feature| model.row_number(feature).to_string()));
            cells.text(error.feature.map_or(&error.id, |feature| model.id(feature)));
            cells.text(&error.feature.map_or(error.address.clone(), |feature| model.address(feature)));
            cells.plain(
                &finding.and_then(|own| causes.get(&own.origin)).map_or(String::new(), usize::to_string),
            );
            let said = if error.description.is_empty() {
                String::new()
            } else {
                format!(": {}", error.description.trim_end_matches('.'))
            };
            cells.text(&format!("Row {} of {}{said}.{remark}", place + 1, own.name));
            let position = error.feature.and_then(|feature| model.position(feature)).or(error.position);
            cells.position(position);
            let note = finding.as_ref().filter(|own| own.excepted).and_then(|own| analysis.note(own));
            cells.text(note.map_or("", |note| if note.text.is_empty() { "yes" } else { &note.text }));
            cells.text(&error.feature.map_or(String::new(), |feature| {
                let layer = &model.tables[feature.layer].layer;
                layer.object_id_in(layer.object_id_field(), feature.row())
            }));
            if let Some(comparison) = &self.comparison {
                cells.plain(if finding.is_some_and(|own| !comparison.is_new(&own)) { "open" } else { "new" });
            }
            rows.push((cells, position));
        }
        rows
    }
}
