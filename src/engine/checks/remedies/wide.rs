//! Fixes for ranges that reach over other segments of their street: one range that is far too wide, and a whole road's
//! range on each of its segments.

use std::collections::BTreeMap;

use super::{ends_in_words, set_ends};
use crate::data::address::{Coverage, HouseNumber, Parity, Side, Span};
use crate::data::geometry::At;
use crate::data::schema::{Feature, Role};
use crate::engine::checks::numbering::adjoining;
use crate::engine::checks::{Action, Draft, Evidence, Finding, Origin, Support};
use crate::engine::index::{Member, Model, SideId};
use crate::support::wording::count;

/// Returns the numbers of a side that no other centerline has, and that follow on from a segment that it meets.
fn own_stretch(evidence: &Evidence, side: SideId) -> Option<Span> {
    /// The next block may start at the next hundred.
    const FOLLOWS_WITHIN: u32 = 100;
    let model = evidence.model;
    let (street, range) = (model.index.side_street(side), model.range(side));
    let mut span = range.span()?;
    // A from number that was left at 0 says nothing of the parity, nor does a "both" that was worked out from it.
    let across = model.range(SideId::new(side.road(), side.side().opposite())).span();
    let has_the_other_parity = across.is_some_and(|across| across.high.is_odd() != span.high.is_odd());
    if span.low.0 == 0 && span.parity == Parity::Both && (range.stated.is_none() || has_the_other_parity) {
        span = span.only(Parity::of(span.high))?;
    }
    let mut taken = Vec::new();
    for hand in Side::BOTH {
        let sharing = evidence.directory(street).sharing(Member::of_side(hand), span);
        taken.extend(sharing.filter(|&(_, road)| road != side.road()).map(|(span, _)| span));
    }
    let neighbors: Vec<Span> = adjoining(model, street, side.road())
        .into_iter()
        .filter_map(|other| model.range(other).span())
        .collect();
    let follows_on = |free: &Span| {
        neighbors.iter().any(|other| {
            other.high.0.abs_diff(free.low.0).min(other.low.0.abs_diff(free.high.0)) < FOLLOWS_WITHIN
        })
    };
    let mut free = Coverage::of(&Coverage::of(&taken).missing(span)).runs();
    // Numbers that other blocks skip lie between theirs. This line's own are at one end of its range.
    free.retain(|free| follows_on(free) && (free.low.0 <= span.low.0 + 1 || free.high.0 + 1 >= span.high.0));
    match free[..] {
        [only] => only.only(span.parity),
        _ => None,
    }
}

/// Proposes cutting a range that covers several other segments down to the numbers that are left for it.
pub fn narrowed(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Wide(road) = findings[0].origin else { return Vec::new() };
    let model = evidence.model;
    let mut spans = Vec::new();
    for side in SideId::both(road as usize) {
        spans.extend(
            own_stretch(evidence, side)
                .filter(|&span| Some(span) != model.range(side).span())
                .map(|span| (side, span)),
        );
    }
    let draft = Draft::new(
        model,
        Action::TrimRanges,
        format!("Trim the ranges to {}", ends_in_words(&spans)),
        0.0,
        |edits| {
            for &(side, span) in &spans {
                set_ends(edits, model, side, span)?;
                if model.range(side).stated.is_some_and(|stated| stated != span.parity) {
                    edits.set_role(
                        Feature::road(side.road()),
                        Role::Parity.on(side.side()),
                        span.parity.letter(),
                    )?;
                }
            }
            Ok(())
        },
    );
    let loss = super::loss(evidence, &spans).unwrap_or_default();
    let remark = "These are the numbers that follow on from the segment that it meets.";
    let has_points =
        spans.iter().any(|&(side, _)| !evidence.outcome(model.index.side_street(side)).bones.is_empty());
    Vec::from_iter(draft.map(|draft| {
        let draft = draft.with_support(Support::For).remarking(remark);
        // Only points can show that the numbers which are dropped are not in use.
        if has_points || loss.is_empty() { draft.remarking(loss) } else { draft.doubting(&loss) }
    }))
}

/// Puts centerlines in the order in which each starts where the one before ends, if they form one such chain.
fn in_a_chain(model: &Model, roads: &[usize]) -> Option<Vec<usize>> {
    let mut by_start = BTreeMap::new();
    let mut ends = BTreeMap::new();
    for &road in roads {
        let [start, end] = model.roads().layer.track(road)?.ends().map(At::of);
        by_start.insert(start, (road, end));
        ends.insert(end, road);
    }
    let mut at = *by_start.keys().find(|start| !ends.contains_key(start))?;
    let mut chain = Vec::new();
    while let Some((road, end)) = by_start.remove(&at) {
        chain.push(road);
        at = end;
    }
    (chain.len() == roads.len()).then_some(chain)
}

/// Divides a span among a chain of centerlines by their lengths. `used` has the lowest and highest number of the points
/// along each, which move a break so that they stay on their own centerline. Returns `None` if they are out of order.
fn divide(span: Span, lengths_m: &[f64], used: &[Option<[u32; 2]>]) -> Option<Vec<Span>> {
    let total_m: f64 = lengths_m.iter().sum();
    // Steps of two keep the parity of each end.
    let steps_to = |number: u32| (number - span.low.0) / 2;
    let all_steps = steps_to(span.high.0) + 1;
    let mut latest = vec![all_steps; lengths_m.len() + 1];
    for at in (0..lengths_m.len()).rev() {
        latest[at] =
            latest[at + 1].checked_sub(1)?.min(used[at].map_or(u32::MAX, |[least, _]| steps_to(least)));
    }
    let (mut spans, mut start, mut done_m) = (Vec::new(), 0, 0.0);
    for (at, length_m) in lengths_m.iter().enumerate() {
        done_m += length_m;
        let earliest = (start + 1).max(used[at].map_or(0, |[_, most]| steps_to(most) + 1));
        if earliest > latest[at + 1] {
            return None;
        }
        let end = ((done_m / total_m * f64::from(all_steps)).round() as u32).clamp(earliest, latest[at + 1]);
        let high = (span.low.0 + 2 * end - if span.parity == Parity::Both { 1 } else { 2 }).min(span.high.0);
        spans.push(Span { low: HouseNumber(span.low.0 + 2 * start), high: HouseNumber(high), ..span });
        start = end;
    }
    Some(spans)
}

/// Proposes dividing the range that several segments all have among them.
pub fn divided(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    const ALONG_M: f64 = 400.0;
    let Origin::SameRange(first) = findings[0].origin else { return Vec::new() };
    let model = evidence.model;
    let (mut spans, mut segments, mut has_points) = (Vec::new(), 0, false);
    for side in SideId::both(first as usize) {
        if model.range(side).descends() {
            return Vec::new();
        }
        let Some(span) = model.range(side).span() else { continue };
        let directory = evidence.directory(model.index.side_street(side));
        let alike = directory.sharing(Member::of_side(side.side()), span).filter(|&(other, _)| other == span);
        let Some(chain) = in_a_chain(model, &Vec::from_iter(alike.map(|(_, road)| road))) else {
            return Vec::new();
        };
        let mut by_road = BTreeMap::<usize, [u32; 2]>::new();
        for point in directory.points_in(span) {
            let is_of_the_street = |road: usize| {
                model.index.side_street(SideId::new(road, side.side())) == model.index.side_street(side)
            };
            if let Some(position) = model.points().layer.point(point)
                && let Some(road) = model.nearest_road_among(position, ALONG_M, is_of_the_street)
                && let Some(HouseNumber(number)) = model.index.numbers(Member::Point, point).house()
            {
                let [least, most] = by_road.entry(road).or_insert([number; 2]);
                (*least, *most) = (number.min(*least), number.max(*most));
            }
        }
        has_points |= 2 * by_road.len() >= chain.len();
        let lengths_m: Vec<f64> = chain
            .iter()
            .map(|&road| model.roads().layer.track(road).map_or(0.0, |track| track.length_m))
            .collect();
        let used: Vec<Option<[u32; 2]>> = chain.iter().map(|road| by_road.get(road).copied()).collect();
        let Some(parts) = divide(span, &lengths_m, &used) else { return Vec::new() };
        segments = segments.max(chain.len());
        spans.extend(chain.into_iter().map(|road| SideId::new(road, side.side())).zip(parts));
    }
    let title = format!("Divide the range among {}", count(segments, "segment"));
    let draft = Draft::new(model, Action::DivideRange, title, 0.0, |edits| {
        spans.iter().try_for_each(|&(side, span)| set_ends(edits, model, side, span))
    });
    Vec::from_iter(draft.map(|draft| {
        match has_points {
            true => draft
                .with_support(Support::For)
                .remarking("Each point stays on the segment that it stands along."),
            false => {
                draft.doubting("It goes by the segments' lengths, since few points say where the breaks are.")
            }
        }
    }))
}
