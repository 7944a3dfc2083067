//! Tests each matching rule and fishbone finding, on layers small enough to work out on paper.

use super::support::{Sketch, reasons_on};
use crate::data::address::Side;
use crate::data::geometry::Xy;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::Points;
use crate::engine::fishbone::Status;
use crate::project::Project;
use crate::support::wording::Units;

/// Heading east, so north is on the left.
const EAST: &[Xy] = &[[0.0, 0.0], [100.0, 0.0]];
const BLOCK: [i64; 4] = [201, 299, 200, 298];
const LEFT: Xy = [15.0, 10.0];

fn verdict(project: &Project, point: usize) -> &'static str {
    let of_fishbone = |finding: &&crate::engine::checks::Finding| {
        Status::ALL.iter().any(|status| status.code() == finding.check().code())
    };
    let findings = project.analysis.findings_on(Feature::new(Points, point));
    findings
        .iter()
        .find(of_fishbone)
        .map_or(project.analysis.status_of(point).code(), |finding| finding.reason.meaning().code)
}

fn one(number: &str, at: Xy, point: &str, range: [i64; 4], road: &str) -> &'static str {
    verdict(&Sketch::default().point(number, at, point).road(range, EAST, road).open(), 0)
}

fn with_fields(point: &str, road: &str) -> &'static str {
    one("215", LEFT, point, BLOCK, road)
}

#[test]
fn every_part_of_the_name_must_agree() {
    let parts = [
        ("St_PreMod", "Old"),
        ("St_PreDir", "North"),
        ("St_PreTyp", "Avenue"),
        ("St_PreSep", "of"),
        ("St_PosDir", "West"),
        ("St_PosMod", "Extension"),
    ];
    for (field, value) in parts {
        assert_eq!(
            with_fields(&format!("{field}={value}"), &format!("{field}={value}")),
            "matched",
            "{field}"
        );
        assert_eq!(
            with_fields(&format!("{field}={value}"), &format!("{field}=")),
            "name-mismatch",
            "{field}"
        );
    }
    assert_eq!(with_fields("St_PreDir=SW", "St_PreDir=SOUTHWEST"), "name-mismatch");
    assert_eq!(with_fields("St_PosTyp=St", ""), "name-mismatch");
    assert_eq!(with_fields("St_Name=Washington", "St_Name=Washingtno"), "name-mismatch");
    assert_eq!(with_fields("St_Name=Zanzibar;St_PosTyp=Road", ""), "street-not-found");
}

#[test]
fn case_and_spaces_never_matter() {
    assert_eq!(with_fields("St_Name= OLD  mill ;St_PosTyp=STREET", "St_Name=Old Mill"), "matched");
    assert_eq!(with_fields("St_Name=PEÑASCO", "St_Name=Peñasco"), "matched");
    assert_eq!(with_fields("St_Name=Pen\u{303}asco", "St_Name=Peñasco"), "matched");
}

#[test]
fn the_number_prefix_must_be_that_of_the_side() {
    assert_eq!(with_fields("AddNum_Pre=N", "AdNumPre_L=N;AdNumPre_R=W"), "matched");
    assert_eq!(with_fields("AddNum_Pre=W", "AdNumPre_L=N;AdNumPre_R=W"), "prefix-mismatch");
}

#[test]
fn the_place_must_be_that_of_the_side() {
    assert_eq!(with_fields("County=Jefferson County", "County_L=Jefferson County;County_R=Other"), "matched");
    assert_eq!(
        with_fields("County=Jeffs County", "County_L=Jefferson County;County_R=Jeffs County"),
        "place-mismatch"
    );
    assert_eq!(with_fields("State=NM", "State_L=CO;State_R=CO"), "place-mismatch");
    assert_eq!(with_fields("Inc_Muni=Unincorporated", "IncMuni_L=;IncMuni_R="), "place-mismatch");
    assert_eq!(with_fields("County=Taos County", ""), "matched");
}

#[test]
fn the_community_counts_only_outside_municipalities() {
    for (town, expected) in
        [("Questa", "matched"), ("Unincorporated", "place-mismatch"), ("", "place-mismatch")]
    {
        let road = format!("IncMuni_L={town};IncMuni_R={town};UnincCom_L=Cerro;UnincCom_R=Cerro");
        assert_eq!(with_fields(&format!("Inc_Muni={town};Uninc_Comm=Lama"), &road), expected, "{town}");
    }
}

#[test]
fn the_range_holds_its_ends_and_nothing_beyond() {
    for (number, expected) in [
        ("201", "matched"),
        ("299", "matched"),
        ("199", "out-of-range"),
        ("301", "out-of-range"),
        ("211-A", "matched"),
        ("207 1/2", "matched"),
    ] {
        assert_eq!(one(number, LEFT, "", BLOCK, ""), expected, "{number}");
    }
    assert_eq!(one("215", LEFT, "", [299, 201, 298, 200], ""), "high-to-low");
    assert_eq!(one("1", LEFT, "", [-1, 9, 0, 0], ""), "out-of-range");
    assert_ne!(one("0", LEFT, "", [0, 0, 0, 0], ""), "matched");
    let project = Sketch::default().point(215, LEFT, "").point("", LEFT, "").road(BLOCK, EAST, "").open();
    assert_eq!(verdict(&project, 1), "incomplete");
}

#[test]
fn parity_comes_from_the_field_or_else_from_the_ends() {
    assert_eq!(one("216", LEFT, "", [201, 299, 0, 0], ""), "wrong-parity");
    assert_eq!(one("216", LEFT, "", [201, 298, 0, 0], ""), "matched");
    assert_eq!(one("216", LEFT, "", [201, 299, 0, 0], "Parity_L=B;Parity_R=Z"), "matched");
    assert_eq!(one("215", LEFT, "", [201, 299, 0, 0], "Parity_L=E;Parity_R=Z"), "wrong-parity");
    assert_ne!(one("215", LEFT, "", BLOCK, "Parity_L=Z;Parity_R=E"), "matched");
}

#[test]
fn the_point_must_stand_on_the_side() {
    assert_eq!(one("215", [15.0, -0.04], "", BLOCK, ""), "matched");
    assert_eq!(one("215", [15.0, -0.06], "", BLOCK, ""), "wrong-side");
    assert_eq!(one("299", [130.0, 2.0], "", BLOCK, ""), "matched");
    // Beyond a hairpin to the left is its right, though left of the first edge's line.
    let hairpin = Sketch::default().point(250, [120.0, 1.0], "").road(
        BLOCK,
        &[[0.0, 0.0], [100.0, 0.0], [0.0, 10.0]],
        "",
    );
    assert_eq!(verdict(&hairpin.open(), 0), "matched");
}

#[test]
fn a_message_gives_the_values() {
    let project =
        Sketch::default().point(215, [15.0, -10.0], "St_PosTyp=St").road(BLOCK, EAST, "St_PosTyp=St").open();
    assert_eq!(
        project.analysis.findings_on(Feature::new(Points, 0))[0].message(project.model(), Units::Feet),
        "215 is odd, and odd numbers 201-299 are on the left of Elm St, but the point is on the right."
    );
}

#[test]
fn the_foot_is_measured_on_the_ground() {
    let corner = [[0.0, 0.0], [100.0, 0.0], [100.0, 100.0]];
    let project = Sketch::default()
        .point(76, [110.0, 50.0], "")
        .point(7, [50.0, 10.0], "")
        .road([7, 7, 4, 100], &corner, "")
        .open();
    for (point, side, foot) in [(0, Side::Right, [100.0, 50.0]), (1, Side::Left, [100.0, 0.0])] {
        let bone = project.analysis.bones_of(point)[0];
        assert_eq!(bone.side.side(), side);
        assert!((0..2).all(|axis| (bone.foot[axis] - Sketch::lonlat(foot)[axis]).abs() < 1e-6), "{bone:?}");
    }
}

#[test]
fn two_centerlines_make_two_fishbones() {
    let cases: [([i64; 4], &[Xy], &str); 3] = [
        ([211, 399, 300, 398], &[[100.0, 0.0], [200.0, 0.0]], "overlapping-ranges"),
        (BLOCK, EAST, "duplicate-segment"),
        (BLOCK, &[[0.0, -3000.0], [100.0, -3000.0]], "duplicate-street-name"),
    ];
    for (range, line, reason) in cases {
        let project =
            Sketch::default().point(215, LEFT, "").road(BLOCK, EAST, "").road(range, line, "").open();
        assert_eq!((verdict(&project, 0), project.analysis.bones_of(0).len()), (reason, 2));
    }
}

#[test]
fn crossings_tell_disorder_from_a_poor_fit() {
    let pair = |first: Xy, second: Xy, number: u32| {
        verdict(
            &Sketch::default().point(211, first, "").point(number, second, "").road(BLOCK, EAST, "").open(),
            0,
        )
    };
    assert_eq!(pair([60.0, 10.0], [20.0, 10.0], 251), "out-of-order");
    assert_eq!(pair([70.0, 5.0], [75.0, 40.0], 221), "range-fit");
    assert_eq!(pair([60.0, 10.0], [20.0, 10.0], 211), "matched");
    assert_eq!(pair([30.0, 10.0], [30.0, 10.0], 251), "matched");
}

#[test]
fn a_range_that_runs_past_the_last_house_is_too_wide() {
    let houses = [2, 12, 24, 36, 46].into_iter().fold(Sketch::default(), |sketch, number| {
        sketch.point(number, [f64::from(number - 2) * 22.7, -20.0], "")
    });
    let project = houses.road([1, 99, 2, 98], &[[0.0, 0.0], [1000.0, 0.0]], "").open();
    assert!(reasons_on(&project.analysis, Feature::new(Points, 4)).contains(&"range-too-wide"));
    assert!(!reasons_on(&project.analysis, Feature::new(Points, 0)).contains(&"range-too-wide"));
}

#[test]
fn a_namesake_in_the_next_town_is_no_evidence() {
    let sketch = Sketch::default().point(315, LEFT, "Inc_Muni=Questa").road(
        BLOCK,
        EAST,
        "IncMuni_L=Questa;IncMuni_R=Questa",
    );
    let project = sketch
        .road([301, 399, 300, 398], &[[0.0, -9000.0], [100.0, -9000.0]], "IncMuni_L=Taos;IncMuni_R=Taos")
        .open();
    assert_eq!(verdict(&project, 0), "out-of-range");
}

#[test]
fn only_the_swapped_neighbours_cross_on_a_street_of_any_length() {
    // Each house stands square to its foot, but for two that have each other's places.
    for houses in [20, 2100] {
        let place = |house: u32| match house {
            7 => 8,
            8 => 7,
            _ => house,
        };
        let sketch = (0..houses).fold(Sketch::default(), |sketch, house| {
            sketch.point(2 * house + 1, [f64::from(place(house)) * 3.0, 20.0], "")
        });
        let (last, end) = (i64::from(2 * houses), [f64::from(houses - 1) * 3.0, 0.0]);
        let project = sketch.road([1, last - 1, 2, last], &[[0.0, 0.0], end], "").open();
        let faulty =
            (0..houses as usize).filter(|&point| project.analysis.status_of(point) != Status::Matched);
        assert_eq!(Vec::from_iter(faulty), [7, 8], "{houses}");
    }
}

#[test]
fn a_misspelt_road_beside_the_point_beats_its_own_street_only_while_it_is_nearer() {
    // The own street costs its 10 m and 20 m for the wrong side. The other costs its distance and 10 m for the name.
    let with_other_at = |south_m: f64| {
        let other = [[0.0, -south_m], [100.0, -south_m]];
        let sketch = Sketch::default().point(215, [15.0, -10.0], "").road(BLOCK, EAST, "");
        verdict(&sketch.road(BLOCK, &other, "St_PosTyp=St").open(), 0)
    };
    assert_eq!(with_other_at(29.5), "name-mismatch");
    assert_eq!(with_other_at(30.5), "wrong-side");
}

#[test]
fn statuses_stay_right_where_nearly_every_fishbone_crosses() {
    // 300 odd numbers stand in falling order, and cross each other. The even ones across the road do not.
    let houses = (0..300).flat_map(|n| {
        [(2 * n + 1, [f64::from(299 - n) * 3.0, 20.0]), (2 * n + 2, [f64::from(n) * 3.0, -20.0])]
    });
    let sketch = houses.fold(Sketch::default(), |sketch, (number, at)| sketch.point(number, at, ""));
    let project = sketch.road([1, 599, 2, 600], &[[0.0, 0.0], [897.0, 0.0]], "").open();
    for point in 0..600 {
        assert_eq!(project.analysis.status_of(point).code(), ["misordered", "matched"][point % 2]);
    }
}
