//! Tests that span modules. Right answers come from the rules, from GDAL or from planted faults.

mod formats;
mod incremental;
mod locating;
mod manual;
mod matching;
mod msag;
mod repair;
mod reports;
pub mod sabotage;
mod saving;
pub mod support;
mod town;
