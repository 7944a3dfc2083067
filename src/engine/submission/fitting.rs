//! Fits values to a field of the schema: writes them as its type and domain have them, and lists those that do not fit.

use super::cells::{Converted, Rows};
use super::problems::{Problem, Problems};
use crate::data::address::{Parity, fold, states, words};
use crate::data::layer::{Column, FieldKind, Narrowing, without_decimals};
use crate::data::nena::times::{is_no_date, parse_time, spell_time};
use crate::data::nena::{Element, FieldRule, Theme, Violation};
use crate::engine::index::SubmissionSettings;

/// NENA's road classes, by the Census Bureau's feature class codes.
const MTFCC: [(&str, &str); 13] = [
    ("S1100", "Primary"),
    ("S1200", "Secondary"),
    ("S1400", "Local"),
    ("S1500", "Vehicular Trail"),
    ("S1630", "Ramp"),
    ("S1640", "Service Drive"),
    ("S1710", "Walkway/Pedestrian Trail"),
    ("S1720", "Stairway"),
    ("S1730", "Alley"),
    ("S1740", "Private"),
    ("S1780", "Parking Lot"),
    ("S1820", "Bike Path or Trail"),
    ("S1830", "Bridle Path"),
];

/// Returns NENA's code for another common way to write a value, such as US for USA.
fn usual_code(element: Element, capitals: &str) -> Option<&'static str> {
    match (element, capitals) {
        (Element::State, _) => states::state_code(capitals),
        (Element::Country, "USA" | "U.S." | "U.S.A." | "UNITED STATES" | "UNITED STATES OF AMERICA") => {
            Some("US")
        }
        (Element::Country, "CAN" | "CANADA") => Some("CA"),
        (Element::Parity, _) => {
            Parity::parse(capitals).filter(|&parity| parity != Parity::Unknown).map(Parity::letter)
        }
        (Element::Valid, "YES" | "TRUE") => Some("Y"),
        (Element::Valid, "NO" | "FALSE") => Some("N"),
        (Element::RoadClass, _) => MTFCC.iter().find(|(code, _)| *code == capitals).map(|&(_, class)| class),
        (Element::PlaceType, "RESIDENTIAL") => Some("residence"),
        _ => None,
    }
}

/// Returns the postal abbreviation of a direction or a type, if the field is too narrow to be meant for whole words.
fn abbreviation_for(rule: &FieldRule, value: &str) -> Option<&'static str> {
    let capitals = fold(value);
    match rule.element()? {
        Element::PreDirection | Element::PostDirection if rule.is_too_long("North") => {
            Some(words::direction(&capitals)?.short)
        }
        Element::PreType | Element::PostType if rule.is_too_long("Street") => {
            Some(&words::street_type(&capitals)?.short)
        }
        _ => None,
    }
}

/// Returns a value as the field's type and domain write it. A value that is not understood stays as it is.
pub fn normalised(rule: &FieldRule, value: &str) -> String {
    match rule.field.kind {
        FieldKind::Date | FieldKind::DateTime(_) if is_no_date(value) => String::new(),
        FieldKind::Date => parse_time(value).map_or(value.into(), |time| time.date_naive().to_string()),
        FieldKind::DateTime(zone) => {
            parse_time(value).and_then(|time| zone.spell(&spell_time(time))).unwrap_or(value.into())
        }
        FieldKind::Integer { .. } => {
            without_decimals(value).parse::<i64>().map_or(value.into(), |number| number.to_string())
        }
        FieldKind::Real if rule.field.narrowing == Some(Narrowing::SinglePrecision) => {
            value.parse::<f32>().map_or(value.into(), |number| number.to_string())
        }
        _ if value.is_empty() || rule.element().is_none() && rule.codes().is_empty() => value.into(),
        _ => {
            let usual =
                || usual_code(rule.element()?, &fold(value)).or_else(|| abbreviation_for(rule, value));
            let described = || {
                let mut codes = rule.codes().iter();
                codes
                    .find(|(_, description)| description.eq_ignore_ascii_case(value))
                    .map(|(code, _)| code.as_str())
            };
            let code =
                rule.code_like(value).or_else(|| rule.code_of_word(value)).or_else(usual).or_else(described);
            code.unwrap_or(value).into()
        }
    }
}

/// Returns what is written in a required field that has no value, since the file may not hold a null there.
pub fn placeholder(rule: &FieldRule) -> String {
    match rule.field.kind {
        FieldKind::Integer { .. } | FieldKind::Real => "0".into(),
        FieldKind::Date | FieldKind::DateTime(_) => normalised(rule, &spell_time(chrono::Utc::now())),
        FieldKind::Boolean => "false".into(),
        _ => String::new(),
    }
}

/// Returns what a field has where nothing else fills it: the user's value, or the schema's default.
fn fallback<'a>(rule: &'a FieldRule, settings: &'a SubmissionSettings) -> &'a str {
    // A name for the unnamed roads would otherwise make unnamed points match them.
    let given =
        settings.value_for(rule).filter(|_| rule.element() != Some(Element::Name) || rule.is_required());
    let own = (rule.element() == Some(Element::DiscrepancyAgency)).then_some(settings.agency.as_str());
    given.or(own).or(rule.field.default.as_deref()).unwrap_or_default()
}

fn fitted(theme: Theme, rule: &FieldRule, settings: &SubmissionSettings, raw: &str) -> Converted<1> {
    let raw = raw.trim();
    let meant = if raw.is_empty() {
        fallback(rule, settings)
    } else {
        settings.translation(rule, raw).unwrap_or(raw)
    };
    let mut value = normalised(rule, meant);
    let mut problems = Vec::new();
    // A row with no date gets one with its NGUID.
    let is_filled_later = rule.element() == Some(Element::DateUpdate);
    if let Some(violation) = rule.violation(&value).filter(|&violation| violation != Violation::Empty) {
        // A value that is cut short could match something that it is not.
        let can_be_stored = rule.has_type_of(&value) && !rule.is_too_long(&value);
        let outcome = match (can_be_stored, is_filled_later) {
            (true, _) => "It is written as it is.",
            (false, true) => "The row is dated as if it had no date.",
            (false, false) => "It does not fit, and is left out.",
        };
        problems.push(Problem::of_violation(theme, rule, violation, meant, outcome));
        if !can_be_stored {
            value.clear();
        }
    }
    if value.is_empty() && rule.is_required() && !is_filled_later {
        value = placeholder(rule);
        let outcome = if value.is_empty() { String::new() } else { format!("It is written as {value}.") };
        problems.push(Problem::of_violation(theme, rule, Violation::Empty, "", &outcome));
    }
    Converted { values: [value], problems }
}

/// Returns a column's values as they are written to a field.
pub fn fit(
    rows: Rows,
    rule: &FieldRule,
    raw: &Column,
    settings: &SubmissionSettings,
    problems: &mut Problems,
) -> Column {
    rows.mapped(raw, problems, |value| fitted(rows.theme, rule, settings, value))
}
