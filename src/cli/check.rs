//! Implements `fishbone check`, which runs the checks, writes the results and prints a summary.

use std::path::PathBuf;
use std::sync::Arc;

use super::layers::{self, ForChecks, Layers};
use super::{print, tell, warn};
use crate::engine::checks::Share;
use crate::output::report::{Output, Report, fixes_json, summary_text};
use crate::support::error::{Result, bail};
use crate::support::paths::{folder_of, is_same_file, name_of};
use crate::support::progress::Progress;

/// Run the checks, write the results and print a summary
#[derive(clap::Args)]
pub struct Check {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// What to write besides the CSV files
    #[arg(long, value_delimiter = ',')]
    format: Vec<Output>,
    /// Also write fixes.json
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "values", value_name = "WHICH")]
    fixes: Option<Listed>,
    /// Exit with 1 if a match rate is below this percentage
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    fail_under: Option<f64>,
    /// An earlier edition of open layers, to compare them with. It may be repeated. Also writes changes.csv and impact.csv
    #[arg(long, value_name = "OLD")]
    before: Vec<PathBuf>,
    /// A vendor's or a state's error list, whose rows are added to the findings. It may be repeated
    #[arg(long, value_name = "FILE")]
    errors: Vec<PathBuf>,
    #[command(flatten)]
    layers: Layers,
    #[command(flatten)]
    more: ForChecks,
}

/// The fixes that fixes.json lists.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Listed {
    /// Those that change values or reverse lines
    Values,
    /// Also those that add, delete or reshape features
    All,
}

fn percentage(text: &str) -> std::result::Result<f64, &'static str> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|percent| (0.0..=100.0).contains(percent))
        .ok_or("it needs a number from 0 to 100")
}

impl Check {
    /// Returns whether every rate is met.
    pub fn run(self) -> Result<bool> {
        let project = layers::open(self.more.project(self.layers)?)?;
        let mut report = Report::new(&project, crate::support::wording::Units::Metres);
        for input in self.before.iter().chain(&self.errors) {
            if input.is_file()
                && is_same_file(folder_of(input), &self.out)
                && Output::is_one_of_theirs(&name_of(input))
            {
                bail!("{}: the results would overwrite it; choose another --out", input.display());
            }
        }
        if !self.before.is_empty() {
            let progress = Progress::default();
            let edition = project.read_edition(&project.edition_at(&self.before, &progress)?, &progress)?;
            report.compare(Arc::new(project.compared_with(&edition, &progress)?), &edition.title);
        }
        if !self.errors.is_empty() {
            report.error_lists = project.read_error_lists(&self.errors, &Progress::default())?;
        }
        report.write(&[&[Output::Csv], &self.format[..]].concat(), &self.out, &Progress::default())?;
        if let Some(listed) = self.fixes {
            let mut fixes = crate::engine::fixes::for_all(&project.analysis, &report.causes);
            for of_cause in &mut fixes {
                of_cause.retain(|fix| listed == Listed::All || !fix.changes_features());
            }
            crate::store::atomic_save::write_atomically(
                &self.out.join("fixes.json"),
                &fixes_json(project.model(), &fixes)?,
            )?;
        }
        let stale = project.analysis.stale_exceptions().len() + project.analysis.exceptions.unplaced.len();
        if stale > 0 {
            warn(format_args!(
                "the project has {} that no longer appl{}",
                crate::support::wording::count(stale, "exception"),
                if stale == 1 { "ies" } else { "y" }
            ));
        }
        print(summary_text(&report))?;

        let mut met = true;
        if let Some(least) = self.fail_under {
            for Share { rate, good, all, percent } in project
                .analysis
                .tally
                .rates()
                .filter(|&Share { good, all, .. }| (good as f64) * 100.0 < least * all as f64)
            {
                tell(format_args!(
                    "{} is {percent:.2}% ({good} of {all}), which is under {least}%",
                    rate.code()
                ));
                met = false;
            }
            if project.analysis.tally.rates().next().is_none() {
                tell("there is no match rate to hold against --fail-under: nothing was compared");
                met = false;
            }
        }
        // The process is about to end, and freeing a statewide dataset piece by piece is slow.
        std::mem::forget(report);
        project.abandon();
        Ok(met)
    }
}
