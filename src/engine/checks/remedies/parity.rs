//! Fixes for a parity field, or the ends of a range, that disagree with the numbers on that side of the road.

use super::{Draft, ends_in_words, nearby_points, set_ends};
use crate::data::address::{HouseNumber, Parity, Span};
use crate::data::schema::{Feature, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::{Finding, Origin};
use crate::engine::fishbone::stands_on;
use crate::engine::index::SideId;

/// The weight of a correction that keeps the range's width, as undoing a shift by one does.
const SAME_WIDTH_WEIGHT: f64 = 2.0;
/// The weight of ends that are each one away from the other side's. An end that a point uses weighs 1.
const PAIRED_ENDS_WEIGHT: f64 = 0.5;
/// The weight for a parity of odd or even. A parity of both counts as much against the correction.
const SINGLE_PARITY_WEIGHT: f64 = 4.0;
/// A fix that changes numbers has its weight divided by this, and `RENUMBERING_PENALTY` taken off.
const RENUMBERING_DIVISOR: f64 = 100.0;
const RENUMBERING_PENALTY: f64 = 3.0;

/// A side's numbers and parity as they should be.
struct Correction {
    side: SideId,
    span: Span,
}

/// Returns the numbers of the points on this side of the road that are in `span` or one beyond its ends.
fn numbers_on(evidence: &Evidence, side: SideId, span: Span) -> Vec<HouseNumber> {
    let near = nearby_points(
        evidence,
        side,
        Span { low: span.low.plus(-1), high: span.high.plus(1), parity: Parity::Both },
    );
    near.into_iter().filter(|point| stands_on(&point.spot, side.side())).map(|point| point.number).collect()
}

/// Returns the corrected span of a side, or `None` if it needs no correction or none is justified. An end of the wrong
/// parity moves by `step`, 1 or -1, unless a point needs it further out.
fn correction(evidence: &Evidence, side: SideId, step: i32) -> Option<Correction> {
    let range = evidence.model.range(side);
    if range.is_high_to_low() {
        return None;
    }
    let span = range.span_either_way()?;
    let numbers = numbers_on(evidence, side, span);
    let of_ends = Parity::of_ends(span.low, span.high);
    let parity = match numbers
        .iter()
        .map(|&number| Parity::of(number))
        .reduce(|a, b| if a == b { a } else { Parity::Both })
    {
        _ if numbers.iter().all(|&number| span.parity.admits(number)) && !range.contradicts_parity() => {
            return None;
        }
        Some(Parity::Both) if range.contradicts_parity() && of_ends != Parity::Both => of_ends,
        Some(parity) => parity,
        None => of_ends,
    };
    // With no field to say so, only a change of the ends could admit both, and that would be an invention.
    // Where the other side has numbers too, "both" would match the points by saying less.
    if parity == Parity::Both
        && (range.stated.is_none() || evidence.model.range(side.opposite()).span().is_some())
    {
        return None;
    }
    let moved = |end: HouseNumber| if parity.admits(end) || end.0 == 0 { end } else { end.plus(step) };
    let (low, high) = (
        numbers.iter().copied().fold(moved(span.low), Ord::min),
        numbers.iter().copied().fold(moved(span.high), Ord::max),
    );
    (low.0 > 0 || span.low.0 == 0).then_some(Correction { side, span: Span { low, high, parity } })
}

/// Proposes correcting the parity field, or moving the range's ends down or up by one.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Road(road) = findings[0].origin else { return Vec::new() };
    let road = road as usize;
    let model = evidence.model;
    let draft = |step: i32| {
        let corrections: Vec<Correction> =
            SideId::both(road).into_iter().filter_map(|side| correction(evidence, side, step)).collect();
        let width = |span: Span| span.high.0 - span.low.0;
        let old = |correction: &Correction| {
            model.range(correction.side).span_either_way().unwrap_or(correction.span)
        };
        let moved: Vec<(SideId, Span)> = corrections
            .iter()
            .filter(|correction| {
                (old(correction).low, old(correction).high) != (correction.span.low, correction.span.high)
            })
            .map(|correction| (correction.side, correction.span))
            .collect();
        let restated = || {
            corrections.iter().filter(|correction| {
                model.range(correction.side).stated.is_some_and(|stated| stated != correction.span.parity)
            })
        };
        let title = match moved[..] {
            [] => format!(
                "Set the {}",
                crate::support::wording::list(restated().map(|correction| format!(
                    "{} parity to {}",
                    correction.side.side().word(),
                    correction.span.parity.letter()
                )))
            ),
            _ => format!("Correct the parity of the range: {}", ends_in_words(&moved)),
        };
        // A range that was shifted keeps its width, and its ends are often numbers in use or beside the other side's.
        let weight = |correction: &Correction| {
            let (numbers, opposite) = (
                numbers_on(evidence, correction.side, correction.span),
                model.range(correction.side.opposite()).span(),
            );
            let in_use = [correction.span.low, correction.span.high]
                .iter()
                .filter(|end| numbers.contains(end))
                .count() as f64;
            let paired = opposite.is_some_and(|other| {
                other.low.0.abs_diff(correction.span.low.0) == 1
                    && other.high.0.abs_diff(correction.span.high.0) == 1
            });
            SAME_WIDTH_WEIGHT * f64::from(width(old(correction)) == width(correction.span))
                + in_use
                + PAIRED_ENDS_WEIGHT * f64::from(paired)
                + if correction.span.parity == Parity::Both {
                    -SINGLE_PARITY_WEIGHT
                } else {
                    SINGLE_PARITY_WEIGHT
                }
        };
        let weight: f64 = corrections.iter().map(weight).sum();
        // Reversing the line or swapping its sides changes no number, so those fixes win where they correct as much.
        let weight =
            if moved.is_empty() { weight } else { weight / RENUMBERING_DIVISOR - RENUMBERING_PENALTY };
        let spans: Vec<(SideId, Span)> =
            corrections.iter().map(|correction| (correction.side, correction.span)).collect();
        let action = if moved.is_empty() { Action::SetParity } else { Action::CorrectRangeParity };
        let draft = Draft::new(model, action, title, weight, |edits| {
            for &(side, span) in moved.iter() {
                set_ends(edits, model, side, span)?;
            }
            restated().try_for_each(|correction| {
                edits.set_role(
                    Feature::road(road),
                    Role::Parity.on(correction.side.side()),
                    correction.span.parity.letter(),
                )
            })
        })?;
        let loss = super::loss(evidence, &spans).unwrap_or_default();
        // Where the ends agree with each other and with the parity field, only the points speak against them.
        let was_consistent = moved.iter().any(|&(side, _)| {
            let range = model.range(side);
            !range.contradicts_parity() && range.span().is_some_and(|span| span.parity != Parity::Both)
        });
        let draft = draft.remarking(loss);
        Some(draft.doubting_if(was_consistent, "It adds numbers that were never assigned to this side."))
    };
    [-1, 1].into_iter().filter_map(draft).collect()
}
