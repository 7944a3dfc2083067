//! Tests addresses that are kept on polygons or in several files, and files of Esri JSON.

use serde_json::{Value, json};

use crate::support::Folder;

/// Checks, and returns each point's status.
fn statuses(folder: &Folder, points: &str) -> Vec<String> {
    folder.succeed(&format!("check|{points}|--roads|roads.geojson|--out|out"));
    let mut reader = csv::Reader::from_path(folder.path("out/fishbones.csv")).unwrap();
    reader
        .deserialize()
        .map(|row: Result<std::collections::BTreeMap<String, String>, _>| row.unwrap()["status"].clone())
        .collect()
}

fn features(folder: &Folder, file: &str) -> Vec<Value> {
    serde_json::from_str::<Value>(&folder.text(file)).unwrap()["features"].as_array().unwrap().clone()
}

fn write(folder: &Folder, file: &str, features: &[Value]) {
    folder.write(file, json!({"type": "FeatureCollection", "features": features}).to_string());
}

#[test]
fn a_point_inside_each_polygon_stands_for_it_and_the_polygon_is_saved_as_it_was() {
    let folder = Folder::of_case("layers/polygons-as-points");
    assert_eq!(statuses(&folder, "--points|buildings.geojson"), ["matched"; 5]);
    let before = features(&folder, "buildings.geojson");
    folder.succeed(
        "rename|--points|buildings.geojson|--roads|roads.geojson|--from|ALDER ST|--to|ASPEN ST|--apply",
    );
    for (old, new) in before.iter().zip(features(&folder, "buildings.geojson")) {
        let renamed = old["properties"]["ADDRESS"].as_str().unwrap().replace("ALDER", "ASPEN");
        assert_eq!((&new["geometry"], &new["properties"]["ADDRESS"]), (&old["geometry"], &json!(renamed)));
    }
    folder.refuse("check|--points|roads.geojson|--roads|buildings.geojson|--out|out", "swapped");
}

#[test]
fn the_point_of_a_horseshoe_is_on_it_and_not_in_its_courtyard() {
    let folder = Folder::of_case("layers/polygons-as-points");
    let mut building = features(&folder, "buildings.geojson").remove(0);
    let corners = [[0, 0], [9, 0], [9, 9], [7, 9], [7, 2], [2, 2], [2, 9], [0, 9], [0, 0]];
    building["geometry"]["coordinates"] =
        json!([corners.map(|[x, y]| [-100.0 + f64::from(x) / 1e5, 40.0002 + f64::from(y) / 1e5])]);
    write(&folder, "buildings.geojson", &[building]);
    folder.succeed("check|--points|buildings.geojson|--roads|roads.geojson|--out|out|--format|geojson");
    let start = &features(&folder, "out/fishbones.geojson")[0]["geometry"]["coordinates"][0];
    let [x, y] =
        [start[0].as_f64().unwrap() + 100.0, start[1].as_f64().unwrap() - 40.0002].map(|own| own * 1e5);
    assert!(
        (0.0..9.0).contains(&x) && (0.0..9.0).contains(&y) && !((2.0..7.0).contains(&x) && y > 2.0),
        "{x} {y}"
    );
}

#[test]
fn the_sheets_of_a_map_are_one_layer_and_each_row_is_saved_to_its_own() {
    let folder = Folder::of_case("layers/points-in-tiles");
    assert_eq!(statuses(&folder, "--points|points"), ["matched"; 20]);
    assert_eq!(
        statuses(&folder, "--points|points/sheet_2.geojson|--points|points/sheet_1.geojson"),
        ["matched"; 20]
    );
    let first = folder.bytes("points/sheet_1.geojson");
    folder.succeed("rename|--points|points|--roads|roads.geojson|--from|BIRCH ST|--to|ASPEN ST|--apply");
    assert_eq!(folder.bytes("points/sheet_1.geojson"), first);
    assert!(
        features(&folder, "points/sheet_2.geojson")
            .iter()
            .all(|point| point["properties"]["ST_NAME"] == "ASPEN")
    );
}

#[test]
fn two_editions_or_unlike_files_are_not_joined() {
    let folder = Folder::of_case("layers/points-in-tiles");
    let both = "check|--points|points/sheet_1.geojson|--points|points/sheet_2.geojson|--out|out";
    folder.refuse(&both.replace("sheet_2", "../points/sheet_1"), "named twice");
    let mut points = features(&folder, "points/sheet_1.geojson");
    write(&folder, "points/sheet_2.geojson", &points[2..]);
    folder.refuse("check|--points|points|--out|out", "could each be the address points");
    points[0]["properties"]["UNIT"] = json!("A");
    write(&folder, "points/sheet_2.geojson", &points);
    folder.refuse(both, "sheet_1 lacks the fields UNIT of sheet_2");
}

#[test]
fn a_reference_adds_no_finding() {
    let folder = Folder::copy_of("sample_data/town");
    let check = "check|--points|address_points.geojson|--roads|road_centerlines.geojson|--out|";
    folder.succeed(&format!("{check}plain"));
    folder.succeed(&format!("{check}more|--reference|parcels.geojson|--reference|buildings.geojson"));
    assert_eq!(folder.text("plain/findings.csv"), folder.text("more/findings.csv"));
    folder.refuse(&format!("{check}more|--reference|msag.csv"), "no shapes");
}

#[test]
fn esri_json_opens_and_says_when_it_is_only_a_first_page() {
    let folder = Folder::of_case("layers/points-in-tiles");
    let esri = |point: &Value| {
        let position = &point["geometry"]["coordinates"];
        json!({"attributes": point["properties"], "geometry": {"x": position[0], "y": position[1]}})
    };
    let features = Vec::from_iter(features(&folder, "points/sheet_1.geojson").iter().map(esri));
    let set = json!({"geometryType": "esriGeometryPoint", "spatialReference": {"wkid": 4326}, "features": features, "exceededTransferLimit": true});
    folder.write("page.json", set.to_string().replacen("-99.9997658", "NaN", 1));
    let mut expected = ["matched"; 10];
    expected[0] = "not-reflected";
    assert_eq!(statuses(&folder, "--points|page.json"), expected);
    assert!(folder.succeed("check|--points|page.json|--out|out").errors.contains("only the first page"));
}
