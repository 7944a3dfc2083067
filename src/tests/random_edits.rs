//! Makes random edits of every kind from a seed, for the property tests.

use fastrand::Rng;

use super::random_daily_edits::{add_a_field, calculate, edit_polygons, merge_centerlines};
use crate::data::geometry::{Ground, OffsetM, Xy};
use crate::data::schema::Feature;
use crate::data::schema::LayerId::{self, Ali, Msag, Points, Roads};
use crate::engine::edit::Edits;
use crate::engine::findings::{Analysis, Change};
use crate::engine::index::{Model, SideId};
use crate::engine::tools;
use crate::project::Project;
use crate::support::error::Result;

/// Gives a cell the value of another row, or none, or turns a line or moves a point.
pub fn edit_at_random(project: &mut Project, random: &mut Rng) -> Change {
    let open = [Points, Points, Roads, Roads, Roads, Msag, Ali]
        .into_iter()
        .filter(|&id| project.model().tables.has(id));
    let kind: LayerId = random.choice(Vec::from_iter(open)).unwrap();
    let layer = &project.model().tables[kind].layer;
    let [row, other] = [(); 2].map(|()| random.usize(..layer.rows));
    let field = random.usize(..layer.fields.len());
    let mut edits = Edits::new(project.model());
    // A refused edit leaves the list empty, which is a case too.
    let _ = match (kind, random.u8(..8), layer.point(other)) {
        (Roads, 0, _) => edits.reverse(row),
        (Points, 0, Some(place)) => edits.move_point(row, place),
        (_, 1, _) => edits.set(Feature::new(kind, row), field, ""),
        _ => edits.set(Feature::new(kind, row), field, layer.columns[field].text(other)),
    };
    project.perform("Edit", edits.list)
}

/// One of a layer's rows, and as often as not one of the last few, which the tools have made.
pub fn any_row(model: &Model, layer: LayerId, random: &mut Rng) -> Option<usize> {
    let rows: Vec<usize> = model.tables[layer].layer.live_rows().collect();
    let first = if random.bool() { 0 } else { rows.len().saturating_sub(6) };
    random.choice(&rows[first..]).copied()
}

pub fn near(position: Xy, reach_m: f64, random: &mut Rng) -> Xy {
    let [x, y] = [(); 2].map(|()| reach_m * (2.0 * random.f64() - 1.0));
    Ground::at(position[1]).moved(position, OffsetM { x, y })
}

fn use_a_tool(analysis: &Analysis, edits: &mut Edits, random: &mut Rng) -> Option<Result<()>> {
    let model = &analysis.model;
    let tool = random.u8(..10);
    if tool < 3 {
        let layer = [Points, Roads, Msag][usize::from(tool)];
        return Some(edits.delete(Feature::new(layer, any_row(model, layer, random)?)));
    }
    if tool == 3 {
        let beside = model.position(Feature::point(any_row(model, Points, random)?))?;
        let number = random.u32(1..900).to_string();
        return Some(tools::add_point(edits, near(beside, 30.0, random), Some(&number)).map(drop));
    }
    let road = any_row(model, Roads, random)?;
    let on_it = model.roads().layer.track(road)?.at(random.f64());
    let vertex = random.usize(..model.roads().layer.vertices(road).len());
    Some(match tool {
        4 => tools::split(edits, Feature::road(road), on_it, &[]).map(drop),
        5 => {
            let line = [on_it, near(on_it, 150.0, random), near(on_it, 300.0, random)];
            let unmatched = analysis.unmatched_in(&model.road_tree.bounds());
            tools::draw(edits, &line, &unmatched, None).map(drop)
        }
        6 => tools::move_vertex(edits, road, vertex, near(on_it, 40.0, random)),
        7 => tools::insert_vertex(edits, road, on_it),
        8 => tools::remove_vertex(edits, road, vertex),
        _ if model.tables.has(Msag) => tools::add_msag_records(edits, &SideId::both(road)),
        _ => edits.reverse(road),
    })
}

/// Moves a vertex of a polygon, or deletes the polygon.
fn spoil_a_polygon(project: &mut Project, random: &mut Rng) -> Option<Change> {
    let table = random.choice(Vec::from_iter(project.model().tables.boundaries()))?;
    let polygon = Feature::new(table.id, any_row(project.model(), table.id, random)?);
    let (mut edits, mut shape) = (Edits::new(project.model()), table.layer.shape(polygon.row()));
    let inner = 1..shape.parts[0].len() - 1;
    let vertex = &mut shape.parts[0][random.usize(inner)];
    let crs = table.layer.crs.as_ref()?;
    vertex.xy = crs.project(near(crs.to_lonlat(vertex.xy)?, random.choice([2.0, 900.0])?, random))?;
    if random.u8(..8) == 0 { edits.delete(polygon) } else { edits.reshape(polygon, shape) }.ok()?;
    Some(project.perform("Polygon", edits.list))
}

/// Draws, adds, splits, reshapes or deletes something.
pub fn use_a_tool_at_random(project: &mut Project, random: &mut Rng) -> Change {
    let mut edits = Edits::new(project.model());
    match use_a_tool(&project.analysis, &mut edits, random) {
        Some(Ok(())) => project.perform("Tool", edits.finish().edits),
        _ => Change::default(),
    }
}

/// Makes an undo, a redo, an edit or a use of a tool.
pub fn act_at_random(project: &mut Project, random: &mut Rng) -> Change {
    match random.u8(..16) {
        15 if random.bool() => add_a_field(project, random).unwrap_or_default(),
        14 | 15 => calculate(project, random).unwrap_or_default(),
        13 => merge_centerlines(project, random).unwrap_or_default(),
        11 | 12 => edit_polygons(project, random).unwrap_or_default(),
        10 => spoil_a_polygon(project, random).unwrap_or_default(),
        0 | 1 => project.undo(),
        2 => project.redo(),
        3..6 => edit_at_random(project, random),
        _ => use_a_tool_at_random(project, random),
    }
}
