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
mod object_id;
mod placing;
mod projection_cache;
mod rows;
mod sample;
pub mod sexagesimal;
mod shape;
mod shapes;
mod withheld;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

pub use builder::LayerBuilder;
pub use column::{Column, ColumnBuilder, Dictionary, NULL, ValueId, number_between};
pub use crs::Crs;
pub use distinct::{Derived, Distinct};
pub use encoding::Encoding;
pub use field::{Allowed, Field, FieldKind, Narrowing, Width, Zone, is_blank, without_decimals};
pub use placing::{Comma, parse_coordinate};
pub use rows::Row;
pub use shape::{CurveSpelling, Curves, Shape, Vertex};
pub use shapes::{ShapeKind, Shapes};

use rayon::prelude::*;

use crate::data::geometry::Xy;
use crate::support::error::{Result, bail};
use crate::support::wording::{list, thousands};

#[derive(Clone, Default)]
pub struct Layer {
    pub name: String,
    pub fields: Arc<[Field]>,
    pub columns: Vec<Column>,
    /// Deleted rows included.
    pub rows: usize,
    /// Each row's primary key (fid, OBJECTID), where the format has one.
    pub keys: Arc<Vec<i64>>,
    /// What the file calls that key.
    pub key_name: Option<String>,
    pub encoding: Encoding,
    pub shapes: Arc<Shapes>,
    /// `None` until one is known. The shapes have no positions without it.
    pub crs: Option<Crs>,
    /// The system that the file names, if its coordinates do not fit it. A copy names it too.
    pub misfit_crs: Option<Crs>,
    /// The x and y columns of a table that holds points.
    pub coordinate_fields: Option<[usize; 2]>,
    /// The column of a table that holds the shapes as text.
    pub shape_field: Option<usize>,
    /// What a comma means in those columns.
    pub comma: Comma,
    /// The field that shows the identifiers which stand beside GeoJSON's properties.
    pub identifier_field: Option<usize>,
    /// The row and field of each cell that a workbook works out by a formula.
    pub formulas: Arc<BTreeSet<(usize, usize)>>,
    /// Whether the field names were taken from a row of cells, which might be a record.
    pub has_guessed_header: bool,
    /// Why this layer cannot be saved where it is, though its format can.
    pub why_read_only: Option<&'static str>,
    /// What was assumed or could not be read, in words for the user.
    pub warnings: Vec<String>,
    /// One for each vertex of `shapes`, or none.
    lonlat: Arc<Vec<Xy>>,
    /// The shapes that edits have given, by row.
    reshaped: Arc<BTreeMap<usize, Arc<geometry::Reshaped>>>,
    /// In order.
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
        const NAMED: usize = 5;
        if rows.is_empty() {
            return;
        }
        let named = rows.iter().take(NAMED).map(|row| (row + 1).to_string());
        let more = (rows.len() > NAMED).then(|| format!("{} more", thousands(rows.len() - NAMED)));
        let noun = if rows.len() == 1 { "row" } else { "rows" };
        self.warnings.push(format!("{noun} {}: {problem}", list(named.chain(more))));
    }

    /// The field with this exact name, or else the only one that differs in letter case.
    pub fn field_named(&self, name: &str) -> Option<usize> {
        let name_of = |field: usize| self.real_name(field);
        let mut alike = (0..self.fields.len()).filter(|&field| name_of(field).eq_ignore_ascii_case(name));
        let exact =
            (0..self.fields.len()).find(|&field| name_of(field) == name || self.fields[field].name == name);
        exact.or_else(|| alike.next().filter(|_| alike.next().is_none()))
    }

    /// What a cell that holds `old` would hold after typing into it, or `None` if that is no change.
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
        if self.formulas.contains(&(row, field)) {
            bail!("this {} is a formula; change it in Excel", self.fields[field].name);
        }
        let new = self.fields[field].accept(typed, self.encoding)?;
        self.fields[field].check_allowed(new.as_deref(), self.allowed(row, field))?;
        let spelt_alike = self.fields[field].is_numeric()
            && self.fields[field].accept(old, self.encoding).is_ok_and(|old| old == new);
        Ok((old != new.as_deref().unwrap_or_default() && !spelt_alike).then_some(new))
    }

    /// The values that a cell may take, where its file lists them. A subtype may have a list of its own.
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

    pub fn set(&mut self, row: usize, field: usize, value: Option<&str>) {
        self.columns[field].set(row, value);
        if let Some(axes) = self.coordinate_fields.filter(|axes| axes.contains(&field)) {
            self.move_point(row, self.coordinates_in(axes, row));
        }
    }
}
