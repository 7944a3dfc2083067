//! Keeps the rest of a record consistent after an edit, according to each field's `Behavior`.
//!
//! A tool or a fix makes only its main edit. `Edits::finish` then updates the fields that depend on it, and reports
//! what else changed and what a person must check.

mod composed;
mod ends;
mod measures;
mod ranges;

pub mod surroundings;
mod turning;

pub use ends::divide_at_ends;

pub use turning::{Reversal, Swap, Turn};

use crate::data::schema::LayerId;
use crate::data::schema::{Behavior, Feature};
use crate::engine::edit::{Edit, Edits};
use crate::engine::side_effects::{Concern, SideEffects};

/// A complete list of edits that is ready to apply, with its side effects.
#[derive(Default)]
pub struct Finished {
    pub edits: Vec<Edit>,
    pub side_effects: SideEffects,
}

/// Returns whether a field with this behavior may need updating when other fields or the shape change.
fn follows_others(behavior: &Behavior) -> bool {
    match behavior {
        Behavior::Range(set) => set.holds != crate::data::schema::RangeValues::Matched,
        Behavior::ByDirection { is_cost, .. } => *is_cost,
        Behavior::Composed(_)
        | Behavior::OfNumber(_)
        | Behavior::StreetCode
        | Behavior::RangeLimit(_)
        | Behavior::SideCode(_)
        | Behavior::AtEnd { .. }
        | Behavior::Measure(_)
        | Behavior::Unclear(_) => true,
        Behavior::Plain
        | Behavior::Sided { .. }
        | Behavior::ByParity { .. }
        | Behavior::OneWay(_)
        | Behavior::OwnId
        | Behavior::ForeignId => false,
    }
}

impl Edits<'_> {
    /// Updates the dependent fields of every edited feature, and returns all the edits.
    ///
    /// Edits that only put back earlier values, as restoring a backup does, should be taken from `list` instead.
    pub fn finish(mut self) -> Finished {
        let is_key = |field: usize| {
            self.model.roads().related.tables.iter().any(|related| related.key_field == Some(field))
        };
        let loses_its_key = |edit: &&Edit| {
            matches!(edit, Edit::Delete { .. }) || matches!(edit, Edit::Cell { field, .. } if is_key(*field))
        };
        let roads: Vec<Feature> = self
            .list
            .iter()
            .filter(loses_its_key)
            .filter_map(Edit::data_feature)
            .filter(|feature| feature.layer == LayerId::Roads)
            .collect();
        for road in roads {
            self.name_related_tables(road);
        }
        let tables = self.model.tables.iter();
        let with_followers =
            tables.filter(|table| table.behaviors.iter().any(|(_, behavior)| follows_others(behavior)));
        let layers: Vec<_> = with_followers.map(|table| table.id).collect();
        let mut features: Vec<Feature> = self.list.iter().filter_map(Edit::data_feature).collect();
        features.retain(|&feature| layers.contains(&feature.layer) && !self.is_deleted(feature));
        features.sort_unstable();
        features.dedup();
        for &feature in &features {
            composed::follow(&mut self, feature);
            ranges::follow(&mut self, feature);
        }
        // A cross street is read from another feature, whose name must be settled first.
        let mut crossing = Vec::new();
        for &feature in &features {
            crossing.extend(ends::follow_rename(&mut self, feature));
        }
        crossing.sort_unstable();
        crossing.dedup();
        for feature in crossing {
            composed::follow(&mut self, feature);
        }
        for feature in features {
            if self.is_reshaped(feature) {
                measures::follow(&mut self, feature);
                ends::follow(&mut self, feature);
            }
        }
        self.list.retain(|edit| !matches!(edit, Edit::Cell { old, new, .. } if old == new));
        Finished { edits: self.list, side_effects: self.side_effects }
    }

    /// Returns edits that put back earlier values and shapes. Only the lengths and areas follow them.
    pub fn finish_restoring(mut self) -> Finished {
        let features = std::collections::BTreeSet::from_iter(self.list.iter().filter_map(Edit::data_feature));
        for feature in features {
            if self.is_reshaped(feature) && !self.is_deleted(feature) {
                measures::follow(&mut self, feature);
            }
        }
        // What was said of the blanks in a new feature no longer holds, now that it has its old values.
        Finished { edits: self.list, ..Finished::default() }
    }

    /// Flags each related table that has rows for a centerline which is split, deleted or given another key.
    pub fn name_related_tables(&mut self, road: Feature) {
        let roads = self.model.roads();
        for related in &roads.related.tables {
            let key = match related.key_field {
                Some(field) => self.cell_before(road, field).trim().to_owned(),
                None => roads.layer.key(road.row()).map_or(String::new(), |key| key.to_string()),
            };
            if !key.is_empty() && related.keys.as_ref().is_none_or(|keys| keys.contains(&key)) {
                self.side_effects.leave_related(&related.name, &related.field);
            }
        }
    }

    /// Sets a cell as a side effect of another edit, and records that. A value that does not fit is skipped and
    /// flagged.
    pub(crate) fn follow_with(&mut self, feature: Feature, field: usize, text: &str) {
        let old = self.cell(feature, field).to_owned();
        match self.set(feature, field, text) {
            Ok(()) if self.cell(feature, field) == old => {}
            Ok(()) => self.note_change(feature, field),
            Err(_) => self.side_effects.doubt(feature, field, Concern::DoesNotFit),
        }
    }

    pub(crate) fn note_change(&mut self, feature: Feature, field: usize) {
        let value = self.cell(feature, field).to_owned();
        self.side_effects.change(feature, field, value);
    }

    /// Empties a cell whose value is not known, or gives it a 0 if its field cannot be empty.
    pub(crate) fn leave_blank(&mut self, feature: Feature, field: usize) {
        if self.set(feature, field, "").or_else(|_| self.set(feature, field, "0")).is_ok() {
            self.side_effects.blank(feature, field);
        } else {
            self.side_effects.doubt(feature, field, Concern::Unclear);
        }
    }
}
