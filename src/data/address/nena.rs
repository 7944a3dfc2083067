//! The required fields and value domains of NENA's GIS data model.

use std::sync::LazyLock;

use serde::Deserialize;

use super::{fold, words};

#[derive(Deserialize)]
pub struct Requirements {
    pub required_in_points: Vec<String>,
    pub required_in_roads: Vec<String>,
    parities: Vec<String>,
    one_way: Vec<String>,
    separators: Vec<String>,
    /// The name of each state or province, by its two-letter code.
    states: std::collections::BTreeMap<String, String>,
    french_directions: Vec<String>,
    more_street_types: Vec<String>,
}

pub static REQUIREMENTS: LazyLock<Requirements> = LazyLock::new(|| {
    toml::from_str(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/nena.toml")))
        .expect("the built-in requirements are valid")
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    Direction,
    StreetType,
    Separator,
    Parity,
    OneWay,
    State,
}

impl Domain {
    /// Returns whether a value is in the domain. A blank always is; required values are checked separately.
    pub fn allows(self, value: &str) -> bool {
        let value = fold(value);
        let listed = |list: &[String]| list.iter().any(|allowed| fold(allowed) == value);

        value.is_empty()
            || match self {
                Self::Direction => {
                    words::direction(&value).is_some_and(|direction| direction.word == value)
                        || listed(&REQUIREMENTS.french_directions)
                }
                // NENA's registry has many compounds, such as Bureau of Indian Affairs Route.
                Self::StreetType => {
                    listed(&REQUIREMENTS.more_street_types)
                        || value.rsplit(' ').next().is_some_and(words::is_whole_type)
                }
                Self::Separator => listed(&REQUIREMENTS.separators),
                Self::Parity => listed(&REQUIREMENTS.parities),
                Self::OneWay => listed(&REQUIREMENTS.one_way),
                Self::State => REQUIREMENTS.states.contains_key(&value),
            }
    }

    /// Returns the allowed value that a standard abbreviation stands for, such as Street for ST.
    pub fn spelt_out(self, value: &str) -> Option<String> {
        let word = words::spelt_out(&fold(value))
            .filter(|word| matches!(self, Self::Direction | Self::StreetType) && self.allows(word));
        word.map(|word| super::in_case_of(word, "Aa"))
    }

    pub fn expectation(self) -> &'static str {
        match self {
            Self::Direction => "a direction spelled out",
            Self::StreetType => "a street type spelled out",
            Self::Separator => "a separator such as “of the”",
            Self::Parity => "O, E, B or Z",
            Self::OneWay => "B, FT or TF",
            Self::State => "the two letters of a state or province",
        }
    }
}

/// Returns the two-letter code of a state or province, given its code or its name.
pub fn state_code(text: &str) -> Option<&'static str> {
    let text = fold(&text.replace('.', ""));
    let mut states = REQUIREMENTS.states.iter();
    states
        .find(|(code, name)| **code == text || name.eq_ignore_ascii_case(&text))
        .map(|(code, _)| code.as_str())
}
