//! Checks of the MSAG and the ALI extract, and their comparisons with the GIS data.

pub mod ali_not_in_gis;
pub mod ali_not_in_msag;
pub mod gis_not_in_msag;
pub mod msag_name;
pub mod msag_not_in_gis;
pub mod msag_range;
