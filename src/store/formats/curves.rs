//! Densifies true curves into short straight edges. A single chord would put the houses of a cul-de-sac on the wrong
//! side of the road.

use std::f64::consts::{PI, TAU};

use geo::{Coord, Vector2DOps};

use crate::data::geometry::{LayerXy, between, length};
use crate::data::layer::{Shapes, Vertex};

/// The angle that one edge spans. It keeps the edges within 2 cm of an arc of 100 m radius.
const STEP_RADIANS: f64 = 2.0 * PI / 180.0;
const BEZIER_STEPS: usize = 48;

/// A curve segment from one vertex to the next.
#[derive(Clone, Copy, Debug)]
pub enum Curve {
    /// A circular arc through `point`. For a full circle, `point` lies opposite the start.
    Through {
        point: LayerXy,
        anticlockwise_if_closed: bool,
    },
    /// A circular arc around a center.
    Around {
        centre: LayerXy,
        anticlockwise: bool,
    },
    Bezier([LayerXy; 2]),
    Ellipse {
        centre: LayerXy,
        rotation: f64,
        semi_major: f64,
        ratio: f64,
        minor: bool,
        complete: bool,
    },
}

impl Curve {
    /// Returns the vertices that lie strictly between `from` and `to`.
    pub fn vertices_between(self, from: Vertex, to: Vertex) -> Vec<Vertex> {
        let inner = self.inner_points(from.xy, to.xy);
        let steps = (inner.len() + 1) as f64;
        let vertex = |(xy, step): (LayerXy, u32)| {
            let blend = |a: Option<f64>, b: Option<f64>| Some(a? + (b? - a?) * f64::from(step) / steps);
            Vertex { xy, z: blend(from.z, to.z), m: blend(from.m, to.m) }
        };
        inner.into_iter().zip(1..).map(vertex).collect()
    }

    /// Pushes the vertices that lie strictly between `from` and `to`.
    pub fn push_between(self, from: Vertex, to: Vertex, shapes: &mut Shapes) {
        for vertex in self.vertices_between(from, to) {
            shapes.push_vertex(vertex);
        }
        shapes.row_has_curves = true;
    }

    /// Returns the length along the true curve, which is slightly more than that of its densified edges.
    pub fn length_between(self, from: LayerXy, to: LayerXy) -> f64 {
        let points = [vec![from], self.inner_points(from, to), vec![to]].concat();
        let chords: Vec<Coord> = points.windows(2).map(|pair| way(pair[0], pair[1])).collect();
        let arc = |at: usize| {
            let next = chords[if at + 1 < chords.len() { at + 1 } else { at.saturating_sub(1) }];
            let turn = chords[at].wedge_product(next).atan2(chords[at].dot_product(next));
            length(chords[at]) * (1.0 + turn * turn / 24.0)
        };
        (0..chords.len()).map(arc).sum()
    }

    fn inner_points(self, from: LayerXy, to: LayerXy) -> Vec<LayerXy> {
        match self {
            Self::Through { point, anticlockwise_if_closed } if from == to => {
                Self::Around { centre: between(from, point, 0.5), anticlockwise: anticlockwise_if_closed }
                    .inner_points(from, to)
            }
            Self::Through { point, .. } => {
                let a = way(from, point);
                let b = way(from, to);
                let turn = 2.0 * a.wedge_product(b);
                if turn.abs() <= 1e-9 * length(a) * length(b) {
                    return Vec::new();
                }
                let to_centre = (b.right() * a.magnitude_squared() + a.left() * b.magnitude_squared()) / turn;
                let centre = (Coord::from(from) + to_centre).into();
                Self::Around { centre, anticlockwise: turn > 0.0 }.inner_points(from, to)
            }
            Self::Around { centre, anticlockwise } => {
                let angle = |point: LayerXy| (point[1] - centre[1]).atan2(point[0] - centre[0]);
                let sign = if anticlockwise { 1.0 } else { -1.0 };
                let sweep = if from == to { TAU } else { (sign * (angle(to) - angle(from))).rem_euclid(TAU) };
                let radius = length(way(centre, from));
                angles(angle(from), sign * sweep)
                    .map(|at| [centre[0] + radius * at.cos(), centre[1] + radius * at.sin()])
                    .collect()
            }
            Self::Bezier([first, second]) => (1..BEZIER_STEPS)
                .map(|step| {
                    let blend = |a, b| between(a, b, step as f64 / BEZIER_STEPS as f64);
                    let middle = blend(first, second);
                    blend(blend(blend(from, first), middle), blend(middle, blend(second, to)))
                })
                .collect(),
            Self::Ellipse { centre, rotation, semi_major, ratio, minor, complete } => {
                let major = Coord { x: rotation.cos(), y: rotation.sin() };
                let angle = |point: LayerXy| {
                    let spoke = way(centre, point);
                    (major.wedge_product(spoke) / ratio).atan2(major.dot_product(spoke))
                };
                let forward = (angle(to) - angle(from)).rem_euclid(TAU);
                let sweep = match (complete, (forward <= PI) == minor) {
                    (true, _) => TAU,
                    (false, true) => forward,
                    (false, false) => forward - TAU,
                };
                let place = |at: f64| {
                    let along = major * (semi_major * at.cos());
                    let across = major.left() * (semi_major * ratio * at.sin());
                    (Coord::from(centre) + along + across).into()
                };
                angles(angle(from), sweep).map(place).collect()
            }
        }
    }
}

fn way(from: LayerXy, to: LayerXy) -> Coord {
    Coord::from(to) - Coord::from(from)
}

fn angles(start: f64, sweep: f64) -> impl Iterator<Item = f64> {
    // The small tolerance gives a curve and its reverse the same number of steps.
    let steps = (sweep.abs() / STEP_RADIANS - 1e-6).ceil().max(2.0) as u32;
    (1..steps).map(move |step| start + sweep * f64::from(step) / f64::from(steps))
}
