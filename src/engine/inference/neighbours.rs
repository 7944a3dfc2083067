//! The feature next to each sampled one in its own layer: a point's nearest point, or the line that runs straight on.

use foldhash::HashMap;
use geo::Vector2DOps;
use smallvec::SmallVec;

use super::layer_sample::LayerSample;
use crate::data::geometry::{Ground, Xy, distance_m};
use crate::data::schema::LayerKind;

pub struct Pair {
    /// The sampled row, then its neighbour.
    pub rows: [usize; 2],
    /// For centerlines: whether the neighbour starts where the sampled one ends, and does not end there too.
    pub is_head_to_tail: bool,
}

/// None for a layer that has no positions yet.
pub fn pairs(sample: &LayerSample) -> Vec<Pair> {
    match sample.kind {
        LayerKind::Points => nearest_points(sample),
        LayerKind::Roads => lines_running_on(sample),
        _ => Vec::new(),
    }
}

fn cell(position: Xy, size_degrees: f64) -> [i64; 2] {
    position.map(|degrees| (degrees / size_degrees).round() as i64)
}

/// The sample's places in `sample.rows`, by the grid cell of their positions.
fn by_cell(
    sample: &LayerSample,
    size_degrees: f64,
    position: impl Fn(usize) -> Option<Xy>,
) -> HashMap<[i64; 2], SmallVec<[usize; 2]>> {
    let mut cells = HashMap::<_, SmallVec<_>>::default();
    for (at, &row) in sample.rows.iter().enumerate() {
        if let Some(position) = position(row) {
            cells.entry(cell(position, size_degrees)).or_default().push(at);
        }
    }
    cells
}

/// Keeps for each sampled row the pair with the least cost.
struct Cheapest<'a>(Vec<Option<(f64, Pair)>>, &'a crate::data::layer::Layer);

impl<'a> Cheapest<'a> {
    fn new(sample: &LayerSample<'a>) -> Self {
        Self(sample.rows.iter().map(|_| None).collect(), sample.layer)
    }

    fn offer(&mut self, at: usize, cost: f64, pair: Pair) {
        let is_cheaper = |(least, other): &(f64, Pair)| {
            cost.total_cmp(least)
                .then_with(|| self.1.digest(pair.rows[1]).cmp(&self.1.digest(other.rows[1])))
                .is_lt()
        };
        if pair.rows[0] != pair.rows[1] && self.0[at].as_ref().is_none_or(is_cheaper) {
            self.0[at] = Some((cost, pair));
        }
    }

    fn pairs(self) -> Vec<Pair> {
        self.0.into_iter().flatten().map(|(_, pair)| pair).collect()
    }
}

fn nearest_points(sample: &LayerSample) -> Vec<Pair> {
    const CELL_DEGREES: f64 = 0.001;
    let layer = sample.layer;
    let cells = by_cell(sample, CELL_DEGREES, |row| layer.point(row));
    let mut nearest = Cheapest::new(sample);
    for row in (0..layer.rows).filter(|_| !cells.is_empty()) {
        let Some(position) = layer.point(row) else { continue };
        for &at in cells.get(&cell(position, CELL_DEGREES)).into_iter().flatten() {
            let apart_m = layer.point(sample.rows[at]).map_or(f64::INFINITY, |own| distance_m(own, position));
            nearest.offer(at, apart_m, Pair { rows: [sample.rows[at], row], is_head_to_tail: false });
        }
    }
    nearest.pairs()
}

fn lines_running_on(sample: &LayerSample) -> Vec<Pair> {
    const CELL_DEGREES: f64 = 0.000_01;
    const SHARPEST_TURN_RADIANS: f64 = 0.8;
    let layer = sample.layer;
    let cells = by_cell(sample, CELL_DEGREES, |row| layer.vertices(row).last().copied());
    let mut straightest = Cheapest::new(sample);
    for row in (0..layer.rows).filter(|_| !cells.is_empty()) {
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
