//! Implements `fishbone fix`, which lists the proposed fixes, or applies and saves them.

use super::layers::{self, ForChecks, Layers};
use super::saving::Saving;
use super::{print, warn};
use crate::engine::checks::Finding;
use crate::engine::findings::{Analysis, causes};
use crate::engine::fixes;
use crate::engine::plan::NextStep;
use crate::project::Project;
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::count;

/// List the fixes, best first within each cause
#[derive(clap::Args)]
pub struct Fix {
    /// Apply the safe fixes, or those of --accept, and save them
    #[arg(long)]
    apply: bool,
    /// Take the first fix of these causes, as `check` numbers them, each on what those before it leave
    #[arg(long, value_name = "CAUSES", value_delimiter = ',')]
    accept: Vec<usize>,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    layers: Layers,
    #[command(flatten)]
    more: ForChecks,
}

fn line(project: &Project, fix: &fixes::Fix) -> String {
    if !fix.is_available() {
        return format!("[unavailable] {}. {}", fix.title, fix.remark);
    }
    let option = fix.setting().map_or(String::new(), |options| format!(" ({options})"));
    let mut line = format!(
        "[{}] {}{option}: resolves {}, introduces {}",
        fix.safety.code(),
        fix.title,
        fix.effect.resolves,
        fix.effect.introduces
    );
    line += &format!(" ({})", fix.confidence.code());
    for more in [fix.doubt.clone(), fix.aftermath.in_words(), fix.side_effects.in_words(project.model())] {
        if !more.is_empty() {
            line += &format!("\n    {more}");
        }
    }
    line
}

fn list_all(project: &Project) -> Vec<String> {
    let causes = causes::all(&project.analysis);
    let fixes = fixes::for_all(&project.analysis, &causes);
    let mut lines = Vec::new();
    for (number, (cause, fixes)) in (1..).zip(causes.iter().zip(&fixes)) {
        let needs_next_step = !cause.lead.excepted && fixes.iter().all(fixes::Fix::is_doubtful);
        let next_step = if needs_next_step { NextStep::of(project.model(), &cause.lead) } else { None };
        if fixes.is_empty() && next_step.is_none() {
            continue;
        }
        let subject = causes::subject(project.model(), &cause.lead);
        let reason = cause.lead.reason.meaning().code;
        lines.push(format!(
            "Cause {number}: {subject}, {reason}, {}",
            count(cause.harm.open_findings(), "finding")
        ));
        lines.extend(next_step.map(|step| format!("  Next: {}", step.in_words())));
        lines.extend(fixes.iter().map(|fix| format!("  {}", line(project, fix))));
    }
    let fixable = fixes.iter().filter(|fixes| fixes.iter().any(fixes::Fix::is_available)).count();
    lines.push(format!(
        "{fixable} of {} have a fix. Nothing was changed; --apply saves the safe fixes.",
        count(causes::open_count(&causes), "cause")
    ));
    lines
}

fn make_safe_fixes(project: &mut Project) -> Result<Vec<String>> {
    let safe = fixes::all_safe(&project.analysis, &Progress::default())?;
    let lines = safe.iter().map(|fix| line(project, fix)).collect();
    project.perform("Apply all safe fixes", safe.into_iter().flat_map(|fix| fix.edits).collect());
    Ok(lines)
}

/// Returns whether any of these findings is still open, for whatever reason.
fn is_any_open(analysis: &Analysis, before: &[Finding]) -> bool {
    before.iter().any(|old| {
        analysis.findings_on(old.feature).iter().any(|new| new.identity() == old.identity() && !new.excepted)
    })
}

fn make_accepted_fixes(project: &mut Project, numbers: &[usize]) -> Result<Vec<String>> {
    let causes = causes::all(&project.analysis);
    let mut accepted = Vec::new();
    for &number in numbers {
        let Some(cause) = number.checked_sub(1).and_then(|place| causes.get(place)) else {
            bail!("there is no cause {number}; this input has {}", count(causes.len(), "cause"));
        };
        // A repeated cause number would apply a second fix that the user has not seen.
        if accepted.iter().all(|&(known, _)| known != number) {
            accepted.push((
                number,
                [cause.lead].into_iter().chain(cause.findings().copied()).collect::<Vec<_>>(),
            ));
        }
    }
    drop(causes);
    let mut lines = Vec::new();
    for (number, before) in accepted {
        let findings = causes::what_is_left_of(&project.analysis, &before);
        match fixes::first(&mut project.analysis, &findings, &Progress::default()) {
            Some(fix) if fix.is_exception() => warn(format_args!(
                "cause {number} is proposed as an exception, which is marked in the window"
            )),
            Some(fix) => {
                lines.push(format!("Cause {number}: {}", line(project, &fix)));
                project.perform(fix.title, fix.edits);
            }
            None if findings.is_empty() && is_any_open(&project.analysis, &before) => warn(format_args!(
                "cause {number} has become another fault through the fixes before it, and was left as it is"
            )),
            None if findings.is_empty() => lines.push(format!("Cause {number} has no open finding left.")),
            None => warn(format_args!("cause {number} has no fix, and was left as it is")),
        }
    }
    Ok(lines)
}

impl Fix {
    pub fn run(self) -> Result<()> {
        let mut project = layers::open(self.saving.dating(self.more.project(self.layers)?))?;
        let allowed_before = project.model().settings.allowances.clone();
        let mut lines = match (&self.accept[..], self.apply) {
            ([], false) => return print(list_all(&project).join("\n")),
            ([], true) => make_safe_fixes(&mut project)?,
            (numbers, _) => make_accepted_fixes(&mut project, numbers)?,
        };
        if project.next_undo().is_none() {
            lines.push(format!(
                "There are no {}fixes. Nothing was changed.",
                if self.accept.is_empty() { "safe " } else { "" }
            ));
            return print(lines.join("\n"));
        }
        if !self.apply {
            lines.push("Nothing was changed; --apply saves these fixes.".into());
            return print(lines.join("\n"));
        }
        lines.extend(self.saving.save(&mut project, &allowed_before)?);
        print(lines.join("\n"))
    }
}
