//! Implements `fishbone rename`, which renames a street in every layer at once.

use std::collections::BTreeSet;

use super::layers::{self, ForChecks, Layers};
use super::saving::Saving;
use super::{print, tell};
use crate::data::address::fold;
use crate::engine::edit::Edits;
use crate::engine::msag::proposed_names::NamesInUse;
use crate::engine::tools::{NamedStreet, rename_street};
use crate::store::formats::delimited;
use crate::support::error::{Error, Result, bail};
use crate::support::wording::list;

/// Rename a street on its points, centerlines and telephone records, and list the affected addresses as CSV
#[derive(clap::Args)]
pub struct Rename {
    /// The street's name now
    #[arg(long, value_name = "NAME")]
    from: String,
    /// Its new name
    #[arg(long, value_name = "NAME")]
    to: String,
    /// Rename it only in this community. It may be repeated
    #[arg(long, value_name = "NAME")]
    community: Vec<String>,
    /// Save the edits
    #[arg(long)]
    apply: bool,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    layers: Layers,
    #[command(flatten)]
    more: ForChecks,
}

impl Rename {
    pub fn run(self) -> Result<()> {
        let mut project = layers::open(self.saving.dating(self.more.project(self.layers)?))?;
        let mut street = NamedStreet::find(project.model(), &self.from);
        let wanted = BTreeSet::from_iter(self.community.iter().map(|community| fold(community)));
        if let Some(unknown) =
            wanted.iter().find(|community| !street.communities().contains(community.as_str()))
        {
            bail!("{} is not in {unknown}; it is in {}", self.from, list(street.communities()));
        }
        if !wanted.is_empty() {
            street = street.only_in(&wanted);
        }
        let mut edits = Edits::new(project.model());
        let renamed = rename_street(&mut edits, &street, &self.to)
            .map_err(|error| Error::new(format!("{} cannot be renamed: {error}", self.from)))?;
        let (addresses, finished) = (renamed.table(project.model()), edits.finish());
        let mut lines = renamed.sentences;
        lines.extend(NamesInUse::of(project.model()).warnings_for_renaming(
            project.model(),
            &self.from,
            &self.to,
        ));
        lines.push(finished.side_effects.in_words(project.model()));
        if wanted.is_empty() && street.communities().len() > 1 {
            lines.push("If those are different streets, choose one with --community.".into());
        }
        if self.apply {
            let allowed_before = project.model().settings.allowances.clone();
            project.perform(format!("Rename {} to {}", self.from, self.to), finished.edits);
            lines.extend(self.saving.save(&mut project, &allowed_before)?);
        } else {
            lines.push("Nothing was changed; --apply saves it.".into());
        }
        for line in lines.iter().filter(|line| !line.is_empty()) {
            tell(line);
        }
        print(delimited::report(&addresses))
    }
}
