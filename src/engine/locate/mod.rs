//! Mapping a call, step by step, as a call centre's map does. It uses the fishbone engine's index and ranges.

pub mod example;
pub mod layout;
mod query;
pub mod screen;

pub use query::Query;

use crate::data::address::words::same_word;
use crate::data::address::{HouseNumber, Likeness, Parity, Span, fold, likeness, tidy};
use crate::data::geometry::{Xy, distance_m};
use crate::data::legacy::{self, Record};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::checks::msag_comparison::nearest_name;
use crate::engine::fishbone::Ranges;
use crate::engine::index::{GroupId, Key, Member, Model, SideId};
use crate::support::wording::{Units, count, list};

#[derive(Clone, Debug)]
pub struct Candidate {
    pub side: SideId,
    pub fraction: f64,
    pub position: Xy,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub title: &'static str,
    pub text: String,
    /// The sides still in the running after it.
    pub sides: Vec<SideId>,
}

#[derive(Clone, Debug, Default)]
pub struct Location {
    pub candidates: Vec<Candidate>,
    pub steps: Vec<Step>,
    /// The rows of the address points that have the address.
    pub structures: Vec<usize>,
}

impl Location {
    /// Reading, the street, the number, the community, and pro-rating.
    pub const STEPS_TO_A_PLACE: usize = 5;

    /// The step that left no side in the running.
    pub fn failed_step(&self) -> Option<&'static str> {
        self.steps
            .iter()
            .skip(1)
            .find(|step| step.sides.is_empty())
            .or(self.steps.first().filter(|_| self.steps.len() == 1))
            .map(|step| step.title)
    }

    pub fn status(&self) -> &'static str {
        ["not-found", "matched", "ambiguous"][self.candidates.len().min(2)]
    }

    /// Says whether any side is left.
    fn step(&mut self, title: &'static str, text: String, sides: &[SideId]) -> bool {
        self.steps.push(Step { title, text, sides: sides.into() });
        !sides.is_empty()
    }
}

struct Locator<'a> {
    model: &'a Model,
    query: Query,
    units: Units,
}

pub fn locate(model: &Model, query: &Query, units: Units) -> Location {
    let mut locator = Locator { model, query: query.clone(), units };
    locator.split_off_community();
    let mut location = Location::default();
    locator.run(&mut location);
    location
}

/// The words of a street as the telephone side would write them.
fn translated(model: &Model, street: &str) -> String {
    let verdict = model.settings.analyzer().analyze(Record {
        name: street,
        vector: "",
        community: "",
        has_range: false,
    });
    legacy::key((verdict.vector, verdict.street))
}

/// The groups whose rows go by this name, in either its legacy or its own form.
fn groups_named(model: &Model, street: &str) -> Vec<GroupId> {
    let (index, key) = (&model.index, translated(model, street));
    let mut groups: Vec<GroupId> = [key.clone(), legacy::key((String::new(), fold(street)))]
        .iter()
        .filter_map(|key| index.legacy_group(key))
        .collect();
    if model.roads().roles.has(Role::LegacyName) || model.points().roles.has(Role::LegacyName) {
        let street = fold(street);
        let shares_last_word = |name: &str| {
            name.rsplit(' ').next().zip(street.rsplit(' ').next()).is_some_and(|(a, b)| same_word(a, b))
        };
        let is_it = |name: &str| {
            shares_last_word(name)
                && likeness(name, &street).is_some_and(|likeness| likeness <= Likeness::Abbreviation)
                && translated(model, name) == key
        };
        let mut judged = foldhash::HashMap::default();
        let streets = index.groups().filter(|(_, key)| matches!(key, Key::Street(street) if *judged.entry(street.words).or_insert_with(|| is_it(index.text(street.words)))));
        groups.extend(streets.map(|(group, _)| group));
    }
    groups.retain(|&group| {
        index.members(group).sides().next().is_some() || index.members(group).rows(Member::Point).len() > 0
    });
    groups
}

impl Locator<'_> {
    /// People leave out the comma in "250 Cabresto Rd Questa".
    fn split_off_community(&mut self) {
        let words: Vec<&str> = self.query.street.split(' ').collect();
        if !self.query.is_typed
            || !self.query.community.is_empty()
            || !groups_named(self.model, &self.query.street).is_empty()
        {
            return;
        }
        let is_split = |at: usize| {
            let sides = groups_named(self.model, &words[..at].join(" "))
                .into_iter()
                .flat_map(|group| self.model.index.members(group).sides());
            let query = Query { community: words[at..].join(" "), ..self.query.clone() };
            sides
                .into_iter()
                .any(|side| query.names_community_of(self.model.roads(), Some(side.side()), side.road()))
        };
        if let Some(at) = (1..words.len()).rev().find(|&at| is_split(at)) {
            (self.query.street, self.query.community) = (words[..at].join(" "), words[at..].join(" "));
        }
    }

    fn run(&self, location: &mut Location) {
        let (model, query) = (self.model, &self.query);
        let no_street = query
            .street
            .is_empty()
            .then(|| "There is no street name. Type an address such as 250 Cabresto Rd, Questa.".to_owned());
        if let Some(refusal) = query.refusal.clone().or(no_street) {
            location.step("Read the address", refusal, &[]);
            return;
        }
        let parts = [("number", &query.number), ("street", &query.street), ("community", &query.community)];
        let parts = list(
            parts
                .iter()
                .filter(|(_, value)| !value.is_empty())
                .map(|(part, value)| format!("the {part} is {value}")),
        );
        location.step("Read the address", format!("{}.", crate::support::wording::capitalised(&parts)), &[]);

        let number = model.index.comparison.numbering.parse(&query.number);
        let groups = groups_named(model, &query.street);
        let mut sides: Vec<SideId> =
            groups.iter().flat_map(|&group| model.index.members(group).sides()).collect();
        sides.sort_unstable();
        sides.dedup();
        location.structures = number.as_ref().map_or(Vec::new(), |number| self.structures(&groups, number));
        let found = location.step("Find the street", self.of_street(&sides), &sides)
            && match number {
                Some(number) => self.narrow(location, &sides, number.number, &fold(number.prefix)),
                None => location.step(
                    "Keep the sides that hold the number",
                    "There is no house number to look for.".into(),
                    &[],
                ),
            };
        if model.tables.has(LayerId::Points) && (found || !location.structures.is_empty()) {
            let sides: Vec<SideId> = location.candidates.iter().map(|candidate| candidate.side).collect();
            location.step("Compare with the structure", self.of_structure(location), &sides);
        }
    }

    fn of_street(&self, sides: &[SideId]) -> String {
        let street = &self.query.street;
        if let Some(side) = sides.first() {
            let roads = sides.chunk_by(|a, b| a.road() == b.road()).count();
            return format!(
                "{} {} named {}.",
                count(roads, "centerline"),
                if roads == 1 { "is" } else { "are" },
                self.model.road_name(side.road())
            );
        }
        let nearest = nearest_name(self.model, &translated(self.model, street), LayerId::Roads);
        let nearest = nearest
            .and_then(|group| self.model.index.members(group).sides().next())
            .map(|side| self.model.road_name(side.road()));
        format!(
            "No centerline is named {street}.{}",
            nearest.map_or(String::new(), |name| format!(" The nearest name is {name}."))
        )
    }

    fn describe(&self, side: SideId) -> String {
        let community = legacy::community(self.model.roads(), Some(side.side()), side.road());
        tidy([
            self.model.range(side).to_string().as_str(),
            "on the",
            side.side().word(),
            if community.is_empty() { "" } else { "in" },
            community,
        ])
    }

    /// The steps from the sides of the street to the candidates.
    fn narrow(&self, location: &mut Location, sides: &[SideId], number: HouseNumber, prefix: &str) -> bool {
        const NAMED: usize = 5;
        let model = self.model;
        let with_prefix = sides
            .iter()
            .copied()
            .filter(|&side| model.index.text(model.index.side_numbers(side).prefix) == prefix);
        let symbol = with_prefix.clone().next().map_or(0, |side| model.index.side_numbers(side).prefix);
        let mut holders: Vec<(Span, SideId)> =
            Ranges::new(model, with_prefix).holding(model, number, symbol).collect();
        holders.sort_by_key(|&(_, side)| side);
        let ids = |holders: &[(Span, SideId)]| holders.iter().map(|&(_, side)| side).collect::<Vec<_>>();
        let described = |sides: &[SideId]| {
            list(
                sides
                    .iter()
                    .take(NAMED)
                    .map(|&side| self.describe(side))
                    .chain((sides.len() > NAMED).then(|| format!("{} more", sides.len() - NAMED))),
            )
        };
        let gap = |side: &SideId| {
            model.range(*side).span_either_way().map(|span| {
                span.low.0.saturating_sub(number.0).max(number.0.saturating_sub(span.high.0)) * 2
                    + u32::from(!span.parity.admits(number))
            })
        };
        let text = match (&holders[..], sides.iter().filter_map(|side| Some((gap(side)?, *side))).min()) {
            ([], Some((_, nearest))) => format!(
                "No side holds {number}, which is {}. The nearest range is {}.",
                Parity::of(number).word(),
                self.describe(nearest)
            ),
            ([], None) => "None of its centerlines has a range.".into(),
            _ => format!("{number} is in {}.", described(&ids(&holders))),
        };
        if !location.step("Keep the sides that hold the number", text, &ids(&holders)) {
            return false;
        }

        let (before, community) = (ids(&holders), &self.query.community);
        let text = if community.is_empty() {
            "No community was given, so none is ruled out.".into()
        } else if !legacy::has_community(model.roads()) {
            format!("The centerlines have no community field, so {community} cannot be checked.")
        } else {
            holders.retain(|&(_, side)| {
                self.query.names_community_of(model.roads(), Some(side.side()), side.road())
            });
            match holders.len() {
                0 => format!("None of them is in {community}; there is only {}.", described(&before)),
                left => format!("{community} leaves {left} of {}.", before.len()),
            }
        };
        location.step("Filter by community", text, &ids(&holders))
            && self.pro_rate(location, &holders, number)
    }

    fn pro_rate(&self, location: &mut Location, holders: &[(Span, SideId)], number: HouseNumber) -> bool {
        let mut sentences = Vec::new();
        for &(span, side) in holders {
            let Some(track) = self.model.roads().layer.track(side.road()) else {
                sentences.push(format!(
                    "The centerline in row {} has no shape to place the call on.",
                    self.model.roads().layer.row_number(side.road())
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

    /// The points with the address: those with its suffix too, if there are any.
    fn structures(&self, groups: &[GroupId], number: &crate::data::address::Parsed) -> Vec<usize> {
        let (model, points) = (self.model, self.model.points());
        let in_community = |row: usize| {
            self.query.community.is_empty()
                || !legacy::has_community(points)
                || self.query.names_community_of(points, None, row)
        };
        let has_number = |row: usize| {
            let own = model.index.numbers(Member::Point, row);
            own.house() == Some(number.number) && model.index.text(own.prefix) == fold(number.prefix)
        };
        let mut rows: Vec<usize> = groups
            .iter()
            .flat_map(|&group| model.index.members(group).rows(Member::Point))
            .filter(|&row| has_number(row) && in_community(row) && points.layer.point(row).is_some())
            .collect();
        rows.sort_unstable();
        rows.dedup();
        let has_suffix = |&row: &usize| fold(&model.number_suffix(row)) == fold(number.suffix);
        if rows.iter().any(has_suffix) {
            rows.retain(has_suffix);
        }
        rows
    }

    fn of_structure(&self, location: &Location) -> String {
        let Some(&first) = location.structures.first() else {
            return "No address point has this address.".into();
        };
        let address = self.model.address(Feature::point(first));
        let positions = || location.structures.iter().filter_map(|&row| self.model.points().layer.point(row));
        let misses = location.candidates.iter().map(|candidate| {
            self.units.distance(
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
