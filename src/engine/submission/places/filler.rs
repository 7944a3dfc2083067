//! Fills the blanks of one place or zone from the polygons and from the other layer.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::Holder;
use super::polygons::{InPolygons, look_up, polygon_fields};
use crate::data::address::{Side, fold};
use crate::data::layer::Column;
use crate::data::legacy::is_unincorporated;
use crate::data::nena::{Element, Theme, Version};
use crate::engine::index::Model;
use crate::engine::submission::Remarks;
use crate::engine::submission::cells::{Converted, column_of};
use crate::engine::submission::mapping::Source;
use crate::engine::submission::place_names::{self, UNINCORPORATED};
use crate::engine::submission::points_on_roads::Frontage;
use crate::engine::submission::problems::{Problem, ProblemKind};

/// A layer with this share of blank municipalities leaves them blank on purpose.
const LEAST_RURAL_SHARE: f64 = 0.1;

/// Works out one element for the points and both sides.
pub struct Filler<'a> {
    pub model: &'a Model,
    pub element: Element,
    pub holders: &'a [Holder<'a>],
    pub frontages: &'a [Option<Frontage>],
    /// The values so far, for each holder.
    pub columns: Vec<Column>,
    pub remarks: &'a mut Remarks,
}

pub fn values_of<'a>(columns: impl IntoIterator<Item = &'a Column>) -> BTreeSet<String> {
    columns.into_iter().flat_map(|column| column.filled().map(fold)).collect()
}

impl Filler<'_> {
    fn at(&self, side: Option<Side>) -> Option<usize> {
        self.holders.iter().position(|holder| holder.side == side)
    }

    fn is_worked_out(&self, at: usize) -> bool {
        *self.holders[at].source(self.element) != Source::Nothing
    }

    /// Fills a holder's blanks with what `value` returns for their places, and notes how many came from `origin`.
    fn fill<'v>(&mut self, at: usize, origin: &str, value: impl Fn(usize) -> Option<&'v str>) {
        let (holder, column) = (&self.holders[at], &self.columns[at]);
        let found: Vec<Option<&str>> = (0..holder.rows.len())
            .map(|place| {
                if column.text(place).is_empty() { value(place).filter(|own| !own.is_empty()) } else { None }
            })
            .collect();
        let filled = found.iter().flatten().count();
        if filled > 0 {
            self.remarks.note_filled(holder, self.element, filled, origin);
            self.columns[at] =
                column_of(found.iter().enumerate().map(|(place, value)| value.unwrap_or(column.text(place))));
        }
    }

    fn fill_from_polygons(&mut self) {
        let (fields, element) = (polygon_fields(self.model, self.element), self.element);
        for at in (0..self.holders.len())
            .filter(|&at| !fields.is_empty() && self.is_worked_out(at))
            .collect::<Vec<_>>()
        {
            let (holder, column) = (&self.holders[at], &self.columns[at]);
            let at_place = |place: usize| {
                let position = if column.text(place).is_empty() { holder.position(place) } else { None };
                position.map_or(InPolygons::Nothing, |position| look_up(&fields, element, position))
            };
            let found: Vec<InPolygons> = (0..holder.rows.len()).into_par_iter().map(at_place).collect();
            let in_overlaps = (0..found.len()).filter(|&place| matches!(found[place], InPolygons::Several));
            let name = holder.sheet.field_name(holder.term(element));
            let message = format!(
                "These lie where polygons with different values overlap, so {name} was not taken from a polygon."
            );
            let problem = Problem::new(holder.rows.theme, ProblemKind::NotConverted, name, message);
            self.remarks.problems.add(problem, in_overlaps.map(|place| holder.rows.features[place]));
            self.fill(at, "the polygons", |place| {
                if let InPolygons::Value(value) = found[place] { Some(value) } else { None }
            });
        }
    }

    /// Gives each side with no value the one that most of its points have.
    fn fill_sides_from_points(&mut self, points: usize) {
        let of_points = self.columns[points].clone();
        for side in Side::BOTH {
            let Some(at) = self.at(Some(side)).filter(|&at| self.is_worked_out(at)) else { continue };
            let mut votes = foldhash::HashMap::<usize, BTreeMap<&str, usize>>::default();
            for (place, frontage) in self.frontages.iter().enumerate() {
                if let Some(own) =
                    frontage.filter(|own| own.side == side && self.columns[at].text(own.road).is_empty())
                {
                    *votes.entry(own.road).or_default().entry(of_points.text(place)).or_default() += 1;
                }
            }
            let most = |road: usize| {
                let filled = votes.get(&road)?.iter().filter(|(value, _)| !value.is_empty());
                filled.max_by_key(|&(_, count)| count).map(|(value, _)| *value)
            };
            self.fill(at, "the points on that side", most);
        }
    }

    fn fill_points_from_sides(&mut self, points: usize) {
        let sides = Side::BOTH.map(|side| self.at(Some(side)).map(|at| self.columns[at].clone()));
        let frontages = self.frontages;
        self.fill(points, "their centerlines", |place| {
            let own = frontages.get(place).copied()??;
            Some(sides[own.side as usize].as_ref()?.text(own.road))
        });
    }

    /// Fills the blanks of a state or a county, if all the rows that have one have the same.
    fn fill_with_only_value(&mut self) {
        let only = match Vec::from_iter(values_of(&self.columns))[..] {
            [_] => self.columns.iter().find_map(|column| column.filled().next()).map(String::from),
            _ => None,
        };
        for at in 0..self.holders.len() {
            let holder = &self.holders[at];
            let rule = holder.sheet.schema.rule_of(holder.term(self.element));
            if rule.is_some_and(|rule| self.model.settings.submission.value_for(rule).is_none())
                && self.is_worked_out(at)
            {
                self.fill(at, "the other rows, which all have one value", |_| only.as_deref());
            }
        }
    }

    /// Changes every holder's values.
    fn respell(&mut self, mut change: impl FnMut(&Holder, &str) -> Converted<1>) {
        for (holder, column) in self.holders.iter().zip(&mut self.columns) {
            *column = holder.rows.mapped(column, &mut self.remarks.problems, |value| change(holder, value));
        }
    }

    /// Drops the points' values that the centerlines never have, if the two layers' fields mean different things.
    fn drop_values_of_other_meaning(&mut self, points: usize) {
        let (holder, role) = (&self.holders[points], self.element.role());
        let is_apart = role.is_some_and(|role| holder.rows.table.roles.apart().contains(&role));
        let of_roads = values_of(self.columns.iter().take(points));
        if is_apart && matches!(holder.source(self.element), Source::WorkedOut(_)) && !of_roads.is_empty() {
            let own = &self.columns[points];
            let has_frontage = |place: usize| self.frontages.get(place).is_some_and(Option::is_some);
            let kept = |place: usize| {
                Some(own.text(place)).filter(|value| !has_frontage(place) && of_roads.contains(&fold(value)))
            };
            self.columns[points] =
                column_of((0..holder.rows.len()).map(|place| kept(place).unwrap_or_default()));
            let name = holder.sheet.field_name(holder.term(self.element));
            self.remarks.notes.push(format!(
                "The points' field for {name} means something else than the centerlines', so the points take theirs from the centerlines."
            ));
        }
    }

    /// Returns the share of a holder's rows that have no value.
    fn blank_share(&self, at: usize) -> f64 {
        let rows = self.holders[at].rows.len();
        (0..rows).filter(|&place| self.columns[at].text(place).is_empty()).count() as f64 / rows.max(1) as f64
    }

    /// Writes Unincorporated for each way in which the layers say so. A town with the county's own name may be a real
    /// town, or the office's word for the country outside the towns.
    fn mark_unincorporated(&mut self, counties: &BTreeSet<String>) {
        let settings = &self.model.settings.submission;
        let values: Vec<BTreeSet<String>> = self.columns.iter().map(|column| values_of([column])).collect();
        let leaving_blank: Vec<&BTreeSet<String>> = (0..values.len())
            .filter(|&at| !values[at].is_empty() && self.blank_share(at) >= LEAST_RURAL_SHARE)
            .map(|at| &values[at])
            .collect();
        let all = values_of(&self.columns);
        let has_word =
            |at: usize| values[at].iter().any(|value| place_names::says_unincorporated(value, counties));
        let with_other_word: Vec<Theme> = (0..values.len())
            .filter(|&at| has_word(at) || self.blank_share(at) >= LEAST_RURAL_SHARE)
            .map(|at| self.holders[at].rows.theme)
            .collect();
        self.respell(|holder, value| {
            let (term, capitals) = (holder.term(Element::Municipality), fold(value));
            let chosen = holder.sheet.schema.rule_of(term).and_then(|rule| settings.translation(rule, value));
            let name = holder.sheet.field_name(term);
            let assuming = |meant: &str, sentence: &str| {
                let message = format!("{name} is “{value}”, the county's own name. {sentence}");
                Converted {
                    values: [meant.into()],
                    problems: vec![Problem::assuming(holder.rows.theme, name, value, meant, message)],
                }
            };
            match chosen {
                Some(chosen) => [chosen.to_owned()].into(),
                None if holder.rows.table.is_nena() => [value.to_owned()].into(),
                None if place_names::says_unincorporated(value, counties) => [UNINCORPORATED.into()].into(),
                None if !counties.contains(&capitals) => [value.to_owned()].into(),
                None if leaving_blank.iter().any(|own| !own.contains(&capitals)) => assuming(
                    UNINCORPORATED,
                    "The other layer is blank instead, so it is taken to mean unincorporated.",
                ),
                None if all.len() > 1 && !with_other_word.contains(&holder.rows.theme) => assuming(
                    value,
                    "It is written as a town. If it means outside every town, write Unincorporated instead.",
                ),
                None => [value.to_owned()].into(),
            }
        });
    }

    /// Returns whether a holder's blanks stand for the country outside the towns, and are no values that were forgotten.
    fn leaves_country_blank(&self, at: usize) -> bool {
        let holder = &self.holders[at];
        let is_apart = holder.side.is_none()
            && self.element.role().is_some_and(|role| holder.rows.table.roles.apart().contains(&role));
        let names_towns = matches!(self.element, Element::Municipality | Element::Community)
            && !is_apart
            && self.columns[at].filled().next().is_some();
        let table = holder.rows.table;
        if names_towns && table.is_nena() && Version::of_fields(&table.layer.fields) == Some(Version::Three) {
            return true;
        }
        // If the other layer has a town for every row, there is no such country.
        let is_in_towns = |other: usize| {
            self.blank_share(other) == 0.0
                && self.columns[other].filled().all(|value| !is_unincorporated(value))
        };
        let mut others = (0..self.holders.len())
            .filter(|&other| self.holders[other].rows.theme != holder.rows.theme)
            .peekable();
        names_towns
            && !(self.element == Element::Municipality && others.peek().is_some() && others.all(is_in_towns))
    }

    pub fn fill_blanks(&mut self, counties: &BTreeSet<String>) {
        let (points, settings) = (self.at(None), &self.model.settings);
        if let Some(role) = self.element.role().filter(|_| !settings.allowances.0.is_empty()) {
            self.respell(|_, value| [place_names::fullest_form(&settings.allowances, role, value)].into());
        }
        if let Some(points) = points {
            self.drop_values_of_other_meaning(points);
        }
        if self.element == Element::Municipality {
            self.mark_unincorporated(counties);
        }
        let keeps_blanks: Vec<bool> =
            (0..self.holders.len()).map(|at| self.leaves_country_blank(at)).collect();
        let is_partly_rural =
            (0..self.holders.len()).any(|at| keeps_blanks[at] && self.blank_share(at) >= LEAST_RURAL_SHARE);
        self.fill_from_polygons();
        for at in (0..self.holders.len()).filter(|&at| keeps_blanks[at] && is_partly_rural) {
            let holder = &self.holders[at];
            let rule = holder
                .sheet
                .schema
                .rule_of(holder.term(self.element))
                .filter(|_| self.element == Element::Municipality);
            if rule.is_some_and(|rule| rule.is_required() && settings.submission.value_for(rule).is_none()) {
                self.fill(at, "being blank, which is taken to mean unincorporated", |_| Some(UNINCORPORATED));
            }
        }
        if let Some(points) = points.filter(|_| self.holders.len() > 1) {
            if !keeps_blanks[0] {
                self.fill_sides_from_points(points);
            }
            if !keeps_blanks[points] && self.is_worked_out(points) {
                self.fill_points_from_sides(points);
            }
        }
        if matches!(self.element, Element::State | Element::County) {
            self.fill_with_only_value();
        }
    }
}
