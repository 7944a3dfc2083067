//! Builds a layer in memory, row by row, in longitude and latitude.

use std::sync::Arc;

use super::{ColumnBuilder, Crs, Field, FieldKind, Layer, ShapeKind, Shapes};
use crate::data::geometry::LonLat;

pub struct LayerBuilder {
    name: String,
    fields: Vec<Field>,
    columns: Vec<ColumnBuilder>,
    shapes: Shapes,
}

impl LayerBuilder {
    pub fn new(name: &str, fields: Vec<Field>, kind: ShapeKind) -> Self {
        Self {
            name: name.into(),
            columns: fields.iter().map(|_| ColumnBuilder::default()).collect(),
            fields,
            shapes: Shapes::of_kind(kind),
        }
    }

    pub fn of_text(name: &str, fields: &[&str]) -> Self {
        Self::new(
            name,
            fields.iter().map(|&name| Field::new(name, FieldKind::Text)).collect(),
            ShapeKind::None,
        )
    }

    /// Adds a row with no shape. Blank cells, and cells left off the end, become nulls.
    pub fn push<T: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = T>) {
        self.push_shape(cells, &[]);
    }

    pub fn push_shape<T: AsRef<str>>(&mut self, cells: impl IntoIterator<Item = T>, vertices: &[LonLat]) {
        self.push_parts(cells, [vertices]);
    }

    pub fn push_parts<'a, T: AsRef<str>>(
        &mut self,
        cells: impl IntoIterator<Item = T>,
        parts: impl IntoIterator<Item = &'a [LonLat]>,
    ) {
        for (column, cell) in self.columns.iter_mut().zip(cells) {
            column.pad_to(self.shapes.rows());
            column.push(Some(cell.as_ref()).filter(|cell| !cell.is_empty()));
        }
        for part in parts {
            for &xy in part {
                self.shapes.push_vertex(xy.into());
            }
            self.shapes.end_part();
        }
        self.shapes.end_row(self.shapes.kind);
    }

    pub fn finish(self) -> Layer {
        let crs = (self.shapes.kind != ShapeKind::None).then(Crs::wgs84);
        let layer = Layer::table(self.fields, self.columns, self.shapes.rows());
        Layer {
            name: self.name,
            crs,
            lonlat: Arc::new(self.shapes.xy.clone()),
            ..layer.with_shapes(self.shapes)
        }
    }
}
