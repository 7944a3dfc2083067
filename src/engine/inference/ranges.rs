//! Which four fields hold a centerline's ranges, and which of the points' fields holds the number that falls in them.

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
/// The left ends, then the right.
type Four = [Ends; 2];

/// Below this, the points say nothing about which fields are right.
const LEAST_FIT: f64 = 0.2;

fn slots() -> [Slot; 4] {
    [Role::From.on(Side::Left), Role::To.on(Side::Left), Role::From.on(Side::Right), Role::To.on(Side::Right)]
}

fn number(sample: &LayerSample, field: usize, row: usize) -> Option<u32> {
    Source::Field(field).number(sample, row)
}

/// The complete sets of plainly named fields, the preferred first. A settled field is in every set.
fn named_sets(sample: &LayerSample) -> Vec<Four> {
    let mut by_set = BTreeMap::<RangeSet, [Vec<usize>; 4]>::new();
    for field in (0..sample.profiles.len()).filter(|&field| sample.is_free(field)) {
        let profile = &sample.profiles[field];
        if let Some((slot, set)) = range_slot(sample.name(field))
            && let Some(at) = slots().iter().position(|&own| own == slot)
            && (profile.is_empty() || profile.share(is_range_end) >= 0.5)
        {
            by_set.entry(set).or_default()[at].push(field);
        }
    }
    by_set.entry(RangeSet::Unsaid).or_default();
    let mut sets = Vec::new();
    for fields in by_set.values() {
        // Two sets that say nothing of their kind are told apart by the order of their fields.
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

/// The fields that could fill a slot: the settled one, or those of numbers whose names allow it.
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

/// Each way to fill one side's ends.
fn ends_for(sample: &LayerSample, side: Side) -> Vec<Ends> {
    let tos = could_fill(sample, Role::To.on(side));
    let mut ends = Vec::new();
    for from in could_fill(sample, Role::From.on(side)) {
        ends.extend(tos.iter().filter(|&&to| to != from).map(|&to| [from, to]));
    }
    ends
}

/// Some rows' numbers in every field, read once.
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

    /// The rows with both ends.
    fn filled(&self, ends: Ends) -> impl Iterator<Item = (u32, u32)> + Clone {
        self.rows(ends).filter_map(|(from, to)| from.zip(to))
    }

    fn rising(&self, ends: Ends) -> f64 {
        share_of(self.filled(ends).filter(|(from, to)| from != to), |(from, to)| from < to)
    }
}

/// The points on one side of their streets, with the centerlines' numbers.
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

    /// How well the ranges hold the points' numbers, with their parity and in their order, from 0 to 1.
    fn fit(&self, numbers: &[Option<u32>], ends: Ends) -> f64 {
        let rows = self.columns.rows(ends).zip(numbers).zip(&self.points);
        mean(rows.filter_map(|(((from, to), &number), point)| {
            let number = number?;
            let (from, to) = (from.unwrap_or(0), to.unwrap_or(0));
            if !(from.min(to)..=from.max(to)).contains(&number) {
                return Some(0.0);
            }
            // A zone or postcode on both sides of a line holds its points' zone too, and is no range.
            if from == to {
                return Some(0.15);
            }
            let of_parity =
                [from, to].iter().filter(|&&end| end == 0 || end % 2 == number % 2).count() as f64 / 2.0;
            let share = f64::from(number.abs_diff(from)) / f64::from(to.abs_diff(from));
            Some(0.2 + 0.3 * of_parity + 0.5 * (1.0 - (share - point.share).abs()))
        }))
    }
}

/// A reading of both layers' numbers, and how well it fits.
struct Trial {
    source: Source,
    four: Four,
    fit: f64,
}

/// Tries one way to read the points' numbers against every way to read the ranges.
fn try_source(
    points: &LayerSample,
    source: Source,
    sets: &[Four],
    sides: &[(SideSample, Vec<Ends>); 2],
) -> Option<Trial> {
    let numbers = [0, 1].map(|side| {
        Vec::from_iter(sides[side].0.points.iter().map(|point| source.number(points, point.point)))
    });
    let fit_of = |side: usize, ends: Ends| sides[side].0.fit(&numbers[side], ends);
    let fit = |four: Four| {
        let counts = [0, 1].map(|side| numbers[side].iter().flatten().count() as f64);
        let all = (numbers[0].len() + numbers[1].len()).max(1) as f64;
        (counts[0] * fit_of(0, four[0]) + counts[1] * fit_of(1, four[1])) / all
    };
    if !sets.is_empty() {
        // A name that plainly says left or right wins, so sides that are swapped throughout must not count against it.
        let either_way = |&[left, right]: &Four| fit([left, right]).max(fit([right, left]));
        let best = sets.iter().map(either_way).fold(0.0, f64::max);
        // The preferred set gives way only if it is plainly not the one in use.
        let four = *sets.iter().find(|set| either_way(set) >= 0.75 * best)?;
        return Some(Trial { source, four, fit: either_way(&four) });
    }
    let [lefts, rights] = [0, 1].map(|side| {
        let (sample, candidates) = &sides[side];
        ranked(candidates.iter().copied(), |&ends| fit_of(side, ends) + 0.02 * sample.columns.rising(ends))
    });
    let mut fours = Vec::new();
    for (left_fit, left) in lefts.iter().take(8) {
        let apart = rights.iter().filter(|(_, right)| right.iter().all(|field| !left.contains(field)));
        fours.extend(apart.take(1).map(|(right_fit, right)| (left_fit + right_fit, [*left, *right])));
    }
    let (_, four) = best_of(fours, 0.0, |(fit, _)| *fit)?;
    Some(Trial { source, four, fit: fit(four) })
}

/// Chooses the points' number and the centerlines' ranges by how well the one falls in the other.
pub fn read_both(points: &mut LayerSample, roads: &mut LayerSample, beside: &[PointOnStreet]) {
    const SOURCES_TRIED: usize = 6;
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
    match best_of(trials, 0.0, |(evidence, trial)| trial.fit + 0.05 * evidence)
        .filter(|(_, trial)| trial.fit >= LEAST_FIT)
    {
        Some((_, trial)) => {
            numbers::give(points, trial.source, &sources);
            let four = if sets.is_empty() { inner_of_twins(roads, trial.four) } else { trial.four };
            give(roads, four, &sets);
        }
        None => {
            numbers::read_alone(points);
            read_alone(roads);
        }
    }
}

fn choices(four: Four) -> Vec<Choice> {
    slots()
        .into_iter()
        .zip(four.as_flattened())
        .map(|(slot, &field)| Choice::new(slot, Some(field)))
        .collect()
}

fn title(sample: &LayerSample, four: Four) -> String {
    list(four.as_flattened().iter().map(|&field| sample.name(field)))
}

fn give(sample: &mut LayerSample, four: Four, sets: &[Four]) {
    for (slot, &field) in slots().into_iter().zip(four.as_flattened()) {
        sample.give(slot, field);
    }
    for &other in sets.iter().filter(|&&other| other != four) {
        sample.offer(format!("Ranges from {}", title(sample, other)), choices(other));
    }
    if let Some(&preferred) = sets.first().filter(|&&preferred| preferred != four) {
        let text = format!(
            "the ranges were taken from {}, since {} hold far fewer of the numbers",
            title(sample, four),
            title(sample, preferred)
        );
        sample.doubt(slots()[0], text);
    }
    give_parities(sample, four);
}

/// Where four other fields hold nearly the same numbers, sorts the eight into actual ranges and the potential ones
/// around them. Returns the actual ones, and offers the others.
fn inner_of_twins(sample: &mut LayerSample, four: Four) -> Four {
    let twin = |field: usize| {
        let others = sample.free_fields().into_iter().filter(|other| !four.as_flattened().contains(other));
        best_of(others, 0.6, |&other| sample.sameness(field, other))
    };
    let [[Some(a), Some(b)], [Some(c), Some(d)]] = four.map(|ends| ends.map(twin)) else { return four };
    let wider_sample = sample.layer.sample(10 * sample.rows.len());
    let (mut inner, mut outer) = (four, [[a, b], [c, d]]);
    for side in 0..2 {
        for end in 0..2 {
            // An end is inner if it lies nearer to the range's other end, or is blank.
            let reach = |field: usize, row: usize| {
                let other_end = number(sample, four[side][1 - end], row).unwrap_or(0);
                number(sample, field, row).map(|own| own.abs_diff(other_end))
            };
            let rows = wider_sample.iter().copied();
            let reaches = rows.map(|row| (reach(inner[side][end], row), reach(outer[side][end], row)));
            if share_of(reaches.filter(|(own, other)| own != other), |(own, other)| own > other) > 0.5 {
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

/// Gives each side's parity to a field of O, E and B that agrees with that side's ends.
fn give_parities(sample: &mut LayerSample, four: Four) {
    for (side, [from, to]) in Side::BOTH.into_iter().zip(four) {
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
        if let Some(field) = best_of(candidates, 0.85, agreement).filter(|_| sample.is_open(slot)) {
            sample.give(slot, field);
        }
    }
}

/// How much two fields look like the ends of a side, from 0 to 1: filled together, of one parity, and not the same.
fn likeness_to_ends(columns: &Columns, ends: Ends) -> f64 {
    let either = columns.rows(ends).filter(|(from, to)| from.is_some() || to.is_some());
    let together = share_of(either, |(from, to)| from.is_some() && to.is_some());
    let one_parity = share_of(columns.filled(ends), |(from, to)| from % 2 == to % 2);
    let near = share_of(columns.filled(ends), |(from, to)| from.abs_diff(to) < 2000);
    let differing = share_of(columns.filled(ends), |(from, to)| from != to);
    together * (2.0 * one_parity - 1.0).max(0.0) * near * (differing / 0.5).min(1.0)
}

/// Finds four fields with one parity a side, the same numbers on both, and ends that run on from line to line.
fn by_values(sample: &LayerSample) -> Option<Four> {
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
        let likely = ends.into_iter().filter(|&ends| likeness_to_ends(&columns, ends) >= 0.5);
        ranked(likely, |&ends| {
            likeness_to_ends(&columns, ends) + running_on(ends) + 0.5 * columns.rising(ends)
        })
    });
    let opposed = |left: Ends, right: Ends| {
        let rows = columns.filled([left[0], right[0]]).chain(columns.filled([left[1], right[1]]));
        share_of(rows, |(left, right)| left % 2 != right % 2 && left.abs_diff(right) < 200)
    };
    let mut fours = Vec::new();
    for &(left_score, left) in lefts.iter().take(16) {
        for &(right_score, right) in rights.iter().take(16) {
            if right.iter().all(|field| !left.contains(field)) && opposed(left, right) >= 0.5 {
                // Left fields usually come first.
                fours.push((
                    left_score + right_score + opposed(left, right) + 0.001 * f64::from(left < right),
                    [left, right],
                ));
            }
        }
    }
    best_of(fours, 0.0, |(score, _)| *score).map(|(_, four)| four)
}

/// Chooses the ranges by the centerlines' own evidence.
pub fn read_alone(sample: &mut LayerSample) {
    let sets = named_sets(sample);
    let filled = |four: &Four| {
        share_of(&sample.rows, |&row| {
            four.as_flattened().iter().any(|&field| number(sample, field, row).is_some())
        })
    };
    let fullest = sets.iter().map(filled).fold(0.0, f64::max);
    if let Some(&four) = sets.iter().find(|set| filled(set) >= 0.5 * fullest) {
        return give(sample, four, &sets);
    }
    let Some(four) = by_values(sample) else { return };
    let four @ [left, right] = inner_of_twins(sample, four);
    let tells_side = left.iter().any(|&field| rules_out(sample.name(field), Role::Parity.on(Side::Right)));
    let sides = if tells_side { "" } else { "; only address points can tell left from right" };
    sample.doubt(
        slots()[0],
        format!(
            "{} were taken as the left and right ranges from their values alone{sides}",
            title(sample, four)
        ),
    );
    give(sample, four, &[]);
    if !tells_side {
        sample.offer("Left and right ranges the other way round".into(), choices([right, left]));
    }
}
