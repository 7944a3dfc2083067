//! Fixes that narrow a range that is too wide, to fit its points or their numbering interval.

use super::{Draft, ends_in_words, set_ends};
use crate::data::address::{HouseNumber, Span};
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::{Finding, Origin};
use crate::engine::fishbone::{Bone, fit};
use crate::engine::index::SideId;

/// The head start of a fit that cuts only the high ends, at a tidy pair of numbers.
const HIGH_ENDS_PREFERENCE: f64 = 0.2;
/// The head start of a fit that cuts both ends at tidy pairs of numbers.
const BOTH_ENDS_PREFERENCE: f64 = 0.1;
/// A fit is offered only if it leaves less than this share of the distance between feet and structures.
const MOST_MISS_LEFT: f64 = 0.8;

/// A side of the centerline, with its present range and its fishbones.
struct Side {
    id: SideId,
    span: Span,
    bones: Vec<Bone>,
}

/// Returns both sides' ranges cut at the last even and odd pair of numbers in use, such as 46 and 47. With `cut_start`,
/// they are also cut at the first pair.
fn by_block(sides: &[Side], cut_start: bool) -> Vec<(SideId, Span)> {
    let numbers = || sides.iter().flat_map(|side| &side.bones).map(|bone| bone.number.0);
    let (Some(least), Some(most)) = (numbers().min(), numbers().max()) else { return Vec::new() };
    let cut = |side: &Side| {
        let low = if cut_start { side.span.low.max(HouseNumber(least & !1)) } else { side.span.low };
        let span = Span { low, high: side.span.high.min(HouseNumber(most | 1)), ..side.span };
        Some((side.id, span.only(span.parity)?))
    };
    sides.iter().filter_map(cut).collect()
}

/// Proposes cutting the ranges of a centerline down to its points.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Fit(road) = findings[0].origin else { return Vec::new() };
    let road = road as usize;
    let model = evidence.model;
    let Some(length_m) = model.roads().layer.track(road).map(|track| track.length_m) else {
        return Vec::new();
    };
    let side = |id: SideId| {
        let span = model.range(id).span()?;
        let points = evidence.directory(model.index.side_street(id)).points_in(span);
        let bones =
            points.into_iter().flat_map(|point| evidence.bones_of(point)).filter(|bone| bone.side == id);
        Some(Side { id, span, bones: bones.copied().collect() })
    };
    let sides: Vec<Side> = SideId::both(road).into_iter().filter_map(side).collect();
    let best_for_each_side = sides
        .iter()
        .filter_map(|side| Some((side.id, fit::best(side.span, length_m, &side.bones)?)))
        .collect();
    let total_m = |spans: &[(SideId, Span)]| -> f64 {
        let span_of =
            |side: &Side| spans.iter().find(|(id, _)| *id == side.id).map_or(side.span, |&(_, span)| span);
        sides.iter().map(|side| fit::total_miss_m(span_of(side), length_m, &side.bones)).sum()
    };
    let points = sides.iter().map(|side| side.bones.len()).sum::<usize>().max(1) as f64;
    let draft = |(mut spans, preference): (Vec<(SideId, Span)>, f64)| {
        spans.retain(|&(id, span)| model.range(id).span() != Some(span));
        // The share of the miss that is left decides; a tidy pair of ends wins unless the other fits far better.
        let left = total_m(&spans) / total_m(&[]).max(f64::MIN_POSITIVE);
        let draft = Draft::new(
            model,
            Action::FitRanges,
            format!("Fit the ranges to the points: {}", ends_in_words(&spans)),
            preference - left,
            |edits| spans.iter().try_for_each(|&(id, span)| set_ends(edits, model, id, span)),
        );
        let remark = format!("Calls land {:.0}% closer to their {points} structures.", (1.0 - left) * 100.0);
        if left < MOST_MISS_LEFT {
            let loss = super::loss(evidence, &spans);
            let doubt = loss.map(|loss| {
                format!("{loss} Keep the ranges if they allow for lots that are not built on yet.")
            });
            draft.map(|draft| {
                draft.remarking(remark).doubting(&doubt.unwrap_or_default()).corroborated_if(true)
            })
        } else {
            None
        }
    };
    [
        (by_block(&sides, false), HIGH_ENDS_PREFERENCE),
        (by_block(&sides, true), BOTH_ENDS_PREFERENCE),
        (best_for_each_side, 0.0),
    ]
    .into_iter()
    .filter_map(draft)
    .collect()
}
