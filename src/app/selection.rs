//! Holds the selection of features that the map and the tables share.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use egui::Modifiers;

use crate::data::schema::{Feature, LayerId};

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Selection {
    /// The features of the findings table's selected rows, if any. One cause may have a million, so they are not listed.
    #[default]
    OfTableRows,
    Features(Arc<Picked>),
}

/// Features that were chosen on the map, in the attribute table or by a query. There is at least one.
#[derive(Debug, Default)]
pub struct Picked {
    /// A number that no other selection has, by which what is drawn or listed for one is known to be current.
    pub serial: u64,
    /// The features in the order that they were chosen. The inspector shows the last.
    pub features: Vec<Feature>,
    by_layer: BTreeMap<LayerId, OfLayer>,
}

#[derive(Debug, Default)]
struct OfLayer {
    is_picked: Vec<bool>,
    count: usize,
}

impl PartialEq for Picked {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

/// What newly chosen features do to the selection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, strum::EnumIter)]
pub enum Combining {
    #[default]
    New,
    Add,
    Remove,
    Within,
}

impl Combining {
    /// Returns what the held keys ask for, as in ArcGIS Pro.
    pub fn of(modifiers: Modifiers) -> Self {
        match (modifiers.shift, modifiers.command) {
            (false, false) => Self::New,
            (true, false) => Self::Add,
            (false, true) => Self::Remove,
            (true, true) => Self::Within,
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::New => "New selection",
            Self::Add => "Add to the selection",
            Self::Remove => "Remove from the selection",
            Self::Within => "Select from the selection",
        }
    }
}

impl Selection {
    /// Selects some features, each once.
    pub fn of(mut features: Vec<Feature>) -> Self {
        static SERIALS: AtomicU64 = AtomicU64::new(0);
        let mut by_layer = BTreeMap::<LayerId, OfLayer>::new();
        features.retain(|feature| {
            let own = by_layer.entry(feature.layer).or_default();
            own.is_picked.resize(own.is_picked.len().max(feature.row() + 1), false);
            let is_new = !std::mem::replace(&mut own.is_picked[feature.row()], true);
            own.count += usize::from(is_new);
            is_new
        });
        if features.is_empty() {
            return Self::OfTableRows;
        }
        Self::Features(Arc::new(Picked {
            serial: SERIALS.fetch_add(1, Ordering::Relaxed),
            features,
            by_layer,
        }))
    }

    /// Returns the selection that results when `chosen` are combined with the features that are selected now.
    pub fn combined(mut now: Vec<Feature>, chosen: Vec<Feature>, combining: Combining) -> Self {
        match combining {
            Combining::New => now = chosen,
            Combining::Add => now.extend(chosen),
            Combining::Remove | Combining::Within => {
                let chosen = Self::of(chosen);
                now.retain(|&feature| chosen.has(feature) == (combining == Combining::Within));
            }
        }
        Self::of(now)
    }

    pub fn as_picked(&self) -> Option<&Arc<Picked>> {
        match self {
            Self::OfTableRows => None,
            Self::Features(picked) => Some(picked),
        }
    }

    /// Returns the picked features. It is empty while the findings table's rows are the selection.
    pub fn picked(&self) -> &[Feature] {
        self.as_picked().map_or(&[], |picked| &picked.features)
    }

    fn of_layer(&self, layer: LayerId) -> Option<&OfLayer> {
        self.as_picked()?.by_layer.get(&layer)
    }

    /// Returns whether a feature is among the picked ones.
    pub fn has(&self, feature: Feature) -> bool {
        self.of_layer(feature.layer).is_some_and(|own| own.is_picked.get(feature.row()) == Some(&true))
    }

    pub fn count_in(&self, layer: LayerId) -> usize {
        self.of_layer(layer).map_or(0, |own| own.count)
    }

    /// Returns each layer that has picked features, with their number.
    pub fn counts(&self) -> impl Iterator<Item = (LayerId, usize)> {
        self.as_picked()
            .into_iter()
            .flat_map(|picked| &picked.by_layer)
            .map(|(&layer, own)| (layer, own.count))
    }
}
