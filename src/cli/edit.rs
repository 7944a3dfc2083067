//! Implements `fishbone edit`, which edits, adds, merges or deletes a row, or calculates a field, and saves the layer.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::calculate::{calculate, fields_named};
use super::{assignment, behavior_choice, print, warn};
use crate::data::geometry::Xy;
use crate::data::layer::{Field, Layer, Shape, ShapeKind, Vertex};
use crate::data::schema::{Behavior, BehaviorChoice, Feature, LayerId};
use crate::engine::checks::Check;
use crate::engine::edit::Edits;
use crate::engine::record::{Finished, Reversal};
use crate::engine::sql::Expression;
use crate::engine::tools::{self, Difference};
use crate::project::file::ProjectSpec;
use crate::project::{Destination, Input, Project, named_dataset};
use crate::store::formats::wkt;
use crate::store::formats::{Dataset, discover};
use crate::support::error::{Context, Result, bail};
use crate::support::paths::is_same_file;
use crate::support::progress::Progress;
use crate::support::wording::Units;
use crate::support::wording::{count, list, quoted, thousands};

/// Edit, add, merge or delete a row, or calculate a field, and save it as the window would
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
pub struct Edit {
    path: PathBuf,
    /// The layer, in a container that has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The row, counting from 1
    #[arg(long, value_name = "N", required_unless_present_any = ["add", "clause", "calculate", "add_field"], conflicts_with = "add")]
    row: Option<usize>,
    /// The rows for --calculate and --set, as a SQL WHERE clause [default for --calculate: every row]
    #[arg(long = "where", value_name = "CLAUSE", allow_hyphen_values = true, conflicts_with_all = ["row", "add", "delete", "reverse", "geometry", "split_at", "merge"])]
    clause: Option<String>,
    /// A field and the SQL expression that gives its new value. Each expression reads the values from before the edit
    #[arg(long, value_name = "FIELD=EXPRESSION", value_parser = assignment, num_args = 1.., group = "change", conflicts_with_all = ["add", "delete", "reverse", "geometry", "split_at", "merge"])]
    calculate: Vec<(String, String)>,
    /// Add a field first. The type is text, text:LENGTH, integer or real
    #[arg(long, value_name = "NAME=TYPE", value_parser = super::calculate::new_field, group = "change", conflicts_with_all = ["add", "delete", "reverse", "geometry", "split_at", "merge"])]
    add_field: Vec<Field>,
    /// Merge row M into the row, which keeps its id. Where names, places or zones differ, --set says which to keep
    #[arg(long, value_name = "M", group = "change", requires = "row", conflicts_with_all = ["delete", "reverse", "geometry", "split_at"])]
    merge: Vec<usize>,
    /// A field and its new value. Nothing after the = clears the cell
    #[arg(long, value_name = "FIELD=VALUE", value_parser = assignment, num_args = 1.., group = "change")]
    set: Vec<(String, String)>,
    /// Add a row, with new ids. A centerline splits those that its ends join
    #[arg(long, group = "change")]
    add: bool,
    /// Delete the row
    #[arg(long, group = "change", conflicts_with_all = ["set", "add", "reverse", "geometry", "split_at"])]
    delete: bool,
    /// Reverse the centerline. Its ranges stay in their fields, and its other fields stay true to the ground
    #[arg(long, group = "change", conflicts_with_all = ["add", "geometry"])]
    reverse: bool,
    /// With --reverse, also swap and reorder the ranges, so that every number stays where it is
    #[arg(long, requires = "reverse")]
    keep_numbers: bool,
    /// The row's new shape, as well-known text in WGS 84
    #[arg(long, value_name = "WKT", group = "change")]
    geometry: Option<String>,
    /// Split the centerline at its spot nearest to this, and divide its ranges
    #[arg(long, value_name = "LON,LAT", value_parser = position, allow_hyphen_values = true, group = "change", conflicts_with_all = ["add", "geometry", "reverse"])]
    split_at: Option<Xy>,
    /// The folder for the copy of a layer that cannot be saved in place [default: beside the original]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write into a geodatabase or workbook itself, and not into a copy
    #[arg(long, conflicts_with = "out")]
    in_place: bool,
    /// Set DateUpdate on each row that is changed
    #[arg(long)]
    set_date: bool,
    /// Say what edits do to a field, as in FLOW=one-way:W,A
    #[arg(long = "behavior", value_name = "FIELD=BEHAVIOR", value_parser = behavior_choice)]
    behaviors: Vec<(String, BehaviorChoice)>,
    /// A project that has this layer, for its roles and behaviors
    #[arg(long, value_name = "FILE")]
    project: Option<PathBuf>,
}

fn position(text: &str) -> std::result::Result<Xy, &'static str> {
    let axes = text
        .split_once(',')
        .and_then(|(lon, lat)| Some([lon.trim().parse::<f64>().ok()?, lat.trim().parse().ok()?]));
    axes.filter(|[lon, lat]| lon.abs() <= 180.0 && lat.abs() <= 90.0)
        .ok_or("it needs a longitude and a latitude, as in -104.32,34.72")
}

/// Returns the row that has a number, counting from 1.
fn row_numbered(layer: &Layer, number: usize) -> Result<usize> {
    match number.checked_sub(1) {
        Some(row) if row < layer.rows => Ok(row),
        _ => bail!("it has no row {number}; its rows run from 1 to {}", thousands(layer.rows)),
    }
}

/// Reads a shape in longitude and latitude that a layer can hold.
fn shape_for(layer: &Layer, text: &str) -> Result<Shape> {
    let (kind, shape) = wkt::read(text)?;
    if kind != layer.shapes.kind {
        bail!(
            "the geometry is a {}, but the layer holds {}",
            kind.name(),
            if layer.shapes.kind == ShapeKind::None {
                "no shapes".into()
            } else {
                format!("{}s", layer.shapes.kind.name())
            }
        );
    }
    if shape.is_empty()
        || shape.vertices().any(|vertex| !(vertex.xy[0].abs() <= 180.0 && vertex.xy[1].abs() <= 90.0))
    {
        bail!("the geometry needs longitudes and latitudes in WGS 84");
    }
    let is_closed = |ring: &Vec<Vertex>| ring.len() >= 4 && ring[0].xy == ring[ring.len() - 1].xy;
    if kind == ShapeKind::Polygon && !shape.parts.iter().all(is_closed) {
        bail!("each ring of a polygon must end where it starts, with two other vertices at least");
    }
    Ok(shape)
}

/// Opens a dataset with the roles and behaviors that a project has for it.
fn layer_of_project(project: &ProjectSpec, dataset: &Dataset) -> Result<Input> {
    for (&id, request) in &project.layers {
        let is_its_file = is_same_file(&request.path, dataset.origin());
        if is_its_file && request.layer.as_ref().is_none_or(|name| *name == dataset.name) {
            return Ok(Input::open(id, request, &Progress::default())?.interpreted_alone());
        }
    }
    bail!("it is not a layer of the project")
}

impl Edit {
    pub fn run(self) -> Result<()> {
        self.edit().in_file(&self.path)
    }

    /// Opens the layer as a project of its own, with every check switched off to save time.
    fn open(&self) -> Result<Project> {
        let progress = Progress::default();
        let datasets = discover(&self.path, &progress)?.datasets;
        let Some(dataset) = named_dataset(&datasets, self.layer.as_deref())? else {
            bail!(
                "it has the layers {}; name one with --layer",
                list(datasets.iter().map(|dataset| &dataset.name))
            );
        };
        let mut spec = ProjectSpec::default();
        let mut input = match &self.project {
            Some(path) => {
                let project = ProjectSpec::read(path)?;
                spec.sets_dates = project.sets_dates;
                layer_of_project(&project, &dataset)?
            }
            None => Input::read_as_what_it_seems(dataset, &progress)?.0,
        };
        if !self.behaviors.is_empty() {
            input.behaviors.extend(self.behaviors.iter().cloned());
            input = input.interpreted_alone();
        }
        if let Some(refusal) = input.refused_behaviors.first() {
            bail!("{refusal}");
        }
        for notice in &input.source.notices {
            warn(format_args!("{}: {notice}", self.path.display()));
        }
        if self.set_date {
            spec.sets_dates = Some(true);
        }
        spec.settings.switched_off.extend(Check::ALL.iter().map(|check| check.code().to_owned()));
        Project::new(vec![input], spec, &progress)
    }

    fn set_cells(&self, edits: &mut Edits, feature: Feature) -> Result<()> {
        let layer = &edits.model.tables[feature.layer].layer;
        for (field, (_, typed)) in fields_named(layer, &self.set)?.into_iter().zip(&self.set) {
            edits.set(feature, field, typed).at_row(feature.row())?;
        }
        Ok(())
    }

    /// Merges the other rows into a feature. Returns a warning that names the values which are dropped.
    fn merge_rows(&self, edits: &mut Edits, feature: Feature) -> Result<Option<String>> {
        let table = &edits.model.tables[feature.layer];
        let others =
            self.merge.iter().map(|&number| Ok(Feature::new(table.id, row_numbered(&table.layer, number)?)));
        let others = others.collect::<Result<Vec<_>>>()?;
        let mut differences = match table.id {
            LayerId::Roads => tools::merge_lines(edits, feature, &others)?,
            LayerId::Boundary(_) => tools::zones::merge_polygons(edits, feature, &others)?,
            _ => bail!("only centerlines and polygons can be merged"),
        };
        let settled = fields_named(&table.layer, &self.set)?;
        differences.retain(|difference| !settled.contains(&difference.field));
        let in_words = |difference: &Difference| {
            let values = Vec::from_iter(difference.values.iter().map(|value| quoted(value)));
            format!("{} ({})", table.field_name(difference.field), values.join(" or "))
        };
        let routes_calls = |difference: &&Difference| {
            table
                .roles
                .role_of(difference.field)
                .is_some_and(|role| role.is_of_the_address() || role.is_of_the_place())
                || matches!(table.behaviors.of(difference.field), Behavior::OneWay(_))
        };
        if differences.iter().any(|difference| routes_calls(&difference)) {
            bail!(
                "the rows differ in {}; say which to keep with --set FIELD=VALUE",
                list(differences.iter().filter(routes_calls).map(in_words))
            );
        }
        let warning = format!(
            "the rows differ in {}; the first value was kept, and --set chooses another",
            list(differences.iter().map(in_words))
        );
        Ok((!differences.is_empty()).then_some(warning))
    }

    /// Makes the edits of one row. Returns the warnings.
    fn edit_row(&self, edits: &mut Edits, id: LayerId) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        let feature = match self.row {
            Some(number) => Feature::new(id, row_numbered(&edits.model.tables[id].layer, number)?),
            None => self.add_row(edits, id)?,
        };
        if !self.merge.is_empty() {
            warnings.extend(self.merge_rows(edits, feature)?);
        }
        self.set_cells(edits, feature)?;
        if self.row.is_some() {
            self.change_shape(edits, feature).at_row(feature.row())?;
        }
        if let joined @ 1.. = edits.added().len().saturating_sub(1) {
            warnings.push(format!("the new line splits {} that it joins", count(joined, "centerline")));
        }
        Ok(warnings)
    }

    fn add_row(&self, edits: &mut Edits, id: LayerId) -> Result<Feature> {
        let layer = &edits.model.tables[id].layer;
        let Some(text) = &self.geometry else {
            if layer.shapes.kind != ShapeKind::None && layer.coordinate_fields.is_none() {
                bail!("a new {} needs its --geometry", layer.shapes.kind.name());
            }
            return tools::add_feature(edits, id, Shape::default());
        };
        let shape = shape_for(layer, text)?;
        let first = shape.vertices().next().copied();
        match (id, first) {
            (LayerId::Roads, _) => tools::add_line(edits, &shape),
            (LayerId::Points, Some(vertex @ Vertex { z: None, m: None, .. })) => {
                tools::add_point(edits, vertex.xy, None)
            }
            _ => tools::add_feature(edits, id, tools::own_shape(layer, shape)?),
        }
    }

    fn change_shape(&self, edits: &mut Edits, feature: Feature) -> Result<()> {
        /// A split position farther than this from the line is a mistake, such as latitude before longitude.
        const FURTHEST_CUT_M: f64 = 200.0;
        let layer = &edits.model.tables[feature.layer].layer;
        if (self.reverse || self.split_at.is_some()) && feature.layer != LayerId::Roads {
            bail!("only a centerline can be reversed or split");
        }
        if self.delete {
            edits.delete(feature)?;
        }
        if self.reverse {
            let reversal = if self.keep_numbers { Reversal::KeepingNumbers } else { Reversal::MovingNumbers };
            edits.reverse_as(feature.row(), reversal)?;
        }
        if let Some(position) = self.split_at {
            if let Some(apart_m) = layer
                .track(feature.row())
                .map(|track| track.spot(position).distance_m)
                .filter(|&apart_m| apart_m > FURTHEST_CUT_M)
            {
                bail!("that position is {} from the centerline", Units::Metres.distance(apart_m));
            }
            tools::split(edits, feature, position, &[])?;
        }
        let Some(shape) = self.geometry.as_ref().map(|text| shape_for(layer, text)).transpose()? else {
            return Ok(());
        };
        match (feature.layer, shape.only_position()) {
            (LayerId::Points, Some(position))
                if !shape.has_z() && layer.vertices(feature.row()).len() == 1 =>
            {
                edits.move_point(feature.row(), position)
            }
            (LayerId::Roads, _) => tools::set_shape(edits, feature, tools::own_shape(layer, shape)?),
            _ => edits.reshape(feature, tools::own_shape(layer, shape)?),
        }
    }

    fn edit(&self) -> Result<()> {
        let mut project = self.open()?;
        let Some(table) = project.model().tables.iter().next() else { bail!("it has no layer") };
        let id = table.id;
        for field in &self.add_field {
            let edit = project.adding_field(id, field.clone())?;
            project.perform("Add a field", vec![edit]);
        }
        let mut edits = Edits::new(project.model());
        let (summary, warnings) = if self.add || (self.row.is_some() && self.calculate.is_empty()) {
            (None, self.edit_row(&mut edits, id)?)
        } else {
            let layer = &project.model().tables[id].layer;
            let rows = match (self.row, &self.clause) {
                (Some(number), _) => vec![row_numbered(layer, number)?],
                (None, Some(clause)) => {
                    Expression::new(layer, clause)?.select(layer, &Progress::default())?
                }
                (None, None) if self.set.is_empty() => layer.live_rows().collect(),
                (None, None) => bail!("--set needs --row or --where"),
            };
            let warnings = calculate(&mut edits, &project.analysis, id, &rows, &self.set, &self.calculate)?;
            let changed = BTreeSet::from_iter(edits.list.iter().filter_map(|edit| edit.data_feature())).len();
            (
                Some(format!(
                    "Selected {}, of which {} changed.",
                    count(rows.len(), "row"),
                    thousands(changed)
                )),
                warnings,
            )
        };
        let Finished { edits, side_effects } = edits.finish();
        let (doubts, changes) =
            (side_effects.doubts_in_words(project.model()), side_effects.changes_in_words(project.model()));
        project.perform("Edit", edits);
        let unsaved = project.unsaved_count();
        if unsaved == 0 {
            return print(format!(
                "{} Nothing was changed.",
                summary.as_deref().unwrap_or("The row has those values already.")
            ));
        }
        super::warn_of_old_dates(&project);
        if self.in_place {
            super::layers::save_in_place(&mut project);
        }
        if let Some(why) = project.why_needs_folder() {
            warn(why);
        }
        let folder = self.out.clone().or_else(|| project.folder_for_copies());
        let report = project.save(&Destination { folder, ..Destination::default() }, &Progress::default())?;
        for warning in warnings.iter().chain(&report.warnings).chain(&doubts) {
            warn(warning);
        }
        let path = project.source(id).map_or(&self.path, |source| &source.dataset.path);
        let summary = summary.map_or(String::new(), |summary| summary + "\n");
        print(format!("{summary}Saved {} to {}.\n{changes}", count(unsaved, "edit"), path.display()))
    }
}
