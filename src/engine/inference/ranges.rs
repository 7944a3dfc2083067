//! Infers which four fields hold a centerline's address ranges, and which point field holds the house numbers that
//! fall in them.

use std::collections::BTreeMap;

use super::layer_sample::{LayerSample, best_of, mean, ranked, share_of};
use super::nearby_roads::PointOnStreet;
use super::neighbours;
use super::numbers::{self, Source};
use super::profile::{is_parity, is_range_end};
use crate::data::address::{HouseNumber, Parity, Side};
use crate::data::schema::range_names::{RangeSet, range_slot, rules_out};
use crate::data::schema::{Choice, Role, Slot};
use crate::support::wording::list;

/// The from and to fields of one side.
type Ends = [usize; 2];
/// The four range fields: the left from and to, then the right from and to.
type RangeFields = [Ends; 2];

/// If the points fit the ranges less well than this, they are ignored and each layer is read alone.
const LEAST_FIT: f64 = 0.2;

/// Returns the four range slots, in the order of `RangeFields`.
fn slots() -> [Slot; 4] {
    [Role::From.on(Side::Left), Role::To.on(Side::Left), Role::From.on(Side::Right), Role::To.on(Side::Right)]
}

fn number(sample: &LayerSample, field: usize, row: usize) -> Option<u32> {
    Source::Field(field).number(sample, row)
}

/// Returns the complete sets of plainly named range fields, the preferred set first. A settled field is in every set.
fn named_sets(sample: &LayerSample) -> Vec<RangeFields> {
    const LEAST_SHARE_OF_NUMBERS: f64 = 0.5;
    let mut by_set = BTreeMap::<RangeSet, [Vec<usize>; 4]>::new();
    for field in (0..sample.profiles.len()).filter(|&field| sample.is_free(field)) {
        let profile = &sample.profiles[field];
        if let Some((slot, set)) = range_slot(sample.name(field))
            && let Some(at) = slots().iter().position(|&own| own == slot)
            && (profile.is_empty() || profile.share(is_range_end) >= LEAST_SHARE_OF_NUMBERS)
        {
            by_set.entry(set).or_default()[at].push(field);
        }
    }
    by_set.entry(RangeSet::Unsaid).or_default();
    let mut sets = Vec::new();
    for fields in by_set.values() {
        // Sets whose names do not say actual or potential are told apart by the order of their fields.
        for nth in 0..fields.iter().map(Vec::len).max().unwrap_or(0).max(1) {
            let field = |at: usize| sample.field(slots()[at]).or(fields[at].get(nth).copied());
            if let [Some(a), Some(b), Some(c), Some(d)] = [0, 1, 2, 3].map(field)
                && !sets.contains(&[[a, b], [c, d]])
            {
                sets.push([[a, b], [c, d]]);
            }
        }
    }
    sets
}

/// Returns the fields that could fill a slot: the one already assigned, or else the free fields of numbers whose
/// names allow it.
fn could_fill(sample: &LayerSample, slot: Slot) -> Vec<usize> {
    if !sample.is_open(slot) {
        return Vec::from_iter(sample.field(slot));
    }
    let allows = |&field: &usize| match range_slot(sample.name(field)) {
        Some((named, _)) => named == slot,
        None => !rules_out(sample.name(field), slot),
    };
    let is_numbers = |&field: &usize| sample.profiles[field].mostly(is_range_end);
    sample.free_fields().into_iter().filter(is_numbers).filter(allows).collect()
}

/// Returns every possible pair of from and to fields for one side.
fn ends_for(sample: &LayerSample, side: Side) -> Vec<Ends> {
    let tos = could_fill(sample, Role::To.on(side));
    let mut ends = Vec::new();
    for from in could_fill(sample, Role::From.on(side)) {
        ends.extend(tos.iter().filter(|&&to| to != from).map(|&to| [from, to]));
    }
    ends
}

/// The parsed numbers of some rows, indexed by field and then by row. Fields that were not wanted are empty.
struct Columns(Vec<Vec<Option<u32>>>);

impl Columns {
    fn of(sample: &LayerSample, rows: &[usize], wanted: impl IntoIterator<Item = usize>) -> Self {
        let mut columns = vec![Vec::new(); sample.profiles.len()];
        for field in wanted {
            if columns[field].is_empty() {
                columns[field] = rows.iter().map(|&row| number(sample, field, row)).collect();
            }
        }
        Self(columns)
    }

    fn rows(&self, [from, to]: Ends) -> impl Iterator<Item = (Option<u32>, Option<u32>)> + Clone {
        self.0[from].iter().copied().zip(self.0[to].iter().copied())
    }

    /// Returns the from and to numbers of the rows that have both.
    fn filled(&self, ends: Ends) -> impl Iterator<Item = (u32, u32)> + Clone {
        self.rows(ends).filter_map(|(from, to)| from.zip(to))
    }

    /// Returns the share of ranges whose from is below their to, among those where the two differ.
    fn rising(&self, ends: Ends) -> f64 {
        share_of(self.filled(ends).filter(|(from, to)| from != to), |(from, to)| from < to)
    }
}

/// The points on one side of their centerlines, with those centerlines' numbers.
struct SideSample {
    points: Vec<PointOnStreet>,
    columns: Columns,
}

impl SideSample {
    fn new(roads: &LayerSample, beside: &[PointOnStreet], side: Side, candidates: &[Ends]) -> Self {
        let points: Vec<PointOnStreet> = beside.iter().copied().filter(|point| point.side == side).collect();
        let rows: Vec<usize> = points.iter().map(|point| point.road).collect();
        Self { columns: Columns::of(roads, &rows, candidates.as_flattened().iter().copied()), points }
    }

    /// Returns how well the points' numbers fit the ranges, from 0 to 1. A number scores for being in range, for
    /// having the range's parity, and for lying as far along the range as its point lies along the line.
    fn fit(&self, numbers: &[Option<u32>], ends: Ends) -> f64 {
        const SINGLE_NUMBER_SCORE: f64 = 0.15;
        const IN_RANGE_SCORE: f64 = 0.2;
        const PARITY_WEIGHT: f64 = 0.3;
        const POSITION_WEIGHT: f64 = 0.5;
        let rows = self.columns.rows(ends).zip(numbers).zip(&self.points);
        mean(rows.filter_map(|(((from, to), &number), point)| {
            let number = number?;
            let (from, to) = (from.unwrap_or(0), to.unwrap_or(0));
            if !(from.min(to)..=from.max(to)).contains(&number) {
                return Some(0.0);
            }
            // Two zone or ZIP code fields would also contain the point's zone, so equal ends score low.
            if from == to {
                return Some(SINGLE_NUMBER_SCORE);
            }
            let of_parity =
                [from, to].iter().filter(|&&end| end == 0 || end % 2 == number % 2).count() as f64 / 2.0;
            let share = f64::from(number.abs_diff(from)) / f64::from(to.abs_diff(from));
            Some(
                IN_RANGE_SCORE
                    + PARITY_WEIGHT * of_parity
                    + POSITION_WEIGHT * (1.0 - (share - point.share).abs()),
            )
        }))
    }
}

/// A source of house numbers and a set of range fields, with how well they fit each other.
struct Trial {
    source: Source,
    ranges: RangeFields,
    fit: f64,
}

/// Finds the range fields that best fit one source of house numbers. Only the named `sets` are tried, if there are
/// any.
fn try_source(
    points: &LayerSample,
    source: Source,
    sets: &[RangeFields],
    sides: &[(SideSample, Vec<Ends>); 2],
) -> Option<Trial> {
    const LEAST_SHARE_OF_BEST_FIT: f64 = 0.75;
    const RISING_BONUS: f64 = 0.02;
    const LEFT_PAIRS_TRIED: usize = 8;
    let numbers = [0, 1].map(|side| {
        Vec::from_iter(sides[side].0.points.iter().map(|point| source.number(points, point.point)))
    });
    let fit_of = |side: usize, ends: Ends| sides[side].0.fit(&numbers[side], ends);
    let fit = |ranges: RangeFields| {
        let counts = [0, 1].map(|side| numbers[side].iter().flatten().count() as f64);
        let all = (numbers[0].len() + numbers[1].len()).max(1) as f64;
        (counts[0] * fit_of(0, ranges[0]) + counts[1] * fit_of(1, ranges[1])) / all
    };
    if !sets.is_empty() {
        // A name that plainly says left or right wins, so sides that are swapped throughout must not count against it.
        let either_way = |&[left, right]: &RangeFields| fit([left, right]).max(fit([right, left]));
        let best = sets.iter().map(either_way).fold(0.0, f64::max);
        // The preferred set gives way only if it is plainly not the one in use.
        let ranges = *sets.iter().find(|set| either_way(set) >= LEAST_SHARE_OF_BEST_FIT * best)?;
        return Some(Trial { source, ranges, fit: either_way(&ranges) });
    }
    let [lefts, rights] = [0, 1].map(|side| {
        let (sample, candidates) = &sides[side];
        ranked(candidates.iter().copied(), |&ends| {
            fit_of(side, ends) + RISING_BONUS * sample.columns.rising(ends)
        })
    });
    let mut scored_ranges = Vec::new();
    for (left_fit, left) in lefts.iter().take(LEFT_PAIRS_TRIED) {
        let apart = rights.iter().filter(|(_, right)| right.iter().all(|field| !left.contains(field)));
        scored_ranges.extend(apart.take(1).map(|(right_fit, right)| (left_fit + right_fit, [*left, *right])));
    }
    let (_, ranges) = best_of(scored_ranges, 0.0, |(fit, _)| *fit)?;
    Some(Trial { source, ranges, fit: fit(ranges) })
}

/// Chooses the points' house number and the centerlines' ranges by how well the numbers fall in the ranges.
pub fn read_both(points: &mut LayerSample, roads: &mut LayerSample, beside: &[PointOnStreet]) {
    const SOURCES_TRIED: usize = 6;
    const OWN_EVIDENCE_WEIGHT: f64 = 0.05;
    let sources = numbers::candidates(points);
    let sets = named_sets(roads);
    let sides = Side::BOTH.map(|side| {
        let candidates = if sets.is_empty() { ends_for(roads, side) } else { sets.as_flattened().to_vec() };
        (SideSample::new(roads, beside, side, &candidates), candidates)
    });
    let trials = sources
        .iter()
        .take(SOURCES_TRIED)
        .filter_map(|&(evidence, source)| Some((evidence, try_source(points, source, &sets, &sides)?)));
    match best_of(trials, 0.0, |(evidence, trial)| trial.fit + OWN_EVIDENCE_WEIGHT * evidence)
        .filter(|(_, trial)| trial.fit >= LEAST_FIT)
    {
        Some((_, trial)) => {
            numbers::give(points, trial.source, &sources);
            let ranges =
                if sets.is_empty() { choose_actual_ranges(roads, trial.ranges) } else { trial.ranges };
            give(roads, ranges, &sets);
        }
        None => {
            numbers::read_alone(points);
            read_alone(roads);
        }
    }
}

fn choices(ranges: RangeFields) -> Vec<Choice> {
    slots()
        .into_iter()
        .zip(ranges.as_flattened())
        .map(|(slot, &field)| Choice::new(slot, Some(field)))
        .collect()
}

fn title(sample: &LayerSample, ranges: RangeFields) -> String {
    list(ranges.as_flattened().iter().map(|&field| sample.name(field)))
}

/// Assigns the range and parity roles, and offers the other `sets` as alternatives.
fn give(sample: &mut LayerSample, ranges: RangeFields, sets: &[RangeFields]) {
    for (slot, &field) in slots().into_iter().zip(ranges.as_flattened()) {
        sample.give(slot, field);
    }
    for &other in sets.iter().filter(|&&other| other != ranges) {
        sample.offer(format!("Ranges from {}", title(sample, other)), choices(other));
    }
    if let Some(&preferred) = sets.first().filter(|&&preferred| preferred != ranges) {
        let text = format!(
            "the ranges were taken from {}, since {} hold far fewer of the numbers",
            title(sample, ranges),
            title(sample, preferred)
        );
        sample.doubt(slots()[0], text);
    }
    give_parities(sample, ranges);
}

/// If four other fields hold nearly the same numbers, sorts the eight fields into the actual ranges and the potential
/// ranges that enclose them. Returns the actual ones, and offers the others as an alternative.
fn choose_actual_ranges(sample: &mut LayerSample, ranges: RangeFields) -> RangeFields {
    const LEAST_SAMENESS: f64 = 0.6;
    /// The two sets may differ on few rows, so they are compared on a larger sample.
    const SAMPLE_FACTOR: usize = 10;
    const MAJORITY: f64 = 0.5;
    let twin = |field: usize| {
        let others = sample.free_fields().into_iter().filter(|other| !ranges.as_flattened().contains(other));
        best_of(others, LEAST_SAMENESS, |&other| sample.sameness(field, other))
    };
    let [[Some(a), Some(b)], [Some(c), Some(d)]] = ranges.map(|ends| ends.map(twin)) else { return ranges };
    let wider_sample = sample.layer.sample(SAMPLE_FACTOR * sample.rows.len());
    let (mut inner, mut outer) = (ranges, [[a, b], [c, d]]);
    for side in 0..2 {
        for end in 0..2 {
            // An end is inner if it lies nearer to the range's other end, or is blank.
            let span = |field: usize, row: usize| {
                let other_end = number(sample, ranges[side][1 - end], row).unwrap_or(0);
                number(sample, field, row).map(|own| own.abs_diff(other_end))
            };
            let rows = wider_sample.iter().copied();
            let spans = rows.map(|row| (span(inner[side][end], row), span(outer[side][end], row)));
            if share_of(spans.filter(|(own, other)| own != other), |(own, other)| own > other) > MAJORITY {
                std::mem::swap(&mut inner[side][end], &mut outer[side][end]);
            }
        }
    }
    let text = format!(
        "there are two sets of ranges; {} were taken, since they lie within {}",
        title(sample, inner),
        title(sample, outer)
    );
    sample.doubt(slots()[0], text);
    sample.offer(format!("Ranges from {}", title(sample, outer)), choices(outer));
    inner
}

/// Assigns each side's parity role to a field of O, E and B that agrees with that side's range.
fn give_parities(sample: &mut LayerSample, ranges: RangeFields) {
    const LEAST_AGREEMENT: f64 = 0.85;
    for (side, [from, to]) in Side::BOTH.into_iter().zip(ranges) {
        let slot = Role::Parity.on(side);
        let agreement = |&field: &usize| {
            let rows = sample.rows.iter().filter_map(|&row| {
                let ends = Parity::of_ends(
                    HouseNumber(number(sample, from, row)?),
                    HouseNumber(number(sample, to, row)?),
                );
                Some((ends, Parity::parse(sample.text(field, row))))
            });
            share_of(rows, |(ends, stated)| stated == Some(ends))
        };
        let candidates = sample.free_fields().into_iter().filter(|&field| {
            sample.profiles[field].mostly(is_parity) && !rules_out(sample.name(field), slot)
        });
        if sample.is_open(slot)
            && let Some(field) = best_of(candidates, LEAST_AGREEMENT, agreement)
        {
            sample.give(slot, field);
        }
    }
}

/// Returns how much two fields look like one side's from and to, from 0 to 1: filled together, of one parity, close
/// but not equal.
fn likeness_to_ends(columns: &Columns, ends: Ends) -> f64 {
    const SPAN_LIMIT: u32 = 2000;
    const ENOUGH_DIFFERING: f64 = 0.5;
    let either = columns.rows(ends).filter(|(from, to)| from.is_some() || to.is_some());
    let together = share_of(either, |(from, to)| from.is_some() && to.is_some());
    let one_parity = share_of(columns.filled(ends), |(from, to)| from % 2 == to % 2);
    let near = share_of(columns.filled(ends), |(from, to)| from.abs_diff(to) < SPAN_LIMIT);
    let differing = share_of(columns.filled(ends), |(from, to)| from != to);
    together * (2.0 * one_parity - 1.0).max(0.0) * near * (differing / ENOUGH_DIFFERING).min(1.0)
}

/// Finds the range fields from their values alone. Each side must keep one parity, the two sides must have close
/// numbers of opposite parity, and the numbers should continue from one line to the next.
fn by_values(sample: &LayerSample) -> Option<RangeFields> {
    const LEAST_LIKENESS: f64 = 0.5;
    const RISING_WEIGHT: f64 = 0.5;
    const SIDE_GAP_LIMIT: u32 = 200;
    const PAIRS_TRIED: usize = 16;
    const LEAST_OPPOSED: f64 = 0.5;
    const LEFT_FIRST_BONUS: f64 = 0.001;
    let candidates = Side::BOTH.map(|side| ends_for(sample, side));
    let fields = || candidates.iter().flat_map(|ends| ends.as_flattened()).copied();
    let columns = Columns::of(sample, &sample.rows, fields());
    let joins: Vec<_> = neighbours::pairs(sample).into_iter().filter(|pair| pair.is_head_to_tail).collect();
    let [before, after] = [0, 1]
        .map(|at| Columns::of(sample, &Vec::from_iter(joins.iter().map(|pair| pair.rows[at])), fields()));
    let running_on = |[from, to]: Ends| {
        let rows = before.rows([from, to]).zip(after.rows([from, to]));
        let rows = rows.filter_map(|((own_from, own_to), (next_from, next_to))| {
            Some([own_from?, own_to?, next_from?, next_to?])
        });
        share_of(rows, |[own_from, own_to, next_from, next_to]| {
            own_to.abs_diff(next_from) < own_from.abs_diff(next_to)
        })
    };
    let [lefts, rights] = candidates.clone().map(|ends| {
        let likely = ends.into_iter().filter(|&ends| likeness_to_ends(&columns, ends) >= LEAST_LIKENESS);
        ranked(likely, |&ends| {
            likeness_to_ends(&columns, ends) + running_on(ends) + RISING_WEIGHT * columns.rising(ends)
        })
    });
    let opposed = |left: Ends, right: Ends| {
        let rows = columns.filled([left[0], right[0]]).chain(columns.filled([left[1], right[1]]));
        share_of(rows, |(left, right)| left % 2 != right % 2 && left.abs_diff(right) < SIDE_GAP_LIMIT)
    };
    let mut scored_ranges = Vec::new();
    for &(left_score, left) in lefts.iter().take(PAIRS_TRIED) {
        for &(right_score, right) in rights.iter().take(PAIRS_TRIED) {
            if right.iter().all(|field| !left.contains(field)) && opposed(left, right) >= LEAST_OPPOSED {
                // Left fields usually come first.
                scored_ranges.push((
                    left_score
                        + right_score
                        + opposed(left, right)
                        + LEFT_FIRST_BONUS * f64::from(left < right),
                    [left, right],
                ));
            }
        }
    }
    best_of(scored_ranges, 0.0, |(score, _)| *score).map(|(_, ranges)| ranges)
}

/// Chooses the range fields from the centerlines alone.
pub fn read_alone(sample: &mut LayerSample) {
    const LEAST_SHARE_OF_FULLEST: f64 = 0.5;
    let sets = named_sets(sample);
    let filled = |ranges: &RangeFields| {
        share_of(&sample.rows, |&row| {
            ranges.as_flattened().iter().any(|&field| number(sample, field, row).is_some())
        })
    };
    let fullest = sets.iter().map(filled).fold(0.0, f64::max);
    if let Some(&ranges) = sets.iter().find(|set| filled(set) >= LEAST_SHARE_OF_FULLEST * fullest) {
        return give(sample, ranges, &sets);
    }
    let Some(ranges) = by_values(sample) else { return };
    let ranges @ [left, right] = choose_actual_ranges(sample, ranges);
    let tells_side = left.iter().any(|&field| rules_out(sample.name(field), Role::Parity.on(Side::Right)));
    let sides = if tells_side { "" } else { "; only address points can tell left from right" };
    sample.doubt(
        slots()[0],
        format!(
            "{} were taken as the left and right ranges from their values alone{sides}",
            title(sample, ranges)
        ),
    );
    give(sample, ranges, &[]);
    if !tells_side {
        sample.offer("Left and right ranges swapped".into(), choices([right, left]));
    }
}
