//! Tests the checks of boundaries and of how centerlines meet, on small layers whose results follow from the rules.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::support::*;
use crate::data::geometry::{Xy, distance_m};
use crate::data::schema::LayerId::{self, Boundary, Points, Roads};
use crate::data::schema::Purpose;
use crate::engine::checks::{Check, Stage};
use crate::engine::findings::causes;
use crate::engine::fixes;
use crate::engine::plan::{Readiness, Verdict};
use crate::project::Project;
use crate::support::progress::Progress;

fn rectangle([west, south, east, north]: [f64; 4]) -> Vec<Xy> {
    vec![[west, south], [east, south], [east, north], [west, north]]
}

/// Writes polygons, each a list of rings in metres. Their ESNs count from 1.
fn layer(folder: &Path, name: &str, polygons: &[&[Vec<Xy>]]) -> PathBuf {
    let ring = |corners: &Vec<Xy>| {
        Value::from_iter(corners.iter().chain(corners.first()).map(|&at| json!(Sketch::lonlat(at))))
    };
    let feature = |(rings, number): (&&[Vec<Xy>], u32)| {
        let geometry = json!({"type": "Polygon", "coordinates": Value::from_iter(rings.iter().map(ring))});
        let field = if name == "cities" { "Inc_Muni" } else { "ESN" };
        json!({"type": "Feature", "properties": {field: number.to_string()}, "geometry": geometry})
    };
    let path = folder.join(format!("{name}.geojson"));
    let features = Value::from_iter(polygons.iter().zip(1..).map(feature));
    std::fs::write(&path, json!({"type": "FeatureCollection", "features": features}).to_string()).unwrap();
    path
}

fn open_layers(layers: &[(&str, &[&[Vec<Xy>]])]) -> Project {
    let folder = tempfile::tempdir().unwrap();
    let paths: Vec<PathBuf> =
        layers.iter().map(|(name, polygons)| layer(folder.path(), name, polygons)).collect();
    open(&Vec::from_iter((0..).map(Boundary).zip(paths.iter().map(PathBuf::as_path))))
}

/// The findings of boundaries and of topology.
fn faults(project: &Project) -> Vec<String> {
    let is_wanted = |check: Check| {
        matches!(check.definition().stage, Stage::Boundaries | Stage::RoadTopology)
            || check == Check::RangeContinuity
    };
    let findings = project.analysis.findings().filter(|finding| is_wanted(finding.check()));
    let mut faults: Vec<String> = findings
        .map(|finding| format!("{} {}", finding.check().code(), finding.reason.meaning().code))
        .collect();
    faults.sort();
    faults
}

/// Asserts what is found, and that taking first fixes leaves nothing.
#[track_caller]
fn assert_found_and_mended(mut project: Project, expected: &[&str]) -> Project {
    assert_eq!(faults(&project), expected);
    for _ in expected {
        if !faults(&project).is_empty() {
            project.perform("Fix", fixes_of_cause(&project, 0).remove(0).edits);
        }
    }
    assert_eq!(faults(&project), [""; 0]);
    project
}

#[test]
fn gaps_and_overlaps_are_found_and_closed_and_noise_is_not() {
    let west = [rectangle([0.0, 0.0, 100.0, 100.0])];
    for (bulge_m, expected) in [
        (0.004, &[][..]),
        (-0.004, &[]),
        (0.5, &["boundary-gap sliver"]),
        (-0.5, &["boundary-overlap sliver"]),
        (30.0, &["boundary-gap hole"]),
        (-30.0, &["boundary-overlap overlap"]),
    ] {
        let east =
            [vec![[100.0, 0.0], [200.0, 0.0], [200.0, 100.0], [100.0, 100.0], [100.0 + bulge_m, 50.0]]];
        let project = open_layers(&[("psap", &[&west, &east])]);
        if let Some(finding) = project.analysis.findings().next() {
            // It is a triangle on a base of 100 m.
            assert!(
                (finding.coverage_error(project.model()).unwrap().area_m2 - 50.0 * f64::abs(bulge_m)).abs()
                    < 0.1
            );
            assert!(
                distance_m(
                    finding.spot(project.model()).unwrap(),
                    Sketch::lonlat([100.0 + bulge_m / 2.0, 50.0])
                ) < 0.1
            );
        }
        assert_found_and_mended(project, expected);
    }
}

#[test]
fn one_wavering_edge_is_one_cause_with_one_fix() {
    let edge = (0..=20).rev().map(|step| [100.0 + [0.0, 0.4, 0.0, -0.4][step % 4], 5.0 * step as f64]);
    let east = [[[200.0, 0.0], [200.0, 100.0]].into_iter().chain(edge).collect()];
    let mut project = open_layers(&[("psap", &[&[rectangle([0.0, 0.0, 100.0, 100.0])], &east])]);
    assert_eq!((faults(&project).len(), causes::all(&project.analysis).len()), (10, 1));
    project.perform("Fix", fixes_of_cause(&project, 0).remove(0).edits);
    assert_eq!(faults(&project), [""; 0]);
}

#[test]
fn an_island_fills_its_hole_and_an_enclave_is_no_gap() {
    let (outer, inner) = (rectangle([0.0, 0.0, 100.0, 100.0]), rectangle([40.0, 40.0, 60.0, 60.0]));
    let (ring, island) = ([outer.clone(), inner.clone()], [inner]);
    assert_found_and_mended(open_layers(&[("fire", &[&ring, &island])]), &[]);
    assert_found_and_mended(open_layers(&[("fire", &[&ring])]), &["boundary-gap hole"]);
    assert_found_and_mended(open_layers(&[("cities", &[&ring])]), &[]);
    assert_found_and_mended(open_layers(&[("fire", &[&ring]), ("provisioning", &[&ring])]), &[]);
    // A city that is drawn on top of its county is cut out of the county.
    let mended = assert_found_and_mended(
        open_layers(&[("fire", &[&[outer], &island])]),
        &["boundary-overlap overlap"],
    );
    assert_eq!(mended.model().tables[Boundary(0)].layer.parts(0).count(), 2);
}

#[test]
fn a_service_is_fitted_to_the_provisioning_boundary() {
    let [frame, shifted] =
        [[0.0, 0.0, 100.0, 100.0], [20.0, 0.0, 120.0, 100.0]].map(|sides| [rectangle(sides)]);
    let project = open_layers(&[("ems", &[&shifted]), ("provisioning", &[&frame])]);
    let mended =
        assert_found_and_mended(project, &["boundary-coverage overhang", "boundary-coverage uncovered"]);
    let [own, frame] = [0, 1].map(|place| mended.model().tables[Boundary(place)].layer.bounds());
    assert!(distance_m(own.min, frame.min) < 0.001 && distance_m(own.max, frame.max) < 0.001);
}

#[test]
#[ignore = "needs GDAL"]
fn the_same_polygons_in_another_coordinate_system_fit() {
    let folder = tempfile::tempdir().unwrap();
    let halves = [[0.0, 0.0, 100.0, 100.0], [100.0, 0.0, 200.0, 100.0]].map(|sides| [rectangle(sides)]);
    let frame = layer(folder.path(), "provisioning", &[&[rectangle([0.0, 0.0, 200.0, 100.0])]]);
    let projected = folder.path().join("psap.shp");
    ogr2ogr(&projected, &layer(folder.path(), "own", &[&halves[0], &halves[1]]), "-t_srs EPSG:32608");
    assert_eq!(faults(&open(&[(Boundary(0), &projected), (Boundary(1), &frame)])), [""; 0]);
}

#[test]
fn any_rings_give_findings_and_fixes_and_no_panic() {
    let (mut random, mut invalid) = (fastrand::Rng::with_seed(18), 0);
    for _ in 0..60 {
        // On so coarse a grid, rings touch, cross and run along each other all the time.
        let mut ring = || {
            Vec::from_iter(
                (0..random.usize(1..7)).map(|_| [(); 2].map(|()| 20.0 * f64::from(random.u8(..4)))),
            )
        };
        let [first, second, frame] = [vec![ring(), ring()], vec![ring()], vec![ring()]];
        let project = open_layers(&[("psap", &[&first, &second]), ("provisioning", &[&frame])]);
        invalid += project.analysis.tally.open(Check::BadGeometry);
        for fix in fixes::for_all(&project.analysis, &causes::all(&project.analysis)).into_iter().flatten() {
            assert!(!fix.is_available() || project.analysis.clone().apply(&fix.edits).effect() == fix.effect);
        }
    }
    assert!(invalid > 60);
    let bow_tie = [vec![[0.0, 0.0], [90.0, 90.0], [90.0, 0.0], [0.0, 90.0]]];
    assert_found_and_mended(open_layers(&[("psap", &[&bow_tie])]), &["bad-geometry invalid-polygon"]);
}

fn roads(lines: &[(&[Xy], &str)]) -> Project {
    let sketch =
        lines.iter().fold(Sketch::default(), |sketch, (line, fields)| sketch.road([0; 4], line, fields));
    open(&[(Roads, &sketch.write().path().join("roads.geojson"))])
}

const ELM: (&[Xy], &str) = (&[[0.0, 0.0], [100.0, 0.0]], "F_ELEV=0;T_ELEV=0");

#[test]
fn each_way_of_missing_a_line_is_found_and_mended() {
    for (end, expected) in [
        ([50.0, 3.2], &[][..]),
        ([100.0, 0.004], &[]),
        ([50.0, 2.8], &["road-gap undershoot"]),
        ([50.0, 0.02], &["road-gap undershoot"]),
        ([50.0, -2.0], &["road-gap overshoot"]),
        ([101.0, 1.0], &["road-gap ends-apart"]),
        ([50.0, 0.0], &["road-not-split at-intersection"]),
        ([50.0, -40.0], &["road-not-split at-intersection"]),
    ] {
        for line in [[[end[0], 80.0], end], [end, [end[0], 80.0]]] {
            assert_found_and_mended(roads(&[ELM, (&line, "St_Name=Oak")]), expected);
        }
    }
}

#[test]
fn a_bridge_is_no_crossing_and_a_freeway_only_a_notice() {
    let across: &[Xy] = &[[50.0, 50.0], [50.0, -50.0]];
    assert_eq!(faults(&roads(&[ELM, (across, "St_Name=Oak;F_ELEV=1;T_ELEV=1")])), [""; 0]);
    for (fields, errors) in [
        ("St_Name=Bridge", 1),
        ("St_Name=I-25;St_PosTyp=", 0),
        ("RoadClass=Ramp", 0),
        ("St_Name=;St_PosTyp=", 0),
    ] {
        let tally = roads(&[ELM, (across, fields)]).analysis.tally;
        assert_eq!(
            (tally.open(Check::RoadNotSplit), tally.open_errors(Check::RoadNotSplit)),
            (1, errors),
            "{fields}"
        );
    }
}

#[test]
fn shapes_that_no_road_has_are_mended_and_loops_left() {
    for (line, expected) in [
        (
            &[[100.0, 0.0], [150.0, 0.0], [151.0, 40.0], [152.0, 0.0], [200.0, 0.0]][..],
            &["road-shape cutback"][..],
        ),
        (
            &[[100.0, 0.0], [160.0, 0.0], [150.0, 12.0], [150.0, -12.0], [200.0, -30.0]],
            &["road-shape self-crossing"],
        ),
        (&[[100.0, 0.0], [100.5, 0.0]], &["road-shape too-short"]),
        (&[[70.0, 0.0], [170.0, 0.0]], &["road-overlap stacked"]),
        (&[[100.0, 0.0], [150.0, 30.0], [150.0, -30.0], [100.0, 0.0]], &[]),
        (&[[100.0, 0.0], [150.0, 0.0], [180.0, 20.0], [180.0, -20.0], [150.0, 0.0]], &[]),
    ] {
        assert_found_and_mended(roads(&[ELM, (line, "")]), expected);
    }
}

#[test]
fn stacked_lines_may_carry_a_side_each() {
    let backward = [ELM.0[1], ELM.0[0]];
    for (ranges, line, is_fault) in
        [([0, 0, 2, 8], ELM.0, false), ([2, 8, 0, 0], &backward, false), ([2, 8, 0, 0], ELM.0, true)]
    {
        let project = Sketch::default()
            .road([1, 9, 0, 0], ELM.0, "")
            .road(ranges, line, "St_Name=Oak")
            .point(1, [0.0, 9.0], "")
            .open();
        assert_eq!(project.analysis.tally.open(Check::RoadOverlap), usize::from(is_fault), "{ranges:?}");
    }
}

#[test]
fn a_line_is_split_where_it_crosses_a_boundary_and_not_where_it_follows_one() {
    let zones = [[0.0, -100.0, 100.0, 100.0], [100.0, -100.0, 200.0, 100.0]].map(|sides| [rectangle(sides)]);
    let open_with = |line: &[Xy], point: Xy| {
        let folder =
            Sketch::default().road([1, 99, 2, 98], line, "ESN_L=1;ESN_R=1").point(1, point, "").write();
        let files: [(LayerId, PathBuf); 3] = [
            (Points, folder.path().join("points.geojson")),
            (Roads, folder.path().join("roads.geojson")),
            (Boundary(0), layer(folder.path(), "zones", &[&zones[0], &zones[1]])),
        ];
        open(&files.each_ref().map(|(id, path)| (*id, path.as_path())))
    };
    let mended = assert_found_and_mended(
        open_with(&[[10.0, 0.0], [150.0, 0.0]], [12.0, 9.0]),
        &["road-not-split at-boundary"],
    );
    assert_eq!([0, 1].map(|road| cell(&mended, Roads, road, "ESN_L")), ["1", "2"]);
    assert_found_and_mended(open_with(&[[10.0, 0.0], [103.0, 0.0]], [12.0, 9.0]), &[]);

    // The right side has no points, and lies in the other zone.
    let along = open_with(&[[99.0, -90.0], [102.0, -30.0], [98.0, 30.0], [101.0, 90.0]], [80.0, -88.0]);
    assert_eq!(faults(&along), ["boundary-attribute esn-mismatch"]);
    // The left side is beside zone 2, but its own point stands in zone 1.
    let vouched = open_with(&[[115.0, -90.0], [115.0, 90.0]], [80.0, -88.0]);
    assert_eq!(
        Vec::from_iter(vouched.analysis.findings().map(|finding| finding.cell(vouched.model()).0)),
        ["ESN_R"]
    );
}

#[test]
fn a_block_that_breaks_its_streets_numbering_is_the_one_turned() {
    let block = |west: f64| [[west, 0.0], [west + 100.0, 0.0]];
    let backward = [[200.0, 0.0], [100.0, 0.0]];
    for (ranges, line, reason) in [
        ([201, 299, 200, 298], backward, "range-continuity direction-flip"),
        ([200, 298, 201, 299], block(100.0), "range-continuity parity-switch"),
    ] {
        let sketch = Sketch::default()
            .road([101, 199, 100, 198], &block(0.0), "")
            .road(ranges, &line, "")
            .road([301, 399, 300, 398], &block(200.0), "");
        let project = open(&[(Roads, &sketch.write().path().join("roads.geojson"))]);
        let mended = assert_found_and_mended(project, &[reason; 2]);
        assert_eq!(
            (cell(&mended, Roads, 1, "FromAddr_L"), mended.model().roads().layer.point(1)),
            ("201", Some(Sketch::lonlat([100.0, 0.0])))
        );
    }
}

#[test]
fn ready_is_never_said_of_a_check_that_did_not_run() {
    let mut project = town();
    let purposes = Vec::from_iter(project.model().tables.boundaries().map(|table| table.purpose));
    assert_eq!(
        purposes,
        [Purpose::Ems, Purpose::Esn, Purpose::Fire, Purpose::Police, Purpose::Provisioning, Purpose::Psap]
    );
    assert_eq!(Readiness::of(&project.analysis).verdict(), Verdict::NotReady);

    let all: Vec<_> = project.analysis.findings().copied().collect();
    project.perform("Except", project.exception_edits(&all, Some(&Default::default())));
    let mut readiness = Readiness::of(&project.analysis);
    readiness.rates.clear();
    // An exception does not fill an empty required value.
    assert_eq!(readiness.verdict(), Verdict::NotReady);
    readiness.problems.clear();
    assert_eq!(readiness.verdict(), Verdict::Ready);

    let mut settings = crate::engine::index::Settings::clone(&project.model().settings);
    settings.switched_off.insert("road-gap".into());
    let mut readiness =
        Readiness::of(&project.rebuilt(project.inputs(), settings, &Progress::default()).unwrap().analysis);
    readiness.rates.clear();
    readiness.problems.clear();
    assert_eq!(readiness.verdict(), Verdict::NotAllChecked);
}
