//! Sorts the rows of the findings table. There may be millions, so consecutive rows with the same sort key are moved as
//! one batch.

use rayon::prelude::*;

use super::arrangement::Order;
use super::queue::Row;
use crate::data::address::Range;
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Finding, Reason};
use crate::engine::index::{GroupId, Member, Model};

/// Returns the street or legacy name that a feature is listed under.
#[inline]
pub fn group_of(model: &Model, feature: Feature) -> Option<GroupId> {
    if feature.layer == LayerId::Points {
        Some(model.index.point_street(feature.row()))
    } else {
        model.index.groups_of(feature).next()
    }
}

/// Returns a point's house number, or the first of another feature's ranges that has a number above zero.
#[inline]
fn numbers_of(model: &Model, feature: Feature) -> Range {
    let range = |member| model.index.numbers(member, feature.row()).range;
    if feature.layer == LayerId::Points {
        return range(Member::Point);
    }
    let mut ranges = Member::of_layer(feature.layer).map(range);
    ranges.find(|range| range.from.max(range.to).is_some_and(|end| end.0 > 0)).unwrap_or_default()
}

/// A run of consecutive rows, with the finding that each shows. The findings share one origin and one group.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub first: Row,
    pub findings: &'a [Finding],
    pub cause_size: u32,
}

impl Batch<'_> {
    fn rows(&self) -> impl Iterator<Item = (Row, &Finding)> {
        self.findings.iter().enumerate().map(|(steps, finding)| (self.first.plus(steps), finding))
    }
}

/// A sort key, and a batch whose rows all have that key.
type Keyed<'a> = (u32, Batch<'a>);

pub struct Sorter<'a> {
    model: &'a Model,
    order: Order,
    /// The alphabetical rank of each group's name, or of each reason's title, depending on the order.
    ranks: Vec<u32>,
    /// The house number of each feature, by layer and row. It is filled only when sorting by address.
    numbers: Vec<Vec<u32>>,
}

/// Returns the alphabetical rank of each text. Equal texts get the same rank.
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
        let meanings = Reason::ALL.iter().map(|reason| reason.meaning());
        let ranks = match order {
            Order::Address => {
                alphabetical_ranks(index.groups().map(|(group, _)| index.text(index.street_key(group).words)))
            }
            Order::Reason => alphabetical_ranks(meanings.map(|meaning| meaning.title)),
            Order::Harm | Order::Count | Order::Check => Vec::new(),
        };
        let numbers = model.tables.for_each_id(|layer| {
            let rows = if order == Order::Address { model.tables[layer].layer.rows } else { 0 };
            let number = |row| numbers_of(model, Feature::new(layer, row)).from.map_or(0, |from| from.0);
            (0..rows).into_par_iter().map(number).collect()
        });
        Self { model, order, ranks, numbers }
    }

    /// Splits the batches where their key changes.
    fn by_finding<'f>(batches: &[Batch<'f>], key: impl Fn(Feature, Reason) -> u32) -> Vec<Keyed<'f>> {
        let mut keyed = Vec::with_capacity(batches.len());
        for &batch in batches {
            let first = batch.findings[0];
            let mut last_key = key(first.feature, first.reason);
            let part = |rows: std::ops::Range<usize>| Batch {
                first: batch.first.plus(rows.start),
                findings: &batch.findings[rows],
                ..batch
            };
            let mut start = 0;
            for (at, finding) in batch.findings.iter().enumerate().skip(1) {
                let own_key = key(finding.feature, finding.reason);
                if own_key != last_key {
                    keyed.push((last_key, part(start..at)));
                    (start, last_key) = (at, own_key);
                }
            }
            keyed.push((last_key, part(start..batch.findings.len())));
        }
        keyed
    }

    /// Gives each batch its sort key. When sorting by address the key is only the street, and `fill` then sorts by
    /// house number.
    fn keyed<'f>(&self, batches: &[Batch<'f>]) -> Vec<Keyed<'f>> {
        match self.order {
            Order::Harm => batches.iter().map(|&batch| (0, batch)).collect(),
            Order::Count => batches.iter().map(|&batch| (u32::MAX - batch.cause_size, batch)).collect(),
            Order::Check => Self::by_finding(batches, |_, reason| reason as u32),
            Order::Reason => {
                Self::by_finding(batches, |_, reason| self.ranks[reason as usize] << 16 | reason as u32)
            }
            Order::Address => Self::by_finding(batches, |feature, _| {
                group_of(self.model, feature).map_or(0, |group| self.ranks[group.number()])
            }),
        }
    }

    /// Returns the rows of the batches in sorted order. Rows that tie keep their given order. No batch may be empty.
    pub fn rows(&self, batches: &[Vec<Batch>]) -> Vec<Row> {
        const BATCHES_PER_TASK: usize = 1024;
        let tasks = Vec::from_iter(batches.iter().flat_map(|batches| batches.chunks(BATCHES_PER_TASK)));
        let mut keyed = tasks.into_par_iter().map(|batches| self.keyed(batches)).collect::<Vec<_>>().concat();
        radsort::sort_by_key(&mut keyed, |&(key, _)| key);
        let size = |keyed: &[Keyed]| keyed.iter().map(|(_, batch)| batch.findings.len()).sum();
        let mut rows = vec![Row::default(); size(&keyed)];
        let mut rest = &mut rows[..];
        let ties =
            keyed.chunk_by(|a, b| a.0 == b.0).filter_map(|tie| Some((tie, rest.split_off_mut(..size(tie))?)));
        Vec::from_iter(ties).into_par_iter().with_max_len(8).for_each(|(tie, places)| self.fill(tie, places));
        rows
    }

    fn fill(&self, tie: &[Keyed], places: &mut [Row]) {
        let rows = tie.iter().flat_map(|(_, batch)| batch.rows());
        if self.order != Order::Address {
            for (place, (row, _)) in places.iter_mut().zip(rows) {
                *place = row;
            }
            return;
        }
        let mut numbered = Vec::with_capacity(places.len());
        for (row, Finding { feature, .. }) in rows {
            numbered.push((self.numbers[feature.layer.number()][feature.row()], row))
        }
        radsort::sort_by_key(&mut numbered, |&(number, _)| number);
        for (place, (_, row)) in places.iter_mut().zip(numbered) {
            *place = row;
        }
    }
}
