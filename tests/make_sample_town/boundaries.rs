//! Builds the boundary layers that NENA requires, and plants faults in them where no road runs.

use crate::town::{Town, Xy};

pub struct BoundaryLayer {
    pub file: &'static str,
    /// The layer indicator of its NGUIDs.
    pub indicator: &'static str,
    pub service: &'static str,
    pub polygons: Vec<(&'static str, Vec<Xy>)>,
}

const WEST: f64 = -1750.0;
const EAST: f64 = 2300.0;
const SOUTH: f64 = -330.0;
const NORTH: f64 = 2150.0;
/// Where the town ends and Piñon Flat begins.
const MIDDLE: f64 = 1040.0;

/// The codes of all the boundary layers, in the order of their names. The second is the ESN zones'.
pub const CODES: [&str; 6] = ["boundary", "boundary2", "boundary3", "boundary4", "boundary5", "boundary6"];

fn southern() -> Vec<Xy> {
    vec![[WEST, SOUTH], [EAST, SOUTH], [EAST, MIDDLE], [WEST, MIDDLE]]
}

/// The northern part, with more vertices along its southern edge.
fn northern(along: &[Xy]) -> Vec<Xy> {
    [&[[WEST, MIDDLE]], along, &[[EAST, MIDDLE], [EAST, NORTH], [WEST, NORTH]]].concat()
}

pub fn plant(town: &mut Town) -> Vec<BoundaryLayer> {
    let [ems, _, fire, police, _, psap] = CODES;
    let wavering = [
        [1300.0, MIDDLE],
        [1400.0, MIDDLE + 1.2],
        [1500.0, MIDDLE],
        [1700.0, MIDDLE],
        [1800.0, MIDDLE - 1.2],
        [1900.0, MIDDLE],
    ];
    town.expect("edge digitised twice", "boundary-gap sliver", psap, &[0]);
    town.expect("edge digitised twice", "boundary-overlap sliver", psap, &[0]);
    let notched = [[1200.0, MIDDLE], [1200.0, MIDDLE + 60.0], [1280.0, MIDDLE + 60.0], [1280.0, MIDDLE]];
    town.expect("parcel taken from one beat and not given to the other", "boundary-gap hole", police, &[0]);
    let bulging = [[2000.0, MIDDLE], [2000.0, MIDDLE - 25.0], [2100.0, MIDDLE - 25.0], [2100.0, MIDDLE]];
    town.expect(
        "parcel given to one district and not taken from the other",
        "boundary-overlap overlap",
        fire,
        &[0],
    );
    let mut spiked = southern();
    spiked.splice(1..1, [[1800.0, SOUTH], [1800.0, SOUTH + 90.0], [1800.0, SOUTH]]);
    town.expect("outline that runs back along itself", "bad-geometry invalid-polygon", fire, &[0]);
    let dented = vec![
        [WEST, SOUTH],
        [EAST, SOUTH],
        [EAST, NORTH - 150.0],
        [EAST - 150.0, NORTH],
        [1200.0, NORTH],
        [1200.0, NORTH + 60.0],
        [1000.0, NORTH + 60.0],
        [1000.0, NORTH],
        [WEST, NORTH],
    ];
    town.expect("corner of the county left out", "boundary-coverage uncovered", ems, &[0]);
    town.expect("district drawn into the next county", "boundary-coverage overhang", ems, &[0]);

    let layer = |file, indicator, service, polygons| BoundaryLayer { file, indicator, service, polygons };
    vec![
        layer("ems_boundary", "Ems", "responder.ems", vec![("Juniper Ambulance", dented)]),
        layer(
            "fire_boundary",
            "Fire",
            "responder.fire",
            vec![("Alder Creek Fire", spiked), ("Piñon Flat Fire", northern(&bulging))],
        ),
        layer(
            "police_boundary",
            "Pol",
            "responder.police",
            vec![("South Beat", southern()), ("North Beat", northern(&notched))],
        ),
        layer(
            "provisioning_boundary",
            "Provisioning",
            "",
            vec![("", vec![[WEST, SOUTH], [EAST, SOUTH], [EAST, NORTH], [WEST, NORTH]])],
        ),
        layer(
            "psap_boundary",
            "Psap",
            "sos.psap",
            vec![("Alder Creek PSAP", southern()), ("Piñon Flat PSAP", northern(&wavering))],
        ),
    ]
}
