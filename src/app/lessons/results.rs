//! Keeps a learner's progress, exports it as a page and as CSV, and reads a class's files back as one table.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::store::atomic_save::write_atomically;
use crate::support::csv_cells::{push_report_row, report_cell_text};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::paths::{entries_of, extension, with_suffix};

/// The version of progress.json, and of the exported CSV.
const VERSION: u32 = 1;
const SHOWN_FIRST: &str = "The answer was shown first.";
const FILE: &str = "progress.json";
const COLUMNS: [&str; 9] =
    ["learner", "item", "result", "score", "wrong_tries", "hints", "date", "details", "results_version"];

/// The outcomes are in order, from the worst.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::EnumString,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Outcome {
    NotDone,
    /// The learner pressed “Show me”.
    Shown,
    Solved,
    /// A practice set was finished, and has a score.
    Scored,
}

/// How one lesson or practice set went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// The lesson's title, or the description of the practice set.
    pub item: String,
    pub outcome: Outcome,
    pub score: Option<u32>,
    pub wrong_tries: usize,
    pub hints: usize,
    pub date: String,
    pub details: String,
}

impl Entry {
    pub fn today(item: &str, outcome: Outcome) -> Self {
        let date = chrono::Local::now().date_naive().to_string();
        Self {
            item: item.into(),
            outcome,
            score: None,
            wrong_tries: 0,
            hints: 0,
            date,
            details: String::new(),
        }
    }

    pub fn in_words(&self) -> String {
        match (self.outcome, self.score) {
            (_, Some(score)) => format!("{score}%"),
            (Outcome::Solved, _) if self.details == SHOWN_FIRST => "Shown, then solved".into(),
            (Outcome::Solved, _) => "Solved".into(),
            (Outcome::Shown, _) => "Shown".into(),
            _ => "Not done".into(),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Results {
    version: u32,
    pub learner: String,
    pub entries: Vec<Entry>,
}

impl Results {
    /// Loads the progress. A file that cannot be read is set aside, and the second value then says so.
    pub fn load(home: Option<&Path>) -> (Self, Option<String>) {
        let Some(path) = home.map(|home| home.join(FILE)).filter(|path| path.exists()) else {
            return Default::default();
        };
        match std::fs::read(&path).ok().and_then(|bytes| serde_json::from_slice::<Self>(&bytes).ok()) {
            Some(results) if results.version <= VERSION => (results, None),
            _ => {
                let aside = with_suffix(&path, ".unread");
                let _ = std::fs::rename(&path, &aside);
                (
                    Self::default(),
                    Some(format!(
                        "Your progress is damaged or from a newer Fishbone. It was set aside as {}.",
                        aside.display()
                    )),
                )
            }
        }
    }

    pub fn store(&self, home: &Path) -> Result<()> {
        std::fs::create_dir_all(home).in_file(home)?;
        write_atomically(
            &home.join(FILE),
            &serde_json::to_vec_pretty(&Self { version: VERSION, ..self.clone() })?,
        )
    }

    pub fn of(&self, item: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.item == item)
    }

    pub fn is_solved(&self, item: &str) -> bool {
        self.of(item).is_some_and(|entry| entry.outcome == Outcome::Solved)
    }

    /// Records an entry, and returns whether that changed anything. A lesson keeps its first solving, and a practice set
    /// its first score, since the answers are known after that.
    pub fn record(&mut self, mut entry: Entry) -> bool {
        match self.entries.iter_mut().find(|old| old.item == entry.item) {
            Some(old) if old.outcome >= Outcome::Solved => return false,
            Some(old) => {
                if (old.outcome, entry.outcome) == (Outcome::Shown, Outcome::Solved) {
                    entry.details = SHOWN_FIRST.into();
                }
                entry.outcome = entry.outcome.max(old.outcome);
                if *old == entry {
                    return false;
                }
                *old = entry;
            }
            None => self.entries.push(entry),
        }
        true
    }

    /// Returns an entry for each of some lessons, done or not, and then all the other entries.
    pub fn with_lessons(&self, titles: &[String]) -> Self {
        let not_done =
            |title: &String| Entry { date: String::new(), ..Entry::today(title, Outcome::NotDone) };
        let lessons = titles.iter().map(|title| self.of(title).cloned().unwrap_or_else(|| not_done(title)));
        let others = self.entries.iter().filter(|entry| !titles.contains(&entry.item)).cloned();
        Self { entries: lessons.chain(others).collect(), ..self.clone() }
    }

    pub fn solved(&self) -> usize {
        self.entries.iter().filter(|entry| entry.outcome == Outcome::Solved).count()
    }

    fn csv(&self) -> Vec<u8> {
        let mut out = "\u{feff}".as_bytes().to_vec();
        push_report_row(&mut out, COLUMNS);
        for Entry { item, outcome, score, wrong_tries, hints, date, details } in &self.entries {
            let [wrong_tries, hints, version] =
                [wrong_tries.to_string(), hints.to_string(), VERSION.to_string()];
            let score = score.map_or(String::new(), |score| score.to_string());
            push_report_row(
                &mut out,
                [
                    &self.learner,
                    item,
                    <&str>::from(outcome),
                    &score,
                    &wrong_tries,
                    &hints,
                    date,
                    details,
                    &version,
                ],
            );
        }
        out
    }

    fn page(&self) -> Result<String> {
        let row = |entry: &Entry| json!({"entry": entry, "result": entry.in_words(), "is_done": entry.outcome >= Outcome::Solved});
        let lessons = self.entries.iter().filter(|entry| entry.outcome != Outcome::Scored).count();
        let context = json!({
            "learner": self.learner,
            "date": chrono::Local::now().format("%B %-d, %Y").to_string(),
            "solved": self.solved(),
            "lessons": lessons,
            "rows": Vec::from_iter(self.entries.iter().map(row)),
        });
        crate::output::report::render_page(
            include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/results.html")),
            &context,
        )
    }

    /// Writes the page and the CSV file into a folder, and returns the page's path.
    pub fn export(&self, folder: &Path) -> Result<PathBuf> {
        let name = self
            .learner
            .replace(|letter: char| !letter.is_alphanumeric() && letter != ' ' && letter != '-', "_");
        let path = |ending: &str| folder.join(format!("Fishbone results of {name}.{ending}"));
        std::fs::create_dir_all(folder).in_file(folder)?;
        write_atomically(&path("csv"), &self.csv())?;
        write_atomically(&path("html"), self.page()?.as_bytes())?;
        Ok(path("html"))
    }

    fn read(path: &Path) -> Result<Self> {
        let text = crate::store::formats::read_text(path)?;
        let (mut reader, mut results) =
            (csv::Reader::from_reader(text.trim_start_matches('\u{feff}').as_bytes()), Self::default());
        if !reader.headers()?.iter().eq(COLUMNS) {
            bail!("it is not a learner's results, whose columns are {}", COLUMNS.join(", "));
        }
        for (row, record) in reader.records().enumerate() {
            let record = record?;
            let cell = |column: usize| report_cell_text(&record[column]).to_owned();
            let entry = || {
                cell(8).parse().ok().filter(|&version: &u32| version <= VERSION)?;
                Some(Entry {
                    item: cell(1),
                    outcome: cell(2).parse().ok()?,
                    score: if cell(3).is_empty() { None } else { Some(cell(3).parse().ok()?) },
                    wrong_tries: cell(4).parse().ok()?,
                    hints: cell(5).parse().ok()?,
                    date: cell(6),
                    details: cell(7),
                })
            };
            results.entries.push(
                entry().ok_or_else(|| Error::new("it is damaged, or from a newer Fishbone")).at_row(row)?,
            );
            results.learner = cell(0);
        }
        Ok(results)
    }
}

/// The results of a class: a row for each learner, and a column for each lesson or practice set.
#[derive(Default)]
pub struct Class {
    pub learners: Vec<Results>,
    pub items: Vec<String>,
    /// Why each of the other CSV files was not read.
    pub problems: Vec<String>,
}

impl Class {
    pub fn read(folder: &Path) -> Result<Self> {
        let mut class = Self::default();
        for path in entries_of(folder).iter().filter(|path| extension(path) == "csv") {
            match Results::read(path).in_file(path) {
                Ok(results) => class.learners.push(results),
                Err(error) => class.problems.push(error.to_string()),
            }
        }
        if class.learners.is_empty() && class.problems.is_empty() {
            bail!("{}: it is not a folder with learners' results in CSV files", folder.display());
        }
        class.learners.sort_by_key(|results| results.learner.to_lowercase());
        let mut first_seen = BTreeMap::new();
        for entry in class.learners.iter().flat_map(|results| &results.entries) {
            let place = (entry.outcome != Outcome::Scored, first_seen.len());
            first_seen.entry(entry.item.clone()).or_insert(place);
        }
        class.items = Vec::from_iter(first_seen.keys().cloned());
        class.items.sort_by_key(|item| first_seen[item]);
        Ok(class)
    }

    /// Returns the table's header, and then its rows.
    pub fn table(&self) -> Vec<Vec<String>> {
        let header = ["Learner", "Lessons solved", "Wrong tries", "Hints"]
            .map(String::from)
            .into_iter()
            .chain(self.items.iter().cloned());
        let row = |results: &Results| {
            let total = |of: fn(&Entry) -> usize| results.entries.iter().map(of).sum::<usize>().to_string();
            let totals = [
                results.learner.clone(),
                results.solved().to_string(),
                total(|entry| entry.wrong_tries),
                total(|entry| entry.hints),
            ];
            totals
                .into_iter()
                .chain(
                    self.items.iter().map(|item| results.of(item).map(Entry::in_words).unwrap_or_default()),
                )
                .collect()
        };
        std::iter::once(header.collect()).chain(self.learners.iter().map(row)).collect()
    }
}
