//! Plants faults in the address points and centerlines, each on a street of its own.

use crate::layout::{ALDER_CREEK, CEDAR_MESA, PINON_FLAT, bowed};
use crate::town::{LEFT, Name, RIGHT, Range, Town};

const BOTH: &[usize] = &[LEFT, RIGHT];

pub fn plant(town: &mut Town) {
    in_ranges(town);
    in_names_and_places(town);
    overlaps(town);
    in_order_and_fit(town);
    in_records(town);
}

fn in_ranges(town: &mut Town) {
    let road = town.block("Elm", 200);
    town.roads[road].parts[0].reverse();
    town.expect("line drawn backward", "not-reflected wrong-side", "points", &town.points_on(road, BOTH));
    town.expect("line drawn backward", "range-continuity direction-flip", "roads", &[road, road]);

    let road = town.block("Maple", 500);
    town.roads[road].ranges.reverse();
    town.expect("left and right swapped", "not-reflected wrong-side", "points", &town.points_on(road, BOTH));

    town.expect("left and right swapped", "range-continuity parity-switch", "roads", &[road, road]);

    let (road, fault) = (town.block("Oak", 400), "from and to swapped");
    for range in town.roads[road].ranges.iter_mut() {
        std::mem::swap(&mut range.from, &mut range.to);
    }
    town.expect(fault, "not-reflected high-to-low", "points", &town.points_on(road, BOTH));
    town.expect(fault, "range-high-to-low from-above-to", "roads", &[road, road]);
    town.expect(fault, "range-continuity direction-flip", "roads", &[road, road]);

    let (road, fault) = (town.block("Pine", 600), "wrong parity field");
    town.roads[road].ranges[LEFT].parity = "E";
    town.expect(fault, "not-reflected wrong-parity", "points", &town.points_on(road, &[LEFT]));
    town.expect(fault, "range-parity ends-against-parity", "roads", &[road]);
    town.expect(fault, "range-overlap shared-numbers", "roads", &[road]);

    let road = town.block("Railroad", 700);
    let points = town.points_on(road, &[RIGHT]);
    town.roads[road].ranges[RIGHT].to = town.points[points[3]].number.map(|number| number + 8);
    town.expect("range cut short", "not-reflected out-of-range", "points", &points[4..]);

    let road =
        town.road(&Name::new("", "Depot", "Alley"), ALDER_CREEK, [0, 20], vec![[0.0, 0.0], [0.0, -90.0]]);
    town.roads[road].ranges[LEFT].to = None;
    town.expect("one end of a range left out", "range-incomplete end-missing", "roads", &[road]);
    town.expect("one end of a range left out", "missing-value required-value-empty", "roads", &[road]);

    let road = town.road(
        &Name::new("", "Granary", "Alley"),
        ALDER_CREEK,
        [0, 20],
        vec![[260.0, 0.0], [260.0, -90.0]],
    );
    town.roads[road].ranges[RIGHT] = Range::new(23, 41);
    town.expect("odd numbers on both sides", "range-parity one-parity-on-both-sides", "roads", &[road]);
}

fn in_names_and_places(town: &mut Town) {
    let (points, fault) =
        (town.points_on(town.block("Second", 500), &[LEFT]), "type abbreviated on some points");
    for &row in points[..3].iter() {
        town.points[row].name.kind = "Ave";
    }
    town.expect(fault, "not-reflected name-mismatch", "points", &points[..3]);
    town.expect(fault, "domain outside-domain", "points", &points[..3]);

    let road = town.block("Walnut", 300);
    town.roads[road].name.name = "Wallnut";
    town.expect(
        "typo in a centerline's name",
        "not-reflected name-mismatch",
        "points",
        &town.points_on(road, BOTH),
    );

    let (road, fault) = (town.block("Sixth", 200), "centerline left unincorporated after an annexation");
    town.roads[road].place.municipality = "Unincorporated";
    town.expect(fault, "not-reflected place-mismatch", "points", &town.points_on(road, BOTH));
    town.expect(fault, "boundary-attribute municipality-mismatch", "roads", &[road, road]);

    let point = town.points_on(town.block("Coyote", 100), &[LEFT])[3];
    town.points[point].place.community = PINON_FLAT.community;
    town.expect(
        "point given the wrong unincorporated community",
        "not-reflected place-mismatch",
        "points",
        &[point],
    );

    let point = town.points_on(town.block("Third", 700), &[RIGHT])[2];
    town.points[point].prefix = "A";
    town.expect("number prefix on a point", "not-reflected prefix-mismatch", "points", &[point]);
    town.expect("number prefix on a point", "gis-not-in-msag numbers-missing", "points", &[point]);

    let road = town.road(
        &Name::new("", "Orchard", "Lane"),
        ALDER_CREEK,
        [0, 20],
        vec![[520.0, 0.0], [520.0, -120.0]],
    );
    town.houses(road, 2, 15.0);
    let points = town.points_on(road, BOTH);
    town.roads.pop();
    for &row in points.iter() {
        town.points[row].home = (usize::MAX, LEFT);
    }
    town.expect("new street with no centerline yet", "not-reflected street-not-found", "points", &points);
}

fn overlaps(town: &mut Town) {
    let (road, next, fault) =
        (town.block("Spruce", 100), town.block("Spruce", 200), "range runs into the next block");
    let points = town.points_on(next, &[RIGHT]);
    town.roads[road].ranges[RIGHT].to = town.points[points[1]].number;
    town.expect(fault, "multiple overlapping-ranges", "points", &points[..2]);
    town.expect(fault, "range-overlap shared-numbers", "roads", &[road, next]);

    let (road, copy, fault) = (town.block("Willow", 10), town.roads.len(), "segment digitised twice");
    town.roads.push(town.roads[road].clone());
    town.expect(fault, "multiple duplicate-segment", "points", &town.points_on(road, BOTH));
    town.expect(fault, "range-overlap shared-numbers", "roads", &[road, road, copy, copy]);
    town.expect(fault, "road-overlap stacked", "roads", &[road]);

    // The two lanes lie on one line, so that each house is on the same side of both.
    let fault = "two streets of one name in one town";
    for (corner, west_m, numbers) in [([130.0, 0.0], 130.0, [5, 12]), ([1160.0, -40.0], 1300.0, [9, 16])] {
        let race = town.road(
            &Name::new("", "Mill Race", "Road"),
            ALDER_CREEK,
            [0, 0],
            vec![corner, [west_m, -220.0]],
        );
        if corner[1] != 0.0 {
            town.expect("road that was never joined to the others", "road-network island", "roads", &[race]);
        }
        let road = town.road(
            &Name::new("", "Mill", "Lane"),
            ALDER_CREEK,
            [0, 20],
            vec![[west_m, -220.0], [west_m + 120.0, -220.0]],
        );
        for (side, number) in [LEFT, RIGHT].into_iter().zip(numbers) {
            let point = town.house(road, side, number, town.roads[road].foot_m(side, number), 15.0);
            town.expect(fault, "multiple duplicate-street-name", "points", &[point]);
        }
        town.expect(fault, "range-overlap shared-numbers", "roads", &[road, road]);
    }
}

fn in_order_and_fit(town: &mut Town) {
    let points = town.points_on(town.block("Fifth", 600), &[RIGHT]);
    (town.points[points[1]].number, town.points[points[2]].number) =
        (town.points[points[2]].number, town.points[points[1]].number);
    town.expect("two neighbours' numbers swapped", "misordered out-of-order", "points", &points[1..3]);

    let road = town.block("Seventh", 400);
    let points = town.points_on(road, &[LEFT]);
    town.points[points[0]].at = Some(town.roads[road].beside(95.0, 11.0));
    town.expect("one point placed down the block", "misordered out-of-order", "points", &points[..4]);

    let road =
        town.road(&Name::new("", "Kiln", "Lane"), ALDER_CREEK, [0, 40], vec![[780.0, 0.0], [780.0, -160.0]]);
    let points = [town.house(road, RIGHT, 20, 40.0, 45.0), town.house(road, RIGHT, 26, 55.0, 9.0)];
    town.expect("a rear house behind a front house", "misordered range-fit", "points", &points);

    let road = town.road(
        &Name::new("", "Buck", "Road"),
        CEDAR_MESA,
        [0, 98],
        vec![[-1150.0, 330.0], [-1220.0, -170.0]],
    );
    for number in [6, 13, 20, 27, 34, 41, 46] {
        let (side, along_m) = (
            1 - number as usize % 2,
            f64::from(number - 2 + number % 2) / 44.0 * town.roads[road].length_m(),
        );
        let point = town.house(road, side, number, along_m, 30.0);
        if along_m - town.roads[road].foot_m(side, number) > 100.0 {
            town.expect(
                "46 is the last house, yet the range runs to 98",
                "far-from-structure range-too-wide",
                "points",
                &[point],
            );
        }
    }

    let road = town.block("Windmill", 100);
    let point = town.points_on(road, &[LEFT])[1];
    town.points[point].at = Some(
        town.roads[road]
            .beside(town.roads[road].foot_m(LEFT, town.points[point].number.unwrap_or(0)) + 150.0, 38.0),
    );
    town.expect(
        "a number off its road's interval",
        "far-from-structure irregular-interval",
        "points",
        &[point],
    );
}

fn in_records(town: &mut Town) {
    let [a, b, c, d, e] = town.points_on(town.block("Eighth", 100), &[LEFT])[..] else {
        panic!("a downtown side has five houses")
    };
    town.points[a].number = None;
    town.expect("number left out", "not-reflected incomplete", "points", &[a]);
    town.points[b].at = None;
    town.expect("point with no position", "not-reflected incomplete", "points", &[b]);
    town.expect("point with no position", "bad-geometry null", "points", &[b]);
    town.points[c].agency = "";
    town.expect("required field left empty", "missing-value required-value-empty", "points", &[c]);
    town.points[e].id = town.points[d].id;
    town.expect("NGUID copied with its point", "duplicate-id same-id", "points", &[d, e]);

    let road = town.block("Cottonwood", 900);
    let points = town.points_on(road, &[LEFT]);
    let number = town.points[points[4]].number.unwrap_or(0);
    let twin = town.house(road, LEFT, number, town.roads[road].foot_m(LEFT, number), 32.0);
    town.expect(
        "garage given the house's address",
        "duplicate-address same-address",
        "points",
        &[points[4], twin],
    );
    town.points[points[0]].name.name = "Cottonwood ";
    town.expect("trailing space", "stray-space extra-space", "points", &points[..1]);
    for &row in &points {
        let point = &mut town.points[row];
        let number = point.number.unwrap_or(0) + if row == points[2] { 2 } else { 0 };
        point.label = format!("{number} {} {}", point.name.name.trim(), point.name.kind);
    }
    town.expect(
        "renumbered without its label",
        "composed-field disagrees-with-parts",
        "points",
        &points[2..3],
    );
    town.points[points[7]].place.esn = CEDAR_MESA.esn;
    town.expect("ESN of another zone", "boundary-attribute esn-mismatch", "points", &points[7..8]);

    let road = town.block("Mesa", 900);
    let point = town.house(
        road,
        RIGHT,
        town.roads[road].ranges[RIGHT].to.unwrap_or(0),
        town.roads[road].length_m() + 75.0,
        30.0,
    );
    town.expect(
        "house beyond the county line",
        "outside-boundary outside-every-polygon",
        "points",
        &[point; crate::boundaries::CODES.len()],
    );

    let road = town.road(&Name::new("", "Tank", "Road"), PINON_FLAT, [0, 0], vec![[1000.0, 1460.0]; 2]);
    town.expect("segment with no length", "bad-geometry zero-length", "roads", &[road]);
    let road = town.road(
        &Name::new("", "Ford", "Road"),
        PINON_FLAT,
        [0, 0],
        bowed([1620.0, 1640.0], [1640.0, 1820.0], 10.0),
    );
    town.roads[road].parts.push(bowed([1645.0, 1860.0], [1720.0, 2050.0], -10.0));
    town.expect("gap between a segment's parts", "bad-geometry disconnected-parts", "roads", &[road]);
}
