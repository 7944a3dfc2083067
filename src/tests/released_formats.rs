//! Tests that files stored by an earlier release open with nothing lost. The fixtures were written by that release.

use std::path::Path;

use tempfile::TempDir;

use super::support::{cell, copy_folder, field_of, in_repository, open_project};
use crate::data::address::words::{Convention, WordKind, WordTables};
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{Boundary, Points, Roads};
use crate::data::schema::Purpose;
use crate::engine::checks::Check;
use crate::engine::index::Allowance;
use crate::engine::locate::layout::{Layout, ScreenField};
use crate::project::Journal;
use crate::project::file::ProjectSpec;

/// Returns a copy of the files that one version of the formats wrote.
fn written_by(version: u32) -> TempDir {
    let folder = TempDir::new().unwrap();
    copy_folder(&in_repository(&format!("tests/fixtures/version-{version}")), folder.path());
    folder
}

/// Files the fixture journal of a layer where version 1 would have, had the layer been in `folder`.
fn file_journal(folder: &Path, layer: &str) {
    let data = folder.join(format!("{layer}.geojson")).canonicalize().unwrap();
    let [of_path, of_layer] = [data.as_os_str().as_encoded_bytes(), layer.as_bytes()].map(crc32fast::hash);
    let text = std::fs::read_to_string(folder.join(format!("{layer}.jsonl"))).unwrap();
    let text = text.replace(&format!("\"{layer}.geojson\""), &serde_json::to_string(&data).unwrap());
    std::fs::create_dir_all(folder.join("journals")).unwrap();
    std::fs::write(folder.join(format!("journals/{of_path:08x}{of_layer:08x}.jsonl")), text).unwrap();
}

#[test]
fn a_project_of_version_1_opens_whole() {
    let folder = written_by(1);
    let project = open_project(ProjectSpec::read(&folder.path().join("project.fishbone")).unwrap());
    let settings = &project.model().settings;
    assert_eq!(field_of(project.model().points(), "unit"), "HNO");
    assert_eq!((settings.far_m, settings.convention), (75.0, Convention::Bc));
    assert_eq!(settings.switched_off, ["stray-space".to_owned()].into());
    assert_eq!(settings.analyzer().tables.entries().len(), 3);
    assert_eq!(project.view.unwrap().zoom, 16.5);
    let findings = project.analysis.findings_on(Feature::point(2));
    let finding = findings.iter().find(|finding| finding.check() == Check::NotReflected).unwrap();
    assert_eq!(project.analysis.note(finding).unwrap().text, "Numbered before the grid");
}

#[test]
fn journals_of_version_1_give_back_every_edit() {
    let folder = written_by(1);
    for layer in ["points", "roads"] {
        file_journal(folder.path(), layer);
    }
    let mut project = open_project(ProjectSpec::read(&folder.path().join("project.fishbone")).unwrap());
    project.journal = Some(Journal::new(folder.path().join("journals")));
    let (edits, conflicts) = project.recoverable().unwrap();
    assert_eq!(conflicts, [""; 0]);
    project.perform("Recover", edits);
    assert_eq!(cell(&project, Points, 0, "Add_Number"), "113");
    assert_eq!(project.model().points().layer.point(1), Some([-134.9981, 60.00025]));
    let line = project.model().roads().layer.vertices(1);
    assert!(line[0][0] > line[1][0], "the line was drawn eastward, and reversed");
    let findings = project.analysis.findings_on(Feature::point(3));
    let finding = findings.iter().find(|finding| finding.check() == Check::NotReflected).unwrap();
    assert_eq!(project.analysis.note(finding).unwrap().text, "Not yet saved");
}

#[test]
fn word_tables_and_layouts_of_version_1_open() {
    let folder = written_by(1);
    let words = std::fs::read_to_string(folder.path().join("words.csv")).unwrap();
    let words = WordTables::from_csv(&words).unwrap();
    assert_eq!(words.find(WordKind::Type, "PRNC").unwrap().short, "PR");
    assert!(words.find(WordKind::Key, "SAINT").unwrap().short_when_first);

    let layout = Layout::named(&folder.path().join("layout.toml")).unwrap();
    assert_eq!((layout.name.as_str(), layout.place(ScreenField::Street).unwrap().last), ("County", 29));
}

#[test]
fn a_project_of_version_2_opens_whole() {
    let folder = written_by(2);
    let project = open_project(ProjectSpec::read(&folder.path().join("project.fishbone")).unwrap());
    let model = project.model();
    assert_eq!(
        [0, 1].map(|layer| model.tables[Boundary(layer)].purpose),
        [Purpose::Fire, Purpose::Provisioning]
    );
    assert_eq!((model.settings.tolerances.gap_m, project.sets_dates()), (7.5, Some(true)));
    assert_eq!(model.settings.allowances.0, [Allowance::SameWord(["AV".into(), "AVE".into()])].into());
    let findings = project.analysis.findings_on(Feature::point(2));
    let finding = findings.iter().find(|finding| finding.check() == Check::NotReflected).unwrap();
    assert_eq!(project.analysis.to_check(finding).unwrap().text, "Ask the assessor");
}

#[test]
fn journals_of_version_2_give_back_every_edit() {
    let folder = written_by(2);
    for layer in ["points", "roads"] {
        file_journal(folder.path(), layer);
    }
    let mut project = open_project(ProjectSpec::read(&folder.path().join("project.fishbone")).unwrap());
    project.journal = Some(Journal::new(folder.path().join("journals")));
    let (edits, conflicts) = project.recoverable().unwrap();
    assert_eq!(conflicts, [""; 0]);
    project.perform("Recover", edits);
    assert_eq!(cell(&project, Points, 0, "Add_Number"), "113");
    assert!(project.model().points().layer.is_deleted(1));
    // The second block was split at three quarters of its length.
    assert_eq!(
        [cell(&project, Roads, 1, "ToAddr_L"), cell(&project, Roads, 2, "FromAddr_L")],
        ["275", "277"]
    );
    let roads = &project.model().roads().layer;
    assert_eq!(roads.vertices(1).last(), roads.vertices(2).first());
    let findings = project.analysis.findings_on(Feature::point(3));
    let finding = findings.iter().find(|finding| finding.check() == Check::NotReflected).unwrap();
    assert_eq!(project.analysis.note(finding).unwrap().text, "Not yet saved");
}
