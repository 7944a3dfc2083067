//! Which field plays which role, and which layer plays which part.

pub mod aliases;
pub mod range_names;
mod role;
mod standing;
mod table;
mod traffic;

use serde::{Deserialize, Serialize};

pub use aliases::mirrored_fields;
pub use role::{Choice, NAME_PARTS, PLACE, Role, Roles, Slot};
pub use standing::{LeftOut, parse_day, says_no};
pub use table::{Table, towns_in};
pub use traffic::Traffic;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LayerKind {
    #[default]
    Points,
    Roads,
    Msag,
    Ali,
    Boundary,
}

impl LayerKind {
    pub const ALL: [Self; 5] = [Self::Points, Self::Roads, Self::Msag, Self::Ali, Self::Boundary];

    /// The name used on the command line and in outputs.
    pub fn code(self) -> &'static str {
        ["points", "roads", "msag", "ali", "boundary"][self as usize]
    }

    pub fn title(self) -> &'static str {
        ["Address points", "Road centerlines", "MSAG", "ALI extract", "Boundary"][self as usize]
    }

    pub fn in_sentence(self) -> &'static str {
        ["address points", "road centerlines", "MSAG", "ALI extract", "boundary"][self as usize]
    }

    /// What one row is.
    pub fn noun(self) -> &'static str {
        ["point", "centerline", "MSAG record", "ALI record", "polygon"][self as usize]
    }

    pub fn is_telephone(self) -> bool {
        matches!(self, Self::Msag | Self::Ali)
    }
}

/// One row of one layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Feature {
    pub layer: LayerKind,
    row: u32,
}

impl Feature {
    pub fn new(layer: LayerKind, row: usize) -> Self {
        Self { layer, row: row as u32 }
    }

    pub fn point(row: usize) -> Self {
        Self::new(LayerKind::Points, row)
    }

    pub fn road(row: usize) -> Self {
        Self::new(LayerKind::Roads, row)
    }

    /// Counting from 0. Users are shown rows counting from 1.
    pub fn row(self) -> usize {
        self.row as usize
    }
}
