//! Fixes for a centerline that is drawn backward, has its sides swapped, or has its from and to numbers swapped.
//!
//! Reversing the line and swapping its sides correct the same wrong-side points. The order of the points and the
//! neighboring segments tell which of the two went wrong. Each gives a vote: a number whose sign says which way the
//! evidence points, and whose size says how strongly.

use super::{Draft, nearby_points};
use crate::data::address::{Parity, Side, Span};
use crate::data::geometry::tolerance::NEXT_BLOCK_M;
use crate::data::geometry::{Track, distance_m};
use crate::data::schema::LayerId;
use crate::engine::checks::Support;
use crate::engine::checks::fix_kind::{Action, Reorientation, SideFields};
use crate::engine::checks::numbering::is_dead_end;

use crate::engine::checks::{Evidence, Reason};
use crate::engine::checks::{Finding, Origin};

use crate::engine::index::{Member, Model, SideId};
use crate::engine::record::{Swap, Turn};

/// A vote of at least this size counts as evidence. One pair of points in order gives this much.
pub const CLEAR_VOTE: f64 = 1.0;
/// Two points that are no further apart than this along the road show no order.
const LEAST_STEP_M: f64 = 1.0;
/// Scales the vote that a point gives by standing toward the end of the line where its number belongs.
const POSITION_VOTE: f64 = 2.0;
/// The vote on direction of a segment that meets the line.
const ADJOINING_SEGMENT_VOTE: f64 = 1.5;
/// The vote on direction of a segment of the street that does not meet the line.
const DISTANT_SEGMENT_VOTE: f64 = 0.3;
/// The vote of another segment's side on which side of the street has the odd numbers.
const ODD_SIDE_VOTE: f64 = 0.5;
/// The vote on direction of a dead end, toward which numbers nearly always rise. It outweighs two points, but not three.
const DEAD_END_VOTE: f64 = 1.6;
/// The weight added to a fix that moves no number on the ground, where no point has a finding. It outweighs the vote
/// of one adjoining segment, but not of two.
const MOVES_NOTHING_BONUS: f64 = 1.9;
/// The same bonus where points have findings. It then only breaks ties.
const MOVES_NOTHING_TIE_BREAK: f64 = 0.05;
/// The weight taken off for each step of a fix, so that the simpler fix wins a tie.
const STEP_PENALTY: f64 = 0.01;
/// A draft at or below this weight would make the numbers run against both the points and the street.
const HOPELESS_WEIGHT: f64 = -3.0;

/// What the other segments of a street say about one centerline.
#[derive(Default)]
struct StreetVotes {
    /// Positive if the street's lower numbers lie behind the line's first vertex.
    direction: f64,
    /// Positive if the other segments have their odd numbers on the same side as this line. From -1 to 1.
    same_odd_side: f64,
}

/// One way to turn a centerline around, and whether the findings call for trying it.
struct Candidate {
    applies: bool,
    reverse: bool,
    swap: Swap,
}

/// Returns a side's span with the parity that its ends imply, ignoring the parity field.
fn by_ends(model: &Model, side: SideId) -> Option<Span> {
    model
        .range(side)
        .span_either_way()
        .map(|span| Span { parity: Parity::of_ends(span.low, span.high), ..span })
}

/// Returns a positive vote if the points' numbers rise along the line as it is drawn, and a negative one if they fall.
pub fn vote_of_points(evidence: &Evidence, road: usize, track: &Track) -> f64 {
    let (model, mut vote) = (evidence.model, 0.0);
    for (side, span) in SideId::both(road).into_iter().filter_map(|side| Some((side, by_ends(model, side)?)))
    {
        let mut points = nearby_points(evidence, side, span);
        // The units of one address count once, by the one nearest the road.
        points.sort_by(|a, b| a.number.cmp(&b.number).then(a.spot.distance_m.total_cmp(&b.spot.distance_m)));
        points.dedup_by_key(|point| point.number);
        let steps = points.windows(2).map(|pair| pair[1].spot.along_m - pair[0].spot.along_m);
        // Where a range may descend, its numbers are meant to fall.
        let range = model.range(side);
        let sign = if range.descends() && range.may_descend { -1.0 } else { 1.0 };
        vote += sign * steps.filter(|step_m| step_m.abs() > LEAST_STEP_M).map(f64::signum).sum::<f64>();
        // Even a lone point stands nearer to one of its two possible feet.
        let lean = |point: &super::NearbyPoint| {
            (span.fraction(point.number) - 0.5)
                * ((point.spot.along_m / track.length_m).clamp(0.0, 1.0) - 0.5)
        };
        vote += sign * POSITION_VOTE * points.iter().map(lean).sum::<f64>();
    }
    vote
}

/// Collects the votes of the street's segments whose numbers are nearest to this centerline's.
fn votes_of_street(evidence: &Evidence, road: usize, track: &Track) -> StreetVotes {
    const SEGMENTS_ASKED: usize = 6;
    let model = evidence.model;
    let Some((own_side, own)) =
        SideId::both(road).into_iter().find_map(|side| Some((side, by_ends(model, side)?)))
    else {
        return StreetVotes::default();
    };
    // Two of the nearest may be the line's own.
    let nearest =
        evidence.directory(model.index.side_street(own_side)).nearest_sides(own, SEGMENTS_ASKED + 2);
    let others = nearest
        .into_iter()
        .filter(|side| side.road() != road)
        .filter_map(|side| Some((side, by_ends(model, side)?)));
    let (mut direction, mut odd_side) = (0.0, 0.0_f64);
    for (side, span) in others.take(SEGMENTS_ASKED) {
        let Some(other) = model.roads().layer.track(side.road()) else { continue };
        let [from_start_m, from_end_m] = track.ends().map(|end| {
            other.ends().map(|other| distance_m(end, other)).into_iter().fold(f64::INFINITY, f64::min)
        });
        let own = by_ends(model, SideId::new(road, side.side()))
            .filter(|own| own.parity == span.parity)
            .or(by_ends(model, SideId::new(road, side.side().opposite())))
            .unwrap_or(own);
        if (from_end_m - from_start_m).abs() > NEXT_BLOCK_M && span.middle() != own.middle() {
            let weight = if from_start_m.min(from_end_m) <= NEXT_BLOCK_M {
                ADJOINING_SEGMENT_VOTE
            } else {
                DISTANT_SEGMENT_VOTE
            };
            direction +=
                weight * (from_end_m - from_start_m).signum() * (own.middle() - span.middle()).signum();
        }
        let own_parity = by_ends(model, own_side).map_or(Parity::Both, |own| own.parity);
        // A neighbor that is itself drawn backward is no evidence.
        if ![own_parity, span.parity].contains(&Parity::Both) && !model.range(side).is_high_to_low() {
            odd_side += if (own_parity == span.parity) == (own_side.side() == side.side()) {
                ODD_SIDE_VOTE
            } else {
                -ODD_SIDE_VOTE
            };
        }
    }
    StreetVotes { direction, same_odd_side: odd_side.clamp(-1.0, 1.0) }
}

/// Proposes the ways to reverse a centerline or swap its ranges that the findings call for.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Road(road) = findings[0].origin else { return Vec::new() };
    let road = road as usize;
    let model = evidence.model;
    let Some(track) = model.roads().layer.track(road) else { return Vec::new() };
    let StreetVotes { direction: of_street, same_odd_side } = votes_of_street(evidence, road, &track);
    let of_points = vote_of_points(evidence, road, &track);
    let of_dead_end = match track.ends().map(|end| is_dead_end(model, road, end)) {
        _ if of_street.abs() >= CLEAR_VOTE
            || findings.iter().all(|finding| finding.feature.layer != LayerId::Points) =>
        {
            0.0
        }
        [false, true] => DEAD_END_VOTE,
        [true, false] => -DEAD_END_VOTE,
        _ => 0.0,
    };
    let any = |test: fn(&crate::data::address::Range) -> bool| {
        SideId::both(road).iter().any(|&side| test(&model.range(side)))
    };
    let (high_to_low, against_parity) =
        (any(|range| range.is_high_to_low()), any(|range| range.contradicts_parity()));
    let places_differ = model.index.side_street(SideId::new(road, Side::Left))
        != model.index.side_street(SideId::new(road, Side::Right));
    // Only points, or the segments that it meets, can say that numbers belong on the other side of the street.
    let points_call_for_it = findings.iter().any(|finding| finding.feature.layer == LayerId::Points);
    let has_reason = |reason| findings.iter().any(|finding| finding.reason == reason);
    let (direction_flips, parity_switches) =
        (has_reason(Reason::DirectionFlip) && !high_to_low, has_reason(Reason::ParitySwitch) && !high_to_low);
    let has_rising_range = any(|range| range.span().is_some_and(|span| span.low != span.high));
    let candidates = [
        Candidate { applies: high_to_low, reverse: false, swap: Swap::Nothing },
        Candidate { applies: points_call_for_it || direction_flips, reverse: true, swap: Swap::Nothing },
        Candidate { applies: points_call_for_it || parity_switches, reverse: false, swap: Swap::Numbers },
        Candidate { applies: points_call_for_it && against_parity, reverse: false, swap: Swap::Ends },
        Candidate { applies: points_call_for_it && places_differ, reverse: false, swap: Swap::Everything },
        Candidate {
            applies: points_call_for_it || direction_flips || !has_rising_range,
            reverse: true,
            swap: Swap::Everything,
        },
    ];
    let draft = |Candidate { reverse, swap, .. }: Candidate| {
        let swaps_sides = match swap {
            Swap::Nothing => None,
            Swap::Ends | Swap::Numbers => Some(SideFields::Ranges),
            Swap::Everything => Some(SideFields::All),
        };
        let reorientation =
            Reorientation { reverses_line: reverse, swaps_sides, swaps_from_and_to: high_to_low };
        let sign = if reverse { -1.0 } else { 1.0 };
        // With no evidence against it, the fix that moves no number on the ground comes first.
        let moves_nothing = high_to_low && reverse && swap == Swap::Everything;

        let changes_sides = reverse == (swap == Swap::Nothing);
        let same_odd_side =
            if points_call_for_it || direction_flips || parity_switches { same_odd_side } else { 0.0 };
        let bonus = if points_call_for_it { MOVES_NOTHING_TIE_BREAK } else { MOVES_NOTHING_BONUS };
        let weight = sign * (of_points + of_street + of_dead_end)
            + if swap == Swap::Nothing { same_odd_side } else { -same_odd_side }
            + bonus * f64::from(moves_nothing)
            - STEP_PENALTY * reorientation.steps().len() as f64;
        let action = Action::Reorient(reorientation);
        let draft = Draft::new(model, action, action.title(), weight, |edits| {
            Turn::new(reverse, swap).make(edits, road)
        })?;
        let (support, mut remark) = verdict(
            sign * of_points,
            sign * of_street,
            if swap == Swap::Nothing || !changes_sides { 0.0 } else { same_odd_side },
        );
        let mends_the_odd_side = changes_sides && same_odd_side < 0.0;
        let draft =
            draft.with_support(support).corroborated_if(sign * of_street >= CLEAR_VOTE || mends_the_odd_side);
        if moves_nothing {
            remark += " Every number stays where it is on the ground.";
        } else if high_to_low && !reverse {
            remark += " Each number moves to the other end of the line.";
        }
        let has_clear_vote =
            sign * of_points >= CLEAR_VOTE || sign * of_street >= CLEAR_VOTE || moves_nothing;
        let lacks_points = changes_sides && !points_call_for_it && !high_to_low;
        if lacks_points {
            // Of two segments with no points, either may be the wrong one.
            let street = model.index.side_street(SideId::both(road)[0]);
            if model.index.members(street).rows(Member::Left).len() <= 2
                && evidence.outcome(street).bones.is_empty()
            {
                return None;
            }
        }
        let draft =
            draft.doubting_if(lacks_points, "The numbers change sides, and no point shows where they stand.");
        Some(if has_clear_vote { draft.remarking(remark) } else { draft.doubting(&remark) })
    };
    let mut drafts: Vec<Draft> =
        candidates.into_iter().filter(|candidate| candidate.applies).filter_map(draft).collect();

    drafts.retain(|draft| draft.weight > HOPELESS_WEIGHT || high_to_low);
    drafts
}

/// Returns the support for a fix and the remark that explains it. The first two votes are positive if they favor the
/// fix. `keeps_sides` is positive if the street's other segments favor leaving odd and even where they are.
fn verdict(of_points: f64, of_street: f64, keeps_sides: f64) -> (Support, String) {
    let sources = |sign: f64| {
        let named = [(of_points, "the order of the points"), (of_street, "the neighboring segments")];
        crate::support::wording::list(
            named.into_iter().filter(|(vote, _)| vote * sign >= CLEAR_VOTE).map(|(_, source)| source),
        )
    };
    match (sources(1.0), sources(-1.0)) {
        // The points stand on the ground, and the neighbors may be drawn backward too.
        _ if of_points >= CLEAR_VOTE
            && of_points + of_street > 0.0
            && (of_street <= -CLEAR_VOTE || keeps_sides > 0.0) =>
        {
            (
                Support::For,
                "Supported by the order of the points, though the street's other segments run the other way."
                    .into(),
            )
        }
        (_, against) if !against.is_empty() => (Support::Against, format!("Against it: {against}.")),
        _ if keeps_sides > 0.0 => (
            Support::Against,
            "Against it: the street's other segments keep odd and even as they are now.".into(),
        ),
        (in_favor, _) if !in_favor.is_empty() => (Support::For, format!("Supported by {in_favor}.")),
        _ => (Support::Unknown, "Little evidence either way.".into()),
    }
}
