//! Produces map images, reports and exports.

pub mod render;
pub mod report;
pub mod submission;
