//! Compares the shapes of two features, which may come from layers in different coordinate systems.

use rstar::RTree;
use rstar::primitives::Line;

use crate::data::geometry::tolerance::REEXPORTED_M;
use crate::data::geometry::{Bounds, Ground, LonLat, MetersXy, Region, distance_m, edges_of};
use crate::data::layer::{Layer, ShapeKind};

/// One feature's shape.
#[derive(Clone, Copy)]
pub struct Outline<'a> {
    pub layer: &'a Layer,
    pub row: usize,
}

fn farthest_m<'a>(a: &[LonLat], b: impl Iterator<Item = &'a LonLat>) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| if a == b { 0.0 } else { distance_m(a, b) }).fold(0.0, f64::max)
}

impl<'a> Outline<'a> {
    /// Returns the shapes of an earlier and a newer row.
    pub fn pair(layers: [&'a Layer; 2], rows: [usize; 2]) -> [Self; 2] {
        [0, 1].map(|edition| Self { layer: layers[edition], row: rows[edition] })
    }

    fn vertices(&self) -> &[LonLat] {
        self.layer.vertices(self.row)
    }

    pub fn bounds(&self) -> Bounds {
        self.layer.row_bounds(self.row)
    }

    /// Returns how far this shape's farthest vertex is from another shape.
    fn strays_from_m(&self, other: &Self) -> f64 {
        let origin = self.vertices()[0];
        let ground = Ground::at(origin[1]);
        let in_meters = |at: LonLat| MetersXy::from(ground.offset_m(origin, at));
        let edges = RTree::bulk_load(
            edges_of(other.layer.parts(other.row))
                .map(|[from, to]| Line::new(in_meters(from), in_meters(to)))
                .collect(),
        );
        let apart_m = |&at: &LonLat| match edges.nearest_neighbor_with_distance_2(in_meters(at)) {
            Some((_, squared)) => squared.sqrt(),
            None => other.vertices().iter().map(|&its| distance_m(at, its)).fold(f64::INFINITY, f64::min),
        };
        self.vertices().iter().map(apart_m).fold(0.0, f64::max)
    }

    /// Returns how far two shapes are from each other where they differ most, whichever way they are drawn. It is infinite
    /// if only one has a shape.
    pub fn apart_m(&self, other: &Self) -> f64 {
        const PLAINLY_THE_SAME_M: f64 = 0.05;
        let (own, theirs) = (self.vertices(), other.vertices());
        if own.is_empty() || theirs.is_empty() {
            return if own.len() == theirs.len() { 0.0 } else { f64::INFINITY };
        }
        if own.len() == theirs.len() {
            let in_step_m = farthest_m(own, theirs.iter());
            if in_step_m <= PLAINLY_THE_SAME_M || own.len() == 1 {
                return in_step_m;
            }
        }
        self.strays_from_m(other).max(other.strays_from_m(self))
    }

    /// Returns whether two lines are drawn in opposite directions.
    pub fn runs_against(&self, other: &Self) -> bool {
        if self.layer.shapes.kind != ShapeKind::Line
            || self.vertices().first() == other.vertices().first()
                && self.vertices().get(1) == other.vertices().get(1)
        {
            return false;
        }
        let (Some(own), Some(theirs)) = (self.layer.track(self.row), other.layer.track(other.row)) else {
            return false;
        };
        for (part, whole, [of_part, of_whole]) in
            [(self, other, [&own, &theirs]), (other, self, [&theirs, &own])]
        {
            if part.is_part_of(whole) {
                let [early, late] = [0.4, 0.6].map(|share| of_whole.spot(of_part.at(share)).along_m);
                return early > late;
            }
        }
        // A loop has one place for both ends, so spots along the lines are compared too.
        let misfit_m = |shares: [f64; 4]| {
            [0.0, 0.25, 0.75, 1.0]
                .into_iter()
                .zip(shares)
                .map(|(a, b)| distance_m(own.at(a), theirs.at(b)))
                .sum::<f64>()
        };
        2.0 * misfit_m([1.0, 0.75, 0.25, 0.0]) < misfit_m([0.0, 0.25, 0.75, 1.0])
    }

    /// Returns whether this shape is a stretch of a longer line, or a piece of a larger polygon.
    pub fn is_part_of(&self, whole: &Self) -> bool {
        if self.vertices().len() < 2 || whole.vertices().len() < 2 {
            return false;
        }
        let room = whole.bounds().grown_m(&Ground::at(self.vertices()[0][1]), REEXPORTED_M);
        let lies_in_it = || match self.layer.shapes.kind {
            ShapeKind::Polygon => {
                let region = Region::new(whole.layer.parts(whole.row));
                let is_in = |&at: &LonLat| {
                    region.encloses(at)
                        || region.has_edge_within(at, REEXPORTED_M / Ground::at(at[1]).north_m)
                };
                self.vertices().iter().all(is_in)
                    && self.layer.position_inside(self.row).is_some_and(|at| region.encloses(at))
            }
            _ => {
                let middles = self.layer.track(self.row).zip(whole.layer.track(whole.row));
                self.strays_from_m(whole) <= REEXPORTED_M
                    && middles.is_some_and(|(own, its)| its.spot(own.at(0.5)).distance_m <= REEXPORTED_M)
            }
        };
        room.union(self.bounds()) == room && lies_in_it() && whole.strays_from_m(self) > REEXPORTED_M
    }

    /// Returns how far apart the first vertices of two shapes are.
    pub fn starts_apart_m(&self, other: &Self) -> f64 {
        self.vertices()
            .first()
            .zip(other.vertices().first())
            .map_or(f64::INFINITY, |(&a, &b)| distance_m(a, b))
    }
}
