//! Which streets come through a change of names or parities with the same rows and numbers.

use foldhash::{HashMap, HashSet};

use super::{GroupId, Key, Member, Model};
use crate::data::layer::NULL;
use crate::data::schema::Feature;

/// What has become of one side, or of a point, by the values in its cells.
pub(super) struct RowKeys {
    pub feature: Feature,
    pub street: GroupId,
    pub new_key: Key,
    /// Whether it holds the same numbers, under the same legacy name where that matters.
    pub is_otherwise_alike: bool,
}

/// What has become of the changed rows of one street.
struct Fate {
    new_key: Key,
    rows: usize,
    is_alike: bool,
}

impl Model {
    /// Takes in changed cells of these features, leaving every row in its street. Returns the streets for which that is
    /// true to the cells, in order: those whose rows stay together, join no others and keep their numbers.
    pub fn keep_streets(&mut self, features: &[Feature]) -> Vec<GroupId> {
        let mut fates = HashMap::<GroupId, Fate>::default();
        let mut destinations = HashSet::<(Key, GroupId)>::default();
        let mut roads = Vec::new();
        for member in [Member::Point, Member::Left, Member::Right] {
            let rows = features
                .iter()
                .filter(|feature| feature.layer == member.layer())
                .map(|feature| feature.row());
            self.index.read_again(&self.tables, &self.settings, member, rows, |reading| {
                let RowKeys { feature, street, new_key, is_otherwise_alike } = reading;
                let fate = fates.entry(street).or_insert(Fate { new_key, rows: 0, is_alike: true });
                if fate.rows == 0 || fate.new_key != new_key {
                    destinations.insert((new_key, street));
                }
                fate.rows += 1;
                fate.is_alike &= is_otherwise_alike && fate.new_key == new_key;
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
        fates.retain(|&street, Fate { new_key, rows, is_alike }| {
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
        // A centerline's two sides may be in two streets, which then go together.
        let streets_of =
            |road: &Feature| super::SideId::both(road.row()).map(|side| self.index.side_street(side));
        let mut pairs = Vec::from_iter(roads.iter().map(streets_of).filter(|[left, right]| left != right));
        while let Some(parted) =
            pairs.iter().position(|[left, right]| fates.contains_key(left) != fates.contains_key(right))
        {
            for street in pairs.swap_remove(parted) {
                fates.remove(&street);
            }
        }
        let mut intact = Vec::from_iter(fates.into_keys());
        intact.sort_unstable();
        intact
    }
}
