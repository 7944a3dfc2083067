//! Describes what layers and fields mean: each layer's kind, and each field's role and behavior.

pub mod aliases;
mod appearance;
mod behavior;
mod behavior_words;
mod exclusions;
mod grade_separation;
mod identity;
mod measure;
mod name_fields;
pub mod paired_names;
mod purpose;
pub mod range_names;
pub mod recipe;
mod related;
mod role;
mod table;

pub use appearance::Appearance;
pub use behavior::{
    Behavior, BehaviorChoice, BehaviorKind, Behaviors, EndValue, LineEnd, NumberTrait, OfNumber, OneWayCodes,
    Opposites, RangeLimit, RangeSet, RangeValues, SideCode, SidePair, Unclear, house_number_in, names_street,
    odd_side, opposite_of, range_in,
};
pub use exclusions::{LeftOut, parse_day, says_no};
pub use grade_separation::GradeSeparation;
pub use identity::{Feature, LayerId, LayerKind, LayerUse};
pub use measure::{Basis, Coordinate, Digits, Measure, Quantity};
pub use name_fields::NameFields;
pub use purpose::Purpose;
pub use recipe::Recipe;
pub use related::{Related, RelatedTable};
pub use role::{Choice, MORE_SUBADDRESS, NAME_PARTS, PLACE, Role, Roles, Slot};
pub use table::{Table, towns_in};
