//! Holds the outside facts that affect edits to a layer: the tables that refer to its rows, and its former ids.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Debug, Default)]
pub struct Related {
    pub tables: Vec<RelatedTable>,
    /// For each id field, the values that the change log shows were deleted or replaced.
    pub former_ids: BTreeMap<usize, Vec<String>>,
}

/// A table whose rows refer to this layer's, as a table of street aliases refers to centerlines.
#[derive(Clone, Debug)]
pub struct RelatedTable {
    pub name: String,
    /// The related table's field that holds the ids.
    pub field: String,
    /// The field of this layer that those ids refer to, or `None` for the format's own primary key.
    pub key_field: Option<usize>,
    /// The ids that it refers to. It is `None` for a table that was too large to read whole.
    pub keys: Option<BTreeSet<String>>,
}
