//! Checks of the address ranges of centerlines.

pub mod range_continuity;
pub mod range_high_to_low;
pub mod range_incomplete;
pub mod range_overlap;
pub mod range_parity;
pub mod range_runaway;
