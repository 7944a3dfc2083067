//! Tests the program from the command line, as scripts use it. The tests of its internals are in `src/tests`, because
//! the library exposes only `run`.

mod answer_cases;
mod case;
mod converting;
mod converting_real;
mod database_cases;
mod downloading;
mod editions;
mod field_cases;
mod fix_cases;
mod interface;
mod layer_cases;
mod next_edition;
mod next_month;
mod privacy;
mod reading_cases;
mod record_cases;
mod role_cases;
mod saving_cases;
mod server;
mod shared_files;
mod submission_cases;
mod support;
mod systems;
mod telephone_cases;
mod tools;
mod topology_cases;
mod workbook_cases;
