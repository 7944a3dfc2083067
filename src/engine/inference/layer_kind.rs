//! Which part a layer is likely to play.

use super::subscribers::is_of_subscribers;
use super::{Subject, read_alone};
use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::aliases::plain;
use crate::data::schema::{LayerKind, Role, Roles, Table};

fn roles(layer: &Layer, kind: LayerKind) -> Roles {
    let layer = &if kind == LayerKind::Ali { super::without_subscribers(layer, &[]) } else { layer.clone() };
    read_alone(Subject { kind, layer, chosen: &[] }).roles
}

/// How well a layer would serve as `kind`; higher is better. `None` if it cannot at all.
/// The first number is 1 when the layer has every role that the kind needs.
pub fn suitability(layer: &Layer, kind: LayerKind) -> Option<(u8, usize)> {
    let shape = layer.shapes.kind;
    let shape_fits = match kind {
        LayerKind::Points => matches!(shape, ShapeKind::Point | ShapeKind::None),
        LayerKind::Roads => shape == ShapeKind::Line,
        LayerKind::Boundary => shape == ShapeKind::Polygon,
        LayerKind::Msag | LayerKind::Ali => shape == ShapeKind::None,
    };
    let table = Table::new(kind.into(), layer.clone(), shape_fits.then(|| roles(layer, kind))?);
    let has = |role| table.roles.has(role);
    let name = plain(&layer.name);
    let hints: &[&str] = match kind {
        LayerKind::Points => &["sitestructure", "address", "ssap"],
        LayerKind::Roads => &["roadcenter", "centerline", "road", "street", "rcl"],
        LayerKind::Msag => &["msag"],
        LayerKind::Ali => &["ali"],
        LayerKind::Boundary => &["provisioning", "boundary", "esn", "esz"],
    };
    let hinted = hints.iter().filter(|hint| name.contains(*hint)).count();
    let is_likely = match kind {
        LayerKind::Points => shape == ShapeKind::Point || (has(Role::Longitude) && has(Role::Latitude)),
        LayerKind::Msag => {
            !name.contains("alias")
                && (has(Role::From) || !is_of_subscribers(layer))
                && has(Role::Street)
                && (has(Role::From) || roles(layer, LayerKind::Ali).field(Role::Number).is_none())
        }
        LayerKind::Ali => has(Role::Number) || has(Role::Address) || is_of_subscribers(layer),
        LayerKind::Roads | LayerKind::Boundary => true,
    };
    // Of a geodatabase's many polygon layers, only one that says so is taken for the boundary.
    let complete =
        table.missing().is_empty() && (kind != LayerKind::Boundary || hinted > 0 || has(Role::Esn));
    let score = usize::from(layer.rows > 0) * 100 + hinted * 5 + table.roles.iter(kind).count();
    is_likely.then_some((complete.into(), score))
}

/// The part that a layer would play if it were opened alone.
pub fn best_kind(layer: &Layer) -> Option<LayerKind> {
    LayerKind::ALL
        .into_iter()
        .rev()
        .filter_map(|kind| Some((suitability(layer, kind)?.0, kind)))
        .max_by_key(|&(complete, _)| complete)
        .map(|(_, kind)| kind)
}
