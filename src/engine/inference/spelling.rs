//! A way to spell the street names from a layer's fields, and those names in a form that is quick to compare.

use std::cell::{OnceCell, RefCell};
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::layer_sample::{LayerSample, mean};
use crate::data::address::{AddressLine, fold, words};
use crate::data::schema::{Choice, LayerKind, NAME_PARTS, Role, towns_in};
use crate::support::wording::list;

/// The fields that spell a street name, in order. `Name` stands for a whole name too, and `Address` stands alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spelling(Vec<(Role, usize)>);

impl Spelling {
    pub fn of(role: Role, field: usize) -> Self {
        Self(vec![(role, field)])
    }

    pub fn parts(&self) -> &[(Role, usize)] {
        &self.0
    }

    pub fn field(&self, role: Role) -> Option<usize> {
        self.0.iter().find(|(own, _)| *own == role).map(|&(_, field)| field)
    }

    /// The field with the name itself.
    pub fn core(&self) -> usize {
        self.field(Role::Name).unwrap_or(self.0[0].1)
    }

    pub fn is_address(&self) -> bool {
        self.field(Role::Address).is_some()
    }

    pub fn is_in_parts(&self) -> bool {
        self.0.len() > 1
    }

    /// The spelling with another field, or none, for one part. The field leaves any other part that it had.
    pub fn with(&self, role: Role, field: Option<usize>) -> Self {
        let mut parts = self.0.clone();
        parts.retain(|&(own_role, own_field)| own_role != role && Some(own_field) != field);
        parts.extend(field.map(|field| (role, field)));
        parts.sort_unstable();
        Self(parts)
    }

    /// The roles that it gives in a layer of this kind.
    pub fn roles(&self, kind: LayerKind) -> Vec<(Role, usize)> {
        let core_role = if self.is_in_parts() && !kind.is_telephone() { Role::Name } else { Role::Street };
        self.0
            .iter()
            .map(|&(role, field)| (if role == Role::Name { core_role } else { role }, field))
            .collect()
    }

    /// The choices that make it a layer's only spelling.
    pub fn choices(&self, kind: LayerKind) -> Vec<Choice> {
        let given = self.roles(kind);
        let field_of = |role: Role| given.iter().find(|(own, _)| *own == role).map(|&(_, field)| field);
        let all =
            NAME_PARTS.into_iter().chain([Role::Street]).chain(self.is_address().then_some(Role::Address));
        all.map(|role| Choice::new(role, field_of(role)))
            .filter(|choice| choice.slot.exists_in(kind))
            .collect()
    }

    pub fn title(&self, sample: &LayerSample) -> String {
        list(self.0.iter().map(|&(_, field)| sample.name(field)))
    }
}

#[derive(Clone, Copy)]
struct Word {
    exact: u64,
    /// The same for AVE and AVENUE.
    loose: u64,
    /// False for a type or a direction.
    is_core: bool,
}

type Cell = SmallVec<[Word; 3]>;

/// A street name as three hashes. 0 is a blank.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Name {
    exact: u64,
    pub loose: u64,
    /// Without its types and directions, and in any order.
    pub core: u64,
}

impl Name {
    /// How much two names agree, from 0 to 1. The core says that the columns are right, and the rest that their parts are.
    pub fn agreement(self, other: Self) -> f64 {
        let same = |own: u64, other: u64| f64::from(own != 0 && own == other);
        let loose = same(self.loose, other.loose);
        0.45 * same(self.core, other.core).max(loose) + 0.45 * loose + 0.1 * same(self.exact, other.exact)
    }

    pub fn is_like(self, other: Self) -> bool {
        self.agreement(other) > 0.0
    }
}

/// Spells the names of some rows, reading each column once.
pub struct Speller<'a> {
    layer: &'a crate::data::layer::Layer,
    rows: Vec<usize>,
    /// For each field: its cells as they are, and the streets of its cells read as addresses.
    cells: Vec<[OnceCell<Vec<Cell>>; 2]>,
    words: RefCell<HashMap<String, Word>>,
}

impl<'a> Speller<'a> {
    pub fn new(sample: &LayerSample<'a>, rows: Vec<usize>) -> Self {
        let cells = sample.profiles.iter().map(|_| Default::default()).collect();
        Self { layer: sample.layer, rows, cells, words: RefCell::default() }
    }

    fn word(&self, text: &str) -> Word {
        if let Some(&known) = self.words.borrow().get(text) {
            return known;
        }
        let hash = |text: &str| FixedState::default().hash_one(text) | 1;
        let spelt_out = words::spelt_out(text);
        let is_local_type = text.len() == 2 && text.bytes().all(|letter| letter.is_ascii_uppercase());
        let word = Word {
            exact: hash(text),
            loose: hash(spelt_out.unwrap_or(text)),
            is_core: spelt_out.is_none() && !is_local_type,
        };
        self.words.borrow_mut().insert(text.into(), word);
        word
    }

    fn column(&self, role: Role, field: usize) -> &[Cell] {
        let is_address = role == Role::Address;
        self.cells[field][usize::from(is_address)].get_or_init(|| {
            let column = &self.layer.columns[field];
            let towns = is_address.then(|| towns_in(self.layer, field));
            let mut known = HashMap::default();
            let read = |text: &str| -> Cell {
                let street = towns.as_ref().map_or(text, |towns| AddressLine::read(text, towns).street);
                fold(street).split_whitespace().map(|word| self.word(word)).collect()
            };
            let cell = |&row: &usize| {
                Cell::clone(known.entry(column.id(row)).or_insert_with(|| read(column.text(row))))
            };
            self.rows.iter().map(cell).collect()
        })
    }

    /// One name for each row.
    pub fn names(&self, spelling: &Spelling) -> Vec<Name> {
        const ORDER_MATTERS: u64 = 31;
        let mut names = vec![Name::default(); self.rows.len()];
        for &(role, field) in spelling.parts() {
            for (name, cell) in names.iter_mut().zip(self.column(role, field)) {
                for word in cell {
                    name.exact = name.exact.wrapping_mul(ORDER_MATTERS).wrapping_add(word.exact);
                    name.loose = name.loose.wrapping_mul(ORDER_MATTERS).wrapping_add(word.loose);
                    name.core = name.core.wrapping_add(if word.is_core { word.loose } else { 0 });
                }
            }
        }
        let core_role = if spelling.is_address() { Role::Address } else { Role::Name };
        for (name, core) in names.iter_mut().zip(self.column(core_role, spelling.core())) {
            if core.is_empty() {
                *name = Name::default();
            }
        }
        names
    }

    /// The share of a part's filled cells that the name field of the same row repeats at the part's own end.
    pub fn repeats(&self, core: usize, role: Role, part: usize) -> f64 {
        let rows = self.column(Role::Name, core).iter().zip(self.column(role, part));
        mean(rows.filter(|(name, _)| !name.is_empty()).filter_map(|(name, part)| {
            let part = part.last()?;
            Some(f64::from(name.len() > 1 && name.iter().any(|word| word.loose == part.loose)))
        }))
    }
}

/// How well two lists of names agree row by row, where either is filled.
pub fn agreement(own: &[Name], other: &[Name]) -> f64 {
    let filled = own.iter().zip(other).filter(|(own, other)| own.loose != 0 || other.loose != 0);
    mean(filled.map(|(own, other)| own.agreement(*other)))
}
