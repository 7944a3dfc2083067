//! Fixes that extend a range to the numbers just outside it, but never into another segment's range.

use super::{Draft, ends_in_words, set_ends};
use crate::data::address::{HouseNumber, Parity, Side, Span};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::Finding;
use crate::engine::checks::Origin;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Member, Model, SideId};

/// A range grows toward one point by at most this much, or by twice its width if that is more. A number further out is
/// more likely wrong itself.
const JUST_OUTSIDE: u32 = 200;
/// Growing a range by up to this much is never doubtful, even if that more than doubles it.
const MODEST: u32 = 40;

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
    let on_side = points.filter(|&row| {
        model.points().layer.point(row).is_some_and(|position| stands_on(&track.spot(position), side.side()))
    });
    let mut numbers: Vec<HouseNumber> =
        on_side.filter_map(|row| model.index.numbers(Member::Point, row).house()).collect();
    numbers.sort_unstable();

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

    let draft = |span: Span, weight: f64, remark: &str| {
        if !is_free(span) {
            return None;
        }
        let action = if old.is_some() { Action::ExtendRange } else { Action::FillInRange };
        let title = format!("{}: {}", action.title(), ends_in_words(&[(side, span)]));
        let draft = Draft::new(model, action, title, weight, |edits| {
            set_ends(edits, model, side, span)?;
            let was_zero = own.range.stated == Some(Parity::Zero);
            if was_zero {
                edits.set_role(Feature::road(side.road()), Role::Parity.on(side.side()), parity.letter())
            } else {
                Ok(())
            }
        });
        draft.map(|draft| {
            let widening = (span.high.0 - span.low.0).saturating_sub(seed.high.0 - seed.low.0);
            let is_modest = old.is_none() || widening <= MODEST.max(seed.high.0 - seed.low.0);
            if is_modest {
                draft.remarking(remark)
            } else {
                draft.remarking(remark).doubting("It more than doubles the range: check the numbers.")
            }
        })
    };
    // The first draft ends where the other side does, and the second where the points do.
    let paired = model.range(side.opposite()).span().map(|opposite| {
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
        parity.admits(paired.low) && parity.admits(paired.high) && ranges_come_in_pairs(model)
    });
    let to_points = draft(span, 0.0, "It reaches as far as the points do, and no further.");
    paired
        .and_then(|paired| {
            draft(paired, 1.0, "It ends where the other side does, as this layer's ranges usually do.")
        })
        .into_iter()
        .chain(to_points)
        .collect()
}
