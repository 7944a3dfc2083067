//! Points that line a centerline of another name or place: it is theirs, or a stretch of it is.

use std::collections::BTreeMap;

use super::spelling::copy_name;
use crate::data::address::Side;
use crate::data::geometry::{Track, Xy};
use crate::data::schema::{Feature, PLACE, Role};
use crate::engine::checks::{Draft, Evidence, Finding, Reason, beside};
use crate::engine::edit::Edits;
use crate::engine::index::{Member, Model, SideId};
use crate::engine::tools::{Target, snap, split, take_name, take_ranges};
use crate::support::error::Result;
use crate::support::wording::count;

/// How far from a centerline the points that line it may stand.
const LINING_M: f64 = 80.0;
const JOINED_M: f64 = 0.5;

/// The centerline that is nearest to the most of some points, with those of them that line it.
fn lined_road(model: &Model, points: &[usize]) -> Option<(usize, Vec<usize>)> {
    let mut by_road = BTreeMap::<usize, Vec<usize>>::new();
    for &point in points {
        if let Some(road) = model
            .points()
            .layer
            .point(point)
            .and_then(|position| beside::nearest_road(model, position, LINING_M))
        {
            by_road.entry(road).or_default().push(point);
        }
    }
    by_road.into_iter().max_by_key(|(_, points)| points.len())
}

/// Gives a centerline the name and the places of a point.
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

/// Where to cut between two stretches of a line: at a junction if there is one, else halfway. Says which it is.
fn cut_between(model: &Model, road: usize, track: &Track, [from_m, to_m]: [f64; 2]) -> (Xy, bool) {
    let is_junction = |vertex: &&Xy| {
        (from_m..=to_m).contains(&track.spot(**vertex).along_m)
            && !track.ends().contains(vertex)
            && snap(model, **vertex, JOINED_M, |other| other != road)
                .is_some_and(|snap| snap.target != Target::Line)
    };
    let halfway_m = (from_m + to_m) / 2.0;
    let off_m = |vertex: &&Xy| (track.spot(**vertex).along_m - halfway_m).abs();
    match model
        .roads()
        .layer
        .vertices(road)
        .iter()
        .filter(is_junction)
        .min_by(|a, b| off_m(a).total_cmp(&off_m(b)))
    {
        Some(&junction) => (junction, true),
        None => (track.at(halfway_m / track.length_m), false),
    }
}

/// Splits a centerline whose own points stand along one stretch, and the guests along the other.
fn splitting(model: &Model, road: usize, own: &[usize], guests: &[usize]) -> Option<Draft> {
    let track = model.roads().layer.track(road)?;
    let stretch = |points: &[usize]| {
        let along = points.iter().filter_map(|&row| {
            Some(track.spot(model.points().layer.point(row)?).along_m.clamp(0.0, track.length_m))
        });
        along.fold([f64::INFINITY, f64::NEG_INFINITY], |[first, last], along_m| {
            [first.min(along_m), last.max(along_m)]
        })
    };
    let ([own_first, own_last], [guests_first, guests_last]) = (stretch(own), stretch(guests));
    let guests_come_first = guests_last < own_first;
    let gap = if guests_come_first { [guests_last, own_first] } else { [own_last, guests_first] };
    if gap[0] >= gap[1] || guests.len() < 2 || guests_last <= 0.0 || guests_first >= track.length_m {
        return None;
    }
    let (cut, is_junction) = cut_between(model, road, &track, gap);
    let is_held =
        guests.iter().all(|&point| beside::holder(model, point).is_some_and(|side| side.road() == road));
    let title =
        format!("Split the centerline, and give a part to {}", model.street_name(Feature::point(guests[0])));
    let draft = Draft::new(model, title, 20.0, |edits| {
        let first = Feature::road(road);
        let second = split(edits, first, cut, guests)?;
        let [theirs, kept] = if guests_come_first { [first, second] } else { [second, first] };
        if !is_held {
            // The ranges never covered that stretch, so the rest keeps them whole.
            for slot in Side::BOTH
                .into_iter()
                .flat_map(|side| [Role::From, Role::To, Role::Parity].map(|role| role.on(side)))
            {
                edits.set_role(kept, slot, model.roads().text(slot, road))?;
            }
            take_ranges(edits, theirs, guests)?;
        }
        give_to(edits, theirs, road, guests[0])
    })?;
    Some(match is_junction {
        true => draft.remarking("The points change from one to the other at a junction."),
        false => draft
            .doubting("The cut is halfway between the two groups of points: check where the street changes."),
    })
}

/// Renames points whose every number is held by one street beside them.
fn renaming(model: &Model, points: &[usize]) -> Option<Draft> {
    let sides: Vec<SideId> =
        points.iter().map(|&point| beside::holder(model, point)).collect::<Option<_>>()?;
    let road = Feature::road(sides[0].road());
    let is_one_street =
        sides.iter().all(|&side| model.index.side_street(side) == model.index.side_street(sides[0]));
    let alias = beside::field_with_the_name(model, road.row(), points[0]);
    // An address that another point has already is no free one.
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
        || (alias.is_none() && points.len() < 3)
    {
        return None;
    }
    let title = format!("Rename {} to {}", count(points.len(), "point"), model.street_name(road));
    let draft = Draft::new(model, title, -5.0, |edits| {
        points.iter().try_for_each(|&row| copy_name(edits, model, road, Feature::point(row)))
    })?;
    Some(draft.doubting(&match alias {
        Some(field) => format!("The centerline has their name in {field}. The addressing authority says which is the official one."),
        None => "Their numbers fit that street, but its name is quite another: ask the addressing authority.".into(),
    }))
}

pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    const MOST_POINTS: usize = 2000;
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
    let mut drafts =
        Vec::from_iter((reason == Reason::StreetNotFound).then(|| renaming(model, &points)).flatten());
    let Some((road, guests)) = lined_road(model, &points) else { return drafts };
    let streets = SideId::both(road).map(|side| model.index.side_street(side));
    if streets.contains(&model.index.point_street(points[0])) {
        return drafts;
    }
    let bones = streets.into_iter().flat_map(|street| &evidence.outcome(street).bones);
    let own: Vec<usize> = bones.filter(|bone| bone.side.road() == road).map(|bone| bone.point()).collect();
    let is_bare = model.street_name(Feature::road(road)).is_empty()
        && SideId::both(road).iter().all(|&side| model.range(side).span_either_way().is_none());
    if !own.is_empty() {
        drafts.extend(splitting(model, road, &own, &guests));
    } else if is_bare {
        let title = format!(
            "Name the unnamed centerline {}, with its points' numbers",
            model.street_name(Feature::point(guests[0]))
        );
        let draft = Draft::new(model, title, 0.0, |edits| {
            give_to(edits, Feature::road(road), 0, guests[0])?;
            take_ranges(edits, Feature::road(road), &guests)
        });
        drafts.extend(draft.map(|draft| {
            draft.doubting("It is the nearest line to the points: make sure that it is their road.")
        }));
    }
    drafts
}
