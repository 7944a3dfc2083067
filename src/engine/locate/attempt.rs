//! Takes one parse of an address through the steps of placing a call, and words the explanation of each step.

use std::collections::BTreeSet;

use super::query::{ParsedQuery, with_plain_fraction};
use super::streets::Street;
use super::{Candidate, Location, READING_STEP};
use crate::data::address::states::state_code;
use crate::data::address::{
    HouseNumber, Numbering, Parity, Side, fold, tidy, without_accents, written_prefix,
};
use crate::data::geometry::distance_m;
use crate::data::legacy;
use crate::data::schema::{Feature, LayerId, Role, Slot, Table};
use crate::engine::checks::msag_comparison::nearest_name;
use crate::engine::index::{Member, Model, SideId};
use crate::engine::msag::compare;
use crate::support::wording::{Units, capitalised, count, list};

/// A house number with its prefix and suffix.
struct Number {
    prefix: String,
    house: HouseNumber,
    suffix: String,
}

/// One parse of an address, with the street that it names.
pub struct Attempt<'a> {
    model: &'a Model,
    street: Street,
    reading: ParsedQuery,
    number: Option<Number>,
    /// Whether the user typed the address. A typed address may name a municipality, while an ALI screen names only
    /// the MSAG community.
    is_typed: bool,
}

fn prefix_of(model: &Model, side: SideId) -> String {
    compare::prefix(model, Member::of_side(side.side()), side.road())
}

/// Parses a house number in its street's format: with one of the street's prefixes, in hyphenated blocks, or plain.
fn read_number(model: &Model, street: &Street, text: &str) -> Option<Number> {
    let text = fold(&with_plain_fraction(text));
    let is_in_blocks = |side: &SideId| model.range(*side).from.is_some_and(HouseNumber::is_in_a_block);
    let numbering = if street.sides.iter().any(is_in_blocks) { Numbering::Blocks } else { Numbering::Plain };
    let unspaced = text.replace(' ', "");
    let of_points = street.points.iter().map(|&row| compare::prefix(model, Member::Point, row));
    let prefixes = street.sides.iter().map(|&side| prefix_of(model, side)).chain(of_points);
    let is_followed_by_digits = |prefix: &String| {
        unspaced
            .strip_prefix(prefix.as_str())
            .is_some_and(|rest| rest.starts_with(|digit| ('1'..='9').contains(&digit)))
    };
    let own = prefixes.filter(is_followed_by_digits).max_by_key(String::len).unwrap_or_default();
    let after_prefix = text.char_indices().filter(|&(_, letter)| letter != ' ').nth(own.chars().count())?.0;
    let parsed = numbering.parse(&text[after_prefix..])?;
    Some(Number {
        prefix: own + &written_prefix(parsed.prefix),
        house: parsed.number,
        suffix: parsed.suffix.into(),
    })
}

impl<'a> Attempt<'a> {
    pub fn new(model: &'a Model, street: Street, reading: ParsedQuery, is_typed: bool) -> Self {
        Self { number: read_number(model, &street, &reading.number), model, street, reading, is_typed }
    }

    /// Returns whether the number has a hyphen that the street's ranges or one of its address points also have.
    pub fn hyphen_is_of_the_number(&self) -> bool {
        let Some(number) = &self.number else { return false };
        if !self.reading.number.contains('-') {
            return false;
        }
        let is_spelt_so =
            |&row: &usize| fold(self.model.points().number_text(row)) == fold(&self.reading.number);
        number.prefix.ends_with('-')
            || number.house.is_in_a_block()
            || self.street.points.iter().any(is_spelt_so)
    }

    /// Returns whether the reading takes the CO of a county's name for Colorado, on a street that is in another state.
    pub fn takes_county_for_colorado(&self) -> bool {
        let is_elsewhere = |side: &SideId| {
            let state = self.model.roads().text(Role::State.on(side.side()), side.road());
            state_code(state).is_some_and(|code| code != "CO")
        };
        fold(&self.reading.state) == "CO"
            && !self.reading.community.is_empty()
            && self.street.sides.iter().all(is_elsewhere)
    }

    /// Runs the steps until one fails, and compares the result with the address points if there are any.
    pub fn run(&self, units: Units) -> Location {
        if self.reading.street.is_empty() {
            return Location::unreadable(
                "There is no street name. Type an address such as 250 Cabresto Rd, Questa.".into(),
            );
        }
        let mut location = Location { structures: self.structures(), ..Location::default() };
        location.step(READING_STEP, self.explain_reading(), &[]);
        let found = location.step("Find the street", self.explain_street(), &self.street.sides)
            && self.narrow(&mut location);
        if self.model.tables.has(LayerId::Points) && (found || !location.structures.is_empty()) {
            let sides: Vec<SideId> = location.candidates.iter().map(|candidate| candidate.side).collect();
            location.step("Compare with the structure", self.explain_structure(&location, units), &sides);
        }
        location
    }

    fn explain_reading(&self) -> String {
        let ParsedQuery { number, street, unit, community, state, postal, .. } = &self.reading;
        let parts = [
            ("number", number),
            ("street", street),
            ("unit", unit),
            ("community", community),
            ("state", state),
        ];
        let given = parts.iter().filter(|(_, value)| !value.is_empty());
        let aside = if postal.is_empty() { String::new() } else { format!(" {postal} is left aside.") };
        format!("{}.{aside}", capitalised(&list(given.map(|(part, value)| format!("the {part} is {value}")))))
    }

    fn explain_street(&self) -> String {
        let (model, street) = (self.model, &self.reading.street);
        if let Some(side) = self.street.sides.first() {
            let roads = self.street.sides.chunk_by(|a, b| a.road() == b.road()).count();
            let verb = if roads == 1 { "is" } else { "are" };
            let names =
                list(BTreeSet::from_iter(self.street.sides.iter().map(|side| model.road_name(side.road()))));
            return match self.street.is_another_form {
                true => format!(
                    "No centerline is named {street}, but {} {verb} named {names}, which may be that route.",
                    count(roads, "centerline")
                ),
                false => {
                    format!("{} {verb} named {}.", count(roads, "centerline"), model.road_name(side.road()))
                }
            };
        }
        let comparable = model.settings.analyzer().comparable(&fold(street));
        let renamed =
            BTreeSet::from_iter(model.aliases.roads_named(&comparable).map(|road| model.road_name(road)));
        if !renamed.is_empty() {
            return format!(
                "No centerline is named {street}. It is an alias of {}, and an alias does not place a call.",
                list(renamed)
            );
        }
        let nearest = nearest_name(model, &comparable, LayerId::Roads);
        match nearest.and_then(|group| model.index.members(group).sides().next()) {
            Some(side) => format!(
                "No centerline is named {street}. The nearest name is {}.",
                model.road_name(side.road())
            ),
            None => format!("No centerline is named {street}."),
        }
    }

    /// Lists the first few sides for a message, each with its range, its side and its community.
    fn describe(&self, sides: &[SideId]) -> String {
        const NAMED: usize = 5;
        let describe = |&side: &SideId| {
            let roads = self.model.roads();
            let community = legacy::community(roads, Some(side.side()), side.road());
            let state = if self.reading.state.is_empty() {
                ""
            } else {
                roads.text(Role::State.on(side.side()), side.road())
            };
            let place = tidy([community, state]);
            let range = format!("{}{}", prefix_of(self.model, side), self.model.range(side));
            tidy([
                range.as_str(),
                "on the",
                side.side().word(),
                if place.is_empty() { "" } else { "in" },
                &place,
            ])
        };
        let more = (sides.len() > NAMED).then(|| format!("{} more", sides.len() - NAMED));
        list(sides.iter().take(NAMED).map(describe).chain(more))
    }

    /// Narrows the street's sides by number and by community, and places the call on those left. Returns whether it
    /// was placed.
    fn narrow(&self, location: &mut Location) -> bool {
        const HOLDING: &str = "Keep the sides that hold the number";
        let Some(number) = &self.number else {
            return location.step(HOLDING, "There is no house number to look for.".into(), &[]);
        };
        let holds = |side: &SideId| {
            self.model.range(*side).span().is_some_and(|span| span.holds(number.house))
                && prefix_of(self.model, *side) == number.prefix
        };
        let mut holders: Vec<SideId> = self.street.sides.iter().copied().filter(holds).collect();
        if !location.step(HOLDING, self.explain_number(number, &holders), &holders) {
            return false;
        }
        let text = self.keep_those_in_the_place(&mut holders, &location.structures);
        location.step("Filter by community", text, &holders)
            && self.pro_rate(location, &holders, number.house)
    }

    /// Says which sides hold the number, or else which range comes nearest.
    fn explain_number(&self, Number { prefix, house, .. }: &Number, holders: &[SideId]) -> String {
        if !holders.is_empty() {
            return format!("{prefix}{house} is in {}.", self.describe(holders));
        }
        let gap = |&side: &SideId| {
            let span = self.model.range(side).span_either_way()?;
            let outside = span.low.0.saturating_sub(house.0).max(house.0.saturating_sub(span.high.0));
            Some((prefix_of(self.model, side) != *prefix, outside, !span.parity.admits(*house), side))
        };
        match self.street.sides.iter().filter_map(gap).min() {
            Some((.., nearest)) => format!(
                "No side holds {prefix}{house}, which is {}. The nearest range is {}.",
                Parity::of(*house).word(),
                self.describe(&[nearest])
            ),
            None => "None of its centerlines has a range.".into(),
        }
    }

    /// Returns whether the address's community is that of the given row.
    fn names_community_of(&self, table: &Table, side: Option<Side>, row: usize) -> bool {
        let plain = |name: &str| without_accents(&fold(&name.replace('.', "")));
        let wanted = plain(&self.reading.community);
        let is_it = |name: &str| {
            if self.reading.community_may_be_cut {
                plain(name).starts_with(&wanted)
            } else {
                plain(name) == wanted
            }
        };
        let is_of_role = |role| is_it(table.place_text(Slot { role, side }, row));
        is_it(legacy::community(table, side, row))
            || (self.is_typed
                && (is_of_role(Role::Municipality)
                    || is_of_role(Role::Community)
                    || is_it(table.address_line(row).town)))
    }

    /// Drops the sides in another community or state, and returns the explanation of that step.
    fn keep_those_in_the_place(&self, holders: &mut Vec<SideId>, structures: &[usize]) -> String {
        let (model, roads) = (self.model, self.model.roads());
        let ParsedQuery { community, state, .. } = &self.reading;
        let before = holders.clone();
        let mut unchecked = Vec::new();
        // The points may have a postal town that the centerlines lack.
        let is_confirmed_by_a_point = |side: SideId| {
            let vouches = |&row: &usize| {
                self.names_community_of(model.points(), None, row)
                    && model.index.point_street(row) == model.index.side_street(side)
            };
            self.is_typed && structures.iter().any(vouches)
        };
        if !community.is_empty() {
            if legacy::has_community(roads) || !self.reading.community_stands_apart {
                holders.retain(|&side| {
                    self.names_community_of(roads, Some(side.side()), side.road())
                        || is_confirmed_by_a_point(side)
                });
            } else {
                unchecked.push(format!(
                    "The centerlines have no community field, so {community} cannot be checked."
                ));
            }
        }
        if let Some(wanted) = state_code(state) {
            let state_of = |side: SideId| state_code(roads.text(Role::State.on(side.side()), side.road()));
            holders.retain(|&side| {
                state_of(side).map_or(!self.reading.state_may_be_of_the_street(), |own| own == wanted)
            });
            if holders.iter().any(|&side| state_of(side).is_none()) {
                unchecked.push(format!("The centerlines name no state, so {state} cannot be checked."));
            }
        }
        let place = tidy([community, state]);
        let outcome = match holders.len() {
            0 => format!("None of them is known to be in {place}; there is only {}.", self.describe(&before)),
            _ if place.is_empty() => "No community was given, so none is ruled out.".into(),
            left if left == before.len() && !unchecked.is_empty() => String::new(),
            left => format!("{place} leaves {left} of {}.", before.len()),
        };
        let mut forgiven = model.settings.allowances.same_communities();
        if holders.is_empty() && forgiven.any(|[of_records, _]| *of_records == fold(community)) {
            unchecked
                .push("You have forgiven this difference in the checks, but call routing does not.".into());
        }
        tidy([outcome].into_iter().chain(unchecked))
    }

    /// Interpolates the number along each side and adds the positions as candidates. Returns whether there are any.
    fn pro_rate(&self, location: &mut Location, holders: &[SideId], number: HouseNumber) -> bool {
        let mut sentences = Vec::new();
        for &side in holders {
            let Some(span) = self.model.range(side).span() else { continue };
            let Some(track) = self.model.roads().layer.track(side.road()) else {
                sentences.push(format!(
                    "The centerline in row {} has no shape to place the call on.",
                    self.model.roads().layer.row_label(side.road())
                ));
                continue;
            };
            let range = self.model.range(side);
            let fraction = range.fraction(number);
            let [from, to] = if range.descends() { [span.high, span.low] } else { [span.low, span.high] };
            location.candidates.push(Candidate { side, fraction, position: track.at(fraction) });
            let arithmetic = if span.low == span.high {
                "a single number, so".into()
            } else {
                format!("{}/{} =", number.0.abs_diff(from.0), span.high.0 - span.low.0)
            };
            let hand = if span.parity == Parity::Both {
                side.side().word().into()
            } else {
                format!("{} ({})", span.parity.word(), side.side().word())
            };
            sentences.push(format!(
                "{number} in {from}-{to} is {arithmetic} {:.1}% along, on the {hand} side.",
                fraction * 100.0
            ));
        }
        sentences.dedup();
        if location.candidates.len() > 1 {
            sentences.push(format!("With {} places left, the call is ambiguous.", location.candidates.len()));
        }
        let sides: Vec<SideId> = location.candidates.iter().map(|candidate| candidate.side).collect();
        location.step("Pro-rate along the segment", tidy(sentences), &sides)
    }

    /// Returns the address points with this address. They are narrowed to those with its number suffix, if any has
    /// it, and then likewise by building and unit.
    fn structures(&self) -> Vec<usize> {
        let (model, points) = (self.model, self.model.points());
        let Some(number) = &self.number else { return Vec::new() };
        let is_it = |&row: &usize| {
            model.index.numbers(Member::Point, row).house() == Some(number.house)
                && compare::prefix(model, Member::Point, row) == number.prefix
                && points.layer.point(row).is_some()
                && (self.reading.community.is_empty()
                    || !legacy::has_community(points)
                    || self.names_community_of(points, None, row))
        };
        let mut rows: Vec<usize> = self.street.points.iter().copied().filter(is_it).collect();
        let label = |unit: &str| fold(unit.rsplit([' ', '#']).next().unwrap_or_default());
        let has_suffix =
            |&row: &usize| fold(&with_plain_fraction(&model.number_suffix(row))) == number.suffix;
        if rows.iter().any(has_suffix) {
            rows.retain(has_suffix);
        }
        for (role, wanted) in self.reading.subaddress() {
            let has_it = |&row: &usize| {
                let unit = points.unit_text(row);
                // A layer with one field for all of it may hold "Bldg B Apt 2" there.
                let in_the_unit = ParsedQuery { unit: unit.into(), ..ParsedQuery::default() }.subaddress();
                label(if role == Role::Unit { unit } else { points.text(role, row) }) == wanted
                    || in_the_unit.contains(&(role, wanted.clone()))
                    || (!points.roles.has(role)
                        && in_the_unit == [(Role::Unit, wanted.clone())]
                        && self.reading.subaddress().len() == 1)
            };
            if rows.iter().any(has_it) {
                rows.retain(has_it);
            }
        }
        rows
    }

    /// Says how far each candidate lies from the nearest address point with this address.
    fn explain_structure(&self, location: &Location, units: Units) -> String {
        let Some(&first) = location.structures.first() else {
            return "No address point has this address.".into();
        };
        let address = self.model.address(Feature::point(first));
        let positions = || location.structures.iter().filter_map(|&row| self.model.points().layer.point(row));
        let misses = location.candidates.iter().map(|candidate| {
            units.distance(
                positions()
                    .map(|position| distance_m(position, candidate.position))
                    .fold(f64::INFINITY, f64::min),
            )
        });
        match location.candidates.len() {
            0 => format!("An address point has {address}, but the centerlines alone cannot place the call."),
            1 => format!("The call lands {} from the structure at {address}.", list(misses)),
            _ => format!("The places lie {} from the nearest structure at {address}.", list(misses)),
        }
    }
}
