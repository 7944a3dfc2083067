//! Fishbone reviews the GIS data that routes 9-1-1 calls: address points, road centerlines and the MSAG.
//!
//! The supported interface is the `fishbone` program: its subcommands, flags and output columns.
//! This library exposes that program and nothing else, so that its insides are free to change.

// Without the window, undo, the journal and the like have no caller.
#![cfg_attr(not(feature = "gui"), allow(dead_code, unused_imports))]

#[cfg(feature = "gui")]
mod app;
mod cli;
mod data;
mod engine;
mod output;
mod project;
mod store;
mod support;
#[cfg(test)]
mod tests;

#[cfg(feature = "benchmarks")]
#[doc(hidden)]
pub use app::benchmark::measure_window;

/// Runs the program with these arguments, the first being its name, and returns its exit status.
///
/// ```
/// assert_eq!(fishbone::run(["fishbone", "--version"]), std::process::ExitCode::SUCCESS);
/// ```
pub fn run(arguments: impl IntoIterator<Item = impl Into<std::ffi::OsString>>) -> std::process::ExitCode {
    cli::run(arguments.into_iter().map(Into::into))
}
