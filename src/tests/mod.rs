//! Tests that span modules. Right answers come from the rules, from GDAL or from planted faults.

mod answers;
mod backups;
mod formats;
mod incremental;
mod layering;
mod left_out;
mod locating;
mod manual;
mod matching;
mod msag;
mod patterns;
mod privacy;
mod reading;
mod recut;
mod released;
mod repair;
mod reports;
mod saving;
pub mod support;
mod town;
pub mod village;
