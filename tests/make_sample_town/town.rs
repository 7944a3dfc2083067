//! Defines the town's features, with positions in meters east and north of its first street corner.

pub type Xy = [f64; 2];

pub const LEFT: usize = 0;
pub const RIGHT: usize = 1;

#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    pub municipality: &'static str,
    pub community: &'static str,
    pub msag_community: &'static str,
    pub esn: &'static str,
}

#[derive(Clone, PartialEq)]
pub struct Name {
    pub direction: &'static str,
    pub name: &'static str,
    pub kind: &'static str,
    /// Direction, name and type as the telephone side has them. A planted typo leaves them alone.
    pub legacy: [String; 3],
}

impl Name {
    pub fn new(direction: &'static str, name: &'static str, kind: &'static str) -> Self {
        let short = [
            ("Street", "ST"),
            ("Avenue", "AVE"),
            ("Road", "RD"),
            ("Drive", "DR"),
            ("Court", "CT"),
            ("Lane", "LN"),
            ("Circle", "CIR"),
            ("Trail", "TRL"),
            ("Alley", "ALY"),
        ];
        let short = short.into_iter().find(|&(long, _)| long == kind).map_or("", |(_, short)| short);
        Self {
            direction,
            name,
            kind,
            legacy: [direction.chars().take(1).collect(), name.to_uppercase(), short.into()],
        }
    }

    pub fn msag_street(&self) -> String {
        self.legacy.join(" ").trim().into()
    }
}

#[derive(Clone, Copy)]
pub struct Range {
    pub from: Option<u32>,
    pub to: Option<u32>,
    pub parity: &'static str,
}

impl Range {
    pub fn new(from: u32, to: u32) -> Self {
        Self {
            from: Some(from),
            to: Some(to),
            parity: if to == 0 { "Z" } else { ["E", "O"][from as usize % 2] },
        }
    }

    pub fn numbers(&self) -> Vec<u32> {
        let admitted = |number: &u32| self.parity == "B" || self.parity == ["E", "O"][*number as usize % 2];
        self.from.zip(self.to).map_or(Vec::new(), |(from, to)| (from..=to).filter(admitted).collect())
    }
}

#[derive(Clone)]
pub struct Road {
    pub name: Name,
    pub place: Place,
    pub ranges: [Range; 2],
    pub parts: Vec<Vec<Xy>>,
    pub one_way: &'static str,
}

impl Road {
    pub fn length_m(&self) -> f64 {
        self.parts[0].windows(2).map(|edge| (edge[1][0] - edge[0][0]).hypot(edge[1][1] - edge[0][1])).sum()
    }

    /// The spot `along_m` from the first vertex and `left_m` to its left.
    pub fn beside(&self, mut along_m: f64, left_m: f64) -> Xy {
        let line = &self.parts[0];
        for (index, edge) in line.windows(2).enumerate() {
            let (east, north) = (edge[1][0] - edge[0][0], edge[1][1] - edge[0][1]);
            let length_m = east.hypot(north);
            if along_m <= length_m || index + 2 == line.len() {
                return [
                    edge[0][0] + (east * along_m - north * left_m) / length_m,
                    edge[0][1] + (north * along_m + east * left_m) / length_m,
                ];
            }
            along_m -= length_m;
        }
        line[0]
    }

    /// How far along the road a number's foot lies.
    pub fn foot_m(&self, side: usize, number: u32) -> f64 {
        let [from, to] =
            [self.ranges[side].from, self.ranges[side].to].map(|end| f64::from(end.unwrap_or(0)));
        (f64::from(number) - from) / (to - from) * self.length_m()
    }
}

#[derive(Clone)]
pub struct Point {
    pub id: usize,
    pub agency: &'static str,
    pub prefix: &'static str,
    pub number: Option<u32>,
    pub unit: &'static str,
    /// Only one block has its whole addresses written out for a map.
    pub label: String,
    pub name: Name,
    pub place: Place,
    pub at: Option<Xy>,
    /// The centerline and side that it was built beside.
    pub home: (usize, usize),
}

/// A finding that a planted fault must cause.
pub struct Planted {
    pub check: &'static str,
    pub reason: &'static str,
    pub layer: &'static str,
    pub row: usize,
    pub fault: &'static str,
}

pub struct Town {
    pub roads: Vec<Road>,
    pub points: Vec<Point>,
    /// Each zone's place, and its south-west and north-east corners.
    pub zones: Vec<(Place, Xy, Xy)>,
    pub planted: Vec<Planted>,
    pub random: fastrand::Rng,
}

impl Town {
    /// Odd numbers are on the left. `numbers` are the even side's ends.
    pub fn road(&mut self, name: &Name, place: Place, numbers: [u32; 2], line: Vec<Xy>) -> usize {
        let [from, to] = numbers;
        let ranges = if to == 0 {
            [Range::new(0, 0); 2]
        } else {
            [Range::new(from + 1, to + 1), Range::new(from.max(2), to)]
        };
        self.roads.push(Road { name: name.clone(), place, ranges, parts: vec![line], one_way: "B" });
        self.roads.len() - 1
    }

    pub fn house(&mut self, road: usize, side: usize, number: u32, along_m: f64, setback_m: f64) -> usize {
        let Road { name, place, .. } = self.roads[road].clone();
        let at = Some(self.roads[road].beside(along_m, if side == LEFT { setback_m } else { -setback_m }));
        let id = self.points.len() + 1;
        self.points.push(Point {
            id,
            agency: "gis.example.org",
            prefix: "",
            number: Some(number),
            unit: "",
            label: String::new(),
            name,
            place,
            at,
            home: (road, side),
        });
        id - 1
    }

    /// Houses on both sides, each about where its number falls.
    pub fn houses(&mut self, road: usize, each_side: usize, setback_m: f64) {
        for side in [LEFT, RIGHT] {
            let numbers = self.roads[road].ranges[side].numbers();
            for lot in 0..each_side {
                let share =
                    0.2 + 0.6 * (lot as f64 + 0.2 * (self.random.f64() - 0.5)) / (each_side - 1) as f64;
                let number = numbers[(share * (numbers.len() - 1) as f64).round() as usize];
                let along_m = self.roads[road].foot_m(side, number) + 3.0 * (self.random.f64() - 0.5);
                let setback_m = setback_m * (0.85 + 0.3 * self.random.f64());
                self.house(road, side, number, along_m, setback_m);
            }
        }
    }

    /// The centerline of a street that holds a number.
    pub fn block(&self, name: &str, number: u32) -> usize {
        let holds = |road: &Road| {
            road.name.name == name && road.ranges.iter().any(|range| range.numbers().contains(&number))
        };
        self.roads.iter().position(holds).unwrap_or_else(|| panic!("the layout has no {number} {name}"))
    }

    /// The points built beside these sides of a centerline, in order.
    pub fn points_on(&self, road: usize, sides: &[usize]) -> Vec<usize> {
        (0..self.points.len())
            .filter(|&row| sides.iter().any(|&side| self.points[row].home == (road, side)))
            .collect()
    }

    /// `finding` is "check reason".
    pub fn expect(
        &mut self,
        fault: &'static str,
        finding: &'static str,
        layer: &'static str,
        rows: &[usize],
    ) {
        let (check, reason) = finding.split_once(' ').unwrap_or((finding, ""));
        self.planted.extend(rows.iter().map(|&row| Planted { check, reason, layer, row, fault }));
    }
}
