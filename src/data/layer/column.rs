//! Stores the values of one field. Each distinct text is stored once in a dictionary, and each row holds the number of
//! its text.

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rayon::prelude::*;

/// The number of a distinct text in its `Dictionary`.
pub type ValueId = u32;
pub const NULL: ValueId = 0;

#[derive(Clone, Debug)]
pub struct Dictionary {
    /// The shared dictionary that holds every value below `first_id`. It lets an edit add a value to a large dictionary
    /// without copying it.
    earlier: Option<Arc<Self>>,
    first_id: ValueId,
    text: String,
    /// Where each value from `first_id` on starts in the text, and where the last ends.
    starts: Vec<usize>,
    /// Finds a value's number by its hash. Each entry keeps its hash, so that growing the table never reads the texts
    /// again.
    lookup: HashTable<(u32, ValueId)>,
}

impl Default for Dictionary {
    fn default() -> Self {
        Self { earlier: None, first_id: 0, text: String::new(), starts: vec![0, 0], lookup: HashTable::new() }
    }
}

fn hash_of(value: &str) -> u32 {
    FixedState::default().hash_one(value.as_bytes()) as u32
}

fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Dictionary {
    /// Returns the text of a value. `NULL` reads as blank.
    #[inline]
    pub fn get(&self, id: ValueId) -> &str {
        let holder = if id < self.first_id { self.earlier.as_deref().unwrap_or(self) } else { self };
        let place = (id - holder.first_id) as usize;
        &holder.text[holder.starts[place]..holder.starts[place + 1]]
    }

    #[inline]
    fn is(&self, id: ValueId, value: &str) -> bool {
        self.get(id) == value
    }

    pub fn len(&self) -> usize {
        self.first_id as usize + self.starts.len() - 1
    }

    /// Returns every value in the order of its number, starting with `NULL`.
    pub fn values(&self) -> impl Iterator<Item = &str> {
        (0..self.len() as ValueId).map(|id| self.get(id))
    }

    /// Returns whether every value is empty or is one word of printable ASCII, as ids usually are.
    pub fn has_only_single_words(&self) -> bool {
        // Without an early exit the compiler tests many bytes at once.
        self.text.bytes().fold(true, |all, byte| all & byte.is_ascii_graphic())
            && self.earlier.as_ref().is_none_or(|earlier| earlier.has_only_single_words())
    }

    pub fn find(&self, value: &str) -> Option<ValueId> {
        self.find_hashed(value, hash_of(value))
    }

    fn find_hashed(&self, value: &str, hash: u32) -> Option<ValueId> {
        let is_it = |&(other, id): &(u32, ValueId)| other == hash && self.is(id, value);
        let own = self.lookup.find(widened(hash), is_it).map(|&(_, id)| id);
        own.or_else(|| self.earlier.as_ref()?.find_hashed(value, hash))
    }

    pub fn intern(&mut self, value: &str) -> ValueId {
        let hash = hash_of(value);
        self.find_hashed(value, hash).unwrap_or_else(|| {
            let id = self.append(value);
            self.lookup.insert_unique(widened(hash), (hash, id), |&(hash, _)| widened(hash));
            id
        })
    }

    /// Adds a value that `find` does not know of yet.
    fn append(&mut self, value: &str) -> ValueId {
        self.text.push_str(value);
        self.starts.push(self.text.len());
        self.len() as ValueId - 1
    }

    /// Makes every value known to `find`. Returns false, and changes nothing, if two of them are the same.
    fn index_all(&mut self) -> bool {
        let ids = 1..self.len() as ValueId;
        let hashes: Vec<u32> = ids.clone().into_par_iter().map(|id| hash_of(self.get(id))).collect();
        let mut lookup = HashTable::with_capacity(hashes.len());
        for (id, hash) in ids.zip(hashes) {
            let is_it = |&(other, own): &(u32, ValueId)| other == hash && self.get(own) == self.get(id);
            match lookup.entry(widened(hash), is_it, |&(hash, _)| widened(hash)) {
                Entry::Occupied(_) => return false,
                Entry::Vacant(place) => place.insert((hash, id)),
            };
        }
        self.lookup = lookup;
        true
    }

    /// Returns a value's number as `intern` does, but copies a shared dictionary only if the value is new to it.
    pub fn intern_shared(this: &mut Arc<Self>, value: &str) -> ValueId {
        if let Some(id) = this.find(value) {
            return id;
        }
        if this.earlier.is_none() && Arc::get_mut(this).is_none() {
            let first_id = this.len() as ValueId;
            *this =
                Arc::new(Self { earlier: Some(this.clone()), first_id, starts: vec![0], ..Self::default() });
        }
        Arc::make_mut(this).intern(value)
    }
}

/// The values of one field. A column is cheap to clone, because its data is copied only on the first write after a
/// clone.
#[derive(Clone, Debug, Default)]
pub struct Column {
    /// The value of each row that was read. The list is empty while every row holds `first`, as in the many unused
    /// fields of a NENA layer.
    ids: Arc<Vec<ValueId>>,
    first: ValueId,
    /// The number of rows that were read from the file.
    rows: usize,
    /// The values of the rows that were added after the file was read.
    added: Vec<ValueId>,
    dictionary: Arc<Dictionary>,
    uses: Uses,
    /// The highest number among the values that were read. It is computed when the first new id is needed.
    highest_as_read: Arc<OnceLock<HighestNumber>>,
}

/// The highest number that any value has between a given prefix and suffix.
#[derive(Debug)]
struct HighestNumber {
    between: [String; 2],
    number: Option<u64>,
}

/// Returns the number between a prefix and a suffix, such as 12 in `RCL12@example.org`. Returns `None` if the text has
/// any other form.
pub fn number_between(text: &str, [before, after]: [&str; 2]) -> Option<u64> {
    text.strip_prefix(before)?.strip_suffix(after)?.parse().ok()
}

/// How many rows hold each value.
#[derive(Clone, Debug, Default)]
struct Uses {
    ids_as_read: Arc<Vec<ValueId>>,
    values_as_read: usize,
    /// The number of rows that held each value when the file was read. They are not counted until a value may have gone
    /// out of use.
    as_read: Arc<OnceLock<Vec<u32>>>,
    gained: Arc<foldhash::HashMap<ValueId, i64>>,
}

impl Column {
    #[inline]
    pub fn id(&self, row: usize) -> ValueId {
        match self.ids.get(row) {
            Some(&id) => id,
            None if row < self.rows => self.first,
            None => self.added.get(row - self.rows).copied().unwrap_or(NULL),
        }
    }

    /// Returns a cell's text, with a null as blank.
    #[inline]
    pub fn text(&self, row: usize) -> &str {
        match self.id(row) {
            NULL => "",
            id => self.dictionary.get(id),
        }
    }

    #[inline]
    pub fn value(&self, row: usize) -> Option<&str> {
        Some(self.id(row)).filter(|&id| id != NULL).map(|id| self.dictionary.get(id))
    }

    /// Returns the column's dictionary, which may hold values that edits have since removed from every row.
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    pub fn is_constant(&self) -> bool {
        self.ids.is_empty() && self.added.iter().all(|&id| id == self.first)
    }

    /// Returns the distinct values that at least one row holds, other than blanks.
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        let in_use = (0..self.dictionary.len() as ValueId).filter(|&id| self.is_in_use(id));
        in_use.map(|id| self.dictionary.get(id).trim()).filter(|value| !value.is_empty())
    }

    /// Returns the highest `number_between` of any value that a row holds or has held.
    pub fn highest_number(&self, between: [&str; 2]) -> Option<u64> {
        let highest_among = |ids: std::ops::Range<usize>| {
            ids.filter_map(|id| number_between(self.dictionary.get(id as ValueId), between)).max()
        };
        let read = self.uses.values_as_read;
        let known = self.highest_as_read.get_or_init(|| HighestNumber {
            between: between.map(String::from),
            number: highest_among(0..read),
        });
        let as_read = if known.between == between { known.number } else { highest_among(0..read) };
        as_read.max(highest_among(read..self.dictionary.len()))
    }

    fn is_in_use(&self, id: ValueId) -> bool {
        let count_as_read = || {
            let mut counts = vec![0; self.uses.values_as_read];
            for row in 0..self.rows {
                counts[self.uses.ids_as_read.get(row).copied().unwrap_or(self.first) as usize] += 1;
            }
            counts
        };
        match self.uses.gained.get(&id) {
            None | Some(0) => (id as usize) < self.uses.values_as_read,
            Some(1..) => true,
            Some(&fewer) => i64::from(self.uses.as_read.get_or_init(count_as_read)[id as usize]) + fewer > 0,
        }
    }

    /// Returns the rows that hold a value, including deleted rows.
    pub fn rows_with(&self, id: ValueId) -> impl Iterator<Item = usize> {
        (0..self.rows + self.added.len()).filter(move |&row| self.id(row) == id)
    }

    /// Counts a row's value as used by one more row, or one fewer.
    pub(super) fn count_use(&mut self, row: usize, more: i64) {
        let id = self.id(row);
        if id != NULL {
            *Arc::make_mut(&mut self.uses.gained).entry(id).or_default() += more;
        }
    }

    pub(super) fn push_blank(&mut self) {
        self.added.push(NULL);
    }

    pub fn set(&mut self, row: usize, value: Option<&str>) {
        let id = value.map_or(NULL, |value| Dictionary::intern_shared(&mut self.dictionary, value));
        if id == self.id(row) {
            return;
        }
        self.count_use(row, -1);
        if row < self.rows {
            let ids = Arc::make_mut(&mut self.ids);
            ids.resize(self.rows, self.first);
            ids[row] = id;
        } else {
            self.added[row - self.rows] = id;
        }
        self.count_use(row, 1);
    }
}

#[derive(Default)]
pub struct ColumnBuilder {
    ids: Vec<ValueId>,
    last: ValueId,
    rows: usize,
    dictionary: Dictionary,
    /// Whether the first rows all differed, as ids do. Later values are then indexed together at the end, which is much
    /// quicker than looking each up as it comes.
    seems_unique: bool,
    /// The number of rows to expect, or 0 if it is not known.
    expected_rows: usize,
}

impl ColumnBuilder {
    /// Returns a builder that expects this many rows, which saves the copying and spare capacity that growing would
    /// cost.
    pub fn expecting(rows: usize) -> Self {
        Self { expected_rows: rows, ..Self::default() }
    }

    pub fn push(&mut self, value: Option<&str>) {
        const ROWS_TO_JUDGE_BY: usize = 4096;
        if self.rows == ROWS_TO_JUDGE_BY && self.dictionary.len() > self.rows {
            self.seems_unique = true;
            self.dictionary.starts.reserve(self.expected_rows);
        }
        let id = match value {
            None => NULL,
            Some(value) if self.seems_unique => self.dictionary.append(value),
            Some(value) if self.last != NULL && self.dictionary.is(self.last, value) => self.last,
            Some(value) => self.dictionary.intern(value),
        };
        self.push_id(id);
    }

    /// Returns the number of the value that was pushed last.
    pub fn last(&self) -> ValueId {
        self.last
    }

    pub fn seems_unique(&self) -> bool {
        self.seems_unique
    }

    /// Pushes the previous row's value this many times more.
    pub fn repeat(&mut self, times: usize) {
        self.rows += times;
        if !self.ids.is_empty() {
            self.ids.resize(self.rows, self.last);
        }
    }

    /// Pushes a value again, by its number.
    #[inline]
    pub fn push_id(&mut self, id: ValueId) {
        if !self.ids.is_empty() {
            self.ids.push(id);
        } else if self.rows > 0 && id != self.last {
            self.stop_being_constant(id);
        }
        self.last = id;
        self.rows += 1;
    }

    #[cold]
    fn stop_being_constant(&mut self, other: ValueId) {
        self.ids.reserve(self.expected_rows);
        self.ids.resize(self.rows, self.last);
        self.ids.push(other);
    }

    /// Pushes nulls until the column has `rows` rows.
    pub fn pad_to(&mut self, rows: usize) {
        for _ in self.rows..rows {
            self.push_id(NULL);
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn finish(mut self) -> Column {
        if self.seems_unique && !self.dictionary.index_all() {
            let with_repeats = std::mem::take(&mut self.dictionary);
            for id in self.ids.iter_mut().filter(|id| **id != NULL) {
                *id = self.dictionary.intern(with_repeats.get(*id));
            }
        }
        let ids = Arc::new(self.ids);
        let uses =
            Uses { ids_as_read: ids.clone(), values_as_read: self.dictionary.len(), ..Uses::default() };
        Column {
            ids,
            first: self.last,
            rows: self.rows,
            added: Vec::new(),
            dictionary: Arc::new(self.dictionary),
            uses,
            highest_as_read: Arc::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_values_get_one_number_however_late_they_repeat() {
        for repeat in [None, Some("7"), Some("4500")] {
            let texts: Vec<String> = (0..5000).map(|number| number.to_string()).collect();
            let values: Vec<Option<&str>> =
                texts.iter().map(|text| Some(text.as_str())).chain([None, repeat]).collect();
            let mut builder = ColumnBuilder::default();
            for &value in values.iter() {
                builder.push(value);
            }
            let column = builder.finish();
            assert_eq!(column.filled().count(), texts.len());
            for (row, value) in values.into_iter().enumerate() {
                assert_eq!(column.value(row), value);
                assert_eq!(
                    value.map_or(Some(NULL), |value| column.dictionary().find(value)),
                    Some(column.id(row))
                );
            }
        }
    }
}
