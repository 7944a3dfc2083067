//! Finds a neighbor in the same layer for each sampled feature: a point's nearest point, or the line that continues
//! most nearly straight from a line's end.

use foldhash::HashMap;
use geo::Vector2DOps;
use smallvec::SmallVec;

use super::layer_sample::LayerSample;
use crate::data::geometry::{Ground, LonLat, distance_m};
use crate::data::schema::LayerKind;

/// A sampled feature and its neighbor.
pub struct Pair {
    /// The sampled row, then its neighbor's.
    pub rows: [usize; 2],
    /// Whether the two centerlines meet end to start, and not end to end. It is false for points.
    pub is_head_to_tail: bool,
}

/// Returns the sampled features that have a neighbor, each with that neighbor. A layer with no positions has none.
pub fn pairs(sample: &LayerSample) -> Vec<Pair> {
    match sample.kind {
        LayerKind::Points => nearest_points(sample),
        LayerKind::Roads => continuing_lines(sample),
        _ => Vec::new(),
    }
}

fn cell(position: LonLat, size_degrees: f64) -> [i64; 2] {
    position.map(|degrees| (degrees / size_degrees).round() as i64)
}

/// Groups the indexes into `sample.rows` by the grid cell of each row's position.
fn by_cell(
    sample: &LayerSample,
    size_degrees: f64,
    position: impl Fn(usize) -> Option<LonLat>,
) -> HashMap<[i64; 2], SmallVec<[usize; 2]>> {
    let mut cells = HashMap::<_, SmallVec<_>>::default();
    for (at, &row) in sample.rows.iter().enumerate() {
        if let Some(position) = position(row) {
            cells.entry(cell(position, size_degrees)).or_default().push(at);
        }
    }
    cells
}

/// Keeps the lowest-cost pair for each sampled row. Ties go by row digest, so the file's order does not matter.
struct Cheapest<'a> {
    best: Vec<Option<(f64, Pair)>>,
    layer: &'a crate::data::layer::Layer,
}

impl<'a> Cheapest<'a> {
    fn new(sample: &LayerSample<'a>) -> Self {
        Self { best: sample.rows.iter().map(|_| None).collect(), layer: sample.layer }
    }

    fn offer(&mut self, at: usize, cost: f64, pair: Pair) {
        let is_cheaper = |(least, other): &(f64, Pair)| {
            cost.total_cmp(least)
                .then_with(|| self.layer.digest(pair.rows[1]).cmp(&self.layer.digest(other.rows[1])))
                .is_lt()
        };
        if pair.rows[0] != pair.rows[1] && self.best[at].as_ref().is_none_or(is_cheaper) {
            self.best[at] = Some((cost, pair));
        }
    }

    fn pairs(self) -> Vec<Pair> {
        self.best.into_iter().flatten().map(|(_, pair)| pair).collect()
    }
}

/// Pairs each sampled point with the nearest other point in its grid cell.
fn nearest_points(sample: &LayerSample) -> Vec<Pair> {
    const CELL_DEGREES: f64 = 0.001;
    let layer = sample.layer;
    let cells = by_cell(sample, CELL_DEGREES, |row| layer.point(row));
    if cells.is_empty() {
        return Vec::new();
    }
    let mut nearest = Cheapest::new(sample);
    for row in 0..layer.rows {
        let Some(position) = layer.point(row) else { continue };
        for &at in cells.get(&cell(position, CELL_DEGREES)).into_iter().flatten() {
            let apart_m = layer.point(sample.rows[at]).map_or(f64::INFINITY, |own| distance_m(own, position));
            nearest.offer(at, apart_m, Pair { rows: [sample.rows[at], row], is_head_to_tail: false });
        }
    }
    nearest.pairs()
}

fn continuing_lines(sample: &LayerSample) -> Vec<Pair> {
    const CELL_DEGREES: f64 = 0.000_01;
    const SHARPEST_TURN_RADIANS: f64 = 0.8;
    let layer = sample.layer;
    let cells = by_cell(sample, CELL_DEGREES, |row| layer.vertices(row).last().copied());
    if cells.is_empty() {
        return Vec::new();
    }
    let mut straightest = Cheapest::new(sample);
    for row in 0..layer.rows {
        let (&[first, second, ..], &[.., last_but_one, last]) = (layer.vertices(row), layer.vertices(row))
        else {
            continue;
        };
        for (end, onward, is_head_to_tail) in [(first, second, true), (last, last_but_one, false)] {
            for &at in cells.get(&cell(end, CELL_DEGREES)).into_iter().flatten() {
                let &[.., before, _] = layer.vertices(sample.rows[at]) else { continue };
                let ground = Ground::at(end[1]);
                let arriving = ground.offset_m(before, end);
                let leaving = ground.offset_m(end, onward);
                let turn = arriving.wedge_product(leaving).atan2(arriving.dot_product(leaving)).abs();
                if turn < SHARPEST_TURN_RADIANS {
                    straightest.offer(at, turn, Pair { rows: [sample.rows[at], row], is_head_to_tail });
                }
            }
        }
    }
    straightest.pairs()
}
