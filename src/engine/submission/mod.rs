//! Converts the office's layers to the layers of a submission. The office's layers are only read.
//!
//! A `Draft` has the converted attributes and their problems, which is all that a preview or a verdict needs.
//! `Draft::finish` adds the shapes, the NGUIDs and the dates.

mod addresses;
mod agencies;
pub mod as_is;
mod cells;
mod copying;
mod dissolve;
mod fitting;
mod legacy;
mod mapping;
mod name_words;
mod nguids;
mod numbers;
mod own_ids;
mod pairing;
mod place_names;
mod places;
mod points_on_roads;
mod problems;
mod sheet;
mod street_name;
mod streets;
mod subaddress;

use std::collections::{BTreeMap, BTreeSet};

pub use agencies::zones_of;

pub use agencies::AgencyRow;
use cells::{Cells, constant};
use mapping::Mapping;
pub use mapping::Source;
use nguids::Registrar;
pub use nguids::{Previous, nguids_in};
use problems::Problems;
pub use problems::{Problem, ProblemKind};
pub use sheet::Sheet;
pub use streets::{StreetName, describe};

use crate::data::geometry::{Bounds, Ground};
use crate::data::layer::{ColumnBuilder, Crs, Layer, Shapes};
use crate::data::nena::{Element, Schema, SchemaLayer, Theme, is_domain_name};
use crate::data::schema::{Feature, LayerId, LeftOut, Role, Table};
use crate::engine::findings::Analysis;
use crate::engine::index::Model;
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::{count, list, list_of_first, quoted, thousands};

/// What a conversion has to tell its user.
#[derive(Clone, Default)]
struct Remarks {
    problems: Problems,
    /// Sentences on what was done that needs no decision.
    notes: Vec<String>,
    /// A sentence for each layer on what became of its previous NGUIDs.
    changes: Vec<String>,
}

/// The converted attributes of every layer.
#[derive(Clone)]
pub struct Draft {
    pub schema: Schema,
    pub sheets: Vec<Sheet>,
    pub streets: Vec<StreetName>,
    pub agencies: Vec<AgencyRow>,
    remarks: Remarks,
    repeated_nguids: foldhash::HashSet<String>,
}

/// The layers that are sent, with what went wrong in making them.
pub struct Submission {
    pub schema: Schema,
    /// The layers, each with the name and the fields of one of the schema's.
    pub layers: Vec<Layer>,
    /// What the layers hold.
    pub themes: Vec<Theme>,
    pub problems: Vec<Problem>,
    pub notes: Vec<String>,
    pub agencies: Vec<AgencyRow>,
    /// The NGUIDs that this or an earlier submission has deleted.
    pub retired: BTreeSet<String>,
    /// The names of the previous submission's layers that this one lacks.
    pub layers_left_behind: Vec<String>,
}

/// Returns the rows of the points or the centerlines that are sent, and notes those that are not.
fn rows_to_send(model: &Model, table: &Table, layer: &SchemaLayer, notes: &mut Vec<String>) -> Vec<Feature> {
    let mut reasons = BTreeMap::from_iter(table.left_out_rows(model.settings.today));
    // NENA's Effective is there so that a change can be sent ahead of its day.
    reasons.retain(|&row, why| {
        !table.layer.is_deleted(row)
            && (*why != LeftOut::NotYetEffective || layer.place_of(Element::Effective).is_none())
    });
    for why in BTreeSet::from_iter(reasons.values()) {
        let rows = Vec::from_iter(
            reasons
                .iter()
                .filter(|(_, own)| *own == why)
                .map(|(&row, _)| table.layer.row_number(row).to_string()),
        );
        let (rows_in_words, noun) =
            (count(rows.len(), table.id.noun()), if rows.len() == 1 { "row" } else { "rows" });
        notes.push(format!(
            "Left out, as {}: {rows_in_words} ({noun} {}).",
            why.phrase(),
            list_of_first(rows)
        ));
    }
    let rows = table.layer.live_rows().filter(|row| !reasons.contains_key(row));
    let features: Vec<Feature> = rows.map(|row| Feature::new(table.id, row)).collect();
    notes.extend(statuses_sent(table, &features));
    features
}

/// Names the statuses that are sent, if there are several, since only the office knows what each means.
fn statuses_sent(table: &Table, features: &[Feature]) -> Option<String> {
    let field = table.roles.field(Role::Status)?;
    let mut counts = BTreeMap::<&str, usize>::new();
    for feature in features {
        *counts.entry(table.layer.columns[field].text(feature.row()).trim()).or_default() += 1;
    }
    let statuses = counts.iter().map(|(status, &rows)| format!("{} ({})", quoted(status), thousands(rows)));
    (counts.len() > 1).then(|| {
        format!(
            "These values of {} in {} are sent: {}.",
            table.field_name(field),
            table.layer.name,
            list(statuses)
        )
    })
}

/// Returns the country, state and county that every address has, if there is one, each in a column of one row.
fn shared_places(sheets: &[Sheet]) -> Cells {
    let mut cells = Cells::new();
    for element in [Element::Country, Element::State, Element::County] {
        let mut values = BTreeSet::new();
        for sheet in sheets {
            let columns = sheet
                .schema
                .fields
                .iter()
                .zip(&sheet.columns)
                .filter(|(rule, _)| rule.element() == Some(element));
            values.extend(columns.flat_map(|(_, column)| column.filled()));
        }
        if let [only] = Vec::from_iter(values)[..] {
            cells.insert(element.into(), constant(only, 1));
        }
    }
    cells
}

/// Lists the points and centerlines that lie wholly outside the provisioning boundary.
fn list_outside(model: &Model, sheets: &[Sheet], problems: &mut Problems) {
    use rayon::prelude::*;
    let frames: Vec<&Sheet> = sheets.iter().filter(|sheet| sheet.theme == Theme::Provisioning).collect();
    let is_inside = |position| {
        let near = Bounds::of([position]).grown_m(&Ground::at(position[1]), model.settings.tolerances.edge_m);
        let mut boundaries = frames.iter().filter_map(|frame| model.boundary(frame.source));
        boundaries.any(|boundary| {
            !boundary.polygons_at(position).is_empty() || boundary.edges_in(near).next().is_some()
        })
    };
    for sheet in sheets.iter().filter(|sheet| sheet.zones.is_empty() && !frames.is_empty()) {
        let layer = &model.tables[sheet.source].layer;
        let is_outside = |feature: &Feature| {
            let vertices = layer.vertices(feature.row());
            !vertices.is_empty() && !vertices.iter().any(|&vertex| is_inside(vertex))
        };
        let message = "These lie outside the provisioning boundary. They are written, but NENA allows only data inside it.";
        let outside: Vec<Feature> = sheet.features.par_iter().copied().filter(is_outside).collect();
        problems.add(Problem::new(sheet.theme, ProblemKind::OutsideProvisioning, "", message), outside);
    }
}

/// Joins the layers that have one name, and writes an empty text where a file would refuse a null.
fn joined(mut layers: Vec<Layer>) -> Vec<Layer> {
    let order: Vec<String> = layers.iter().map(|layer| layer.name.clone()).collect();
    layers.sort_by_key(|layer| order.iter().position(|name| *name == layer.name));
    let mut all = Vec::new();
    for parts in layers.chunk_by(|a, b| a.name == b.name) {
        let mut layer = parts[0].clone();
        for (place, field) in
            parts[0].fields.iter().enumerate().filter(|(_, field)| parts.len() > 1 || !field.nullable)
        {
            let mut column = ColumnBuilder::default();
            for value in
                parts.iter().flat_map(|part| (0..part.rows).map(|row| part.columns[place].value(row)))
            {
                column.push(value.or((!field.nullable).then_some("")));
            }
            layer.columns[place] = column.finish();
        }
        if parts.len() > 1 {
            let shapes = parts.iter().flat_map(|part| (0..part.rows).map(|row| part.shape(row)));
            let (shapes, crs) =
                (Shapes::of_rows(layer.shapes.kind, shapes), layer.crs.clone().unwrap_or_else(Crs::wgs84));
            layer = Layer::of_columns(&layer.name, layer.fields.to_vec(), layer.columns, shapes, crs);
        }
        all.push(layer);
    }
    all
}

impl Submission {
    pub fn lacks_agency_details(&self) -> bool {
        let is_of_an_agency = |problem: &Problem| {
            let rule = self.schema.layer(problem.theme).and_then(|layer| layer.rule_named(&problem.field));
            matches!(
                rule.and_then(|rule| rule.element()),
                Some(Element::AgencyId | Element::ServiceUri | Element::VcardUri)
            )
        };
        self.problems.iter().any(is_of_an_agency)
    }
}

impl Draft {
    /// Converts the attributes of the open layers, as the project's settings say.
    pub fn of(analysis: &Analysis) -> Result<Self> {
        let model = &analysis.model;
        let settings = &model.settings.submission;
        let schema = settings.schema()?;
        let (mut sheets, mut remarks) = (Vec::new(), Remarks::default());
        for (theme, source) in [(Theme::Roads, LayerId::Roads), (Theme::Points, LayerId::Points)] {
            let table = &model.tables[source];
            match schema.layer(theme) {
                _ if !model.tables.has(source) => {}
                None => remarks.notes.push(format!(
                    "{} has no layer for the {}, so they are not sent.",
                    schema.title,
                    theme.kind().in_sentence()
                )),
                Some(layer) => sheets.push(Sheet {
                    theme,
                    schema: layer.clone(),
                    source,
                    mapping: Mapping::new(theme, table, layer, false, settings)?,
                    features: rows_to_send(model, table, layer, &mut remarks.notes),
                    zones: Vec::new(),
                    dissolved_by: None,
                    columns: Vec::new(),
                }),
            }
        }
        let streets = addresses::convert(analysis, &mut sheets, &mut remarks);
        let (polygons, agencies) = agencies::convert(model, &schema, &shared_places(&sheets), &mut remarks)?;
        sheets.extend(polygons);
        for sheet in &sheets {
            sheet.list_bad_shapes(model, &mut remarks.problems);
        }
        list_outside(model, &sheets, &mut remarks.problems);
        let repeated_nguids = nguids::list_repeated(model, &sheets, &mut remarks);
        for sheet in sheets.iter().filter(|sheet| sheet.zones.is_empty()) {
            let table = &model.tables[sheet.source];
            let unused = sheet.mapping.unused(table);
            if !unused.is_empty() {
                remarks.notes.push(format!(
                    "These fields of {} fill nothing in {}: {}.",
                    table.layer.name,
                    sheet.schema.name,
                    list(unused)
                ));
            }
        }
        Ok(Self { schema, sheets, streets, agencies, remarks, repeated_nguids })
    }

    pub fn problems(&self) -> Vec<Problem> {
        self.remarks.problems.clone().into_sorted()
    }

    /// Returns the themes that the draft has features of.
    pub fn themes(&self) -> Vec<Theme> {
        self.sheets.iter().filter(|sheet| !sheet.features.is_empty()).map(|sheet| sheet.theme).collect()
    }

    /// Returns the notes, each once, after those on the NGUIDs and on the required layers that are missing.
    pub fn notes(&self) -> Vec<String> {
        let is_missing = |&theme: &Theme| !self.themes().contains(&theme);
        let has_place = |&theme: &Theme| {
            self.schema.layer(theme).is_some()
                || (Theme::OF_AGENCIES.contains(&theme) && self.schema.layer(Theme::Services).is_some())
        };
        let (unmade, unplaced): (Vec<Theme>, _) =
            Theme::REQUIRED.into_iter().filter(is_missing).partition(has_place);
        let mut notes = self.remarks.changes.clone();
        for (themes, why) in
            [(unmade, "the open layers cannot make"), (unplaced, "the template does not have")]
        {
            if !themes.is_empty() {
                notes.push(format!(
                    "NENA also requires {}, which {why}.",
                    list(themes.into_iter().map(Theme::nena_name))
                ));
            }
        }
        for note in &self.remarks.notes {
            if !notes.contains(note) {
                notes.push(note.clone());
            }
        }
        notes
    }

    /// Adds the shapes, the NGUIDs and the dates.
    pub fn finish(mut self, model: &Model, previous: &Previous, progress: &Progress) -> Result<Submission> {
        let agency = &model.settings.submission.agency;
        if !is_domain_name(agency) {
            bail!(
                "the agency must be your office's domain name, such as county.example, and “{agency}” is not one"
            );
        }
        let mut registrar =
            Registrar::new(model, &self.sheets, previous, std::mem::take(&mut self.repeated_nguids));
        let mut layers = Vec::new();
        for sheet in &self.sheets {
            progress.begin(format!("Converting {}", sheet.schema.name), 0);
            let mut layer = sheet.layer(model, &mut self.remarks, progress)?;
            registrar.register(sheet, &mut layer, &mut self.remarks);
            layers.push(layer);
        }
        Ok(Submission {
            layers: joined(layers),
            themes: self.themes(),
            problems: self.problems(),
            notes: self.notes(),
            layers_left_behind: registrar.layers_left_behind(),
            retired: registrar.retired(),
            schema: self.schema,
            agencies: self.agencies,
        })
    }

    /// Returns the NGUID that each of the office's features gets, given the previous submission.
    pub fn nguids(
        mut self,
        model: &Model,
        previous: &Previous,
        progress: &Progress,
    ) -> Result<Vec<(String, Feature)>> {
        let mut registrar =
            Registrar::new(model, &self.sheets, previous, std::mem::take(&mut self.repeated_nguids));
        let mut nguids = Vec::new();
        for sheet in &self.sheets {
            let mut layer = sheet.layer(model, &mut self.remarks, progress)?;
            registrar.register(sheet, &mut layer, &mut self.remarks);
            if let Some(field) = sheet.schema.place_of(Element::Nguid) {
                nguids.extend(
                    sheet
                        .features
                        .iter()
                        .enumerate()
                        .map(|(row, &feature)| (layer.columns[field].text(row).to_owned(), feature)),
                );
            }
        }
        Ok(nguids)
    }
}
