//! Fixes for one fault along a run of connected segments: all drawn backward, all swapped, or all off by a block.
//!
//! Such segments agree with each other, so only the address points count as evidence.

use std::collections::{BTreeMap, BTreeSet};

use super::orientation::{CLEAR_VOTE, vote_of_points};
use crate::data::address::{Parity, Side};
use crate::data::geometry::tolerance::NEXT_BLOCK_M;
use crate::data::geometry::{Track, distance_m};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Action;
use crate::engine::checks::Support;
use crate::engine::checks::{Draft, Evidence, Finding, Origin, Reason};
use crate::engine::fishbone::Tracks;
use crate::engine::index::{GroupId, Member, Model, SideId};
use crate::engine::record::{Swap, Turn};
use crate::engine::tools::take_ranges;
use crate::support::wording::count;

/// A street with more sides than this gets only the fixes for single segments.
const MOST_SIDES: usize = 400;
/// The weight of moving a whole run's ranges, high enough to come before the fixes of its single segments.
const SHIFTED_RUN_WEIGHT: f64 = 10.0;

/// Returns the side of a centerline that has the odd numbers, if its ranges tell.
fn odd_side(model: &Model, road: usize) -> Option<Side> {
    SideId::both(road).into_iter().find_map(|side| match model.range(side).span()?.parity {
        Parity::Odd => Some(side.side()),
        Parity::Even => Some(side.side().opposite()),
        _ => None,
    })
}

/// Returns `first` and the wanted segments that are connected to it through other wanted segments.
fn run_from(tracks: &Tracks, first: usize, is_wanted: impl Fn(usize) -> bool) -> BTreeSet<usize> {
    let touch = |a: &Track, b: &Track| {
        a.ends().iter().any(|&end| b.ends().iter().any(|&other| distance_m(end, other) <= NEXT_BLOCK_M))
    };
    let (mut run, mut frontier) = (BTreeSet::from([first]), vec![first]);
    while let Some(track) = frontier.pop().and_then(|road| tracks.get(road)) {
        for (other, other_track) in tracks.iter() {
            if is_wanted(other) && touch(track, other_track) && run.insert(other) {
                frontier.push(other);
            }
        }
    }
    run
}

/// Proposes reversing, or swapping the sides of, every segment in a run whose points stand on the wrong side.
pub fn turned(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, Some(side), Reason::WrongSide) = (evidence.model, findings[0].side(), findings[0].reason)
    else {
        return Vec::new();
    };
    let street = model.index.side_street(side);
    let (members, outcome) = (model.index.members(street), evidence.outcome(street));
    // For each segment: its wrong-side points minus its fishbones.
    let mut balance = BTreeMap::<usize, i32>::new();
    for wrong in outcome
        .findings
        .iter()
        .filter(|finding| finding.reason == Reason::WrongSide && !finding.excepted)
        .filter_map(Finding::side)
    {
        *balance.entry(wrong.road()).or_default() += 1;
    }
    if balance.len() < 2 || members.sides().count() > MOST_SIDES {
        return Vec::new();
    }
    for bone in &outcome.bones {
        *balance.entry(bone.side.road()).or_default() -= 1;
    }
    let tracks = Tracks::new(model, members);
    // A segment with no points shares the fault only where the whole street has it.
    let is_all_wrong = balance.values().all(|&wrong| wrong > 0);
    let shares_the_fault = |road: usize| {
        balance.get(&road).map_or(
            is_all_wrong && odd_side(model, road).is_none_or(|odd| Some(odd) == odd_side(model, side.road())),
            |&wrong| wrong > 0,
        )
    };
    let run = run_from(&tracks, side.road(), shares_the_fault);
    let votes: Vec<f64> =
        run.iter().filter_map(|&road| Some(vote_of_points(evidence, road, tracks.get(road)?))).collect();
    let rising: f64 = votes.iter().sum();
    let votes_agree = votes.iter().all(|vote| vote * rising.signum() > -CLEAR_VOTE);
    if run.iter().filter(|road| balance.contains_key(road)).count() < 2
        || rising.abs() < CLEAR_VOTE
        || !votes_agree
        || !shares_the_fault(side.road())
    {
        return Vec::new();
    }
    let lines = count(run.len(), "centerline");
    let (action, title, turn) = if rising < 0.0 {
        (Action::ReverseRun, format!("Reverse a run of {lines}"), Turn::new(true, Swap::Nothing))
    } else {
        (
            Action::SwapRangesOfRun,
            format!("Swap the left and right ranges of a run of {lines}"),
            Turn::new(false, Swap::Numbers),
        )
    };
    let draft = Draft::new(model, action, title, rising.abs(), |edits| {
        run.iter().try_for_each(|&road| turn.make(edits, road))
    });
    let remark = "Supported by the order of the points, which stand on the wrong side all along the run.";
    Vec::from_iter(
        draft.map(|draft| draft.with_support(Support::For).remarking(remark).corroborated_if(true)),
    )
}

/// Groups a street's points by the segment of the street that is nearest to each.
fn points_along(model: &Model, street: GroupId, tracks: &Tracks) -> BTreeMap<usize, Vec<usize>> {
    let mut by_road = BTreeMap::<usize, Vec<usize>>::new();
    for point in model.index.members(street).rows(Member::Point) {
        let Some(position) = model.points().layer.point(point) else { continue };
        let distances = tracks.iter().map(|(road, track)| (track.spot(position).distance_m, road));
        if let Some((_, road)) = distances.min_by(|a, b| a.0.total_cmp(&b.0)) {
            by_road.entry(road).or_default().push(point);
        }
    }
    by_road
}

/// Returns whether most of a street's fishbones land on a segment that their structure does not stand along.
fn lands_elsewhere(evidence: &Evidence, street: GroupId) -> bool {
    const CLEARLY_M: f32 = 5.0;
    const FEWEST_BONES: usize = 4;
    const SAMPLE_SIZE: usize = 20;
    let bones = &evidence.outcome(street).bones;
    let is_elsewhere = |bone: &&crate::engine::fishbone::Bone| {
        bone.front_m < -CLEARLY_M
            || evidence
                .model
                .roads()
                .layer
                .track(bone.side.road())
                .is_some_and(|track| bone.front_m > track.length_m as f32 + CLEARLY_M)
    };
    let sample = || bones.iter().step_by(bones.len() / SAMPLE_SIZE + 1);
    bones.len() >= FEWEST_BONES && sample().filter(is_elsewhere).count() * 2 > sample().count()
}

/// Proposes giving each segment of a street the ranges of the segment that now holds its points' numbers.
pub fn shifted(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, first) = (evidence.model, &findings[0]);
    if first.feature.layer != LayerId::Points
        || matches!(first.origin, Origin::Street(_) | Origin::Streets(..))
    {
        return Vec::new();
    }
    let street = model.index.point_street(first.feature.row());
    if !lands_elsewhere(evidence, street) || model.index.members(street).sides().count() > MOST_SIDES {
        return Vec::new();
    }
    let along = points_along(model, street, &Tracks::new(model, model.index.members(street)));
    let (mut sources, mut unmatched) = (BTreeMap::new(), Vec::new());
    for (&road, points) in &along {
        let mut holders: Vec<Option<usize>> = points
            .iter()
            .map(|&point| evidence.bones_of(point).first().map(|bone| bone.side.road()))
            .collect();
        holders.sort_unstable();
        match holders.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).and_then(|same| same[0]) {
            Some(source) if source != road => drop(sources.insert(road, source)),
            Some(_) => {}
            None => unmatched.push(road),
        }
    }
    let given_away: BTreeSet<usize> = sources.values().copied().collect();
    unmatched.retain(|road| given_away.contains(road));
    if sources.len() + unmatched.len() < 2 || given_away.len() < sources.len() {
        return Vec::new();
    }
    let title = format!(
        "Move the ranges of a run of {} to where their points stand",
        count(sources.len() + unmatched.len(), "centerline")
    );
    let draft = Draft::new(model, Action::MoveRangesOfRun, title, SHIFTED_RUN_WEIGHT, |edits| {
        for (&road, &source) in &sources {
            let behaviors = &model.roads().behaviors;
            let of_sets = behaviors.range_sets().flat_map(|set| set.fields).flatten();
            let of_pairs =
                behaviors.side_pairs().filter(|pair| pair.goes_with_range).flat_map(|pair| pair.fields);
            for field in of_sets.chain(of_pairs) {
                edits.set(Feature::road(road), field, model.roads().layer.columns[field].text(source))?;
            }
        }
        // A segment that gives its ranges away and gets none takes those of its own points, if it has any.
        for road in given_away.iter().filter(|road| !sources.contains_key(road)) {
            let points: &[usize] = match along.get(road) {
                Some(points) if unmatched.contains(road) => points,
                _ => &[],
            };
            take_ranges(edits, Feature::road(*road), points)?;
        }
        Ok(())
    });
    let overwritten = sources
        .keys()
        .chain(&unmatched)
        .filter(|road| !given_away.contains(road))
        .flat_map(|&road| SideId::both(road));
    let loss = super::loss(evidence, &Vec::from_iter(overwritten.map(|side| (side, None))));
    Vec::from_iter(
        draft
            .map(|draft| draft.doubting("The whole run is a block out.").remarking(loss.unwrap_or_default())),
    )
}
