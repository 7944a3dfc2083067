//! Looks up which place or zone the boundary layers give a position.

use super::spelt;
use crate::data::geometry::LonLat;
use crate::data::nena::{Element, Term};
use crate::data::schema::{LayerKind, Purpose, Table};
use crate::engine::index::{Boundary, Model};
use crate::engine::submission::copying::{Casing, text_of};
use crate::engine::submission::place_names::UNINCORPORATED;

/// A field of a boundary layer that says which place or zone each polygon is.
pub struct PolygonField<'a> {
    boundary: &'a Boundary,
    /// The value of each row.
    values: Vec<String>,
}

fn field_in_polygons(table: &Table, element: Element) -> Option<usize> {
    let names_it = |&field: &usize| {
        let name = table.field_name(field);
        // A zone's "community" is its MSAG community, but a city layer's is the city.
        Term::from(element).rank_of_name(LayerKind::Points, name).is_some()
            && table.roles.role_of(field).is_none()
    };
    let is_its_layer = matches!(
        (table.purpose, element),
        (Purpose::County, Element::County) | (Purpose::Municipality, Element::Municipality)
    );
    let named = || {
        (0..table.layer.fields.len()).find(|&field| table.field_name(field).to_lowercase().contains("name"))
    };
    match (table.purpose, element) {
        (Purpose::Esn, _) | (_, Element::Esn | Element::State) | (Purpose::Municipality, Element::County) => {
        }
        _ if is_its_layer => {}
        _ => return None,
    }
    let by_role = element.role().and_then(|role| table.roles.field(role));
    by_role
        .or_else(|| (0..table.layer.fields.len()).find(names_it))
        .or_else(|| named().filter(|_| is_its_layer))
}

pub fn polygon_fields(model: &Model, element: Element) -> Vec<PolygonField<'_>> {
    let mut fields = Vec::new();
    for boundary in model.boundaries.iter() {
        let table = &model.tables[boundary.id];
        if let Some(field) = field_in_polygons(table, element) {
            let casing = Casing::of(table, Some(field));
            let value = |row: usize| {
                spelt(element, text_of(table, field, table.layer.columns[field].text(row)), casing)
            };
            fields.push(PolygonField { boundary, values: (0..table.layer.rows).map(value).collect() });
        }
    }
    // A layer of the very thing is the better witness.
    fields.sort_by_key(|field| field.boundary.purpose == Purpose::Esn && element != Element::Esn);
    fields
}

/// What the polygons say of one position.
#[derive(Clone, Copy)]
pub enum InPolygons<'a> {
    Nothing,
    Value(&'a str),
    /// Polygons that overlap there have different values.
    Several,
}

pub fn look_up<'a>(fields: &'a [PolygonField], element: Element, position: LonLat) -> InPolygons<'a> {
    let mut is_outside_towns = false;
    for field in fields {
        let polygons = field.boundary.polygons_at(position);
        is_outside_towns |= polygons.is_empty() && field.boundary.purpose == Purpose::Municipality;
        let mut values = polygons
            .iter()
            .map(|polygon| field.values[polygon.row()].as_str())
            .filter(|value| !value.is_empty());
        if let Some(first) = values.next() {
            return if values.all(|other| other == first) {
                InPolygons::Value(first)
            } else {
                InPolygons::Several
            };
        }
    }
    if is_outside_towns && element == Element::Municipality {
        InPolygons::Value(UNINCORPORATED)
    } else {
        InPolygons::Nothing
    }
}
