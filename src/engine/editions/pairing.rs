//! Pairs the rows of two editions of a layer: by an id where one has lasted, and otherwise by address and shape.

use std::hash::{BuildHasher, Hash, Hasher};

use rayon::prelude::*;

use super::fields::{FieldPair, FieldPairing, Spelling};
use super::shapes::Outline;
use crate::data::address::fold;
use crate::data::geometry::tolerance::NUDGED_M;
use crate::data::geometry::{BoxTree, Ground};
use crate::data::layer::{FieldKind, ShapeKind, without_decimals};
use crate::data::schema::{Behavior, Feature, LayerId, Role, Table};
use crate::engine::index::Model;
use crate::engine::row_matcher::{Clue, RowMatcher};

/// Two shapes this near are in one place, even if one edition was exported in another datum.
pub const SAME_PLACE_M: f64 = 2.0;
/// An edited feature with no lasting id is looked for this far from where it was.
const REACH_M: f64 = 500.0;

/// What says that two rows are one feature, the strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    Id,
    PlaceAndAddress,
    Place,
    /// The two have one address, and no other single row of either edition has it.
    Address,
    /// One is a part of the other, as after a split or a merge.
    Part,
    /// The two are near each other and have much in common.
    Guess,
}

/// The earlier row of a newer one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partner {
    pub row: u32,
    pub basis: Basis,
}

pub struct Pairing<'a> {
    models: [&'a Model; 2],
    tables: [&'a Table; 2],
    pub fields: FieldPairing<'a>,
    /// The partner of each newer row.
    pub partners: Vec<Option<Partner>>,
    /// Whether each earlier row has a partner.
    pub is_taken: Vec<bool>,
    /// The field of ids that the rows were paired by, if any.
    pub id: Option<FieldPair>,
    /// The fields of ids that the export has numbered afresh.
    pub renumbered: Vec<FieldPair>,
    /// The fields that a submission writes in another way.
    pub respelled: Vec<FieldPair>,
}

impl<'a> Pairing<'a> {
    pub fn of(models: [&'a Model; 2], id: LayerId, spelling: Spelling) -> Self {
        const ROWS_FOR_FIELDS: usize = 2000;
        let tables @ [before, after] = models.map(|model| &model.tables[id]);
        let mut pairing = Self {
            models,
            tables,
            fields: FieldPairing::new(before, after),
            partners: vec![None; after.layer.rows],
            is_taken: vec![false; before.layer.rows],
            id: None,
            renumbered: Vec::new(),
            respelled: Vec::new(),
        };
        let by_number = pairing.pair_by_id();
        pairing.pair_unchanged();
        pairing.pair_nearby(SAME_PLACE_M, Basis::Place);
        pairing.pair_by_numbers_that_held(by_number);
        pairing.pair_nearby(SAME_PLACE_M, Basis::Part);
        pairing.pair_by_address();
        pairing.pair_nearby(REACH_M, Basis::Guess);
        let rows = Vec::from_iter(pairing.pairs().step_by(after.layer.rows / ROWS_FOR_FIELDS + 1));
        pairing.fields.pair_by_values(&rows);
        pairing.set_aside_renumbered_fields(&rows);
        if spelling == Spelling::Converted {
            pairing.respelled = pairing.fields.respelled(&rows);
        }
        pairing
    }

    /// Returns each pair of rows, the earlier first.
    pub fn pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        self.partners
            .iter()
            .enumerate()
            .filter_map(|(new, partner)| Some([partner.as_ref()?.row as usize, new]))
    }

    /// Returns the rows of the earlier edition, and those of the newer, that have no partner.
    pub fn single(&self) -> [Vec<usize>; 2] {
        [
            self.tables[0].layer.live_rows().filter(|&old| !self.is_taken[old]).collect(),
            self.tables[1].layer.live_rows().filter(|&new| self.partners[new].is_none()).collect(),
        ]
    }

    fn pair(&mut self, [old, new]: [usize; 2], basis: Basis) {
        if !self.is_taken[old] && self.partners[new].is_none() {
            (self.is_taken[old], self.partners[new]) = (true, Some(Partner { row: old as u32, basis }));
        }
    }

    fn outlines(&self, rows: [usize; 2]) -> [Outline<'a>; 2] {
        Outline::pair(self.tables.map(|table| &table.layer), rows)
    }

    fn apart_m(&self, rows: [usize; 2]) -> f64 {
        let [old, new] = self.outlines(rows);
        old.apart_m(&new)
    }

    fn address(&self, edition: usize, row: usize) -> String {
        fold(&self.models[edition].address(Feature::new(self.tables[edition].id, row)))
    }

    fn has_one_address(&self, [old, new]: [usize; 2]) -> bool {
        self.address(0, old) == self.address(1, new)
    }

    fn has_one_street(&self, rows: [usize; 2]) -> bool {
        let [old, new] = [0, 1].map(|edition| {
            fold(&self.models[edition].street_name(Feature::new(self.tables[edition].id, rows[edition])))
        });
        old == new
    }

    fn has_shapes(&self) -> bool {
        self.tables.iter().all(|table| table.layer.shapes.kind != ShapeKind::None)
    }

    fn is_of_ids(&self, pair: FieldPair) -> bool {
        let is_one = |table: &Table, field: usize| {
            let is_nearly_unique = 4 * table.layer.columns[field].dictionary().len() > 3 * table.layer.rows;
            let looks_like_one = table.field_name(field).to_lowercase().ends_with("id")
                || matches!(table.behaviors.of(field), Behavior::OwnId | Behavior::ForeignId);
            table.roles.field(Role::Id) == Some(field) || (is_nearly_unique && looks_like_one)
        };
        is_one(self.tables[0], pair.before) || is_one(self.tables[1], pair.after)
    }

    /// Returns how many fields other than ids differ between two rows.
    fn differences(&self, compared: &[FieldPair], rows: [usize; 2]) -> usize {
        compared.iter().filter(|pair| !pair.agrees(self.tables, rows)).count()
    }

    fn fields_but_ids(&self) -> Vec<FieldPair> {
        self.fields.pairs.iter().copied().filter(|&pair| !self.is_of_ids(pair)).collect()
    }

    /// Returns the pairs of rows that are each the only one with some id.
    fn with_one_id(&self, id: FieldPair) -> Vec<[usize; 2]> {
        const NONE: u32 = u32::MAX;
        const SEVERAL: u32 = u32::MAX - 1;
        let [old_ids, new_ids] =
            [&self.tables[0].layer.columns[id.before], &self.tables[1].layer.columns[id.after]];
        let [olds, news] = [(old_ids, self.tables[0]), (new_ids, self.tables[1])].map(|(ids, table)| {
            let mut rows = vec![NONE; ids.dictionary().len()];
            for row in table.layer.live_rows() {
                let known = &mut rows[ids.id(row) as usize];
                *known = if *known == NONE { row as u32 } else { SEVERAL };
            }
            rows
        });
        let partner = |&new: &u32| {
            let text =
                (new < SEVERAL).then(|| new_ids.text(new as usize)).filter(|text| !text.trim().is_empty())?;
            let found = |text: &str| old_ids.dictionary().find(text);
            let value = found(text)
                .or_else(|| found(without_decimals(text)))
                .or_else(|| found(&format!("{text}.0")))?;
            let old = olds[value as usize];
            (old < SEVERAL).then_some([old as usize, new as usize])
        };
        news.par_iter().filter_map(partner).collect()
    }

    /// Pairs the rows by the field of ids that best names the same features in both editions. Plain numbers may have been
    /// given out afresh, so those that would pair unlike features are only returned.
    fn pair_by_id(&mut self) -> Vec<[usize; 2]> {
        const ROWS_JUDGED: usize = 1000;
        let is_the_same = |rows: [usize; 2]| {
            (self.has_shapes() && self.apart_m(rows) <= SAME_PLACE_M) || self.has_one_address(rows)
        };
        let mut best: Option<(FieldPair, Vec<[usize; 2]>)> = None;
        for &id in self.fields.pairs.iter().filter(|&&pair| self.is_of_ids(pair)) {
            let pairs = self.with_one_id(id);
            let judged = pairs.iter().step_by(pairs.len() / ROWS_JUDGED + 1);
            let is_sound = 2 * judged.clone().filter(|&&rows| is_the_same(rows)).count() > judged.count();
            if is_sound && best.as_ref().is_none_or(|(_, others)| pairs.len() > others.len()) {
                best = Some((id, pairs));
            }
        }
        let Some((id, pairs)) = best else { return Vec::new() };
        let (compared, ids) = (self.fields_but_ids(), &self.tables[1].layer.columns[id.after]);
        let is_safe = |&rows: &[usize; 2]| {
            ids.text(rows[1]).parse::<f64>().is_err()
                || (self.apart_m(rows) <= SAME_PLACE_M && self.differences(&compared, rows) == 0)
        };
        let (safe, doubtful): (Vec<_>, Vec<_>) = pairs.into_par_iter().partition(is_safe);
        for rows in safe {
            self.pair(rows, Basis::Id);
        }
        self.id = Some(id);
        doubtful
    }

    /// Pairs the rows whose numbers were in doubt, unless the unchanged features show that the numbers have shifted.
    fn pair_by_numbers_that_held(&mut self, by_number: Vec<[usize; 2]>) {
        let is_refuted = |&[old, new]: &[usize; 2]| {
            self.partners[new]
                .is_some_and(|partner| partner.basis == Basis::PlaceAndAddress && partner.row as usize != old)
        };
        // An office's own ids are now and then swapped or reused, and a renumbering upsets most of the rows after a deletion.
        if 2 * by_number.iter().filter(|rows| is_refuted(rows)).count() > by_number.len() {
            self.renumbered.extend(self.id.take());
            return;
        }
        for rows in by_number {
            self.pair(rows, Basis::Id);
        }
    }

    /// Pairs the rows that hold the same values at the same spot. Those that rounding hides from it are paired later.
    fn pair_unchanged(&mut self) {
        const CELLS_PER_DEGREE: f64 = 1e6;
        let is_plain = |table: &Table, field: usize| {
            matches!(table.layer.fields[field].kind, FieldKind::Text | FieldKind::Integer { .. })
        };
        let mut compared = self.fields_but_ids();
        compared.retain(|pair| is_plain(self.tables[0], pair.before) && is_plain(self.tables[1], pair.after));
        let digest = |edition: usize, row: usize| {
            let (layer, mut hasher) =
                (&self.tables[edition].layer, foldhash::quality::FixedState::default().build_hasher());
            for pair in &compared {
                layer.columns[[pair.before, pair.after][edition]].text(row).hash(&mut hasher);
            }
            let bounds = layer.row_bounds(row);
            [bounds.min, bounds.max]
                .map(|corner| corner.map(|axis| (axis * CELLS_PER_DEGREE).round() as i32))
                .hash(&mut hasher);
            hasher.finish()
        };
        let single = self.single();
        let [olds, news] = [0, 1]
            .map(|edition| single[edition].par_iter().map(|&row| digest(edition, row)).collect::<Vec<_>>());
        for (new, old) in RowMatcher::pair_digests(&olds, &news).into_iter().enumerate() {
            if let Some(old) = old {
                self.pair([single[0][old], single[1][new]], Basis::PlaceAndAddress);
            }
        }
    }

    fn likeness(&self, rows: [usize; 2], apart_m: f64, is_much_alike: bool) -> Option<Basis> {
        let [old, new] = self.outlines(rows);
        if apart_m <= SAME_PLACE_M {
            Some(if self.has_one_address(rows) { Basis::PlaceAndAddress } else { Basis::Place })
        } else if old.is_part_of(&new) || new.is_part_of(&old) {
            Some(Basis::Part)
        } else if self.has_one_address(rows) && (apart_m <= NUDGED_M || (is_much_alike && apart_m <= REACH_M))
        {
            Some(Basis::Guess)
        } else {
            (apart_m <= NUDGED_M
                && is_much_alike
                && (old.layer.shapes.kind != ShapeKind::Point || self.has_one_street(rows)))
            .then_some(Basis::Guess)
        }
    }

    /// Pairs the single rows that are within `reach_m` and no less alike than `weakest`, the best pairs first.
    fn pair_nearby(&mut self, reach_m: f64, weakest: Basis) {
        /// More features than this in one spot have no real position, and are left to their addresses.
        const MOST_CANDIDATES: usize = 2000;
        let ([olds, news], compared) = (self.single(), self.fields_but_ids());
        let tree = BoxTree::new(olds.iter().map(|&old| self.tables[0].layer.row_bounds(old)));
        let candidates_of = |&new: &usize| {
            let (bounds, mut found) = (self.tables[1].layer.row_bounds(new), Vec::new());
            if bounds.is_empty() {
                return found;
            }
            let ground = Ground::at(bounds.centre()[1]);
            for (place, its) in tree.within(&bounds.grown_m(&ground, reach_m)).take(MOST_CANDIDATES) {
                let rows = [olds[place as usize], new];
                let corners_apart_m =
                    ground.distance_m(its.min, bounds.min).max(ground.distance_m(its.max, bounds.max));
                if weakest <= Basis::Place && corners_apart_m > 2.0 * reach_m {
                    continue;
                }
                let differences = self.differences(&compared, rows);
                let is_much_alike = 2 * differences <= compared.len();
                if weakest == Basis::Guess && corners_apart_m > 2.0 * NUDGED_M && !is_much_alike {
                    continue;
                }
                let apart_m = self.apart_m(rows);
                if let Some(basis) =
                    self.likeness(rows, apart_m, is_much_alike).filter(|&basis| basis <= weakest)
                {
                    // The first part of a split line keeps the id, so it is the old line's partner.
                    let [old, new] = self.outlines(rows);
                    let is_a_later_part = basis == Basis::Part && old.starts_apart_m(&new) > SAME_PLACE_M;
                    found.push(((basis, is_a_later_part, differences, (apart_m * 100.0) as u64), rows));
                }
            }
            found
        };
        let mut candidates: Vec<_> = news.par_iter().flat_map_iter(candidates_of).collect();
        candidates.par_sort_unstable();
        for ((basis, ..), rows) in candidates {
            self.pair(rows, basis);
        }
    }

    /// Pairs the single rows that alone have some address, if they are near each other or otherwise the same.
    fn pair_by_address(&mut self) {
        let ([olds, news], compared) = (self.single(), self.fields_but_ids());
        let mut found = Vec::new();
        {
            let earlier = RowMatcher::new(olds.into_iter(), |_, old| self.address(0, old));
            let newer = RowMatcher::new(news.iter().copied(), |_, new| self.address(1, new));
            for &new in &news {
                let address = self.address(1, new);
                match (earlier.rows_with(Clue::Address, &address), newer.rows_with(Clue::Address, &address)) {
                    (&[old], [_])
                        if self.apart_m([old, new]) <= REACH_M
                            || self.differences(&compared, [old, new]) == 0 =>
                    {
                        found.push((Basis::Address, 0, [old, new]));
                    }
                    // Records have no places to tell them apart, so the most alike are taken to be one.
                    (olds, _) if !self.has_shapes() => {
                        found.extend(
                            olds.iter().take(100).map(|&old| {
                                (Basis::Guess, self.differences(&compared, [old, new]), [old, new])
                            }),
                        );
                    }
                    _ => {}
                }
            }
        }
        found.sort_unstable();
        for (basis, _, rows) in found {
            self.pair(rows, basis);
        }
    }

    /// Stops comparing the fields of ids that an export has numbered afresh.
    fn set_aside_renumbered_fields(&mut self, rows: &[[usize; 2]]) {
        for &pair in self.fields.pairs.iter().filter(|&&pair| self.is_of_ids(pair)).collect::<Vec<_>>() {
            if 2 * rows.iter().filter(|&&rows| !pair.agrees(self.tables, rows)).count() > rows.len()
                && !self.renumbered.contains(&pair)
            {
                self.renumbered.push(pair);
            }
        }
    }
}
