//! Allowances: differences that a project chooses to ignore, such as AV for AVE. They change no file, and are off by
//! default.

use std::collections::BTreeSet;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::data::address::Anatomy;
use crate::data::address::words::{self};
use crate::data::address::{WordPlace, fold, tidy, word_place};
use crate::data::schema::{PLACE, Role};
use crate::support::error::{Error, Result, bail};
use crate::support::wording::quoted;

/// One difference that the checks ignore. Words and values are in capitals.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Allowance {
    /// Two spellings of a word in street names, such as AV and AVE.
    SameWord([String; 2]),
    /// Street types and directions, abbreviated or spelt out.
    SameAbbreviations,
    /// Two values of one place field, named by its role.
    SamePlace { role: String, values: [String; 2] },
    /// A range that runs from high to low holds its numbers.
    DescendingRanges,
    /// Points with no house number are left out of the fishbones.
    LeaveOutPlaceholders,
    /// Retired, proposed and expired rows and mileposts are checked like the others.
    CountLeftOut,
    /// A street's name in the telephone records, and the name that the GIS has for it.
    SameStreet([String; 2]),
    /// A community in the telephone records, and one that the GIS has in its place. A third that goes with either is not
    /// drawn in, since several postal towns may serve one county.
    SameCommunity([String; 2]),
    /// An MSAG record may hold numbers that no centerline has.
    WideRecords,
}

impl Allowance {
    /// Returns the allowance as an imperative, such as "Let descending ranges match".
    pub fn title(&self) -> String {
        match self {
            Self::SameWord([a, b]) => format!("Treat {a} and {b} as the same"),
            Self::SameAbbreviations => {
                "Treat abbreviated and spelled-out types and directions as the same".into()
            }
            Self::SamePlace { role, values: [a, b] } => {
                format!("Treat {} and {} as the same {role}", quoted(a), quoted(b))
            }
            Self::DescendingRanges => "Let descending ranges match".into(),
            Self::LeaveOutPlaceholders => "Leave out the points with no number".into(),
            Self::CountLeftOut => "Check retired, proposed and expired rows and mileposts too".into(),
            Self::SameStreet([a, b]) => format!("Treat {a} in the telephone records as {b}"),
            Self::SameCommunity([a, b]) => {
                format!("Treat {} and {} as the same MSAG community", quoted(a), quoted(b))
            }
            Self::WideRecords => "Let MSAG records be wider than the centerlines".into(),
        }
    }

    /// Returns whether the allowance changes how the telephone records are compared, and nothing else.
    pub fn is_of_telephones(&self) -> bool {
        matches!(self, Self::SameStreet(_) | Self::SameCommunity(_) | Self::WideRecords)
    }

    /// Returns the command-line option that turns the allowance on.
    pub fn option(&self) -> String {
        match self {
            Self::SameWord([a, b]) => format!("--treat-as-same \"{a}={b}\""),
            Self::SameAbbreviations => "--treat-as-same abbreviations".into(),
            Self::SamePlace { role, values: [a, b] } => format!("--treat-as-same \"{role}:{a}={b}\""),
            Self::DescendingRanges => "--let-descending-match".into(),
            Self::LeaveOutPlaceholders => "--leave-out-placeholders".into(),
            Self::CountLeftOut => "--count-left-out".into(),
            Self::SameStreet([a, b]) => format!("--treat-as-same \"street:{a}={b}\""),
            Self::SameCommunity([a, b]) => format!("--treat-as-same \"msag_community:{a}={b}\""),
            Self::WideRecords => "--let-wide-records-match".into(),
        }
    }
}

/// Reads the value of `--treat-as-same`.
impl FromStr for Allowance {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text == "abbreviations" {
            return Ok(Self::SameAbbreviations);
        }
        let Some((first, second)) = text.split_once('=') else {
            bail!(
                "it needs two words as in AV=AVE, two places as in municipality:PEX=Port Example, or “abbreviations”"
            );
        };
        if let Some((role, first)) = first.split_once(':') {
            let values = [fold(first), fold(second)];
            return Ok(match role {
                "street" => Self::SameStreet(values),
                "msag_community" => Self::SameCommunity(values),
                _ if PLACE.iter().any(|place| place.code() == role) => {
                    Self::SamePlace { role: role.into(), values }
                }
                _ => bail!(
                    "“{role}” is not a place; use state, county, municipality, community, msag_community or street"
                ),
            });
        }
        let words = [fold(first), fold(second)];
        if words.iter().any(|word| word.is_empty() || word.contains(' ')) {
            bail!("it needs one word on each side of the =");
        }
        Ok(Self::SameWord(words))
    }
}

/// The allowances in force.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Allowances(pub BTreeSet<Allowance>);

/// Returns the alphabetically first of the texts that `pairs` link with `text`, directly or through others.
fn representative<'a>(text: &'a str, pairs: &[&'a [String; 2]]) -> &'a str {
    let mut linked = BTreeSet::from([text]);
    loop {
        let before = linked.len();
        for [a, b] in pairs {
            if linked.contains(a.as_str()) || linked.contains(b.as_str()) {
                linked.extend([a.as_str(), b.as_str()]);
            }
        }
        if linked.len() == before {
            return linked.first().copied().unwrap_or(text);
        }
    }
}

impl Allowances {
    pub fn has(&self, allowance: &Allowance) -> bool {
        self.0.contains(allowance)
    }

    pub fn with(&self, allowance: Allowance) -> Self {
        let mut more = self.clone();
        more.0.insert(allowance);
        more
    }

    /// Returns whether treating `pair` as the same would also join different words, as CR would join CRES and CRT.
    pub fn would_join_other_words(&self, pair: &[String; 2]) -> bool {
        self.0.iter().any(|allowance| {
            let Allowance::SameWord(known) = allowance else { return false };
            let mut joined = known
                .iter()
                .filter(|word| !pair.contains(word))
                .flat_map(|old| pair.iter().filter(|word| !known.contains(word)).map(move |new| (old, new)));
            known.iter().any(|word| pair.contains(word))
                && joined.any(|(old, new)| !words::same_word(old, new))
        })
    }

    /// Returns the GIS name that a telephone record's street name is taken for, if there is one.
    pub fn street_meant_by(&self, written: &str) -> Option<&str> {
        if self.0.is_empty() {
            return None;
        }
        match self.0.range(Allowance::SameStreet([written.into(), String::new()])..).next()? {
            Allowance::SameStreet([own, meant]) if own == written => Some(meant),
            _ => None,
        }
    }

    /// Returns the pairs of communities that are treated as the same between the telephone records and the GIS.
    pub fn same_communities(&self) -> impl Iterator<Item = &[String; 2]> {
        self.0.range(Allowance::SameCommunity(Default::default())..).map_while(|allowance| match allowance {
            Allowance::SameCommunity(pair) => Some(pair),
            _ => None,
        })
    }

    /// Returns those that forgive nothing, but only choose which rows are checked.
    pub fn strict(&self) -> Self {
        Self(self.0.iter().filter(|&allowance| *allowance == Allowance::CountLeftOut).cloned().collect())
    }

    /// Returns whether any allowance applies to street names.
    pub fn forgives_names(&self) -> bool {
        self.0
            .iter()
            .any(|allowance| matches!(allowance, Allowance::SameWord(_) | Allowance::SameAbbreviations))
    }

    /// Rewrites the uppercase parts of a name so that words treated as the same have one spelling.
    pub fn name_parts(&self, parts: &[String]) -> Vec<String> {
        let all: Vec<&str> = parts.iter().flat_map(|part| part.split_whitespace()).collect();
        let mut same = self.words(&all).into_iter();
        parts.iter().map(|part| tidy(same.by_ref().take(part.split_whitespace().count()))).collect()
    }

    /// Rewrites the uppercase words of a name so that words treated as the same have one spelling.
    fn words<'a>(&'a self, words: &[&'a str]) -> Vec<&'a str> {
        let mut pairs = Vec::new();
        for allowance in &self.0 {
            if let Allowance::SameWord(pair) = allowance {
                pairs.push(pair);
            }
        }
        let spells_out = self.has(&Allowance::SameAbbreviations);
        let core = Anatomy::of(words).core;
        let mut same = Vec::new();
        for (at, &word) in words.iter().enumerate() {
            // E St is not East St, whatever E stands for in front of Main St.
            let is_letter_name = core == (at..at + 1) && word.len() == 1;
            let word = if is_letter_name { word } else { representative(word, &pairs) };
            let is_abbreviable = spells_out && word_place(words, at) != WordPlace::Core;
            same.push(if is_abbreviable { words::spelt_out(word).unwrap_or(word) } else { word });
        }
        same
    }

    /// Returns the one value that stands for an uppercase place name and all those treated as the same.
    pub fn place<'a>(&'a self, role: Role, value: &'a str) -> &'a str {
        let mut pairs = Vec::new();
        for allowance in &self.0 {
            if let Allowance::SamePlace { role: code, values } = allowance
                && code == role.code()
            {
                pairs.push(values);
            }
        }
        representative(value, &pairs)
    }
}
