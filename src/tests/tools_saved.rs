//! Tests that features added, deleted and reshaped by the tools are saved in each format so that GDAL reads them back.

use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::random_edits::{act_at_random, use_a_tool_at_random};
use super::saving::{Stopper, open_with_journal, save, written};
use super::support::*;
use crate::data::layer::{Layer, Shape};
use crate::data::schema::LayerId::{self, Msag, Points, Roads};
use crate::project::{Destination, Project};
use crate::store::formats::wkt;

const WITH_SHAPES: [(&str, &str); 4] = [
    ("gdb", "-f OpenFileGDB -t_srs EPSG:2257 -dim XYZ"),
    ("shp", "-lco ENCODING=UTF-8 -lco SPATIAL_INDEX=YES -t_srs EPSG:2257 -dim XYZM"),
    ("gpkg", "-t_srs EPSG:3857 -dim XYZ"),
    ("geojson", ""),
];

pub fn shape_in(record: &Record) -> Shape {
    match record.get("WKT").filter(|text| !text.is_empty()) {
        Some(text) => wkt::read(text).unwrap().1,
        None => Shape::default(),
    }
}

/// Asserts that GDAL reads the rows that a layer has in memory, in their order.
#[track_caller]
pub fn assert_gdal_reads(layer: &Layer, records: &[Record]) {
    assert_eq!(records.len(), layer.live_count(), "{}: {:?}", layer.name, records.last());
    for (row, record) in layer.live_rows().zip(records) {
        for (field, column) in layer.fields.iter().zip(&layer.columns) {
            // GDAL spells dates its own way.
            let digits = |text: &str| String::from_iter(text.chars().filter(char::is_ascii_digit).take(8));
            let (ours, theirs) = (column.text(row), &record[&field.name]);
            let is_same = field.holds_alike(ours, theirs)
                || (field.name == "DateUpdate" && digits(ours) == digits(theirs));
            assert!(is_same, "{} row {row}, {}: {ours:?} and {theirs:?}", layer.name, field.name);
        }
        if layer.coordinate_fields.is_none() {
            assert!(layer.has_shape(row, &shape_in(record)), "{} row {row}: {record:?}", layer.name);
        }
    }
}

/// Asserts that a search by area, which goes through the spatial index, finds each of some rows.
fn assert_found_by_area(path: &Path, layer: &Layer, rows: impl Iterator<Item = usize>) {
    for row in rows {
        let Some([x, y]) = layer.native_point(row) else { continue };
        let margin = if x.abs() <= 180.0 { 1e-6 } else { 0.1 };
        let area = format!("-spat {} {} {} {}", x - margin, y - margin, x + margin, y + margin);
        let found =
            records(&ogr2ogr("/vsistdout/".as_ref(), path, &format!("-f CSV -lco GEOMETRY=AS_WKT {area}")));
        assert!(
            found.iter().any(|record| layer.has_shape(row, &shape_in(record))),
            "{} row {row}",
            path.display()
        );
    }
}

fn edit_save_and_undo(files: &[(LayerId, PathBuf)], seed: u64) {
    let at_first: Vec<_> = files.iter().map(|(_, path)| read_with_gdal(path)).collect();
    let mut project = open(&Vec::from_iter(files.iter().map(|(id, path)| (*id, path.as_path()))));
    let mut random = fastrand::Rng::with_seed(seed);
    for (_, path) in files {
        project.choose_to_save_into(path);
    }
    for _ in 0..5 {
        for _ in 0..40 {
            act_at_random(&mut project, &mut random);
        }
        let patches: Vec<_> = files.iter().map(|&(id, _)| project.patch(id)).collect();
        save(&mut project).unwrap();
        for ((id, path), patch) in files.iter().zip(patches) {
            let layer = &project.model().tables[*id].layer;
            assert_gdal_reads(layer, &read_with_gdal(path));
            let new_shapes =
                patch.inserted.iter().copied().take(1).chain(patch.shapes.first().map(|change| change.row));
            assert_found_by_area(path, layer, new_shapes.filter(|_| layer.coordinate_fields.is_none()));
        }
    }
    assert!(project.model().roads().layer.rows > at_first[1].len());
    while project.next_undo().is_some() {
        project.undo();
    }
    save(&mut project).unwrap();
    for ((_, path), at_first) in files.iter().zip(at_first) {
        assert_eq!(read_with_gdal(path), at_first, "{}", path.display());
    }
}

#[test]
#[ignore = "needs GDAL"]
fn any_edits_with_saves_between_are_read_by_gdal_and_undone() {
    let others = [("csv", "-lco GEOMETRY=AS_XY")];
    for (seed, (ending, options)) in (1..).zip(WITH_SHAPES.into_iter().chain(others)) {
        let (_points_folder, points) = written("address_points", ending, options);
        let (folder, roads) = match ending {
            "csv" => written("road_centerlines", "gpkg", ""),
            _ => written("road_centerlines", ending, options),
        };
        let msag = match ending {
            "shp" => "msag.dbf",
            "gpkg" => "msag.xlsx",
            _ => "msag.csv",
        };
        let msag = folder.path().join(msag);
        ogr2ogr(&msag, &in_repository("sample_data/town/msag.csv"), "-limit 4");
        let (_zones_folder, zones) = match ending {
            "csv" => written("esn_boundary", "gpkg", "-nlt MULTIPOLYGON"),
            _ => written("esn_boundary", ending, options),
        };
        edit_save_and_undo(
            &[(Points, points), (Roads, roads), (Msag, msag), (LayerId::Boundary(0), zones)],
            seed,
        );
    }
}

/// The records without their ids, since a new feature's may be drawn by lot.
fn read_without_ids(path: &Path) -> Vec<Record> {
    let mut records = read_with_gdal(path);
    for record in &mut records {
        record.remove("NGUID");
    }
    records
}

#[test]
#[ignore = "needs GDAL"]
fn new_features_are_all_saved_or_none_wherever_a_save_is_cut_off() {
    let edited = |path: &Path| -> Project {
        let mut project = open_with_journal(path, Roads);
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..25 {
            use_a_tool_at_random(&mut project, &mut random);
        }
        project.choose_to_save_into(path);
        project
    };
    for (ending, options) in WITH_SHAPES {
        let (original, path) = written("road_centerlines", ending, options);
        let old = read_without_ids(&path);
        for step in 0.. {
            let [folder, after_power_cut] = [(); 2].map(|()| TempDir::new().unwrap());
            copy_folder(original.path(), folder.path());
            let path = folder.path().join(path.file_name().unwrap());
            let mut project = edited(&path);
            let patch = project.patch(Roads);
            assert!(!patch.inserted.is_empty() && !patch.deleted.is_empty() && !patch.shapes.is_empty());
            let stopper = Stopper::new(step, folder.path(), after_power_cut.path());
            let outcome = project.save(&Destination::default(), &stopper.progress);
            if !stopper.has_stopped() {
                assert!(outcome.is_ok() && step >= 3, "{ending}");
                break;
            }
            save(&mut project).unwrap();
            let new = read_without_ids(&path);
            drop(project);

            std::fs::remove_dir_all(folder.path()).unwrap();
            copy_folder(after_power_cut.path(), folder.path());
            // A geodatabase is whole even to a program that knows nothing of the save.
            assert!(ending != "gdb" || [&old, &new].contains(&&read_without_ids(&path)), "step {step}");
            let mut restarted = open_with_journal(&path, Roads);
            assert!([&old, &new].contains(&&read_without_ids(&path)), "{ending} step {step}");
            restarted.perform("Recover", restarted.recoverable().unwrap().0);
            restarted.choose_to_save_into(&path);
            save(&mut restarted).unwrap();
            assert!(read_without_ids(&path) == new, "{ending}: edits lost or doubled at step {step}");
        }
    }
}
