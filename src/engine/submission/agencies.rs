//! Finds where each boundary layer of the submission comes from: a layer of its own, some rows of a layer of several
//! services, or the zones that share an agency.

use std::collections::BTreeMap;

use super::cells::{Cells, column_of};
use super::copying::text_of;
use super::mapping::Mapping;
use super::problems::{Problem, ProblemKind};
use super::{Remarks, Sheet};
use crate::data::address::{fold, tidy};
use crate::data::layer::{FieldKind, is_blank};
use crate::data::nena::{Element, Schema, SchemaLayer, Theme, Version};
use crate::data::schema::paired_names::words_in;
use crate::data::schema::{Feature, Purpose, Table};
use crate::engine::index::{Agency, AgencyField, Model};
use crate::support::error::{Result, bail};
use crate::support::wording::count;

/// An agency of the office's layers, with what the submission says of it.
#[derive(Clone, Debug, PartialEq)]
pub struct AgencyRow {
    pub theme: Theme,
    /// The name that the office's layer has for it.
    pub name: String,
    pub written: Agency,
}

/// The rows of one of the office's layers that make a layer of the submission.
struct Origin<'a> {
    table: &'a Table,
    /// The rows of each feature, with the name of its agency.
    groups: Vec<(String, Vec<usize>)>,
    is_dissolved: bool,
    agency_field: Option<usize>,
}

/// Returns the field of a zone layer whose name says that it has a service's agencies.
fn agency_field(table: &Table, theme: Theme) -> Option<usize> {
    const OTHER_THINGS: [&str; 12] =
        ["phone", "tel", "tn", "uri", "url", "urn", "date", "fax", "email", "num", "number", "count"];
    let own: &[&str] = match theme {
        Theme::Psap => &["psap", "ecc"],
        Theme::Police => &["police", "law", "le", "pd", "sheriff"],
        Theme::Fire => &["fire", "fd"],
        Theme::Ems => &["ems", "medical", "ambulance", "amb", "med"],
        _ => &[],
    };
    let rank = |field: usize| {
        let words = words_in(table.field_name(field));
        let names_service = |word: &String| {
            let mut rests = own.iter().filter_map(|service| word.strip_prefix(service));
            rests.any(|rest| {
                ["", "id", "name", "agency", "dist", "district", "dept", "enf", "enforcement"].contains(&rest)
            })
        };
        let is_usable = words.iter().any(names_service)
            && !words.iter().any(|word| OTHER_THINGS.contains(&word.as_str()))
            && table.layer.columns[field].filled().next().is_some();
        // A name is better than a code, and a plain field better than one for some other system.
        let is_of_codes = table.layer.fields[field].kind != FieldKind::Text
            || words.iter().any(|word| word.ends_with("id") || word == "code");
        is_usable.then_some((is_of_codes, words.iter().filter(|word| *word != "name").count(), field))
    };
    (0..table.layer.fields.len()).filter_map(rank).min().map(|(.., field)| field)
}

/// Returns the layer and the field from which a service's polygons are dissolved, where it has none of its own.
pub fn zones_of(model: &Model, theme: Theme) -> Result<Option<(&Table, usize)>> {
    if let Some(AgencyField { layer, field }) = model.settings.submission.agency_fields.get(&theme) {
        // Next month's export may have another name.
        let having =
            model.tables.boundaries().filter_map(|table| Some((table, table.layer.field_named(field)?)));
        let found = having.max_by_key(|(table, _)| table.layer.name == *layer);
        if found.is_none() && !field.is_empty() {
            bail!(
                "the {} are to be dissolved from {field} in {layer}, which is not among the open layers",
                theme.purpose().unwrap_or_default().in_sentence()
            );
        }
        return Ok(found);
    }
    let zones =
        model.tables.boundaries().filter(|table| matches!(table.purpose, Purpose::Esn | Purpose::Other));
    Ok(zones
        .filter_map(|table| Some((table, agency_field(table, theme)?)))
        .max_by_key(|(table, _)| table.layer.live_count()))
}

/// Returns the rows of a boundary layer that are the polygons of a theme already.
pub fn own_rows(model: &Model, table: &Table, theme: Theme) -> Vec<usize> {
    let services = model.boundary(table.id).map(|boundary| &boundary.services);
    let is_combined =
        services.is_some_and(|services| services.numbers().len() > 1) && table.purpose != Purpose::Esn;
    let theme_of = |row: usize| match services.filter(|_| is_combined) {
        Some(services) => Some(Theme::of_purpose(services.purpose_of(row)).unwrap_or(Theme::Services)),
        None if table.purpose == Purpose::Other && table.layer.field_named("ServiceURN").is_some() => {
            Some(Theme::Services)
        }
        None => Theme::of_purpose(table.purpose),
    };
    table.layer.live_rows().filter(|&row| theme_of(row) == Some(theme)).collect()
}

/// Returns whether a zone's value stands in for a blank.
fn names_no_agency(name: &str) -> bool {
    const PLACEHOLDERS: [&str; 9] =
        ["NA", "NONE", "UNKNOWN", "UNK", "NULL", "TBD", "NOTAPPLICABLE", "UNASSIGNED", ""];
    let letters: String = fold(name).chars().filter(|letter| letter.is_alphanumeric()).collect();
    is_blank(name) || PLACEHOLDERS.contains(&letters.as_str())
}

/// Returns what the user gave for the agency of this name, in any letter case.
fn given_for<'a>(model: &'a Model, theme: Theme, name: &str) -> Option<&'a Agency> {
    let agencies = model.settings.submission.agencies.get(&theme)?;
    let alike = || agencies.iter().find(|(own, _)| fold(own) == fold(name)).map(|(_, agency)| agency);
    agencies.get(name).or_else(alike)
}

impl Origin<'_> {
    /// Returns the names that the zones of one feature have for its agency, each once whatever its letter case.
    fn names(&self, (name, rows): &(String, Vec<usize>)) -> Vec<String> {
        let Some(field) = self.agency_field else { return vec![name.clone()] };
        let name_at =
            |&row: &usize| tidy([text_of(self.table, field, self.table.layer.columns[field].text(row))]);
        let mut names = Vec::from_iter(rows.iter().map(name_at));
        names.sort_by_cached_key(|name| (fold(name), name.clone()));
        names.dedup_by_key(|name| fold(name));
        names
    }
}

fn by_agency<'a>(
    model: &Model,
    theme: Theme,
    table: &'a Table,
    field: usize,
    remarks: &mut Remarks,
) -> Origin<'a> {
    let mut groups = BTreeMap::<String, (String, Vec<usize>)>::new();
    let mut without = Vec::new();
    for row in table.layer.live_rows() {
        let name = tidy([text_of(table, field, table.layer.columns[field].text(row))]);
        if names_no_agency(&name) {
            without.push(Feature::new(table.id, row));
            continue;
        }
        let shown = given_for(model, theme, &name).map(|agency| agency.display_name.trim());
        let (first_name, rows) = groups
            .entry(fold(shown.filter(|shown| !shown.is_empty()).unwrap_or(&name)))
            .or_insert((name.clone(), Vec::new()));
        *first_name = name.min(first_name.clone());
        rows.push(row);
    }
    let (name, layer) = (table.field_name(field), &table.layer.name);
    let message = format!(
        "{name} names no agency in these zones of {layer}, so they are a gap in the {}.",
        theme.purpose().unwrap_or_default().in_sentence()
    );
    remarks.problems.add(Problem::new(theme, ProblemKind::NoAgency, "", message), without);
    remarks.notes.push(format!(
        "{} are dissolved from {layer} by {name}, into {}.",
        theme.title(),
        count(groups.len(), "polygon")
    ));
    Origin { table, groups: groups.into_values().collect(), is_dissolved: true, agency_field: Some(field) }
}

/// Returns the whole ground of the zones, or else of the PSAPs, as the provisioning boundary.
fn whole_ground<'a>(model: &'a Model, remarks: &mut Remarks) -> Option<Origin<'a>> {
    let has_agencies =
        |table: &Table| Theme::OF_AGENCIES.iter().any(|&theme| agency_field(table, theme).is_some());
    let zones = model.tables.boundaries().filter(|table| {
        table.purpose == Purpose::Esn || (table.purpose == Purpose::Other && has_agencies(table))
    });
    let of_zones = zones
        .max_by_key(|table| table.layer.live_count())
        .map(|table| (table, Vec::from_iter(table.layer.live_rows())));
    let of_psaps = model.tables.boundaries().map(|table| (table, own_rows(model, table, Theme::Psap)));
    let (table, rows) = of_zones.into_iter().chain(of_psaps).find(|(_, rows)| !rows.is_empty())?;
    remarks
        .notes
        .push(format!("The provisioning boundary is all the ground that {} covers.", table.layer.name));
    Some(Origin { table, groups: vec![(String::new(), rows)], is_dissolved: true, agency_field: None })
}

fn origins<'a>(model: &'a Model, theme: Theme, remarks: &mut Remarks) -> Result<Vec<Origin<'a>>> {
    let mut origins = Vec::new();
    for table in
        model.tables.boundaries().filter(|_| !model.settings.submission.agency_fields.contains_key(&theme))
    {
        let field = agency_field(table, theme).filter(|_| table.layer.field_named("DsplayName").is_none());
        let name = |row: usize| {
            field
                .map_or_else(|| table.polygon_name(row), |field| tidy([table.layer.columns[field].text(row)]))
        };
        let groups =
            Vec::from_iter(own_rows(model, table, theme).into_iter().map(|row| (name(row), vec![row])));
        if !groups.is_empty() {
            origins.push(Origin { table, groups, is_dissolved: false, agency_field: None });
        }
    }
    if origins.is_empty() && theme == Theme::Provisioning {
        origins.extend(whole_ground(model, remarks));
    } else if origins.is_empty()
        && let Some((table, field)) = zones_of(model, theme)?
    {
        origins.push(by_agency(model, theme, table, field, remarks));
    }
    origins.retain(|origin| !origin.groups.is_empty());
    Ok(origins)
}

/// Returns the schema's layer for a theme. A service with none of its own goes into the layer of several services.
fn layer_for(schema: &Schema, theme: Theme, psap_urn: Option<&str>) -> Option<SchemaLayer> {
    let is_of_agencies = Theme::OF_AGENCIES.contains(&theme);
    let mut layer = schema.layer(theme).or(schema.layer(Theme::Services).filter(|_| is_of_agencies))?.clone();
    let nena = Version::Three
        .schema()
        .layer(theme)?
        .rule_of(Element::ServiceUrn)
        .and_then(|rule| rule.field.default.as_deref());
    if let Some(place) = layer.place_of(Element::ServiceUrn) {
        let usual = psap_urn.filter(|_| theme == Theme::Psap).or(nena);
        let default = &mut layer.fields[place].field.default;
        *default = default.take().or(usual.map(String::from));
    }
    Some(layer)
}

/// Returns the different values of an element that the user gave the agencies of these names.
fn given_values<'a>(model: &'a Model, theme: Theme, names: &[String], element: Element) -> Vec<&'a str> {
    let mut values: Vec<&str> = Vec::new();
    for agency in names.iter().filter_map(|name| given_for(model, theme, name)) {
        let value = match element {
            Element::DisplayName => agency.display_name.trim(),
            Element::AgencyId => agency.id.trim(),
            Element::ServiceUri => agency.uri.trim(),
            Element::VcardUri => agency.vcard_uri.trim(),
            _ => "",
        };
        if !value.is_empty() && !values.iter().any(|known| known.eq_ignore_ascii_case(value)) {
            values.push(value);
        }
    }
    values
}

/// Notes the ids and URIs that one value for a whole field gave to several agencies.
fn note_shared_values(model: &Model, sheets: &[Sheet], notes: &mut Vec<String>) {
    for element in [Element::AgencyId, Element::ServiceUri] {
        let (mut sharing, mut shared) = (0, "");
        for sheet in sheets {
            let given =
                sheet.schema.rule_of(element).and_then(|rule| model.settings.submission.value_for(rule));
            if let (Some(given), Some(column)) = (given, sheet.column(element)) {
                sharing += (0..sheet.features.len()).filter(|&row| column.text(row) == given).count();
                shared = given;
            }
        }
        if sharing > 1 {
            let polygons = count(sharing, "polygon");
            notes.push(format!(
                "{} is “{shared}” on {polygons}, as the value for all that have none.",
                element.code()
            ));
        }
    }
}

/// Returns the values that the user's agencies and the layer's own fields give each polygon.
fn cells_of(model: &Model, sheet: &Sheet, origin: &Origin, shared: &Cells, remarks: &mut Remarks) -> Cells {
    let mut cells = Cells::new();
    for (rule, source) in sheet.schema.fields.iter().zip(&sheet.mapping.sources) {
        let Some(term) = rule.term else { continue };
        let value = |group @ (name, rows): &(String, Vec<usize>)| {
            let given = given_values(model, sheet.theme, &origin.names(group), term.element);
            if let [first, second, ..] = given[..] {
                let message = format!(
                    "{name} is one polygon, and was given both “{first}” and “{second}” as its {}. The first is written.",
                    rule.name()
                );
                let problem = Problem::new(sheet.theme, ProblemKind::NotConverted, rule.name(), message);
                remarks.problems.add(problem.with_value(name), [Feature::new(origin.table.id, rows[0])]);
            }
            let given = given.first().copied().unwrap_or_default();
            let own = source
                .fields()
                .first()
                .map_or("", |&field| origin.table.layer.columns[field].text(rows[0]).trim());
            let is_its_name = matches!(
                (sheet.theme, term.element),
                (_, Element::DisplayName)
                    | (Theme::County, Element::County)
                    | (Theme::Municipality, Element::Municipality)
            );
            let of_addresses =
                shared.get(&term).filter(|_| model.settings.submission.value_for(rule).is_none());
            let values = [
                given,
                own,
                if is_its_name { name } else { "" },
                of_addresses.map_or("", |column| column.text(0)),
            ];
            let value = values.into_iter().find(|value| !value.is_empty()).unwrap_or_default();
            let state = shared.get(&Element::State.into()).map_or("", |column| column.text(0));
            match term.element {
                Element::County => {
                    super::place_names::whole_county(&crate::data::address::free_text(value), state)
                }
                Element::Municipality => crate::data::address::free_text(value),
                _ => value.to_owned(),
            }
        };
        cells.insert(term, column_of(origin.groups.iter().map(value)));
    }
    cells
}

/// Converts the boundary layers. `shared` has the places that all the addresses are in, such as their state.
pub fn convert(
    model: &Model,
    schema: &Schema,
    shared: &Cells,
    remarks: &mut Remarks,
) -> Result<(Vec<Sheet>, Vec<AgencyRow>)> {
    let settings = &model.settings.submission;
    let (mut sheets, mut agencies) = (Vec::new(), Vec::<AgencyRow>::new());
    for theme in <Theme as strum::IntoEnumIterator>::iter()
        .filter(|theme| !matches!(theme, Theme::Roads | Theme::Points))
    {
        let Some(layer) = layer_for(schema, theme, settings.psap_urn.as_deref()) else {
            for table in model.tables.boundaries().filter(|table| !own_rows(model, table, theme).is_empty()) {
                remarks.notes.push(format!(
                    "{} has no layer for the {} in {}, so they are not sent.",
                    schema.title,
                    theme.title().to_lowercase(),
                    table.layer.name
                ));
            }
            continue;
        };
        for origin in origins(model, theme, remarks)? {
            let mapping = Mapping::new(theme, origin.table, &layer, origin.is_dissolved, settings)?;
            let features =
                origin.groups.iter().map(|(_, rows)| Feature::new(origin.table.id, rows[0])).collect();
            let zones = origin.groups.iter().map(|(_, rows)| rows.clone()).collect();
            let mut sheet = Sheet {
                theme,
                schema: layer.clone(),
                source: origin.table.id,
                mapping,
                features,
                zones,
                dissolved_by: origin.agency_field,
                columns: Vec::new(),
            };
            let cells = cells_of(model, &sheet, &origin, shared, remarks);
            sheet.fill(model, &cells, &mut remarks.problems);
            for (place, group) in
                origin.groups.iter().enumerate().filter(|_| Theme::OF_AGENCIES.contains(&theme))
            {
                let [display_name, id, uri, vcard_uri] =
                    [Element::DisplayName, Element::AgencyId, Element::ServiceUri, Element::VcardUri].map(
                        |element| sheet.column(element).map_or("", |column| column.text(place)).to_owned(),
                    );
                let written = Agency { display_name, id, uri, vcard_uri };
                for name in origin.names(group) {
                    if !agencies.iter().any(|known| known.theme == theme && known.name == name) {
                        agencies.push(AgencyRow { theme, name, written: written.clone() });
                    }
                }
            }
            sheets.push(sheet);
        }
    }
    note_shared_values(model, &sheets, &mut remarks.notes);
    Ok((sheets, agencies))
}
