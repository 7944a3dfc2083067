//! Computes a value for each row of a layer, only once for each distinct combination of the cells that it depends on.

use std::sync::Arc;

use foldhash::HashMap;

use super::Layer;

/// A layer's rows, grouped by what some fields hold.
#[derive(Default)]
pub struct Distinct {
    /// Whether this describes a layer at all. It is false for the default value.
    applies: bool,
    /// The group of each row.
    groups: Vec<u32>,
    /// The first row of each group.
    firsts: Vec<usize>,
}

impl Distinct {
    pub fn of(layer: &Layer, fields: &[usize]) -> Self {
        /// Up to this many combinations are numbered through a plain list, which is quicker than a hash table.
        const FEW_COMBINATIONS: usize = 1 << 20;
        let mut groups: Vec<u32> = vec![0; layer.rows];
        let mut firsts = Vec::from_iter(0..layer.rows.min(1));
        for column in fields.iter().map(|&field| &layer.columns[field]).filter(|column| !column.is_constant())
        {
            let values = column.dictionary().len();
            let mut few =
                vec![0; Some(firsts.len() * values).filter(|&all| all <= FEW_COMBINATIONS).unwrap_or(0)];
            let mut many = HashMap::<usize, u32>::default();
            firsts.clear();
            for (row, group) in groups.iter_mut().enumerate() {
                let combination = *group as usize * values + column.id(row) as usize;
                // Counted from 1, so that 0 is a combination not yet seen.
                let number = few.get_mut(combination).unwrap_or_else(|| many.entry(combination).or_default());
                if *number == 0 {
                    firsts.push(row);
                    *number = firsts.len() as u32;
                }
                *group = *number - 1;
            }
        }
        Self { applies: true, groups, firsts }
    }

    /// Computes a value for every row, calling `of_row` only for the first row of each group.
    pub fn derive<T>(self, of_row: impl FnMut(usize) -> T) -> Derived<T> {
        Derived {
            applies: self.applies,
            places: self.groups.into(),
            values: Arc::new(self.firsts.into_iter().map(of_row).collect()),
        }
    }
}

/// A value for each row, stored once for all the rows that share it. Cheap to clone.
#[derive(Clone)]
pub struct Derived<T> {
    applies: bool,
    places: Arc<Vec<u32>>,
    values: Arc<Vec<T>>,
}

impl<T> Default for Derived<T> {
    fn default() -> Self {
        Self { applies: false, places: Arc::default(), values: Arc::default() }
    }
}

impl<T> std::ops::Index<usize> for Derived<T> {
    type Output = T;

    #[inline]
    fn index(&self, row: usize) -> &T {
        &self.values[self.places[row] as usize]
    }
}

impl<T: Copy + PartialEq> Derived<T> {
    #[inline]
    pub fn get(&self, row: usize) -> Option<T> {
        self.places.get(row).map(|&place| self.values[place as usize])
    }

    pub fn iter(&self) -> impl Iterator<Item = T> + Clone {
        self.places.iter().map(|&place| self.values[place as usize])
    }

    /// Appends a row's value and returns true, unless this is the default `Derived`, which holds no values.
    pub fn push(&mut self, value: T) -> bool {
        if self.applies {
            Arc::make_mut(&mut self.places).push(self.values.len() as u32);
            Arc::make_mut(&mut self.values).push(value);
        }
        self.applies
    }

    /// Recomputes a row's value. Returns the old and the new value if the row has one and they differ.
    pub fn update(&mut self, row: usize, new: impl FnOnce() -> T) -> Option<(T, T)> {
        let old = self.get(row)?;
        let new = Some(new()).filter(|new| *new != old)?;
        Arc::make_mut(&mut self.places)[row] = self.values.len() as u32;
        Arc::make_mut(&mut self.values).push(new);
        Some((old, new))
    }
}
