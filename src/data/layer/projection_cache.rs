//! Converts millions of vertices to longitude and latitude at a tenth of the cost of projecting each one.
//!
//! Over a few kilometers, a cubic polynomial matches a projection to well within a millimeter. So the plane is divided
//! into a grid of squares. In a square that holds many vertices, 16 nodes are projected exactly and the vertices are
//! interpolated between them.

use foldhash::HashMap;
use rayon::prelude::*;

use super::Crs;
use crate::data::geometry::Xy;

/// The side of a grid square, in the coordinate system's own unit (meters or feet).
const SIDE: f64 = 8192.0;
/// A square with fewer vertices than this is quicker to project one vertex at a time.
const CROWDED: usize = 100;
/// The largest interpolation error allowed, about 0.1 mm. A square that exceeds it, as at a pole or on the 180th
/// meridian, is not interpolated.
const TOLERANCE_DEGREES: f64 = 1e-9;

type Square = [i32; 2];

/// The coefficients that interpolate one square. They are the `differences`, taken along both axes, of 16 nodes that
/// lie at thirds of the square's sides.
struct Patch([[Xy; 4]; 4]);

/// Returns the square that holds a position, and the position within it as fractions of its sides.
fn square_of(xy: Xy) -> (Square, Xy) {
    let scaled = xy.map(|axis| axis / SIDE);
    let square = scaled.map(|axis| (axis as i32).saturating_sub(i32::from(axis < 0.0)));
    (square, [0, 1].map(|axis| scaled[axis] - f64::from(square[axis])))
}

/// Returns Newton's divided differences of four evenly spaced values, which are the coefficients of the cubic through
/// them.
fn differences(mut values: [Xy; 4]) -> [Xy; 4] {
    for order in 1..4 {
        for node in (order..4).rev() {
            values[node] = [0, 1].map(|axis| (values[node][axis] - values[node - 1][axis]) / order as f64);
        }
    }
    values
}

/// Evaluates the cubic with these `differences`, at a fraction `share` of the way from its first node to its last.
fn cubic(&[a, b, c, d]: &[Xy; 4], share: f64) -> Xy {
    let node = share * 3.0;
    let along = |axis: usize| a[axis] + node * (b[axis] + (node - 1.0) * (c[axis] + (node - 2.0) * d[axis]));
    [along(0), along(1)]
}

impl Patch {
    fn of(crs: &Crs, square: Square) -> Option<Self> {
        let exact =
            |shares: Xy| crs.to_lonlat([0, 1].map(|axis| (f64::from(square[axis]) + shares[axis]) * SIDE));
        let thirds = [0.0, 1.0 / 3.0, 2.0 / 3.0, 1.0];
        let rows = thirds.map(|y| differences(thirds.map(|x| exact([x, y]).unwrap_or([f64::NAN; 2]))));
        let patch = Self(std::array::from_fn(|column| differences(rows.map(|row| row[column]))));
        // The cubic's error is largest an eighth of the way in from each end.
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
        let [a, b, c, d] = &self.0;
        cubic(&[cubic(a, y), cubic(b, y), cubic(c, y), cubic(d, y)], x)
    }
}

pub struct ProjectionCache<'a> {
    crs: &'a Crs,
    patches: HashMap<Square, Patch>,
}

impl<'a> ProjectionCache<'a> {
    pub fn over(crs: &'a Crs, vertices: &[Xy]) -> Self {
        const SAMPLED_EVERY: usize = 10;
        let mut counts = HashMap::<Square, usize>::default();
        if !crs.is_geographic() {
            for &xy in vertices.iter().step_by(SAMPLED_EVERY) {
                *counts.entry(square_of(xy).0).or_default() += SAMPLED_EVERY;
            }
        }
        let crowded: Vec<Square> =
            counts.into_iter().filter(|&(_, count)| count >= CROWDED).map(|(square, _)| square).collect();
        let patches = crowded.into_par_iter().filter_map(|square| Some((square, Patch::of(crs, square)?)));
        Self { crs, patches: patches.collect() }
    }

    /// Converts a position as `Crs::to_lonlat` does, but returns NaN for coordinates that are nowhere on Earth.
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
            let cache = ProjectionCache::over(&crs, &vertices);
            assert!(!cache.patches.is_empty(), "{epsg}");
            for xy in vertices {
                let apart_m =
                    crate::data::geometry::distance_m(cache.to_lonlat(xy), crs.to_lonlat(xy).unwrap());
                assert!(apart_m < 0.001, "EPSG:{epsg} at {xy:?}: {apart_m} m");
            }
        }
    }
}
