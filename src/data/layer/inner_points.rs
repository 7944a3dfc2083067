//! Lets a point inside each polygon stand for it, for addresses that are kept on parcels or buildings.

use std::sync::Arc;

use geo::{Area, Centroid, Contains, LineString};
use rayon::prelude::*;

use super::{Layer, ShapeKind, Shapes};
use crate::data::geometry::areas::spot_inside;
use crate::data::geometry::{LonLat, Xy, polygons_from_rings};

/// Returns the centroid of the largest polygon that some rings make, or another spot inside it if that lies outside.
fn point_inside(rings: Vec<LineString>) -> Option<Xy> {
    let largest = polygons_from_rings(rings)
        .into_iter()
        .max_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()))?;
    let centroid = largest.centroid()?;
    Some(if largest.contains(&centroid) {
        centroid.into()
    } else {
        spot_inside(&largest).unwrap_or(centroid.into())
    })
}

impl Layer {
    /// Returns a spot inside a row's polygon.
    pub fn position_inside(&self, row: usize) -> Option<LonLat> {
        point_inside(self.parts(row).map(|ring| ring.iter().copied().collect()).collect())
    }

    /// Turns a layer of polygons into one of points. Call it before the layer is placed.
    pub fn take_points_inside(&mut self) {
        let inside = |row: usize| {
            point_inside(
                self.shapes.parts(row).map(|ring| self.shapes.xy[ring].iter().copied().collect()).collect(),
            )
        };
        let mut points = Shapes::of_kind(ShapeKind::Point);
        for position in (0..self.rows).into_par_iter().map(inside).collect::<Vec<_>>() {
            if let Some(position) = position {
                points.push_vertex(position.into());
            }
            points.end_row(ShapeKind::Point);
        }
        self.outlines = Some(std::mem::replace(&mut self.shapes, Arc::new(points)));
        self.lonlat = Arc::default();
    }

    /// Returns whether the points stand for polygons.
    pub fn is_of_outlines(&self) -> bool {
        self.outlines.is_some()
    }

    /// Calls `work` while the layer has its file's own shapes, as it must when it is saved.
    pub fn with_stored_shapes<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let Some(outlines) = self.outlines.take() else { return work(self) };
        let points =
            (std::mem::replace(&mut self.shapes, outlines.clone()), std::mem::take(&mut self.lonlat));
        let outcome = work(self);
        (self.shapes, self.lonlat) = points;
        self.outlines = Some(outlines);
        outcome
    }
}
