//! Plans the user's work: the next step for a cause with no fix, the distance to the target match rate, readiness to
//! submit, and batches of fixes to review together.

pub mod batch;
mod next_step;
mod readiness;

pub use next_step::NextStep;
pub use readiness::{Readiness, Verdict};

use crate::engine::checks::Rate;
use crate::engine::findings::Analysis;
use crate::engine::findings::causes::{self, Cause};
use crate::support::wording::{count, thousands};

/// How far the points' match rate is from NENA's target.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WayToTarget {
    /// How many more points must match to reach the target.
    pub points_needed: usize,
    /// The fewest causes that together account for that many points, or `None` if all the open causes account for too
    /// few.
    pub causes: Option<usize>,
}

impl WayToTarget {
    /// Returns the distance to the target, or `None` if the target is met or no points were compared.
    pub fn of(analysis: &Analysis) -> Option<Self> {
        Self::through(&causes::among(analysis, |finding| finding.check().loses_calls()), analysis)
    }

    /// Does the same as `of` with causes that are already listed. They must include all those that lose calls.
    pub fn through(causes: &[Cause], analysis: &Analysis) -> Option<Self> {
        let share = analysis.tally.share(Rate::Points)?;
        let points_needed = (share.all * Rate::TARGET_PERCENT as usize)
            .div_ceil(100)
            .checked_sub(share.good)
            .filter(|&needed| needed > 0)?;
        let mut sizes: Vec<usize> = causes.iter().map(|cause| cause.harm.lost_calls()).collect();
        sizes.sort_unstable_by_key(|&size| std::cmp::Reverse(size));
        let mut held = 0;
        let last = sizes.into_iter().position(|size| {
            held += size;
            held >= points_needed
        });
        Some(Self { points_needed, causes: last.map(|last| last + 1) })
    }

    pub fn in_words(self) -> String {
        let needed =
            format!("{} to reach {}%", count(self.points_needed, "more point"), Rate::TARGET_PERCENT);
        match self.causes {
            Some(1) => format!("{needed}. Fix at least the largest cause."),
            Some(causes) => format!("{needed}. Fix at least the {} largest causes.", thousands(causes)),
            None => format!("{needed}. You would have to fix some of your exceptions too."),
        }
    }
}
