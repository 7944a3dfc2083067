//! Judging the open layers: matching, checks, fixes and calls. Nothing here writes a file.

pub mod bookmark;
pub mod calculator;
pub mod checks;
pub mod edit;
pub mod editions;
pub mod error_list;
pub mod exception_codes;
pub mod exceptions;
pub mod findings;
pub mod fishbone;
pub mod fixes;
pub mod index;
pub mod inference;
pub mod locate;
pub mod msag;
pub mod plan;
pub mod practice;
pub mod record;
pub mod row_matcher;
pub mod search;
pub mod selecting;
pub mod side_effects;
pub mod sql;
pub mod submission;
pub mod tools;
