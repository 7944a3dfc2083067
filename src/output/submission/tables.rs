//! The tables that come with a submission: its problems, and its agencies for the user to complete.

use crate::data::layer::{Layer, LayerBuilder};
use crate::data::schema::Feature;
use crate::engine::index::Model;
use crate::engine::submission::{AgencyRow, Submission};
use crate::project::submission::AGENCY_COLUMNS;

/// Lists features by their layers' names and their rows, with runs as ranges: `roads 1-3 7; addresses 5`.
fn rows_in_words(model: &Model, features: &[Feature]) -> String {
    let mut layers = Vec::new();
    for of_layer in features.chunk_by(|a, b| a.layer == b.layer) {
        let mut words = model.tables[of_layer[0].layer].layer.name.clone();
        let numbers: Vec<usize> = of_layer.iter().map(|&feature| model.row_number(feature)).collect();
        for run in numbers.chunk_by(|a, b| a + 1 == *b) {
            words += &match run {
                [first, .., last] => format!(" {first}-{last}"),
                _ => format!(" {}", run[0]),
            };
        }
        layers.push(words);
    }
    layers.join("; ")
}

pub fn problems(model: &Model, submission: &Submission) -> Layer {
    let columns = ["layer", "field", "problem", "value", "count", "message", "example", "source_rows"];
    let mut table = LayerBuilder::of_text("Problems", &columns);
    for problem in &submission.problems {
        table.push([
            submission.schema.name_of(problem.theme),
            &problem.field,
            problem.kind.code(),
            &problem.value,
            &problem.features.len().to_string(),
            &problem.message,
            &model.label(problem.features[0]),
            &rows_in_words(model, &problem.features),
        ]);
    }
    table.finish()
}

pub fn agencies(agencies: &[AgencyRow]) -> Layer {
    let mut table = LayerBuilder::of_text("Agencies", &AGENCY_COLUMNS);
    for AgencyRow { theme, name, written } in agencies {
        table.push([
            &theme.code(),
            name,
            &written.display_name,
            &written.id,
            &written.uri,
            &written.vcard_uri,
        ]);
    }
    table.finish()
}
