use std::path::PathBuf;

use super::{assignment, print, warn};
use crate::project::{Input, named_dataset, source_of};
use crate::store::formats::{CellChange, Patch, discover};
use crate::store::save;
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

    fn edit(&self) -> Result<()> {
        let progress = Progress::default();
        let datasets = discover(&self.path, &progress)?.datasets;
        let Some(dataset) = named_dataset(&datasets, self.layer.as_deref())? else {
            bail!(
                "it has the layers {}; name one with --layer",
                list(datasets.iter().map(|dataset| &dataset.name))
            );
        };
        let (Input { mut source, mut table, .. }, _) =
            Input::read_as_what_it_seems(source_of(dataset)?, &progress)?;
        let Some(row) = self.row.checked_sub(1).filter(|&row| row < table.layer.rows) else {
            bail!("it has no row {}; its rows run from 1 to {}", self.row, thousands(table.layer.rows));
        };
        let mut cells = std::collections::BTreeMap::new();
        for (name, typed) in &self.set {
            let Some(field) = table.layer.field_named(name) else {
                bail!(
                    "it has no field “{name}”; its fields are {}",
                    list(table.layer.fields.iter().map(|field| &field.name))
                )
            };
            if cells.insert(field, table.layer.changed_value(row, field, typed).at_row(row)?).is_some() {
                bail!("{name} is set twice");
            }
        }
        let changes = cells.into_iter().filter_map(|(field, new)| {
            Some(CellChange {
                row,
                field,
                old: table.layer.columns[field].value(row).map(String::from),
                new: new?,
            })
        });
        let patch = Patch { cells: changes.collect(), ..Patch::default() };
        if patch.is_empty() {
            return print("The row has those values already. Nothing was changed.");
        }
        patch.cells.iter().for_each(|change| table.layer.set(row, change.field, change.new.as_deref()));
        let warnings = match source.why_not_in_place() {
            Some(why) => {
                warn(why);
                let folder = self
                    .out
                    .clone()
                    .unwrap_or_else(|| crate::support::paths::folder_of(source.dataset.origin()).into());
                save::as_copy(&mut source, &mut table, &patch, &folder)?
            }
            None => save::in_place(&mut source, &table, &patch)?,
        };
        warnings.into_iter().for_each(warn);
        print(format!("Saved {} to {}.", count(patch.cells.len(), "edit"), source.dataset.path.display()))
    }
}
