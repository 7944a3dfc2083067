//! The name analyzer: parses a street name, tests it against an MSAG convention's rules, and corrects it.
//!
//! The "vector" is an MSAG record's separate field for the direction before the name.

use crate::data::address::fold;
use crate::data::address::routes::{Route, RouteHabits, with_route_spelt_out};
use crate::data::address::words::street_type;
use crate::data::address::words::{Convention, Direction, Entry, WordKind, WordTables, direction};
use crate::data::address::{Anatomy, Fit, KnownParts, direction_of};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Prefix,
    Beginning,
    Noun,
    Type,
    Suffix,
}

impl Part {
    pub fn title(self) -> &'static str {
        match self {
            Part::Prefix => "prefix",
            Part::Beginning => "beginning",
            Part::Noun => "noun",
            Part::Type => "type",
            Part::Suffix => "suffix",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub part: Part,
    pub given: String,
    /// Blank for a prefix that moves to the vector.
    pub corrected: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub rule: char,
    /// The convention's own code, such as `TypeNotAbbr=ROAD`.
    pub error: String,
    pub explanation: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Verdict {
    pub words: Vec<Word>,
    /// In rule order.
    pub failures: Vec<Failure>,
    pub street: String,
    pub vector: String,
    /// A note for a name that can be parsed in two ways, if the correction would be wrong under the other.
    pub doubt: Option<String>,
    applied: Vec<char>,
}

pub const RESULT_COLUMNS: [&str; 5] = ["theRules", "theRulesFailed", "streetOut", "vectorOut", "ErrFound"];

impl Verdict {
    pub fn fails(&self, rule: char) -> bool {
        self.failures.iter().any(|failure| failure.rule == rule)
    }

    /// Returns whether the name may be an intersection or is the special name SA EARS, and so needs no range.
    pub fn is_no_street(&self) -> bool {
        self.street.contains('&') || self.applied.contains(&'Z')
    }

    /// Returns the values for `RESULT_COLUMNS`.
    pub fn columns(&self) -> [String; 5] {
        let rules = |failed: bool| {
            "12345678PYZ"
                .chars()
                .filter(|&rule| self.applied.contains(&rule) && self.fails(rule) == failed)
                .collect()
        };
        let errors: Vec<&str> = self.failures.iter().map(|failure| failure.error.as_str()).collect();
        [rules(false), rules(true), self.street.clone(), self.vector.clone(), errors.join("; ")]
    }

    fn fail(&mut self, rule: char, error: impl Into<String>, explanation: impl Into<String>) {
        self.applied.push(rule);
        self.failures.push(Failure { rule, error: error.into(), explanation: explanation.into() });
    }

    /// Applies a rule that asks for `given` to be written as `wanted`.
    fn require(&mut self, (rule, error): (char, &str), part: Part, given: &str, wanted: &str, why: &str) {
        self.applied.push(rule);
        if given != wanted {
            let period = if given.strip_suffix('.') == Some(wanted) { ", with no period" } else { "" };
            self.fail(
                rule,
                format!("{error}={given}"),
                format!("{why}: {given} should be {wanted}{period}."),
            );
        }
        self.words.push(Word { part, given: given.into(), corrected: wanted.into() });
    }

    /// Records a doubt about the last word judged, if that word was corrected.
    fn doubt_last(&mut self, doubt: String) {
        if self.words.last().is_some_and(|word| word.given != word.corrected) {
            self.doubt.get_or_insert(doubt);
        }
    }

    fn keep(&mut self, part: Part, given: &str) {
        self.words.push(Word { part, given: given.into(), corrected: given.into() });
    }
}

/// The values of a record that the analyzer reads.
#[derive(Clone, Copy, Default)]
pub struct Record<'a> {
    pub name: &'a str,
    pub vector: &'a str,
    pub community: &'a str,
    pub has_range: bool,
    /// What a centerline's fields say of the name's parts.
    pub known: KnownParts,
    /// How the record's table spells routes. Without it, they are written as the key words are.
    pub routes: Option<&'a RouteHabits>,
}

#[derive(Clone, Copy)]
pub struct Analyzer<'a> {
    pub convention: Convention,
    pub tables: &'a WordTables,
}

/// The greatest number of words in a key word, such as RIGHT OF WAY with three.
const KEY_WORDS: usize = 4;

impl<'a> Analyzer<'a> {
    /// Returns whether a pre-directional belongs in the vector rather than in the name.
    pub fn uses_vector(&self, community: &str) -> bool {
        self.convention == Convention::Usps
            || self.tables.find(WordKind::Community, &fold(community)).is_some()
    }

    pub fn analyze(&self, record: Record) -> Verdict {
        let mut verdict = self.pass(&fold(record.name), &fold(record.vector), record);
        // One correction can uncover another, as when the prefix leaves and a key word now begins the name.
        for _ in 0..if verdict.failures.is_empty() { 0 } else { KEY_WORDS } {
            let again = self.pass(&verdict.street, &verdict.vector, record);
            if (&again.street, &again.vector) == (&verdict.street, &verdict.vector) {
                break;
            }
            (verdict.street, verdict.vector) = (again.street, again.vector);
            verdict.doubt = verdict.doubt.or(again.doubt);
        }
        verdict
    }

    fn pass(&self, name: &str, vector: &str, record: Record) -> Verdict {
        let mut verdict = Verdict { street: name.into(), vector: vector.into(), ..Verdict::default() };
        let is_intersection = self.convention == Convention::Bc && name.contains('&');
        match name {
            "" => verdict.fail('1', "StreetIsNull", "The record has no street name."),
            "SA EARS" => verdict.applied.push('Z'),
            _ if is_intersection && record.has_range => verdict.fail(
                'Y',
                "Ampersand Addressed",
                "A name with & is an intersection, and may not have an address range.",
            ),
            _ if is_intersection => verdict.applied.push('Y'),
            _ => {
                self.judge_words(&name.split(' ').collect::<Vec<_>>(), vector, record, &mut verdict);
                self.judge_punctuation(name, &mut verdict);
                verdict.failures.sort_by_key(|failure| failure.rule);
            }
        }
        verdict
    }

    fn judge_punctuation(&self, name: &str, verdict: &mut Verdict) {
        let (allowed, in_words) = match self.convention {
            Convention::Bc => ("'-.", "apostrophe, dash and dot"),
            Convention::Usps => ("'-./&", "apostrophe, dash, dot, slash and ampersand"),
        };
        for (at, mark) in
            name.char_indices().filter(|&(_, letter)| !letter.is_alphanumeric() && letter != ' ')
        {
            verdict.applied.push('P');
            if !allowed.contains(mark) && !name[..at].contains(mark) {
                verdict.fail(
                    'P',
                    format!("unknPunct={mark}"),
                    format!("“{mark}” is not allowed: only the {in_words} are."),
                );
            }
        }
    }

    /// Normalizes a name for comparison, giving one spelling to every word that has several. A direction that is the
    /// whole core is kept, since E ST is not EAST ST.
    pub fn comparable(&self, name: &str) -> String {
        let given: Vec<&str> = name.split(' ').collect();
        let words = with_route_spelt_out(&given);
        let anatomy = Anatomy::of(&words);
        let is_a_name = |at: usize| {
            let ends_the_core = at + 1 == anatomy.core.end;
            ends_the_core && (at == anatomy.core.start || words[at].len() == 1)
        };
        let mut same: Vec<&str> = Vec::new();
        let mut at = 0;
        while at < words.len() {
            let is_two_word_direction = (at == 0 && anatomy.core.start == 2)
                || (at == anatomy.post_direction_at() && at + 2 == words.len());
            let length = if is_two_word_direction { 2 } else { 1 };
            match (direction_of(&words[at..at + length]), self.key_word(&words[at..])) {
                (Some(direction), None | Some((_, 1))) => {
                    same.push(if is_a_name(at) { words[at].trim_end_matches('.') } else { direction.word });
                    at += length;
                }
                (_, Some((entry, length))) => {
                    same.extend(entry.short.split(' ').map(|word| self.whole_type(word)));
                    at += length;
                }
                (None, None) => {
                    same.push(self.whole_type(words[at].trim_end_matches('.')));
                    at += 1;
                }
            }
        }
        same.join(" ")
    }

    fn whole_type<'w>(&self, word: &'w str) -> &'w str
    where
        'a: 'w,
    {
        let entry = self.tables.find(WordKind::Type, word).or_else(|| street_type(word));
        entry.map_or(word, |entry| &entry.word)
    }

    /// Returns the longest key word that `words` start with, and its length in words.
    fn key_word(&self, words: &[&str]) -> Option<(&'a Entry, usize)> {
        if !self.tables.starts_a_phrase(words.first()?) {
            return Some((self.tables.find(WordKind::Key, words[0])?, 1));
        }
        let mut phrase = words[..words.len().min(KEY_WORDS)].join(" ");
        for length in (1..=words.len().min(KEY_WORDS)).rev() {
            if let Some(entry) = self.tables.find(WordKind::Key, &phrase) {
                return Some((entry, length));
            }
            phrase.truncate(phrase.rfind(' ').unwrap_or(0));
        }
        None
    }

    /// Reads a name with this convention's types and key words.
    fn anatomy(&self, words: &[&str], vector: &str, mut known: KnownParts) -> Anatomy {
        let read = |known| Anatomy::read(words, known, |word| self.tables.find(WordKind::Type, word));
        let likeliest = read(known);
        // The WAY of RIGHT OF WAY is no type, and the NORTH of NORTH BOUND no direction.
        let before_suffix = &words[..likeliest.post_direction_at()];
        let ends_in_key = (0..before_suffix.len().saturating_sub(1)).any(|at| {
            self.key_word(&before_suffix[at..]).is_some_and(|(entry, length)| {
                at + length == before_suffix.len() && !entry.short.contains(' ')
            })
        });
        if ends_in_key {
            known.post_type = Some(false);
        }
        let starts_with_key =
            self.key_word(&words[..read(known).core.end]).is_some_and(|(_, length)| length > 1);
        let has_other_prefix = direction(vector).is_some_and(|own| direction(words[0]) != Some(own));
        if (starts_with_key && known.pre_direction.is_none()) || has_other_prefix {
            known.pre_direction = Some(false);
        }
        read(known)
    }

    fn judge_words(&self, words: &[&str], vector: &str, record: Record, verdict: &mut Verdict) {
        let mut anatomy = self.anatomy(words, vector, record.known);
        // British Columbia's rules take any first direction for a prefix.
        if self.convention == Convention::Bc && anatomy.pre_direction_fit == Fit::Unlikely {
            anatomy.core.start = 1;
        }
        let [prefix, suffix] = [&words[..anatomy.core.start], &words[anatomy.post_direction_at()..]];
        let given = prefix.join(" ");
        let in_name = direction_of(prefix).map(|prefix| (given.as_str(), prefix));
        judge_prefix(in_name, vector, self.uses_vector(record.community), verdict);
        if in_name.is_some() && (anatomy.pre_direction_fit < Fit::Sure || !vector.is_empty()) {
            verdict.doubt_last(format!("{given} may be part of the name, and no direction."));
        }
        self.judge_core(&words[anatomy.core.clone()], record, verdict);
        if anatomy.post_type
            && let Some(entry) = self.tables.find(WordKind::Type, words[anatomy.core.end])
        {
            let given = words[anatomy.core.end];
            verdict.require(
                ('3', "TypeNotAbbr"),
                Part::Type,
                given,
                &entry.short,
                if given == entry.word {
                    "The street type is abbreviated"
                } else {
                    "The street type has one standard form"
                },
            );
            if anatomy.post_type_fit < Fit::Sure {
                verdict.doubt_last(format!("{given} may be part of the name, and no type."));
            }
        }
        if let Some(direction) = direction_of(suffix) {
            let given = suffix.join(" ");
            verdict.require(
                ('2', "SuffixNotAbbr"),
                Part::Suffix,
                &given,
                direction.short,
                "A direction after the name is abbreviated",
            );
            if anatomy.post_direction_fit < Fit::Sure {
                verdict.doubt_last(format!("{given} may be part of the name, and no direction."));
            }
        }
        verdict.street = crate::data::address::tidy(verdict.words.iter().map(|word| &word.corrected));
    }

    fn judge_core(&self, words: &[&str], record: Record, verdict: &mut Verdict) {
        let habits = if self.convention == Convention::Usps { record.routes } else { None };
        let route = Route::in_name(words);
        let mut at = 0;
        let mut has_whole_word = false;
        while at < words.len() {
            if let Some((route, habits)) = route.as_ref().filter(|route| route.words.start == at).zip(habits)
            {
                let given = words[route.words.clone()].join(" ");
                let (rule, part) = if at == 0 {
                    (('6', "LeadNot1stWd"), Part::Beginning)
                } else {
                    (('8', "KeyWdNotAbbr"), Part::Noun)
                };
                let usual = habits.spelling_of(route).unwrap_or(&given);
                verdict.require(
                    rule,
                    part,
                    &given,
                    usual,
                    "Most other records spell this kind of road differently",
                );
                at = route.words.end;
                continue;
            }
            let key = self.key_word(&words[at..]);
            let length = key.map_or(1, |(_, length)| length);
            let given = words[at..at + length].join(" ");
            let is_the_core = at + length == words.len() && !has_whole_word;
            let whole = key.map(|(entry, _)| entry.word.as_str()).or_else(|| Some(direction(&given)?.word));
            match (key.map(|(entry, _)| entry), whole) {
                // In the United States N ST and E ST are lettered streets, so the core stays as it is.
                (_, Some(whole)) if is_the_core && self.convention == Convention::Bc => {
                    verdict.require(
                        ('1', "OneWordAbbr"),
                        Part::Noun,
                        &given,
                        whole,
                        "The core word is never abbreviated",
                    );
                }
                (Some(entry), _) if at == 0 && !is_the_core && entry.short_when_first => {
                    verdict.require(
                        ('6', "LeadNot1stWd"),
                        Part::Beginning,
                        &given,
                        &entry.short,
                        "This key word is abbreviated when it begins a name",
                    );
                }
                (Some(entry), _) if at == 0 && !is_the_core => {
                    verdict.require(
                        ('7', "LeadNot1stWd"),
                        Part::Beginning,
                        &given,
                        &entry.word,
                        "This key word is spelled out when it begins a name",
                    );
                    has_whole_word = true;
                }
                (Some(entry), _) if !is_the_core => {
                    verdict.require(
                        ('8', "KeyWdNotAbbr"),
                        Part::Noun,
                        &given,
                        &entry.short,
                        "A key word later in the name is abbreviated",
                    );
                }
                _ => {
                    verdict.keep(Part::Noun, &given);
                    has_whole_word = true;
                }
            }
            let is_last = at + length == words.len();
            if given.len() <= 2 && verdict.words.last().is_some_and(|word| word.corrected.len() > given.len())
                || given == "ROW"
            {
                verdict.doubt_last(format!("{given} may be a name or initials, and no abbreviation."));
            } else if is_last && self.convention == Convention::Usps {
                verdict.doubt_last(format!("{given} may be part of the name, which USPS spells out."));
            }
            at += length;
        }
    }
}

fn judge_prefix(in_name: Option<(&str, Direction)>, vector: &str, uses_vector: bool, verdict: &mut Verdict) {
    let rule = if uses_vector { '4' } else { '5' };
    let in_vector = direction(vector);
    match in_vector {
        _ if vector.is_empty() => {}
        Some(direction) if direction.short == vector && uses_vector => verdict.applied.push(rule),
        Some(direction) if direction.short == vector => {
            verdict.fail(rule, format!("PrefixAbbr={vector}"), format!("Outside the Vancouver Area the direction is spelled out in the name: {vector} should be {}.", direction.word));
        }
        _ => verdict.fail(
            rule,
            "BadVector",
            format!("{vector} is not a valid direction field: N, S, E, W, NE, NW, SE or SW."),
        ),
    }
    let vector_is_bad = in_vector.is_none() && !vector.is_empty();
    match (in_name, in_vector) {
        (Some((given, direction)), _) if uses_vector => {
            verdict.fail(
                rule,
                format!("PrefixNotInVector={given}"),
                format!(
                    "A direction before the name goes in the direction field: {given} should move there{}.",
                    if given == direction.short {
                        String::new()
                    } else {
                        format!(", as {}", direction.short)
                    }
                ),
            );
            // A vector that is no direction is left for a person, so the prefix has nowhere to go yet.
            if vector_is_bad {
                return verdict.keep(Part::Prefix, given);
            }
            verdict.words.push(Word { part: Part::Prefix, given: given.into(), corrected: String::new() });
            verdict.vector = direction.short.into();
        }
        (Some((given, direction)), _) => verdict.require(
            (rule, "PrefixAbbr"),
            Part::Prefix,
            given,
            direction.word,
            "A direction before the name is spelled out",
        ),
        (None, Some(direction)) if uses_vector => verdict.vector = direction.short.into(),
        (None, Some(direction)) => verdict.words.push(Word {
            part: Part::Prefix,
            given: String::new(),
            corrected: direction.word.into(),
        }),
        (None, None) => {}
    }
    if !uses_vector && in_vector.is_some() {
        verdict.vector.clear();
    }
}

/// Returns a short title for a rule.
pub fn rule_title(rule: char) -> &'static str {
    match rule {
        '1' => "Spell out the core word",
        '2' => "Abbreviate the suffix",
        '3' => "Abbreviate the type",
        '4' => "Move the prefix to its field",
        '5' => "Spell out the prefix",
        '6' => "Abbreviate a first key word",
        '7' => "Spell out a first key word",
        '8' => "Abbreviate a later key word",
        'P' => "Use valid punctuation",
        'Y' => "Intersection without a range",
        _ => "Special name",
    }
}
