//! Infers what a boundary layer is for, such as PSAP or fire boundaries, from its name and fields.

use serde::{Deserialize, Serialize};

use super::paired_names::words_in;
use super::role::{Role, Roles};
use crate::data::layer::Layer;

#[derive(
    strum::EnumIter,
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    clap::ValueEnum,
)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    Provisioning,
    Psap,
    Police,
    Fire,
    Ems,
    Esn,
    Municipality,
    County,
    #[default]
    Other,
}

/// The words that name each purpose. Of several in one name, such as County_Fire_Districts, the first here decides.
const WORDS: [(Purpose, &[&str]); 8] = [
    (Purpose::Provisioning, &["provisioning", "provision", "prov", "authoritative", "stewardship"]),
    (Purpose::Psap, &["psap", "psaps", "pssp", "ecc", "sos"]),
    (Purpose::Police, &["police", "law", "sheriff", "le"]),
    (Purpose::Fire, &["fire"]),
    (Purpose::Ems, &["ems", "ambulance", "medical"]),
    (Purpose::Esn, &["esn", "esns", "esz", "eszs"]),
    (
        Purpose::Municipality,
        &[
            "municipal",
            "municipality",
            "municipalities",
            "muni",
            "city",
            "cities",
            "town",
            "towns",
            "incorporated",
            "a3",
        ],
    ),
    (Purpose::County, &["county", "counties", "parish", "a2"]),
];

fn named_in(name: &str) -> Option<Purpose> {
    let words = words_in(name);
    let is_there = |known: &&str| {
        let is_it = |word: &String| {
            let rest = word.strip_prefix(known);
            rest.is_some_and(|rest| {
                rest.bytes().all(|byte| byte.is_ascii_digit())
                    || (["bound", "poly", "zone", "dist", "limit", "area"]
                        .iter()
                        .any(|end| rest.starts_with(end)))
            })
        };
        words.iter().any(is_it)
    };
    WORDS.iter().find(|(_, known)| known.iter().any(is_there)).map(|&(purpose, _)| purpose)
}

impl Purpose {
    pub fn of(layer: &Layer, roles: &Roles) -> Self {
        let by_service = || {
            let urns = &layer.columns[layer.field_named("ServiceURN")?];
            if !urns.is_constant() {
                return None;
            }
            let first = urns.filled().next()?;
            named_in(first.rsplit(['.', ':']).next()?)
        };
        let by_role = || {
            let by_roles = [(Role::Esn, Self::Esn), (Role::Municipality, Self::Municipality)];
            by_roles.into_iter().find(|&(role, _)| roles.has(role)).map(|(_, purpose)| purpose)
        };
        // A file is often named after its county or town, whatever it holds.
        let by_name = named_in(&layer.name);
        by_name
            .filter(|&purpose| purpose <= Self::Esn)
            .or_else(by_service)
            .or_else(by_role)
            .or(by_name)
            .unwrap_or_default()
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Provisioning => "Provisioning boundary",
            Self::Psap => "PSAP boundaries",
            Self::Police => "Police boundaries",
            Self::Fire => "Fire boundaries",
            Self::Ems => "EMS boundaries",
            Self::Esn => "ESN zones",
            Self::Municipality => "Municipalities",
            Self::County => "Counties",
            Self::Other => "Other boundaries",
        }
    }

    /// Returns the title for use inside a sentence: in lowercase, unless it starts with an acronym.
    pub fn in_sentence(self) -> String {
        if matches!(self, Self::Psap | Self::Ems | Self::Esn) {
            self.title().into()
        } else {
            self.title().to_lowercase()
        }
    }

    /// Returns whether this is a service boundary, which says who answers a call and must fill the provisioning
    /// boundary.
    pub fn is_of_a_service(self) -> bool {
        (Self::Psap..=Self::Esn).contains(&self)
    }
}

#[cfg(test)]
mod tests {
    use super::Purpose::*;

    #[test]
    fn a_purpose_is_read_from_the_words_of_a_name() {
        for (name, purpose) in [
            ("PsapPolygon", Some(Psap)),
            ("PSAPBoundary", Some(Psap)),
            ("ESB_LAW", Some(Police)),
            ("County_Fire_Districts", Some(Fire)),
            ("emsboundary", Some(Ems)),
            ("esz2026", Some(Esn)),
            ("A3Polygon", Some(Municipality)),
            ("citylimits", Some(Municipality)),
            ("Water_Systems", None),
            ("Lawrence_parcels", None),
            ("UnincorporatedCommunity", None),
            ("HydrologyPolygon", None),
        ] {
            assert_eq!(super::named_in(name), purpose, "{name}");
        }
    }
}
