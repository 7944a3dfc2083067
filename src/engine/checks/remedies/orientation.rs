//! A line drawn backwards, its sides swapped, or its from and to swapped.
//!
//! Reversing the line and swapping its sides mend the same wrong-side points. The order of the
//! points and the neighbouring segments tell which of the two went wrong.

use super::{Draft, neighbours};
use crate::data::address::{Parity, Side, Span};
use crate::data::geometry::tolerance::NEXT_BLOCK_M;
use crate::data::geometry::{Track, distance_m};
use crate::data::schema::LayerId;
use crate::engine::checks::Support;
use crate::engine::checks::fix_kind::{Action, Reorientation, SideFields};

use crate::engine::checks::{Evidence, Reason};
use crate::engine::checks::{Finding, Origin};

use crate::engine::index::{Member, Model, SideId};
use crate::engine::record::{Swap, Turn};

/// The numbers that a side's ends alone describe.
fn by_ends(model: &Model, side: SideId) -> Option<Span> {
    model
        .range(side)
        .span_either_way()
        .map(|span| Span { parity: Parity::of_ends(span.low, span.high), ..span })
}

/// Positive if the points' numbers rise along the line as it is drawn.
pub(super) fn vote_of_points(evidence: &Evidence, road: usize, track: &Track) -> f64 {
    let (model, mut vote) = (evidence.model, 0.0);
    for (side, span) in SideId::both(road).into_iter().filter_map(|side| Some((side, by_ends(model, side)?)))
    {
        let mut points = neighbours(evidence, side, span);
        points.sort_by_key(|point| point.number);
        let steps = points
            .windows(2)
            .filter(|pair| pair[0].number != pair[1].number)
            .map(|pair| pair[1].spot.along_m - pair[0].spot.along_m);
        // Where a range may descend, its numbers are meant to fall.
        let range = model.range(side);
        let sign = if range.descends() && range.may_descend { -1.0 } else { 1.0 };
        vote += sign * steps.filter(|step_m| step_m.abs() > 1.0).map(f64::signum).sum::<f64>();
        // Even a lone point stands nearer to one of its two possible feet.
        let lean = |point: &super::Neighbour| {
            (span.fraction(point.number) - 0.5)
                * ((point.spot.along_m / track.length_m).clamp(0.0, 1.0) - 0.5)
        };
        vote += sign * 2.0 * points.iter().map(lean).sum::<f64>();
    }
    vote
}

/// The first is positive if the street's lower numbers lie behind the line's first vertex. The
/// second is positive if the street's other segments keep their odd numbers on the same hand.
fn votes_of_street(evidence: &Evidence, road: usize, track: &Track) -> [f64; 2] {
    const SEGMENTS_ASKED: usize = 6;
    let model = evidence.model;
    let Some((own_side, own)) =
        SideId::both(road).into_iter().find_map(|side| Some((side, by_ends(model, side)?)))
    else {
        return [0.0; 2];
    };
    // Two of the nearest may be the line's own.
    let nearest =
        evidence.directory(model.index.side_street(own_side)).nearest_sides(own, SEGMENTS_ASKED + 2);
    let others = nearest
        .into_iter()
        .filter(|side| side.road() != road)
        .filter_map(|side| Some((side, by_ends(model, side)?)));
    let (mut direction, mut hand) = (0.0, 0.0_f64);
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
            let weight = if from_start_m.min(from_end_m) <= NEXT_BLOCK_M { 1.5 } else { 0.3 };
            direction +=
                weight * (from_end_m - from_start_m).signum() * (own.middle() - span.middle()).signum();
        }
        let own_parity = by_ends(model, own_side).map_or(Parity::Both, |own| own.parity);
        // A neighbour that is itself drawn backwards is no witness.
        if ![own_parity, span.parity].contains(&Parity::Both) && !model.range(side).is_high_to_low() {
            hand += if (own_parity == span.parity) == (own_side.side() == side.side()) { 0.5 } else { -0.5 };
        }
    }
    [direction, hand.clamp(-1.0, 1.0)]
}

/// The ways to turn a centerline or its ranges round.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Road(road) = findings[0].origin else { return Vec::new() };
    let road = road as usize;
    let model = evidence.model;
    let Some(track) = model.roads().layer.track(road) else { return Vec::new() };
    let [of_street, same_hand] = votes_of_street(evidence, road, &track);
    let of_points = vote_of_points(evidence, road, &track);
    let any = |test: fn(&crate::data::address::Range) -> bool| {
        SideId::both(road).iter().any(|&side| test(&model.range(side)))
    };
    let (high_to_low, against_parity) =
        (any(|range| range.is_high_to_low()), any(|range| range.contradicts_parity()));
    let places_differ = model.index.side_street(SideId::new(road, Side::Left))
        != model.index.side_street(SideId::new(road, Side::Right));
    // Only points, or the segments that it meets, can say that numbers belong on the other side of the street.
    let points_call_for_it = findings.iter().any(|finding| finding.feature.layer == LayerId::Points);
    let breaks = |reason| findings.iter().any(|finding| finding.reason == reason);
    let (flips, switches) =
        (breaks(Reason::DirectionFlip) && !high_to_low, breaks(Reason::ParitySwitch) && !high_to_low);
    let options = [
        (high_to_low, false, Swap::Nothing),
        (points_call_for_it || flips, true, Swap::Nothing),
        (points_call_for_it || switches, false, Swap::Numbers),
        (points_call_for_it && against_parity, false, Swap::Ends),
        (points_call_for_it && places_differ, false, Swap::Everything),
        (
            points_call_for_it
                || flips
                || !any(|range| range.span().is_some_and(|span| span.low != span.high)),
            true,
            Swap::Everything,
        ),
    ];
    let draft = |(_, reverse, swap): (bool, bool, Swap)| {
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
        let same_hand = if points_call_for_it || flips || switches { same_hand } else { 0.0 };
        let weight = sign * (of_points + of_street)
            + if swap == Swap::Nothing { same_hand } else { -same_hand }
            + if points_call_for_it { 0.05 } else { 1.9 } * f64::from(moves_nothing);
        let action = Action::Reorient(reorientation);
        let draft = Draft::new(
            model,
            action,
            action.title(),
            weight - 0.01 * reorientation.steps().len() as f64,
            |edits| Turn::new(reverse, swap).make(edits, road),
        )?;
        let (support, mut remark) = verdict(
            sign * of_points,
            sign * of_street,
            if swap == Swap::Nothing || !changes_sides { 0.0 } else { same_hand },
        );
        let draft = draft.with_support(support);
        if moves_nothing {
            remark += " Every number stays where it is on the ground.";
        } else if high_to_low && !reverse {
            remark += " Each number moves to the other end of the line.";
        }
        let has_support = sign * of_points >= 1.0 || sign * of_street >= 1.0 || moves_nothing;
        let is_unwitnessed = changes_sides && !points_call_for_it && !high_to_low;
        if is_unwitnessed {
            // Of two segments with no points, either may be the wrong one.
            let street = model.index.side_street(SideId::both(road)[0]);
            if model.index.members(street).rows(Member::Left).len() <= 2
                && evidence.outcome(street).bones.is_empty()
            {
                return None;
            }
            remark += " The numbers change sides, and no point shows where they stand.";
        }
        Some(if has_support && !is_unwitnessed { draft.remarking(remark) } else { draft.doubting(&remark) })
    };
    let mut drafts: Vec<Draft> =
        options.into_iter().filter(|&(applies, ..)| applies).filter_map(draft).collect();
    // A fix that would make the numbers run against both the points and the street is no guess at all.
    drafts.retain(|draft| draft.weight > -3.0 || high_to_low);
    drafts
}

fn verdict(of_points: f64, of_street: f64, leaves_hand: f64) -> (Support, String) {
    let witnesses = |sign: f64| {
        let named = [(of_points, "the order of the points"), (of_street, "the neighbouring segments")];
        crate::support::wording::list(
            named.into_iter().filter(|(vote, _)| vote * sign >= 1.0).map(|(_, witness)| witness),
        )
    };
    match (witnesses(1.0), witnesses(-1.0)) {
        // The points stand on the ground, and the neighbours may be drawn backwards too.
        _ if of_points >= 1.0 && of_points + of_street > 0.0 && (of_street <= -1.0 || leaves_hand > 0.0) => (
            Support::For,
            "Supported by the order of the points, though the street's other segments run otherwise.".into(),
        ),
        (_, against) if !against.is_empty() => (Support::Against, format!("Against it: {against}.")),
        _ if leaves_hand > 0.0 => (
            Support::Against,
            "Against it: the street's other segments keep odd and even as they are now.".into(),
        ),
        (support, _) if !support.is_empty() => (Support::For, format!("Supported by {support}.")),
        _ => (Support::Unknown, "Little evidence either way.".into()),
    }
}
