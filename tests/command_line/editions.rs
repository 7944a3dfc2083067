//! Tests `check --before` against planted edits and two fresh runs, and `check --errors` against lists of several layouts.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use geo::{Contains, Distance};
use serde_json::{Value, json};

use crate::next_edition::{features_in, plant};
use crate::support::Folder;

type Record = BTreeMap<String, String>;

fn records(folder: &Folder, file: &str) -> Vec<Record> {
    csv::Reader::from_path(folder.path(file)).unwrap().deserialize().map(Result::unwrap).collect()
}

fn layers(edition: &str) -> String {
    format!(
        "--points|{edition}|--roads|{edition}|--boundary|{edition}|--msag|{edition}/msag.csv|--ali|ali.txt"
    )
}

/// What one fresh run says of each point's call and each telephone record.
struct Run {
    feet: BTreeMap<usize, Vec<geo::Point>>,
    fire_departments: Vec<String>,
    invalid_records: BTreeSet<String>,
}

impl Run {
    fn of(folder: &Folder, edition: &str, in_degrees: &str) -> Self {
        folder.succeed(&format!("check|{}|--out|fresh", layers(edition)));
        let mut feet = BTreeMap::<usize, Vec<geo::Point>>::new();
        for bone in records(folder, "fresh/fishbones.csv") {
            let foot = bone["foot_lon"]
                .parse()
                .ok()
                .zip(bone["foot_lat"].parse().ok())
                .map(|(lon, lat)| geo::Point::new(lon, lat));
            feet.entry(bone["point_row"].parse::<usize>().unwrap() - 1).or_default().extend(foot);
        }
        let position = |at: &Value| Some(geo::Point::new(at[0].as_f64()?, at[1].as_f64()?));
        let zones = features_in(&folder.path(&format!("{in_degrees}/fire_boundary.geojson")));
        let holds = |zone: &Value, point: geo::Point| {
            let rings = zone["geometry"]["coordinates"].as_array().unwrap().iter();
            let ring = |ring: &Value| {
                geo::LineString::from_iter(ring.as_array().unwrap().iter().map(|at| position(at).unwrap()))
            };
            rings.filter(|own| geo::Polygon::new(ring(own), Vec::new()).contains(&point)).count() % 2 == 1
        };
        let department = |point: &Value| {
            let zone = position(&point["geometry"]["coordinates"])
                .and_then(|at| zones.iter().find(|zone| holds(zone, at)));
            zone.map_or(String::new(), |zone| zone["properties"]["DsplayName"].as_str().unwrap().into())
        };
        let invalid = records(folder, "fresh/findings.csv")
            .into_iter()
            .filter(|finding| finding["check"] == "ali-not-in-msag");
        Self {
            feet,
            fire_departments: features_in(&folder.path(&format!("{in_degrees}/address_points.geojson")))
                .iter()
                .map(department)
                .collect(),
            invalid_records: invalid.map(|finding| finding["row"].clone()).collect(),
        }
    }

    fn impacts_since(&self, old: &Self, earlier_points: &[Option<usize>]) -> BTreeSet<[String; 3]> {
        let mut impacts = BTreeSet::new();
        for (row, earlier) in
            earlier_points.iter().enumerate().filter_map(|(row, earlier)| Some((row, (*earlier)?)))
        {
            let mut add =
                |effect: &str| impacts.insert(["points".into(), (row + 1).to_string(), effect.into()]);
            if old.fire_departments[earlier] != self.fire_departments[row] {
                add("responder");
            }
            let are_far = |old: &[geo::Point], new: &[geo::Point]| {
                old.iter().all(|&a| new.iter().all(|&b| geo::Geodesic.distance(a, b) > 100.0))
            };
            match (&old.feet[&earlier][..], &self.feet[&row][..]) {
                ([], []) => false,
                (_, []) => add("lost-fishbone"),
                ([], _) => add("gained-fishbone"),
                (old, new) => are_far(old, new) && add("call-moved"),
            };
        }
        for (effect, [invalid, valid]) in [("msag-invalid", [self, old]), ("msag-valid", [old, self])] {
            let rows = invalid.invalid_records.difference(&valid.invalid_records);
            impacts.extend(rows.map(|row| ["ali".into(), row.clone(), effect.into()]));
        }
        impacts
    }
}

#[test]
fn the_changes_are_the_edits_and_the_impact_is_the_difference_of_two_runs() {
    let mut effects = BTreeSet::new();
    for (seed, keeps_ids) in [(1, true), (2, false), (3, false), (4, true)] {
        let folder = Folder::copy_of("sample_data/town");
        let (mut planted, earlier_points) = plant(&folder.path(""), &folder.path(""), seed, keeps_ids);
        let msag = folder.text("msag.csv");
        // Each edition of the MSAG lacks the first record of a street that has telephones.
        let lines = Vec::from_iter(msag.lines());
        let [first, second] = [",MEADOWLARK DR,", ",VISTA GRANDE DR,"]
            .map(|street| lines.iter().position(|line| line.starts_with(street)).unwrap());
        for (edition, lacking) in [("old", first), ("new", second)] {
            folder.write(
                &format!("{edition}/msag.csv"),
                [&lines[..lacking], &lines[lacking + 1..]].concat().join("\n"),
            );
        }
        let [added, deleted] = [first, second - 1].map(|row| row.to_string());
        planted.extend(
            [["msag", "added", &added, "", ""], ["msag", "deleted", "", &deleted, ""]]
                .map(|change| change.map(String::from)),
        );

        folder.succeed(&format!("check|{}|--before|old|--out|out", layers("new")));
        let mut found = BTreeSet::new();
        for change in records(&folder, "out/changes.csv") {
            let mut own =
                ["layer", "change", "row", "row_before", "fields"].map(|column| change[column].clone());
            if planted.iter().any(|planted| planted[..4] == own[..4] && planted[4] == "*") {
                own[4] = "*".into();
            }
            assert_eq!(
                change["change"] == "moved",
                change["moved_m"].parse::<f64>().is_ok_and(|moved_m| moved_m > 2.0),
                "{change:?}"
            );
            found.insert(own);
        }
        assert_eq!(
            Vec::from_iter(found.symmetric_difference(&planted)),
            Vec::<&[String; 5]>::new(),
            "seed {seed}"
        );
        assert!(planted.iter().any(|change| change[1] == "merged"));

        let expected =
            Run::of(&folder, "new", "plain").impacts_since(&Run::of(&folder, "old", "old"), &earlier_points);
        let impacts = records(&folder, "out/impact.csv")
            .into_iter()
            .map(|own| ["layer", "row", "effect"].map(|column| own[column].clone()));
        assert_eq!(
            Vec::from_iter(BTreeSet::from_iter(impacts).symmetric_difference(&expected)),
            Vec::<&[String; 3]>::new(),
            "seed {seed}"
        );
        effects.extend(expected.into_iter().map(|[_, _, effect]| effect));
    }
    assert_eq!(effects.len(), 6, "{effects:?}");
}

#[test]
fn a_finding_is_new_only_if_its_feature_lacked_it() {
    let folder = Folder::copy_of("sample_data/town");
    let mut points = features_in(&folder.path("address_points.geojson"));
    points[0]["properties"]["Add_Number"] = json!(9121);
    points.reverse();
    folder.write("newer.geojson", json!({"type": "FeatureCollection", "features": points}).to_string());
    folder.succeed("check|--points|newer.geojson|--roads|road_centerlines.geojson|--before|address_points.geojson|--out|out|--only|not-reflected");
    let (new, open): (Vec<_>, Vec<_>) =
        records(&folder, "out/findings.csv").into_iter().partition(|finding| finding["since"] == "new");
    assert_eq!(
        Vec::from_iter(new.iter().map(|finding| finding["address"].as_str())),
        ["9121 Railroad Street"]
    );
    assert!(!open.is_empty() && open.iter().all(|finding| finding["since"] == "open"));
    assert!(
        folder.text("out/changes.csv").starts_with("layer,change,row,row_before,id,address,fields,moved_m")
    );
    assert!(folder.text("out/impact.csv").starts_with("layer,row,address,effect,before,after"));
    folder.refuse(
        "check|--roads|road_centerlines.geojson|--before|msag.csv|--out|out",
        "no edition of the open layers",
    );
}

#[test]
#[ignore = "needs GDAL"]
fn an_edition_has_no_changes_in_any_format() {
    let folder = Folder::copy_of("sample_data/town");
    for (layer, name) in crate::next_edition::LAYERS {
        // A geodatabase's layer has one kind of shape, which GDAL does not work out from mixed GeoJSON.
        let shape = match layer {
            "points" => "POINT",
            "roads" => "MULTILINESTRING",
            _ => "MULTIPOLYGON",
        };
        let geodatabase = format!("-f|OpenFileGDB|-nlt|{shape}|-t_srs|EPSG:3857");
        let formats = [
            ("shp", "-t_srs|EPSG:2257|--config|CPL_LOG|/dev/null"),
            ("gpkg", "-t_srs|EPSG:26913"),
            ("gdb", &geodatabase),
            ("csv", if layer == "points" { "-lco|GEOMETRY=AS_XY" } else { "-lco|GEOMETRY=AS_WKT" }),
            ("geojson", "-lco|COORDINATE_PRECISION=6"),
        ];
        for (ending, options) in formats {
            let files = [format!("{name}_as_{ending}.{ending}"), format!("{name}.geojson")];
            folder.gdal(&format!("ogr2ogr|{options}|{}|{}", files[0], files[1]));
            for [newer, older] in [[0, 1], [1, 0]].map(|order| order.map(|place| &files[place])) {
                let roads = if layer == "roads" { "" } else { "|--roads|road_centerlines.geojson" };
                folder.succeed(&format!("check|--{layer}|{newer}{roads}|--before|{older}|--out|out"));
                assert_eq!(records(&folder, "out/changes.csv").first(), None, "{newer} since {older}");
                assert_eq!(records(&folder, "out/impact.csv").first(), None, "{newer} since {older}");
            }
        }
    }
}

#[test]
#[ignore = "needs GeoPandas and the shared data"]
fn newtons_editions_in_the_shared_data_differ_as_geopandas_says() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")), Folder::empty());
    let output = std::process::Command::new(root.join("target/python/bin/python"))
        .args([
            &root.join("tests/judges/editions.py"),
            Path::new(env!("CARGO_BIN_EXE_fishbone")),
            &root.join("../shared/data/newton"),
            &folder.path(""),
        ])
        .output()
        .unwrap();
    println!("{}", String::from_utf8_lossy(&output.stdout));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Returns the layer, the row and the reason of each imported finding.
fn imported(folder: &Folder, list: &str) -> Vec<String> {
    folder.succeed(&format!(
        "check|--points|address_points.geojson|--roads|road_centerlines.geojson|--errors|{list}|--out|out"
    ));
    let findings =
        records(folder, "out/findings.csv").into_iter().filter(|finding| finding["check"] == "imported");
    findings.map(|own| format!("{} {} {}", own["layer"], own["row"], own["reason"]).trim().into()).collect()
}

#[test]
fn an_error_list_is_placed_by_id_address_or_position() {
    let folder = Folder::copy_of("sample_data/town");
    let mut points = features_in(&folder.path("address_points.geojson"));
    points[1]["properties"]["Add_Number"] = json!(9135);
    let [lon, lat] = [0, 1].map(|axis| points[2]["geometry"]["coordinates"][axis].as_f64().unwrap());
    folder.write(
        "address_points.geojson",
        json!({"type": "FeatureCollection", "features": points}).to_string(),
    );

    let nguid = |kind: &str, number: u32| format!("urn:emergency:uid:gis:{kind}:{number}:example.org");
    let rows = [nguid("SSAP", 2), nguid("RCL", 1).to_uppercase(), nguid("SSAP", 99_999)]
        .map(|id| format!("7,{id},Fails\n"));
    folder.write("ids.csv", format!("ErrorID,Key,Description\n{}", rows.concat()));
    assert_eq!(imported(&folder, "ids.csv"), ["points 2 reproduced", "roads 1 not-reproduced", "not-placed"]);
    let findings = records(&folder, "out/findings.csv");
    let causes = BTreeSet::from_iter(
        findings.iter().filter(|own| own["layer"] == "points" && own["row"] == "2").map(|own| &own["cause"]),
    );
    assert!(causes.len() == 1 && !causes.contains(&String::new()), "{causes:?}");

    // The counter would name other features.
    folder
        .write("counted.csv", format!("ID,Key,Description\n9,{},Fails\n5,unknown,Fails\n", nguid("SSAP", 2)));
    assert_eq!(imported(&folder, "counted.csv"), ["points 2 reproduced", "not-placed"]);

    folder.write(
        "addresses.csv",
        "ID,Address,Problem\n1,9135 RAILROAD ST,No range\n2,121 Railroad Street,Odd\n3,5 Nowhere Ln,Odd\n",
    );
    assert_eq!(
        imported(&folder, "addresses.csv"),
        ["points 2 reproduced", "points 1 not-reproduced", "not-placed"]
    );
    folder.write(
        "spots.csv",
        format!("Check,Longitude,Latitude\nOdd,{},{lat}\nOdd,{lon},{}\n", lon + 1e-5, lat + 0.5),
    );
    assert_eq!(imported(&folder, "spots.csv"), ["points 3 not-reproduced", "not-placed"]);
}

#[test]
fn no_subscriber_is_named_in_what_changed_or_in_an_imported_error() {
    let folder = Folder::copy_of("sample_data/town");
    let header = "TN,Subscriber,HouseNumber,Street,Community,ESN,Error\n";
    let record = |line: u32, number: u32| {
        format!(
            "505555010{line},ZEBULON QUIXOTE,{number},RAILROAD ST,ALDER CREEK,101,No match for QUIXOTE{}\n",
            [" 505-555-0100", "; call 555-0101", "", ""][line as usize]
        )
    };
    folder.write("then.csv", [header.into(), record(0, 121), record(1, 135), record(2, 151)].concat());
    folder.write("now.csv", [header.into(), record(0, 121), record(1, 9135), record(3, 165)].concat());
    let layers =
        "--points|address_points.geojson|--roads|road_centerlines.geojson|--msag|msag.csv|--ali|now.csv";
    let ran = folder.succeed(&format!(
        "check|{layers}|--before|then.csv|--errors|now.csv|--out|out|--format|html,geojson"
    ));
    assert!(records(&folder, "out/changes.csv").iter().any(|change| change["layer"] == "ali"));
    let everything = ran.printed
        + &String::from_iter(folder.names("out").iter().map(|name| folder.text(&format!("out/{name}"))));
    for secret in ["QUIXOTE", "555010", "555-010"] {
        assert!(!everything.contains(secret), "{secret}");
    }
}

#[test]
fn a_field_of_the_zones_names_their_fire_department() {
    let folder = Folder::copy_of("sample_data/town");
    for (edition, department) in [("then", "Alder"), ("now", "Mesa")] {
        let mut zones = features_in(&folder.path("esn_boundary.geojson"));
        for (place, zone) in zones.iter_mut().enumerate() {
            zone["properties"]["fd"] = json!(if place == 0 { department } else { "County" });
        }
        folder.write(
            &format!("{edition}.geojson"),
            json!({"type": "FeatureCollection", "features": zones}).to_string(),
        );
    }
    let ran = folder.succeed(
        "check|--points|address_points.geojson|--boundary|now.geojson|--before|then.geojson|--out|out",
    );
    let impacts = records(&folder, "out/impact.csv");
    assert!(
        ran.printed.contains("change fire department")
            && impacts.iter().all(|own| own["before"] == "Alder" && own["after"] == "Mesa")
    );
}
