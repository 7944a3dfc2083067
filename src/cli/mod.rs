//! Parses and runs the command line. Each subcommand calls the same code as the window, and needs no display.

mod calculate;
mod check;
mod convert;
mod download;
mod edit;
mod fix;
mod inspect;
mod layers;
mod locate;
mod msag;
mod names;
mod rename;
mod saving;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand, ValueEnum};

use crate::data::schema::{BehaviorChoice, BehaviorKind};
use crate::support::error::Result;

/// A match rate is under `--fail-under`, or a submission has problems.
const NOT_MET: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Review and fix the GIS data that routes 9-1-1 calls. With no subcommand, opens the window.
#[derive(Parser)]
#[command(name = "fishbone", version, args_conflicts_with_subcommands = true)]
#[command(
    after_help = "Rows count from 1, leaving out deleted rows.\nExit status: 0 done, 1 a --fail-under rate not met or a submission written with problems, 2 bad input."
)]
struct Arguments {
    /// Files, folders or a project to open in the window
    paths: Vec<PathBuf>,
    /// Open the built-in sample town
    #[arg(long, conflicts_with_all = ["paths", "project"])]
    demo: bool,
    /// Open a project
    #[arg(long, value_name = "FILE")]
    project: Option<PathBuf>,
    /// Layers or imagery to show beneath the others. It may be repeated
    #[arg(long, value_name = "PATH")]
    reference: Vec<PathBuf>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Check),
    Convert(convert::Convert),
    Download(download::Download),
    Inspect(inspect::Inspect),
    Edit(edit::Edit),
    Fix(fix::Fix),
    Msag(msag::Msag),
    Locate(locate::Locate),
    Rename(rename::Rename),
    Names(names::Names),
}

pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        Err(error) => {
            let _ = error.print();
            return if error.use_stderr() { BAD_INPUT.into() } else { ExitCode::SUCCESS };
        }
    };
    crate::support::log_file::start();
    let done = |outcome: Result<()>| outcome.map(|()| ExitCode::SUCCESS);
    let judged = |is_met: bool| if is_met { ExitCode::SUCCESS } else { NOT_MET.into() };
    let outcome = match arguments.command {
        Some(Command::Check(check)) => check.run().map(judged),
        Some(Command::Convert(convert)) => convert.run().map(judged),
        Some(Command::Download(download)) => done(download.run()),
        Some(Command::Inspect(inspect)) => done(inspect.run()),
        Some(Command::Edit(edit)) => done(edit.run()),
        Some(Command::Fix(fix)) => done(fix.run()),
        Some(Command::Msag(msag)) => done(msag.run()),
        Some(Command::Locate(locate)) => done(locate.run()),
        Some(Command::Rename(rename)) => done(rename.run()),
        Some(Command::Names(names)) => done(names.run()),
        None => done(open_window(
            arguments.project.into_iter().chain(arguments.paths).collect(),
            arguments.reference,
            arguments.demo,
        )),
    };
    outcome.unwrap_or_else(|error| {
        error.log();
        tell(format_args!("error: {error}"));
        BAD_INPUT.into()
    })
}

#[cfg(feature = "gui")]
use crate::app::open_window;

#[cfg(not(feature = "gui"))]
fn open_window(_paths: Vec<PathBuf>, _references: Vec<PathBuf>, _demo: bool) -> Result<()> {
    crate::support::error::bail!("this build has no window; see `fishbone --help` for the subcommands")
}

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic if stderr is closed.
fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
}

fn warn(warning: impl std::fmt::Display) {
    tell(format_args!("warning: {warning}"));
}

/// Writes text to stdout, ending with a newline. It is not an error if the reader stops early, as `head` does.
fn print(text: impl AsRef<[u8]>) -> Result<()> {
    let (text, mut out) = (text.as_ref(), std::io::stdout().lock());
    match out.write_all(text).and_then(|()| out.write_all(if text.ends_with(b"\n") { b"" } else { b"\n" })) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Reads `NAME=VALUE`.
fn assignment(text: &str) -> std::result::Result<(String, String), String> {
    text.split_once('=')
        .map(|(name, value)| (name.into(), value.into()))
        .ok_or_else(|| "it needs the form NAME=VALUE".into())
}

/// Reads `FIELD=BEHAVIOR`, or `FIELD=BEHAVIOR:A,B` with the other fields or the opposite values that it needs.
fn behavior_choice(text: &str) -> std::result::Result<(String, BehaviorChoice), String> {
    let (field, choice) = assignment(text)?;
    let (code, with) = choice.split_once(':').unwrap_or((&choice, ""));
    let Ok(behavior) = BehaviorKind::from_str(code, true) else {
        let codes = BehaviorKind::value_variants()
            .iter()
            .filter_map(|kind| Some(kind.to_possible_value()?.get_name().to_owned()));
        return Err(format!(
            "“{code}” is not a behavior; the behaviors are {}",
            crate::support::wording::list(codes)
        ));
    };
    let with = with.split(',').filter(|name| !name.is_empty()).map(String::from).collect();
    Ok((field, BehaviorChoice { behavior, with }))
}

/// Warns that changed rows keep their old DateUpdate, if any do.
fn warn_of_old_dates(project: &crate::project::Project) {
    if project.should_offer_dates() {
        warn("DateUpdate was left as it is on the changed rows; --set-date sets it");
    }
    if project.has_nothing_to_date() {
        warn("no date was set, since no changed layer has a field named DateUpdate");
    }
}
