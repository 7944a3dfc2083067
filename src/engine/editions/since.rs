//! Tells which findings are new since an earlier edition, which are still open, and which were fixed.

use super::pairing::SAME_PLACE_M;
use super::{ChangeKind, Comparison};
use crate::data::address::HouseNumber;
use crate::data::geometry::{Bounds, BoxTree, Ground};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Check, Finding};
use crate::engine::findings::Analysis;
use crate::engine::index::{GroupId, Member};

/// The findings of one edition, for asking whether the other's are among them.
pub(super) struct FindingIndex {
    /// For each layer and row, a bit for each check that has a finding there.
    checks: Vec<Vec<u64>>,
    /// The findings that are about one field, by the newer edition's field.
    of_fields: foldhash::HashSet<(Check, Feature, usize)>,
    /// The findings that are about an address, which a check gives to any one of the points that share it.
    of_addresses: foldhash::HashSet<AddressKey>,
    /// The findings that have a spot of their own, which a split may move to another feature.
    of_spots: Vec<Finding>,
    spots: BoxTree,
}

type AddressKey = (Check, GroupId, HouseNumber);

fn address_key(before: &Analysis, check: Check, feature: Feature) -> Option<AddressKey> {
    let is_of_an_address =
        matches!(check, Check::Misordered | Check::FarFromStructure | Check::DuplicateAddress);
    let row = Some(feature.row()).filter(|&row| {
        is_of_an_address && feature.layer == LayerId::Points && row < before.model.points().layer.rows
    })?;
    Some((
        check,
        before.model.index.point_street(row),
        before.model.index.numbers(Member::Point, row).house()?,
    ))
}

const _: () = assert!(Check::COUNT <= u64::BITS as usize);

/// How many open findings are new and were there before, and how many of the earlier ones are gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FindingCounts {
    pub new: usize,
    pub still_open: usize,
    pub fixed: usize,
}

impl FindingIndex {
    /// Indexes findings, each with its feature in the earlier edition and its field in the newer.
    fn of<'a>(
        before: &Analysis,
        findings: impl Iterator<Item = (&'a Finding, Feature, Option<usize>)>,
    ) -> Self {
        let mut checks = before.model.tables.for_each_id(|id| vec![0; before.model.tables[id].layer.rows]);
        let (mut of_fields, mut of_spots) = (foldhash::HashSet::default(), Vec::new());
        let mut of_addresses = foldhash::HashSet::default();
        for (finding, feature, field) in findings {
            of_addresses.extend(address_key(before, finding.check(), feature));
            match field {
                _ if finding.at().is_some() => of_spots.push(*finding),
                Some(field) => drop(of_fields.insert((finding.check(), feature, field))),
                None => checks[feature.layer.number()][feature.row()] |= 1 << finding.check() as u64,
            }
        }
        let spots =
            BoxTree::new(of_spots.iter().map(|finding| Bounds::of(finding.at().map(|at| at.position()))));
        Self { checks, of_fields, of_addresses, of_spots, spots }
    }

    /// Returns whether the index has a finding, whose feature and field are given as the index knows them.
    fn has(
        &self,
        before: &Analysis,
        finding: &Finding,
        feature: Option<Feature>,
        field: Option<usize>,
    ) -> bool {
        match (finding.at().map(|at| at.position()), feature, field) {
            (Some(spot), ..) => {
                let mut near = self
                    .spots
                    .within(&Bounds::of([spot]).grown_m(&Ground::at(spot[1]), SAME_PLACE_M))
                    .map(|(place, _)| self.of_spots[place as usize]);
                near.any(|other| {
                    (other.check(), other.feature.layer) == (finding.check(), finding.feature.layer)
                })
            }
            (None, Some(feature), Some(field)) => self.of_fields.contains(&(finding.check(), feature, field)),
            (None, Some(feature), None) => {
                let checks = self.checks[feature.layer.number()].get(feature.row());
                checks.is_some_and(|checks| checks & 1 << finding.check() as u64 != 0)
                    || address_key(before, finding.check(), feature)
                        .is_some_and(|key| self.of_addresses.contains(&key))
            }
            (None, None, _) => false,
        }
    }
}

impl Comparison {
    /// Returns the newer edition's field for the one that an earlier finding is about.
    fn newer_field(&self, finding: &Finding) -> Option<usize> {
        const DROPPED: usize = usize::MAX;
        let field = finding.field()?;
        let Some(own) = self.of_layer(finding.feature.layer) else { return Some(field) };
        Some(own.fields.iter().find(|pair| pair.before == field).map_or(DROPPED, |pair| pair.after))
    }

    /// Returns the earlier features that a newer one is made of. A merged one has several.
    fn made_of(&self, feature: Feature) -> impl Iterator<Item = Feature> {
        let changes = self.of_layer(feature.layer).map_or(&[][..], |own| own.of_row(feature.row()));
        let merged = changes
            .iter()
            .filter(|change| change.kind == ChangeKind::Merged)
            .filter_map(|change| change.row_before);
        self.earlier(feature).into_iter().chain(merged.map(move |row| Feature::new(feature.layer, row)))
    }

    /// Returns whether the earlier edition lacked a finding: its check found nothing on that feature, field or spot.
    pub fn is_new(&self, finding: &Finding) -> bool {
        let earlier = self.earlier_findings.get_or_init(|| {
            let findings = self.before.findings().map(|own| (own, own.feature, self.newer_field(own)));
            FindingIndex::of(&self.before, findings)
        });
        let was_on = |feature: Option<Feature>| earlier.has(&self.before, finding, feature, finding.field());
        !was_on(None) && !self.made_of(finding.feature).any(|feature| was_on(Some(feature)))
    }

    /// Returns the open findings of the earlier edition that the newer one lacks.
    pub fn fixed(&self, after: &Analysis) -> Vec<Finding> {
        let of_spots = after.findings().filter(|own| own.at().is_some()).map(|own| (own, own.feature, None));
        let others = after.findings().filter(|own| own.at().is_none());
        let others =
            others.flat_map(|own| self.made_of(own.feature).map(move |feature| (own, feature, own.field())));
        let newer = FindingIndex::of(&self.before, others.chain(of_spots));
        // A fishbone that is lost no longer crosses or is long, and that is no fix.
        let unmatched = after.findings().filter(|own| own.check() == Check::NotReflected);
        let unmatched = foldhash::HashSet::from_iter(unmatched.filter_map(|own| self.earlier(own.feature)));
        let is_hidden = |finding: &Finding| {
            matches!(finding.check(), Check::Multiple | Check::Misordered | Check::FarFromStructure)
                && unmatched.contains(&finding.feature)
        };
        let is_gone = |finding: &&Finding| {
            !finding.excepted
                && !is_hidden(finding)
                && !newer.has(&self.before, finding, Some(finding.feature), self.newer_field(finding))
        };
        self.before.findings().filter(is_gone).copied().collect()
    }

    pub fn finding_counts(&self, after: &Analysis) -> FindingCounts {
        let mut counts = FindingCounts { fixed: self.fixed(after).len(), ..FindingCounts::default() };
        for finding in after.findings().filter(|finding| !finding.excepted) {
            if self.is_new(finding) {
                counts.new += 1;
            } else {
                counts.still_open += 1;
            }
        }
        counts
    }
}
