//! Checks proposed street names against those in use, for any that a caller or a call taker could confuse.

use std::collections::BTreeMap;

use rphonetic::{DoubleMetaphone, Encoder};

use crate::data::address::{Anatomy, fold, in_digits, tidy, without_accents};
use crate::data::layer::{Layer, LayerBuilder};
use crate::data::schema::LayerId;
use crate::engine::index::{Key, Member, Model};

/// How a proposed name could be taken for another. The worst comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Conflict {
    Duplicate,
    /// The same name with another type or direction, as Oak Ct is to Oak St.
    OtherType,
    /// The same letters with other spaces or punctuation, as Green Wood is to Greenwood.
    Spacing,
    SoundAlike,
    OneLetterApart,
}

impl Conflict {
    pub fn code(self) -> &'static str {
        match self {
            Self::Duplicate => "duplicate",
            Self::OtherType => "duplicate-but-for-type",
            Self::Spacing => "spacing",
            Self::SoundAlike => "sound-alike",
            Self::OneLetterApart => "one-letter-apart",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Duplicate => "is the same name",
            Self::OtherType => "differs only in its type or direction",
            Self::Spacing => "differs only in spacing",
            Self::SoundAlike => "sounds alike",
            Self::OneLetterApart => "is one letter apart",
        }
    }
}

/// A name in the forms by which it is compared.
struct Name {
    shown: String,
    whole: String,
    /// The name without its type and directions.
    core: String,
    /// The letters and digits of the core.
    letters: String,
    /// The letters and digits of the core and the type, since Green Way may also be written Greenway.
    with_type: String,
    sound: String,
}

impl Name {
    fn new(model: &Model, shown: String, name: &str) -> Self {
        const LONGEST_SOUND: usize = 20;
        let comparable = model.settings.analyzer().comparable(&without_accents(&fold(name)));
        let words = in_digits(&Vec::from_iter(comparable.split(' ')));
        let anatomy = Anatomy::of(&Vec::from_iter(words.iter().map(String::as_str)));
        let letters_of =
            |words: &[String]| String::from_iter(words.concat().chars().filter(char::is_ascii_alphanumeric));
        let letters = letters_of(&words[anatomy.core.clone()]);
        let is_spoken_as_spelt =
            !letters.is_empty() && letters.bytes().all(|letter| letter.is_ascii_alphabetic());
        Self {
            shown,
            whole: tidy(&words),
            core: tidy(&words[anatomy.core.clone()]),
            with_type: letters_of(&words[anatomy.core.start..anatomy.post_direction_at()]),
            sound: if is_spoken_as_spelt {
                DoubleMetaphone::new(Some(LONGEST_SOUND)).encode(&letters)
            } else {
                String::new()
            },
            letters,
        }
    }

    fn conflict_with(&self, other: &Self) -> Option<Conflict> {
        /// A sound code has no vowels, so PINE and PONY have the same one. The spellings must be this alike too.
        const LEAST_LIKENESS: f64 = 0.5;
        const SHORTEST_ONE_APART: usize = 6;
        let [own, others] = [&self.letters, &other.letters];
        let is_spelt_alike = || {
            strsim::normalized_damerau_levenshtein(own, others) >= LEAST_LIKENESS
                || own.get(..2) == others.get(..2)
        };
        let are_words = !self.sound.is_empty() && !other.sound.is_empty();
        if self.whole == other.whole {
            Some(Conflict::Duplicate)
        } else if self.core == other.core {
            Some(Conflict::OtherType)
        } else if own == others || *own == other.with_type || self.with_type == *others {
            Some(Conflict::Spacing)
        } else if are_words && self.sound == other.sound && is_spelt_alike() {
            Some(Conflict::SoundAlike)
        } else {
            let is_near = are_words
                && own.len().min(others.len()) >= SHORTEST_ONE_APART
                && own.len().abs_diff(others.len()) <= 1;
            (is_near && strsim::osa_distance(own, others) == 1).then_some(Conflict::OneLetterApart)
        }
    }
}

/// One proposed name, with the names that it conflicts with, the worst first.
pub struct Proposal {
    pub name: String,
    pub conflicts: Vec<(Conflict, String)>,
}

/// The street names of the centerlines, the points and the MSAG, and the centerlines' aliases.
pub struct NamesInUse(Vec<Name>);

impl NamesInUse {
    /// Names the first few other streets that a street's new name could be taken for.
    pub fn warnings_for_renaming(&self, model: &Model, old: &str, new: &str) -> Vec<String> {
        const MOST_CONFLICTS: usize = 3;
        let conflicts =
            self.check(model, &[new.to_owned()]).into_iter().flat_map(|proposal| proposal.conflicts);
        let others = conflicts.filter(|(_, name)| !name.eq_ignore_ascii_case(old.trim()));
        others.take(MOST_CONFLICTS).map(|(conflict, name)| format!("{name} {}.", conflict.title())).collect()
    }

    pub fn of(model: &Model) -> Self {
        let (index, mut names) = (&model.index, BTreeMap::<String, Name>::new());
        let mut add = |name: Name| _ = names.entry(name.whole.clone()).or_insert(name);
        for member in [Member::Left, Member::Point, Member::Msag] {
            // A proposed or retired street keeps its name from being used again.
            for (group, _) in index.groups().filter(|(_, key)| !matches!(key, Key::Deleted | Key::NoLegacy)) {
                let most = if matches!(index.key(group), Key::LeftOut(_)) && member.layer() == LayerId::Roads
                {
                    usize::MAX
                } else {
                    1
                };
                for row in index.members(group).rows(member).take(most) {
                    let table = &model.tables[member.layer()];
                    let name = table.spell(table.name_roles(), row);
                    if !name.is_empty() {
                        add(Name::new(model, name.clone(), &name));
                    }
                }
            }
        }
        for (alias, road) in model.aliases.all() {
            add(Name::new(model, format!("{alias} (another name of {})", model.road_name(road)), alias));
        }
        Self(names.into_values().collect())
    }

    /// Checks each name against those in use, and against the other proposed ones.
    pub fn check(&self, model: &Model, proposed: &[String]) -> Vec<Proposal> {
        let names: Vec<Name> =
            proposed.iter().map(|name| Name::new(model, format!("{name} (also proposed)"), name)).collect();
        let mut proposals = Vec::new();
        for (at, name) in names.iter().enumerate() {
            let others = self.0.iter().chain(&names[..at]).chain(&names[at + 1..]);
            let mut conflicts = Vec::from_iter(
                others.filter_map(|other| Some((name.conflict_with(other)?, other.shown.clone()))),
            );
            conflicts.sort();
            proposals.push(Proposal { name: proposed[at].clone(), conflicts });
        }
        proposals
    }
}

/// Returns a table with a row for each conflict. A name that has none gets one row, blank after the name.
pub fn table(proposals: &[Proposal]) -> Layer {
    let mut table = LayerBuilder::of_text("Names", &["proposed", "existing", "conflict"]);
    for Proposal { name, conflicts } in proposals {
        for (conflict, existing) in conflicts {
            table.push([name.as_str(), existing, conflict.code()]);
        }
        if conflicts.is_empty() {
            table.push([name.as_str(), "", ""]);
        }
    }
    table.finish()
}

/// Returns the names in a text that has one on each line. Of a CSV file it takes the first column, without its heading.
pub fn in_lines(text: &str) -> Vec<String> {
    const HEADINGS: [&str; 7] =
        ["NAME", "NAMES", "PROPOSED", "PROPOSED NAME", "STREET", "STREET NAME", "ROAD NAME"];
    let first_cells =
        text.lines().map(|line| tidy([line.split([',', '\t']).next().unwrap_or_default().trim_matches('"')]));
    let mut names: Vec<String> = first_cells.filter(|name| !name.is_empty()).collect();
    if names.first().is_some_and(|first| HEADINGS.contains(&fold(&first.replace('_', " ")).as_str())) {
        names.remove(0);
    }
    names
}
