//! Tests the polygon edits: on squares whose areas are known, and at random on real zones with GEOS as the judge.

use std::collections::BTreeMap;

use geo::Area;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::random_daily_edits::try_a_polygon_edit;
use super::saving::save;
use super::support::*;
use crate::data::geometry::{LonLat, Xy};
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{self, Points, Roads};
use crate::engine::edit::Edits;
use crate::engine::index::CoveragePolygon;
use crate::engine::tools::zones::{self, Annexation, ZoneLayer};
use crate::project::{Project, Request};
use crate::support::error::Result;

const ZONES: LayerId = LayerId::Boundary(0);
const ZONE_LAYER: ZoneLayer = ZoneLayer { layer: ZONES, service: 0 };

fn zone(row: usize) -> Feature {
    Feature::new(ZONES, row)
}

fn line(corners: &[Xy]) -> Vec<LonLat> {
    corners.iter().map(|&corner| Sketch::lonlat(corner)).collect()
}

fn rectangle([west, south, east, north]: [f64; 4]) -> Vec<LonLat> {
    line(&[[west, south], [east, south], [east, north], [west, north], [west, south]])
}

/// Opens a sketch with zones 101, 102 and so on, each given by its west, south, east and north in meters.
fn with_zones(sketch: Sketch, rectangles: &[[f64; 4]]) -> (TempDir, Project) {
    let zone = |(esn, &edges): (u32, &[f64; 4])| json!({"type": "Feature", "properties": {"ESN": esn.to_string()}, "geometry": {"type": "Polygon", "coordinates": [rectangle(edges)]}});
    let folder = sketch.write();
    let features = Vec::from_iter((101..).zip(rectangles).map(zone));
    let [points, roads, zones] =
        ["points", "roads", "esn"].map(|name| folder.path().join(name).with_extension("geojson"));
    std::fs::write(&zones, json!({"type": "FeatureCollection", "features": features}).to_string()).unwrap();
    let project = open(&[(Points, &points), (Roads, &roads), (ZONES, &zones)]);
    (folder, project)
}

/// One zone of 200 by 200 m, with two of half its size to its east.
fn three_zones() -> (TempDir, Project) {
    let mut sketch =
        Sketch::default().road([1, 99, 2, 100], &[[10.0, 150.0], [190.0, 150.0]], "ESN_L=101;ESN_R=101");
    for (number, at) in [(11, [30.0, 170.0]), (12, [30.0, 130.0]), (81, [160.0, 170.0]), (82, [160.0, 130.0])]
    {
        sketch = sketch.point(number, at, "ESN=101");
    }
    with_zones(sketch, &[[0.0, 0.0, 200.0, 200.0], [200.0, 0.0, 400.0, 100.0], [200.0, 100.0, 400.0, 200.0]])
}

/// Makes an edit, and returns each zone's area in hundreds of square meters. No gap or overlap may be left.
#[track_caller]
fn areas_after<T>(project: &mut Project, edit: impl FnOnce(&mut Edits) -> Result<T>) -> Vec<i64> {
    let mut edits = Edits::new(project.model());
    edit(&mut edits).unwrap();
    project.perform("Edit", edits.finish().edits);
    assert_eq!(project.model().boundary(ZONES).unwrap().coverage.errors().count(), 0);
    let layer = &project.model().tables[ZONES].layer;
    let [east, north] =
        [0, 1].map(|axis| Sketch::lonlat([10.0, 10.0])[axis] - Sketch::lonlat([0.0, 0.0])[axis]);
    layer
        .live_rows()
        .map(|row| (CoveragePolygon::alone(layer, row).solid.unsigned_area() / east / north).round() as i64)
        .collect()
}

#[test]
fn what_one_zone_gains_another_loses() {
    let (_folder, mut project) = three_zones();
    let mut areas = |edit: &dyn Fn(&mut Edits) -> Result<()>| {
        let areas = areas_after(&mut project, edit);
        project.undo();
        areas
    };
    assert_eq!(
        areas(&|edits| zones::draw_polygon(edits, ZONE_LAYER, &rectangle([150.0, 50.0, 300.0, 120.0]))
            .map(drop)),
        [365, 150, 180, 105]
    );
    assert_eq!(
        areas(&|edits| zones::cut_polygon(edits, zone(0), &line(&[[50.0, -10.0], [50.0, 200.0]])).map(drop)),
        [300, 200, 200, 100]
    );
    let outward = line(&[[190.0, 50.0], [250.0, 50.0], [250.0, 120.0], [190.0, 120.0]]);
    assert_eq!(areas(&|edits| zones::reshape_polygon(edits, zone(0), &outward).map(drop)), [435, 175, 190]);
    // The edge between the two neighbors runs on to the new outline.
    let inward = line(&[[200.0, 20.0], [170.0, 20.0], [170.0, 150.0], [200.0, 150.0]]);
    assert_eq!(areas(&|edits| zones::reshape_polygon(edits, zone(0), &inward).map(drop)), [361, 224, 215]);
    assert_eq!(areas(&|edits| zones::delete_polygon(edits, zone(1), Some(zone(2)))), [400, 400]);
    let merge = |edits: &mut Edits| {
        assert_eq!(zones::merge_polygons(edits, zone(2), &[zone(0)])?[0].values, ["103", "101"]);
        Ok(())
    };
    assert_eq!(areas(&merge), [200, 600]);
}

#[test]
fn a_shape_that_cannot_be_meant_is_refused() {
    let (_folder, project) = three_zones();
    let edits = || Edits::new(project.model());
    let bow_tie = line(&[[0.0, 0.0], [50.0, 50.0], [50.0, 0.0], [0.0, 50.0]]);
    let dangling = line(&[[50.0, -10.0], [50.0, 100.0]]);
    for (refusal, cause) in [
        (zones::draw_polygon(&mut edits(), ZONE_LAYER, &bow_tie).map(drop), "crosses itself"),
        (zones::cut_polygon(&mut edits(), zone(0), &dangling).map(drop), "from one edge to another"),
        (zones::reshape_polygon(&mut edits(), zone(0), &dangling).map(drop), "twice"),
        (zones::fill_hole(&mut edits(), ZONE_LAYER, dangling[1]).map(drop), "no hole"),
    ] {
        assert!(refusal.as_ref().is_err_and(|error| error.to_string().contains(cause)), "{refusal:?}");
    }
}

#[test]
fn a_hole_becomes_a_zone_and_none_is_opened_or_closed_in() {
    let ring = [
        [0.0, 0.0, 300.0, 100.0],
        [0.0, 100.0, 100.0, 200.0],
        [200.0, 100.0, 300.0, 200.0],
        [0.0, 200.0, 300.0, 300.0],
    ];
    let sketch =
        || Sketch::default().road([1, 9, 2, 8], &[[10.0, 10.0], [90.0, 10.0]], "").point(1, [20.0, 20.0], "");
    let (_folder, mut project) = with_zones(sketch(), &ring);
    let into_the_hole = line(&[[120.0, 110.0], [120.0, 50.0], [180.0, 50.0], [180.0, 110.0]]);
    let refusal =
        zones::reshape_polygon(&mut Edits::new(project.model()), zone(0), &into_the_hole).unwrap_err();
    assert!(refusal.to_string().contains("there would be a gap"), "{refusal}");
    assert_eq!(
        areas_after(&mut project, |edits| zones::fill_hole(
            edits,
            ZONE_LAYER,
            Sketch::lonlat([150.0, 150.0])
        )),
        [300, 100, 100, 300, 100]
    );
    let heirs = zones::heirs_of(project.model(), zone(4));
    assert!(heirs.neighbors.len() == 4 && !heirs.may_be_none);

    // A zone that is drawn across a bay takes the bay too.
    let (_folder, mut project) = with_zones(sketch(), &ring[..3]);
    assert_eq!(
        areas_after(&mut project, |edits| zones::draw_polygon(edits, ZONE_LAYER, &rectangle(ring[3]))),
        [300, 100, 100, 400]
    );
}

#[test]
fn an_annexation_moves_the_edge_splits_the_road_and_changes_what_is_inside() {
    // The second area has only the north side of the road, whose centerline is its edge.
    for (south, areas, esns, right) in [
        (100.0, [320, 200, 280], ["101", "101", "103", "103"], "103"),
        (150.0, [360, 200, 240], ["101", "101", "103", "101"], "101"),
    ] {
        let (_folder, mut project) = three_zones();
        let values = zones::values_to_annex(project.model(), &[zone(2)]);
        let annexation =
            Annexation { outline: rectangle([120.0, south, 250.0, 200.0]), takers: vec![zone(2)], values };
        assert_eq!(areas_after(&mut project, |edits| zones::annex(edits, &annexation)), areas);
        assert_eq!([0, 1, 2, 3].map(|row| cell(&project, Points, row, "ESN")), esns);
        let sides = [0, 1].map(|row| {
            ["FromAddr_L", "ToAddr_L", "ESN_L", "ESN_R"].map(|field| cell(&project, Roads, row, field))
        });
        // The cut is at 110 m of 180, so the first part has 31 of the 50 odd numbers.
        assert_eq!(sides, [["1", "61", "101", "101"], ["63", "99", "103", right]]);
        assert_eq!(Vec::from_iter(project.analysis.findings().map(|finding| finding.reason)), []);
        project.undo();
        assert_eq!(project.unsaved_count(), 0);
    }
}

#[test]
fn an_outline_over_the_growing_polygon_splits_no_road_there() {
    let (_folder, mut project) = three_zones();
    let values = zones::values_to_annex(project.model(), &[zone(0)]);
    let annexation =
        Annexation { outline: rectangle([120.0, 100.0, 250.0, 200.0]), takers: vec![zone(0)], values };
    assert_eq!(areas_after(&mut project, |edits| zones::annex(edits, &annexation)), [450, 200, 150]);
    assert_eq!(project.unsaved_in(Roads), 0);
}

#[test]
#[ignore = "needs GDAL and ../shared/data"]
fn any_polygon_edits_of_shared_data_leave_valid_zones_with_no_new_gap_or_overlap() {
    let rounds: u64 = std::env::var("FISHBONE_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    let gallatin = ("gallatin-west/gallatin.gpkg", "esz_zones", "gallatin-west/gallatin.gpkg", Some("roads"));
    let henry =
        ("offices/henry-county/esn_boundary.gpkg", "esn_boundary", "offices/henry-county/streets.gpkg", None);
    for (seed, (zones, name, roads, roads_name)) in (0..2 * rounds).zip([gallatin, henry].into_iter().cycle())
    {
        let (folder, original) = (TempDir::new().unwrap(), shared("data").join(zones));
        let [copy, roads] = [zones, roads].map(|file| {
            let copy = folder.path().join(file.replace('/', "-"));
            std::fs::write(&copy, std::fs::read(shared("data").join(file)).unwrap()).unwrap();
            copy
        });
        let mut spec = project_of(&[]);
        spec.layers
            .insert(ZONES, Request { path: copy.clone(), layer: Some(name.into()), ..Request::default() });
        spec.layers.insert(
            Roads,
            Request { path: roads, layer: roads_name.map(String::from), ..Request::default() },
        );
        let others = crate::engine::checks::Check::ALL
            .iter()
            .map(|check| check.code())
            .filter(|code| *code != "boundary-gap");
        spec.settings.switched_off.extend(others.map(String::from));
        let (mut project, mut random) = (open_project(spec), fastrand::Rng::with_seed(seed));
        let mut outcomes = BTreeMap::<String, usize>::new();
        for _ in 0..40 {
            let mut edits = Edits::new(project.model());
            let Some((edit, outcome)) = try_a_polygon_edit(&mut edits, &mut random) else { continue };
            *outcomes
                .entry(
                    outcome
                        .as_ref()
                        .map_or_else(|error| format!("refused {edit}: {error}"), |()| edit.into()),
                )
                .or_default() += 1;
            if outcome.is_ok() {
                project.perform(edit, edits.finish().edits);
            }
        }
        save(&mut project).unwrap();
        let judged: Value =
            serde_json::from_str(&judge("coverage.py", &[&original, &copy, name.as_ref()])).unwrap();
        println!("{name}, seed {seed}: {judged} after {outcomes:?}");
        assert!(
            outcomes
                .iter()
                .filter(|(edit, _)| !edit.starts_with("refused"))
                .map(|(_, made)| made)
                .sum::<usize>()
                >= 20
        );
        assert!(judged["invalid_after"].as_u64() <= judged["invalid_before"].as_u64());
        assert_eq!([&judged["gaps"], &judged["overlaps"]], [0.0, 0.0]);
    }
}
