//! What a project may change about its checks.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use super::Allowances;
use crate::data::address::words::{Convention, WordTables};
use crate::data::legacy::Analyzer;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// How far along the road a foot may lie from its structure.
    pub far_m: f64,
    /// The codes of the checks that are switched off.
    pub switched_off: BTreeSet<String>,
    pub convention: Convention,
    /// The user's own word tables for each convention, in place of the built-in ones.
    pub own_words: [Option<WordTables>; 2],
    pub allowances: Allowances,
    /// The day by which rows have expired or are not yet effective.
    pub today: NaiveDate,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            far_m: 100.0,
            switched_off: BTreeSet::new(),
            convention: Convention::default(),
            own_words: [None, None],
            allowances: Allowances::default(),
            today: chrono::Local::now().date_naive(),
        }
    }
}

impl Settings {
    /// Whether they hold decisions that would be lost without a project file.
    pub fn holds_work(&self) -> bool {
        self.own_words.iter().any(Option::is_some) || !self.allowances.0.is_empty()
    }

    pub fn analyzer(&self) -> Analyzer<'_> {
        let own = self.own_words[self.convention as usize].as_ref();
        Analyzer { convention: self.convention, tables: own.unwrap_or(WordTables::built_in(self.convention)) }
    }
}
