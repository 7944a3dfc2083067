//! Converts the house numbers of points, and the ranges and parities of centerlines.

use super::cells::{Cells, Converted, Rows};
use super::mapping::fields_of;
use super::problems::{Problem, ProblemKind, Problems};
use crate::data::address::{HouseNumber, Numbering, Parity, Range, Side, tidy, written_prefix};
use crate::data::layer::without_decimals;
use crate::data::nena::Element;
use crate::data::schema::Role;
use crate::engine::index::{Model, SideId};

/// Returns a number as NENA's integer, which runs the block and the house of 41-12 together.
fn integer(number: HouseNumber) -> String {
    number.to_string().replace('-', "")
}

fn not_converted(rows: Rows, element: Element, side: Option<Side>, message: String) -> Problem {
    let field = side.map_or(element.code().into(), |side| format!("{}_{}", element.code(), side.letter()));
    Problem::new(rows.theme, ProblemKind::NotConverted, &field, message)
}

/// Returns a point's number prefix, number, suffix and complete number.
fn house_number(rows: Rows, numbering: Numbering, row: usize) -> Converted<4> {
    let table = rows.table;
    let written = table.number_text(row).trim();
    let [own_prefix, own_suffix] =
        [Role::NumberPrefix, Role::NumberSuffix].map(|role| without_decimals(table.text(role, row)));
    let Some(parsed) = numbering.parse(written) else {
        let mut converted =
            Converted::from([own_prefix.into(), String::new(), own_suffix.into(), String::new()]);
        if !written.is_empty() {
            let message =
                format!("Values such as “{written}” are no house numbers. Add_Number is left empty.");
            converted.problems.push(not_converted(rows, Element::Number, None, message));
        }
        return converted;
    };
    let is_repeated = written_prefix(own_prefix).eq_ignore_ascii_case(&written_prefix(parsed.prefix));
    let prefix = if is_repeated { own_prefix.into() } else { tidy([own_prefix, parsed.prefix]) };
    let before_suffix = written.strip_suffix(parsed.suffix).unwrap_or_default();
    // Without its hyphen, the 20 of 18-20 would read as more of the number.
    let keeps_hyphen =
        before_suffix.ends_with('-') && parsed.suffix.bytes().all(|digit| digit.is_ascii_digit());
    let in_number = if keeps_hyphen && !parsed.suffix.is_empty() {
        format!("-{}", parsed.suffix)
    } else {
        parsed.suffix.into()
    };
    let suffix =
        if in_number.eq_ignore_ascii_case(own_suffix) { in_number } else { tidy([&in_number, own_suffix]) };
    let space = if suffix.starts_with(|digit: char| digit.is_ascii_digit())
        || suffix.starts_with(char::is_alphabetic) && suffix.len() > 1
    {
        " "
    } else {
        ""
    };
    let complete = format!("{}{}{space}{suffix}", written_prefix(&prefix), parsed.number);
    let mut converted = Converted::from([prefix, integer(parsed.number), suffix, complete]);
    if parsed.suffix.contains([',', '&', ';']) {
        converted.values[3] = tidy([written]);
        let message = format!(
            "Values such as “{written}” may be several numbers. What follows the first is written as its suffix."
        );
        converted.problems.push(not_converted(rows, Element::NumberSuffix, None, message));
    }
    converted
}

pub fn of_points(rows: Rows, model: &Model, problems: &mut Problems) -> Cells {
    let number = if rows.table.roles.has(Role::Number) { Role::Number } else { Role::Address };
    let fields = fields_of(rows.table, &[Role::NumberPrefix, number, Role::NumberSuffix], None);
    let columns =
        rows.by_fields(&fields, problems, |row| house_number(rows, model.index.comparison.numbering, row));
    let elements = [Element::NumberPrefix, Element::Number, Element::NumberSuffix, Element::CompleteNumber];
    elements.map(Into::into).into_iter().zip(columns).collect()
}

/// Returns a side's number prefix, from, to and parity. A side with no range is 0 to 0, of parity Z.
fn range(rows: Rows, model: &Model, id: SideId) -> Converted<4> {
    let (side, numbers) = (Some(id.side()), model.index.side_numbers(id));
    let written = |role: Role| without_decimals(rows.table.text(role.on(id.side()), id.road()));
    let (from, to) = (written(Role::From), written(Role::To));
    let mut problems = Vec::new();
    let mut range = numbers.range;
    let is_lost = |text: &str, end: Option<HouseNumber>| {
        end.is_none() && !text.is_empty() && text.parse::<f64>().is_err()
    };
    if range.lacks_one_end() || is_lost(from, range.from) || is_lost(to, range.to) {
        // A 0 for the missing end would give the side numbers that it does not have.
        let message = format!(
            "Ranges such as “{from}” to “{to}” lack a number at one end. They are written as 0 to 0."
        );
        problems.push(not_converted(rows, Element::From, side, message));
        range = Range::default();
    } else if let Some(end) = [from, to].into_iter().find(|end| {
        model.index.comparison.numbering.parse(end).is_some_and(|parsed| !parsed.suffix.is_empty())
    }) {
        let message = format!(
            "A range holds whole numbers only, so ends such as “{end}” lose what follows the number."
        );
        problems.push(not_converted(rows, Element::To, side, message));
    }
    let of_ends = Range { stated: None, ..range }.span_either_way().map_or(Parity::Zero, |span| span.parity);
    let parity = match range.stated {
        Some(Parity::Unknown) => {
            let message = format!(
                "Parities such as “{}” are not understood. They are worked out from the range.",
                written(Role::Parity)
            );
            problems.push(not_converted(rows, Element::Parity, side, message));
            of_ends
        }
        Some(stated) if of_ends != Parity::Zero || rows.table.is_nena() => stated,
        _ => of_ends,
    };
    let own_prefix = written(Role::NumberPrefix);
    let prefix = model.index.text(numbers.prefix);
    let prefix = if own_prefix.eq_ignore_ascii_case(prefix) { own_prefix } else { prefix };
    let [from, to] = [range.from, range.to].map(|end| integer(end.unwrap_or(HouseNumber(0))));
    Converted { values: [prefix.into(), from, to, parity.letter().into()], problems }
}

pub fn of_roads(rows: Rows, model: &Model, problems: &mut Problems) -> Cells {
    let mut cells = Cells::new();
    for side in Side::BOTH {
        let fields =
            fields_of(rows.table, &[Role::NumberPrefix, Role::From, Role::To, Role::Parity], Some(side));
        let columns = rows.by_fields(&fields, problems, |row| range(rows, model, SideId::new(row, side)));
        let elements = [Element::NumberPrefix, Element::From, Element::To, Element::Parity];
        cells.extend(elements.map(|element| element.on(Some(side))).into_iter().zip(columns));
    }
    cells
}
