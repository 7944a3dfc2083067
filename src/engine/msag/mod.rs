//! The MSAG engine: the comparisons with the GIS data, and a generated MSAG.

pub mod compare;
pub mod generate;
pub mod naming;
