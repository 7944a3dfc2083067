//! Replaces a polygon's shape with the result of an overlay, undoing the overlay's rounding.

use geo::{Coord, LineString, MultiPolygon, Polygon, Validation};
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::data::geometry::areas::{Plane, bounds_of};
use crate::data::geometry::{LayerXy, length};
use crate::data::layer::{Shape, Vertex};
use crate::data::schema::Feature;
use crate::engine::edit::Edits;
use crate::support::error::{Result, bail};

/// An overlay rounds every vertex to its own grid, and may add some beside the old ones. A vertex this near to an
/// original one is moved back onto it.
const RESTORED_WITHIN_M: f64 = 0.007;

pub(super) type KnownVertices = RTree<GeomWithData<LayerXy, Vertex>>;

pub(super) fn without_noise(ground: &MultiPolygon, plane: &Plane) -> MultiPolygon {
    let real = ground.iter().filter(|polygon| !plane.is_noise(polygon.exterior()));
    let holes = |polygon: &Polygon| {
        polygon.interiors().iter().filter(|ring| !plane.is_noise(ring)).cloned().collect()
    };
    real.map(|polygon| Polygon::new(polygon.exterior().clone(), holes(polygon))).collect()
}

/// Snaps each vertex back to the `known` vertex within `reach`, if there is one.
pub(super) fn restored(ground: &MultiPolygon, known: &KnownVertices, reach: f64) -> MultiPolygon {
    let restore = |ring: &LineString| {
        let original = |&at: &Coord| {
            known
                .nearest_neighbor(at.into())
                .map(|near| Coord::from(*near.geom()))
                .filter(|&near| length(near - at) <= reach)
                .unwrap_or(at)
        };
        let mut vertices: Vec<Coord> = ring.coords().map(original).collect();
        vertices.dedup();
        LineString::new(vertices)
    };
    ground
        .iter()
        .map(|polygon| {
            Polygon::new(restore(polygon.exterior()), polygon.interiors().iter().map(restore).collect())
        })
        .collect()
}

/// Replaces a polygon's shape with `ground`. Its old vertices, and those in `beside`, keep their exact coordinates.
pub fn set_polygon(
    edits: &mut Edits,
    polygon: Feature,
    ground: &MultiPolygon,
    beside: impl Iterator<Item = LayerXy>,
) -> Result<()> {
    let old = edits.shape(polygon);
    let crs = edits.model.tables[polygon.layer].layer.crs.as_ref();
    let plane =
        if ground.0.is_empty() { None } else { crs.and_then(|crs| crs.plane_at(bounds_of(ground).centre())) };
    let Some((plane, ground)) =
        plane.map(|plane| (plane, without_noise(ground, &plane))).filter(|(_, ground)| !ground.0.is_empty())
    else {
        bail!("nothing would be left of the polygon")
    };
    let own = || old.vertices().map(|&vertex| GeomWithData::new(vertex.xy, vertex));
    let known = RTree::bulk_load(own().chain(beside.map(|xy| GeomWithData::new(xy, xy.into()))).collect());
    let reaches_m = [RESTORED_WITHIN_M, RESTORED_WITHIN_M / 10.0];
    let exact = reaches_m
        .into_iter()
        .map(|reach_m| restored(&ground, &known, plane.units(reach_m)))
        .find(Validation::is_valid);
    let ground = exact.unwrap_or(ground);

    // A new vertex has the height and measure of the nearest old one.
    let heights = RTree::bulk_load(own().filter(|own| own.data.z.or(own.data.m).is_some()).collect());
    let vertex = |&at: &Coord| Vertex {
        xy: at.into(),
        ..heights.nearest_neighbor(at.into()).map_or_else(Vertex::default, |near| near.data)
    };
    let rings =
        ground.iter().flat_map(|polygon| std::iter::once(polygon.exterior()).chain(polygon.interiors()));
    edits.reshape(polygon, Shape::new(rings.map(|ring| ring.coords().map(vertex).collect()).collect()))
}
