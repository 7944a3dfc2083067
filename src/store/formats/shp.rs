//! Reads a shapefile's .shp and .shx into flat arrays, and patches them byte by byte.

use std::ops::Range;

use shapefile::record::EsriShape;
use shapefile::{
    Multipoint, MultipointM, MultipointZ, NO_DATA, Point, PointM, PointZ, Polygon, PolygonM, PolygonRing,
    PolygonZ, Polyline, PolylineM, PolylineZ, ShapeType,
};

use super::bytes::{Cursor, reverse_items};
use super::changed_outside;
use crate::data::geometry::{Bounds, LayerXy};
use crate::data::layer::{Layer, Shape, ShapeKind, Shapes, Vertex};
use crate::support::error::{Context, Result, bail};

pub const HEADER_BYTES: usize = 100;
const FILE_CODE: u32 = 9994;
const BOUNDS: Range<usize> = 36..68;
/// Measures at or below this mean "no data".
const NO_MEASURE: f64 = -1e38;

fn kind_of(code: u32) -> Result<ShapeKind> {
    use ShapeType::*;
    Ok(match ShapeType::from(code as i32) {
        Some(NullShape) => ShapeKind::None,
        Some(Point | PointZ | PointM | Multipoint | MultipointZ | MultipointM) => ShapeKind::Point,
        Some(Polyline | PolylineZ | PolylineM) => ShapeKind::Line,
        Some(Polygon | PolygonZ | PolygonM) => ShapeKind::Polygon,
        Some(Multipatch) => bail!("it holds 3D multipatch shapes, which are not points, lines or polygons"),
        None => bail!("{code} is not a shape type; the file is damaged"),
    })
}

fn big_endian(bytes: &[u8], at: usize) -> Cursor<'_> {
    let mut cursor = Cursor::starting_at(bytes, at);
    cursor.big_endian = true;
    cursor
}

pub fn declared_kind(shp: &[u8]) -> Result<ShapeKind> {
    if shp.len() < HEADER_BYTES || big_endian(shp, 0).u32()? != FILE_CODE {
        bail!("it is not a shapefile");
    }
    kind_of(Cursor::starting_at(shp, 32).u32()?)
}

pub fn declared_type(shp: &[u8]) -> Result<ShapeType> {
    ShapeType::from(Cursor::starting_at(shp, 32).i32()?).ok_or_else(changed_outside)
}

/// Returns the offset of each record. The .shx is preferred to scanning the .shp, because an edit without a repack
/// leaves dead records in the .shp.
pub fn record_starts(shp: &[u8], shx: Option<&[u8]>) -> Result<Vec<usize>> {
    if let Some(shx) = shx {
        let entries = shx.get(HEADER_BYTES..).unwrap_or_default().as_chunks::<8>().0;
        return Ok(entries
            .iter()
            .map(|&[a, b, c, d, ..]| u32::from_be_bytes([a, b, c, d]) as usize * 2)
            .collect());
    }
    let (mut starts, mut at) = (Vec::new(), HEADER_BYTES);
    let end = big_endian(shp, 24).u32()? as usize * 2;
    while at < end {
        starts.push(at);
        at = content(shp, at).at_row(starts.len() - 1)?.end;
    }
    Ok(starts)
}

/// Returns the byte range of a record's content, which follows its number and length.
pub fn content(shp: &[u8], start: usize) -> Result<Range<usize>> {
    let mut cursor = big_endian(shp, start + 4);
    let length = cursor.u32()? as usize * 2;
    cursor.take(length)?;
    Ok(start + 8..cursor.at)
}

/// The byte ranges of a record's arrays in the file.
#[derive(Default)]
struct Layout {
    kind: ShapeKind,
    bounds: Option<usize>,
    parts: Range<usize>,
    xy: Range<usize>,
    z: Range<usize>,
    m: Range<usize>,
}

impl Layout {
    fn of(shp: &[u8], start: usize) -> Result<Self> {
        let content = content(shp, start)?;
        let mut cursor = Cursor::starting_at(&shp[..content.end], content.start);
        let code = cursor.u32()?;
        let mut layout = Self { kind: kind_of(code)?, ..Self::default() };
        if code == 0 {
            return Ok(layout);
        }
        let single = code % 10 == 1;
        let (mut parts, mut vertices) = (0, 1);
        if !single {
            layout.bounds = Some(cursor.at);
            cursor.take(32)?;
            parts = if layout.kind == ShapeKind::Point { 0 } else { cursor.count(4)? };
            vertices = cursor.count(16)?;
        }
        let mut array =
            |skip: usize, length: usize| cursor.take(skip + length).map(|_| cursor.at - length..cursor.at);
        let range_bytes = if single { 0 } else { 16 };
        layout.parts = array(0, parts * 4)?;
        layout.xy = array(0, vertices * 16)?;
        if code / 10 == 1 {
            layout.z = array(range_bytes, vertices * 8)?;
        }
        if code > 10 {
            // Measures are optional.
            layout.m = array(range_bytes, vertices * 8).unwrap_or_default();
        }
        Ok(layout)
    }

    fn part_starts<'a>(&self, shp: &'a [u8]) -> impl DoubleEndedIterator<Item = usize> + use<'a> {
        shp[self.parts.clone()].as_chunks().0.iter().map(|&bytes| u32::from_le_bytes(bytes) as usize)
    }
}

/// Returns the position if the record is a plain 2D point. This is the fast path for large address layers.
#[inline]
fn flat_point(shp: &[u8], start: usize) -> Option<LayerXy> {
    const TEN_WORDS_OF_TYPE_ONE: [u8; 8] = [0, 0, 0, 10, 1, 0, 0, 0];
    match shp.get(start + 4..start + 28)?.as_chunks().0 {
        &[TEN_WORDS_OF_TYPE_ONE, x, y] => Some([x, y].map(f64::from_le_bytes)),
        _ => None,
    }
}

#[inline]
pub fn push_shape(shp: &[u8], start: usize, shapes: &mut Shapes) -> Result<()> {
    if let Some(xy) = flat_point(shp, start) {
        shapes.push_vertex(xy.into());
        shapes.end_row(ShapeKind::Point);
        return super::limits::check_vertices(shapes.vertex_count());
    }
    let layout = Layout::of(shp, start)?;
    let numbers = |span: &Range<usize>| shp[span.clone()].as_chunks::<8>().0;
    let (z, m) = (numbers(&layout.z), numbers(&layout.m));
    let mut part_starts = layout.part_starts(shp).peekable();
    for (index, xy) in numbers(&layout.xy).as_chunks::<2>().0.iter().enumerate() {
        while part_starts.next_if(|&start| start <= index).is_some() {
            shapes.end_part();
        }
        let [z, m] = [z, m].map(|values| values.get(index).copied().map(f64::from_le_bytes));
        shapes.push_vertex(Vertex { xy: xy.map(f64::from_le_bytes), z, m: m.filter(|&m| m > NO_MEASURE) });
    }
    shapes.end_row(layout.kind);
    super::limits::check_vertices(shapes.vertex_count())
}

pub fn reverse(shp: &mut [u8], start: usize) -> Result<()> {
    let layout = Layout::of(shp, start)?;
    if layout.kind != ShapeKind::Line {
        return Err(changed_outside());
    }
    let vertices = layout.xy.len() / 16;
    let later_starts = layout.part_starts(shp).rev().map(|start| vertices.saturating_sub(start));
    let starts: Vec<u8> =
        std::iter::once(0).chain(later_starts).flat_map(|start| (start as u32).to_le_bytes()).collect();
    shp[layout.parts.clone()].copy_from_slice(&starts[..layout.parts.len()]);
    for (array, item_bytes) in [(layout.xy, 16), (layout.z, 8), (layout.m, 8)] {
        reverse_items(&mut shp[array], item_bytes);
    }
    Ok(())
}

fn number_bytes(points: &[LayerXy]) -> Vec<u8> {
    points.as_flattened().iter().flat_map(|number| number.to_le_bytes()).collect()
}

pub fn move_point(shp: &mut [u8], start: usize, to: LayerXy) -> Result<()> {
    let layout = Layout::of(shp, start)?;
    if layout.kind != ShapeKind::Point || layout.xy.len() != 16 {
        return Err(changed_outside());
    }
    shp[layout.xy].copy_from_slice(&number_bytes(&[to]));
    if let Some(at) = layout.bounds {
        shp[at..at + 32].copy_from_slice(&number_bytes(&[to, to]));
    }
    Ok(())
}

/// Writes the bounding box into the header of a .shp or a .shx, unless the box is empty.
pub fn set_bounds(file: &mut [u8], bounds: Bounds) {
    if let Some(slot) = file.get_mut(BOUNDS)
        && !bounds.is_empty()
    {
        slot.copy_from_slice(&number_bytes(&[bounds.min, bounds.max]));
    }
}

/// Returns a record's content: its shape type, then the shape.
fn encoded<S: EsriShape>(shape: &S) -> Result<Vec<u8>> {
    let mut content = (S::shapetype() as i32).to_le_bytes().to_vec();
    shape.write_to(&mut content)?;
    Ok(content)
}

fn parts_of<P>(shape: &Shape, point: fn(&Vertex) -> P) -> Vec<Vec<P>> {
    shape.parts.iter().map(|part| part.iter().map(point).collect()).collect()
}

fn rings_of<P>(shape: &Shape, point: fn(&Vertex) -> P) -> Vec<PolygonRing<P>> {
    let mut rings = Vec::new();
    for polygon in shape.polygons() {
        for (place, ring) in polygon.into_iter().enumerate() {
            let points = ring.iter().map(point).collect();
            rings.push(if place == 0 { PolygonRing::Outer(points) } else { PolygonRing::Inner(points) });
        }
    }
    rings
}

/// Encodes a shape as record content for a file of this shape type.
pub fn encode(shape_type: ShapeType, shape: &Shape) -> Result<Vec<u8>> {
    let flat = |&Vertex { xy: [x, y], .. }: &Vertex| Point::new(x, y);
    let measured = |&Vertex { xy: [x, y], m, .. }: &Vertex| PointM::new(x, y, m.unwrap_or(NO_DATA));
    let high =
        |&Vertex { xy: [x, y], z, m }: &Vertex| PointZ::new(x, y, z.unwrap_or(0.0), m.unwrap_or(NO_DATA));
    let Some(first) = shape.vertices().next() else {
        return Ok((ShapeType::NullShape as i32).to_le_bytes().into());
    };
    if kind_of(shape_type as u32)? != ShapeKind::Point && shape.parts.iter().any(|part| part.len() < 2) {
        bail!("a part of the shape has only one vertex");
    }
    match shape_type {
        ShapeType::Point => encoded(&flat(first)),
        ShapeType::PointM => encoded(&measured(first)),
        ShapeType::PointZ => encoded(&high(first)),
        ShapeType::Multipoint => encoded(&Multipoint::new(shape.vertices().map(flat).collect())),
        ShapeType::MultipointM => encoded(&MultipointM::new(shape.vertices().map(measured).collect())),
        ShapeType::MultipointZ => encoded(&MultipointZ::new(shape.vertices().map(high).collect())),
        ShapeType::Polyline => encoded(&Polyline::with_parts(parts_of(shape, flat))),
        ShapeType::PolylineM => encoded(&PolylineM::with_parts(parts_of(shape, measured))),
        ShapeType::PolylineZ => encoded(&PolylineZ::with_parts(parts_of(shape, high))),
        ShapeType::Polygon => encoded(&Polygon::with_rings(rings_of(shape, flat))),
        ShapeType::PolygonM => encoded(&PolygonM::with_rings(rings_of(shape, measured))),
        ShapeType::PolygonZ => encoded(&PolygonZ::with_rings(rings_of(shape, high))),
        ShapeType::NullShape | ShapeType::Multipatch => bail!("the file's type of shape cannot hold it"),
    }
}

/// Builds a .shp and its .shx. `shapefile::ShapeWriter` can neither copy a record nor write a null shape.
pub struct Writer {
    shp: Vec<u8>,
    /// The entries of the .shx, without its header.
    index: Vec<u8>,
}

/// Encodes a length or offset as a big-endian count of 16-bit words.
fn words(bytes: usize) -> [u8; 4] {
    ((bytes / 2) as u32).to_be_bytes()
}

impl Writer {
    pub fn with_header(header: &[u8]) -> Self {
        Self { shp: header.into(), index: Vec::new() }
    }

    pub fn push(&mut self, content: &[u8]) {
        self.index.extend([words(self.shp.len()), words(content.len())].as_flattened());
        let number = (self.index.len() / 8) as u32;
        self.shp.extend([number.to_be_bytes(), words(content.len())].as_flattened());
        self.shp.extend(content);
    }

    /// Widens the header's ranges of Z and M to hold a shape's.
    pub fn take_in_heights(&mut self, shape: &Shape) {
        let ranges = self.shp[BOUNDS.end..HEADER_BYTES].as_chunks_mut::<8>().0.as_chunks_mut::<2>().0;
        for vertex in shape.vertices() {
            for ([least, most], value) in ranges.iter_mut().zip([vertex.z, vertex.m]) {
                if let Some(value) = value {
                    *least = f64::from_le_bytes(*least).min(value).to_le_bytes();
                    *most = f64::from_le_bytes(*most).max(value).to_le_bytes();
                }
            }
        }
    }

    /// Returns the bytes of the .shp and the .shx.
    pub fn finish(self) -> Result<[Vec<u8>; 2]> {
        if self.shp.len() / 2 > i32::MAX as usize {
            bail!("the shapes would not fit the 4 GiB of a shapefile");
        }
        let shx = [&self.shp[..HEADER_BYTES], &self.index].concat();
        Ok([self.shp, shx].map(|mut file| {
            let length = words(file.len());
            file[24..28].copy_from_slice(&length);
            file
        }))
    }
}

/// Returns the bytes of a .shp and a .shx for a layer. They have Z only if the layer declares it.
pub fn files(layer: &Layer) -> Result<[Vec<u8>; 2]> {
    const VERSION: u32 = 1000;
    let shape_type = match (layer.shapes.kind, layer.declares_z) {
        (ShapeKind::Polygon, false) => ShapeType::Polygon,
        (ShapeKind::Polygon, true) => ShapeType::PolygonZ,
        (ShapeKind::Line, false) => ShapeType::Polyline,
        (ShapeKind::Line, true) => ShapeType::PolylineZ,
        (_, false) => ShapeType::Point,
        (_, true) => ShapeType::PointZ,
    };
    let mut header = [0; HEADER_BYTES];
    header[..4].copy_from_slice(&FILE_CODE.to_be_bytes());
    header[28..36].copy_from_slice([VERSION.to_le_bytes(), (shape_type as u32).to_le_bytes()].as_flattened());
    set_bounds(&mut header, layer.native_bounds());
    let mut writer = Writer::with_header(&header);
    for row in 0..layer.rows {
        let shape = layer.shape(row);
        writer.push(&encode(shape_type, &shape)?);
        writer.take_in_heights(&shape);
    }
    writer.finish()
}
