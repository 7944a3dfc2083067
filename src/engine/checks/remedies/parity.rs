//! A parity field, or a range's ends, against the numbers that stand on that side.

use super::{Draft, ends_in_words, neighbours, set_ends};
use crate::data::address::{HouseNumber, Parity, Span};
use crate::data::schema::{Feature, Role};
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::{Finding, Origin};
use crate::engine::fishbone::stands_on;
use crate::engine::index::SideId;

/// A side's numbers and parity as they should be.
struct Mend {
    side: SideId,
    span: Span,
}

/// The numbers on this side of the road, within one of its range.
fn numbers_on(evidence: &Evidence, side: SideId, span: Span) -> Vec<HouseNumber> {
    let near = neighbours(
        evidence,
        side,
        Span { low: span.low.plus(-1), high: span.high.plus(1), parity: Parity::Both },
    );
    near.into_iter().filter(|point| stands_on(&point.spot, side.side())).map(|point| point.number).collect()
}

/// `step` is the way that an end of the wrong parity moves, unless a point needs it further out.
fn mend(evidence: &Evidence, side: SideId, step: i32) -> Option<Mend> {
    let range = evidence.model.range(side);
    let span = range.span_either_way().filter(|_| !range.is_high_to_low())?;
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
    (low.0 > 0 || span.low.0 == 0).then_some(Mend { side, span: Span { low, high, parity } })
}

/// Corrects the parity field, or moves the range's ends down or up by one.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Road(road) = findings[0].origin else { return Vec::new() };
    let road = road as usize;
    let model = evidence.model;
    let draft = |step: i32| {
        let mends: Vec<Mend> =
            SideId::both(road).into_iter().filter_map(|side| mend(evidence, side, step)).collect();
        let width = |span: Span| span.high.0 - span.low.0;
        let old = |mend: &Mend| model.range(mend.side).span_either_way().unwrap_or(mend.span);
        let moved: Vec<(SideId, Span)> = mends
            .iter()
            .filter(|mend| (old(mend).low, old(mend).high) != (mend.span.low, mend.span.high))
            .map(|mend| (mend.side, mend.span))
            .collect();
        let restated = || {
            mends
                .iter()
                .filter(|mend| model.range(mend.side).stated.is_some_and(|stated| stated != mend.span.parity))
        };
        let title = match moved[..] {
            [] => format!(
                "Set the {}",
                crate::support::wording::list(restated().map(|mend| format!(
                    "{} parity to {}",
                    mend.side.side().word(),
                    mend.span.parity.letter()
                )))
            ),
            _ => format!("Correct the parity of the range: {}", ends_in_words(&moved)),
        };
        // A range that was shifted keeps its width, and its ends are often numbers in use or beside the other side's.
        let weight = |mend: &Mend| {
            let (numbers, opposite) =
                (numbers_on(evidence, mend.side, mend.span), model.range(mend.side.opposite()).span());
            let in_use =
                [mend.span.low, mend.span.high].iter().filter(|end| numbers.contains(end)).count() as f64;
            let paired = opposite.is_some_and(|other| {
                other.low.0.abs_diff(mend.span.low.0) == 1 && other.high.0.abs_diff(mend.span.high.0) == 1
            });
            2.0 * f64::from(width(old(mend)) == width(mend.span))
                + in_use
                + 0.5 * f64::from(paired)
                + if mend.span.parity == Parity::Both { -4.0 } else { 4.0 }
        };
        let weight: f64 = mends.iter().map(weight).sum();
        // Turning the line or swapping its sides changes no number, so it goes first where it mends as much.
        let weight = if moved.is_empty() { weight } else { weight / 100.0 - 3.0 };
        let spans: Vec<(SideId, Span)> = mends.iter().map(|mend| (mend.side, mend.span)).collect();
        let action = if moved.is_empty() { Action::SetParity } else { Action::CorrectRangeParity };
        let draft = Draft::new(model, action, title, weight, |edits| {
            for &(side, span) in moved.iter() {
                set_ends(edits, model, side, span)?;
            }
            restated().try_for_each(|mend| {
                edits.set_role(
                    Feature::road(road),
                    Role::Parity.on(mend.side.side()),
                    mend.span.parity.letter(),
                )
            })
        })?;
        Some(draft.remarking(super::loss(evidence, &spans).unwrap_or_default()))
    };
    [-1, 1].into_iter().filter_map(draft).collect()
}
