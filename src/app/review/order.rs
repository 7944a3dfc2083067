//! Putting the table's rows in order. There may be millions, so those that sort alike are moved as one.

use rayon::prelude::*;

use super::arrangement::Order;
use super::queue::Row;
use crate::address::Range;
use crate::checks::{Check, Finding};
use crate::model::{Member, Model, UnitId};
use crate::schema::{Feature, LayerKind};

/// The street or legacy name that a feature is listed under.
#[inline]
pub fn unit_of(model: &Model, feature: Feature) -> Option<UnitId> {
    if feature.layer == LayerKind::Points {
        Some(model.index.point_street(feature.row()))
    } else {
        model.index.units_of(feature).next()
    }
}

/// A feature's house number, or its first range that has numbers.
#[inline]
pub fn numbers_of(model: &Model, feature: Feature) -> Range {
    let range = |member| model.index.numbers(member, feature.row()).range;
    if feature.layer == LayerKind::Points {
        return range(Member::Point);
    }
    let mut ranges = Member::of_layer(feature.layer).map(range);
    ranges.find(|range| range.from.max(range.to).is_some_and(|end| end.0 > 0)).unwrap_or_default()
}

/// Rows that follow one another and have one key, with the finding that each shows.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    key: u32,
    first: Row,
    findings: &'a [Finding],
}

impl Batch<'_> {
    fn rows(&self) -> impl Iterator<Item = (Row, &Finding)> {
        self.findings.iter().enumerate().map(|(steps, finding)| (self.first.plus(steps), finding))
    }
}

pub struct Sorter<'a> {
    model: &'a Model,
    order: Order,
    /// The place of each unit's name, or of each reason's title, in alphabetical order.
    ranks: Vec<u32>,
}

/// Equal texts have one rank.
fn alphabetical_ranks<'t>(texts: impl Iterator<Item = &'t str>) -> Vec<u32> {
    let texts = Vec::from_iter(texts);
    let mut distinct = Vec::from_iter(foldhash::HashSet::from_iter(texts.iter().copied()));
    distinct.sort_unstable();
    let ranks: foldhash::HashMap<&str, u32> = distinct.into_iter().zip(0..).collect();
    texts.iter().map(|text| ranks[text]).collect()
}

impl<'a> Sorter<'a> {
    pub fn new(model: &'a Model, order: Order) -> Self {
        let index = &model.index;
        let meanings = Check::ALL.iter().flat_map(|check| check.definition().reasons);
        let ranks = match order {
            Order::Address => {
                alphabetical_ranks(index.units().map(|(unit, _)| index.text(index.street_key(unit).words)))
            }
            Order::Reason => alphabetical_ranks(meanings.map(|meaning| meaning.title)),
            Order::Harm | Order::Count | Order::Check => Vec::new(),
        };
        Self { model, order, ranks }
    }

    /// For an address, that of its street alone.
    fn key(&self, finding: &Finding, cause_size: usize) -> u32 {
        match self.order {
            Order::Harm => 0,
            Order::Count => u32::MAX - cause_size as u32,
            Order::Check => finding.reason as u32,
            Order::Reason => self.ranks[finding.reason as usize] << 8 | finding.reason as u32,
            Order::Address => {
                unit_of(self.model, finding.feature).map_or(0, |unit| self.ranks[unit.number()])
            }
        }
    }

    /// Adds the rows from `first` on. Their findings have one origin, and are of one unit.
    pub fn batch<'f>(
        &self,
        mut first: Row,
        findings: &'f [Finding],
        cause_size: usize,
        batches: &mut Vec<Batch<'f>>,
    ) {
        let mut rest = findings;
        while let [finding, others @ ..] = rest {
            let key = self.key(finding, cause_size);
            // A flaw of a whole field has one reason throughout a street.
            let alike =
                match matches!(self.order, Order::Harm | Order::Count) || finding.origin.is_layer_wide() {
                    true => rest.len(),
                    false => 1 + others.iter().take_while(|other| self.key(other, cause_size) == key).count(),
                };
            batches.push(Batch { key, first, findings: &rest[..alike] });
            (first, rest) = (first.plus(alike), &rest[alike..]);
        }
    }

    /// Rows that sort alike stay in the order given.
    pub fn rows(&self, mut batches: Vec<Batch>) -> Vec<Row> {
        radsort::sort_by_key(&mut batches, |batch| batch.key);
        let size = |batches: &[Batch]| batches.iter().map(|batch| batch.findings.len()).sum();
        let mut rows = vec![Row::default(); size(&batches)];
        let mut rest = &mut rows[..];
        let ties = batches
            .chunk_by(|a, b| a.key == b.key)
            .filter_map(|tie| Some((tie, rest.split_off_mut(..size(tie))?)));
        Vec::from_iter(ties).into_par_iter().for_each(|(tie, places)| self.fill(tie, places));
        rows
    }

    fn fill(&self, tie: &[Batch], places: &mut [Row]) {
        let (rows, mut places) = (tie.iter().flat_map(Batch::rows), places.iter_mut());
        let size = places.len();
        let mut put = |row| places.next().into_iter().for_each(|place| *place = row);
        if self.order != Order::Address {
            return rows.for_each(|(row, _)| put(row));
        }
        // Step by step, so that the cache misses of each overlap.
        let mut features = Vec::with_capacity(size);
        rows.for_each(|(row, finding)| features.push((finding.feature, row)));
        let number = |feature| numbers_of(self.model, feature).from.map_or(0, |from| from.0);
        let mut numbered: Vec<(u32, Row)> =
            features.into_iter().map(|(feature, row)| (number(feature), row)).collect();
        radsort::sort_by_key(&mut numbered, |&(number, _)| number);
        numbered.into_iter().for_each(|(_, row)| put(row));
    }
}
