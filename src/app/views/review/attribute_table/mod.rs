//! The attribute table, which lists every row and field of one layer in place of the findings.

mod bar;
mod clipboard;
mod commands;
mod grid;
mod rows;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use egui::Ui;
use rows::Listing;
pub use rows::{Column, Sort};

use crate::app::Shell;
use crate::app::selection::Selection;
use crate::app::worker::LatestJob;
use crate::app::workspace::Workspace;
use crate::data::layer::Layer;
use crate::data::schema::{Feature, LayerId, LayerKind};
use crate::engine::checks::Finding;
use crate::engine::findings::Analysis;

/// How the user has arranged one layer's table.
#[derive(Default)]
pub struct Layout {
    pub sort: Option<Sort>,
    pub filter: String,
    hidden: BTreeSet<usize>,
    /// The fields that stay in view at the left, in their order there.
    frozen: Vec<usize>,
    /// Each field's first width, which is measured from its values once.
    widths: BTreeMap<usize, f32>,
}

/// A cell, by its place among the listed rows and among the shown columns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell {
    pub place: usize,
    pub column: usize,
}

#[derive(Default)]
pub struct AttributeTable {
    pub is_open: bool,
    pub layer: LayerId,
    layouts: BTreeMap<LayerId, Layout>,
    only_selected: bool,
    /// What the rows are listed by, or are being listed by.
    listing: Option<Listing>,
    job: LatestJob<Vec<u32>>,
    rows: Vec<u32>,
    cursor: Option<Cell>,
    /// The other corner of a block of cells.
    anchor: Cell,
    /// The feature that the table last scrolled to.
    followed: Option<Feature>,
    must_scroll: bool,
    /// Whether the rows were sorted or filtered anew, so that the table starts at its top.
    must_rewind: bool,
}

/// Returns a number that is lower for a finding that says more about its row's state.
fn status_rank(finding: &Finding) -> u32 {
    (finding.reason.severity() as u32) << 16 | finding.reason as u32
}

impl AttributeTable {
    #[cfg(any(test, feature = "benchmarks"))]
    pub fn is_working(&self) -> bool {
        self.job.is_running()
    }

    #[cfg(feature = "benchmarks")]
    pub fn scroll_to(&mut self, place: usize) {
        (self.cursor, self.must_scroll) = (Some(Cell { place, column: 0 }), true);
    }

    /// Returns a table that is open on the same layer, for a project that has been read again.
    pub fn reopened(&self) -> Self {
        Self { is_open: self.is_open, layer: self.layer, ..Self::default() }
    }

    pub fn layout(&mut self) -> &mut Layout {
        self.layouts.entry(self.layer).or_default()
    }

    /// Returns the shown columns, and how many of the first stay in view.
    fn columns(&self, layer: &Layer) -> (Vec<Column>, usize) {
        let mut columns = vec![Column::Key];
        columns.extend((self.layer.kind() != LayerKind::Other).then_some(Column::Status));
        let usual = Layout::default();
        let Layout { hidden, frozen, .. } = self.layouts.get(&self.layer).unwrap_or(&usual);
        let is_shown = |field: &usize| {
            *field < layer.fields.len() && !hidden.contains(field) && !layer.is_withheld(*field)
        };
        columns.extend(frozen.iter().copied().filter(is_shown).map(Column::Field));
        let fixed = columns.len();
        columns.extend(
            (0..layer.fields.len())
                .filter(|field| is_shown(field) && !frozen.contains(field))
                .map(Column::Field),
        );
        (columns, fixed)
    }

    fn feature_at(&self, place: usize) -> Option<Feature> {
        Some(Feature::new(self.layer, *self.rows.get(place)? as usize))
    }

    /// Returns the places among the shown columns that the block of cells spans.
    fn block_columns(&self) -> RangeInclusive<usize> {
        let column = self.cursor.unwrap_or_default().column;
        column.min(self.anchor.column)..=column.max(self.anchor.column)
    }

    /// Lists the rows again on a worker, if what they depend on has changed.
    fn refresh(&mut self, ctx: &egui::Context, analysis: &Analysis, selection: &Selection) {
        let layer = &analysis.model.tables[self.layer].layer;
        if let Some(rows) = self.job.finished() {
            (self.rows, self.followed, self.cursor) =
                (rows.unwrap_or_default(), None, self.cursor.map(|cell| Cell { place: usize::MAX, ..cell }));
        }
        self.layout()
            .sort
            .take_if(|sort| matches!(sort.column, Column::Field(field) if field >= layer.fields.len()));
        let wanted = Listing {
            layer: self.layer,
            sort: self.layout().sort,
            filter: self.layout().filter.clone(),
            only: self.only_selected.then(|| selection.clone()),
            size: [layer.rows, layer.live_count(), layer.fields.len()],
        };
        if self.listing.as_ref() != Some(&wanted) {
            if self.listing.as_ref().is_none_or(|old| old.layer != wanted.layer || old.size[0] > layer.rows) {
                (self.rows, self.cursor) = (Vec::new(), None);
            }
            self.must_rewind |= self.listing.as_ref().is_some_and(|old| {
                (old.sort, &old.filter, old.only.is_some())
                    != (wanted.sort, &wanted.filter, wanted.only.is_some())
            });
            self.listing = Some(wanted.clone());
            let analysis = analysis.clone();
            self.job.start(ctx, move |_| wanted.rows(&analysis));
        }
    }

    /// Moves the cursor to the feature that the map or the inspector has turned to.
    fn follow(&mut self, feature: Option<Feature>, scrolls: bool) {
        if std::mem::replace(&mut self.followed, feature) == feature {
            return;
        }
        let own = feature.filter(|feature| feature.layer == self.layer);
        if own.is_some() && self.cursor.and_then(|cell| self.feature_at(cell.place)) == own {
            return;
        }
        let place = own.and_then(|own| self.rows.iter().position(|&row| row as usize == own.row()));
        self.cursor = place.map(|place| Cell { place, column: 0 });
        (self.anchor, self.must_scroll) = (self.cursor.unwrap_or_default(), scrolls);
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    workspace.attribute_table.layer = workspace.layer_in_hand();
    bar::ui(ui, workspace, &mut shell.commands);
    let Workspace { attribute_table: table, project, selection, focus, .. } = workspace;
    // After a sort the table starts at its top, and does not chase the selected row.
    let is_relisted = table.job.is_running() && !table.rows.is_empty();
    table.refresh(ui.ctx(), &project.analysis, selection);
    table.follow(focus.feature, !is_relisted);
    table.cursor.take_if(|cell| cell.place >= table.rows.len());
    grid::ui(ui, workspace, &mut shell.commands);
}
