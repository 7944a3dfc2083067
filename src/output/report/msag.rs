//! The MSAG's own outputs: the analyzed table, and the change list for the telephone company.

use std::path::Path;

use rayon::prelude::*;

use crate::data::address::tidy;
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::legacy::{Analyzer, RESULT_COLUMNS, names};
use crate::data::schema::{LayerId, Role, Table};
use crate::project::Project;
use crate::store::formats::{delimited, spreadsheet};
use crate::support::error::{Context, Result};
use crate::support::paths::extension;

/// Each original record, followed by the analyzer's five columns.
pub fn analyzed(table: &Table, analyzer: Analyzer) -> Layer {
    let mut results = vec![None; table.layer.rows];
    let names = names::analyze(table, table.layer.live_rows(), analyzer);
    let names: Vec<_> = names.into_par_iter().map(|name| (name.rows, name.verdict.columns())).collect();
    for (rows, columns) in names.iter() {
        for &row in rows.iter() {
            results[row] = Some(columns);
        }
    }
    let header: Vec<&str> =
        table.layer.fields.iter().map(|field| field.name.as_str()).chain(RESULT_COLUMNS).collect();
    let mut layer = LayerBuilder::of_text("Analyzed", &header);
    for (row, results) in results.into_iter().enumerate().filter(|&(row, _)| !table.layer.is_deleted(row)) {
        layer.push(
            table
                .layer
                .columns
                .iter()
                .map(|column| column.text(row))
                .chain(results.into_iter().flatten().map(String::as_str)),
        );
    }
    layer.finish()
}

/// Every record that differs from the MSAG as it was opened, saved or not: old record, new record, reason.
pub fn change_list(project: &Project) -> Layer {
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
        let [old, new] = [then, now]
            .map(|table| table.layer.columns.iter().map(|column| column.text(row)).collect::<Vec<_>>());
        if old == new {
            continue;
        }
        let [before, after] = [then, now].map(|table| names::verdict(table, row, analyzer));
        let mended: Vec<&String> = before
            .failures
            .iter()
            .filter(|failure| !after.failures.contains(failure))
            .map(|failure| &failure.explanation)
            .collect();
        let is_explained = |field: usize| {
            !mended.is_empty()
                && matches!(
                    now.roles.role_of(field),
                    Some(Role::PreDirection | Role::Street | Role::PostType | Role::PostDirection)
                )
        };
        let by_hand = (0..old.len())
            .filter(|&field| old[field] != new[field] && !is_explained(field))
            .map(|field| format!("{} was corrected.", now.field_name(field)));
        let reason = tidy(mended.iter().map(|&text| text.clone()).chain(by_hand));
        list.push(
            [(row + 1).to_string().as_str()].into_iter().chain(old).chain(new).chain([reason.as_str()]),
        );
    }
    list.finish()
}

/// As a workbook if the name ends in .xlsx, else as CSV.
pub fn write_table(project: &Project, layer: &Layer, path: &Path) -> Result<()> {
    super::refuse_if_input(project, path)?;
    let bytes = if extension(path) == "xlsx" {
        spreadsheet::workbook(layer).in_file(path)?
    } else {
        delimited::report(layer)
    };
    crate::store::atomic_save::write_atomically(path, &bytes)
}
