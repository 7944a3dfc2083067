//! Holds what the layers that are not checked have: features to draw and to find, or imagery.

use std::sync::Arc;

use crate::data::geometry::{Bounds, BoxTree};
use crate::data::layer::Layer;
use crate::data::schema::{LayerUse, Table};
use crate::store::imagery::Imagery;

/// A layer that never changes, with a spatial index of its rows.
pub struct IndexedLayer {
    pub layer: Layer,
    pub tree: BoxTree,
}

#[derive(Clone)]
pub enum Contents {
    Features(Arc<IndexedLayer>),
    Imagery(Arc<Imagery>),
}

impl Contents {
    pub fn of_layer(layer: Layer) -> Self {
        let tree = BoxTree::new((0..layer.rows).map(|row| layer.row_bounds(row)));
        Self::Features(Arc::new(IndexedLayer { layer, tree }))
    }

    pub fn bounds(&self) -> Bounds {
        match self {
            Self::Features(features) => features.tree.bounds(),
            Self::Imagery(imagery) => imagery.bounds,
        }
    }
}

/// A layer that is not checked.
#[derive(Clone)]
pub struct OtherTable {
    pub layer_use: LayerUse,
    /// The features and the appearance. It has no rows for imagery, or while the layer has not been read.
    pub table: Table,
    pub contents: Option<Contents>,
}

impl OtherTable {
    /// Returns what the map draws of the layer, if anything.
    pub fn shown(&self) -> Option<&Contents> {
        self.contents
            .as_ref()
            .filter(|_| self.layer_use.is_drawn_beneath() && !self.table.appearance.is_hidden)
    }
}
