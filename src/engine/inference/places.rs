//! Which place fields of the points and the centerlines mean the same thing, judged on points beside their streets.

use foldhash::HashMap;

use super::layer_sample::{LayerSample, best_of, mean, share_of};
use super::nearby_roads::PointOnStreet;
use super::profile::{has_letters, has_type, is_wordy};
use crate::data::address::nena::Domain;
use crate::data::address::{AddressLine, Side, Towns, fold};
use crate::data::legacy::is_unincorporated;
use crate::data::schema::aliases::{is_postal, names_something_else, place_in_name, plain};
use crate::data::schema::paired_names::LEFT_AND_RIGHT;
use crate::data::schema::{Choice, PLACE, Role, towns_in};

/// Two fields that no name pairs must agree this well to be taken for one place.
const AGREEING: f64 = 0.85;
/// Fields that their names pair need only this much: the rest are faults.
const AGREEING_IF_NAMED: f64 = 0.7;

/// A sample with more values than this is of streets or subdivisions.
const MOST_PLACES: usize = 150;

/// A column's values in capitals, numbered alike in both layers. 0 is blank.
type Values = Vec<u32>;

/// The left and right fields of the centerlines, which may be one field.
type Sides = [usize; 2];

struct Judge<'a> {
    beside: &'a [PointOnStreet],
    numbers: HashMap<String, u32>,
    /// For each field that could be a place, its value for each of `beside`.
    of_points: Vec<(usize, Values)>,
    of_roads: HashMap<usize, Values>,
    /// The centerlines' fields alone and with their twins.
    sides: Vec<Sides>,
}

fn could_be_place(sample: &LayerSample, field: usize) -> bool {
    let profile = &sample.profiles[field];
    let has_other_role = sample
        .reading
        .roles
        .role_of(field)
        .is_some_and(|role| !PLACE.contains(&role) && role != Role::MsagCommunity);
    !has_other_role
        && !profile.is_empty()
        && !profile.is_flag()
        && profile.mostly(|value| has_letters(value) && is_wordy(value))
        && profile.share(has_type) < 0.3
        && profile.distinct() <= MOST_PLACES
        && (profile.variety < 0.3 || sample.layer.rows < 50)
        && !names_something_else(sample.name(field))
}

/// Returns whether a field's name leaves it free to be a place. A postal town is none, and a city is no county.
fn may_be(role: Role, name: &str) -> bool {
    !is_postal(name) && (role == Role::Municipality || place_in_name(name).is_none_or(|named| named == role))
}

/// Returns whether two fields' names say that they hold the same thing, as CITY and CITY_L do.
fn are_named_alike(of_points: &str, of_roads: &str) -> bool {
    let [own, other] = [plain(of_points), LEFT_AND_RIGHT.stem_of(of_roads)];
    let is_cut_from = |short: &str, long: &str| short.len() >= 4 && long.starts_with(short);
    own == other || own == plain(of_roads) || is_cut_from(&own, &other) || is_cut_from(&other, &own)
}

fn sides_of(roads: &LayerSample, role: Role) -> Option<Sides> {
    let [left, right] = Side::BOTH.map(|side| roads.reading.roles.field(role.on(side)));
    Some([left?, right?])
}

impl<'a> Judge<'a> {
    fn new(points: &LayerSample, roads: &LayerSample, beside: &'a [PointOnStreet]) -> Self {
        let numbers = HashMap::from_iter([(String::new(), 0)]);
        let mut judge =
            Self { beside, numbers, of_points: Vec::new(), of_roads: HashMap::default(), sides: Vec::new() };
        let is_wanted = |sample: &LayerSample, field| {
            could_be_place(sample, field)
                || sample.reading.roles.role_of(field).is_some_and(|role| PLACE.contains(&role))
        };
        for field in (0..points.profiles.len()).filter(|&field| is_wanted(points, field)) {
            let values = judge.number(beside.iter().map(|pair| points.text(field, pair.point)));
            judge.of_points.push((field, values));
        }
        let fields: Vec<usize> = (0..roads.profiles.len()).filter(|&field| is_wanted(roads, field)).collect();
        for &field in &fields {
            let values = judge.number(beside.iter().map(|pair| roads.text(field, pair.road)));
            judge.of_roads.insert(field, values);
        }
        let named_twins = roads.twins();
        for &left in &fields {
            if let Some(&twins) = named_twins.iter().find(|twins| twins.contains(&left)) {
                judge
                    .sides
                    .extend(Some(twins).filter(|twins| twins[0] == left && fields.contains(&twins[1])));
                continue;
            }
            let is_twin = |right: usize| {
                right != left
                    && roads.profiles[left].has_small_letters == roads.profiles[right].has_small_letters
                    && !named_twins.as_flattened().contains(&right)
                    && roads.sameness(left, right) >= 0.6
            };
            judge.sides.extend(fields.iter().filter(|&&right| is_twin(right)).map(|&right| [left, right]));
            judge.sides.push([left, left]);
        }
        // Of two readings that agree equally, twins go before a lone field.
        judge.sides.sort_by_key(|[left, right]| left == right);
        judge
    }

    fn number<'t>(&mut self, texts: impl Iterator<Item = &'t str>) -> Values {
        let mut known = HashMap::<&str, u32>::default();
        let mut number = |text| {
            let next = self.numbers.len() as u32;
            *self.numbers.entry(fold(text)).or_insert(next)
        };
        texts.map(|text| *known.entry(text).or_insert_with(|| number(text))).collect()
    }

    /// Each point's value with that of its side.
    fn pairs<'v>(
        &'v self,
        values: &'v Values,
        sides: Sides,
    ) -> impl Iterator<Item = (u32, u32)> + Clone + 'v {
        let columns = sides.map(|field| &self.of_roads[&field]);
        self.beside.iter().enumerate().map(move |(at, pair)| (values[at], columns[pair.side as usize][at]))
    }

    /// The share of the points that agree with their sides, where either is filled.
    fn agreement(&self, values: &Values, sides: Sides) -> f64 {
        share_of(self.pairs(values, sides).filter(|&pair| pair != (0, 0)), |(point, road)| point == road)
    }

    /// Why two fields do not mean the same thing. `None` if they agree, or if value stands for value.
    fn difference(&self, values: &Values, sides: Sides) -> Option<String> {
        let pairs = self.pairs(values, sides);
        let agreement = share_of(pairs.clone(), |(point, road)| point == road);
        let one_blank = share_of(pairs.clone(), |(point, road)| (point == 0) != (road == 0));
        if self.beside.is_empty()
            || (agreement >= AGREEING_IF_NAMED && self.steadiness(values, sides) >= AGREEING)
        {
            None
        } else if one_blank > 0.3 {
            Some(format!("one of them is blank for {:.0}% of the points", one_blank * 100.0))
        } else if self.steadiness(values, sides) >= 0.93 {
            None
        } else {
            Some(format!(
                "they agree on only {:.0}% of the points, and their values do not pair off one to one",
                agreement * 100.0
            ))
        }
    }

    /// The share of the points that a pairing of values, one to one, accounts for.
    fn steadiness(&self, values: &Values, sides: Sides) -> f64 {
        let mut counts = HashMap::<(u32, u32), usize>::default();
        for pair in self.pairs(values, sides) {
            *counts.entry(pair).or_default() += 1;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_unstable_by_key(|&(pair, count)| (std::cmp::Reverse(count), pair));
        let mut paired: Vec<(u32, u32)> = Vec::new();
        let mut accounted = 0;
        for ((point, road), count) in counts {
            if paired.iter().all(|&(other_point, other_road)| point != other_point && road != other_road) {
                paired.push((point, road));
                accounted += count;
            }
        }
        accounted as f64 / self.beside.len().max(1) as f64
    }

    /// Returns whether both of the centerlines' fields were read.
    fn knows(&self, sides: Sides) -> bool {
        sides.iter().all(|field| self.of_roads.contains_key(field))
    }

    fn values_of(&self, field: usize) -> Option<&Values> {
        self.of_points.iter().find(|(own, _)| *own == field).map(|(_, values)| values)
    }

    /// The centerlines' free fields that agree best with the points' values.
    fn partner(
        &self,
        roads: &LayerSample,
        role: Role,
        values: &Values,
        small_letters: bool,
    ) -> Option<Sides> {
        let is_usable = |field: usize| {
            roads.reading.roles.role_of(field).is_none_or(|role| role == Role::MsagCommunity)
                && may_be(role, roads.name(field))
        };
        let free = self.sides.iter().copied().filter(|sides| sides.iter().all(|&field| is_usable(field)));
        best_of(free, AGREEING, |&sides| {
            self.agreement(values, sides)
                + 0.03 * f64::from(roads.profiles[sides[0]].has_small_letters == small_letters)
        })
    }
}

fn give_sides(roads: &mut LayerSample, role: Role, [left, right]: Sides) {
    if left == right {
        roads.give(role, left);
    } else {
        roads.give(role.on(Side::Left), left);
        roads.give(role.on(Side::Right), right);
    }
}

fn is_open_in_roads(roads: &LayerSample, role: Role) -> bool {
    roads.is_open(role) && Side::BOTH.iter().all(|&side| roads.is_open(role.on(side)))
}

/// Pairs the layers' place fields, and sets apart those that do not mean the same thing.
/// Returns the places for which the points showed which field is the left one.
pub fn read_both(points: &mut LayerSample, roads: &mut LayerSample, beside: &[PointOnStreet]) -> Vec<Role> {
    let mut judge = Judge::new(points, roads, beside);
    // The municipality chooses first, since a town's name may stand in a field that is named after its county.
    for role in [Role::Municipality, Role::State, Role::County, Role::Community] {
        complete_pair(points, roads, &judge, role);
    }
    pair_unnamed(points, roads, &judge);
    pair_town_in_address(points, roads, &mut judge);
    super::sides::complete_pairs(roads);
    let mut witnessed = Vec::new();
    for role in PLACE {
        if put_sides_in_order(points, roads, &judge, role) {
            witnessed.push(role);
        }
        set_apart_if_unlike(points, roads, &judge, role);
    }
    pair_prefixes(points, roads, beside);
    witnessed
}

/// Finds the field that agrees with the one that the other layer has for a place.
fn complete_pair(points: &mut LayerSample, roads: &mut LayerSample, judge: &Judge, role: Role) {
    match (points.field(role), sides_of(roads, role)) {
        (Some(field), None) if is_open_in_roads(roads, role) => {
            let small_letters = points.profiles[field].has_small_letters;
            if let Some(sides) =
                judge.values_of(field).and_then(|values| judge.partner(roads, role, values, small_letters))
            {
                give_sides(roads, role, sides);
            }
        }
        (own, Some(sides)) if !points.is_settled(role) && judge.knows(sides) => {
            // A named field gives way only if it means something else, as a postal city does.
            let is_alike = own.is_some_and(|field| {
                are_named_alike(points.name(field), roads.name(sides[0]))
                    || judge.values_of(field).is_some_and(|values| judge.difference(values, sides).is_none())
            });
            let is_free = |field: usize| match points.reading.roles.role_of(field) {
                None => true,
                // A county that the centerlines have no field for was only guessed from a word in a longer name.
                Some(Role::County) => {
                    role == Role::Municipality
                        && sides_of(roads, Role::County).is_none()
                        && points.ranks(Role::County)[field].is_none()
                        && !points.is_settled(Role::County)
                        && points.profiles[field].distinct() > 1
                }
                Some(_) => false,
            };
            let free = judge
                .of_points
                .iter()
                .filter(|(field, _)| !is_alike && is_free(*field) && may_be(role, points.name(*field)));
            if let Some(&(field, _)) = best_of(free, AGREEING, |(_, values)| judge.agreement(values, sides)) {
                if let Some(former) = points.reading.roles.role_of(field) {
                    points.reading.roles.assign(former.into(), None);
                }
                points.give(role, field);
            }
        }
        _ => {}
    }
}

/// Whether the centerlines have one name and number in two places that only these fields tell apart.
fn is_needed(roads: &LayerSample, sides: Sides) -> bool {
    let table = roads.table();
    let mut places = HashMap::default();
    let repeated = roads.rows.iter().filter_map(|&row| {
        let from = Some(table.text(Role::From.on(Side::Left), row))
            .filter(|from| from.contains(|digit| ('1'..='9').contains(&digit)))?;
        let place = roads.text(sides[0], row);
        Some(f64::from(*places.entry((table.spell(table.name_roles(), row), from)).or_insert(place) != place))
    });
    mean(repeated) >= 0.003
}

/// Gives the open place roles to agreeing fields whose names propose none, by what their values look like.
fn pair_unnamed(points: &mut LayerSample, roads: &mut LayerSample, judge: &Judge) {
    let is_county = |value: &str| [" COUNTY", " PARISH", " BOROUGH"].iter().any(|kind| value.ends_with(kind));
    for role in PLACE {
        if !points.is_open(role) || !is_open_in_roads(roads, role) || points.is_nena || roads.is_nena {
            continue;
        }
        let mut pairs = Vec::new();
        for (field, values) in &judge.of_points {
            let profile = &points.profiles[*field];
            let is_usable =
                points.reading.roles.role_of(*field).is_none_or(|role| role == Role::MsagCommunity);
            let worth = match role {
                Role::State => f64::from(profile.mostly(|value| Domain::State.allows(value))),
                Role::County => f64::from(profile.share(is_county) >= 0.5),
                // An MSAG community is written in capitals, and is never unincorporated.
                Role::Municipality
                    if profile.distinct() > 1 && profile.share(|value| value.len() > 2) > 0.9 =>
                {
                    profile.filled
                        + f64::from(profile.values().any(is_unincorporated))
                        + 0.5 * f64::from(profile.has_small_letters)
                }
                Role::Community => points.field(Role::Municipality).map_or(0.0, |municipality| {
                    let filled = points.rows.iter().filter(|&&row| !points.text(*field, row).is_empty());
                    f64::from(
                        share_of(filled, |&row| is_unincorporated(points.text(municipality, row))) > 0.9,
                    )
                }),
                _ => 0.0,
            };
            if let Some(sides) = judge
                .partner(roads, role, values, profile.has_small_letters)
                .filter(|_| is_usable && worth > 0.0)
            {
                // A fire district agrees between the layers too, and its name says that it is no place of the address.
                let is_anonymous = points.is_anonymous(*field) && roads.is_anonymous(sides[0]);
                if is_anonymous || matches!(role, Role::State | Role::County) || is_needed(roads, sides) {
                    pairs.push((worth, *field, sides));
                }
            }
        }
        if let Some((_, field, sides)) = best_of(pairs, 0.0, |(worth, ..)| *worth) {
            points.give(role, field);
            give_sides(roads, role, sides);
        }
    }
}

/// Compares the town at the end of the points' whole addresses, if the centerlines have a field that agrees with it.
fn pair_town_in_address(points: &mut LayerSample, roads: &mut LayerSample, judge: &mut Judge) {
    let role = Role::Municipality;
    let Some(address) = points
        .field(Role::Address)
        .filter(|_| points.field(role).is_none() && points.is_open(Role::AddressTown))
    else {
        return;
    };
    let towns: Towns = towns_in(points.layer, address);
    let values = judge.number(
        judge.beside.iter().map(|pair| AddressLine::read(points.text(address, pair.point), &towns).town),
    );
    let found = || {
        judge
            .partner(roads, role, &values, points.profiles[address].has_small_letters)
            .filter(|_| is_open_in_roads(roads, role))
    };
    if let Some(sides) = sides_of(roads, role)
        .or_else(found)
        .filter(|&sides| judge.knows(sides) && judge.agreement(&values, sides) >= 0.95)
    {
        points.give(Role::AddressTown, address);
        give_sides(roads, role, sides);
    }
}

/// Swaps a place's left and right fields if their names do not tell which is which and the points say that they are the
/// other way around. Returns whether the points told.
fn put_sides_in_order(points: &LayerSample, roads: &mut LayerSample, judge: &Judge, role: Role) -> bool {
    let (Some([left, right]), Some(values)) =
        (sides_of(roads, role), points.field(role).and_then(|field| judge.values_of(field)))
    else {
        return false;
    };
    let is_marked =
        !LEFT_AND_RIGHT.pairs(&roads.layer.fields, |field| field == left || field == right).is_empty();
    if is_marked || roads.is_settled(role.on(Side::Left)) || !judge.knows([left, right]) {
        return false;
    }
    let [as_given, swapped] = [[left, right], [right, left]].map(|sides| judge.steadiness(values, sides));
    // One point on the wrong side of a border must not swap the fields.
    let lead = (as_given - swapped) * judge.beside.len() as f64;
    if lead < -2.5 {
        give_sides(roads, role, [right, left]);
    }
    !(-2.5..0.5).contains(&lead)
}

/// Decides whether two place fields are compared. Those with like names always are, so that no number of faults can
/// switch the comparison off. TOWN and MUNI_L may mean different things, and are compared while most points agree.
fn set_apart_if_unlike(points: &mut LayerSample, roads: &LayerSample, judge: &Judge, role: Role) {
    let (Some(field), Some(sides)) = (points.field(role), sides_of(roads, role)) else { return };
    let is_settled_in_roads = roads.is_settled(role) || roads.is_settled(role.on(Side::Left));
    let is_sure =
        (points.is_settled(role) && is_settled_in_roads) || points.is_chosen(role) || roads.is_chosen(role);
    if is_sure || roads.reading.roles.by_parity(role).is_some() || !judge.knows(sides) {
        return;
    }
    let Some(why) = judge.values_of(field).and_then(|values| judge.difference(values, sides)) else { return };
    let (own, other) = (points.name(field), roads.name(sides[0]));
    let is_mostly_filled = points.profiles[field].filled.min(roads.profiles[sides[0]].filled) >= 0.1;
    let are_both_named_for_it = points.ranks(role)[field].is_some()
        && (roads.ranks(role.on(Side::Left))[sides[0]].is_some() || roads.ranks(role)[sides[0]].is_some());
    let mostly_agree = judge.values_of(field).is_some_and(|values| judge.agreement(values, sides) >= 0.5);
    if is_mostly_filled && (are_named_alike(own, other) || (are_both_named_for_it && mostly_agree)) {
        points.doubt(role, format!("{own} is compared with the centerlines' {other} as the {}, since their names say so, but {why}", role.code()));
        points.reading.roles.put_in_doubt(role);
        points.offer(format!("Do not compare {own} with {other}"), vec![Choice::new(role, None)]);
    } else {
        points.reading.roles.set_apart(role);
        points.reading.notes.push(format!(
            "The points' {own} and the centerlines' {other} are not compared as the {}: {why}.",
            role.code()
        ));
        points.offer(format!("Compare {own} with {other}"), vec![Choice::new(role, Some(field))]);
    }
}

/// Gives the number prefix to sparse fields of short codes that agree between the layers.
fn pair_prefixes(points: &mut LayerSample, roads: &mut LayerSample, beside: &[PointOnStreet]) {
    let role = Role::NumberPrefix;
    let sparse_codes = |sample: &LayerSample| -> Vec<usize> {
        let is_code = |value: &str| {
            value.len() <= 8 && has_letters(value) && value.contains(|letter: char| letter.is_ascii_digit())
        };
        sample
            .free_fields()
            .into_iter()
            .filter(|&field| sample.is_anonymous(field) && sample.profiles[field].mostly(is_code))
            .collect()
    };
    if !points.is_open(role) || Side::BOTH.iter().any(|&side| !roads.is_open(role.on(side))) {
        return;
    }
    let of_roads = sparse_codes(roads);
    for field in sparse_codes(points) {
        let is_grid = |value: &str| value.starts_with(['N', 'S', 'E', 'W']);
        let agreement = |side: Side, other: usize| {
            let pairs = beside
                .iter()
                .filter(|pair| pair.side == side)
                .map(|pair| (points.text(field, pair.point), roads.text(other, pair.road)));
            share_of(pairs.filter(|(point, _)| !point.is_empty()), |(point, road)| {
                point.eq_ignore_ascii_case(road)
            })
        };
        let left = best_of(of_roads.iter().copied(), 0.5, |&other| agreement(Side::Left, other));
        let right = best_of(of_roads.iter().copied().filter(|&other| Some(other) != left), 0.5, |&other| {
            agreement(Side::Right, other)
        });
        if let (Some(left), Some(right), true) = (left, right, points.profiles[field].mostly(is_grid)) {
            points.give(role, field);
            give_sides(roads, role, [left, right]);
            return;
        }
    }
}
