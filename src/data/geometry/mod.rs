//! Basic geometry: positions, bounding boxes and distances. Positions are longitude and latitude unless their type
//! says otherwise, and lengths are meters on the ground.

pub mod areas;
pub mod mercator;
mod region;
pub mod tolerance;
mod track;
mod tree;

use geo::line_intersection::{LineIntersection, line_intersection};
use geo::{Coord, Vector2DOps};
pub use region::{Region, nest_rings, polygons_from_rings};
pub use tolerance::NOISE_M;
pub use track::{Spot, Track, order_of_parts};
pub use tree::BoxTree;

/// A pair of coordinates in any space. Where the space is known, one of the three names below says it.
pub type Xy = [f64; 2];

/// A longitude and a latitude in degrees of WGS 84, in which all layers are compared.
pub type LonLat = Xy;

/// A position in a layer's own coordinate system and units, as its file stores it.
pub type LayerXy = Xy;

/// An offset east and north on the ground, in meters.
pub type MetersXy = Xy;

/// A position rounded to about a centimeter, so that it can be compared and hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct At([i32; 2]);

impl At {
    const STEPS_PER_DEGREE: f64 = 1e7;

    pub fn of(position: LonLat) -> Self {
        Self(position.map(|degrees| (degrees * Self::STEPS_PER_DEGREE).round() as i32))
    }

    pub fn position(self) -> LonLat {
        self.0.map(|steps| f64::from(steps) / Self::STEPS_PER_DEGREE)
    }
}

/// Returns the edges of a line or of rings. Each starts at its lesser end, so a reversed line has the same edges.
pub fn edges_of<'a>(parts: impl Iterator<Item = &'a [Xy]>) -> impl Iterator<Item = [Xy; 2]> {
    let pairs = parts.flat_map(|part| part.windows(2)).filter(|pair| pair[0] != pair[1]);
    pairs.map(|pair| if pair[0] < pair[1] { [pair[0], pair[1]] } else { [pair[1], pair[0]] })
}

/// An offset in meters east and north, like `MetersXy` but with geo's vector operations.
pub type OffsetM = Coord;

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

    /// Returns the offset in meters from one position to another.
    pub fn offset_m(&self, from: LonLat, to: LonLat) -> OffsetM {
        OffsetM { x: (to[0] - from[0]) * self.east_m, y: (to[1] - from[1]) * self.north_m }
    }

    /// Returns the distance between two positions, using the width of a degree at their middle latitude.
    pub fn distance_m(&self, from: LonLat, to: LonLat) -> f64 {
        let east_m = self.east_m + self.east_slope_m * ((from[1] + to[1]) / 2.0 - self.latitude);
        length(OffsetM { x: (to[0] - from[0]) * east_m, y: (to[1] - from[1]) * self.north_m })
    }

    /// Returns the point on an edge that is nearest to `position`.
    pub fn nearest_on(&self, [from, to]: [LonLat; 2], position: LonLat) -> LonLat {
        let ahead = self.offset_m(from, to);
        between(
            from,
            to,
            (ahead.dot_product(self.offset_m(from, position)) / ahead.magnitude_squared()).max(0.0),
        )
    }

    /// Returns `from` moved by an offset in meters.
    pub fn moved(&self, from: LonLat, by: OffsetM) -> LonLat {
        [from[0] + by.x / self.east_m, from[1] + by.y / self.north_m]
    }
}

/// Returns the ground distance between two positions that are near each other, as within one 9-1-1 district.
pub fn distance_m(from: LonLat, to: LonLat) -> f64 {
    Ground::at((from[1] + to[1]) / 2.0).distance_m(from, to)
}

/// Returns a vector's length. It skips the overflow guard of geo's `magnitude`, which no length on Earth needs.
pub fn length(vector: Coord) -> f64 {
    vector.magnitude_squared().sqrt()
}

/// Returns the point at the fraction `share` of the way from `a` to `b`. From 1 upward it is exactly `b`.
pub fn between(a: Xy, b: Xy, share: f64) -> Xy {
    if share >= 1.0 { b } else { [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share] }
}

/// Returns whether two segments properly cross. An end within a millimeter of the other segment only touches it, so
/// that the answer does not depend on a file's rounding.
pub fn segments_cross(ground: &Ground, a: [LonLat; 2], b: [LonLat; 2]) -> bool {
    const TOUCH_M: f64 = 0.001;
    let straddles = |line: [Xy; 2], ends: [Xy; 2]| {
        let ahead = ground.offset_m(line[0], line[1]);
        let [first, second] = ends.map(|end| ahead.wedge_product(ground.offset_m(line[0], end)));
        first * second < 0.0 && first.abs().min(second.abs()) > TOUCH_M * length(ahead)
    };
    straddles(a, b) && straddles(b, a)
}

/// Returns the single point where two segments cross or touch, if there is one.
pub fn crossing_of(a: [Xy; 2], b: [Xy; 2]) -> Option<Xy> {
    match line_intersection(geo::Line::new(a[0], a[1]), geo::Line::new(b[0], b[1]))? {
        LineIntersection::SinglePoint { intersection, .. } => Some(intersection.into()),
        LineIntersection::Collinear { .. } => None,
    }
}

/// A bounding box. Unlike geo's `Rect` it can be empty, as for a row with no shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: Xy,
    pub max: Xy,
}

impl Default for Bounds {
    /// Returns an empty box.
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
        Self {
            min: [self.min[0].min(other.min[0]), self.min[1].min(other.min[1])],
            max: [self.max[0].max(other.max[0]), self.max[1].max(other.max[1])],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.min[0] > self.max[0]
    }

    pub fn centre(&self) -> Xy {
        between(self.min, self.max, 0.5)
    }

    pub fn intersects(&self, other: &Self) -> bool {
        let along = |axis: usize| (self.min[axis] <= other.max[axis]) & (other.min[axis] <= self.max[axis]);
        along(0) & along(1)
    }

    /// Returns the box with a margin in meters added on every side.
    pub fn grown_m(&self, ground: &Ground, margin_m: f64) -> Self {
        let margin = OffsetM { x: margin_m, y: margin_m };
        Self { min: ground.moved(self.min, -margin), max: ground.moved(self.max, margin) }
    }

    /// Returns the distance from `point` to the box, which is 0 inside it.
    pub fn distance_m(&self, ground: &Ground, point: LonLat) -> f64 {
        let nearest = [0, 1].map(|axis| point[axis].max(self.min[axis]).min(self.max[axis]));
        length(ground.offset_m(point, nearest))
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
