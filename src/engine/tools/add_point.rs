//! Adding an address point, with the street, places and zones of the side that it faces.

use super::draw::take_name;
use super::new_row::{add_feature, fill_with_constants, own_position};
use crate::data::address::{HouseNumber, Parity, Side, tidy};
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::layer::{Comma, Shape};
use crate::data::schema::{Behavior, Feature, LayerId, Role};
use crate::engine::edit::Edits;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Model, SideId};
use crate::engine::record::surroundings::{
    PLACES_AND_ZONES, counterpart, ground_fields, is_same_value, value_in_polygons,
};
use crate::support::error::Result;

/// The side of a named centerline that a position faces.
#[derive(Clone, Copy)]
pub struct Facing {
    pub side: SideId,
    /// The house number interpolated from the side's range. Only the addressing authority can assign the real one.
    pub number: Option<HouseNumber>,
}

impl Facing {
    pub fn of(model: &Model, position: LonLat) -> Option<Self> {
        const REACH_M: f64 = 500.0;
        let near = model.road_tree.within(&Bounds::of([position]).grown_m(&Ground::at(position[1]), REACH_M));
        let named = near
            .map(|(road, _)| Feature::road(road as usize))
            .filter(|&road| model.index.counts(road) && !model.street_name(road).is_empty());
        let tracks = named.filter_map(|road| Some((road.row(), model.roads().layer.track(road.row())?)));
        let spots = tracks.map(|(road, track)| (road, track.spot(position), track.length_m));
        let (road, spot, length_m) =
            spots.min_by(|a, b| a.1.distance_m.total_cmp(&b.1.distance_m).then(a.0.cmp(&b.0)))?;
        let side = SideId::new(road, if stands_on(&spot, Side::Left) { Side::Left } else { Side::Right });
        let range = model.range(side);
        let number = range.span().map(|span| span.only(span.parity).unwrap_or(span)).map(|span| {
            let step = if span.parity == Parity::Both { 1 } else { 2 };
            let share = (range.past_low_end_m(spot.along_m, length_m) / length_m).clamp(0.0, 1.0);
            HouseNumber(
                span.low.0 + step * (f64::from((span.high.0 - span.low.0) / step) * share).round() as u32,
            )
        });
        Some(Self { side, number })
    }
}

/// Adds a point at a position. With a `number` it also takes its street, places and zones from the side that it faces.
pub fn add_point(edits: &mut Edits, position: LonLat, number: Option<&str>) -> Result<Feature> {
    let (model, points) = (edits.model, edits.model.points());
    let own = own_position(&points.layer, position)?;
    let shape = if points.layer.coordinate_fields.is_some() {
        Shape::default()
    } else {
        Shape::new(vec![vec![own.into()]])
    };
    let point = add_feature(edits, LayerId::Points, shape)?;
    if let Some(number) = number {
        fill_with_constants(edits, point)?;
        let facing = Facing::of(model, position).map(|facing| facing.side);
        if points.roles.has(Role::Number) {
            edits.set_role(point, Role::Number, number)?;
        }
        let is_composed = |field: usize| matches!(points.behaviors.of(field), Behavior::Composed(recipe) if !recipe.has_tail);
        if points.roles.field(Role::Address).is_some_and(|field| !is_composed(field)) {
            let street = facing.map(|side| model.street_name(Feature::road(side.road()))).unwrap_or_default();
            let address =
                crate::data::address::in_case_of(&tidy([number, &street]), points.text(Role::Address, 0));
            edits.set_role(point, Role::Address, &address)?;
        }
        if let Some(side) = facing {
            take_name(edits, point, Feature::road(side.road()), 0)?;
            for role in PLACES_AND_ZONES.into_iter().chain([Role::NumberPrefix]) {
                if points.roles.has(role)
                    && model.roads().roles.has(role)
                    && !points.roles.apart().contains(&role)
                {
                    edits.set_role(point, role, model.roads().text(role.on(side.side()), side.road()))?;
                }
            }
            take_other_places(edits, point, position, side);
        }
    }
    for (axis, role) in [Role::Longitude, Role::Latitude].into_iter().enumerate() {
        let Some(field) = points.layer.coordinate_fields.map(|axes| axes[axis]).or(points.roles.field(role))
        else {
            continue;
        };
        // A coordinate field in an unknown system cannot be computed, and `Edits::finish` fills those that are
        // measures.
        if points.layer.coordinate_fields.is_none()
            && *points.behaviors.of(field) != Behavior::Plain
            && points.layer.columns[field].filled().next().is_some()
        {
            continue;
        }
        let example = points.layer.columns[field].filled().next().unwrap_or_default();
        let is_in_degrees = points.layer.coordinate_fields.is_none()
            && points.layer.comma.parse(example).is_some_and(|held| held.abs() <= 180.0);
        let text = format!(
            "{:.*}",
            if is_in_degrees || own[axis].abs() <= 180.0 { 7 } else { 2 },
            if is_in_degrees { position[axis] } else { own[axis] }
        );
        let text = crate::data::layer::sexagesimal::write_like(position[axis], example).unwrap_or(text);
        let has_comma = points.layer.comma == Comma::Decimal && example.contains(',');
        edits.set(point, field, &if has_comma { text.replace('.', ",") } else { text })?;
    }
    Ok(point)
}

/// Fills a new point's other place fields, such as the ZIP code, from the polygon that it lies in or else from the
/// side that it faces.
fn take_other_places(edits: &mut Edits, point: Feature, position: LonLat, facing: SideId) {
    let (model, roads) = (edits.model, edits.model.roads());
    for (side, road_field) in ground_fields(model) {
        let is_for_both_sides = roads.behaviors.of(road_field).twin().is_none();
        if (side == facing.side() || is_for_both_sides)
            && let Some(field) = counterpart(model, road_field, model.points())
        {
            let of_side = roads.layer.columns[road_field].text(facing.road());
            let value =
                value_in_polygons(model, road_field, position).filter(|value| !is_same_value(value, of_side));
            edits.follow_with(point, field, value.unwrap_or(of_side));
        }
    }
}
