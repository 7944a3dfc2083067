//! Tests small inputs that have other offices' fields and conventions, run as a user would run them.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

/// A copy of one folder of tests/fixtures/fields.
struct Case(TempDir);

const PAIR: &str = "--points points.geojson --roads roads.geojson";

impl Case {
    fn new(name: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/fields").join(name);
        for file in std::fs::read_dir(fixtures).unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), folder.path().join(file.file_name())).unwrap();
        }
        Self(folder)
    }

    /// Runs the program and returns what it printed. A `+` stands for a space within an argument.
    fn run(&self, arguments: &str) -> String {
        let arguments = arguments.split(' ').map(|argument| argument.replace('+', " "));
        let output = Command::new(env!("CARGO_BIN_EXE_fishbone"))
            .env("FISHBONE_HOME", concat!(env!("CARGO_TARGET_TMPDIR"), "/home"))
            .args(arguments)
            .current_dir(&self.0)
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.0.path().join(file)).unwrap()
    }

    /// Checks the layers, and returns the summary.
    fn check(&self, layers: &str) -> Value {
        self.run(&format!("check {layers} --fixes --out out"));
        serde_json::from_str(&self.read("out/summary.json")).unwrap()
    }

    /// One column of the last check's findings.
    fn findings(&self, column: &str) -> Vec<String> {
        let text = self.read("out/findings.csv");
        let rows = csv::Reader::from_reader(text.as_bytes())
            .into_deserialize::<std::collections::HashMap<String, String>>();
        rows.map(|row| row.unwrap()[column].clone()).collect()
    }

    /// The last check's fixes for a cause, best first.
    fn fixes(&self, cause: usize) -> Vec<Value> {
        let all: Vec<Value> = serde_json::from_str(&self.read("out/fixes.json")).unwrap();
        all.into_iter().filter(|fix| fix["cause"] == cause).collect()
    }
}

#[test]
fn addresses_with_a_town_and_names_with_a_type_match() {
    for name in ["address-with-city", "name-holds-type"] {
        assert_eq!(Case::new(name).check(PAIR)["status"]["matched"], 12, "{name}");
    }
}

#[test]
fn directions_types_and_units_tell_rows_apart() {
    for (name, layer) in
        [("direction-field-missed", "points"), ("unit-in-address", "points"), ("type-field-missed", "roads")]
    {
        // In one case a side road joins in the middle of a line, and another road joins none.
        assert_eq!(
            Case::new(name).check(&format!("--{layer} {layer}.geojson --skip road-not-split,road-network"))["causes"],
            0,
            "{name}"
        );
    }
}

#[test]
fn a_yes_or_no_hides_no_duplicate() {
    let case = Case::new("yes-no-as-building");
    case.check("--points points.geojson");
    let addresses = case.findings("address");
    assert!(
        !addresses.is_empty() && addresses.iter().all(|address| address == "20 QUILL RD"),
        "{addresses:?}"
    );
}

#[test]
fn unusual_field_names_are_recognised() {
    let case = Case::new("field-names-refused");
    let tiger = &case.check("--roads roads-tiger2000.geojson")["roles"]["roads"];
    assert_eq!(
        [&tiger["pre_direction"], &tiger["name"], &tiger["post_type"]],
        ["FEDIRP", "FENAME", "FETYPE"]
    );
    assert_eq!(case.check("--roads roads-long.geojson")["roles"]["roads"]["from_left"], "FROMLEFTADDRESS");
    assert_eq!(case.check("--points points.geojson")["roles"]["points"]["number"], "STNUMBER");
    assert_eq!(case.check("--msag msag.csv")["findings"]["msag-range"], 1);
}

#[test]
fn a_flood_of_findings_is_one_cause() {
    for name in ["place-code-flood", "placeholder-flood", "zero-as-number"] {
        assert_eq!(Case::new(name).check(PAIR)["causes"], 1, "{name}");
    }
}

#[test]
fn a_zero_is_no_number() {
    let case = Case::new("zero-as-number");
    case.check(PAIR);
    assert_eq!(case.findings("reason"), ["incomplete"; 4]);
    assert!(case.fixes(1).iter().all(|fix| fix["edits"] == json!([])));
}

#[test]
fn accepting_the_spelling_causes_writes_the_standard_spellings() {
    let case = Case::new("type-spelling-flood");
    assert_eq!(case.check(PAIR)["causes"], 2);
    let (points, roads) = (case.read("points.geojson"), case.read("roads.geojson"));
    case.run(&format!("fix {PAIR} --accept 1,2"));
    assert!(case.read("roads.geojson") == roads, "nothing is saved without --apply");
    case.run(&format!("fix {PAIR} --accept 1,2 --apply"));
    assert_eq!(case.check(PAIR)["causes"], 0);
    assert!(case.read("points.geojson") == points);
}

#[test]
fn descending_ranges_keep_their_numbers_in_place() {
    let case = Case::new("descending-ranges");
    assert_eq!(case.check("--roads roads.geojson")["causes"], 1);
    let title = &case.fixes(1)[0]["title"];
    assert!(
        title.as_str().unwrap().contains("swap all left and right fields and swap from and to"),
        "{title}"
    );
}

#[test]
fn a_carriageway_drawn_with_its_traffic_matches_once_that_is_allowed() {
    let case = Case::new("divided-high-to-low");
    assert_eq!(case.check(PAIR)["rates"]["points-in-roads"], 50.0);
    assert_eq!(case.fixes(1)[0]["setting"], "--let-descending-match");
    let allowed = case.check(&format!("{PAIR} --let-descending-match"));
    assert_eq!(
        (&allowed["rates"]["points-in-roads"], &allowed["settings"]),
        (&json!(100.0), &json!(["Let descending ranges match"]))
    );
    let call: Value =
        serde_json::from_str(&case.run("locate --roads roads.geojson --let-descending-match 151+Larch+Blvd"))
            .unwrap();
    assert_eq!(call["status"], "matched");
}

#[test]
fn retired_rows_and_mileposts_are_left_out() {
    let mileposts = Case::new("milepost-points").check(PAIR);
    assert_eq!([&mileposts["causes"], &mileposts["status"]["left-out"]], [0, 2]);
    let case = Case::new("retired-rows");
    assert_eq!(case.check(PAIR)["causes"], 0);
    let call: Value = serde_json::from_str(&case.run("locate --roads roads.geojson 151+Fern+Rd")).unwrap();
    assert_eq!(call["status"], "matched");
}

#[test]
fn mixed_parity_is_exported_as_both() {
    let msag = Case::new("mixed-parity-export").run("msag --from-roads roads.geojson");
    assert!(msag.lines().any(|line| line.contains("QUILL") && line.contains("2,7,B")), "{msag}");
}

#[test]
fn a_side_that_may_not_validate_validates_no_record() {
    let case = Case::new("valid-n-side");
    case.check(&format!("{PAIR} --ali ali.csv"));
    assert_eq!(case.findings("check"), ["ali-not-in-gis"]);
    assert!(case.findings("address")[0].starts_with("177 "));
}
