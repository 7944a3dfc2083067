//! Fixes for a place mismatch: the centerlines' place is copied to the points, or the points' to the centerlines.

use super::Draft;
use super::mismatch::{CENTERLINES_TIE_BREAK, Mismatch};
use crate::data::address::fold;
use crate::data::geometry::{Bounds, Ground};
use crate::data::legacy::is_unincorporated;
use crate::data::schema::{Feature, LayerId, PLACE, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::Reason;
use crate::engine::checks::Support;
use crate::engine::index::{Model, SideId, Symbol};
use crate::support::wording::{count, list, quoted};

/// How far to look for other centerlines. The wider search is made only if the first finds neither place.
const REACHES_M: [f64; 2] = [300.0, 3000.0];
/// The weight of the surroundings' vote. `Mismatch::usage` has a weight of 1.
const SURROUNDINGS_WEIGHT: f64 = 4.0;
/// A vote of the surroundings that is nearer to 0 than this suggests a border.
const CLEAR_VOTE: f64 = 0.3;
/// The index of the municipality in `PLACE`.
const MUNICIPALITY: usize = 2;

/// Returns 1 if a municipality's polygon says that the points are in the centerlines' place, and -1 if in their own.
fn vote_of_polygons(model: &Model, mismatch: &Mismatch) -> Option<f64> {
    let [of_points, of_roads] = mismatch.places(model);
    let mut votes =
        mismatch.points.iter().map(|&point| vote_of_polygons_at(model, point, of_points, of_roads));
    let first = votes.next()?;
    if votes.all(|vote| vote == first) { first } else { None }
}

fn vote_of_polygons_at(
    model: &Model,
    point: usize,
    of_points: [Symbol; 4],
    of_roads: [Symbol; 4],
) -> Option<f64> {
    let position = model.points().layer.point(point)?;
    let polygons: Vec<Feature> =
        model.boundaries.iter().flat_map(|boundary| boundary.polygons_at(position)).collect();
    let says = |place: [Symbol; 4]| {
        polygons.iter().any(|polygon| {
            place[MUNICIPALITY] != 0
                && fold(model.tables[polygon.layer].text(Role::Municipality, polygon.row()))
                    == model.index.text(place[MUNICIPALITY])
        })
    };
    // Outside every polygon, a place that has one is wrong.
    let has_polygon = |place: [Symbol; 4]| {
        let mut named = model
            .tables
            .boundaries()
            .flat_map(|table| table.layer.live_rows().map(move |row| table.text(Role::Municipality, row)));
        place[MUNICIPALITY] != 0 && named.any(|name| fold(name) == model.index.text(place[MUNICIPALITY]))
    };
    let is_rural = |place: [Symbol; 4]| is_unincorporated(model.index.text(place[MUNICIPALITY]));
    match (says(of_roads), says(of_points)) {
        (true, false) => Some(1.0),
        (false, true) => Some(-1.0),
        (false, false) if is_rural(of_roads) && has_polygon(of_points) => Some(1.0),
        (false, false) if is_rural(of_points) && has_polygon(of_roads) => Some(-1.0),
        _ => None,
    }
}

/// Returns a vote from 1, if the nearby centerlines all have the centerlines' place, to -1, if they all have the points'.
fn vote_of_surroundings(model: &Model, mismatch: &Mismatch) -> Option<f64> {
    let position = model.points().layer.point(mismatch.points[0])?;
    let [of_points, of_roads] = mismatch.places(model);
    REACHES_M.into_iter().find_map(|reach_m| {
        let near = model.road_tree.within(&Bounds::of([position]).grown_m(&Ground::at(position[1]), reach_m));
        let streets = near
            .flat_map(|(road, _)| SideId::both(road as usize))
            .filter(|side| !mismatch.sides.contains(side))
            .map(|side| model.index.side_street(side));
        let places: Vec<_> = streets.map(|street| model.index.street_key(street).place).collect();
        let [roads, points] =
            [of_roads, of_points].map(|place| places.iter().filter(|&&other| other == place).count() as f64);
        (roads + points > 0.0).then(|| (roads - points) / (roads + points))
    })
}

/// Proposes giving the points the centerlines' place, and the centerlines the points'.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    if findings[0].reason != Reason::PlaceMismatch {
        return Vec::new();
    }
    let (model, Some(mismatch)) = (evidence.model, Mismatch::of(evidence, findings)) else {
        return Vec::new();
    };
    let (point, side) = (mismatch.points[0], mismatch.sides[0]);
    let of_point = |role: Role| model.points().text(role, point).trim();
    let of_road = |role: Role| model.roads().text(role.on(side.side()), side.road()).trim();
    let compared = PLACE
        .into_iter()
        .zip(model.index.comparison.place)
        .filter(|&(role, compared)| compared && fold(of_point(role)) != fold(of_road(role)));
    let roles: Vec<Role> = compared.map(|(role, _)| role).collect();
    // The community is left alone in an incorporated municipality, where it is not compared.
    let changed = |municipality: &str| {
        roles
            .iter()
            .copied()
            .filter(|&role| role != Role::Community || is_unincorporated(municipality))
            .collect::<Vec<_>>()
    };
    let title = |roles: &[Role], values: Vec<&str>, whose: String| {
        format!(
            "Set {} on {whose}",
            list(roles.iter().zip(values).map(|(role, value)| format!(
                "the {} to {}",
                role.code(),
                quoted(value)
            )))
        )
    };
    let of_polygons = vote_of_polygons(model, &mismatch);
    let surroundings = of_polygons.or_else(|| vote_of_surroundings(model, &mismatch)).unwrap_or(0.0);
    let [points_say, roads_say] = mismatch.places(model);
    let are_two_places = (0..PLACE.len()).any(|at| {
        points_say[at] != roads_say[at]
            && evidence.patterns.are_two_places(PLACE[at], points_say[at], roads_say[at])
    });
    let weight = SURROUNDINGS_WEIGHT * surroundings + mismatch.usage + CENTERLINES_TIE_BREAK;
    let verdict = |sign: f64| match sign * surroundings {
        vote if vote > 0.0 && of_polygons.is_some() => (Support::For, "The municipal boundary says so."),
        _ if of_polygons.is_some() => (Support::Against, "Against it: the municipal boundary."),
        vote if vote >= CLEAR_VOTE => (Support::For, "The features around it have that value."),
        vote if vote < -CLEAR_VOTE => {
            (Support::Against, "Against it: the features around it have the other value.")
        }
        _ => (Support::Unknown, "This is near a border: check where it runs."),
    };

    let roles = changed(of_road(Role::Municipality));
    let to_points = Draft::new(
        model,
        Action::SetPlace(LayerId::Points),
        title(
            &roles,
            roles.iter().map(|&role| of_road(role)).collect(),
            count(mismatch.points.len(), "point"),
        ),
        weight,
        |edits| {
            for &row in &mismatch.points {
                for &role in &roles {
                    match model.points().roles.field(role) {
                        Some(field) => edits.set_in_case(Feature::point(row), field, of_road(role))?,
                        None => edits.set_role(Feature::point(row), role, of_road(role))?,
                    }
                }
            }
            Ok(())
        },
    );
    let roles = changed(of_point(Role::Municipality));
    let to_roads = Draft::new(
        model,
        Action::SetPlace(LayerId::Roads),
        title(
            &roles,
            roles.iter().map(|&role| of_point(role)).collect(),
            count(mismatch.roads().len(), "centerline"),
        ),
        -weight,
        |edits| {
            let cells = mismatch.sides.iter().flat_map(|side| {
                roles.iter().filter_map(|&role| {
                    Some((side.road(), model.roads().field_in(role.on(side.side()), side.road())?, role))
                })
            });
            cells.collect::<std::collections::BTreeSet<_>>().into_iter().try_for_each(
                |(road, field, role)| edits.set_in_case(Feature::road(road), field, of_point(role)),
            )
        },
    );
    let remarked = |draft: Draft, sign: f64| {
        let (support, remark) = verdict(sign);
        let draft = draft.with_support(support).corroborated_if(support == Support::For).doubting_if(
            are_two_places && of_polygons.is_none(),
            "Both place names are in use, and no municipal boundary shows which one is right here.",
        );
        if model.points().roles.has_place_in_doubt() {
            draft.remarking(remark).doubting(
                "The two layers' place fields disagree so often that they may mean different things.",
            )
        } else if support == Support::For {
            draft.remarking(remark)
        } else {
            draft.doubting(remark)
        }
    };
    [to_points.map(|draft| remarked(draft, 1.0)), to_roads.map(|draft| remarked(draft, -1.0))]
        .into_iter()
        .flatten()
        .collect()
}
