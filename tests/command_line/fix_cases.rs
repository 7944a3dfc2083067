//! Tests that a cause's first fix is one that the data's owner would accept, or else is marked as doubtful.

use serde_json::Value;

use crate::case::Case;

const RANGES: &str = "FromAddr_L ToAddr_L FromAddr_R ToAddr_R";
const NOTHING: [&str; 0] = [];

fn forms(name: &str) -> [Case; 3] {
    Case::in_every_form(&format!("fixes/{name}"))
}

fn title(fix: &Value) -> &str {
    fix["title"].as_str().unwrap()
}

#[test]
fn several_splits_of_one_line_are_all_made_in_one_run() {
    for case in forms("accept-says-none-left") {
        let before = case.features("roads").len();
        assert_eq!(case.accept_all().reasons(), NOTHING);
        assert_eq!(case.features("roads").len(), before + 4);
    }
}

#[test]
fn each_roadway_of_a_divided_road_keeps_its_outer_side_whole() {
    for case in forms("divided-same-ranges") {
        assert_eq!(case.accept_all().reasons(), NOTHING);
        assert_eq!(
            case.values("roads", RANGES),
            ["0 0 100 198", "1 99 2 98", "101 199 0 0", "201 299 200 298"]
        );
    }
}

#[test]
fn one_copy_of_a_duplicate_polygon_is_deleted() {
    for case in forms("duplicate-polygon") {
        assert_eq!(case.accept_all().reasons(), NOTHING);
        assert_eq!(case.values("psap_boundary", "DsplayName"), ["East 911", "West 911"]);
    }
}

#[test]
fn houses_beyond_the_end_of_a_road_need_a_line_drawn() {
    for case in forms("extend-past-the-end") {
        let checked = case.check();
        assert!(checked.are_all_fixes_doubtful());
        assert!(case.run("fix").contains("Draw it"));
        assert!(
            checked.fixes.iter().all(|fix| !fix["remark"].to_string().contains("where the other side does"))
        );
    }
}

#[test]
fn an_empty_side_is_filled_the_way_that_its_points_run() {
    for case in forms("fill-range-backwards") {
        let checked = case.check_with("|--let-descending-match");
        let fill = checked.first_fixes()[0];
        assert_eq!(fill["introduces"], 0);
        let new: Vec<&Value> = fill["edits"].as_array().unwrap().iter().map(|edit| &edit["new"]).collect();
        assert_eq!(new[..2], [141, 101]);

        assert!(case.check().first_fixes().iter().all(|fix| fix["introduces"] == 0));
        assert_eq!(case.accept_all().reasons(), NOTHING);
        assert_eq!(case.values("roads", "FROMLEFT TOLEFT FROMRIGHT TORIGHT"), ["101 141 100 140"]);
    }
}

#[test]
fn two_duplexes_do_not_turn_a_court_around() {
    for case in forms("numbers-start-at-dead-end") {
        let checked = case.check();
        assert!(checked.are_all_fixes_doubtful());
        let reverse = checked.fixes.iter().find(|fix| title(fix) == "Reverse the line").unwrap();
        assert!(reverse["remark"].as_str().unwrap().contains("dead end"));
    }
}

#[test]
fn one_range_that_is_far_too_wide_is_one_cause() {
    for case in forms("one-wide-range") {
        assert_eq!(case.check().causes(), 1);
        assert_eq!(case.accept_all().reasons(), NOTHING);
        assert!(case.values("roads", &format!("{RANGES} Parity_L")).contains(&"701 719 700 718 O".into()));
    }
}

#[test]
fn a_renamed_block_gets_a_name_and_not_a_longer_range() {
    for case in forms("rename-one-block") {
        let checked = case.check();
        assert_eq!((checked.causes(), checked.findings.len()), (1, 3));
        for finding in &checked.findings {
            assert!(finding["message"].contains("Ada Finch Ln holds its number"), "{finding:?}");
        }
        assert!(title(&checked.fixes[0]).starts_with("Rename"));
        assert!(case.run("fix").contains("Which name is the official one?"));
    }
}

#[test]
fn a_segment_that_was_not_renamed_with_its_points_gets_a_name() {
    let case = Case::as_given("fixes/rename-one-block");
    case.reword("roads", "Ada Finch Ln", "Quarry Rd");
    case.change("points", |points| {
        for point in &mut points[3..6] {
            point["properties"]["FullName"] = "Ada Finch Ln".into();
        }
    });
    let checked = case.check();
    assert_eq!(checked.causes(), 1);
    assert!(title(&checked.fixes[0]).starts_with("Rename"));
}

#[test]
fn a_few_points_take_the_name_of_their_street() {
    for case in forms("rename-street-for-few") {
        let checked = case.check();
        assert_eq!(title(&checked.fixes[0]), "Rename 3 points to ALDER AVE");
        assert_eq!(checked.fixes[1]["confidence"], "doubtful");
    }
}

#[test]
fn the_habit_of_sharing_end_numbers_is_one_decision() {
    for case in forms("shared-end-numbers") {
        assert_eq!(case.check().causes(), 1);
        assert_eq!(case.accept_all().reasons(), NOTHING);
    }
}

#[test]
fn an_end_or_a_break_is_moved_where_a_split_would_leave_a_stub() {
    for case in forms("split-makes-stub") {
        let before = case.values("roads", RANGES);
        assert_eq!(case.accept_all().reasons(), NOTHING);
        assert_eq!(case.values("roads", RANGES), before);
    }
}

#[test]
fn two_places_that_both_layers_use_are_not_two_spellings() {
    for case in forms("two-places-as-spellings") {
        let checked = case.check();
        let mismatches = checked.findings.iter().filter(|finding| finding["reason"] == "place-mismatch");
        assert_eq!(
            std::collections::BTreeSet::from_iter(mismatches.map(|finding| &finding["cause"])).len(),
            5
        );
        assert!(!checked.fixes.is_empty() && checked.are_all_fixes_doubtful());
    }
}

#[test]
fn no_cause_has_two_fixes_of_one_title() {
    for name in crate::support::Folder::of_case("fixes").names(".") {
        let fixes = Case::as_given(&format!("fixes/{name}")).check().fixes;
        let titles = std::collections::BTreeSet::from_iter(
            fixes.iter().map(|fix| (fix["cause"].as_u64(), title(fix))),
        );
        assert_eq!(titles.len(), fixes.len(), "{name}");
    }
}

#[test]
fn a_side_that_a_divided_road_leaves_empty_is_filled_only_with_doubt() {
    let median_sides =
        [r#""ONEWAY": "FT""#, r#""POT_L_FROM": 198, "POT_L_TO": 100, "POT_R_FROM": 0, "POT_R_TO": 0"#];
    for fields in median_sides {
        let case = Case::as_given("fixes/fill-range-backwards");
        case.reword("roads", r#""TORIGHT": 0"#, &format!(r#""TORIGHT": 0, {fields}"#));
        let checked = case.check_with("|--let-descending-match");
        assert!(checked.fixes[0]["remark"].as_str().unwrap().contains("median"), "{fields}");
        assert!(checked.are_all_fixes_doubtful());
    }
}
