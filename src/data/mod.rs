//! Addresses, geometry and layers in memory. Nothing here reads a layer from disk or judges it.

pub mod address;
pub mod geometry;
pub mod layer;
pub mod legacy;
pub mod nena;
pub mod schema;
