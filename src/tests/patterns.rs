//! Tests that a difference repeated throughout a layer is reported as one cause, with a fix for either layer and a
//! setting that forgives it.

use super::faultless_grid::{Block, HOUSES, NENA_RANGES, faultless_grid, village_with_lines};
use super::support::{
    cell, fixes_of_cause, full_run, guelph, open_project, open_sketch, percent_matched, set, subjects,
};
use crate::data::schema::LayerId::{self, Points, Roads};
use crate::engine::edit::Edit;
use crate::engine::findings::causes;
use crate::engine::fishbone::Bone;
use crate::engine::fixes::Fix;
use crate::project::file::ProjectSpec;
use crate::project::{Destination, Project};
use crate::support::progress::Progress;

/// Asserts that the first cause is this pattern and has every point's miss, and returns its fixes.
#[track_caller]
fn fixes_of_pattern(project: &Project, title: &str) -> Vec<Fix> {
    let all = causes::all(&project.analysis);
    assert_eq!(subjects(project)[0], title);
    assert!(all[0].lead.origin.is_pattern());
    let mut others = all[1..].iter().flat_map(|cause| cause.findings());
    assert!(others.all(|finding| finding.check().code() != "not-reflected"), "{:?}", subjects(project));
    fixes_of_cause(project, 0)
}

/// The one layer that a fix edits. `None` for a setting.
fn layer_of(fix: &Fix) -> Option<LayerId> {
    let mut layers: Vec<_> =
        fix.edits.iter().filter_map(Edit::data_feature).map(|feature| feature.layer).collect();
    layers.dedup();
    assert!(layers.len() <= 1, "{}", fix.title);
    layers.pop()
}

fn after(project: &Project, fix: &Fix) -> Project {
    let mut fixed = project.clone();
    fixed.perform(&fix.title, fix.edits.clone());
    fixed
}

#[track_caller]
fn assert_each_mends_all(project: &Project, fixes: &[Fix]) {
    for fix in fixes {
        assert_eq!(percent_matched(&after(project, fix)), 100.0, "{}", fix.title);
    }
}

fn village_of_types(points: &str, roads: &str) -> super::support::Sketch {
    faultless_grid(
        |house| format!("NUM={};STREET={} {points}", house.number, house.name.to_uppercase()),
        |block| format!("{}ROAD={} {roads}", block.ranges_as(NENA_RANGES), block.name.to_uppercase()),
    )
}

#[test]
fn two_spellings_are_one_cause_and_the_standard_one_is_offered_first() {
    for (points, roads, first) in
        [("AVE", "AV", Roads), ("AV", "AVE", Points), ("CRES", "CR", Roads), ("BV", "BLVD", Points)]
    {
        let project = village_of_types(points, roads).open();
        let fixes = fixes_of_pattern(&project, &format!("{points} vs. {roads}"));
        let second = if first == Roads { Points } else { Roads };
        assert_eq!(
            fixes.iter().map(layer_of).collect::<Vec<_>>(),
            [Some(first), Some(second), None],
            "{points}, {roads}"
        );
        assert_each_mends_all(&project, &fixes);
    }
}

#[test]
fn abbreviating_against_spelling_out_is_one_cause() {
    let types = [("ST", "Street"), ("RD", "Road"), ("AVE", "Avenue")];
    let sketch = faultless_grid(
        |house| format!("NUM={};STREET=N {} {}", house.number, house.name, types[house.street % 3].0),
        |block| {
            format!("{}ROAD=North {} {}", block.ranges_as(NENA_RANGES), block.name, types[block.street % 3].1)
        },
    );
    let project = sketch.open();
    let fixes = fixes_of_pattern(&project, "The points abbreviate types and directions");
    assert_eq!(fixes.len(), 3);
    assert_each_mends_all(&project, &fixes);
}

#[test]
fn one_wrong_place_throughout_is_one_cause() {
    for (field, title) in [("County", "County"), ("Inc_Muni", "Municipality")] {
        for wrong in ["PEX", ""] {
            let sides = field.replace('_', "");
            let sketch = faultless_grid(
                |house| house.nena(&format!("{field}={wrong}")),
                |block| block.nena(&format!("{sides}_L=Port Example;{sides}_R=Port Example")),
            );
            let project = sketch.open();
            let value = if wrong.is_empty() { "blank" } else { "“PEX”" };
            let fixes = fixes_of_pattern(&project, &format!("{title} {value} vs. “PORT EXAMPLE”"));
            assert_eq!(cell(&after(&project, &fixes[0]), Points, 0, field), "Port Example");
            assert_each_mends_all(&project, &fixes);
        }
    }
}

#[test]
fn sides_swapped_throughout_are_reported_and_not_read_away() {
    for names in [NENA_RANGES, ["LeftFrom", "LeftTo", "RightFrom", "RightTo"]] {
        let [a, b, c, d] = names;
        let sketch = faultless_grid(
            |house| house.nena(""),
            |block| format!("{}St_Name={};St_PosTyp=Street", block.ranges_as([c, d, a, b]), block.name),
        );
        let project = sketch.open();
        assert_eq!(percent_matched(&project), 0.0);
        let fixes = fixes_of_pattern(&project, "Left and right swapped throughout");
        assert_eq!(subjects(&after(&project, &fixes[0])), [""; 0]);
    }
}

/// The village with its lines drawn from east to west, and every number where it was.
fn descending_village(more: &str) -> Project {
    let against = |block: &Block, [west, east]: [_; 2]| {
        let [a, b, c, d] = block.ranges;
        (Block { ranges: [d, c, b, a], ..*block }.nena(more), [east, west])
    };
    village_with_lines(|house| house.nena(""), against).open()
}

#[test]
fn descending_ranges_are_one_cause_and_its_first_fix_and_the_setting_move_no_number() {
    let feet = |project: &Project| -> Vec<_> {
        let foot = |bone: &Bone| bone.foot.map(|degrees| (degrees * 1e6).round() as i64);
        (0..HOUSES).flat_map(|point| project.analysis.bones_of(point)).map(foot).collect()
    };
    let right = feet(&faultless_grid(|house| house.nena(""), |block| block.nena("")).open());
    let project = descending_village("");
    let fixes = fixes_of_pattern(&project, "Descending ranges");
    assert!(fixes[0].title.starts_with("Reverse 12 lines, swap all left and right fields"));
    for fix in [&fixes[0], fixes.iter().find(|fix| fix.setting().is_some()).unwrap()] {
        assert_eq!(feet(&after(&project, fix)), right, "{}", fix.title);
    }
}

#[test]
fn a_reversal_that_would_turn_the_traffic_round_says_so_and_is_not_first() {
    let fixes = fixes_of_cause(&descending_village("OneWay=Y"), 0);
    assert_eq!(fixes[0].title, "Let descending ranges match");
    assert!(fixes.iter().any(|fix| fix.title.starts_with("Reverse") && fix.remark.contains("wrong way")));

    let project = descending_village("OneWay=FT");
    assert_eq!(cell(&after(&project, &fixes_of_cause(&project, 0)[0]), Roads, 0, "OneWay"), "TF");
}

#[test]
fn placeholders_that_lack_the_same_things_are_one_cause() {
    for fields in [
        "Add_Number=;St_Name=;St_PosTyp=",
        "Add_Number=;St_Name=Quill;St_PosTyp=Street",
        "Add_Number=0;St_Name=Quill;St_PosTyp=Street",
    ] {
        let mut sketch = faultless_grid(|house| house.nena(""), |block| block.nena(""));
        for east in [5.0, 50.0, 95.0, 140.0] {
            sketch = sketch.bare_point([east, 30.0], fields);
        }
        let project = sketch.open();
        let all = causes::all(&project.analysis);
        let misses = all[0].findings().filter(|finding| finding.reason.meaning().code == "incomplete");
        assert_eq!((all.len(), misses.count()), (1, 4), "{fields}: {:?}", subjects(&project));
        let fixes = fixes_of_cause(&project, 0);
        assert_eq!(fixes.iter().map(layer_of).collect::<Vec<_>>(), [None], "{fields}");
        assert_each_mends_all(&project, &fixes);
    }
}

#[test]
fn points_beyond_the_centerlines_are_one_cause() {
    let mut sketch = faultless_grid(|house| house.nena(""), |block| block.nena(""));
    for (name, north) in [("Alder", 4000.0), ("Birch", 4200.0), ("Cedar", 4400.0)] {
        sketch = sketch.point(12, [0.0, north], &format!("St_Name={name}"));
    }
    assert_eq!(subjects(&sketch.open()), ["Points beyond the centerlines"]);
}

#[test]
fn a_pattern_comes_and_goes_with_edits_as_in_a_fresh_run() {
    let mut project = village_of_types("AVE", "AVE").open();
    for (row, street, has_pattern) in [(0, "QUILL AV", false), (16, "FERN AV", true), (0, "QUILL AVE", false)]
    {
        set(&mut project, Points, row, "STREET", street);
        assert_eq!(
            project.analysis.findings().any(|finding| finding.origin.is_pattern()),
            has_pattern,
            "{street}"
        );
        let origins = |findings: &mut dyn Iterator<Item = &crate::engine::checks::Finding>| {
            findings
                .map(|finding| (finding.feature, finding.origin.is_pattern()))
                .collect::<std::collections::BTreeSet<_>>()
        };
        assert_eq!(
            origins(&mut project.analysis.findings()),
            origins(&mut full_run(&project.analysis).findings())
        );
    }
}

#[test]
fn a_setting_changes_no_layer_and_is_undone_listed_and_kept_in_the_project() {
    let folder = village_of_types("AVE", "AV").write();
    let layers =
        || ["points.geojson", "roads.geojson"].map(|name| std::fs::read(folder.path().join(name)).unwrap());
    let (before, opened) = (layers(), open_sketch(&folder));
    let mut project = after(&opened, fixes_of_cause(&opened, 0).last().unwrap());
    project.undo();
    assert_eq!(percent_matched(&project), 0.0);
    project.redo();
    assert!(project.has_unsaved_work());

    let path = folder.path().join("village.fishbone");
    project
        .save(&Destination { project: Some(path.clone()), ..Destination::default() }, &Progress::default())
        .unwrap();
    let reopened = open_project(ProjectSpec::read(&path).unwrap());
    assert_eq!(percent_matched(&reopened), 100.0);
    assert!(reopened.notes().iter().any(|note| note.contains("as the same")));
    assert!(layers() == before);
}

#[test]
#[ignore = "needs ../shared/data"]
fn guelph_reaches_97_percent_in_15_decisions_in_shared_data() {
    let mut project = guelph();
    assert!(percent_matched(&project) < 70.0);
    let mut passed_over = 0;
    for _ in 0..15 {
        match fixes_of_cause(&project, passed_over).into_iter().next() {
            Some(fix) => drop(project.perform(fix.title, fix.edits)),
            None => passed_over += 1,
        }
    }
    assert!(percent_matched(&project) >= 97.0, "{}", percent_matched(&project));
}
