//! Stores a layer's geometry in flat arrays.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::{CurveSpelling, Curves, Shape, Vertex};
use crate::data::geometry::LayerXy;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ShapeKind {
    #[default]
    None,
    Point,
    Line,
    Polygon,
    /// A collection of several kinds.
    Mixed,
}

impl ShapeKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Point => "point",
            Self::Line => "line",
            Self::Polygon => "polygon",
            Self::Mixed => "mixed",
        }
    }

    /// Returns the kind of a collection after `member` is added to it.
    pub fn joined(self, member: Self) -> Self {
        match (self, member) {
            (Self::None, kind) | (kind, Self::None) => kind,
            _ if self == member => self,
            _ => Self::Mixed,
        }
    }
}

/// The shapes as they were read, in the layer's own coordinate system. Each row has parts, and each part has
/// vertices. Curves are approximated by short edges.
#[derive(Clone, Debug, Default)]
pub struct Shapes {
    /// The kind that most rows have. A row of another kind reads as having no shape.
    pub kind: ShapeKind,
    /// Set by a reader when the row that it is pushing has a curve.
    pub row_has_curves: bool,
    curves: BTreeMap<usize, Curves>,
    pub(super) xy: Vec<LayerXy>,
    /// The Z value of each vertex, with NaN for none. It is empty if no vertex has one.
    z: Vec<f64>,
    m: Vec<f64>,
    part_ends: Vec<u32>,
    row_ends: Vec<u32>,
    kinds: Vec<ShapeKind>,
    /// Whether any row is not a single point. If none is, vertices are found without `part_ends` and `row_ends`.
    is_ragged: bool,
    /// The rows whose shapes are stored, but lie nowhere on Earth. They read as having none.
    unplaced: BTreeSet<usize>,
}

#[inline]
fn span(ends: &[u32], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[index] as usize
}

impl Shapes {
    pub fn of_kind(kind: ShapeKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Returns the shapes of a layer that has these rows.
    pub fn of_rows(kind: ShapeKind, rows: impl IntoIterator<Item = Shape>) -> Self {
        let mut shapes = Self::of_kind(kind);
        for shape in rows {
            for part in shape.parts {
                for vertex in part {
                    shapes.push_vertex(vertex);
                }
                shapes.end_part();
            }
            shapes.end_row(kind);
        }
        shapes
    }

    /// Adds the rows of another layer's shapes.
    pub fn append(&mut self, other: &Self) {
        for row in 0..other.rows() {
            self.curves.extend(other.curves.get(&row).map(|curves| (self.row_ends.len(), curves.clone())));
            for part in span(&other.row_ends, row) {
                span(&other.part_ends, part).for_each(|vertex| self.push_vertex(other.vertex(vertex)));
                self.end_part();
            }
            self.end_row(other.kinds[row]);
        }
    }

    pub fn reserve(&mut self, rows: usize, vertices: usize) {
        self.xy.reserve(vertices);
        self.part_ends.reserve(rows);
        self.row_ends.reserve(rows);
        self.kinds.reserve(rows);
    }

    #[inline]
    pub fn push_vertex(&mut self, vertex: Vertex) {
        for (values, value) in [(&mut self.z, vertex.z), (&mut self.m, vertex.m)] {
            if value.is_some() || !values.is_empty() {
                values.resize(self.xy.len(), f64::NAN);
                values.push(value.unwrap_or(f64::NAN));
            }
        }
        self.xy.push(vertex.xy);
    }

    #[inline]
    pub fn end_part(&mut self) {
        if self.xy.len() as u32 > self.part_ends.last().copied().unwrap_or(0) {
            self.part_ends.push(self.xy.len() as u32);
        }
    }

    #[inline]
    pub fn end_row(&mut self, kind: ShapeKind) {
        self.end_part();
        let empty = self.part_ends.len() as u32 == self.row_ends.last().copied().unwrap_or(0);
        self.kinds.push(if empty { ShapeKind::None } else { kind });
        self.row_ends.push(self.part_ends.len() as u32);
        self.is_ragged |= kind != ShapeKind::Point || self.xy.len() != self.row_ends.len();
    }

    pub fn vertex_count(&self) -> usize {
        self.xy.len()
    }

    pub fn rows(&self) -> usize {
        self.row_ends.len()
    }

    /// Sets `kind` to the commonest one, and returns the rows whose shape is of another kind.
    pub(super) fn settle_kind(&mut self) -> Vec<usize> {
        let mut counts = [0; 5];
        for &kind in &self.kinds {
            counts[kind as usize] += 1;
        }
        let kinds = [ShapeKind::Polygon, ShapeKind::Line, ShapeKind::Point].into_iter();
        self.kind = kinds
            .filter(|&kind| counts[kind as usize] > 0)
            .max_by_key(|&kind| counts[kind as usize])
            .unwrap_or(self.kind);
        (0..self.rows()).filter(|&row| ![self.kind, ShapeKind::None].contains(&self.kinds[row])).collect()
    }

    /// Ends a row, and keeps its stored bytes if it has curves.
    pub fn end_row_from(&mut self, kind: ShapeKind, bytes: &[u8], spelling: CurveSpelling) {
        if std::mem::take(&mut self.row_has_curves) {
            self.curves.insert(self.rows(), Curves { bytes: bytes.into(), spelling, is_reversed: false });
        }
        self.end_row(kind);
    }

    pub fn has_curves(&self) -> bool {
        !self.curves.is_empty()
    }

    /// Makes these rows, and no others, read as having no shape. What is stored for them stays.
    pub(super) fn set_unplaced(&mut self, rows: BTreeSet<usize>) {
        self.unplaced = rows;
    }

    pub(super) fn has_unplaced(&self) -> bool {
        !self.unplaced.is_empty()
    }

    /// Returns the shape that the file holds for a row, whether or not the checks can use it.
    pub fn stored(&self, row: usize) -> (ShapeKind, Shape) {
        let Some(&kind) = self.kinds.get(row) else { return Default::default() };
        let vertices = |part| span(&self.part_ends, part).map(|vertex| self.vertex(vertex)).collect();
        let parts = span(&self.row_ends, row).map(vertices).collect();
        (kind, Shape { parts, curves: self.curves.get(&row).cloned() })
    }

    #[inline]
    fn part_numbers(&self, row: usize) -> Range<usize> {
        match self.kinds.get(row) {
            Some(&kind) if kind == self.kind && !self.unplaced.contains(&row) => span(&self.row_ends, row),
            _ => 0..0,
        }
    }

    /// Returns the range of vertex indexes of each part of a row.
    pub(super) fn parts(&self, row: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        self.part_numbers(row).map(|part| span(&self.part_ends, part))
    }

    /// Returns the range of vertex indexes of a row.
    #[inline]
    pub(super) fn vertices(&self, row: usize) -> Range<usize> {
        if !self.is_ragged && self.unplaced.is_empty() && row < self.rows() {
            row..row + 1
        } else {
            self.vertices_of_parts(row)
        }
    }

    fn vertices_of_parts(&self, row: usize) -> Range<usize> {
        let parts = self.part_numbers(row);
        if parts.is_empty() {
            0..0
        } else {
            span(&self.part_ends, parts.start).start..self.part_ends[parts.end - 1] as usize
        }
    }

    pub fn vertex(&self, number: usize) -> Vertex {
        let known = |values: &[f64]| values.get(number).copied().filter(|value| !value.is_nan());
        Vertex { xy: self.xy[number], z: known(&self.z), m: known(&self.m) }
    }

    pub fn has_z(&self) -> bool {
        !self.z.is_empty()
    }

    pub fn has_m(&self) -> bool {
        !self.m.is_empty()
    }
}
