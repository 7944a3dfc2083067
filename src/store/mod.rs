//! Finds, reads and saves layers.

mod access;
pub mod atomic_save;
pub mod backup;
pub mod change_log;
mod copy;
pub mod formats;
pub mod imagery;
mod intent;
pub mod lock;
mod new_field;
mod patch;
mod source;
mod stamp;
pub mod template;
pub mod web;
#[cfg(windows)]
mod windows_files;

pub use patch::{CellChange, Deletion, FieldChanges, Patch, ShapeChange};
pub use source::{Saved, Source};
