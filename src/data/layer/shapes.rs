//! The geometry of a layer, in flat arrays.

use std::ops::Range;

use crate::data::geometry::Xy;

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

    /// The kind of a collection once it has another member.
    pub fn joined(self, member: Self) -> Self {
        match (self, member) {
            (Self::None, kind) | (kind, Self::None) => kind,
            _ if self == member => self,
            _ => Self::Mixed,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vertex {
    pub xy: Xy,
    pub z: Option<f64>,
    pub m: Option<f64>,
}

impl From<Xy> for Vertex {
    fn from(xy: Xy) -> Self {
        Self { xy, z: None, m: None }
    }
}

/// Rows of parts of vertices, in the layer's own coordinate system. Curves are held as short edges.
#[derive(Clone, Debug, Default)]
pub struct Shapes {
    /// The kind that most rows have. A row of another kind reads as having no shape.
    pub kind: ShapeKind,
    pub has_curves: bool,
    pub(super) xy: Vec<Xy>,
    /// Empty, or one for each vertex with NaN for none.
    z: Vec<f64>,
    m: Vec<f64>,
    part_ends: Vec<u32>,
    row_ends: Vec<u32>,
    kinds: Vec<ShapeKind>,
    /// False while each row has one vertex, which is then found without the two lists of ends.
    is_ragged: bool,
}

#[inline]
fn span(ends: &[u32], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[index] as usize
}

impl Shapes {
    pub fn of_kind(kind: ShapeKind) -> Self {
        Self { kind, ..Self::default() }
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
        self.is_ragged |= self.xy.len() != self.row_ends.len();
    }

    pub fn vertex_count(&self) -> usize {
        self.xy.len()
    }

    pub fn rows(&self) -> usize {
        self.row_ends.len()
    }

    /// Settles `kind`, and returns the rows whose shape is of another one.
    pub(super) fn settle_kind(&mut self) -> Vec<usize> {
        let mut counts = [0; 5];
        self.kinds.iter().for_each(|&kind| counts[kind as usize] += 1);
        let kinds = [ShapeKind::Polygon, ShapeKind::Line, ShapeKind::Point].into_iter();
        self.kind = kinds
            .filter(|&kind| counts[kind as usize] > 0)
            .max_by_key(|&kind| counts[kind as usize])
            .unwrap_or(self.kind);
        (0..self.rows()).filter(|&row| ![self.kind, ShapeKind::None].contains(&self.kinds[row])).collect()
    }

    pub(super) fn forget(&mut self, row: usize) {
        self.kinds[row] = ShapeKind::None;
    }

    /// Moves a point, or with `None` takes its position away. The row must have a vertex to reuse.
    pub(super) fn set_point(&mut self, row: usize, xy: Option<Xy>) -> usize {
        let vertex = span(&self.part_ends, span(&self.row_ends, row).start).start;
        self.kinds[row] = if xy.is_some() { ShapeKind::Point } else { ShapeKind::None };
        self.xy[vertex] = xy.unwrap_or([f64::NAN; 2]);
        vertex
    }

    #[inline]
    fn part_numbers(&self, row: usize) -> Range<usize> {
        match self.kinds.get(row) {
            Some(&kind) if kind == self.kind => span(&self.row_ends, row),
            _ => 0..0,
        }
    }

    /// The vertex numbers of each part of a row.
    pub fn parts(&self, row: usize) -> impl ExactSizeIterator<Item = Range<usize>> + Clone {
        self.part_numbers(row).map(|part| span(&self.part_ends, part))
    }

    /// The vertex numbers of a row.
    #[inline]
    pub fn vertices(&self, row: usize) -> Range<usize> {
        if !self.is_ragged && self.kinds.get(row) == Some(&self.kind) {
            return row..row + 1;
        }
        let parts = self.part_numbers(row);
        if parts.is_empty() {
            0..0
        } else {
            span(&self.part_ends, parts.start).start..self.part_ends[parts.end - 1] as usize
        }
    }

    pub fn vertex(&self, number: usize) -> Vertex {
        Vertex { xy: self.xy[number], z: self.z.get(number).copied(), m: self.m.get(number).copied() }
    }

    pub fn has_z(&self) -> bool {
        !self.z.is_empty()
    }

    pub fn has_m(&self) -> bool {
        !self.m.is_empty()
    }

    pub(super) fn reverse(&mut self, row: usize) {
        let vertices = self.vertices(row);
        let lengths: Vec<usize> = self.parts(row).map(|part| part.len()).collect();
        let mut end = vertices.start;
        for (part, length) in self.part_numbers(row).zip(lengths.into_iter().rev()) {
            end += length;
            self.part_ends[part] = end as u32;
        }
        self.xy[vertices.clone()].reverse();
        for values in [&mut self.z, &mut self.m].into_iter().filter(|values| !values.is_empty()) {
            values[vertices.clone()].reverse();
        }
    }
}
