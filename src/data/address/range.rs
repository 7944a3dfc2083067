//! Address ranges: `Range` as a record writes one, `Span` for the numbers that it holds, and sets and indexes of
//! spans.

use std::fmt;

use super::HouseNumber;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Parity {
    Odd,
    Even,
    Both,
    /// Z: the side has no addresses.
    Zero,
    /// A value that is none of these. No number has it.
    Unknown,
}

impl Parity {
    /// Parses a parity code or word. Returns `None` for a blank.
    pub fn parse(text: &str) -> Option<Self> {
        Some(match super::fold(text).as_str() {
            "" => return None,
            "O" | "ODD" => Self::Odd,
            "E" | "EVEN" => Self::Even,
            "B" | "BOTH" | "M" | "MIXED" => Self::Both,
            "Z" | "ZERO" | "NONE" => Self::Zero,
            _ => Self::Unknown,
        })
    }

    pub fn of(number: HouseNumber) -> Self {
        if number.is_odd() { Self::Odd } else { Self::Even }
    }

    pub fn of_ends(from: HouseNumber, to: HouseNumber) -> Self {
        if from.is_odd() == to.is_odd() { Self::of(from) } else { Self::Both }
    }

    pub fn admits(self, number: HouseNumber) -> bool {
        self == Self::Both || self == Self::of(number)
    }

    pub fn letter(self) -> &'static str {
        match self {
            Parity::Odd => "O",
            Parity::Even => "E",
            Parity::Both => "B",
            Parity::Zero => "Z",
            Parity::Unknown => "?",
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Parity::Odd => "odd",
            Parity::Even => "even",
            Parity::Both => "odd and even",
            Parity::Zero => "zero",
            Parity::Unknown => "unknown",
        }
    }
}

/// A range as its record has it. A blank or negative end is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Range {
    pub from: Option<HouseNumber>,
    pub to: Option<HouseNumber>,
    pub stated: Option<Parity>,
    /// Whether the project lets a range that runs from high to low hold its numbers.
    pub may_descend: bool,
}

impl Range {
    /// Returns the numbers that the range matches. A high-to-low range matches none, unless `may_descend`.
    pub fn span(&self) -> Option<Span> {
        self.span_either_way().filter(|span| !self.is_high_to_low() && span.parity != Parity::Zero)
    }

    /// Returns the numbers between the two ends, whichever is written first.
    pub fn span_either_way(&self) -> Option<Span> {
        let (from, to) = self.from.zip(self.to).filter(|&(from, to)| from.0 > 0 || to.0 > 0)?;
        Some(Span {
            low: from.min(to),
            high: from.max(to),
            parity: self.stated.unwrap_or(Parity::of_ends(from, to)),
        })
    }

    /// Returns whether from is greater than to, regardless of whether that is allowed.
    pub fn descends(&self) -> bool {
        self.from.zip(self.to).is_some_and(|(from, to)| from > to)
    }

    /// Returns whether the range descends although that is not allowed, so that it matches nothing.
    pub fn is_high_to_low(&self) -> bool {
        self.descends() && !self.may_descend
    }

    /// Returns the fraction of the line's length, from its first vertex, at which a number falls.
    pub fn fraction(&self, number: HouseNumber) -> f64 {
        let from_low = self.span_either_way().map_or(0.5, |span| span.fraction(number));
        if self.descends() { 1.0 - from_low } else { from_low }
    }

    /// Turns a distance from the line's first vertex into one from the end with the low number.
    pub fn past_low_end_m(&self, along_m: f64, length_m: f64) -> f64 {
        if self.descends() { length_m - along_m } else { along_m }
    }

    pub fn lacks_one_end(&self) -> bool {
        self.from.xor(self.to).is_some_and(|end| end.0 > 0)
    }

    /// Returns whether the parity field excludes an end of the range. An end of 0 is accepted with any parity.
    pub fn contradicts_parity(&self) -> bool {
        self.span_either_way().is_some_and(|span| {
            [span.low, span.high].iter().any(|&end| end.0 > 0 && !span.parity.admits(end))
        })
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.from, self.to) {
            (Some(from), Some(to)) => write!(f, "{from}-{to}"),
            (Some(from), None) => write!(f, "{from} to blank"),
            (None, Some(to)) => write!(f, "blank to {to}"),
            (None, None) => f.write_str("no range"),
        }
    }
}

/// The numbers from `low` to `high`, inclusive, that `parity` admits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span {
    pub low: HouseNumber,
    pub high: HouseNumber,
    pub parity: Parity,
}

impl Span {
    pub fn single(number: HouseNumber) -> Self {
        Self { low: number, high: number, parity: Parity::of(number) }
    }

    pub fn reaches(&self, number: HouseNumber) -> bool {
        (self.low..=self.high).contains(&number)
    }

    pub fn holds(&self, number: HouseNumber) -> bool {
        self.reaches(number) && self.parity.admits(number)
    }

    pub fn middle(&self) -> f64 {
        (f64::from(self.low.0) + f64::from(self.high.0)) / 2.0
    }

    /// Returns the fraction of the way from `low` to `high` at which a number falls, or 0.5 for a span of one number.
    pub fn fraction(&self, number: HouseNumber) -> f64 {
        let from_low = |number: HouseNumber| f64::from(number.0) - f64::from(self.low.0);
        if self.low == self.high { 0.5 } else { from_low(number) / from_low(self.high) }
    }

    /// Returns only the span's odd or even numbers, with both ends moved inward to that parity.
    pub fn only(&self, parity: Parity) -> Option<Self> {
        let step = |end: HouseNumber| i32::from(!parity.admits(end));
        let (low, high) = (self.low.plus(step(self.low)), self.high.plus(-step(self.high)));
        ([parity, Parity::Both].contains(&self.parity) && low <= high && parity.admits(high))
            .then_some(Self { low, high, parity })
    }

    pub fn shared_with(&self, other: &Self) -> Option<Self> {
        let both =
            Self { low: self.low.max(other.low), high: self.high.min(other.high), parity: self.parity };
        match (self.parity, other.parity) {
            _ if both.low > both.high => None,
            (Parity::Both, Parity::Both) => Some(both),
            (parity @ (Parity::Odd | Parity::Even), Parity::Both)
            | (_, parity @ (Parity::Odd | Parity::Even)) => both.only(parity),
            _ => None,
        }
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.low == self.high { self.low.fmt(f) } else { write!(f, "{}-{}", self.low, self.high) }
    }
}

/// An interval index that finds the spans overlapping some numbers without scanning them all.
pub struct SpanIndex<T> {
    /// Sorted by `low`, each with the highest number reached so far.
    entries: Vec<(Span, HouseNumber, T)>,
}

impl<T: Copy> SpanIndex<T> {
    pub fn new(spans: impl IntoIterator<Item = (Span, T)>) -> Self {
        let mut entries: Vec<_> = spans.into_iter().map(|(span, owner)| (span, span.high, owner)).collect();
        entries.sort_by_key(|(span, ..)| span.low);
        for index in 1..entries.len() {
            entries[index].1 = entries[index].1.max(entries[index - 1].1);
        }
        Self { entries }
    }

    /// Returns the spans that may overlap `low..=high`: those that start at or below `high`, back to the last that
    /// reaches `low`.
    fn candidates(&self, low: HouseNumber, high: HouseNumber) -> impl Iterator<Item = (Span, T)> {
        let started = &self.entries[..self.entries.partition_point(|(span, ..)| span.low <= high)];
        let reaching = started.iter().rev().take_while(move |(_, highest, _)| *highest >= low);
        reaching.map(|&(span, _, owner)| (span, owner))
    }

    pub fn sharing(&self, wanted: Span) -> impl Iterator<Item = (Span, T)> {
        self.candidates(wanted.low, wanted.high).filter(move |(span, _)| span.shared_with(&wanted).is_some())
    }

    pub fn holding(&self, number: HouseNumber) -> impl Iterator<Item = (Span, T)> {
        self.candidates(number, number).filter(move |(span, _)| span.holds(number))
    }
}

/// A set of numbers, as runs of odd ones and runs of even ones.
#[derive(Default)]
pub struct Coverage([Vec<Span>; 2]);

const HALVES: [Parity; 2] = [Parity::Odd, Parity::Even];

impl Coverage {
    pub fn of(spans: &[Span]) -> Self {
        Self(HALVES.map(|parity| {
            let mut runs: Vec<Span> = spans.iter().filter_map(|span| span.only(parity)).collect();
            runs.sort();
            runs.dedup_by(|next, run| {
                let adjoins = next.low <= run.high.plus(2);
                run.high = if adjoins { run.high.max(next.high) } else { run.high };
                adjoins
            });
            runs
        }))
    }

    /// Returns the runs in order. An odd and an even run that interleave are merged into one run of both parities.
    pub fn runs(&self) -> Vec<Span> {
        let mut runs = self.0.concat();
        runs.sort();
        runs.dedup_by(|next, run| {
            let interleave = run.parity != Parity::Both
                && next.low == run.low.plus(1)
                && next.high.0.abs_diff(run.high.0) == 1;
            if interleave {
                *run = Span { low: run.low, high: run.high.max(next.high), parity: Parity::Both };
            }
            interleave
        });
        runs
    }

    /// Returns the numbers of `wanted` that are not in the set.
    pub fn missing(&self, wanted: Span) -> Vec<Span> {
        let gaps = [0, 1].map(|half| {
            let Some(mut rest) = wanted.only(HALVES[half]) else { return Vec::new() };
            let (runs, mut gaps) = (&self.0[half], Vec::new());
            for run in runs[runs.partition_point(|run| run.high < rest.low)..]
                .iter()
                .take_while(move |run| run.low <= rest.high)
            {
                if run.low > rest.low {
                    gaps.push(Span { high: run.low.plus(-2), ..rest });
                }
                rest.low = run.high.plus(2);
            }
            if rest.low <= rest.high {
                gaps.push(rest);
            }
            gaps
        });
        Self(gaps).runs()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn set_operations_agree_with_counting_every_number() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut span = || {
            let low = random.u32(0..30);
            Span {
                low: HouseNumber(low),
                high: HouseNumber(low + random.u32(0..9)),
                parity: [Parity::Odd, Parity::Even, Parity::Both][random.usize(..3)],
            }
        };
        let numbers = |spans: &[Span]| {
            (0..40).filter(|&n| spans.iter().any(|span| span.holds(HouseNumber(n)))).collect::<BTreeSet<_>>()
        };
        for _ in 0..2000 {
            let (spans, wanted) = ([span(), span(), span(), span()], span());
            let coverage = Coverage::of(&spans);
            assert_eq!(numbers(&coverage.runs()), numbers(&spans));
            assert_eq!(numbers(&coverage.missing(wanted)), &numbers(&[wanted]) - &numbers(&spans));
            let by_number = SpanIndex::new(spans.into_iter().zip(0..));
            let holders: BTreeSet<usize> = by_number.holding(wanted.low).map(|(_, index)| index).collect();
            assert_eq!(holders, (0..4).filter(|&index| spans[index].holds(wanted.low)).collect());
            let found: BTreeSet<usize> = by_number.sharing(wanted).map(|(_, index)| index).collect();
            assert_eq!(
                found,
                (0..4)
                    .filter(|&index| !numbers(&spans[index..=index]).is_disjoint(&numbers(&[wanted])))
                    .collect()
            );
        }
    }
}
