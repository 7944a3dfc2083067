//! Linear referencing on a centerline: the position at a fraction of its length, and which side a point is on.

use geo::Vector2DOps;
use smallvec::SmallVec;

use super::{Bounds, Ground, LonLat, OffsetM, between, length};
use crate::data::geometry::tolerance::SNAPPED_M;

struct Edge {
    from: LonLat,
    to: LonLat,
    /// The offset from `from` to `to`.
    heading: OffsetM,
    start_m: f64,
    length_m: f64,
}

/// A line measured in meters. The parts of a multipart line follow one another, and gaps between them add no length.
pub struct Track {
    edges: SmallVec<[Edge; 4]>,
    bounds: Bounds,
    pub ground: Ground,
    pub length_m: f64,
}

/// A point's position relative to the closest point on a line.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub distance_m: f64,
    /// Distance to the left of the line's direction there; negative on the right.
    pub left_m: f64,
    /// Distance from the first vertex. Beyond an end it is negative, or more than the length.
    pub along_m: f64,
}

impl Track {
    /// Measures a line. Returns `None` if it has no length.
    pub fn new<'a>(parts: impl Iterator<Item = &'a [LonLat]> + Clone) -> Option<Self> {
        let bounds = Bounds::of(parts.clone().flatten().copied());
        let ground = Ground::at(bounds.centre()[1]);
        let mut edges = SmallVec::with_capacity(parts.clone().map(|part| part.len().saturating_sub(1)).sum());
        let mut start_m = 0.0;
        for part in parts {
            for &[from, to] in part.array_windows() {
                let length_m = ground.distance_m(from, to);
                if length_m > 0.0 {
                    edges.push(Edge { from, to, heading: ground.offset_m(from, to), start_m, length_m });
                    start_m += length_m;
                }
            }
        }
        (!edges.is_empty()).then_some(Self { edges, bounds, ground, length_m: start_m })
    }

    pub fn ends(&self) -> [LonLat; 2] {
        [self.edges[0].from, self.edges[self.edges.len() - 1].to]
    }

    /// Returns `along_m`, adjusted on a closed loop so that it is reached from `from_m` the shorter way around. The
    /// result may then be negative or more than the length.
    pub fn along_seen_from_m(&self, along_m: f64, from_m: f64) -> f64 {
        const CLOSED_M: f64 = 3.0;
        let [start, end] = self.ends();
        if (along_m - from_m).abs() > self.length_m / 2.0 && self.ground.distance_m(start, end) <= CLOSED_M {
            along_m - self.length_m.copysign(along_m - from_m)
        } else {
            along_m
        }
    }

    /// Returns a cheap lower bound on the distance from `point` to the line.
    pub fn least_distance_m(&self, point: LonLat) -> f64 {
        self.bounds.distance_m(&self.ground, point)
    }

    /// Returns the position at a fraction of the line's ground length, from 0 to 1.
    pub fn at(&self, share: f64) -> LonLat {
        if share >= 1.0 {
            return self.ends()[1];
        }
        let along_m = share.max(0.0) * self.length_m;
        let edge = &self.edges[self.edges.partition_point(|edge| edge.start_m < along_m).saturating_sub(1)];
        between(edge.from, edge.to, (along_m - edge.start_m) / edge.length_m)
    }

    /// Locates a point relative to the line. The side is judged by the bisector at a vertex, and by the end edge
    /// beyond an end.
    pub fn spot(&self, point: LonLat) -> Spot {
        let Closest { index, share, away } = self.closest(point);
        let edge = &self.edges[index];
        let heading = match self.edge_joined_at(index, share) {
            Some(other) => unit_vector(edge.heading) + unit_vector(other.heading),
            None => edge.heading,
        };
        let is_beyond_an_end = (index == 0 && share < 0.0) || (index + 1 == self.edges.len() && share > 1.0);
        let share = if is_beyond_an_end { share } else { share.clamp(0.0, 1.0) };
        Spot {
            distance_m: length(away),
            left_m: heading.wedge_product(away) / length(heading).max(f64::MIN_POSITIVE),
            along_m: edge.start_m + share * edge.length_m,
        }
    }

    /// Returns the position on the line that is nearest to `point`.
    pub fn nearest(&self, point: LonLat) -> LonLat {
        let Closest { index, share, .. } = self.closest(point);
        between(self.edges[index].from, self.edges[index].to, share.max(0.0))
    }

    /// Returns whether two lines follow the same course to within a meter, in either direction.
    pub fn is_same_line(&self, other: &Self) -> bool {
        const SAME_COURSE_M: f64 = 1.0;
        let lies_on = |a: &Self, b: &Self| {
            [0.0, 0.25, 0.5, 0.75, 1.0]
                .into_iter()
                .all(|share| b.spot(a.at(share)).distance_m <= SAME_COURSE_M)
        };
        lies_on(self, other) && lies_on(other, self)
    }

    /// Returns the position `left_m` to the left of the line, at a fraction of its length. A negative distance is to the
    /// right.
    pub fn beside(&self, share: f64, left_m: f64) -> LonLat {
        let ahead = self.ground.offset_m(self.at(share - 0.001), self.at(share + 0.001));
        self.ground.moved(self.at(share), unit_vector(ahead).left() * left_m)
    }

    /// Returns each vertex but the last, with its distance from the first.
    pub fn vertices_along_m(&self) -> impl Iterator<Item = (LonLat, f64)> {
        self.edges.iter().map(|edge| (edge.from, edge.start_m))
    }

    fn closest(&self, point: LonLat) -> Closest {
        let mut closest = Closest { index: 0, share: 0.0, away: OffsetM::zero() };
        let mut least = f64::INFINITY;
        for (index, edge) in self.edges.iter().enumerate() {
            let ahead = edge.heading;
            let toward = self.ground.offset_m(edge.from, point);
            let share = ahead.dot_product(toward) / ahead.magnitude_squared();
            let away = toward - ahead * share.clamp(0.0, 1.0);
            if away.magnitude_squared() < least {
                least = away.magnitude_squared();
                closest = Closest { index, share, away };
            }
        }
        closest
    }

    /// Returns the adjoining edge if `share` lies at or beyond an end of the edge at `index`. The two ends of a closed
    /// loop adjoin, since rounding alone decides which of them is closest.
    fn edge_joined_at(&self, index: usize, share: f64) -> Option<&Edge> {
        let (edge, count) = (&self.edges[index], self.edges.len());
        match share {
            ..=0.0 => Some(&self.edges[(index + count - 1) % count]).filter(|before| before.to == edge.from),
            1.0.. => Some(&self.edges[(index + 1) % count]).filter(|after| after.from == edge.to),
            _ => None,
        }
    }
}

/// The edge that is closest to a point.
struct Closest {
    index: usize,
    /// How far along the edge the point lies: below 0 before it, above 1 past it.
    share: f64,
    /// The offset from the closest position on the edge to the point.
    away: OffsetM,
}

fn unit_vector(vector: OffsetM) -> OffsetM {
    vector / length(vector).max(f64::MIN_POSITIVE)
}

/// Returns the order in which a line's parts join end to start, or `None` if they are stored in that order already or
/// form no single chain.
pub fn order_of_parts(parts: &[&[LonLat]]) -> Option<Vec<usize>> {
    const MOST_PARTS: usize = 100;
    let leads_to = |before: usize, after: usize| {
        let ends = parts[before].last().zip(parts[after].first());
        before != after && ends.is_some_and(|(&end, &start)| super::distance_m(end, start) <= SNAPPED_M)
    };
    if parts.len() > MOST_PARTS || (1..parts.len()).all(|after| leads_to(after - 1, after)) {
        return None;
    }
    let all = || 0..parts.len();
    let mut order = vec![all().find(|&first| !all().any(|before| leads_to(before, first)))?];
    while order.len() < parts.len() {
        order.push(all().find(|next| !order.contains(next) && leads_to(order[order.len() - 1], *next))?);
    }
    Some(order)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_outside_the_closing_corner_of_a_loop_is_on_its_outer_side() {
        // The loop runs counterclockwise, so its outside is on the right.
        let corners = [[0.0, 0.0], [0.002, 0.0], [0.002, 0.001], [0.0, 0.0]];
        let track = Track::new([&corners[..]].into_iter()).unwrap();
        for point in [[-0.0002, 0.0001], [-0.0001, -0.0002], [-0.0002, -0.00001], [-0.00001, -0.0002]] {
            assert!(track.spot(point).left_m < 0.0, "{point:?}");
        }
    }
}
