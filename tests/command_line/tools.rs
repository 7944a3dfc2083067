//! Tests the editing tools on the command line.

use serde_json::{Value, json};

use crate::support::Folder;

const ROADS: &str = r#"{"type":"FeatureCollection","features":[
{"type":"Feature","properties":{"ID":"R-07","STREET":"Elm St","L_FROM":1,"L_TO":99,"R_FROM":2,"R_TO":100,"OneWay":"FT"},"geometry":{"type":"LineString","coordinates":[[-71.000, 42.0],[-70.998, 42.0]]}},
{"type":"Feature","properties":{"ID":"R-08","STREET":"Oak St","L_FROM":1,"L_TO":9,"R_FROM":2,"R_TO":8,"OneWay":"B"},"geometry":{"type":"LineString","coordinates":[[-71.000, 42.01],[-70.998, 42.01]]}}
]}
"#;

fn two_roads() -> Folder {
    let folder = Folder::empty();
    folder.write("roads.geojson", ROADS);
    folder
}

fn features(folder: &Folder) -> Vec<Value> {
    let json: Value = serde_json::from_slice(&folder.bytes("roads.geojson")).unwrap();
    json["features"].as_array().unwrap().clone()
}

fn values(feature: &Value) -> Value {
    ["ID", "L_FROM", "L_TO", "R_FROM", "R_TO"].map(|field| feature["properties"][field].clone()).into()
}

#[test]
fn a_split_divides_the_ranges_and_leaves_the_other_features_bytes() {
    let folder = two_roads();
    folder.succeed("edit|roads.geojson|--row|1|--split-at|-70.999,42.0001");
    let features = features(&folder);
    assert_eq!(
        [values(&features[0]), values(&features[2])],
        [json!(["R-07", 1, 49, 2, 50]), json!(["R-09", 51, 99, 52, 100])]
    );
    assert_eq!(features[0]["geometry"]["coordinates"][1], features[2]["geometry"]["coordinates"][0]);
    assert!(folder.text("roads.geojson").contains(ROADS.lines().nth(2).unwrap()));
}

#[test]
fn rows_are_added_reversed_reshaped_and_deleted() {
    let folder = two_roads();
    folder.succeed("edit|roads.geojson|--add|--geometry|LINESTRING(-71.1 42,-71.1 42.1)|--set|STREET=Ash St");
    folder.succeed("edit|roads.geojson|--row|1|--reverse");
    folder.succeed("edit|roads.geojson|--row|2|--delete");
    folder.succeed("edit|roads.geojson|--row|2|--geometry|LINESTRING(-71.2 42,-71.2 42.1)");
    let [elm, ash] = &features(&folder)[..] else { panic!("two centerlines are left") };
    assert_eq!(
        (&elm["properties"]["OneWay"], elm["geometry"]["coordinates"][0][0].as_f64()),
        (&json!("TF"), Some(-70.998))
    );
    assert_eq!(
        (&ash["properties"]["STREET"], ash["geometry"]["coordinates"][0][0].as_f64()),
        (&json!("Ash St"), Some(-71.2))
    );
    assert!(folder.text("fishbone-changes.csv").contains("Oak St"));
}

#[test]
fn a_shape_that_cannot_be_meant_is_refused() {
    let folder = two_roads();
    for (options, cause) in [
        ("--row|1|--split-at|42.0,-70.999", "from the centerline"),
        ("--row|1|--split-at|-71,42", "nothing to split"),
        ("--row|1|--geometry|POINT(-71 42)", "the layer holds lines"),
        ("--row|1|--geometry|LINESTRING(500000 4000000,500001 4000001)", "WGS 84"),
        ("--add|--geometry|LINESTRING(-71.5 42,-71.5 42)", "two different vertices"),
        ("--add|--set|STREET=Ash St", "--geometry"),
        ("--row|3|--delete", "no row 3"),
    ] {
        folder.refuse(&format!("edit|roads.geojson|{options}"), cause);
    }
    assert_eq!(folder.text("roads.geojson"), ROADS);
}

#[test]
fn fixes_that_change_features_are_listed_only_when_asked_for() {
    let folder = Folder::copy_of("sample_data/town");
    let deletions = |option: &str| {
        folder.succeed(&format!(
            "check|--points|address_points.geojson|--roads|road_centerlines.geojson|--out|out|{option}"
        ));
        let fixes: Vec<Value> = serde_json::from_slice(&folder.bytes("out/fixes.json")).unwrap();
        fixes
            .iter()
            .flat_map(|fix| fix["edits"].as_array().unwrap())
            .filter(|edit| edit["delete"] == true)
            .count()
    };
    assert!(deletions("--fixes") == 0 && deletions("--fixes=all") > 0);
}

#[test]
fn a_calculation_changes_the_rows_of_its_clause_and_reads_the_old_values() {
    let folder = two_roads();
    let ran = folder.succeed(
        "edit|roads.geojson|--where|STREET LIKE 'elm%'|--calculate|L_FROM=L_TO|--calculate|L_TO=L_FROM + 2",
    );
    assert!(ran.printed.starts_with("Selected 1 row, of which 1 changed."));
    assert_eq!(values(&features(&folder)[0]), json!(["R-07", 99, 3, 2, 100]));
    assert!(folder.text("roads.geojson").contains(ROADS.lines().nth(2).unwrap()));
    folder.succeed("edit|roads.geojson|--add-field|LABEL=text|--calculate|LABEL=upper(STREET)");
    assert_eq!(features(&folder)[1]["properties"]["LABEL"], "OAK ST");
    assert!(
        folder
            .succeed("edit|roads.geojson|--where|L_TO < 0|--set|STREET=Ash St")
            .printed
            .contains("Nothing was changed")
    );
}

#[test]
fn a_wrong_calculation_or_merge_is_explained_and_changes_nothing() {
    let folder = two_roads();
    for (options, cause) in [
        (
            "--where|L_TO > 5 AND STRET = 'x'|--calculate|L_TO=1",
            "the nearest is STREET\n  L_TO > 5 AND STRET = 'x'\n               ^^^^^",
        ),
        ("--calculate|STREET=Ash", "'Ash'"),
        ("--add-field|N=integer|--calculate|N=STREET", "row 1: N holds whole numbers"),
        ("--calculate|STREET=(SELECT sql FROM sqlite_master)", "only this layer"),
        ("--calculate|ROAD=1", "no field “ROAD”"),
        ("--add-field|street=text", "already has the field STREET"),
        ("--row|1|--merge|1", "two different"),
        ("--row|1|--merge|3", "no row 3"),
    ] {
        folder.refuse(&format!("edit|roads.geojson|{options}"), cause);
    }
    assert_eq!(folder.text("roads.geojson"), ROADS);
}

#[test]
fn a_merge_restores_a_split_and_asks_which_name_to_keep() {
    let folder = two_roads();
    let before = features(&folder);
    folder.succeed("edit|roads.geojson|--row|1|--split-at|-70.999,42.0001");
    folder.succeed("edit|roads.geojson|--row|3|--set|STREET=Ash St");
    folder.refuse("edit|roads.geojson|--row|1|--merge|3", "STREET (“Elm St” or “Ash St”)");
    folder.succeed("edit|roads.geojson|--row|1|--merge|3|--set|STREET=Elm St");
    let after = features(&folder);
    assert_eq!((after.len(), &after[0]["properties"]), (2, &before[0]["properties"]));
    assert_eq!(after[0]["geometry"]["coordinates"].as_array().map(Vec::len), Some(2));
}
