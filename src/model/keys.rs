//! What the index works out from a row: the street it is on, its numbers and its telephone zone.

use std::sync::Arc;

use super::{Comparison, Member, Settings};
use crate::address::{HouseNumber, Parity, Range, fold, tidy};
use crate::layer::{Dictionary, NULL, ValueId};
use crate::msag::legacy;
use crate::schema::{PLACE, Role, Slot, Table};

/// A folded text, interned. `NULL` is blank.
pub type Symbol = ValueId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StreetKey {
    /// The name as it is compared. `NULL` for a row that has none.
    pub name: Symbol,
    /// Its words alone, whichever fields they are in.
    pub words: Symbol,
    /// The values of `PLACE`, blank where not compared.
    pub place: [Symbol; 4],
}

/// What the rows of one unit of work have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Street(StreetKey),
    /// A name as the telephone side writes it, in every community.
    Legacy(Symbol),
}

/// A side's or an MSAG record's range. A house number is a range's `from`.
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
    pub table: &'a Table,
    pub member: Member,
    pub comparison: Comparison,
    pub settings: &'a Settings,
    pub symbols: &'a mut Arc<Dictionary>,
    pub known: Known,
}

type Cells = smallvec::SmallVec<[ValueId; 8]>;

/// What a reader has worked out, since one name recurs in many places and one place has many names.
#[derive(Default)]
pub struct Known {
    names: foldhash::HashMap<Cells, [Symbol; 2]>,
    places: foldhash::HashMap<Cells, [Symbol; 4]>,
}

const NUMBER_ROLES: [Role; 6] =
    [Role::Number, Role::Address, Role::NumberPrefix, Role::From, Role::To, Role::Parity];
const ZONE_ROLES: [Role; 4] = [Role::MsagCommunity, Role::Municipality, Role::Community, Role::Esn];

impl<'a> Reader<'a> {
    fn slot(&self, role: Role) -> Slot {
        Slot { role, side: self.member.side() }
    }

    fn text(&self, role: Role, row: usize) -> &'a str {
        self.table.text(self.slot(role), row)
    }

    fn symbol(&mut self, folded: &str) -> Symbol {
        if folded.is_empty() { NULL } else { Dictionary::intern_shared(self.symbols, folded) }
    }

    fn fields(&self, roles: &[&[Role]]) -> Vec<usize> {
        roles.concat().into_iter().filter_map(|role| self.table.roles.field(self.slot(role))).collect()
    }

    /// The fields that `street`, `legacy`, `numbers` and `zone` read, in that order.
    pub fn sources(&self) -> [Vec<usize>; 4] {
        [
            self.fields(&[self.comparison.name_roles(self.table), &PLACE]),
            self.fields(&[self.table.name_roles(), &legacy::ROLES]),
            self.fields(&[&NUMBER_ROLES]),
            self.fields(&[&ZONE_ROLES]),
        ]
    }

    fn cells(&self, roles: &[Role], row: usize) -> Cells {
        let fields = roles.iter().filter_map(|&role| self.table.roles.field(self.slot(role)));
        fields.map(|field| self.table.layer.columns[field].id(row)).collect()
    }

    /// The name as it is compared, and as words.
    fn name(&mut self, row: usize) -> [Symbol; 2] {
        let roles = self.comparison.name_roles(self.table);
        let cells = self.cells(roles, row);
        if let Some(&known) = self.known.names.get(&cells) {
            return known;
        }
        let nameless = roles.contains(&Role::Name) && self.text(Role::Name, row).trim().is_empty();
        let words = if nameless { String::new() } else { fold(&self.table.spell(roles, row)) };
        let name = match self.comparison.by_parts && !nameless {
            true => roles.iter().map(|&role| fold(self.text(role, row))).collect::<Vec<_>>().join("\n"),
            false => words.clone(),
        };
        let symbols = [self.symbol(&name), self.symbol(&words)];
        self.known.names.insert(cells, symbols);
        symbols
    }

    fn place(&mut self, row: usize) -> [Symbol; 4] {
        let cells = self.cells(&PLACE, row);
        if let Some(&known) = self.known.places.get(&cells) {
            return known;
        }
        let mut place: [String; 4] = std::array::from_fn(|at| {
            if self.comparison.place[at] { fold(self.text(PLACE[at], row)) } else { String::new() }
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
        Key::Legacy(self.symbol(&legacy::key_of_row(self.table, row, self.settings.analyzer())))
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
        let prefix = if own == fold(grid) { own } else { tidy([own, fold(grid)]) };
        // An MSAG record with no parity covers both.
        let stated = Parity::parse(self.text(Role::Parity, row))
            .or((self.member == Member::Msag).then_some(Parity::Both));
        let [from, to] = [from, to].map(|parsed| parsed.map(|parsed| parsed.number));
        Numbers { range: Range { from, to, stated }, prefix: self.symbol(&prefix) }
    }

    pub fn zone(&mut self, row: usize) -> Zone {
        let community = fold(legacy::community(self.table, self.member.side(), row));
        Zone {
            community: self.symbol(&community),
            esn: self.symbol(&legacy::esn_key(self.text(Role::Esn, row))),
        }
    }
}
