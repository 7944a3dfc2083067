//! Checks of boundary polygons, and of the features that lie in them.

pub mod boundary_attribute;
pub mod boundary_coverage;
pub mod boundary_gap;
pub mod boundary_overlap;
pub mod outside_boundary;
