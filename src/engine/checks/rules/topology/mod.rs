//! Checks of shapes, and of how centerlines meet.

pub mod bad_geometry;
pub mod road_gap;
pub mod road_network;
pub mod road_not_split;
pub mod road_overlap;
pub mod road_shape;
