//! Fixes for points that stand along a centerline with another name or place. Either the whole centerline belongs to
//! their street, or a stretch of it does, or the points have the wrong name.

use std::collections::BTreeMap;

use super::spelling::copy_name;
use crate::data::address::Side;
use crate::data::geometry::tolerance::MEETING_M;
use crate::data::geometry::{Bounds, Ground, LonLat, Track};
use crate::data::schema::{Feature, LayerId, PLACE, Role};
use crate::engine::checks::Action;
use crate::engine::checks::{Draft, Evidence, Finding, Reason, nearest_road};
use crate::engine::edit::Edits;
use crate::engine::index::{Member, Model, SideId};
use crate::engine::tools::{Target, snap, split, take_name, take_ranges};
use crate::support::error::Result;
use crate::support::wording::count;

/// A point within this distance of a centerline stands along it.
const LINING_M: f64 = 80.0;
/// The fewest points of another street that justify splitting a centerline.
const FEWEST_FOR_A_SPLIT: usize = 2;
/// The fewest points that justify renaming them, unless the centerline has their name as an alias.
const FEWEST_FOR_RENAMING: usize = 3;
/// A split comes before the other fixes that correct as many errors.
const SPLIT_WEIGHT: f64 = 20.0;
/// Giving points an unrelated name comes after the other fixes that correct as many errors.
const RENAME_WEIGHT: f64 = -5.0;

/// Groups points by their nearest centerline, where that is another street's. The centerline with the most points comes
/// first.
fn lined_roads(model: &Model, points: &[usize]) -> Vec<(usize, Vec<usize>)> {
    let mut by_road = BTreeMap::<usize, Vec<usize>>::new();
    for (point, position) in positions(model, points) {
        let is_of_another_street = |&road: &usize| {
            SideId::both(road)
                .iter()
                .all(|&side| model.index.side_street(side) != model.index.point_street(point))
        };
        if let Some(road) = nearest_road::nearest_road(model, position, LINING_M).filter(is_of_another_street)
        {
            by_road.entry(road).or_default().push(point);
        }
    }
    let mut lined = Vec::from_iter(by_road);
    lined.sort_by_key(|(_, points)| std::cmp::Reverse(points.len()));
    lined
}

/// Gives a centerline the street name and places of a point. The name takes the letter case of centerline row `like`.
fn give_to(edits: &mut Edits, road: Feature, like: usize, point: usize) -> Result<()> {
    let model = edits.model;
    let of_its_street = model.index.members(model.index.point_street(point)).sides().next();
    take_name(
        edits,
        road,
        of_its_street.map_or(Feature::point(point), |side| Feature::road(side.road())),
        like,
    )?;
    let compared = PLACE
        .into_iter()
        .zip(model.index.comparison.place)
        .filter(|&(_, compared)| compared)
        .map(|(role, _)| role);
    let zones = [Role::MsagCommunity, Role::Esn]
        .into_iter()
        .filter(|&role| model.points().roles.has(role) && model.roads().roles.has(role));
    for role in compared.chain(zones) {
        for side in Side::BOTH {
            edits.reword(road, role.on(side), model.points().place_text(role.into(), point))?;
        }
    }
    Ok(())
}

/// The spot where a centerline changes from one street to another. Points of the other street are called foreign.
struct Cut {
    at: LonLat,
    is_at_a_junction: bool,
    foreign_come_first: bool,
    /// The foreign points that stand along the part that their street is to get.
    foreign: Vec<usize>,
}

fn positions<'a>(model: &'a Model, points: &'a [usize]) -> impl Iterator<Item = (usize, LonLat)> + Clone {
    points.iter().filter_map(|&row| Some((row, model.points().layer.point(row)?)))
}

/// Returns the cut at the junction that best separates a centerline's own points from the foreign ones.
fn cut_at_a_junction(model: &Model, road: usize, own: &[usize], foreign: &[usize]) -> Option<Cut> {
    /// A corner house may be this much nearer to the other street than to its own.
    const CORNER_M: f64 = 25.0;
    let vertices = model.roads().layer.vertices(road);
    let is_junction = |&at: &usize| {
        snap(model, vertices[at], MEETING_M, |other| other != road)
            .is_some_and(|snap| snap.target != Target::Line)
    };
    let mut cuts = Vec::new();
    for at in (1..vertices.len().saturating_sub(1)).filter(is_junction) {
        let [Some(first), Some(second)] =
            [&vertices[..=at], &vertices[at..]].map(|part| Track::new([part].into_iter()))
        else {
            continue;
        };
        for (foreign_come_first, theirs, kept) in [(true, &first, &second), (false, &second, &first)] {
            let nearer_to_theirs_m =
                |position: LonLat| kept.spot(position).distance_m - theirs.spot(position).distance_m;
            let lining = positions(model, foreign).filter(|&(_, position)| {
                nearer_to_theirs_m(position) > -CORNER_M && theirs.spot(position).distance_m <= LINING_M
            });
            let clearly = lining.clone().filter(|&(_, position)| nearer_to_theirs_m(position) > 0.0).count();
            if clearly > 0
                && lining.clone().count() >= FEWEST_FOR_A_SPLIT
                && positions(model, own).all(|(_, position)| nearer_to_theirs_m(position) < CORNER_M)
            {
                let agreeing = clearly
                    + positions(model, own)
                        .filter(|&(_, position)| nearer_to_theirs_m(position) <= 0.0)
                        .count();
                let foreign = lining.map(|(row, _)| row).collect();
                cuts.push((
                    agreeing,
                    Cut { at: vertices[at], is_at_a_junction: true, foreign_come_first, foreign },
                ));
            }
        }
    }
    cuts.into_iter().max_by_key(|(agreeing, _)| *agreeing).map(|(_, cut)| cut)
}

/// Returns the cut halfway between a centerline's own points and the foreign ones, if they stand along different
/// stretches.
fn cut_halfway(model: &Model, road: usize, own: &[usize], foreign: &[usize]) -> Option<Cut> {
    let track = model.roads().layer.track(road)?;
    let stretch = |points: &[usize]| {
        let along = positions(model, points)
            .map(|(_, position)| track.spot(position).along_m.clamp(0.0, track.length_m));
        along.fold([f64::INFINITY, f64::NEG_INFINITY], |[first, last], along_m| {
            [first.min(along_m), last.max(along_m)]
        })
    };
    let ([own_first, own_last], [foreign_first, foreign_last]) = (stretch(own), stretch(foreign));
    let foreign_come_first = foreign_last < own_first;
    let gap = if foreign_come_first { [foreign_last, own_first] } else { [own_last, foreign_first] };
    let are_apart = gap[0] < gap[1]
        && foreign.len() >= FEWEST_FOR_A_SPLIT
        && foreign_last > 0.0
        && foreign_first < track.length_m;
    let at = track.at((gap[0] + gap[1]) / 2.0 / track.length_m);
    are_apart.then(|| Cut { at, is_at_a_junction: false, foreign_come_first, foreign: foreign.into() })
}

/// Returns the draft that splits a centerline at a cut, and gives one part to the foreign points' street.
fn splitting(
    model: &Model,
    road: usize,
    Cut { at: cut, is_at_a_junction: is_junction, foreign_come_first, foreign }: Cut,
) -> Option<Draft> {
    let foreign = &foreign[..];
    let is_held = foreign
        .iter()
        .all(|&point| nearest_road::holder(model, point).is_some_and(|side| side.road() == road));
    let title =
        format!("Split the centerline, and give a part to {}", model.street_name(Feature::point(foreign[0])));
    let draft = Draft::new(model, Action::SplitForOtherStreet, title, SPLIT_WEIGHT, |edits| {
        let first = Feature::road(road);
        let second = split(edits, first, cut, foreign)?;
        let [theirs, kept] = if foreign_come_first { [first, second] } else { [second, first] };
        if !is_held {
            // The ranges never covered that stretch, so the rest keeps them whole.
            for slot in Side::BOTH
                .into_iter()
                .flat_map(|side| [Role::From, Role::To, Role::Parity].map(|role| role.on(side)))
            {
                edits.set_role(kept, slot, model.roads().text(slot, road))?;
            }
            take_ranges(edits, theirs, foreign)?;
        }
        give_to(edits, theirs, road, foreign[0])
    })?;
    Some(match is_junction {
        true => {
            draft.corroborated_if(true).remarking("The points change from one to the other at a junction.")
        }
        false => draft
            .doubting("The cut is halfway between the two groups of points: check where the street changes."),
    })
}

/// Returns the draft that renames points after the street beside them, if that one street holds all their numbers.
fn renaming(model: &Model, points: &[usize]) -> Option<Draft> {
    let sides: Vec<SideId> =
        points.iter().map(|&point| nearest_road::holder(model, point)).collect::<Option<_>>()?;
    let road = Feature::road(sides[0].road());
    let is_one_street =
        sides.iter().all(|&side| model.index.side_street(side) == model.index.side_street(sides[0]));
    let alias = nearest_road::field_with_the_name(model, road.row(), points[0]);
    // Renaming must not duplicate the address of another point.
    let taken = model
        .index
        .members(model.index.side_street(sides[0]))
        .rows(Member::Point)
        .map(|row| model.index.numbers(Member::Point, row));
    let is_taken = taken
        .into_iter()
        .any(|other| points.iter().any(|&point| model.index.numbers(Member::Point, point) == other));
    if !is_one_street
        || is_taken
        || model.street_name(road).is_empty()
        || (alias.is_none() && points.len() < FEWEST_FOR_RENAMING)
    {
        return None;
    }
    let title = format!("Rename {} to {}", count(points.len(), "point"), model.street_name(road));
    let draft = Draft::new(model, Action::Rename(LayerId::Points), title, RENAME_WEIGHT, |edits| {
        points.iter().try_for_each(|&row| copy_name(edits, model, road, Feature::point(row)))
    })?;
    Some(draft.doubting(&match alias {
        Some(field) => format!("The centerline has the points' street name in {field}. The addressing authority says which is the official one."),
        None => "Their numbers fit that street, but its name is quite different: ask the addressing authority.".into(),
    }))
}

/// Returns the draft that gives the points' name to the one centerline that holds their numbers, if it has no points of
/// its own and their street has other centerlines. The rest of the street may have been renamed without it.
fn renaming_the_road(evidence: &Evidence, points: &[usize]) -> Option<Draft> {
    let model = evidence.model;
    let side = nearest_road::holder(model, points[0])?;
    let of_their_street = model.index.members(model.index.point_street(points[0])).sides().next()?;
    let holds_all = points
        .iter()
        .all(|&point| nearest_road::holder(model, point).is_some_and(|other| other.road() == side.road()));
    let has_own_points = evidence
        .outcome(model.index.side_street(side))
        .bones
        .iter()
        .any(|bone| bone.side.road() == side.road());
    if !holds_all || has_own_points {
        return None;
    }
    let title = format!("Rename 1 centerline to {}", model.road_name(of_their_street.road()));
    let draft = Draft::new(model, Action::Rename(LayerId::Roads), title, RENAME_WEIGHT - 1.0, |edits| {
        take_name(edits, Feature::road(side.road()), Feature::road(of_their_street.road()), side.road())
    })?;
    Some(draft.doubting("One of the two was renamed without the other: ask the addressing authority."))
}

/// Proposes renaming the points, splitting the centerline beside them, or naming it if it has no name.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    const MOST_POINTS: usize = 2000;
    const MOST_ROADS: usize = 3;
    let (model, reason) = (evidence.model, findings[0].reason);
    if !matches!(
        reason,
        Reason::StreetNotFound | Reason::PlaceMismatch | Reason::NameMismatch | Reason::OutOfRange
    ) || findings.len() > MOST_POINTS
    {
        return Vec::new();
    }
    let points: Vec<usize> = findings
        .iter()
        .filter(|finding| finding.reason == reason)
        .map(|finding| finding.feature.row())
        .collect();
    let mut drafts = Vec::new();
    if reason == Reason::StreetNotFound {
        drafts.extend(renaming(model, &points));
        drafts.extend(renaming_the_road(evidence, &points));
    }
    // The street's points on the other side of the road, or past the other end, are causes of their own.
    let boneless = &evidence.outcome(model.index.point_street(points[0])).boneless;
    let mut unmatched: Vec<usize> = boneless.iter().map(|&row| row as usize).take(MOST_POINTS).collect();
    unmatched
        .retain(|&row| model.index.numbers(Member::Point, row).house().is_some_and(|number| number.0 > 0));
    let around = Bounds::of(positions(model, &points).map(|(_, position)| position));
    let ground = Ground::at(around.centre()[1]);
    let is_near = |&(_, position): &(usize, LonLat)| around.distance_m(&ground, position) <= LINING_M;
    let near: Vec<usize> = positions(model, &unmatched).filter(is_near).map(|(row, _)| row).collect();
    for (rank, (road, foreign)) in lined_roads(model, &near).into_iter().take(MOST_ROADS).enumerate() {
        let street = evidence.outcome(model.index.side_street(SideId::new(road, Side::Left)));
        let own: Vec<usize> =
            street.bones.iter().filter(|bone| bone.side.road() == road).map(|bone| bone.point()).collect();
        let is_bare = model.street_name(Feature::road(road)).is_empty()
            && SideId::both(road).iter().all(|&side| model.range(side).span_either_way().is_none());
        if !own.is_empty() {
            let mut cut = cut_at_a_junction(model, road, &own, &unmatched);
            if cut.is_none() && rank == 0 && 2 * foreign.len() > near.len() {
                cut = cut_halfway(model, road, &own, &foreign);
            }
            drafts.extend(cut.and_then(|cut| splitting(model, road, cut)));
        } else if is_bare && rank == 0 && 2 * foreign.len() >= near.len() {
            let title = format!(
                "Name the unnamed centerline {}, with its points' numbers",
                model.street_name(Feature::point(foreign[0]))
            );
            let draft = Draft::new(model, Action::NameUnnamedCenterline, title, 0.0, |edits| {
                give_to(edits, Feature::road(road), 0, foreign[0])?;
                take_ranges(edits, Feature::road(road), &foreign)
            });
            drafts.extend(draft.map(|draft| {
                draft.doubting("It is the nearest line to the points: make sure that it is their road.")
            }));
        }
    }
    drafts
}
