//! Tests that the edits of a layer that is joined from several files each reach the right one.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::random_edits::use_a_tool_at_random;
use super::saving::save;
use super::support::*;
use crate::data::layer::Layer;
use crate::data::schema::LayerId::{self, Points, Roads};
use crate::project::file::ProjectSpec;
use crate::project::{Destination, LayerFile, Project, Request};
use crate::support::progress::Progress;

/// Writes a layer of the sample town as three files, and returns their paths.
fn sheets(folder: &Path, layer: &str) -> Vec<PathBuf> {
    let town: Value = serde_json::from_slice(
        &std::fs::read(in_repository(&format!("sample_data/town/{layer}.geojson"))).unwrap(),
    )
    .unwrap();
    let features = &town["features"].as_array().unwrap()[..150];
    let write = |(number, features): (usize, &[Value])| {
        let path = folder.join(format!("{layer}_{number}.geojson"));
        std::fs::write(&path, json!({"type": "FeatureCollection", "features": features}).to_string())
            .unwrap();
        path
    };
    features.chunks(50).enumerate().map(write).collect()
}

fn open_joined(layers: &[(LayerId, Vec<PathBuf>)]) -> Project {
    let request = |paths: &[PathBuf]| {
        let mut files = paths.iter().map(|path| LayerFile { path: path.clone(), layer: None });
        let first = files.next().unwrap();
        Request { more: files.collect(), ..first.into() }
    };
    open_project(ProjectSpec {
        layers: layers.iter().map(|(id, paths)| (*id, request(paths))).collect(),
        ..ProjectSpec::default()
    })
}

/// Returns each row's values and vertices as text, sorted.
fn rows_of(layer: &Layer) -> Vec<String> {
    let row = |row: usize| {
        let cells = layer
            .fields
            .iter()
            .zip(&layer.columns)
            .filter(|(field, _)| field.name != "DateUpdate")
            .map(|(_, column)| column.text(row));
        format!("{:?} {:.7?}", Vec::from_iter(cells), layer.vertices(row))
    };
    let mut rows = Vec::from_iter(layer.live_rows().map(row));
    rows.sort();
    rows
}

fn edit_save_and_undo(layers: &[(LayerId, Vec<PathBuf>)], seed: u64) {
    let all_rows = |project: &Project| [Points, Roads].map(|id| rows_of(&project.model().tables[id].layer));
    let (mut project, mut random) = (open_joined(layers), fastrand::Rng::with_seed(seed));
    let at_first = all_rows(&project);
    for _ in 0..3 {
        for _ in 0..15 {
            use_a_tool_at_random(&mut project, &mut random);
            let row = random.choice(Vec::from_iter(project.model().roads().layer.live_rows())).unwrap();
            set(&mut project, Roads, row, "St_Name", ["Aspen", "Teak"][random.usize(..2)]);
        }
        save(&mut project).unwrap();
        assert_eq!((project.unsaved_count(), all_rows(&open_joined(layers))), (0, all_rows(&project)));
    }
    while project.next_undo().is_some() {
        project.undo();
    }
    save(&mut project).unwrap();
    assert_eq!(all_rows(&open_joined(layers)), at_first);
}

#[test]
fn any_edits_are_saved_to_their_own_files_and_undone_there() {
    let folder = TempDir::new().unwrap();
    let layers = [
        (Points, sheets(folder.path(), "address_points")),
        (Roads, sheets(folder.path(), "road_centerlines")),
    ];
    let counts = || {
        Vec::from_iter(layers.iter().flat_map(|(id, paths)| {
            paths.iter().map(|path| open(&[(*id, path)]).model().tables[*id].layer.rows)
        }))
    };
    edit_save_and_undo(&layers, 1);
    assert_eq!(counts(), [50; 6]);
}

#[test]
#[ignore = "needs GDAL"]
fn shapefiles_and_geopackages_are_joined_too() {
    for ending in ["shp", "gpkg"] {
        let folder = TempDir::new().unwrap();
        let converted = |layer: &str| {
            let convert = |path: PathBuf| {
                ogr2ogr(
                    &path.with_extension(ending),
                    &path,
                    "-nlt PROMOTE_TO_MULTI -mapFieldType DateTime=String",
                );
                path.with_extension(ending)
            };
            Vec::from_iter(sheets(folder.path(), layer).into_iter().map(convert))
        };
        edit_save_and_undo(
            &[(Points, sheets(folder.path(), "address_points")), (Roads, converted("road_centerlines"))],
            2,
        );
    }
}

#[test]
fn a_failure_in_one_file_leaves_only_its_edits_unsaved_and_the_project_keeps_every_file() {
    let folder = TempDir::new().unwrap();
    let paths = sheets(folder.path(), "address_points");
    let mut project = open_joined(&[(Points, paths.clone())]);
    for row in [3, 120] {
        set(&mut project, Points, row, "St_Name", "Aspen");
    }
    let mut progress = Progress::default();
    let first = paths[0].clone();
    let stop_at_the_second_file = move |step: &str| match std::fs::read_to_string(&first)?.contains("Aspen") {
        true if step == "staging a file" => Err(crate::support::error::Error::new("the disk is full")),
        _ => Ok(()),
    };
    progress.watcher = Some(Box::new(stop_at_the_second_file));
    assert!(project.save(&Destination::default(), &progress).is_err());
    assert_eq!(project.unsaved_count(), 1);
    let file = folder.path().join("town.fishbone");
    project
        .save(&Destination { project: Some(file.clone()), ..Destination::default() }, &Progress::default())
        .unwrap();
    let reopened = open_project(ProjectSpec::read(&file).unwrap());
    assert_eq!([3, 120].map(|row| cell(&reopened, Points, row, "St_Name")), ["Aspen"; 2]);
    assert_eq!(cell(&open(&[(Points, &paths[2])]), Points, 20, "St_Name"), "Aspen");
}
