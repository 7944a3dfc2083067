//! Counts fishbone statuses and findings, and works out the match rates.

use strum::{EnumCount, IntoEnumIterator};

use super::{Check, Finding, Reason, Severity};
use crate::data::schema::LeftOut;
use crate::engine::fishbone::Status;

/// A match rate: the share of one layer's rows that agree with another layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumCount, strum::EnumIter)]
pub enum Rate {
    Points,
    MsagInGis,
    RoadsInMsag,
    PointsInMsag,
    AliInGis,
    AliInMsag,
    AliInRoads,
    AliInPoints,
}

impl Rate {
    /// The match rate that NENA asks for.
    pub const TARGET_PERCENT: f64 = 98.0;

    pub fn code(self) -> &'static str {
        match self {
            Self::Points => "points-in-roads",
            Self::MsagInGis => "msag-in-gis",
            Self::RoadsInMsag => "roads-in-msag",
            Self::PointsInMsag => "points-in-msag",
            Self::AliInGis => "ali-in-gis",
            Self::AliInMsag => "ali-in-msag",
            Self::AliInRoads => "ali-in-roads",
            Self::AliInPoints => "ali-in-points",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Points => "Points on one centerline",
            Self::MsagInGis => "MSAG in centerlines",
            Self::RoadsInMsag => "Centerline sides in MSAG",
            Self::PointsInMsag => "Points in MSAG",
            Self::AliInGis => "ALI in GIS",
            Self::AliInMsag => "ALI in MSAG",
            Self::AliInRoads => "ALI in centerlines",
            Self::AliInPoints => "ALI in points",
        }
    }
}

/// The current value of a match rate.
#[derive(Clone, Copy)]
pub struct Share {
    pub rate: Rate,
    /// The number of rows that agree.
    pub good: usize,
    /// The number of rows compared.
    pub all: usize,
    /// The rate, rounded down to two decimal places so that 97.999 is never shown as meeting 98.
    pub percent: f64,
}

const MISS_REASONS: usize = super::rules::points::not_reflected::CHECK.reasons.len();

/// The counts for one group, or their sum over all groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tally {
    statuses: [u32; Status::ALL.len()],
    /// The points that are left out, for each reason.
    left_out: [u32; LeftOut::COUNT],
    /// The points that are not reflected, for each reason.
    misses: [u32; MISS_REASONS],
    /// For each check: the open findings, then the exceptions.
    findings: [[u32; 2]; Check::COUNT],
    /// For each check, the open findings that are errors.
    errors: [u32; Check::COUNT],
    /// For each rate: the rows that agree, then all rows compared.
    rates: [[u32; 2]; Rate::COUNT],
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            statuses: Default::default(),
            left_out: Default::default(),
            misses: Default::default(),
            findings: [[0; 2]; Check::COUNT],
            errors: [0; Check::COUNT],
            rates: Default::default(),
        }
    }
}

impl Tally {
    pub fn with_status(&self, status: Status) -> usize {
        self.statuses[status as usize] as usize
    }

    pub fn points_left_out(&self, why: LeftOut) -> usize {
        self.left_out[why as usize] as usize
    }

    /// Returns the most common reason why points are not reflected, and the number of those points.
    pub fn commonest_miss(&self) -> Option<(Reason, usize)> {
        let counted = Check::NotReflected.definition().reasons.iter().zip(self.misses);
        counted
            .max_by_key(|&(_, count)| count)
            .map(|(meaning, count)| (meaning.reason, count as usize))
            .filter(|&(_, count)| count > 0)
    }

    pub fn open(&self, check: Check) -> usize {
        self.findings[check as usize][0] as usize
    }

    pub fn open_errors(&self, check: Check) -> usize {
        self.errors[check as usize] as usize
    }

    pub fn excepted(&self, check: Check) -> usize {
        self.findings[check as usize][1] as usize
    }

    pub fn has_exceptions(&self) -> bool {
        self.findings.iter().any(|&[_, excepted]| excepted > 0)
    }

    /// Returns each match rate for which some rows were compared.
    pub fn rates(&self) -> impl Iterator<Item = Share> {
        Rate::iter().filter_map(|rate| self.share(rate))
    }

    /// Returns a match rate, or `None` if no rows were compared.
    pub fn share(&self, rate: Rate) -> Option<Share> {
        let [good, all] = self.rates[rate as usize].map(u64::from);
        let percent = (good * 10_000).checked_div(all)? as f64 / 100.0;
        Some(Share { rate, good: good as usize, all: all as usize, percent })
    }

    pub(super) fn count_finding(&mut self, finding: &Finding) {
        self.findings[finding.check() as usize][usize::from(finding.excepted)] += 1;
        self.errors[finding.check() as usize] +=
            u32::from(!finding.excepted && finding.reason.severity() == Severity::Error);
        if finding.check() == Check::NotReflected {
            self.misses[finding.reason as usize - Reason::WrongSide as usize] += 1;
        }
    }

    pub(super) fn count_status(&mut self, status: Status) {
        self.statuses[status as usize] += 1;
        if status != Status::LeftOut {
            self.count(Rate::Points, status.is_on_one_centerline());
        }
    }

    pub(super) fn count_left_out(&mut self, why: LeftOut) {
        self.left_out[why as usize] += 1;
    }

    pub(super) fn count(&mut self, rate: Rate, agrees: bool) {
        self.rates[rate as usize][0] += u32::from(agrees);
        self.rates[rate as usize][1] += 1;
    }

    /// Subtracts one group's old counts and adds its new ones.
    pub fn replace(&mut self, old: &Self, new: &Self) {
        let update = |own: &mut [u32], old: &[u32], new: &[u32]| {
            for (own, (old, new)) in own.iter_mut().zip(old.iter().zip(new)) {
                *own = *own + new - old;
            }
        };
        update(&mut self.statuses, &old.statuses, &new.statuses);
        update(&mut self.left_out, &old.left_out, &new.left_out);
        update(&mut self.errors, &old.errors, &new.errors);
        update(&mut self.misses, &old.misses, &new.misses);
        update(self.findings.as_flattened_mut(), old.findings.as_flattened(), new.findings.as_flattened());
        update(self.rates.as_flattened_mut(), old.rates.as_flattened(), new.rates.as_flattened());
    }
}
