//! Holds a comparison with the counts that the Changes view shows, and lists its rows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use super::wording;
use crate::data::schema::LayerId;
use crate::engine::checks::Finding;
use crate::engine::editions::{ChangeId, ChangeKind, Comparison, Effect, FindingCounts, Impact};
use crate::engine::findings::Analysis;
use crate::project::Project;
use crate::project::editions::{Edition, ReadEdition};
use crate::support::error::Result;
use crate::support::progress::Progress;

/// An earlier edition that is read when it is first needed.
pub struct Earlier {
    pub title: String,
    unread: Option<Edition>,
    read: OnceLock<Result<ReadEdition>>,
}

impl Earlier {
    pub fn unread(edition: &Edition) -> Arc<Self> {
        Arc::new(Self { title: edition.title.clone(), unread: Some(edition.clone()), read: OnceLock::new() })
    }

    pub fn read(edition: ReadEdition) -> Arc<Self> {
        Arc::new(Self { title: edition.title.clone(), unread: None, read: Ok(edition).into() })
    }

    pub fn compare(&self, project: &Project, progress: &Progress) -> Result<Comparison> {
        let read = self.read.get_or_init(|| {
            let edition = self.unread.as_ref().expect("an edition that has no contents yet has its files");
            // A canceled reading must not be kept as a failed one.
            project.read_edition(edition, &Progress::default())
        });
        project.compared_with(read.as_ref().map_err(Clone::clone)?, progress)
    }
}

/// What the table lists.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Listing {
    #[default]
    Changes,
    OfKind(LayerId, ChangeKind),
    Guesses,
    WithEffect(Effect),
    AffectedBy(ChangeId),
    Fixed,
}

/// A row of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Change(ChangeId),
    /// An impact, by its place in the comparison.
    Impact(usize),
    /// A finding of the earlier edition that is gone, by its place among those.
    Fixed(usize),
}

pub struct Compared {
    pub comparison: Arc<Comparison>,
    /// The open layers as they were compared. They may have been edited since.
    pub after: Analysis,
    pub effects: BTreeMap<Effect, usize>,
    pub kinds: BTreeMap<(LayerId, ChangeKind), usize>,
    pub guesses: usize,
    /// How many addresses and telephones each change may have affected.
    affected: foldhash::HashMap<ChangeId, usize>,
    /// The counts of findings, which are left out for unsaved edits because they take a pass over all findings.
    pub findings: Option<FindingCounts>,
    pub fixed: Vec<Finding>,
}

impl Compared {
    pub fn new(comparison: Comparison, after: Analysis) -> Self {
        let (mut kinds, mut affected) = (BTreeMap::new(), foldhash::HashMap::default());
        for (id, change) in comparison.changes() {
            // The other parts of a split or a merge are not counted again.
            let partner =
                change.row.and_then(|row| Some(comparison.of_layer(id.layer)?.partners[row]?.row as usize));
            *kinds.entry((id.layer, change.kind)).or_default() +=
                usize::from(change.rows().is_none() || partner == change.row_before);
        }
        for of_one_caller in comparison.impacts.chunk_by(|a, b| a.feature == b.feature) {
            for &cause in BTreeSet::from_iter(of_one_caller.iter().flat_map(|impact| &impact.causes)) {
                *affected.entry(cause).or_default() += 1;
            }
        }
        Self {
            effects: Impact::counts(&comparison.impacts),
            guesses: comparison.changes().filter(|(_, change)| change.is_a_guess).count(),
            comparison: Arc::new(comparison),
            after,
            kinds,
            affected,
            findings: None,
            fixed: Vec::new(),
        }
    }

    pub fn with_findings(self) -> Self {
        let (findings, fixed) = rayon::join(
            || self.comparison.finding_counts(&self.after),
            || self.comparison.fixed(&self.after),
        );
        Self { findings: Some(findings), fixed, ..self }
    }

    /// Names a change, as in "Reversed centerline: Elm Street".
    pub fn change_in_words(&self, id: ChangeId) -> String {
        let words = |change| format!("{}: {}", wording::deed(id, change), wording::label(self, id, change));
        self.comparison.change(id).map(words).unwrap_or_default()
    }

    pub fn affected_by(&self, change: ChangeId) -> usize {
        self.affected.get(&change).copied().unwrap_or(0)
    }

    /// Returns the rows of a listing. The changes that affect the most calls come first.
    pub fn items(&self, listing: Listing) -> Vec<Item> {
        let impacts = |is_wanted: &dyn Fn(&Impact) -> bool| {
            let places = self.comparison.impacts.iter().enumerate().filter(|(_, impact)| is_wanted(impact));
            places.map(|(place, _)| Item::Impact(place)).collect()
        };
        let mut changes = Vec::new();
        for (id, change) in self.comparison.changes() {
            match listing {
                Listing::Changes => changes.push(id),
                Listing::OfKind(layer, kind) if (layer, kind) == (id.layer, change.kind) => changes.push(id),
                Listing::Guesses if change.is_a_guess => changes.push(id),
                _ => {}
            }
        }
        changes.sort_by_cached_key(|&id| std::cmp::Reverse(self.affected_by(id)));
        match listing {
            Listing::WithEffect(effect) => impacts(&|impact| impact.effect == effect),
            Listing::AffectedBy(change) => impacts(&|impact| impact.causes.contains(&change)),
            Listing::Fixed => (0..self.fixed.len()).map(Item::Fixed).collect(),
            _ => changes.into_iter().map(Item::Change).collect(),
        }
    }
}
