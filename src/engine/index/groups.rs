//! Sorts rows into groups, the sets of rows that a check sees at once.
//!
//! Every address point and centerline side belongs to one street (a name in a place) and to one legacy name, which it
//! shares with MSAG and ALI records.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use rayon::prelude::*;
use strum::IntoEnumIterator;

use super::keys::{Reader, sources};
use super::respelling::RowKeys;
use super::{Allowance, Comparison, Key, Numbers, Settings, SideId, StreetKey, Symbol, Tables, Zone};
use crate::data::address::routes::{RouteName, System};
use crate::data::address::{Letters, Likeness, Lookalikes, Side, likeness};
use crate::data::layer::{Derived, Dictionary, Distinct, NULL};
use crate::data::schema::{Feature, LayerId, LeftOut};
use crate::support::error::Result;
use crate::support::progress::Progress;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(u32);

impl GroupId {
    pub fn number(self) -> usize {
        self.0 as usize
    }
}

/// The ways in which a row can belong to a group. A centerline's two sides may lie in different places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Member {
    Point,
    Left,
    Right,
    Msag,
    Ali,
}

impl Member {
    pub const ALL: [Self; 5] = [Self::Point, Self::Left, Self::Right, Self::Msag, Self::Ali];

    pub fn layer(self) -> LayerId {
        match self {
            Self::Point => LayerId::Points,
            Self::Left | Self::Right => LayerId::Roads,
            Self::Msag => LayerId::Msag,
            Self::Ali => LayerId::Ali,
        }
    }

    pub fn side(self) -> Option<Side> {
        match self {
            Self::Left => Some(Side::Left),
            Self::Right => Some(Side::Right),
            Self::Point | Self::Msag | Self::Ali => None,
        }
    }

    pub fn of_side(side: Side) -> Self {
        match side {
            Side::Left => Self::Left,
            Side::Right => Self::Right,
        }
    }

    pub fn of_layer(layer: LayerId) -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(move |member| member.layer() == layer)
    }
}

/// The rows of one group, as a sorted list for each kind of `Member`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Members([Vec<u32>; 5]);

impl FromIterator<(Member, usize)> for Members {
    fn from_iter<I: IntoIterator<Item = (Member, usize)>>(rows: I) -> Self {
        let mut members = Self::default();
        for (member, row) in rows {
            members.0[member as usize].push(row as u32);
        }
        for rows in &mut members.0 {
            rows.sort_unstable();
            rows.dedup();
        }
        members
    }
}

impl Members {
    pub fn len(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    pub fn has(&self, member: Member, row: usize) -> bool {
        self.0[member as usize].binary_search(&(row as u32)).is_ok()
    }

    pub fn rows(&self, member: Member) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.0[member as usize].iter().map(|&row| row as usize)
    }

    /// Returns the group's rows in one layer. A centerline appears once for each of its sides in the group.
    pub fn of_layer(&self, layer: LayerId) -> impl Iterator<Item = (Member, usize)> {
        Member::of_layer(layer).flat_map(|member| self.rows(member).map(move |row| (member, row)))
    }

    pub fn sides(&self) -> impl Iterator<Item = SideId> + Clone {
        Side::BOTH
            .into_iter()
            .flat_map(|side| self.rows(Member::of_side(side)).map(move |road| SideId::new(road, side)))
    }

    /// Returns the group's MSAG records, followed by its ALI records.
    pub fn records(&self) -> impl Iterator<Item = (Member, usize)> {
        self.of_layer(LayerId::Msag).chain(self.of_layer(LayerId::Ali))
    }

    /// Returns the points and the centerlines. A centerline counts by its left side, so it appears in one street
    /// only.
    pub fn features(&self) -> impl Iterator<Item = Feature> {
        self.rows(Member::Point).map(Feature::point).chain(self.rows(Member::Left).map(Feature::road))
    }
}

/// The values indexed for each row of one member's layer. A list that does not apply to the member is empty.
#[derive(Clone, Default)]
struct Rows {
    streets: Derived<GroupId>,
    legacy_names: Derived<GroupId>,
    numbers: Derived<Numbers>,
    zones: Derived<Zone>,
}

/// Returns the rows of each group, given the group of each row.
fn rows_by_group(of_rows: &Derived<GroupId>, groups: usize) -> Vec<Vec<u32>> {
    let mut sizes = vec![0; groups];
    for group in of_rows.iter() {
        sizes[group.number()] += 1;
    }
    let mut lists: Vec<Vec<u32>> = sizes.into_iter().map(Vec::with_capacity).collect();
    for (group, row) in of_rows.iter().zip(0..) {
        lists[group.number()].push(row);
    }
    lists
}

#[derive(Clone, Default)]
struct Keys {
    in_order: Vec<Key>,
    ids: HashMap<Key, GroupId>,
}

impl Keys {
    fn intern(this: &mut Arc<Self>, key: Key) -> GroupId {
        this.ids.get(&key).copied().unwrap_or_else(|| {
            let keys = Arc::make_mut(this);
            let id = GroupId(keys.in_order.len() as u32);
            keys.in_order.push(key);
            keys.ids.insert(key, id);
            id
        })
    }
}

type Routes = HashMap<String, Vec<(System, GroupId)>>;

#[derive(Clone)]
pub struct Index {
    pub comparison: Comparison,
    symbols: Arc<Dictionary>,
    keys: Arc<Keys>,
    members: Arc<Vec<Arc<Members>>>,
    rows: [Rows; 5],
    /// How many groups there were before any edit.
    first_groups: usize,
    /// A search index of similar names, over the legacy names of the first `first_groups` groups.
    lookalikes: Arc<OnceLock<Lookalikes<GroupId>>>,
    /// The numbered routes among those names, by `RouteName::rest`.
    routes: Arc<OnceLock<Routes>>,
    /// The cached `Letters` of each symbol that existed before any edit.
    letters: Arc<[OnceLock<Letters>]>,
}

impl Index {
    /// Finds each member's distinct rows by each field list of `sources`. This first step of indexing runs in parallel.
    fn distinct_rows(tables: &Tables, comparison: Comparison) -> Vec<Vec<Distinct>> {
        let of_member = |member: Member| {
            let sources = sources(tables, comparison, member).into_par_iter();
            let layer = &tables[member.layer()].layer;
            sources
                .map(|fields| fields.map_or_else(Distinct::default, |fields| Distinct::of(layer, &fields)))
                .collect()
        };
        Member::ALL.into_par_iter().map(of_member).collect()
    }

    /// Builds the index. Groups are numbered on one thread, so that their order is the same in every run.
    pub(super) fn new(
        tables: &Tables,
        comparison: Comparison,
        settings: &Settings,
        progress: &Progress,
    ) -> Result<Self> {
        let distinct = Self::distinct_rows(tables, comparison);
        let (mut symbols, mut keys, mut rows) =
            (Arc::default(), Arc::<Keys>::default(), <[Rows; 5]>::default());
        for ((member, rows), distinct) in Member::ALL.into_iter().zip(&mut rows).zip(distinct) {
            progress.advance(0)?;
            let mut reader = Reader::new(tables, member, comparison, settings, &mut symbols);
            let mut distinct = distinct.into_iter();
            let mut next = || distinct.next().unwrap_or_default();
            *rows = Rows {
                streets: next().derive(|row| Keys::intern(&mut keys, reader.street(row))),
                legacy_names: next().derive(|row| Keys::intern(&mut keys, reader.legacy(row))),
                numbers: next().derive(|row| reader.numbers(row)),
                zones: next().derive(|row| reader.zone(row)),
            };
            if !settings.allowances.has(&Allowance::CountLeftOut) {
                for (row, why) in tables[member.layer()].left_out_rows(settings.today) {
                    rows.streets.update(row, || Keys::intern(&mut keys, Key::LeftOut(why)));
                    rows.legacy_names
                        .update(row, || Keys::intern(&mut keys, Key::LeftOut(why).among_legacy_names()));
                }
            }
            for &row in tables[member.layer()].layer.deleted_rows() {
                rows.streets.update(row, || Keys::intern(&mut keys, Key::Deleted));
                rows.legacy_names.update(row, || Keys::intern(&mut keys, Key::NoLegacy));
            }
        }
        for table in tables.boundaries() {
            Keys::intern(&mut keys, Key::Polygons(table.id));
        }
        let groups = keys.in_order.len();
        let by_group = |rows: &Rows| -> [_; 2] {
            rayon::join(|| rows_by_group(&rows.streets, groups), || rows_by_group(&rows.legacy_names, groups))
                .into()
        };
        let mut lists: Vec<_> = rows.par_iter().map(by_group).collect();
        let members_of = |(group, key): (usize, &Key)| {
            let kind = usize::from(key.among_legacy_names() == *key);
            Arc::new(Members(std::array::from_fn(|member| std::mem::take(&mut lists[member][kind][group]))))
        };
        let members = Arc::new(keys.in_order.iter().enumerate().map(members_of).collect());
        let index = Self {
            letters: (0..Dictionary::len(&symbols)).map(|_| OnceLock::new()).collect(),
            comparison,
            symbols,
            keys,
            members,
            rows,
            first_groups: groups,
            lookalikes: Arc::default(),
            routes: Arc::default(),
        };
        if tables.has_telephone_side() {
            // Build this now, so that the window does not stall when it formats its first message.
            index.lookalikes();
        }
        Ok(index)
    }

    fn legacy_names(&self, groups: std::ops::Range<usize>) -> impl Iterator<Item = (GroupId, &str)> {
        groups.filter_map(|number| match self.keys.in_order[number] {
            Key::Legacy(name) => Some((GroupId(number as u32), self.text(name))),
            Key::Street(_) | Key::Polygons(_) | Key::LeftOut(_) | Key::Deleted | Key::NoLegacy => None,
        })
    }

    fn lookalikes(&self) -> &Lookalikes<GroupId> {
        self.lookalikes.get_or_init(|| Lookalikes::new(self.legacy_names(0..self.first_groups)))
    }

    /// Returns how two names resemble each other, if they do.
    pub fn likeness(&self, names: [Symbol; 2]) -> Option<Likeness> {
        let letters = |name: Symbol| {
            Some(*self.letters.get(name as usize)?.get_or_init(|| Letters::of_all_forms(self.text(name))))
        };
        match names.map(letters) {
            [Some(a), Some(b)] if !a.may_be_like(b) => None,
            _ => likeness(self.text(names[0]), self.text(names[1])),
        }
    }

    /// Returns the groups of all legacy names that resemble `name`. A few that do not may be included.
    pub fn maybe_like(&self, name: &str) -> impl Iterator<Item = GroupId> {
        let from_edits = self.legacy_names(self.first_groups..self.keys.in_order.len());
        self.lookalikes().of(name).chain(from_edits.map(|(group, _)| group))
    }

    /// Returns the groups of the legacy names that may be other forms of a route's name, each with its own system.
    pub fn routes_like(&self, route: &RouteName) -> Vec<(System, GroupId)> {
        let routes_among = |groups| {
            self.legacy_names(groups).filter_map(|(group, name)| Some((RouteName::of(name)?, group)))
        };
        let at_first = self.routes.get_or_init(|| {
            let mut routes = HashMap::<_, Vec<_>>::default();
            for (route, group) in routes_among(0..self.first_groups) {
                routes.entry(route.rest).or_default().push((route.system, group));
            }
            routes
        });
        let mut found = at_first.get(&route.rest).cloned().unwrap_or_default();
        let from_edits = routes_among(self.first_groups..self.keys.in_order.len());
        found.extend(
            from_edits
                .filter(|(other, _)| other.rest == route.rest)
                .map(|(other, group)| (other.system, group)),
        );
        found.retain(|&(system, _)| system.may_be(route.system));
        found
    }

    /// Indexes the blank, deleted row that was just appended to a layer.
    pub(super) fn grow(&mut self, feature: Feature) {
        let [street, legacy] = [Key::Deleted, Key::NoLegacy].map(|key| Keys::intern(&mut self.keys, key));
        let members = Arc::make_mut(&mut self.members);
        members.resize_with(self.keys.in_order.len(), Arc::default);
        for member in Member::of_layer(feature.layer) {
            let rows = &mut self.rows[member as usize];
            rows.numbers.push(Numbers::default());
            rows.zones.push(Zone::default());
            for (groups, group) in [(&mut rows.streets, street), (&mut rows.legacy_names, legacy)] {
                if groups.push(group) {
                    Arc::make_mut(&mut members[group.number()]).0[member as usize].push(feature.row() as u32);
                }
            }
        }
    }

    /// Re-indexes a changed row, moving it to other groups if necessary.
    pub(super) fn update(&mut self, tables: &Tables, settings: &Settings, feature: Feature) {
        let row = feature.row();
        let table = &tables[feature.layer];
        let left_out = if settings.allowances.has(&Allowance::CountLeftOut) {
            None
        } else {
            table.left_out(row, settings.today)
        };
        let set_aside =
            if table.layer.is_deleted(row) { Some(Key::Deleted) } else { left_out.map(Key::LeftOut) };
        for member in Member::of_layer(feature.layer) {
            let mut reader = Reader::new(tables, member, self.comparison, settings, &mut self.symbols);
            let rows = &mut self.rows[member as usize];
            rows.numbers.update(row, || reader.numbers(row));
            rows.zones.update(row, || reader.zone(row));
            let street = rows.streets.update(row, || {
                Keys::intern(&mut self.keys, set_aside.unwrap_or_else(|| reader.street(row)))
            });
            let legacy = rows.legacy_names.update(row, || {
                Keys::intern(
                    &mut self.keys,
                    set_aside.map_or_else(|| reader.legacy(row), Key::among_legacy_names),
                )
            });
            for (old, new) in street.into_iter().chain(legacy) {
                let members = Arc::make_mut(&mut self.members);
                members.resize_with(self.keys.in_order.len(), Arc::default);
                let left = &mut Arc::make_mut(&mut members[old.number()]).0[member as usize];
                left.remove(left.partition_point(|&other| other < row as u32));
                let joined = &mut Arc::make_mut(&mut members[new.number()]).0[member as usize];
                joined.insert(joined.partition_point(|&other| other < row as u32), row as u32);
            }
        }
    }

    /// Re-indexes a row in which only the house number or ranges changed.
    pub(super) fn renumber(&mut self, tables: &Tables, settings: &Settings, feature: Feature) {
        for member in Member::of_layer(feature.layer) {
            let mut reader = Reader::new(tables, member, self.comparison, settings, &mut self.symbols);
            self.rows[member as usize].numbers.update(feature.row(), || reader.numbers(feature.row()));
        }
    }

    /// Re-reads changed rows and updates their numbers, but leaves them in their groups. Each row's new key is passed
    /// to `take`.
    pub(super) fn read_again(
        &mut self,
        tables: &Tables,
        settings: &Settings,
        member: Member,
        changed: impl Iterator<Item = usize>,
        mut take: impl FnMut(RowKeys),
    ) {
        let mut reader = Reader::new(tables, member, self.comparison, settings, &mut self.symbols);
        let rows = &mut self.rows[member as usize];
        let has_telephone_side = tables.has_telephone_side();
        for row in changed {
            let Some(street) = rows.streets.get(row) else { continue };
            let renumbered = member.side().and_then(|_| rows.numbers.update(row, || reader.numbers(row)));
            let legacy_name = if has_telephone_side { rows.legacy_names.get(row) } else { None };
            let is_otherwise_alike = renumbered
                .is_none_or(|(old, new)| old.range.span_either_way() == new.range.span_either_way())
                && legacy_name.is_none_or(|group| self.keys.in_order[group.number()] == reader.legacy(row));
            take(RowKeys {
                feature: Feature::new(member.layer(), row),
                street,
                new_key: reader.street(row),
                is_otherwise_alike,
            });
        }
    }

    /// Returns whether any row has this key.
    pub(super) fn is_in_use(&self, key: Key) -> bool {
        self.keys.ids.get(&key).is_some_and(|&group| self.members(group).len() > 0)
    }

    pub fn groups(&self) -> impl ExactSizeIterator<Item = (GroupId, Key)> {
        self.keys.in_order.iter().enumerate().map(|(number, &key)| (GroupId(number as u32), key))
    }

    pub fn key(&self, group: GroupId) -> Key {
        self.keys.in_order[group.number()]
    }

    pub fn is_street(&self, group: GroupId) -> bool {
        matches!(self.key(group), Key::Street(_))
    }

    /// Returns a group's name and place. The place is blank for a legacy name, and both are for any other non-street.
    pub fn street_key(&self, group: GroupId) -> StreetKey {
        match self.key(group) {
            Key::Street(key) => key,
            Key::Legacy(name) => StreetKey { name, words: name, place: [NULL; 4] },
            Key::Polygons(_) | Key::LeftOut(_) | Key::Deleted | Key::NoLegacy => {
                StreetKey { name: NULL, words: NULL, place: [NULL; 4] }
            }
        }
    }

    /// Returns the reason that a feature is left out of every check, if it is.
    pub fn left_out(&self, feature: Feature) -> Option<LeftOut> {
        match self.first_key(feature)? {
            Key::LeftOut(why) => Some(why),
            _ => None,
        }
    }

    /// Returns the rows that are left out of every check for the given reason.
    pub fn left_out_for(&self, why: LeftOut) -> Option<&Members> {
        self.keys.ids.get(&Key::LeftOut(why)).map(|&group| self.members(group))
    }

    /// Returns whether a feature is checked, meaning that it is neither left out nor deleted.
    pub fn counts(&self, feature: Feature) -> bool {
        self.first_key(feature).is_some_and(|key| matches!(key, Key::Street(_) | Key::Legacy(_)))
    }

    /// Returns the key of a feature's first group, or `None` for a polygon, which is in no group.
    fn first_key(&self, feature: Feature) -> Option<Key> {
        let rows = &self.rows[Member::of_layer(feature.layer).next()? as usize];
        let group = rows.streets.get(feature.row()).or_else(|| rows.legacy_names.get(feature.row()))?;
        Some(self.key(group))
    }

    /// Returns the points and centerlines that are left out or deleted.
    pub(super) fn uncounted_features(&self) -> impl Iterator<Item = Feature> {
        let keys = LeftOut::iter().map(Key::LeftOut).chain([Key::Deleted]);
        keys.filter_map(|key| self.keys.ids.get(&key)).flat_map(|&group| self.members(group).features())
    }

    /// Returns the group of a legacy name, which the `Analyzer` must already have normalized.
    pub fn legacy_group(&self, name: &str) -> Option<GroupId> {
        self.keys.ids.get(&Key::Legacy(self.symbols.find(name)?)).copied()
    }

    pub fn members(&self, group: GroupId) -> &Members {
        &self.members[group.number()]
    }

    pub fn text(&self, symbol: Symbol) -> &str {
        self.symbols.get(symbol)
    }

    /// Returns the symbol of an uppercase text, if any row has had it.
    pub fn symbol(&self, text: &str) -> Option<Symbol> {
        if text.is_empty() { Some(NULL) } else { self.symbols.find(text) }
    }

    pub fn groups_of(&self, feature: Feature) -> impl Iterator<Item = GroupId> {
        let rows = Member::of_layer(feature.layer).map(|member| &self.rows[member as usize]);
        let as_member = rows.flat_map(move |rows| {
            [&rows.streets, &rows.legacy_names].map(|groups| groups.get(feature.row()))
        });
        as_member.flatten().chain(self.polygons_group(feature.layer))
    }

    /// Returns the group that stands for a boundary layer.
    pub fn polygons_group(&self, layer: LayerId) -> Option<GroupId> {
        let LayerId::Boundary(_) = layer else { return None };
        self.keys.ids.get(&Key::Polygons(layer)).copied()
    }

    pub fn point_street(&self, row: usize) -> GroupId {
        self.rows[Member::Point as usize].streets[row]
    }

    pub fn side_street(&self, side: SideId) -> GroupId {
        self.rows[Member::of_side(side.side()) as usize].streets[side.road()]
    }

    pub fn legacy_name(&self, member: Member, row: usize) -> GroupId {
        self.rows[member as usize].legacy_names[row]
    }

    pub fn numbers(&self, member: Member, row: usize) -> Numbers {
        self.rows[member as usize].numbers[row]
    }

    pub fn side_numbers(&self, side: SideId) -> Numbers {
        self.numbers(Member::of_side(side.side()), side.road())
    }

    /// Returns a row's MSAG community and ESN. Call it only while an MSAG or an ALI extract is open.
    pub fn zone(&self, member: Member, row: usize) -> Zone {
        self.rows[member as usize].zones[row]
    }
}
