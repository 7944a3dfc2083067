//! Tests the names, columns and exit codes that scripts rely on.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::Folder;

fn town() -> TempDir {
    let folder = TempDir::new().unwrap();
    std::fs::create_dir(folder.path().join("town")).unwrap();
    for file in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("sample_data/town"))
        .unwrap()
        .map(Result::unwrap)
    {
        std::fs::write(
            folder.path().join("town").join(file.file_name()),
            std::fs::read(file.path()).unwrap(),
        )
        .unwrap();
    }
    folder
}

/// The exit code, then stdout and stderr. Arguments are separated by `|`, so that they may hold spaces.
fn run(folder: &TempDir, arguments: &str, threads: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fishbone"));
    let output = command
        .args(arguments.split('|'))
        .current_dir(folder)
        .env("FISHBONE_HOME", folder.path().join(".home"))
        .env("RAYON_NUM_THREADS", threads)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

fn succeed(folder: &TempDir, arguments: &str) -> String {
    let (code, printed, errors) = run(folder, arguments, "2");
    assert_eq!(code, 0, "{arguments}: {errors}");
    printed
}

fn read(folder: &TempDir, file: &str) -> String {
    std::fs::read_to_string(folder.path().join(file)).unwrap()
}

const CHECK: &str = "check|--points|town|--roads|town|--msag|town|--ali|town|--boundary|town|--fixes|--out";

#[test]
fn check_writes_the_same_files_with_any_number_of_threads() {
    let folder = town();
    for threads in ["1", "7"] {
        assert_eq!(run(&folder, &format!("{CHECK}|{threads}"), threads).0, 0);
    }
    for file in ["fishbones.csv", "findings.csv", "summary.json", "fixes.json"] {
        assert!(read(&folder, &format!("1/{file}")) == read(&folder, &format!("7/{file}")), "{file}");
    }
    assert!(
        read(&folder, "1/fishbones.csv")
            .starts_with("point_row,status,road_row,side,fraction,foot_lon,foot_lat,length_m\n")
    );
    assert!(read(&folder, "1/findings.csv").starts_with(
        "check,reason,severity,layer,row,id,address,cause,message,lon,lat,exception,object_id\n"
    ));
}

#[test]
fn exit_codes_tell_a_low_rate_from_bad_input() {
    let folder = town();
    assert_eq!(run(&folder, &format!("{CHECK}|out|--fail-under|98"), "2").0, 1);
    assert_eq!(run(&folder, &format!("{CHECK}|out|--fail-under|80"), "2").0, 0);
    for (points, named) in
        [("absent.shp", "absent.shp"), ("town/road_centerlines.geojson", "road_centerlines.geojson")]
    {
        let (code, _, errors) = run(&folder, &format!("check|--points|{points}|--roads|town|--out|out"), "2");
        assert!(code == 2 && errors.contains(named), "{errors}");
    }
}

#[test]
fn no_check_passes_for_want_of_points() {
    let folder = town();
    std::fs::write(folder.path().join("none.csv"), "lon,lat,number,street\n").unwrap();
    succeed(&folder, "check|--points|none.csv|--roads|town|--out|out");
    let summary: Value = serde_json::from_str(&read(&folder, "out/summary.json")).unwrap();
    assert!(
        summary["findings"]["not-reflected"].is_null() && summary["not_run"]["not-reflected"].is_string()
    );
}

#[test]
fn an_edit_moves_the_call() {
    let folder = town();
    let side = || {
        serde_json::from_str::<Value>(&succeed(&folder, "locate|--roads|town|221 Elm St")).unwrap()["candidates"][0]["side"].take()
    };
    assert_eq!(side(), "L");
    succeed(
        &folder,
        "edit|town/road_centerlines.geojson|--row|16|--set|FromAddr_L=200|ToAddr_L=298|Parity_L=E|FromAddr_R=201|ToAddr_R=299|Parity_R=O",
    );
    assert_eq!(side(), "R");
    assert_eq!(read(&folder, "town/fishbone-changes.csv").lines().count(), 7);
}

#[test]
fn fix_changes_files_only_when_told_to() {
    let folder = town();
    let points = || read(&folder, "town/address_points.geojson");
    let before = points();
    succeed(&folder, "fix|--points|town|--roads|town");
    assert!(points() == before);
    succeed(&folder, "fix|--points|town|--roads|town|--apply");
    succeed(&folder, &format!("{CHECK}|out"));
    assert!(points() != before && !read(&folder, "out/findings.csv").contains("stray-space"));
}

#[test]
fn inspect_and_msag_describe_the_files() {
    let folder = town();
    assert!(
        succeed(&folder, "inspect|town/road_centerlines.geojson").contains(r#""from_left": "FromAddr_L""#)
    );
    assert!(succeed(&folder, "msag|town/msag.csv").contains("GRANARY ALY,,TypeNotAbbr=ALLEY"));
}

#[test]
fn a_folder_gives_all_its_boundaries_and_only_chooses_checks() {
    let folder = Folder::copy_of("sample_data/town");
    let summary = |options: &str| -> serde_json::Value {
        folder.succeed(&format!("check|--roads|road_centerlines.geojson|--out|out|{options}"));
        serde_json::from_slice(&folder.bytes("out/summary.json")).unwrap()
    };
    let all = summary("--boundary|.|--only|boundary-gap,boundary-overlap|--format|gpkg");
    assert_eq!(all["findings"], serde_json::json!({"boundary-gap": 2, "boundary-overlap": 2}));
    assert_eq!(
        (&all["boundaries"]["boundary6"]["purpose"], &all["ready"]["is_ready"]),
        (&"psap".into(), &false.into())
    );
    assert_eq!(folder.query("out/results.gpkg", "SELECT count(*) FROM areas"), ["4"]);

    let two = summary(
        "--boundary|psap_boundary.geojson|--boundary|police_boundary.geojson|--purpose|police_boundary=municipality",
    );
    assert_eq!(
        (&two["findings"]["boundary-gap"], &two["findings"]["boundary-coverage"]),
        (&1.into(), &serde_json::Value::Null)
    );
    folder.refuse("check|--roads|road_centerlines.geojson|--out|out|--only|road-gaps", "is not a check");
}
