//! Gives neighboring outlines the same vertices, so that the edge between them is one line and not two that nearly agree.

use geo::{Coord, Line, LineLocatePoint, LineString, MultiPolygon, Point, Polygon};
use rstar::{AABB, RTree};

use crate::data::geometry::{Bounds, LayerXy, length};
use crate::data::layer::{Shape, Vertex};

/// Vertices to be added to any edge that passes within `reach` of them.
pub struct Nodes {
    tree: RTree<LayerXy>,
    reach: f64,
}

impl Nodes {
    pub fn new(vertices: impl Iterator<Item = LayerXy>, reach: f64) -> Self {
        Self { tree: RTree::bulk_load(vertices.collect()), reach }
    }

    /// Returns the nodes that lie on an edge and not at its ends, in their order along it.
    fn on_edge(&self, edge: Line) -> Vec<LayerXy> {
        let Bounds { min, max } = Bounds::of([edge.start.into(), edge.end.into()]);
        let area = AABB::from_corners(min.map(|axis| axis - self.reach), max.map(|axis| axis + self.reach));
        let is_near = |a: Coord, b: Coord| length(a - b) <= self.reach;
        let mut found = Vec::new();
        for &node in self.tree.locate_in_envelope(area) {
            if let Some(share) = edge.line_locate_point(&Point::from(node))
                && is_near(edge.start + edge.delta() * share, node.into())
                && !is_near(edge.start, node.into())
                && !is_near(edge.end, node.into())
            {
                found.push((share, node));
            }
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.dedup_by(|a, b| is_near(a.1.into(), b.1.into()));
        found.into_iter().map(|(_, node)| node).collect()
    }

    /// Returns a ring with the nodes on its edges. A node has the height and measure of the vertex before it.
    fn added_to_ring(&self, ring: &[Vertex]) -> Vec<Vertex> {
        let mut noded = Vec::new();
        for &[from, to] in ring.array_windows() {
            noded.push(from);
            noded.extend(self.on_edge(Line::new(from.xy, to.xy)).into_iter().map(|xy| Vertex { xy, ..from }));
        }
        noded.extend(ring.last());
        noded
    }

    pub fn added_to_shape(&self, shape: &Shape) -> Shape {
        Shape::new(shape.parts.iter().map(|ring| self.added_to_ring(ring)).collect())
    }

    pub fn added_to(&self, ground: &MultiPolygon) -> MultiPolygon {
        let noded = |ring: &LineString| {
            let vertices = Vec::from_iter(ring.coords().map(|&at| Vertex::from(LayerXy::from(at))));
            LineString::from_iter(self.added_to_ring(&vertices).into_iter().map(|vertex| vertex.xy))
        };
        ground
            .iter()
            .map(|polygon| {
                Polygon::new(noded(polygon.exterior()), polygon.interiors().iter().map(noded).collect())
            })
            .collect()
    }
}
