//! Giving a layer's shapes their place on Earth.

use std::sync::Arc;

use rayon::prelude::*;

use super::crs::fits_degrees;
use super::mesh::Mesh;
use super::{Crs, Layer, ShapeKind, Shapes};
use crate::data::geometry::Xy;
use crate::support::error::Result;
use crate::support::progress::Progress;

/// Reads a coordinate as spreadsheets write it: with a decimal comma, grouped digits or a typographic minus.
pub fn parse_coordinate(text: &str) -> Option<f64> {
    let text = text.trim();
    let tidied = || {
        let plain = text.replace('−', "-").replace([' ', '\u{a0}', '\u{202f}', '\'', '°'], "");
        let decimal_comma = plain.matches(',').count() == 1 && plain.rfind(',') > plain.rfind('.');
        if decimal_comma { plain.replace('.', "").replace(',', ".") } else { plain.replace(',', "") }
    };
    text.parse().or_else(|_| tidied().parse()).ok().filter(|number: &f64| number.is_finite())
}

impl Layer {
    pub(super) fn coordinates_in(&self, axes: [usize; 2], row: usize) -> Option<Xy> {
        let [x, y] = axes.map(|field| parse_coordinate(self.columns[field].text(row)));
        Some([x?, y?])
    }

    /// Turns a table into a point layer.
    pub fn take_points_from(&mut self, axes: [usize; 2]) {
        let mut shapes = Shapes::of_kind(ShapeKind::Point);
        let mut unreadable = Vec::new();
        for row in 0..self.rows {
            // Even a row with no position gets a vertex, so that an edit can give it one.
            let xy = self.coordinates_in(axes, row);
            shapes.push_vertex(xy.unwrap_or([f64::NAN; 2]).into());
            shapes.end_row(ShapeKind::Point);
            if xy.is_none() {
                shapes.forget(row);
                unreadable.push(row);
            }
        }
        let [x, y] = axes.map(|field| &self.fields[field].name);
        self.warn_of_rows(&unreadable, &format!("{x} or {y} is not a number, so the point has no position"));
        self.shapes = Arc::new(shapes);
        self.coordinate_fields = Some(axes);
    }

    /// Works out longitude and latitude. A layer with no coordinate system is taken to be in them
    /// if its values fit. One whose values mostly do not fit its system is left with none.
    pub fn place(&mut self, progress: &Progress) -> Result<()> {
        const VERTICES_PER_TASK: usize = 16_384;
        if self.shapes.kind == ShapeKind::None {
            return Ok(());
        }
        let crs = self.crs.clone().unwrap_or_else(Crs::wgs84);
        let (mesh, mut lonlat) = (Mesh::over(&crs, &self.shapes.xy), vec![[0.0; 2]; self.shapes.xy.len()]);
        let tasks =
            lonlat.par_chunks_mut(VERTICES_PER_TASK).zip(self.shapes.xy.par_chunks(VERTICES_PER_TASK));
        tasks.try_for_each(|(lonlat, native)| {
            lonlat.iter_mut().zip(native).for_each(|(slot, &xy)| *slot = mesh.to_lonlat(xy));
            progress.advance(0)
        })?;
        let is_lost = |&row: &usize| !lonlat[self.shapes.vertices(row)].iter().all(|&xy| fits_degrees(xy));
        let lost: Vec<usize> = (0..self.rows).into_par_iter().filter(is_lost).collect();
        let placed = (0..self.rows).filter(|&row| !self.shapes.vertices(row).is_empty());
        if !lost.is_empty() && lost.len() * 2 >= placed.count() {
            self.warnings.push(match self.crs.take() {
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
        lost.into_iter().for_each(|row| Arc::make_mut(&mut self.shapes).forget(row));
        self.lonlat = Arc::new(lonlat);
        self.crs = Some(crs);
        Ok(())
    }
}
