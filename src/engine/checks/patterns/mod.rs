//! Patterns: one cause for a difference that runs through many streets.
//!
//! Each street reports the signs that it shows. A difference whose signs are common enough is a pattern, and its
//! findings leave the causes of the single streets.

mod signs;
mod wording;

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
pub use signs::{Lacks, Respelling};

use super::{Finding, Group, Origin};
use crate::data::schema::{LayerId, Role};
use crate::engine::index::Symbol;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Pattern {
    /// This layer abbreviates the types and directions that the other spells out.
    Abbreviating(LayerId),
    /// Two spellings of one word: hashes of the points' and of the centerlines'.
    Word {
        points: u32,
        roads: u32,
    },
    /// This layer's names lack the type or direction that the other's have.
    LackingPart(LayerId),
    /// The same words stand in other fields, or in another order.
    WordsMoved,
    /// Two values for one place, either of which may be blank.
    Place {
        role: Role,
        points: Symbol,
        roads: Symbol,
    },
    /// Ranges run from high to low wherever the line is drawn against its numbers.
    Descending,
    /// The same, on one-way roads drawn with their traffic.
    DescendingOneWay,
    SidesSwapped,
    /// Points that lack the same things.
    Placeholders(Lacks),
    /// Points far from any centerline.
    Uncovered,
}

/// Something that is counted over all streets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sign {
    /// Streets that show the difference. For conventions and placeholders: sides or points.
    Shows(Pattern),
    StreetsWithPoints,
    /// Streets with points that have this value for a place.
    StreetsIn(Role, Symbol),
    Ranges,
    OneWayRanges,
    MatchedPoints,
}

/// The counts of all streets' signs, and the patterns that they amount to. Cheap to clone.
#[derive(Clone, Default)]
pub struct Patterns {
    census: Arc<HashMap<Sign, u32>>,
    recognised: Arc<BTreeSet<Pattern>>,
}

impl Patterns {
    /// Lists a street's signs, and moves the findings of recognised patterns to them.
    pub(super) fn gather(&self, group: &Group, findings: &mut [Finding]) -> Vec<(Sign, u32)> {
        let mut reader = signs::Reader::new(group, findings);
        for finding in findings {
            if let Some(&pattern) =
                reader.candidates(finding).iter().find(|pattern| self.recognised.contains(pattern))
            {
                finding.origin = Origin::Pattern(pattern);
            }
        }
        reader.finish()
    }

    /// Takes one street's old signs out of the counts and its new ones in.
    pub fn replace_signs(&mut self, old: &[(Sign, u32)], new: &[(Sign, u32)]) {
        if old == new {
            return;
        }
        let census = Arc::make_mut(&mut self.census);
        for &(sign, count) in new {
            *census.entry(sign).or_default() += count;
        }
        for &(sign, count) in old {
            *census.entry(sign).or_default() -= count;
        }
    }

    fn count(&self, sign: Sign) -> u32 {
        self.census.get(&sign).copied().unwrap_or(0)
    }

    /// Whether a difference is the layers' habit. The shares are far above what scattered slips come to,
    /// since each slip needs a decision of its own.
    fn is_common(&self, pattern: Pattern) -> bool {
        let shown = self.count(Sign::Shows(pattern));
        let share_of = |sign| f64::from(shown) / f64::from(self.count(sign).max(1));
        match pattern {
            Pattern::Word { .. } | Pattern::Placeholders(_) => shown >= 2,
            Pattern::Abbreviating(_) => shown >= 3 && share_of(Sign::StreetsWithPoints) >= 0.5,
            Pattern::LackingPart(_) | Pattern::WordsMoved => {
                shown >= 3 && share_of(Sign::StreetsWithPoints) >= 0.1
            }
            Pattern::Place { role, points, .. } => {
                shown >= 2 && share_of(Sign::StreetsIn(role, points)) >= 0.5
            }
            Pattern::Descending => shown >= 3 && share_of(Sign::Ranges) >= 0.15,
            Pattern::DescendingOneWay => share_of(Sign::OneWayRanges) >= 0.25,
            Pattern::SidesSwapped => shown >= 4 && share_of(Sign::MatchedPoints) >= 2.0,
            Pattern::Uncovered => shown >= 25 || (shown >= 3 && share_of(Sign::StreetsWithPoints) >= 0.05),
        }
    }

    /// Recognises the patterns that the counts amount to now. Returns those that have come or gone.
    pub fn settle(&mut self) -> BTreeSet<Pattern> {
        let mut common = BTreeSet::new();
        for &sign in self.census.keys() {
            if let Sign::Shows(pattern) = sign
                && self.is_common(pattern)
            {
                common.insert(pattern);
            }
        }
        let changed = &common ^ &self.recognised;
        self.recognised = Arc::new(common);
        changed
    }
}
