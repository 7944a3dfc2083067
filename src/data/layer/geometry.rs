//! Reads and changes a layer's shapes. Edited shapes are stored separately from those read from the file.

use std::sync::Arc;

use rayon::iter::Either;

use super::{Layer, Shape, ShapeKind};
use crate::data::geometry::{Bounds, LayerXy, LonLat, Track};

/// A shape that an edit gave to a row.
pub(super) struct Reshaped {
    pub shape: Shape,
    /// The position of each vertex. It is empty if the shape lies nowhere on Earth.
    lonlat: Vec<LonLat>,
}

impl Reshaped {
    fn parts(&self) -> impl Iterator<Item = &[LonLat]> + Clone {
        let mut start = 0;
        self.shape.parts.iter().filter_map(move |part| {
            start += part.len();
            self.lonlat.get(start - part.len()..start)
        })
    }
}

impl Layer {
    #[inline]
    fn reshaped(&self, row: usize) -> Option<&Reshaped> {
        if self.reshaped.is_empty() { None } else { self.reshaped.get(&row).map(Arc::as_ref) }
    }

    /// Returns every vertex of a row in longitude and latitude. A shape that the checks cannot use has none.
    #[inline]
    pub fn vertices(&self, row: usize) -> &[LonLat] {
        match self.reshaped(row) {
            Some(reshaped) => &reshaped.lonlat,
            None => self.lonlat.get(self.shapes.vertices(row)).unwrap_or_default(),
        }
    }

    /// Returns a row's vertices in longitude and latitude, part by part.
    pub fn parts(&self, row: usize) -> impl Iterator<Item = &[LonLat]> + Clone {
        match self.reshaped(row) {
            Some(reshaped) => Either::Left(reshaped.parts()),
            None => Either::Right(self.shapes.parts(row).filter_map(|part| self.lonlat.get(part))),
        }
    }

    #[inline]
    pub fn point(&self, row: usize) -> Option<LonLat> {
        self.vertices(row).first().copied()
    }

    /// Returns a centerline measured on the ground. Its parts are taken in the order that they join, even if stored
    /// in another.
    pub fn track(&self, row: usize) -> Option<Track> {
        if self.part_count(row) == 1 {
            return Track::new(std::iter::once(self.vertices(row)));
        }
        match self.order_of_parts(row) {
            Some(order) => Track::new(order.iter().filter_map(|&part| self.parts(row).nth(part))),
            None => Track::new(self.parts(row)),
        }
    }

    fn part_count(&self, row: usize) -> usize {
        self.reshaped(row).map_or_else(|| self.shapes.parts(row).len(), |reshaped| reshaped.shape.parts.len())
    }

    /// Returns the order in which a line's parts join, if it differs from their stored order.
    pub fn order_of_parts(&self, row: usize) -> Option<Vec<usize>> {
        self.parts(row).nth(1)?;
        crate::data::geometry::order_of_parts(&Vec::from_iter(self.parts(row)))
    }

    /// Returns the longitude and latitude of each vertex of a shape that is in the layer's own coordinate system.
    pub fn positions_in(&self, shape: &Shape) -> Vec<Vec<LonLat>> {
        let position = |vertex: &super::Vertex| self.crs.as_ref()?.to_lonlat(vertex.xy);
        shape.parts.iter().map(|part| part.iter().filter_map(position).collect()).collect()
    }

    /// Measures any shape that is in the layer's own coordinate system, as `track` does for a row.
    pub fn track_of(&self, shape: &Shape) -> Option<Track> {
        Track::new(self.positions_in(shape).iter().map(Vec::as_slice))
    }

    pub fn row_bounds(&self, row: usize) -> Bounds {
        Bounds::of(self.vertices(row).iter().copied())
    }

    pub fn bounds(&self) -> Bounds {
        (0..self.rows).map(|row| self.row_bounds(row)).fold(Bounds::default(), Bounds::union)
    }

    /// Returns a row's shape as a file would store it, whether or not the checks can use it.
    pub fn shape(&self, row: usize) -> Shape {
        self.kind_and_shape(row).1
    }

    /// Returns whether a row has a shape, apart from a file's rounding and its way of storing rings.
    pub fn has_shape(&self, row: usize, shape: &Shape) -> bool {
        let own = self.shape(row);
        own.is_like(shape) || (self.shapes.kind == ShapeKind::Polygon && own.has_the_rings_of(shape))
    }

    /// Returns a row's stored shape with its kind, which may differ from that of the other rows.
    pub fn kind_and_shape(&self, row: usize) -> (ShapeKind, Shape) {
        match self.reshaped(row) {
            Some(reshaped) => (self.shapes.kind, reshaped.shape.clone()),
            None => self.shapes.stored(row),
        }
    }

    /// Returns the first vertex of a usable shape, in the layer's own coordinate system.
    pub fn native_point(&self, row: usize) -> Option<LayerXy> {
        match self.reshaped(row) {
            Some(reshaped) => reshaped.shape.vertices().next().map(|vertex| vertex.xy),
            None => self.shapes.vertices(row).next().map(|vertex| self.shapes.xy[vertex]),
        }
    }

    /// Returns the bounds of all the stored shapes, in the layer's own coordinate system.
    pub fn native_bounds(&self) -> Bounds {
        let mut bounds = Bounds::default();
        for row in self.live_rows() {
            let usable = self.shapes.vertices(row);
            bounds = bounds.union(if usable.is_empty() || self.reshaped(row).is_some() {
                self.shape(row).bounds()
            } else {
                Bounds::of(self.shapes.xy[usable].iter().copied())
            });
        }
        bounds
    }

    pub fn set_shape(&mut self, row: usize, shape: Shape) {
        // A shape that equals the one read gets back its exact original positions, so that undo leaves no trace.
        if row < self.shapes.rows() && self.shapes.stored(row).1 == shape {
            Arc::make_mut(&mut self.reshaped).remove(&row);
            return;
        }
        let lonlat = self.positions_of(row, &shape).unwrap_or_default();
        Arc::make_mut(&mut self.reshaped).insert(row, Arc::new(Reshaped { shape, lonlat }));
    }

    /// Returns the longitude and latitude of each vertex of a row's new shape, or `None` if one is nowhere on Earth.
    fn positions_of(&self, row: usize, shape: &Shape) -> Option<Vec<LonLat>> {
        let crs = self.crs.as_ref()?;
        // Positions computed on reading are only accurate to a millimeter, so an unmoved vertex reuses its own
        // exactly.
        let bits = |xy: LayerXy| xy.map(f64::to_bits);
        let as_read = self.shapes.vertices(row).filter(|&vertex| vertex < self.lonlat.len());
        let known: foldhash::HashMap<_, _> =
            as_read.map(|vertex| (bits(self.shapes.xy[vertex]), self.lonlat[vertex])).collect();
        let position = |xy: LayerXy| known.get(&bits(xy)).copied().or_else(|| crs.to_lonlat(xy));
        shape.vertices().map(|vertex| position(vertex.xy)).collect()
    }

    /// Reprojects the edited shapes after the coordinate system has changed.
    pub(super) fn place_edited_shapes(&mut self) {
        for (&row, reshaped) in std::mem::take(&mut self.reshaped).iter() {
            self.set_shape(row, reshaped.shape.clone());
        }
    }

    pub fn reverse(&mut self, row: usize) {
        self.set_shape(row, self.shape(row).reversed());
    }

    /// Moves a point to a position in the layer's own coordinate system. `None` removes its position.
    pub fn move_point(&mut self, row: usize, native: Option<LayerXy>) {
        let old = self.shape(row).vertices().next().copied().unwrap_or_default();
        let vertex = native.map(|xy| super::Vertex { xy, ..old });
        self.set_shape(row, Shape::new(vec![Vec::from_iter(vertex)]));
    }
}
