//! Holds the filters and the sort order of the findings table. A filter only hides findings and never changes them.

use std::collections::BTreeSet;

use crate::data::geometry::Bounds;
use crate::engine::checks::Check;
use crate::engine::fishbone::{ALL_SHOWN, Shown};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Harm,
    Address,
    Reason,
    Count,
    Check,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arrangement {
    pub by_cause: bool,
    pub order: Order,
    pub reversed: bool,
    /// The checks whose findings are listed. An empty set lists every check.
    pub checks: BTreeSet<Check>,
    /// Whether the points with each `Status` are shown.
    pub statuses: Shown,
    pub text: String,
    pub in_view: Option<Bounds>,
    pub with_exceptions: bool,
}

impl Default for Arrangement {
    fn default() -> Self {
        Self {
            by_cause: true,
            order: Order::Harm,
            reversed: false,
            checks: BTreeSet::new(),
            statuses: ALL_SHOWN,
            text: String::new(),
            in_view: None,
            with_exceptions: false,
        }
    }
}

impl Arrangement {
    pub fn without_filters(&self) -> Self {
        Self {
            by_cause: self.by_cause,
            order: self.order,
            reversed: self.reversed,
            with_exceptions: self.with_exceptions,
            ..Self::default()
        }
    }
}
