//! Runs one attempt at a lesson. The lesson's scene becomes layers in memory, which the real checks examine.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Item, Lesson, Move};
use crate::data::geometry::{Bounds, Ground, LonLat, MetersXy};
use crate::data::layer::{Field, FieldKind, LayerBuilder, ShapeKind};
use crate::data::schema::{Choice, Feature, LayerId, Roles, Slot, Table};
use crate::engine::edit::Edits;
use crate::engine::findings::{Analysis, causes};
use crate::engine::fixes;
use crate::engine::index::{Model, Settings};
use crate::engine::locate::{Location, Query, locate};
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::Units;

/// A lesson's coordinates are offsets from this position.
const ORIGIN: LonLat = [-105.0, 36.0];

pub fn lonlat(metres: MetersXy) -> LonLat {
    Ground::at(ORIGIN[1]).moved(ORIGIN, metres.into())
}

pub fn metres(lonlat: LonLat) -> MetersXy {
    Ground::at(ORIGIN[1]).offset_m(ORIGIN, lonlat).into()
}

/// Returns a centerline's label in a lesson. It includes the community, which is often the point of the lesson.
pub fn road_label(model: &Model, road: usize) -> String {
    let (name, community) = (
        model.street_name(Feature::road(road)),
        crate::data::legacy::community(model.roads(), Some(crate::data::address::Side::Left), road),
    );
    if community.is_empty() { name } else { format!("{name}, {community}") }
}

/// Returns a feature's values by role, with `left` and `right` expanded to `from_left`, `to_left` and so on.
fn values(item: &Item) -> BTreeMap<String, String> {
    let ends = [("left", item.left), ("right", item.right)]
        .into_iter()
        .filter_map(|(side, ends)| Some((side, ends?)));
    let ends = ends.flat_map(|(side, [from, to])| {
        [(format!("from_{side}"), from.to_string()), (format!("to_{side}"), to.to_string())]
    });
    item.values
        .iter()
        .map(|(role, value)| (role.clone(), value.as_str().map_or_else(|| value.to_string(), String::from)))
        .chain(ends)
        .collect()
}

/// Builds a layer from a lesson's features. Each field is named after its role.
fn table(id: LayerId, shape: ShapeKind, items: &[Item]) -> Result<Table> {
    let rows: Vec<_> = items.iter().map(values).collect();
    let names: BTreeSet<&String> = rows.iter().flat_map(BTreeMap::keys).collect();
    let mut layer = LayerBuilder::new(
        &id.code(),
        names.iter().map(|&name| Field::new(name, FieldKind::Text)).collect(),
        shape,
    );
    for (item, row) in items.iter().zip(&rows) {
        let vertices: Vec<LonLat> =
            item.at.iter().chain(item.line.iter().flatten()).copied().map(lonlat).collect();
        layer.push_shape(names.iter().map(|&name| row.get(name).map_or("", String::as_str)), &vertices);
    }
    let (layer, mut roles) = (layer.finish(), Roles::default());
    // A polygon's name field has no role.
    for name in names.into_iter().filter(|name| shape != ShapeKind::Polygon || *name != "name") {
        let choice = Choice::named(id.kind(), &layer, name, name)?;
        roles.assign(choice.slot, choice.field);
    }
    let mut table = Table::new(id, layer, roles);
    table.behaviors =
        crate::engine::inference::behaviors::infer(&table, &Default::default()).behaviors.into();
    Ok(table)
}

pub struct Attempt {
    pub analysis: Analysis,
    pub call: String,
}

impl Attempt {
    pub fn new(lesson: &Lesson) -> Result<Self> {
        let layers = [
            (LayerId::Points, ShapeKind::Point, &lesson.points),
            (LayerId::Roads, ShapeKind::Line, &lesson.roads),
            (LayerId::Msag, ShapeKind::None, &lesson.msag),
            (LayerId::Boundary(0), ShapeKind::Polygon, &lesson.boundaries),
        ];
        let tables = layers
            .into_iter()
            .filter(|(.., items)| !items.is_empty())
            .map(|(id, shape, items)| -> Result<Table> {
                let mut table = table(id, shape, items)?;
                table.purpose = lesson.purpose;
                if shape == ShapeKind::Polygon {
                    table.layer.name = format!("the {}", lesson.purpose.in_sentence());
                }
                Ok(table)
            })
            .collect::<Result<_>>()?;
        let added_in_version_2 =
            ["road-gap", "road-not-split", "road-overlap", "road-shape", "range-continuity"];
        let mut left_out = vec!["stray-space"];
        if lesson.version == 1 {
            left_out.extend(added_in_version_2);
        }
        let settings = Settings {
            convention: lesson.convention,
            switched_off: left_out.into_iter().map(String::from).collect(),
            ..Settings::default()
        };
        let model = Model::new(tables, Arc::new(settings), &Progress::default())?;
        Ok(Self {
            analysis: Analysis::new(model, Default::default(), &Progress::default())?,
            call: lesson.call.clone(),
        })
    }

    /// Returns the feature and role that a move names. Fails if the scene lacks either.
    pub(super) fn check_target(&self, step: &Move) -> Result<(Feature, Option<Slot>)> {
        let (feature, slot) = step.target()?;
        let table = &self.analysis.model.tables[feature.layer];
        if feature.row() >= table.layer.rows || slot.is_some_and(|slot| table.roles.field(slot).is_none()) {
            bail!("the scene has no {} {} with that role", feature.layer.noun(), feature.row() + 1);
        }
        Ok((feature, slot))
    }

    /// Applies a move to the scene.
    pub fn play(&mut self, step: &Move) -> Result<()> {
        if let Some(call) = &step.call {
            self.call.clone_from(call);
            return Ok(());
        }
        if step.fix {
            let causes =
                Vec::from_iter(causes::all(&self.analysis).iter().map(|cause| cause.open_findings()));
            if let Some(fix) = causes
                .iter()
                .find_map(|findings| fixes::first(&mut self.analysis, findings, &Progress::default()))
            {
                self.analysis.apply(&fix.edits);
            }
            return Ok(());
        }
        let mut edits = Edits::new(&self.analysis.model);
        match (self.check_target(step)?, step.to) {
            ((feature, Some(slot)), _) => {
                edits.set_role(feature, slot, step.value.as_deref().unwrap_or_default())?
            }
            ((feature, None), Some(to)) if feature.layer == LayerId::Points => {
                edits.move_point(feature.row(), lonlat(to))?
            }
            ((feature, None), None) if feature.layer == LayerId::Roads => edits.reverse(feature.row())?,
            _ => bail!("a step sets a role, moves a point or reverses a road"),
        }
        let edits = edits.finish().edits;
        self.analysis.apply(&edits);
        Ok(())
    }

    pub fn location(&self, units: Units) -> Option<Location> {
        (!self.call.is_empty()).then(|| locate(&self.analysis.model, &Query::typed(&self.call), units))
    }

    pub fn is_solved(&self, lesson: &Lesson) -> bool {
        let mut bones = self.analysis.outcomes().iter().flat_map(|outcome| &outcome.bones);
        let (points, buildings) = (&self.analysis.model.points().layer, lesson.buildings());
        let is_on_a_building = |row: usize| {
            buildings.iter().any(|&corners| Bounds::of(corners).intersects(&points.row_bounds(row)))
        };
        self.analysis.findings().next().is_none()
            && lesson.goal.miss_m.is_none_or(|most_m| bones.all(|bone| bone.miss_m() <= most_m))
            && (!lesson.goal.on_buildings || (0..points.rows).all(is_on_a_building))
            && (!lesson.goal.call_matched
                || self.location(Units::Metres).is_some_and(|location| location.candidates.len() == 1))
    }
}
