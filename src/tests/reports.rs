//! Exceptions and exports.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::support::*;
use crate::analysis::exceptions::Note;
use crate::progress::Progress;
use crate::report::{Output, Report};
use crate::review::project::Project;
use crate::review::{Destination, Review};
use crate::schema::LayerKind::{Points, Roads};
use crate::wording::Units;

fn excepted(review: &Review) -> BTreeSet<String> {
    let describe = |finding: &crate::checks::Finding| {
        let layer = &review.model().tables[finding.feature.layer].layer;
        format!("{:?} {:?}", finding.check(), layer.vertices(finding.feature.row()))
    };
    review.analysis.findings().filter(|finding| finding.excepted).map(describe).collect()
}

#[test]
fn exceptions_survive_a_restart_and_shuffled_rows() {
    for keep_ids in [true, false] {
        let folder = copy_of_town();
        let files =
            ["address_points", "road_centerlines"].map(|name| folder.path().join(format!("{name}.geojson")));
        let export_again = |seed| {
            for file in &files {
                let mut json: serde_json::Value =
                    serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
                let features = json["features"].as_array_mut().unwrap();
                fastrand::Rng::with_seed(seed).shuffle(features);
                features.iter_mut().for_each(|feature| {
                    feature["properties"]
                        .as_object_mut()
                        .unwrap()
                        .retain(|name, _| keep_ids || !name.contains("NGUID"))
                });
                std::fs::write(file, json.to_string()).unwrap();
            }
        };
        export_again(1);
        let mut review = open_pair(&files[0], &files[1]);
        let chosen = review
            .analysis
            .findings()
            .filter(|finding| matches!(finding.check().code(), "not-reflected" | "range-parity"))
            .step_by(2);
        let edits = review.exception_edits(
            chosen,
            Some(Arc::new(Note { text: "True on the ground".into(), date: "2026-01-05".into() })),
        );
        review.perform("Except", edits);
        let project = folder.path().join("town.fishbone");
        review
            .save(
                &Destination { project: Some(project.clone()), ..Destination::default() },
                &Progress::default(),
            )
            .unwrap();
        export_again(2);
        assert!(excepted(&review).len() > 20);
        assert_eq!(excepted(&open_project(Project::read(&project).unwrap())), excepted(&review));
    }
}

#[test]
fn a_hostile_name_stays_text_in_every_export() {
    let (mut review, folder) = (town(), tempfile::tempdir().unwrap());
    set(&mut review, Points, 0, "St_Name", "<b>=1+1");
    set(&mut review, Points, 1, "St_Name", "=1+1");
    set(&mut review, Points, 1, "Add_Number", "");
    set(&mut review, Roads, 0, "St_Name", "'); DROP TABLE findings;--");
    let all = <Output as clap::ValueEnum>::value_variants();
    Report::new(&review, Units::Feet).write(all, folder.path(), &Progress::default()).unwrap();

    let html = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(html.contains("&lt;b&gt;=1+1") && !html.contains("<b>=1+1"));
    let csv = read_csv(&folder.path().join("findings.csv"));
    assert!(csv.iter().any(|row| row["address"].starts_with("'=1+1")));
    assert!(csv.iter().all(|row| !row["address"].starts_with('=') && !row["message"].starts_with('=')));
    for file in ["results.gpkg", "findings.shp", "findings.geojson", "findings.xlsx"]
        .into_iter()
        .filter(|_| has_gdal())
    {
        let options = if file.ends_with("gpkg") { "-f CSV -sql SELECT*FROM`findings`" } else { "-f CSV" };
        let text = ogr2ogr("/vsistdout/".as_ref(), &folder.path().join(file), options);
        assert!(text.contains("<b>=1+1") && text.contains(",=1+1"), "{file}");
        assert!(text.lines().count() > review.analysis.findings().count(), "{file}");
    }
}
