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
    "INTERSTATE|INTERSTATE HIGHWAY|INTERSTATE HWY|IH|I",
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
                // The I of I ST NW and of AVENUE I 2 is a letter.
                let is_a_route = match spelling.words[..] {
                    ["I"] => stands_first && label.bytes().all(|digit| digit.is_ascii_digit()),
                    _ => is_numbered(label) || (stands_first && is_lettered(label)),
                };
                if is_spelt_so && is_a_route {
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

/// The words that mark a branch of a route, each with its abbreviations.
const BRANCHES: [&[&str]; 4] =
    [&["BUSINESS", "BUS", "BUSN"], &["ALTERNATE", "ALT"], &["CONNECTOR", "CONN"], &["TRUCK", "TRK"]];

fn branch(word: &str) -> Option<&'static str> {
    BRANCHES
        .iter()
        .find(|spellings| spellings.contains(&word.trim_end_matches('.')))
        .map(|spellings| spellings[0])
}

/// Returns the words of a name with its kind of route and any branch spelled out, and no # or dash before the number.
pub fn with_route_spelt_out<'a>(words: &[&'a str]) -> Vec<&'a str> {
    let mut spelt = Vec::with_capacity(words.len());
    for &word in words {
        match word.split_once('-') {
            Some((kind, label))
                if is_numbered(label) && (SPELLINGS.contains_key(kind) || is_a_state(kind)) =>
            {
                spelt.extend([kind, label])
            }
            _ => spelt.push(word),
        }
    }
    if let Some(route) = Route::in_name(&spelt) {
        spelt[route.label_at()] = spelt[route.label_at()].trim_start_matches('#');
        for word in &mut spelt {
            *word = branch(word).unwrap_or(word);
        }
        spelt.splice(route.words, route.kind.split(' '));
    }
    spelt
}

fn is_a_state(word: &str) -> bool {
    word.len() == 2 && super::words::direction(word).is_none() && super::states::state_code(word).is_some()
}

/// Who numbers a route, as far as its name says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum System {
    /// The name says only HIGHWAY or ROUTE, or is a bare number.
    Unstated,
    Interstate,
    UnitedStates,
    State,
    County,
    FarmToMarket,
    Other,
}

impl System {
    fn of(kind: &str) -> Self {
        match kind.split(' ').next().unwrap_or_default() {
            "HIGHWAY" | "ROUTE" => Self::Unstated,
            "INTERSTATE" => Self::Interstate,
            "UNITED" => Self::UnitedStates,
            "STATE" => Self::State,
            "COUNTY" => Self::County,
            "FARM" | "RANCH" => Self::FarmToMarket,
            _ => Self::Other,
        }
    }

    /// Returns whether two routes with one number may be one road. US 79 may be HIGHWAY 79, but is not STATE ROUTE 79.
    pub fn may_be(self, other: Self) -> bool {
        (self == other && self != Self::Other) || self == Self::Unstated || other == Self::Unstated
    }

    /// Returns a name for such roads, such as "US highways".
    pub fn title(self) -> &'static str {
        match self {
            Self::Unstated => "plain highways",
            Self::Interstate => "interstates",
            Self::UnitedStates => "US highways",
            Self::State => "state routes",
            Self::County => "county roads",
            Self::FarmToMarket => "farm roads",
            Self::Other => "numbered roads",
        }
    }
}

/// A numbered route's name, apart from the many ways to write its kind.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RouteName {
    pub system: System,
    /// The other words, with any branch last: "79 SOUTH BUSINESS".
    pub rest: String,
}

impl RouteName {
    /// Reads a name that `Analyzer::comparable` has normalized. It knows forms that only a number after them shows to be
    /// routes, such as KS 760, BUSINESS 190 and a bare 79.
    pub fn of(name: &str) -> Option<Self> {
        let mut words: Vec<&str> = name.split(' ').collect();
        let branches: Vec<&str> = words.iter().filter_map(|word| branch(word)).collect();
        words.retain(|word| branch(word).is_none());
        let mut system = System::Unstated;
        if let Some(route) = Route::in_name(&words) {
            system = System::of(route.kind);
            words.drain(route.words);
        }
        let is_a_number = |word: &&str| word.starts_with(|digit: char| digit.is_ascii_digit());
        let label_at = words.iter().position(is_a_number)?;
        if system == System::Unstated && label_at > 0 && is_a_state(words[label_at - 1]) {
            system = System::State;
            words.remove(label_at - 1);
        }
        let mut before_label = words.iter().take_while(|word| !is_a_number(word));
        let is_a_route = before_label.all(|word| *word == "OLD" || super::words::direction(word).is_some());
        is_a_route.then(|| Self { system, rest: super::tidy(words.iter().chain(&branches)) })
    }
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
