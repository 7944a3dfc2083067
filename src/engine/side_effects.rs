//! Records the other fields that an edit changed and the fields that a person must check afterward, and describes both
//! in sentences.

use std::collections::{BTreeMap, BTreeSet};

use crate::data::address::tidy;
use crate::data::schema::{Feature, LayerId};
use crate::engine::index::Model;
use crate::support::wording::{count, list, quoted};

/// Why a person must check a field after an edit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Concern {
    /// A one-way value has no known opposite.
    TurnsTraffic,
    /// A one-way value was given an opposite that no other row has.
    PresumedCode,
    /// The data does not show whether a pair of left and right fields follows the address ranges or the physical sides
    /// of the road.
    SidesUnknown,
    /// A pair of start and end fields did not match the centerlines at its ends even before the centerline was
    /// reversed.
    EndsWereBackward,
    /// A part lies outside every polygon, and the data does not show what value the layer uses in that case.
    OutsidePolygons,
    /// Another set of range fields no longer agrees with the ranges that are used for matching.
    RangeOutOfStep,
    /// A range that lacks an end was copied to both parts of a split.
    RangeNotDivided,
    /// The ranges of merged centerlines left out numbers between them, which the merged range has.
    RangesHadAGap,
    /// The ranges of merged centerlines overlapped, ran opposite ways or had different parities.
    RangesDidNotRunOn,
    /// An annexation takes one side of a centerline, which has one field for both.
    OneSideAnnexed,
    /// A field that is composed of other fields, such as a full street name, disagrees with them.
    PartsDisagree,
    /// A renamed feature has a code or an id that belongs to the street that it has left.
    CodeOfOldStreet,
    DoesNotFit,
    Unclear,
}

/// A field of one of the open layers.
type FieldId = (LayerId, usize);

#[derive(Clone, Debug, Default)]
pub struct SideEffects {
    /// Each changed field, with its new value if it was changed in one feature alone.
    changed: BTreeMap<FieldId, Changed>,
    blanked: BTreeSet<FieldId>,
    doubts: BTreeMap<Concern, Doubted>,
    /// The tables whose rows refer to a centerline that was split, each with the field that does.
    related: BTreeSet<[String; 2]>,
}

#[derive(Clone, Debug)]
struct Changed {
    feature: Feature,
    only_value: Option<String>,
}

#[derive(Clone, Debug, Default)]
struct Doubted {
    fields: BTreeSet<FieldId>,
    features: BTreeSet<Feature>,
}

impl SideEffects {
    pub fn change(&mut self, feature: Feature, field: usize, value: String) {
        let changed = self
            .changed
            .entry((feature.layer, field))
            .or_insert(Changed { feature, only_value: Some(String::new()) });
        let is_the_only_one = changed.feature == feature && changed.only_value.is_some();
        changed.only_value = is_the_only_one.then_some(value);
    }

    pub fn blank(&mut self, feature: Feature, field: usize) {
        self.blanked.insert((feature.layer, field));
    }

    pub fn doubt(&mut self, feature: Feature, field: usize, concern: Concern) {
        let doubted = self.doubts.entry(concern).or_default();
        doubted.fields.insert((feature.layer, field));
        doubted.features.insert(feature);
    }

    pub fn leave_related(&mut self, table: &str, field: &str) {
        self.related.insert([table.into(), field.into()]);
    }

    /// Adds the side effects of later edits to these.
    pub fn join(&mut self, later: Self) {
        for (field, changed) in later.changed {
            self.changed.entry(field).and_modify(|earlier| earlier.only_value = None).or_insert(changed);
        }
        for (concern, doubted) in later.doubts {
            let own = self.doubts.entry(concern).or_default();
            own.fields.extend(doubted.fields);
            own.features.extend(doubted.features);
        }
        self.blanked.extend(later.blanked);
        self.related.extend(later.related);
    }

    /// Returns whether anything is left for a person to check. Such a fix is never applied in a batch.
    pub fn needs_a_look(&self) -> bool {
        !self.doubts.is_empty() || !self.related.is_empty()
    }

    /// Returns whether a range, a name or the direction of travel may have been left wrong, which speaks against the edit.
    /// Other fields only need to be filled in afterward.
    pub fn may_be_wrong(&self) -> bool {
        self.doubts.keys().any(|&concern| !matches!(concern, Concern::Unclear | Concern::CodeOfOldStreet))
    }

    pub fn changed_fields(&self) -> Vec<FieldId> {
        self.changed.keys().copied().collect()
    }

    pub fn has(&self, concern: Concern) -> bool {
        self.doubts.contains_key(&concern)
    }

    /// Says which other fields were changed or left blank. It is empty if none were.
    pub fn changes_in_words(&self, model: &Model) -> String {
        const MOST_WITH_VALUES: usize = 4;
        let name = |&(layer, field): &FieldId| model.tables[layer].field_name(field);
        let features = BTreeSet::from_iter(self.changed.values().map(|changed| changed.feature));
        let mut changes = Vec::new();
        for (field, changed) in &self.changed {
            changes.push(match &changed.only_value {
                Some(value) if features.len() == 1 && self.changed.len() <= MOST_WITH_VALUES => {
                    format!("{} to {}", name(field), quoted(value))
                }
                _ => name(field).to_owned(),
            });
        }
        let mut sentences = Vec::new();
        if !changes.is_empty() {
            sentences.push(format!("Other fields changed: {}.", list(changes)));
        }
        if !self.blanked.is_empty() {
            sentences
                .push(format!("Left blank for you to fill in: {}.", list(self.blanked.iter().map(name))));
        }
        tidy(sentences)
    }

    /// Says what a person must check, in one sentence for each concern.
    pub fn doubts_in_words(&self, model: &Model) -> Vec<String> {
        let mut sentences = Vec::new();
        for (concern, Doubted { fields, features }) in &self.doubts {
            let mut names = list(fields.iter().map(|&(layer, field)| model.tables[layer].field_name(field)));
            if features.len() > 1
                && let Some(first) = features.first()
            {
                names += &format!(" on {}", count(features.len(), first.layer.noun()));
            }
            let why = match concern {
                Concern::TurnsTraffic => {
                    "the one-way value cannot be flipped, so the road's direction of travel changes and traffic may run the wrong way"
                }
                Concern::PresumedCode => {
                    "the one-way value was flipped to a code that no other centerline has"
                }
                Concern::SidesUnknown => {
                    "nothing shows whether left and right belong with the numbers or with the ground"
                }
                Concern::EndsWereBackward => {
                    "the two were swapped, but they matched the lines at the ends better before"
                }
                Concern::OutsidePolygons => {
                    "one part lies outside every polygon, and still has the old value"
                }
                Concern::RangeOutOfStep => {
                    "this set of ranges was left as it is, and no longer fits the one that was changed"
                }
                Concern::RangeNotDivided => "the range has no to number, so both parts have it undivided",
                Concern::RangesHadAGap => {
                    "the merged range also has the numbers that lay between the two ranges"
                }
                Concern::RangesDidNotRunOn => {
                    "one range did not continue the other, so the merged one spans them both"
                }
                Concern::OneSideAnnexed => {
                    "only one side is inside and the field is for both, so it was left as it is"
                }
                Concern::PartsDisagree => "it does not say what its parts say",
                Concern::CodeOfOldStreet => "it still has the code of the street that this was a part of",
                Concern::DoesNotFit => "the new value does not fit the field, so the old one was left",
                Concern::Unclear => "this edit may affect it, and Fishbone cannot tell how",
            };
            sentences.push(format!("Check {names}: {why}."));
        }
        for [table, field] in &self.related {
            sentences.push(format!(
                "Check {table}: its rows refer to the centerline by {field}, and were not changed with it."
            ));
        }
        sentences
    }

    /// Says what must be checked, and then what else changed.
    pub fn in_words(&self, model: &Model) -> String {
        tidy(self.doubts_in_words(model).into_iter().chain([self.changes_in_words(model)]))
    }
}
