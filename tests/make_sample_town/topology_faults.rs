//! Plants faults in how the centerlines meet, on lanes that have no houses.

use crate::layout::{ALDER_CREEK, CEDAR_MESA, PINON_FLAT};
use crate::town::{Name, Place, Range, Town, Xy};

fn lane(town: &mut Town, name: &'static str, place: Place, line: &[Xy]) -> usize {
    town.road(&Name::new("", name, "Lane"), place, [0, 0], line.into())
}

pub fn plant(town: &mut Town) {
    let lane_here = |town: &mut Town, name, line: &[Xy]| lane(town, name, PINON_FLAT, line);
    // Stock Pen Lane leaves the far end of Windmill Road, and the others branch from it.
    let corners = [[-1500.0, 1850.0], [-1500.0, 1650.0], [-1500.0, 1450.0], [-1500.0, 1250.0]];
    let stock_pen = corners.windows(2).map(|ends| lane_here(town, "Stock Pen", ends)).collect::<Vec<_>>();
    let road = lane_here(town, "Corral", &[[-1650.0, 1760.0], [-1501.2, 1760.0]]);
    town.expect("line stops short", "road-gap undershoot", "roads", &[road]);
    let road = lane_here(town, "Saddle", &[[-1650.0, 1560.0], [-1498.0, 1560.0]]);
    town.expect("line runs past", "road-gap overshoot", "roads", &[road]);
    let road = lane_here(town, "Stirrup", &[[-1350.0, 1450.0], [-1499.0, 1450.6]]);
    town.expect("end not snapped", "road-gap ends-apart", "roads", &[road]);
    lane_here(town, "Lasso", &[[-1500.0, 1350.0], [-1650.0, 1350.0]]);
    town.expect(
        "new lane joined without a split",
        "road-not-split at-intersection",
        "roads",
        &[stock_pen[2]],
    );

    let spike =
        [[-1500.0, 1250.0], [-1400.0, 1250.0], [-1398.0, 1290.0], [-1396.0, 1250.0], [-1300.0, 1250.0]];
    let road = lane_here(town, "Brand", &spike);
    town.expect("stray click", "road-shape cutback", "roads", &[road]);
    let knot =
        [[-1300.0, 1250.0], [-1220.0, 1250.0], [-1230.0, 1262.0], [-1230.0, 1238.0], [-1150.0, 1200.0]];
    let road = lane_here(town, "Tether", &knot);
    town.expect("vertices out of order", "road-shape self-crossing", "roads", &[road]);
    let road = lane_here(town, "Tether", &[[-1150.0, 1200.0], [-1149.4, 1200.0]]);
    town.expect("double click", "road-shape too-short", "roads", &[road]);
    let road = lane_here(town, "Tether", &[[-1149.4, 1200.0], [-1050.0, 1200.0]]);
    town.roads[road].ranges = [Range::new(101, 99999), Range::new(100, 198)];
    town.expect("to number left at its default", "range-runaway runaway", "roads", &[road]);

    let road = lane(town, "Fence Line", CEDAR_MESA, &[[-1260.0, 950.0], [-1300.0, 1110.0]]);
    town.expect("lane extended across the zones' edge", "road-not-split at-boundary", "roads", &[road]);

    // Nobody lives on these blocks yet, so no point shows the slips.
    for (name, east_m, fault, finding) in [
        ("Foundry", 650.0, "last block drawn backward", "range-continuity direction-flip"),
        ("Tannery", 910.0, "last block's sides swapped", "range-continuity parity-switch"),
    ] {
        let blocks = [0, 1, 2].map(|block| {
            let corner = |blocks: u32| [east_m, -90.0 * f64::from(blocks)];
            town.road(
                &Name::new("", name, "Lane"),
                ALDER_CREEK,
                [100 + 100 * block, 198 + 100 * block],
                vec![corner(block), corner(block + 1)],
            )
        });
        match name {
            "Foundry" => town.roads[blocks[2]].parts[0].reverse(),
            _ => town.roads[blocks[2]].ranges.reverse(),
        }
        town.expect(fault, finding, "roads", &blocks[2..]);
    }
}
