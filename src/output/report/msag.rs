//! Builds the MSAG outputs: the analyzed table, and the requests to the telephone company.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use rayon::prelude::*;

use crate::data::layer::{Layer, LayerBuilder};
use crate::data::legacy::RESULT_COLUMNS;
use crate::data::legacy::names::Name;
use crate::data::schema::{LayerId, Table};
use crate::engine::index::Model;
use crate::engine::inference::telephone_field;
use crate::engine::msag::duplicates;
use crate::project::Project;
use crate::project::ledger::{ChangeRequest, Record, State};
use crate::store::formats::{delimited, spreadsheet};
use crate::support::error::{Context, Result, bail};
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

/// Returns the requests of one table that are still to be sent. If none is, it returns those that await confirmation.
fn open_requests(project: &Project, layer: LayerId) -> Vec<&ChangeRequest> {
    let in_state = |state: State| {
        Vec::from_iter(
            project
                .ledger()
                .requests
                .iter()
                .filter(|request| request.layer() == layer && request.state == state),
        )
    };
    let drafted = in_state(State::Drafted);
    if drafted.is_empty() { in_state(State::Sent) } else { drafted }
}

/// Lists a record's other fields, such as its exchange, which may be all that tells it from another.
fn other_fields(request: &ChangeRequest) -> String {
    let records = [&request.old, &request.new].into_iter().flatten();
    let mut described = Vec::new();
    for field in BTreeSet::from_iter(records.clone().flat_map(|record| record.other.keys())) {
        let mut values: Vec<&str> =
            records.clone().map(|record| record.other.get(field).map_or("blank", String::as_str)).collect();
        values.dedup();
        described.push(format!("{field}: {}", values.join(" becomes ")));
    }
    described.join("; ")
}

/// Refuses a change list that asks for a record which the company cannot load.
pub fn refuse_flawed_requests(project: &Project) -> Result<()> {
    for ChangeRequest { old, new, .. } in open_requests(project, LayerId::Msag) {
        let Some(new) = new else { continue };
        if let Some(flaw) = new.flaw().filter(|&flaw| old.as_ref().and_then(Record::flaw) != Some(flaw)) {
            bail!("the record {} {flaw}; correct it before the changes are exported", new.in_words());
        }
    }
    Ok(())
}

/// Returns the MSAG changes as a table for the telephone company. Each street's are together, since a telephone has no
/// record while only half of a split is made.
pub fn change_list(project: &Project) -> Layer {
    const PARTS: [&str; 7] = ["direction", "street", "low", "high", "odd/even", "community", "ESN"];
    let of_both = ["Old", "New"].iter().flat_map(|when| PARTS.map(|part| format!("{when} {part}")));
    let header: Vec<String> = ["Action".into()]
        .into_iter()
        .chain(of_both)
        .chain(["Other fields", "Reason", "Date"].map(String::from))
        .collect();
    let (mut table, blank) = (
        LayerBuilder::of_text("MSAG changes", &Vec::from_iter(header.iter().map(String::as_str))),
        Record::default(),
    );
    let mut requests = open_requests(project, LayerId::Msag);
    let mut old_names = BTreeMap::new();
    for request in &requests {
        if let (Some(old), Some(new)) = (&request.old, &request.new) {
            old_names.insert(new.street_key(), old.street_key());
        }
    }
    // The company finds a street by the name that it has now.
    requests.sort_by_cached_key(|request| match (&request.old, &request.new) {
        (None, Some(new)) => old_names.get(&new.street_key()).cloned().or(Some(new.street_key())),
        (old, _) => old.as_ref().map(Record::street_key),
    });
    for request in requests {
        let [old, new] = [&request.old, &request.new].map(|record| record.as_ref().unwrap_or(&blank));
        let values =
            [old, new].map(|Record { direction, street, low, high, odd_even, community, esn, .. }| {
                [direction, street, low, high, odd_even, community, esn].map(String::as_str)
            });
        let other = other_fields(request);
        table.push([request.action()].into_iter().chain(values.concat()).chain([
            other.as_str(),
            &request.reason,
            &request.date,
        ]));
    }
    table.finish()
}

/// Returns the ALI corrections as a table for the telephone company, by row. It has no subscriber data, but for the
/// telephone numbers if they are asked for.
pub fn ali_corrections(project: &Project, with_telephone_numbers: bool) -> Layer {
    const PARTS: [&str; 5] = ["number", "direction", "street", "community", "ESN"];
    let ali = &project.model().tables[LayerId::Ali];
    let whole = ali.layer.unveiled();
    let telephones = if with_telephone_numbers { telephone_field(&whole) } else { None };
    let mut header = vec!["Row".to_owned()];
    header.extend(telephones.map(|_| "Telephone".into()));
    header.extend(["Old", "New"].iter().flat_map(|when| PARTS.map(|part| format!("{when} {part}"))));
    header.extend(["Reason", "Date"].map(String::from));
    let (mut table, blank) = (
        LayerBuilder::of_text("ALI corrections", &Vec::from_iter(header.iter().map(String::as_str))),
        Record::default(),
    );
    let rows: Vec<usize> = ali.layer.live_rows().collect();
    for request in open_requests(project, LayerId::Ali) {
        let number = request.ali_row.unwrap_or_default();
        // A later extract may have another subscriber in that row.
        let is_the_record = |&row: &usize| [&request.old, &request.new].contains(&&Record::of(ali, row));
        let row = rows.get(number.wrapping_sub(1)).copied().filter(is_the_record);
        let telephone = telephones.map(|field| row.map_or("", |row| whole.columns[field].text(row)));
        let values = [&request.old, &request.new].map(|record| {
            let Record { low, direction, street, community, esn, .. } = record.as_ref().unwrap_or(&blank);
            [low, direction, street, community, esn].map(String::as_str)
        });
        table.push(
            [number.to_string().as_str()]
                .into_iter()
                .chain(telephone)
                .chain(values.concat())
                .chain([request.reason.as_str(), &request.date]),
        );
    }
    table.finish()
}

/// Returns the pairs of records that may be one street under two names.
pub fn near_duplicates(model: &Model) -> Layer {
    let msag = &model.tables[LayerId::Msag];
    let mut table = LayerBuilder::of_text("Near-duplicates", &["row", "record", "other_row", "other_record"]);
    for pair in duplicates::near_duplicates(model) {
        let cells = pair.map(|row| {
            [msag.layer.row_number(row).to_string(), Record::of(msag, row).unwrap_or_default().in_words()]
        });
        table.push(cells.as_flattened().iter().map(String::as_str));
    }
    table.finish()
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
