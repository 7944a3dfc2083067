//! Tests saving, with GDAL reading the results. Only the edited values may change, and an interrupted save must lose
//! nothing.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use tempfile::TempDir;

use super::support::*;
use crate::data::schema::LayerId::{Msag, Points, Roads};
use crate::engine::edit::{Edit, Edits};
use crate::project::{Destination, Journal, Project};
use crate::support::error::{Kind, Result};
use crate::support::progress::Progress;

pub const IN_PLACE: [(&str, &str); 4] = [
    ("shp", "-lco ENCODING=UTF-8 -lco SPATIAL_INDEX=YES -t_srs EPSG:2257"),
    ("gpkg", "-t_srs EPSG:3857"),
    ("geojson", ""),
    ("csv", "-lco GEOMETRY=AS_XY"),
];

pub fn written(layer: &str, ending: &str, options: &str) -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join(format!("layer.{ending}"));
    // The town's lines are of two types, and a geodatabase needs to be told one.
    let kind = if ending == "gdb" && layer == "road_centerlines" { "-nlt MULTILINESTRING" } else { "" };
    ogr2ogr(
        &path,
        &in_repository(&format!("sample_data/town/{layer}.geojson")),
        &format!("-limit 30 {kind} {options}"),
    );
    (folder, path)
}

pub fn save(project: &mut Project) -> Result<Vec<String>> {
    project
        .save(
            &Destination { folder: project.folder_for_copies(), ..Destination::default() },
            &Progress::default(),
        )
        .map(|report| report.lines())
}

#[test]
#[ignore = "needs GDAL"]
fn only_the_edited_cells_change() {
    let mut random = fastrand::Rng::with_seed(7);
    for (ending, options) in
        IN_PLACE.into_iter().chain([("gdb", "-f OpenFileGDB -nlt POINT"), ("shp.zip", "-lco ENCODING=UTF-8")])
    {
        let (_folder, path) = written("address_points", ending, options);
        let (mut expected, mut project) = (read_with_gdal(&path), open(&[(Points, &path)]));
        for _ in 0..4 {
            for _ in 0..5 {
                let letters = ["a", "Z", "ñ", "½", "\"", "'", ",", ";", "\\", "x y", "=", "<", "路"];
                let name: String = (0..random.usize(1..9)).map(|_| random.choice(letters).unwrap()).collect();
                let number = random.u32(1..9999).to_string();
                let (field, value) = random
                    .choice([("St_Name", name), ("Add_Number", number), ("St_PosTyp", String::new())])
                    .unwrap();
                let row = random.usize(..30);
                set(&mut project, Points, row, field, &value);
                expected[row].insert(field.into(), value);
            }
            save(&mut project).unwrap();
            let saved = &project.source(Points).unwrap().dataset.path;
            assert_eq!(*saved == path, !matches!(ending, "gdb" | "shp.zip"));
            // GDAL calls a geodatabase's times UTC, though they have no zone.
            let zoneless = |rows: &[Record]| format!("{rows:?}").replace(":00+00", ":00");
            assert_eq!(zoneless(&read_with_gdal(saved)), zoneless(&expected), "{ending}");
        }
    }
}

#[test]
#[ignore = "needs GDAL"]
fn a_reversed_line_keeps_its_vertices() {
    for (ending, options) in IN_PLACE.into_iter().take(3) {
        let (_folder, path) = written("road_centerlines", ending, &format!("{options} -dim XYZ"));
        let (mut expected, mut project) = (read_with_gdal(&path), open(&[(Roads, &path)]));
        let (kind, vertices) = expected[2]["WKT"].trim_end_matches(')').split_once('(').unwrap();
        let reversed = format!("{kind}({})", vertices.rsplit(',').collect::<Vec<_>>().join(","));
        expected[2].insert("WKT".into(), reversed);
        project.perform("Reverse", vec![Edit::Reverse { row: 2 }]);
        save(&mut project).unwrap();
        assert_eq!(read_with_gdal(&path), expected, "{ending}");
    }
}

/// Fails one step of a save. The folder is first copied as it stands, which is what a power cut would leave.
pub struct Stopper {
    pub progress: Progress,
    step: usize,
    taken: Arc<AtomicUsize>,
}

impl Stopper {
    pub fn new(step: usize, folder: &Path, after_power_cut: &Path) -> Self {
        let taken = Arc::<AtomicUsize>::default();
        let (counter, folder, after_power_cut) =
            (taken.clone(), folder.to_owned(), after_power_cut.to_owned());
        let mut progress = Progress::default();
        progress.watcher = Some(Box::new(move |_| {
            if counter.fetch_add(1, Relaxed) == step {
                copy_folder(&folder, &after_power_cut);
                crate::support::error::bail!("the disk is full");
            }
            Ok(())
        }));
        Self { progress, step, taken }
    }

    pub fn has_stopped(&self) -> bool {
        self.taken.load(Relaxed) > self.step
    }
}

pub fn open_with_journal(path: &Path, kind: crate::data::schema::LayerId) -> Project {
    let mut project = open(&[(kind, path)]);
    project.journal = Some(Journal::new(path.with_file_name("journals")));
    project
}

#[test]
#[ignore = "needs GDAL"]
fn a_save_stopped_at_any_step_leaves_the_old_file_or_the_new() {
    for (ending, options) in IN_PLACE.into_iter() {
        let (layer, kind) =
            if ending == "csv" { ("address_points", Points) } else { ("road_centerlines", Roads) };
        let (original, path) = written(layer, ending, options);
        let name = path.file_name().unwrap();
        let old = read_with_gdal(&path);
        for step in 0.. {
            let [folder, after_power_cut] = [(); 2].map(|()| TempDir::new().unwrap());
            copy_folder(original.path(), folder.path());
            let mut project = open_with_journal(&folder.path().join(name), kind);
            set(&mut project, kind, 1, "St_Name", "Changed");
            project.perform(
                "Reverse",
                (kind == Roads).then_some(Edit::Reverse { row: 2 }).into_iter().collect(),
            );
            let stopper = Stopper::new(step, folder.path(), after_power_cut.path());
            let outcome = project.save(&Destination::default(), &stopper.progress);
            if !stopper.has_stopped() {
                assert!(outcome.is_ok() && step >= 3, "{ending}");
                break;
            }
            let after_failure = read_with_gdal(&folder.path().join(name));
            save(&mut project)
                .unwrap_or_else(|error| panic!("{ending}, saving again after step {step}: {error}"));
            let new = read_with_gdal(&folder.path().join(name));
            assert!(
                new[1]["St_Name"] == "Changed" && (kind == Points || new[2] != old[2]),
                "{ending} step {step}"
            );
            assert!(after_failure == old || after_failure == new, "{ending} step {step}");

            drop(project);
            std::fs::remove_dir_all(folder.path()).unwrap();
            copy_folder(after_power_cut.path(), folder.path());
            let mut restarted = open_with_journal(&folder.path().join(name), kind);
            assert!(
                [&old, &new].contains(&&read_with_gdal(&folder.path().join(name))),
                "{ending} step {step}"
            );
            restarted.perform("Recover", restarted.recoverable().unwrap().0);
            save(&mut restarted).unwrap();
            assert!(read_with_gdal(&folder.path().join(name)) == new, "{ending}: edits lost at step {step}");
        }
    }
}

#[test]
#[ignore = "needs GDAL"]
fn a_moved_point_is_found_at_its_new_place() {
    for (ending, options) in IN_PLACE.into_iter().take(3) {
        let (_folder, path) = written("address_points", ending, &format!("{options} -dim XYZ"));
        let mut project = open(&[(Points, &path)]);
        let mut edits = Edits::new(project.model());
        edits.move_point(4, [-104.5, 34.9]).unwrap();
        project.perform("Move", edits.list);
        save(&mut project).unwrap();
        // A search by area goes through the bounding box and the spatial index.
        let area =
            "-f CSV -lco GEOMETRY=AS_WKT -spat_srs EPSG:4326 -spat -104.5001 34.8999 -104.4999 34.9001";
        let found = records(&ogr2ogr("/vsistdout/".as_ref(), &path, area));
        assert!(
            found.len() == 1
                && found[0] == read_with_gdal(&path)[4]
                && found[0]["WKT"].starts_with("POINT Z"),
            "{ending}"
        );
    }
}

#[test]
fn a_one_way_street_keeps_its_direction_when_reversed() {
    let line = [[0.0, 0.0], [100.0, 0.0]];
    for (before, after) in [("FT", "TF"), ("TF", "FT"), ("B", "B")] {
        let mut project = Sketch::default()
            .point(1, [0.0, 9.0], "")
            .road([1, 9, 2, 8], &line, &format!("OneWay={before}"))
            .open();
        let mut edits = Edits::new(project.model());
        edits.reverse(0).unwrap();
        project.perform("Reverse", edits.list);
        assert_eq!(cell(&project, Roads, 0, "OneWay"), after);
    }
}

#[test]
fn unsaved_edits_survive_a_crash() {
    let folder = copy_of_town();
    let path = folder.path().join("address_points.geojson");
    set(&mut open_with_journal(&path, Points), Points, 4, "St_Name", "Kept");
    let mut project = open_with_journal(&path, Points);
    let (edits, conflicts) = project.recoverable().unwrap();
    project.perform("Recover", edits);
    assert_eq!((cell(&project, Points, 4, "St_Name"), conflicts), ("Kept", vec![]));
}

#[test]
fn another_programs_change_is_never_overwritten() {
    let folder = copy_of_town();
    let path = folder.path().join("address_points.geojson");
    let mut project = open(&[(Points, &path)]);
    set(&mut project, Points, 4, "St_Name", "Ours");
    let theirs = std::fs::read_to_string(&path).unwrap().replace("Walnut", "Butternut");
    std::fs::write(&path, &theirs).unwrap();
    assert!(save(&mut project).unwrap_err().to_string().contains("address_points.geojson"));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), theirs);
    save(&mut project.reloaded(&Progress::default()).unwrap().0).unwrap();
    let both = std::fs::read_to_string(&path).unwrap();
    assert!(both.contains("Butternut") && both.contains("Ours"));
}

#[test]
#[ignore = "needs GDAL"]
fn a_value_that_the_file_cannot_hold_is_refused() {
    let (_folder, path) = written("address_points", "shp", "-lco ENCODING=CP1252");
    let project = open(&[(Points, &path)]);
    let layer = &project.model().points().layer;
    for (field, value) in [("St_Name", "路"), ("St_Name", &"x".repeat(300)), ("Add_Number", "12A")] {
        assert!(layer.changed_value(0, layer.field_named(field).unwrap(), "", value).is_err(), "{value}");
    }
}

#[test]
fn a_change_at_any_step_before_the_rename_is_noticed_even_at_the_same_size_and_time() {
    for step in 0.. {
        let folder = copy_of_town();
        let path = folder.path().join("msag.csv");
        let theirs = std::fs::read_to_string(&path).unwrap().replace("ELM ST", "ASH ST");
        // A time that lies ahead counts as new, however slow this machine is.
        let ahead = std::time::SystemTime::now() + std::time::Duration::from_secs(3600);
        std::fs::File::options().write(true).open(&path).unwrap().set_modified(ahead).unwrap();
        let mut project = open(&[(Msag, &path)]);
        set(&mut project, Msag, 0, "High", "9999");
        let (taken, file, text) = (AtomicUsize::new(0), path.clone(), theirs.clone());
        let mut progress = Progress::default();
        progress.watcher = Some(Box::new(move |name| {
            if taken.fetch_add(1, Relaxed) == step
                && !["logging the changes", "clearing the journal"].contains(&name)
            {
                let time = file.metadata()?.modified()?;
                std::fs::write(&file, &text)?;
                std::fs::File::options().write(true).open(&file)?.set_modified(time)?;
            }
            Ok(())
        }));
        let outcome = project.save(&Destination::default(), &progress);
        let Err(error) = outcome else { return assert!(step >= 3) };
        assert_eq!(error.kind, Kind::ChangedOutside);
        assert_eq!(std::fs::read_to_string(&path).unwrap(), theirs);
    }
}

#[test]
fn a_geodatabase_table_that_is_rewritten_in_place_counts_as_changed() {
    let folder = TempDir::new().unwrap();
    copy_folder(&in_repository("tests/fixtures/saving/domains"), folder.path());
    let project = open(&[(Points, &folder.path().join("a.gdb"))]);
    let source = project.source(Points).unwrap();
    assert!(source.is_unchanged());
    let mut table =
        std::fs::File::options().append(true).open(folder.path().join("a.gdb/a00000009.gdbtable")).unwrap();
    std::io::Write::write_all(&mut table, &[0; 8]).unwrap();
    assert!(!source.is_unchanged());
}

#[test]
fn a_shape_that_another_program_changed_in_a_geopackage_is_not_overwritten() {
    let folder = TempDir::new().unwrap();
    copy_folder(&in_repository("tests/fixtures/saving/domains"), folder.path());
    let path = folder.path().join("a.gpkg");
    let mut projects = [[-71.2, 42.3], [-71.3, 42.2]].map(|to| {
        let mut project = open(&[(Points, &path)]);
        let mut edits = Edits::new(project.model());
        edits.move_point(0, to).unwrap();
        project.perform("Move", edits.list);
        project
    });
    let time = path.metadata().unwrap().modified().unwrap();
    save(&mut projects[0]).unwrap();
    std::fs::File::options().write(true).open(&path).unwrap().set_modified(time).unwrap();
    assert_eq!(save(&mut projects[1]).unwrap_err().kind, Kind::ChangedOutside);
    assert_eq!(open(&[(Points, &path)]).model().points().layer.point(0), Some([-71.2, 42.3]));
}

#[test]
#[ignore = "needs openpyxl and LibreOffice"]
fn a_workbook_keeps_all_but_the_edited_cells() {
    let folder = TempDir::new().unwrap();
    let [before, after] = ["before.xlsx", "after.xlsx"].map(|name| folder.path().join(name));
    judge("workbook.py", &[&before]);
    std::fs::copy(&before, &after).unwrap();
    let mut project = open(&[(Msag, &after)]);
    project.choose_to_save_into(&after);
    for (row, field, value) in [(0, "Street", "=ELM & <ST>"), (1, "High", "199"), (2, "ESN", "008")] {
        set(&mut project, Msag, row, field, value);
    }
    save(&mut project).unwrap();
    let edited = ["MSAG!A2 '=ELM & <ST>'", "MSAG!C3 199", "MSAG!E4 '008'"];
    let mut expected = Vec::from_iter(
        edited.iter().chain(&["MSAG!G3 198", "Notes!B1 397"]).map(|cell| format!("LibreOffice {cell}")),
    );
    expected.extend(edited.map(|cell| format!("openpyxl {cell}")));
    assert_eq!(Vec::from_iter(judge("workbook.py", &[&before, &after]).lines()), expected);
}

#[test]
fn a_forgiven_difference_outlives_a_crash_unless_it_was_undone() {
    use crate::engine::index::{Allowance, Allowances};
    let folder = copy_of_town();
    let reopened = || {
        let mut project = open_town(folder.path());
        project.journal = Some(crate::project::Journal::new(folder.path().join("journals")));
        let (edits, conflicts) = project.recoverable().unwrap();
        assert_eq!(conflicts, [""; 0]);
        project.perform("Recover", edits);
        project
    };
    let forgiven = Allowances::default().with(Allowance::DescendingRanges);
    let mut project = reopened();
    project.perform("Forgive", vec![crate::engine::edit::Edit::allowing(project.model(), forgiven.clone())]);
    drop(project);

    let mut project = reopened();
    assert_eq!(project.model().settings.allowances, forgiven);
    project.undo();
    drop(project);
    assert_eq!(reopened().model().settings.allowances, Allowances::default());
}

#[test]
fn the_count_of_unsaved_edits_is_what_a_save_would_write() {
    let (mut project, mut random) = (town(), fastrand::Rng::with_seed(8));
    for _ in 0..300 {
        super::random_edits::act_at_random(&mut project, &mut random);
        for table in project.model().tables.iter() {
            let patch = project.patch(table.id);
            let rows = patch.cells.len() + patch.shapes.len() + patch.inserted.len() + patch.deleted.len();
            assert_eq!(project.unsaved_in(table.id), rows + patch.fields.added + patch.fields.dropped.len());
        }
    }
}
