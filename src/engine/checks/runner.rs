//! Runs the checks on one group of rows, and counts what they find.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::patterns::{Patterns, Sign};
use super::{Check, Detail, Finding, GroupKind, Origin, Reason, Tally};
use crate::data::geometry::Bounds;
use crate::data::schema::{Feature, LayerId, LeftOut};
use crate::engine::fishbone::{self, Bone, Directory, Fishbones, Ranges, Status, Tracks};
use crate::engine::index::{Boundary, Contact, GroupId, Key, Member, Members, Model};

/// The rows that a check is given at once. Unless the group is a street, its ranges, tracks and fishbones are empty.
pub struct Group<'a> {
    pub model: &'a Model,
    pub id: GroupId,
    pub members: &'a Members,
    pub ranges: Ranges,
    pub tracks: Tracks,
    pub fishbones: Fishbones,
}

impl<'a> Group<'a> {
    fn new(model: &'a Model, id: GroupId, kind: GroupKind, members: &'a Members) -> Self {
        let nobody = Members::default();
        let of_street = if kind == GroupKind::Street { members } else { &nobody };
        let ranges = Ranges::new(model, of_street.sides());
        let tracks = Tracks::new(model, of_street);
        let fishbones = if kind == GroupKind::Street && model.tables.has(LayerId::Roads) {
            fishbone::run(model, id, members, &ranges, &tracks)
        } else {
            Fishbones::default()
        };
        Self { model, id, members, ranges, tracks, fishbones }
    }

    /// Returns the boundary layer, if the group is the polygons of one.
    pub fn boundary(&self) -> Option<&'a Boundary> {
        let Key::Polygons(layer) = self.model.index.key(self.id) else { return None };
        self.model.boundary(layer)
    }

    /// Returns the contacts of the street's centerlines, each with its centerline's row.
    pub fn contacts(&self) -> impl Iterator<Item = (usize, &'a Contact)> {
        self.members
            .rows(Member::Left)
            .flat_map(|road| self.model.network.contacts_of(road).iter().map(move |contact| (road, contact)))
    }
}

/// The results of the checks on one group.
#[derive(Default)]
pub struct Outcome {
    /// The fishbones, sorted by point and then by centerline.
    pub bones: Vec<Bone>,
    /// The sorted rows of the points that are checked and have no fishbone.
    pub boneless: Vec<u32>,
    /// The sorted rows of the points that are left out of the checks, each with the reason.
    pub left_out: Vec<(u32, LeftOut)>,
    /// What the group adds to the evidence for patterns.
    pub signs: Vec<(Sign, u32)>,
    /// The findings, sorted so that those of one origin are adjacent.
    pub findings: Vec<Finding>,
    /// The index in `findings` at which each origin's findings end.
    run_ends: SmallVec<[u32; 8]>,
    /// The centerlines of other streets that the findings depend on.
    pub consulted: Vec<u32>,
    /// The areas in which a new centerline could change a point's nearest miss.
    pub searched: Vec<Bounds>,
    /// The bounding box of the street's points and the feet of their fishbones.
    pub bounds: Bounds,
    /// The group's counts, boxed because they are large and seldom read.
    pub tally: Box<Tally>,
    /// The index of the group's rows, built when a fix first needs it.
    pub directory: OnceLock<Box<Directory>>,
}

impl Outcome {
    pub(super) fn add(&mut self, reason: Reason, feature: Feature, origin: Origin, detail: Detail) {
        self.findings.push(Finding::new(reason, feature, origin, detail));
    }

    /// Returns the findings of each origin in turn, with the index at which they start.
    pub fn runs(&self) -> impl Iterator<Item = (u32, &[Finding])> {
        let starts = std::iter::once(&0).chain(&self.run_ends);
        starts.zip(&self.run_ends).map(|(&start, &end)| (start, &self.findings[start as usize..end as usize]))
    }

    /// Returns why a point of this group is left out of the checks, if it is.
    pub fn why_left_out(&self, point: usize) -> Option<LeftOut> {
        let place = self.left_out.binary_search_by_key(&(point as u32), |&(row, _)| row).ok()?;
        Some(self.left_out[place].1)
    }

    /// Returns the outcome for a group of rows that are left out of every check.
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
            self.tally.count_left_out(why);
            if model.tables.has(LayerId::Roads) {
                self.tally.count_status(Status::LeftOut);
            }
        }
    }

    /// Keeps a street's fishbones, and counts its points by their status.
    fn take_fishbones(&mut self, Group { model, members, fishbones, .. }: Group) {
        let Fishbones { bones, misses, left_out, .. } = fishbones;
        self.left_out = left_out;
        self.count_left_out(model);
        for of_one_point in bones.chunk_by(|a, b| a.point() == b.point()) {
            self.tally.count_status(of_one_point[0].status);
        }
        for miss in misses {
            self.tally.count_status(Status::NotReflected);
            self.boneless.push(miss.point as u32);
        }
        let points = members.rows(Member::Point);
        if !model.tables.has(LayerId::Roads) {
            self.boneless.extend(points.clone().map(|row| row as u32));
        }
        let positions = points.filter_map(|row| model.points().layer.point(row));
        self.bounds = Bounds::of(positions.chain(bones.iter().map(|bone| bone.foot)));
        self.bones = bones;
    }

    fn sort_findings(&mut self) {
        self.findings.sort();
        self.findings.shrink_to_fit();
        let mut end = 0;
        for run in self.findings.chunk_by(|a, b| a.origin == b.origin) {
            end += run.len() as u32;
            self.run_ends.push(end);
        }
    }

    pub fn bones_of(&self, point: usize) -> &[Bone] {
        let rest = &self.bones[self.bones.partition_point(|bone| bone.point() < point)..];
        &rest[..rest.iter().take_while(|bone| bone.point() == point).count()]
    }
}

/// Returns the checks that can run on these layers and are switched on.
pub fn active(model: &Model) -> Vec<Check> {
    Check::ALL.iter().copied().filter(|check| check.why_not_run(model).is_none()).collect()
}

/// Runs the checks on `members`, which may be all of the group's rows or only some.
pub fn run(
    model: &Model,
    id: GroupId,
    members: &Members,
    checks: &[Check],
    patterns: &Patterns,
    is_excepted: impl Fn(&Finding) -> bool,
) -> Outcome {
    let kind = match model.index.key(id) {
        Key::Street(_) => GroupKind::Street,
        Key::Legacy(_) => GroupKind::LegacyName,
        Key::Polygons(_) => GroupKind::Polygons,
        Key::LeftOut(why) => return Outcome::of_left_out(model, members, why),
        Key::Deleted | Key::NoLegacy => return Outcome::default(),
    };
    let group = Group::new(model, id, kind, members);
    let mut outcome = Outcome::default();
    for check in checks.iter().map(|check| check.definition()) {
        if check.scope.covers(kind) {
            (check.run)(&group, &mut outcome);
        }
    }
    for finding in &mut outcome.findings {
        finding.excepted = is_excepted(finding);
        outcome.tally.count_finding(finding);
    }
    if kind == GroupKind::Street {
        outcome.signs = patterns.gather(&group, &mut outcome.findings);
        outcome.take_fishbones(group);
    } else if kind == GroupKind::LegacyName {
        outcome.signs = patterns.gather_of_telephones(&group, &mut outcome.findings);
    }
    outcome.sort_findings();
    outcome
}

/// Runs only the checks that judge each row by its own values. The outcome holds their findings and nothing else.
pub fn run_on_single_rows(
    model: &Model,
    id: GroupId,
    checks: &[Check],
    is_excepted: impl Fn(&Finding) -> bool,
) -> Outcome {
    let members = model.index.members(id);
    let (ranges, tracks) = (Ranges::new(model, members.sides()), Tracks::new(model, &Members::default()));
    let group = Group { model, id, members, ranges, tracks, fishbones: Fishbones::default() };
    let mut outcome = Outcome::default();
    for check in
        checks.iter().map(|check| check.definition()).filter(|check| check.scope.is_of_values_alone())
    {
        (check.run)(&group, &mut outcome);
    }
    for finding in &mut outcome.findings {
        finding.excepted = is_excepted(finding);
    }
    outcome.findings.sort();
    outcome
}
