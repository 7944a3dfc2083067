//! What users stored with an earlier release opens whole. That release wrote the fixtures.

use std::path::Path;

use tempfile::TempDir;

use super::support::{cell, copy_folder, field_of, in_repository, open_project};
use crate::address::words::{Convention, WordKind, WordTables};
use crate::checks::Check;
use crate::lessons::{Lesson, Sitting};
use crate::locate::layout::{Layout, ScreenField};
use crate::review::Journal;
use crate::review::project::Project;
use crate::schema::Feature;
use crate::schema::LayerKind::Points;

fn version_1() -> TempDir {
    let folder = TempDir::new().unwrap();
    copy_folder(&in_repository("tests/fixtures/version-1"), folder.path());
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
    let folder = version_1();
    let review = open_project(Project::read(&folder.path().join("project.fishbone")).unwrap());
    let settings = &review.model().settings;
    assert_eq!(field_of(review.model().points(), "unit"), "HNO");
    assert_eq!((settings.far_m, settings.convention), (75.0, Convention::Bc));
    assert_eq!(settings.switched_off, ["stray-space".to_owned()].into());
    assert_eq!(settings.analyzer().tables.entries().len(), 3);
    assert_eq!(review.view.unwrap().zoom, 16.5);
    let findings = review.analysis.findings_on(Feature::point(2));
    let finding = findings.iter().find(|finding| finding.check() == Check::NotReflected).unwrap();
    assert_eq!(review.analysis.exceptions.note(finding).unwrap().text, "Numbered before the grid");
}

#[test]
fn journals_of_version_1_give_back_every_edit() {
    let folder = version_1();
    for layer in ["points", "roads"] {
        file_journal(folder.path(), layer);
    }
    let mut review = open_project(Project::read(&folder.path().join("project.fishbone")).unwrap());
    review.journal = Some(Journal { folder: folder.path().join("journals") });
    let (edits, conflicts) = review.recoverable().unwrap();
    assert_eq!(conflicts, [""; 0]);
    review.perform("Recover", edits);
    assert_eq!(cell(&review, Points, 0, "Add_Number"), "113");
    assert_eq!(review.model().points().layer.point(1), Some([-134.9981, 60.00025]));
    let line = review.model().roads().layer.vertices(1);
    assert!(line[0][0] > line[1][0], "the line was drawn eastward, and reversed");
    let findings = review.analysis.findings_on(Feature::point(3));
    let finding = findings.iter().find(|finding| finding.check() == Check::NotReflected).unwrap();
    assert_eq!(review.analysis.exceptions.note(finding).unwrap().text, "Not yet saved");
}

#[test]
fn word_tables_layouts_and_lessons_of_version_1_open() {
    let folder = version_1();
    let words = std::fs::read_to_string(folder.path().join("words.csv")).unwrap();
    let words = WordTables::from_csv(&words).unwrap();
    assert_eq!(words.find(WordKind::Type, "PRNC").unwrap().short, "PR");
    assert!(words.find(WordKind::Key, "SAINT").unwrap().short_when_first);

    let layout = Layout::named(&folder.path().join("layout.toml")).unwrap();
    assert_eq!((layout.name.as_str(), layout.place(ScreenField::Street).unwrap().last), ("County", 29));

    let lesson = Lesson::read(&folder.path().join("lesson.toml")).unwrap();
    let mut sitting = Sitting::new(&lesson).unwrap();
    assert!(!sitting.is_solved(&lesson));
    for step in &lesson.solution {
        sitting.play(step).unwrap();
    }
    assert!(sitting.is_solved(&lesson));
}
