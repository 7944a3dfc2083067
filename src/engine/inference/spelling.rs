//! Builds street names from a layer's fields, and hashes them so that many candidate field choices compare quickly.

use std::cell::{OnceCell, RefCell};
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::layer_sample::{LayerSample, mean};
use crate::data::address::{AddressLine, fold, words};
use crate::data::schema::{Choice, LayerKind, NAME_PARTS, Role, towns_in};
use crate::support::wording::list;

/// The fields that make up a street name, in order. The role `Name` is used for a full name as well as a base name,
/// and `Address` is never combined with other roles.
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

    /// Returns the field that holds the name itself, or the full address.
    pub fn core(&self) -> usize {
        self.field(Role::Name).unwrap_or(self.0[0].1)
    }

    pub fn is_address(&self) -> bool {
        self.field(Role::Address).is_some()
    }

    pub fn is_in_parts(&self) -> bool {
        self.0.len() > 1
    }

    /// Returns a copy with one part's field replaced or removed. The new field loses any other part that it had.
    pub fn with(&self, role: Role, field: Option<usize>) -> Self {
        let mut parts = self.0.clone();
        parts.retain(|&(own_role, own_field)| own_role != role && Some(own_field) != field);
        parts.extend(field.map(|field| (role, field)));
        parts.sort_unstable();
        Self(parts)
    }

    /// Returns the roles that this spelling assigns in a layer of the given kind.
    pub fn roles(&self, kind: LayerKind) -> Vec<(Role, usize)> {
        let core_role = if self.is_in_parts() && !kind.is_telephone() { Role::Name } else { Role::Street };
        self.0
            .iter()
            .map(|&(role, field)| (if role == Role::Name { core_role } else { role }, field))
            .collect()
    }

    /// Returns the choices that select this spelling and clear the other street name roles.
    pub fn choices(&self, kind: LayerKind) -> Vec<Choice> {
        let given = self.roles(kind);
        let field_of = |role: Role| given.iter().find(|(own, _)| *own == role).map(|&(_, field)| field);
        let all =
            NAME_PARTS.into_iter().chain([Role::Street]).chain(self.is_address().then_some(Role::Address));
        all.map(|role| Choice::new(role, field_of(role)))
            .filter(|choice| choice.slot.exists_in(kind))
            .collect()
    }

    /// Returns the names of the fields as a list for messages.
    pub fn title(&self, sample: &LayerSample) -> String {
        list(self.0.iter().map(|&(_, field)| sample.name(field)))
    }
}

/// One word of a street name, hashed.
#[derive(Clone, Copy)]
struct Word {
    exact: u64,
    /// The hash of the word spelled out, which is the same for AVE and AVENUE.
    loose: u64,
    /// Whether the word is part of the base name, and not a type or a direction.
    is_core: bool,
}

type Cell = SmallVec<[Word; 3]>;

/// A street name as three hashes, from strictest to loosest. All are 0 for a blank name.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Name {
    exact: u64,
    /// The hash with abbreviations spelled out.
    pub loose: u64,
    /// The hash without types and directions, and ignoring word order.
    pub core: u64,
}

impl Name {
    /// Returns how much two names agree, from 0 to 1. Equal base names show that the name columns are right, and
    /// equal full names show that the part columns are too.
    pub fn agreement(self, other: Self) -> f64 {
        const CORE_WEIGHT: f64 = 0.45;
        const LOOSE_WEIGHT: f64 = 0.45;
        const EXACT_WEIGHT: f64 = 0.1;
        let same = |own: u64, other: u64| f64::from(own != 0 && own == other);
        let loose = same(self.loose, other.loose);
        CORE_WEIGHT * same(self.core, other.core).max(loose)
            + LOOSE_WEIGHT * loose
            + EXACT_WEIGHT * same(self.exact, other.exact)
    }

    /// Returns whether two names agree at all, as MAIN ST and N MAIN AVE do.
    pub fn is_like(self, other: Self) -> bool {
        self.agreement(other) > 0.0
    }
}

/// Builds the street names of some rows under any spelling, parsing each column only once.
pub struct Speller<'a> {
    layer: &'a crate::data::layer::Layer,
    rows: Vec<usize>,
    /// Two caches per field: the words of its cells, and the words of their streets when parsed as full addresses.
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

    /// Returns each row's name under a spelling. The name is blank where the name field is, whatever the other parts
    /// hold.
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

    /// Returns the share of a part's filled cells whose last word also occurs in the row's name field, as ST does in
    /// MAIN ST. A name of one word never counts as repeating it.
    pub fn repeats(&self, core: usize, role: Role, part: usize) -> f64 {
        let rows = self.column(Role::Name, core).iter().zip(self.column(role, part));
        mean(rows.filter(|(name, _)| !name.is_empty()).filter_map(|(name, part)| {
            let part = part.last()?;
            Some(f64::from(name.len() > 1 && name.iter().any(|word| word.loose == part.loose)))
        }))
    }
}

/// Returns how well two lists of names agree row by row, ignoring rows where both are blank.
pub fn agreement(own: &[Name], other: &[Name]) -> f64 {
    let filled = own.iter().zip(other).filter(|(own, other)| own.loose != 0 || other.loose != 0);
    mean(filled.map(|(own, other)| own.agreement(*other)))
}
