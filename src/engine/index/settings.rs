//! The project settings that affect the checks.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use super::{Allowances, SubmissionSettings};
use crate::data::address::words::{Convention, WordTables};
use crate::data::legacy::Analyzer;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// How far along the road a fishbone's foot may lie from its address point.
    pub far_m: f64,
    pub tolerances: Tolerances,
    /// The codes of the checks that are switched off.
    pub switched_off: BTreeSet<String>,
    pub convention: Convention,
    /// The user's own word tables for each convention, in place of the built-in ones.
    pub own_words: [Option<WordTables>; 2],
    pub allowances: Allowances,
    pub submission: SubmissionSettings,
    /// The date used to decide whether a row has expired or is not yet effective.
    pub today: NaiveDate,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            far_m: 100.0,
            tolerances: Tolerances::default(),
            switched_off: BTreeSet::new(),
            convention: Convention::default(),
            own_words: [None, None],
            allowances: Allowances::default(),
            submission: SubmissionSettings::default(),
            today: chrono::Local::now().date_naive(),
        }
    }
}

impl Settings {
    /// Returns whether the settings hold user decisions that would be lost without a project file.
    pub fn holds_work(&self) -> bool {
        self.own_words.iter().any(Option::is_some)
            || !self.allowances.0.is_empty()
            || !self.submission.is_default()
    }

    pub fn analyzer(&self) -> Analyzer<'_> {
        let own = self.own_words[self.convention as usize].as_ref();
        Analyzer { convention: self.convention, tables: own.unwrap_or(WordTables::built_in(self.convention)) }
    }
}

/// The ground distances that the topology checks use.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Tolerances {
    /// A dangling end this near to another line was meant to meet it.
    pub gap_m: f64,
    /// A line shorter than this is a digitizing error.
    pub short_m: f64,
    /// A line this near to a boundary runs along it.
    pub edge_m: f64,
    /// A gap or an overlap narrower than this is a sliver.
    pub sliver_m: f64,
}

impl Default for Tolerances {
    fn default() -> Self {
        Self { gap_m: 3.0, short_m: 1.0, edge_m: 5.0, sliver_m: 3.0 }
    }
}
