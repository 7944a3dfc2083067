//! A layer in memory: columns of interned values, flat coordinate arrays and a coordinate system.
//!
//! Cloning a layer is cheap, so background jobs work on their own snapshot.

mod builder;
mod column;
mod crs;
mod distinct;
mod encoding;
mod field;
mod geometry;
mod inner_points;
mod object_id;
mod order;
mod placing;
mod projection_cache;
mod rows;
mod sample;
pub mod sexagesimal;
mod shape;
mod shapes;
mod sheet_rules;
mod withheld;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use builder::LayerBuilder;
pub use column::{Column, ColumnBuilder, Dictionary, NULL, ValueId, number_between};
pub use crs::Crs;
pub use distinct::{Derived, Distinct};
pub use encoding::Encoding;
pub use field::{
    Allowed, Field, FieldKind, Narrowing, NewFieldKind, SubtypeDefaults, Width, Zone, is_blank,
    without_decimals,
};
pub use order::compare_cells;
pub use placing::{Comma, parse_coordinate};
pub use rows::Row;
pub use shape::{CurveSpelling, Curves, Shape, Vertex};
pub use shapes::{ShapeKind, Shapes};
pub use sheet_rules::{CellBlock, MOST_CELL_CHARACTERS, NeededRows, SheetRules};

use rayon::prelude::*;

use crate::data::geometry::LonLat;
use crate::support::error::{Result, bail};
use crate::support::wording::list_of_first;

#[derive(Clone, Default)]
pub struct Layer {
    pub name: String,
    pub fields: Arc<[Field]>,
    pub columns: Vec<Column>,
    /// The number of rows, including deleted ones.
    pub rows: usize,
    /// Each row's primary key (fid, OBJECTID), where the format has one.
    pub keys: Arc<Vec<i64>>,
    /// The name of the primary key in the file.
    pub key_name: Option<String>,
    pub encoding: Encoding,
    pub shapes: Arc<Shapes>,
    /// The coordinate system, or `None` until one is known. The shapes have no positions without it.
    pub crs: Option<Crs>,
    /// The coordinate system that the file declares, if its coordinates do not fit that system. A copy declares it
    /// too.
    pub misfit_crs: Option<Crs>,
    /// The x and y columns of a table that holds points.
    pub coordinate_fields: Option<[usize; 2]>,
    /// The column of a table that holds the shapes as text.
    pub shape_field: Option<usize>,
    /// What a comma means in the coordinate columns.
    pub comma: Comma,
    /// The field that holds each GeoJSON feature's `id`, which is stored outside its properties.
    pub identifier_field: Option<usize>,
    /// The limits on edits, if the layer is a worksheet.
    pub sheet_rules: Option<Arc<SheetRules>>,
    pub subtype_defaults: Option<Arc<SubtypeDefaults>>,
    /// Whether the file declares a type that has one part, such as POLYGON and not MULTIPOLYGON.
    pub is_single_part: bool,
    /// Whether the file declares that every shape has Z.
    pub declares_z: bool,
    /// Whether the field names were taken from a row of cells, which might be a record.
    pub has_guessed_header: bool,
    /// Why this layer cannot be saved where it is, though its format can.
    pub why_read_only: Option<&'static str>,
    /// What was assumed or could not be read, in words for the user.
    pub warnings: Vec<String>,
    /// The position of each vertex of `shapes`. It is empty until the layer has a coordinate system.
    lonlat: Arc<Vec<LonLat>>,
    /// The polygons that the file has, if `shapes` are points that stand for them.
    outlines: Option<Arc<Shapes>>,
    /// The edited shapes, by row.
    reshaped: Arc<BTreeMap<usize, Arc<geometry::Reshaped>>>,
    /// The deleted rows, sorted.
    deleted: Arc<Vec<usize>>,
    /// How many of the last rows have never been given to a feature.
    spare_rows: usize,
    withheld: Arc<Vec<withheld::Withheld>>,
}

impl Layer {
    pub fn table(fields: Vec<Field>, columns: Vec<ColumnBuilder>, rows: usize) -> Self {
        let columns = columns.into_par_iter().map(|mut column| {
            column.pad_to(rows);
            column.finish()
        });
        Self { fields: fields.into(), columns: columns.collect(), rows, ..Self::default() }
    }

    /// Makes a layer of finished columns and shapes. Its features have no positions until it is placed.
    pub fn of_columns(
        name: &str,
        fields: Vec<Field>,
        columns: Vec<Column>,
        shapes: Shapes,
        crs: Crs,
    ) -> Self {
        let rows = shapes.rows();
        Self {
            name: name.into(),
            fields: fields.into(),
            columns,
            rows,
            shapes: shapes.into(),
            crs: Some(crs),
            ..Self::default()
        }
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

    /// Returns a layer with only the shapes. Holding it does not force later edits to copy the cells.
    pub fn geometry_only(&self) -> Self {
        Self {
            rows: self.rows,
            shapes: self.shapes.clone(),
            lonlat: self.lonlat.clone(),
            reshaped: self.reshaped.clone(),
            ..Self::default()
        }
    }

    /// Adds one warning for all of `rows`, naming the first few.
    pub fn warn_of_rows(&mut self, rows: &[usize], problem: &str) {
        if rows.is_empty() {
            return;
        }
        let named = list_of_first(rows.iter().map(|row| (row + 1).to_string()));
        let noun = if rows.len() == 1 { "row" } else { "rows" };
        self.warnings.push(format!("{noun} {named}: {problem}"));
    }

    /// Finds the field with this exact name, or else the only one that matches when letter case is ignored.
    pub fn field_named(&self, name: &str) -> Option<usize> {
        let name_of = |field: usize| self.real_name(field);
        let mut alike = (0..self.fields.len()).filter(|&field| name_of(field).eq_ignore_ascii_case(name));
        let exact =
            (0..self.fields.len()).find(|&field| name_of(field) == name || self.fields[field].name == name);
        exact.or_else(|| match (alike.next(), alike.next()) {
            (Some(only), None) => Some(only),
            _ => None,
        })
    }

    /// Validates a value typed into a cell that holds `old`. Returns `None` if it changes nothing, and otherwise the
    /// new value, in which `None` is a null.
    pub fn changed_value(
        &self,
        row: usize,
        field: usize,
        old: &str,
        typed: &str,
    ) -> Result<Option<Option<String>>> {
        if typed == old {
            return Ok(None);
        }
        if self.is_withheld(field) {
            bail!("only the address of an ALI record can be edited");
        }
        if self.is_formula(row, field) {
            bail!("this {} is a formula; change it in Excel", self.fields[field].name);
        }
        let typed = match &self.sheet_rules {
            Some(rules) => &rules.accept(row, field, &self.fields[field].name, typed)?,
            None => typed,
        };
        let new = self.fields[field].accept(typed, self.encoding)?;
        self.fields[field].check_allowed(new.as_deref(), self.allowed(row, field))?;
        let spelt_alike = self.fields[field].is_numeric()
            && self.fields[field].accept(old, self.encoding).is_ok_and(|old| old == new);
        Ok((old != new.as_deref().unwrap_or_default() && !spelt_alike).then_some(new))
    }

    fn has_several_parts(&self, shape: &Shape) -> bool {
        match self.shapes.kind {
            ShapeKind::Polygon => shape.parts.len() > 1 && shape.polygons().len() > 1,
            ShapeKind::Point => shape.vertices().count() > 1,
            _ => shape.parts.len() > 1,
        }
    }

    /// Returns whether a feature may have several parts. A layer whose type has one, but that already breaks that rule,
    /// as many that were converted from shapefiles do, may have more such shapes.
    pub fn takes_several_parts(&self) -> bool {
        !self.is_single_part || self.live_rows().any(|row| self.has_several_parts(&self.shape(row)))
    }

    /// Refuses a shape of several parts where the file's type has one.
    pub fn check_shape(&self, shape: &Shape) -> Result<()> {
        if self.has_several_parts(shape) && !self.takes_several_parts() {
            let kind = self.shapes.kind.name();
            bail!(
                "{} holds one {kind} in each feature, and this shape has several; make each a feature of its own",
                self.name
            );
        }
        Ok(())
    }

    /// Returns the domain of a cell, if its file defines one. A subtype may have its own.
    pub fn allowed(&self, row: usize, field: usize) -> Option<&Allowed> {
        match self.fields[field].allowed.as_deref()? {
            // A row that is still being made has no subtype here yet.
            Allowed::BySubtype { .. } if self.is_deleted(row) => None,
            Allowed::BySubtype { field, lists, otherwise } => {
                lists.get(self.columns[*field].text(row)).or(otherwise.as_deref())
            }
            allowed => Some(allowed),
        }
    }

    /// Adds a field after the others. It is null in every row.
    pub fn push_field(&mut self, field: Field) {
        let mut nulls = ColumnBuilder::default();
        nulls.repeat(self.rows);
        self.columns.push(nulls.finish());
        self.fields = self.fields.iter().cloned().chain([field]).collect();
    }

    /// Takes back the field that `push_field` added last.
    pub fn pop_field(&mut self) {
        self.columns.pop();
        self.fields = self.fields[..self.columns.len()].into();
    }

    pub fn set(&mut self, row: usize, field: usize, value: Option<&str>) {
        self.columns[field].set(row, value);
        if let Some(axes) = self.coordinate_fields.filter(|axes| axes.contains(&field)) {
            self.move_point(row, self.coordinates_in(axes, row));
        }
    }
}
