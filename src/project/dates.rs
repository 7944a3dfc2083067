//! Sets NENA's DateUpdate attribute on edited rows, if the user has turned that on.

use std::collections::BTreeSet;

use super::Project;
use crate::data::layer::FieldKind;
use crate::data::schema::Feature;
use crate::engine::edit::{Edit, Edits};
use crate::engine::tools::date_field;

impl Project {
    pub fn sets_dates(&self) -> Option<bool> {
        self.sets_dates
    }

    /// Returns whether to offer to set dates: a layer with DateUpdate has unsaved edits, and the user has not yet
    /// chosen.
    pub fn should_offer_dates(&self) -> bool {
        let mut tables = self.model().tables.iter();
        self.sets_dates.is_none()
            && tables.any(|table| self.unsaved_in(table.id) > 0 && date_field(&table.layer).is_some())
    }

    /// Returns whether dates were asked for, and no changed layer has DateUpdate.
    pub fn has_nothing_to_date(&self) -> bool {
        let mut changed = self.model().tables.iter().filter(|table| self.unsaved_in(table.id) > 0);
        self.sets_dates == Some(true) && !changed.any(|table| date_field(&table.layer).is_some())
    }

    /// Records the user's choice, and returns the edits that set DateUpdate on the rows already changed.
    pub fn choose_to_set_dates(&mut self, sets_dates: bool) -> Vec<Edit> {
        (self.sets_dates, self.project_is_behind) = (Some(sets_dates), true);
        if !sets_dates {
            return Vec::new();
        }
        let mut changed = BTreeSet::new();
        for table in self.model().tables.iter() {
            let patch = self.patch(table.id);
            let rows = patch
                .cells
                .iter()
                .map(|change| change.row)
                .chain(patch.shapes.iter().map(|change| change.row));
            changed.extend(rows.chain(patch.inserted.iter().copied()).map(|row| Feature::new(table.id, row)));
        }
        self.dating(changed)
    }

    /// Returns the edits that set DateUpdate on the rows that `made` changed. A date that the user typed is kept.
    pub(super) fn date_edits(&self, made: &[Edit]) -> Vec<Edit> {
        if self.sets_dates != Some(true) {
            return Vec::new();
        }
        let mut changed: BTreeSet<Feature> = made.iter().filter_map(Edit::data_feature).collect();
        for edit in made {
            if let Edit::Cell { feature, field, .. } = *edit
                && date_field(&self.model().tables[feature.layer].layer) == Some(field)
            {
                changed.remove(&feature);
            }
        }
        self.dating(changed)
    }

    fn dating(&self, features: BTreeSet<Feature>) -> Vec<Edit> {
        let now = chrono::Local::now();
        let (today, time) =
            (now.date_naive().to_string(), now.to_utc().format("%Y-%m-%dT%H:%M:%SZ").to_string());
        let mut edits = Edits::new(self.model());
        for feature in features {
            let layer = &self.model().tables[feature.layer].layer;
            let Some(field) = date_field(layer) else { continue };
            let holds_times = matches!(layer.fields[field].kind, FieldKind::DateTime(_))
                || layer.columns[field].filled().next().is_some_and(|held| held.contains(':'));
            if let Err(error) = edits.set(feature, field, if holds_times { &time } else { &today }) {
                log::warn!("DateUpdate was not set: {error}");
            }
        }
        edits.list
    }
}
