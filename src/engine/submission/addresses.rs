//! Converts the attributes of the address points and the centerlines.

use super::cells::{Cells, Rows, column_of};
use super::copying::zip_code;
use super::legacy::{self, Msag};
use super::mapping::{Source, fields_of, nena_field, unit_type_field};
use super::places::{self, Holder};
use super::points_on_roads::{Frontage, frontages};
use super::problems::{Problem, ProblemKind, Problems};
use super::streets::{StreetName, Streets};
use super::subaddress::{Subaddress, abbreviated, spelt};
use super::{Remarks, Sheet, numbers};
use crate::data::address::{Side, fold, tidy};
use crate::data::layer::{is_blank, without_decimals};
use crate::data::legacy::is_unincorporated;
use crate::data::nena::{Element, Theme};
use crate::data::schema::{Role, Table};
use crate::engine::findings::Analysis;
use crate::support::wording::count;

/// Converts the sheets of the centerlines and the points, in that order, and returns the streets' names.
pub fn convert(analysis: &Analysis, sheets: &mut [Sheet], remarks: &mut Remarks) -> Vec<StreetName> {
    let model = &analysis.model;
    let layers: Vec<Rows> = sheets.iter().map(|sheet| sheet.rows(model)).collect();
    let streets = Streets::of(model, &layers, &mut remarks.problems);
    let frontages = match layers[..] {
        [roads, points] => frontages(analysis, points, roads, &streets),
        _ => Vec::new(),
    };
    let mut holders = Vec::new();
    for (sheet, &rows) in sheets.iter().zip(&layers) {
        let sides = if sheet.theme == Theme::Roads { &Side::BOTH.map(Some)[..] } else { &[None] };
        holders.extend(sides.iter().map(|&side| Holder { sheet, rows, side }));
    }
    let mut places = places::work_out(model, &holders, &frontages, remarks);
    let msag = Msag::of(model);
    let mut matches = Vec::new();
    for (holder, cells) in holders.iter().zip(&mut places) {
        matches.push(msag.as_ref().map_or_else(Vec::new, |msag| {
            let found = msag.matches(holder, cells);
            msag.fill_zones(holder, &found, cells, remarks);
            found
        }));
    }

    let mut all_cells = Vec::new();
    for (sheet, &rows) in sheets.iter().zip(&layers) {
        let own: Vec<usize> =
            (0..holders.len()).filter(|&at| holders[at].rows.theme == sheet.theme).collect();
        let mut cells = streets.cells(rows, &sheet.schema, &mut remarks.problems);
        let own_matches = Vec::from_iter(own.iter().map(|&at| matches[at].as_slice()));
        cells.extend(legacy::names(msag.as_ref(), &holders[own[0]], &own_matches, &streets, remarks));
        for at in own {
            cells.append(&mut places[at]);
        }
        if sheet.theme == Theme::Roads {
            cells.extend(numbers::of_roads(rows, model, &mut remarks.problems));
        } else {
            cells.extend(numbers::of_points(rows, model, &mut remarks.problems));
            let is_canadian = cells[&Element::Country.into()].filled().any(|country| country == "CA");
            cells.extend(subaddresses(sheet, rows, is_canadian, &mut remarks.problems));
            cells.extend(further_location(sheet, rows, &mut remarks.problems));
        }
        cells.extend(zip_extensions(sheet, rows, remarks));
        list_parts_without_fields(sheet, &cells, &mut remarks.problems);
        if sheet.theme == Theme::Points {
            list_suffixes_that_are_units(sheet, &cells, &mut remarks.problems);
        }
        all_cells.push(cells);
    }
    for (sheet, cells) in sheets.iter_mut().zip(all_cells) {
        sheet.fill(model, &cells, &mut remarks.problems);
    }
    remarks.notes.extend(sheets.iter().filter_map(doubt_about_postal_towns));
    remarks.notes.extend(
        sheets.iter().filter(|sheet| sheet.theme == Theme::Points).flat_map(points_without_addresses),
    );
    if let [roads, points] = sheets {
        list_lost_matches(roads, points, &frontages, &mut remarks.problems);
    }
    streets.names
}

/// Lists the features with a part of their address that the schema has no field for.
fn list_parts_without_fields(sheet: &Sheet, cells: &Cells, problems: &mut Problems) {
    use Element::*;
    for (&term, column) in cells {
        let has_place = sheet.schema.place_of(term).or(sheet.schema.place_of(term.element)).is_some();
        let Some(example) = column.filled().next().filter(|_| !has_place) else { continue };
        if matches!(term.element, NumberPrefix | NumberSuffix | Unit | UnitValue) {
            let name = sheet.field_name(term);
            let message = format!(
                "{} has no field for {name}, so values such as “{example}” are left out.",
                sheet.schema.name
            );
            let rows = (0..sheet.features.len()).filter(|&row| !column.text(row).is_empty());
            let problem = Problem::new(sheet.theme, ProblemKind::NotConverted, name, message);
            problems.add(problem, rows.map(|row| sheet.features[row]));
        }
    }
}

/// Lists the points whose number suffix repeats their unit, as where an office keeps apartments in its suffix field.
fn list_suffixes_that_are_units(sheet: &Sheet, cells: &Cells, problems: &mut Problems) {
    use Element::*;
    let [suffixes, units, unit_values] =
        [NumberSuffix, Unit, UnitValue].map(|element| &cells[&element.into()]);
    let is_repeated = |&row: &usize| {
        let suffix = suffixes.text(row);
        let ends_in_it =
            |unit: &str| unit.rsplit(' ').next().is_some_and(|own| own.eq_ignore_ascii_case(suffix));
        !suffix.is_empty() && (ends_in_it(units.text(row)) || ends_in_it(unit_values.text(row)))
    };
    let name = sheet.field_name(NumberSuffix.into());
    let message = format!(
        "{name} is the same as the unit, and both are written. If one of your two fields should not be used, unmap it under Field mapping."
    );
    let rows = (0..sheet.features.len()).filter(is_repeated);
    problems.add(
        Problem::new(sheet.theme, ProblemKind::Assumed, name, message),
        rows.map(|row| sheet.features[row]),
    );
}

/// Returns notes on the points that no caller's address could match, which the schema allows.
fn points_without_addresses(sheet: &Sheet) -> Vec<String> {
    use Element::*;
    let text = |element: Element, row: usize| sheet.column(element).map_or("", |column| column.text(row));
    let is_blank =
        |&row: &usize| [Number, Name, Landmark, Milepost].iter().all(|&own| text(own, row).is_empty());
    let rows = 0..sheet.features.len();
    let counts = [
        (rows.clone().filter(is_blank).count(), "with no number, street, landmark or milepost"),
        (rows.filter(|&row| text(Number, row) == "0").count(), "with the number 0"),
    ];
    let notes = counts.into_iter().filter(|&(points, _)| points > 0);
    notes.map(|(points, what)| format!("The submission has {} {what}.", count(points, "point"))).collect()
}

/// Returns a note if a layer's municipalities are nearly always its postal towns, which are often not incorporated.
fn doubt_about_postal_towns(sheet: &Sheet) -> Option<String> {
    const FEWEST_TOWNS: usize = 4;
    let side = (sheet.theme == Theme::Roads).then_some(Side::Left);
    let (towns, postal) =
        (sheet.column(Element::Municipality.on(side))?, sheet.column(Element::PostalCommunity.on(side))?);
    let rows = sheet.features.len();
    let alike = (0..rows).filter(|&row| towns.text(row) == postal.text(row)).count();
    (towns.filled().count() >= FEWEST_TOWNS && 10 * alike >= 8 * rows).then(|| {
        let name = sheet.field_name(Element::Municipality.on(side));
        format!("{name} is nearly always the postal town. It should name only incorporated places, so check where it comes from.")
    })
}

/// Returns the text of a point's unit, with its kind before it.
fn whole_unit(table: &Table, fields: &[usize], type_field: Option<usize>, row: usize) -> String {
    let text = |field: usize| without_decimals(table.layer.columns[field].text(row));
    let is_no_unit = |field: usize| table.layer.fields[field].is_numeric() && is_blank(text(field));
    let mut values = fields.iter().copied().filter(|&field| Some(field) != type_field && !is_no_unit(field));
    let in_address = || if table.roles.has(Role::Address) { table.address_line(row).unit } else { "" };
    let value = values.by_ref().map(text).find(|value| !value.is_empty()).unwrap_or_else(in_address);
    let kind = type_field.map_or("", text);
    if fold(value).starts_with(&fold(kind)) { value.into() } else { tidy([kind, value]) }
}

fn subaddresses(sheet: &Sheet, rows: Rows, is_canadian: bool, problems: &mut Problems) -> Cells {
    use Element::*;
    let table = rows.table;
    let type_field = unit_type_field(table);
    let mut unit_fields = fields_of(table, &[Role::Unit], None);
    unit_fields.extend([Unit, UnitValue].into_iter().filter_map(|element| nena_field(table, element)));
    let mut fields = fields_of(table, &[Role::Building, Role::Floor, Role::Room, Role::Address], None);
    fields.extend(unit_fields.iter().chain(&type_field));
    let has = |element: Element| sheet.schema.place_of(element).is_some();
    // Version 3 has the unit in two fields for the United States, and in one for Canada.
    let splits_unit = has(UnitValue) && !(is_canadian && has(Unit));
    let keeps_unit = table.is_nena() && !splits_unit && nena_field(table, UnitValue).is_none();
    let columns = rows.by_fields(&fields, problems, |row| {
        let unit = whole_unit(table, &unit_fields, type_field, row);
        let mut parts = if keeps_unit {
            Subaddress { unit_value: unit, ..Subaddress::default() }
        } else {
            Subaddress::of_unit(&unit)
        };
        let [building, floor, room] = [(Building, parts.building), (Floor, parts.floor), (Room, parts.room)]
            .map(|(element, in_unit)| {
                let own = without_decimals(element.role().map_or("", |role| table.text(role, row)));
                let whole = tidy([if table.is_nena() { own.into() } else { spelt(own) }, in_unit]);
                if !has(element) {
                    parts.unit_value = tidy([&parts.unit_value, &whole]);
                }
                whole
            });
        let (kind, value) = (parts.unit_type, parts.unit_value);
        let whole = tidy([&kind, &value]);
        // A state's narrow field holds APT 2, though not Apartment 2.
        let is_too_long = sheet.schema.rule_of(Unit).is_some_and(|rule| rule.is_too_long(&whole));
        let whole = if is_too_long { abbreviated(&whole) } else { whole };
        match splits_unit {
            true if has(UnitType) => [building, floor, room, String::new(), kind, value],
            true => [building, floor, room, String::new(), String::new(), whole],
            false => [building, floor, room, whole, String::new(), String::new()],
        }
        .into()
    });
    [Building, Floor, Room, Unit, UnitType, UnitValue].map(Into::into).into_iter().zip(columns).collect()
}

fn further_location(sheet: &Sheet, rows: Rows, problems: &mut Problems) -> Cells {
    let Some(Source::WorkedOut(fields)) = sheet.mapping.of(&sheet.schema, Element::MoreLocation) else {
        return Cells::new();
    };
    let [column] = rows.by_fields(fields, problems, |row| {
        let values = fields.iter().map(|&field| rows.table.layer.columns[field].text(row).trim());
        [Vec::from_iter(values.filter(|value| !value.is_empty())).join(", ")].into()
    });
    Cells::from([(Element::MoreLocation.into(), column)])
}

/// Returns the four more digits of the ZIP codes that have them, and notes where the schema has no place for those.
fn zip_extensions(sheet: &Sheet, rows: Rows, remarks: &mut Remarks) -> Cells {
    let mut cells = Cells::new();
    for (rule, source) in sheet.schema.fields.iter().zip(&sheet.mapping.sources) {
        if let (Some(Element::PostalCode), &Source::Field(field)) = (rule.element(), source)
            && rows.table.layer.columns[field].filled().any(|value| !zip_code(value)[1].is_empty())
        {
            let codes = &rows.table.layer.columns[field];
            let extensions =
                column_of(rows.features.iter().map(|feature| zip_code(codes.text(feature.row()))[1].clone()));
            cells.insert(Element::PostalExtension.into(), extensions);
            if sheet.schema.place_of(Element::PostalExtension).is_none() {
                remarks
                    .notes
                    .push(format!("{} has only the first five digits of each ZIP+4 code.", rule.name()));
            }
        }
    }
    cells
}

/// Lists the points that have a fishbone in the office's layers, and differ from their centerline once converted.
fn list_lost_matches(roads: &Sheet, points: &Sheet, frontages: &[Option<Frontage>], problems: &mut Problems) {
    use Element::*;
    let towns = points.column(Municipality);
    for element in Element::NAME_PARTS.into_iter().chain([State, County, Municipality, Community]) {
        let of_side = |side: Side| roads.column(element.on(Some(side))).or(roads.column(element));
        let (Some(own), [Some(left), Some(right)]) = (points.column(element), Side::BOTH.map(of_side)) else {
            continue;
        };
        let name = points.field_name(element.into());
        for (place, frontage) in frontages.iter().enumerate() {
            let Some(Frontage { road, side, is_matched: true }) = *frontage else { continue };
            let (value, of_road) = (own.text(place), [left, right][side as usize].text(road));
            let is_ignored =
                || element == Community && towns.is_some_and(|towns| !is_unincorporated(towns.text(place)));
            if value != of_road && fold(value) != fold(of_road) && !is_ignored() {
                let [value, of_road] = [value, of_road].map(crate::support::wording::quoted);
                let message = format!(
                    "{name} is {value} on these points and {of_road} on their centerlines, so they would no longer match."
                );
                let problem = Problem::new(Theme::Points, ProblemKind::LostMatch, name, message);
                problems.add(problem.with_value(&format!("{value} vs. {of_road}")), [points.features[place]]);
            }
        }
    }
}
