//! The MSAG engine: the name analyzer, the comparisons with the GIS data, and a generated MSAG.

mod analyzer;
pub mod compare;
pub mod generate;
pub mod legacy;
pub mod names;

pub use analyzer::{Analyzer, RESULT_COLUMNS, Record, Verdict, rule_title};
