//! Holds the exceptions, which are findings that a reviewer has accepted as correct on the ground. It also finds their
//! features again in a later export of the layers.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::address::{fold, tidy};
use crate::data::geometry::tolerance::{NOISE_M, REEXPORTED_M};
use crate::data::geometry::{LonLat, distance_m};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::index::Model;
use crate::engine::row_matcher::{Clue, RowMatcher};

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

/// An exception as the project file stores it. It names its feature by id, address and position, and never by row
/// number.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stored {
    pub check: String,
    pub layer: LayerId,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub id: String,
    pub address: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<LonLat>,
    #[serde(flatten)]
    pub note: Note,
}

#[derive(Clone, Default, PartialEq)]
pub struct Exceptions {
    placed: Arc<BTreeMap<(Feature, CheckCode), Arc<Note>>>,
    /// The exceptions whose features are not in the open layers. They are kept until the user clears them.
    pub unplaced: Arc<Vec<Stored>>,
}

/// Returns the address that identifies a feature. An MSAG or ALI record has no position, so its parity or community is
/// added to distinguish it from similar records.
fn address(model: &Model, feature: Feature) -> String {
    let text = |role| model.tables[feature.layer].text(role, feature.row());
    match feature.layer {
        LayerId::Msag => tidy([&model.address(feature), text(Role::Parity)]),
        LayerId::Ali => tidy([&model.address(feature), text(Role::MsagCommunity)]),
        _ => model.address(feature),
    }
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
            layer: feature.layer,
            id: if model.flaws.has_twin(&model.tables[feature.layer], feature.row()) {
                ""
            } else {
                model.id(feature)
            }
            .into(),
            address: address(model, feature),
            at: model.position(feature).map(|position| position.map(|degrees| (degrees * 1e7).round() / 1e7)),
            note: Note::clone(note),
        });
        placed.chain(self.unplaced.iter().cloned()).collect()
    }

    /// Finds the features of stored exceptions. An exception is kept as unplaced if its feature is not found or its
    /// check is not in `checks`.
    pub fn from_stored(stored: Vec<Stored>, model: &Model, checks: &[CheckCode]) -> Self {
        let mut matchers = BTreeMap::new();
        let (mut placed, mut unplaced) = (BTreeMap::new(), Vec::new());
        for exception in stored {
            let matcher =
                matchers.entry(exception.layer).or_insert_with(|| matcher_of(model, exception.layer));
            match (
                checks.iter().copied().find(|&check| check == exception.check),
                rows_of(&exception, model, matcher),
            ) {
                (Some(check), rows) if !rows.is_empty() => {
                    let note = Arc::new(exception.note);
                    placed.extend(
                        rows.into_iter()
                            .map(|row| ((Feature::new(exception.layer, row), check), note.clone())),
                    );
                }
                _ => unplaced.push(exception),
            }
        }
        Self { placed: Arc::new(placed), unplaced: Arc::new(unplaced) }
    }
}

fn matcher_of(model: &Model, layer: LayerId) -> RowMatcher<'_> {
    RowMatcher::new(model.tables[layer].layer.live_rows(), move |clue, row| match clue {
        Clue::Id => model.id(Feature::new(layer, row)).into(),
        _ => address_clue(&address(model, Feature::new(layer, row))),
    })
}

/// Returns an address as a clue. It is never blank, since a feature with no address is still found by its position.
fn address_clue(address: &str) -> String {
    format!("at {}", fold(address))
}

/// Returns the rows that a stored exception is about: the one with its id, or else the nearest with its address.
fn rows_of(exception: &Stored, model: &Model, matcher: &RowMatcher) -> Vec<usize> {
    if let Some(row) = matcher.only_row_with(Clue::Id, &exception.id, |_| true) {
        return vec![row];
    }
    // Some exports make new ids each time, so an id that is gone falls back on address and location.
    let apart_m = |row: usize| match (exception.at, model.position(Feature::new(exception.layer, row))) {
        (Some(then), Some(now)) => distance_m(then, now),
        (None, None) => 0.0,
        _ => f64::INFINITY,
    };
    let rows = matcher.rows_with(Clue::Address, &address_clue(&exception.address));
    let nearest_m = rows.iter().map(|&row| apart_m(row)).fold(REEXPORTED_M, f64::min);
    rows.iter().copied().filter(|&row| apart_m(row) <= nearest_m + NOISE_M).collect()
}
