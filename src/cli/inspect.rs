//! Implements `fishbone inspect`, which describes the layers at a path as JSON.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{print, warn};
use crate::data::layer::{FieldKind, ShapeKind};
use crate::data::schema::Table;
use crate::project::Input;
use crate::store::formats::{Dataset, discover};
use crate::support::error::{Context, Error, Result};
use crate::support::progress::Progress;

/// Describe the layers at a path, as JSON
#[derive(clap::Args)]
pub struct Inspect {
    /// A file, a container or a folder
    path: PathBuf,
}

const SAMPLE_ROWS: usize = 3;

/// Returns each field's behavior, the other fields that it depends on, and a description of what edits do to it.
fn behaviors_json(table: &Table) -> Map<String, Value> {
    let mut behaviors = Map::new();
    for (field, behavior) in table.behaviors.iter() {
        let with: Vec<&str> =
            table.fields_with(field).into_iter().map(|other| table.field_name(other)).collect();
        let described =
            json!({"behavior": behavior.kind(), "with": with, "description": table.behavior_in_words(field)});
        behaviors.insert(table.field_name(field).into(), described);
    }
    behaviors
}

fn describe(dataset: Dataset) -> Result<Value> {
    let (input, kind) = Input::read_as_what_it_seems(dataset, &Progress::default())?;
    let (table, layer) = (&input.table, &input.table.layer);
    let warnings: Vec<&String> = input
        .source
        .notices
        .iter()
        .chain(&layer.warnings)
        .chain(input.doubts.iter().map(|doubt| &doubt.text))
        .collect();
    for warning in warnings.iter() {
        warn(format_args!("{}: {warning}", input.origin().display()));
    }
    let cell = |row: usize, field: usize| match (layer.columns[field].value(row), layer.fields[field].kind) {
        _ if layer.is_withheld(field) => json!("(withheld)"),
        (Some(text), FieldKind::Integer { .. } | FieldKind::Real | FieldKind::Boolean) => {
            serde_json::from_str(text).unwrap_or_else(|_| json!(text))
        }
        (value, _) => json!(value),
    };
    let sample = (0..layer.rows.min(SAMPLE_ROWS)).map(|row| {
        (0..layer.fields.len())
            .map(|field| (table.field_name(field).to_owned(), cell(row, field)))
            .collect::<Map<_, _>>()
    });
    let crs_name =
        if layer.shapes.kind == ShapeKind::None { None } else { layer.crs.as_ref().map(|crs| &crs.name) };
    Ok(json!({
        "name": layer.name,
        "count": layer.rows,
        "geometry": layer.shapes.kind.name(),
        "crs": crs_name,
        "bounds": Some(layer.bounds()).filter(|bounds| !bounds.is_empty()).map(|bounds| [bounds.min, bounds.max].concat()),
        "fields": layer.fields.iter().map(|field| &field.name).collect::<Vec<_>>(),
        "roles": crate::output::report::roles_json(table),
        "behaviors": behaviors_json(table),
        "sample": sample.collect::<Vec<_>>(),
        "kind": kind.map(|kind| kind.code()),
        "warnings": warnings,
    }))
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        let found = discover(&self.path, &Progress::default())?;
        let (mut layers, mut refused): (Vec<Value>, Vec<Error>) = (Vec::new(), found.unreadable);
        let several = found.datasets.len() > 1;
        for dataset in found.datasets {
            let name = dataset.name.clone();
            match describe(dataset) {
                Ok(layer) => layers.push(layer),
                Err(error) if several => refused.push(Error::new(format!("layer {name} of {error}"))),
                Err(error) => return Err(error).in_file(&self.path),
            }
        }
        if layers.is_empty() {
            return Err(refused.remove(0));
        }
        for refusal in &refused {
            warn(refusal);
        }
        print(serde_json::to_vec_pretty(
            &json!({"layers": layers, "refused": refused.iter().map(Error::to_string).collect::<Vec<_>>()}),
        )?)
    }
}
