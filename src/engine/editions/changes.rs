//! Lists what changed between two editions of one layer.

use rayon::prelude::*;

use super::fields::FieldPair;
use super::pairing::{Basis, Pairing, Partner, SAME_PLACE_M};
use super::shapes::Outline;
use crate::data::geometry::{BoxTree, Ground};
use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::LayerId;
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
    /// How the rows and the fields were paired, in words.
    pub notes: Vec<String>,
}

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
    ROUNDING_M + 1.5 * usual_m.unwrap_or(0.0)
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
            "no field of IDs lasted from one edition to the next, so rows were paired by address and shape"
                .into()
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

impl LayerChanges {
    /// Returns the changes that made a newer row.
    pub fn of_row(&self, row: usize) -> &[FeatureChange] {
        let place_after =
            |row: usize| self.changes.partition_point(|change| change.row.is_some_and(|own| own < row));
        &self.changes[place_after(row)..place_after(row + 1)]
    }

    pub fn of(models: [&Model; 2], id: LayerId) -> Self {
        let (pairing, tables) = (Pairing::of(models, id), models.map(|model| &model.tables[id]));
        let layers @ [before, after] = tables.map(|table| &table.layer);
        let outlines = |[old, new]: [usize; 2]| {
            [Outline { layer: before, row: old }, Outline { layer: after, row: new }]
        };
        let fields = Vec::from_iter(
            pairing.fields.pairs.iter().copied().filter(|pair| !pairing.renumbered.contains(pair)),
        );
        let differing = |rows: [usize; 2]| {
            Vec::from_iter(fields.iter().copied().filter(|pair| !pair.agrees(tables, rows)))
        };
        let have_shapes = layers.iter().all(|layer| layer.shapes.kind != ShapeKind::None);

        let pairs = Vec::from_iter(pairing.pairs());
        let moves_m: Vec<f64> = pairs
            .par_iter()
            .map(|&rows| outlines(rows))
            .map(|[old, new]| if have_shapes { old.apart_m(&new) } else { 0.0 })
            .collect();
        let least_m = least_move_m(&moves_m);
        let change_of = |(&rows, &moved_m): (&[usize; 2], &f64)| {
            let ([old, new], fields, is_moved) = (outlines(rows), differing(rows), moved_m > least_m);
            let kind = match (new.runs_against(&old), is_moved) {
                (true, _) => ChangeKind::Reversed,
                (false, true) => ChangeKind::Moved,
                (false, false) if fields.is_empty() => return None,
                (false, false) => ChangeKind::Changed,
            };
            let is_a_guess = pairing.partners[rows[1]].is_some_and(|partner| partner.basis == Basis::Guess);
            let moved_m = Some(moved_m).filter(|moved_m| is_moved && moved_m.is_finite());
            Some(FeatureChange {
                kind,
                row: Some(rows[1]),
                row_before: Some(rows[0]),
                fields,
                moved_m,
                is_a_guess,
            })
        };
        let mut changes: Vec<FeatureChange> = pairs.par_iter().zip(&moves_m).filter_map(change_of).collect();

        // A split leaves a feature that shrank and new ones on its old ground. A merge is the same, with the editions swapped.
        let [mut olds, mut news] = pairing.single();
        for (kind, whole_edition) in [(ChangeKind::Split, 0), (ChangeKind::Merged, 1)] {
            let rows_of = |change: &FeatureChange| Some([change.row_before?, change.row?]);
            let has_a_part = |rows: &[usize; 2]| {
                outlines(*rows)[1 - whole_edition].is_part_of(&outlines(*rows)[whole_edition])
            };
            let resized = changes
                .iter()
                .filter(|change| change.moved_m.is_some())
                .filter_map(rows_of)
                .filter(has_a_part);
            let wholes = Vec::from_iter(resized.map(|rows| rows[whole_edition]));
            let single = if whole_edition == 0 { &mut news } else { &mut olds };
            let found = parts_in_wholes([layers[1 - whole_edition], layers[whole_edition]], single, &wholes);
            let (parts, divided): (foldhash::HashSet<usize>, foldhash::HashSet<usize>) =
                found.iter().map(|&[part, whole]| (part, whole)).unzip();
            single.retain(|row| !parts.contains(row));
            for change in changes
                .iter_mut()
                .filter(|change| rows_of(change).is_some_and(|rows| divided.contains(&rows[whole_edition])))
            {
                (change.kind, change.moved_m) = (kind, None);
            }
            for [part, whole] in found {
                let rows = if whole_edition == 0 { [whole, part] } else { [part, whole] };
                changes.push(FeatureChange {
                    kind,
                    row: Some(rows[1]),
                    row_before: Some(rows[0]),
                    fields: differing(rows),
                    moved_m: None,
                    is_a_guess: false,
                });
            }
        }
        let alone = |kind, row, row_before| FeatureChange {
            kind,
            row,
            row_before,
            fields: Vec::new(),
            moved_m: None,
            is_a_guess: false,
        };
        changes.extend(news.into_iter().map(|new| alone(ChangeKind::Added, Some(new), None)));
        changes.extend(olds.into_iter().map(|old| alone(ChangeKind::Deleted, None, Some(old))));
        changes.sort_by_key(|change| (change.row.unwrap_or(usize::MAX), change.row_before));

        let guesses = changes
            .iter()
            .filter(|change| change.is_a_guess)
            .filter_map(|change| Some(after.row_number(change.row?).to_string()));
        let notes = notes(&pairing, layers, guesses.collect());
        Self { layer: id, changes, fields, notes, partners: pairing.partners }
    }
}
