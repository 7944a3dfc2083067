//! Tests the editing tools, the fixes that use them, and the next step that is suggested for a cause.

use std::collections::BTreeSet;

use super::support::*;
use crate::data::address::Side;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{Msag, Points, Roads};
use crate::engine::checks::Check;
use crate::engine::edit::Edits;
use crate::engine::exceptions::Note;
use crate::engine::findings::causes;
use crate::engine::fishbone::Status;
use crate::engine::index::SideId;
use crate::engine::plan::{NextStep, WayToTarget, batch};
use crate::engine::{fixes, tools};
use crate::project::Project;
use crate::support::error::Result;
use crate::support::progress::Progress;

const BLOCK: [[f64; 2]; 2] = [[0.0, 0.0], [100.0, 0.0]];

fn make<T>(project: &mut Project, build: impl FnOnce(&mut Edits) -> Result<T>) -> T {
    let mut edits = Edits::new(project.model());
    let made = build(&mut edits).unwrap();
    project.perform("Tool", edits.finish().edits);
    made
}

fn ranges(project: &Project, road: usize) -> [&str; 4] {
    super::faultless_grid::NENA_RANGES.map(|field| cell(project, Roads, road, field))
}

#[test]
fn a_split_loses_and_doubles_no_number() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..150 {
        let ends = [(); 2].map(|()| {
            let from = random.i64(1..40);
            [from, from + random.i64(0..30)]
        });
        let mut sketch = Sketch::default().road([ends[0][0], ends[0][1], ends[1][0], ends[1][1]], &BLOCK, "");
        for _ in 0..random.usize(1..8) {
            sketch = sketch.point(
                random.u32(1..70),
                [100.0 * random.f64(), if random.bool() { 9.0 } else { -9.0 }],
                "",
            );
        }
        let mut project = sketch.open();
        let numbers = |project: &Project, road: usize, side: Side| -> Vec<u32> {
            let span = project.model().range(SideId::new(road, side)).span();
            (1..80)
                .filter(|&number| {
                    span.is_some_and(|span| span.holds(crate::data::address::HouseNumber(number)))
                })
                .collect()
        };
        let before = Side::BOTH.map(|side| numbers(&project, 0, side));
        let at = Sketch::lonlat([1.0 + 98.0 * random.f64(), 0.0]);
        make(&mut project, |edits| tools::split(edits, Feature::road(0), at, &[]));
        let after = Side::BOTH.map(|side| [numbers(&project, 0, side), numbers(&project, 1, side)].concat());
        assert_eq!(after, before, "{ends:?}");
    }
}

#[test]
fn ranges_divide_where_the_points_stand_and_else_by_length() {
    let mut project = Sketch::default()
        .road([1, 99, 2, 100], &BLOCK, "NGUID=RCL7@example.org")
        .point(81, [40.0, 9.0], "")
        .point(83, [60.0, 9.0], "")
        .open();
    make(&mut project, |edits| tools::split(edits, Feature::road(0), Sketch::lonlat([50.0, 0.0]), &[]));
    assert_eq!(
        [ranges(&project, 0), ranges(&project, 1)],
        [["1", "81", "2", "50"], ["83", "99", "52", "100"]]
    );
    assert_eq!(
        [0, 1].map(|road| cell(&project, Roads, road, "NGUID")),
        ["RCL7@example.org", "RCL8@example.org"]
    );
}

#[test]
fn a_drawn_line_takes_its_points_name_and_numbers_and_splits_the_line_that_it_joins() {
    let mut sketch = Sketch::default().road([1, 99, 2, 100], &BLOCK, "");
    // Going north, the odd numbers are on the west, which is the left.
    for (number, at) in [(1, [40.0, 30.0]), (9, [40.0, 90.0]), (2, [60.0, 30.0]), (12, [60.0, 90.0])] {
        sketch = sketch.point(number, at, "St_Name=Oak");
    }
    let mut project = sketch.open();
    let against_the_numbers = [[50.0, 120.0], [50.0, 0.0]].map(Sketch::lonlat);
    let road =
        make(&mut project, |edits| tools::draw(edits, &against_the_numbers, &[0, 1, 2, 3], None)).row();
    assert_eq!(
        (cell(&project, Roads, road, "St_Name"), ranges(&project, road)),
        ("Oak", ["1", "9", "2", "12"])
    );
    assert_eq!(percent_matched(&project), 100.0);
    let layer = &project.model().roads().layer;
    assert_eq!([layer.vertices(0)[1], layer.vertices(1)[0]], [layer.vertices(road)[0]; 2]);
}

#[test]
fn a_drawn_line_is_not_given_numbers_that_its_street_has_elsewhere() {
    let mut sketch = Sketch::default().road([301, 399, 300, 398], &BLOCK, "");
    for (number, at) in
        [(1, [40.0, 30.0]), (9, [40.0, 90.0]), (2, [60.0, 30.0]), (300, [60.0, 60.0]), (1000, [60.0, 90.0])]
    {
        sketch = sketch.point(number, at, "");
    }
    let mut project = sketch.open();
    let line = [[50.0, 20.0], [50.0, 120.0]].map(Sketch::lonlat);
    let road = make(&mut project, |edits| tools::draw(edits, &line, &[0, 1, 2, 3, 4], None)).row();
    assert_eq!(ranges(&project, road), ["1", "9", "2", "2"]);
}

#[test]
fn a_new_point_takes_the_street_of_the_side_that_it_faces() {
    let mut project =
        Sketch::default().road([1, 99, 2, 100], &BLOCK, "").point(1, [0.0, 9.0], "St_Name=Oak").open();
    let at = Sketch::lonlat([50.0, 12.0]);
    assert!((49..=51).contains(&tools::Facing::of(project.model(), at).unwrap().number.unwrap().0));
    let point = make(&mut project, |edits| tools::add_point(edits, at, Some("47"))).row();
    assert_eq!(
        (cell(&project, Points, point, "St_Name"), project.analysis.status_of(point)),
        ("Elm", Status::Matched)
    );
}

#[test]
fn a_shared_end_moves_with_the_lines_that_meet_there() {
    let next = [[100.0, 0.0], [200.0, 0.0]];
    let mut project = Sketch::default()
        .road([1, 9, 2, 8], &BLOCK, "")
        .road([11, 19, 12, 18], &next, "")
        .point(1, [0.0, 9.0], "")
        .open();
    let to = Sketch::lonlat([110.0, 20.0]);
    make(&mut project, |edits| tools::move_vertex(edits, 0, 1, to));
    let layer = &project.model().roads().layer;
    assert!(
        layer.vertices(0)[1] == layer.vertices(1)[0]
            && crate::data::geometry::distance_m(layer.vertices(1)[0], to) < 0.01
    );
}

#[test]
fn a_record_is_added_for_the_numbers_that_the_msag_lacks() {
    let folder = Sketch::default().road([1, 19, 2, 20], &BLOCK, "").write();
    let msag = folder.path().join("msag.csv");
    std::fs::write(&msag, "Street,Low,High,OddEven\nELM ST,1,10,B\n").unwrap();
    let mut project = open(&[(Roads, &folder.path().join("roads.geojson")), (Msag, &msag)]);
    make(&mut project, |edits| tools::add_msag_records(edits, &SideId::both(0)));
    assert_eq!(
        ["Street", "Low", "High", "OddEven"].map(|field| cell(&project, Msag, 1, field)),
        ["ELM ST", "11", "20", "B"]
    );
    assert_eq!(project.analysis.tally.open(Check::GisNotInMsag), 0);
}

#[test]
fn of_two_copies_the_fuller_is_kept() {
    let mut project = Sketch::default()
        .road([1, 9, 2, 8], &BLOCK, "Surface=")
        .road([1, 9, 2, 8], &BLOCK, "Surface=Gravel")
        .point(5, [50.0, 9.0], "")
        .open();
    project.perform("Fix", fixes_of_cause(&project, 0).remove(0).edits);
    assert_eq!(
        (Vec::from_iter(project.model().roads().layer.live_rows()), percent_matched(&project)),
        (vec![1], 100.0)
    );
}

#[test]
fn accepting_one_overlap_does_not_hide_the_next() {
    let beyond = [[100.0, 0.0], [200.0, 0.0]];
    let mut project = Sketch::default()
        .road([1, 11, 0, 0], &BLOCK, "")
        .road([11, 19, 0, 0], &beyond, "")
        .road([21, 29, 0, 0], &[[-100.0, 0.0], [0.0, 0.0]], "")
        .point(5, [40.0, 9.0], "")
        .open();
    let open_on_first = |project: &Project| {
        let findings = project.analysis.findings_on(Feature::road(0)).into_iter();
        Vec::from_iter(findings.filter(|finding| finding.check() == Check::RangeOverlap && !finding.excepted))
    };
    project.perform("Except", project.exception_edits(&open_on_first(&project), Some(&Note::today("Known"))));
    assert_eq!(open_on_first(&project).len(), 0);
    set(&mut project, Roads, 1, "FromAddr_L", "13");
    set(&mut project, Roads, 2, "FromAddr_L", "9");
    assert_eq!(open_on_first(&project).len(), 1);
}

#[test]
fn a_trim_leaves_a_range_with_both_kinds_of_number_where_it_had_them() {
    // With no parity field, 20-27 holds 22 and 21-27 does not.
    let project = Sketch::default()
        .road([2, 20, 0, 0], &BLOCK, "")
        .road([20, 27, 0, 0], &[[100.0, 0.0], [200.0, 0.0]], "")
        .open();
    let causes = causes::all(&project.analysis);
    let titles = fixes::for_all(&project.analysis, &causes).into_iter().flatten().map(|fix| fix.title);
    assert_eq!(Vec::from_iter(titles.filter(|title| title.starts_with("Trim"))), ["Trim 2-20 to 2-18"]);
}

#[test]
fn the_way_to_the_target_counts_the_fewest_causes() {
    // 96 of 103 match, and 98% is 101. The streets that are missing have 4, 2 and 1 points.
    let mut sketch = super::faultless_grid::faultless_grid(|house| house.nena(""), |block| block.nena(""));
    for (name, points) in [("Abbey", 4), ("Zircon", 2), ("Oxbow", 1)] {
        for number in 1..=points {
            sketch = sketch.point(number, [-60.0, 50.0 * f64::from(number)], &format!("St_Name={name}"));
        }
    }
    assert_eq!(
        WayToTarget::of(&sketch.open().analysis),
        Some(WayToTarget { points_needed: 5, causes: Some(2) })
    );
}

#[test]
fn a_page_of_a_batch_is_one_step_that_brings_no_error() {
    let mut project = town();
    let errors = |project: &Project| -> BTreeSet<_> {
        let errors = project
            .analysis
            .findings()
            .filter(|finding| finding.reason.severity() == crate::engine::checks::Severity::Error);
        errors.map(|finding| (finding.check(), finding.feature)).collect()
    };
    let before = errors(&project);
    for page in batch::all(&project.analysis, &Progress::default()).unwrap() {
        let (edits, taken) = batch::together(&project.analysis, &page.items, &Progress::default());
        project.perform("Page", edits.edits);
        assert!(taken > 0 && errors(&project).is_subset(&before), "{}", page.kind);
        project.undo();
        assert_eq!(project.unsaved_count(), 0);
    }
}

/// The causes that lose calls: those with a fix, those with only another next step, and those with neither.
fn next_steps(project: &Project) -> [usize; 3] {
    let mut losing = causes::all(&project.analysis);
    losing.retain(|cause| cause.lead.check().loses_calls());
    let mut counts = [0; 3];
    for (cause, fixes) in losing.iter().zip(fixes::for_all(&project.analysis, &losing)) {
        let has_fix = fixes.iter().any(fixes::Fix::is_available);
        counts[if has_fix {
            0
        } else {
            2 - usize::from(NextStep::of(project.model(), &cause.lead).is_some())
        }] += 1;
    }
    counts
}

#[test]
fn every_cause_that_loses_calls_in_the_town_has_a_next_step() {
    let [with_fix, with_step, with_none] = next_steps(&town());
    assert!(with_fix > with_step && with_none == 0);
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_causes_that_lose_calls_have_a_next_step_in_shared_data() {
    for project in [cambridge(), guelph()] {
        let counts = next_steps(&project);
        println!("with a fix, with another step, with none: {counts:?}");
        assert!(counts[2] * 20 <= counts.iter().sum());
    }
}
