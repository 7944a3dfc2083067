//! What leaves the program: map pictures, reports and exports.

pub mod render;
pub mod report;
