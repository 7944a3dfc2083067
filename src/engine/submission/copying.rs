//! Reads a field of the office's layer for a field of the schema, converting one-way codes, ZIP codes and letter case.

use super::cells::{Converted, Rows};
use super::fitting::normalised;
use super::mapping::description_of;
use super::problems::{Problem, ProblemKind, Problems};
use crate::data::address::{fold, free_text, is_mixed_case, mixed_case, tidy, words};
use crate::data::layer::{Column, is_blank, without_decimals};
use crate::data::nena::{Element, FieldRule};
use crate::data::schema::{Behavior, OneWayCodes, Table};
use crate::engine::index::SubmissionSettings;

/// Returns whether nearly all of a field's words are in capitals.
pub fn is_in_capitals(column: &Column) -> bool {
    const LEAST_SHARE: f64 = 0.9;
    let (mut capitals, mut all) = (0, 0);
    for value in column.filled().filter(|value| value.contains(char::is_alphabetic)) {
        all += 1;
        capitals += usize::from(!value.contains(char::is_lowercase));
    }
    capitals as f64 >= LEAST_SHARE * f64::from(all)
}

/// Writes a field's free text in mixed case.
#[derive(Clone, Copy)]
pub struct Casing {
    /// Whether the field is NENA's and in mixed case already, so that its capitals are meant.
    is_trusted: bool,
}

impl Casing {
    pub fn of(table: &Table, field: Option<usize>) -> Self {
        Self {
            is_trusted: table.is_nena()
                && field.is_some_and(|field| !is_in_capitals(&table.layer.columns[field])),
        }
    }

    pub fn apply(self, text: &str) -> String {
        match (self.is_trusted, is_mixed_case(text)) {
            (true, _) => tidy([text]),
            (false, true) => free_text(text),
            (false, false) => mixed_case(text),
        }
    }
}

/// Returns a cell's text. A number has no decimals, and a code that is a number is replaced by what it stands for.
pub fn text_of<'a>(table: &'a Table, field: usize, value: &'a str) -> &'a str {
    let value = if table.layer.fields[field].is_numeric() { without_decimals(value) } else { value.trim() };
    let is_a_number = value.parse::<i64>().is_ok();
    description_of(table, field, value).filter(|_| is_a_number).unwrap_or(value)
}

/// Splits a ZIP code from its four more digits, and gives it back the zeros that a field of numbers dropped.
pub fn zip_code(text: &str) -> [String; 2] {
    let text = without_decimals(text);
    let digits = text.replacen(['-', ' '], "", 1);
    match digits.len() {
        _ if is_blank(text) || text == "-1" => Default::default(),
        6 if digits.starts_with(char::is_alphabetic) && digits.is_ascii() => {
            [format!("{} {}", &digits[..3], &digits[3..]).to_uppercase(), String::new()]
        }
        _ if !digits.bytes().all(|digit| digit.is_ascii_digit()) => [text.into(), String::new()],
        3..=5 => [format!("{digits:0>5}"), String::new()],
        8 | 9 => [format!("{:0>5}", &digits[..digits.len() - 4]), digits[digits.len() - 4..].into()],
        _ => [text.into(), String::new()],
    }
}

fn is_short_zip_code(text: &str) -> bool {
    without_decimals(text).len() < 5 && zip_code(text)[0].len() == 5
}

/// Returns whether at least half of a field's ZIP codes start with 0, as they do only in the Northeast and the Caribbean.
fn mostly_start_with_zero(column: &Column) -> bool {
    let codes =
        Vec::from_iter(column.filled().map(|text| zip_code(text)[0].clone()).filter(|code| !code.is_empty()));
    2 * codes.iter().filter(|code| code.starts_with('0')).count() >= codes.len()
}

/// Returns NENA's code for a one-way value, and whether it is certain.
fn one_way_code(column: &Column, codes: &OneWayCodes, value: &str) -> Option<(&'static str, bool)> {
    let is_among = |values: &[String]| values.iter().any(|own| own.trim().eq_ignore_ascii_case(value));
    let names_a_way = |value: &str| {
        let capitals = fold(value);
        let heading = capitals.strip_suffix("BOUND").or(capitals.strip_suffix('B')).unwrap_or(&capitals);
        words::direction(heading.trim()).is_some()
    };
    // An N is north only among other directions.
    let is_of_the_compass =
        names_a_way(value) && column.filled().any(|own| names_a_way(own) && !own.eq_ignore_ascii_case("N"));
    match fold(value).as_str() {
        "FT" => Some(("FT", true)),
        "TF" => Some(("TF", true)),
        _ if is_of_the_compass => None,
        _ if is_among(&codes.forward) => Some(("FT", true)),
        _ if is_among(&codes.backward) => Some(("TF", true)),
        _ if is_among(&codes.unaffected) => Some(("B", true)),
        _ if is_among(&codes.undirected) && codes.undirected.len() == 1 => Some(("FT", false)),
        _ => None,
    }
}

fn one_way(rows: Rows, rule: &FieldRule, field: usize, value: &str) -> Converted<1> {
    let mut behaviors = rows.table.behaviors.iter();
    let code = match behaviors.find(|&(own, _)| own == field) {
        Some((_, Behavior::OneWay(codes))) => one_way_code(&rows.table.layer.columns[field], codes, value),
        _ => None,
    };
    let mut converted = Converted::from([code.map_or(value, |(code, _)| code).to_owned()]);
    if let Some((_, false)) = code {
        let name = rows.table.field_name(field);
        let message = format!(
            "{name} is “{value}”, which does not say which way. It is written as FT, the way that the line is drawn."
        );
        converted.problems.push(Problem::assuming(rows.theme, rule.name(), value, "FT", message));
    }
    converted
}

/// Returns the values of an office's field, ready to be fitted to the field of a rule.
pub fn copy(
    rows: Rows,
    rule: &FieldRule,
    field: usize,
    settings: &SubmissionSettings,
    problems: &mut Problems,
) -> Column {
    use Element::*;
    let table = rows.table;
    let casing = Casing::of(table, Some(field));
    let has_eastern_zip_codes =
        rule.element() == Some(PostalCode) && mostly_start_with_zero(&table.layer.columns[field]);
    let convert = |row: usize| {
        let value = table.layer.columns[field].text(row).trim();
        let value = if table.layer.fields[field].is_numeric() { without_decimals(value) } else { value };
        let fits = |value: &str| rule.is_in_domain(&normalised(rule, value));
        let text = match rule.element() {
            _ if value.is_empty() || settings.translation(rule, value).is_some() => value.into(),
            Some(OneWay) if rule.code_like(value).is_none() => return one_way(rows, rule, field, value),
            Some(PostalCode) if !has_eastern_zip_codes && is_short_zip_code(value) => {
                let message =
                    format!("ZIP codes such as “{value}” lack a digit. They are written as they are.");
                let problem = Problem::new(rows.theme, ProblemKind::NotConverted, rule.name(), message);
                return Converted { values: [value.into()], problems: vec![problem] };
            }
            Some(PostalCode) => zip_code(value)[0].clone(),
            Some(PostalExtension | Milepost) if is_blank(value) => String::new(),
            Some(PostalExtension) if value.parse::<u16>().is_ok() => format!("{value:0>4}"),
            Some(Name | PreModifier | Neighborhood | PostalCommunity | Landmark) => {
                casing.apply(text_of(table, field, value))
            }
            _ if !fits(value) => {
                description_of(table, field, value).filter(|own| fits(own)).unwrap_or(value).into()
            }
            _ => value.into(),
        };
        [text].into()
    };
    let [column] = rows.by_fields(&[field], problems, convert);
    column
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_zip_code_keeps_its_zeros() {
        for (text, expected) in [
            ("2139.0", "02139|"),
            ("02139-0001", "02139|0001"),
            ("21390001", "02139|0001"),
            ("0", "|"),
            ("m4e2v4", "M4E 2V4|"),
        ] {
            assert_eq!(super::zip_code(text).join("|"), expected);
        }
    }
}
