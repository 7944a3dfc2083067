//! Lists the rows of imported error lists among the findings, and writes a list again with what was done about each row.

use super::Report;
use super::cells::Cells;
use crate::data::geometry::LonLat;
use crate::data::layer::{Layer, LayerBuilder};
use crate::engine::checks::Severity;
use crate::engine::error_list::{ErrorList, Standing};
use crate::project::Project;
use crate::support::wording::{count, thousands};

const ADDED_COLUMNS: [&str; 5] =
    ["fishbone_status", "fishbone_done", "fishbone_finding", "fishbone_feature", "fishbone_code"];

/// Returns a list's own columns, followed by how each row stands.
pub fn answered(project: &Project, list: &ErrorList) -> Layer {
    let (analysis, model) = (&project.analysis, project.model());
    // A list that was exported before may have come back.
    let kept = Vec::from_iter(
        (0..list.columns.len()).filter(|&column| !ADDED_COLUMNS.contains(&list.columns[column].as_str())),
    );
    let names = Vec::from_iter(kept.iter().map(|&column| list.columns[column].as_str()).chain(ADDED_COLUMNS));
    let mut table = LayerBuilder::of_text(&list.name, &names);
    for error in &list.errors {
        let feature = error.live_feature(model);
        let code = feature.and_then(|feature| {
            let field = project.exception_codes().field_in(model, feature.layer)?;
            Some(model.tables[feature.layer].layer.columns[field].text(feature.row()))
        });
        let added = [
            error.standing(analysis).title().into(),
            error.done_in_words(analysis),
            error
                .finding(analysis)
                .map_or_else(|| error.first_finding.clone(), |finding| finding.reason.full_title()),
            feature.map_or(String::new(), |own| {
                format!("{} {}, {}", own.layer.noun(), model.row_label(own), model.label(own))
            }),
            code.unwrap_or_default().into(),
        ];
        table.push(
            kept.iter().map(|&column| error.cells.get(column).cloned().unwrap_or_default()).chain(added),
        );
    }
    table.finish()
}

/// Says how many rows of a list stand in each way.
pub(super) fn progress(project: &Project, errors: &ErrorList) -> String {
    let mut counts = std::collections::BTreeMap::<Standing, usize>::new();
    for error in &errors.errors {
        *counts.entry(error.standing(&project.analysis)).or_default() += 1;
    }
    let counts =
        counts.into_iter().map(|(standing, rows)| format!("{}: {}", standing.title(), thousands(rows)));
    format!(
        "{} has {}. {}.",
        errors.name,
        count(errors.errors.len(), "row"),
        Vec::from_iter(counts).join("; ")
    )
}

impl Report<'_> {
    pub(super) fn error_list_lines(&self) -> impl Iterator<Item = String> {
        self.error_lists.iter().map(|own| {
            let reproduced =
                own.errors.iter().filter(|error| error.finding(&self.project.analysis).is_some()).count();
            format!(
                "Error list {}: {}. Fishbone has a finding for {}.",
                own.name,
                own.note,
                count(reproduced, "row")
            )
        })
    }

    /// Returns the cells of a finding for each row of the error lists. A row joins the cause of its feature's worst finding.
    pub(super) fn imported_findings<C: Cells>(&self) -> Vec<(C, Option<LonLat>)> {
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
            let finding = error.finding(analysis);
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
            if let Some(comparison) = self.comparison() {
                cells.plain(if finding.is_some_and(|own| !comparison.is_new(&own)) { "open" } else { "new" });
            }
            rows.push((cells, position));
        }
        rows
    }
}
