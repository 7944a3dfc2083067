//! A centerline measured on the ground: where a share of its length falls, and which side a point is on.

use smallvec::SmallVec;

use super::{Bounds, Ground, Xy, between, cross, dot, minus, norm};

struct Edge {
    from: Xy,
    to: Xy,
    start_m: f64,
    length_m: f64,
}

/// The parts of a multipart line follow one another; a gap between them has no length.
pub struct Track {
    edges: SmallVec<[Edge; 4]>,
    bounds: Bounds,
    pub ground: Ground,
    pub length_m: f64,
}

/// Where a point stands, seen from the closest spot on a line.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub distance_m: f64,
    /// Distance to the left of the line's direction there; negative on the right.
    pub left_m: f64,
    /// Distance from the first vertex. Beyond an end it is negative, or more than the length.
    pub along_m: f64,
}

impl Track {
    /// `None` for a line with no length.
    pub fn new<'a>(parts: impl Iterator<Item = &'a [Xy]> + Clone) -> Option<Self> {
        let bounds = Bounds::of(parts.clone().flatten().copied());
        let ground = Ground::at(bounds.centre()[1]);
        let mut edges = SmallVec::with_capacity(parts.clone().map(|part| part.len().saturating_sub(1)).sum());
        let mut start_m = 0.0;
        for pair in parts.flat_map(|part| part.windows(2)) {
            let length_m = ground.distance_m(pair[0], pair[1]);
            if length_m > 0.0 {
                edges.push(Edge { from: pair[0], to: pair[1], start_m, length_m });
                start_m += length_m;
            }
        }
        (!edges.is_empty()).then_some(Self { edges, bounds, ground, length_m: start_m })
    }

    pub fn ends(&self) -> [Xy; 2] {
        [self.edges[0].from, self.edges[self.edges.len() - 1].to]
    }

    /// No spot on the line is nearer to the point than this.
    pub fn least_distance_m(&self, point: Xy) -> f64 {
        self.bounds.distance_m(&self.ground, point)
    }

    /// The position at a share of the ground length.
    pub fn at(&self, share: f64) -> Xy {
        if share >= 1.0 {
            return self.ends()[1];
        }
        let along_m = share.max(0.0) * self.length_m;
        let edge = &self.edges[self.edges.partition_point(|edge| edge.start_m < along_m).saturating_sub(1)];
        between(edge.from, edge.to, (along_m - edge.start_m) / edge.length_m)
    }

    /// The side is judged by the bisector at a vertex, and by the end edge beyond an end.
    pub fn spot(&self, point: Xy) -> Spot {
        let ahead_of = |edge: &Edge| self.ground.offset_m(edge.from, edge.to);
        let (mut nearest, mut least, mut reach, mut away) = (0, f64::INFINITY, 0.0, [0.0; 2]);
        for (index, edge) in self.edges.iter().enumerate() {
            let (ahead, toward) = (ahead_of(edge), self.ground.offset_m(edge.from, point));
            let share = dot(ahead, toward) / dot(ahead, ahead);
            let gap = minus(toward, ahead.map(|axis| axis * share.clamp(0.0, 1.0)));
            if dot(gap, gap) < least {
                (nearest, least, reach, away) = (index, dot(gap, gap), share, gap);
            }
        }
        let edge = &self.edges[nearest];
        let joined = match reach {
            ..=0.0 => {
                nearest.checked_sub(1).map(|index| &self.edges[index]).filter(|before| before.to == edge.from)
            }
            1.0.. => self.edges.get(nearest + 1).filter(|after| after.from == edge.to),
            _ => None,
        };
        let length = |vector: Xy| norm(vector).max(f64::MIN_POSITIVE);
        let unit = |vector: Xy| vector.map(|axis| axis / length(vector));
        let heading = joined.map_or(ahead_of(edge), |other| {
            let [own, other] = [edge, other].map(|edge| unit(ahead_of(edge)));
            [own[0] + other[0], own[1] + other[1]]
        });
        let beyond_an_end = (nearest == 0 && reach < 0.0) || (nearest + 1 == self.edges.len() && reach > 1.0);
        let share = if beyond_an_end { reach } else { reach.clamp(0.0, 1.0) };
        Spot {
            distance_m: least.sqrt(),
            left_m: cross(heading, away) / length(heading),
            along_m: edge.start_m + share * edge.length_m,
        }
    }
}
