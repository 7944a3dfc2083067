//! Holds a layer's state during role inference: its sampled rows, its column profiles and the roles assigned so far.
//! Also has the scoring helpers that the rest of inference shares.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::profile::Profile;
use super::{Alternative, Doubt, LayerToRead, Reading};
use crate::data::address::Side;
use crate::data::layer::Layer;
use crate::data::schema::aliases::{Rank, Spellings, is_nena_name};
use crate::data::schema::paired_names::{LEFT_AND_RIGHT, cut_alike};
use crate::data::schema::{Choice, LayerKind, Role, Slot, Table};

/// This many rows are enough to tell apart two readings that differ on one row in a hundred.
const SAMPLE_ROWS: usize = 1500;

/// A layer whose roles are being inferred.
pub struct LayerSample<'a> {
    pub kind: LayerKind,
    pub layer: &'a Layer,
    /// The sampled rows, in an order that does not depend on their order in the file.
    pub rows: Vec<usize>,
    /// One profile per field.
    pub profiles: Vec<Profile>,
    pub reading: Reading,
    /// Whether the street name and the numbers have NENA's field names.
    pub is_nena: bool,
    /// The slots that no evidence may change.
    settled: BTreeSet<Slot>,
    chosen: &'a [Choice],
}

impl<'a> LayerSample<'a> {
    /// Samples and profiles the layer, and settles the roles that the user chose.
    pub fn new(&LayerToRead { kind, layer, chosen }: &LayerToRead<'a>) -> Self {
        let rows = layer.sample(SAMPLE_ROWS);
        let profiles =
            (0..layer.fields.len()).into_par_iter().map(|field| Profile::of(layer, field, &rows)).collect();
        let has_nena = |slot: Slot| layer.fields.iter().any(|field| is_nena_name(slot, &field.name));
        let number = if kind == LayerKind::Roads { Role::From.on(Side::Left) } else { Role::Number.into() };
        let is_nena = !kind.is_telephone() && has_nena(Role::Name.into()) && has_nena(number);
        let mut sample = Self {
            kind,
            layer,
            rows,
            profiles,
            reading: Reading::default(),
            is_nena,
            settled: BTreeSet::new(),
            chosen,
        };
        for choice in chosen {
            sample.settle(choice.slot, choice.field);
        }
        sample
    }

    pub fn name(&self, field: usize) -> &'a str {
        &self.layer.fields[field].name
    }

    /// Returns a cell's text, trimmed.
    pub fn text(&self, field: usize, row: usize) -> &'a str {
        self.layer.columns[field].text(row).trim()
    }

    /// Returns the field assigned to exactly this slot.
    pub fn field(&self, slot: impl Into<Slot>) -> Option<usize> {
        self.reading.roles.assigned(slot.into())
    }

    /// Returns whether a field has no role yet.
    pub fn is_free(&self, field: usize) -> bool {
        self.reading.roles.role_of(field).is_none()
    }

    /// Returns the fields that hold values and have no role yet.
    pub fn free_fields(&self) -> Vec<usize> {
        (0..self.profiles.len())
            .filter(|&field| self.is_free(field) && !self.profiles[field].is_empty())
            .collect()
    }

    /// Returns whether a slot was fixed by the user's choice or a NENA field name, so that evidence cannot change it.
    pub fn is_settled(&self, slot: impl Into<Slot>) -> bool {
        self.settled.contains(&slot.into())
    }

    /// Returns whether the user or a project chose a field for the role.
    pub fn is_chosen(&self, role: Role) -> bool {
        self.chosen.iter().any(|choice| choice.slot.role == role && choice.field.is_some())
    }

    /// Returns whether a slot can still be filled: it exists for this kind of layer, and is neither settled nor
    /// assigned.
    pub fn is_open(&self, slot: impl Into<Slot>) -> bool {
        let slot = slot.into();
        slot.exists_in(self.kind)
            && !self.is_settled(slot)
            && self.field(slot).is_none()
            && self.reading.roles.by_parity(slot.role).is_none()
    }

    /// Assigns a field, or no field, to a slot for good.
    pub fn settle(&mut self, slot: Slot, field: Option<usize>) {
        self.reading.roles.assign(slot, field);
        self.settled.insert(slot);
    }

    /// Gives a role to a field, unless the role is settled.
    pub fn give(&mut self, slot: impl Into<Slot>, field: usize) {
        let slot = slot.into();
        if !self.is_settled(slot) && slot.exists_in(self.kind) {
            self.reading.roles.assign(slot, Some(field));
        }
    }

    /// Returns, for each field, how well its name matches the known names for a slot.
    pub fn ranks(&self, slot: impl Into<Slot>) -> Vec<Option<Rank>> {
        let spellings = Spellings::of(self.kind, slot.into());
        self.layer.fields.iter().map(|field| spellings.rank(&field.name)).collect()
    }

    /// Returns whether a field has a meaningless name, such as F7 or Column 3.
    pub fn is_anonymous(&self, field: usize) -> bool {
        crate::data::schema::aliases::is_anonymous(self.name(field))
    }

    /// Returns whether a role has no field on either side, and has not been settled as having none.
    pub fn has_no_field_for(&self, role: Role) -> bool {
        let slots = [role.into(), role.on(Side::Left), role.on(Side::Right)];
        slots.into_iter().all(|slot| self.reading.roles.field(slot).is_none() && !self.is_settled(slot))
    }

    /// Returns the share of sampled rows in which two fields are equal, ignoring case and rows where both are blank.
    pub fn sameness(&self, a: usize, b: usize) -> f64 {
        let pairs = self.rows.iter().map(|&row| (self.text(a, row), self.text(b, row)));
        share_of(pairs.filter(|(a, b)| !a.is_empty() || !b.is_empty()), |(a, b)| a.eq_ignore_ascii_case(b))
    }

    /// Returns the left and right field pairs. Fields are paired by their roles, by their names, or by names that
    /// were truncated alike if their values mostly match.
    pub fn twins(&self) -> Vec<[usize; 2]> {
        const LEAST_SAMENESS: f64 = 0.6;
        let mut twins: Vec<[usize; 2]> = Vec::new();
        for slot in Slot::all(self.kind).filter(|slot| slot.side == Some(Side::Left)) {
            twins.extend(self.field(slot).zip(self.field(slot.role.on(Side::Right))).map(<[usize; 2]>::from));
        }
        twins
            .extend(LEFT_AND_RIGHT.pairs(&self.layer.fields, |field| !twins.as_flattened().contains(&field)));
        for pair @ [left, right] in cut_alike(&self.layer.fields) {
            if twins.as_flattened().iter().all(|field| !pair.contains(field))
                && self.sameness(left, right) >= LEAST_SAMENESS
            {
                twins.push(pair);
            }
        }
        twins
    }

    /// Records something about a slot that the user should confirm.
    pub fn doubt(&mut self, slot: impl Into<Slot>, text: String) {
        self.reading.doubts.push(Doubt { slot: Some(slot.into()), text });
    }

    /// Records an alternative that the user may prefer, unless the same choices are already offered.
    pub fn offer(&mut self, title: String, choices: Vec<Choice>) {
        if self.reading.alternatives.iter().all(|known| known.choices != choices) {
            self.reading.alternatives.push(Alternative { title, choices });
        }
    }

    /// Returns the layer as a table with the roles assigned so far.
    pub fn table(&self) -> Table {
        Table::new(self.kind.into(), self.layer.clone(), self.reading.roles.clone())
    }
}

/// Returns the share of the items that pass a test, or 0 if there are none.
pub fn share_of<T>(items: impl IntoIterator<Item = T>, test: impl Fn(T) -> bool) -> f64 {
    mean(items.into_iter().map(|item| f64::from(test(item))))
}

/// Returns the mean of the values, or 0 if there are none.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sum = 0.0;
    let mut count = 0_u32;
    for value in values {
        sum += value;
        count += 1;
    }
    sum / f64::from(count.max(1))
}

/// Returns the items with their scores, highest first. Ties keep their order.
pub fn ranked<T>(items: impl IntoIterator<Item = T>, mut score: impl FnMut(&T) -> f64) -> Vec<(f64, T)> {
    let mut scored: Vec<(f64, T)> = items.into_iter().map(|item| (score(&item), item)).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored
}

/// Returns the first item with the highest score, if that score is at least `least`.
pub fn best_of<T>(items: impl IntoIterator<Item = T>, least: f64, score: impl FnMut(&T) -> f64) -> Option<T> {
    ranked(items, score).into_iter().next().filter(|(score, _)| *score >= least).map(|(_, item)| item)
}
