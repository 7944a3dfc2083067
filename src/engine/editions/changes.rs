//! Lists what changed between two editions of one layer.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::fields::{FieldPair, Spelling};
use super::pairing::{Basis, Pairing, Partner, SAME_PLACE_M};
use super::shapes::Outline;
use crate::data::geometry::{BoxTree, Ground};
use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::{LayerId, Table};
use crate::engine::index::Model;
use crate::support::wording::{count, list, list_of_first};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::EnumIter, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum ChangeKind {
    Added,
    Deleted,
    /// Only the attributes differ.
    Changed,
    Moved,
    Reversed,
    Split,
    Merged,
}

/// What happened to one feature. A split has one of these for each part, and a merge one for each former feature.
#[derive(Clone, Debug, PartialEq)]
pub struct FeatureChange {
    pub kind: ChangeKind,
    /// The row in the newer edition, which a deleted feature lacks.
    pub row: Option<usize>,
    /// The row in the earlier edition, which an added feature lacks.
    pub row_before: Option<usize>,
    /// The fields whose values differ.
    pub fields: Vec<FieldPair>,
    /// How far the shape is from where it was, where it differs most.
    pub moved_m: Option<f64>,
    pub is_a_guess: bool,
}

/// The comparison of two editions of one layer.
pub struct LayerChanges {
    pub layer: LayerId,
    /// The changes in the order of the newer rows, and then the deletions.
    pub changes: Vec<FeatureChange>,
    /// The earlier row of each newer one.
    pub partners: Vec<Option<Partner>>,
    pub fields: Vec<FieldPair>,
    /// Whether both editions are one layer in memory, before and after some edits, so that they share their rows.
    pub is_one_layer: bool,
    spelling: Spelling,
    /// How the rows and the fields were paired, in words.
    pub notes: Vec<String>,
}

/// Measuring a line against its own reverse gives no more than this.
const ARITHMETIC_M: f64 = 1e-4;

/// Returns how far a shape must move to count. Exporting a layer in another datum moves all of it by a meter or two.
fn least_move_m(moves_m: &[f64]) -> f64 {
    const ROWS_JUDGED: usize = 1001;
    /// Rounding to six decimals of a degree moves a vertex by less than this.
    const ROUNDING_M: f64 = 0.25;
    let mut judged = Vec::from_iter(moves_m.iter().copied().step_by(moves_m.len() / ROWS_JUDGED + 1));
    judged.sort_by(f64::total_cmp);
    let usual_m = judged
        .get(judged.len() * 3 / 4)
        .copied()
        .filter(|&usual_m| usual_m <= SAME_PLACE_M && judged.len() >= 20);
    ROUNDING_M.max(1.5 * usual_m.unwrap_or(0.0))
}

/// Returns each of `parts` that is a part of one of `wholes`, with that whole.
fn parts_in_wholes([of_parts, of_wholes]: [&Layer; 2], parts: &[usize], wholes: &[usize]) -> Vec<[usize; 2]> {
    let tree = BoxTree::new(wholes.iter().map(|&whole| of_wholes.row_bounds(whole)));
    let whole_of = |&row: &usize| {
        let (part, bounds) = (Outline { layer: of_parts, row }, of_parts.row_bounds(row));
        let near =
            (!bounds.is_empty()).then(|| bounds.grown_m(&Ground::at(bounds.centre()[1]), SAME_PLACE_M))?;
        let holding = tree
            .within(&near)
            .map(|(place, _)| wholes[place as usize])
            .filter(|&row| part.is_part_of(&Outline { layer: of_wholes, row }));
        Some([row, holding.min()?])
    };
    parts.par_iter().filter_map(whole_of).collect()
}

fn notes(pairing: &Pairing, [before, after]: [&Layer; 2], guesses: Vec<String>) -> Vec<String> {
    let mut notes = vec![match pairing.id {
        Some(id) => format!(
            "rows were paired by {}, and by address and shape where that failed",
            after.fields[id.after].name
        ),
        None => {
            "the two editions have no ID field in common, so rows were paired by address and shape".into()
        }
    }];
    let renamed = pairing
        .fields
        .pairs
        .iter()
        .map(|pair| [&before.fields[pair.before].name, &after.fields[pair.after].name]);
    let renamed = Vec::from_iter(
        renamed
            .filter(|[old, new]| !old.eq_ignore_ascii_case(new))
            .map(|[old, new]| format!("{old} is now {new}")),
    );
    let [dropped, added] = pairing.fields.single();
    let names = |layer: &Layer, fields: Vec<usize>| {
        Vec::from_iter(fields.into_iter().map(|field| layer.fields[field].name.clone()))
    };
    for (what, names) in [
        ("renamed fields", renamed),
        ("not compared, being only in the earlier edition", names(before, dropped)),
        ("not compared, being only in the newer edition", names(after, added)),
        (
            "not compared, being written another way in a submission",
            names(after, pairing.respelled.iter().map(|pair| pair.after).collect()),
        ),
        (
            "not compared, being numbered afresh",
            names(after, pairing.renumbered.iter().map(|pair| pair.after).collect()),
        ),
    ] {
        if !names.is_empty() {
            notes.push(format!("{what}: {}", list(names)));
        }
    }
    if !guesses.is_empty() {
        notes.push(format!(
            "the pairing of {} is a guess: {}",
            count(guesses.len(), "row"),
            list_of_first(guesses)
        ));
    }
    notes
}

impl FeatureChange {
    fn without_partner(kind: ChangeKind, row: Option<usize>, row_before: Option<usize>) -> Self {
        Self { kind, row, row_before, fields: Vec::new(), moved_m: None, is_a_guess: false }
    }

    /// Returns the earlier and the newer row of a feature that is in both editions.
    pub fn rows(&self) -> Option<[usize; 2]> {
        Some([self.row_before?, self.row?])
    }
}

impl LayerChanges {
    pub fn of(models: [&Model; 2], id: LayerId, spelling: Spelling) -> Self {
        let (pairing, tables) = (Pairing::of(models, id, spelling), models.map(|model| &model.tables[id]));
        let is_compared =
            |pair: &FieldPair| !pairing.renumbered.contains(pair) && !pairing.respelled.contains(pair);
        let mut own = Self {
            layer: id,
            changes: Vec::new(),
            partners: pairing.partners.clone(),
            fields: pairing.fields.pairs.iter().copied().filter(is_compared).collect(),
            is_one_layer: false,
            spelling,
            notes: Vec::new(),
        };
        own.list_changes(tables, &Vec::from_iter(pairing.pairs()), pairing.single());
        let guesses = own.changes.iter().filter(|change| change.is_a_guess);
        let guesses = guesses.filter_map(|change| Some(tables[1].layer.row_number(change.row?).to_string()));
        own.notes = notes(&pairing, tables.map(|table| &table.layer), guesses.collect());
        own
    }

    /// Compares one layer before and after the edits of some rows.
    pub(super) fn of_rows(models: [&Model; 2], id: LayerId, edited: &BTreeSet<usize>) -> Self {
        let tables = models.map(|model| &model.tables[id]);
        let [before, after] = tables.map(|table| &table.layer);
        let mut partners =
            Vec::from_iter((0..after.rows as u32).map(|row| Some(Partner { row, basis: Basis::Id })));
        let (mut pairs, mut olds, mut news) = (Vec::new(), Vec::new(), Vec::new());
        for &row in edited {
            match [before.is_deleted(row), after.is_deleted(row)] {
                [false, false] => pairs.push([row; 2]),
                [false, true] => olds.push(row),
                [true, false] => news.push(row),
                [true, true] => {}
            }
        }
        for &row in olds.iter().chain(&news) {
            partners[row] = None;
        }
        let fields = (0..after.fields.len()).map(|field| FieldPair { before: field, after: field }).collect();
        let mut own = Self {
            layer: id,
            changes: Vec::new(),
            partners,
            fields,
            is_one_layer: true,
            spelling: Spelling::Own,
            notes: Vec::new(),
        };
        own.list_changes(tables, &pairs, [olds, news]);
        own
    }

    /// Returns the places among the changes of those that made a newer row.
    pub fn places_of_row(&self, row: usize) -> std::ops::Range<usize> {
        let place_of =
            |row: usize| self.changes.partition_point(|change| change.row.is_some_and(|own| own < row));
        place_of(row)..place_of(row + 1)
    }

    pub fn of_row(&self, row: usize) -> &[FeatureChange] {
        &self.changes[self.places_of_row(row)]
    }

    /// Returns the earlier row of a newer one, or the row that it was split from.
    pub fn earlier_row(&self, row: usize) -> Option<usize> {
        match self.partners.get(row)? {
            Some(partner) => Some(partner.row as usize),
            None => self.of_row(row).first()?.row_before,
        }
    }

    /// Returns the newer row of each earlier one that has kept its id.
    pub fn paired_by_id(&self) -> foldhash::HashMap<usize, usize> {
        let earlier = |(row, partner): (usize, &Option<Partner>)| {
            Some((partner.filter(|own| own.basis == Basis::Id)?.row as usize, row))
        };
        self.partners.iter().enumerate().filter_map(earlier).collect()
    }

    fn differing(&self, tables: [&Table; 2], rows: [usize; 2]) -> Vec<FieldPair> {
        let differs = |pair: &FieldPair| match self.spelling {
            Spelling::Own => !pair.agrees(tables, rows),
            Spelling::Converted => pair.agrees_once_converted(tables, rows) == Some(false),
        };
        self.fields.iter().copied().filter(differs).collect()
    }

    /// Lists the changes of some pairs of rows, and of the `single` earlier and newer rows.
    fn list_changes(&mut self, tables: [&Table; 2], pairs: &[[usize; 2]], mut single: [Vec<usize>; 2]) {
        let layers = tables.map(|table| &table.layer);
        let have_shapes = layers.iter().all(|layer| layer.shapes.kind != ShapeKind::None);
        let move_m = |&rows: &[usize; 2]| match Outline::pair(layers, rows) {
            [old, new] if have_shapes => old.apart_m(&new),
            _ => 0.0,
        };
        let moves_m: Vec<f64> = pairs.par_iter().map(move_m).collect();
        let least_m = if self.is_one_layer { 0.0 } else { least_move_m(&moves_m) };
        let change_of = |(&rows, &moved_m): (&[usize; 2], &f64)| {
            let [old, new] = Outline::pair(layers, rows);
            let (fields, is_moved) = (self.differing(tables, rows), moved_m > least_m.max(ARITHMETIC_M));
            let kind = match (new.runs_against(&old), is_moved) {
                (true, _) => ChangeKind::Reversed,
                (false, true) => ChangeKind::Moved,
                (false, false) if fields.is_empty() => return None,
                (false, false) => ChangeKind::Changed,
            };
            Some(FeatureChange {
                kind,
                row: Some(rows[1]),
                row_before: Some(rows[0]),
                fields,
                moved_m: Some(moved_m).filter(|moved_m| is_moved && moved_m.is_finite()),
                is_a_guess: self.partners[rows[1]].is_some_and(|partner| partner.basis == Basis::Guess),
            })
        };
        self.changes = pairs.par_iter().zip(&moves_m).filter_map(change_of).collect();
        self.find_parts(tables, ChangeKind::Split, &mut single[1]);
        self.find_parts(tables, ChangeKind::Merged, &mut single[0]);
        let [olds, news] = single;
        self.changes.extend(
            news.into_iter().map(|new| FeatureChange::without_partner(ChangeKind::Added, Some(new), None)),
        );
        self.changes.extend(
            olds.into_iter().map(|old| FeatureChange::without_partner(ChangeKind::Deleted, None, Some(old))),
        );
        self.changes.sort_by_key(|change| (change.row.unwrap_or(usize::MAX), change.row_before));
    }

    /// Takes the other parts of splits, or of merges, out of the `single` rows. A split leaves a feature that shrank and new
    /// ones on its old ground. A merge is the same, with the editions swapped.
    fn find_parts(&mut self, tables: [&Table; 2], kind: ChangeKind, single: &mut Vec<usize>) {
        let layers = tables.map(|table| &table.layer);
        let (of_wholes, of_parts) = if kind == ChangeKind::Split { (0, 1) } else { (1, 0) };
        let has_a_part = |rows: &[usize; 2]| {
            let outlines = Outline::pair(layers, *rows);
            outlines[of_parts].is_part_of(&outlines[of_wholes])
        };
        let moved =
            self.changes.iter().filter(|change| change.moved_m.is_some()).filter_map(FeatureChange::rows);
        let wholes = Vec::from_iter(moved.filter(has_a_part).map(|rows| rows[of_wholes]));
        let found = parts_in_wholes([layers[of_parts], layers[of_wholes]], single, &wholes);
        let (parts, divided): (foldhash::HashSet<usize>, foldhash::HashSet<usize>) =
            found.iter().map(|&[part, whole]| (part, whole)).unzip();
        single.retain(|row| !parts.contains(row));
        for change in &mut self.changes {
            if change.rows().is_some_and(|rows| divided.contains(&rows[of_wholes])) {
                (change.kind, change.moved_m) = (kind, None);
            }
        }
        for [part, whole] in found {
            let [old, new] = if kind == ChangeKind::Split { [whole, part] } else { [part, whole] };
            let fields = self.differing(tables, [old, new]);
            self.changes
                .push(FeatureChange { fields, ..FeatureChange::without_partner(kind, Some(new), Some(old)) });
        }
    }
}
