//! Trimming two overlapping ranges where the points say the break is.

use super::{Draft, neighbours, set_ends};
use crate::data::address::{HouseNumber, Parity, Span};
use crate::engine::checks::Evidence;
use crate::engine::checks::{Finding, Origin};
use crate::engine::index::SideId;

/// Two sides that share numbers, the one that starts lower first.
struct Overlap {
    sides: [(SideId, Span); 2],
    /// The shared numbers in use, each with whether its point is nearer to the lower side's centerline.
    points: Vec<(HouseNumber, bool)>,
}

impl Overlap {
    fn of(evidence: &Evidence, a: SideId, b: SideId) -> Option<Self> {
        let model = evidence.model;
        let mut sides = [(a, model.range(a).span()?), (b, model.range(b).span()?)];
        sides.sort_by_key(|&(_, span)| span);
        let shared = sides[0]
            .1
            .shared_with(&sides[1].1)
            .filter(|_| model.index.side_street(a) == model.index.side_street(b))?;
        let [lower, upper] = sides.map(|(side, _)| neighbours(evidence, side, shared));
        let nearest_m = |points: &[super::Neighbour], number| {
            points
                .iter()
                .filter(|point| point.number == number)
                .map(|point| point.spot.distance_m)
                .fold(f64::INFINITY, f64::min)
        };
        let mut numbers: Vec<HouseNumber> = lower.iter().chain(&upper).map(|point| point.number).collect();
        numbers.sort_unstable();
        numbers.dedup();
        Some(Self {
            sides,
            points: numbers
                .into_iter()
                .map(|number| (number, nearest_m(&lower, number) <= nearest_m(&upper, number)))
                .collect(),
        })
    }

    /// The places for a break: where the upper side starts, just past the lower side, and between the points.
    fn breaks(&self) -> [HouseNumber; 3] {
        let [(_, lower), (_, upper)] = self.sides;
        let by_points = self
            .points
            .iter()
            .map(|&(number, _)| number.plus(1))
            .chain([upper.low])
            .max_by_key(|&first| self.agreeing(first));
        [upper.low, lower.high.plus(1), by_points.unwrap_or(upper.low)]
    }

    /// How many points a break would leave on their nearer centerline, less those it would not.
    fn agreeing(&self, first_upper: HouseNumber) -> i32 {
        self.points
            .iter()
            .map(|&(number, nearer_lower)| if (number < first_upper) == nearer_lower { 1 } else { -1 })
            .sum()
    }

    fn broken_at(&self, first_upper: HouseNumber) -> Option<[(SideId, Span); 2]> {
        let [(a, lower), (b, upper)] = self.sides;
        let tidy = |span: Span| {
            if span.parity == Parity::Both {
                Some(span).filter(|span| span.low <= span.high)
            } else {
                span.only(span.parity)
            }
        };
        Some([
            (a, tidy(Span { high: lower.high.min(first_upper.plus(-1)), ..lower })?),
            (b, tidy(Span { low: upper.low.max(first_upper), ..upper })?),
        ])
    }
}

/// Trims the ranges of two centerlines that share numbers.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Pair(first, second) = findings[0].origin else { return Vec::new() };
    let roads = [first as usize, second as usize];
    let model = evidence.model;
    let pairs = SideId::both(roads[0]).into_iter().flat_map(|a| SideId::both(roads[1]).map(|b| (a, b)));
    let overlaps: Vec<Overlap> = pairs.filter_map(|(a, b)| Overlap::of(evidence, a, b)).collect();
    // Trimming cannot mend a copied segment, nor two streets of one name: those need a person.
    let [Some(first), Some(second)] = roads.map(|road| model.roads().layer.track(road)) else {
        return Vec::new();
    };
    let sides: foldhash::HashSet<SideId> =
        overlaps.iter().flat_map(|overlap| overlap.sides.map(|(side, _)| side)).collect();
    if first.is_same_line(&second) || sides.len() < overlaps.len() * 2 {
        return Vec::new();
    }
    let draft = |choice: usize| {
        let mut spans: Vec<(SideId, Span)> = overlaps
            .iter()
            .map(|overlap| overlap.broken_at(overlap.breaks()[choice]))
            .collect::<Option<Vec<_>>>()?
            .concat();
        spans.retain(|&(side, span)| model.range(side).span() != Some(span));
        let agreeing: i32 = overlaps.iter().map(|overlap| overlap.agreeing(overlap.breaks()[choice])).sum();
        let changes =
            spans.iter().map(|&(side, span)| format!("{} to {}-{}", model.range(side), span.low, span.high));
        let draft = Draft::new(
            model,
            format!("Trim {}", crate::support::wording::list(changes)),
            agreeing.into(),
            |edits| spans.iter().try_for_each(|&(side, span)| set_ends(edits, model, side, span)),
        );
        let remark =
            if agreeing > 0 { "The points put the break here." } else { "No point says where the break is." };
        let draft = draft.filter(|_| agreeing >= 0)?;
        match super::loss(evidence, &spans) {
            None if agreeing > 0 => Some(draft.remarking(remark)),
            None => Some(draft.doubting(remark)),
            // Only points can call for giving numbers up.
            Some(loss) => (agreeing > 0)
                .then(|| Draft { weight: draft.weight - 0.5, ..draft }.remarking(remark).doubting(&loss)),
        }
    };
    (0..3).filter_map(draft).collect()
}
