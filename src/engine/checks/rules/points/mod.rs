//! Checks of address points and their fishbones, and of the values in any row.

pub mod composed_field;
pub mod domain;
pub mod duplicate_address;
pub mod duplicate_id;
pub mod far_from_structure;
pub mod misordered;
pub mod missing_value;
pub mod multiple;
pub mod not_reflected;
pub mod stray_space;
