//! Works out each point's and each side's state, county, municipality, community, ESN and MSAG community: from its own
//! layer, or else from a polygon or from the other layer.

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;

use super::cells::{Cells, Converted, Rows, column_of, constant};
use super::copying::{Casing, text_of};
use super::mapping::Source;
use super::place_names::{self, UNINCORPORATED};
use super::points_on_roads::Frontage;
use super::problems::{Problem, ProblemKind, Problems};
use super::{Remarks, Sheet};
use crate::data::address::{Side, fold, states};
use crate::data::geometry::LonLat;
use crate::data::layer::{Column, is_blank};
use crate::data::legacy::is_unincorporated;
use crate::data::nena::{Element, Term, Theme, Version};
use crate::data::schema::{LayerKind, Purpose, Table};
use crate::engine::index::{Boundary, Model};
use crate::engine::record::surroundings::beside;
use crate::support::wording::count;

/// The places and zones, each after those that its spelling depends on.
const ELEMENTS: [Element; 6] = [
    Element::State,
    Element::County,
    Element::Municipality,
    Element::Community,
    Element::Esn,
    Element::MsagCommunity,
];

/// A layer with this share of blank municipalities leaves them blank on purpose.
const LEAST_RURAL_SHARE: f64 = 0.1;

/// The points, or one side of the centerlines.
pub struct Holder<'a> {
    pub sheet: &'a Sheet,
    pub rows: Rows<'a>,
    pub side: Option<Side>,
}

impl Holder<'_> {
    pub fn term(&self, element: Element) -> Term {
        element.on(self.side)
    }

    fn source(&self, element: Element) -> &Source {
        self.sheet.mapping.of(&self.sheet.schema, self.term(element)).unwrap_or(&Source::Nothing)
    }

    /// Returns where to look a row up in the polygons.
    fn position(&self, place: usize) -> Option<LonLat> {
        let (layer, row) = (&self.rows.table.layer, self.rows.features[place].row());
        match self.side {
            None => layer.point(row),
            Some(side) => layer.track(row).map(|track| beside(&track, side)),
        }
    }

    /// Returns the values that the office's own layer has.
    fn own(&self, element: Element, problems: &mut Problems) -> Column {
        let (table, source) = (self.rows.table, self.source(element));
        let casing = Casing::of(table, source.fields().first().copied());
        let text = |row: usize| {
            let slot = self.term(element).slot()?;
            let field =
                if let Source::Field(field) = *source { Some(field) } else { table.field_in(slot, row) };
            let value = field.map_or_else(
                || table.place_text(slot, row),
                |field| text_of(table, field, table.layer.columns[field].text(row)),
            );
            Some(spelt(element, value, casing))
        };
        if source.fields().is_empty() {
            constant("", self.rows.len())
        } else if element.role().is_some_and(|role| table.roles.by_parity(role).is_some()) {
            column_of(self.rows.features.iter().map(|feature| text(feature.row()).unwrap_or_default()))
        } else {
            let [column] =
                self.rows.by_fields(source.fields(), problems, |row| [text(row).unwrap_or_default()].into());
            column
        }
    }
}

/// Returns a place's name or a zone's code as NENA writes it.
fn spelt(element: Element, value: &str, casing: Casing) -> String {
    let value = value.trim();
    match element {
        _ if is_blank(value) && value != "000" => String::new(),
        Element::State => states::state_code(value).unwrap_or(value).into(),
        Element::Esn if value.bytes().all(|digit| digit.is_ascii_digit()) => format!("{value:0>3}"),
        Element::Esn | Element::MsagCommunity => value.into(),
        _ => casing.apply(value),
    }
}

/// A field of a boundary layer that says which place or zone each polygon is.
struct PolygonField<'a> {
    boundary: &'a Boundary,
    /// The value of each row.
    values: Vec<String>,
}

fn field_in_polygons(table: &Table, element: Element) -> Option<usize> {
    let names_it = |&field: &usize| {
        let name = table.field_name(field);
        // A zone's "community" is its MSAG community, but a city layer's is the city.
        Term::from(element).rank_of_name(LayerKind::Points, name).is_some()
            && table.roles.role_of(field).is_none()
    };
    let is_its_layer = matches!(
        (table.purpose, element),
        (Purpose::County, Element::County) | (Purpose::Municipality, Element::Municipality)
    );
    let named = || {
        (0..table.layer.fields.len()).find(|&field| table.field_name(field).to_lowercase().contains("name"))
    };
    match (table.purpose, element) {
        (Purpose::Esn, _) | (_, Element::Esn | Element::State) | (Purpose::Municipality, Element::County) => {
        }
        _ if is_its_layer => {}
        _ => return None,
    }
    let by_role = element.role().and_then(|role| table.roles.field(role));
    by_role
        .or_else(|| (0..table.layer.fields.len()).find(names_it))
        .or_else(|| named().filter(|_| is_its_layer))
}

fn polygon_fields(model: &Model, element: Element) -> Vec<PolygonField<'_>> {
    let mut fields = Vec::new();
    for boundary in model.boundaries.iter() {
        let table = &model.tables[boundary.id];
        if let Some(field) = field_in_polygons(table, element) {
            let casing = Casing::of(table, Some(field));
            let value = |row: usize| {
                spelt(element, text_of(table, field, table.layer.columns[field].text(row)), casing)
            };
            fields.push(PolygonField { boundary, values: (0..table.layer.rows).map(value).collect() });
        }
    }
    // A layer of the very thing is the better witness.
    fields.sort_by_key(|field| field.boundary.purpose == Purpose::Esn && element != Element::Esn);
    fields
}

/// What the polygons say of one position.
#[derive(Clone, Copy)]
enum InPolygons<'a> {
    Nothing,
    Value(&'a str),
    /// Polygons that overlap there have different values.
    Several,
}

fn look_up<'a>(fields: &'a [PolygonField], element: Element, position: LonLat) -> InPolygons<'a> {
    let mut is_outside_towns = false;
    for field in fields {
        let polygons = field.boundary.polygons_at(position);
        is_outside_towns |= polygons.is_empty() && field.boundary.purpose == Purpose::Municipality;
        let mut values = polygons
            .iter()
            .map(|polygon| field.values[polygon.row()].as_str())
            .filter(|value| !value.is_empty());
        if let Some(first) = values.next() {
            return if values.all(|other| other == first) {
                InPolygons::Value(first)
            } else {
                InPolygons::Several
            };
        }
    }
    if is_outside_towns && element == Element::Municipality {
        InPolygons::Value(UNINCORPORATED)
    } else {
        InPolygons::Nothing
    }
}

/// Works out one element for the points and both sides.
struct Filler<'a> {
    model: &'a Model,
    element: Element,
    holders: &'a [Holder<'a>],
    frontages: &'a [Option<Frontage>],
    /// The values so far, for each holder.
    columns: Vec<Column>,
    remarks: &'a mut Remarks,
}

fn values_of<'a>(columns: impl IntoIterator<Item = &'a Column>) -> BTreeSet<String> {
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

    fn fill_blanks(&mut self, counties: &BTreeSet<String>) {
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

/// Returns a holder's state: its own value, or else the user's.
fn state_at<'a>(model: &'a Model, holder: &'a Holder, states: &'a Column, place: usize) -> &'a str {
    let given =
        || model.settings.submission.value_for(holder.sheet.schema.rule_of(holder.term(Element::State))?);
    match states.text(place) {
        "" => given().and_then(states::state_code).unwrap_or_default(),
        own => own,
    }
}

/// Returns the places and zones of each holder. The centerlines' sides come before the points.
pub fn work_out(
    model: &Model,
    holders: &[Holder],
    frontages: &[Option<Frontage>],
    remarks: &mut Remarks,
) -> Vec<Cells> {
    let mut cells = vec![Cells::new(); holders.len()];
    let mut counties = BTreeSet::new();
    for element in ELEMENTS {
        let columns = holders.iter().map(|holder| holder.own(element, &mut remarks.problems)).collect();
        let mut filler = Filler { model, element, holders, frontages, columns, remarks };
        filler.fill_blanks(&counties);
        if element == Element::County {
            counties = values_of(&filler.columns)
                .iter()
                .map(|name| place_names::without_county(name).into())
                .collect();
        }
        for ((holder, cells), column) in holders.iter().zip(&mut cells).zip(filler.columns) {
            cells.insert(holder.term(element), column);
        }
    }
    for (holder, cells) in holders.iter().zip(&mut cells) {
        finish(model, holder, cells, remarks);
    }
    cells
}

/// Adds the country, completes the county's name, and writes an unincorporated place as the schema does.
fn finish(model: &Model, holder: &Holder, cells: &mut Cells, remarks: &mut Remarks) {
    let [state, county, municipality] =
        [Element::State, Element::County, Element::Municipality].map(|element| holder.term(element));
    let (settings, rows, states) = (&model.settings.submission, holder.rows, cells[&state].clone());
    let rule_of = |term: Term| holder.sheet.schema.rule_of(term);

    let own_country =
        holder.source(Element::Country).fields().first().map(|&field| &rows.table.layer.columns[field]);
    let is_given =
        rule_of(holder.term(Element::Country)).is_some_and(|rule| settings.value_for(rule).is_some());
    let [of_state] = rows.by_group(
        |place| states.id(place) as usize,
        &mut remarks.problems,
        |place| {
            [states::country_of(state_at(model, holder, &states, place))
                .filter(|_| !is_given)
                .unwrap_or_default()
                .into()]
            .into()
        },
    );
    let country = match own_country {
        Some(own) => column_of(rows.features.iter().enumerate().map(|(place, feature)| {
            match own.text(feature.row()).trim() {
                "" => of_state.text(place),
                own => own,
            }
        })),
        None => of_state,
    };
    cells.insert(holder.term(Element::Country), country);

    let (counties, given) =
        (cells[&county].clone(), rule_of(county).and_then(|rule| settings.value_for(rule)));
    let keeps_counties = rows.table.is_nena()
        && model.tables.iter().filter(|table| table.id.is_points_or_roads()).all(Table::is_nena);
    let group_of =
        |place: usize| counties.id(place) as usize * states.dictionary().len() + states.id(place) as usize;
    let mut completed = BTreeSet::new();
    let [column] = rows.by_group(group_of, &mut remarks.problems, |place| {
        let own = counties.text(place);
        let is_translated = rule_of(county).is_some_and(|rule| settings.translation(rule, own).is_some());
        let whole = match given {
            Some(given)
                if place_names::without_county(&fold(given)) == place_names::without_county(&fold(own)) =>
            {
                given.into()
            }
            _ if keeps_counties || is_translated => own.into(),
            _ => place_names::whole_county(own, state_at(model, holder, &states, place)),
        };
        if whole != own {
            completed
                .insert(format!("“{own}” is written as “{whole}”, since NENA wants a county's whole name."));
        }
        [whole].into()
    });
    remarks.notes.extend(completed);
    cells.insert(county, column);

    // Version 2 requires the word, and version 3 leaves the field empty.
    let has_own_word = rows.table.is_nena()
        && holder.source(Element::Municipality).fields().iter().any(|&field| {
            rows.table.layer.columns[field].filled().any(|value| value.eq_ignore_ascii_case(UNINCORPORATED))
        });
    if rule_of(municipality).is_some_and(|rule| !rule.is_required() && settings.value_for(rule).is_none())
        && !has_own_word
    {
        let blanked = |value: &str| [if value == UNINCORPORATED { "" } else { value }.to_owned()].into();
        let column = rows.mapped(&cells[&municipality], &mut remarks.problems, blanked);
        cells.insert(municipality, column);
    }
}

impl Remarks {
    /// Notes that some rows got a field's value from somewhere other than their own layer.
    pub(super) fn note_filled(&mut self, holder: &Holder, element: Element, rows: usize, origin: &str) {
        if let Some(rule) = holder.sheet.schema.rule_of(holder.term(element)) {
            let noun = if holder.rows.theme == Theme::Points { "point" } else { "centerline" };
            self.notes.push(format!("{} of {} comes from {origin}.", rule.name(), count(rows, noun)));
        }
    }
}
