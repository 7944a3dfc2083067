//! Names a feature in a way that outlasts its row number, and finds it again in a later export of its layer.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::index::Model;
use super::row_matcher::{Clue, RowMatcher};
use crate::data::address::{fold, tidy};
use crate::data::geometry::tolerance::{NOISE_M, NUDGED_M};
use crate::data::geometry::{LonLat, distance_m};
use crate::data::schema::{Feature, LayerId, Role};

/// A feature as a project file stores it: by id, address and position.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bookmark {
    pub layer: LayerId,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub id: String,
    pub address: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at: Option<LonLat>,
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

/// Returns an address as a clue. It is never blank, since a feature with no address is still found by its position.
fn address_clue(address: &str) -> String {
    format!("at {}", fold(address))
}

impl Bookmark {
    pub fn of(model: &Model, feature: Feature) -> Self {
        let is_shared = model.flaws.has_twin(&model.tables[feature.layer], feature.row());
        Self {
            layer: feature.layer,
            id: if is_shared { String::new() } else { model.id(feature).into() },
            address: address(model, feature),
            at: model.position(feature).map(|position| position.map(|degrees| (degrees * 1e7).round() / 1e7)),
        }
    }
}

/// Finds the features of bookmarks in the open layers.
pub struct Finder<'a> {
    model: &'a Model,
    matchers: BTreeMap<LayerId, RowMatcher<'a>>,
}

impl<'a> Finder<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self { model, matchers: BTreeMap::new() }
    }

    /// Returns the feature with a bookmark's id, or else the nearest with its address. Only stacked ones are several.
    pub fn features(&mut self, bookmark: &Bookmark) -> Vec<Feature> {
        let (model, layer) = (self.model, bookmark.layer);
        let feature = move |row: usize| Feature::new(layer, row);
        let matcher = self.matchers.entry(layer).or_insert_with(|| {
            RowMatcher::new(model.tables[layer].layer.live_rows(), move |clue, row| match clue {
                Clue::Id => model.id(feature(row)).into(),
                _ => address_clue(&address(model, feature(row))),
            })
        });
        let apart_m = |row: usize| match (bookmark.at, model.position(feature(row))) {
            (Some(then), Some(now)) => distance_m(then, now),
            (None, None) => 0.0,
            _ => f64::INFINITY,
        };
        let addressed =
            std::cell::LazyCell::new(|| matcher.rows_with(Clue::Address, &address_clue(&bookmark.address)));
        let nearest = || {
            let nearest_m = addressed.iter().map(|&row| apart_m(row)).fold(NUDGED_M, f64::min);
            Vec::from_iter(
                addressed.iter().copied().filter(|&row| apart_m(row) <= nearest_m + NOISE_M).map(feature),
            )
        };
        // Some exports make new ids each time, so an id that is gone falls back on address and location.
        let Some(row) = matcher.only_row_with(Clue::Id, &bookmark.id, |_| true) else { return nearest() };
        // An export may also give plain numbers out afresh, so a number alone proves nothing.
        if bookmark.id.parse::<f64>().is_err() || addressed.contains(&row) {
            return vec![feature(row)];
        }
        match nearest() {
            found if found.is_empty() && bookmark.at.is_some() && apart_m(row) <= NUDGED_M => {
                vec![feature(row)]
            }
            found => found,
        }
    }
}
