//! Finds the streets that keep the same rows and numbers after an edit to names or parities, so that a trial of the
//! edit need not regroup them.

use foldhash::{HashMap, HashSet};

use super::{GroupId, Key, Member, Model};
use crate::data::layer::NULL;
use crate::data::schema::Feature;

/// The keys of one point or centerline side, re-read after its cells changed.
pub(super) struct RowKeys {
    pub feature: Feature,
    pub street: GroupId,
    pub new_key: Key,
    /// Whether the row keeps its numbers and, if an MSAG or ALI extract is open, its legacy name.
    pub is_otherwise_alike: bool,
}

/// A summary of the changed rows of one street.
struct StreetChange {
    new_key: Key,
    rows: usize,
    is_alike: bool,
}

impl Model {
    /// Re-reads the changed cells of `features` without moving any row to another street. Returns, sorted, the
    /// streets for which that is correct: those whose rows stay together, merge with no others and keep their
    /// numbers.
    pub fn keep_streets(&mut self, features: &[Feature]) -> Vec<GroupId> {
        let mut changes = HashMap::<GroupId, StreetChange>::default();
        let mut destinations = HashSet::<(Key, GroupId)>::default();
        let mut roads = Vec::new();
        for member in [Member::Point, Member::Left, Member::Right] {
            let rows = features
                .iter()
                .filter(|feature| feature.layer == member.layer())
                .map(|feature| feature.row());
            self.index.read_again(&self.tables, &self.settings, member, rows, |reading| {
                let RowKeys { feature, street, new_key, is_otherwise_alike } = reading;
                let change =
                    changes.entry(street).or_insert(StreetChange { new_key, rows: 0, is_alike: true });
                if change.rows == 0 || change.new_key != new_key {
                    destinations.insert((new_key, street));
                }
                change.rows += 1;
                change.is_alike &= is_otherwise_alike && change.new_key == new_key;
                roads.extend((member == Member::Left).then_some(feature));
            });
        }
        for &feature in features {
            self.flaws.judge_row(&self.tables[feature.layer], feature.row());
        }

        let mut arrivals = HashMap::<Key, usize>::default();
        for &(key, _) in &destinations {
            *arrivals.entry(key).or_default() += 1;
        }
        let has_name = |key: Key| matches!(key, Key::Street(key) if key.name != NULL);
        changes.retain(|&street, StreetChange { new_key, rows, is_alike }| {
            let (old_key, members) = (self.index.key(street), self.index.members(street));
            let moves_whole = || {
                *rows == members.len() && !self.index.is_in_use(*new_key) && !arrivals.contains_key(&old_key)
            };
            *is_alike
                && has_name(old_key)
                && has_name(*new_key)
                && arrivals[new_key] == 1
                && (*new_key == old_key || moves_whole())
                && members.sides().all(|side| self.network.contacts_of(side.road()).is_empty())
        });
        // A centerline's sides may be in two streets. If either is dropped, the other must be too.
        let streets_of =
            |road: &Feature| super::SideId::both(road.row()).map(|side| self.index.side_street(side));
        let mut pairs = Vec::from_iter(roads.iter().map(streets_of).filter(|[left, right]| left != right));
        while let Some(parted) =
            pairs.iter().position(|[left, right]| changes.contains_key(left) != changes.contains_key(right))
        {
            for street in pairs.swap_remove(parted) {
                changes.remove(&street);
            }
        }
        let mut intact = Vec::from_iter(changes.into_keys());
        intact.sort_unstable();
        intact
    }
}
