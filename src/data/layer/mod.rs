//! A layer in memory: columns of interned values, flat coordinate arrays and a coordinate system.
//!
//! Cloning a layer is cheap, so background jobs work on their own snapshot.

mod builder;
mod column;
mod crs;
mod distinct;
mod encoding;
mod field;
mod mesh;
mod placing;
mod shapes;

use std::sync::Arc;

pub use builder::LayerBuilder;
pub use column::{Column, ColumnBuilder, Dictionary, NULL, ValueId};
pub use crs::Crs;
pub use distinct::{Derived, Distinct};
pub use encoding::Encoding;
pub use field::{Field, FieldKind, Width};

pub use placing::parse_coordinate;
pub use shapes::{ShapeKind, Shapes, Vertex};

use rayon::prelude::*;

use crate::data::geometry::{Bounds, Track, Xy};

#[derive(Clone, Default)]
pub struct Layer {
    pub name: String,
    pub fields: Arc<[Field]>,
    pub columns: Vec<Column>,
    pub rows: usize,
    /// Each row's primary key (fid, OBJECTID), where the format has one.
    pub keys: Arc<Vec<i64>>,
    pub encoding: Encoding,
    pub shapes: Arc<Shapes>,
    /// `None` until one is known. The shapes have no positions without it.
    pub crs: Option<Crs>,
    /// The x and y columns of a table that holds points.
    pub coordinate_fields: Option<[usize; 2]>,
    /// What was assumed or could not be read, in words for the user.
    pub warnings: Vec<String>,
    /// One for each vertex of `shapes`, or none.
    lonlat: Arc<Vec<Xy>>,
}

impl Layer {
    pub fn table(fields: Vec<Field>, columns: Vec<ColumnBuilder>, rows: usize) -> Self {
        let columns = columns.into_par_iter().map(|mut column| {
            column.pad_to(rows);
            column.finish()
        });
        Self { fields: fields.into(), columns: columns.collect(), rows, ..Self::default() }
    }

    pub fn with_shapes(mut self, mut shapes: Shapes) -> Self {
        let strangers = shapes.settle_kind();
        self.warn_of_rows(
            &strangers,
            &format!("the shape is not a {} like the others, and is not used", shapes.kind.name()),
        );
        self.shapes = Arc::new(shapes);
        self
    }

    /// The shapes alone, so that holding them does not make edits copy the cells.
    pub fn geometry_only(&self) -> Self {
        Self { rows: self.rows, shapes: self.shapes.clone(), lonlat: self.lonlat.clone(), ..Self::default() }
    }

    /// Adds one warning for all of `rows`, naming the first few.
    pub fn warn_of_rows(&mut self, rows: &[usize], problem: &str) {
        const NAMED: usize = 5;
        if rows.is_empty() {
            return;
        }
        let named = rows.iter().take(NAMED).map(|row| (row + 1).to_string());
        let more = (rows.len() > NAMED)
            .then(|| format!("{} more", crate::support::wording::thousands(rows.len() - NAMED)));
        let noun = if rows.len() == 1 { "row" } else { "rows" };
        self.warnings.push(format!("{noun} {}: {problem}", crate::support::wording::list(named.chain(more))));
    }

    /// The field with this exact name, or else the only one that differs in letter case.
    pub fn field_named(&self, name: &str) -> Option<usize> {
        let mut alike =
            (0..self.fields.len()).filter(|&field| self.fields[field].name.eq_ignore_ascii_case(name));
        let exact = self.fields.iter().position(|field| field.name == name);
        exact.or_else(|| alike.next().filter(|_| alike.next().is_none()))
    }

    /// What a cell would hold after typing into it, or `None` if that is what it holds now.
    pub fn changed_value(
        &self,
        row: usize,
        field: usize,
        typed: &str,
    ) -> crate::support::error::Result<Option<Option<String>>> {
        let old = self.columns[field].text(row);
        if typed == old {
            return Ok(None);
        }
        let new = self.fields[field].accept(typed, self.encoding)?;
        let spelt_alike = self.fields[field].is_numeric()
            && self.fields[field].accept(old, self.encoding).is_ok_and(|old| old == new);
        Ok((old != new.as_deref().unwrap_or_default() && !spelt_alike).then_some(new))
    }

    pub fn set(&mut self, row: usize, field: usize, value: Option<&str>) {
        self.columns[field].set(row, value);
        if let Some(axes) = self.coordinate_fields.filter(|axes| axes.contains(&field)) {
            self.move_point(row, self.coordinates_in(axes, row));
        }
    }

    /// Every vertex of a row, in longitude and latitude.
    #[inline]
    pub fn vertices(&self, row: usize) -> &[Xy] {
        self.lonlat.get(self.shapes.vertices(row)).unwrap_or_default()
    }

    pub fn parts(&self, row: usize) -> impl Iterator<Item = &[Xy]> + Clone {
        self.shapes.parts(row).filter_map(|part| self.lonlat.get(part))
    }

    #[inline]
    pub fn point(&self, row: usize) -> Option<Xy> {
        self.vertices(row).first().copied()
    }

    /// The first vertex of a row, in the layer's own coordinate system.
    pub fn native_point(&self, row: usize) -> Option<Xy> {
        self.shapes.vertices(row).next().map(|vertex| self.shapes.xy[vertex])
    }

    pub fn track(&self, row: usize) -> Option<Track> {
        Track::new(self.parts(row))
    }

    pub fn row_bounds(&self, row: usize) -> Bounds {
        Bounds::of(self.vertices(row).iter().copied())
    }

    pub fn bounds(&self) -> Bounds {
        (0..self.rows).map(|row| self.row_bounds(row)).fold(Bounds::default(), Bounds::union)
    }

    /// The bounds in the layer's own coordinate system.
    pub fn native_bounds(&self) -> Bounds {
        Bounds::of(
            (0..self.rows).flat_map(|row| self.shapes.vertices(row)).map(|vertex| self.shapes.xy[vertex]),
        )
    }

    pub fn reverse(&mut self, row: usize) {
        let vertices = self.shapes.vertices(row);
        Arc::make_mut(&mut self.shapes).reverse(row);
        Arc::make_mut(&mut self.lonlat).get_mut(vertices).unwrap_or_default().reverse();
    }

    /// `native` is in the layer's own coordinate system.
    pub fn move_point(&mut self, row: usize, native: Option<Xy>) {
        let lonlat = native.and_then(|native| self.crs.as_ref()?.to_lonlat(native));
        let vertex = Arc::make_mut(&mut self.shapes).set_point(row, native.filter(|_| lonlat.is_some()));
        if let Some(slot) = Arc::make_mut(&mut self.lonlat).get_mut(vertex) {
            *slot = lonlat.unwrap_or([f64::NAN; 2]);
        }
    }
}
