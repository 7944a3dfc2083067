//! Tests the comparisons with telephone records, the placing of calls, and the coordinator's subcommands.

use serde_json::{Value, json};

use crate::case::Case;
use crate::support::Folder;

const NOTHING: [&str; 0] = [];

fn given(name: &str) -> Case {
    Case::as_given(&format!("telephone/{name}"))
}

fn locate(case: &Case, address: &str) -> Value {
    let points = if case.folder.path("points.geojson").exists() { "|--points|points.geojson" } else { "" };
    case.folder.json(&format!("locate|--roads|roads.geojson{points}|{address}"))
}

fn road_rows(located: &Value) -> Vec<u64> {
    located["candidates"]
        .as_array()
        .unwrap()
        .iter()
        .map(|candidate| candidate["road_row"].as_u64().unwrap())
        .collect()
}

fn summary(case: &Case) -> Value {
    serde_json::from_str(&case.folder.text("out/summary.json")).unwrap()
}

fn lines(text: &str) -> Vec<&str> {
    text.trim_start_matches('\u{feff}').lines().collect()
}

#[test]
fn units_and_suffixes_make_no_rivals() {
    for case in Case::in_every_form("telephone/ali-lots-and-suffix") {
        let checked = case.check();
        assert!(
            checked
                .findings
                .iter()
                .all(|finding| finding["layer"] != "ali" && !finding["address"].starts_with("301")),
            "{:?}",
            checked.findings
        );
        let rates = &summary(&case)["rates"];
        assert_eq!([&rates["ali-in-gis"], &rates["ali-in-roads"], &rates["ali-in-points"]], [100.0; 3]);
    }
    let case = given("ali-lots-and-suffix");
    case.change("points", |points| {
        points.iter_mut().for_each(|point| point["properties"]["Unit"] = "".into())
    });
    assert_eq!(case.check().reasons().iter().filter(|reason| *reason == "error ambiguous").count(), 2);
}

#[test]
fn duplicate_lines_at_one_place_make_no_rivals() {
    let case = given("wireless-records");
    case.change("roads", |roads| roads.push(roads[0].clone()));
    assert!(case.check().findings.iter().all(|finding| finding["layer"] != "ali"));
    case.change("roads", |roads| {
        roads[1]["geometry"]["coordinates"] = json!([[-97.0, 38.0], [-97.01, 38.0]])
    });
    assert!(case.check().reasons().contains(&"error ambiguous".into()));
}

#[test]
fn short_forms_of_highways_match_and_are_located() {
    let case = given("highway-short-forms");
    assert!(case.check().findings.iter().all(|finding| !finding["check"].contains("not-in")));
    for (address, row) in [
        ("151 S I-35", 3),
        ("151 S IH 35", 3),
        ("151 KS 760", 4),
        ("151 SR-760", 4),
        ("151 Business 190", 1),
        ("151 State Hwy 190 Bus", 1),
        ("151 State Hwy 190", 2),
    ] {
        assert_eq!(road_rows(&locate(&case, address)), [row], "{address}");
    }
    for elsewhere in ["151 US 760", "151 County Road 190", "151 N I-35"] {
        assert_eq!(locate(&case, elsewhere)["status"], "not-found", "{elsewhere}");
    }
}

#[test]
fn a_call_finds_its_building_and_unit() {
    let case = given("locate-building");
    for (address, rows) in [
        ("151 College Dr Bldg B Apt 2", json!([4])),
        ("151 College Dr Apt 2 Building A", json!([2])),
        ("151 College Dr Bldg B", json!([3, 4])),
        ("151 College Dr Apt2", json!([2, 4])),
        ("2 151 College Dr Apt 2", json!([2, 4])),
    ] {
        assert_eq!(locate(&case, address)["point_rows"], rows, "{address}");
    }
}

#[test]
fn a_community_is_found_after_comm_and_without_accents() {
    let case = given("locate-comm");
    for (address, row) in
        [("7 Montoya Rd COMM Questa", 2), ("7 Montoya Rd, Penasco", 1), ("7 Montoya Rd COMM: PEÑASCO", 1)]
    {
        assert_eq!(road_rows(&locate(&case, address)), [row], "{address}");
    }
}

#[test]
fn an_intersection_is_located_at_its_node() {
    let case = given("locate-intersection");
    let ends = case.features("roads")[3]["geometry"]["coordinates"].clone();
    for address in ["Main St & 5th Ave", "Main St and 5th Ave", "5th Avenue/Main Street", "Main St @ 5th Ave"]
    {
        let located = locate(&case, address);
        assert_eq!(located["status"], "matched", "{address}");
        let is_there = |end: &Value| {
            [("lon", 0), ("lat", 1)].iter().all(|&(name, axis)| {
                (located["candidates"][0][name].as_f64().unwrap() - end[axis].as_f64().unwrap()).abs() < 1e-6
            })
        };
        assert!(ends.as_array().unwrap().iter().any(is_there));
    }
    assert_eq!(road_rows(&locate(&case, "Main St & Wren Loop")).len(), 2);
    assert_eq!(locate(&case, "Main St & Nowhere Ln")["status"], "not-found");
}

#[test]
fn records_that_only_route_calls_are_left_out_and_counted() {
    let case = given("wireless-records");
    assert_eq!(case.check().reasons(), NOTHING);
    let summary = summary(&case);
    assert_eq!(summary["left_out"], json!({"msag": {"no-address": 3}, "ali": {"no-address": 3}}));
    assert_eq!([&summary["rates"]["msag-in-gis"], &summary["rates"]["ali-in-gis"]], [100.0; 2]);
}

#[test]
fn a_setting_from_fixes_json_shows_the_strict_rate_beside_it() {
    let case = given("wireless-records");
    case.folder.write("msag.csv", case.folder.text("msag.csv").replace("ASHBY", "ASHBY TWP"));
    let checked = case.check();
    let setting = checked.fixes.iter().find_map(|fix| fix["setting"].as_str()).unwrap();
    case.check_with(&format!("|{}", setting.replace(" \"", "|").replace('"', "")));
    let summary = summary(&case);
    assert_eq!([&summary["rates"]["msag-in-gis"], &summary["strict_rates"]["msag-in-gis"]], [100.0, 0.0]);
}

#[test]
fn a_finding_of_a_community_pattern_says_which_side_has_which_spelling() {
    let case = given("wireless-records");
    case.folder.write("msag.csv", case.folder.text("msag.csv").replace("ASHBY", "ASHBY TWP"));
    let checked = case.check();
    for (check, ending) in [
        ("msag-not-in-gis", "has the community “ASHBY TWP”, but in the centerlines it is “ASHBY”."),
        ("gis-not-in-msag", "has the community “ASHBY”, but in the telephone records it is “ASHBY TWP”."),
    ] {
        let finding = checked.findings.iter().find(|finding| finding["check"] == check).unwrap();
        assert!(finding["message"].ends_with(ending), "{finding:?}");
    }
}

#[test]
fn alias_tables_are_read_in_nenas_shape_and_in_philadelphias() {
    for aliases in [
        "NGUID,RCL_NGUID,ASt_PreDir,ASt_Name,ASt_PosTyp\nA1,RCL1@ashby,,Depot,Street\n",
        "pre_dir,st_name,st_type,suf_dir,l_f_add,l_t_add,r_f_add,r_t_add,seg_id,cl_pre_dir,cl_st_name,cl_st_type\n,DEPOT,ST,,1,99,2,98,4711,,OAK,AVE\n",
    ] {
        let case = given("wireless-records");
        case.change("roads", |roads| roads[0]["properties"]["NGUID"] = "RCL1@ashby".into());
        case.folder.write("msag.csv", "Street,Low,High,Community\nDEPOT ST,1,99,ASHBY\n");
        case.folder.write("other.csv", aliases);
        let checked = case.check_with("|--aliases|other.csv|--skip|ali-not-in-msag");
        assert!(
            checked.findings.iter().any(|finding| finding["message"].contains("an alias of Oak Ave")),
            "{:?}",
            checked.findings
        );
    }
    let case = given("wireless-records");
    case.folder.write("other.csv", "alias_name\nDEPOT ST\n");
    assert!(
        case.folder
            .succeed("check|--roads|roads.geojson|--aliases|other.csv|--out|out")
            .errors
            .contains("other.csv: the aliases are not used")
    );
}

#[test]
fn a_list_is_located_in_its_own_order_with_its_own_columns() {
    let folder = Folder::of_case("telephone/locate-comm");
    for list in [
        "Case,Address,Town\nb,7 Montoya Rd,Questa\na,7 Montoya Rd,\nc,9 Elm St,Questa\n",
        "Case,Number,Street,City\nb,7,Montoya Rd,Questa\na,7,Montoya Rd,\nc,9,Elm St,Questa\n",
    ] {
        folder.write("list.csv", list);
        let printed = folder.succeed("locate|--roads|roads.geojson|--list|list.csv").printed;
        let results = ["status,lon,lat,community,esn", "matched,", "ambiguous,,,,", "not-found,,,,"];
        assert_eq!(lines(&printed).len(), 4);
        for ((line, own), result) in lines(&printed).iter().zip(list.lines()).zip(results) {
            assert!(line.starts_with(&format!("{own},{result}")), "{line}");
        }
        assert!(lines(&printed)[1].ends_with(",Questa,"));
    }
}

#[test]
fn a_street_is_renamed_in_every_layer_and_keeps_its_old_name() {
    let case = given("ali-lots-and-suffix");
    case.change("roads", |roads| roads[0]["properties"]["OldName"] = "".into());
    case.folder
        .write("msag.csv", "Dir,Street,Low,High,Community\n,MILL RD,100,499,ASHBY\n,MILL CT,1,9,ASHBY\n");
    let (before, findings) = (case.folder.text("roads.geojson"), case.check().reasons());
    let rename = "rename|--from|Mill Road|--to|N Ada Finch Lane";
    assert_eq!(lines(&case.run(rename)).len(), 1 + case.features("points").len());
    assert_eq!(case.folder.text("roads.geojson"), before);
    assert!(case.run(&format!("{rename}|--apply")).contains("301 Mill Rd,301 N Ada Finch Ln,ASHBY"));
    assert_eq!(case.values("roads", "FullName OldName"), ["N Ada Finch Ln Mill Rd"]);
    assert!(case.values("points", "FullName").iter().all(|name| name == "N Ada Finch Ln"));
    assert_eq!(
        lines(&case.folder.text("msag.csv"))[1..],
        ["N,ADA FINCH LN,100,499,ASHBY", ",MILL CT,1,9,ASHBY"]
    );
    assert_eq!(case.check().reasons(), findings);
}

#[test]
fn a_rename_keeps_to_its_community_and_makes_no_duplicate_addresses() {
    let case = given("locate-comm");
    case.run("rename|--from|Montoya Rd|--to|Acequia Rd|--community|questa|--apply");
    assert_eq!(case.values("roads", "FullName MSAGComm_L"), ["Acequia Rd Questa", "Montoya Rd Peñasco"]);
    let folder = Folder::of_case("telephone/locate-intersection");
    folder.refuse("rename|--roads|roads.geojson|--from|Wren Loop|--to|Main Street", "would share numbers");
    folder.refuse("rename|--roads|roads.geojson|--from|Nowhere Ln|--to|Elm St", "has that name");
}

#[test]
fn proposed_names_are_checked_for_duplicates_spacing_and_sound() {
    let case = given("locate-intersection");
    case.reword("roads", "Wren Loop", "Green Wood Loop");
    case.folder.write(
        "list.txt",
        "Name\nMain Street\nMain Ct\nGreenwood Dr\nMaine Way\nFifth Avenue\n6th Ave\nQuarry Rd\n",
    );
    let printed = case.run("names|--list|list.txt");
    let existing: Vec<&str> =
        lines(&printed).into_iter().filter(|line| !line.contains("also proposed")).collect();
    assert_eq!(
        existing,
        [
            "proposed,existing,conflict",
            "Main Street,Main St,duplicate",
            "Main Ct,Main St,duplicate-but-for-type",
            "Greenwood Dr,Green Wood Loop,spacing",
            "Maine Way,Main St,sound-alike",
            "Fifth Avenue,5th Ave,duplicate",
            "6th Ave,,",
            "Quarry Rd,,",
        ]
    );
}

#[test]
fn near_duplicates_and_the_field_that_overlapping_records_differ_in_are_shown() {
    let folder = Folder::empty();
    let records = [
        "3 DR,100,199,ADA,STN",
        "COUNTY RD 3 DR,100,199,ADA,STN",
        "10 ST,1,99,ADA,STN",
        "10TH ST,1,99,ADA,STN",
        "10TH AVE,1,99,ADA,STN",
        "3 DR,100,199,ROFF,STN",
        "ELM ST,1,99,ADA,STN",
        "ELM ST,1,99,ADA,ALN",
    ];
    folder.write("msag.csv", format!("Street,Low,High,Community,EXCHG\n{}\n", records.join("\n")));
    let printed = folder.succeed("msag|msag.csv|--near-duplicates").printed;
    assert_eq!(
        lines(&printed)[1..],
        [
            r#"1,"3 DR 100-199, ADA",2,"COUNTY RD 3 DR 100-199, ADA""#,
            r#"3,"10 ST 1-99, ADA",4,"10TH ST 1-99, ADA""#
        ]
    );
    folder.succeed("check|--msag|msag.csv|--out|out");
    assert!(folder.text("out/findings.csv").contains("They differ in EXCHG (“STN” vs. “ALN”)."));
}

#[test]
fn a_direction_that_may_belong_to_the_name_is_doubted_in_british_columbia() {
    let folder = Folder::empty();
    folder.write("msag.csv", "Dir,Street,Community\n,NORTH ARM AVE,VANCOUVER\n");
    assert!(
        folder.succeed("msag|msag.csv|--convention|bc").printed.contains("NORTH may be part of the name")
    );
}
