//! Turns a lesson's scene into layers in memory, which the real checks examine.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Item, Lesson};
use crate::data::geometry::{Ground, LonLat, MetersXy};
use crate::data::layer::{Field, FieldKind, LayerBuilder, ShapeKind};
use crate::data::schema::{Choice, Feature, LayerId, Roles, Table};
use crate::engine::checks::Check;
use crate::engine::findings::Analysis;
use crate::engine::index::{Model, Settings};
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;

/// A lesson's coordinates are offsets from this position.
const ORIGIN: LonLat = [-105.0, 36.0];

pub fn lonlat(meters: MetersXy) -> LonLat {
    Ground::at(ORIGIN[1]).moved(ORIGIN, meters.into())
}

pub fn meters(lonlat: LonLat) -> MetersXy {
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

/// Checks the scene of a lesson.
pub fn analysis(lesson: &Lesson) -> Result<Analysis> {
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
    let added_in_version_2 = ["road-gap", "road-not-split", "road-overlap", "road-shape", "range-continuity"];
    let mut left_out = vec!["stray-space"];
    if lesson.version == 1 {
        left_out.extend(added_in_version_2);
    }
    if !lesson.checks.is_empty() {
        if let Some(unknown) = lesson.checks.iter().find(|code| Check::with_code(code).is_none()) {
            bail!("there is no check “{unknown}”");
        }
        left_out = Check::ALL
            .iter()
            .map(|check| check.code())
            .filter(|&code| lesson.checks.iter().all(|own| own != code))
            .collect();
    }
    let settings = Settings {
        convention: lesson.convention,
        switched_off: left_out.into_iter().map(String::from).collect(),
        ..Settings::default()
    };
    let model = Model::new(tables, Arc::new(settings), &Progress::default())?;
    Analysis::new(model, Default::default(), &Progress::default())
}
