//! Utilities that every other module shares: errors, progress, paths, wording and the log.

pub mod csv_cells;
pub mod error;
pub mod log_file;
pub mod paths;
pub mod progress;
pub mod wording;
