//! Builds the MSAG and the ALI extract, and plants their faults. The addresses that each fault leaves uncovered are
//! worked out one house number at a time.

use std::collections::{BTreeMap, BTreeSet};

use crate::town::{Name, Place, Range, Town};

#[derive(Clone)]
pub struct Record {
    pub street: String,
    pub community: &'static str,
    pub esn: &'static str,
    pub range: Range,
}

impl Record {
    fn of(name: &Name, place: Place, range: Range) -> Self {
        Self { street: name.msag_street(), community: place.msag_community, esn: place.esn, range }
    }

    /// Why `others` do not cover this record, if they do not.
    fn gap(&self, others: &[Record]) -> Option<usize> {
        // A type that the MSAG spells out is still the centerlines' street.
        let plain = |street: &str| street.replace(" LANE", " LN").replace(" ALLEY", " ALY");
        let street: Vec<&Record> =
            others.iter().filter(|other| plain(&other.street) == plain(&self.street)).collect();
        let covered = |accept: &dyn Fn(&Record) -> bool| {
            let accepted: Vec<_> = street.iter().filter(|other| accept(other)).collect();
            let numbers: BTreeSet<u32> = accepted.iter().flat_map(|other| other.range.numbers()).collect();
            !accepted.is_empty() && self.range.numbers().iter().all(|number| numbers.contains(number))
        };
        let tests = [
            street.is_empty(),
            street.iter().all(|other| other.community != self.community),
            covered(&|other| other.community == self.community),
            true,
        ];
        tests
            .iter()
            .position(|&applies| applies)
            .filter(|_| !covered(&|other| (other.community, other.esn) == (self.community, self.esn)))
    }
}

fn expect_gaps(
    town: &mut Town,
    check: &'static str,
    layer: &'static str,
    rows: &[(usize, Record)],
    others: &[Record],
) {
    for (row, gap) in rows.iter().filter_map(|(row, record)| Some((*row, record.gap(others)?))) {
        let reason = ["street-missing", "community-mismatch", "esn-mismatch", "numbers-missing"][gap];
        town.planted.push(crate::town::Planted {
            check,
            reason,
            layer,
            row,
            fault: "follows from a fault on this street",
        });
    }
}

/// One record for each run of odd or of even numbers, and one for both where they run together.
fn records_for(sides: &[(usize, Record)]) -> Vec<Record> {
    let mut streets = BTreeMap::<_, BTreeSet<u32>>::new();
    for (_, side) in sides.iter() {
        streets.entry((&side.street, side.community, side.esn)).or_default().extend(side.range.numbers())
    }
    let mut records = Vec::new();
    for ((street, community, esn), numbers) in streets {
        let numbers: Vec<u32> = numbers.into_iter().collect();
        let record = |run: &[u32], parity| Record {
            street: street.clone(),
            community,
            esn,
            range: Range { from: run.first().copied(), to: run.last().copied(), parity },
        };
        if numbers.windows(2).all(|pair| pair[1] == pair[0] + 1) {
            records.push(record(&numbers, "B"));
            continue;
        }
        for (remainder, parity) in [(1, "O"), (0, "E")] {
            let half: Vec<u32> = numbers.iter().copied().filter(|number| number % 2 == remainder).collect();
            records.extend(half.chunk_by(|a, b| a + 2 == *b).map(|run| record(run, parity)));
        }
    }
    records
}

pub fn make(town: &mut Town) -> (Vec<Record>, Vec<Record>) {
    let sides =
        town.roads.iter().enumerate().flat_map(|(row, road)| {
            road.ranges.map(|range| (row, Record::of(&road.name, road.place, range)))
        });
    let (sides, unranged): (Vec<_>, Vec<_>) = sides.partition(|(_, side)| !side.range.numbers().is_empty());
    let points = town.points.iter().enumerate().filter_map(|(row, point)| {
        Some((row, Record::of(&point.name, point.place, Range::new(point.number?, point.number?))))
    });
    let points: Vec<(usize, Record)> = points.collect();
    let mut msag = records_for(&sides);
    plant_in_msag(town, &mut msag);
    let ali = ali(town, &points);

    let numbered = |records: &[Record]| records.iter().cloned().enumerate().collect::<Vec<_>>();
    let roads: Vec<Record> = sides.iter().chain(&unranged).map(|(_, side)| side.clone()).collect();
    expect_gaps(town, "msag-not-in-gis", "msag", &numbered(&msag), &roads);
    expect_gaps(town, "gis-not-in-msag", "roads", &sides, &msag);
    expect_gaps(town, "gis-not-in-msag", "points", &points, &msag);
    expect_gaps(town, "ali-not-in-gis", "ali", &numbered(&ali), &roads);
    expect_gaps(town, "ali-not-in-msag", "ali", &numbered(&ali), &msag);
    (msag, ali)
}

fn plant_in_msag(town: &mut Town, msag: &mut Vec<Record>) {
    let add = |msag: &mut Vec<Record>, street: &str, range: Range| {
        msag.push(Record { street: street.into(), community: "ALDER CREEK", esn: "101", range });
        msag.len() - 1
    };
    let find = |msag: &[Record], street: &str| {
        msag.iter()
            .position(|record| record.street == street)
            .unwrap_or_else(|| panic!("the MSAG has no {street}"))
    };
    for (street, wrong) in [("KILN LN", "KILN LANE"), ("GRANARY ALY", "GRANARY ALLEY")] {
        let row = find(msag, street);
        msag[row].street = wrong.into();
        town.expect("type spelt out in the MSAG", "msag-name breaks-convention", "msag", &[row]);
    }
    let row = add(msag, "SAINT ANNE DRIVE WEST", Range::new(2, 40));
    town.expect(
        "street that was renamed long ago, badly written",
        "msag-name breaks-convention",
        "msag",
        &[row],
    );
    let row = add(msag, "QUAIL CT", Range::new(60, 40));
    town.expect("low and high swapped", "msag-range low-above-high", "msag", &[row]);
    let row = add(msag, "FINCH CT", Range { parity: "E", ..Range::new(33, 41) });
    town.expect("odd ends marked even", "msag-range ends-against-parity", "msag", &[row]);
    let rows = [find(msag, "WREN CT"), add(msag, "WREN CT", Range::new(10, 20))];
    town.expect("record entered twice in part", "msag-range overlapping-records", "msag", &rows);
    let row = add(msag, "HERON CT", Range { from: None, to: None, parity: "B" });
    town.expect("range left out", "msag-range no-range", "msag", &[row]);

    let rows = ["DEPOT ALY", "BUCK RD", "YUCCA CT"].map(|street| find(msag, street));
    msag[rows[0]].community = "ALDER CRK";
    msag[rows[1]].esn = "202";
    msag[rows[2]].range.to = Some(27);
}

fn ali(town: &mut Town, points: &[(usize, Record)]) -> Vec<Record> {
    let in_suburbs = |record: &Record| {
        record.street.ends_with(" DR") && record.esn == "101" || record.street == "CHURCH RD"
    };
    let mut ali: Vec<Record> =
        points.iter().map(|(_, point)| point.clone()).filter(in_suburbs).step_by(2).collect();
    let mut add = |number: u32, street: &str, community, esn| {
        ali.push(Record { street: street.into(), community, esn, range: Range::new(number, number) });
        ali.len() - 1
    };
    add(914, "MEADOWLARK LN", "ALDER CREEK", "101");
    add(120, "QUARRY RD", "PINON FLAT", "202");
    add(12, "ASPEN CT", "ALDER CREEK", "201");
    add(4410, "CANYON RD", "PINON FLAT", "202");
    let row = add(2, "MILL LN", "ALDER CREEK", "101");
    town.expect("two streets of one name in one town", "ali-not-in-gis ambiguous", "ali", &[row]);
    ali
}
