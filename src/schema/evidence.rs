//! What a field's values say about the role it could play.

use super::{Role, Roles};
use crate::address::words::{self, Anatomy};
use crate::address::{Numbering, Parity, fold, split_address};
use crate::layer::{Layer, parse_coordinate};

const SAMPLE_ROWS: usize = 400;

/// Rows spread over the layer in which the field is filled.
fn sample_rows(layer: &Layer, field: usize) -> Vec<usize> {
    let filled = |&row: &usize| !layer.columns[field].text(row).trim().is_empty();
    let spread: Vec<usize> =
        (0..layer.rows).step_by(layer.rows.div_ceil(SAMPLE_ROWS).max(1)).filter(filled).collect();
    if spread.len() >= SAMPLE_ROWS / 10 || is_empty(layer, field) {
        spread
    } else {
        (0..layer.rows).filter(filled).take(SAMPLE_ROWS).collect()
    }
}

pub fn is_empty(layer: &Layer, field: usize) -> bool {
    layer.columns[field].filled().next().is_none()
}

/// The share of a field's filled cells that look right for a role; 1 where any text would.
pub fn share_fitting(layer: &Layer, field: usize, role: Role) -> f64 {
    let is_address = |value: &str| matches!(split_address(value), (number, street) if !number.is_empty() && street.len() > 2 && street.contains(char::is_alphabetic));
    let fits: &dyn Fn(&str) -> bool = match role {
        Role::Number => &|value| Numbering::Plain.parse(value).is_some() && !is_address(value),
        Role::From | Role::To => &|value| Numbering::Plain.parse(value.trim_start_matches('-')).is_some(),
        Role::Address => &is_address,
        Role::Parity => &|value| Parity::parse(value) != Some(Parity::Unknown),
        Role::PreDirection | Role::PostDirection => &|value| words::direction(value).is_some(),
        Role::PostType => &|value| words::street_type(value).is_some(),
        Role::Street | Role::Name => &|value| value.contains(char::is_alphabetic),
        Role::OneWay => &|value| ["B", "FT", "TF", "0", "1", "-1"].contains(&value),
        Role::Longitude | Role::Latitude => &|value| parse_coordinate(value).is_some(),
        Role::Id => return f64::from(is_stable_id(layer, field)),
        _ => return 1.0,
    };
    share(layer, field, fits)
}

fn share(layer: &Layer, field: usize, test: &dyn Fn(&str) -> bool) -> f64 {
    let rows = sample_rows(layer, field);
    rows.iter().filter(|&&row| test(&fold(layer.columns[field].text(row)))).count() as f64
        / rows.len().max(1) as f64
}

/// Unique, and no row counter: those change when a layer is exported again.
fn is_stable_id(layer: &Layer, field: usize) -> bool {
    let column = &layer.columns[field];
    column.filled().count() == layer.rows
        && !column.filled().all(|value| value.parse::<usize>().is_ok_and(|number| number <= layer.rows))
}

/// The share of a field's cells that end like a street name.
pub fn share_with_street_type(layer: &Layer, field: usize) -> f64 {
    share(layer, field, &|value| Anatomy::of(&value.split(' ').collect::<Vec<_>>()).post_type)
}

/// The share of a field's cells that could be this axis of a place in North America, to several decimals.
pub fn share_in_degrees(layer: &Layer, field: usize, role: Role) -> f64 {
    let range = if role == Role::Longitude { -180.0..-50.0 } else { 13.0..84.0 };
    share(layer, field, &|value| {
        value.len() > 6 && parse_coordinate(value).is_some_and(|degrees| range.contains(&degrees))
    })
}

/// Whether a name field repeats the type and directions of its row, and so is the whole name.
pub fn is_whole_name(layer: &Layer, field: usize, roles: &Roles) -> bool {
    let parts: Vec<usize> = [Role::PreDirection, Role::PostType, Role::PostDirection]
        .into_iter()
        .filter_map(|role| roles.field(role))
        .collect();
    let (mut repeating, mut lacking) = (0, 0);
    for row in sample_rows(layer, field) {
        let name = fold(layer.columns[field].text(row));
        for part in
            parts.iter().map(|&part| fold(layer.columns[part].text(row))).filter(|part| !part.is_empty())
        {
            let repeats = name.contains(' ') && name.split(' ').any(|word| words::same_word(word, &part));
            *(if repeats { &mut repeating } else { &mut lacking }) += 1;
        }
    }
    repeating >= lacking
}
