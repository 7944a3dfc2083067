use std::path::PathBuf;

use super::layers::{self, ForChecks, Layers};
use super::{print, tell, warn};
use crate::error::Result;
use crate::progress::Progress;
use crate::report::{Output, Report, fixes_json, summary_text};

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
    #[arg(long)]
    fixes: bool,
    /// Exit with 1 if a match rate is below this percentage
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    fail_under: Option<f64>,
    #[command(flatten)]
    layers: Layers,
    #[command(flatten)]
    more: ForChecks,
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
        let review = layers::open(self.more.project(self.layers)?)?;
        let report = Report::new(&review, crate::wording::Units::Metres);
        report.write(&[&[Output::Csv], &self.format[..]].concat(), &self.out, &Progress::default())?;
        if self.fixes {
            let fixes = crate::fixes::for_all(&review.analysis, &report.causes);
            crate::staging::write_atomically(
                &self.out.join("fixes.json"),
                &fixes_json(review.model(), &fixes)?,
            )?;
        }
        let stale = review.analysis.stale_exceptions().len() + review.analysis.exceptions.unplaced.len();
        if stale > 0 {
            warn(format_args!(
                "the project has {} that no longer appl{}",
                crate::wording::count(stale, "exception"),
                if stale == 1 { "ies" } else { "y" }
            ));
        }
        print(summary_text(&report))?;

        let mut met = true;
        if let Some(least) = self.fail_under {
            for (rate, good, all, percent) in review
                .analysis
                .tally
                .rates()
                .filter(|&(_, good, all, _)| (good as f64) * 100.0 < least * all as f64)
            {
                tell(format_args!(
                    "{} is {percent:.2}% ({good} of {all}), which is under {least}%",
                    rate.code()
                ));
                met = false;
            }
            if review.analysis.tally.rates().next().is_none() {
                tell("there is no match rate to hold against --fail-under: nothing was compared");
                met = false;
            }
        }
        // The process is about to end, and freeing a state's data one piece at a time takes a while.
        std::mem::forget(report);
        review.abandon();
        Ok(met)
    }
}
