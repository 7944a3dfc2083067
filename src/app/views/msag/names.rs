//! Builds and filters the MSAG view's list of distinct street names. The list is built on a worker thread.

use std::collections::BTreeMap;

use egui::Context;

use crate::app::map::Highlight;
use crate::app::worker::{LatestJob, discard};
use crate::data::legacy::names::{self, Name};
use crate::data::schema::LayerId;
use crate::engine::checks::{Check, Finding};
use crate::engine::findings::Analysis;
use crate::engine::msag::naming;
use crate::project::Project;
use crate::support::error::Result;

/// Which names the list shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Showing {
    Faulty,
    Rule(char),
    Unmatched,
    All,
}

/// A replacement name that the user is typing.
pub struct TypedName {
    pub direction: String,
    pub street: String,
    /// Whether the name field should take the keyboard focus in the next frame.
    pub wants_focus: bool,
}

/// One distinct name in the list.
pub struct Listed {
    pub name: Name,
    /// Whether the name breaks a rule and is not marked as an exception.
    pub is_faulty: bool,
    /// The first open finding on its records that is not about the name.
    pub other: Option<Finding>,
}

pub struct Names {
    /// The layer whose names are listed: the MSAG or the centerlines.
    pub layer: LayerId,
    pub all: Vec<Listed>,
    /// For each failed rule, how many names fail it.
    pub rules: BTreeMap<char, usize>,
    pub showing: Showing,
    /// The text in the filter field.
    pub text: String,
    /// The indexes into `all` of the names that the table shows, in display order.
    pub visible: Vec<usize>,
    /// The row of the selected record. Its name stays listed until the user moves on.
    pub selected: Option<usize>,
    pub highlight: Highlight,
    /// The replacement being typed, while the user edits the selected name.
    pub typed: Option<TypedName>,
    pub must_scroll: bool,
    listed_for: Option<(u64, LayerId)>,
    filtered_for: Option<(Showing, String, Option<usize>)>,
    job: LatestJob<Vec<Listed>>,
}

fn list(analysis: &Analysis, layer: LayerId) -> Vec<Listed> {
    let table = &analysis.model.tables[layer];
    let mut others = foldhash::HashMap::default();
    let is_other = |finding: &&Finding| {
        finding.feature.layer == LayerId::Msag
            && layer == LayerId::Msag
            && !finding.excepted
            && finding.check() != Check::MsagName
    };
    others.extend(analysis.findings().filter(is_other).map(|finding| (finding.feature.row(), *finding)));
    let is_open = |&row: &usize| {
        analysis
            .exceptions
            .get(Check::MsagName.code(), crate::data::schema::Feature::new(layer, row))
            .is_none_or(|note| note.to_check)
    };
    let is_an_address = |&row: &usize| {
        layer != LayerId::Msag || analysis.model.index.counts(crate::data::schema::Feature::new(layer, row))
    };
    let names = naming::analyze(&analysis.model, layer, table.layer.live_rows().filter(is_an_address))
        .into_iter()
        .filter(|name| layer == LayerId::Msag || !name.spelling.name.is_empty());
    names
        .map(|name| Listed {
            is_faulty: names::is_faulty(table, &name) && name.rows.iter().any(is_open),
            other: name.rows.iter().find_map(|row| others.get(row).copied()),
            name,
        })
        .collect()
}

impl Names {
    pub fn new(project: &Project) -> Self {
        Self {
            layer: if project.model().tables.has(LayerId::Msag) { LayerId::Msag } else { LayerId::Roads },
            all: Vec::new(),
            rules: BTreeMap::new(),
            showing: Showing::Faulty,
            text: String::new(),
            visible: Vec::new(),
            selected: None,
            highlight: Highlight::default(),
            typed: None,
            must_scroll: false,
            listed_for: None,
            filtered_for: None,
            job: LatestJob::default(),
        }
    }

    pub fn is_working(&self) -> bool {
        self.job.is_running()
    }

    pub fn collect_job(&mut self) -> Result<()> {
        if let Some(all) = self.job.finished().transpose()? {
            discard(std::mem::replace(&mut self.all, all));
            self.rules.clear();
            for listed in self.all.iter().filter(|listed| listed.is_faulty) {
                let failures = &listed.name.verdict.failures;
                for same in failures.chunk_by(|a, b| a.rule == b.rule) {
                    *self.rules.entry(same[0].rule).or_default() += 1;
                }
            }
            self.filter();
        }
        Ok(())
    }

    /// Brings the list up to date with the project and the filters.
    pub fn refresh(&mut self, ctx: &Context, analysis: &Analysis, revision: u64) {
        if self.listed_for != Some((revision, self.layer)) {
            if self.listed_for.replace((revision, self.layer)).is_some_and(|(_, layer)| layer != self.layer) {
                (self.all, self.selected, self.highlight, self.filtered_for) = Default::default();
            }
            let (analysis, layer) = (analysis.clone(), self.layer);
            self.job.start(ctx, move |_| list(&analysis, layer));
        }
        if self.filtered_for.as_ref().is_none_or(|(showing, text, selected)| {
            (*showing, text, *selected) != (self.showing, &self.text, self.selected)
        }) {
            self.filter();
        }
    }

    pub fn is_selected(&self, listed: &Listed) -> bool {
        self.selected.is_some_and(|row| listed.name.rows.binary_search(&row).is_ok())
    }

    /// Returns the row that a name is sorted by. The selected name uses the selected record, so that it keeps its
    /// position even if a correction merges it with an earlier name.
    pub fn row_of(&self, listed: &Listed) -> usize {
        match self.selected {
            Some(row) if self.is_selected(listed) => row,
            _ => listed.name.rows[0],
        }
    }

    fn filter(&mut self) {
        let text = crate::data::address::fold(&self.text);
        let passes = |listed: &Listed| match self.showing {
            _ if !listed.name.spelling.name.contains(&text) => false,
            Showing::Faulty => listed.is_faulty,
            Showing::Rule(rule) => listed.is_faulty && listed.name.verdict.fails(rule),
            Showing::Unmatched => listed.other.is_some(),
            Showing::All => true,
        };
        let mut visible: Vec<usize> = (0..self.all.len())
            .filter(|&at| passes(&self.all[at]) || self.is_selected(&self.all[at]))
            .collect();
        visible.sort_by_key(|&at| self.row_of(&self.all[at]));
        (self.visible, self.filtered_for) = (visible, Some((self.showing, self.text.clone(), self.selected)));
    }

    /// Returns the selected name's index in `visible`.
    pub fn cursor(&self) -> Option<usize> {
        self.visible.iter().position(|&at| self.is_selected(&self.all[at]))
    }

    pub fn current(&self) -> Option<&Listed> {
        Some(&self.all[self.visible[self.cursor()?]])
    }
}
