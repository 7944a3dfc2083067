//! Tests that topology finds what stops a route, and leaves alone what does not.

use serde_json::json;

use crate::case::Case;

const NOTHING: [&str; 0] = [];

fn forms(name: &str) -> [Case; 3] {
    Case::in_every_form(&format!("topology/{name}"))
}

fn given(name: &str) -> Case {
    Case::as_given(&format!("topology/{name}"))
}

#[test]
fn a_yes_in_a_bridge_or_tunnel_field_makes_a_crossing_a_notice() {
    for (field, yes) in [("BRIDGE", "Y"), ("IsTunnel", "Yes"), ("Overpass", "1")] {
        let case = given("bridge-flag");
        case.reword("roads", "BRIDGE", field);
        case.reword("roads", "\"Y\"", &format!("\"{yes}\""));
        let checked = case.check();
        assert_eq!(checked.reasons(), ["notice at-intersection"], "{field}");
        assert!(checked.are_all_fixes_doubtful());
    }
    let case = given("bridge-flag");
    case.reword("roads", "\"Y\"", "\"N\"");
    assert_eq!(case.check().reasons(), ["error at-intersection"]);
}

#[test]
fn a_word_in_the_name_makes_no_overpass() {
    for name in ["North Bridge Street", "Old Tunnel Road", "Ramp Creek Rd", "Stone Bridge Ln"] {
        let case = given("bridge-street");
        case.reword("roads", "North Bridge Street", name);
        assert_eq!(case.check().reasons(), ["error at-intersection"], "{name}");
    }
}

#[test]
fn two_nodes_of_one_junction_are_made_one() {
    for case in forms("gap-between-nodes") {
        assert_eq!(case.check().reasons(), ["error ends-apart"]);
        assert_eq!(case.accept_all().reasons(), NOTHING);
    }
}

#[test]
fn the_joints_of_two_roadways_side_by_side_are_no_gap() {
    let case = given("gap-between-nodes");
    case.change("roads", |roads| {
        // Two streets run east, 2 m apart, and each has a joint at the same longitude.
        let lines = [(38.2, -97.402), (38.2, -97.4), (38.200018, -97.402), (38.200018, -97.4)];
        for (road, (y, x)) in roads.iter_mut().zip(lines) {
            road["geometry"]["coordinates"] = json!([[x, y], [if x == -97.4 { -97.398 } else { -97.4 }, y]]);
        }
    });
    let at_the_joints =
        case.check().findings.into_iter().filter(|finding| finding["lon"].parse() == Ok(-97.4));
    assert_eq!(at_the_joints.count(), 0);
}

#[test]
fn a_loop_that_misses_its_own_stem_is_snapped_to_it() {
    for case in forms("gap-to-own-line") {
        assert_eq!(case.check().reasons(), ["error undershoot"]);
        assert_eq!(case.accept_all().reasons(), NOTHING);
    }
    let case = given("gap-to-own-line");
    case.reword("roads", "38.20000901", "38.19999279");
    assert!(case.check().reasons()[0].ends_with("overshoot"));
    assert_eq!(case.accept_all().reasons(), NOTHING);
}

#[test]
fn a_road_that_leaves_the_provisioning_boundary_is_split_at_the_edge() {
    for case in forms("leaves-provisioning") {
        let checked = case.check();
        assert_eq!(checked.reasons(), ["error at-boundary"]);
        assert_eq!(checked.findings[0]["address"], "Mill Rd 200-399");
        assert!(!case.accept_all().reasons().contains(&"error at-boundary".into()));
        assert_eq!(case.features("roads").len(), 3);
    }
}

#[test]
fn a_ramp_that_climbs_over_itself_keeps_its_loop() {
    for case in forms("loop-ramp") {
        assert_eq!(case.check().reasons(), NOTHING);
    }
}

#[test]
fn level_breaks_head_on_one_ways_and_islands_are_found() {
    for case in forms("network-breaks") {
        assert_eq!(
            case.check().reasons(),
            ["warning island", "warning level-break", "warning one-way-conflict"]
        );
    }
    let case = given("network-breaks");
    case.change("roads", |roads| {
        roads[0]["properties"]["T_ELEV"] = 0.into();
        roads[3]["properties"]["OneWay"] = "FT".into();
        roads[4]["geometry"]["coordinates"][0] = roads[1]["geometry"]["coordinates"][1].clone();
    });
    assert_eq!(case.check().reasons(), NOTHING);
}

#[test]
fn a_sliver_that_opens_to_the_outside_is_found_and_closed() {
    for case in forms("open-sliver") {
        assert_eq!(case.check().reasons(), ["error sliver"]);
        assert_eq!(case.accept_all().reasons(), NOTHING);
    }
    let case = given("open-sliver");
    std::fs::rename(
        case.folder.path("psap_boundary.geojson"),
        case.folder.path("provisioning_boundary.geojson"),
    )
    .unwrap();
    assert!(case.check().reasons().contains(&"error sliver".into()));
}

#[test]
fn the_level_of_the_end_that_touches_decides_an_overpass() {
    for case in forms("overpass-at-node") {
        assert_eq!(case.check().reasons(), NOTHING);
    }
    let case = given("overpass-at-node");
    case.change("roads", |roads| {
        for (road, [from, to]) in roads.iter_mut().zip([[1, 0], [0, 1]]) {
            (road["properties"]["F_ELEV"], road["properties"]["T_ELEV"]) = (from.into(), to.into());
        }
    });
    assert_eq!(case.check().reasons(), ["error at-intersection"]);
}

#[test]
fn a_road_that_ends_on_an_unnamed_one_is_not_passing_over_it() {
    for case in forms("roundabout-unnamed") {
        assert_eq!(case.check().reasons(), ["error at-intersection"; 3]);
        assert_eq!(case.accept_all().reasons(), NOTHING);
    }
}

#[test]
fn a_runaway_range_is_found_without_points() {
    for end in ["999999", "29999"] {
        let case = given("runaway-range");
        case.reword("roads", "999999", end);
        let checked = case.check();
        assert_eq!((checked.reasons(), &*checked.findings[0]["row"]), (vec!["warning runaway".into()], "2"));
        assert_eq!(case.accept_all().reasons(), NOTHING);
        assert_eq!(case.values("roads", "ToAddr_L"), ["199", "299"]);
    }
}

#[test]
fn the_services_of_one_layer_are_judged_apart() {
    for case in forms("services-in-one-layer") {
        assert_eq!(case.check().reasons(), NOTHING);
    }
    let case = given("services-in-one-layer");
    case.reword("ServiceBoundary", "responder.ems", "responder.police");
    assert_eq!(case.check().reasons(), ["error overlap"]);
}
