//! Tests saving into a geodatabase, by comparing it with the same edits made through GDAL.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::saving::{save, written};
use super::support::*;
use crate::data::layer::{Field, FieldKind, Layer, Narrowing, Shape, ShapeKind, Vertex};
use crate::data::schema::{Feature, LayerId};
use crate::engine::edit::{Edit, Edits};
use crate::engine::tools;
use crate::project::{Destination, Project};
use crate::store::Patch;
use crate::store::formats::{Dataset, discover, wkt};
use crate::support::paths::{entries_of, name_of};
use crate::support::progress::Progress;

fn any_value(field: &Field, random: &mut Rng) -> String {
    let day = format!("{}-0{}-1{}", random.u32(1950..2090), random.u8(1..10), random.u8(..10));
    match (field.kind, field.narrowing) {
        _ if random.u8(..5) == 0 => String::new(),
        (_, Some(Narrowing::Guid)) => uuid::Uuid::from_u128(random.u128(..)).to_string(),
        (_, Some(Narrowing::TimeOfDay)) => format!("1{}:30:07", random.u8(..10)),
        (FieldKind::Text, _) => {
            (0..random.usize(1..40)).map(|_| random.choice(['a', 'Z', 'ñ', '7', '路']).unwrap()).collect()
        }
        (FieldKind::Real, _) => (f64::from(random.i16(..)) / 4.0).to_string(),
        (FieldKind::Date, _) => day,
        (FieldKind::DateTime(_), _) => format!("{day}T07:08:09Z"),
        _ => random.i16(..).to_string(),
    }
}

/// A shape of a layer's kind, near its others.
fn any_shape(layer: &Layer, random: &mut Rng) -> Shape {
    let near = layer.live_rows().find_map(|row| layer.native_point(row)).unwrap_or([10.0, 10.0]);
    let size = if layer.crs.as_ref().is_some_and(|crs| crs.is_geographic()) { 0.01 } else { 500.0 };
    let [x, y] = near.map(|axis| axis + size * 4.0 * random.f64());
    let corners: &[[f64; 2]] = match layer.shapes.kind {
        ShapeKind::Point => &[[0.0, 0.0]],
        ShapeKind::Line => &[[0.0, 0.0], [1.0, 0.5], [1.0, 2.0]],
        ShapeKind::Polygon => &[[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0]],
        ShapeKind::None | ShapeKind::Mixed => &[],
    };
    let vertex = |[east, north]: &[f64; 2]| Vertex {
        xy: [x + east * size, y + north * size],
        z: Some(3.5),
        m: Some(2.0),
    };
    Shape::new(vec![corners.iter().map(vertex).collect()])
}

fn edit_at_random(project: &mut Project, id: LayerId, random: &mut Rng) {
    let layer = &project.model().tables[id].layer;
    let mut edits = Edits::new(project.model());
    let row = random.choice(Vec::from_iter(layer.live_rows().take(40)));
    // A refused edit is left out.
    let _ = match (random.u8(..10), row.map(|row| Feature::new(id, row))) {
        (0, _) | (_, None) => tools::add_feature(&mut edits, id, any_shape(layer, random)).map(drop),
        (1, Some(feature)) => edits.delete(feature),
        (2, Some(feature)) => edits.reshape(feature, any_shape(layer, random)),
        (3 | 4, Some(road)) if id == LayerId::Roads => {
            return drop(project.perform("Reverse", vec![Edit::Reverse { row: road.row() }]));
        }
        (5, Some(road))
            if let Some(middle) = project.model().position(road).filter(|_| id == LayerId::Roads) =>
        {
            tools::split(&mut edits, road, middle, &[]).map(drop)
        }
        (_, Some(feature)) => random
            .choice(0..layer.fields.len())
            .map_or(Ok(()), |field| edits.set(feature, field, &any_value(&layer.fields[field], random))),
    };
    project.perform("Edit", edits.list);
}

/// A patch that has just been saved, as steps for GDAL.
fn steps_of(patch: &Patch, layer: &Layer) -> Vec<Value> {
    let spelt = |row: usize| wkt::write(layer.shapes.kind, &layer.shape(row));
    let mut steps = Vec::new();
    for change in &patch.cells {
        steps.push(
            json!({"id": layer.key(change.row), "values": {&layer.fields[change.field].name: change.new}}),
        );
    }
    for change in &patch.shapes {
        let shape = if change.is_reversal() { "reversed".into() } else { spelt(change.row) };
        steps.push(json!({"id": layer.key(change.row), "shape": shape}));
    }
    steps.extend(patch.deleted.iter().map(|deletion| json!({"id": layer.key(deletion.row), "delete": true})));
    for &row in &patch.inserted {
        let cells =
            layer.fields.iter().zip(&layer.columns).map(|(field, column)| (&field.name, column.value(row)));
        steps.push(json!({"id": layer.key(row), "add": true, "values": BTreeMap::from_iter(cells), "shape": spelt(row)}));
    }
    steps
}

fn contents(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    entries_of(folder).iter().map(|file| (name_of(file), std::fs::read(file).unwrap())).collect()
}

/// Edits a table in one copy through Fishbone and in another through GDAL, and has GDAL compare them.
/// Returns whether both could write it.
fn agrees_with_gdal(original: &Dataset, seed: u64) -> bool {
    let folder = TempDir::new().unwrap();
    let [ours, theirs, list] = ["ours.gdb", "theirs.gdb", "steps.json"].map(|name| folder.path().join(name));
    copy_folder(&original.path, &ours);
    copy_folder(&original.path, &theirs);
    let dataset = Dataset { path: ours.clone(), unpacked: None, ..original.clone() };
    let Ok((mut project, id)) = open_for_editing(&dataset) else { return false };
    if project.source(id).unwrap().is_read_only() {
        return false;
    }
    if project.model().tables[id].layer.shapes.kind == ShapeKind::Mixed {
        return false;
    }
    let (mut random, mut steps) = (Rng::with_seed(seed), Vec::new());
    for _ in 0..3 {
        for _ in 0..12 {
            edit_at_random(&mut project, id, &mut random);
        }
        let patch = project.patch(id);
        save(&mut project).unwrap();
        steps.extend(steps_of(&patch, &project.model().tables[id].layer));
    }

    let own = name_of(&dataset.files()[0].with_extension(""));
    let [mut before, mut after] = [&theirs, &ours].map(|folder| contents(folder));
    // GDB_Items holds the table's extent. The judge checks that nothing else in it changes.
    let is_another_tables = |name: &str| !name.starts_with(&own) && !name.starts_with("a00000004.");
    before.retain(|name, _| is_another_tables(name));
    after.retain(|name, _| is_another_tables(name));
    assert!(before == after, "{}: another table's files changed", original.name);
    let reopened = open_for_editing(&dataset).unwrap().0;
    let [kept, read] = [&project, &reopened].map(|project| {
        let layer = &project.model().tables[id].layer;
        Vec::from_iter(
            layer.live_rows().map(|row| Vec::from_iter(layer.columns.iter().map(|column| column.text(row)))),
        )
    });
    assert!(kept == read, "{}", original.name);

    std::fs::write(&list, json!({"layer": original.name, "files": own, "steps": steps}).to_string()).unwrap();
    judge("geodatabase.py", &[&ours, &theirs, &list]).trim() == "same"
}

fn tables_in(path: &Path) -> Vec<Dataset> {
    discover(path, &Progress::default()).unwrap().datasets
}

#[test]
#[ignore = "needs GDAL"]
fn edits_of_a_geodatabase_agree_with_gdals() {
    for (seed, layer) in (0..).zip(["address_points", "road_centerlines", "esn_boundary"]) {
        let options = "-f OpenFileGDB -limit 5000 -t_srs EPSG:2257 -dim XYZM -lco CREATE_SHAPE_AREA_AND_LENGTH_FIELDS=YES";
        let (_folder, path) = written(layer, "gdb", options);
        judge("geodatabase.py", &[&path]);
        assert!(agrees_with_gdal(&tables_in(&path)[0], seed), "{layer}");
    }
}

#[test]
#[ignore = "needs GDAL and ../shared/data"]
fn edits_of_what_arcgis_wrote_agree_with_gdals_in_shared_data() {
    use rayon::prelude::*;
    let folders =
        ["offices", "formats/gdal/filegdb", "formats/nena-templates/v2.0a", "formats/nena-templates/v3.0"];
    let all = folders.into_iter().flat_map(|folder| entries_of(&shared(&format!("data/{folder}"))));
    let geodatabases: Vec<PathBuf> = all.filter(|path| name_of(path).contains(".gdb")).collect();
    let tables: Vec<Dataset> = geodatabases.iter().flat_map(|path| tables_in(path)).collect();
    let passed_over = |&(seed, table): &(usize, &Dataset)| !agrees_with_gdal(table, seed as u64);
    let left: Vec<&String> =
        tables.par_iter().enumerate().filter(passed_over).map(|(_, table)| &table.name).collect();
    // The sample lacks the files of Buildings, Fishbone edits no multipatch, and GDAL cannot write the other three.
    let expected = ["Buildings", "multipatch", "date_types", "date_types_high_precision", "big_int"];
    assert!(tables.len() >= 99, "ogrinfo lists 99 tables in these");
    for name in left {
        assert!(expected.contains(&name.as_str()), "{name} was not written by both");
    }
}

#[test]
#[ignore = "needs GDAL"]
fn a_whole_geodatabase_is_copied_and_the_original_left() {
    let (folder, path) = written("address_points", "gdb", "-f OpenFileGDB");
    let before = contents(&path);
    let mut project = open(&[(LayerId::Points, &path)]);
    let destination = Destination {
        folder: Some(folder.path().into()),
        copies_geodatabases: true,
        ..Destination::default()
    };
    for name in ["Once", "Twice"] {
        set(&mut project, LayerId::Points, 1, "St_Name", name);
        project.save(&destination, &Progress::default()).unwrap();
        assert_eq!(read_with_gdal(&folder.path().join("layer-corrected.gdb"))[1]["St_Name"], name);
    }
    assert!(contents(&path) == before);
}

#[test]
#[ignore = "needs GDAL"]
fn the_script_makes_a_copys_changes_and_checks_each_old_value() {
    let (folder, path) = written("road_centerlines", "gdb", "-f OpenFileGDB");
    let mut project = open(&[(LayerId::Roads, &path)]);
    let mut random = Rng::with_seed(8);
    for round in 0..3 {
        set(&mut project, LayerId::Roads, 0, "St_Name", ["=1+1", "\"); import os", "'=x"][round]);
        for _ in 0..20 {
            super::random_edits::use_a_tool_at_random(&mut project, &mut random);
        }
        save(&mut project).unwrap();
    }
    let copy = &project.source(LayerId::Roads).unwrap().dataset.path;
    let script = copy.with_extension("apply.py");
    let spoilt = folder.path().join("spoilt.gdb");
    ogr2ogr(&spoilt, &path, "-f OpenFileGDB -preserve_fid -where OBJECTID>1");
    assert!(judge("arcpy_stand_in.py", &[&script, &spoilt]).contains("Nothing was changed"));
    assert!(judge("arcpy_stand_in.py", &[&script, &path]).starts_with("Applied"));
    assert!(judge("arcpy_stand_in.py", &[&script, &path]).starts_with("Applied 0"));
    super::tools_saved::assert_gdal_reads(&project.model().roads().layer, &read_with_gdal(&path));
}

#[test]
#[ignore = "needs GDAL"]
fn the_script_changes_nothing_if_a_line_was_reversed_meanwhile_or_a_field_cannot_be_edited() {
    let folder = TempDir::new().unwrap();
    copy_folder(&in_repository("tests/fixtures/saving/arcpy-reversal-unchecked"), folder.path());
    let path = folder.path().join("town.gdb");
    let reverse = |project: &mut Project| {
        project.perform("Reverse", vec![Edit::Reverse { row: 0 }]);
        save(project).unwrap();
    };
    let mut project = open(&[(LayerId::Roads, &path)]);
    set(&mut project, LayerId::Roads, 0, "St_Name", "Aspen");
    reverse(&mut project);
    let script = project.source(LayerId::Roads).unwrap().dataset.path.with_extension("apply.py");
    assert!(
        judge("arcpy_stand_in.py", &[&script, &path, Path::new("St_Name")])
            .contains("St_Name cannot be edited")
    );

    reverse(&mut open_for_editing(&tables_in(&path)[0]).unwrap().0);
    let before = read_with_gdal(&path);
    assert!(judge("arcpy_stand_in.py", &[&script, &path]).contains("has been reversed"));
    assert_eq!(read_with_gdal(&path), before);
}
