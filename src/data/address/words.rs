//! Word tables: street types, key words and directions, each with its abbreviation.

use std::sync::LazyLock;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use strum::IntoEnumIterator;

use super::fold;
use crate::support::error::{Context, Error, Result, bail};

use crate::support::csv_cells::{push_report_row, report_cell_text};

const FORMAT_VERSION: u32 = 1;
const COLUMNS: [&str; 6] = ["table", "word", "short", "first", "other_spellings", "source"];

/// A way of writing street names in an MSAG.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Convention {
    /// British Columbia
    Bc,
    /// USPS Publication 28
    #[default]
    Usps,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, strum::EnumIter)]
pub enum WordKind {
    Type,
    Key,
    /// A community of the Vancouver Area.
    Community,
}

impl WordKind {
    fn code(self) -> &'static str {
        match self {
            WordKind::Type => "type",
            WordKind::Key => "key",
            WordKind::Community => "community",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub kind: WordKind,
    pub word: String,
    pub short: String,
    /// Whether a key word is abbreviated even when it begins the name.
    pub short_when_first: bool,
    /// Further spellings of the word, separated by `|`.
    pub other_spellings: String,
    pub source: String,
}

impl Entry {
    fn spellings(&self) -> impl Iterator<Item = &str> {
        [self.word.as_str(), &self.short]
            .into_iter()
            .chain(self.other_spellings.split('|').map(str::trim))
            .filter(|word| !word.is_empty())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WordTables {
    entries: Vec<Entry>,
    /// For each kind, the entry of each spelling. `None` where two entries share it, as PK does.
    lookup: [HashMap<String, Option<usize>>; 3],
    /// The first words of the key words that have several.
    phrase_starts: foldhash::HashSet<String>,
}

static BUILT_IN: LazyLock<[WordTables; 2]> = LazyLock::new(|| {
    [
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/words/bc.csv")),
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/words/usps.csv")),
    ]
    .map(|text| WordTables::from_csv(text).expect("the built-in tables are valid"))
});

impl WordTables {
    pub fn built_in(convention: Convention) -> &'static Self {
        &BUILT_IN[convention as usize]
    }

    pub fn new(mut entries: Vec<Entry>) -> Result<Self> {
        let mut lookup: [HashMap<String, Option<usize>>; 3] = Default::default();
        for entry in &mut entries {
            for text in [&mut entry.word, &mut entry.short, &mut entry.other_spellings] {
                *text = fold(text);
            }
            if entry.word.is_empty() || (entry.short.is_empty() && entry.kind != WordKind::Community) {
                bail!(
                    "the {} entry “{}{}” needs both a word and its short form",
                    entry.kind.code(),
                    entry.word,
                    entry.short
                );
            }
        }
        for (index, entry) in entries.iter().enumerate() {
            for spelling in entry.spellings() {
                let owner = lookup[entry.kind as usize].entry(spelling.into()).or_insert(Some(index));
                *owner = owner.filter(|&owner| owner == index);
            }
        }
        // An entry's own two forms outrank another entry's other spellings.
        for (index, entry) in entries.iter().enumerate() {
            lookup[entry.kind as usize]
                .extend([&entry.short, &entry.word].map(|form| (form.clone(), Some(index))));
        }
        lookup[WordKind::Community as usize].remove("");
        let phrase_starts = lookup[WordKind::Key as usize]
            .keys()
            .filter_map(|phrase| Some(phrase.split_once(' ')?.0.into()))
            .collect();
        Ok(Self { entries, lookup, phrase_starts })
    }

    pub fn from_csv(text: &str) -> Result<Self> {
        let mut reader =
            csv::ReaderBuilder::new().flexible(true).trim(csv::Trim::All).from_reader(text.as_bytes());
        if !reader.headers()?.iter().map(str::to_lowercase).take(3).eq(COLUMNS.into_iter().take(3)) {
            bail!("a word table starts with the line {}", COLUMNS.join(","));
        }
        let entries = reader.records().enumerate().map(|(row, record)| Self::entry(&record?).at_row(row));
        Self::new(entries.filter_map(Result::transpose).collect::<Result<_>>()?)
    }

    fn entry(record: &csv::StringRecord) -> Result<Option<Entry>> {
        let [table, word, short, first, other_spellings, source] =
            std::array::from_fn(|index| report_cell_text(record.get(index).unwrap_or_default()).to_owned());
        let kind = match table.to_lowercase().as_str() {
            "" if word.is_empty() => return Ok(None),
            "version" if word.parse().is_ok_and(|version: u32| version <= FORMAT_VERSION) => return Ok(None),
            "version" => bail!("this word table is of version {word}, which needs a newer Fishbone"),
            code => WordKind::iter()
                .into_iter()
                .find(|kind| kind.code() == code)
                .ok_or_else(|| Error::new(format!("“{table}” is not a table; use type, key or community")))?,
        };
        let short_when_first = match first.to_lowercase().as_str() {
            "short" => true,
            "word" | "" => false,
            _ => bail!("“{first}” is not a first-word form; use short or word"),
        };
        Ok(Some(Entry { kind, word, short, short_when_first, other_spellings, source }))
    }

    pub fn to_csv(&self) -> String {
        let mut out = format!("{}\nversion,{FORMAT_VERSION},,,,\n", COLUMNS.join(",")).into_bytes();
        for entry in &self.entries {
            let first = if entry.kind != WordKind::Key {
                ""
            } else if entry.short_when_first {
                "short"
            } else {
                "word"
            };
            push_report_row(
                &mut out,
                [entry.kind.code(), &entry.word, &entry.short, first, &entry.other_spellings, &entry.source],
            );
        }
        String::from_utf8_lossy(&out).into()
    }

    pub fn starts_a_phrase(&self, word: &str) -> bool {
        self.phrase_starts.contains(word)
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Looks up an uppercase spelling, ignoring a trailing period.
    pub fn find(&self, kind: WordKind, spelling: &str) -> Option<&Entry> {
        let lookup = &self.lookup[kind as usize];
        Some(&self.entries[(*lookup.get(spelling).or_else(|| lookup.get(spelling.strip_suffix('.')?))?)?])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Direction {
    pub word: &'static str,
    pub short: &'static str,
}

const DIRECTIONS: [(&str, &str); 8] = [
    ("NORTH", "N"),
    ("SOUTH", "S"),
    ("EAST", "E"),
    ("WEST", "W"),
    ("NORTHEAST", "NE"),
    ("NORTHWEST", "NW"),
    ("SOUTHEAST", "SE"),
    ("SOUTHWEST", "SW"),
];

/// Looks up the direction that an uppercase word spells, ignoring periods and hyphens.
pub fn direction(spelling: &str) -> Option<Direction> {
    let is = |form: &str| spelling.bytes().filter(|byte| !b".-".contains(byte)).eq(form.bytes());
    let plausible = spelling.starts_with(['N', 'S', 'E', 'W']);
    plausible
        .then(|| DIRECTIONS.into_iter().find(|(word, short)| is(word) || is(short)))?
        .map(|(word, short)| Direction { word, short })
}

/// Looks up a street type in both conventions. Where they differ, as on PK, USPS wins.
pub fn street_type(spelling: &str) -> Option<&'static Entry> {
    BUILT_IN.iter().rev().find_map(|tables| tables.find(WordKind::Type, spelling))
}

/// Returns whether an uppercase word is one of the few street types that are seldom part of a name or a town.
pub fn is_common_type(spelling: &str) -> bool {
    const COMMON: [&str; 15] = [
        "STREET",
        "ROAD",
        "AVENUE",
        "DRIVE",
        "LANE",
        "COURT",
        "BOULEVARD",
        "WAY",
        "CIRCLE",
        "PLACE",
        "CRESCENT",
        "HIGHWAY",
        "PARKWAY",
        "TERRACE",
        "TRAIL",
    ];
    street_type(spelling).is_some_and(|entry| COMMON.contains(&entry.word.as_str()))
}

/// Returns whether an uppercase word is a type that names a kind of road, unlike a landform such as RIDGE.
pub fn is_road_type(spelling: &str) -> bool {
    const MORE: &str = "ALLEY BYPASS CAUSEWAY CIRCUIT CLOSE COVE CROSSING EXPRESSWAY EXTENSION FREEWAY LOOP MEWS PATH \
        PIKE RAMP ROUTE ROW SPUR SQUARE TURNPIKE WALK WYND";
    let is_listed = |entry: &Entry| MORE.split(' ').any(|word| word == entry.word);
    is_common_type(spelling) || street_type(spelling).is_some_and(is_listed)
}

/// Returns whether an uppercase word is an unabbreviated street type in either convention.
pub fn is_whole_type(word: &str) -> bool {
    BUILT_IN.iter().any(|tables| tables.find(WordKind::Type, word).is_some_and(|entry| entry.word == word))
}

/// Spells out a word as `spelt_out` does, but only a direction, or a standard abbreviation that is not a word itself
/// and has no second meaning.
pub fn safely_spelt_out(spelling: &str) -> Option<&'static str> {
    const TWO_READINGS: &str = "ARC BR COR CP CROSS CTR DIVERS DL DM EST FRY FT IS KY LF ML MT PK PLAT PR PROM PT RG STA THICK UN VIS VL WL";
    let bare = spelling.trim_end_matches('.');
    let is_standard =
        |tables: &WordTables| tables.find(WordKind::Type, bare).is_some_and(|entry| entry.short == bare);
    let is_type = (bare == "AV" || BUILT_IN.iter().any(is_standard))
        && !is_whole_type(bare)
        && !TWO_READINGS.split(' ').any(|word| word == bare);
    if is_type || direction(spelling).is_some() { spelt_out(spelling) } else { None }
}

/// Returns whether `short`, which is in no word table, could be a local abbreviation of the street type `known`, as
/// BV is of BLVD. Its letters must occur in that order in the full word.
pub fn is_local_spelling(short: &str, known: &str) -> bool {
    let Some(entry) = street_type(known) else { return false };
    let mut letters = entry.word.chars();
    (2..=4).contains(&short.len())
        && !is_known_word(short)
        && short.chars().next() == entry.word.chars().next()
        && short.chars().all(|letter| letters.any(|other| other == letter))
}

/// Returns the full word for a street type or a direction, such as STREET for ST, unless the spelling is ambiguous.
pub fn spelt_out(spelling: &str) -> Option<&'static str> {
    let usps = WordTables::built_in(Convention::Usps);
    let ambiguous = usps.lookup[WordKind::Type as usize].get(spelling) == Some(&None);
    direction(spelling)
        .map(|direction| direction.word)
        .or_else(|| if ambiguous { None } else { street_type(spelling).map(|entry| entry.word.as_str()) })
}

const ORDINALS: &str = "FIRST 1ST SECOND 2ND THIRD 3RD FOURTH 4TH FIFTH 5TH SIXTH 6TH SEVENTH 7TH EIGHTH 8TH NINTH 9TH TENTH 10TH ELEVENTH 11TH TWELFTH 12TH";

/// The whole words that each spelling may stand for.
static MEANINGS: LazyLock<HashMap<&'static str, Vec<&'static str>>> = LazyLock::new(|| {
    let entries = BUILT_IN
        .iter()
        .flat_map(|tables| &tables.entries)
        .flat_map(|entry| entry.spellings().map(|spelling| (spelling, entry.word.as_str())));
    let ordinals = ORDINALS.split(' ').step_by(2).zip(ORDINALS.split(' ').skip(1).step_by(2));
    let mut meanings = HashMap::<_, Vec<_>>::default();
    for (spelling, word) in
        entries.chain(ordinals.chain(DIRECTIONS).flat_map(|(word, short)| [(word, word), (short, word)]))
    {
        meanings.entry(spelling).or_default().push(word);
    }
    meanings
});

/// Returns whether a word is in the word tables, and so has other spellings.
pub fn is_known_word(word: &str) -> bool {
    MEANINGS.contains_key(word.trim_end_matches('.'))
}

/// Returns whether two words are spellings of the same one: ST and STREET, ST and SAINT, 1ST and FIRST.
pub fn same_word(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(|word| word.trim_end_matches('.'));
    a == b
        || MEANINGS
            .get(a)
            .zip(MEANINGS.get(b))
            .is_some_and(|(a, b)| a.iter().any(|meaning| b.contains(meaning)))
}
