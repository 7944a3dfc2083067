//! Implements `fishbone names`, which checks proposed street names against those in use.

use std::path::PathBuf;

use super::layers::{self, ForChecks, Layers};
use super::print;
use crate::engine::msag::proposed_names::{self, NamesInUse};
use crate::store::formats::{delimited, read_text};
use crate::support::error::{Result, bail};

/// Check proposed street names for duplicates and sound-alikes, as CSV on stdout
#[derive(clap::Args)]
pub struct Names {
    /// The proposed names
    #[arg(value_name = "NAME", required_unless_present = "list")]
    names: Vec<String>,
    /// A text or CSV file with a name on each line
    #[arg(long, value_name = "FILE")]
    list: Option<PathBuf>,
    #[command(flatten)]
    layers: Layers,
    #[command(flatten)]
    more: ForChecks,
}

impl Names {
    pub fn run(mut self) -> Result<()> {
        if let Some(path) = &self.list {
            let text = read_text(path)?;
            if text.contains('\0') {
                bail!("{}: it is not a text file; save the list as CSV", path.display());
            }
            self.names.extend(proposed_names::in_lines(&text));
        }
        if self.names.is_empty() || self.names.iter().any(|name| name.trim().is_empty()) {
            bail!("a proposed name is blank");
        }
        let project = layers::open(self.more.project(self.layers)?)?;
        let proposals = NamesInUse::of(project.model()).check(project.model(), &self.names);
        print(delimited::report(&proposed_names::table(&proposals)))
    }
}
