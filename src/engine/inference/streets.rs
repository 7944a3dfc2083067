//! Infers which fields hold the street name.
//!
//! Each candidate is a `Spelling`: a full name, a name in parts, or a full address. Candidates are scored first
//! within their own layer, and then by how well the points' names agree with those of the nearby centerlines.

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

/// Two columns of one layer are taken to hold the same names if they agree at least this well.
const SAME_NAMES: f64 = 0.82;
/// If the layers agree less than this, the comparison is ignored and each layer is read alone.
const LEAST_AGREEMENT: f64 = 0.1;
/// The weight of a layer's own evidence, where the agreement between the layers has a weight of 1.
const OWN_WEIGHT: f64 = 0.1;
/// A spelling with less evidence from its own layer is chosen only if the other layer confirms it.
const LEAST_OWN_EVIDENCE: f64 = 0.45;
/// The evidence from a field name that only might mean a street name.
const MAYBE_NAME_SCORE: f64 = 0.2;
/// The evidence that a field loses if its name says that it holds something else.
const OTHER_NAME_PENALTY: f64 = 0.8;

/// A possible source of a layer's street names, with its score.
#[derive(Clone)]
pub struct Candidate {
    pub spelling: Spelling,
    /// The score from its own layer. It is about 1 for a well-named field full of street names.
    pub evidence: f64,
    /// Whether the field's name suggests that it holds streets.
    is_named: bool,
}

/// The possible sources of a layer's street names, likeliest first.
pub struct Streets<'a> {
    pub parts: Parts,
    pub speller: Speller<'a>,
    pub candidates: Vec<Candidate>,
}

/// Returns the evidence that a field's name gives.
fn name_score(rank: Option<Rank>) -> f64 {
    const KNOWN_NAME_SCORE: f64 = 0.6;
    /// Names earlier in the list of known names win ties.
    const PENALTY_PER_PLACE: f64 = 0.002;
    match rank {
        Some(Rank { fit: Fit::Maybe, .. }) => MAYBE_NAME_SCORE,
        Some(rank) => KNOWN_NAME_SCORE - PENALTY_PER_PLACE * rank.place as f64,
        None => 0.0,
    }
}

/// Returns each field name's best rank as either a full street name or a base name.
fn name_ranks(sample: &LayerSample) -> Vec<Option<Rank>> {
    let both = sample.ranks(Role::Street).into_iter().zip(sample.ranks(Role::Name));
    both.map(|(whole, bare)| whole.into_iter().chain(bare).min()).collect()
}

impl<'a> Streets<'a> {
    /// Lists and scores the candidates, using only the layer's own evidence.
    pub fn of(sample: &LayerSample<'a>) -> Self {
        let speller = Speller::new(sample, sample.rows.clone());
        let mut streets = Self { parts: Parts::of(sample), speller, candidates: Vec::new() };
        streets.gather(sample);
        streets.weigh_matching_columns();
        streets.weigh_neighbors(sample);
        streets.candidates.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        streets
    }

    /// Returns the candidates that the comparison with the other layer may choose from. If one field is plainly the
    /// street name, then former names, aliases and towns are left out, however many more points they would match.
    fn plausible(&self, sample: &LayerSample) -> Vec<&Candidate> {
        const DISTRICT_WORDS: [&str; 9] =
            ["city", "town", "muni", "county", "commun", "subdiv", "district", "neighb", "place"];
        const LEAST_FILLED: f64 = 0.9;
        const LEAST_LIKENESS: f64 = 0.7;
        /// A field of districts has far fewer distinct values than one of streets, and few street types.
        const STREETS_PER_DISTRICT: usize = 4;
        const DISTRICT_TYPE_SHARE: f64 = 0.3;
        let strong = || self.candidates.iter().filter(|candidate| candidate.evidence >= LEAST_OWN_EVIDENCE);
        let has_plain_one = strong().any(|candidate| {
            let core = candidate.spelling.core();
            let is_full_of_streets = sample.profiles[core].filled >= LEAST_FILLED
                && self.likeness_to_streets(sample, &candidate.spelling) >= LEAST_LIKENESS;
            candidate.is_named
                || (is_full_of_streets
                    && !sample.is_anonymous(core)
                    && !names_something_else(sample.name(core)))
        });
        let most_names = strong()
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
            let is_like_districts = STREETS_PER_DISTRICT * profile.distinct() <= most_names
                && profile.share(has_type) < DISTRICT_TYPE_SHARE;
            candidate.is_named || !(is_like_districts || (is_named_otherwise && has_plain_one))
        };
        self.candidates.iter().filter(is_plausible).collect()
    }

    /// Adds a candidate for every free field that could be a street name or a full address. A spelling that is
    /// already assigned gets a score that no other can beat.
    fn gather(&mut self, sample: &LayerSample) {
        const SETTLED: f64 = 100.0;
        const LEAST_SHARE_WITH_LETTERS: f64 = 0.3;
        /// These are shares of a field's values that look like full addresses.
        const MOST_ADDRESSES_IN_NAMES: f64 = 0.8;
        const MOST_ADDRESSES_IF_NAMED: f64 = 0.97;
        const LEAST_ADDRESSES: f64 = 0.5;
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
            let in_template =
                |rank: Option<Rank>| sample.layer.rows == 0 && name_score(rank) > MAYBE_NAME_SCORE;
            // 300 N and 12 MILE RD are streets that look like addresses, so a field named for streets may have more.
            let addresses = profile.share(is_address);
            let is_texts = profile.mostly(is_wordy)
                && profile.share(has_letters) >= LEAST_SHARE_WITH_LETTERS
                && !profile.is_flag();
            let is_names = is_texts
                && (addresses < MOST_ADDRESSES_IN_NAMES
                    || ranks[field].is_some() && addresses < MOST_ADDRESSES_IF_NAMED);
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
            if sample.is_open(Role::Address)
                && (in_template(address_ranks[field]) || addresses >= LEAST_ADDRESSES)
            {
                self.add(sample, Spelling::of(Role::Address, field), address_ranks[field]);
            }
        }
    }

    /// Scores a spelling and adds it to the candidates.
    fn add(&mut self, sample: &LayerSample, spelling: Spelling, rank: Option<Rank>) {
        const LIKENESS_WEIGHT: f64 = 0.5;
        const FILLED_WEIGHT: f64 = 0.2;
        const ADDRESS_PENALTY: f64 = 0.05;
        const FULL_TYPE_WEIGHT: f64 = 0.15;
        let core = spelling.core();
        let likeness = self.likeness_to_streets(sample, &spelling);
        // A subscriber's name must never be taken for a street.
        let rank = rank.filter(|rank| rank.fit != Fit::Maybe || sample.kind != LayerKind::Ali);
        let evidence = name_score(rank) + LIKENESS_WEIGHT * likeness + FILLED_WEIGHT * sample.profiles[core].filled
            - OTHER_NAME_PENALTY * f64::from(rank.is_none() && names_something_else(sample.name(core)))
            // A field with only the name is easier to edit than a full address.
            - ADDRESS_PENALTY * f64::from(spelling.is_address())
            // NENA's fields spell their types out, and the legacy fields beside them do not.
            + FULL_TYPE_WEIGHT * spelling.field(Role::PostType).map_or(0.0, |field| {
                sample.profiles[field].share(|value| words::spelt_out(value) == Some(value))
            });
        let is_msag_name = sample.kind == LayerKind::Msag && rank.is_some();
        let evidence = if is_msag_name { evidence.max(LEAST_OWN_EVIDENCE) } else { evidence };
        self.candidates.push(Candidate { spelling, evidence, is_named: rank.is_some() });
    }

    /// Returns how much a spelling's values look like street names, from 0 to 1.
    fn likeness_to_streets(&self, sample: &LayerSample, spelling: &Spelling) -> f64 {
        const ENOUGH_NAMES: f64 = 20.0;
        const NEARLY_UNIQUE: f64 = 0.8;
        const NEARLY_UNIQUE_FACTOR: f64 = 0.3;
        let profile = &sample.profiles[spelling.core()];
        if spelling.is_address() {
            let towns = crate::data::schema::towns_in(sample.layer, spelling.core());
            return profile
                .share(|value| has_type(crate::data::address::AddressLine::read(value, &towns).street));
        }
        let Some(post_type) = spelling.field(Role::PostType) else { return profile.share(has_type) };
        // A base name recurs, mostly with one street type. A town recurs with many, and a shop's name not at all.
        let mut types = HashMap::default();
        let recurrences = sample.rows.iter().filter_map(|&row| {
            let name = Some(sample.text(spelling.core(), row)).filter(|name| !name.is_empty())?;
            let own = sample.text(post_type, row);
            Some(f64::from(types.insert(name, own)? == own))
        });
        let steadiness = mean(recurrences);
        steadiness
            * (profile.distinct() as f64 / ENOUGH_NAMES).min(1.0)
            * if profile.variety > NEARLY_UNIQUE { NEARLY_UNIQUE_FACTOR } else { 1.0 }
    }

    /// Raises the score of candidates that confirm each other. When a full name or address equals some part fields
    /// joined together, that also shows which fields are the parts, and their order.
    fn weigh_matching_columns(&mut self) {
        const LEAST_INITIAL_AGREEMENT: f64 = 0.35;
        const CONFIRMATION_BONUS: f64 = 0.35;
        let wholes: Vec<(usize, Vec<Name>)> = (0..self.candidates.len())
            .filter(|&at| !self.candidates[at].spelling.is_in_parts())
            .map(|at| (at, self.speller.names(&self.candidates[at].spelling)))
            .collect();
        let mut confirmed = Vec::new();
        for at in 0..self.candidates.len() {
            let spelling = self.candidates[at].spelling.clone();
            let own = self.speller.names(&spelling);
            let others =
                wholes.iter().filter(|(whole, _)| self.candidates[*whole].spelling.core() != spelling.core());
            let Some((whole, names)) =
                best_of(others, LEAST_INITIAL_AGREEMENT, |(_, names)| agreement(&own, names))
            else {
                continue;
            };
            let (score, improved) = self.parts.improve(&self.speller, &spelling, |own| agreement(own, names));
            // A mere copy of a column says nothing about what it holds.
            let is_revealing = improved.is_in_parts()
                || improved.is_address()
                || self.candidates[*whole].spelling.is_address();
            if score >= SAME_NAMES && is_revealing {
                self.candidates[at].spelling = improved;
                confirmed.extend([at, *whole]);
            }
        }
        confirmed.sort_unstable();
        confirmed.dedup();
        for at in confirmed {
            self.candidates[at].evidence += CONFIRMATION_BONUS;
        }
    }

    /// Raises the score of candidates whose names repeat on neighboring features. A feature's own street name does
    /// that, and a cross street or a mailing address does not.
    fn weigh_neighbors(&mut self, sample: &LayerSample) {
        const DECISIVE_EVIDENCE: f64 = 1.0;
        const NEIGHBOR_WEIGHT: f64 = 0.5;
        let strong = self.candidates.iter().filter(|candidate| candidate.evidence >= LEAST_OWN_EVIDENCE);
        if strong.clone().count() < 2
            || strong.clone().any(|candidate| candidate.evidence > DECISIVE_EVIDENCE && candidate.is_named)
        {
            return;
        }
        let pairs = neighbours::pairs(sample);
        let speller = Speller::new(sample, pairs.iter().flat_map(|pair| pair.rows).collect());
        for candidate in
            self.candidates.iter_mut().filter(|candidate| candidate.evidence >= LEAST_OWN_EVIDENCE)
        {
            let names = speller.names(&candidate.spelling);
            candidate.evidence +=
                NEIGHBOR_WEIGHT * mean(names.chunks(2).map(|pair| pair[0].agreement(pair[1])));
        }
    }

    /// Returns the share of a spelling's names that also occur in columns that are not copies of it. Cross streets
    /// and mailing addresses use current names, so this tells current names from former ones.
    fn share_in_other_columns(&self, spelling: &Spelling) -> f64 {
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

    /// Returns the likeliest spelling by the layer's own evidence. Records a doubt for each field that was chosen
    /// from its values alone, unless another column confirms the names.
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
        let is_confirmed = self.candidates.iter().any(|other| {
            other.spelling.core() != best.spelling.core()
                && agreement(&own, &self.speller.names(&other.spelling)) >= SAME_NAMES
        });
        if is_confirmed {
            return Some(best.spelling.clone());
        }
        for (slot, field) in unnamed {
            sample.doubt(
                slot,
                format!("{} was taken as the role {} from its values alone", sample.name(field), slot.code()),
            );
        }
        Some(best.spelling.clone())
    }

    /// Records a doubt and an alternative if a spelling that scored about as well gives different names.
    fn doubt_if_rivalled<'r>(
        &self,
        sample: &mut LayerSample,
        taken: &Spelling,
        mut rivals: impl Iterator<Item = &'r Spelling>,
    ) {
        const MOST_DIFFERING: f64 = 0.02;
        let own = self.speller.names(taken);
        let differs = |rival: &&Spelling| {
            share_of(own.iter().zip(self.speller.names(rival)), |(own, other)| own.loose != other.loose)
                > MOST_DIFFERING
        };
        if let Some(rival) = rivals.find(differs) {
            let (taken, other) = (taken.title(sample), rival.title(sample));
            sample.doubt(Role::Street, format!("the street name could be in {taken} or in {other}, and they differ; it was taken from {taken}"));
            sample.offer(format!("Street name from {other}"), rival.choices(sample.kind));
        }
    }

    /// Assigns the roles of a spelling, and of other fields that hold the same names in full, in parts or in an
    /// address. Offers likely spellings that differ as alternatives. `is_as_good` says whether another form of the
    /// name may be the one that checks compare.
    pub fn give(
        &self,
        sample: &mut LayerSample,
        spelling: &Spelling,
        is_as_good: impl Fn(&Spelling) -> bool,
    ) {
        const FULL_NAME_WEIGHT: f64 = 0.1;
        const SAME_NAMES_IF_UNNAMED: f64 = 0.97;
        const IDENTICAL: f64 = 0.999;
        const LEAST_RIVAL_LIKENESS: f64 = 0.4;
        const MOST_ALTERNATIVES: usize = 3;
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
        let by_name = |candidate: &&Candidate| {
            candidate.evidence + FULL_NAME_WEIGHT * name_score(ranks[candidate.spelling.core()])
        };
        for (_, other) in ranked(&self.candidates, by_name) {
            let core = other.spelling.core();
            if !sample.is_free(core) {
                continue;
            }
            let sameness = agreement(&own, &self.speller.names(&other.spelling));
            // A field not named for the street may hold former names, most of which equal the current ones.
            let needed = if other.is_named || other.spelling.is_in_parts() {
                SAME_NAMES
            } else {
                SAME_NAMES_IF_UNNAMED
            };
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
                >= LEAST_OWN_EVIDENCE
                    - OTHER_NAME_PENALTY * f64::from(names_something_else(sample.name(core)))
                && sameness < IDENTICAL
                && self.likeness_to_streets(sample, &other.spelling) >= LEAST_RIVAL_LIKENESS
            {
                rivals.push(&other.spelling);
            }
        }
        for rival in rivals.into_iter().take(MOST_ALTERNATIVES) {
            sample.offer(format!("Street name from {}", rival.title(sample)), rival.choices(sample.kind));
        }
    }
}

/// The street names of the points and centerlines in a `NearbyRoads`, in its order, under the chosen spellings.
pub struct Named {
    pub points: Vec<Name>,
    pub roads: Vec<Name>,
}

/// Returns how well names tell neighboring centerlines apart, up to 1. Town and district fields also agree between
/// the layers, but they score low here.
fn distinctiveness(nearby: &NearbyRoads, roads: &[Name]) -> f64 {
    const ENOUGH_DIFFERING: f64 = 0.25;
    const LOWEST_SCORE: f64 = 0.15;
    let pairs =
        nearby.near.iter().flat_map(|near| near.iter().skip(1).map(|other| (near[0].road, other.road)));
    let differing = share_of(pairs.clone(), |(first, other)| roads[first] != roads[other]);
    if pairs.count() == 0 { 1.0 } else { (differing / ENOUGH_DIFFERING).clamp(LOWEST_SCORE, 1.0) }
}

/// Returns how well the points' names agree with those of nearby centerlines. The nearest centerline counts most,
/// since the next may be a cross street.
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

/// Chooses the pair of spellings on which points and centerlines agree best, and assigns their roles.
pub fn read_both(points: &mut LayerSample, roads: &mut LayerSample, nearby: &NearbyRoads) -> Named {
    const PAIRS_IMPROVED: usize = 4;
    const CLOSE_SCORES: f64 = 0.02;
    const PLAIN_EVIDENCE: f64 = 0.8;
    const PLAIN_AGREEMENT: f64 = 0.3;
    const IMPROVEMENT_ROUNDS: usize = 2;
    const CORROBORATION_WEIGHT: f64 = 0.25;
    /// Another form of the name counts as equally good if it loses no more agreement than this.
    const AGREEMENT_SLACK: f64 = 0.002;
    let of_points = Streets::of(points);
    let of_roads = Streets::of(roads);
    let point_speller = Speller::new(points, nearby.points.clone());
    let road_speller = Speller::new(roads, nearby.roads.clone());
    let (point_candidates, road_candidates) = (of_points.plausible(points), of_roads.plausible(roads));
    let road_names: Vec<Vec<Name>> =
        road_candidates.iter().map(|road| road_speller.names(&road.spelling)).collect();

    let mut pairs = Vec::new();
    for (&road, names) in road_candidates.iter().zip(&road_names) {
        let distinctiveness = distinctiveness(nearby, names);
        for &point in &point_candidates {
            let agreement = agreement_across(nearby, &point_speller.names(&point.spelling), names);
            pairs.push(Pair { point: point.clone(), road: road.clone(), agreement, distinctiveness });
        }
    }
    // If fields named for the street agree, an unnamed field cannot win just by agreeing more.
    let is_named_and_agrees = |pair: &Pair| {
        [&pair.point, &pair.road].iter().all(|own| own.is_named && own.evidence >= PLAIN_EVIDENCE)
            && pair.agreement * pair.distinctiveness >= PLAIN_AGREEMENT
    };
    if pairs.iter().any(is_named_and_agrees) {
        pairs.retain(|pair| {
            [&pair.point, &pair.road]
                .iter()
                .all(|own| own.is_named || own.spelling.is_in_parts() || own.spelling.is_address())
        });
    }
    let likeliest = ranked(pairs, Pair::score).into_iter().take(PAIRS_IMPROVED).map(|(_, mut pair)| {
        for _ in 0..IMPROVEMENT_ROUNDS {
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
        let corroboration = of_points.share_in_other_columns(&pair.point.spelling)
            + of_roads.share_in_other_columns(&pair.road.spelling);
        pair.score() + CORROBORATION_WEIGHT * corroboration
    });
    let (point_spelling, road_spelling) = match &close[..] {
        [(_, best), others @ ..] if best.agreement * best.distinctiveness >= LEAST_AGREEMENT => {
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
    let least = agreement_across(nearby, &named.points, &named.roads) - AGREEMENT_SLACK;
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

/// A candidate from each layer, with how well the two agree.
struct Pair {
    point: Candidate,
    road: Candidate,
    agreement: f64,
    distinctiveness: f64,
}

impl Pair {
    fn score(&self) -> f64 {
        self.agreement * self.distinctiveness + OWN_WEIGHT * (self.point.evidence + self.road.evidence)
    }
}

/// Chooses one layer's spelling by its own evidence, and assigns its roles.
pub fn read_alone(sample: &mut LayerSample) {
    let streets = Streets::of(sample);
    if let Some(spelling) = streets.choose_alone(sample) {
        streets.give(sample, &spelling, |_| true);
    }
}
