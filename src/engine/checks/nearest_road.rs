//! Finds the centerline nearest to a point, and the nearby side that holds its number, regardless of street names.

use crate::data::address::fold;
use crate::data::geometry::LonLat;
use crate::data::geometry::{Bounds, Ground};
use crate::data::schema::{Feature, LeftOut};
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Member, Model, SideId};

/// How far from a point to look for a side that holds its number.
const REACH_M: f64 = 150.0;
/// Another road is much nearer if the side is this many times as far away, plus `MUCH_NEARER_MARGIN_M`.
const MUCH_NEARER_RATIO: f64 = 1.5;
const MUCH_NEARER_MARGIN_M: f64 = 10.0;

/// Returns the nearest side that would match a point if names were ignored, unless another road is much nearer.
pub fn holder(model: &Model, point: usize) -> Option<SideId> {
    let position = model.points().layer.point(point)?;
    let own = model.index.numbers(Member::Point, point);
    let number = own.house()?;
    let area = Bounds::of([position]).grown_m(&Ground::at(position[1]), REACH_M);
    let holds_it = |&side: &SideId| {
        let numbers = model.index.side_numbers(side);
        numbers.prefix == own.prefix
            && numbers.range.span().is_some_and(|span| span.holds(number))
            && model.index.counts(Feature::road(side.road()))
    };
    let mut holders = Vec::new();
    model.road_tree.each_within(&area, |road, _| {
        for side in SideId::both(road).into_iter().filter(holds_it) {
            let spot = model.roads().layer.track(road).map(|track| track.spot(position));
            holders
                .extend(spot.filter(|spot| stands_on(spot, side.side())).map(|spot| (spot.distance_m, side)));
        }
    });
    let (distance_m, side) = holders.into_iter().min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))?;
    let much_nearer_m = (distance_m - MUCH_NEARER_MARGIN_M) / MUCH_NEARER_RATIO;
    (distance_m <= REACH_M
        && (much_nearer_m <= 0.0 || nearest_road(model, position, much_nearer_m).is_none()))
    .then_some(side)
}

/// Returns the name of the centerline's field, or of the alias table, that has a point's street name as another name.
pub fn field_with_the_name(model: &Model, road: usize, point: usize) -> Option<&str> {
    let comparable = |name: &str| model.settings.analyzer().comparable(&fold(name));
    let wanted = comparable(&model.street_name(Feature::point(point)));
    if let Some(alias) = model.aliases.of_road(road).iter().find(|alias| alias.name == wanted) {
        return Some(&alias.source);
    }
    let roads = model.roads();
    let field = roads
        .layer
        .columns
        .iter()
        .position(|column| column.text(road).contains(' ') && comparable(column.text(road)) == wanted)?;
    Some(roads.field_name(field))
}

/// Returns the row of the centerline nearest to a position, if one is within `reach_m`.
pub fn nearest_road(model: &Model, position: LonLat, reach_m: f64) -> Option<usize> {
    model.nearest_road_among(position, reach_m, |_| true)
}

/// Returns a centerline beside a point that has the point's street name but is left out of the checks, with the reason.
pub fn left_out_namesake(model: &Model, point: usize) -> Option<(usize, LeftOut)> {
    let comparable = |name: &str| model.settings.analyzer().comparable(&fold(name));
    let name = comparable(&model.street_name(Feature::point(point)));
    let position = model.points().layer.point(point)?;
    let mut namesakes = Vec::new();
    model.road_tree.each_within(
        &Bounds::of([position]).grown_m(&Ground::at(position[1]), REACH_M),
        |road, _| {
            if let Some(why) = model.index.left_out(Feature::road(road))
                && comparable(&model.road_name(road)) == name
            {
                namesakes.push((road, why));
            }
        },
    );
    namesakes.into_iter().min()
}
