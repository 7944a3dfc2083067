//! Geometry on the ground. Positions are longitude and latitude; lengths are metres.

mod region;
mod track;
mod tree;

pub use region::Region;
pub use track::{Spot, Track};
pub use tree::BoxTree;

/// A position: longitude and latitude, unless its name says otherwise.
pub type Xy = [f64; 2];

/// The size of a degree at one latitude on the WGS 84 ellipsoid.
#[derive(Clone, Copy, Debug)]
pub struct Ground {
    pub east_m: f64,
    pub north_m: f64,
    /// How `east_m` changes with each degree northward.
    east_slope_m: f64,
    latitude: f64,
}

impl Ground {
    pub fn at(latitude: f64) -> Self {
        const EQUATOR_DEGREE_M: f64 = 6_378_137.0 * std::f64::consts::PI / 180.0;
        const ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;
        let (sin, cos) = latitude.to_radians().sin_cos();
        let bulge = 1.0 - ECCENTRICITY_SQUARED * sin * sin;
        let across_m = EQUATOR_DEGREE_M / bulge.sqrt();
        let north_m = across_m * (1.0 - ECCENTRICITY_SQUARED) / bulge;
        Self { east_m: across_m * cos, north_m, east_slope_m: -north_m * sin.to_radians(), latitude }
    }

    /// Metres east and north from `from` to `to`.
    pub fn offset_m(&self, from: Xy, to: Xy) -> Xy {
        [(to[0] - from[0]) * self.east_m, (to[1] - from[1]) * self.north_m]
    }

    pub fn distance_m(&self, from: Xy, to: Xy) -> f64 {
        let east_m = self.east_m + self.east_slope_m * ((from[1] + to[1]) / 2.0 - self.latitude);
        norm([(to[0] - from[0]) * east_m, (to[1] - from[1]) * self.north_m])
    }

    pub fn moved(&self, from: Xy, by_m: Xy) -> Xy {
        [from[0] + by_m[0] / self.east_m, from[1] + by_m[1] / self.north_m]
    }
}

pub fn distance_m(from: Xy, to: Xy) -> f64 {
    Ground::at((from[1] + to[1]) / 2.0).distance_m(from, to)
}

pub fn norm(vector: Xy) -> f64 {
    dot(vector, vector).sqrt()
}

pub fn dot(a: Xy, b: Xy) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// Positive when `b` points to the left of `a`.
pub fn cross(a: Xy, b: Xy) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

pub fn minus(a: Xy, b: Xy) -> Xy {
    [a[0] - b[0], a[1] - b[1]]
}

/// The point `share` of the way from `a` to `b`; exactly `b` at 1.
pub fn between(a: Xy, b: Xy, share: f64) -> Xy {
    if share >= 1.0 { b } else { [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share] }
}

/// Whether two segments properly cross. An end that touches the other segment is no crossing,
/// to within a millimetre, so that the answer does not hang on a file's rounding.
pub fn segments_cross(ground: &Ground, a: [Xy; 2], b: [Xy; 2]) -> bool {
    const TOUCH_M: f64 = 0.001;
    let straddles = |line: [Xy; 2], ends: [Xy; 2]| {
        let ahead = ground.offset_m(line[0], line[1]);
        let [first, second] = ends.map(|end| cross(ahead, ground.offset_m(line[0], end)));
        first * second < 0.0 && first.abs().min(second.abs()) > TOUCH_M * norm(ahead)
    };
    straddles(a, b) && straddles(b, a)
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Xy,
    pub max: Xy,
}

impl Default for Bounds {
    /// Bounds that hold nothing.
    fn default() -> Self {
        Self { min: [f64::INFINITY; 2], max: [f64::NEG_INFINITY; 2] }
    }
}

impl Bounds {
    pub fn of(points: impl IntoIterator<Item = Xy>) -> Self {
        points.into_iter().fold(Self::default(), Self::with)
    }

    pub fn with(self, point: Xy) -> Self {
        self.union(Self { min: point, max: point })
    }

    pub fn union(self, other: Self) -> Self {
        // Plain comparisons are one instruction each, and pass over a NaN in `other` all the same.
        let (least, most) = (
            |own: f64, other: f64| if other < own { other } else { own },
            |own: f64, other: f64| if other > own { other } else { own },
        );
        Self {
            min: [least(self.min[0], other.min[0]), least(self.min[1], other.min[1])],
            max: [most(self.max[0], other.max[0]), most(self.max[1], other.max[1])],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.min[0] > self.max[0]
    }

    pub fn centre(&self) -> Xy {
        between(self.min, self.max, 0.5)
    }

    pub fn intersects(&self, other: &Self) -> bool {
        // Without short circuits: the four branches would be guessed wrong half the time.
        (self.min[0] <= other.max[0])
            & (other.min[0] <= self.max[0])
            & (self.min[1] <= other.max[1])
            & (other.min[1] <= self.max[1])
    }

    pub fn grown_m(&self, ground: &Ground, margin_m: f64) -> Self {
        Self { min: ground.moved(self.min, [-margin_m; 2]), max: ground.moved(self.max, [margin_m; 2]) }
    }

    /// The distance to the nearest spot inside.
    pub fn distance_m(&self, ground: &Ground, point: Xy) -> f64 {
        let nearest = [0, 1].map(|axis| point[axis].max(self.min[axis]).min(self.max[axis]));
        norm(ground.offset_m(point, nearest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_has_its_published_length() {
        // WGS 84 at 45°: 78,846.8 m of longitude and 111,131.8 m of latitude.
        let ground = Ground::at(45.0);
        assert!((ground.east_m - 78_846.8).abs() < 0.1 && (ground.north_m - 111_131.8).abs() < 0.1);
    }

    #[test]
    fn a_shared_or_touching_end_is_no_crossing() {
        let ground = Ground::at(0.0);
        let diagonal = [[0.0, 0.0], [0.001, 0.001]];
        assert!(segments_cross(&ground, diagonal, [[0.0, 0.001], [0.001, 0.0]]));
        assert!(!segments_cross(&ground, diagonal, [[0.001, 0.001], [0.001, 0.0]]));
        assert!(!segments_cross(&ground, diagonal, [[0.0005, 0.0005], [0.001, 0.0]]));
    }
}
