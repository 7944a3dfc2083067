//! Tests that exceptions are kept, and that reports and tables are exported correctly.

use std::collections::BTreeSet;

use super::support::*;
use crate::data::schema::LayerId::{Points, Roads};
use crate::engine::exceptions::Note;
use crate::output::report::{Output, Report};
use crate::project::file::ProjectSpec;
use crate::project::{Destination, Project};
use crate::support::progress::Progress;
use crate::support::wording::Units;

fn excepted(project: &Project) -> BTreeSet<String> {
    let describe = |finding: &crate::engine::checks::Finding| {
        let layer = &project.model().tables[finding.feature.layer].layer;
        format!("{:?} {:?}", finding.check(), layer.vertices(finding.feature.row()))
    };
    project.analysis.findings().filter(|finding| finding.excepted).map(describe).collect()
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
                for feature in features.iter_mut() {
                    feature["properties"]
                        .as_object_mut()
                        .unwrap()
                        .retain(|name, _| keep_ids || !name.contains("NGUID"))
                }
                std::fs::write(file, json.to_string()).unwrap();
            }
        };
        export_again(1);
        let mut project = open_pair(&files[0], &files[1]);
        let chosen: Vec<_> = project
            .analysis
            .findings()
            .filter(|finding| matches!(finding.check().code(), "not-reflected" | "range-parity"))
            .step_by(2)
            .cloned()
            .collect();
        let note = Note { text: "True on the ground".into(), date: "2026-01-05".into(), ..Note::default() };
        let edits = project.exception_edits(&chosen, Some(&note));
        project.perform("Except", edits);
        let file = folder.path().join("town.fishbone");
        project
            .save(
                &Destination { project: Some(file.clone()), ..Destination::default() },
                &Progress::default(),
            )
            .unwrap();
        export_again(2);
        assert!(excepted(&project).len() > 20);
        assert_eq!(excepted(&open_project(ProjectSpec::read(&file).unwrap())), excepted(&project));
    }
}

fn hostile_exports() -> (crate::project::Project, tempfile::TempDir) {
    let (mut project, folder) = (town(), tempfile::tempdir().unwrap());
    set(&mut project, Points, 0, "St_Name", "<b>=1+1");
    set(&mut project, Points, 1, "St_Name", "=1+1");
    set(&mut project, Points, 1, "Add_Number", "");
    set(&mut project, Roads, 0, "St_Name", "'); DROP TABLE findings;--");
    let all = <Output as clap::ValueEnum>::value_variants();
    Report::new(&project, Units::Feet).write(all, folder.path(), &Progress::default()).unwrap();
    (project, folder)
}

#[test]
fn a_hostile_name_stays_text_in_the_report_and_the_tables() {
    let (_, folder) = hostile_exports();
    let html = std::fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(html.contains("&lt;b&gt;=1+1") && !html.contains("<b>=1+1"));
    let csv = read_csv(&folder.path().join("findings.csv"));
    assert!(csv.iter().any(|row| row["address"].starts_with("'=1+1")));
    assert!(csv.iter().all(|row| !row["address"].starts_with('=') && !row["message"].starts_with('=')));
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_reads_a_hostile_name_as_text() {
    let (project, folder) = hostile_exports();
    for file in ["results.gpkg", "findings.shp", "findings.geojson", "findings.xlsx"] {
        let options = if file.ends_with("gpkg") { "-f CSV -sql SELECT*FROM`findings`" } else { "-f CSV" };
        let text = ogr2ogr("/vsistdout/".as_ref(), &folder.path().join(file), options);
        assert!(text.contains("<b>=1+1") && text.contains(",=1+1"), "{file}");
        assert!(text.lines().count() > project.analysis.findings().count(), "{file}");
    }
}
