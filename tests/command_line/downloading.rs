//! Tests `fishbone download` against a mock of an ArcGIS layer, with the faults that real servers have.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde_json::{Value, json};

use crate::server::{Answer, Request, Server};
use crate::support::Folder;

const LAYER: &str = "/arcgis/rest/services/E911/FeatureServer/0";
const FEATURES: i64 = 1200;

fn body(value: Value) -> Answer {
    Answer::Body(value.to_string().into())
}

fn error(code: u16, message: &str) -> Answer {
    body(json!({"error": {"code": code, "message": message, "details": []}}))
}

/// Returns the ids that a request asks for. They have gaps, and come in no order.
fn ids_of(request: &Request) -> Vec<i64> {
    let mut ids = Vec::from_iter((0..FEATURES).map(|place| place * 7 % FEATURES * 3 + 1));
    let wanted = Vec::from_iter(request.get("objectids").split(',').filter_map(|id| id.parse::<i64>().ok()));
    ids.retain(|id| wanted.is_empty() || wanted.contains(id));
    for condition in request.get("where").split(" AND ") {
        match Vec::from_iter(condition.split(' '))[..] {
            ["OBJECTID_1", ">", limit] => ids.retain(|&id| id > limit.parse().unwrap()),
            ["OBJECTID_1", "<=", limit] => ids.retain(|&id| id <= limit.parse().unwrap()),
            _ => {}
        }
    }
    ids
}

fn page(ids: &[i64]) -> Answer {
    let feature = |&id: &i64| {
        let attributes = json!({"OBJECTID_1": id, "OBJECTID": 5, "HOUSENO": id, "STREET": "PEÑA ST", "KIND": "R", "EDITED": 1_700_000_000_123_i64});
        json!({"attributes": attributes, "geometry": {"x": 1_700_000.25 + id as f64, "y": 1_075_000.5}})
    };
    body(json!({"spatialReference": {"wkid": 102_697}, "features": Vec::from_iter(ids.iter().map(feature))}))
}

/// Answers as a sound server would, though it names no `objectIdField` and has no paging.
fn sound(request: &Request) -> Answer {
    let field =
        |name: &str, kind: &str| json!({"name": name, "type": format!("esriFieldType{kind}"), "length": 20});
    let mut kind = field("KIND", "String");
    kind["domain"] =
        json!({"type": "codedValue", "name": "Kinds", "codedValues": [{"code": "R", "name": "Residence"}]});
    let fields = [
        field("OBJECTID", "Integer"),
        field("OBJECTID_1", "OID"),
        field("Shape", "Geometry"),
        field("HOUSENO", "Integer"),
        field("STREET", "String"),
        kind,
        field("EDITED", "Date"),
    ];
    match request.path.strip_prefix(LAYER) {
        Some("") => body(
            json!({"name": "Address Points", "geometryType": "esriGeometryPoint", "maxRecordCount": 1000, "fields": fields}),
        ),
        Some("/query") if request.get("returncountonly") == "true" => {
            body(json!({"count": ids_of(request).len()}))
        }
        Some("/query") if request.get("returnidsonly") == "true" => {
            body(json!({"objectIds": ids_of(request)}))
        }
        Some("/query") => page(&ids_of(request)),
        _ if request.path.ends_with("FeatureServer") => {
            body(json!({"layers": [{"id": 0, "name": "Address Points"}, {"id": 3, "name": "Roads"}]}))
        }
        _ => Answer::Status(404),
    }
}

/// Starts a server that is sound but where `fault` gives another answer.
fn server_with(fault: impl Fn(&Request) -> Option<Answer> + Send + Sync + 'static) -> Server {
    Server::start(move |request| fault(request).unwrap_or_else(|| sound(request)))
}

fn is_for_features(request: &Request) -> bool {
    !request.get("objectids").is_empty()
}

fn download(server: &Server) -> String {
    format!("download|{}{LAYER}|--out|points.gpkg", server.address)
}

#[track_caller]
fn assert_whole(folder: &Folder) {
    let query =
        "SELECT count(*) || ' ' || sum(OBJECTID_1 = HOUSENO) || ' ' || max(OBJECTID_1) FROM Address_Points";
    assert_eq!(folder.query("points.gpkg", query), ["1200 1200 3598"]);
}

#[test]
fn a_download_keeps_the_ids_the_system_the_domains_and_the_dates() {
    let (folder, server) = (Folder::empty(), Server::start(sound));
    assert!(folder.succeed(&download(&server)).printed.contains("1,200 features"));
    assert_whole(&folder);
    let first = "SELECT STREET || EDITED || OBJECTID FROM Address_Points LIMIT 1";
    assert_eq!(folder.query("points.gpkg", first), ["PEÑA ST2023-11-14T22:13:20.123Z5"]);
    assert_eq!(
        folder.query("points.gpkg", "SELECT min_x || ' ' || min_y FROM gpkg_contents"),
        ["1700001.25 1075000.5"]
    );
    folder.refuse("edit|points.gpkg|--row|1|--set|KIND=X", "Kinds");
    let printed = folder.succeed("check|--points|points.gpkg|--out|out|--format|geojson").errors;
    assert!(!printed.contains("coordinate system"), "{printed}");
    assert!(
        server
            .requests()
            .iter()
            .all(|request| request.get("outsr").is_empty() && !request.path.contains("Edits"))
    );
}

#[test]
fn replies_that_are_cut_short_or_fail_are_asked_for_in_halves() {
    let faults: [fn(&Request) -> Option<Answer>; 7] = [
        |request| {
            is_for_features(request).then(|| page(&Vec::from_iter(ids_of(request).into_iter().take(300))))
        },
        |request| {
            (is_for_features(request) && ids_of(request).len() > 200)
                .then(|| error(500, "Unable to complete operation."))
        },
        |request| (is_for_features(request) && ids_of(request).len() > 200).then_some(Answer::Status(502)),
        |request| {
            (is_for_features(request) && ids_of(request).len() > 500)
                .then(|| Answer::Body(b"{\"features\":[{\"attr".into()))
        },
        |request| {
            (is_for_features(request) && ids_of(request).len() > 500)
                .then(|| page(&[&ids_of(request)[1..], &ids_of(request)[1..2]].concat()))
        },
        |request| {
            (request.get("returnidsonly") == "true")
                .then(|| body(json!({"objectIds": Vec::from_iter(ids_of(request).into_iter().take(700))})))
        },
        // The oldest servers cannot count or list ids, and send at most 500 features.
        |request| {
            request
                .path
                .ends_with("query")
                .then(|| page(&Vec::from_iter(ids_of(request).into_iter().take(500))))
        },
    ];
    for fault in faults {
        let folder = Folder::empty();
        folder.succeed(&download(&server_with(fault)));
        assert_whole(&folder);
    }
}

#[test]
fn a_chunk_that_takes_too_long_is_halved_and_a_silent_server_is_given_up() {
    let folder = Folder::empty();
    let slow = server_with(|request| {
        (is_for_features(request) && ids_of(request).len() > 999).then_some(Answer::Silence)
    });
    folder.succeed(&(download(&slow) + "|--timeout|3"));
    assert_whole(&folder);
    let silent = Server::start(|_| Answer::Silence);
    Folder::empty().refuse(&(download(&silent) + "|--timeout|1"), "did not answer within 1 second");
}

#[test]
fn nothing_is_written_unless_every_id_arrives() {
    let without_one = |request: &Request| {
        is_for_features(request)
            .then(|| page(&Vec::from_iter(ids_of(request).into_iter().filter(|&id| id != 2002))))
    };
    let miscounting =
        |request: &Request| (request.get("returncountonly") == "true").then(|| body(json!({"count": 7})));
    for (server, cause) in [
        (server_with(without_one), "OBJECTID_1 2002 did not arrive"),
        (server_with(miscounting), "counts 7 features, but lists 1,200 ids"),
        (server_with(|_| Some(Answer::Body(b"<html>Sign in</html>".into()))), "a web page"),
        (server_with(|_| Some(error(400, "Invalid URL"))), "Invalid URL"),
        (server_with(|request| Some(Answer::Redirect(request.path.clone()))), "on and on"),
    ] {
        let folder = Folder::empty();
        folder.refuse(&download(&server), cause);
        assert!(!folder.names(".").iter().any(|name| name.starts_with("points")), "{cause}");
    }
    let (folder, server) = (Folder::empty(), Server::start(sound));
    folder.refuse(&download(&server).replace("/0|", "|"), "FeatureServer/3  Roads");
    folder.write("points.gpkg", "the user's own");
    folder.refuse(&download(&server), "is no download");
}

#[test]
fn a_token_goes_to_its_own_server_alone_and_is_never_stored() {
    const TOKEN: &str = "s3cr3t-Tok3n";
    let guarded = |uses: usize| {
        let used = AtomicUsize::new(0);
        server_with(move |request| match request.get("token") {
            "" => Some(error(499, "Token Required")),
            TOKEN if used.fetch_add(1, Relaxed) < uses => None,
            _ => Some(error(498, &format!("Invalid token {TOKEN}"))),
        })
    };
    let (folder, server) = (Folder::empty(), guarded(usize::MAX));
    folder.refuse(&download(&server), "needs a token");
    let expired = folder.run(&format!("{}|--token|{TOKEN}", download(&guarded(5))));
    assert!(
        expired.errors.contains("may have expired") && !expired.errors.contains(TOKEN),
        "{}",
        expired.errors
    );
    folder.succeed(&download(&server).replace("/0|", &format!("/0/query?where=1%3D1&token={TOKEN}|")));
    assert!(
        folder
            .command("download|--out|points.gpkg")
            .env("FISHBONE_TOKEN", TOKEN)
            .output()
            .unwrap()
            .status
            .success()
    );
    let mut paths = vec![folder.path(".")];
    while let Some(path) = paths.pop() {
        match std::fs::read_dir(&path) {
            Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
            Err(_) => assert!(
                !String::from_utf8_lossy(&std::fs::read(&path).unwrap()).contains(TOKEN),
                "{}",
                path.display()
            ),
        }
    }

    let (folder, other) = (Folder::empty(), Server::start(sound));
    let elsewhere = other.address.clone();
    let moved = Server::start(move |request| {
        Answer::Redirect(format!("{elsewhere}{}?f=json&token={}", request.path, request.get("token")))
    });
    folder.succeed(&format!("{}|--token|{TOKEN}", download(&moved)));
    assert_whole(&folder);
    assert!(moved.requests().iter().all(|request| request.text.contains(&format!("Bearer {TOKEN}"))));
    assert!(other.requests().iter().all(|request| !request.text.contains(TOKEN)));
}

#[test]
fn edits_go_to_the_change_list_and_a_refresh_does_not_lose_them() {
    let is_down = Arc::new(AtomicUsize::new(0));
    let switch = is_down.clone();
    let server = server_with(move |request| {
        (switch.load(Relaxed) > 0 && is_for_features(request)).then_some(Answer::Status(503))
    });
    let (folder, street) = (Folder::empty(), "SELECT STREET FROM Address_Points WHERE OBJECTID_1 = 4");
    folder.succeed(&download(&server));
    folder.succeed("edit|points.gpkg|--row|2|--set|STREET=ELM ST");
    assert!(
        folder.text("points.changes.csv").contains("Address_Points,4,")
            && folder.path("points.apply.py").exists()
    );
    folder.refuse("download|--out|points.gpkg", "edits of 1 feature that the script has not applied");
    folder.write("moved.gpkg", folder.bytes("points.gpkg"));
    folder.refuse("download|--out|moved.gpkg", "edits that are in no change list");
    is_down.store(1, Relaxed);
    folder.refuse("download|--out|points.gpkg|--discard-edits", "did not arrive");
    assert_eq!(folder.query("points.gpkg", street), ["ELM ST"]);

    is_down.store(0, Relaxed);
    folder.write("points.applied.json", r#"{"lines": 1, "new_ids": {}}"#);
    folder.succeed("download|--out|points.gpkg");
    assert_eq!(folder.query("points.gpkg", street), ["PEÑA ST"]);
    assert_eq!(folder.text("points.changes.csv").lines().count(), 1);
    let backups = folder.names("fishbone-backups");
    let latest = backups.iter().filter(|name| name.ends_with(".bak")).max().unwrap();
    assert_eq!(folder.query(&format!("fishbone-backups/{latest}"), street), ["ELM ST"]);
    assert!(backups.iter().any(|name| name.ends_with("points.changes.csv")));
}

#[test]
#[ignore = "needs GDAL"]
fn arcs_stay_arcs_in_a_valid_geopackage() {
    let lines = json!({"curvePaths": [[[0, 0], [10, 0], {"c": [[30, 0], [20, 10]]}, {"a": [[50, 0], [40, 0], 0, 0]}, [60, 0]]]});
    let circle = |radius: i32| json!([[radius, 0], {"a": [[radius, 0], [0, 0], 0, 1]}]);
    for (kind, geometry, measure, expected) in [
        ("Polyline", lines, "length", 20.0 + 20.0 * std::f64::consts::PI),
        ("Polygon", json!({"curveRings": [circle(10), circle(5)]}), "area", 75.0 * std::f64::consts::PI),
    ] {
        let server = Server::start(move |request| {
            let set = json!({"name": "Curves", "geometryType": format!("esriGeometry{kind}"), "objectIdField": "OID", "objectIds": [9], "count": 1,
                "spatialReference": {"wkid": 2229}, "features": [{"attributes": {"OID": 9}, "geometry": geometry}]});
            assert!(!is_for_features(request) || request.get("returntruecurves") == "true");
            body(set)
        });
        let folder = Folder::empty();
        folder.succeed(&download(&server));
        let script = "import sys; from osgeo import ogr; from osgeo_utils.samples import validate_gpkg as v; v.check(sys.argv[1]); \
            d = ogr.Open(sys.argv[1]); f = d.GetLayer(0).GetFeature(9); g = f.geometry(); \
            print(g.HasCurveGeometry(1), g.Length() if sys.argv[2] == 'length' else g.GetArea())";
        let output = std::process::Command::new("/usr/bin/python3")
            .args(["-c", script])
            .arg(folder.path("points.gpkg"))
            .arg(measure)
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        let found: f64 = printed
            .trim()
            .strip_prefix("1 ")
            .and_then(|own| own.parse().ok())
            .unwrap_or_else(|| panic!("{output:?}"));
        assert!((found - expected).abs() < 0.2, "{found} and {expected}");
    }
}

#[test]
#[ignore = "needs GDAL, and Koop in NODE_PATH"]
fn a_download_from_koop_is_what_gdal_reads_there() {
    use std::io::BufRead;
    for layer in ["address_points", "road_centerlines", "parcels"] {
        let folder = Folder::copy_of("sample_data/town");
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/judges/koop.js");
        let mut node = std::process::Command::new("node");
        let mut koop = node
            .arg(script)
            .arg(folder.path(&format!("{layer}.geojson")))
            .stdout(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        let address = std::io::BufReader::new(koop.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let ran = folder.run(&format!("download|{address}|--out|town.gpkg"));
        let table = |source: &str| {
            let options =
                ["-f", "GeoJSON", "/vsistdout/", source, "-nlt", "PROMOTE_TO_MULTI", "-preserve_fid"];
            let output = std::process::Command::new("ogr2ogr")
                .args(options)
                .current_dir(folder.path("."))
                .output()
                .unwrap();
            serde_json::from_slice::<Value>(&output.stdout).unwrap_or_default()["features"].take()
        };
        let mut theirs =
            table(&format!("ESRIJSON:{address}/query?where=1%3D1&outFields=*&f=json&orderByFields=OBJECTID"));
        koop.kill().and_then(|()| koop.wait()).unwrap();
        assert_eq!(ran.code, Some(0), "{}", ran.errors);
        let mut ours = table("town.gpkg");
        for feature in
            [&mut ours, &mut theirs].into_iter().flat_map(|features| features.as_array_mut().unwrap())
        {
            // GDAL has the OBJECTID as a field too, leaves nulls out, and in older versions reads a date as its milliseconds.
            let properties = feature["properties"].as_object_mut().unwrap();
            properties.retain(|name, value| name != "OBJECTID" && !value.is_null());
            if let Some(time) = properties
                .get("DateUpdate")
                .and_then(|own| chrono::DateTime::parse_from_rfc3339(own.as_str()?).ok())
            {
                properties["DateUpdate"] = json!(time.timestamp_millis().to_string());
            }
        }
        assert!(theirs.as_array().unwrap().len() > 100 && ours == theirs, "{layer}");
    }
}
