//! Builds a village of six parallel streets with no faults, for tests that give it one office's fields or conventions.
//!
//! Each street has two blocks drawn from west to east, with the odd numbers on the north, which is the left.

use super::support::Sketch;
use crate::data::geometry::Xy;

pub const NAMES: [&str; 6] = ["Quill", "Fern", "Larch", "Heron", "Juniper", "Marlow"];
pub const HOUSES: usize = 96;
const BLOCK_M: f64 = 200.0;

pub struct House {
    /// Its place in `NAMES`.
    pub street: usize,
    pub name: &'static str,
    pub number: i64,
}

pub struct Block {
    pub street: usize,
    pub name: &'static str,
    /// From and to on the left, then on the right.
    pub ranges: [i64; 4],
}

impl House {
    /// Its number and bare name in NENA's fields, then `more`.
    pub fn nena(&self, more: &str) -> String {
        format!("Add_Number={};St_Name={};St_PosTyp=Street;{more}", self.number, self.name)
    }
}

impl Block {
    /// Its ranges under these four field names.
    pub fn ranges_as(&self, names: [&str; 4]) -> String {
        names.iter().zip(self.ranges).map(|(name, number)| format!("{name}={number};")).collect()
    }

    /// Its ranges and bare name in NENA's fields, then `more`.
    pub fn nena(&self, more: &str) -> String {
        format!("{}St_Name={};St_PosTyp=Street;{more}", self.ranges_as(NENA_RANGES), self.name)
    }
}

pub const NENA_RANGES: [&str; 4] = ["FromAddr_L", "ToAddr_L", "FromAddr_R", "ToAddr_R"];

/// The village, with the fields that these give each point and centerline.
pub fn faultless_grid(point: impl Fn(&House) -> String, road: impl Fn(&Block) -> String) -> Sketch {
    village_with_lines(point, |block, line| (road(block), line))
}

/// As `faultless_grid`, where a centerline may also be drawn otherwise.
pub fn village_with_lines(
    point: impl Fn(&House) -> String,
    road: impl Fn(&Block, [Xy; 2]) -> (String, [Xy; 2]),
) -> Sketch {
    let mut sketch = Sketch::default();
    for (street, name) in NAMES.into_iter().enumerate() {
        let north = 150.0 * street as f64;
        for (hundred, west) in [(100, 0.0), (200, BLOCK_M)] {
            let ranges = [hundred + 1, hundred + 99, hundred, hundred + 98];
            let (fields, line) =
                road(&Block { street, name, ranges }, [[west, north], [west + BLOCK_M, north]]);
            sketch = sketch.bare_road(&line, &fields);
            for along in [10, 11, 34, 35, 60, 61, 86, 87] {
                let setback = if along % 2 == 1 { 20.0 } else { -20.0 };
                let at = [west + BLOCK_M * along as f64 / 100.0, north + setback];
                sketch = sketch.bare_point(at, &point(&House { street, name, number: hundred + along }));
            }
        }
    }
    sketch
}
