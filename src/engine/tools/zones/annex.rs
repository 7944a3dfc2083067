//! Annexes an area in one step: polygons take it, centerlines are split at its edge, and the points and sides inside get new
//! values.

use super::redrawing::Redrawing;
use crate::data::address::{Parity, Side, in_case_of};
use crate::data::geometry::{Bounds, Ground, LonLat, Region, Track, crossing_of, edges_of};
use crate::data::layer::without_decimals;
use crate::data::schema::{Behavior, Feature, LayerId, RangeSet, Role, odd_side, range_in};
use crate::engine::edit::Edits;
use crate::engine::index::Model;
use crate::engine::record::surroundings::{
    BESIDE_M, PLACES_AND_ZONES, beside, counterpart, ground_fields, is_same_value,
};
use crate::engine::side_effects::Concern;
use crate::engine::tools::split_keeping_places;
use crate::support::error::{Context, Result, bail};

/// A value for a field of the points or the centerlines. One field of a left and right pair stands for both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldValue {
    pub layer: LayerId,
    pub field: usize,
    /// A blank leaves the field as it is.
    pub value: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Annexation {
    pub outline: Vec<LonLat>,
    /// The polygons that take the area, each of another layer or service.
    pub takers: Vec<Feature>,
    pub values: Vec<FieldValue>,
}

/// How much an annexation takes in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Annexed {
    pub points: usize,
    pub sides: usize,
    pub splits: usize,
}

/// Returns the places and zones of the points and the centerlines, each with the value that a taker has for it, if any does.
pub fn values_to_annex(model: &Model, takers: &[Feature]) -> Vec<FieldValue> {
    let of_takers = |field_in: &dyn Fn(Feature) -> Option<usize>| {
        let mut values = takers.iter().filter_map(|&taker| {
            Some(model.tables[taker.layer].layer.columns[field_in(taker)?].text(taker.row()))
        });
        values
            .find(|value| !value.trim().is_empty())
            .map_or(String::new(), |value| without_decimals(value).into())
    };
    let mut values = Vec::new();
    for role in PLACES_AND_ZONES.into_iter().filter(|&role| role != Role::State) {
        if let Some(field) = model.points().roles.field(role) {
            let value = of_takers(&|taker| model.tables[taker.layer].roles.field(role));
            values.push(FieldValue { layer: LayerId::Points, field, value });
        }
    }
    let roles = &model.roads().roles;
    let of_the_left =
        ground_fields(model).into_iter().filter(|&(side, _)| side == Side::Left).map(|(_, field)| field);
    let by_parity = PLACES_AND_ZONES.into_iter().filter_map(|role| Some(roles.by_parity(role)?[0]));
    for field in of_the_left.chain(by_parity).filter(|&field| roles.role_of(field) != Some(Role::State)) {
        let value = of_takers(&|taker| counterpart(model, field, &model.tables[taker.layer]));
        values.push(FieldValue { layer: LayerId::Roads, field, value });
    }
    for own in &mut values {
        let example = model.tables[own.layer].layer.columns[own.field].filled().next().unwrap_or_default();
        own.value = in_case_of(&own.value, example);
    }
    values
}

/// Returns the spots where a centerline, or one of its sides, enters or leaves an area.
fn cuts(model: &Model, road: usize, track: &Track, area: &Region) -> Vec<LonLat> {
    let (layer, shortest_m) = (&model.roads().layer, model.settings.tolerances.edge_m);
    let near = layer.row_bounds(road).grown_m(&track.ground, BESIDE_M);
    let mut spots = Vec::new();
    for edge in area.edges_in(&near) {
        // An outline that runs beside the line, and then turns away, never crosses it.
        spots.extend(edge.into_iter().filter(|&corner| track.spot(corner).distance_m <= BESIDE_M));
        spots.extend(edges_of(layer.parts(road)).filter_map(|own| crossing_of(own, edge)));
    }
    let mut spots = Vec::from_iter(spots.into_iter().map(|at| track.spot(at)));
    // Of spots that are close together, the one on the line itself is kept.
    spots.sort_by(|a, b| a.distance_m.total_cmp(&b.distance_m));
    let mut breaks_m = vec![0.0, track.length_m];
    for spot in spots.iter().filter(|spot| (0.0..track.length_m).contains(&spot.along_m)) {
        if breaks_m.iter().all(|other_m| (other_m - spot.along_m).abs() > shortest_m) {
            breaks_m.push(spot.along_m);
        }
    }
    breaks_m.sort_by(f64::total_cmp);
    let sides_inside = |from_m: f64, to_m: f64| {
        [BESIDE_M, -BESIDE_M]
            .map(|left_m| area.encloses(track.beside((from_m + to_m) / 2.0 / track.length_m, left_m)))
    };
    let changes = breaks_m
        .array_windows()
        .filter(|&&[before, at, after]| sides_inside(before, at) != sides_inside(at, after));
    changes.map(|[_, at_m, _]| track.at(at_m / track.length_m)).collect()
}

fn set_unless_same(edits: &mut Edits, feature: Feature, field: usize, value: &str) -> Result<()> {
    if is_same_value(edits.cell(feature, field), value) {
        Ok(())
    } else {
        edits.set(feature, field, value).at_row(feature.row())
    }
}

/// Gives a value to the sides of a centerline that are inside.
fn set_sides(
    edits: &mut Edits,
    road: Feature,
    inside: &[Side],
    FieldValue { field, value, .. }: &FieldValue,
) -> Result<()> {
    let roads = edits.model.roads();
    let ranges = RangeSet::matched(&roads.roles)
        .map(|set| set.fields.map(|ends| range_in(ends.map(|end| edits.cell(road, end)))));
    for &side in inside {
        let own =
            match (roads.behaviors.of(*field), ranges.and_then(odd_side)) {
                (&Behavior::Sided { side: of_field, twin, .. }, _) => {
                    if of_field == side {
                        *field
                    } else {
                        twin
                    }
                }
                (&Behavior::ByParity { twin, .. }, _) if inside.len() == 2 => [*field, twin][side as usize],
                (&Behavior::ByParity { parity, twin }, Some(odd)) => {
                    if (parity == Parity::Odd) == (odd == side) { *field } else { twin }
                }
                _ if inside.len() == 2 => *field,
                _ => {
                    if !is_same_value(edits.cell(road, *field), value) {
                        edits.side_effects.doubt(road, *field, Concern::OneSideAnnexed);
                    }
                    continue;
                }
            };
        set_unless_same(edits, road, own, value)?;
    }
    Ok(())
}

pub fn annex(edits: &mut Edits, Annexation { outline, takers, values }: &Annexation) -> Result<Annexed> {
    let (model, area) = (edits.model, Region::new(std::iter::once(&outline[..])));
    if outline.len() < 3 || area.self_crossing().is_some() {
        bail!("the outline needs three vertices, and must not cross itself");
    }
    for &taker in takers {
        let mut redrawing = Redrawing::around(model, taker, outline)?;
        let ground = redrawing.drawn_area(outline)?;
        let ground = redrawing.fitted(&ground);
        redrawing.clear(&ground, Some(taker.row()));
        redrawing.give(&ground, taker.row());
        redrawing.finish(edits, &[])?;
    }
    let values_of =
        |layer: LayerId| values.iter().filter(move |own| own.layer == layer && !own.value.trim().is_empty());
    let (points, mut annexed) = (&model.points().layer, Annexed::default());
    let is_inside = |at: LonLat| area.bounds.intersects(&Bounds::of([at])) && area.encloses(at);
    for row in (0..points.rows).filter(|&row| points.point(row).is_some_and(is_inside)) {
        annexed.points += 1;
        for FieldValue { field, value, .. } in values_of(LayerId::Points) {
            set_unless_same(edits, Feature::point(row), *field, value)?;
        }
    }
    let roads = &model.roads().layer;
    let near = area.bounds.grown_m(&Ground::at(area.bounds.centre()[1]), BESIDE_M);
    let mut rows = Vec::from_iter(model.road_tree.within(&near).map(|(row, _)| row as usize));
    rows.sort_unstable();
    for row in rows {
        let Some(track) = roads.track(row) else { continue };
        let has_new_values = values_of(LayerId::Roads).any(|own| {
            let fields = [Some(own.field), model.roads().behaviors.of(own.field).twin()];
            fields
                .into_iter()
                .flatten()
                .any(|field| !is_same_value(roads.columns[field].text(row), &own.value))
        });
        // An outline is often drawn over the polygon that grows, where it is no edge of anything.
        let is_needed = |&cut: &LonLat| {
            let share = track.spot(cut).along_m / track.length_m;
            let had_it = |taker: &Feature| {
                let sides = [BESIDE_M, -BESIDE_M].map(|left_m| track.beside(share, left_m));
                model
                    .boundary(taker.layer)
                    .is_some_and(|own| sides.iter().all(|&at| own.region(taker.row()).encloses(at)))
            };
            has_new_values || !takers.iter().all(had_it)
        };
        // Each cut is made in the first part, which is the one whose points are known.
        let mut parts = vec![Feature::road(row)];
        for cut in cuts(model, row, &track, &area).into_iter().filter(is_needed).rev() {
            parts.push(split_keeping_places(edits, Feature::road(row), cut, &[]).at_row(row)?);
            annexed.splits += 1;
        }
        for part in parts {
            let Some(track) = roads.track_of(&edits.shape(part)) else { continue };
            let inside =
                Vec::from_iter(Side::BOTH.into_iter().filter(|&side| area.encloses(beside(&track, side))));
            annexed.sides += inside.len();
            for value in values_of(LayerId::Roads) {
                set_sides(edits, part, &inside, value)?;
            }
        }
    }
    Ok(annexed)
}
