//! Dissolves zones into one polygon, and projects polygons so that neighbors still share their edges exactly.

use geo::{BooleanOps, Coord, CoordsIter, LineString, MapCoords, MultiPolygon, Polygon, unary_union};
use rayon::prelude::*;
use rstar::{AABB, RTree};

use crate::data::geometry::areas::{Plane, bounds_of};
use crate::data::geometry::{LayerXy, NOISE_M, Region, Xy};
use crate::data::layer::{Crs, Layer, Shape, Vertex};
use crate::engine::index::CoveragePolygon;

/// An overlay rounds coordinates to a grid. A vertex this near to one of the zones' is taken to be that one.
const ROUNDING_M: f64 = NOISE_M / 5.0;

/// The polygons of one boundary layer, in its own coordinate system.
pub struct Zones<'a> {
    /// The polygons of each row.
    polygons: Vec<CoveragePolygon>,
    crs: &'a Crs,
    vertices: RTree<LayerXy>,
}

fn with_rings(polygons: &MultiPolygon, change: impl Fn(&LineString) -> Option<LineString>) -> MultiPolygon {
    let changed = |polygon: &Polygon| {
        Some(Polygon::new(
            change(polygon.exterior())?,
            polygon.interiors().iter().filter_map(&change).collect(),
        ))
    };
    polygons.iter().filter_map(changed).collect()
}

fn rings_of(polygons: &MultiPolygon) -> Vec<Vec<Xy>> {
    let rings =
        polygons.iter().flat_map(|polygon| std::iter::once(polygon.exterior()).chain(polygon.interiors()));
    rings.map(|ring| ring.coords().map(|&at| at.into()).collect()).collect()
}

/// Returns whether polygons are valid by the OGC's rules.
pub fn is_valid(polygons: &MultiPolygon) -> bool {
    let region = Region::new(rings_of(polygons).iter().map(Vec::as_slice));
    region.self_crossing().is_none() && region.self_touch().is_none()
}

/// Removes each vertex at which a ring turns straight back, and returns the ring if any area is left.
fn without_spikes(ring: Vec<Coord>) -> Option<LineString> {
    let mut kept: Vec<Coord> = Vec::new();
    for at in ring {
        match kept[..] {
            [.., last] if last == at => {}
            [.., before, _] if before == at => drop(kept.pop()),
            _ => kept.push(at),
        }
    }
    while kept.len() >= 4 && kept[1] == kept[kept.len() - 2] {
        kept.pop();
        kept.remove(0);
    }
    (kept.len() >= 4).then(|| LineString::new(kept))
}

impl<'a> Zones<'a> {
    pub fn new(layer: &Layer, crs: &'a Crs) -> Self {
        let polygons: Vec<CoveragePolygon> =
            (0..layer.rows).into_par_iter().map(|row| CoveragePolygon::alone(layer, row)).collect();
        let vertices = polygons.iter().flat_map(|polygon| polygon.solid.coords_iter());
        let mut vertices: Vec<LayerXy> = vertices.map(Into::into).collect();
        vertices.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        vertices.dedup();
        Self { polygons, crs, vertices: RTree::bulk_load(vertices) }
    }

    /// Returns whether a row's outline is invalid.
    pub fn is_faulty(&self, row: usize) -> bool {
        self.polygons[row].fault.is_some() || self.polygons[row].self_touch.is_some()
    }

    /// Returns the first of the zones' vertices that is as good as `at`, or else `at`.
    fn snapped(&self, at: Coord, reach: f64) -> Coord {
        let near = self.vertices.locate_within_distance([at.x, at.y], reach * reach);
        near.min_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))).map_or(at, |&own| own.into())
    }

    /// Returns a ring with every vertex of the zones that lies on it. A neighbor's vertex in the middle of a straight
    /// edge would leave that edge once both are projected.
    fn noded(&self, ring: &LineString, reach: f64) -> Vec<Coord> {
        let mut noded = Vec::new();
        for edge in ring.lines() {
            let (from, to) = (self.snapped(edge.start, reach), self.snapped(edge.end, reach));
            let (step, mut on_edge) = (to - from, Vec::new());
            let length = step.x.hypot(step.y);
            let area = AABB::from_corners(
                [from.x.min(to.x) - reach, from.y.min(to.y) - reach],
                [from.x.max(to.x) + reach, from.y.max(to.y) + reach],
            );
            for &vertex in self.vertices.locate_in_envelope(area) {
                let offset = Coord::from(vertex) - from;
                let along = (offset.x * step.x + offset.y * step.y) / length;
                if along > reach
                    && along < length - reach
                    && (offset.x * step.y - offset.y * step.x).abs() / length <= reach
                {
                    on_edge.push((along, self.snapped(vertex.into(), reach)));
                }
            }
            on_edge.sort_by(|a, b| a.0.total_cmp(&b.0));
            noded.push(from);
            noded.extend(on_edge.into_iter().map(|(_, vertex)| vertex));
        }
        noded.extend(noded.first().copied());
        noded
    }

    /// Returns the ground that some rows cover, in the coordinate system `target`.
    pub fn dissolved(&self, rows: &[usize], target: &Crs) -> Option<MultiPolygon> {
        let solids: Vec<&MultiPolygon> = rows.iter().map(|&row| &self.polygons[row].solid).collect();
        let plane: Plane = self.crs.plane_at(
            solids.iter().map(|solid| bounds_of(*solid)).find(|bounds| !bounds.is_empty())?.centre(),
        )?;
        let reach = plane.units(ROUNDING_M);
        let tidied = |polygons: &MultiPolygon| {
            with_rings(polygons, |ring| {
                without_spikes(self.noded(ring, reach)).filter(|ring| !plane.is_noise(ring))
            })
        };
        let united = match solids[..] {
            [only] => tidied(only),
            _ => tidied(&unary_union(&Vec::from_iter(solids.into_iter().map(tidied)))),
        };
        let project = |at: Coord| {
            self.crs.to_lonlat(at.into()).and_then(|lonlat| target.project(lonlat)).map(Coord::from).ok_or(())
        };
        let projected = united.try_map_coords(project).ok()?;
        Some(if is_valid(&projected) { projected } else { repaired(&projected) })
    }
}

/// Makes polygons valid, keeping exactly those of their vertices that remain.
fn repaired(polygons: &MultiPolygon) -> MultiPolygon {
    let overlaid = polygons.union(&MultiPolygon::empty());
    let vertices = RTree::bulk_load(polygons.coords_iter().map(Xy::from).collect());
    let bounds = bounds_of(polygons);
    // An overlay's grid has about a billion steps across its input.
    let reach = 4e-9 * (bounds.max[0] - bounds.min[0]).max(bounds.max[1] - bounds.min[1]);
    let restored = |at: Coord| {
        let nearest = vertices.nearest_neighbor(at.into()).map(|&own| Coord::from(own));
        nearest.filter(|own| (own.x - at.x).hypot(own.y - at.y) <= reach).unwrap_or(at)
    };
    let exact = overlaid.map_coords(restored);
    if is_valid(&exact) { exact } else { overlaid }
}

pub fn shape_of(polygons: &MultiPolygon) -> Shape {
    Shape::new(
        rings_of(polygons).into_iter().map(|ring| ring.into_iter().map(Vertex::from).collect()).collect(),
    )
}
