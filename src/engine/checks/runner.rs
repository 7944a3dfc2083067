//! Running the checks on one group, and counting what they find.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::patterns::{Patterns, Sign};
use super::{Check, Detail, Finding, Origin, Reason, Scope};
use crate::data::geometry::Bounds;
use crate::data::schema::{Feature, LayerKind, LeftOut};
use crate::engine::fishbone::{self, Bone, Directory, Fishbones, Ranges, Status, Tracks};
use crate::engine::index::{GroupId, Key, Member, Members, Model};

/// What the checks are given. For a legacy name, the ranges, tracks and fishbones are empty.
pub struct Group<'a> {
    pub model: &'a Model,
    pub id: GroupId,
    pub members: &'a Members,
    pub ranges: Ranges,
    pub tracks: Tracks,
    pub fishbones: Fishbones,
}

/// A share of one layer's rows that agree with another layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rate {
    Points,
    MsagInGis,
    RoadsInMsag,
    PointsInMsag,
    AliInGis,
    AliInMsag,
}

impl Rate {
    pub const ALL: [Self; 6] = [
        Self::Points,
        Self::MsagInGis,
        Self::RoadsInMsag,
        Self::PointsInMsag,
        Self::AliInGis,
        Self::AliInMsag,
    ];
    /// What NENA asks for.
    pub const TARGET_PERCENT: f64 = 98.0;

    pub fn code(self) -> &'static str {
        ["points-in-roads", "msag-in-gis", "roads-in-msag", "points-in-msag", "ali-in-gis", "ali-in-msag"]
            [self as usize]
    }

    pub fn title(self) -> &'static str {
        [
            "Points on one centerline",
            "MSAG in centerlines",
            "Centerline sides in MSAG",
            "Points in MSAG",
            "ALI in GIS",
            "ALI in MSAG",
        ][self as usize]
    }
}

const MISS_REASONS: usize = super::not_reflected::CHECK.reasons.len();

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    statuses: [u32; Status::ALL.len()],
    /// The points that are left out, for each reason.
    left_out: [u32; LeftOut::ALL.len()],
    /// The points that are not reflected, for each reason.
    misses: [u32; MISS_REASONS],
    /// For each check: the open findings, then the exceptions.
    findings: [[u32; 2]; Check::COUNT],
    /// For each rate: the rows that agree, then all rows compared.
    rates: [[u32; 2]; Rate::ALL.len()],
}

impl Tally {
    pub fn with_status(&self, status: Status) -> usize {
        self.statuses[status as usize] as usize
    }

    pub fn points_left_out(&self, why: LeftOut) -> usize {
        self.left_out[why as usize] as usize
    }

    /// The reason that most points are not reflected for, and their number.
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

    pub fn excepted(&self, check: Check) -> usize {
        self.findings[check as usize][1] as usize
    }

    pub fn has_exceptions(&self) -> bool {
        self.findings.iter().any(|&[_, excepted]| excepted > 0)
    }

    /// Each rate that has rows: its numerator, its denominator and its percentage.
    pub fn rates(&self) -> impl Iterator<Item = (Rate, usize, usize, f64)> {
        let counted = Rate::ALL.into_iter().zip(self.rates).filter(|(_, [_, all])| *all > 0);
        // Rounded down, so that 97.999 is never shown as meeting 98.
        counted.map(|(rate, [good, all])| {
            (rate, good as usize, all as usize, (u64::from(good) * 10_000 / u64::from(all)) as f64 / 100.0)
        })
    }

    pub(super) fn count(&mut self, rate: Rate, agrees: bool) {
        self.rates[rate as usize][0] += u32::from(agrees);
        self.rates[rate as usize][1] += 1;
    }

    /// Takes one group's old counts out and its new ones in.
    pub fn replace(&mut self, old: &Self, new: &Self) {
        let update = |own: &mut [u32], old: &[u32], new: &[u32]| {
            own.iter_mut().zip(old.iter().zip(new)).for_each(|(own, (old, new))| *own = *own + new - old)
        };
        update(&mut self.statuses, &old.statuses, &new.statuses);
        update(&mut self.left_out, &old.left_out, &new.left_out);
        update(&mut self.misses, &old.misses, &new.misses);
        update(self.findings.as_flattened_mut(), old.findings.as_flattened(), new.findings.as_flattened());
        update(self.rates.as_flattened_mut(), old.rates.as_flattened(), new.rates.as_flattened());
    }
}

#[derive(Default)]
pub struct Outcome {
    /// By point, then by centerline.
    pub bones: Vec<Bone>,
    /// The points that count and have no fishbone, in order.
    pub boneless: Vec<u32>,
    /// The points that do not count, in order.
    pub left_out: Vec<(u32, LeftOut)>,
    /// What the group adds to the evidence for patterns.
    pub signs: Vec<(Sign, u32)>,
    /// Sorted, so that those of one origin stand together.
    pub findings: Vec<Finding>,
    /// Where the findings of each origin end.
    run_ends: SmallVec<[u32; 8]>,
    /// The centerlines of other streets that the findings depend on.
    pub consulted: Vec<u32>,
    /// Around the street's points and feet.
    pub bounds: Bounds,
    /// Apart, since it is large and seldom read.
    pub tally: Box<Tally>,
    /// Made when a fix first needs it.
    pub directory: OnceLock<Box<Directory>>,
}

impl Outcome {
    pub(super) fn add(&mut self, reason: Reason, feature: Feature, origin: Origin, detail: Detail) {
        self.findings.push(Finding::new(reason, feature, origin, detail));
    }

    /// The findings of each origin in turn, with the place where they start.
    pub fn runs(&self) -> impl Iterator<Item = (u32, &[Finding])> {
        let starts = std::iter::once(&0).chain(&self.run_ends);
        starts.zip(&self.run_ends).map(|(&start, &end)| (start, &self.findings[start as usize..end as usize]))
    }

    /// Why a point of this group does not count, if it does not.
    pub fn why_left_out(&self, point: usize) -> Option<LeftOut> {
        let place = self.left_out.binary_search_by_key(&(point as u32), |&(row, _)| row).ok()?;
        Some(self.left_out[place].1)
    }

    /// The outcome of a group of rows that are left out of every check.
    fn of_left_out(model: &Model, members: &Members, why: LeftOut) -> Self {
        let points = members.rows(Member::Point);
        let mut outcome = Self {
            bounds: Bounds::of(points.clone().filter_map(|row| model.points().layer.point(row))),
            left_out: points.map(|row| (row as u32, why)).collect(),
            ..Self::default()
        };
        outcome.count_left_out(model);
        outcome
    }

    fn count_left_out(&mut self, model: &Model) {
        for &(_, why) in &self.left_out {
            self.tally.left_out[why as usize] += 1;
            self.tally.statuses[Status::LeftOut as usize] += u32::from(model.tables.has(LayerKind::Roads));
        }
    }

    pub fn bones_of(&self, point: usize) -> &[Bone] {
        let rest = &self.bones[self.bones.partition_point(|bone| bone.point() < point)..];
        &rest[..rest.iter().take_while(|bone| bone.point() == point).count()]
    }
}

/// The checks that can run on these layers and are switched on.
pub fn active(model: &Model) -> Vec<Check> {
    Check::ALL.iter().copied().filter(|check| check.why_not_run(model).is_none()).collect()
}

/// Runs the checks on a group's `members`, or on some of them.
pub fn run(
    model: &Model,
    id: GroupId,
    members: &Members,
    checks: &[Check],
    patterns: &Patterns,
    is_excepted: impl Fn(&Finding) -> bool,
) -> Outcome {
    let scope = match model.index.key(id) {
        Key::Street(_) => Scope::Street,
        Key::Legacy(_) => Scope::LegacyName,
        Key::LeftOut(why) => return Outcome::of_left_out(model, members, why),
        Key::NoLegacy => return Outcome::default(),
    };
    let nobody = Members::default();
    let of_street = if scope == Scope::Street { members } else { &nobody };
    let mut group = Group {
        model,
        id,
        members,
        ranges: Ranges::new(model, of_street.sides()),
        tracks: Tracks::new(model, of_street),
        fishbones: Fishbones::default(),
    };
    let has_roads = model.tables.has(LayerKind::Roads);
    if scope == Scope::Street && has_roads {
        group.fishbones = fishbone::run(model, id, members, &group.ranges, &group.tracks);
    }

    let mut outcome = Outcome::default();
    checks
        .iter()
        .map(|check| check.definition())
        .filter(|check| check.scope == scope)
        .for_each(|check| (check.run)(&group, &mut outcome));
    for finding in &mut outcome.findings {
        finding.excepted = is_excepted(finding);
        outcome.tally.findings[finding.check() as usize][usize::from(finding.excepted)] += 1;
    }
    if scope == Scope::Street {
        outcome.signs = patterns.gather(&group, &mut outcome.findings);
    }
    outcome.findings.sort();
    outcome.findings.shrink_to_fit();
    let mut end = 0;
    for run in outcome.findings.chunk_by(|a, b| a.origin == b.origin) {
        end += run.len() as u32;
        outcome.run_ends.push(end);
    }

    let Fishbones { bones, misses, left_out, consulted, .. } = group.fishbones;
    outcome.left_out = left_out;
    outcome.count_left_out(model);
    for miss in &misses {
        outcome.tally.misses[miss.reason as usize - Reason::WrongSide as usize] += 1;
    }
    let statuses = bones
        .chunk_by(|a, b| a.point() == b.point())
        .map(|own| own[0].status)
        .chain(misses.iter().map(|_| Status::NotReflected));
    for status in statuses {
        outcome.tally.statuses[status as usize] += 1;
        outcome.tally.count(Rate::Points, status.is_on_one_centerline());
    }
    let points = of_street.rows(Member::Point);
    let bounds = Bounds::of(
        points
            .clone()
            .filter_map(|row| model.points().layer.point(row))
            .chain(bones.iter().map(|bone| bone.foot)),
    );
    let boneless = if has_roads {
        misses.iter().map(|miss| miss.point as u32).collect()
    } else {
        points.map(|row| row as u32).collect()
    };
    Outcome { bones, boneless, consulted, bounds, ..outcome }
}
