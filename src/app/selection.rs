//! Holds the selection of features that the map and the table share.

use crate::data::schema::Feature;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Selection {
    /// The features of the table's selected rows, if any. One cause may have a million, so they are not listed.
    #[default]
    OfTableRows,
    /// Features that were chosen on the map, in that order. There is at least one, and the inspector shows the last.
    Features(Vec<Feature>),
}

impl Selection {
    pub fn of(features: Vec<Feature>) -> Self {
        if features.is_empty() { Self::OfTableRows } else { Self::Features(features) }
    }

    /// Returns the features that were chosen on the map. It is empty while the table's rows are the selection.
    pub fn picked(&self) -> &[Feature] {
        match self {
            Self::OfTableRows => &[],
            Self::Features(features) => features,
        }
    }
}
