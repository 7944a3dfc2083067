//! Finding, reading and saving layers.

pub mod atomic_save;
pub mod formats;
pub mod save;
