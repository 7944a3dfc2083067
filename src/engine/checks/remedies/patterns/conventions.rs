//! Fixes for ranges that run from high to low, or are on the wrong side of the road, throughout a layer.

use std::collections::BTreeSet;

use super::setting;
use crate::data::schema::{Feature, RangeSet, RangeValues, range_in};
use crate::engine::checks::Draft;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::Origin;
use crate::engine::checks::Support;
use crate::engine::checks::fix_kind::{Action, Reorientation, SideFields};
use crate::engine::checks::patterns::Pattern;
use crate::engine::checks::remedies::orientation::vote_of_points;
use crate::engine::edit::Edits;
use crate::engine::index::{Allowance, Model, SideId};
use crate::engine::record::{Swap, Turn};
use crate::engine::side_effects::Concern;
use crate::support::wording::count;

/// Above this `direction_of_points`, the points clearly rise along the lines, and so favor swapping from and to.
const CLEARLY_RISING: f64 = 0.3;
/// The weight that puts the setting for descending ranges before both of the other fixes.
const HARMLESS_SETTING_WEIGHT: f64 = 2.0;
/// The weight of `sides_of_places`, which decides between swapping the ranges and swapping all left and right fields.
const PLACES_TIE_BREAK: f64 = 0.1;

fn roads_of(findings: &[Finding]) -> BTreeSet<usize> {
    findings.iter().filter_map(Finding::side).map(SideId::road).collect()
}

/// Returns a value from 1, if the points' numbers rise along all these lines, to -1, if they fall. It is 0 if there are
/// no points.
fn direction_of_points(evidence: &Evidence, roads: &BTreeSet<usize>) -> f64 {
    const ROADS_ASKED: usize = 200;
    let votes = roads
        .iter()
        .step_by(roads.len() / ROADS_ASKED + 1)
        .filter_map(|&road| Some(vote_of_points(evidence, road, &evidence.model.roads().layer.track(road)?)));
    let mut sum = 0.0;
    let mut weight = 0.0_f64;
    for vote in votes {
        sum += vote;
        weight += vote.abs();
    }
    sum / weight.max(1.0)
}

fn draft(
    model: &Model,
    steps: Reorientation,
    title: String,
    roads: &[usize],
    turn: Turn,
    weight: f64,
) -> Option<Draft> {
    let build = |edits: &mut Edits| roads.iter().try_for_each(|&road| turn.make(edits, road));
    Draft::new(model, Action::Reorient(steps), title, weight, build)
}

/// Proposes reversing the lines whose ranges descend, swapping their from and to, or letting descending ranges match.
pub(super) fn of_descending(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let roads = roads_of(findings);
    let rising = direction_of_points(evidence, &roads);
    let rises = |side: SideId| model.range(side).span().is_some_and(|span| span.low != span.high);
    // Reversing a line whose other side rises would only move the fault there.
    let reversible: Vec<usize> = roads
        .union(&descending_in_other_sets(model, findings))
        .copied()
        .filter(|&road| {
            model.roads().layer.track(road).is_some() && !SideId::both(road).into_iter().any(rises)
        })
        .collect();
    let left = match roads.iter().filter(|road| reversible.binary_search(road).is_err()).count() {
        0 => String::new(),
        lines => {
            format!("It leaves out {} on which one side rises and the other falls.", count(lines, "line"))
        }
    };
    let all = Vec::from_iter(roads);

    let title = format!(
        "Reverse {}, swap all left and right fields and swap from and to",
        count(reversible.len(), "line")
    );
    let steps =
        Reorientation { reverses_line: true, swaps_sides: Some(SideFields::All), swaps_from_and_to: true };
    let keeping =
        draft(model, steps, title, &reversible, Turn::new(true, Swap::Everything), CLEARLY_RISING - rising)
            .map(|draft| {
                remarking_on_traffic(draft, "Every number stays where it is on the ground.").remarking(left)
            });
    let title = format!("Swap from and to on {}", count(all.len(), "centerline"));
    let (support, remark) = if rising > CLEARLY_RISING {
        (Support::For, "Supported by the order of the points.")
    } else {
        (
            Support::Against,
            "Against it: each number moves to the other end of its line, and the order of the points does not support that.",
        )
    };
    let steps = Reorientation { reverses_line: false, swaps_sides: None, swaps_from_and_to: true };
    let swapping = draft(model, steps, title, &all, Turn::new(false, Swap::Nothing), rising - CLEARLY_RISING)
        .map(|draft| draft.with_support(support).remarking(remark));
    let mut allowing = setting(model, Allowance::DescendingRanges);
    if keeping.as_ref().is_some_and(|draft| draft.side_effects.has(Concern::TurnsTraffic))
        && rising <= CLEARLY_RISING
    {
        // It is then the only fix that harms nothing.
        allowing.weight = HARMLESS_SETTING_WEIGHT;
    }
    keeping.into_iter().chain(swapping).chain([allowing]).collect()
}

/// Proposes swapping the sides of the layer's lines, or reversing them, where most points are on the wrong side.
pub(super) fn of_swapped_sides(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let failing = roads_of(findings);
    let rising = direction_of_points(evidence, &failing);
    // A line with no points shares its layer's convention. One whose points match does not.
    let mut balance = vec![0_i64; model.roads().layer.rows];
    for side in findings.iter().filter_map(Finding::side) {
        balance[side.road()] += 1;
    }
    for bone in evidence.outcomes.iter().flat_map(|outcome| &outcome.bones) {
        balance[bone.side.road()] -= 1;
    }
    let is_wanted = |&road: &usize| {
        balance[road] >= 0
            && model.roads().layer.track(road).is_some()
            && model.index.left_out(Feature::road(road)).is_none()
    };
    let roads: Vec<usize> = (0..balance.len()).filter(is_wanted).collect();
    let lines = count(roads.len(), "centerline");

    let sides_of_place = sides_of_places(evidence, findings);
    let swap = |swap: Swap, title: String, weight: f64| {
        let fields = if swap == Swap::Everything { SideFields::All } else { SideFields::Ranges };
        let steps =
            Reorientation { reverses_line: false, swaps_sides: Some(fields), swaps_from_and_to: false };
        let draft = draft(model, steps, title, &roads, Turn::new(false, swap).keeping_order(), weight)?;
        Some(if rising >= 0.0 {
            draft.with_support(Support::For).remarking("Supported by the order of the points.")
        } else {
            draft.with_support(Support::Against).remarking("Against it: the order of the points.")
        })
    };
    let reversing = (rising < 0.0).then(|| {
        let draft = draft(
            model,
            Reorientation { reverses_line: true, swaps_sides: None, swaps_from_and_to: false },
            format!("Reverse {lines}"),
            &roads,
            Turn::new(true, Swap::Nothing).keeping_order(),
            -rising,
        )?;
        Some(remarking_on_traffic(draft.with_support(Support::For), "Supported by the order of the points."))
    });
    [
        swap(Swap::Numbers, format!("Swap the left and right ranges of {lines}"), rising),
        swap(
            Swap::Everything,
            format!("Swap all left and right fields of {lines}"),
            rising + PLACES_TIE_BREAK * sides_of_place,
        ),
        reversing.flatten(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Returns 1 if the place fields seem to be swapped along with the ranges, and -1 otherwise. Only a line on a border,
/// whose sides differ, can show that.
fn sides_of_places(evidence: &Evidence, findings: &[Finding]) -> f64 {
    let index = &evidence.model.index;
    let mut sides = findings.iter().filter_map(Finding::side);
    if sides.any(|side| index.side_street(side) != index.side_street(side.opposite())) { 1.0 } else { -1.0 }
}

/// Adds `remark` to a draft that reverses lines. If it would turn one-way traffic around, the draft is opposed instead.
fn remarking_on_traffic(draft: Draft, remark: &str) -> Draft {
    if draft.side_effects.has(Concern::TurnsTraffic) {
        draft.with_support(Support::Against).remarking("Against it: traffic would run the wrong way.")
    } else {
        draft.remarking(remark)
    }
}

/// Returns the lines whose other ranges, such as the potential ones, descend. They have no finding only because their
/// matched ranges are blank or a single number, and so show no direction.
fn descending_in_other_sets(model: &Model, findings: &[Finding]) -> BTreeSet<usize> {
    let roads = model.roads();
    let sets: Vec<RangeSet> =
        roads.behaviors.range_sets().filter(|set| set.holds == RangeValues::Other).collect();
    let is_of_one_way_lines = findings[0].origin == Origin::Pattern(Pattern::DescendingOneWay);
    let mut descending = BTreeSet::new();
    for road in roads.layer.live_rows().filter(|&road| !is_of_one_way_lines || roads.is_one_way(road)) {
        let cell = |field: usize| roads.layer.columns[field].text(road);
        let ranges = || sets.iter().flat_map(|set| set.fields).filter_map(|ends| range_in(ends.map(cell)));
        let shows_no_direction =
            |side: SideId| model.range(side).span_either_way().is_none_or(|span| span.low == span.high);
        if ranges().any(|[from, to]| from > to)
            && ranges().all(|[from, to]| from >= to)
            && SideId::both(road).into_iter().all(shows_no_direction)
            && model.index.counts(Feature::road(road))
        {
            descending.insert(road);
        }
    }
    descending
}
