//! Tests whole data sets: the sample town's planted faults, causes and boundaries, and Cambridge against an answer key
//! that was made without the engine.

use std::collections::BTreeSet;

use super::support::*;
use crate::engine::fishbone::Status;
use crate::project::Project;

#[test]
fn the_sample_town_has_its_planted_faults_and_no_others() {
    let planted = read_csv(&in_repository("sample_data/planted.csv"));
    let mut planted: Vec<_> = planted
        .iter()
        .map(|row| ["check", "reason", "layer", "row"].map(|column| row[column].clone()))
        .collect();
    let project = town();
    let describe = |finding: &crate::engine::checks::Finding| {
        [
            finding.check().code(),
            finding.reason.meaning().code,
            &finding.feature.layer.code(),
            &(finding.feature.row() + 1).to_string(),
        ]
        .map(String::from)
    };
    let mut found: Vec<_> = project.analysis.findings().map(describe).collect();
    planted.sort();
    found.sort();
    assert_eq!(found, planted);
    assert_eq!(
        found.iter().map(|[check, ..]| check).collect::<BTreeSet<_>>().len(),
        crate::engine::checks::Check::COUNT
    );
}

/// The points whose status or fishbones differ from the reference implementation's.
fn disagreements(project: &Project) -> usize {
    let expected = read_csv(&shared("data/cambridge/expected.csv"));
    let agrees = |rows: &&[Record]| {
        let point = rows[0]["point_row"].parse::<usize>().unwrap() - 1;
        let (status, bones) = (project.analysis.status_of(point), project.analysis.bones_of(point));
        let has_bone = |row: &Record| {
            bones.iter().any(|bone| {
                (bone.side.road() + 1).to_string() == row["road_row"]
                    && bone.side.side().letter() == row["side"]
                    && (bone.foot[0] - row["foot_lon"].parse::<f64>().unwrap()).abs() < 1e-5
                    && (bone.foot[1] - row["foot_lat"].parse::<f64>().unwrap()).abs() < 1e-5
            })
        };
        status.code() == rows[0]["status"]
            && (status == Status::NotReflected || (bones.len() == rows.len() && rows.iter().all(has_bone)))
    };
    expected.chunk_by(|a, b| a["point_row"] == b["point_row"]).filter(|rows| !agrees(rows)).count()
}

#[test]
#[ignore = "needs ../shared/data"]
fn cambridge_agrees_with_the_reference_in_shared_data() {
    let project = cambridge();
    assert_eq!(disagreements(&project), 0);
}

#[test]
#[ignore = "needs GDAL and ../shared/data"]
fn cambridge_agrees_in_other_formats_and_projections_in_shared_data() {
    let source = shared("data/cambridge");
    for (ending, options) in [
        ("shp", "-t_srs EPSG:4326"),
        ("gpkg", "-t_srs EPSG:3857"),
        ("gdb", "-f OpenFileGDB -t_srs EPSG:2249 -dim XYZ"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let [points, roads] = ["points", "roads"].map(|name| folder.path().join(format!("{name}.{ending}")));
        ogr2ogr(
            &points,
            &source.join("points.csv"),
            &format!(
                "{options} -nlt POINTZ -s_srs EPSG:4326 -oo X_POSSIBLE_NAMES=lon*,x -oo Y_POSSIBLE_NAMES=lat*,y"
            ),
        );
        ogr2ogr(&roads, &source.join("roads.geojson"), &format!("{options} -nlt MULTILINESTRINGZ -unsetFid"));
        // Rounding moves the few fishbones that only just touch. 42 points is 0.2%.
        let differing = disagreements(&open_pair(&points, &roads));
        assert!(differing <= 42, "{ending}: {differing}");
    }
}

#[test]
fn a_cause_is_found_whole_from_its_origin() {
    let project = town();
    let mut by_origin = std::collections::BTreeMap::<_, Vec<_>>::new();
    for &finding in project.analysis.findings() {
        by_origin.entry(finding.origin).or_default().push(finding);
    }
    for (origin, findings) in by_origin {
        assert_eq!(project.analysis.findings_from(origin), findings);
    }
}

#[test]
fn each_of_several_boundaries_is_checked_and_kept_in_the_project() {
    use crate::data::schema::LayerId::{Boundary, Points};
    let folder = copy_of_town();
    let [points, first, second, file] =
        ["address_points.geojson", "esn_boundary.geojson", "again.geojson", "a.fishbone"]
            .map(|name| folder.path().join(name));
    std::fs::copy(&first, &second).unwrap();
    let outside =
        |project: &Project| project.analysis.tally.open(crate::engine::checks::Check::OutsideBoundary);
    let of_one = outside(&open(&[(Points, &points), (Boundary(0), &first)]));

    let mut both = open(&[(Points, &points), (Boundary(0), &first), (Boundary(1), &second)]);
    let destination = crate::project::Destination { project: Some(file.clone()), ..Default::default() };
    both.save(&destination, &Default::default()).unwrap();
    let reopened = open_project(crate::project::file::ProjectSpec::read(&file).unwrap());
    assert!(of_one > 0);
    assert_eq!(outside(&reopened), 2 * of_one);
}
