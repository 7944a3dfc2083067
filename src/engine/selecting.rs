//! Finds the features of a layer that lie in an area, or that belong to a street.

use geo::{Intersects, LineString};
use rayon::prelude::*;

use super::index::{Key, Model};
use crate::data::geometry::{Bounds, Region, edges_of};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Feature, LayerId};

/// Returns the rows of a layer that lie in an area or cross its edge, as ArcGIS's Intersect has it.
pub fn rows_in(model: &Model, id: LayerId, area: &Region) -> Vec<usize> {
    let layer = &model.tables[id].layer;
    let is_in = |&row: &usize| {
        let bounds = layer.row_bounds(row);
        if !bounds.intersects(&area.bounds) {
            return false;
        }
        let crosses = |[from, to]: [[f64; 2]; 2]| {
            area.edges_in(&Bounds::of([from, to]))
                .any(|edge| geo::Line::new(from, to).intersects(&geo::Line::new(edge[0], edge[1])))
        };
        let holds_the_area = || {
            let corners = area.polygons.iter().map(geo::Polygon::exterior).flat_map(LineString::coords);
            corners.take(1).any(|&corner| Region::new(layer.parts(row)).encloses(corner.into()))
        };
        layer.vertices(row).iter().any(|&vertex| area.encloses(vertex))
            || edges_of(layer.parts(row)).any(crosses)
            || (layer.shapes.kind == ShapeKind::Polygon && holds_the_area())
    };
    (0..layer.rows).into_par_iter().filter(is_in).collect()
}

/// Returns the rows of a layer whose position or middle is in a polygon. A road that only ends at its edge is not in it.
pub fn rows_within(model: &Model, id: LayerId, polygon: Feature) -> Vec<usize> {
    let area = Region::new(model.tables[polygon.layer].layer.parts(polygon.row()));
    let layer = &model.tables[id].layer;
    let middle = |row: usize| match layer.shapes.kind {
        ShapeKind::Polygon => layer.position_inside(row),
        ShapeKind::Line => layer.track(row).map(|track| track.at(0.5)),
        _ => layer.point(row),
    };
    let is_in = |&row: &usize| {
        layer.row_bounds(row).intersects(&area.bounds) && middle(row).is_some_and(|at| area.encloses(at))
    };
    (0..layer.rows).into_par_iter().filter(is_in).collect()
}

/// Returns the points and the centerlines of a point's or a centerline's street, in the same place. A feature with no
/// street name has none.
pub fn street_of(model: &Model, feature: Feature) -> Vec<Feature> {
    let is_named = |&group: &_| matches!(model.index.key(group), Key::Street(street) if street.name != crate::data::layer::NULL);
    let streets = model.index.groups_of(feature).filter(is_named);
    let mut features = Vec::from_iter(streets.flat_map(|group| model.index.members(group).features()));
    features.sort_unstable();
    features.dedup();
    features
}
