//! Infers which place fields (state, county, municipality, community) of the points and the centerlines correspond,
//! by comparing each sampled point with the side of the street that it is on.

use foldhash::HashMap;

use super::layer_sample::{LayerSample, best_of, mean, share_of};
use super::nearby_roads::PointOnStreet;
use super::profile::{has_letters, has_type, is_wordy};
use crate::data::address::states::is_state_code;
use crate::data::address::{AddressLine, Side, Towns, fold};
use crate::data::legacy::is_unincorporated;
use crate::data::schema::aliases::{is_postal, names_something_else, place_in_name, plain};
use crate::data::schema::paired_names::LEFT_AND_RIGHT;
use crate::data::schema::{Choice, PLACE, Role, towns_in};

/// Two fields must agree this well to be paired when their names do not pair them.
const AGREEING: f64 = 0.85;
/// Fields that are paired by name need only agree this well. The remaining rows are errors in the data.
const AGREEING_IF_NAMED: f64 = 0.7;

/// A field with more distinct values than this in the sample holds streets or subdivisions.
const MOST_PLACES: usize = 150;

/// A column's values as ids, which both layers share and which ignore case. 0 is blank.
type Values = Vec<u32>;

/// The centerlines' left and right fields. They are equal if one field serves both sides.
type Sides = [usize; 2];

/// The values of both layers' possible place fields, lined up by point.
struct PlaceComparison<'a> {
    beside: &'a [PointOnStreet],
    /// The id of each distinct value in capitals.
    numbers: HashMap<String, u32>,
    /// Each point field that could be a place, with its value for each entry of `beside`.
    of_points: Vec<(usize, Values)>,
    /// The same for the centerlines, keyed by field.
    of_roads: HashMap<usize, Values>,
    /// The candidate left and right pairs, followed by the fields that could serve both sides.
    sides: Vec<Sides>,
}

fn could_be_place(sample: &LayerSample, field: usize) -> bool {
    const MOST_WITH_STREET_TYPE: f64 = 0.3;
    const MOST_VARIETY: f64 = 0.3;
    const FEWEST_ROWS_TO_JUDGE_VARIETY: usize = 50;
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
        && profile.share(has_type) < MOST_WITH_STREET_TYPE
        && profile.distinct() <= MOST_PLACES
        && (profile.variety < MOST_VARIETY || sample.layer.rows < FEWEST_ROWS_TO_JUDGE_VARIETY)
        && !names_something_else(sample.name(field))
}

/// Returns whether a field's name allows it to have a place role. A postal town never does, and a field named for a
/// city cannot be the county.
fn may_be(role: Role, name: &str) -> bool {
    !is_postal(name) && (role == Role::Municipality || place_in_name(name).is_none_or(|named| named == role))
}

/// Returns whether two fields' names say that they hold the same thing, as CITY and CITY_L do.
fn are_named_alike(of_points: &str, of_roads: &str) -> bool {
    const SHORTEST_TRUNCATION: usize = 4;
    let [own, other] = [plain(of_points), LEFT_AND_RIGHT.stem_of(of_roads)];
    let is_cut_from = |short: &str, long: &str| short.len() >= SHORTEST_TRUNCATION && long.starts_with(short);
    own == other || own == plain(of_roads) || is_cut_from(&own, &other) || is_cut_from(&other, &own)
}

/// Returns the centerlines' fields for a role, if both sides have one.
fn sides_of(roads: &LayerSample, role: Role) -> Option<Sides> {
    let [left, right] = Side::BOTH.map(|side| roads.reading.roles.field(role.on(side)));
    Some([left?, right?])
}

impl<'a> PlaceComparison<'a> {
    fn new(points: &LayerSample, roads: &LayerSample, beside: &'a [PointOnStreet]) -> Self {
        const LEAST_TWIN_SAMENESS: f64 = 0.6;
        let numbers = HashMap::from_iter([(String::new(), 0)]);
        let mut comparison =
            Self { beside, numbers, of_points: Vec::new(), of_roads: HashMap::default(), sides: Vec::new() };
        let is_wanted = |sample: &LayerSample, field| {
            could_be_place(sample, field)
                || sample.reading.roles.role_of(field).is_some_and(|role| PLACE.contains(&role))
        };
        for field in (0..points.profiles.len()).filter(|&field| is_wanted(points, field)) {
            let values = comparison.number(beside.iter().map(|pair| points.text(field, pair.point)));
            comparison.of_points.push((field, values));
        }
        let fields: Vec<usize> = (0..roads.profiles.len()).filter(|&field| is_wanted(roads, field)).collect();
        for &field in &fields {
            let values = comparison.number(beside.iter().map(|pair| roads.text(field, pair.road)));
            comparison.of_roads.insert(field, values);
        }
        let named_twins = roads.twins();
        for &left in &fields {
            if let Some(&twins) = named_twins.iter().find(|twins| twins.contains(&left)) {
                if twins[0] == left && fields.contains(&twins[1]) {
                    comparison.sides.push(twins);
                }
                continue;
            }
            let is_twin = |right: usize| {
                right != left
                    && roads.profiles[left].has_small_letters == roads.profiles[right].has_small_letters
                    && !named_twins.as_flattened().contains(&right)
                    && roads.sameness(left, right) >= LEAST_TWIN_SAMENESS
            };
            comparison
                .sides
                .extend(fields.iter().filter(|&&right| is_twin(right)).map(|&right| [left, right]));
            comparison.sides.push([left, left]);
        }
        // On a tie, a left and right pair wins over a single field.
        comparison.sides.sort_by_key(|[left, right]| left == right);
        comparison
    }

    /// Converts texts to ids, adding an id for each new value.
    fn number<'t>(&mut self, texts: impl Iterator<Item = &'t str>) -> Values {
        let mut known = HashMap::<&str, u32>::default();
        let mut number = |text| {
            let next = self.numbers.len() as u32;
            *self.numbers.entry(fold(text)).or_insert(next)
        };
        texts.map(|text| *known.entry(text).or_insert_with(|| number(text))).collect()
    }

    /// Returns each point's value with the centerline's value on the point's side.
    fn pairs<'v>(
        &'v self,
        values: &'v Values,
        sides: Sides,
    ) -> impl Iterator<Item = (u32, u32)> + Clone + 'v {
        let columns = sides.map(|field| &self.of_roads[&field]);
        self.beside.iter().enumerate().map(move |(at, pair)| (values[at], columns[pair.side as usize][at]))
    }

    /// Returns the share of points whose value equals their side's, ignoring those where both are blank.
    fn agreement(&self, values: &Values, sides: Sides) -> f64 {
        share_of(self.pairs(values, sides).filter(|&pair| pair != (0, 0)), |(point, road)| point == road)
    }

    /// Explains why two fields do not mean the same thing. Returns `None` if the values match or map one-to-one, as
    /// PEX does to Port Example.
    fn difference(&self, values: &Values, sides: Sides) -> Option<String> {
        const MOST_BLANK_IN_ONE: f64 = 0.3;
        const LEAST_ONE_TO_ONE: f64 = 0.93;
        let pairs = self.pairs(values, sides);
        let agreement = share_of(pairs.clone(), |(point, road)| point == road);
        let one_blank = share_of(pairs.clone(), |(point, road)| (point == 0) != (road == 0));
        if self.beside.is_empty()
            || (agreement >= AGREEING_IF_NAMED && self.one_to_one_share(values, sides) >= AGREEING)
        {
            None
        } else if one_blank > MOST_BLANK_IN_ONE {
            Some(format!("one of them is blank for {:.0}% of the points", one_blank * 100.0))
        } else if self.one_to_one_share(values, sides) >= LEAST_ONE_TO_ONE {
            None
        } else {
            Some(format!(
                "they agree on only {:.0}% of the points, and their values do not pair off one to one",
                agreement * 100.0
            ))
        }
    }

    /// Returns the share of points explained by a one-to-one mapping between the two layers' values. The mapping is
    /// built greedily, commonest pair first.
    fn one_to_one_share(&self, values: &Values, sides: Sides) -> f64 {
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

    /// Returns whether the values of both centerline fields were loaded.
    fn knows(&self, sides: Sides) -> bool {
        sides.iter().all(|field| self.of_roads.contains_key(field))
    }

    fn values_of(&self, field: usize) -> Option<&Values> {
        self.of_points.iter().find(|(own, _)| *own == field).map(|(_, values)| values)
    }

    /// Returns the available centerline fields that agree best with the points' values, if any agree well enough.
    fn partner(
        &self,
        roads: &LayerSample,
        role: Role,
        values: &Values,
        small_letters: bool,
    ) -> Option<Sides> {
        const SAME_CASE_BONUS: f64 = 0.03;
        let is_usable = |field: usize| {
            roads.reading.roles.role_of(field).is_none_or(|role| role == Role::MsagCommunity)
                && may_be(role, roads.name(field))
        };
        let free = self.sides.iter().copied().filter(|sides| sides.iter().all(|&field| is_usable(field)));
        best_of(free, AGREEING, |&sides| {
            self.agreement(values, sides)
                + SAME_CASE_BONUS * f64::from(roads.profiles[sides[0]].has_small_letters == small_letters)
        })
    }
}

/// Assigns a role to a left and a right field, or to one field for both sides.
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

/// Pairs the layers' place fields, and excludes from comparison those that do not mean the same thing. Returns the
/// roles for which the points showed which centerline field is the left one.
pub fn read_both(points: &mut LayerSample, roads: &mut LayerSample, beside: &[PointOnStreet]) -> Vec<Role> {
    let mut comparison = PlaceComparison::new(points, roads, beside);
    // The municipality chooses first, since a town's name may stand in a field that is named after its county.
    for role in [Role::Municipality, Role::State, Role::County, Role::Community] {
        complete_pair(points, roads, &comparison, role);
    }
    pair_unnamed(points, roads, &comparison);
    pair_town_in_address(points, roads, &mut comparison);
    super::sides::complete_pairs(roads);
    let mut with_known_sides = Vec::new();
    for role in PLACE {
        if put_sides_in_order(points, roads, &comparison, role) {
            with_known_sides.push(role);
        }
        set_apart_if_unlike(points, roads, &comparison, role);
    }
    pair_prefixes(points, roads, beside);
    with_known_sides
}

/// Where one layer has a field for a place, finds the field of the other layer that agrees with it.
fn complete_pair(
    points: &mut LayerSample,
    roads: &mut LayerSample,
    comparison: &PlaceComparison,
    role: Role,
) {
    match (points.field(role), sides_of(roads, role)) {
        (Some(field), None) if is_open_in_roads(roads, role) => {
            let small_letters = points.profiles[field].has_small_letters;
            if let Some(sides) = comparison
                .values_of(field)
                .and_then(|values| comparison.partner(roads, role, values, small_letters))
            {
                give_sides(roads, role, sides);
            }
        }
        (own, Some(sides)) if !points.is_settled(role) && comparison.knows(sides) => {
            // A named field gives way only if it means something else, as a postal city does.
            let is_alike = own.is_some_and(|field| {
                are_named_alike(points.name(field), roads.name(sides[0]))
                    || comparison
                        .values_of(field)
                        .is_some_and(|values| comparison.difference(values, sides).is_none())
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
            let free = comparison
                .of_points
                .iter()
                .filter(|(field, _)| !is_alike && is_free(*field) && may_be(role, points.name(*field)));
            if let Some(&(field, _)) =
                best_of(free, AGREEING, |(_, values)| comparison.agreement(values, sides))
            {
                if let Some(former) = points.reading.roles.role_of(field) {
                    points.reading.roles.assign(former.into(), None);
                }
                points.give(role, field);
            }
        }
        _ => {}
    }
}

/// Returns whether these fields are needed to tell apart centerlines with the same name and from number.
fn separates_duplicate_ranges(roads: &LayerSample, sides: Sides) -> bool {
    const LEAST_SHARE: f64 = 0.003;
    let table = roads.table();
    let mut places = HashMap::default();
    let repeated = roads.rows.iter().filter_map(|&row| {
        let from = Some(table.text(Role::From.on(Side::Left), row))
            .filter(|from| from.contains(|digit| ('1'..='9').contains(&digit)))?;
        let place = roads.text(sides[0], row);
        Some(f64::from(*places.entry((table.spell(table.name_roles(), row), from)).or_insert(place) != place))
    });
    mean(repeated) >= LEAST_SHARE
}

/// Assigns the remaining place roles to fields that agree between the layers but whose names suggest no role. The
/// look of the values decides which role they get.
fn pair_unnamed(points: &mut LayerSample, roads: &mut LayerSample, comparison: &PlaceComparison) {
    const LEAST_COUNTY_SHARE: f64 = 0.5;
    const LONGEST_CODE: usize = 2;
    const NEARLY_ALL: f64 = 0.9;
    const LOWERCASE_BONUS: f64 = 0.5;
    let is_county = |value: &str| [" COUNTY", " PARISH", " BOROUGH"].iter().any(|kind| value.ends_with(kind));
    for role in PLACE {
        if !points.is_open(role) || !is_open_in_roads(roads, role) || points.is_nena || roads.is_nena {
            continue;
        }
        let mut pairs = Vec::new();
        for (field, values) in &comparison.of_points {
            let profile = &points.profiles[*field];
            let is_usable =
                points.reading.roles.role_of(*field).is_none_or(|role| role == Role::MsagCommunity);
            let score = match role {
                Role::State => f64::from(profile.mostly(is_state_code)),
                Role::County => f64::from(profile.share(is_county) >= LEAST_COUNTY_SHARE),
                // An MSAG community is written in capitals, and is never unincorporated.
                Role::Municipality
                    if profile.distinct() > 1
                        && profile.share(|value| value.len() > LONGEST_CODE) > NEARLY_ALL =>
                {
                    profile.filled
                        + f64::from(profile.values().any(is_unincorporated))
                        + LOWERCASE_BONUS * f64::from(profile.has_small_letters)
                }
                Role::Community => points.field(Role::Municipality).map_or(0.0, |municipality| {
                    let filled = points.rows.iter().filter(|&&row| !points.text(*field, row).is_empty());
                    f64::from(
                        share_of(filled, |&row| is_unincorporated(points.text(municipality, row)))
                            > NEARLY_ALL,
                    )
                }),
                _ => 0.0,
            };
            if is_usable
                && score > 0.0
                && let Some(sides) = comparison.partner(roads, role, values, profile.has_small_letters)
            {
                // A fire district agrees between the layers too, but is not part of the address. So a field with a
                // meaningful name needs more than agreement.
                let is_anonymous = points.is_anonymous(*field) && roads.is_anonymous(sides[0]);
                if is_anonymous
                    || matches!(role, Role::State | Role::County)
                    || separates_duplicate_ranges(roads, sides)
                {
                    pairs.push((score, *field, sides));
                }
            }
        }
        if let Some((_, field, sides)) = best_of(pairs, 0.0, |(score, ..)| *score) {
            points.give(role, field);
            give_sides(roads, role, sides);
        }
    }
}

/// Uses the town at the end of the points' full addresses as their municipality, if a centerline field agrees with
/// it.
fn pair_town_in_address(points: &mut LayerSample, roads: &mut LayerSample, comparison: &mut PlaceComparison) {
    const LEAST_AGREEMENT: f64 = 0.95;
    let role = Role::Municipality;
    if points.field(role).is_some() || !points.is_open(Role::AddressTown) {
        return;
    }
    let Some(address) = points.field(Role::Address) else { return };
    let towns: Towns = towns_in(points.layer, address);
    let values = comparison.number(
        comparison.beside.iter().map(|pair| AddressLine::read(points.text(address, pair.point), &towns).town),
    );
    let found = || {
        if !is_open_in_roads(roads, role) {
            return None;
        }
        comparison.partner(roads, role, &values, points.profiles[address].has_small_letters)
    };
    if let Some(sides) = sides_of(roads, role)
        .or_else(found)
        .filter(|&sides| comparison.knows(sides) && comparison.agreement(&values, sides) >= LEAST_AGREEMENT)
    {
        points.give(Role::AddressTown, address);
        give_sides(roads, role, sides);
    }
}

/// Swaps a place's left and right fields if their names do not say which is which and the points show that they are
/// reversed. Returns whether the points settled the order, either way.
fn put_sides_in_order(
    points: &LayerSample,
    roads: &mut LayerSample,
    comparison: &PlaceComparison,
    role: Role,
) -> bool {
    /// A lead is how many more points fit the current order than the swapped one.
    const LEAD_TO_SWAP: f64 = -2.5;
    const LEAD_TO_CONFIRM: f64 = 0.5;
    let (Some([left, right]), Some(values)) =
        (sides_of(roads, role), points.field(role).and_then(|field| comparison.values_of(field)))
    else {
        return false;
    };
    let is_marked =
        !LEFT_AND_RIGHT.pairs(&roads.layer.fields, |field| field == left || field == right).is_empty();
    if is_marked || roads.is_settled(role.on(Side::Left)) || !comparison.knows([left, right]) {
        return false;
    }
    let [as_given, swapped] =
        [[left, right], [right, left]].map(|sides| comparison.one_to_one_share(values, sides));
    // One point on the wrong side of a border must not swap the fields.
    let lead = (as_given - swapped) * comparison.beside.len() as f64;
    if lead < LEAD_TO_SWAP {
        give_sides(roads, role, [right, left]);
    }
    !(LEAD_TO_SWAP..LEAD_TO_CONFIRM).contains(&lead)
}

/// Excludes two place fields from comparison if their values show that they mean different things. Well-filled fields
/// with similar names stay compared, with a doubt, so that no number of errors can switch the check off. Fields such
/// as TOWN and MUNI_L may mean different things, and stay compared only while most points agree.
fn set_apart_if_unlike(
    points: &mut LayerSample,
    roads: &LayerSample,
    comparison: &PlaceComparison,
    role: Role,
) {
    const LEAST_FILLED: f64 = 0.1;
    const LEAST_AGREEMENT: f64 = 0.5;
    let (Some(field), Some(sides)) = (points.field(role), sides_of(roads, role)) else { return };
    let is_settled_in_roads = roads.is_settled(role) || roads.is_settled(role.on(Side::Left));
    let is_sure =
        (points.is_settled(role) && is_settled_in_roads) || points.is_chosen(role) || roads.is_chosen(role);
    if is_sure || roads.reading.roles.by_parity(role).is_some() || !comparison.knows(sides) {
        return;
    }
    let Some(why) = comparison.values_of(field).and_then(|values| comparison.difference(values, sides))
    else {
        return;
    };
    let (own, other) = (points.name(field), roads.name(sides[0]));
    let is_mostly_filled = points.profiles[field].filled.min(roads.profiles[sides[0]].filled) >= LEAST_FILLED;
    let are_both_named_for_it = points.ranks(role)[field].is_some()
        && (roads.ranks(role.on(Side::Left))[sides[0]].is_some() || roads.ranks(role)[sides[0]].is_some());
    let mostly_agree = comparison
        .values_of(field)
        .is_some_and(|values| comparison.agreement(values, sides) >= LEAST_AGREEMENT);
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

/// Assigns the number prefix role to meaninglessly named fields of grid codes, such as W148, that agree between the
/// layers.
fn pair_prefixes(points: &mut LayerSample, roads: &mut LayerSample, beside: &[PointOnStreet]) {
    const LONGEST_PREFIX: usize = 8;
    const LEAST_AGREEMENT: f64 = 0.5;
    let role = Role::NumberPrefix;
    let sparse_codes = |sample: &LayerSample| -> Vec<usize> {
        let is_code = |value: &str| {
            value.len() <= LONGEST_PREFIX
                && has_letters(value)
                && value.contains(|letter: char| letter.is_ascii_digit())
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
        let left = best_of(of_roads.iter().copied(), LEAST_AGREEMENT, |&other| agreement(Side::Left, other));
        let right = best_of(
            of_roads.iter().copied().filter(|&other| Some(other) != left),
            LEAST_AGREEMENT,
            |&other| agreement(Side::Right, other),
        );
        if let (Some(left), Some(right)) = (left, right)
            && points.profiles[field].mostly(is_grid)
        {
            points.give(role, field);
            give_sides(roads, role, [left, right]);
            return;
        }
    }
}
