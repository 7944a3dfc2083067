//! Compares two editions of the layers: what changed, which findings are new, and whom that affects.

mod blame;
mod changes;
mod fields;
mod impact;
mod pairing;
mod revert;
mod shapes;
mod since;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

pub use changes::{ChangeKind, FeatureChange, LayerChanges};
pub use fields::{FieldPair, Spelling};
use impact::Replayed;
pub use impact::{Effect, Impact};
use rayon::prelude::*;
pub use since::FindingCounts;
use since::FindingIndex;

use super::edit::Edit;
use super::findings::Analysis;
use crate::data::schema::{Feature, LayerId};

/// An earlier edition, and how the open layers differ from it.
pub struct Comparison {
    pub before: Analysis,
    pub layers: Vec<LayerChanges>,
    pub impacts: Vec<Impact>,
    earlier_findings: OnceLock<FindingIndex>,
}

/// One change of a comparison, by its layer and its place among that layer's changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChangeId {
    pub layer: LayerId,
    pub place: usize,
}

impl Comparison {
    /// Compares the layers in `compared`. The two analyses must have the same rows in every other layer.
    pub fn new(before: Analysis, after: &Analysis, compared: &[LayerId], spelling: Spelling) -> Self {
        let models = [&before.model, &after.model];
        let layers = compared.par_iter().map(|&id| LayerChanges::of(models, id, spelling)).collect();
        Self::with_impacts(before, after, layers, &Replayed::All)
    }

    /// Compares the layers with what some edits would turn them back into. It looks only at what those edits reach.
    pub fn of_edits(after: &Analysis, undoing: &[Edit]) -> Self {
        let mut before = after.clone();
        let change = before.apply(undoing);
        let mut edited = BTreeMap::<LayerId, BTreeSet<usize>>::new();
        for feature in undoing.iter().filter_map(Edit::data_feature) {
            edited.entry(feature.layer).or_default().insert(feature.row());
        }
        let models = [&before.model, &after.model];
        let layers = Vec::from_iter(edited.iter().map(|(&id, rows)| LayerChanges::of_rows(models, id, rows)));
        let replayed = Replayed::reached_by(&change, models, &edited);
        Self::with_impacts(before, after, layers, &replayed)
    }

    fn with_impacts(
        before: Analysis,
        after: &Analysis,
        layers: Vec<LayerChanges>,
        replayed: &Replayed,
    ) -> Self {
        let mut comparison = Self { before, layers, impacts: Vec::new(), earlier_findings: OnceLock::new() };
        comparison.impacts = impact::of(&comparison, after, replayed);
        comparison
    }

    pub fn of_layer(&self, layer: LayerId) -> Option<&LayerChanges> {
        self.layers.iter().find(|own| own.layer == layer)
    }

    pub fn change(&self, id: ChangeId) -> Option<&FeatureChange> {
        self.of_layer(id.layer)?.changes.get(id.place)
    }

    /// Returns a change, or all the parts of its split or merge.
    pub fn together_with(&self, id: ChangeId) -> Vec<&FeatureChange> {
        let (Some(own), Some(chosen)) = (self.of_layer(id.layer), self.change(id)) else { return Vec::new() };
        let alike = own.changes.iter().filter(|change| change.kind == chosen.kind);
        match chosen.kind {
            ChangeKind::Split => alike.filter(|change| change.row_before == chosen.row_before).collect(),
            ChangeKind::Merged => alike.filter(|change| change.row == chosen.row).collect(),
            _ => vec![chosen],
        }
    }

    pub fn changes(&self) -> impl Iterator<Item = (ChangeId, &FeatureChange)> {
        self.layers.iter().flat_map(|own| {
            own.changes
                .iter()
                .enumerate()
                .map(|(place, change)| (ChangeId { layer: own.layer, place }, change))
        })
    }

    /// Returns a feature as it was, or the one that it was split from. A layer with no earlier edition has not changed.
    pub fn earlier(&self, feature: Feature) -> Option<Feature> {
        match self.of_layer(feature.layer) {
            Some(own) => Some(Feature::new(feature.layer, own.earlier_row(feature.row())?)),
            None => Some(feature),
        }
    }
}
