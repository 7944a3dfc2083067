//! Which field plays which role, and which layer plays which part.

pub mod aliases;
mod grades;
mod identity;
mod purpose;
pub mod range_names;
mod role;
mod standing;
mod table;
mod traffic;

pub use aliases::mirrored_fields;
pub use grades::Grades;
pub use identity::{Feature, LayerId, LayerKind};
pub use purpose::Purpose;
pub use role::{Choice, NAME_PARTS, PLACE, Role, Roles, Slot};
pub use standing::{LeftOut, parse_day, says_no};
pub use table::{Table, towns_in};
pub use traffic::Traffic;
