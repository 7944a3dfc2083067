//! The options and steps of saving that `fix` and `rename` share.

use std::path::PathBuf;

use super::{layers, warn};
use crate::engine::index::{Allowance, Allowances};
use crate::project::file::{self, ProjectSpec};
use crate::project::{Destination, Project};
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::count;

#[derive(clap::Args)]
pub struct Saving {
    /// The folder for copies of layers that cannot be saved in place [default: beside the original]
    #[arg(long, value_name = "DIR", requires = "apply")]
    out: Option<PathBuf>,
    /// Write into a geodatabase or workbook itself, and not into a copy
    #[arg(long, requires = "apply", conflicts_with = "out")]
    in_place: bool,
    /// Set DateUpdate on each row that is changed
    #[arg(long, requires = "apply")]
    set_date: bool,
}

impl Saving {
    /// Returns the project with --set-date in force, if it was given.
    pub fn dating(&self, project: ProjectSpec) -> ProjectSpec {
        ProjectSpec { sets_dates: if self.set_date { Some(true) } else { project.sets_dates }, ..project }
    }

    /// Saves the edited layers, and adds any new settings and requests to the project file. Returns the lines to print.
    pub fn save(&self, project: &mut Project, allowed_before: &Allowances) -> Result<Vec<String>> {
        super::warn_of_old_dates(project);
        let Some(folder) = self.out.clone().or_else(|| project.folder_for_copies()) else {
            bail!("there is no folder for the copies; give one with --out")
        };
        // The project's roles and paths may have been overridden for this run alone.
        let project_path = project.project_path.take();
        let mut lines = Vec::new();
        if self.in_place {
            layers::save_in_place(project);
        }
        lines.extend(
            project
                .save(&Destination { folder: Some(folder), ..Destination::default() }, &Progress::default())?
                .lines(),
        );
        let added = Allowances(&project.model().settings.allowances.0 - &allowed_before.0);
        match project_path {
            Some(path) if !added.0.is_empty() || !project.ledger().is_empty() => {
                file::add_decisions(&path, &added, project)?;
                if !added.0.is_empty() {
                    lines.push(format!("Saved {} to {}.", count(added.0.len(), "setting"), path.display()));
                }
            }
            _ if added.0.is_empty() => {}
            _ => {
                let options: Vec<String> = added.0.iter().map(Allowance::option).collect();
                warn(format_args!(
                    "a setting changes no file, and there is no --project to keep it in; give {} to later runs",
                    options.join(" ")
                ));
            }
        }
        Ok(lines)
    }
}
