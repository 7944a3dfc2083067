//! Compares the Master Street Address Guide (MSAG) with the GIS data, and generates one from the centerlines.

pub mod compare;
pub mod counterparts;
pub mod duplicates;
pub mod fitting;
pub mod generate;
pub mod naming;
pub mod proposed_names;
