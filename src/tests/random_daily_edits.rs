//! Makes random calculations, merges and polygon edits from a seed, for the property tests.

use fastrand::Rng;

use super::random_edits::{any_row, near};
use crate::data::address::Side;
use crate::data::geometry::{Ground, LonLat, OffsetM};
use crate::data::layer::NewFieldKind;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{self, Msag, Points, Roads};
use crate::engine::calculator::{Calculation, Formula, Replacement};
use crate::engine::edit::Edits;
use crate::engine::findings::Change;
use crate::engine::index::Model;
use crate::engine::sql::field_in_sql;
use crate::engine::tools::zones::{self, Annexation, ZoneLayer};
use crate::engine::tools::{self, Target};
use crate::project::Project;
use crate::support::error::Result;
use crate::support::progress::Progress;

fn any_layer(model: &Model, random: &mut Rng) -> Option<LayerId> {
    let ids = [Points, Roads, Msag, LayerId::Boundary(0)];
    random.choice(Vec::from_iter(ids.into_iter().filter(|&id| model.tables.has(id))))
}

pub fn add_a_field(project: &mut Project, random: &mut Rng) -> Option<Change> {
    let kind = random.choice([NewFieldKind::Text, NewFieldKind::Integer, NewFieldKind::Real])?;
    let field = kind.field(&format!("New{}", random.u8(..4)), Some(40));
    let edit = project.adding_field(any_layer(project.model(), random)?, field).ok()?;
    Some(project.perform("Add a field", vec![edit]))
}

pub fn calculate(project: &mut Project, random: &mut Rng) -> Option<Change> {
    let model = project.model();
    let id = any_layer(model, random)?;
    let layer = &model.tables[id].layer;
    let mut any_field = |id: LayerId| {
        let count = model.tables[id].layer.fields.len();
        // The last fields are those that were added.
        let first = if random.bool() { 0 } else { count.saturating_sub(2) };
        random.choice(first..count)
    };
    let (field, source, of_roads, of_polygons) =
        (any_field(id)?, any_field(id)?, any_field(Roads), any_field(LayerId::Boundary(0)));
    let formula = match random.u8(..6) {
        0 => Formula::Constant(random.u8(1..9).to_string()),
        1 => Formula::Replace(Replacement { find: "1".into(), with: "3".into(), ..Replacement::default() }),
        2 => Formula::Polygon {
            layer: LayerId::Boundary(0),
            field: of_polygons?,
            side: (id == Roads).then_some(Side::Right),
        },
        3 => Formula::Road { field: of_roads? },
        4 => Formula::Expression(format!("upper({})", field_in_sql(layer, field))),
        _ => Formula::Expression(format!("length({})", field_in_sql(layer, source))),
    };
    let rows =
        Vec::from_iter(layer.live_rows().skip(any_row(model, id, random)? / 2).take(random.usize(1..20)));
    let (finished, _) =
        Calculation { layer: id, field, formula }.run(&project.analysis, &rows, &Progress::default()).ok()?;
    Some(project.perform("Calculate", finished.edits))
}

pub fn merge_centerlines(project: &mut Project, random: &mut Rng) -> Option<Change> {
    let model = project.model();
    let road = any_row(model, Roads, random)?;
    let end = model.roads().layer.track(road)?.ends()[random.usize(..2)];
    let other =
        tools::snap(model, end, 0.5, |other| other != road).filter(|snap| snap.target == Target::End)?;
    let mut edits = Edits::new(model);
    tools::merge_lines(&mut edits, Feature::road(road), &[Feature::road(other.road)]).ok()?;
    Some(project.perform("Merge", edits.finish().edits))
}

/// Returns the corners of a star-shaped outline, which never crosses itself.
fn outline_around(centre: LonLat, reach_m: f64, random: &mut Rng) -> Vec<LonLat> {
    let (corners, turn) = (random.u32(3..8), random.f64());
    let corner = |number: u32| {
        let (y, x) = (std::f64::consts::TAU * (f64::from(number) / f64::from(corners) + turn)).sin_cos();
        Ground::at(centre[1]).moved(centre, OffsetM { x, y } * reach_m * (0.4 + random.f64()))
    };
    (0..corners).map(corner).collect()
}

/// Returns the name of the polygon edit that it tried, and whether that was refused.
pub fn try_a_polygon_edit(edits: &mut Edits, random: &mut Rng) -> Option<(&'static str, Result<()>)> {
    let model = edits.model;
    let table = random.choice(Vec::from_iter(model.tables.boundaries()))?;
    let polygon = Feature::new(table.id, any_row(model, table.id, random)?);
    let zone_layer = ZoneLayer {
        layer: table.id,
        service: model.boundary(table.id)?.services.of_row(polygon.row()).number,
    };
    let (on_its_edge, reach_m) =
        (*random.choice(table.layer.vertices(polygon.row()))?, random.choice([30.0, 200.0, 900.0])?);
    let mut outline = outline_around(near(on_its_edge, reach_m / 3.0, random), reach_m, random);
    // Users snap to the edges that are there, and trace the roads that those follow.
    if random.bool() {
        for corner in &mut outline {
            *corner = zones::snap_to_polygons(model, table.id, *corner, reach_m / 3.0)
                .map_or(*corner, |(at, _)| at);
        }
    }
    let on_a_road = |at: LonLat| tools::snap(model, at, reach_m, |_| true);
    if let (0, Some(from), Some(to)) = (random.u8(..3), on_a_road(outline[0]), on_a_road(outline[1])) {
        outline.splice(..2, tools::route(model, from, to)?);
    }
    let neighbor = || zones::heirs_of(model, polygon).neighbors.first().copied();
    Some(match random.u8(..10) {
        0 => ("draw", zones::draw_polygon(edits, zone_layer, &outline).map(drop)),
        1 | 2 => ("cut", zones::cut_polygon(edits, polygon, &outline).map(drop)),
        3..6 => ("reshape", zones::reshape_polygon(edits, polygon, &outline).map(drop)),
        6 => ("merge", zones::merge_polygons(edits, polygon, &[neighbor()?]).map(drop)),
        7 => ("delete", zones::delete_polygon(edits, polygon, Some(neighbor()?))),
        8 => {
            let hole =
                model.boundary(table.id)?.coverage.errors().max_by(|a, b| a.width_m.total_cmp(&b.width_m))?;
            ("fill", zones::fill_hole(edits, zone_layer, hole.at.position()).map(drop))
        }
        _ => {
            let values = zones::values_to_annex(model, &[polygon]);
            ("annex", zones::annex(edits, &Annexation { outline, takers: vec![polygon], values }).map(drop))
        }
    })
}

pub fn edit_polygons(project: &mut Project, random: &mut Rng) -> Option<Change> {
    let mut edits = Edits::new(project.model());
    try_a_polygon_edit(&mut edits, random)?.1.ok()?;
    Some(project.perform("Polygons", edits.finish().edits))
}
