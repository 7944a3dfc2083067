//! Groups causes whose best fixes are of one kind and are not doubtful, so that they can be reviewed a page at a time.

use std::collections::BTreeMap;

use crate::engine::checks::{Finding, Severity};
use crate::engine::findings::{Analysis, causes};
use crate::engine::fixes::{self, Fix, FixKind};
use crate::engine::record::Finished;
use crate::support::error::Result;
use crate::support::progress::Progress;

/// The most causes whose fixes are tried at once. The rest wait until the batches are built again.
const MOST_TRIED: usize = 3000;

/// One cause in a batch, given by its lead finding, with its best fix.
#[derive(Clone)]
pub struct Item {
    pub lead: Finding,
    pub fix: Fix,
}

pub struct Batch {
    /// The title of the `FixKind` that all the items' fixes share.
    pub kind: String,
    /// The causes, the most harmful first.
    pub items: Vec<Item>,
}

fn can_be_batched(fix: &Fix) -> bool {
    fix.is_available()
        && !fix.is_doubtful()
        && !fix.side_effects.needs_a_look()
        && !fix.is_exception()
        && fix.effect.resolves > 0
        // An error that a fix brings into view would go unnoticed on a page of many fixes.
        && fix.aftermath.uncovered.with_severity(Severity::Error).total() == 0
}

/// Returns the batches, starting with the one that corrects the most errors.
pub fn all(analysis: &Analysis, progress: &Progress) -> Result<Vec<Batch>> {
    progress.begin("Trying fixes", 0);
    let mut causes = causes::all(analysis);
    causes.retain(|cause| {
        let origin = cause.lead.origin;
        !cause.lead.excepted
            && !origin.is_pattern()
            && !origin.is_layer_wide()
            && cause.lead.reason.severity() < Severity::Notice
            && analysis.to_check(&cause.lead).is_none()
    });
    causes.truncate(MOST_TRIED);
    let mut by_kind = BTreeMap::<FixKind, Vec<Item>>::new();
    for (cause, fixes) in causes.iter().zip(fixes::for_all(analysis, &causes)) {
        if let Some(fix) = fixes.into_iter().next().filter(can_be_batched) {
            let items = by_kind.entry(fix.kind).or_default();
            // The causes of one run of segments all have the same fix.
            let is_the_same = |other: &Fix| {
                other.edits.len() == fix.edits.len()
                    && other.edits.iter().all(|edit| fix.edits.contains(edit))
            };
            if !items.iter().any(|item| is_the_same(&item.fix)) {
                items.push(Item { lead: cause.lead, fix });
            }
        }
    }
    progress.advance(0)?;
    let mut batches: Vec<Batch> =
        by_kind.into_iter().map(|(kind, items)| Batch { kind: kind.title(), items }).collect();
    batches.sort_by_cached_key(|batch| {
        let errors_fixed: i64 = batch.items.iter().map(|item| item.fix.effect.fewer_errors).sum();
        (-errors_fixed, batch.kind.clone())
    });
    Ok(batches)
}

impl Item {
    /// Returns the item as it stands after other edits, or `None` if its cause is gone or has another kind of fix.
    pub fn brought_up_to_date(&self, analysis: &mut Analysis, progress: &Progress) -> Option<Self> {
        let findings = causes::what_is_left_of(analysis, &[self.lead]);
        let fix = fixes::first(analysis, &findings, progress)?;
        let lead = findings.iter().find(|finding| finding.identity() == self.lead.identity());
        (can_be_batched(&fix) && fix.kind == self.fix.kind)
            .then(|| Self { lead: *lead.unwrap_or(&findings[0]), fix })
    }
}

/// Returns the edits of some items as one list, and the number of items included. Each fix is rebuilt on the result of
/// those before it, and is left out if it is then no longer the fix that the user saw.
pub fn together(analysis: &Analysis, items: &[Item], progress: &Progress) -> (Finished, usize) {
    let (mut scratch, mut all, mut taken) = (analysis.clone(), Finished::default(), 0);
    for item in items {
        let is_as_shown = |now: &Item| now.fix.changes_features() || now.fix.edits == item.fix.edits;
        if let Some(Item { fix, .. }) = item.brought_up_to_date(&mut scratch, progress).filter(is_as_shown) {
            scratch.apply(&fix.edits);
            all.edits.extend(fix.edits);
            all.side_effects.join(fix.side_effects);
            taken += 1;
        }
    }
    (all, taken)
}
