use std::path::PathBuf;

use super::{assignment, print, warn};
use crate::data::schema::Feature;
use crate::engine::checks::Check;
use crate::engine::edit::Edits;
use crate::project::file::ProjectSpec;
use crate::project::{Destination, Input, Project, named_dataset};
use crate::store::formats::discover;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::{count, list, thousands};

/// Edit one row, and save it as the window would
#[derive(clap::Args)]
pub struct Edit {
    path: PathBuf,
    /// The layer, in a container that has several
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// The row, counting from 1
    #[arg(long, value_name = "N")]
    row: usize,
    /// A field and its new value. Nothing after the = clears the cell
    #[arg(long, value_name = "FIELD=VALUE", value_parser = assignment, required = true, num_args = 1..)]
    set: Vec<(String, String)>,
    /// The folder for the copy of a layer that cannot be saved in place [default: beside the original]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Edit {
    pub fn run(self) -> Result<()> {
        self.edit().in_file(&self.path)
    }

    /// The layer as a project of its own, with no check to wait for.
    fn open(&self) -> Result<Project> {
        let progress = Progress::default();
        let datasets = discover(&self.path, &progress)?.datasets;
        let Some(dataset) = named_dataset(&datasets, self.layer.as_deref())? else {
            bail!(
                "it has the layers {}; name one with --layer",
                list(datasets.iter().map(|dataset| &dataset.name))
            );
        };
        let (input, _) = Input::read_as_what_it_seems(dataset, &progress)?;
        for notice in &input.source.notices {
            warn(format_args!("{}: {notice}", self.path.display()));
        }
        let mut spec = ProjectSpec::default();
        spec.settings.switched_off.extend(Check::ALL.iter().map(|check| check.code().to_owned()));
        Project::new(vec![input], spec, &progress)
    }

    fn set_cells(&self, edits: &mut Edits, feature: Feature) -> Result<()> {
        let layer = &edits.model.tables[feature.layer].layer;
        let mut fields = Vec::new();
        for (name, typed) in &self.set {
            let Some(field) = layer.field_named(name) else {
                bail!(
                    "it has no field “{name}”; its fields are {}",
                    list(layer.fields.iter().map(|field| &field.name))
                )
            };
            if fields.contains(&field) {
                bail!("{name} is set twice");
            }
            fields.push(field);
            edits.set(feature, field, typed).at_row(feature.row())?;
        }
        Ok(())
    }

    fn edit(&self) -> Result<()> {
        let mut project = self.open()?;
        let Some(table) = project.model().tables.iter().next() else { bail!("it has no layer") };
        let id = table.id;
        let Some(row) = self.row.checked_sub(1).filter(|&row| row < table.layer.rows) else {
            bail!("it has no row {}; its rows run from 1 to {}", self.row, thousands(table.layer.rows));
        };
        let mut edits = Edits::new(project.model());
        self.set_cells(&mut edits, Feature::new(id, row))?;
        project.perform("Edit", edits.list);
        let unsaved = project.unsaved_count();
        if unsaved == 0 {
            return print("The row has those values already. Nothing was changed.");
        }
        if let Some(why) = project.why_needs_folder() {
            warn(why);
        }
        let folder = self.out.clone().or_else(|| project.folder_for_copies());
        let said = project.save(&Destination { folder, ..Destination::default() }, &Progress::default())?;
        for warning in said.iter().skip(1) {
            warn(warning);
        }
        let path = project.source(id).map_or(&self.path, |source| &source.dataset.path);
        print(format!("Saved {} to {}.", count(unsaved, "edit"), path.display()))
    }
}
