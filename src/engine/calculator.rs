//! The field calculator. It works out a new value of one field for each of some rows, and collects the edits.

use std::sync::OnceLock;

use rayon::prelude::*;

use super::edit::Edits;
use super::findings::Analysis;
use super::record::Finished;
use super::record::surroundings::beside;
use super::sql::Expression;
use crate::data::address::{Parity, Side};
use crate::data::geometry::{Bounds, LonLat, Region};
use crate::data::layer::without_decimals;
use crate::data::schema::{Behavior, Feature, LayerId};
use crate::engine::index::Model;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::count;

/// Where a field's new values come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Constant(String),
    Replace(Replacement),
    Expression(String),
    /// A field of the polygon that holds the feature, or one side of a centerline.
    Polygon {
        layer: LayerId,
        field: usize,
        side: Option<Side>,
    },
    /// A field of the centerline that a point is matched to. Of a left and right pair, the point's own side is taken.
    Road {
        field: usize,
    },
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Replacement {
    pub find: String,
    pub with: String,
    /// Whether ST is left alone within WEST.
    pub whole_words: bool,
    pub matches_case: bool,
}

impl Replacement {
    fn made_in(&self, cell: &str) -> String {
        let (mut new, mut at) = (String::new(), 0);
        while let Some(letter) = cell[at..].chars().next() {
            let end = at + self.find.len();
            let is_alike = |part: &str| {
                part == self.find
                    || (!self.matches_case
                        && part
                            .chars()
                            .flat_map(char::to_lowercase)
                            .eq(self.find.chars().flat_map(char::to_lowercase)))
            };
            let is_within_a_word = |at: usize| {
                cell[..at].ends_with(char::is_alphanumeric) && cell[at..].starts_with(char::is_alphanumeric)
            };
            if end > at
                && cell.get(at..end).is_some_and(is_alike)
                && !(self.whole_words && (is_within_a_word(at) || is_within_a_word(end)))
            {
                new += &self.with;
                at = end;
            } else {
                new.push(letter);
                at += letter.len_utf8();
            }
        }
        new
    }
}

/// What a formula gives one row.
enum NewValue {
    Text(String),
    /// Nothing holds or matches the feature, so it keeps its value.
    NoSource,
    /// Several things do, and they disagree, so it keeps its value.
    Ambiguous,
}

impl NewValue {
    fn of_sources<'a>(mut values: impl Iterator<Item = &'a str>) -> Self {
        match values.next() {
            Some(first) if values.all(|other| other == first) => Self::Text(first.into()),
            Some(_) => Self::Ambiguous,
            None => Self::NoSource,
        }
    }
}

/// Returns a cell to be copied into another layer. A whole number loses the zeros that a field of reals gives it.
fn cell_to_copy(model: &Model, feature: Feature, field: usize) -> &str {
    let layer = &model.tables[feature.layer].layer;
    let text = layer.columns[field].text(feature.row());
    if layer.fields[field].is_numeric() { without_decimals(text) } else { text.trim() }
}

/// Returns the polygons of a boundary or a reference layer that hold a feature, or one side of a centerline.
fn polygons_holding(
    model: &Model,
    polygons: &PolygonFinder,
    feature: Feature,
    side: Option<Side>,
) -> Vec<Feature> {
    let position = match side {
        Some(side) => {
            model.tables[feature.layer].layer.track(feature.row()).map(|track| beside(&track, side))
        }
        None => model.position(feature),
    };
    position.map(|position| polygons.at(position)).unwrap_or_default()
}

/// Finds the polygons at a position, in a boundary layer or a reference layer.
struct PolygonFinder<'a> {
    model: &'a Model,
    layer: LayerId,
    /// A reference layer's polygons, each indexed when it is first needed.
    regions: Vec<OnceLock<Box<Region>>>,
}

impl<'a> PolygonFinder<'a> {
    fn new(model: &'a Model, layer: LayerId) -> Self {
        let regions = (0..model.tables[layer].layer.rows).map(|_| Default::default()).collect();
        Self { model, layer, regions }
    }

    fn at(&self, position: LonLat) -> Vec<Feature> {
        if let Some(boundary) = self.model.boundary(self.layer) {
            return boundary.polygons_at(position).into_vec();
        }
        let Some(features) = self.model.tables.indexed(self.layer) else { return Vec::new() };
        let region =
            |row: usize| self.regions[row].get_or_init(|| Region::new(features.layer.parts(row)).into());
        let near = features.tree.within(&Bounds::of([position])).map(|(row, _)| row as usize);
        near.filter(|&row| region(row).encloses(position)).map(|row| Feature::new(self.layer, row)).collect()
    }
}

fn of_matched_roads(analysis: &Analysis, point: usize, field: usize) -> NewValue {
    let model = &analysis.model;
    NewValue::of_sources(analysis.bones_of(point).iter().map(|bone| {
        let is_odd = bone.number.0 % 2 == 1;
        let field = match *model.roads().behaviors.of(field) {
            Behavior::Sided { side, twin, .. } if side != bone.side.side() => twin,
            Behavior::ByParity { parity, twin } if (parity == Parity::Odd) != is_odd => twin,
            _ => field,
        };
        cell_to_copy(model, Feature::road(bone.side.road()), field)
    }))
}

/// One field of some rows, with the formula for its new values.
#[derive(Clone, Debug, PartialEq)]
pub struct Calculation {
    pub layer: LayerId,
    pub field: usize,
    pub formula: Formula,
}

/// The counts of a calculation, to be shown before it is applied.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub rows: usize,
    pub changed: usize,
    /// How many rows lose a value and get none.
    pub blanked: usize,
    pub without_source: usize,
    pub ambiguous: usize,
}

impl Calculation {
    fn new_values(&self, analysis: &Analysis, rows: &[usize], progress: &Progress) -> Result<Vec<NewValue>> {
        let model = &analysis.model;
        let layer = &model.tables[self.layer].layer;
        let each =
            |value: &(dyn Fn(usize) -> NewValue + Sync)| rows.par_iter().map(|&row| value(row)).collect();
        Ok(match &self.formula {
            Formula::Constant(text) => each(&|_| NewValue::Text(text.clone())),
            Formula::Replace(replacement) => {
                each(&|row| NewValue::Text(replacement.made_in(layer.columns[self.field].text(row))))
            }
            Formula::Expression(text) => {
                let values = Expression::new(layer, text)?.values(layer, rows, progress)?;
                values.into_iter().map(|value| NewValue::Text(value.unwrap_or_default())).collect()
            }
            &Formula::Polygon { layer, field, side } => {
                let finder = PolygonFinder::new(model, layer);
                each(&|row| {
                    let polygons = polygons_holding(model, &finder, Feature::new(self.layer, row), side);
                    NewValue::of_sources(
                        polygons.into_iter().map(|polygon| cell_to_copy(model, polygon, field)),
                    )
                })
            }
            Formula::Road { .. } if self.layer != LayerId::Points => {
                bail!("only an address point has a matched road")
            }
            &Formula::Road { field } => each(&|row| of_matched_roads(analysis, row, field)),
        })
    }

    /// Adds the calculation's edits of some rows to `edits`. It fails if any value does not fit the field.
    pub fn add_to(
        &self,
        edits: &mut Edits,
        analysis: &Analysis,
        rows: &[usize],
        progress: &Progress,
    ) -> Result<Counts> {
        let layer = &analysis.model.tables[self.layer].layer;
        progress.begin(format!("Calculating {}", layer.fields[self.field].name), rows.len());
        let mut counts = Counts { rows: rows.len(), ..Counts::default() };
        let values = self.new_values(analysis, rows, progress)?;
        edits.reserve(rows.len());
        for (done, (&row, value)) in rows.iter().zip(values).enumerate() {
            progress.tick(done)?;
            match value {
                NewValue::Text(text) => {
                    let before = edits.list.len();
                    edits
                        .set(Feature::new(self.layer, row), self.field, &text)
                        .at_row(layer.row_number(row) - 1)?;
                    if edits.list.len() > before {
                        counts.changed += 1;
                        counts.blanked += usize::from(
                            text.trim().is_empty() && !layer.columns[self.field].text(row).trim().is_empty(),
                        );
                    }
                }
                NewValue::NoSource => counts.without_source += 1,
                NewValue::Ambiguous => counts.ambiguous += 1,
            }
        }
        Ok(counts)
    }

    /// Works out the edits of some rows. The field's own come first, and those of the fields that follow it after them.
    pub fn run(
        &self,
        analysis: &Analysis,
        rows: &[usize],
        progress: &Progress,
    ) -> Result<(Finished, Counts)> {
        let mut edits = Edits::new(&analysis.model);
        let counts = self.add_to(&mut edits, analysis, rows, progress)?;
        Ok((edits.finish(), counts))
    }

    /// Returns a sentence for each thing about the result that the user may not expect.
    pub fn cautions(&self, counts: Counts) -> Vec<String> {
        let (none, several) = match self.formula {
            Formula::Road { .. } => ("no matched centerline", "matched centerlines that disagree"),
            _ => ("no polygon there", "overlapping polygons that disagree"),
        };
        let mut cautions = Vec::new();
        for (rows, words) in [
            (counts.blanked, "Made blank:".to_owned()),
            (counts.without_source, format!("Left alone, with {none}:")),
            (counts.ambiguous, format!("Left alone, with {several}:")),
        ] {
            if rows > 0 {
                cautions.push(format!("{words} {}.", count(rows, self.layer.noun())));
            }
        }
        cautions
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replacement_can_keep_to_whole_words_and_to_letter_case() {
        let made = |whole_words, matches_case| {
            Replacement { find: "ST".into(), with: "Street".into(), whole_words, matches_case }
                .made_in("WEST Peña St, 1ST ST")
        };
        assert_eq!(made(true, false), "WEST Peña Street, 1ST Street");
        assert_eq!(made(true, true), "WEST Peña St, 1ST Street");
        assert_eq!(made(false, true), "WEStreet Peña St, 1Street Street");
        assert_eq!(Replacement { with: "x".into(), ..Replacement::default() }.made_in("Elm"), "Elm");
    }
}
