//! Working out which field plays which role. A name proposes a role, and the data decide.
//!
//! The evidence is a column's values, the other columns of its layer, and the other layers, all on a sample.
//! The user's choices, NENA's names and names that plainly say left, right, from or to always win, so that
//! evidence never hides a fault.

pub mod behaviors;
mod by_name;
mod by_values;
mod layer_kind;
mod neighbours;
mod numbers;
mod parts;
mod places;
pub mod preview;
mod profile;
mod ranges;
mod sheet;
mod sides;
mod spelling;
mod streets;
mod subaddress;
mod subscribers;
mod telephone;
mod witness;

pub use layer_kind::{best_kind, may_list_subscribers, suitability};
use sheet::Sheet;
pub use subscribers::without_subscribers;
use witness::Witness;

use crate::data::layer::Layer;
use crate::data::schema::{Choice, LayerKind, Role, Roles, Slot};

/// A layer to be read, with the roles that the user or a project has chosen for it.
pub struct Subject<'a> {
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

fn start<'a>(subject: &Subject<'a>) -> Sheet<'a> {
    let mut sheet = Sheet::new(subject);
    by_name::settle_nena_fields(&mut sheet);
    by_name::give_named_roles(&mut sheet);
    by_values::give_coordinates(&mut sheet);
    sheet
}

fn read_gis_alone(sheet: &mut Sheet) {
    streets::read_alone(sheet);
    if sheet.kind == LayerKind::Roads { ranges::read_alone(sheet) } else { numbers::read_alone(sheet) }
}

/// A table's longitude and latitude fields, which must be known before it can witness another layer.
pub fn coordinates(subject: &Subject) -> Option<[usize; 2]> {
    let sheet = start(subject);
    Some([sheet.field(Role::Longitude)?, sheet.field(Role::Latitude)?])
}

/// Reads one layer by its own evidence.
pub fn read_alone(subject: Subject) -> Reading {
    read_together(&[subject]).remove(0)
}

/// Reads layers, each with the others as its witnesses. The readings are in their order.
pub fn read_together(subjects: &[Subject]) -> Vec<Reading> {
    let mut sheets: Vec<Sheet> = subjects.iter().map(start).collect();
    let mut points = None;
    let mut roads = None;
    let mut telephone_tables = Vec::new();
    let mut witnessed_places = Vec::new();
    for sheet in &mut sheets {
        match sheet.kind {
            LayerKind::Points => points = Some(sheet),
            LayerKind::Roads => roads = Some(sheet),
            LayerKind::Msag | LayerKind::Ali => telephone_tables.push(sheet),
            LayerKind::Boundary => {}
        }
    }
    telephone_tables.sort_by_key(|sheet| sheet.kind);
    if let (Some(points), Some(roads)) = (&mut points, &mut roads) {
        let witness = Witness::new(points.layer, &points.rows, roads.layer);
        let beside = witness.beside_their_streets(&streets::read_both(points, roads, &witness));
        ranges::read_both(points, roads, &beside);
        witnessed_places = places::read_both(points, roads, &beside);
    } else if let Some(sheet) = points.as_mut().or(roads.as_mut()) {
        read_gis_alone(sheet);
    }
    for table in telephone_tables {
        telephone::read(table, roads.as_deref().or(points.as_deref()));
        for gis in [&mut points, &mut roads].into_iter().flatten() {
            telephone::give_zone_to_gis(gis, table);
        }
    }
    for sheet in &mut sheets {
        by_values::give_lesser_roles(sheet);
        by_values::warn_of_unused(sheet);
        sides::doubt_unmarked_sides(sheet, &witnessed_places);
    }
    sheets.into_iter().map(|sheet| sheet.reading).collect()
}
