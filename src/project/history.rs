//! Keeps each month's match rates and counts.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::engine::checks::{Check, Rate};
use crate::engine::findings::Analysis;

/// The rows that match, and all that were compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Matched {
    pub matched: usize,
    pub of: usize,
}

/// The figures of one export, as they last stood in one month.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Month {
    #[serde(with = "iso_date")]
    pub date: NaiveDate,
    /// The match rates, by their codes.
    pub rates: BTreeMap<String, Matched>,
    /// The number of features, by the codes of their layers.
    pub features: BTreeMap<String, usize>,
    pub open_findings: usize,
    pub exceptions: usize,
    /// Whether a newer export has taken this one's place.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_replaced: bool,
}

mod iso_date {
    use chrono::NaiveDate;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(date: &NaiveDate, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(date)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<NaiveDate, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}

/// The months, oldest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct History(pub Vec<Month>);

impl Month {
    fn of(analysis: &Analysis, date: NaiveDate) -> Self {
        let tally = &analysis.tally;
        Self {
            date,
            rates: tally
                .rates()
                .map(|share| (share.rate.code().into(), Matched { matched: share.good, of: share.all }))
                .collect(),
            features: analysis
                .model
                .tables
                .iter()
                .map(|table| (table.id.code().into(), table.layer.live_count()))
                .collect(),
            open_findings: Check::ALL.iter().map(|&check| tally.open(check)).sum(),
            exceptions: Check::ALL.iter().map(|&check| tally.excepted(check)).sum(),
            is_replaced: false,
        }
    }

    pub fn percent(&self, rate: Rate) -> Option<f64> {
        let Matched { matched, of } = *self.rates.get(rate.code()).filter(|own| own.of > 0)?;
        Some(100.0 * matched as f64 / of as f64)
    }
}

impl History {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the history with today's figures, which replace those of the same export in the same month.
    pub fn with(&self, analysis: &Analysis, today: NaiveDate) -> Self {
        let mut months = self.0.clone();
        months.pop_if(|last| !last.is_replaced && last.date.with_day(1) == today.with_day(1));
        months.push(Month::of(analysis, today));
        Self(months)
    }

    /// Returns the history with the last figures of an export that a newer one replaces. They stay in their own month.
    pub(super) fn closed(&self, analysis: &Analysis, today: NaiveDate) -> Self {
        let mut months = self.0.clone();
        let date = months.pop_if(|last| !last.is_replaced).map_or(today, |last| last.date);
        months.push(Month { is_replaced: true, ..Month::of(analysis, date) });
        Self(months)
    }
}

impl super::Project {
    /// Returns the earlier months, and last of all the figures as they are now.
    pub fn history(&self) -> History {
        self.history.with(&self.analysis, chrono::Local::now().date_naive())
    }
}
