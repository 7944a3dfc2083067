//! Finds the reasons to doubt a fix that hold whichever remedy proposed it. They are what would make the data's owner
//! refuse it.

use std::collections::BTreeSet;

use crate::data::address::{HouseNumber, Parity};
use crate::data::layer::Shape;
use crate::data::schema::LayerId;
use crate::engine::checks::numbering::{breaks_at, starts_at_a_dead_end};
use crate::engine::checks::{Check, Draft, Finding, Reason, Severity};
use crate::engine::edit::Edit;
use crate::engine::findings::{Analysis, Trial};
use crate::engine::fishbone::{Bone, Status};
use crate::engine::index::{Member, Model, SideId};
use crate::support::wording::count;

/// A fix needs more addresses than this behind it, or else other evidence.
const FEW_ADDRESSES: usize = 2;
/// This many addresses outweigh the way that a street's other segments are numbered.
const MANY_ADDRESSES: usize = 6;

/// Returns how many addresses have findings among these. The units of one address count once.
pub fn addresses(model: &Model, findings: &[Finding]) -> usize {
    const ENOUGH: usize = 1000;
    let mut addresses = BTreeSet::new();
    for point in
        findings.iter().map(|finding| finding.feature).filter(|feature| feature.layer == LayerId::Points)
    {
        let number: Option<HouseNumber> = model.index.numbers(Member::Point, point.row()).house();
        addresses.insert((model.index.point_street(point.row()), number));
        if addresses.len() == ENOUGH {
            break;
        }
    }
    addresses.len()
}

/// How many of some centerlines are numbered in each way that is seldom right.
#[derive(Default)]
struct Oddities {
    with_one_parity: usize,
    /// The junctions at which the direction or the odd side changes.
    breaks: usize,
    starting_at_a_dead_end: usize,
}

impl Oddities {
    fn of(model: &Model, roads: &BTreeSet<usize>) -> Self {
        let mut oddities = Self::default();
        for &road in roads {
            let [left, right] =
                SideId::both(road).map(|side| model.range(side).span_either_way().map(|span| span.parity));
            oddities.with_one_parity +=
                usize::from(left == right && matches!(left, Some(Parity::Odd | Parity::Even)));
            oddities.breaks += breaks_at(model, road);
            oddities.starting_at_a_dead_end += usize::from(starts_at_a_dead_end(model, road));
        }
        oddities
    }
}

/// Returns the doubts about how a fix leaves its centerlines numbered.
fn of_numbering(analysis: &mut Analysis, edits: &[Edit], addresses: usize) -> Vec<String> {
    const MOST_EDITS: usize = 500;
    let renumbers = |edit: &Edit| match *edit {
        Edit::Reverse { .. } => true,
        Edit::Cell { feature, field, .. } => {
            feature.layer == LayerId::Roads && analysis.model.keeps_street(field)
        }
        _ => false,
    };
    let is_of_cells = |edit: &Edit| matches!(edit, Edit::Cell { .. } | Edit::Reverse { .. });
    if edits.len() > MOST_EDITS || !edits.iter().all(is_of_cells) {
        return Vec::new();
    }
    let renumbered = edits.iter().filter(|edit| renumbers(edit)).filter_map(Edit::data_feature);
    let roads: BTreeSet<usize> = renumbered.map(|road| road.row()).collect();
    if roads.is_empty() {
        return Vec::new();
    }
    let before = Oddities::of(&analysis.model, &roads);
    let after = analysis.peek(edits, |model| Oddities::of(model, &roads));
    let mut doubts = Vec::new();
    if after.with_one_parity > before.with_one_parity {
        doubts.push("Both sides of the road would be odd, or both even.".into());
    }
    if after.breaks > before.breaks && addresses < MANY_ADDRESSES {
        doubts.push("The numbers would no longer continue from the next segment: they would run the other way, or switch sides.".into());
    }
    if addresses == 0 && (1..before.breaks).contains(&after.breaks) {
        doubts.push("At one end the numbers would still not continue from the next segment.".into());
    }
    let mends_a_break = after.breaks < before.breaks;
    if after.starting_at_a_dead_end > before.starting_at_a_dead_end
        && addresses <= FEW_ADDRESSES
        && !mends_a_break
    {
        doubts.push(
            "The numbers would start at the dead end, though they nearly always rise away from the junction."
                .into(),
        );
    }
    doubts
}

/// Returns how many addresses have calls that land well now, and that a fix would move well away.
fn good_calls_moved(analysis: &Analysis, trial: &Trial) -> usize {
    /// About one lot's frontage in a town.
    const WORSE_BY_M: f64 = 40.0;
    let mut moved = BTreeSet::new();
    for bone in trial.bones().filter(|bone| bone.status != Status::Multiple) {
        if let [old @ Bone { status: Status::Matched, .. }] = analysis.bones_of(bone.point())
            && old.miss_m() <= analysis.model.settings.far_m
            && bone.miss_m() > old.miss_m() + WORSE_BY_M
        {
            moved.insert((old.side, old.number));
        }
    }
    moved.len()
}

/// Returns whether edits split a centerline, and leave a part of it only a few meters long.
fn splits_off_a_stub(model: &Model, edits: &[Edit]) -> bool {
    const STUB_M: f64 = 4.0;
    let is_a_stub =
        |shape: &Shape| model.roads().layer.track_of(shape).is_some_and(|track| track.length_m < STUB_M);
    let (mut splits, mut has_a_stub) = (false, false);
    for edit in
        edits.iter().filter(|edit| edit.data_feature().is_some_and(|feature| feature.layer == LayerId::Roads))
    {
        match edit {
            Edit::Insert { values, .. } => {
                splits = true;
                has_a_stub |= is_a_stub(&values.shape);
            }
            Edit::Shape { old, new, .. } => has_a_stub |= is_a_stub(new) && !is_a_stub(old),
            _ => {}
        }
    }
    splits && has_a_stub
}

/// Returns whether edits reshape a centerline that is only a slip of the mouse.
fn reshapes_a_speck(model: &Model, edits: &[Edit]) -> bool {
    let is_a_speck = |shape: &Shape| {
        model
            .roads()
            .layer
            .track_of(shape)
            .is_some_and(|track| track.length_m < model.settings.tolerances.short_m)
    };
    edits.iter().any(|edit| {
        matches!(edit, Edit::Shape { feature, old, .. } if feature.layer == LayerId::Roads && feature.row() < model.roads().layer.next_row() && is_a_speck(old))
    })
}

/// Returns the doubts that a draft's trial raises, in sentences.
pub fn of(analysis: &mut Analysis, draft: &Draft, trial: &Trial, findings: &[Finding]) -> Vec<String> {
    let aftermath = &trial.aftermath;
    let changes_data = draft.edits.iter().any(|edit| edit.data_feature().is_some());
    if !changes_data {
        return Vec::new();
    }
    let addresses = addresses(&analysis.model, findings);
    let is_pattern = findings[0].origin.is_pattern();
    let mut doubts = if is_pattern { Vec::new() } else { of_numbering(analysis, &draft.edits, addresses) };

    // Across a whole layer, a few new errors are faults that the difference hid.
    let tolerated = if is_pattern { trial.effect.resolves / 20 } else { 0 };
    let new_errors = aftermath.harm.with_severity(Severity::Error);
    if new_errors.total() > tolerated {
        doubts.push(format!(
            "It leaves {}: {}.",
            if new_errors.total() == 1 { "a new error" } else { "new errors" },
            new_errors.in_words()
        ));
    } else if aftermath.harm.with_severity(Severity::Warning).total() > trial.effect.resolves {
        doubts.push("It causes more findings than it resolves.".into());
    }
    if reshapes_a_speck(&analysis.model, &draft.edits) {
        doubts.push("The line is too short to be a road, and may need deleting instead.".into());
    }
    if aftermath.harm.of(Reason::TooShort) > 0 || splits_off_a_stub(&analysis.model, &draft.edits) {
        doubts.push(Draft::LEAVES_A_STUB.into());
    }
    let moved = if is_pattern { 0 } else { good_calls_moved(analysis, trial) };
    if moved > 0 {
        doubts.push(format!(
            "It moves the calls of {} that now land in the right place.",
            count(moved, "address")
        ));
    }
    let out_of_order = aftermath.uncovered.of(Reason::OutOfOrder) + aftermath.harm.of(Reason::OutOfOrder);
    if draft.kind.changes_numbering()
        && out_of_order > FEW_ADDRESSES
        && 2 * out_of_order > addresses.max(1)
        && !is_pattern
    {
        doubts.push("Most of the points would then stand out of order.".into());
    }
    let is_of_fishbones = |finding: &Finding| {
        finding.check().loses_calls()
            || matches!(finding.check(), Check::Misordered | Check::FarFromStructure)
    };
    if addresses <= FEW_ADDRESSES && !draft.is_corroborated && findings.iter().all(is_of_fishbones) {
        doubts.push(format!(
            "It rests on {} alone.",
            if addresses == 1 { "one address" } else { "two addresses" }
        ));
    }
    doubts
}
