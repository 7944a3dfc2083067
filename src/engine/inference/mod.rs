//! Working out which field plays which role. A name proposes a role, and the data decide.
//!
//! The evidence is a column's values, the other columns of its layer, and the other layers, all on a sample.
//! The user's choices, NENA's names and names that plainly say left, right, from or to always win, so that
//! evidence never hides a fault.

pub mod behaviors;
mod by_name;
mod by_values;
mod layer_kind;
mod layer_sample;
mod nearby_roads;
mod neighbours;
mod numbers;
mod parts;
mod places;
pub mod preview;
mod profile;
mod ranges;
mod sides;
mod spelling;
mod streets;
mod subaddress;
mod subscribers;
mod telephone;

pub use layer_kind::{best_kind, may_list_subscribers, suitability};
use layer_sample::LayerSample;
use nearby_roads::NearbyRoads;
pub use subscribers::without_subscribers;

use crate::data::layer::Layer;
use crate::data::schema::{Choice, LayerKind, Role, Roles, Slot};

/// A layer to be read, with the roles that the user or a project has chosen for it.
pub struct LayerToRead<'a> {
    pub kind: LayerKind,
    pub layer: &'a Layer,
    pub chosen: &'a [Choice],
}

/// Something that a person should confirm.
#[derive(Clone, Debug, PartialEq)]
pub struct Doubt {
    /// The role in question. `None` for a field that was left without one.
    pub slot: Option<Slot>,
    pub text: String,
}

/// Another way to read a layer.
#[derive(Clone, Debug, PartialEq)]
pub struct Alternative {
    pub title: String,
    pub choices: Vec<Choice>,
}

/// How a layer was read.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub roles: Roles,
    pub doubts: Vec<Doubt>,
    /// Why fields that have a role are not compared.
    pub notes: Vec<String>,
    pub alternatives: Vec<Alternative>,
}

fn start<'a>(subject: &LayerToRead<'a>) -> LayerSample<'a> {
    let mut sample = LayerSample::new(subject);
    by_name::settle_nena_fields(&mut sample);
    by_name::give_named_roles(&mut sample);
    by_values::give_coordinates(&mut sample);
    sample
}

fn read_gis_alone(sample: &mut LayerSample) {
    streets::read_alone(sample);
    if sample.kind == LayerKind::Roads { ranges::read_alone(sample) } else { numbers::read_alone(sample) }
}

/// A table's longitude and latitude fields, which must be known before it can witness another layer.
pub fn coordinates(subject: &LayerToRead) -> Option<[usize; 2]> {
    let sample = start(subject);
    Some([sample.field(Role::Longitude)?, sample.field(Role::Latitude)?])
}

/// Reads one layer by its own evidence.
pub fn read_alone(subject: LayerToRead) -> Reading {
    read_together(&[subject]).remove(0)
}

/// Reads layers, each with the others as its witnesses. The readings are in their order.
pub fn read_together(subjects: &[LayerToRead]) -> Vec<Reading> {
    let mut samples: Vec<LayerSample> = subjects.iter().map(start).collect();
    let mut points = None;
    let mut roads = None;
    let mut telephone_tables = Vec::new();
    let mut witnessed_places = Vec::new();
    for sample in &mut samples {
        match sample.kind {
            LayerKind::Points => points = Some(sample),
            LayerKind::Roads => roads = Some(sample),
            LayerKind::Msag | LayerKind::Ali => telephone_tables.push(sample),
            LayerKind::Boundary => {}
        }
    }
    telephone_tables.sort_by_key(|sample| sample.kind);
    if let (Some(points), Some(roads)) = (&mut points, &mut roads) {
        let nearby = NearbyRoads::new(points.layer, &points.rows, roads.layer);
        let beside = nearby.beside_their_streets(&streets::read_both(points, roads, &nearby));
        ranges::read_both(points, roads, &beside);
        witnessed_places = places::read_both(points, roads, &beside);
    } else if let Some(sample) = points.as_mut().or(roads.as_mut()) {
        read_gis_alone(sample);
    }
    for table in telephone_tables {
        telephone::read(table, roads.as_deref().or(points.as_deref()));
        for gis in [&mut points, &mut roads].into_iter().flatten() {
            telephone::give_zone_to_gis(gis, table);
        }
    }
    for sample in &mut samples {
        by_values::give_lesser_roles(sample);
        by_values::warn_of_unused(sample);
        sides::doubt_unmarked_sides(sample, &witnessed_places);
    }
    samples.into_iter().map(|sample| sample.reading).collect()
}
