//! Works out each point's and each side's state, county, municipality, community, ESN and MSAG community: from its own
//! layer, or else from a polygon or from the other layer.

mod filler;
mod polygons;

use std::collections::BTreeSet;

use self::filler::{Filler, values_of};
use super::cells::{Cells, Rows, column_of, constant};
use super::copying::{Casing, text_of};
use super::mapping::Source;
use super::place_names::{self, UNINCORPORATED};
use super::points_on_roads::Frontage;
use super::problems::Problems;
use super::{Remarks, Sheet};
use crate::data::address::{Side, fold, states};
use crate::data::geometry::LonLat;
use crate::data::layer::{Column, is_blank};
use crate::data::nena::{Element, Term, Theme};
use crate::data::schema::Table;
use crate::engine::index::Model;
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
