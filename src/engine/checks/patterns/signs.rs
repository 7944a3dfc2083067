//! Works out, within one street, which patterns each finding could belong to, and counts the street's signs.

use std::collections::BTreeMap;

use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

use super::{Pattern, Sign};
use crate::data::address::Anatomy;
use crate::data::address::words::spelt_out;
use crate::data::address::{HouseNumber, Likeness, WordPlace, fold, likeness, respelt_words, word_place};
use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::layer::NULL;
use crate::data::schema::{Feature, LayerId, PLACE};
use crate::engine::checks::finding::fingerprint;
use crate::engine::checks::{Detail, Finding, Group, Origin, Reason};
use crate::engine::index::{Member, Model, SideId};
use crate::support::wording::list;

/// The parts of an address that an incomplete point lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lacks {
    pub number: bool,
    pub name: bool,
    pub position: bool,
}

impl Lacks {
    /// Returns what a point lacks. The point must be known to be incomplete.
    pub fn of(model: &Model, point: usize) -> Self {
        Self {
            number: model.index.numbers(Member::Point, point).house().is_none_or(|number| number.0 == 0),
            name: model.index.street_key(model.index.point_street(point)).name == NULL,
            position: model.points().layer.point(point).is_none(),
        }
    }

    /// Lists what is lacking, as in "no street name and no position". `number` is the phrase for a missing number.
    pub fn in_words(self, number: &str) -> String {
        let things = [(self.number, number), (self.name, "no street name"), (self.position, "no position")];
        list(things.into_iter().filter(|(is_lacking, _)| *is_lacking).map(|(_, thing)| thing))
    }
}

/// One word of a street's name, as a point and the centerline beside it spell it, in capitals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Respelling {
    pub points: String,
    pub roads: String,
    /// The word's index in the name.
    pub at: usize,
    pub place: WordPlace,
}

impl Respelling {
    /// Returns the words that differ in a name mismatch, if the names differ only in how words are spelled.
    pub fn all_in(model: &Model, finding: &Finding) -> Vec<Self> {
        let Some(side) = finding.side() else { return Vec::new() };
        let streets = [model.index.point_street(finding.feature.row()), model.index.side_street(side)];
        // Use the compared forms of the names, in which words that are treated as the same do not differ.
        let [own, other] = streets
            .map(|street| Vec::from_iter(model.index.text(model.index.street_key(street).words).split(' ')));
        let names =
            [finding.feature, Feature::road(side.road())].map(|feature| fold(&model.street_name(feature)));
        let [points, roads] = names.each_ref().map(|name| Vec::from_iter(name.split(' ')));
        let of_word = |at: usize| {
            let place = word_place(&points, at).min(word_place(&roads, at));
            Self { points: points[at].into(), roads: roads[at].into(), at, place }
        };
        respelt_words(&own, &other).into_iter().flatten().map(of_word).collect()
    }

    pub fn pattern(&self) -> Pattern {
        Pattern::Word { points: fingerprint(&self.points), roads: fingerprint(&self.roads) }
    }

    pub fn of_layer(&self, layer: LayerId) -> &str {
        if layer == LayerId::Points { &self.points } else { &self.roads }
    }

    /// Returns the layer that abbreviates this word, if it is a type or direction that the other layer spells out.
    fn abbreviating(&self) -> Option<LayerId> {
        let abbreviates =
            |short: &str, long: &str| self.place != WordPlace::Core && spelt_out(short) == Some(long);
        if abbreviates(&self.points, &self.roads) {
            Some(LayerId::Points)
        } else {
            abbreviates(&self.roads, &self.points).then_some(LayerId::Roads)
        }
    }
}

/// Two sides of which one ends with the number that the other starts with, as 1-21 and 21-41 do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Joint {
    pub lower: SideId,
    pub upper: SideId,
    pub number: HouseNumber,
}

impl Joint {
    pub fn of(model: &Model, a: SideId, b: SideId) -> Option<Self> {
        [(a, b), (b, a)].into_iter().find_map(|(lower, upper)| {
            let (below, above) = (model.range(lower).span()?, model.range(upper).span()?);
            let is_a_joint = below.high == above.low && below.low < below.high && above.low < above.high;
            (is_a_joint && lower.road() != upper.road()).then_some(Self { lower, upper, number: below.high })
        })
    }
}

/// The patterns that a finding could belong to, the most general first.
type Candidates = SmallVec<[Pattern; 3]>;

/// Collects the signs of one street from its findings.
pub(super) struct Reader<'a> {
    group: &'a Group<'a>,
    /// The positions of the points whose street was not found.
    streetless_points: Vec<LonLat>,
    signs: BTreeMap<Sign, u32>,
    /// The candidates of the causes that are counted once for the street.
    known: HashMap<Origin, Candidates>,
}

impl<'a> Reader<'a> {
    pub fn new(group: &'a Group<'a>, findings: &[Finding]) -> Self {
        let lost = findings.iter().filter(|finding| finding.reason == Reason::StreetNotFound);
        let positions = lost.filter_map(|finding| group.model.position(finding.feature)).collect();
        Self { group, streetless_points: positions, signs: BTreeMap::new(), known: HashMap::default() }
    }

    /// Returns the patterns that a finding could belong to, and counts the finding toward each.
    pub fn candidates(&mut self, finding: &Finding) -> Candidates {
        let model = self.group.model;
        // A finding that only repeats another check's finding on the same feature or side is not counted again.
        let is_counted = !matches!(finding.reason, Reason::HighToLow | Reason::OverlappingRanges);
        let candidates: Candidates = match (finding.reason, finding.side()) {
            (Reason::NameMismatch | Reason::PlaceMismatch | Reason::StreetNotFound, _) => {
                return self.of_street(finding);
            }
            (Reason::Incomplete, _) => {
                smallvec![Pattern::Placeholders(Lacks::of(model, finding.feature.row()))]
            }
            (Reason::OutsideDomain, _) if is_only_in_capitals(model, finding) => {
                let pattern = Pattern::Capitals(finding.feature.layer);
                self.signs.insert(Sign::Shows(pattern), 1);
                return smallvec![pattern];
            }
            (Reason::SharedNumbers | Reason::OverlappingRanges, _) if matches!(finding.detail, Detail::Sides(a, b) if Joint::of(model, a, b).is_some()) =>
            {
                smallvec![Pattern::SharedEnds]
            }
            (Reason::WrongSide, _) => smallvec![Pattern::SidesSwapped],
            (Reason::FromAboveTo | Reason::HighToLow, Some(side)) => descending(model, side),
            _ => return Candidates::new(),
        };
        if is_counted {
            for &pattern in &candidates {
                *self.signs.entry(Sign::Shows(pattern)).or_default() += 1;
            }
        }
        candidates
    }

    fn of_street(&mut self, finding: &Finding) -> Candidates {
        let group = self.group;
        let candidates = self.known.entry(finding.origin).or_insert_with(|| match finding.reason {
            Reason::NameMismatch => of_names(group.model, finding),
            Reason::PlaceMismatch => of_places(group.model, finding),
            _ => of_missing_street(group.model, &self.streetless_points),
        });
        for &pattern in candidates.iter() {
            self.signs.insert(Sign::Shows(pattern), 1);
        }
        candidates.clone()
    }

    /// Returns the street's signs, including the totals that they are measured against.
    pub fn finish(self) -> Vec<(Sign, u32)> {
        let Group { model, members, id, fishbones, .. } = self.group;
        let mut signs = Vec::from_iter(self.signs);
        let places =
            PLACE.into_iter().zip(model.index.street_key(*id).place).zip(model.index.comparison.place);
        let places = places.filter(|(_, compared)| *compared).map(|(place, _)| place);
        if members.rows(Member::Point).len() > 0 {
            signs.extend([(Sign::StreetsWithPoints, 1), (Sign::MatchedPoints, fishbones.bones.len() as u32)]);
            signs.extend(places.clone().map(|(role, value)| (Sign::StreetsIn(role, value), 1)));
        }
        if members.sides().next().is_some() {
            signs.extend(places.map(|(role, value)| (Sign::RoadsIn(role, value), 1)));
        }
        let ranged = members.sides().filter(|&side| model.range(side).span_either_way().is_some());
        signs.push((
            Sign::OneWayRanges,
            ranged.clone().filter(|&side| is_one_way(model, side)).count() as u32,
        ));
        signs.push((Sign::Ranges, ranged.count() as u32));
        signs.retain(|&(_, count)| count > 0);
        signs
    }
}

/// Returns whether a finding's value is one of its domain's, but in capitals.
fn is_only_in_capitals(model: &Model, finding: &Finding) -> bool {
    let value = finding.cell(model).1;
    !value.contains(char::is_lowercase)
        && finding.rule(model).is_some_and(|rule| rule.code_like(value).is_some())
}

fn is_one_way(model: &Model, side: SideId) -> bool {
    model.roads().is_one_way(side.road())
}

fn descending(model: &Model, side: SideId) -> Candidates {
    if is_one_way(model, side) {
        smallvec![Pattern::Descending, Pattern::DescendingOneWay]
    } else {
        smallvec![Pattern::Descending]
    }
}

fn of_names(model: &Model, finding: &Finding) -> Candidates {
    let Origin::Streets(own, other) = finding.origin else { return Candidates::new() };
    let respellings = Respelling::all_in(model, finding);
    let mut candidates = Candidates::new();
    if let Some(layer) = respellings.iter().find_map(Respelling::abbreviating) {
        candidates.push(Pattern::Abbreviating(layer));
    }
    candidates.extend(respellings.iter().map(Respelling::pattern));

    let [points, roads] = [own, other].map(|street| model.index.text(model.index.street_key(street).words));
    match likeness(points, roads) {
        Some(Likeness::SameWords) => candidates.push(Pattern::WordsMoved),
        Some(Likeness::OtherPart) if lacks_a_part(points, roads) => {
            candidates.push(Pattern::LackingPart(LayerId::Points))
        }
        Some(Likeness::OtherPart) if lacks_a_part(roads, points) => {
            candidates.push(Pattern::LackingPart(LayerId::Roads))
        }
        _ => {}
    }
    candidates
}

/// Returns whether `short` is `long` without some of its type and directions, as OAK is of N OAK ST.
fn lacks_a_part(short: &str, long: &str) -> bool {
    let words: Vec<&str> = long.split(' ').collect();
    let core = Anatomy::of(&words).core;
    let mut rest = short.split(' ').peekable();
    let keeps_the_core =
        words.iter().enumerate().all(|(at, word)| rest.next_if_eq(word).is_some() || !core.contains(&at));
    keeps_the_core && rest.next().is_none()
}

fn of_places(model: &Model, finding: &Finding) -> Candidates {
    let Origin::Streets(own, other) = finding.origin else { return Candidates::new() };
    let [points, roads] = [own, other].map(|street| model.index.street_key(street).place);
    // The community matters only once the municipalities agree.
    let differing =
        (0..PLACE.len()).filter(|&at| points[at] != roads[at] && (at < 3 || points[2] == roads[2]));
    differing.map(|at| Pattern::Place { role: PLACE[at], points: points[at], roads: roads[at] }).collect()
}

/// Returns `Pattern::Uncovered` if most of these points have no centerline of any name near them.
fn of_missing_street(model: &Model, positions: &[LonLat]) -> Candidates {
    const NEAR_M: f64 = 250.0;
    const POINTS_ASKED: usize = 9;
    let is_covered = |&position: &LonLat| {
        let near = model.road_tree.within(&Bounds::of([position]).grown_m(&Ground::at(position[1]), NEAR_M));
        let mut tracks = near.filter_map(|(road, _)| model.roads().layer.track(road as usize));
        tracks.any(|track| track.spot(position).distance_m <= NEAR_M)
    };
    let asked = positions.iter().step_by(positions.len() / POINTS_ASKED + 1);
    if asked.clone().filter(|position| is_covered(position)).count() * 2 < asked.count() {
        smallvec![Pattern::Uncovered]
    } else {
        Candidates::new()
    }
}
