//! Tests merging, the field calculator, new fields, routes, selection and search against results worked out on paper.

use super::saving::{open_with_journal, save, written};
use super::support::*;
use crate::data::address::Side;
use crate::data::geometry::{Region, Track};
use crate::data::layer::NewFieldKind;
use crate::data::schema::LayerId::{Points, Roads};
use crate::data::schema::{Behavior, Feature};
use crate::engine::calculator::{Calculation, Formula};
use crate::engine::edit::Edits;
use crate::engine::search::suggest;
use crate::engine::{selecting, tools};
use crate::project::Project;
use crate::support::progress::Progress;

const RANGES: [&str; 4] = ["FromAddr_L", "ToAddr_L", "FromAddr_R", "ToAddr_R"];

/// Splits each of some centerlines, merges the parts, and asserts that the line and its fields are as they were.
fn assert_merging_undoes_a_split(mut project: Project, count: usize) {
    let (before, mut random) = (project.model().roads().clone(), fastrand::Rng::with_seed(30));
    for row in before.layer.sample(count) {
        let (road, mut edits) = (Feature::road(row), Edits::new(project.model()));
        let spot = before.layer.track(row).map(|track| track.at(0.1 + 0.8 * random.f64()));
        let Some(Ok(second)) = spot.map(|spot| tools::split_keeping_places(&mut edits, road, spot, &[]))
        else {
            continue;
        };
        project.perform("Split", edits.finish().edits);
        let mut edits = Edits::new(project.model());
        assert_eq!(tools::merge_lines(&mut edits, road, &[second]).unwrap(), []);
        project.perform("Merge", edits.finish().edits);
        let after = &project.model().roads().layer;
        assert!(
            after.is_deleted(second.row()) && after.shape(row).parts == before.layer.shape(row).parts,
            "row {row}"
        );
        for (field, described) in after.fields.iter().enumerate() {
            let [old, new] = [&before.layer, after].map(|layer| layer.columns[field].text(row));
            // A length is measured again, to the digits that its field has.
            let is_remeasured = matches!(before.behaviors.of(field), Behavior::Measure(_))
                && old
                    .parse::<f64>()
                    .is_ok_and(|old| (new.parse::<f64>().unwrap() - old).abs() <= 0.01 * old.abs());
            assert!(
                described.holds_alike(old, new) || is_remeasured,
                "row {row}, {}: {old:?} became {new:?}",
                described.name
            );
        }
        project.undo();
        project.undo();
    }
}

#[test]
fn merging_the_parts_of_a_split_restores_the_line() {
    assert_merging_undoes_a_split(town(), 100);
}

#[test]
#[ignore = "needs ../shared/data"]
fn merging_the_parts_of_a_split_restores_the_lines_of_shared_data() {
    for roads in ["gallatin-west/gallatin.gpkg", "offices/henry-county/streets.gpkg", "guelph/Streets.shp"] {
        assert_merging_undoes_a_split(open(&[(Roads, &shared("data").join(roads))]), 150);
    }
}

#[test]
fn merged_ranges_keep_every_number_where_it_is_whichever_way_the_lines_are_drawn() {
    let merged = |ranges: [i64; 4], line: [[f64; 2]; 2], first: usize| {
        let sketch = Sketch::default().point(1, [0.0, 9.0], "").road(
            [1, 99, 2, 98],
            &[[0.0, 0.0], [100.0, 0.0]],
            "Surface=Paved",
        );
        let mut project = sketch.road(ranges, &line, "Surface=Gravel").open();
        let mut edits = Edits::new(project.model());
        let differences =
            tools::merge_lines(&mut edits, Feature::road(first), &[Feature::road(1 - first)]).unwrap();
        assert!(
            matches!(&differences[..], [only] if only.values[first] == "Paved" && only.values[1 - first] == "Gravel")
        );
        let finished = edits.finish();
        project.perform("Merge", finished.edits);
        (
            RANGES.map(|field| cell(&project, Roads, first, field)).join(" "),
            finished.side_effects.needs_a_look(),
        )
    };
    let [onward, backward] = [[[100.0, 0.0], [200.0, 30.0]], [[200.0, 30.0], [100.0, 0.0]]];
    assert_eq!(merged([101, 199, 100, 198], onward, 0), ("1 199 2 198".into(), false));
    assert_eq!(merged([101, 199, 100, 198], onward, 1), ("1 199 2 198".into(), false));
    assert_eq!(merged([198, 100, 199, 101], backward, 0), ("1 199 2 198".into(), false));
    assert_eq!(merged([198, 100, 199, 101], backward, 1), ("198 2 199 1".into(), false));
    assert_eq!(merged([101, 199, 0, 0], onward, 1), ("1 199 2 98".into(), false));
    assert_eq!(merged([301, 399, 300, 398], onward, 0), ("1 399 2 398".into(), true));
    assert_eq!(merged([199, 101, 198, 100], onward, 0), ("1 199 2 198".into(), true));
}

/// Elm Street runs east, and Oak Avenue north from its middle to Ash Court.
fn crossroads() -> Project {
    let oak = "St_Name=Oak;St_PosTyp=Avenue;ESN_L=3;ESN_R=3";
    Sketch::default()
        .road([1, 99, 2, 98], &[[0.0, 0.0], [100.0, 0.0]], "ESN_L=1;ESN_R=2;NGUID=RCL1@example.org")
        .road([101, 199, 100, 198], &[[100.0, 0.0], [200.0, 0.0]], "ESN_L=1;ESN_R=2;NGUID=RCL2@example.org")
        .road(
            [1, 99, 2, 98],
            &[[130.0, 80.0], [130.0, 40.0], [100.0, 0.0]],
            &format!("{oak};NGUID=RCL3@example.org"),
        )
        .point(11, [10.0, 20.0], "ESN=9")
        .point(12, [10.0, -20.0], "ESN=9")
        .point(704, [300.0, 20.0], "ESN=9")
        .open()
}

#[test]
fn a_point_takes_the_value_of_its_own_side_and_one_with_no_road_is_left_alone() {
    let mut project = crossroads();
    let field_of = |layer, name| project.model().tables[layer].layer.field_named(name).unwrap();
    let calculation = Calculation {
        layer: Points,
        field: field_of(Points, "ESN"),
        formula: Formula::Road { field: field_of(Roads, "ESN_L") },
    };
    let (finished, counts) = calculation.run(&project.analysis, &[0, 1, 2], &Progress::default()).unwrap();
    assert_eq!((counts.changed, counts.without_source), (2, 1));
    project.perform("Calculate", finished.edits);
    assert_eq!([0, 1, 2].map(|row| cell(&project, Points, row, "ESN")), ["1", "2", "9"]);
}

#[test]
fn a_side_takes_the_value_of_the_polygon_beside_it() {
    let project = town();
    let (model, roads) = (project.model(), &project.model().roads().layer);
    let zones = model.tables.boundaries().find(|table| table.layer.field_named("ESN").is_some()).unwrap();
    let formula = Formula::Polygon {
        layer: zones.id,
        field: zones.layer.field_named("ESN").unwrap(),
        side: Some(Side::Right),
    };
    let calculation = Calculation { layer: Roads, field: roads.field_named("St_Name").unwrap(), formula };
    let (finished, counts) =
        calculation.run(&project.analysis, &Vec::from_iter(roads.live_rows()), &Progress::default()).unwrap();
    let mut edited = project.clone();
    edited.perform("Calculate", finished.edits);
    // The town's own right ESNs were made from its zones, and a few were then spoiled.
    let agreeing = roads
        .live_rows()
        .filter(|&row| cell(&edited, Roads, row, "St_Name") == cell(&project, Roads, row, "ESN_R"));
    assert!(agreeing.count() * 10 > counts.rows * 9);
}

#[test]
fn a_route_follows_the_centerlines() {
    let project = crossroads();
    let length_m = |from, to| {
        let [from, to] =
            [from, to].map(|at| tools::snap(project.model(), Sketch::lonlat(at), 1.0, |_| true).unwrap());
        Track::new(std::iter::once(&tools::route(project.model(), from, to).unwrap()[..]))
            .unwrap()
            .length_m
            .round()
    };
    assert_eq!(
        [
            length_m([20.0, 0.0], [130.0, 60.0]),
            length_m([130.0, 60.0], [170.0, 0.0]),
            length_m([80.0, 0.0], [30.0, 0.0])
        ],
        [150.0, 140.0, 50.0]
    );
}

#[test]
fn an_area_selects_what_it_touches_and_a_street_all_its_features() {
    let project = crossroads();
    let corners = [[5.0, -5.0], [50.0, -5.0], [50.0, 30.0], [5.0, 30.0]].map(Sketch::lonlat);
    let area = Region::new(std::iter::once(&corners[..]));
    assert_eq!([Points, Roads].map(|layer| selecting::rows_in(project.model(), layer, &area)), [[0], [0]]);
    let elm = [0, 1, 2].map(Feature::point).into_iter().chain([0, 1].map(Feature::road));
    assert_eq!(selecting::street_of(project.model(), Feature::road(1)), Vec::from_iter(elm));
}

#[test]
fn a_search_finds_what_is_partly_typed() {
    let project = crossroads();
    for (typed, title, features) in [
        ("704 elm", "704 Elm Street", &[Feature::point(2)][..]),
        ("704 E", "704 Elm Street", &[Feature::point(2)]),
        ("12 ELM ST., Apt 4, MT 59752", "12 Elm Street", &[Feature::point(1)]),
        ("150 elm", "150 Elm Street", &[Feature::road(1)]),
        ("el", "Elm Street", &[Feature::road(0), Feature::road(1)]),
        ("oak av", "Oak Avenue", &[Feature::road(2)]),
        ("oak & elm", "Oak Avenue & Elm Street", &[Feature::road(2)]),
        ("Oak Ave and Elm St", "Oak Avenue & Elm Street", &[Feature::road(2)]),
        ("RCL2@example.org", "Elm Street 100-199", &[Feature::road(1)]),
        ("60.0001 -135.0", "60.000100, -135.000000", &[]),
    ] {
        let found = suggest(project.model(), typed);
        assert!(
            found.first().is_some_and(|first| first.title == title && first.features == features),
            "{typed}: {found:?}"
        );
    }
    for typed in ["", "maple", "oak street", "&", "1e999", "ñ 5"] {
        assert_eq!(suggest(project.model(), typed), [], "{typed}");
    }
}

#[test]
#[ignore = "needs GDAL"]
fn a_new_field_and_its_values_survive_a_crash_and_are_saved() {
    for (ending, options) in [("shp", ""), ("gpkg", ""), ("geojson", ""), ("csv", "-lco GEOMETRY=AS_XY")] {
        let (_folder, path) = written("address_points", ending, options);
        let mut expected = read_with_gdal(&path);
        let mut project = open_with_journal(&path, Points);
        let name = project.model().points().field_name(3).to_lowercase();
        for name in [&name, "two words", "2nd", ""] {
            assert!(project.adding_field(Points, NewFieldKind::Text.field(name, None)).is_err());
        }
        for (name, kind) in [("Note", NewFieldKind::Text), ("Floors", NewFieldKind::Integer)] {
            project.perform("Add", vec![project.adding_field(Points, kind.field(name, Some(20))).unwrap()]);
        }
        set(&mut project, Points, 1, "Note", "a, \"b\"");
        set(&mut project, Points, 2, "Floors", "3");
        drop(project);

        let mut project = open_with_journal(&path, Points);
        let (edits, conflicts) = project.recoverable().unwrap();
        assert_eq!(conflicts, [""; 0]);
        project.perform("Recover", edits);
        save(&mut project).unwrap();
        for (row, record) in expected.iter_mut().enumerate() {
            record.insert("Note".into(), if row == 1 { "a, \"b\"" } else { "" }.into());
            record.insert("Floors".into(), if row == 2 { "3" } else { "" }.into());
        }
        assert!(read_with_gdal(&path) == expected, "{ending}");
    }
}
