//! Recognizes patterns: differences that run through many streets, and are listed as one cause.
//!
//! Each street reports its signs, which are counts of the differences that it shows. A difference that is common
//! enough is a pattern, and its findings move from the causes of the single streets to the pattern's.

mod signs;
mod telephone;
mod wording;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;
pub use signs::{Joint, Lacks, Respelling};

use super::{Finding, Group, Origin};
use crate::data::layer::NULL;
use crate::data::schema::{LayerId, Role};
use crate::engine::index::{GroupId, Model, Symbol};
use crate::engine::msag::counterparts::Relation;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Pattern {
    /// This layer abbreviates the types and directions that the other spells out.
    Abbreviating(LayerId),
    /// Two spellings of one word: hashes of the points' and of the centerlines'.
    Word { points: u32, roads: u32 },
    /// This layer's names lack the type or direction that the other's have.
    LackingPart(LayerId),
    /// The same words stand in other fields, or in another order.
    WordsMoved,
    /// Two values for one place, either of which may be blank.
    Place { role: Role, points: Symbol, roads: Symbol },
    /// Ranges run from high to low wherever the line is drawn against its numbers.
    Descending,
    /// Ranges run from high to low on one-way roads that are drawn in the direction of their traffic.
    DescendingOneWay,
    /// Each segment starts with the number that the one before it ends with.
    SharedEnds,
    /// Most points stand on the other side of the road from their range.
    SidesSwapped,
    /// Points that lack the same parts of an address.
    Placeholders(Lacks),
    /// Points far from any centerline.
    Uncovered,
    /// The telephone records have one community where the GIS has another. `is_a_spelling` says that the two look like
    /// names of one town.
    Community { telephone: Symbol, gis: Symbol, is_a_spelling: bool },
    /// The telephone records have streets under names that are related in this way to the centerlines'.
    OtherNames(Relation),
    /// MSAG records hold numbers that no centerline has.
    WideRecords,
    /// This layer has the values of its domains in capitals.
    Capitals(LayerId),
}

/// A quantity that is summed over all streets to decide which differences are patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sign {
    /// The number of streets that show the difference. For descending ranges it counts sides, and for swapped sides and
    /// placeholders it counts points.
    Shows(Pattern),
    StreetsWithPoints,
    /// Streets with points that have this value for a place.
    StreetsIn(Role, Symbol),
    /// Streets with centerlines that have this value for a place.
    RoadsIn(Role, Symbol),
    Ranges,
    OneWayRanges,
    MatchedPoints,
    /// Legacy names with MSAG records.
    MsagNames,
    /// Legacy names with telephone records in this community.
    TelephonesIn(Symbol),
    /// Legacy names with GIS features in this community.
    GisIn(Symbol),
}

/// The least count, and the least share of some total, at which a difference is a pattern.
#[derive(Clone, Copy)]
struct Threshold {
    count: u32,
    share: f64,
}

const ABBREVIATING: Threshold = Threshold { count: 3, share: 0.5 };
const NAME_FORM: Threshold = Threshold { count: 3, share: 0.1 };
const PLACE_VALUE: Threshold = Threshold { count: 2, share: 0.5 };
const DESCENDING: Threshold = Threshold { count: 3, share: 0.15 };
const SHARED_ENDS: Threshold = Threshold { count: 6, share: 0.1 };
const DESCENDING_ONE_WAY: Threshold = Threshold { count: 0, share: 0.25 };
/// At least twice as many points must be on the wrong side as are matched.
const SIDES_SWAPPED: Threshold = Threshold { count: 4, share: 2.0 };
const UNCOVERED: Threshold = Threshold { count: 3, share: 0.05 };
const WIDE_RECORDS: Threshold = Threshold { count: 3, share: 0.05 };
/// This is for two communities that both sides use, as where a postal town reaches into the next.
const TWO_COMMUNITIES: Threshold = Threshold { count: 5, share: 0.2 };
/// This many streets far from any centerline are a pattern, whatever their share.
const MANY_UNCOVERED_STREETS: u32 = 25;
/// A respelled word, a kind of placeholder or a value in capitals is a pattern as soon as it repeats.
const FEWEST_REPEATS: u32 = 2;

/// The counts of all streets' signs, and the patterns that they amount to. Cheap to clone.
#[derive(Clone, Default)]
pub struct Patterns {
    census: Arc<HashMap<Sign, u32>>,
    recognised: Arc<BTreeSet<Pattern>>,
    /// The legacy names that the telephone records and the centerlines have for each other's streets.
    other_names: Arc<BTreeMap<GroupId, Relation>>,
}

impl Patterns {
    /// Returns a street's signs, and sets the origin of each finding that belongs to a recognized pattern.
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

    /// Does for a legacy name what `gather` does for a street.
    pub(super) fn gather_of_telephones(&self, group: &Group, findings: &mut [Finding]) -> Vec<(Sign, u32)> {
        if !group.model.tables.has_telephone_side() {
            return Vec::new();
        }
        let mut reader = telephone::Reader::new(group, self.other_names.get(&group.id).copied());
        for finding in findings {
            if let Some(pattern) = reader.candidate(finding)
                && (matches!(pattern, Pattern::OtherNames(_)) || self.recognised.contains(&pattern))
            {
                finding.origin = Origin::Pattern(pattern);
            }
        }
        reader.finish()
    }

    /// Pairs the telephone records' names with the centerlines' again, and returns the groups for which that has changed.
    /// It decides only the origins of their findings.
    pub fn pair_names(&mut self, model: &Model) -> Vec<GroupId> {
        if !model.tables.has_telephone_side() {
            return Vec::new();
        }
        let (old, new) = (&self.other_names, telephone::other_names(model));
        let changed =
            old.keys().chain(new.keys()).filter(|group| old.get(group) != new.get(group)).copied().collect();
        self.other_names = Arc::new(new);
        changed
    }

    /// Returns whether any GIS feature has a community.
    pub fn is_in_the_gis(&self, community: Symbol) -> bool {
        self.count(Sign::GisIn(community)) > 0
    }

    /// Subtracts one street's old signs from the counts and adds its new ones.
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

    /// Returns whether the value that some points have for a place, and the one that their centerlines have, are both
    /// used by both layers. They are then two real places, and not two spellings of one. A blank is the place outside
    /// every municipality, but nowhere is outside every county.
    pub fn are_two_places(&self, role: Role, points: Symbol, roads: Symbol) -> bool {
        /// A value that the other layer has on fewer streets than this, for each that differs, is only a slip there.
        const LEAST_SHARE: f64 = 0.1;
        let differing = self.count(Sign::Shows(Pattern::Place { role, points, roads })).max(1);
        let is_used = |sign: Sign| f64::from(self.count(sign)) >= LEAST_SHARE * f64::from(differing);
        let is_blank_a_place = matches!(role, Role::Municipality | Role::Community);
        is_used(Sign::RoadsIn(role, points))
            && is_used(Sign::StreetsIn(role, roads))
            && (is_blank_a_place || (points != NULL && roads != NULL))
    }

    /// Returns whether a difference is common enough to be a habit of the layers. The shares are far above what
    /// scattered mistakes add up to, because each of those needs a decision of its own.
    fn is_common(&self, pattern: Pattern) -> bool {
        let shown = self.count(Sign::Shows(pattern));
        let reaches = |threshold: Threshold, whole: Sign| {
            shown >= threshold.count
                && f64::from(shown) / f64::from(self.count(whole).max(1)) >= threshold.share
        };
        match pattern {
            Pattern::Word { .. } | Pattern::Placeholders(_) | Pattern::Capitals(_) => shown >= FEWEST_REPEATS,
            Pattern::Abbreviating(_) => reaches(ABBREVIATING, Sign::StreetsWithPoints),
            Pattern::LackingPart(_) | Pattern::WordsMoved => reaches(NAME_FORM, Sign::StreetsWithPoints),
            Pattern::Place { role, points, roads } => {
                reaches(PLACE_VALUE, Sign::StreetsIn(role, points))
                    && !self.are_two_places(role, points, roads)
            }
            Pattern::OtherNames(_) => shown > 0,
            Pattern::WideRecords => reaches(WIDE_RECORDS, Sign::MsagNames),
            Pattern::Community { telephone, gis, .. }
                if self.is_in_the_gis(telephone) && self.count(Sign::TelephonesIn(gis)) > 0 =>
            {
                reaches(TWO_COMMUNITIES, Sign::TelephonesIn(telephone))
                    || reaches(TWO_COMMUNITIES, Sign::GisIn(gis))
            }
            Pattern::Community { is_a_spelling, .. } => {
                shown >= if is_a_spelling { 1 } else { FEWEST_REPEATS }
            }
            Pattern::SharedEnds => reaches(SHARED_ENDS, Sign::Ranges),
            Pattern::Descending => reaches(DESCENDING, Sign::Ranges),
            Pattern::DescendingOneWay => reaches(DESCENDING_ONE_WAY, Sign::OneWayRanges),
            Pattern::SidesSwapped => reaches(SIDES_SWAPPED, Sign::MatchedPoints),
            Pattern::Uncovered => {
                shown >= MANY_UNCOVERED_STREETS || reaches(UNCOVERED, Sign::StreetsWithPoints)
            }
        }
    }

    /// Updates the recognized patterns from the current counts, and returns those that have appeared or disappeared.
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
