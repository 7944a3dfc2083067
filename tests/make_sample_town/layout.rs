//! Lays out the town before faults are planted: a downtown grid, curving suburbs with cul-de-sacs, and two rural
//! communities.

use crate::town::{Name, Place, Town, Xy};

const SEED: u64 = 911;
const BLOCK_M: f64 = 130.0;

pub const ALDER_CREEK: Place =
    Place { municipality: "Alder Creek", community: "", msag_community: "ALDER CREEK", esn: "101" };
pub const CEDAR_MESA: Place = Place {
    municipality: "Unincorporated",
    community: "Cedar Mesa",
    msag_community: "CEDAR MESA",
    esn: "201",
};
pub const PINON_FLAT: Place = Place {
    municipality: "Unincorporated",
    community: "Piñon Flat",
    msag_community: "PINON FLAT",
    esn: "202",
};

pub fn clean_town() -> Town {
    let zones = vec![
        (ALDER_CREEK, [-130.0, -330.0], [2300.0, 1040.0]),
        (CEDAR_MESA, [-1750.0, -330.0], [-130.0, 1040.0]),
        (PINON_FLAT, [-1750.0, 1040.0], [2300.0, 2150.0]),
    ];
    let mut town = Town {
        roads: Vec::new(),
        points: Vec::new(),
        zones,
        planted: Vec::new(),
        random: fastrand::Rng::with_seed(SEED),
    };
    downtown(&mut town);
    suburbs(&mut town);
    country(&mut town);
    town
}

/// A line that bows to its left by `bow_m`.
pub fn bowed(from: Xy, to: Xy, bow_m: f64) -> Vec<Xy> {
    let (east, north) = (to[0] - from[0], to[1] - from[1]);
    let vertex = |step: u32| {
        let share = f64::from(step) / 12.0;
        let left = bow_m * 4.0 * share * (1.0 - share) / east.hypot(north);
        [from[0] + east * share - north * left, from[1] + north * share + east * left]
    };
    (0..=12).map(vertex).collect()
}

fn downtown(town: &mut Town) {
    let streets = ["Railroad", "Oak", "Elm", "Main", "Maple", "Pine", "Spruce", "Walnut"]
        .map(|name| Name::new(if name == "Main" { "East" } else { "" }, name, "Street"));
    let avenues = ["First", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth"]
        .map(|name| Name::new("North", name, "Avenue"));
    for (names, runs_north) in [(streets, false), (avenues, true)] {
        for (name, line) in names.iter().zip(0..) {
            for block in 0..7 {
                let corner = |along: u32| {
                    if runs_north { [line, along] } else { [along, line] }
                        .map(|blocks| f64::from(blocks) * BLOCK_M)
                };
                let road = town.road(
                    name,
                    ALDER_CREEK,
                    [block * 100 + 100, block * 100 + 198],
                    vec![corner(block), corner(block + 1)],
                );
                town.roads[road].one_way = if name.name == "Maple" { "FT" } else { "B" };
                town.houses(road, 5, 15.0);
            }
        }
    }
    // Apartments: several units at one address.
    let building = town.points_on(town.block("Main", 400), &[crate::town::LEFT])[2];
    town.points[building].unit = "1";
    for (unit, behind_m) in [("2", 7.0), ("3", 14.0), ("4", 21.0)] {
        let mut point = town.points[building].clone();
        (point.id, point.unit, point.at) =
            (town.points.len() + 1, unit, point.at.map(|[east, north]| [east, north + behind_m]));
        town.points.push(point);
    }
}

fn suburbs(town: &mut Town) {
    let drives = [("Meadowlark", 130.0), ("Cottonwood", 520.0), ("Vista Grande", 910.0)];
    let mut courts = [
        "Quail", "Finch", "Wren", "Heron", "Aspen", "Willow", "Sumac", "Laurel", "Sage", "Yucca", "Cholla",
        "Agave",
    ]
    .into_iter();
    let mut ends = Vec::new();
    for (name, north_m) in drives {
        let (name, mut from) = (Name::new("", name, "Drive"), [7.0 * BLOCK_M, north_m]);
        for segment in 0..5_u32 {
            let to = [from[0] + 250.0, north_m + 50.0 * (town.random.f64() - 0.5)];
            let bow_m = if segment % 2 == 0 { 30.0 } else { -30.0 };
            let road = town.road(
                &name,
                ALDER_CREEK,
                [800 + segment * 100, 898 + segment * 100],
                bowed(from, to, bow_m),
            );
            town.houses(road, 14, 19.0);
            if let Some(court) = (segment < 4).then(|| courts.next()).flatten() {
                let reach_m = if segment % 2 == 0 || north_m > 900.0 { -165.0 } else { 165.0 };
                let road = town.road(
                    &Name::new("", court, "Court"),
                    ALDER_CREEK,
                    [0, 30],
                    bowed(to, [to[0] + 30.0, to[1] + reach_m], bow_m / 2.0),
                );
                town.houses(road, 5, 18.0);
                for (side, number) in [(crate::town::LEFT, 31), (crate::town::RIGHT, 30)] {
                    town.house(road, side, number, town.roads[road].length_m() + 12.0, 13.0);
                }
            }
            from = to;
        }
        ends.push(from);
    }
    for (pair, first) in ends.windows(2).zip([100, 200]) {
        let road = town.road(
            &Name::new("", "Sunrise", "Circle"),
            ALDER_CREEK,
            [first, first + 98],
            bowed(pair[0], pair[1], -70.0),
        );
        town.houses(road, 20, 20.0);
    }
}

/// Rural roads have 1,000 numbers a mile.
fn rural(town: &mut Town, name: Name, place: Place, corners: &[Xy], each_side: usize) {
    let mut from = 0;
    for (pair, bow_m) in corners.windows(2).zip([28.0, -28.0].into_iter().cycle()) {
        let numbers =
            ((pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]) / 1609.344 * 500.0) as u32 * 2;
        let road = town.road(&name, place, [from, from + numbers - 2], bowed(pair[0], pair[1], bow_m));
        town.houses(road, each_side, 38.0);
        from += numbers;
    }
}

fn country(town: &mut Town) {
    let road = |name| Name::new("", name, "Road");
    town.road(&Name::new("West", "Main", "Street"), ALDER_CREEK, [0, 0], vec![[0.0, 390.0], [-130.0, 390.0]]);
    town.road(
        &Name::new("North", "Fourth", "Avenue"),
        ALDER_CREEK,
        [0, 0],
        vec![[390.0, 910.0], [390.0, 1040.0]],
    );
    rural(
        town,
        road("Mesa"),
        CEDAR_MESA,
        &[[-130.0, 390.0], [-620.0, 440.0], [-1150.0, 330.0], [-1700.0, 420.0]],
        9,
    );
    rural(town, road("Church"), CEDAR_MESA, &[[-620.0, 440.0], [-680.0, 960.0]], 7);
    rural(town, Name::new("", "Coyote", "Trail"), CEDAR_MESA, &[[-620.0, 440.0], [-540.0, -270.0]], 8);
    rural(town, road("Quarry"), CEDAR_MESA, &[[-1150.0, 330.0], [-1260.0, 950.0]], 6);
    rural(town, road("Canyon"), PINON_FLAT, &[[390.0, 1040.0], [330.0, 1520.0], [480.0, 2080.0]], 9);
    rural(town, road("Church"), PINON_FLAT, &[[330.0, 1520.0], [-190.0, 1600.0]], 6);
    rural(
        town,
        road("Ranch House"),
        PINON_FLAT,
        &[[330.0, 1520.0], [1000.0, 1460.0], [1620.0, 1640.0], [2230.0, 1560.0]],
        10,
    );
    rural(town, road("Windmill"), PINON_FLAT, &[[-190.0, 1600.0], [-1500.0, 1850.0]], 4);
}
