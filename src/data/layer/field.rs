//! Describes a field's type and limits, and tests whether a value fits them.

use std::collections::BTreeMap;
use std::sync::Arc;

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use super::Encoding;
use crate::support::error::{Result, bail};
use crate::support::wording::list;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Text,
    Integer {
        bits: u32,
    },
    Real,
    Boolean,
    Date,
    DateTime(Zone),
    /// Shown as hexadecimal digits.
    Binary,
    /// Shown, but not understood well enough to write: nested JSON, a memo reference.
    Opaque,
}

/// The kinds of field that a user can add.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum NewFieldKind {
    Text,
    Integer,
    Real,
}

impl NewFieldKind {
    /// Returns a field of this kind. `length` limits only text.
    pub fn field(self, name: &str, length: Option<usize>) -> Field {
        match self {
            Self::Text => Field {
                width: length.map_or(Width::Unlimited, Width::Characters),
                ..Field::new(name, FieldKind::Text)
            },
            Self::Integer => Field::new(name, FieldKind::Integer { bits: 64 }),
            Self::Real => Field::new(name, FieldKind::Real),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Unlimited,
    Characters(usize),
    /// A slot padded with spaces, as in dBASE and fixed-width files.
    Padded {
        bytes: usize,
        decimals: usize,
    },
}

/// How a field of times deals with time zones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    /// Every time is in UTC, as in a GeoPackage.
    Utc,
    /// The times have no time zone.
    Unnamed,
    /// Each time has its own UTC offset.
    Own,
}

/// A restriction that makes a field hold fewer values than others of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Narrowing {
    Guid,
    TimeOfDay,
    SinglePrecision,
}

impl Narrowing {
    /// Returns a value as the file would read it back. The error describes what the field can hold, such as "GUIDs".
    fn spell(self, typed: &str) -> std::result::Result<String, &'static str> {
        match self {
            Self::Guid => {
                let guid = uuid::Uuid::try_parse(typed).map_err(|_| "GUIDs")?;
                Ok(format!("{:X}", guid.braced()))
            }
            Self::TimeOfDay => {
                typed.parse::<NaiveTime>().map(|time| time.to_string()).map_err(|_| "times such as 14:30:00")
            }
            Self::SinglePrecision => {
                let single = typed
                    .parse::<f32>()
                    .ok()
                    .filter(|number| number.is_finite())
                    .map(|number| number.to_string());
                single
                    .filter(|single| single.parse::<f64>() == typed.parse())
                    .ok_or("numbers of about 7 digits")
            }
        }
    }
}

/// The values that a field's domain lets it take.
#[derive(Clone, Debug, PartialEq)]
pub enum Allowed {
    /// Each code, with its description.
    Codes {
        name: String,
        codes: Vec<(String, String)>,
    },
    Range {
        name: String,
        least: f64,
        most: f64,
    },
    /// A different domain for each value of the row's subtype field.
    BySubtype {
        field: usize,
        lists: BTreeMap<String, Allowed>,
        otherwise: Option<Box<Allowed>>,
    },
}

/// The values that a new row of each subtype starts with.
pub struct SubtypeDefaults {
    /// The field that holds a row's subtype.
    pub field: usize,
    /// The default of every field, by the subtype's code.
    pub by_code: BTreeMap<String, Vec<Option<String>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub alias: Option<String>,
    pub kind: FieldKind,
    pub width: Width,
    pub nullable: bool,
    pub allowed: Option<Arc<Allowed>>,
    /// The value that a new row starts with.
    pub default: Option<String>,
    /// Whether the file computes the values, so that they cannot be typed.
    pub is_computed: bool,
    /// Whether the file requires the values to be unique.
    pub is_unique: bool,
    pub narrowing: Option<Narrowing>,
}

impl Field {
    pub fn new(name: impl Into<String>, kind: FieldKind) -> Self {
        Self {
            name: name.into(),
            alias: None,
            kind,
            width: Width::Unlimited,
            nullable: true,
            allowed: None,
            default: None,
            is_computed: false,
            is_unique: false,
            narrowing: None,
        }
    }

    pub fn is_editable(&self) -> bool {
        !self.is_computed && !matches!(self.kind, FieldKind::Binary | FieldKind::Opaque)
    }

    /// Returns whether two texts are the same value in this field, as `12` and `12.0` are in a numeric one.
    pub fn holds_alike(&self, a: &str, b: &str) -> bool {
        let is_same_number = || match (a.parse::<i64>(), b.parse::<i64>()) {
            (Ok(a), Ok(b)) => a == b,
            _ => a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a)),
        };
        a == b || (self.is_numeric() && is_same_number())
    }

    /// Refuses a value that is outside a domain. A null is in every domain. A domain with no codes, as NENA's templates
    /// leave for each office to fill, refuses nothing.
    pub fn check_allowed(&self, value: Option<&str>, allowed: Option<&Allowed>) -> Result<()> {
        const MOST_NAMED: usize = 12;
        let Some(value) = value else { return Ok(()) };
        match allowed {
            Some(Allowed::Codes { name, codes })
                if !codes.is_empty() && !codes.iter().any(|(code, _)| self.holds_alike(code, value)) =>
            {
                let mut named: Vec<String> =
                    codes.iter().take(MOST_NAMED).map(|(code, _)| code.clone()).collect();
                if codes.len() > MOST_NAMED {
                    named.push(format!("{} more", codes.len() - MOST_NAMED));
                }
                bail!("“{value}” is not in {name}, the domain of {}, which has {}", self.name, list(named))
            }
            Some(Allowed::Range { name, least, most })
                if value.parse().is_ok_and(|number| !(*least..=*most).contains(&number)) =>
            {
                bail!(
                    "{value} is not in {name}, the domain of {}, which runs from {least} to {most}",
                    self.name
                )
            }
            _ => Ok(()),
        }
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self.kind, FieldKind::Integer { .. } | FieldKind::Real)
    }

    /// Returns a typed value as the file would read it back, or an error if the file cannot hold it. Nothing is
    /// truncated or rounded.
    pub fn accept(&self, typed: &str, encoding: Encoding) -> Result<Option<String>> {
        let name = &self.name;
        let trimmed = typed.trim();
        let value = match self.kind {
            _ if self.is_computed => bail!("{name} is worked out by the file itself, and cannot be typed"),
            FieldKind::Binary | FieldKind::Opaque => bail!("{name} holds data that cannot be edited as text"),
            _ if trimmed.is_empty() && self.nullable => return Ok(None),
            _ if let Some(narrowing) = self.narrowing => match narrowing.spell(trimmed) {
                Ok(value) => value,
                Err(held) => bail!("{name} holds {held}, not “{trimmed}”"),
            },
            FieldKind::Text => return self.accept_text(typed, encoding).map(Some),
            _ if trimmed.is_empty() => bail!("{name} cannot be left empty"),
            FieldKind::Integer { bits } => {
                let (least, most) = (i64::MIN >> (64 - bits), i64::MAX >> (64 - bits));
                let digits =
                    trimmed.split_once('.').filter(|(_, rest)| rest.bytes().all(|digit| digit == b'0'));
                match digits.map_or(trimmed, |(whole, _)| whole).parse::<i128>() {
                    Ok(number) if (least.into()..=most.into()).contains(&number) => number.to_string(),
                    Ok(_) => bail!("{name} holds numbers from {least} to {most}, so {trimmed} does not fit"),
                    Err(_) => bail!("{name} holds whole numbers, and “{trimmed}” is not one"),
                }
            }
            FieldKind::Real => match trimmed.parse::<f64>() {
                Ok(number)
                    if number.is_finite()
                        && significant_digits(trimmed) <= significant_digits(&number.to_string()) =>
                {
                    number.to_string()
                }
                Ok(number) if number.is_finite() => {
                    bail!("{name} holds about 15 digits, so {trimmed} would be rounded")
                }
                _ => bail!("{name} holds numbers, and “{trimmed}” is not one"),
            },
            FieldKind::Boolean => match trimmed.to_lowercase().as_str() {
                "true" | "t" | "yes" | "y" | "1" => return Ok(Some("true".into())),
                "false" | "f" | "no" | "n" | "0" => return Ok(Some("false".into())),
                _ => bail!("{name} holds true or false, not “{trimmed}”"),
            },
            FieldKind::Date => {
                match NaiveDate::parse_from_str(trimmed, "%Y-%m-%d").map(|date| date.to_string()) {
                    Ok(date) if date.len() == trimmed.len().max(10) && !date.starts_with(['+', '-', '0']) => {
                        return Ok(Some(date));
                    }
                    _ => bail!("{name} holds dates such as 2026-01-31, not “{trimmed}”"),
                }
            }
            FieldKind::DateTime(zone) => match zone.spell(trimmed) {
                Some(time) => return Ok(Some(time)),
                None => bail!("{name} holds times such as 2026-01-31T14:30:00Z, not “{trimmed}”"),
            },
        };
        if let Width::Padded { bytes, decimals } = self.width {
            if value.split_once('.').is_some_and(|(_, fraction)| fraction.len() > decimals) {
                bail!("{name} holds {decimals} decimal places, so {value} would be rounded");
            }
            if value.len() > bytes {
                bail!("{name} holds {bytes} digits, and {value} needs {}", value.len());
            }
        }
        Ok(Some(value))
    }

    fn accept_text(&self, typed: &str, encoding: Encoding) -> Result<String> {
        let name = &self.name;
        let padded = matches!(self.width, Width::Padded { .. });
        let text = if padded { typed.trim_end_matches(' ') } else { typed };
        if text.contains('\0') || (padded && text.contains(['\r', '\n'])) {
            bail!("{name} cannot hold a line break or a NUL character");
        }
        let encoded = encoding.encode(text)?;
        match self.width {
            Width::Padded { bytes, .. } if encoded.len() > bytes => {
                bail!("{name} holds {bytes} bytes, and “{text}” needs {}", encoded.len())
            }
            Width::Characters(most) if text.chars().count() > most => {
                bail!("{name} holds {most} characters, and “{text}” has {}", text.chars().count())
            }
            _ => Ok(text.to_owned()),
        }
    }
}

impl Zone {
    /// Formats a typed time as this kind of field stores it. A time with no zone is taken as UTC.
    pub fn spell(self, typed: &str) -> Option<String> {
        let typed = typed.to_uppercase().replacen(' ', "T", 1);
        let zoneless = || {
            let day = || typed.parse::<NaiveDate>().map(|day| day.and_time(NaiveTime::MIN));
            typed.parse::<NaiveDateTime>().or_else(|_| day()).map(|time| time.and_utc().fixed_offset())
        };
        let time = DateTime::parse_from_rfc3339(&typed).or_else(|_| zoneless()).ok()?;
        let is_in_milliseconds = time.timestamp_subsec_nanos().is_multiple_of(1_000_000);
        let spelt = match self {
            Self::Utc => time.to_utc().format("%Y-%m-%dT%H:%M:%S%.3fZ"),
            Self::Unnamed => time.to_utc().format("%Y-%m-%dT%H:%M:%S%.f"),
            Self::Own => time.format("%Y-%m-%dT%H:%M:%S%.f%:z"),
        };
        is_in_milliseconds.then(|| spelt.to_string())
    }
}

/// Returns a whole number without the zeros that a field of real numbers gives it, as 123 for 123.0.
pub fn without_decimals(cell: &str) -> &str {
    match cell.trim().split_once('.') {
        Some((whole, decimals)) if decimals.bytes().all(|digit| digit == b'0') => whole,
        _ => cell.trim(),
    }
}

/// Returns whether a cell is empty or 0, which numeric fields use for a blank.
pub fn is_blank(cell: &str) -> bool {
    cell.trim().is_empty() || cell.trim().parse() == Ok(0.0)
}

fn significant_digits(number: &str) -> usize {
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    mantissa.trim_matches(['0', '.', '-', '+']).bytes().filter(u8::is_ascii_digit).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn field(kind: FieldKind, bytes: usize, decimals: usize) -> Field {
        Field { width: Width::Padded { bytes, decimals }, ..Field::new("F", kind) }
    }

    #[test]
    fn a_value_that_does_not_fit_is_refused_with_the_limit() {
        let whole = FieldKind::Integer { bits: 64 };
        for (field, typed, limit) in [
            (field(whole, 5, 0), "1234567", "5 digits"),
            (field(whole, 5, 0), "12A", "whole numbers"),
            (field(FieldKind::Real, 9, 2), "1.234", "2 decimal places"),
            (field(FieldKind::Text, 7, 0), "Peñasco", "7 bytes"),
            (Field::new("F", FieldKind::Integer { bits: 16 }), "32768", "32767"),
            (Field::new("F", FieldKind::Real), "9007199254740993.5", "rounded"),
            (Field::new("F", FieldKind::Date), "2026-02-30", "dates"),
        ] {
            let refusal = field.accept(typed, Encoding::UTF_8).unwrap_err().to_string();
            assert!(refusal.contains(limit), "{refusal}");
        }
    }

    #[test]
    fn width_and_letters_are_judged_in_the_files_encoding() {
        let name = field(FieldKind::Text, 7, 0);
        assert_eq!(name.accept("Peñasco", Encoding::WINDOWS_1252).unwrap().unwrap(), "Peñasco");
        assert!(name.accept("中", Encoding::WINDOWS_1252).unwrap_err().to_string().contains("windows-1252"));
    }
}
