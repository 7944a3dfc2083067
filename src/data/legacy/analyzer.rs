//! The name analyzer: parses a street name, tests it against a convention's rules, and corrects it.

use crate::data::address::fold;
use crate::data::address::words::{Convention, Direction, Entry, WordKind, WordTables, direction};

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
    applied: Vec<char>,
}

pub const RESULT_COLUMNS: [&str; 5] = ["theRules", "theRulesFailed", "streetOut", "vectorOut", "ErrFound"];

impl Verdict {
    pub fn fails(&self, rule: char) -> bool {
        self.failures.iter().any(|failure| failure.rule == rule)
    }

    /// Whether the name is an intersection or the special name, and so has no range.
    pub fn is_no_street(&self) -> bool {
        self.applied.iter().any(|rule| ['Y', 'Z'].contains(rule))
    }

    /// The values of `RESULT_COLUMNS`.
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
            self.fail(rule, format!("{error}={given}"), format!("{why}: {given} should be {wanted}."));
        }
        self.words.push(Word { part, given: given.into(), corrected: wanted.into() });
    }

    fn keep(&mut self, part: Part, given: &str) {
        self.words.push(Word { part, given: given.into(), corrected: given.into() });
    }
}

/// What the analyzer needs of a record.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub name: &'a str,
    pub vector: &'a str,
    pub community: &'a str,
    pub has_range: bool,
}

#[derive(Clone, Copy)]
pub struct Analyzer<'a> {
    pub convention: Convention,
    pub tables: &'a WordTables,
}

/// The most words in a key word.
const KEY_WORDS: usize = 4;

impl<'a> Analyzer<'a> {
    /// Whether a directional prefix belongs in the vector, and not in the name.
    pub fn uses_vector(&self, community: &str) -> bool {
        self.convention == Convention::Usps
            || self.tables.find(WordKind::Community, &fold(community)).is_some()
    }

    pub fn analyze(&self, record: Record) -> Verdict {
        let uses_vector = self.uses_vector(record.community);
        let mut verdict = self.pass(&fold(record.name), &fold(record.vector), uses_vector, record.has_range);
        // One correction can uncover another, as when the prefix leaves and a key word now begins the name.
        for _ in 0..if verdict.failures.is_empty() { 0 } else { KEY_WORDS } {
            let again = self.pass(&verdict.street, &verdict.vector, uses_vector, record.has_range);
            if (&again.street, &again.vector) == (&verdict.street, &verdict.vector) {
                break;
            }
            (verdict.street, verdict.vector) = (again.street, again.vector);
        }
        verdict
    }

    fn pass(&self, name: &str, vector: &str, uses_vector: bool, has_range: bool) -> Verdict {
        let mut verdict = Verdict { street: name.into(), vector: vector.into(), ..Verdict::default() };
        match name {
            "" => verdict.fail('1', "StreetIsNull", "The record has no street name."),
            "SA EARS" => verdict.applied.push('Z'),
            _ if name.contains('&') && has_range => verdict.fail(
                'Y',
                "Ampersand Addressed",
                "A name with & is an intersection, and may not have an address range.",
            ),
            _ if name.contains('&') => verdict.applied.push('Y'),
            _ => {
                self.judge_words(&name.split(' ').collect::<Vec<_>>(), vector, uses_vector, &mut verdict);
                judge_punctuation(name, &mut verdict);
                verdict.failures.sort_by_key(|failure| failure.rule);
            }
        }
        verdict
    }

    /// The longest key word that `words` start with, and its length in words.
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

    fn judge_words(&self, mut words: &[&str], vector: &str, uses_vector: bool, verdict: &mut Verdict) {
        let street_type = |word: &str| self.tables.find(WordKind::Type, word);
        // A suffix needs a name before it: in AVENUE N and NORTH WEST, the last word is the name.
        let has_suffix = match words {
            [only, last] => {
                direction(last).is_some()
                    && direction(only).is_none()
                    && !matches!(street_type(only), Some(entry) if last.len() == 1 || entry.word == "AVENUE")
            }
            [_, .., last] => direction(last).is_some(),
            _ => false,
        };
        let suffix = if has_suffix { words.split_off_last() } else { None };
        // The WAY of RIGHT OF WAY is no type, and THE CRESCENT has no other core word.
        let ends_in_key = (0..words.len().saturating_sub(1)).any(|at| {
            self.key_word(&words[at..])
                .is_some_and(|(entry, length)| at + length == words.len() && !entry.short.contains(' '))
        });
        let has_type = matches!(words, [first, .., last] if street_type(last).is_some() && !ends_in_key && (words.len() > 2 || *first != "THE"));
        let kind = if has_type { words.split_off_last() } else { None };

        let in_vector = direction(vector);
        let starts_with_key = self.key_word(words).is_some_and(|(_, length)| length > 1);
        let prefix = direction(words[0]).filter(|&prefix| {
            words.len() > 1 && !starts_with_key && in_vector.is_none_or(|other| other == prefix)
        });
        judge_prefix(prefix.map(|prefix| (words[0], prefix)), vector, uses_vector, verdict);
        self.judge_core(&words[usize::from(prefix.is_some())..], verdict);
        if let Some((given, entry)) = kind.and_then(|given| Some((given, street_type(given)?))) {
            verdict.require(
                ('3', "TypeNotAbbr"),
                Part::Type,
                given,
                &entry.short,
                "The street type is abbreviated",
            );
        }
        if let Some((given, suffix)) = suffix.and_then(|given| Some((given, direction(given)?))) {
            verdict.require(
                ('2', "SuffixNotAbbr"),
                Part::Suffix,
                given,
                suffix.short,
                "A direction after the name is abbreviated",
            );
        }
        verdict.street = crate::data::address::tidy(verdict.words.iter().map(|word| &word.corrected));
    }

    fn judge_core(&self, words: &[&str], verdict: &mut Verdict) {
        let mut at = 0;
        let mut has_whole_word = false;
        while at < words.len() {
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
                        "This key word is spelt out when it begins a name",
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
            verdict.fail(rule, format!("PrefixAbbr={vector}"), format!("Outside the Vancouver Area the direction is spelt out in the name: {vector} should be {}.", direction.word));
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
                    "A direction before the name goes in the direction field: {given} should be {} there.",
                    direction.short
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
            "A direction before the name is spelt out",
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

fn judge_punctuation(name: &str, verdict: &mut Verdict) {
    for (at, mark) in name.char_indices().filter(|&(_, letter)| !letter.is_alphanumeric() && letter != ' ') {
        verdict.applied.push('P');
        if !"'-.".contains(mark) && !name[..at].contains(mark) {
            verdict.fail(
                'P',
                format!("unknPunct={mark}"),
                format!("“{mark}” is not allowed: only the apostrophe, dash and dot are."),
            );
        }
    }
}

/// A rule in a few words.
pub fn rule_title(rule: char) -> &'static str {
    match rule {
        '1' => "Core word spelt out",
        '2' => "Suffix abbreviated",
        '3' => "Type abbreviated",
        '4' => "Prefix in the direction field",
        '5' => "Prefix spelt out in the name",
        '6' => "First key word abbreviated",
        '7' => "First key word spelt out",
        '8' => "Later key word abbreviated",
        'P' => "Valid punctuation",
        'Y' => "Intersection without a range",
        _ => "Special name",
    }
}
