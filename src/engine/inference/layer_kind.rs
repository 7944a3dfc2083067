//! Infers what kind of layer a file holds: address points, centerlines, a boundary, an MSAG or an ALI extract. A
//! layer gets no kind without evidence for it.

use super::subscribers::is_of_subscribers;
use super::{LayerToRead, Reading, read_alone};
use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::aliases::{is_anonymous, plain};
use crate::data::schema::paired_names::words_in;
use crate::data::schema::range_names::range_slot;
use crate::data::schema::{LayerKind, Role, Table, house_number_in};

/// Infers a layer's roles on the assumption that it is of the given kind.
fn reading(layer: &Layer, kind: LayerKind) -> Reading {
    let layer = &if kind == LayerKind::Ali { super::without_subscribers(layer, &[]) } else { layer.clone() };
    read_alone(LayerToRead { kind, layer, chosen: &[] })
}

/// Returns whether a role rests on more than the look of its values: it was assigned without a doubt, its field's
/// name contains one of the `hints`, or that name is meaningless and so cannot count against it.
fn is_evident(layer: &Layer, reading: &Reading, role: Role, hints: &[&str]) -> bool {
    let Some(field) = reading.roles.field(role) else { return false };
    let name = &layer.fields[field].name;
    let is_doubted = reading.doubts.iter().any(|doubt| doubt.slot == Some(role.into()));
    !is_doubted || is_anonymous(name) || hints.iter().any(|hint| plain(name).contains(hint))
}

fn has_addresses(layer: &Layer, reading: &Reading) -> bool {
    const NUMBER_HINTS: [&str; 9] = ["num", "nbr", "nmbr", "no", "add", "house", "hse", "civic", "hn"];
    let has_street = reading.roles.has(Role::Street) || reading.roles.has(Role::Name);
    is_evident(layer, reading, Role::Address, &["add", "situs", "loc"])
        || (has_street
            && is_evident(layer, reading, Role::Number, &NUMBER_HINTS)
            && !counts_the_rows(layer, reading))
}

/// Returns whether the supposed house numbers only count the rows, as the numbers of signs or poles do.
fn counts_the_rows(layer: &Layer, reading: &Reading) -> bool {
    const FEWEST_ROWS: usize = 50;
    let Some(field) = reading.roles.field(Role::Number) else { return false };
    let mut numbers: Vec<u32> =
        layer.live_rows().filter_map(|row| house_number_in(layer.columns[field].text(row))).collect();
    numbers.sort_unstable();
    numbers.len() >= FEWEST_ROWS && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1)
}

/// Returns whether a layer's name or its filled fields say that it lists something else than addresses, though each
/// row may have one: errors, or things such as manholes and hydrants.
fn lists_something_else(layer: &Layer) -> bool {
    const ERRORS: [&str; 8] =
        ["error", "anomal", "finding", "discrepanc", "severity", "violation", "fallout", "issuetype"];
    const THINGS: [&str; 14] = [
        "manhole",
        "hydrant",
        "valve",
        "culvert",
        "inlet",
        "catchbasin",
        "streetlight",
        "invert",
        "diameter",
        "rimelev",
        "permit",
        "incident",
        "species",
        "inspection",
    ];
    const SAMPLE_ROWS: usize = 100;
    const FEWEST_FIELDS_OF_THINGS: usize = 2;
    let says = |words: &[&str], name: &str| words.iter().any(|word| plain(name).contains(word));
    let rows = layer.sample(SAMPLE_ROWS);
    let is_filled = |field: usize| {
        rows.iter().filter(|&&row| !layer.columns[field].text(row).trim().is_empty()).count() * 10
            >= rows.len() * 9
    };
    let fields_saying = |words: &[&str]| {
        (0..layer.fields.len())
            .filter(|&field| says(words, &layer.fields[field].name) && is_filled(field))
            .count()
    };
    let has_address_parts =
        layer.fields.iter().any(|field| ["addnumber", "nguid"].contains(&plain(&field.name).as_str()));
    let is_named_for_addresses = says(&["address", "sitestructure", "ssap"], &layer.name);
    // An address layer may note each point's permit, or its nearest hydrant.
    let is_of_things = says(&THINGS, &layer.name) || fields_saying(&THINGS) >= FEWEST_FIELDS_OF_THINGS;
    says(&ERRORS, &layer.name)
        || (fields_saying(&ERRORS) > 0 && !has_address_parts)
        || (is_of_things && !is_named_for_addresses)
}

/// Returns whether a table has left and right ranges, as the attributes of centerlines or their aliases do.
fn has_sided_ranges(layer: &Layer) -> bool {
    layer.fields.iter().filter(|field| range_slot(&field.name).is_some()).count() >= 4
}

/// Returns how well a layer would serve as `kind`, or `None` if nothing suggests that it is one. Higher is better.
/// The first number is 1 if the layer has every role that the kind needs, and the second is a score that breaks ties.
pub fn suitability(layer: &Layer, kind: LayerKind) -> Option<(u8, usize)> {
    const MOST_FIELDS_IN_A_NAME_LIST: usize = 3;
    const HAS_ROWS_SCORE: usize = 100;
    const SCORE_PER_HINT: usize = 5;
    let shape = layer.shapes.kind;
    let shape_fits = match kind {
        LayerKind::Points => matches!(shape, ShapeKind::Point | ShapeKind::None),
        LayerKind::Roads => shape == ShapeKind::Line,
        LayerKind::Boundary => shape == ShapeKind::Polygon,
        LayerKind::Msag | LayerKind::Ali => shape == ShapeKind::None && !has_sided_ranges(layer),
        LayerKind::Other => false,
    };
    let own = shape_fits.then(|| reading(layer, kind))?;
    let table = Table::new(kind.into(), layer.clone(), own.roles.clone());
    let has = |role| table.roles.has(role);
    let name = plain(&layer.name);
    let hints: &[&str] = match kind {
        LayerKind::Points => &["sitestructure", "address", "ssap"],
        LayerKind::Roads => &["roadcenter", "centerline", "road", "street", "rcl"],
        LayerKind::Msag => &["msag"],
        LayerKind::Ali => &["ali"],
        LayerKind::Boundary => &["provisioning", "boundary", "esn", "esz"],
        LayerKind::Other => &[],
    };
    let hinted = hints.iter().filter(|hint| name.contains(*hint)).count();
    let is_likely = match kind {
        LayerKind::Points => {
            let has_positions = shape == ShapeKind::Point || (has(Role::Longitude) && has(Role::Latitude));
            has_positions && (hinted > 0 || has_addresses(layer, &own)) && !lists_something_else(layer)
        }
        LayerKind::Msag => {
            // A table with little more than street names counts as an MSAG, so that its names can be reviewed.
            let is_evident = hinted > 0
                || is_evident(layer, &own, Role::From, &["low", "from", "min", "beg", "start"])
                || [Role::Esn, Role::MsagCommunity, Role::Parity].into_iter().any(has)
                || layer.fields.len() <= MOST_FIELDS_IN_A_NAME_LIST;
            is_evident
                && !name.contains("alias")
                && has(Role::Street)
                && (has(Role::From) || !is_of_subscribers(layer))
                && (has(Role::From) || reading(layer, LayerKind::Ali).roles.field(Role::Number).is_none())
                && (hinted > 0 || !lists_something_else(layer))
        }
        LayerKind::Ali => {
            let is_named_so = words_in(&layer.name).iter().any(|word| word == "ali");
            let has_any_number = has(Role::Number) || has(Role::Address);
            is_of_subscribers(layer)
                || (is_named_so && has_any_number)
                || (has_addresses(layer, &own) && !lists_something_else(layer))
        }
        LayerKind::Roads | LayerKind::Boundary | LayerKind::Other => true,
    };
    // Of a geodatabase's many polygon layers, only one that says so is taken for the boundary.
    let complete =
        table.missing().is_empty() && (kind != LayerKind::Boundary || hinted > 0 || has(Role::Esn));
    let score = usize::from(layer.rows > 0) * HAS_ROWS_SCORE
        + hinted * SCORE_PER_HINT
        + table.roles.iter(kind).count();
    is_likely.then_some((complete.into(), score))
}

/// Returns whether a table could be an ALI extract, even if nothing shows that it is. Its other fields are then
/// withheld.
pub fn may_list_subscribers(layer: &Layer) -> bool {
    if layer.shapes.kind != ShapeKind::None || has_sided_ranges(layer) {
        return false;
    }
    let roles = reading(layer, LayerKind::Ali).roles;
    let has_positions = reading(layer, LayerKind::Points).roles.has(Role::Latitude);
    is_of_subscribers(layer) || (!has_positions && (roles.has(Role::Number) || roles.has(Role::Address)))
}

/// Returns the kind that a layer would get if it were opened alone.
pub fn best_kind(layer: &Layer) -> Option<LayerKind> {
    LayerKind::ALL
        .into_iter()
        .rev()
        .filter_map(|kind| Some((suitability(layer, kind)?.0, kind)))
        .max_by_key(|&(complete, _)| complete)
        .map(|(_, kind)| kind)
}
