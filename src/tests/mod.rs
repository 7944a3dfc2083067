//! Holds the tests that span modules. Their expected results come from the rules, from GDAL or from planted faults.

mod backups;
mod behaviors;
mod behaviors_real;
mod daily_tools;
mod editions;
pub mod faultless_grid;
mod fix_promises;
mod formats;
#[cfg(target_os = "linux")]
mod full_disk;
mod geodatabase;
mod geodatabase_rules;
pub mod imagery;
mod incremental;
mod joined;
mod layering;
mod ledger;
mod left_out;
mod locating;
mod manual;
mod matching;
mod msag;
#[path = "../../tests/command_line/next_edition.rs"]
pub mod next_edition;
mod office_workbooks;
mod other_layers;
mod patterns;
mod practice;
mod privacy;
mod random_daily_edits;
pub mod random_edits;
mod reading;
mod released_formats;
mod renamed_fields;
mod repair;
mod repair_streets;
mod reports;
mod saving;
mod schemas;
#[path = "../../tests/command_line/server.rs"]
pub mod server;
mod steadiness;
pub mod support;
pub mod telephone_county;
mod telephones;
mod tools;
mod tools_saved;
mod topology;
mod topology_real;
mod town;
mod zones;
