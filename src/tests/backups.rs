//! Tests that backups are made, pruned and never changed, and that each can be restored.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::saving::{IN_PLACE, save, written};
use super::support::*;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{Msag, Points};
use crate::engine::edit::Edits;
use crate::store::backup;
use crate::support::paths::entries_of;
use crate::support::progress::Progress;

fn backups_in(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = entries_of(&folder.join("fishbone-backups")).into_iter();
    files.map(|file| (file.clone(), std::fs::read(file).unwrap())).collect()
}

#[test]
fn the_first_backup_and_the_latest_five_stay_as_they_were_made() {
    let folder = copy_of_town();
    let path = folder.path().join("msag.csv");
    let mut project = open(&[(Msag, &path)]);
    let mut versions = Vec::new();
    for round in 0..9 {
        versions.push(std::fs::read(&path).unwrap());
        let before = backups_in(folder.path());
        set(&mut project, Msag, 0, "High", &(9000 + round).to_string());
        save(&mut project).unwrap();
        let after = backups_in(folder.path());
        assert!(before.iter().all(|(file, bytes)| after.get(file).is_none_or(|now| now == bytes)));
    }
    versions.drain(1..4);
    assert_eq!(Vec::from_iter(backups_in(folder.path()).into_values()), versions);
}

#[test]
fn a_program_that_writes_into_the_file_does_not_change_a_backup() {
    let folder = copy_of_town();
    let path = folder.path().join("msag.csv");
    let other_name = folder.path().join("held-open.bin");
    std::fs::hard_link(&path, &other_name).unwrap();
    let original = std::fs::read(&path).unwrap();
    let mut project = open(&[(Msag, &path)]);
    set(&mut project, Msag, 0, "High", "9999");
    save(&mut project).unwrap();
    std::fs::write(&other_name, "overwritten").unwrap();
    assert_eq!(Vec::from_iter(backups_in(folder.path()).into_values()), [original]);
}

#[test]
#[ignore = "needs GDAL"]
fn restoring_the_first_backup_takes_back_edits_of_every_kind() {
    for (ending, options) in IN_PLACE {
        let (_folder, path) = written("address_points", ending, options);
        let sorted = |mut rows: Vec<Record>| {
            rows.sort();
            rows
        };
        let original = sorted(read_with_gdal(&path));
        let mut project = open(&[(Points, &path)]);
        set(&mut project, Points, 3, "St_Name", "Changed");
        let mut edits = Edits::new(project.model());
        edits.delete(Feature::point(7)).unwrap();
        edits.insert(Points, edits.row(Feature::point(20))).unwrap();
        edits.move_point(9, [-104.5, 34.9]).unwrap();
        project.perform("Edit", edits.list);
        save(&mut project).unwrap();
        assert!(sorted(read_with_gdal(&path)) != original);

        let mut project = open(&[(Points, &path)]);
        let first = backup::list(&project.source(Points).unwrap().dataset).remove(0);
        let restoration = project.restoration(Points, &first, &Progress::default()).unwrap();
        project.perform("Restore", restoration.edits);
        save(&mut project).unwrap();
        assert_eq!(sorted(read_with_gdal(&path)), original, "{ending}");
    }
}
