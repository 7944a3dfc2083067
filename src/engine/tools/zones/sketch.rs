//! Turns the vertices that a user clicked into a line or an area in a polygon layer's own coordinates.

use geo::{Coord, LineString, LinesIter, MultiPolygon, Polygon, Vector2DOps};

use super::redrawing::Redrawing;
use crate::data::geometry::areas::Plane;
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{Bounds, Ground, LayerXy, LonLat, Region};
use crate::data::schema::LayerId;
use crate::engine::index::Model;
use crate::engine::tools::Target;
use crate::engine::tools::new_row::own_position;
use crate::support::error::{Result, bail};

/// Returns the spot on some edges that is nearest on the ground, and how far it is.
pub fn nearest_on(edges: impl Iterator<Item = geo::Line>, at: Coord, plane: &Plane) -> Option<(Coord, f64)> {
    let in_meters = |offset: Coord| Coord { x: offset.x * plane.unit_m[0], y: offset.y * plane.unit_m[1] };
    let foot = |edge: geo::Line| {
        let ahead = in_meters(edge.delta());
        let share =
            ahead.dot_product(in_meters(at - edge.start)) / ahead.magnitude_squared().max(f64::MIN_POSITIVE);
        edge.start + edge.delta() * share.clamp(0.0, 1.0)
    };
    edges
        .map(foot)
        .map(|spot| (spot, plane.length_m(geo::Line::new(at, spot))))
        .min_by(|a, b| a.1.total_cmp(&b.1))
}

/// Returns the nearest vertex of some edges within `reach_m`, or else the nearest spot on one.
fn snapped(edges: &[geo::Line], at: Coord, reach_m: f64, plane: &Plane) -> Option<(Coord, Target)> {
    let vertex = nearest_on(edges.iter().map(|edge| geo::Line::new(edge.start, edge.start)), at, plane);
    let spots = [(vertex?, Target::Vertex), (nearest_on(edges.iter().copied(), at, plane)?, Target::Line)];
    spots.into_iter().find(|&((_, apart_m), _)| apart_m <= reach_m).map(|((spot, _), target)| (spot, target))
}

/// Snaps a position to a vertex or an edge of a boundary layer. The edge is the one in the layer's own coordinates, which a
/// long one in longitude and latitude misses by meters.
pub fn snap_to_polygons(
    model: &Model,
    id: LayerId,
    position: LonLat,
    reach_m: f64,
) -> Option<(LonLat, Target)> {
    let layer = &model.tables[id].layer;
    let (crs, boundary) = (layer.crs.as_ref()?, model.boundary(id)?);
    let own = crs.project(position)?;
    let mut edges = Vec::new();
    for row in boundary.rows_in(&Bounds::of([position]).grown_m(&Ground::at(position[1]), reach_m)) {
        for ring in layer.shape(row).parts {
            edges.extend(ring.array_windows().map(|[from, to]| geo::Line::new(from.xy, to.xy)));
        }
    }
    let (spot, target) = snapped(&edges, own.into(), reach_m, &crs.plane_at(own)?)?;
    Some((crs.to_lonlat(spot.into())?, target))
}

impl Redrawing<'_> {
    /// Projects vertices into the layer, and puts those that were snapped to a polygon exactly on it.
    fn own_vertices(&mut self, vertices: &[LonLat]) -> Result<Vec<LayerXy>> {
        let edges = Vec::from_iter(self.grounds.values().flat_map(LinesIter::lines_iter));
        let mut own = Vec::new();
        for &vertex in vertices {
            let at = own_position(self.layer(), vertex)?;
            own.push(snapped(&edges, at.into(), SNAPPED_M, &self.plane).map_or(at, |(spot, _)| spot.into()));
        }
        own.dedup();
        self.learn(own.iter().copied());
        Ok(own)
    }

    /// Returns a line to cut with. It runs on a little past each end, so that an end on an edge surely crosses it.
    pub fn cutting_line(&mut self, vertices: &[LonLat]) -> Result<Vec<LayerXy>> {
        let line = self.own_vertices(vertices)?;
        if line.len() < 2 {
            bail!("a line needs two different vertices");
        }
        let ends = [[line[1], line[0]], [line[line.len() - 2], line[line.len() - 1]]];
        let [before, after] = ends.map(|[inner, end]| self.past(inner, end));
        Ok([&[before], &line[..], &[after]].concat())
    }

    /// Returns the position just past `end` on the line from `inner`.
    pub fn past(&self, inner: LayerXy, end: LayerXy) -> LayerXy {
        /// This is more than an overlay's rounding, and less than makes a piece that is kept.
        const OVERSHOOT_M: f64 = 0.008;
        let edge = geo::Line::new(inner, end);
        (edge.end + edge.delta() * (OVERSHOOT_M / self.plane.length_m(edge))).into()
    }

    /// Returns the area within a drawn outline.
    pub fn drawn_area(&mut self, outline: &[LonLat]) -> Result<MultiPolygon> {
        let ring = self.own_vertices(outline)?;
        if ring.len() < 3 {
            bail!("a polygon needs three different vertices");
        }
        if Region::new(std::iter::once(&ring[..])).self_crossing().is_some() {
            bail!("the outline crosses itself");
        }
        let drawn = Polygon::new(LineString::from(ring), Vec::new());
        if self.plane.is_noise(drawn.exterior()) {
            bail!("the outline has no area");
        }
        Ok(drawn.into())
    }
}
