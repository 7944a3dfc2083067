//! Finds the slivers between two polygons that open to the outside, and so are no holes in the ground that the layer
//! covers.

use std::collections::BTreeMap;

use geo::{BooleanOps, Distance, Euclidean, Line, MultiPolygon, Polygon, Rect, Vector2DOps};
use rstar::{AABB, RTree};

use crate::data::geometry::areas::Plane;
use crate::data::geometry::{Bounds, LayerXy};

/// Two edges face each other if the cosine of the angle between them is below this.
const FACING: f64 = -0.95;

/// Returns the pairs of polygons whose edges on the `outline` face each other within `sliver_m`, each with the bounding
/// box of those edges. `row_along` gives the polygon whose edge passes through a point.
pub fn facing_pairs(
    outline: Vec<Line>,
    plane: &Plane,
    sliver_m: f64,
    row_along: impl Fn(LayerXy) -> Option<usize>,
) -> BTreeMap<[usize; 2], Bounds> {
    let reach = plane.units(sliver_m);
    let middle = |edge: &Line| (edge.start + edge.end) / 2.0;
    let tree = RTree::bulk_load(
        outline
            .iter()
            .map(|edge| rstar::primitives::Line::<LayerXy>::new(edge.start.into(), edge.end.into()))
            .collect(),
    );
    let mut pairs = BTreeMap::<[usize; 2], Bounds>::new();
    for edge in &outline {
        let at: LayerXy = middle(edge).into();
        let around = AABB::from_corners(at.map(|axis| axis - reach), at.map(|axis| axis + reach));
        for other in tree.locate_in_envelope_intersecting(around).map(|other| Line::new(other.from, other.to))
        {
            let directions = edge.delta().try_normalize().zip(other.delta().try_normalize());
            if directions.is_some_and(|(a, b)| a.dot_product(b) < FACING)
                && Euclidean.distance(middle(edge), &other) <= reach
                && let (Some(a), Some(b)) = (row_along(at), row_along(middle(&other).into()))
                && a != b
            {
                let bounds = pairs.entry([a.min(b), a.max(b)]).or_default();
                *bounds = bounds.with(edge.start.into()).with(edge.end.into());
            }
        }
    }
    pairs
}

/// Returns the pieces narrower than `sliver_m` that lie between two polygons within `area`, where `others` do not cover them.
pub fn between<'a>(
    pair: [&MultiPolygon; 2],
    others: impl Iterator<Item = &'a MultiPolygon>,
    area: Bounds,
    plane: &Plane,
    sliver_m: f64,
) -> Vec<Polygon> {
    /// Shrinking by this much more than was grown keeps rounding from leaving hairlines along every edge.
    const SPARE_M: f64 = 0.004;
    let margin = plane.units(3.0 * sliver_m);
    let window =
        Rect::new(area.min.map(|axis| axis - margin), area.max.map(|axis| axis + margin)).to_polygon();
    let both = pair[0].intersection(&window).union(&pair[1].intersection(&window));
    let closed = plane.all_grown(&plane.all_grown(&both, sliver_m / 2.0), -sliver_m / 2.0 - SPARE_M);
    others.fold(closed.difference(&both), |left, other| left.difference(other)).0
}
