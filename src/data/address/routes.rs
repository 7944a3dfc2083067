//! Recognizes routes: roads named by a kind and a number or letter, such as COUNTY ROAD 12, CR 12 and HWY #97.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::LazyLock;

use foldhash::HashMap;

use super::fold;
use super::words::street_type;

/// The spellings of each kind of route, with the full one first.
const KINDS: [&str; 16] = [
    "COUNTY ROAD|COUNTY RD|CO ROAD|CO RD|CNTY RD|CTY RD|CR",
    "COUNTY HIGHWAY|COUNTY HWY|CO HWY|CNTY HWY|CTH",
    "COUNTY ROUTE|COUNTY RTE|CO RTE",
    "STATE HIGHWAY|STATE HWY|ST HWY|STH|SH",
    "STATE ROAD|STATE RD",
    "STATE ROUTE|STATE RTE|STATE RT|ST RTE|ST RT|SR",
    "UNITED STATES HIGHWAY|US HIGHWAY|US HWY|U S HIGHWAY|U S HWY|USH|US",
    "INTERSTATE|INTERSTATE HIGHWAY|INTERSTATE HWY|IH",
    "FARM TO MARKET|FARM TO MARKET ROAD|FARM TO MARKET RD|FM ROAD|FM RD|FM",
    "FARM ROAD|FARM RD",
    "RANCH ROAD|RANCH RD",
    "TOWNSHIP ROAD|TOWNSHIP RD|TWP ROAD|TWP RD",
    "FOREST ROAD|FOREST RD",
    "PRIVATE ROAD|PRIVATE RD|PVT RD",
    "HIGHWAY|HWY|HIWAY",
    "ROUTE|RTE|RT",
];

struct Spelling {
    words: Vec<&'static str>,
    kind: &'static str,
}

/// The route spellings, keyed by their first word and sorted longest first.
static SPELLINGS: LazyLock<HashMap<&str, Vec<Spelling>>> = LazyLock::new(|| {
    let mut by_first_word = HashMap::<_, Vec<Spelling>>::default();
    for spellings in KINDS {
        let kind = spellings.split('|').next().unwrap_or_default();
        for spelling in spellings.split('|') {
            let words: Vec<&str> = spelling.split(' ').collect();
            let listed = by_first_word.entry(words[0]).or_default();
            listed.push(Spelling { words, kind });
            listed.sort_by_key(|spelling| std::cmp::Reverse(spelling.words.len()));
        }
    }
    by_first_word
});

/// The kind of road in a name, which its number or letter follows.
pub struct Route {
    /// The kind's full spelling, such as COUNTY ROAD.
    pub kind: &'static str,
    /// The indexes of the words that spell the kind in the name.
    pub words: Range<usize>,
}

fn is_numbered(label: &str) -> bool {
    label.trim_start_matches('#').starts_with(|letter: char| letter.is_ascii_digit())
}

fn is_lettered(label: &str) -> bool {
    label.len() <= 2
        && label.bytes().all(|letter| letter.is_ascii_uppercase())
        && street_type(label).is_none()
}

impl Route {
    /// Finds the route among some words in capitals.
    pub fn in_name(words: &[&str]) -> Option<Self> {
        for (at, word) in words.iter().enumerate().take(words.len().saturating_sub(1)) {
            // In FERN HWY N and YEW CR E the letter is a direction.
            let stands_first =
                words[..at].iter().all(|word| *word == "OLD" || super::words::direction(word).is_some());
            for spelling in SPELLINGS.get(word.trim_end_matches('.')).into_iter().flatten() {
                let end = at + spelling.words.len();
                let Some(label) = words.get(end) else { continue };
                let is_spelt_so = words[at..end]
                    .iter()
                    .map(|word| word.trim_end_matches('.'))
                    .eq(spelling.words.iter().copied());
                if is_spelt_so && (is_numbered(label) || (stands_first && is_lettered(label))) {
                    return Some(Self { kind: spelling.kind, words: at..end });
                }
            }
        }
        None
    }

    pub fn label_at(&self) -> usize {
        self.words.end
    }
}

/// Returns the words of a name with its kind of route spelled out, and no # before the number.
pub fn with_route_spelt_out<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let mut spelt = words.to_vec();
    if let Some(route) = Route::in_name(words) {
        spelt[route.label_at()] = words[route.label_at()].trim_start_matches('#');
        spelt.splice(route.words, route.kind.split(' '));
    }
    spelt
}

/// How a table spells each kind of route, where at least two in three of its names agree.
#[derive(Clone, Debug, Default)]
pub struct RouteHabits(BTreeMap<&'static str, String>);

impl RouteHabits {
    pub fn learn<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let mut by_kind = BTreeMap::<&str, BTreeMap<String, BTreeSet<String>>>::new();
        for name in names.filter(|name| name.contains(' ')).map(fold) {
            let words: Vec<&str> = name.split(' ').collect();
            if let Some(route) = Route::in_name(&words) {
                let spelling = words[route.words].join(" ");
                by_kind.entry(route.kind).or_default().entry(spelling).or_default().insert(name);
            }
        }
        let mut habits = BTreeMap::new();
        for (kind, spellings) in by_kind {
            let all: usize = spellings.values().map(BTreeSet::len).sum();
            if let Some((spelling, _)) = spellings.into_iter().find(|(_, names)| names.len() * 3 >= all * 2) {
                habits.insert(kind, spelling);
            }
        }
        Self(habits)
    }

    pub fn spelling_of(&self, route: &Route) -> Option<&str> {
        self.0.get(route.kind).map(String::as_str)
    }
}
