use std::path::PathBuf;

use super::layers::{self, ForChecks, Layers};
use super::print;
use crate::analysis::causes;
use crate::error::{Result, bail};
use crate::fixes;
use crate::progress::Progress;
use crate::review::Destination;
use crate::wording::count;

/// List the fixes, best first within each cause
#[derive(clap::Args)]
pub struct Fix {
    /// Apply the safe fixes, and save them
    #[arg(long)]
    apply: bool,
    /// The folder for copies of layers that cannot be saved in place [default: beside the original]
    #[arg(long, value_name = "DIR", requires = "apply")]
    out: Option<PathBuf>,
    #[command(flatten)]
    layers: Layers,
    #[command(flatten)]
    more: ForChecks,
}

fn line(fix: &fixes::Fix) -> String {
    format!(
        "[{}] {}: resolves {}, introduces {}",
        fix.safety.code(),
        fix.title,
        fix.effect.resolves,
        fix.effect.introduces
    )
}

impl Fix {
    pub fn run(self) -> Result<()> {
        let mut review = layers::open(self.more.project(self.layers)?)?;
        if !self.apply {
            let causes = causes::all(&review.analysis);
            let fixes = fixes::for_all(&review.analysis, &causes);
            let mut lines = Vec::new();
            for (number, (cause, fixes)) in
                (1..).zip(causes.iter().zip(&fixes)).filter(|(_, (_, fixes))| !fixes.is_empty())
            {
                let (subject, reason) =
                    (causes::subject(review.model(), &cause.lead), cause.lead.reason.meaning().code);
                lines.push(format!(
                    "Cause {number}: {subject}, {reason}, {}",
                    count(cause.harm.open_findings(), "finding")
                ));
                lines.extend(fixes.iter().map(|fix| format!("  {}", line(fix))));
            }
            let fixable = fixes.iter().filter(|fixes| !fixes.is_empty()).count();
            lines.push(format!(
                "{fixable} of {} have a fix. Nothing was changed; --apply saves the safe fixes.",
                count(causes::open_count(&causes), "cause")
            ));
            return print(lines.join("\n"));
        }
        let safe = fixes::all_safe(&review.analysis, &Progress::default())?;
        if safe.is_empty() {
            return print("There are no safe fixes. Nothing was changed.");
        }
        let mut lines: Vec<String> = safe.iter().map(line).collect();
        review.perform("Apply all safe fixes", safe.into_iter().flat_map(|fix| fix.edits).collect());
        let Some(folder) = self.out.or_else(|| review.folder_for_copies()) else {
            bail!("there is no folder for the copies; give one with --out")
        };
        // The project's roles and paths may have been overridden for this run alone.
        review.project_path = None;
        lines.extend(
            review.save(
                &Destination { folder: Some(folder), ..Destination::default() },
                &Progress::default(),
            )?,
        );
        print(lines.join("\n"))
    }
}
