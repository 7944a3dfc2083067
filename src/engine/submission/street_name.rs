//! Splits a street name into NENA's eight parts and spells them out. Where the words allow another reading, it gives
//! that too.

use std::sync::LazyLock;

use super::name_words::{self, Doubt};
use crate::data::address::routes::Route;
use crate::data::address::words::{self, direction, is_common_type, is_road_type, street_type};
use crate::data::address::{Anatomy, Fit, KnownParts, direction_of, fold, is_mixed_case, tidy};
use crate::data::address::{mend_title_case, mixed_case, states};
use crate::data::nena::{Element, FieldRule, Theme, Version};
use crate::engine::index::NameParts;

/// The readings of one name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Readings {
    pub likeliest: NameParts,
    pub others: Vec<NameParts>,
}

/// The parts of a name while it is being read.
#[derive(Default)]
struct Parts {
    pre_modifier: String,
    pre_direction: String,
    pre_type: String,
    separator: String,
    name: String,
    post_type: String,
    post_direction: String,
    post_modifier: String,
}

impl From<NameParts> for Parts {
    fn from(parts: NameParts) -> Self {
        let [
            pre_modifier,
            pre_direction,
            pre_type,
            separator,
            name,
            post_type,
            post_direction,
            post_modifier,
        ] = parts;
        Self {
            pre_modifier,
            pre_direction,
            pre_type,
            separator,
            name,
            post_type,
            post_direction,
            post_modifier,
        }
    }
}

impl From<Parts> for NameParts {
    fn from(parts: Parts) -> Self {
        let Parts {
            pre_modifier,
            pre_direction,
            pre_type,
            separator,
            name,
            post_type,
            post_direction,
            post_modifier,
        } = parts;
        [pre_modifier, pre_direction, pre_type, separator, name, post_type, post_direction, post_modifier]
    }
}

/// The choices that make one reading.
#[derive(Clone, Copy, Default)]
struct Choices {
    known: KnownParts,
    /// Whether an abbreviation with two meanings gets its less likely one.
    takes_other_meaning: bool,
}

fn registry(element: Element) -> &'static FieldRule {
    static ROADS: LazyLock<Vec<FieldRule>> = LazyLock::new(|| {
        let roads = Version::Three.schema().layer(Theme::Roads).expect("version 3 has centerlines");
        Element::NAME_PARTS
            .iter()
            .filter_map(|&part| roads.rule_of(part))
            .cloned()
            .map(FieldRule::with_french_words)
            .collect()
    });
    ROADS.iter().find(|rule| rule.element() == Some(element)).expect("version 3 has every part of a name")
}

/// Returns the type in NENA's registry that a word or phrase is or abbreviates.
fn registered_type(text: &str) -> Option<&'static str> {
    let types = registry(Element::PostType);
    types.code_like(text).or_else(|| types.code_of_word(text))
}

fn spelt_direction(words: &[&str]) -> Option<String> {
    direction_of(words).map(|direction| mixed_case(direction.word))
}

/// Returns a direction or type field's value spelled out, or as it is if it is not understood.
fn spelt_field(element: Element, value: &str) -> String {
    let capitals = fold(value);
    let words: Vec<&str> = capitals.split(' ').collect();
    let spelt = match element {
        Element::PreDirection | Element::PostDirection => spelt_direction(&words),
        _ => registered_type(&capitals).map(String::from).or_else(|| {
            let route = Route::in_name(&[&words[..], &["1"]].concat())
                .filter(|route| route.words.len() == words.len());
            registered_type(route?.kind).map(String::from)
        }),
    };
    spelt.or_else(|| registry(element).code_like(value).map(String::from)).unwrap_or_else(|| tidy([value]))
}

/// The words of the name that have not yet been given to a part, each in mixed case and in capitals.
struct Reader {
    parts: Parts,
    written: Vec<String>,
    capitals: Vec<String>,
    choices: Choices,
    /// The choices that would give another reading.
    alternatives: Vec<Choices>,
}

impl Reader {
    fn words(&self) -> Vec<&str> {
        self.capitals.iter().map(String::as_str).collect()
    }

    /// Removes some words, and returns them in capitals.
    fn take(&mut self, at: std::ops::Range<usize>) -> String {
        self.written.drain(at.clone());
        tidy(self.capitals.drain(at))
    }

    fn take_last(&mut self, count: usize) -> String {
        self.take(self.capitals.len() - count..self.capitals.len())
    }

    fn note_alternative(&mut self, change: impl FnOnce(&mut Choices)) {
        let mut choices = self.choices;
        change(&mut choices);
        self.alternatives.push(choices);
    }

    /// Takes the EXT of MAIN ST EXT, the BUSINESS of HWY 79 BUSINESS and the EB of I 90 EB.
    fn take_post_modifier(&mut self) {
        let words = self.words();
        let [before @ .., last] = &words[..] else { return };
        let Some(modifier) = name_words::modifier(last) else { return };
        let follows_type = match before {
            [_, .., kind, own] if direction(own).is_some() && is_road_type(kind) => true,
            [_, .., kind] => is_road_type(kind),
            _ => false,
        };
        let is_last_part = self.parts.post_type.is_empty() && self.parts.post_direction.is_empty();
        if is_last_part && (follows_type || Route::in_name(before).is_some()) {
            self.parts.post_modifier = tidy([modifier, &self.parts.post_modifier]);
            self.take_last(1);
        }
    }

    /// Takes the OLD of OLD HWY 10 and of OLD N MAIN ST. In OLD MILL RD it is part of the name.
    fn take_pre_modifier(&mut self) {
        let words = self.words();
        let [first, rest @ ..] = &words[..] else { return };
        let modifier = if *first == "OLD" { Some("Old") } else { name_words::modifier(first) };
        let starts_route =
            Route::in_name(rest).is_some_and(|route| route.words.start == 0 && is_pre_type(&route));
        let starts_with_direction = rest.len() > 2 && rest[0].len() <= 2 && direction(rest[0]).is_some();
        let is_first_part = self.parts.pre_modifier.is_empty() && self.parts.pre_direction.is_empty();
        if let Some(modifier) = modifier
            && is_first_part
            && self.parts.pre_type.is_empty()
            && (starts_route || starts_with_direction)
        {
            self.parts.pre_modifier = modifier.into();
            self.take(0..1);
        }
    }

    /// Takes the directions and the type that the layer has no other field for.
    fn take_directions_and_type(&mut self) {
        let mut known = self.choices.known;
        if !self.parts.pre_direction.is_empty() || !self.parts.pre_type.is_empty() {
            known.pre_direction = Some(false);
        }
        if !self.parts.post_type.is_empty() {
            known.post_type = Some(false);
        }
        if !self.parts.post_type.is_empty() || !self.parts.post_direction.is_empty() {
            known.post_direction = Some(false);
        }
        let words = self.words();
        // The CR of YEW CR is a type, though it could be one of several.
        let find_type = |word: &str| street_type(word).filter(|entry| registered_type(&entry.word).is_some());
        let anatomy = Anatomy::read(&words, known, find_type);
        let post_direction = spelt_direction(&words[anatomy.post_direction_at()..]);
        let pre_direction = spelt_direction(&words[..anatomy.core.start]);
        let after_type = words.len() - anatomy.post_direction_at();
        // The letter of AVENUE N and of COUNTY ROAD E is the name by every standard.
        let ends_in_letter = words.last().is_some_and(|last| last.len() == 1) && after_type == 0;

        let is_open = |fit: Fit| matches!(fit, Fit::Unlikely | Fit::Likely);
        if is_open(anatomy.pre_direction_fit) {
            self.note_alternative(|other| other.known.pre_direction = Some(!anatomy.pre_direction));
        }
        if is_open(anatomy.post_type_fit) {
            self.note_alternative(|other| other.known.post_type = Some(!anatomy.post_type));
        }
        if is_open(anatomy.post_direction_fit) && !ends_in_letter {
            self.note_alternative(|other| other.known.post_direction = Some(after_type == 0));
        }
        if let Some(direction) = post_direction {
            self.parts.post_direction = direction;
            self.take_last(after_type);
        }
        if anatomy.post_type {
            self.parts.post_type = spelt_field(Element::PostType, &self.take_last(1));
        }
        if let Some(direction) = pre_direction {
            self.parts.pre_direction = direction;
            self.take(0..anatomy.core.start);
        }
    }

    /// Takes a type that only NENA's registry has, such as Cartway, and the first word of a type such as Street Court.
    fn take_registered_type(&mut self) {
        let words = self.words();
        let [_, .., last] = words[..] else { return };
        if self.parts.post_type.is_empty() {
            let is_free = self.choices.known.post_type != Some(false) && !is_leading_type(&words);
            if is_free && last == "CR" {
                // It may be a circle, a crescent or a creek. Left as it is, it is decided once for all such streets.
                self.parts.post_type = self.take_last(1);
                return;
            }
            if let Some(kind) =
                registry(Element::PostType).code_like(last).filter(|_| is_free && street_type(last).is_none())
            {
                let is_sure = name_words::is_kind_of_road(last) || self.choices.known.post_type == Some(true);
                if is_sure {
                    self.parts.post_type = kind.into();
                    self.take_last(1);
                } else {
                    self.note_alternative(|other| other.known.post_type = Some(true));
                }
            }
            return;
        }
        let follows_route = Route::in_name(&words).is_some_and(|route| route.label_at() + 2 == words.len());
        let first = words::spelt_out(last).filter(|_| is_common_type(last)).or(follows_route.then_some(last));
        if let Some(kind) =
            first.and_then(|first| registered_type(&format!("{first} {}", self.parts.post_type)))
        {
            self.parts.post_type = kind.into();
            self.take_last(1);
        }
    }

    /// Takes the kind of a numbered route, or the type of AVENUE B and CALLE DEL SOL with its separator.
    fn take_pre_type(&mut self) {
        let words = self.words();
        if !self.parts.pre_type.is_empty() || words.len() < 2 {
            return;
        }
        if let Some(kind) = state_highway(&words) {
            self.take(0..words.len() - 1);
            self.parts.pre_type = kind.into();
        } else if matches!(words[..], ["I", label] if name_words::is_lettered_interstate(label)) {
            self.take(0..1);
            self.parts.pre_type = "Interstate".into();
        } else if let Some(route) = Route::in_name(&words) {
            if route.words.start > 0 || route.label_at() + 1 != words.len() || !is_pre_type(&route) {
                return;
            }
            let mut kind = route.kind;
            if words[0] == "SR" {
                kind = if self.choices.takes_other_meaning { "STATE ROAD" } else { kind };
                self.note_alternative(|other| other.takes_other_meaning = true);
            }
            self.parts.pre_type = registered_type(kind).unwrap_or_default().into();
            self.take(route.words);
        } else if self.parts.post_type.is_empty() && is_leading_type(&words) {
            self.parts.pre_type = registered_type(&self.take(0..1)).unwrap_or_default().into();
            self.take_separator();
        }
    }

    fn take_separator(&mut self) {
        for length in [2, 1].into_iter().filter(|&length| length < self.capitals.len()).collect::<Vec<_>>() {
            let phrase = self.capitals[..length].join(" ");
            // The LA of CALLE LA PAZ belongs to the name.
            if let Some(separator) = registry(Element::Separator)
                .code_like(&phrase)
                .filter(|_| !["LA", "LE", "LES"].contains(&phrase.as_str()))
            {
                self.parts.separator = separator.into();
                self.take(0..length);
                return;
            }
        }
    }

    fn finish(mut self) -> (NameParts, Vec<Choices>) {
        let mut name = Vec::new();
        let mut is_in_doubt = false;
        let words = self.words();
        for (at, written) in self.written.iter().enumerate() {
            let word = match name_words::spelt_in_name(&words, at) {
                None => written.as_str(),
                Some(Doubt { likeliest, other: None }) => likeliest,
                Some(Doubt { likeliest, other: Some(other) }) => {
                    is_in_doubt = true;
                    if self.choices.takes_other_meaning { other } else { likeliest }
                }
            };
            name.push(if word == written { word.to_owned() } else { mixed_case(word) });
        }
        if is_in_doubt {
            self.note_alternative(|other| other.takes_other_meaning = true);
        }
        self.parts.name = crate::support::wording::capitalised(&name.join(" "));
        (self.parts.into(), self.alternatives)
    }
}

fn is_pre_type(route: &Route) -> bool {
    registered_type(route.kind).is_some()
}

/// Returns the registry's type for a name such as NC 54 or MT HWY 2, if the registry has one for that state.
fn state_highway(words: &[&str]) -> Option<&'static str> {
    let ([state, number] | [state, "HWY" | "HIGHWAY", number]) = *words else { return None };
    let name = states::state_name(states::state_code(state)?)?;
    registered_type(&format!("{name} Highway"))
        .filter(|_| number.starts_with(|digit: char| digit.is_ascii_digit()))
}

/// Returns whether a name's first word is its type, as in AVENUE B, AVENUE OF THE PINES and CAMINO REAL.
fn is_leading_type(words: &[&str]) -> bool {
    const ALWAYS_FIRST: [&str; 12] = [
        "AVENIDA", "CALLE", "CALLEJON", "CAMINO", "CORTE", "PASEO", "PLACITA", "VIA", "RUE", "CHEMIN",
        "CORSO", "PIAZZA",
    ];
    match *words {
        [first, _, ..] if ALWAYS_FIRST.contains(&first) => true,
        [first, ..] if !is_road_type(first) || first.trim_end_matches('.') == "ST" => false,
        [_, label] => label.len() <= 2 || label.starts_with(|digit: char| digit.is_ascii_digit()),
        [_, "OF" | "AT" | "DE" | "DEL" | "DES" | "DU", _, ..] => true,
        _ => false,
    }
}

fn read_with(given: &NameParts, mut choices: Choices) -> (NameParts, Vec<Choices>) {
    let is_mixed = is_mixed_case(&given.concat());
    let mut parts = Parts::from(given.clone());
    // Offices put EXT and EB wherever a field is free.
    for field in [&mut parts.post_direction, &mut parts.post_type] {
        let is_only_type = registered_type(field).is_some()
            && !fold(&parts.name).split(' ').skip(1).last().is_some_and(is_road_type);
        if name_words::modifier(&fold(field)).is_some() && !is_only_type {
            parts.post_modifier = tidy([std::mem::take(field), parts.post_modifier]);
        }
    }
    if parts.post_type.contains(' ') && registered_type(&parts.post_type).is_none() {
        // The field has more than the type, as in ST N.
        parts.name = tidy([parts.name, std::mem::take(&mut parts.post_type)]);
        choices.known = KnownParts { pre_direction: choices.known.pre_direction, ..KnownParts::default() };
    }
    let name = name_words::with_route_apart(&std::mem::take(&mut parts.name));
    let name = if is_mixed && name.contains(char::is_uppercase) {
        mend_title_case(&name)
    } else {
        mixed_case(&name)
    };
    let mut reader = Reader {
        parts: Parts {
            pre_modifier: name_words::spelt_modifiers(&parts.pre_modifier),
            pre_direction: spelt_field(Element::PreDirection, &parts.pre_direction),
            pre_type: spelt_field(Element::PreType, &parts.pre_type),
            separator: tidy([parts.separator.to_lowercase()]),
            name: String::new(),
            post_type: spelt_field(Element::PostType, &parts.post_type),
            post_direction: spelt_field(Element::PostDirection, &parts.post_direction),
            post_modifier: name_words::spelt_modifiers(&parts.post_modifier),
        },
        written: name.split_whitespace().map(String::from).collect(),
        capitals: name.split_whitespace().map(fold).collect(),
        choices,
        alternatives: Vec::new(),
    };
    if !reader.capitals.is_empty() {
        reader.take_post_modifier();
        reader.take_pre_modifier();
        reader.take_directions_and_type();
        reader.take_registered_type();
        reader.take_pre_type();
    }
    reader.finish()
}

/// Reads a name that an office has in these parts, or wholly in the part for the name. `known` says which parts the words
/// in that part are known to lack.
pub fn read(given: &NameParts, known: KnownParts) -> Readings {
    let (likeliest, alternatives) = read_with(given, Choices { known, takes_other_meaning: false });
    let mut others = Vec::new();
    for choices in alternatives {
        let (other, _) = read_with(given, choices);
        if other != likeliest && !others.contains(&other) {
            others.push(other);
        }
    }
    Readings { likeliest, others }
}

/// Returns how many of a name's directions and types are not NENA's.
pub fn unknown_words(parts: &NameParts) -> usize {
    Element::NAME_PARTS
        .iter()
        .zip(parts)
        .filter(|&(&element, part)| !part.is_empty() && !registry(element).is_in_domain(part))
        .count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(text: &str) -> NameParts {
        let mut parts = NameParts::default();
        if text.contains('|') {
            parts.iter_mut().zip(text.split('|')).for_each(|(part, own)| *part = own.into());
        } else {
            parts[4] = text.into();
        }
        parts
    }

    fn readings(text: &str) -> Vec<String> {
        let Readings { likeliest, others } = read(&parts(text), KnownParts::default());
        [likeliest].into_iter().chain(others).map(|parts| parts.join("|")).collect()
    }

    /// The first seven are the examples of NENA's schema report.
    #[test]
    fn a_plain_name_has_one_reading() {
        for (given, expected) in [
            ("E HASTINGS ST", "|East|||Hastings|Street||"),
            ("HWY 101", "||Highway||101|||"),
            ("ELM AVE N", "||||Elm|Avenue|North|"),
            ("MAIN ST N EXT", "||||Main|Street|North|Extension"),
            ("ALT RTE 8", "Alternate||Route||8|||"),
            ("AVE A", "||Avenue||A|||"),
            ("BLVD OF THE ALLIES", "||Boulevard|of the|Allies|||"),
            ("OLD N CHURCH ST", "Old|North|||Church|Street||"),
            ("OLD MILL RD", "||||Old Mill|Road||"),
            ("N MCDONALD AV", "|North|||McDonald|Avenue||"),
            ("1st st", "||||1st|Street||"),
            ("E ST", "||||E|Street||"),
            ("NORTH ST", "||||North|Street||"),
            ("AVENUE N", "||Avenue||N|||"),
            ("ST JOHN ST", "||||Saint John|Street||"),
            ("Mt. Auburn St", "||||Mount Auburn|Street||"),
            ("DR M L KING JR DR", "||||Doctor M L King Jr|Drive||"),
            ("US HWY 12 BUS", "||United States Highway||12|||Business"),
            ("I-90 EB", "||Interstate||90|||eastbound"),
            ("CO RD 12", "||County Road||12|||"),
            ("N OLD US HWY 40", "|North|||Old US Highway 40|||"),
            ("I-35W", "||Interstate||35W|||"),
            ("ARLINGTON CR", "||||Arlington|CR||"),
            ("MT HWY 2", "||Montana Highway||2|||"),
            ("I 35 FRONTAGE RD", "||Interstate||35|Frontage Road||"),
            ("CAMINO DEL SOL", "||Camino|del|Sol|||"),
            ("AVE MARIA DR", "||||Ave Maria|Drive||"),
            ("MILL CRK RD", "||||Mill Creek|Road||"),
            ("ELK RIVER RD", "||||Elk River|Road||"),
            ("5TH ST CT", "||||5th|Street Court||"),
            ("ALDER CARTWAY", "||||Alder|Cartway||"),
            ("BROADWAY", "||||Broadway|||"),
            ("|W|||END|AVE||", "|West|||End|Avenue||"),
            ("||HWY||79||N|", "||Highway||79||North|"),
            ("||||WOOD ST|EXT||", "||||Wood|Street||Extension"),
            ("||||Elm|St N||", "||||Elm|Street|North|"),
            ("||||ALDER|CROSS||", "||||Alder|Cross||"),
            ("||||ALDER|XX||", "||||Alder|XX||"),
        ] {
            assert_eq!(readings(given), [expected], "{given}");
        }
    }

    #[test]
    fn a_name_with_two_readings_gives_both() {
        for (given, expected) in [
            ("EAGLE RIDGE", ["||||Eagle|Ridge||", "||||Eagle Ridge|||"]),
            ("NORTH SHORE DR", ["|North|||Shore|Drive||", "||||North Shore|Drive||"]),
            ("WEST VIRGINIA AVE", ["||||West Virginia|Avenue||", "|West|||Virginia|Avenue||"]),
            ("SR 9", ["||State Route||9|||", "||State Road||9|||"]),
            ("ST PARK RD", ["||||State Park|Road||", "||||Saint Park|Road||"]),
            ("PT REYES RD", ["||||Point Reyes|Road||", "||||Port Reyes|Road||"]),
        ] {
            assert_eq!(readings(given), expected, "{given}");
        }
    }
}
