//! The remedies that several checks share, because one fault of a centerline can show up in several checks. A remedy
//! is a function that proposes draft fixes for a cause.
//!
//! Fixes are ranked by the number of errors that they correct, and ties by each draft's `weight`. The weights are
//! judgments, not measurements: they say which evidence outranks which, and only their order within one cause
//! matters. They were adjusted until the first fix undid the faults that `tests/repair.rs` plants, so run that test
//! after changing one.

pub mod divided;
pub mod duplicates;
pub mod excuse;
pub mod extend;
mod mismatch;
pub mod narrow;
pub mod orientation;
pub mod other_road;
pub mod parity;
pub mod patterns;
pub mod place;
pub mod polygons;
pub mod run;
pub mod spelling;
pub mod telephone;
pub mod trim;
pub mod wide;

use super::{Draft, Evidence};
use crate::data::address::{Coverage, Parity, Side};
use crate::data::address::{HouseNumber, Span};
use crate::data::geometry::Spot;
use crate::data::schema::{Feature, Role};
use crate::engine::edit::Edits;
use crate::engine::index::{Member, Model, SideId};
use crate::support::error::Result;

/// An address point of a side's street, located relative to that side's centerline.
struct NearbyPoint {
    number: HouseNumber,
    spot: Spot,
}

/// Returns the street's points that have a number in `span` and stand near the side's centerline.
fn nearby_points(evidence: &Evidence, side: SideId, span: Span) -> Vec<NearbyPoint> {
    const NEAR_M: f64 = 1000.0;
    let model = evidence.model;
    let Some(track) = model.roads().layer.track(side.road()) else { return Vec::new() };
    let points =
        evidence.directory(model.index.side_street(side)).points_in(span).into_iter().filter_map(|row| {
            let number = model.index.numbers(Member::Point, row).house()?;
            Some(NearbyPoint { number, spot: track.spot(model.points().layer.point(row)?) })
        });
    points.filter(|point| point.spot.distance_m <= NEAR_M).collect()
}

/// Writes a side's from and to numbers, keeping any grid prefix that they are written with.
pub fn set_ends(edits: &mut Edits, model: &Model, side: SideId, span: Span) -> Result<()> {
    let range = model.range(side);
    let [from, to] =
        if range.descends() && range.may_descend { [span.high, span.low] } else { [span.low, span.high] };
    for (role, old, new) in [(Role::From, range.from, from), (Role::To, range.to, to)] {
        let slot = role.on(side.side());
        let prefix = model
            .index
            .comparison
            .numbering
            .parse(model.roads().text(slot, side.road()))
            .map_or("", |parsed| parsed.prefix);
        if old != Some(new) {
            edits.set_role(Feature::road(side.road()), slot, &format!("{prefix}{new}"))?;
        }
    }
    Ok(())
}

/// Words new ranges for a title, as in "left 1-47 and right 2-46".
pub fn ends_in_words(spans: &[(SideId, Span)]) -> String {
    crate::support::wording::list(
        spans.iter().map(|(side, span)| format!("{} {}-{}", side.side().word(), span.low, span.high)),
    )
}

/// Returns the numbers that a side will hold once the ends of `span` are written. Without a parity field the ends
/// decide the parity, so a mixed range that comes to have two odd ends holds only odd numbers.
fn once_written(model: &Model, side: SideId, span: Span) -> Span {
    match model.range(side).stated {
        Some(_) => span,
        None => Span { parity: Parity::of_ends(span.low, span.high), ..span },
    }
}

/// Returns a sentence that names the numbers which these new ranges would leave on no centerline, or `None` if no
/// number is lost. A span of `None` stands for a side that loses its whole range.
fn loss(evidence: &Evidence, spans: &[(SideId, impl Into<Option<Span>> + Copy)]) -> Option<String> {
    let model = evidence.model;
    let mut lost = Vec::new();
    for &(side, _) in spans {
        let Some(old) = model.range(side).span() else { continue };
        let directory = evidence.directory(model.index.side_street(side));
        let mut kept: Vec<Span> =
            spans.iter().filter_map(|&(side, span)| Some(once_written(model, side, span.into()?))).collect();
        for hand in Side::BOTH {
            let is_unchanged =
                |&(_, road): &(Span, usize)| spans.iter().all(|&(side, _)| side != SideId::new(road, hand));
            kept.extend(
                directory.sharing(Member::of_side(hand), old).filter(is_unchanged).map(|(span, _)| span),
            );
        }
        lost.extend(Coverage::of(&kept).missing(old));
    }
    let runs = Coverage::of(&lost).runs();
    let in_words = |run: &Span| match run.parity {
        Parity::Odd | Parity::Even if run.low != run.high => format!("{} {run}", run.parity.word()),
        _ => run.to_string(),
    };
    (!runs.is_empty()).then(|| {
        format!("It leaves {} on no centerline.", crate::support::wording::list(runs.iter().map(in_words)))
    })
}
