//! Tests small inputs on which a fix, a name correction or a located call could be wrong and yet be reported as
//! certain.

use serde_json::{Value, json};

use crate::support::Folder;

const PAIR: &str = "--points|points.geojson|--roads|roads.geojson";

fn case(name: &str) -> Folder {
    Folder::of_case(&format!("answers/{name}"))
}

/// One column of a CSV text.
fn column(text: &str, name: &str) -> Vec<String> {
    let rows = csv::Reader::from_reader(text.as_bytes())
        .into_deserialize::<std::collections::HashMap<String, String>>();
    rows.map(|row| row.unwrap()[name].clone()).collect()
}

struct Checked {
    findings: String,
    fixes: Vec<Value>,
    summary: Value,
}

fn check(name: &str, layers: &str) -> Checked {
    let folder = case(name);
    folder.succeed(&format!("check|{layers}|--fixes=all|--out|out"));
    Checked {
        findings: folder.text("out/findings.csv"),
        fixes: serde_json::from_str(&folder.text("out/fixes.json")).unwrap(),
        summary: serde_json::from_str(&folder.text("out/summary.json")).unwrap(),
    }
}

/// The names that a table gives in two columns, as `direction|street`.
fn names(text: &str, columns: [&str; 2]) -> Vec<String> {
    let [directions, streets] = columns.map(|name| column(text, name));
    directions.iter().zip(streets).map(|(direction, street)| format!("{direction}|{street}")).collect()
}

#[test]
fn a_call_is_read_in_every_way_and_no_word_is_dropped() {
    /// An address, and the rows of the centerlines that it is found on.
    type Call = (&'static str, &'static [u64]);
    let expected: [(&str, &[Call]); 6] = [
        (
            "locate-common-forms",
            &[
                ("150 Pine St, Lot 4, Ashby", &[1]),
                ("150 Pine St, Bldg 2, Ashby", &[1]),
                ("Apt 4, 150 Pine St, Ashby", &[1]),
                ("150 Pine St Ashby CO 80000", &[1]),
                ("150 Pine St, Ashby BC V0A 1B0", &[1]),
                ("150, Pine St, Ashby", &[1]),
                ("150 pine st. # 4 ashby, Colorado, USA", &[1]),
                ("150 Pine Street 4B", &[1]),
                ("150A Pine St Rear", &[1]),
                ("150 CR 12", &[2]),
                ("150 Co Rd 12 Ashby", &[2]),
                ("150 Hwy #97", &[3]),
                ("150 Pine St NE", &[]),
                ("150 Pine St North", &[]),
                ("150 N Pine St", &[]),
                ("150 CR 12A", &[]),
                ("", &[]),
            ],
        ),
        (
            "locate-number-prefix",
            &[
                ("85-150 Fern St", &[1]),
                ("85-350 Fern St", &[]),
                ("85 Fern St", &[2]),
                ("150 Fern St", &[]),
                ("0150 Gull St", &[4]),
                ("150 Gull St", &[3]),
                ("W148 N9748 Hawk Dr", &[5]),
                ("w148n9748 Hawk Dr", &[5]),
                ("W149N9748 Hawk Dr", &[]),
            ],
        ),
        (
            "locate-own-name",
            &[
                ("150 West Pine", &[1]),
                ("150 W Pine", &[1]),
                ("150 South Avenue N", &[2]),
                ("150 South Avenue North", &[]),
                ("150 Rue Ste Anne", &[3]),
                ("150 Old Unit Rd", &[4]),
                ("150 Old Unit Rd Unit 2", &[4]),
            ],
        ),
        (
            "locate-town-dropped",
            &[
                ("150 Pine St Apt 4 Dunmore", &[]),
                ("150 Pine St, Apt 4 Dunmore", &[]),
                ("150 Pine St, Ste Agathe", &[]),
                ("150 Pine St, Ashby, NE", &[]),
                ("150 Pine St Ste 4 Ashby CO", &[1]),
            ],
        ),
        (
            "locate-two-readings",
            &[
                ("150 1/2 Mile Rd", &[1, 2]),
                ("150 County Road #12", &[3]),
                ("150 County Road #13", &[]),
                ("150 Fern St North Ashby", &[5, 6]),
                ("150 Fern St, North Ashby", &[5]),
                ("150 Fern St North, Ashby", &[6]),
            ],
        ),
        (
            "locate-unit-first",
            &[
                ("102-1250 Fern St", &[1, 2]),
                ("#102-1250 Fern St", &[2]),
                ("7-1250 Fern St", &[2]),
                ("Unit 102 1250 Fern St", &[2]),
            ],
        ),
    ];
    for (name, calls) in expected {
        let folder = case(name);
        for (address, wanted) in calls {
            let found = folder.json(&format!("locate|--roads|roads.geojson|{address}"));
            let mut rows: Vec<u64> = found["candidates"]
                .as_array()
                .unwrap()
                .iter()
                .map(|place| place["road_row"].as_u64().unwrap())
                .collect();
            rows.sort_unstable();
            assert_eq!(rows, *wanted, "{address}: {}", found["steps"]);
        }
    }
    for address in ["151½ Fern Rd", "151 1/2 Fern Rd", "151 ½ Fern Rd"] {
        assert_eq!(
            case("locate-half-glyph").json(&format!("locate|{PAIR}|{address}"))["point_rows"],
            json!([2])
        );
    }
}

#[test]
fn a_correction_leaves_the_name_its_core() {
    let corrected = |name: &str| {
        names(&case(name).succeed("msag|msag.csv|--convention|usps").printed, ["vectorOut", "streetOut"])
            .join(",")
    };
    assert_eq!(
        corrected("usps-name-taken-for-type"),
        "|LA VISTA,|CALLE VISTA,|PASEO DE LA PLAZA,|AVENUE OF THE PINES,|TRAIL OF THE LAKES,W|PINE,N|UNION,N|FOREST,|KEY WEST,S|AVENUE N"
    );
    assert_eq!(
        corrected("usps-direction-in-name"),
        "|WEST VIRGINIA AVE,|NORTH CAROLINA AVE,|EAST WEST HWY,|W T HALLAM BLVD,NE|5TH ST,|5TH ST NW"
    );
    assert_eq!(
        column(&case("usps-valid-names-flagged").succeed("msag|msag.csv").printed, "ErrFound"),
        [""; 8]
    );
}

#[test]
fn only_a_route_that_departs_from_its_table_is_corrected() {
    let folder = Folder::empty();
    folder
        .write("msag.csv", "Street,Low,High\nCOUNTY ROAD 1,1,9\nCOUNTY ROAD 2,1,9\nCO RD 3,1,9\nHWY 4,1,9\n");
    let corrected = column(&folder.succeed("msag|msag.csv").printed, "streetOut");
    assert_eq!(corrected, ["COUNTY ROAD 1", "COUNTY ROAD 2", "COUNTY ROAD 3", "HWY 4"]);
}

#[test]
fn letters_that_may_be_names_are_doubtful() {
    let analyzed = case("bc-letters-spelt-out").succeed("msag|msag.csv|--convention|bc").printed;
    assert_eq!(
        column(&analyzed, "streetOut"),
        [
            "D AVE",
            "EAST AVE",
            "F AVE",
            "RIGHT OF WAY RD",
            "WEST J DOYLE RD",
            "CREEK RANCH RD",
            "MARINE DR SW"
        ]
    );
    let doubtful: Vec<bool> = column(&analyzed, "Doubt").iter().map(|doubt| !doubt.is_empty()).collect();
    assert_eq!(doubtful, [false, true, false, true, true, true, false]);
}

#[test]
fn a_centerlines_own_parse_wins() {
    let folder = case("usps-direction-in-name");
    folder.write("roads.geojson", folder.text("roads.geojson").replace("West Virginia", "West Oak"));
    folder.write("msag.csv", "Dir,Street,Low,High\n,WEST OAK AVE,100,199\n");
    let analyzed = |more: &str| {
        names(&folder.succeed(&format!("msag|msag.csv{more}")).printed, ["vectorOut", "streetOut"])
    };
    assert_eq!([analyzed(""), analyzed("|--roads|roads.geojson")], [["W|OAK AVE"], ["|WEST OAK AVE"]]);
    assert_eq!(
        names(&folder.succeed("msag|--from-roads|roads.geojson").printed, ["Dir", "Street"]),
        ["|WEST OAK AVE"]
    );
}

#[test]
fn a_generated_msag_keeps_names_prefixes_and_esns() {
    let generated = |name: &str| case(name).succeed("msag|--from-roads|roads.geojson").printed;
    assert_eq!(column(&generated("esn-as-decimal"), "ESN")[0], "123");
    assert_eq!(names(&generated("legacy-whole-name"), ["Dir", "Street"]), ["W|FENNEL ST", "W|QUILL ST"]);
    assert_eq!(
        names(&generated("msag-number-prefix-lost"), ["Low", "High"]),
        ["N100|N199", "S100|S199", "W148N9700|W148N9799"]
    );
    for name in [
        "legacy-whole-name",
        "msag-number-prefix-lost",
        "msag-same-name-missing",
        "locate-number-prefix",
        "hyphen-four-digits",
        "locate-own-name",
    ] {
        let folder = case(name);
        folder.write("made.csv", generated(name));
        folder.succeed("check|--roads|roads.geojson|--msag|made.csv|--out|out|--fail-under|100");
        assert!(!folder.text("out/findings.csv").contains("msag"), "{}", folder.text("out/findings.csv"));
    }
}

#[test]
fn names_and_prefixes_are_compared_alike_on_both_sides() {
    assert_eq!(
        check("msag-same-name-missing", "--roads|roads.geojson|--msag|msag.csv").summary["rates"]["msag-in-gis"],
        100.0
    );
    let checked = check("msag-number-prefix-lost", &format!("{PAIR}|--msag|msag.csv|--ali|ali.csv"));
    let mut found = names(&checked.findings, ["check", "address"]);
    found.retain(|finding| finding.contains("-not-in-"));
    found.sort();
    assert_eq!(found, ["ali-not-in-gis|W150 FERN RD", "ali-not-in-msag|W150 FERN RD"]);
}

#[test]
fn good_data_has_no_finding() {
    for name in ["boundary-same-parity", "hyphen-four-digits", "loop-false-distance"] {
        assert_eq!(column(&check(name, PAIR).findings, "message"), [""; 0], "{name}");
    }
    assert!(!check("french-domain", "--roads|roads.geojson").findings.contains("outside-domain"));
}

#[test]
fn a_name_is_like_another_only_as_a_person_would_see_it() {
    assert_eq!(column(&check("letter-as-typo", PAIR).findings, "reason"), ["street-not-found"; 4]);
    for name in ["ordinals-and-cr", "short-name-other-type"] {
        let checked = check(name, PAIR);
        assert!(
            column(&checked.findings, "reason").iter().all(|reason| reason == "name-mismatch"),
            "{}",
            checked.findings
        );
        for cause in column(&checked.findings, "cause") {
            assert!(
                checked.fixes.iter().any(|fix| fix["cause"] == cause.parse::<u64>().unwrap()),
                "{name} {cause}"
            );
        }
    }
    let messages = column(&check("alias-not-named", PAIR).findings, "message");
    assert!(
        messages.len() == 4 && messages.iter().all(|message| message.contains("Beside it, QUILL RD")),
        "{messages:?}"
    );
}

#[test]
fn a_dead_end_is_named_and_an_exception_proposed() {
    for (name, points, words) in
        [("culdesac-all-even", 3, "round its bulb"), ("culdesac-head", 1, "head of a dead end")]
    {
        let checked = check(name, PAIR);
        assert_eq!(checked.summary["status"]["not-reflected"], points);
        assert_eq!(checked.findings.matches(words).count(), points);
        assert_eq!(
            [&checked.fixes[0]["exception"], &checked.fixes[0]["resolves"]],
            [&json!(true), &json!(points)]
        );
    }
}

#[test]
fn a_fix_that_the_data_speak_against_is_not_offered() {
    let beside = check("boundary-beside-road", &format!("{PAIR}|--boundary|boundary.geojson"));
    // A side is judged by where its points stand, and they agree with it.
    assert!(!beside.findings.contains("esn-mismatch") && beside.fixes.is_empty());
    let trims = check("trim-loses-numbers", "--roads|roads.geojson").fixes;
    assert!(trims.iter().all(|fix| !fix["title"].as_str().unwrap().starts_with("Trim")), "{trims:?}");
}

#[test]
fn parts_that_touch_are_followed_in_order() {
    let checked = check("multipart-out-of-order", PAIR);
    assert_eq!(column(&checked.findings, "reason"), ["disconnected-parts"]);
    assert!(checked.findings.contains("wrong order"));
    assert_eq!(checked.fixes[0]["edits"][0]["geometry"]["coordinates"][0][0], json!([-104.3, 40.0]));
}

#[test]
fn a_fix_that_does_not_fit_is_shown_with_the_reason() {
    let listed = case("narrow-field").succeed("fix|--points|narrow.shp|--roads|roads.geojson").printed;
    assert!(
        listed.lines().any(|line| line.contains("[unavailable]") && line.contains("St_PosTyp")),
        "{listed}"
    );
}

#[test]
fn a_name_changes_in_every_field_and_keeps_its_case() {
    let fixes = check("rename-leaves-parts", PAIR).fixes;
    let of_roads = fixes.iter().find(|fix| fix["edits"][0]["layer"] == "roads").unwrap();
    let values: Vec<&Value> = of_roads["edits"].as_array().unwrap().iter().map(|edit| &edit["new"]).collect();
    assert_eq!(values, ["QUILLE DR", "QUILLE"]);

    let folder = case("safe-letter-case");
    folder.succeed(&format!("fix|{PAIR}|--apply"));
    // Both layers have NENA's fields, so the domain's letter case wins over the layer's.
    assert!(["roads.geojson", "points.geojson"].iter().all(|file| folder.text(file).contains("\"Street\"")));
}

#[test]
fn a_word_with_two_readings_is_never_safe() {
    for (name, layers) in [("safe-lettered-route", PAIR), ("safe-type-guess", "--roads|roads.geojson")] {
        let folder = case(name);
        let before = folder.bytes("roads.geojson");
        folder.succeed(&format!("fix|{layers}|--apply"));
        assert!(folder.bytes("roads.geojson") == before, "{name}");
    }
}
