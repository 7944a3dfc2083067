//! Moves, inserts and removes a centerline's vertices. A vertex is identified by its index across all the line's
//! parts.

use super::new_row::own_position;
use super::snap::snap;
use super::split::foot_on;
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::layer::Shape;
use crate::data::schema::Feature;
use crate::engine::edit::Edits;
use crate::support::error::{Result, bail};

/// Gives a centerline a shape that is in its layer's own coordinate system.
pub fn set_shape(edits: &mut Edits, road: Feature, new: Shape) -> Result<()> {
    let layer = &edits.model.roads().layer;
    if layer.track_of(&new).is_none() {
        bail!("a centerline needs two different vertices");
    }
    edits.reshape(road, Shape::new(new.parts))
}

/// Moves a vertex. An end takes along the ends of the other centerlines that meet there.
pub fn move_vertex(edits: &mut Edits, road: usize, vertex: usize, to: LonLat) -> Result<()> {
    let (model, layer) = (edits.model, &edits.model.roads().layer);
    let Some(&from) = layer.vertices(road).get(vertex) else { bail!("the centerline has no such vertex") };
    let ground = Ground::at(from[1]);
    let onto =
        snap(model, to, SNAPPED_M, |_| true).and_then(|snap| foot_on(layer, &layer.shape(snap.road), to));
    let xy = match onto {
        Some(foot) => foot.vertex.xy,
        None => own_position(layer, to)?,
    };
    let mut moved = vec![(road, vertex)];
    if vertex == 0 || vertex + 1 == layer.vertices(road).len() {
        for (other, _) in model.road_tree.within(&Bounds::of([from]).grown_m(&ground, SNAPPED_M)) {
            let vertices = layer.vertices(other as usize);
            let meeting = [0, vertices.len() - 1]
                .into_iter()
                .filter(|&end| ground.distance_m(vertices[end], from) <= SNAPPED_M);
            moved.extend(meeting.map(|end| (other as usize, end)));
        }
    }
    moved.sort_unstable();
    moved.dedup();
    for (road, vertex) in moved {
        let mut shape = edits.shape(Feature::road(road));
        if let Some(vertex) = shape.parts.iter_mut().flatten().nth(vertex).filter(|vertex| vertex.xy != xy) {
            vertex.xy = xy;
            set_shape(edits, Feature::road(road), shape)?;
        }
    }
    Ok(())
}

/// Inserts a vertex at the spot of a centerline that is nearest to a position.
pub fn insert_vertex(edits: &mut Edits, road: usize, position: LonLat) -> Result<()> {
    let mut shape = edits.shape(Feature::road(road));
    let Some(foot) = foot_on(&edits.model.roads().layer, &shape, position) else {
        bail!("the centerline has no length")
    };
    if shape.parts[foot.part].contains(&foot.vertex) {
        return Ok(());
    }
    shape.parts[foot.part].insert(foot.next, foot.vertex);
    set_shape(edits, Feature::road(road), shape)
}

pub fn remove_vertex(edits: &mut Edits, road: usize, mut vertex: usize) -> Result<()> {
    let mut shape = edits.shape(Feature::road(road));
    for part in &mut shape.parts {
        if vertex < part.len() {
            part.remove(vertex);
            break;
        }
        vertex -= part.len();
    }
    shape.parts.retain(|part| part.len() > 1);
    set_shape(edits, Feature::road(road), shape)
}
