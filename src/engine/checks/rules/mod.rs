//! The checks themselves, one to a file. Each has its explanation, its scope, its test, its message and its fixes.

pub mod boundaries;
pub mod msag;
pub mod points;
pub mod ranges;
pub mod topology;
