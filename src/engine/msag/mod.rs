//! Compares the Master Street Address Guide (MSAG) with the GIS data, and generates one from the centerlines.

pub mod compare;
pub mod generate;
pub mod naming;
