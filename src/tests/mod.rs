//! Tests that span modules. Right answers come from the rules, from GDAL or from planted faults.

mod answers;
mod backups;
mod formats;
mod geodatabase;
mod geodatabase_rules;
mod incremental;
mod layering;
mod left_out;
mod locating;
mod manual;
mod matching;
mod msag;
mod patterns;
mod privacy;
pub mod random_edits;
mod reading;
mod recut;
mod released;
mod repair;
mod repair_streets;
mod reports;
mod saving;
pub mod support;
mod tools;
mod tools_saved;
mod town;
pub mod village;
