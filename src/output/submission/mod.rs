//! Writes a submission, with the list of its problems, its report and the record of its NGUIDs beside it.

mod package;
pub mod tables;

use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::{DateTime, Local};
pub use package::Packaging;

use super::report::{Report, refuse_if_input};
use crate::engine::submission::{Draft, Previous, Submission};
use crate::project::Project;
use crate::project::submission::{nguid_record, nguid_record_of, read_previous};
use crate::store::atomic_save::Staging;
use crate::store::backup;
use crate::store::formats::{delimited, spreadsheet};
use crate::store::lock::rename_patiently;
use crate::support::error::{Context, Result, bail};
use crate::support::paths::{entries_of, folder_of, is_same_file, name_of, with_suffix};
use crate::support::progress::Progress;
use crate::support::wording::{Units, count, list};

/// A submission that has been written.
pub struct Written {
    pub submission: Submission,
    pub path: PathBuf,
}

pub fn problems_file(output: &Path) -> PathBuf {
    with_suffix(output, ".problems.csv")
}

pub fn report_file(output: &Path) -> PathBuf {
    with_suffix(output, ".report.html")
}

pub fn agencies_file(output: &Path) -> PathBuf {
    with_suffix(output, ".agencies.xlsx")
}

impl Written {
    /// Says what was written, in one sentence.
    pub fn in_words(&self) -> String {
        let layers = self
            .submission
            .layers
            .iter()
            .map(|layer| format!("{} ({})", layer.name, count(layer.rows, "feature")));
        format!("Wrote {} as {}: {}.", self.path.display(), self.submission.schema.title, list(layers))
    }
}

/// Fails unless `output` is free, or is an earlier submission. Returns whether it is one.
fn check_place(project: &Project, output: &Path) -> Result<bool> {
    let settings = &project.model().settings.submission;
    let is_same = |other: &Option<PathBuf>| other.as_ref().is_some_and(|other| is_same_file(other, output));
    for path in [output.to_owned(), problems_file(output), report_file(output)] {
        refuse_if_input(project, &path)?;
    }
    if is_same(&settings.template_path) {
        bail!("{}: it is the template, which is never written to; choose another name", output.display());
    }
    let is_taken = output.metadata().is_ok_and(|found| found.is_dir() || found.len() > 0);
    if is_taken && !nguid_record_of(output).exists() && !is_same(&settings.previous) {
        bail!(
            "{}: it exists and has no .nguids file beside it to show that it is an earlier submission, so it is not overwritten; choose another name",
            output.display()
        );
    }
    Ok(is_taken)
}

/// Copies the submission that is about to be replaced into the folder of backups, named for the day it was written.
fn keep_replaced(output: &Path) -> Result<PathBuf> {
    let written = DateTime::<Local>::from(output.metadata()?.modified()?);
    let copy =
        backup::folder_in(folder_of(output))?.join(format!("{} {}", written.date_naive(), name_of(output)));
    if !output.is_dir() {
        std::fs::copy(output, &copy)?;
        return Ok(copy);
    }
    if copy.exists() {
        std::fs::remove_dir_all(&copy)?;
    }
    std::fs::create_dir(&copy)?;
    for file in entries_of(output).into_iter().filter(|file| file.is_file()) {
        std::fs::copy(&file, copy.join(name_of(&file)))?;
    }
    Ok(copy)
}

/// Moves the finished data set to its place. A geodatabase that is there goes to `aside` first.
fn put_in_place(finished: &Path, output: &Path, aside: &Path) -> Result<()> {
    let must_make_room = output.exists() && (output.is_dir() || finished.is_dir());
    if output.is_dir() {
        crate::store::formats::filegdb::refuse_if_locked(output)?;
    } else {
        crate::store::lock::refuse_if_marked(output)?;
    }
    if must_make_room {
        rename_patiently(output, aside)?;
    }
    let moved = rename_patiently(finished, output);
    if moved.is_err() && must_make_room {
        rename_patiently(aside, output)?;
    }
    Ok(moved?)
}

/// Converts a project's layers as its settings say, and writes them to `output`. Without a previous submission in the
/// settings, one that is at `output` serves as that.
pub fn write(project: &Project, output: &Path, units: Units, progress: &Progress) -> Result<Written> {
    let settings = &project.model().settings.submission;
    let packaging = Packaging::of(output, settings, progress)?;
    let replaces = check_place(project, output)?;
    let previous_path = settings.previous.as_deref().or(replaces.then_some(output));
    let previous = previous_path.map_or(Ok(Previous::default()), |path| read_previous(path, progress))?;
    progress.begin("Converting the layers", 0);
    let mut submission = Draft::of(&project.analysis)?.finish(project.model(), &previous, progress)?;
    if submission.layers.is_empty() {
        bail!("none of the open layers can be sent");
    }
    if let Some(path) = previous_path {
        if !submission.layers_left_behind.is_empty() {
            let layers = list(&submission.layers_left_behind);
            if is_same_file(path, output) {
                bail!(
                    "{}: it has {layers}, which the open layers do not make, so replacing it would lose those NGUIDs; open the missing layers, or choose another name",
                    output.display()
                );
            }
            submission.notes.insert(0, format!(
                "This submission lacks {layers}. Only {} has those NGUIDs, so keep it as the previous submission for them.",
                name_of(path)
            ));
        }
        let memory = if nguid_record_of(path).exists() {
            ""
        } else {
            " It has no record beside it of the NGUIDs that were deleted before it."
        };
        submission
            .notes
            .push(format!("NGUIDs were kept from the previous submission, {}.{memory}", name_of(path)));
    }
    submission.notes.extend(packaging.note().map(String::from));

    let folder = folder_of(output);
    std::fs::create_dir_all(folder).in_file(folder)?;
    let scratch =
        tempfile::Builder::new().prefix(".fishbone-submission-").tempdir_in(folder).in_file(folder)?;
    let finished = packaging.write(&submission.layers, output, scratch.path(), progress).in_file(output)?;
    if replaces {
        let copy = keep_replaced(output).in_file(output)?;
        submission.notes.push(format!("The submission that it replaces is kept as {}.", copy.display()));
    }
    progress.begin("Writing the report", 0);
    let mut staging = Staging::new(progress);
    staging
        .create(&problems_file(output))?
        .write_all(&delimited::report(&tables::problems(project.model(), &submission)))?;
    let report = Report::of_submission(project, units, &submission, &name_of(output));
    staging.create(&report_file(output))?.write_all(report.html()?.as_bytes())?;
    staging.create(&nguid_record_of(output))?.write_all(&nguid_record(&submission.retired)?)?;
    // The user fills this list in, so one that is there stays.
    if submission.lacks_agency_details() && !agencies_file(output).exists() {
        staging
            .create(&agencies_file(output))?
            .write_all(&spreadsheet::workbook(&tables::agencies(&submission.agencies))?)?;
    }
    progress.advance(0)?;
    put_in_place(&finished, output, &scratch.path().join("replaced")).in_file(output)?;
    staging.finish()?;
    Ok(Written { submission, path: output.into() })
}
