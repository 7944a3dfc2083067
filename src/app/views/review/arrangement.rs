//! Holds the filters and the sort order of the findings table. A filter only hides findings and never changes them.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::data::geometry::Bounds;
use crate::engine::checks::Check;
use crate::engine::editions::Comparison;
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
    /// Whether only the findings that an earlier edition lacked are listed. It takes effect once `since` is known.
    pub only_new: bool,
    pub since: Option<Since>,
}

/// The comparison that tells which findings are new.
#[derive(Clone)]
pub struct Since(pub Arc<Comparison>);

impl std::fmt::Debug for Since {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Since")
    }
}

impl PartialEq for Since {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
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
            only_new: false,
            since: None,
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
