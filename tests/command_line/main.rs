//! The program as scripts see it. The tests of its insides are in `src/tests`, since the library exposes only `run`.

mod field_cases;
mod interface;
