//! Makes next month's export of the sample town from a seed: edits of every kind, in shuffled and renumbered rows, in Web
//! Mercator. It uses nothing of Fishbone's, so what it planted is the right answer.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use serde_json::{Value, json};

pub const LAYERS: [(&str, &str); 3] =
    [("points", "address_points"), ("roads", "road_centerlines"), ("boundary", "fire_boundary")];

/// A change as changes.csv has it: the layer, the kind, the newer and the earlier row, and the fields.
pub type Planted = [String; 5];

/// A feature of the newer edition, with its earlier rows and what was done to it.
struct Tracked {
    feature: Value,
    earlier: Option<usize>,
    changes: Vec<(&'static str, Option<usize>, &'static str)>,
}

pub fn features_in(path: &Path) -> Vec<Value> {
    let collection: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    collection["features"].as_array().unwrap().clone()
}

fn each_position(coordinates: &mut Value, change: &mut dyn FnMut([f64; 2]) -> [f64; 2]) {
    match coordinates[0].as_f64() {
        Some(x) => *coordinates = json!(change([x, coordinates[1].as_f64().unwrap()])),
        None => coordinates.as_array_mut().unwrap().iter_mut().for_each(|part| each_position(part, change)),
    }
}

fn shift(feature: &mut Value, east_m: f64, north_m: f64) {
    let moved =
        |[lon, lat]: [f64; 2]| [lon + east_m / 111_320.0 / lat.to_radians().cos(), lat + north_m / 111_000.0];
    each_position(&mut feature["geometry"]["coordinates"], &mut { moved });
}

fn line(feature: &mut Value) -> &mut Vec<Value> {
    feature["geometry"]["coordinates"].as_array_mut().unwrap()
}

fn add_to(feature: &mut Value, field: &str, step: i64) {
    let value = &mut feature["properties"][field];
    *value = json!(value.as_i64().unwrap_or(0) + step);
}

/// Returns the rows that no other row is stacked on or drawn over, since nothing could tell two of those apart.
fn lone_rows(features: &[Value], kind: &str) -> Vec<usize> {
    let ends = |feature: &Value| {
        let coordinates = feature["geometry"]["coordinates"].as_array()?;
        Some(BTreeSet::from([coordinates.first()?.to_string(), coordinates.last()?.to_string()]))
    };
    let all = Vec::from_iter(features.iter().map(ends));
    let is_lone = |row: usize| {
        all[row].as_ref().is_some_and(|own| own.len() == 2)
            && all.iter().filter(|other| **other == all[row]).count() == 1
    };
    (0..features.len()).filter(|&row| features[row]["geometry"]["type"] == kind && is_lone(row)).collect()
}

fn edit_points(older: &mut [Value], rows: &mut Vec<Tracked>, mut free: Vec<usize>, random: &mut Rng) {
    for turn in 0..32 {
        let (row, own) = free.pop().map(|row| (Some(row), &mut rows[row])).unwrap();
        match turn % 4 {
            0 => {
                let edition = if turn % 8 == 0 { &mut own.feature } else { &mut older[own.earlier.unwrap()] };
                add_to(edition, "Add_Number", random.choice([2, 1000]).unwrap());
                own.changes.push(("changed", row, "Add_Number"));
            }
            1 => {
                shift(&mut own.feature, 3.0 + 9.0 * random.f64(), random.choice([0.0, 400.0]).unwrap());
                own.changes.push(("moved", row, ""));
            }
            2 => own.changes.push(("deleted", row, "")),
            _ => {
                let mut feature = own.feature.clone();
                shift(&mut feature, 9000.0 + 50.0 * f64::from(turn), 0.0);
                add_to(&mut feature, "Add_Number", 7000);
                feature["properties"]["NGUID"] = json!(format!("new point {turn}"));
                rows.push(Tracked { feature, earlier: None, changes: vec![("added", None, "")] });
            }
        }
    }
}

/// Joins to a centerline the next block of its street, if one is free.
fn merge(rows: &mut [Tracked], row: usize, free: &mut Vec<usize>) {
    let (end, name) =
        (line(&mut rows[row].feature).last().cloned(), rows[row].feature["properties"]["St_Name"].clone());
    let follows = |&other: &usize| {
        let feature = &rows[other].feature;
        feature["properties"]["St_Name"] == name
            && Some(&feature["geometry"]["coordinates"][0]) == end.as_ref()
    };
    let Some(next) = free.iter().position(follows).map(|place| free.remove(place)) else { return };
    let rest = line(&mut rows[next].feature).split_off(1);
    line(&mut rows[row].feature).extend(rest);
    rows[row].changes.extend([("merged", Some(row), "*"), ("merged", Some(next), "*")]);
    rows[next].changes.push(("absorbed", None, ""));
}

fn edit_roads(rows: &mut Vec<Tracked>, mut free: Vec<usize>) {
    for turn in 0..28 {
        let row = free.pop().unwrap();
        let (own, earlier) = (&mut rows[row], Some(row));
        let mut new = own.feature.clone();
        new["properties"]["NGUID"] = json!(format!("new road {turn}"));
        match turn % 7 {
            0 => {
                own.feature["properties"]["St_Name"] = json!("Renamed");
                own.changes.push(("changed", earlier, "St_Name"));
            }
            1 => {
                shift(&mut own.feature, 4.0, 5.0);
                own.changes.push(("moved", earlier, ""));
            }
            2 => {
                line(&mut own.feature).reverse();
                own.changes.push(("reversed", earlier, ""));
            }
            3 => own.changes.push(("deleted", earlier, "")),
            4 => {
                let vertices = line(&mut own.feature).clone();
                let middle =
                    json!([0, 1].map(|axis| (vertices[0][axis].as_f64().unwrap()
                        + vertices[1][axis].as_f64().unwrap())
                        / 2.0));
                *line(&mut own.feature) = vec![vertices[0].clone(), middle.clone()];
                line(&mut new)[0] = middle;
                own.changes.push(("split", earlier, ""));
                rows.push(Tracked { feature: new, earlier: None, changes: vec![("split", earlier, "*")] });
            }
            5 => merge(rows, row, &mut free),
            _ => {
                shift(&mut new, 9000.0, 700.0 * f64::from(turn));
                new["properties"]["St_Name"] = json!(format!("New {turn}"));
                rows.push(Tracked { feature: new, earlier: None, changes: vec![("added", None, "")] });
            }
        }
    }
}

fn write(path: &Path, mut features: Vec<Value>, keeps_ids: bool, is_projected: bool) {
    const RADIUS_M: f64 = 6_378_137.0;
    let mercator =
        |[lon, lat]: [f64; 2]| [RADIUS_M * lon.to_radians(), RADIUS_M * lat.to_radians().tan().asinh()];
    for (feature, number) in features.iter_mut().zip(1..) {
        feature["properties"]["OBJECTID"] = json!(number);
        if !keeps_ids {
            feature["properties"].as_object_mut().unwrap().shift_remove("NGUID");
        }
        if is_projected && !feature["geometry"].is_null() {
            each_position(&mut feature["geometry"]["coordinates"], &mut { mercator });
        }
    }
    let mut collection = json!({"type": "FeatureCollection", "features": features});
    if is_projected {
        collection["crs"] = json!({"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}});
    }
    std::fs::write(path, collection.to_string()).unwrap();
}

/// Writes the folders `old` and `new`, and in `plain` the newer edition in degrees. Returns the planted changes, in which a
/// star stands for any fields, and the earlier row of each newer point. Rows count from 1 in the former only.
pub fn plant(
    town: &Path,
    folder: &Path,
    seed: u64,
    keeps_ids: bool,
) -> (BTreeSet<Planted>, Vec<Option<usize>>) {
    let (mut random, mut planted, mut earlier_points) = (Rng::with_seed(seed), BTreeSet::new(), Vec::new());
    for edition in ["old", "new", "plain"] {
        std::fs::create_dir_all(folder.join(edition)).unwrap();
    }
    for (layer, name) in LAYERS {
        let file = format!("{name}.geojson");
        let mut features = features_in(&town.join(&file));
        let tracked = |(row, feature): (usize, &Value)| Tracked {
            feature: feature.clone(),
            earlier: Some(row),
            changes: Vec::new(),
        };
        let mut rows = Vec::from_iter(features.iter().enumerate().map(tracked));
        let mut free = lone_rows(&features, if layer == "points" { "Point" } else { "LineString" });
        random.shuffle(&mut free);
        match layer {
            "points" => edit_points(&mut features, &mut rows, free, &mut random),
            "roads" => edit_roads(&mut rows, free),
            _ => {
                rows[1].feature["properties"]["DsplayName"] = json!("Mesa Fire");
                rows[1].changes.push(("changed", Some(1), "DsplayName"));
            }
        }
        random.shuffle(&mut rows);
        let mut newer = Vec::new();
        for Tracked { feature, earlier, changes } in rows {
            let is_gone = changes.iter().any(|change| ["deleted", "absorbed"].contains(&change.0));
            if !is_gone {
                newer.push(feature);
                earlier_points.extend((layer == "points").then_some(earlier));
            }
            for (kind, before, fields) in changes.into_iter().filter(|change| change.0 != "absorbed") {
                let [row, before] = [(!is_gone).then_some(newer.len()), before.map(|row| row + 1)]
                    .map(|row| row.map_or(String::new(), |row| row.to_string()));
                planted.insert([layer.into(), kind.into(), row, before, fields.into()]);
            }
        }
        write(&folder.join("old").join(&file), features, keeps_ids, false);
        write(&folder.join("plain").join(&file), newer.clone(), keeps_ids, false);
        write(&folder.join("new").join(&file), newer, keeps_ids, true);
    }
    (planted, earlier_points)
}
