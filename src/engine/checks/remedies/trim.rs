//! Fixes that trim two overlapping ranges, putting the break where the address points say it is.

use super::{Draft, nearby_points, set_ends};
use crate::data::address::{HouseNumber, Span};
use crate::data::schema::Feature;
use crate::engine::checks::Action;
use crate::engine::checks::Evidence;
use crate::engine::checks::Reason;
use crate::engine::checks::Support;
use crate::engine::checks::{Finding, Origin};
use crate::engine::index::SideId;
use crate::engine::tools::set_range;
use std::collections::BTreeSet;

/// The weight taken off a trim that leaves numbers on no centerline. Each agreeing point adds 1.
const LOST_NUMBERS_PENALTY: f64 = 0.5;
/// The weight taken off a trim that leaves a side with no range.
const EMPTIED_SIDE_PENALTY: f64 = 0.2;

/// A shared house number that an address point has.
struct UsedNumber {
    number: HouseNumber,
    /// Whether its point is nearer to the lower side's centerline than to the upper side's.
    is_nearer_lower: bool,
}

/// Two sides that share numbers. The first is to keep the lower numbers.
struct Overlap {
    sides: [(SideId, Span); 2],
    points: Vec<UsedNumber>,
}

impl Overlap {
    fn of(evidence: &Evidence, lower: SideId, upper: SideId) -> Option<Self> {
        let model = evidence.model;
        let sides = [(lower, model.range(lower).span()?), (upper, model.range(upper).span()?)];
        if model.index.side_street(lower) != model.index.side_street(upper) {
            return None;
        }
        let shared = sides[0].1.shared_with(&sides[1].1)?;
        let [by_lower, by_upper] = sides.map(|(side, _)| nearby_points(evidence, side, shared));
        let nearest_m = |points: &[super::NearbyPoint], number| {
            points
                .iter()
                .filter(|point| point.number == number)
                .map(|point| point.spot.distance_m)
                .fold(f64::INFINITY, f64::min)
        };
        let numbers: BTreeSet<HouseNumber> =
            by_lower.iter().chain(&by_upper).map(|point| point.number).collect();
        let points = numbers.into_iter().map(|number| UsedNumber {
            number,
            is_nearer_lower: nearest_m(&by_lower, number) <= nearest_m(&by_upper, number),
        });
        Some(Self { sides, points: points.collect() })
    }

    /// Returns whether the sides share a number that no point has.
    fn has_unused_numbers(&self) -> bool {
        let [(_, lower), (_, upper)] = self.sides;
        let mut shared = lower.shared_with(&upper).into_iter().flat_map(|shared| {
            (shared.low.0..=shared.high.0).filter(move |&number| shared.holds(HouseNumber(number)))
        });
        shared.nth(self.points.len()).is_some()
    }

    /// Returns whether the first side can be the lower one: it does not both start and end above the other.
    fn is_in_order(&self) -> bool {
        let [(_, lower), (_, upper)] = self.sides;
        lower.low <= upper.low || lower.high <= upper.high
    }

    /// Returns three candidates for the upper side's first number: its present start, the number just past the lower
    /// side, and the number that agrees best with the points.
    fn breaks(&self) -> [HouseNumber; 3] {
        let [(_, lower), (_, upper)] = self.sides;
        let past_points = self.points.iter().map(|point| point.number.plus(1));
        let by_points = past_points.chain([upper.low]).max_by_key(|&first| self.agreeing(first));
        [upper.low, lower.high.plus(1), by_points.unwrap_or(upper.low)]
    }

    /// Returns how many points a break would leave on their nearer centerline, minus how many it would not.
    fn agreeing(&self, first_upper: HouseNumber) -> i32 {
        self.points
            .iter()
            .map(|point| if (point.number < first_upper) == point.is_nearer_lower { 1 } else { -1 })
            .sum()
    }

    /// Returns the span that each side keeps after a break, or `None` for a side that keeps no number.
    fn broken_at(&self, first_upper: HouseNumber) -> [(SideId, Option<Span>); 2] {
        let [(a, lower), (b, upper)] = self.sides;
        let tidy = |span: Span| span.only(span.parity);
        [
            (a, tidy(Span { high: lower.high.min(first_upper.plus(-1)), ..lower })),
            (b, tidy(Span { low: upper.low.max(first_upper), ..upper })),
        ]
    }
}

/// Returns the draft that breaks every overlap at the candidate with index `choice` in its `breaks`.
fn draft(evidence: &Evidence, overlaps: &[Overlap], choice: usize) -> Option<Draft> {
    let model = evidence.model;
    let mut spans: Vec<_> =
        overlaps.iter().flat_map(|overlap| overlap.broken_at(overlap.breaks()[choice])).collect();
    let loss = super::loss(evidence, &spans);
    spans.retain(|&(side, span)| model.range(side).span() != span);
    let agreeing: i32 = overlaps.iter().map(|overlap| overlap.agreeing(overlap.breaks()[choice])).sum();
    // Only points can call for giving numbers up, or for leaving a side with none.
    let empties = spans.iter().any(|(_, span)| span.is_none());
    if agreeing < i32::from(loss.is_some() || empties) {
        return None;
    }
    let changes = spans.iter().map(|&(side, span)| match span {
        Some(span) => format!("{} to {}-{}", model.range(side), span.low, span.high),
        None => format!("{} to no range", model.range(side)),
    });
    let weight = f64::from(agreeing)
        - LOST_NUMBERS_PENALTY * f64::from(loss.is_some())
        - EMPTIED_SIDE_PENALTY * f64::from(empties);
    let draft = Draft::new(
        model,
        Action::TrimRanges,
        format!("Trim {}", crate::support::wording::list(changes)),
        weight,
        |edits| {
            for &(side, span) in &spans {
                match span {
                    Some(span) => set_ends(edits, model, side, span)?,
                    None => set_range(edits, Feature::road(side.road()), side.side(), None)?,
                }
            }
            Ok(())
        },
    )?;
    Some(match (agreeing, loss) {
        (0, _) => draft.doubting("No point says where the break is."),
        (1..=2, None) if overlaps.iter().any(Overlap::has_unused_numbers) => {
            draft.doubting("Only one or two addresses say where the break is.")
        }
        (_, None) => draft.with_support(Support::For).remarking("The points put the break here."),
        (_, Some(loss)) => {
            draft.with_support(Support::For).remarking("The points put the break here.").doubting(&loss)
        }
    })
}

/// Proposes trimming the ranges of two centerlines that share numbers.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Pair(first, second) = findings[0].origin else { return Vec::new() };
    let (model, roads) = (evidence.model, [first as usize, second as usize]);
    // Trimming cannot correct a duplicated segment, the roadways of a divided road, or two streets with the same name.
    let [Some(first), Some(second)] = roads.map(|road| model.roads().layer.track(road)) else {
        return Vec::new();
    };
    if first.is_same_line(&second)
        || super::divided::median_sides(&first, &second).is_some()
        || findings.iter().any(|finding| finding.reason == Reason::DuplicateStreetName)
    {
        return Vec::new();
    }
    let mut drafts = Vec::new();
    for [lower, upper] in [roads, [roads[1], roads[0]]] {
        let pairs = SideId::both(lower).into_iter().flat_map(|a| SideId::both(upper).map(|b| (a, b)));
        let overlaps: Vec<Overlap> = pairs.filter_map(|(a, b)| Overlap::of(evidence, a, b)).collect();
        let sides: BTreeSet<SideId> =
            overlaps.iter().flat_map(|overlap| overlap.sides.map(|(side, _)| side)).collect();
        if sides.len() == overlaps.len() * 2 && overlaps.iter().all(Overlap::is_in_order) {
            drafts.extend((0..3).filter_map(|choice| draft(evidence, &overlaps, choice)));
        }
    }
    drafts
}
