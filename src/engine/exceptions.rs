//! Holds the exceptions, which are findings that a reviewer has accepted as correct on the ground.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::schema::Feature;
use crate::engine::bookmark::{Bookmark, Finder};
use crate::engine::index::Model;

/// The code of a check, such as `not-reflected`.
pub type CheckCode = &'static str;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Note {
    #[serde(rename = "note")]
    pub text: String,
    pub date: String,
    /// Identifies the one finding that the note is about. A note from version 1 has none, and covers every finding of
    /// its check on its feature.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub about: Option<About>,
    /// Whether the note only asks someone to check the finding, which then stays open.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub to_check: bool,
    /// The notes on other findings of the same check and feature.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub more: Vec<Note>,
}

/// Distinguishes a finding from others of the same check and feature, using text that stays the same from one export to
/// the next.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct About {
    pub reason: String,
    /// The address of the other feature, or the field or layer, if there is one.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub other: String,
}

impl About {
    /// Returns whether two descriptions are of one finding. A spot may have moved by one step of its rounding.
    pub fn fits(&self, other: &Self) -> bool {
        const STEP_AND_A_HALF_DEGREES: f64 = 1.5e-4;
        let spot = |about: &Self| {
            let (lon, lat) = about.other.split_once(' ').filter(|(lon, _)| lon.contains('.'))?;
            Some([lon.parse::<f64>().ok()?, lat.parse().ok()?])
        };
        let are_near = |(a, b): ([f64; 2], [f64; 2])| {
            (a[0] - b[0]).abs().max((a[1] - b[1]).abs()) < STEP_AND_A_HALF_DEGREES
        };
        self.reason == other.reason
            && (self.other == other.other || spot(self).zip(spot(other)).is_some_and(are_near))
    }
}

impl Note {
    pub fn today(text: &str) -> Self {
        Self {
            text: text.trim().into(),
            date: chrono::Local::now().date_naive().to_string(),
            ..Self::default()
        }
    }

    /// Returns this note, followed by the notes on the other findings of its check and feature.
    pub fn all(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.more)
    }
}

/// An exception as the project file stores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stored {
    pub check: String,
    #[serde(flatten)]
    pub feature: Bookmark,
    #[serde(flatten)]
    pub note: Note,
}

#[derive(Clone, Default, PartialEq)]
pub struct Exceptions {
    placed: Arc<BTreeMap<(Feature, CheckCode), Arc<Note>>>,
    /// The exceptions whose features are not in the open layers. They are kept until the user clears them.
    pub unplaced: Arc<Vec<Stored>>,
}

impl Exceptions {
    pub fn get(&self, check: CheckCode, feature: Feature) -> Option<&Arc<Note>> {
        self.placed.get(&(feature, check))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (CheckCode, Feature, &Arc<Note>)> {
        self.placed.iter().map(|(&(feature, check), note)| (check, feature, note))
    }

    pub(super) fn set(&mut self, check: CheckCode, feature: Feature, note: Option<Arc<Note>>) {
        let placed = Arc::make_mut(&mut self.placed);
        match note {
            Some(note) => placed.insert((feature, check), note),
            None => placed.remove(&(feature, check)),
        };
    }

    pub fn stored(&self, model: &Model) -> Vec<Stored> {
        let live = self
            .iter()
            .filter(|(_, feature, _)| !model.tables[feature.layer].layer.is_deleted(feature.row()));
        let placed = live.map(|(check, feature, note)| Stored {
            check: check.into(),
            feature: Bookmark::of(model, feature),
            note: Note::clone(note),
        });
        placed.chain(self.unplaced.iter().cloned()).collect()
    }

    /// Finds the features of stored exceptions. An exception is kept as unplaced if its feature is not found or its
    /// check is not in `checks`.
    pub fn from_stored(stored: Vec<Stored>, model: &Model, checks: &[CheckCode]) -> Self {
        let (mut finder, mut placed, mut unplaced) = (Finder::new(model), BTreeMap::new(), Vec::new());
        for exception in stored {
            let check = checks.iter().copied().find(|&check| check == exception.check);
            match (check, finder.features(&exception.feature)) {
                (Some(check), features) if !features.is_empty() => {
                    let note = Arc::new(exception.note);
                    placed.extend(features.into_iter().map(|feature| ((feature, check), note.clone())));
                }
                _ => unplaced.push(exception),
            }
        }
        Self { placed: Arc::new(placed), unplaced: Arc::new(unplaced) }
    }
}
