//! Judges a value by the rule of one field: whether it is required, and its type, width, domain and form.

use std::sync::Arc;

use super::nguid::Nguid;
use super::{Element, Term};
use crate::data::address::{fold, words};
use crate::data::layer::{Allowed, Field, FieldKind, Width, without_decimals};
use crate::support::wording::list;

/// One field of a schema.
#[derive(Clone, Debug, PartialEq)]
pub struct FieldRule {
    /// The field's name, type, width and domain. A required field is not nullable.
    pub field: Field,
    /// What the field holds, if it is one of NENA's.
    pub term: Option<Term>,
    /// The layer indicator that the NGUIDs of the field's layer have.
    pub indicator: &'static str,
}

/// A way in which a value breaks its field's rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Violation {
    Empty,
    WrongType,
    TooLong,
    OutsideDomain,
    /// An NGUID, an agency's id or a URI does not have its form.
    Malformed,
}

/// Returns whether a text has the form of a domain name, such as `psap.county.example`.
pub fn is_domain_name(text: &str) -> bool {
    let is_label = |label: &[u8]| {
        !label.is_empty() && label.iter().all(|&letter| letter.is_ascii_alphanumeric() || letter == b'-')
    };
    text.bytes().any(|letter| letter == b'.') && text.as_bytes().split(|&letter| letter == b'.').all(is_label)
}

/// Returns whether a text has the form of a URI, such as `sip:sos@county.example`.
fn is_uri(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, rest)| {
        scheme.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && scheme.bytes().all(|letter| letter.is_ascii_alphanumeric() || b"+-".contains(&letter))
            && !rest.is_empty()
            && !rest.contains(char::is_whitespace)
    })
}

impl FieldRule {
    pub fn name(&self) -> &str {
        &self.field.name
    }

    pub fn element(&self) -> Option<Element> {
        self.term.map(|term| term.element)
    }

    /// Returns a name that the field shares with its twin on the other side, and with its like in other versions.
    pub fn key(&self) -> &str {
        self.element().map_or_else(|| self.name_without_side(), |element| element.code())
    }

    fn name_without_side(&self) -> &str {
        let name = self.name();
        name.strip_suffix("_L").or(name.strip_suffix("_R")).unwrap_or(name)
    }

    /// Returns whether a name means this field and its twin alike, as A1 and State both mean A1_L.
    pub fn is_named_without_side(&self, name: &str) -> bool {
        name.eq_ignore_ascii_case(self.name_without_side())
            || self.element().is_some_and(|element| Term::of_nena_name(name) == Some(element.into()))
    }

    /// Returns whether one value can serve many features, as it cannot for an id or a position.
    pub fn takes_given_value(&self) -> bool {
        !matches!(self.element(), Some(Element::Nguid | Element::Longitude | Element::Latitude))
    }

    pub fn is_required(&self) -> bool {
        !self.field.nullable
    }

    /// Returns the most characters that the field holds, if it is text with a limit.
    pub fn width(&self) -> Option<usize> {
        match (self.field.kind, self.field.width) {
            (FieldKind::Text, Width::Characters(most) | Width::Padded { bytes: most, .. }) => Some(most),
            _ => None,
        }
    }

    /// Returns the codes of the field's domain, each with its description. The list is empty if any value is allowed.
    pub fn codes(&self) -> &[(String, String)] {
        match self.field.allowed.as_deref() {
            Some(Allowed::Codes { codes, .. }) => codes,
            _ => &[],
        }
    }

    /// Returns the name of the field's list of codes, if it has one that limits its values.
    pub fn domain_name(&self) -> Option<&str> {
        match self.field.allowed.as_deref() {
            Some(Allowed::Codes { name, codes }) if !codes.is_empty() => Some(name),
            _ => None,
        }
    }

    /// Adds values to the field's list of codes, if it has one that limits its values.
    pub fn allow<'a>(&mut self, values: impl IntoIterator<Item = &'a str>) {
        if let Some(Allowed::Codes { codes, .. }) = self.field.allowed.as_mut().map(Arc::make_mut)
            && !codes.is_empty()
        {
            for value in values {
                if !codes.iter().any(|(code, _)| code == value) {
                    codes.push((value.into(), value.into()));
                }
            }
        }
    }

    /// Returns whether the field can store a value that is not blank.
    pub fn has_type_of(&self, value: &str) -> bool {
        match self.field.kind {
            FieldKind::Integer { bits } => without_decimals(value)
                .parse::<i64>()
                .is_ok_and(|number| (i64::MIN >> (64 - bits)..=i64::MAX >> (64 - bits)).contains(&number)),
            FieldKind::Real => value.trim().parse::<f64>().is_ok_and(f64::is_finite),
            FieldKind::Date | FieldKind::DateTime(_) => super::times::parse_time(value).is_some(),
            _ => true,
        }
    }

    /// Returns whether a value is in the field's domain, in the domain's own letter case.
    pub fn is_in_domain(&self, value: &str) -> bool {
        match self.field.allowed.as_deref() {
            Some(Allowed::Codes { codes, .. }) => {
                codes.is_empty() || codes.iter().any(|(code, _)| self.field.holds_alike(code, value))
            }
            Some(Allowed::Range { least, most, .. }) => {
                value.trim().parse().is_ok_and(|number| (*least..=*most).contains(&number))
            }
            Some(Allowed::BySubtype { .. }) | None => true,
        }
    }

    fn has_form(&self, value: &str) -> bool {
        match self.element() {
            Some(Element::Nguid) => {
                Nguid::parse(value).is_some_and(|nguid| nguid.is_of_layer(self.indicator))
            }
            Some(Element::DiscrepancyAgency | Element::AgencyId) => is_domain_name(value),
            Some(Element::ServiceUri | Element::VcardUri) => is_uri(value),
            _ => true,
        }
    }

    /// Returns how a value breaks the rule, if it does.
    pub fn violation(&self, value: &str) -> Option<Violation> {
        if value.trim().is_empty() {
            self.is_required().then_some(Violation::Empty)
        } else if !self.has_type_of(value) {
            Some(Violation::WrongType)
        } else if !self.is_in_domain(value) {
            Some(Violation::OutsideDomain)
        } else if self.is_too_long(value) {
            Some(Violation::TooLong)
        } else if self.domain_name().is_none() && !self.has_form(value) {
            Some(Violation::Malformed)
        } else {
            None
        }
    }

    pub fn is_too_long(&self, value: &str) -> bool {
        self.width().is_some_and(|most| value.len() > most && value.chars().count() > most)
    }

    /// Returns the domain's code that differs from a value at most in letter case and spacing.
    pub fn code_like(&self, value: &str) -> Option<&str> {
        let codes = || self.codes().iter().map(|(code, _)| code.as_str());
        let capitals = fold(value);
        let is_like = |code: &&str| code.len() == capitals.len() && code.to_uppercase() == capitals;
        codes().find(|code| *code == value).or_else(|| codes().find(is_like))
    }

    /// Returns the domain's code that a direction or a street type stands for, such as Street for ST, or N for North.
    pub fn code_of_word(&self, value: &str) -> Option<&str> {
        use Element::*;
        if !matches!(self.element()?, PreDirection | PostDirection | PreType | PostType)
            && !Element::LEGACY_NAME_PARTS.contains(&self.element()?)
        {
            return None;
        }
        let capitals = fold(value);
        let short = words::direction(&capitals)
            .map(|direction| direction.short)
            .or_else(|| words::spelt_out(&capitals).and(Some(&words::street_type(&capitals)?.short)));
        [words::spelt_out(&capitals), short].into_iter().flatten().find_map(|word| self.code_like(word))
    }

    /// Returns the few street types that a word could abbreviate, as DRWY could Driveway.
    pub fn codes_abbreviated_by(&self, value: &str) -> Vec<&str> {
        const MOST_OFFERED: usize = 4;
        let short = fold(value);
        let is_abbreviated = |code: &&str| {
            let whole = code.to_uppercase();
            let mut letters = whole.chars();
            !whole.contains(' ')
                && short.chars().next() == whole.chars().next()
                && short.chars().all(|own| letters.any(|letter| letter == own))
        };
        let codes = Vec::from_iter(self.codes().iter().map(|(code, _)| code.as_str()).filter(is_abbreviated));
        let is_of_types = matches!(self.element(), Some(Element::PreType | Element::PostType));
        if is_of_types && codes.len() <= MOST_OFFERED { codes } else { Vec::new() }
    }

    /// Says what the rule asks of a value that breaks it in this way, such as "O, E, B or Z".
    pub fn expectation(&self, violation: Violation) -> String {
        const MOST_CODES_NAMED: usize = 5;
        match (violation, self.field.allowed.as_deref(), self.element()) {
            (Violation::Empty, ..) => "a value".into(),
            (Violation::WrongType, ..) => match self.field.kind {
                FieldKind::Integer { .. } => "a whole number".into(),
                FieldKind::Real => "a number".into(),
                _ => "a date and time".into(),
            },
            (Violation::TooLong, ..) => format!("at most {} characters", self.width().unwrap_or_default()),
            (Violation::OutsideDomain, Some(Allowed::Range { least, most, .. }), _) => {
                format!("a number from {least} to {most}")
            }
            (Violation::OutsideDomain, ..) if self.codes().len() <= MOST_CODES_NAMED => {
                format!("one of {}", list(self.codes().iter().map(|(code, _)| code)))
            }
            (Violation::OutsideDomain, ..) => {
                format!("a value of the domain {}", self.domain_name().unwrap_or_default())
            }
            (Violation::Malformed, _, Some(Element::Nguid)) => {
                let indicator = if self.indicator.is_empty() { "Fire" } else { self.indicator };
                format!("an id such as {}", Nguid { indicator, local: "12", agency: "county.example" })
            }
            (Violation::Malformed, _, Some(Element::ServiceUri)) => {
                "a URI such as sip:sos@county.example".into()
            }
            (Violation::Malformed, _, Some(Element::VcardUri)) => {
                "a URI such as https://county.example/vcard".into()
            }
            (Violation::Malformed, ..) => "a domain name such as county.example".into(),
        }
    }
}
