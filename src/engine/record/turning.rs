//! Reverses a centerline, and swaps its ranges between left and right and between from and to.

use super::ends::{end_pairs, is_backward};
use super::surroundings::is_true_to_ground;
use crate::data::address::Side;
use crate::data::layer::is_blank;
use crate::data::schema::{Behavior, Feature, RangeSet, RangeValues, SidePair, opposite_of, range_in};
use crate::engine::edit::Edits;
use crate::engine::index::SideId;
use crate::engine::side_effects::Concern;
use crate::support::error::{Result, bail};

/// Which left and right fields trade places.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Swap {
    Nothing,
    /// Only the from and to numbers swap sides. The parity fields stay.
    Ends,
    /// The ranges swap sides, along with every field that describes them.
    Numbers,
    Everything,
}

/// What happens to the house numbers when a person reverses a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reversal {
    /// The ranges stay in their fields, so the numbers change sides and ends. This mends a line that was drawn
    /// backward.
    MovingNumbers,
    /// The ranges change sides and order, so every number stays where it is on the ground.
    KeepingNumbers,
}

/// A way in which a fix turns a centerline or its ranges around.
#[derive(Clone, Copy)]
pub struct Turn {
    pub reverses: bool,
    pub swap: Swap,
    /// Whether from and to trade places where they run from high to low.
    pub orders_ends: bool,
}

impl Edits<'_> {
    /// Reverses a centerline that was drawn backward. Everything but its house numbers stays true to the ground.
    pub fn reverse(&mut self, row: usize) -> Result<()> {
        self.reverse_as(row, Reversal::MovingNumbers)
    }

    /// Reverses a centerline. No swap depends on the surroundings, so reversing again restores every cell.
    pub fn reverse_as(&mut self, row: usize, reversal: Reversal) -> Result<()> {
        let road = Feature::road(row);
        for pair in end_pairs(self) {
            if is_backward(self, road, pair) {
                for field in pair.fields {
                    self.side_effects.doubt(road, field, Concern::EndsWereBackward);
                }
            }
            self.swap_noted(road, pair.fields)?;
        }
        self.reverse_course(road)?;
        for pair in self.ground_pairs() {
            self.swap_noted(road, pair.fields)?;
        }
        if reversal == Reversal::KeepingNumbers {
            for side in Side::BOTH {
                self.swap_from_and_to(road, side, true)?;
            }
            self.swap_ranges(road, Swap::Numbers)?;
        }
        Ok(())
    }

    fn ground_pairs(&self) -> Vec<SidePair> {
        self.model.roads().behaviors.side_pairs().filter(|pair| !pair.goes_with_range).collect()
    }

    /// Swaps two cells because of another edit, and notes that.
    fn swap_noted(&mut self, road: Feature, fields: [usize; 2]) -> Result<()> {
        if self.swap(road, fields)? {
            for field in fields {
                self.note_change(road, field);
            }
        }
        Ok(())
    }

    /// Reverses the vertices, and flips the fields that depend on the line's direction, such as the one-way code.
    fn reverse_course(&mut self, road: Feature) -> Result<()> {
        let roads = self.model.roads();
        if roads.layer.track(road.row()).is_none() {
            bail!("the centerline has no length to reverse");
        }
        self.reverse_vertices(road.row());
        for (field, behavior) in roads.behaviors.iter() {
            let value = self.cell(road, field).trim().to_owned();
            match behavior {
                Behavior::ByDirection { is_forward: true, twin, .. } => {
                    self.swap_noted(road, [field, *twin])?
                }
                Behavior::OneWay(codes) => match opposite_of(&codes.opposites, &value) {
                    Some(opposite) => {
                        self.follow_with(road, field, opposite);
                        if codes.presumed.as_deref() == Some(opposite) {
                            self.side_effects.doubt(road, field, Concern::PresumedCode);
                        }
                    }
                    None if codes.lacks_opposite(&value) => {
                        self.side_effects.doubt(road, field, Concern::TurnsTraffic)
                    }
                    None => {}
                },
                Behavior::SideCode(code) if code.when_left_is_odd.is_none() => {
                    self.flip(road, field, &code.opposites)
                }
                Behavior::Unclear(unclear) if unclear.when_reversed => {
                    let is_in_doubt = match unclear.twin {
                        Some(twin) => self.cell(road, twin).trim() != value,
                        None => !is_blank(&value),
                    };
                    if is_in_doubt {
                        self.side_effects.doubt(road, field, Concern::Unclear);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn flip(&mut self, road: Feature, field: usize, opposites: &[[String; 2]]) {
        if let Some(opposite) = opposite_of(opposites, self.cell(road, field)) {
            self.follow_with(road, field, opposite);
        }
    }

    /// Swaps two cells of a range set. A swap in the matched set is the main edit, so it is not noted as a side
    /// effect.
    fn swap_in_set(&mut self, road: Feature, set: RangeSet, fields: [usize; 2]) -> Result<()> {
        if set.holds == RangeValues::Matched {
            self.swap(road, fields).map(drop)
        } else {
            self.swap_noted(road, fields)
        }
    }

    /// Swaps the left and right ranges in every set.
    fn swap_ranges(&mut self, road: Feature, swap: Swap) -> Result<()> {
        let behaviors = &self.model.roads().behaviors;
        for set in behaviors.range_sets() {
            for (left, right) in set.ends(Side::Left).into_iter().zip(set.ends(Side::Right)) {
                self.swap_in_set(road, set, [left, right])?;
            }
        }
        if swap == Swap::Ends {
            return Ok(());
        }
        for pair in behaviors.side_pairs().filter(|pair| pair.goes_with_range) {
            self.swap_noted(road, pair.fields)?;
        }
        for (field, behavior) in behaviors.iter() {
            if let Behavior::SideCode(code) = behavior
                && code.when_left_is_odd.is_some()
            {
                self.flip(road, field, &code.opposites);
            }
        }
        Ok(())
    }

    fn range(&self, road: Feature, set: RangeSet, side: Side) -> Option<[u32; 2]> {
        range_in(set.ends(side).map(|field| self.cell(road, field)))
    }

    /// Swaps a side's from and to in every range set. A set that already ascends is skipped unless `line_turns`.
    fn swap_from_and_to(&mut self, road: Feature, side: Side, line_turns: bool) -> Result<()> {
        for set in
            self.model.roads().behaviors.range_sets().filter(|set| set.holds != RangeValues::LowAndHigh)
        {
            let rises = set.holds != RangeValues::Remarks
                && self.range(road, set, side).is_some_and(|[from, to]| from < to);
            if line_turns || !rises {
                self.swap_in_set(road, set, set.ends(side))?;
            }
        }
        Ok(())
    }
}

impl Turn {
    pub fn new(reverses: bool, swap: Swap) -> Self {
        Self { reverses, swap, orders_ends: true }
    }

    /// Returns the same turn, leaving high-to-low ranges as they are.
    pub fn keeping_order(self) -> Self {
        Self { orders_ends: false, ..self }
    }

    pub fn make(self, edits: &mut Edits, row: usize) -> Result<()> {
        let road = Feature::road(row);
        if self.orders_ends {
            for side in sides_to_order(edits, row) {
                edits.swap_from_and_to(road, side, self.reverses)?;
            }
        }
        if self.swap != Swap::Nothing {
            edits.swap_ranges(road, self.swap)?;
        }
        if self.reverses {
            for pair in end_pairs(edits) {
                if !is_backward(edits, road, pair) {
                    edits.swap_noted(road, pair.fields)?;
                }
            }
            edits.reverse_course(road)?;
        }
        for pair in edits.ground_pairs() {
            let [left, right] = pair.fields.map(|field| edits.cell(road, field));
            if left != right && self.swaps_pair(edits, road, pair) {
                edits.swap_noted(road, pair.fields)?;
            }
        }
        Ok(())
    }

    /// Returns whether a left and right pair, such as the ZIP codes, should swap. If the numbers were on the wrong
    /// sides, the pair may have been too.
    fn swaps_pair(self, edits: &mut Edits, road: Feature, pair: SidePair) -> bool {
        let numbers_change_sides = self.reverses == (self.swap == Swap::Nothing);
        if self.swap == Swap::Everything || !numbers_change_sides {
            return self.swap == Swap::Everything;
        }
        let is_true = is_true_to_ground(edits.model, road.row(), pair);
        if is_true.is_none() {
            for field in pair.fields {
                edits.side_effects.doubt(road, field, Concern::SidesUnknown);
            }
        }
        is_true.unwrap_or(true) == self.reverses
    }
}

/// Returns the sides whose from and to must trade places. A side whose matched range shows no direction, being blank
/// or one number, goes with the rest of its line.
fn sides_to_order(edits: &Edits, row: usize) -> Vec<Side> {
    let (model, road) = (edits.model, Feature::road(row));
    let matched = |side: Side| model.range(SideId::new(row, side));
    let shows_direction =
        |side: Side| matched(side).span_either_way().is_some_and(|span| span.low != span.high);
    let other_sets = model.roads().behaviors.range_sets().filter(|set| set.holds == RangeValues::Other);
    let mut other_ranges =
        other_sets.flat_map(|set| Side::BOTH.map(|side| edits.range(road, set, side))).flatten();
    let line_descends = match Side::BOTH.into_iter().find(|&side| shows_direction(side)) {
        Some(side) => matched(side).is_high_to_low(),
        None => !matched(Side::Left).may_descend && other_ranges.any(|[from, to]| from > to),
    };
    let descends =
        |&side: &Side| if shows_direction(side) { matched(side).is_high_to_low() } else { line_descends };
    Side::BOTH.into_iter().filter(descends).collect()
}
