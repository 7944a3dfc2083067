//! Holds one row's shape as a standalone value, for editing and saving.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::geometry::{Bounds, Xy};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Vertex {
    pub xy: Xy,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub z: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub m: Option<f64>,
}

impl From<Xy> for Vertex {
    fn from(xy: Xy) -> Self {
        Self { xy, z: None, m: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CurveSpelling {
    WellKnownBinary,
    Geodatabase,
}

/// A shape with true curves, in its format's own bytes. They are written back for as long as no vertex is changed.
#[derive(Clone, Debug, PartialEq)]
pub struct Curves {
    pub bytes: Arc<[u8]>,
    pub spelling: CurveSpelling,
    /// Whether the line has been reversed since the bytes were read.
    pub is_reversed: bool,
}

/// The parts of a line, the rings of a polygon or a point's one vertex, in the layer's own coordinate system.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Shape {
    pub parts: Vec<Vec<Vertex>>,
    #[serde(skip)]
    pub curves: Option<Curves>,
}

impl Shape {
    pub fn new(mut parts: Vec<Vec<Vertex>>) -> Self {
        parts.retain(|part| !part.is_empty());
        Self { parts, curves: None }
    }

    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub fn vertices(&self) -> impl DoubleEndedIterator<Item = &Vertex> + Clone {
        self.parts.iter().flatten()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.vertices().map(|vertex| vertex.xy))
    }

    /// Returns the position of a shape that has exactly one vertex.
    pub fn only_position(&self) -> Option<Xy> {
        let mut vertices = self.vertices();
        match (vertices.next(), vertices.next()) {
            (Some(only), None) => Some(only.xy),
            _ => None,
        }
    }

    /// Returns the shape's true curves, if it has any in this encoding.
    pub fn curves_in(&self, spelling: CurveSpelling) -> Option<&Curves> {
        self.curves.as_ref().filter(|curves| curves.spelling == spelling)
    }

    /// Returns the rings grouped into polygons, each with its outer ring first.
    pub fn polygons(&self) -> Vec<Vec<&[Vertex]>> {
        let ring = |part: &Vec<Vertex>| part.iter().map(|vertex| vertex.xy).collect();
        let nested = crate::data::geometry::nest_rings(&Vec::from_iter(self.parts.iter().map(ring)));
        nested
            .into_iter()
            .map(|rings| rings.into_iter().map(|ring| &self.parts[ring][..]).collect())
            .collect()
    }

    pub fn has_z(&self) -> bool {
        self.vertices().any(|vertex| vertex.z.is_some())
    }

    pub fn has_m(&self) -> bool {
        self.vertices().any(|vertex| vertex.m.is_some())
    }

    pub fn reversed(&self) -> Self {
        let backwards = |part: &Vec<Vertex>| part.iter().rev().copied().collect();
        Self {
            parts: self.parts.iter().rev().map(backwards).collect(),
            curves: self.curves.clone().map(|curves| Curves { is_reversed: !curves.is_reversed, ..curves }),
        }
    }

    /// Returns whether two shapes have the same vertices, apart from a file's rounding.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_near = |(a, b): (&Vertex, &Vertex)| {
            // A geodatabase's finest usual grids: a tenth of a millimeter, and a billionth of a degree.
            let step = if a.xy[0].abs() <= 180.0 && a.xy[1].abs() <= 90.0 { 2e-9 } else { 5e-4 };
            (0..2).all(|axis| (a.xy[axis] - b.xy[axis]).abs() <= step)
        };
        self.vertices().count() == other.vertices().count()
            && self.vertices().zip(other.vertices()).all(is_near)
    }

    /// Returns whether two shapes are the same polygons. Each format stores rings in an order and a direction of its own.
    pub fn has_the_rings_of(&self, other: &Self) -> bool {
        let is_among_the_others = |ring: &Vec<Vertex>| {
            let [own, backward] =
                [ring.clone(), ring.iter().rev().copied().collect()].map(|ring| Self::new(vec![ring]));
            let others = other.parts.iter().filter(|theirs| theirs.len() == ring.len());
            ring.first() == ring.last()
                && others
                    .map(|theirs| Self::new(vec![theirs.clone()]))
                    .any(|theirs| theirs.is_like(&own) || theirs.is_like(&backward))
        };
        self.parts.len() == other.parts.len() && self.parts.iter().all(is_among_the_others)
    }
}
