//! Builds polygons from a row's rings, and indexes them for repeated point-in-polygon tests.

use geo::line_intersection::{LineIntersection, line_intersection};
use std::sync::OnceLock;

use geo::Intersects;
use geo::coordinate_position::{CoordPos, coord_pos_relative_to_ring};
use geo::indexed::IntervalTreeMultiPolygon;
use geo::orient::Direction;
use geo::{Area, Contains, Coord, LineString, LinesIter, MultiPolygon, Orient, Polygon};
use rstar::RTree;
use rstar::primitives::{GeomWithData, Line};

use super::{Bounds, Xy};

/// A point within this distance of an edge, about a millimeter, is on the edge.
const ON_THE_EDGE_DEGREES: f64 = 1e-8;

/// Groups rings into polygons, each a list of ring numbers with the outer ring first.
///
/// A ring inside an odd number of others is a hole. Files disagree on winding and order, so neither is trusted.
pub fn nest_rings(rings: &[LineString]) -> Vec<Vec<usize>> {
    let boxes: Vec<Bounds> =
        rings.iter().map(|ring| Bounds::of(ring.coords().map(|&at| at.into()))).collect();
    let lies_in = |inner: usize, outer: usize| {
        if inner == outer || boxes[outer].union(boxes[inner]) != boxes[outer] || !rings[outer].is_closed() {
            return false;
        }
        // A hole may touch its outer ring.
        let mut positions = rings[inner].coords().map(|&at| coord_pos_relative_to_ring(at, &rings[outer]));
        positions.find(|&position| position != CoordPos::OnBoundary) == Some(CoordPos::Inside)
    };
    let around: Vec<Vec<usize>> = (0..rings.len())
        .map(|inner| (0..rings.len()).filter(|&outer| lies_in(inner, outer)).collect())
        .collect();
    let parent_of_hole = |ring: usize| {
        let innermost = around[ring].iter().copied().max_by_key(|&outer| around[outer].len());
        innermost.filter(|&outer| around[ring].len() % 2 == 1 && around[outer].len().is_multiple_of(2))
    };
    let mut polygons: Vec<Vec<usize>> = vec![Vec::new(); rings.len()];
    for ring in 0..rings.len() {
        match parent_of_hole(ring) {
            Some(outer) => polygons[outer].push(ring),
            None => polygons[ring].insert(0, ring),
        }
    }
    polygons.retain(|rings| !rings.is_empty());
    polygons
}

/// Closes a row's rings and builds the polygons that they make, with their holes.
pub fn polygons_from_rings(mut rings: Vec<LineString>) -> MultiPolygon {
    for ring in &mut rings {
        ring.close();
    }
    let polygon = |numbers: Vec<usize>| {
        let holes = numbers[1..].iter().map(|&hole| rings[hole].clone());
        Polygon::new(rings[numbers[0]].clone(), holes.collect())
    };
    nest_rings(&rings).into_iter().map(polygon).collect()
}

pub struct Region {
    pub polygons: MultiPolygon,
    pub bounds: Bounds,
    inside: IntervalTreeMultiPolygon<f64>,
    edges: OnceLock<RTree<Line<Xy>>>,
    middle: OnceLock<Option<Xy>>,
}

impl Region {
    /// Makes the region of a row's rings, holes and separate parts alike.
    pub fn new<'a>(rings: impl Iterator<Item = &'a [Xy]>) -> Self {
        let polygons = polygons_from_rings(rings.map(|ring| ring.iter().copied().collect()).collect());
        let polygons = polygons.orient(Direction::Default);
        Self {
            bounds: super::areas::bounds_of(&polygons),
            inside: IntervalTreeMultiPolygon::new(&polygons),
            polygons,
            edges: OnceLock::new(),
            middle: OnceLock::new(),
        }
    }

    /// Returns whether a point is inside the region or on its edge.
    pub fn encloses(&self, point: Xy) -> bool {
        self.inside.contains(&Coord::from(point)) || self.has_edge_within(point, ON_THE_EDGE_DEGREES)
    }

    /// Returns a point well inside the largest polygon, for placing a label.
    pub fn middle(&self) -> Option<Xy> {
        *self.middle.get_or_init(|| {
            super::areas::spot_inside(
                self.polygons.iter().max_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()))?,
            )
        })
    }

    /// Returns the edges whose bounding boxes intersect `area`.
    pub fn edges_in(&self, area: &Bounds) -> impl Iterator<Item = [Xy; 2]> + use<'_> {
        self.edges()
            .locate_in_envelope_intersecting(rstar::AABB::from_corners(area.min, area.max))
            .map(|edge| [edge.from, edge.to])
    }

    /// Returns whether an edge lies within `reach` of a point, in the units of the coordinates.
    pub fn has_edge_within(&self, point: Xy, reach: f64) -> bool {
        self.edges().locate_within_distance(point, reach * reach).next().is_some()
    }

    /// Returns a point where two of the region's edges cross or overlap, if any do.
    pub fn self_crossing(&self) -> Option<Xy> {
        for edge in self.polygons.lines_iter().filter(|edge| edge.start != edge.end) {
            let ends: [Xy; 2] = [edge.start.into(), edge.end.into()];
            let mut must_skip_itself = true;
            for other in self.edges_in(&Bounds::of(ends)) {
                if other == ends && std::mem::take(&mut must_skip_itself) {
                    continue;
                }
                match line_intersection(edge, geo::Line::new(other[0], other[1])) {
                    Some(LineIntersection::SinglePoint { intersection, is_proper: true }) => {
                        return Some(intersection.into());
                    }
                    Some(LineIntersection::Collinear { intersection })
                        if intersection.start != intersection.end =>
                    {
                        return Some(((intersection.start + intersection.end) / 2.0).into());
                    }
                    _ => {}
                }
            }
        }
        None
    }

    /// Returns a point where a ring touches itself, or where rings touch so often that they cut a polygon apart. The
    /// area is right all the same, but the OGC's rules, which GEOS and most validators follow, call it invalid.
    pub fn self_touch(&self) -> Option<Xy> {
        self.polygons.iter().find_map(touch_within)
    }

    fn edges(&self) -> &RTree<Line<Xy>> {
        self.edges.get_or_init(|| {
            let edges = self.polygons.lines_iter().filter(|edge| edge.start != edge.end);
            RTree::bulk_load(edges.map(|edge| Line::new(edge.start.into(), edge.end.into())).collect())
        })
    }
}

fn touch_within(polygon: &Polygon) -> Option<Xy> {
    let mut rings: Vec<Vec<Coord>> =
        std::iter::once(polygon.exterior()).chain(polygon.interiors()).map(|ring| ring.0.clone()).collect();
    let mut edges = Vec::new();
    for (number, ring) in rings.iter_mut().enumerate() {
        ring.dedup();
        edges.extend(
            ring.windows(2)
                .map(|edge| GeomWithData::new(Line::<Xy>::new(edge[0].into(), edge[1].into()), number)),
        );
    }
    let edges = RTree::bulk_load(edges);
    // Rings that touch are joined into groups. A second touch within one group closes off a part of the polygon.
    let mut groups: Vec<usize> = (0..rings.len()).collect();
    let mut seen = std::collections::HashSet::new();
    for &vertex in rings.iter().flatten() {
        let through = edges.locate_in_envelope_intersecting(rstar::AABB::from_point(vertex.into()));
        // A ring that passes through a point once has two half edges there.
        let mut half_edges = std::collections::BTreeMap::<usize, usize>::new();
        for edge in
            through.filter(|edge| geo::Line::new(edge.geom().from, edge.geom().to).intersects(&vertex))
        {
            let ends_there = [edge.geom().from, edge.geom().to].contains(&vertex.into());
            *half_edges.entry(edge.data).or_default() += if ends_there { 1 } else { 2 };
        }
        if half_edges.values().any(|&count| count > 2) {
            return Some(vertex.into());
        }
        if half_edges.len() > 1 && seen.insert([vertex.x, vertex.y].map(f64::to_bits)) {
            let touching = std::collections::BTreeSet::from_iter(half_edges.keys().map(|&ring| groups[ring]));
            if touching.len() < half_edges.len() {
                return Some(vertex.into());
            }
            let joined = *touching.first()?;
            for group in groups.iter_mut().filter(|group| touching.contains(group)) {
                *group = joined;
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square(low: f64, high: f64) -> Vec<Xy> {
        vec![[low, low], [low, high], [high, high], [high, low], [low, low]]
    }

    fn encloses<const N: usize>(rings: &[Vec<Xy>], points: [Xy; N]) -> [bool; N] {
        let region = Region::new(rings.iter().map(Vec::as_slice));
        points.map(|point| region.encloses(point))
    }

    #[test]
    fn a_hole_is_outside_and_an_island_in_it_inside_whatever_the_order_and_winding() {
        let mut rings = [square(4.0, 5.0), square(3.0, 6.0), square(0.0, 9.0)];
        for turn in 0..6 {
            rings[turn % 2].reverse();
            rings.rotate_left(1);
            let points = [[1.0, 1.0], [3.5, 3.5], [4.5, 4.5], [10.0, 4.0]];
            assert_eq!(encloses(&rings, points), [true, false, true, false]);
        }
    }

    #[test]
    fn a_point_on_any_edge_or_corner_is_inside() {
        let points = [[0.0, 4.0], [9.0, 4.0], [4.0, 0.0], [4.0, 9.0], [9.0, 9.0], [3.0, 4.0]];
        assert_eq!(encloses(&[square(0.0, 9.0), square(3.0, 6.0)], points), [true; 6]);
    }

    #[test]
    fn parts_that_overlap_do_not_cancel() {
        assert_eq!(encloses(&[square(0.0, 5.0), square(3.0, 9.0)], [[4.0, 4.0]]), [true]);
    }
}
