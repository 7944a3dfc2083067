//! Measures and buffers polygons in a layer's own coordinate system, with distances in meters on the ground.

use geo::buffer::{BufferStyle, LineJoin};
use geo::{
    Area, BooleanOps, Buffer, Coord, CoordsIter, LineString, LinesIter, MapCoords, MultiPolygon, Polygon,
    Rect,
};

use super::{Bounds, LayerXy, MetersXy, NOISE_M, Xy, length};

pub fn bounds_of(shape: &impl CoordsIter<Scalar = f64>) -> Bounds {
    Bounds::of(shape.coords_iter().map(Xy::from))
}

/// Returns a point inside a polygon: the middle of its widest stretch along one scan line through its center.
pub fn spot_inside(polygon: &Polygon) -> Option<Xy> {
    // geo's `interior_point` can panic on an invalid polygon.
    let bounds = bounds_of(polygon);
    let is_tall = bounds.max[1] - bounds.min[1] >= bounds.max[0] - bounds.min[0];
    let (across, along) = if is_tall { (0, 1) } else { (1, 0) };
    let level = bounds.centre()[along];
    let mut cuts = Vec::new();
    for edge in polygon.lines_iter() {
        let (from, to): (Xy, Xy) = (edge.start.into(), edge.end.into());
        if (from[along] < level) != (to[along] < level) {
            cuts.push(super::between(from, to, (level - from[along]) / (to[along] - from[along])));
        }
    }
    cuts.sort_by(|a, b| a[across].total_cmp(&b[across]));
    let width = |stretch: &&[Xy]| stretch[1][across] - stretch[0][across];
    cuts.chunks_exact(2)
        .max_by(|a, b| width(a).total_cmp(&width(b)))
        .map(|stretch| super::between(stretch[0], stretch[1], 0.5))
}

/// The area that a set of polygons does not cover.
pub struct Remainder {
    /// The area around the polygons.
    pub outside: MultiPolygon,
    /// The holes that the polygons enclose, including those closed off only by touching corners.
    pub enclosed: Vec<Polygon>,
}

impl Remainder {
    /// Computes what `ground` leaves uncovered. The `outside` part extends at least over `wanted`.
    pub fn of(ground: &MultiPolygon, wanted: Bounds) -> Self {
        let Bounds { min, max } = bounds_of(ground).union(wanted);
        let margin = 0.01 * (max[0] - min[0]).max(max[1] - min[1]);
        let backdrop = Rect::new(min.map(|axis| axis - margin), max.map(|axis| axis + margin));
        let (outside, enclosed): (Vec<_>, _) = (backdrop.to_polygon().difference(ground).into_iter())
            .partition(|piece| bounds_of(piece.exterior()).min[0] < min[0] - margin / 2.0);
        Self { outside: MultiPolygon::new(outside), enclosed }
    }
}

/// A local conversion between a layer's coordinates and meters, valid near `origin`.
#[derive(Clone, Copy)]
pub struct Plane {
    pub origin: Coord,
    /// The ground offset of one layer unit along each axis.
    pub unit_m: MetersXy,
}

impl Plane {
    fn to_metres(self, at: Coord) -> Coord {
        Coord { x: (at.x - self.origin.x) * self.unit_m[0], y: (at.y - self.origin.y) * self.unit_m[1] }
    }

    fn to_own(self, at: Coord) -> Coord {
        self.origin + Coord { x: at.x / self.unit_m[0], y: at.y / self.unit_m[1] }
    }

    /// Converts meters to layer units, along the axis that needs more units.
    pub fn units(&self, distance_m: f64) -> f64 {
        distance_m / self.unit_m[0].min(self.unit_m[1])
    }

    pub fn length_m(&self, edge: geo::Line) -> f64 {
        length(self.to_metres(edge.end) - self.to_metres(edge.start))
    }

    pub fn area_m2(&self, polygon: &Polygon) -> f64 {
        polygon.map_coords(|at| self.to_metres(at)).unsigned_area()
    }

    /// Returns a polygon's mean width: twice its area divided by its perimeter.
    pub fn width_m(&self, polygon: &Polygon) -> f64 {
        let outline_m: f64 = polygon.lines_iter().map(|edge| self.length_m(edge)).sum();
        2.0 * self.area_m2(polygon) / outline_m.max(f64::MIN_POSITIVE)
    }

    /// Buffers a polygon by `margin_m`, which may be negative.
    pub fn grown(&self, polygon: &Polygon, margin_m: f64) -> MultiPolygon {
        let style = BufferStyle::new(margin_m).line_join(LineJoin::Bevel);
        polygon.map_coords(|at| self.to_metres(at)).buffer_with_style(style).map_coords(|at| self.to_own(at))
    }

    /// Buffers several polygons as one, as `grown` does a single one.
    pub fn all_grown(&self, polygons: &MultiPolygon, margin_m: f64) -> MultiPolygon {
        let style = BufferStyle::new(margin_m).line_join(LineJoin::Miter(1.0));
        polygons.map_coords(|at| self.to_metres(at)).buffer_with_style(style).map_coords(|at| self.to_own(at))
    }

    /// Returns a point inside a polygon, or `None` if the polygon is nowhere as wide as `NOISE_M`.
    pub fn spot_in(&self, polygon: &Polygon) -> Option<LayerXy> {
        if self.width_m(polygon) >= 2.0 * NOISE_M {
            return spot_inside(polygon);
        }
        if self.area_m2(polygon) < NOISE_M * NOISE_M {
            return None;
        }
        let cores = self.grown(polygon, -NOISE_M / 2.0);
        spot_inside(cores.iter().max_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()))?)
    }

    pub fn is_noise(&self, ring: &LineString) -> bool {
        self.spot_in(&Polygon::new(ring.clone(), Vec::new())).is_none()
    }
}
