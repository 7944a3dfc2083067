//! Reading and changing a layer's shapes. Those that edits give are kept beside those that were read.

use std::sync::Arc;

use rayon::iter::Either;

use super::{Layer, Shape, ShapeKind};
use crate::data::geometry::{Bounds, Track, Xy};

/// A shape that an edit gave to a row.
pub(super) struct Reshaped {
    pub shape: Shape,
    /// One for each vertex, or none if the shape lies nowhere on Earth.
    lonlat: Vec<Xy>,
}

impl Reshaped {
    fn parts(&self) -> impl Iterator<Item = &[Xy]> + Clone {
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

    /// Every vertex of a row, in longitude and latitude. A shape that the checks cannot use has none.
    #[inline]
    pub fn vertices(&self, row: usize) -> &[Xy] {
        match self.reshaped(row) {
            Some(reshaped) => &reshaped.lonlat,
            None => self.lonlat.get(self.shapes.vertices(row)).unwrap_or_default(),
        }
    }

    /// As `vertices`, part by part.
    pub fn parts(&self, row: usize) -> impl Iterator<Item = &[Xy]> + Clone {
        match self.reshaped(row) {
            Some(reshaped) => Either::Left(reshaped.parts()),
            None => Either::Right(self.shapes.parts(row).filter_map(|part| self.lonlat.get(part))),
        }
    }

    #[inline]
    pub fn point(&self, row: usize) -> Option<Xy> {
        self.vertices(row).first().copied()
    }

    /// A centerline measured on the ground. Parts that join in another order than they are stored in are taken in that.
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

    /// The order in which a line's parts join, if they are stored in another.
    pub fn order_of_parts(&self, row: usize) -> Option<Vec<usize>> {
        self.parts(row).nth(1)?;
        crate::data::geometry::order_of_parts(&Vec::from_iter(self.parts(row)))
    }

    /// Returns the longitude and latitude of each vertex of a shape that is in the layer's own coordinate system.
    pub fn positions_in(&self, shape: &Shape) -> Vec<Vec<Xy>> {
        let position = |vertex: &super::Vertex| self.crs.as_ref()?.to_lonlat(vertex.xy);
        shape.parts.iter().map(|part| part.iter().filter_map(position).collect()).collect()
    }

    /// As `track`, for any shape in the layer's own coordinate system.
    pub fn track_of(&self, shape: &Shape) -> Option<Track> {
        Track::new(self.positions_in(shape).iter().map(Vec::as_slice))
    }

    pub fn row_bounds(&self, row: usize) -> Bounds {
        Bounds::of(self.vertices(row).iter().copied())
    }

    pub fn bounds(&self) -> Bounds {
        (0..self.rows).map(|row| self.row_bounds(row)).fold(Bounds::default(), Bounds::union)
    }

    /// A row's shape as a file would store it, whether or not the checks can use it.
    pub fn shape(&self, row: usize) -> Shape {
        self.kind_and_shape(row).1
    }

    /// As `shape`, with its kind, which may not be that of the other rows.
    pub fn kind_and_shape(&self, row: usize) -> (ShapeKind, Shape) {
        match self.reshaped(row) {
            Some(reshaped) => (self.shapes.kind, reshaped.shape.clone()),
            None => self.shapes.stored(row),
        }
    }

    /// The first vertex of a usable shape, in the layer's own coordinate system.
    pub fn native_point(&self, row: usize) -> Option<Xy> {
        match self.reshaped(row) {
            Some(reshaped) => reshaped.shape.vertices().next().map(|vertex| vertex.xy),
            None => self.shapes.vertices(row).next().map(|vertex| self.shapes.xy[vertex]),
        }
    }

    /// The bounds of all the stored shapes, in the layer's own coordinate system.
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
        // A shape that is as it was read gets the very positions that it had, so that undo leaves no trace.
        if row < self.shapes.rows() && self.shapes.stored(row).1 == shape {
            Arc::make_mut(&mut self.reshaped).remove(&row);
            return;
        }
        let lonlat = self.positions_of(row, &shape).unwrap_or_default();
        Arc::make_mut(&mut self.reshaped).insert(row, Arc::new(Reshaped { shape, lonlat }));
    }

    /// The longitude and latitude of each vertex of a row's new shape. `None` if one is nowhere on Earth.
    fn positions_of(&self, row: usize, shape: &Shape) -> Option<Vec<Xy>> {
        let crs = self.crs.as_ref()?;
        // The positions that were read are right to a millimetre. A vertex that stays keeps its own to the last digit.
        let bits = |xy: Xy| xy.map(f64::to_bits);
        let as_read = self.shapes.vertices(row).filter(|&vertex| vertex < self.lonlat.len());
        let known: foldhash::HashMap<_, _> =
            as_read.map(|vertex| (bits(self.shapes.xy[vertex]), self.lonlat[vertex])).collect();
        let position = |xy: Xy| known.get(&bits(xy)).copied().or_else(|| crs.to_lonlat(xy));
        shape.vertices().map(|vertex| position(vertex.xy)).collect()
    }

    /// Works out the positions of the edited shapes again, after the coordinate system has changed.
    pub(super) fn place_edited_shapes(&mut self) {
        for (&row, reshaped) in std::mem::take(&mut self.reshaped).iter() {
            self.set_shape(row, reshaped.shape.clone());
        }
    }

    pub fn reverse(&mut self, row: usize) {
        self.set_shape(row, self.shape(row).reversed());
    }

    /// Moves a point to a position in the layer's own coordinate system, or with `None` takes its position away.
    pub fn move_point(&mut self, row: usize, native: Option<Xy>) {
        let old = self.shape(row).vertices().next().copied().unwrap_or_default();
        let vertex = native.map(|xy| super::Vertex { xy, ..old });
        self.set_shape(row, Shape::new(vec![Vec::from_iter(vertex)]));
    }
}
