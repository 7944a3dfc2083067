//! Builds the MSAG outputs: the analyzed table, and the change list for the telephone company.

use std::path::Path;

use rayon::prelude::*;

use crate::data::address::KnownParts;
use crate::data::address::tidy;
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::legacy::names::{Judge, Name};
use crate::data::legacy::{Analyzer, RESULT_COLUMNS, names};
use crate::data::schema::{LayerId, Role, Table};
use crate::project::Project;
use crate::store::formats::{delimited, spreadsheet};
use crate::support::error::{Context, Result};
use crate::support::paths::extension;

/// Returns the MSAG's records with the analyzer's five columns appended, plus `Doubt` if any correction is doubtful.
pub fn analyzed(table: &Table, names: Vec<Name>) -> Layer {
    let has_doubts = names.iter().any(|name| name.verdict.doubt.is_some());
    let columns_of = |name: &Name| {
        let mut columns = Vec::from(name.verdict.columns());
        columns.extend(has_doubts.then(|| name.verdict.doubt.clone().unwrap_or_default()));
        columns
    };
    let columns: Vec<Vec<String>> = names.par_iter().map(columns_of).collect();
    let mut results = vec![&[][..]; table.layer.rows];
    for (name, columns) in names.iter().zip(&columns) {
        for &row in &name.rows {
            results[row] = columns;
        }
    }
    let mut header: Vec<&str> = table.layer.fields.iter().map(|field| field.name.as_str()).collect();
    header.extend(RESULT_COLUMNS.into_iter().chain(has_doubts.then_some("Doubt")));
    let mut layer = LayerBuilder::of_text("Analyzed", &header);
    for row in table.layer.live_rows() {
        let cells = table.layer.columns.iter().map(|column| column.text(row));
        layer.push(cells.chain(results[row].iter().map(String::as_str)));
    }
    layer.finish()
}

/// Returns a table of every record that differs from the MSAG as it was opened, whether saved or not. Each row has
/// the old record, the new record and the reason.
pub fn change_list<'a>(project: &'a Project) -> Layer {
    let (now, analyzer) = (&project.model().tables[LayerId::Msag], project.model().settings.analyzer());
    let then = project.msag_as_opened();
    let fields = || now.layer.fields.iter().map(|field| &field.name);
    let header: Vec<String> = ["Row".into()]
        .into_iter()
        .chain(["Old", "New"].iter().flat_map(|when| fields().map(move |name| format!("{when} {name}"))))
        .chain(["Reason".into()])
        .collect();
    let mut list = LayerBuilder::of_text("Changes", &header.iter().map(String::as_str).collect::<Vec<_>>());
    for row in 0..now.layer.rows {
        let cells = |table: &'a Table| -> Vec<&'a str> {
            let is_there = !table.layer.is_deleted(row);
            table.layer.columns.iter().map(|column| if is_there { column.text(row) } else { "" }).collect()
        };
        let [old, new] = [then, now].map(cells);
        let reason = match [then, now].map(|table| table.layer.is_deleted(row)) {
            _ if old == new => continue,
            [true, _] => "Insert this record.".to_owned(),
            [_, true] => "Delete this record.".to_owned(),
            _ => why_changed([then, now], row, analyzer),
        };
        // A new record has no row in the table that the telephone company holds.
        let number = if then.layer.is_deleted(row) { String::new() } else { (row + 1).to_string() };
        list.push([number.as_str()].into_iter().chain(old).chain(new).chain([reason.as_str()]));
    }

    /// Returns the reason for a change: the rule failures that it fixed, and the other fields that it corrected.
    fn why_changed([then, now]: [&Table; 2], row: usize, analyzer: Analyzer) -> String {
        let known = &|_| KnownParts::default();
        let [before, after] = [then, now].map(|table| names::verdict(Judge { table, analyzer, known }, row));
        let mended = before.failures.iter().filter(|failure| !after.failures.contains(failure));
        let mut reasons: Vec<String> = mended.map(|failure| failure.explanation.clone()).collect();
        let explains_the_name = !reasons.is_empty();
        for (field, (old, new)) in then.layer.columns.iter().zip(&now.layer.columns).enumerate() {
            let is_of_name = matches!(
                now.roles.role_of(field),
                Some(Role::PreDirection | Role::Street | Role::PostType | Role::PostDirection)
            );
            if old.text(row) != new.text(row) && !(is_of_name && explains_the_name) {
                reasons.push(format!("{} was corrected.", now.field_name(field)));
            }
        }
        tidy(reasons)
    }
    list.finish()
}

/// Writes a table as a workbook if `path` ends in .xlsx, and otherwise as CSV.
pub fn write_table(project: &Project, layer: &Layer, path: &Path) -> Result<()> {
    super::refuse_if_input(project, path)?;
    let bytes = if extension(path) == "xlsx" {
        spreadsheet::workbook(layer).in_file(path)?
    } else {
        delimited::report(layer)
    };
    crate::store::atomic_save::write_atomically(path, &bytes)
}
