//! Infers which field of a layer plays which role, such as the street name or the left from number.
//!
//! A field's name suggests a role, and the data decide. The evidence is the field's values, the other fields of its
//! layer and the other layers, all taken from a sample of rows. The user's choices, NENA's field names and names that
//! plainly say left, right, from or to always win, so that inference never hides an error in the data.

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
pub use subscribers::{
    is_of_subscribers, is_private, mentions_a_telephone_number, telephone_field, without_subscribers,
};

use crate::data::layer::Layer;
use crate::data::schema::{Choice, LayerKind, Role, Roles, Slot};

/// A layer whose roles are to be inferred, with the roles that the user or a project has already chosen.
pub struct LayerToRead<'a> {
    pub kind: LayerKind,
    pub layer: &'a Layer,
    pub chosen: &'a [Choice],
}

/// An uncertain inference that the user should confirm.
#[derive(Clone, Debug, PartialEq)]
pub struct Doubt {
    /// The role in question, or `None` if the doubt is about a field that has no role.
    pub slot: Option<Slot>,
    pub text: String,
}

/// Another plausible assignment of roles, which the user can pick instead.
#[derive(Clone, Debug, PartialEq)]
pub struct Alternative {
    pub title: String,
    pub choices: Vec<Choice>,
}

/// The result of inference for one layer.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub roles: Roles,
    pub doubts: Vec<Doubt>,
    /// Sentences that explain why some fields have a role but are not compared between layers.
    pub notes: Vec<String>,
    pub alternatives: Vec<Alternative>,
}

/// Samples a layer, and assigns the roles that need no other layer: those known by name, and the coordinates.
fn start<'a>(input: &LayerToRead<'a>) -> LayerSample<'a> {
    let mut sample = LayerSample::new(input);
    by_name::settle_nena_fields(&mut sample);
    by_name::give_named_roles(&mut sample);
    by_values::give_coordinates(&mut sample);
    sample
}

/// Infers the street name and the numbers of points or centerlines when the other layer is absent.
fn read_gis_alone(sample: &mut LayerSample) {
    streets::read_alone(sample);
    if sample.kind == LayerKind::Roads { ranges::read_alone(sample) } else { numbers::read_alone(sample) }
}

/// Returns a table's longitude and latitude fields. A table needs positions before it can be compared with another
/// layer.
pub fn coordinates(input: &LayerToRead) -> Option<[usize; 2]> {
    let sample = start(input);
    Some([sample.field(Role::Longitude)?, sample.field(Role::Latitude)?])
}

/// Infers one layer's roles from that layer alone.
pub fn read_alone(input: LayerToRead) -> Reading {
    read_together(&[input]).remove(0)
}

/// Infers the roles of several layers, using each as evidence for the others. Returns one reading per layer, in
/// order.
pub fn read_together(inputs: &[LayerToRead]) -> Vec<Reading> {
    let mut samples: Vec<LayerSample> = inputs.iter().map(start).collect();
    let mut points = None;
    let mut roads = None;
    let mut telephone_tables = Vec::new();
    let mut places_with_known_sides = Vec::new();
    for sample in &mut samples {
        match sample.kind {
            LayerKind::Points => points = Some(sample),
            LayerKind::Roads => roads = Some(sample),
            LayerKind::Msag | LayerKind::Ali => telephone_tables.push(sample),
            LayerKind::Boundary | LayerKind::Other => {}
        }
    }
    telephone_tables.sort_by_key(|sample| sample.kind);
    if let (Some(points), Some(roads)) = (&mut points, &mut roads) {
        let nearby = NearbyRoads::new(points.layer, &points.rows, roads.layer);
        let beside = nearby.beside_their_streets(&streets::read_both(points, roads, &nearby));
        ranges::read_both(points, roads, &beside);
        places_with_known_sides = places::read_both(points, roads, &beside);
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
        sides::doubt_unmarked_sides(sample, &places_with_known_sides);
    }
    samples.into_iter().map(|sample| sample.reading).collect()
}
