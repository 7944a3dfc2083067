//! Fixes that extend a range to the numbers just outside it, but never into another segment's range.

use super::{Draft, NearbyPoint, ends_in_words, nearby_points, set_ends};
use crate::data::address::{HouseNumber, Parity, Side, Span};
use crate::data::geometry::Track;
use crate::data::schema::{Behavior, Feature, LayerId, RangeSet, RangeValues, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::Origin;
use crate::engine::checks::nearest_road;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Member, Model, SideId};
use crate::engine::record::{Swap, Turn};
use crate::engine::tools::set_range;

/// A range grows toward one point by at most this much, or by twice its width if that is more. A number further out is
/// more likely wrong itself.
const JUST_OUTSIDE: u32 = 200;
/// Growing a range by up to this much is never doubtful, even if that more than doubles it.
const MODEST: u32 = 40;
/// The houses around a cul-de-sac stand up to this far past the line's end.
const HEAD_OF_A_COURT_M: f64 = 50.0;
/// A house further from the line than this is on a lane of its own.
const OFF_THE_ROAD_M: f64 = 400.0;

/// Returns whether more than three quarters of the layer's ranges come in pairs, as 101-199 and 100-198 do.
fn ranges_come_in_pairs(model: &Model) -> bool {
    const SAMPLE_SIZE: usize = 500;
    let rows = model.roads().layer.rows;
    let pairs = (0..rows).step_by(rows / SAMPLE_SIZE + 1).filter_map(|road| {
        model
            .range(SideId::new(road, Side::Left))
            .span()
            .zip(model.range(SideId::new(road, Side::Right)).span())
    });
    let paired: Vec<bool> = pairs
        .map(|(left, right)| left.low.0.abs_diff(right.low.0) == 1 && left.high.0.abs_diff(right.high.0) == 1)
        .collect();
    paired.iter().filter(|&&paired| paired).count() * 4 > paired.len() * 3
}

/// Returns whether more of the points, sorted by number, step back along the line than forward.
fn stand_in_falling_order(points: &[NearbyPoint]) -> bool {
    let steps = points.windows(2).filter(|pair| pair[0].number != pair[1].number);
    steps.map(|pair| (pair[1].spot.along_m - pair[0].spot.along_m).signum()).sum::<f64>() < 0.0
}

/// Returns whether the points that a range would gain stand where their numbers belong: past the side's other houses,
/// at the end that grows. With no other houses, they must be in that half of the line.
fn carries_on_the_order(
    evidence: &Evidence,
    side: SideId,
    old: Span,
    track: &Track,
    gained: &[&NearbyPoint],
) -> bool {
    /// A house may stand this far out of line, as a rear house does.
    const ABREAST_M: f64 = 10.0;
    let range = evidence.model.range(side);
    let along_m = |point: &NearbyPoint| range.past_low_end_m(point.spot.along_m, track.length_m);
    let mut others = nearby_points(evidence, side, old);
    others.retain(|point| stands_on(&point.spot, side.side()));
    let lowest_m = others.iter().min_by_key(|point| point.number).map_or(track.length_m / 2.0, along_m);
    let highest_m = others.iter().max_by_key(|point| point.number).map_or(track.length_m / 2.0, along_m);
    gained.iter().all(|point| {
        if point.number > old.high {
            along_m(point) > highest_m - ABREAST_M
        } else {
            along_m(point) < lowest_m + ABREAST_M
        }
    })
}

/// Returns whether a centerline of another name, nearer to a point than its own, holds its number, as where one block
/// was renamed.
fn is_held_by_another_street(model: &Model, side: SideId, findings: &[Finding]) -> bool {
    const POINTS_ASKED: usize = 20;
    let mut points = findings
        .iter()
        .map(|finding| finding.feature)
        .filter(|feature| feature.layer == LayerId::Points)
        .take(POINTS_ASKED);
    points.any(|point| {
        let distance_m =
            |road: usize| Some(model.roads().layer.track(road)?.spot(model.position(point)?).distance_m);
        nearest_road::holder(model, point.row()).is_some_and(|holder| {
            holder.road() != side.road() && distance_m(holder.road()) < distance_m(side.road())
        })
    })
}

/// Returns whether a side looks to have no range on purpose, as the median side of a divided road has none: its line is
/// one-way and numbered on the other side, or a second set of ranges numbers the other side alone.
fn is_left_empty(model: &Model, side: SideId) -> bool {
    let roads = model.roads();
    let is_numbered = |set: &RangeSet, hand: Side| {
        set.ends(hand).iter().any(|&field| {
            roads.layer.columns[field].text(side.road()).trim().parse().is_ok_and(|end: f64| end > 0.0)
        })
    };
    let numbers_the_other_side_alone = |behavior: &Behavior| match behavior {
        Behavior::Range(set) if matches!(set.holds, RangeValues::Other | RangeValues::LowAndHigh) => {
            is_numbered(set, side.side().opposite()) && !is_numbered(set, side.side())
        }
        _ => false,
    };
    (roads.is_one_way(side.road()) && model.range(side.opposite()).span_either_way().is_some())
        || roads.behaviors.iter().any(|(_, behavior)| numbers_the_other_side_alone(behavior))
}

/// Proposes extending a range that stops short, or filling in one that is missing.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Range(side) = findings[0].origin else { return Vec::new() };
    let model = evidence.model;
    let Some(track) = model.roads().layer.track(side.road()) else { return Vec::new() };
    let own = model.index.side_numbers(side);
    let directory = evidence.directory(model.index.side_street(side));
    let others_sharing = |span| {
        let of_hand = move |hand| {
            directory
                .sharing(Member::of_side(hand), span)
                .map(move |(span, road)| (span, SideId::new(road, hand)))
        };
        let sharing = Side::BOTH.into_iter().flat_map(of_hand);
        sharing.filter(|&(_, other)| other != side && model.index.side_numbers(other).prefix == own.prefix)
    };
    let points = findings
        .iter()
        .filter(|finding| finding.feature.layer == LayerId::Points)
        .map(|finding| finding.feature.row());
    let placed = |row: usize| {
        let spot = track.spot(model.points().layer.point(row)?);
        Some(NearbyPoint { number: model.index.numbers(Member::Point, row).house()?, spot })
    };
    let mut on_side: Vec<NearbyPoint> =
        points.filter_map(placed).filter(|point| stands_on(&point.spot, side.side())).collect();
    on_side.sort_by_key(|point| point.number);
    let mut numbers: Vec<HouseNumber> = on_side.iter().map(|point| point.number).collect();

    let old = own.range.span_either_way();
    let lone_end = own.range.from.xor(own.range.to).filter(|end| end.0 > 0);
    let Some(seed) = old.or(lone_end.or(numbers.get(numbers.len() / 2).copied()).map(Span::single)) else {
        return Vec::new();
    };
    let parity = own.range.stated.filter(|&stated| stated != Parity::Zero).unwrap_or(seed.parity);
    let is_free = |span: Span| {
        others_sharing(span)
            .all(|(other, _)| old.is_some_and(|old| other.shared_with(&span) == other.shared_with(&old)))
    };
    let reach = JUST_OUTSIDE.max(2 * (seed.high.0 - seed.low.0));
    let mut span = Span { parity, ..seed };
    if !is_free(span) {
        return Vec::new();
    }
    numbers.sort_by_key(|number| number.0.abs_diff(seed.low.0));
    for &number in numbers.iter().filter(|&&number| parity.admits(number)) {
        let wider = Span { low: span.low.min(number), high: span.high.max(number), parity };
        if (wider.high.0 - wider.low.0) - (span.high.0 - span.low.0) <= reach && is_free(wider) {
            span = wider;
        }
    }
    // With no parity field, a range of both kinds of number keeps one end odd and one even.
    if super::once_written(model, side, span).parity != parity {
        span = if span.high > seed.high {
            Span { high: span.high.plus(1), ..span }
        } else {
            Span { low: span.low.plus(-1), ..span }
        };
    }

    let opposite = model.range(side.opposite());
    // A new range runs as the other side's does, or else as its points do.
    let falls = old.is_none()
        && if opposite.span_either_way().is_some() {
            opposite.descends()
        } else {
            stand_in_falling_order(&on_side)
        };
    let must_turn = falls && !own.range.may_descend;
    let draft = |span: Span, weight: f64, remark: &str| {
        if !is_free(span) {
            return None;
        }
        let action = if old.is_some() { Action::ExtendRange } else { Action::FillInRange };
        let filled = if must_turn { side.opposite() } else { side };
        let title = match ends_in_words(&[(filled, span)]) {
            ends if must_turn => format!("Reverse the line, and fill in the range: {ends}"),
            _ if falls => format!("{}: {} {}-{}", action.title(), side.side().word(), span.high, span.low),
            ends => format!("{}: {ends}", action.title()),
        };
        let draft = Draft::new(model, action, title, weight, |edits| {
            let road = Feature::road(side.road());
            if must_turn {
                Turn::new(true, Swap::Everything).make(edits, side.road())?;
                set_range(edits, road, filled.side(), Some([span.low, span.high]))?;
            } else if falls {
                set_range(edits, road, side.side(), Some([span.high, span.low]))?;
            } else {
                set_ends(edits, model, side, span)?;
            }
            if own.range.stated == Some(Parity::Zero) {
                edits.set_role(road, Role::Parity.on(filled.side()), parity.letter())?;
            }
            Ok(())
        })?;
        let gained: Vec<&NearbyPoint> = on_side.iter().filter(|point| span.holds(point.number)).collect();
        let widening = (span.high.0 - span.low.0).saturating_sub(seed.high.0 - seed.low.0);
        let is_modest = old.is_none() || widening <= MODEST.max(seed.high.0 - seed.low.0);
        let is_beyond = |point: &&NearbyPoint| {
            let beyond_m = (-point.spot.along_m).max(point.spot.along_m - track.length_m);
            beyond_m > HEAD_OF_A_COURT_M || point.spot.distance_m > OFF_THE_ROAD_M
        };
        let is_in_step = old.is_some_and(|old| carries_on_the_order(evidence, side, old, &track, &gained));
        let beside_the_other_side = opposite.span_either_way().is_some_and(|other| {
            gained
                .iter()
                .all(|point| other.low.plus(-1) <= point.number && point.number <= other.high.plus(1))
        });
        let draft = draft
            .remarking(remark)
            .corroborated_if(is_in_step || (old.is_none() && beside_the_other_side))
            .doubting_if(
                old.is_none() && is_left_empty(model, side),
                "The side may be empty on purpose, as beside a median. The other roadway may be missing.",
            )
            .doubting_if(!is_modest, "It more than doubles the range: check the numbers.")
            .doubting_if(old.is_some() && !is_in_step, "The points do not stand where those numbers would.")
            .doubting_if(
                gained.iter().any(is_beyond),
                "The houses stand beyond the line, where a stretch may be missing.",
            )
            .doubting_if(
                is_held_by_another_street(model, side, findings),
                "Another street beside the points holds their numbers.",
            );
        Some(draft)
    };
    // The first draft ends where the other side does, and the second where the points do.
    let paired = opposite.span_either_way().map(|opposite| {
        // Take the other side's ends, one higher or lower. The end that was not moved shows which.
        let step = match old {
            Some(old) if old.low == span.low => old.low.0 as i32 - opposite.low.0 as i32,
            Some(old) => old.high.0 as i32 - opposite.high.0 as i32,
            None => {
                if parity == Parity::Odd {
                    1
                } else {
                    -1
                }
            }
        };
        let beside = |end: HouseNumber| end.plus(step.signum());
        let (low, high) = (beside(opposite.low).min(span.low), beside(opposite.high).max(span.high));
        Span {
            low: if old.is_some_and(|old| old.low == span.low) { span.low } else { low },
            high: if old.is_some_and(|old| old.high == span.high) { span.high } else { high },
            parity,
        }
    });
    let paired = paired.filter(|paired| {
        let is_beside = |own: HouseNumber, other: HouseNumber, old: Option<HouseNumber>| {
            Some(own) == old || own.0.abs_diff(other.0) == 1
        };
        let ends_with_the_other = opposite.span_either_way().is_some_and(|other| {
            is_beside(paired.low, other.low, old.map(|old| old.low))
                && is_beside(paired.high, other.high, old.map(|old| old.high))
        });
        ends_with_the_other
            && parity.admits(paired.low)
            && parity.admits(paired.high)
            && ranges_come_in_pairs(model)
    });
    let to_points = draft(span, 0.0, "It reaches as far as the points do, and no farther.");
    paired
        .and_then(|paired| {
            draft(paired, 1.0, "It ends where the other side does, as this layer's ranges usually do.")
        })
        .into_iter()
        .chain(to_points)
        .collect()
}
