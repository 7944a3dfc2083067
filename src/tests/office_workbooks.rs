//! Edits workbooks that have random mixes of what offices keep in them. The judge builds each afresh from the records
//! that the edits leave, and openpyxl and LibreOffice must show no difference.

use std::path::Path;

use fastrand::Rng;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::saving::save;
use super::support::*;
use crate::data::layer::Shape;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::Msag;
use crate::engine::edit::Edits;
use crate::engine::tools::add_feature;
use crate::project::Project;
use crate::store::formats::discover;
use crate::support::progress::Progress;

const TYPED_FIELDS: [&str; 6] = ["Street", "Low", "High", "Community", "ESN", "Changed"];

fn any_value(field: &str, random: &mut Rng) -> String {
    match field {
        "Street" | "Community" => format!("<NEW & {}>", random.u32(..)),
        "ESN" => format!("{:03}", random.u8(20..)),
        "Changed" => format!("{}/{}/2026", random.u8(1..=12), random.u8(1..=28)),
        _ => random.u16(2000..9000).to_string(),
    }
}

/// Makes one edit, and returns its steps for the judge.
fn edit_at_random(project: &mut Project, random: &mut Rng) -> Vec<Value> {
    let layer = &project.model().tables[Msag].layer;
    let mut edits = Edits::new(project.model());
    let rows = Vec::from_iter(layer.live_rows());
    // The first and the last record are where ranges begin and end.
    let any = rows[random.usize(..rows.len())];
    let row = random.choice([rows[0], rows[rows.len() - 1], any]).unwrap();
    let mut steps = Vec::new();
    let mut cells: Vec<(usize, usize)> = Vec::new();
    match random.u8(..4) {
        0 if rows.len() > 8 => {
            let refusal = edits.delete(Feature::new(Msag, row)).err().map(|error| error.to_string());
            steps.push(json!({"do": "delete", "row": row, "refused": refusal}));
        }
        1 => {
            let added = add_feature(&mut edits, Msag, Shape::default()).unwrap();
            steps.push(json!({"do": "add"}));
            cells.extend(TYPED_FIELDS.map(|name| (added.row(), layer.field_named(name).unwrap())));
        }
        _ => cells.push((any, random.usize(..layer.fields.len()))),
    }
    for (row, field) in cells {
        let name = &layer.fields[field].name;
        let value = any_value(name, random);
        let refusal = edits.set(Feature::new(Msag, row), field, &value).err().map(|error| error.to_string());
        steps.push(json!({"do": "set", "row": row, "field": name, "value": value, "refused": refusal}));
    }
    project.perform("Edit", edits.list);
    steps
}

fn edit_and_save(path: &Path, seed: u64) -> Vec<Value> {
    let mut project = open_for_editing(&discover(path, &Progress::default()).unwrap().datasets[0]).unwrap().0;
    assert_eq!(project.model().tables[Msag].layer.rows, 12, "{seed}");
    let (mut random, mut steps) = (Rng::with_seed(seed), Vec::new());
    for _ in 0..3 {
        for _ in 0..random.usize(3..9) {
            steps.extend(edit_at_random(&mut project, &mut random));
        }
        save(&mut project).unwrap_or_else(|error| panic!("{seed}: {error}"));
        let last = steps[steps.len() - 1].clone();
        steps.push(json!({"do": "save"}));
        if last["do"] == "delete" && last["refused"].is_null() {
            project.undo();
            save(&mut project).unwrap();
            steps.extend([
                json!({"do": "undo the saved deletion", "row": last["row"]}),
                json!({"do": "save"}),
            ]);
        }
    }
    steps
}

#[test]
#[ignore = "needs openpyxl and LibreOffice"]
fn an_edited_workbook_is_as_its_office_would_have_made_it() {
    const WORKBOOKS: u64 = 48;
    let folder = TempDir::new().unwrap();
    let count = WORKBOOKS.to_string();
    judge("office_workbook.py", &[Path::new("make"), folder.path(), Path::new(&count)]);
    for seed in 0..WORKBOOKS {
        let path = folder.path().join(format!("{seed}.xlsx"));
        std::fs::write(path.with_extension("json"), Value::from(edit_and_save(&path, seed)).to_string())
            .unwrap();
    }
    let differences = judge("office_workbook.py", &[Path::new("judge"), folder.path(), Path::new(&count)]);
    assert!(differences.is_empty(), "{differences}");
}
