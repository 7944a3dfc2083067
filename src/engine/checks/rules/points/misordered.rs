//! Checks for fishbones that cross, and tells structures that are out of sequence from ranges that fit badly.

use crate::data::address::HouseNumber;
use crate::data::schema::Feature;
use crate::engine::checks::Severity::{Notice, Warning};
use crate::engine::checks::remedies::{narrow, orientation, parity};
use crate::engine::checks::{
    Definition, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature, meaning,
    needs_fishbones,
};
use crate::engine::checks::{Stage, remedies};
use crate::engine::fishbone::{Bone, Status};
use crate::engine::index::{Member, Model, SideId};
use crate::support::wording::Units;

pub const CHECK: Definition = Definition {
    code: "misordered",
    title: "Misordered",
    explanation: "The point's only fishbone crosses the only fishbone of another number on the same street. Good fishbones \
        are short, square to the road and never cross. Where one stray point crosses many neighbors, the cause is that point. \
        The units of one address get one finding.",
    reasons: &[
        meaning(
            Reason::OutOfOrder,
            "out-of-order",
            Warning,
            "Out of order",
            "The structures really stand out of sequence: a number is wrong, a point is misplaced, or the line runs against its numbers.",
        ),
        meaning(
            Reason::RangeFit,
            "range-fit",
            Notice,
            "Range fit",
            "The structures stand in sequence. Only the even spreading of the range along the road makes the lines cross.",
        ),
    ],
    scope: Scope::street(Within::CrossingFishbones),
    stage: Stage::Points,
    lacks: needs_fishbones,
    run,
    message,
    spot: at_the_feature,
    fixes: &[orientation::drafts, parity::drafts, narrow::drafts, remedies::run::shifted],
};

/// Structures within this distance along the road are level with each other, as a front and a rear house are.
const ABREAST_M: f64 = 0.5;

/// Returns whether the structure with the lower number stands beyond the one with the higher number.
fn stand_out_of_order(group: &Group, lower: &Bone, higher: &Bone) -> bool {
    if lower.side.road() == higher.side.road() {
        // The two sides of a street are numbered independently.
        return lower.side == higher.side && f64::from(lower.front_m - higher.front_m) > ABREAST_M;
    }
    let along_m = |road: &Bone, point: &Bone| {
        let track = group.tracks.get(road.side.road())?;
        let spot = track.spot(group.model.points().layer.point(point.point())?);
        Some(group.model.range(road.side).past_low_end_m(spot.along_m, track.length_m))
    };
    let backwards_along = |road: &Bone| {
        along_m(road, lower)
            .zip(along_m(road, higher))
            .is_some_and(|(lower, higher)| lower - higher > ABREAST_M)
    };
    (lower.side.side() == higher.side.side() || lower.number.is_odd() == higher.number.is_odd())
        && (backwards_along(lower) || backwards_along(higher))
}

/// Returns the sides on which more than two thirds of the consecutive numbers stand in reverse order.
fn backward_sides(bones: &[Bone]) -> Vec<SideId> {
    let mut sorted: Vec<&Bone> = bones.iter().filter(|bone| bone.status != Status::Multiple).collect();
    sorted.sort_by_key(|bone| (bone.side, bone.number));
    sorted.dedup_by_key(|bone| (bone.side, bone.number));
    let is_backward = |side: &&[&Bone]| {
        let falls = side.windows(2).filter(|pair| pair[1].front_m < pair[0].front_m).count();
        falls * 3 > (side.len() - 1) * 2
    };
    sorted.chunk_by(|a, b| a.side == b.side).filter(is_backward).map(|side| side[0].side).collect()
}

/// How likely a fishbone's point is to be the misplaced one. The fields are compared in order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Blame {
    times_out_of_order: u32,
    /// How far the foot is from the structure along the road, in decimeters.
    miss_dm: u32,
    /// The fishbone's index among the street's fishbones.
    bone: usize,
}

fn run(group: &Group, outcome: &mut Outcome) {
    let (bones, crossings) = (&group.fishbones.bones, &group.fishbones.crossings);
    if crossings.is_empty() {
        return;
    }
    let pairs = || crossings.iter().map(|crossing| crossing.bones.map(|index| index as usize));
    let out_of_order: Vec<bool> =
        pairs().map(|[lower, higher]| stand_out_of_order(group, &bones[lower], &bones[higher])).collect();
    // The units of one address count once. The first that crosses another number stands for them all.
    let mut first_units = foldhash::HashMap::<(SideId, HouseNumber), usize>::default();
    for bone in pairs().flatten() {
        let first = first_units.entry((bones[bone].side, bones[bone].number)).or_insert(bone);
        *first = bone.min(*first);
    }
    let address_of = |bone: usize| first_units[&(bones[bone].side, bones[bone].number)];
    let mut crossing_addresses: Vec<([usize; 2], bool)> =
        pairs().zip(out_of_order).map(|(pair, out)| (pair.map(address_of), out)).collect();
    crossing_addresses.sort_unstable_by_key(|&(pair, out)| (pair, !out));
    crossing_addresses.dedup_by_key(|&mut (pair, _)| pair);
    let mut disorder = vec![0_u32; bones.len()];
    for index in crossing_addresses.iter().filter(|(_, out)| *out).flat_map(|&(pair, _)| pair) {
        disorder[index] += 1;
    }
    let blame = |bone: usize| Blame {
        times_out_of_order: disorder[bone],
        miss_dm: (bones[bone].miss_m() * 10.0) as u32,
        bone,
    };

    // For each fishbone, the crossing one to report: preferably one that is out of order, then the most to blame.
    let mut partners: Vec<Option<(bool, Blame)>> = vec![None; bones.len()];
    for &([a, b], out) in &crossing_addresses {
        for (own, other) in [(a, b), (b, a)] {
            partners[own] = partners[own].max(Some((out, blame(other))));
        }
    }
    let backward =
        if crossing_addresses.iter().any(|&(_, out)| out) { backward_sides(bones) } else { Vec::new() };
    for (own, partner) in partners.into_iter().enumerate() {
        let Some((out, other)) = partner else { continue };
        let (bone, culprit) = (&bones[own], other.max(blame(own)));
        let origin = match out {
            _ if backward.contains(&bone.side) => Origin::road(bone.side.road()),
            true => Origin::Stray(bones[culprit.bone].point() as u32),
            false => Origin::Fit(bone.side.road() as u32),
        };
        let reason = if out { Reason::OutOfOrder } else { Reason::RangeFit };
        outcome.add(
            reason,
            Feature::point(bone.point()),
            origin,
            Detail::Row(bones[other.bone].point() as u32),
        );
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let Detail::Row(other) = finding.detail else { return String::new() };
    let [Some(own), Some(other)] =
        [finding.feature.row(), other as usize].map(|row| model.index.numbers(Member::Point, row).house())
    else {
        return String::new();
    };
    let street = model.street_name(finding.feature);
    match finding.reason {
        Reason::OutOfOrder => format!(
            "{own} stands {} {other} along {street}, so their fishbones cross.",
            if own < other { "beyond" } else { "before" }
        ),
        _ => format!(
            "The fishbones of {own} and {other} {street} cross, though the structures stand in sequence: the range fits them badly."
        ),
    }
}
