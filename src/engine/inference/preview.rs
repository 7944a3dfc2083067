//! Previews the effect of a choice of roles, by matching a sample of the address points to the centerlines near them.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::nearby_roads::roads_in_reach;
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::schema::{Feature, LayerId, Roles, Table};
use crate::engine::checks::Share;
use crate::engine::checks::patterns::Patterns;
use crate::engine::checks::{self, Check, Outcome};
use crate::engine::index::{Model, Settings, SideId};
use crate::support::error::Result;
use crate::support::progress::Progress;
use crate::support::wording::Units;

const SAMPLE_POINTS: usize = 1000;

/// The sampled points and their centerlines, as layers of their own.
pub struct Excerpt {
    points: Layer,
    roads: Layer,
}

/// An address as assembled from its fields, with the centerline that it matched.
#[derive(Clone)]
pub struct Example {
    pub address: String,
    /// The centerline's name and the range on the point's side, or why there is no match.
    pub centerline: String,
    pub is_matched: bool,
}

/// A match rate and a few example addresses.
#[derive(Clone, Default)]
pub struct Preview {
    /// The percentage of sampled points that match exactly one centerline, or `None` if no point counts.
    pub percent: Option<f64>,
    pub examples: Vec<Example>,
}

/// Returns up to `count` indexes spread evenly over a list of the given length.
fn spread(length: usize, count: usize) -> Vec<usize> {
    (0..count.min(length)).map(|at| at * length / count.min(length)).collect()
}

/// Copies some rows into a new layer.
fn rows_of(layer: &Layer, rows: impl IntoIterator<Item = usize>) -> Layer {
    let mut excerpt = LayerBuilder::new(&layer.name, layer.fields.to_vec(), layer.shapes.kind);
    for row in rows {
        excerpt.push_shape(layer.columns.iter().map(|column| column.text(row)), layer.vertices(row));
    }
    excerpt.finish()
}

impl Preview {
    /// Returns a few example addresses from a layer that has no other layer to be matched with.
    pub fn of_one_layer(table: &Table, progress: &Progress) -> Result<Self> {
        const SHOWN: usize = 4;
        let is_named = |&row: &usize| !table.spell(table.name_roles(), row).is_empty();
        let named: Vec<usize> = table.layer.sample(SAMPLE_POINTS).into_iter().filter(is_named).collect();
        let layer = rows_of(&table.layer, spread(named.len(), SHOWN).into_iter().map(|at| named[at]));
        let rows = layer.rows;
        let model = Model::new(
            [Table::new(table.id, layer, table.roles.clone())].into_iter().collect(),
            Arc::default(),
            progress,
        )?;
        let example = |row| Example {
            address: model.address(Feature::new(table.id, row)),
            centerline: String::new(),
            is_matched: true,
        };
        Ok(Self { percent: None, examples: (0..rows).map(example).collect() })
    }
}

impl Excerpt {
    pub fn new(points: &Layer, roads: &Layer) -> Self {
        let sample = points.sample(SAMPLE_POINTS);
        let near: BTreeSet<usize> =
            roads_in_reach(points, &sample, roads).into_iter().flatten().map(|(_, road)| road).collect();
        Self { points: rows_of(points, sample), roads: rows_of(roads, near) }
    }

    /// Matches the excerpt's points to its centerlines, using the given roles.
    pub fn preview(
        &self,
        [points, roads]: [&Roles; 2],
        settings: &Arc<Settings>,
        progress: &Progress,
    ) -> Result<Preview> {
        const MATCHES_SHOWN: usize = 3;
        const MISSES_SHOWN: usize = 2;
        let tables = [
            Table::new(LayerId::Points, self.points.clone(), points.clone()),
            Table::new(LayerId::Roads, self.roads.clone(), roads.clone()),
        ];
        let model = Model::new(tables.into_iter().collect(), settings.clone(), progress)?;
        let check = |(unit, _)| {
            checks::run(
                &model,
                unit,
                model.index.members(unit),
                &[Check::NotReflected],
                &Patterns::default(),
                |_| false,
            )
        };
        let outcomes: Vec<Outcome> = model.index.groups().map(check).collect();
        let mut tally = checks::Tally::default();
        for outcome in &outcomes {
            tally.replace(&checks::Tally::default(), &outcome.tally);
        }

        let side_in_words = |side: SideId| {
            format!("{}, {} on the {}", model.road_name(side.road()), model.range(side), side.side().word())
        };
        let bones: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.bones.first()).collect();
        let misses: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.findings.first()).collect();
        let mut examples = Vec::new();
        for at in spread(bones.len(), MATCHES_SHOWN) {
            let address = model.label(Feature::point(bones[at].point()));
            examples.push(Example { address, centerline: side_in_words(bones[at].side), is_matched: true });
        }
        for at in spread(misses.len(), MISSES_SHOWN) {
            // The excerpt's row numbers differ from the file's, so they cannot label a point with no address.
            let address = Some(model.address(misses[at].feature))
                .filter(|address| !address.is_empty())
                .unwrap_or("No address".into());
            examples.push(Example {
                address,
                centerline: misses[at].message(&model, Units::Metres),
                is_matched: false,
            });
        }
        Ok(Preview { percent: tally.rates().next().map(|Share { percent, .. }| percent), examples })
    }
}
