//! Reads a row's index keys: its street, its house number or range, and its MSAG community and ESN.

use std::sync::Arc;

use super::{Allowance, Comparison, Member, Settings, Tables};
use crate::data::address::written_prefix;
use crate::data::address::{HouseNumber, Parity, Range, fold, tidy};
use crate::data::layer::{Dictionary, NULL, ValueId};
use crate::data::legacy;
use crate::data::schema::{LayerId, LeftOut, PLACE, RangeSet, Role, Slot, Table};

/// The id of an interned text that `fold` has normalized. `NULL` stands for a blank text.
pub type Symbol = ValueId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StreetKey {
    /// The name as it is compared. `NULL` for a row that has none.
    pub name: Symbol,
    /// The words of the name, regardless of which fields they are in.
    pub words: Symbol,
    /// The values of `PLACE`, blank where not compared.
    pub place: [Symbol; 4],
}

/// What the rows of one group have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Street(StreetKey),
    /// A street name in its legacy (MSAG and ALI) form, across all communities.
    Legacy(Symbol),
    /// A whole boundary layer. Its polygons are not listed as members.
    Polygons(LayerId),
    /// Replaces the street key of rows that are left out, such as retired ones. No check runs on them.
    LeftOut(LeftOut),
    /// Replaces the street key of deleted rows.
    Deleted,
    /// Replaces the legacy name of rows that are left out or deleted.
    NoLegacy,
}

impl Key {
    /// Returns the key that stands for this one among the legacy names. Telephone records have no street key, so those
    /// that are left out are listed there.
    pub(super) fn among_legacy_names(self) -> Self {
        match self {
            Self::Legacy(_) | Self::LeftOut(LeftOut::NoAddress) => self,
            _ => Self::NoLegacy,
        }
    }
}

/// The address range of a side or an MSAG record. A single house number is stored as the range's `from`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Numbers {
    pub range: Range,
    pub prefix: Symbol,
}

impl Numbers {
    pub fn house(&self) -> Option<HouseNumber> {
        self.range.from
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Zone {
    pub community: Symbol,
    pub esn: Symbol,
}

pub struct Reader<'a> {
    table: &'a Table,
    member: Member,
    comparison: Comparison,
    settings: &'a Settings,
    symbols: &'a mut Arc<Dictionary>,
    known: KeyCache,
}

type Cells = smallvec::SmallVec<[ValueId; 8]>;

/// A reader's cache of names and places. It pays because one name recurs in many places and one place has many names.
#[derive(Default)]
struct KeyCache {
    names: foldhash::HashMap<Cells, [Symbol; 2]>,
    places: foldhash::HashMap<Cells, [Symbol; 4]>,
}

const NUMBER_ROLES: [Role; 6] =
    [Role::Number, Role::Address, Role::NumberPrefix, Role::From, Role::To, Role::Parity];
const ZONE_ROLES: [Role; 5] =
    [Role::MsagCommunity, Role::Municipality, Role::AddressTown, Role::Community, Role::Esn];
const PLACE_ROLES: [Role; 5] =
    [Role::State, Role::County, Role::Municipality, Role::AddressTown, Role::Community];

/// Returns the fields that a reader's `street`, `legacy`, `numbers` and `zone` read, in that order. An entry is
/// `None` if this member does not need it.
pub fn sources(tables: &Tables, comparison: Comparison, member: Member) -> [Option<Vec<usize>>; 4] {
    let table = &tables[member.layer()];
    let fields = |roles: &[&[Role]]| {
        let slots = roles.concat().into_iter().map(|role| Slot { role, side: member.side() });
        let mut fields: Vec<usize> = slots.filter_map(|slot| table.roles.field(slot)).collect();
        // Which field of an even and odd pair counts depends on the ranges.
        for pair in roles.concat().into_iter().filter_map(|role| table.roles.by_parity(role)) {
            fields.extend(pair);
            fields.extend(RangeSet::matched(&table.roles).iter().flat_map(|set| set.fields).flatten());
        }
        fields
    };
    [
        (!table.id.is_telephone()).then(|| fields(&[comparison.name_roles(table), &PLACE_ROLES])),
        Some(fields(&[table.name_roles(), &legacy::ROLES])),
        Some(fields(&[&NUMBER_ROLES])),
        tables.has_telephone_side().then(|| fields(&[&ZONE_ROLES])),
    ]
}

impl<'a> Reader<'a> {
    pub fn new(
        tables: &'a Tables,
        member: Member,
        comparison: Comparison,
        settings: &'a Settings,
        symbols: &'a mut Arc<Dictionary>,
    ) -> Self {
        Self {
            table: &tables[member.layer()],
            member,
            comparison,
            settings,
            symbols,
            known: KeyCache::default(),
        }
    }

    fn slot(&self, role: Role) -> Slot {
        Slot { role, side: self.member.side() }
    }

    fn text(&self, role: Role, row: usize) -> &'a str {
        self.table.text(self.slot(role), row)
    }

    fn symbol(&mut self, folded: &str) -> Symbol {
        if folded.is_empty() { NULL } else { Dictionary::intern_shared(self.symbols, folded) }
    }

    fn cells(&self, roles: &[Role], row: usize) -> Cells {
        let fields =
            roles.iter().filter_map(|&role| Some((role, self.table.field_in(self.slot(role), row)?)));
        let mut cells = Cells::new();
        for (role, field) in fields {
            let column = &self.table.layer.columns[field];
            // The two fields of an even and odd pair number their values differently.
            if self.table.roles.by_parity(role).is_some() {
                cells.push(field as ValueId);
            }
            if !column.is_constant() {
                cells.push(column.id(row));
            }
        }
        cells
    }

    /// Returns the `name` and `words` of a row's `StreetKey`.
    fn name(&mut self, row: usize) -> [Symbol; 2] {
        let roles = self.comparison.name_roles(self.table);
        let cells = self.cells(roles, row);
        if let Some(&known) = self.known.names.get(&cells) {
            return known;
        }
        let nameless = roles.contains(&Role::Name) && self.text(Role::Name, row).trim().is_empty();
        let mut parts = Vec::new();
        if !nameless {
            parts.extend(roles.iter().map(|&role| fold(self.table.name_text(role, row))));
        }
        if self.settings.allowances.forgives_names() {
            parts = self.settings.allowances.name_parts(&parts);
        }
        let words = tidy(&parts);
        let name = if self.comparison.by_parts { parts.join("\n") } else { words.clone() };
        let symbols = [self.symbol(&name), self.symbol(&words)];
        self.known.names.insert(cells, symbols);
        symbols
    }

    fn place(&mut self, row: usize) -> [Symbol; 4] {
        let cells = self.cells(&PLACE_ROLES, row);
        if let Some(&known) = self.known.places.get(&cells) {
            return known;
        }
        let mut place: [String; 4] = std::array::from_fn(|at| {
            if !self.comparison.place[at] {
                return String::new();
            }
            let value = fold(self.table.place_text(self.slot(PLACE[at]), row));
            self.settings.allowances.place(PLACE[at], &value).to_owned()
        });
        if !legacy::is_unincorporated(&place[2]) {
            place[3].clear();
        }
        let symbols = place.map(|value| self.symbol(&value));
        self.known.places.insert(cells, symbols);
        symbols
    }

    pub fn street(&mut self, row: usize) -> Key {
        let [name, words] = self.name(row);
        Key::Street(StreetKey { name, words, place: self.place(row) })
    }

    pub fn legacy(&mut self, row: usize) -> Key {
        let written = legacy::as_written(self.table, row);
        let forgiven = if self.table.id.is_telephone() {
            self.settings.allowances.street_meant_by(&written)
        } else {
            None
        };
        Key::Legacy(self.symbol(&self.settings.analyzer().comparable(forgiven.unwrap_or(&written))))
    }

    pub fn numbers(&mut self, row: usize) -> Numbers {
        let parse = |text| self.comparison.numbering.parse(text);
        let (from, to) = match self.member {
            Member::Point | Member::Ali => (parse(self.table.number_text(row)), None),
            _ => (parse(self.text(Role::From, row)), parse(self.text(Role::To, row))),
        };
        let grid = [&from, &to]
            .into_iter()
            .flatten()
            .map(|parsed| parsed.prefix)
            .find(|prefix| !prefix.is_empty())
            .unwrap_or_default();
        let own = fold(self.text(Role::NumberPrefix, row));
        let prefix =
            if written_prefix(&own) == written_prefix(&fold(grid)) { own } else { tidy([own, fold(grid)]) };
        // An MSAG record with no parity covers both.
        let stated = Parity::parse(self.text(Role::Parity, row))
            .or((self.member == Member::Msag).then_some(Parity::Both));
        let [from, to] = [from, to].map(|parsed| parsed.map(|parsed| parsed.number));
        let may_descend =
            self.member.side().is_some() && self.settings.allowances.has(&Allowance::DescendingRanges);
        Numbers { range: Range { from, to, stated, may_descend }, prefix: self.symbol(&prefix) }
    }

    pub fn zone(&mut self, row: usize) -> Zone {
        let community = fold(legacy::community(self.table, self.member.side(), row));
        Zone {
            community: self.symbol(&community),
            esn: self.symbol(&legacy::esn_key(self.text(Role::Esn, row))),
        }
    }
}
