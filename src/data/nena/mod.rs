//! Describes the layers, fields and values that a submission must have: NENA's GIS data model, or a state's version of it.

mod built_in;
mod element;
mod french;
pub mod nguid;
mod rule;
mod schema;
mod template;
pub mod times;

pub use built_in::Version;
pub use element::{Element, Term};
pub use french::is_separator;
pub use rule::{FieldRule, Violation, is_domain_name};
pub use schema::{DomainAdditions, Schema, SchemaLayer, Theme};
