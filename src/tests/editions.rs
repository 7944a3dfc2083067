//! Tests the impact of unsaved edits, reverting changes, and what a newer export carries over.

use std::path::Path;

use chrono::NaiveDate;
use tempfile::TempDir;

use super::next_edition::plant;
use super::random_edits::act_at_random;
use super::support::*;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{self, Points, Roads};
use crate::engine::checks::{Check, Rate};
use crate::engine::edit::Edits;
use crate::engine::editions::{Comparison, Spelling};
use crate::engine::exceptions::Note;
use crate::project::history::History;
use crate::project::{Destination, Project, Request};
use crate::support::progress::Progress;

fn compared(project: &Project, path: &Path) -> Comparison {
    let progress = Progress::default();
    let edition =
        project.read_edition(&project.edition_at(&[path.into()], &progress).unwrap(), &progress).unwrap();
    project.compared_with(&edition, &progress).unwrap()
}

fn with_newer(project: &Project, path: &Path) -> Project {
    let progress = Progress::default();
    let (inputs, aliases) = project.newer_inputs(&[path.into()], &progress).unwrap();
    project.with_newer_export(project.newer_among(inputs), aliases, &progress).unwrap().0
}

/// Reverts the first change until none is left, and returns how many steps that took.
fn revert_all(project: &mut Project, compare: impl Fn(&Project) -> Option<Comparison>) -> usize {
    for steps in 0..200 {
        let Some(comparison) = compare(project) else { return steps };
        let Some((id, _)) = comparison.changes().next() else { return steps };
        let mut edits = Edits::new(project.model());
        comparison.revert(&mut edits, id).unwrap();
        assert!(!edits.list.is_empty(), "{id:?} {:?}", comparison.change(id));
        project.perform("Revert", edits.finish_restoring().edits);
    }
    panic!("the changes never ran out");
}

#[test]
fn the_impact_of_unsaved_edits_is_that_of_replaying_every_call() {
    let (mut project, mut random, mut impacts) = (town(), fastrand::Rng::with_seed(31), 0);
    let on_disk = project.analysis.clone();
    for _ in 0..12 {
        for _ in 0..5 {
            act_at_random(&mut project, &mut random);
        }
        let Some(quick) = project.compared_with_saved() else { continue };
        let ids = Vec::from_iter(project.model().tables.iter().map(|table| table.id));
        let whole = Comparison::new(on_disk.clone(), &full_run(&project.analysis), &ids, Spelling::Own);
        let effects = |own: &Comparison| {
            Vec::from_iter(own.impacts.iter().map(|impact| (impact.feature, impact.effect)))
        };
        assert_eq!(effects(&quick), effects(&whole));
        impacts += quick.impacts.len();
    }
    assert!(impacts > 100);
    assert!(revert_all(&mut project, Project::compared_with_saved) > 10);
    assert!(project.model().tables.iter().all(|table| project.patch(table.id).cells.is_empty()));
}

#[test]
fn an_impact_names_the_edit_that_did_it() {
    let sketch = Sketch::default().point(5, [50.0, 20.0], "Note=a").road(
        [1, 9, 2, 8],
        &[[0.0, 0.0], [100.0, 0.0]],
        "",
    );
    let mut project = sketch.road([11, 19, 12, 18], &[[100.0, 0.0], [200.0, 0.0]], "").open();
    set(&mut project, Points, 0, "Note", "b");
    set(&mut project, Roads, 1, "ToAddr_L", "21");
    set(&mut project, Roads, 0, "ToAddr_L", "3");
    let comparison = project.compared_with_saved().unwrap();
    let [impact] = &comparison.impacts[..] else { panic!("{:?}", comparison.impacts) };
    let causes =
        Vec::from_iter(impact.causes.iter().map(|&id| (id.layer, comparison.change(id).unwrap().row)));
    assert_eq!((impact.effect.code(), causes), ("lost-fishbone", vec![(Roads, Some(0))]));
}

#[test]
fn reverting_every_change_gives_the_earlier_edition_back() {
    let folder = TempDir::new().unwrap();
    let (planted, _) = plant(&in_repository("sample_data/town"), folder.path(), 5, true);
    let [old, new] = ["old", "new"].map(|edition| folder.path().join(edition));
    let mut project = open(&[(Points, &new), (Roads, &new), (LayerId::Boundary(0), &new)]);
    let progress = Progress::default();
    let edition = project
        .read_edition(&project.edition_at(std::slice::from_ref(&old), &progress).unwrap(), &progress)
        .unwrap();
    assert!(
        revert_all(&mut project, |project| project.compared_with(&edition, &progress).ok()) <= planted.len()
    );
    let earlier = open(&[(Points, &old), (Roads, &old), (LayerId::Boundary(0), &old)]);
    let counts = |project: &Project| {
        Vec::from_iter(Check::ALL.iter().map(|&check| project.analysis.tally.open(check)))
    };
    assert_eq!(counts(&project), counts(&earlier));
}

/// Returns a street on which numbers 77 and 88 match no range. Its fields are named so that only a person could map them.
fn export(east_m: f64, order: [i64; 3], number_field: &str) -> TempDir {
    let mut sketch = Sketch::default().road([1, 9, 2, 8], &[[0.0, 0.0], [100.0, 0.0]], "");
    for (id, number) in (1..).zip(order) {
        let fields = format!("ID={id};{number_field}={number};Decoy=5;St_Name=Elm;St_PosTyp=Street");
        sketch = sketch.bare_point([number as f64 + east_m, 20.0 + number as f64], &fields);
    }
    sketch.write()
}

#[test]
fn a_newer_export_keeps_the_mapping_and_the_exceptions_though_points_move_and_numbers_shift() {
    let (december, january) = (export(0.0, [77, 5, 88], "F1"), export(1.5, [88, 77, 5], "G7"));
    let mut spec = project_of(&[(Roads, december.path())]);
    let roles = [("number", "F1"), ("id", "ID")].map(|(role, field)| (role.into(), field.into())).into();
    spec.layers.insert(
        Points,
        Request { path: december.path().join("points.geojson"), roles, ..Request::default() },
    );
    let mut project = open_project(spec);
    let findings = project.analysis.findings_on(Feature::point(0));
    project.perform("Except", project.exception_edits(&findings, Some(&Note::today("A barn"))));
    let excepted = |project: &Project| {
        Vec::from_iter(
            project
                .analysis
                .findings()
                .filter(|own| own.excepted)
                .map(|own| project.model().address(own.feature)),
        )
    };

    let mut project = with_newer(&project, january.path());
    assert_eq!(
        (field_of(project.model().points(), "number"), excepted(&project)),
        ("G7", vec!["77 Elm Street".into()])
    );
    let path = january.path().join("county.fishbone");
    project
        .save(&Destination { project: Some(path.clone()), ..Destination::default() }, &Progress::default())
        .unwrap();
    let reopened = open_project(crate::project::file::ProjectSpec::read(&path).unwrap());
    assert_eq!((reopened.history().0.len(), reopened.editions().len()), (2, 1));

    let february = export(9.0, [5, 88, 77], "G7");
    assert_eq!(excepted(&with_newer(&reopened, february.path())), ["77 Elm Street"]);
    let moved_far = export(300.0, [5, 88, 77], "G7");
    assert_eq!(with_newer(&reopened, moved_far.path()).analysis.exceptions.unplaced.len(), 1);
    assert_eq!(compared(&reopened, february.path()).changes().count(), 3);
}

#[test]
fn a_month_keeps_its_last_figures() {
    let mut project = Sketch::default()
        .point(5, [50.0, 20.0], "")
        .point(77, [60.0, 20.0], "")
        .road([1, 9, 2, 8], &[[0.0, 0.0], [100.0, 0.0]], "")
        .open();
    let day = |month, day| NaiveDate::from_ymd_opt(2026, month, day).unwrap();
    let history = History::default().with(&project.analysis, day(11, 3)).with(&project.analysis, day(12, 1));
    set(&mut project, Points, 1, "Add_Number", "7");
    let months = history.with(&project.analysis, day(12, 30)).0;
    assert_eq!(
        Vec::from_iter(months.iter().map(|month| (month.date, month.percent(Rate::Points)))),
        [(day(11, 3), Some(50.0)), (day(12, 30), Some(100.0))]
    );
}

/// Returns twelve houses with lasting ids in a field that has no role. Those from number 71 match no range.
fn numbered_export(is_newer: bool) -> TempDir {
    let mut sketch = Sketch::default().road([1, 69, 2, 68], &[[0.0, 0.0], [700.0, 0.0]], "");
    for object_id in 1..=12 {
        let house = if is_newer { 13 - object_id } else { object_id };
        let (north_m, note) = if is_newer && house == 12 { (70.0, "gate") } else { (20.0, "") };
        let fields = format!("OBJECTID={};Site_ID=S{house};Note={note}", 100 + object_id);
        sketch = sketch.point(8 * house - 1, [80.0 * f64::from(house), north_m], &fields);
    }
    sketch.write()
}

#[test]
fn a_newer_export_gives_no_old_field_a_role_and_follows_ids_and_object_ids() {
    let (december, january) = (numbered_export(false), numbered_export(true));
    let mut project = open_sketch(&december);
    let findings = project.analysis.findings_on(Feature::point(11));
    project.perform("Except", project.exception_edits(&findings, Some(&Note::today(""))));
    let newer = with_newer(&project, january.path());
    assert!(newer.model().points().roles == project.model().points().roles);
    assert!(newer.analysis.findings_on(Feature::point(0)).iter().any(|finding| finding.excepted));

    let placed = |object_ids: &str| {
        let path = january.path().join("errors.csv");
        std::fs::write(&path, format!("OBJECTID,Error\n{}", object_ids.replace(' ', ",Fails\n"))).unwrap();
        let lists = newer.read_error_lists(&[path], &Progress::default()).unwrap();
        Vec::from_iter(lists[0].errors.iter().filter_map(|error| Some(newer.model().address(error.feature?))))
    };
    assert_eq!(placed("110 111 "), ["79 Elm Street", "87 Elm Street"]);
    assert_eq!(placed("103 102 "), ["79 Elm Street", "87 Elm Street"]);
    assert_eq!(placed("106 107 "), [""; 0]);
}

#[test]
fn a_crossing_is_not_fixed_by_losing_its_fishbone() {
    let mut project = town();
    let crossing = *project.analysis.findings().find(|finding| finding.check() == Check::Misordered).unwrap();
    set(&mut project, Points, crossing.feature.row(), "St_Name", "Nowhere");
    let fixed = project.compared_with_saved().unwrap().fixed(&project.analysis);
    assert!(
        fixed
            .iter()
            .all(|finding| (finding.check(), finding.feature) != (Check::Misordered, crossing.feature))
    );
}
