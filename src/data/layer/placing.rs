//! Converts a layer's coordinates to longitude and latitude, and builds points from a table's coordinate fields.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::crs::fits_degrees;
use super::projection_cache::ProjectionCache;
use super::{Crs, Layer, ShapeKind, Shapes};
use crate::data::geometry::Xy;
use crate::support::error::Result;
use crate::support::progress::Progress;

/// The meaning of a single comma in a number that has no decimal point, such as `760,123`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Comma {
    #[default]
    Decimal,
    Thousands,
}

impl Comma {
    /// Reads a coordinate as spreadsheets write it: with a decimal comma, grouped digits or a typographic minus, or in
    /// degrees, minutes and seconds.
    pub fn parse(self, text: &str) -> Option<f64> {
        let text = text.trim();
        let tidied = || {
            let plain = text.replace('−', "-").replace([' ', '\u{a0}', '\u{202f}', '\'', '°'], "");
            let is_decimal = Self::shown_by(&plain).unwrap_or(self) == Self::Decimal;
            if is_decimal { plain.replace('.', "").replace(',', ".") } else { plain.replace(',', "") }
        };
        text.parse()
            .ok()
            .or_else(|| super::sexagesimal::parse(text))
            .or_else(|| tidied().parse().ok())
            .filter(|number: &f64| number.is_finite())
    }

    /// Returns the meaning of a comma that a number's own format implies, or `None` if it could be read either way.
    fn shown_by(number: &str) -> Option<Self> {
        let Some((before, after)) = number.trim().rsplit_once(',') else {
            return number.contains('.').then_some(Self::Thousands);
        };
        if after.contains('.') || before.contains(',') {
            Some(Self::Thousands)
        } else if before.contains('.') || after.len() != 3 || before.trim_start_matches('-').len() > 3 {
            Some(Self::Decimal)
        } else {
            None
        }
    }

    /// Returns the meaning of a comma that most of the numbers imply.
    fn of<'a>(numbers: impl Iterator<Item = &'a str>) -> Self {
        let mut lead = 0;
        for shown in numbers.filter_map(Self::shown_by) {
            lead += if shown == Self::Thousands { 1 } else { -1 };
        }
        if lead > 0 { Self::Thousands } else { Self::Decimal }
    }
}

/// Reads one coordinate without the context of its column. An ambiguous comma is read as a decimal comma.
pub fn parse_coordinate(text: &str) -> Option<f64> {
    Comma::Decimal.parse(text)
}

impl Layer {
    pub(super) fn coordinates_in(&self, axes: [usize; 2], row: usize) -> Option<Xy> {
        let [x, y] = axes.map(|field| self.comma.parse(self.columns[field].text(row)));
        Some([x?, y?])
    }

    /// Turns a table into a point layer.
    pub fn take_points_from(&mut self, axes: [usize; 2]) {
        self.comma = Comma::of(axes.iter().flat_map(|&field| self.columns[field].dictionary().values()));
        let mut shapes = Shapes::of_kind(ShapeKind::Point);
        let mut unreadable = Vec::new();
        for row in 0..self.rows {
            match self.coordinates_in(axes, row) {
                _ if self.is_deleted(row) => {}
                Some(xy) => shapes.push_vertex(xy.into()),
                None => unreadable.push(row),
            }
            shapes.end_row(ShapeKind::Point);
        }
        self.reshaped = Arc::default();
        let [x, y] = axes.map(|field| &self.fields[field].name);
        self.warn_of_rows(&unreadable, &format!("{x} or {y} is not a number, so the point has no position"));
        self.shapes = Arc::new(shapes);
        self.coordinate_fields = Some(axes);
    }

    /// Computes longitude and latitude for every vertex. A layer with no coordinate system is assumed to be in
    /// longitude and latitude if its values fit. If at least half of the features do not fit the layer's coordinate
    /// system, the layer is left without one.
    pub fn place(&mut self, progress: &Progress) -> Result<()> {
        if self.shapes.kind == ShapeKind::None {
            return Ok(());
        }
        if self.shapes.has_unplaced() {
            Arc::make_mut(&mut self.shapes).set_unplaced(BTreeSet::new());
        }
        let crs = self.crs.clone().unwrap_or_else(Crs::wgs84);
        let cache = ProjectionCache::over(&crs, &self.shapes.xy);
        let lonlat: Vec<Xy> = self.shapes.xy.par_iter().map(|&xy| cache.to_lonlat(xy)).collect();
        progress.advance(0)?;
        let all_fit = |vertices: &[Xy]| vertices.iter().all(|&xy| fits_degrees(xy));
        let mut lost = Vec::new();
        if !all_fit(&lonlat) {
            lost.extend((0..self.rows).filter(|&row| !all_fit(&lonlat[self.shapes.vertices(row)])));
        }
        let placed = (0..self.rows).filter(|&row| !self.shapes.vertices(row).is_empty());
        if !lost.is_empty() && lost.len() * 2 >= placed.count() {
            self.misfit_crs = self.crs.take();
            self.warnings.push(match &self.misfit_crs {
                Some(crs) => format!("its coordinates do not fit its coordinate system, {}", crs.name),
                None => {
                    "it names no coordinate system, and its coordinates are not longitude and latitude".into()
                }
            });
            self.lonlat = Arc::default();
            return Ok(());
        }
        if self.crs.is_none() && self.coordinate_fields.is_none() {
            self.warnings.push(
                "it names no coordinate system; its coordinates were taken as longitude and latitude".into(),
            );
        }
        self.warnings.extend(crs.warning.map(String::from));
        self.warn_of_rows(
            &lost,
            &format!("the coordinates are nowhere on Earth in {}, and are not used", crs.name),
        );
        if !lost.is_empty() {
            Arc::make_mut(&mut self.shapes).set_unplaced(lost.into_iter().collect());
        }
        if lonlat.iter().any(|&[lon, _]| lon > 170.0) && lonlat.iter().any(|&[lon, _]| lon < -170.0) {
            self.warnings.push("it lies on both sides of the 180th meridian, which Fishbone does not handle; the findings for features that cross it, and for points beside those, are wrong".into());
        }
        self.lonlat = Arc::new(lonlat);
        self.crs = Some(crs);
        self.place_edited_shapes();
        Ok(())
    }
}
