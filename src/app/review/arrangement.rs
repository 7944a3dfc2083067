//! Which findings the table shows, and in what order. A filter hides findings and never changes them.

use std::collections::BTreeSet;

use crate::address::{HouseNumber, Range, fold};
use crate::analysis::Analysis;
use crate::analysis::causes::Run;
use crate::checks::{Check, Finding};
use crate::geometry::Bounds;
use crate::model::{Member, Model, UnitId};
use crate::schema::{Feature, LayerKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Harm,
    Address,
    Reason,
    Count,
    Check,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arrangement {
    pub by_cause: bool,
    pub order: Order,
    pub reversed: bool,
    /// Empty for all.
    pub checks: BTreeSet<Check>,
    /// For each `Status`, whether its points show.
    pub statuses: [bool; 4],
    pub text: String,
    pub in_view: Option<Bounds>,
    pub with_exceptions: bool,
}

impl Default for Arrangement {
    fn default() -> Self {
        Self {
            by_cause: true,
            order: Order::Harm,
            reversed: false,
            checks: BTreeSet::new(),
            statuses: [true; 4],
            text: String::new(),
            in_view: None,
            with_exceptions: false,
        }
    }
}

impl Arrangement {
    pub fn without_filters(&self) -> Self {
        Self {
            by_cause: self.by_cause,
            order: self.order,
            reversed: self.reversed,
            with_exceptions: self.with_exceptions,
            ..Self::default()
        }
    }
}

/// The street or legacy name that a feature is listed under.
fn unit_of(model: &Model, feature: Feature) -> Option<UnitId> {
    if feature.layer == LayerKind::Points {
        Some(model.index.point_street(feature.row()))
    } else {
        model.index.units_of(feature).next()
    }
}

fn numbers_of(model: &Model, feature: Feature) -> Range {
    let mut ranges =
        Member::of_layer(feature.layer).map(|member| model.index.numbers(member, feature.row()).range);
    ranges.find(|range| range.from.max(range.to).is_some_and(|end| end.0 > 0)).unwrap_or_default()
}

/// An arrangement's filters, with the text looked up once for each street.
pub struct Sieve<'a> {
    analysis: &'a Analysis,
    arrangement: &'a Arrangement,
    /// For each word of the text, the number that it is.
    numbers: Vec<Option<HouseNumber>>,
    /// The bits of the words found in each unit's name and place, and in each reason.
    in_units: Vec<u32>,
    in_reasons: Vec<u32>,
    /// The features whose id the text is.
    with_id: Vec<Feature>,
}

impl<'a> Sieve<'a> {
    pub fn new(analysis: &'a Analysis, arrangement: &'a Arrangement) -> Self {
        let (index, text) = (&analysis.model.index, fold(&arrangement.text));
        let words: Vec<&str> = text.split_whitespace().take(31).collect();
        let bits = |texts: &[&str]| {
            (0..words.len())
                .filter(|&at| texts.iter().any(|text| text.contains(words[at])))
                .map(|at| 1 << at)
                .sum()
        };
        let mut known = foldhash::HashMap::default();
        let mut of_symbol =
            |symbol| -> u32 { *known.entry(symbol).or_insert_with(|| bits(&[index.text(symbol)])) };
        let units = index.units().filter(|_| !words.is_empty()).map(|(unit, _)| index.street_key(unit));
        let meanings = Check::ALL
            .iter()
            .flat_map(|check| check.definition().reasons.iter().map(move |meaning| (check, meaning)));
        let with_id = analysis.model.tables.iter().filter(|_| !words.is_empty()).filter_map(|table| {
            let column = &table.layer.columns[table.roles.field(crate::schema::Role::Id)?];
            Some(
                column
                    .rows_with(column.dictionary().find(arrangement.text.trim())?)
                    .map(|row| Feature::new(table.kind, row)),
            )
        });
        Self {
            in_units: units
                .map(|key| of_symbol(key.words) | of_symbol(key.place[2]) | of_symbol(key.place[3]))
                .collect(),
            in_reasons: meanings
                .map(|(check, meaning)| bits(&[&fold(meaning.title), &fold(check.title())]))
                .collect(),
            numbers: words.iter().map(|word| word.parse().ok().map(HouseNumber)).collect(),
            with_id: with_id.flatten().collect(),
            analysis,
            arrangement,
        }
    }

    fn words_found(&self, finding: &Finding) -> u32 {
        let unit = unit_of(&self.analysis.model, finding.feature);
        unit.map_or(0, |unit| self.in_units[unit.number()]) | self.in_reasons[finding.reason as usize]
    }

    fn has_text(&self, finding: &Finding, found: u32) -> bool {
        let model = &self.analysis.model;
        let has_number = |number| {
            let range = numbers_of(model, finding.feature);
            range.from == Some(number) || range.span_either_way().is_some_and(|span| span.reaches(number))
        };
        self.numbers
            .iter()
            .enumerate()
            .all(|(at, number)| found >> at & 1 == 1 || number.is_some_and(has_number))
            || self.with_id.contains(&finding.feature)
    }

    pub fn passes(&self, finding: &Finding) -> bool {
        (self.numbers.is_empty() || self.has_text(finding, self.words_found(finding)))
            && self.passes_the_rest(finding)
    }

    /// Passes on the parts of a run that the filters let through.
    pub fn sift<'f>(&self, run: Run<'f>, keep: &mut dyn FnMut(Run<'f>)) {
        let first = &run.findings[0];
        if !first.origin.is_layer_wide() || !self.with_id.is_empty() {
            return run.only(|finding| self.passes(finding)).for_each(keep);
        }
        // A flaw of a whole field has a million findings, and each street's first can mostly speak for the rest.
        let Arrangement { checks, statuses, in_view, .. } = self.arrangement;
        let found = if self.numbers.is_empty() { 0 } else { self.words_found(first) };
        let lacking =
            || (0..).zip(&self.numbers).filter(|(at, _)| found >> at & 1 == 0).map(|(_, number)| number);
        if lacking().any(Option::is_none) || !(checks.is_empty() || checks.contains(&first.check())) {
            return;
        }
        let has_exceptions = self.analysis.outcomes()[run.unit as usize].tally.has_exceptions();
        match lacking().next().is_none() && in_view.is_none() && *statuses == [true; 4] && !has_exceptions {
            true => keep(run),
            false => run
                .only(|finding| self.has_text(finding, found) && self.passes_the_rest(finding))
                .for_each(keep),
        }
    }

    fn passes_the_rest(&self, finding: &Finding) -> bool {
        let (Arrangement { checks, statuses, in_view, with_exceptions, .. }, feature) =
            (self.arrangement, finding.feature);
        (*with_exceptions || !finding.excepted)
            && (checks.is_empty() || checks.contains(&finding.check()))
            && in_view.is_none_or(|view| {
                self.analysis.model.tables[feature.layer].layer.row_bounds(feature.row()).intersects(&view)
            })
            && (*statuses == [true; 4]
                || feature.layer != LayerKind::Points
                || statuses[self.analysis.status_of(feature.row()) as usize])
    }
}

/// Gives each row of the table a number to be sorted by.
pub struct Sorter<'a> {
    model: &'a Model,
    order: Order,
    /// Each unit's place among the names in alphabetical order.
    ranks: Vec<u32>,
}

impl<'a> Sorter<'a> {
    pub fn new(model: &'a Model, order: Order) -> Self {
        let of_units: Vec<u32> = model
            .index
            .units()
            .filter(|_| order == Order::Address)
            .map(|(unit, _)| model.index.street_key(unit).words)
            .collect();
        let mut names = Vec::from_iter(BTreeSet::from_iter(of_units.iter().copied()));
        names.sort_unstable_by_key(|&symbol| model.index.text(symbol));
        let places: foldhash::HashMap<u32, u32> = names.into_iter().zip(0..).collect();
        Self { model, order, ranks: of_units.iter().map(|symbol| places[symbol]).collect() }
    }

    /// `finding` is asked for only by the orders that need it.
    pub fn key(&self, finding: impl FnOnce() -> Finding, count: usize) -> u64 {
        match self.order {
            Order::Harm => 0,
            Order::Count => u64::MAX - count as u64,
            Order::Check => finding().reason as u64,
            Order::Reason => {
                let reason = finding().reason;
                let first_letters = reason.meaning().title.bytes().chain(std::iter::repeat(0)).take(8);
                first_letters.fold(0, |key, letter| key << 7 | u64::from(letter)) << 8 | reason as u64
            }
            Order::Address => {
                let feature = finding().feature;
                let number = numbers_of(self.model, feature).from.map_or(0, |from| u64::from(from.0));
                unit_of(self.model, feature)
                    .map_or(0, |unit| u64::from(self.ranks[unit.number()]) << 32 | number)
            }
        }
    }
}
