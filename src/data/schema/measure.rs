//! Computes and formats the fields that hold a length, an area or a coordinate of their feature's shape.

use geo::{Area, LineString};

use crate::data::geometry::{LayerXy, between};
use crate::data::layer::{Crs, Field, FieldKind, Shape, ShapeKind, Width};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measure {
    pub quantity: Quantity,
    /// What the field holds for each unit of the quantity, such as 3.28 for feet on the ground. It is `None` where that
    /// differs from row to row, as it does for a travel time.
    pub scale: Option<f64>,
    pub digits: Digits,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quantity {
    /// A line's length or a polygon's perimeter.
    Length(Basis),
    Area(Basis),
    /// A coordinate of a point, of the middle of a line or of the centroid of a polygon.
    Coordinate(Coordinate),
}

/// What a length or an area is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The units of the layer's coordinate system, as a GIS does for Shape_Length.
    LayerUnits,
    GroundMeters,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coordinate {
    /// 0 for x or longitude, and 1 for y or latitude.
    pub axis: usize,
    /// Whether it is a longitude or a latitude, and not in the layer's own coordinate system.
    pub is_in_degrees: bool,
    pub decimals: usize,
}

impl Coordinate {
    /// Returns this coordinate of a position that is in the layer's own coordinate system.
    pub fn of(self, crs: &Crs, own: LayerXy) -> Option<f64> {
        Some(if self.is_in_degrees { crs.to_lonlat(own)? } else { own }[self.axis])
    }
}

/// How many decimals a field's numbers are written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digits {
    pub decimals: usize,
    /// Whether enough rows confirm `decimals`. Two lengths of 1 and 0.5 do not prove that 0.25 must be rounded.
    pub is_sure: bool,
}

impl Digits {
    /// Returns the decimals that give a number three significant digits.
    pub fn needed_for(number: f64) -> usize {
        if number == 0.0 { 0 } else { (2.0 - number.abs().log10().floor()).max(0.0) as usize }
    }

    /// Writes a number with these digits, or with as many of them as a field has room for.
    pub fn write(self, number: f64, field: &Field) -> String {
        const MOST_SIGNIFICANT: usize = 15;
        let mut decimals = self.decimals;
        if !self.is_sure {
            decimals = decimals.max(Self::needed_for(number));
        }
        let whole_part = format!("{number:.0}").len();
        decimals = decimals.min(MOST_SIGNIFICANT.saturating_sub(whole_part));
        if let Width::Padded { bytes, decimals: most } = field.width {
            decimals = decimals.min(bytes.saturating_sub(whole_part + 1));
            if field.is_numeric() {
                decimals = decimals.min(most);
            }
        }
        if matches!(field.kind, FieldKind::Integer { .. }) {
            decimals = 0;
        }
        let mut text = format!("{number:.decimals$}");
        // A single-precision field holds fewer digits than its rows seem to show.
        while decimals > 0 && field.narrowing.is_some() && field.accept(&text, Default::default()).is_err() {
            decimals -= 1;
            text = format!("{number:.decimals$}");
        }
        text
    }
}

fn edges(shape: &Shape) -> impl Iterator<Item = [LayerXy; 2]> {
    shape.parts.iter().flat_map(|part| part.windows(2)).map(|edge| [edge[0].xy, edge[1].xy])
}

/// Returns the length of an edge, given the size of a unit along each axis.
fn edge_length([from, to]: [LayerXy; 2], unit: [f64; 2]) -> f64 {
    ((to[0] - from[0]) * unit[0]).hypot((to[1] - from[1]) * unit[1])
}

fn polygons(shape: &Shape) -> geo::MultiPolygon {
    let mut polygons = Vec::new();
    for rings in shape.polygons() {
        let mut rings =
            rings.into_iter().map(|ring| LineString::from_iter(ring.iter().map(|vertex| vertex.xy)));
        if let Some(outer) = rings.next() {
            polygons.push(geo::Polygon::new(outer, rings.collect()));
        }
    }
    geo::MultiPolygon(polygons)
}

/// Returns a point's position, the middle of a line or the centroid of a polygon, in the layer's own coordinates.
fn middle(kind: ShapeKind, shape: &Shape) -> Option<LayerXy> {
    if kind == ShapeKind::Polygon {
        return geo::Centroid::centroid(&polygons(shape)).map(LayerXy::from);
    }
    let mut to_go = edges(shape).map(|edge| edge_length(edge, [1.0; 2])).sum::<f64>() / 2.0;
    for edge in edges(shape) {
        let length = edge_length(edge, [1.0; 2]);
        if length > 0.0 && to_go <= length {
            return Some(between(edge[0], edge[1], to_go / length));
        }
        to_go -= length;
    }
    shape.vertices().next().map(|vertex| vertex.xy)
}

impl Quantity {
    /// Measures a shape that is in a layer's own coordinate system.
    pub fn of(self, crs: &Crs, kind: ShapeKind, shape: &Shape) -> Option<f64> {
        if shape.is_empty() {
            return None;
        }
        let unit = |basis: Basis| match basis {
            Basis::LayerUnits => Some([1.0; 2]),
            Basis::GroundMeters => Some(crs.plane_at(shape.bounds().centre())?.unit_m),
        };
        match self {
            Self::Length(basis) => {
                let unit = unit(basis)?;
                Some(edges(shape).map(|edge| edge_length(edge, unit)).sum())
            }
            Self::Area(basis) => {
                unit(basis).map(|[across, up]| polygons(shape).unsigned_area() * across * up)
            }
            Self::Coordinate(coordinate) => coordinate.of(crs, middle(kind, shape)?),
        }
    }
}
