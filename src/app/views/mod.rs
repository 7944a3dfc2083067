//! The views that fill the window, one at a time.

pub mod call;
pub mod changes;
pub mod learn;
pub mod msag;
pub mod review;
pub mod welcome;
