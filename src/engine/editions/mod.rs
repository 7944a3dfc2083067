//! Compares two editions of the layers: what changed, which findings are new, and whom that affects.

mod changes;
mod fields;
mod impact;
mod pairing;
mod shapes;

use std::collections::BTreeMap;

pub use changes::{ChangeKind, FeatureChange, LayerChanges};
pub use impact::Impact;
use pairing::SAME_PLACE_M;
use rayon::prelude::*;

use super::checks::{Check, Finding};
use super::findings::Analysis;
use crate::data::geometry::{Bounds, BoxTree, Ground};
use crate::data::schema::{Feature, LayerId};

/// Each feature's own row in the earlier edition, for the layers that have one.
struct EarlierRows(BTreeMap<LayerId, Vec<Option<u32>>>);

impl EarlierRows {
    fn of(layers: &[LayerChanges]) -> Self {
        let of_layer = |own: &LayerChanges| {
            let mut rows = Vec::from_iter(own.partners.iter().map(|partner| Some(partner.as_ref()?.row)));
            for change in own.changes.iter().filter(|change| change.kind == ChangeKind::Split) {
                if let Some(row) = change.row {
                    rows[row] = change.row_before.map(|row| row as u32);
                }
            }
            (own.layer, rows)
        };
        Self(layers.iter().map(of_layer).collect())
    }

    /// Returns a feature as it was, or the one that it was split from. A layer with no earlier edition has not changed.
    fn before(&self, feature: Feature) -> Option<Feature> {
        match self.0.get(&feature.layer) {
            Some(rows) => Some(Feature::new(feature.layer, rows[feature.row()]? as usize)),
            None => Some(feature),
        }
    }
}

/// The findings of one edition, for asking whether the other's are among them.
struct FindingIndex {
    /// For each layer and row, a bit for each check that has a finding there.
    checks: Vec<Vec<u64>>,
    /// The findings that are about one field, by the newer edition's field.
    of_fields: foldhash::HashSet<(Check, Feature, usize)>,
    /// The findings that have a spot of their own, which a split may move to another feature.
    of_spots: Vec<Finding>,
    spots: BoxTree,
}

const _: () = assert!(Check::COUNT <= u64::BITS as usize);

/// Compares an earlier edition with the open layers.
pub struct Comparison {
    pub before: Analysis,
    pub layers: Vec<LayerChanges>,
    pub impacts: Vec<Impact>,
    earlier_rows: EarlierRows,
    earlier_findings: FindingIndex,
}

/// How many open findings are new and were there before, and how many of the earlier ones are gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FindingCounts {
    pub new: usize,
    pub still_open: usize,
    pub fixed: usize,
}

impl FindingIndex {
    /// Indexes findings, each with its feature in the earlier edition and its field in the newer.
    fn of<'a>(
        before: &Analysis,
        findings: impl Iterator<Item = (&'a Finding, Feature, Option<usize>)>,
    ) -> Self {
        let mut checks = before.model.tables.for_each_id(|id| vec![0; before.model.tables[id].layer.rows]);
        let (mut of_fields, mut of_spots) = (foldhash::HashSet::default(), Vec::new());
        for (finding, feature, field) in findings {
            match field {
                _ if finding.at().is_some() => of_spots.push(*finding),
                Some(field) => drop(of_fields.insert((finding.check(), feature, field))),
                None => checks[feature.layer.number()][feature.row()] |= 1 << finding.check() as u64,
            }
        }
        let spots =
            BoxTree::new(of_spots.iter().map(|finding| Bounds::of(finding.at().map(|at| at.position()))));
        Self { checks, of_fields, of_spots, spots }
    }

    /// Returns whether the index has a finding, whose feature and field are given as the index knows them.
    fn has(&self, finding: &Finding, feature: Option<Feature>, field: Option<usize>) -> bool {
        match (finding.at().map(|at| at.position()), feature, field) {
            (Some(spot), ..) => {
                let mut near = self
                    .spots
                    .within(&Bounds::of([spot]).grown_m(&Ground::at(spot[1]), SAME_PLACE_M))
                    .map(|(place, _)| self.of_spots[place as usize]);
                near.any(|other| {
                    (other.check(), other.feature.layer) == (finding.check(), finding.feature.layer)
                })
            }
            (None, Some(feature), Some(field)) => self.of_fields.contains(&(finding.check(), feature, field)),
            (None, Some(feature), None) => {
                self.checks[feature.layer.number()][feature.row()] & 1 << finding.check() as u64 != 0
            }
            (None, None, _) => false,
        }
    }
}

/// Returns the newer edition's field for the one that an earlier finding is about.
fn newer_field(layers: &[LayerChanges], finding: &Finding) -> Option<usize> {
    let field = finding.field()?;
    match layers.iter().find(|own| own.layer == finding.feature.layer) {
        Some(own) => {
            Some(own.fields.iter().find(|pair| pair.before == field).map_or(usize::MAX, |pair| pair.after))
        }
        None => Some(field),
    }
}

impl Comparison {
    /// Compares the layers in `compared`. The two analyses must have the same rows in every other layer.
    pub fn new(before: Analysis, after: &Analysis, compared: &[LayerId]) -> Self {
        let layers: Vec<LayerChanges> =
            compared.par_iter().map(|&id| LayerChanges::of([&before.model, &after.model], id)).collect();
        let earlier_rows = EarlierRows::of(&layers);
        let (impacts, earlier_findings) = rayon::join(
            || impact::of(&before, after, &layers, &earlier_rows),
            || {
                FindingIndex::of(
                    &before,
                    before
                        .findings()
                        .map(|finding| (finding, finding.feature, newer_field(&layers, finding))),
                )
            },
        );
        Self { before, layers, impacts, earlier_rows, earlier_findings }
    }

    /// Returns the earlier features that a newer one is made of. A merged one has several.
    fn made_of(&self, feature: Feature) -> impl Iterator<Item = Feature> {
        let changes = self
            .layers
            .iter()
            .find(|own| own.layer == feature.layer)
            .map_or(&[][..], |own| own.of_row(feature.row()));
        let merged = changes
            .iter()
            .filter(|change| change.kind == ChangeKind::Merged)
            .filter_map(|change| change.row_before);
        self.earlier_rows
            .before(feature)
            .into_iter()
            .chain(merged.map(move |row| Feature::new(feature.layer, row)))
    }

    /// Returns whether the earlier edition lacked a finding: its check found nothing on that feature, field or spot.
    pub fn is_new(&self, finding: &Finding) -> bool {
        let was_on = |feature: Option<Feature>| self.earlier_findings.has(finding, feature, finding.field());
        !was_on(None) && !self.made_of(finding.feature).any(|feature| was_on(Some(feature)))
    }

    pub fn finding_counts(&self, after: &Analysis) -> FindingCounts {
        let mut counts = FindingCounts::default();
        let (of_spots, others) = (
            after.findings().filter(|own| own.at().is_some()),
            after.findings().filter(|own| own.at().is_none()),
        );
        let others =
            others.flat_map(|own| self.made_of(own.feature).map(move |feature| (own, feature, own.field())));
        let newer =
            FindingIndex::of(&self.before, others.chain(of_spots.map(|own| (own, own.feature, None))));
        for finding in after.findings().filter(|finding| !finding.excepted) {
            *if self.is_new(finding) { &mut counts.new } else { &mut counts.still_open } += 1;
        }
        let is_gone = |finding: &&Finding| {
            !finding.excepted
                && !newer.has(finding, Some(finding.feature), newer_field(&self.layers, finding))
        };
        FindingCounts { fixed: self.before.findings().filter(is_gone).count(), ..counts }
    }
}
