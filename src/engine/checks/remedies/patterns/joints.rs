//! The fix for segments that each start with the number that the one before ends with.

use std::collections::{BTreeMap, BTreeSet};

use crate::data::address::{Parity, Side, Span};
use crate::engine::checks::patterns::Joint;
use crate::engine::checks::remedies::{nearby_points, set_ends};
use crate::engine::checks::{Action, Draft, Evidence, Finding, Support};
use crate::engine::index::{Member, SideId};
use crate::support::wording::count;

/// Returns every joint of the sides that the findings name. A side has only one finding, however many joints it has.
fn joints_of(evidence: &Evidence, findings: &[Finding]) -> BTreeSet<Joint> {
    let model = evidence.model;
    let mut joints = BTreeSet::new();
    for side in findings.iter().filter_map(Finding::side) {
        let Some(span) = model.range(side).span() else { continue };
        for hand in Side::BOTH {
            let sharing =
                evidence.directory(model.index.side_street(side)).sharing(Member::of_side(hand), span);
            joints.extend(sharing.filter_map(|(_, road)| Joint::of(model, side, SideId::new(road, hand))));
        }
    }
    joints
}

/// Returns whether a point with the shared number stands nearer to the upper segment than to the lower.
fn is_used_above(evidence: &Evidence, joint: Joint) -> bool {
    let [to_lower_m, to_upper_m] = [joint.lower, joint.upper].map(|side| {
        let points = nearby_points(evidence, side, Span::single(joint.number));
        points.iter().map(|point| point.spot.distance_m).fold(f64::INFINITY, f64::min)
    });
    to_upper_m < to_lower_m
}

/// Proposes leaving each shared number on one segment: the lower, unless its point stands along the upper.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let joints = joints_of(evidence, findings);
    let mut spans = BTreeMap::<SideId, Span>::new();
    for &joint in &joints {
        let gives_way = if is_used_above(evidence, joint) { joint.lower } else { joint.upper };
        let Some(mut span) = spans.get(&gives_way).copied().or(model.range(gives_way).span()) else {
            continue;
        };
        // Without a parity field, a side that has both kinds of number must keep one odd end and one even.
        let step = if span.parity == Parity::Both && model.range(gives_way).stated.is_some() { 1 } else { 2 };
        if span.high.0 - span.low.0 < step as u32 || (span.parity == Parity::Both && step == 2) {
            continue;
        }
        if gives_way == joint.lower {
            span.high = span.high.plus(-step);
        } else {
            span.low = span.low.plus(step);
        }
        spans.insert(gives_way, span);
    }
    let title = format!("Leave each shared number on one segment, at {}", count(joints.len(), "joint"));
    let draft = Draft::new(model, Action::TrimRanges, title, 0.0, |edits| {
        spans.iter().try_for_each(|(&side, &span)| set_ends(edits, model, side, span))
    });
    let remark =
        "Each shared number stays on the segment that ends with it, unless its point is along the next one.";
    Vec::from_iter(draft.map(|draft| draft.with_support(Support::For).remarking(remark)))
}
