//! Holds one converted layer's attributes, and makes the layer of them with its shapes.

use rayon::prelude::*;

use super::cells::{Cells, Rows, column_of, constant};
use super::dissolve::{Zones, is_valid, shape_of};
use super::fitting::{fit, normalised};
use super::mapping::{Mapping, Source};
use super::problems::{Problem, ProblemKind, Problems};
use super::{Remarks, copying};
use crate::data::layer::{Column, Crs, Layer, Shape, ShapeKind, Shapes, Vertex};
use crate::data::nena::times::{is_no_date, parse_time, spell_time};
use crate::data::nena::{Element, SchemaLayer, Term, Theme};
use crate::data::schema::{Feature, LayerId, Table};
use crate::engine::index::Model;
use crate::support::error::Result;
use crate::support::progress::Progress;

/// The attributes that one of the office's layers gives one layer of the schema.
#[derive(Clone)]
pub struct Sheet {
    pub theme: Theme,
    pub schema: SchemaLayer,
    pub source: LayerId,
    pub mapping: Mapping,
    /// The office's feature for each row. A dissolved polygon has the first of its zones.
    pub features: Vec<Feature>,
    /// The rows of the office's layer that make each polygon. It is empty for points and centerlines.
    pub zones: Vec<Vec<usize>>,
    /// The field of the zones that names their agencies, if the polygons are dissolved by one.
    pub dissolved_by: Option<usize>,
    /// The values of each of the schema's fields. NGUIDs, and dates that the office lacks, are still blank.
    pub columns: Vec<Column>,
}

impl Sheet {
    pub fn rows<'a>(&'a self, model: &'a Model) -> Rows<'a> {
        Rows { theme: self.theme, table: &model.tables[self.source], features: &self.features }
    }

    pub fn column(&self, term: impl Into<Term>) -> Option<&Column> {
        self.columns.get(self.schema.place_of(term)?)
    }

    /// Returns the schema's name for a term's field.
    pub fn field_name(&self, term: Term) -> &str {
        self.schema.rule_of(term).map_or(term.element.code(), |rule| rule.name())
    }

    /// Returns the layer indicator of the sheet's new NGUIDs.
    pub fn indicator(&self) -> &'static str {
        if self.theme == Theme::Services { "Service" } else { self.theme.indicator() }
    }

    /// Returns the latest of the dates in some fields, for each row.
    fn latest_dates(&self, rows: Rows, fields: &[usize], problems: &mut Problems) -> Column {
        let latest = |of_rows: &[usize]| {
            let cells = fields
                .iter()
                .flat_map(|&field| of_rows.iter().map(move |&row| rows.table.layer.columns[field].text(row)));
            let dates: Vec<&str> = cells.filter(|cell| !is_no_date(cell)).collect();
            let latest = dates.iter().filter_map(|cell| parse_time(cell)).max().map(spell_time);
            latest.or(dates.first().map(|&unread| unread.into())).unwrap_or_default()
        };
        if self.zones.is_empty() {
            let [column] = rows.by_fields(fields, problems, |row| [latest(&[row])].into());
            column
        } else {
            column_of(self.zones.iter().map(|zones| latest(zones)))
        }
    }

    /// Sets every column, from its source in the mapping. `cells` has the values that were worked out.
    pub(super) fn fill(&mut self, model: &Model, cells: &Cells, problems: &mut Problems) {
        let (rows, settings) = (self.rows(model), &model.settings.submission);
        let mut columns = Vec::new();
        for (rule, source) in self.schema.fields.iter().zip(&self.mapping.sources) {
            let worked_out = rule.term.and_then(|term| cells.get(&term));
            // A place is worked out from the chosen field too, since its blanks are filled.
            let is_place = rule.element().and_then(Element::role).is_some_and(|role| role.is_of_the_place());
            let raw = match (rule.element(), source, worked_out) {
                // These are set with the shapes.
                (Some(Element::Nguid), ..)
                | (Some(Element::Longitude | Element::Latitude), Source::WorkedOut(_), _) => {
                    columns.push(constant("", rows.len()));
                    continue;
                }
                (Some(Element::DateUpdate), ..) => self.latest_dates(rows, source.fields(), problems),
                (_, Source::WorkedOut(_), Some(column)) => column.clone(),
                (_, Source::Field(_), Some(column)) if is_place => column.clone(),
                (_, source, _) => match source.fields().first() {
                    Some(&field) => copying::copy(rows, rule, field, settings, problems),
                    None => constant("", rows.len()),
                },
            };
            columns.push(fit(rows, rule, &raw, settings, problems));
        }
        self.columns = columns;
    }

    /// Lists the features that have no shape to send.
    pub(super) fn list_bad_shapes(&self, model: &Model, problems: &mut Problems) {
        let layer = &model.tables[self.source].layer;
        let mut add = |message: &str, is_bad: &dyn Fn(usize) -> bool| {
            let problem = Problem::new(self.theme, ProblemKind::BadShape, "", message).with_value(message);
            problems.add(problem, self.features.iter().copied().filter(|feature| is_bad(feature.row())));
        };
        add("These have no usable shape, and are written without one.", &|row| {
            layer.vertices(row).is_empty()
        });
        if self.theme == Theme::Points {
            add("These have several positions, of which the first is written.", &|row| {
                layer.vertices(row).len() > 1
            });
        }
    }

    /// Returns a row's point or line in the schema's coordinate system.
    fn projected(&self, table: &Table, row: usize) -> Shape {
        let (Some(crs), false) = (&table.layer.crs, table.layer.vertices(row).is_empty()) else {
            return Shape::default();
        };
        let vertex = |own: &Vertex| {
            let xy = self.schema.crs.project(crs.to_lonlat(own.xy)?)?;
            Some(Vertex { xy, z: self.schema.has_z.then(|| own.z.unwrap_or_default()), m: None })
        };
        let mut parts = table.layer.shape(row).parts;
        if let Some(order) = table.layer.order_of_parts(row).filter(|_| self.theme == Theme::Roads) {
            parts = order.into_iter().map(|part| std::mem::take(&mut parts[part])).collect();
        }
        let mut parts: Vec<Vec<Vertex>> =
            parts.iter().map(|part| part.iter().filter_map(vertex).collect()).collect();
        if self.theme == Theme::Points {
            parts = vec![parts.into_iter().flatten().take(1).collect()];
        } else {
            parts.retain(|part| part.len() > 1);
        }
        Shape::new(parts)
    }

    fn polygons(&self, model: &Model, remarks: &mut Remarks) -> Vec<Shape> {
        let table = &model.tables[self.source];
        let Some(crs) = &table.layer.crs else { return vec![Shape::default(); self.zones.len()] };
        let zones = Zones::new(&table.layer, crs);
        let repaired = self.zones.iter().flatten().filter(|&&row| zones.is_faulty(row)).count();
        if repaired > 0 {
            let polygons = crate::support::wording::count(repaired, "invalid polygon");
            remarks.notes.push(format!(
                "The submission has a repaired outline for {polygons} of {}.",
                table.layer.name
            ));
        }
        let shape = |rows: &Vec<usize>| match rows[..] {
            [row] if !zones.is_faulty(row) && is_same_system(crs, &self.schema.crs) => {
                (self.projected(table, row), true)
            }
            _ => zones.dissolved(rows, &self.schema.crs).map_or((Shape::default(), false), |own| {
                (shape_of(&own), !own.0.is_empty() && is_valid(&own))
            }),
        };
        let shapes: Vec<(Shape, bool)> = self.zones.par_iter().map(shape).collect();
        let problem =
            Problem::new(self.theme, ProblemKind::BadShape, "", "These polygons could not be made valid.");
        remarks.problems.add(
            problem,
            shapes
                .iter()
                .zip(&self.features)
                .filter(|((_, is_valid), _)| !is_valid)
                .map(|(_, &feature)| feature),
        );
        shapes.into_iter().map(|(shape, _)| shape).collect()
    }

    /// Makes the layer, in the schema's coordinate system. Its NGUIDs and some of its dates are still blank.
    pub(super) fn layer(&self, model: &Model, remarks: &mut Remarks, progress: &Progress) -> Result<Layer> {
        let table = &model.tables[self.source];
        let of_rows: Vec<Shape> = match self.schema.shape {
            ShapeKind::Polygon => self.polygons(model, remarks),
            _ => self.features.par_iter().map(|feature| self.projected(table, feature.row())).collect(),
        };
        if table.layer.shapes.has_curves() {
            remarks.notes.push(format!(
                "The true curves of {} are written as short straight edges.",
                table.layer.name
            ));
        }
        if table.layer.shapes.has_m() || (table.layer.shapes.has_z() && !self.schema.has_z) {
            remarks.notes.push(format!(
                "{} has no place for the Z or M values of {}.",
                self.schema.name, table.layer.name
            ));
        }
        let mut columns = self.columns.clone();
        for (axis, element) in [Element::Longitude, Element::Latitude].into_iter().enumerate() {
            if let Some(field) = self
                .schema
                .place_of(element)
                .filter(|&field| matches!(self.mapping.sources[field], Source::WorkedOut(_)))
            {
                let degrees = |shape: &Shape| {
                    let degrees = self.schema.crs.to_lonlat(shape.only_position()?)?[axis];
                    // NENA keeps seven decimals, which is about a centimeter.
                    Some(normalised(&self.schema.fields[field], &((degrees * 1e7).round() / 1e7).to_string()))
                };
                columns[field] = column_of(of_rows.iter().map(|shape| degrees(shape).unwrap_or_default()));
            }
        }
        let fields = self.schema.fields.iter().map(|rule| rule.field.clone()).collect();
        let shapes = Shapes::of_rows(self.schema.shape, of_rows);
        let mut layer =
            Layer::of_columns(&self.schema.name, fields, columns, shapes, self.schema.crs.clone());
        layer.declares_z = self.schema.has_z;
        layer.place(progress)?;
        Ok(layer)
    }
}

/// Returns whether two coordinate systems are both plain longitude and latitude, so that nothing moves between them.
fn is_same_system(a: &Crs, b: &Crs) -> bool {
    const ANYWHERE: [f64; 2] = [-100.0, 40.0];
    [a, b].iter().all(|crs| crs.to_lonlat(ANYWHERE) == Some(ANYWHERE))
}
