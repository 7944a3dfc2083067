//! Which fields hold the street name: each way to spell it, weighed within its layer and against the other.

use foldhash::{HashMap, HashSet};

use super::layer_sample::{LayerSample, best_of, mean, ranked, share_of};
use super::nearby_roads::NearbyRoads;
use super::neighbours;
use super::parts::Parts;
use super::profile::{has_letters, has_type, is_address, is_wordy};
use super::spelling::{Name, Speller, Spelling, agreement};
use crate::data::address::words;
use crate::data::schema::aliases::{Fit, Rank, is_postal, names_something_else, plain};
use crate::data::schema::{LayerKind, Role};

/// Two columns of one layer hold the same names if they agree this well.
const SAME_NAMES: f64 = 0.82;
/// Below this, the other layer says nothing about which fields are right.
const LEAST_AGREEMENT: f64 = 0.1;
/// What a layer's own evidence counts for, beside the share of points that agree with a centerline.
const OWN_WEIGHT: f64 = 0.1;
/// A spelling with less of its own layer's evidence is not taken without the other layer's.
const LEAST_OWN_EVIDENCE: f64 = 0.45;

/// One way to spell a layer's names.
#[derive(Clone)]
pub struct Candidate {
    pub spelling: Spelling,
    /// What speaks for it within its layer: about 1 for a well-named field full of street names.
    pub evidence: f64,
    /// Whether the field's name proposes it.
    is_named: bool,
}

/// A layer's ways to spell its names, the likeliest first.
pub struct Streets<'a> {
    pub parts: Parts,
    pub speller: Speller<'a>,
    pub candidates: Vec<Candidate>,
}

fn worth(rank: Option<Rank>) -> f64 {
    match rank {
        Some(Rank { fit: Fit::Maybe, .. }) => 0.2,
        Some(rank) => 0.6 - 0.002 * rank.place as f64,
        None => 0.0,
    }
}

/// The best rank of each field's name as a street's name, whole or bare.
fn name_ranks(sample: &LayerSample) -> Vec<Option<Rank>> {
    let both = sample.ranks(Role::Street).into_iter().zip(sample.ranks(Role::Name));
    both.map(|(whole, bare)| whole.into_iter().chain(bare).min()).collect()
}

impl<'a> Streets<'a> {
    pub fn of(sample: &LayerSample<'a>) -> Self {
        let speller = Speller::new(sample, sample.rows.clone());
        let mut streets = Self { parts: Parts::of(sample), speller, candidates: Vec::new() };
        streets.gather(sample);
        streets.let_columns_witness();
        streets.let_neighbours_witness(sample);
        streets.candidates.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        streets
    }

    /// Returns the candidates that the other layer may choose between. An old name, an alias or a town is none of them
    /// beside a field that is plainly the street's name, however many more points it would match.
    fn plausible(&self, sample: &LayerSample) -> Vec<&Candidate> {
        const DISTRICT_WORDS: [&str; 9] =
            ["city", "town", "muni", "county", "commun", "subdiv", "district", "neighb", "place"];
        let serious = || self.candidates.iter().filter(|candidate| candidate.evidence >= LEAST_OWN_EVIDENCE);
        let has_plain_one = serious().any(|candidate| {
            let core = candidate.spelling.core();
            let is_full_of_streets = sample.profiles[core].filled >= 0.9
                && self.likeness_to_streets(sample, &candidate.spelling) >= 0.7;
            candidate.is_named
                || (is_full_of_streets
                    && !sample.is_anonymous(core)
                    && !names_something_else(sample.name(core)))
        });
        let most_names = serious()
            .filter(|candidate| !candidate.spelling.is_address())
            .map(|candidate| sample.profiles[candidate.spelling.core()].distinct())
            .max()
            .unwrap_or(0);
        let is_plausible = |candidate: &&Candidate| {
            let (name, profile) =
                (sample.name(candidate.spelling.core()), &sample.profiles[candidate.spelling.core()]);
            let is_named_otherwise = names_something_else(name)
                || is_postal(name)
                || DISTRICT_WORDS.iter().any(|word| plain(name).contains(word));
            let is_like_districts = 4 * profile.distinct() <= most_names && profile.share(has_type) < 0.3;
            candidate.is_named || !(is_like_districts || (is_named_otherwise && has_plain_one))
        };
        self.candidates.iter().filter(is_plausible).collect()
    }

    /// Lists every free field that could be a name or a whole address. A settled one has no rival.
    fn gather(&mut self, sample: &LayerSample) {
        const SETTLED: f64 = 100.0;
        let settled_core = sample.field(if sample.kind.is_telephone() { Role::Street } else { Role::Name });
        let settled = match (settled_core, sample.field(Role::Street), sample.field(Role::Address)) {
            (Some(core), ..) => Some(self.parts.assemble(sample, &self.speller, core)),
            (None, Some(whole), _) => Some(Spelling::of(Role::Name, whole)),
            (None, None, address) => address.map(|field| Spelling::of(Role::Address, field)),
        };
        if let Some(spelling) = settled {
            self.candidates.push(Candidate { spelling, evidence: SETTLED, is_named: true });
        }
        let (ranks, address_ranks) = (name_ranks(sample), sample.ranks(Role::Address));
        for field in (0..sample.profiles.len()).filter(|&field| sample.is_free(field)) {
            let profile = &sample.profiles[field];
            let in_template = |rank: Option<Rank>| sample.layer.rows == 0 && worth(rank) > 0.2;
            // 300 N and 12 MILE RD are streets, so a field of addresses is tried as names too where it is named so.
            let addresses = profile.share(is_address);
            let is_texts =
                profile.mostly(is_wordy) && profile.share(has_letters) >= 0.3 && !profile.is_flag();
            let is_names = is_texts && (addresses < 0.8 || ranks[field].is_some() && addresses < 0.97);
            let is_part = ranks[field].is_none() && self.parts.claims(sample, field);
            if in_template(ranks[field]) || (is_names && !is_part) {
                let spelling = self.parts.assemble(sample, &self.speller, field);
                let is_allowed = spelling
                    .roles(sample.kind)
                    .iter()
                    .all(|&(role, own)| own != field || sample.is_open(role));
                if is_allowed {
                    self.add(sample, spelling, ranks[field]);
                }
            }
            if sample.is_open(Role::Address) && (in_template(address_ranks[field]) || addresses >= 0.5) {
                self.add(sample, Spelling::of(Role::Address, field), address_ranks[field]);
            }
        }
    }

    fn add(&mut self, sample: &LayerSample, spelling: Spelling, rank: Option<Rank>) {
        let core = spelling.core();
        let likeness = self.likeness_to_streets(sample, &spelling);
        // A subscriber's name must never be taken for a street.
        let rank = rank.filter(|rank| rank.fit != Fit::Maybe || sample.kind != LayerKind::Ali);
        let evidence = worth(rank) + 0.5 * likeness + 0.2 * sample.profiles[core].filled
            - 0.8 * f64::from(rank.is_none() && names_something_else(sample.name(core)))
            // Of two fields that hold the same, the one that holds nothing else is the easier to edit.
            - 0.05 * f64::from(spelling.is_address())
            // NENA's fields spell their types out, and the legacy fields beside them do not.
            + 0.15 * spelling.field(Role::PostType).map_or(0.0, |field| {
                sample.profiles[field].share(|value| words::spelt_out(value) == Some(value))
            });
        let is_msag_name = sample.kind == LayerKind::Msag && rank.is_some();
        let evidence = if is_msag_name { evidence.max(LEAST_OWN_EVIDENCE) } else { evidence };
        self.candidates.push(Candidate { spelling, evidence, is_named: rank.is_some() });
    }

    /// How much a spelling's values look like street names, from 0 to 1.
    fn likeness_to_streets(&self, sample: &LayerSample, spelling: &Spelling) -> f64 {
        let profile = &sample.profiles[spelling.core()];
        if spelling.is_address() {
            let towns = crate::data::schema::towns_in(sample.layer, spelling.core());
            return profile
                .share(|value| has_type(crate::data::address::AddressLine::read(value, &towns).street));
        }
        let Some(post_type) = spelling.field(Role::PostType) else { return profile.share(has_type) };
        // A bare name recurs, and mostly with one type. A town recurs with many, and a shop's name not at all.
        let mut types = HashMap::default();
        let recurrences = sample.rows.iter().filter_map(|&row| {
            let name = Some(sample.text(spelling.core(), row)).filter(|name| !name.is_empty())?;
            let own = sample.text(post_type, row);
            Some(f64::from(types.insert(name, own)? == own))
        });
        let steadiness = mean(recurrences);
        steadiness
            * (profile.distinct() as f64 / 20.0).min(1.0)
            * if profile.variety > 0.8 { 0.3 } else { 1.0 }
    }

    /// A whole name or address that equals some parts joined reveals those parts and their order.
    fn let_columns_witness(&mut self) {
        let wholes: Vec<(usize, Vec<Name>)> = (0..self.candidates.len())
            .filter(|&at| !self.candidates[at].spelling.is_in_parts())
            .map(|at| (at, self.speller.names(&self.candidates[at].spelling)))
            .collect();
        let mut witnessed = Vec::new();
        for at in 0..self.candidates.len() {
            let spelling = self.candidates[at].spelling.clone();
            let own = self.speller.names(&spelling);
            let others =
                wholes.iter().filter(|(whole, _)| self.candidates[*whole].spelling.core() != spelling.core());
            let Some((whole, names)) = best_of(others, 0.35, |(_, names)| agreement(&own, names)) else {
                continue;
            };
            let (score, improved) = self.parts.improve(&self.speller, &spelling, |own| agreement(own, names));
            // A mere copy of a column says nothing about what it holds.
            let is_revealing = improved.is_in_parts()
                || improved.is_address()
                || self.candidates[*whole].spelling.is_address();
            if score >= SAME_NAMES && is_revealing {
                self.candidates[at].spelling = improved;
                witnessed.extend([at, *whole]);
            }
        }
        witnessed.sort_unstable();
        witnessed.dedup();
        for at in witnessed {
            self.candidates[at].evidence += 0.35;
        }
    }

    /// A street's own name runs on from a feature to the next. A cross street or a mailing address does not.
    fn let_neighbours_witness(&mut self, sample: &LayerSample) {
        let serious = self.candidates.iter().filter(|candidate| candidate.evidence >= LEAST_OWN_EVIDENCE);
        if serious.clone().count() < 2
            || serious.clone().any(|candidate| candidate.evidence > 1.0 && candidate.is_named)
        {
            return;
        }
        let pairs = neighbours::pairs(sample);
        let speller = Speller::new(sample, pairs.iter().flat_map(|pair| pair.rows).collect());
        for candidate in
            self.candidates.iter_mut().filter(|candidate| candidate.evidence >= LEAST_OWN_EVIDENCE)
        {
            let names = speller.names(&candidate.spelling);
            candidate.evidence += 0.5 * mean(names.chunks(2).map(|pair| pair[0].agreement(pair[1])));
        }
    }

    /// The share of a spelling's names that unlike columns use too. Cross streets and mailing addresses go by
    /// present names, which tells those from former ones.
    fn vouched_for(&self, spelling: &Spelling) -> f64 {
        let own = self.speller.names(spelling);
        let mut elsewhere = HashSet::default();
        for other in &self.candidates {
            let names = self.speller.names(&other.spelling);
            if other.spelling.core() != spelling.core() && agreement(&own, &names) < SAME_NAMES {
                elsewhere.extend(names.iter().map(|name| name.loose));
            }
        }
        share_of(own.iter().filter(|name| name.loose != 0), |name| elsewhere.contains(&name.loose))
    }

    /// The likeliest spelling by the layer's own evidence, with a doubt where only its values speak for it.
    pub fn choose_alone(&self, sample: &mut LayerSample) -> Option<Spelling> {
        let best = self.candidates.first().filter(|best| best.evidence >= LEAST_OWN_EVIDENCE)?;
        let mut unnamed = self.parts.unnamed(&best.spelling);
        if !best.is_named {
            let (role, field) = best
                .spelling
                .roles(sample.kind)
                .into_iter()
                .find(|&(_, field)| field == best.spelling.core())?;
            unnamed.push((role.into(), field));
        }
        let own = self.speller.names(&best.spelling);
        let is_witnessed = self.candidates.iter().any(|other| {
            other.spelling.core() != best.spelling.core()
                && agreement(&own, &self.speller.names(&other.spelling)) >= SAME_NAMES
        });
        for (slot, field) in unnamed.into_iter().filter(|_| !is_witnessed) {
            sample.doubt(
                slot,
                format!("{} was taken as the role {} from its values alone", sample.name(field), slot.code()),
            );
        }
        Some(best.spelling.clone())
    }

    /// Says so where a spelling that did about as well gives other names.
    fn doubt_if_rivalled<'r>(
        &self,
        sample: &mut LayerSample,
        taken: &Spelling,
        mut rivals: impl Iterator<Item = &'r Spelling>,
    ) {
        let own = self.speller.names(taken);
        let differs = |rival: &&Spelling| {
            share_of(own.iter().zip(self.speller.names(rival)), |(own, other)| own.loose != other.loose)
                > 0.02
        };
        if let Some(rival) = rivals.find(differs) {
            let (taken, other) = (taken.title(sample), rival.title(sample));
            sample.doubt(Role::Street, format!("the street name could be in {taken} or in {other}, and they differ; it was taken from {taken}"));
            sample.offer(format!("Street name from {other}"), rival.choices(sample.kind));
        }
    }

    /// Gives the roles of a spelling, and of the other fields that hold the same names whole, in parts or in an
    /// address. `is_as_good` says whether a whole name may take over the comparing.
    pub fn give(
        &self,
        sample: &mut LayerSample,
        spelling: &Spelling,
        is_as_good: impl Fn(&Spelling) -> bool,
    ) {
        let give = |sample: &mut LayerSample, spelling: &Spelling| {
            for (role, field) in spelling.roles(sample.kind) {
                if sample.is_open(role) && sample.is_free(field) {
                    sample.give(role, field);
                }
            }
        };
        give(sample, spelling);
        let own = self.speller.names(spelling);
        let ranks = sample.ranks(Role::Street);
        let mut rivals = Vec::new();
        let by_name =
            |candidate: &&Candidate| candidate.evidence + 0.1 * worth(ranks[candidate.spelling.core()]);
        for (_, other) in ranked(&self.candidates, by_name) {
            let core = other.spelling.core();
            if !sample.is_free(core) {
                continue;
            }
            let sameness = agreement(&own, &self.speller.names(&other.spelling));
            // A field that nothing names as the street may hold old names, most of which are the present ones.
            let needed = if other.is_named || other.spelling.is_in_parts() { SAME_NAMES } else { 0.97 };
            let is_same =
                sample.layer.rows == 0 || (sameness >= needed && !names_something_else(sample.name(core)));
            let is_wanted = if other.spelling.is_address() {
                sample.is_open(Role::Address)
            } else if other.spelling.is_in_parts() {
                sample.is_open(Role::Name) && (!spelling.is_address() || is_as_good(&other.spelling))
            } else {
                sample.is_open(Role::Street) && !sample.kind.is_telephone() && is_as_good(&other.spelling)
            };
            if is_same && is_wanted {
                give(sample, &other.spelling);
            } else if other.evidence
                >= LEAST_OWN_EVIDENCE - 0.8 * f64::from(names_something_else(sample.name(core)))
                && sameness < 0.999
                && self.likeness_to_streets(sample, &other.spelling) >= 0.4
            {
                rivals.push(&other.spelling);
            }
        }
        for rival in rivals.into_iter().take(3) {
            sample.offer(format!("Street name from {}", rival.title(sample)), rival.choices(sample.kind));
        }
    }
}

/// The names of the witness's points and centerlines, as the chosen spellings give them.
pub struct Named {
    pub points: Vec<Name>,
    pub roads: Vec<Name>,
}

/// Whether names tell neighbouring centerlines apart, from 0 to 1. Towns and districts agree between the layers too, and do not.
fn telling(nearby: &NearbyRoads, roads: &[Name]) -> f64 {
    let pairs =
        nearby.near.iter().flat_map(|near| near.iter().skip(1).map(|other| (near[0].road, other.road)));
    let differing = share_of(pairs.clone(), |(first, other)| roads[first] != roads[other]);
    if pairs.count() == 0 { 1.0 } else { (differing / 0.25).clamp(0.15, 1.0) }
}

/// How well the points' names agree with the centerlines beside them. The nearest counts most, since the next may be a cross street.
fn agreement_across(nearby: &NearbyRoads, points: &[Name], roads: &[Name]) -> f64 {
    const WEIGHTS: [f64; 4] = [1.0, 0.6, 0.5, 0.4];
    mean(nearby.near.iter().zip(points).map(|(near, point)| {
        let weight = |rank: usize| WEIGHTS[rank.min(WEIGHTS.len() - 1)];
        near.iter()
            .enumerate()
            .map(|(rank, near)| weight(rank) * point.agreement(roads[near.road]))
            .fold(0.0, f64::max)
    }))
}

/// Chooses both layers' spellings by how well they agree, and gives their roles.
pub fn read_both(points: &mut LayerSample, roads: &mut LayerSample, nearby: &NearbyRoads) -> Named {
    const PAIRS_IMPROVED: usize = 4;
    const CLOSE_SCORES: f64 = 0.02;
    const PLAIN_EVIDENCE: f64 = 0.8;
    const PLAIN_AGREEMENT: f64 = 0.3;
    let of_points = Streets::of(points);
    let of_roads = Streets::of(roads);
    let point_speller = Speller::new(points, nearby.points.clone());
    let road_speller = Speller::new(roads, nearby.roads.clone());
    let (point_candidates, road_candidates) = (of_points.plausible(points), of_roads.plausible(roads));
    let road_names: Vec<Vec<Name>> =
        road_candidates.iter().map(|road| road_speller.names(&road.spelling)).collect();

    let mut pairs = Vec::new();
    for (&road, names) in road_candidates.iter().zip(&road_names) {
        let telling = telling(nearby, names);
        for &point in &point_candidates {
            let agreement = agreement_across(nearby, &point_speller.names(&point.spelling), names);
            pairs.push(Pair { point: point.clone(), road: road.clone(), agreement, telling });
        }
    }
    // Fields that are named as the street, and that do agree, give way to no field that merely agrees more.
    let is_named_and_agrees = |pair: &Pair| {
        [&pair.point, &pair.road].iter().all(|own| own.is_named && own.evidence >= PLAIN_EVIDENCE)
            && pair.agreement * pair.telling >= PLAIN_AGREEMENT
    };
    if pairs.iter().any(is_named_and_agrees) {
        pairs.retain(|pair| {
            [&pair.point, &pair.road]
                .iter()
                .all(|own| own.is_named || own.spelling.is_in_parts() || own.spelling.is_address())
        });
    }
    let likeliest = ranked(pairs, Pair::score).into_iter().take(PAIRS_IMPROVED).map(|(_, mut pair)| {
        for _ in 0..2 {
            let fixed = point_speller.names(&pair.point.spelling);
            pair.road.spelling = of_roads
                .parts
                .improve(&road_speller, &pair.road.spelling, |names| agreement_across(nearby, &fixed, names))
                .1;
            let fixed = road_speller.names(&pair.road.spelling);
            (pair.agreement, pair.point.spelling) =
                of_points.parts.improve(&point_speller, &pair.point.spelling, |names| {
                    agreement_across(nearby, names, &fixed)
                });
        }
        pair
    });
    let likeliest = ranked(likeliest, Pair::score);
    let least_score = likeliest.first().map_or(0.0, |(best, _)| best - CLOSE_SCORES);
    let close = likeliest.into_iter().filter(|(score, _)| *score > least_score).map(|(_, pair)| pair);
    let close = ranked(close, |pair| {
        let vouched = of_points.vouched_for(&pair.point.spelling) + of_roads.vouched_for(&pair.road.spelling);
        pair.score() + 0.25 * vouched
    });
    let (point_spelling, road_spelling) = match &close[..] {
        [(_, best), others @ ..] if best.agreement * best.telling >= LEAST_AGREEMENT => {
            let rivals = || others.iter().map(|(_, pair)| pair);
            of_points.doubt_if_rivalled(
                points,
                &best.point.spelling,
                rivals().map(|pair| &pair.point.spelling),
            );
            of_roads.doubt_if_rivalled(roads, &best.road.spelling, rivals().map(|pair| &pair.road.spelling));
            (Some(best.point.spelling.clone()), Some(best.road.spelling.clone()))
        }
        _ => (of_points.choose_alone(points), of_roads.choose_alone(roads)),
    };

    let names = |speller: &Speller, spelling: &Option<Spelling>, count: usize| {
        spelling.as_ref().map_or_else(|| vec![Name::default(); count], |spelling| speller.names(spelling))
    };
    let named = Named {
        points: names(&point_speller, &point_spelling, nearby.points.len()),
        roads: names(&road_speller, &road_spelling, nearby.roads.len()),
    };
    let least = agreement_across(nearby, &named.points, &named.roads) - 0.002;
    if let Some(spelling) = &point_spelling {
        of_points.give(points, spelling, |whole| {
            agreement_across(nearby, &point_speller.names(whole), &named.roads) >= least
        });
    }
    if let Some(spelling) = &road_spelling {
        of_roads.give(roads, spelling, |whole| {
            agreement_across(nearby, &named.points, &road_speller.names(whole)) >= least
        });
    }
    named
}

struct Pair {
    point: Candidate,
    road: Candidate,
    agreement: f64,
    telling: f64,
}

impl Pair {
    fn score(&self) -> f64 {
        self.agreement * self.telling + OWN_WEIGHT * (self.point.evidence + self.road.evidence)
    }
}

/// Chooses one layer's spelling by its own evidence, and gives its roles.
pub fn read_alone(sample: &mut LayerSample) {
    let streets = Streets::of(sample);
    if let Some(spelling) = streets.choose_alone(sample) {
        streets.give(sample, &spelling, |_| true);
    }
}
