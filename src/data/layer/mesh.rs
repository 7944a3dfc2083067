//! Longitude and latitude for millions of vertices, at a tenth of the projection's own cost.
//!
//! Over a few kilometres a projection is a cubic to well within a millimetre. So where a square of
//! the grid holds many vertices, 16 nodes are worked out exactly and the rest is interpolated.

use foldhash::HashMap;
use rayon::prelude::*;

use super::Crs;
use crate::data::geometry::Xy;

/// In the coordinate system's own unit, metres or feet.
const SIDE: f64 = 8192.0;
/// Fewer vertices than this are quicker to work out one by one.
const CROWDED: usize = 100;
/// About 0.1 mm. A square that misses it, as at a pole or on the 180th meridian, is not interpolated.
const TOLERANCE_DEGREES: f64 = 1e-9;

type Square = [i32; 2];

/// The nodes lie at thirds of the square's side.
struct Patch([[Xy; 4]; 4]);

/// The square, and the shares of its sides at which the position lies.
fn square_of(xy: Xy) -> (Square, Xy) {
    let scaled = xy.map(|axis| axis / SIDE);
    let square = scaled.map(|axis| (axis as i32).saturating_sub(i32::from(axis < 0.0)));
    (square, [0, 1].map(|axis| scaled[axis] - f64::from(square[axis])))
}

/// Lagrange's cubic through four evenly spaced values.
fn cubic(values: &[Xy; 4], share: f64) -> Xy {
    let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|node| share * 3.0 - node);
    let weights = [b * c * d * (-1.0 / 6.0), a * c * d * 0.5, a * b * d * -0.5, a * b * c * (1.0 / 6.0)];
    [0, 1].map(|axis| (0..4).map(|node| weights[node] * values[node][axis]).sum())
}

impl Patch {
    fn of(crs: &Crs, square: Square) -> Option<Self> {
        let exact =
            |shares: Xy| crs.to_lonlat([0, 1].map(|axis| (f64::from(square[axis]) + shares[axis]) * SIDE));
        let thirds = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0];
        let patch = Self(thirds.map(|y| thirds.map(|x| exact([x, y]).unwrap_or([f64::NAN; 2]))));
        // A cubic strays most an eighth of the way in from each end.
        let holds_at = |shares: Xy| {
            let lonlat = patch.at(shares);
            exact(shares).is_some_and(|exact| {
                (0..2).all(|axis| (exact[axis] - lonlat[axis]).abs() < TOLERANCE_DEGREES)
            })
        };
        [[0.125, 0.125], [0.875, 0.125], [0.5, 0.5], [0.125, 0.875], [0.875, 0.875]]
            .into_iter()
            .all(holds_at)
            .then_some(patch)
    }

    fn at(&self, [x, y]: Xy) -> Xy {
        cubic(&std::array::from_fn(|row| cubic(&self.0[row], x)), y)
    }
}

pub struct Mesh<'a> {
    crs: &'a Crs,
    patches: HashMap<Square, Patch>,
}

impl<'a> Mesh<'a> {
    pub fn over(crs: &'a Crs, vertices: &[Xy]) -> Self {
        const SAMPLED_EVERY: usize = 10;
        let mut counts = HashMap::<Square, usize>::default();
        for &xy in vertices.iter().step_by(SAMPLED_EVERY).filter(|_| !crs.is_geographic()) {
            *counts.entry(square_of(xy).0).or_default() += SAMPLED_EVERY;
        }
        let crowded: Vec<Square> =
            counts.into_iter().filter(|&(_, count)| count >= CROWDED).map(|(square, _)| square).collect();
        let patches = crowded.into_par_iter().filter_map(|square| Some((square, Patch::of(crs, square)?)));
        Self { crs, patches: patches.collect() }
    }

    /// As `Crs::to_lonlat`, with NaN for coordinates that are nowhere on Earth.
    pub fn to_lonlat(&self, xy: Xy) -> Xy {
        let (square, shares) = square_of(xy);
        match self.patches.get(&square) {
            Some(patch) => patch.at(shares),
            None => self.crs.to_lonlat(xy).unwrap_or([f64::NAN; 2]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolation_stays_within_a_millimetre_of_the_projection() {
        let mut random = fastrand::Rng::with_seed(5);
        // UTM, Lambert in feet, NAD27, Web Mercator, and Alaska's Albers on the 180th meridian.
        for (epsg, centre) in [
            (26919, [-71.1, 42.4]),
            (2249, [-71.1, 42.4]),
            (26713, [-105.0, 36.7]),
            (3857, [-135.0, 60.0]),
            (3338, [180.0, 52.0]),
        ] {
            let crs = Crs::from_epsg(epsg).unwrap();
            let centre = crs.project(centre).unwrap();
            let vertices: Vec<Xy> =
                (0..8000).map(|_| centre.map(|axis| axis + (random.f64() - 0.5) * 30_000.0)).collect();
            let mesh = Mesh::over(&crs, &vertices);
            assert!(!mesh.patches.is_empty(), "{epsg}");
            for xy in vertices {
                let apart_m =
                    crate::data::geometry::distance_m(mesh.to_lonlat(xy), crs.to_lonlat(xy).unwrap());
                assert!(apart_m < 0.001, "EPSG:{epsg} at {xy:?}: {apart_m} m");
            }
        }
    }
}
