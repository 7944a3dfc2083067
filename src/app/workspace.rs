//! Holds an open project with the window's state for it: the findings table, the selection and its fixes.

use egui::Context;

use super::editor::Editor;
use super::selection::Selection;
use super::tools::InHand;
use super::views::changes::Changes;
use super::views::msag::{Names, Page, Records, Requests};
use super::views::review::{Arrangement, AttributeTable, ErrorTable, Focus, LayersPanel, Queue, Since, Spot};
use super::worker::{LatestJob, Refreshed, discard};
use crate::data::geometry::LonLat;
use crate::data::schema::Feature;
use crate::engine::checks::Tally;
use crate::engine::findings::{Change, Rechecked};
use crate::engine::fixes::{self, Fix};
use crate::engine::plan::WayToTarget;
use crate::project::Project;
use crate::support::error::Result;

pub struct Workspace {
    ctx: Context,
    pub project: Project,
    /// Increases with every change to the project, so that cached results can tell when they are stale.
    pub revision: u64,
    pub queue: Queue,
    pub arrangement: Arrangement,
    /// The arrangement that the queue has, or is being rebuilt with.
    arranged: Arrangement,
    queue_job: LatestJob<Queue>,
    pub filter_wants_focus: bool,
    pub selection: Selection,
    pub focus: Focus,
    /// Whether fixes are worked out, which they are not in some practice sets.
    pub offers_fixes: bool,
    pub fixes: Vec<Fix>,
    pub fix_job: LatestJob<Vec<Fix>>,
    pub previewed_fix: usize,
    /// The ranks of the fixes whose cards were on screen in the last frame. A key applies no other.
    pub fixes_in_view: Vec<usize>,
    /// The rank of a fix whose card is to be scrolled into view.
    pub fix_to_reveal: Option<usize>,
    pub editor: Option<Editor>,
    pub tool: Option<InHand>,
    pub way: Refreshed<Option<WayToTarget>>,
    /// The counts with nothing forgiven, if any setting forgives something.
    strict: Refreshed<Option<Tally>>,
    pub changes: Changes,
    pub error_table: ErrorTable,
    pub page: Page,
    pub names: Names,
    pub records: Records,
    pub requests: Requests,
    pub warnings: Vec<String>,
    pub layers_panel: LayersPanel,
    pub attribute_table: AttributeTable,
    /// The spot on the map whose menu is open.
    pub menu_spot: Option<Spot>,
    /// The place that was searched for, with its label.
    pub pin: Option<(LonLat, String)>,
    /// The feature to select once the edit that adds it has been made.
    pub to_select: Option<Feature>,
    /// The polygon layer that a tool was last used on.
    pub last_zones: Option<crate::engine::tools::zones::ZoneLayer>,
}

/// A project with its findings table and warnings, which are slow to compute and so are built on a worker.
pub struct Prepared {
    project: Project,
    arrangement: Arrangement,
    queue: Queue,
    warnings: Vec<String>,
}

impl Prepared {
    pub fn new(project: Project, arrangement: Arrangement) -> Self {
        Self {
            queue: Queue::new(&project.analysis, &arrangement),
            warnings: project.layer_warnings(),
            arrangement,
            project,
        }
    }
}

impl Workspace {
    pub fn new(
        ctx: &Context,
        Prepared { project, arrangement, queue, warnings }: Prepared,
        revision: u64,
    ) -> Self {
        Self {
            ctx: ctx.clone(),
            names: Names::new(&project),
            changes: Changes::new(&project),
            project,
            revision,
            queue,
            arranged: arrangement.clone(),
            // The layers may be others now, so which findings are new is worked out again.
            arrangement: Arrangement { since: None, ..arrangement },
            queue_job: LatestJob::default(),
            filter_wants_focus: false,
            selection: Selection::default(),
            focus: Focus::default(),
            offers_fixes: true,
            fixes: Vec::new(),
            fix_job: LatestJob::default(),
            previewed_fix: 0,
            fixes_in_view: Vec::new(),
            fix_to_reveal: None,
            editor: None,
            tool: None,
            way: Refreshed::default(),
            strict: Refreshed::default(),
            error_table: ErrorTable::default(),
            page: Page::default(),
            records: Records::default(),
            requests: Requests::default(),
            warnings,
            layers_panel: LayersPanel::default(),
            attribute_table: AttributeTable::default(),
            menu_spot: None,
            pin: None,
            to_select: None,
            last_zones: None,
        }
    }

    /// Returns the project file's name, or else that of the first layer's file.
    pub fn name(&self) -> String {
        let project = self
            .project
            .project_path
            .as_ref()
            .and_then(|path| path.file_stem())
            .map(|stem| stem.to_string_lossy().into());
        let first = || {
            let source = self.project.model().tables.iter().find_map(|table| self.project.source(table.id));
            source
                .and_then(|source| source.dataset.origin().file_stem())
                .unwrap_or_default()
                .to_string_lossy()
                .into()
        };
        project.unwrap_or_else(|| if self.project.is_sample() { "Sample town".into() } else { first() })
    }

    pub fn has_map(&self) -> bool {
        let tables = &self.project.model().tables;
        tables.iter().any(|table| !table.id.is_telephone())
            || tables.others().iter().any(|other| other.layer_use.is_drawn_beneath())
    }

    pub fn is_trying_fixes(&self) -> bool {
        self.fix_job.is_running()
    }

    #[cfg(any(test, feature = "benchmarks"))]
    pub fn is_working(&self) -> bool {
        self.queue_job.is_running()
            || self.fix_job.is_running()
            || self.names.is_working()
            || (self.attribute_table.is_open && self.attribute_table.is_working())
            || self.way.is_running()
            || self.strict.is_running()
            || self.changes.unsaved.is_running()
            || self.changes.since.is_running()
            || self.error_table.is_working()
            || self.tool.as_ref().is_some_and(|tool| tool.previewer.is_working())
            || self.arranged != self.arrangement
    }

    /// Starts rebuilding the queue on a worker. If `filtered` holds the filtered findings already, they are only
    /// sorted.
    fn rebuild_queue(&mut self, filtered: Option<Queue>) {
        self.arranged = self.arrangement.clone();
        let (analysis, arrangement) = (self.project.analysis.clone(), self.arrangement.clone());
        self.queue_job.start(&self.ctx, move |_| match filtered {
            Some(queue) => queue.ordered(&analysis, &arrangement),
            None => Queue::new(&analysis, &arrangement),
        });
    }

    pub fn strict(&self) -> Option<&Tally> {
        self.strict.value()?.as_ref()
    }

    pub fn collect_jobs(&mut self, shows_changes: bool) -> Result<()> {
        if let Some(queue) = self.queue_job.finished() {
            self.replace_queue(queue?);
        }
        if self.arranged != self.arrangement && !self.queue_job.is_running() {
            let Arrangement { order, reversed, by_cause, .. } = self.arrangement;
            let only_reordered =
                Arrangement { order, reversed, by_cause, ..self.arranged.clone() } == self.arrangement;
            self.rebuild_queue(only_reordered.then(|| self.queue.unordered()));
        }
        if let Some(fixes) = self.fix_job.finished() {
            self.fixes = fixes?;
        }
        let (ctx, revision, analysis) = (&self.ctx, self.revision, &self.project.analysis);
        self.way.refresh(ctx, revision, || {
            let analysis = analysis.clone();
            move |_: &_| WayToTarget::of(&analysis)
        })?;
        self.strict.refresh(ctx, revision, || {
            let analysis = (!analysis.model.settings.allowances.0.is_empty()).then(|| analysis.clone());
            move |_: &_| analysis?.strict_tally()
        })?;
        self.error_table.refresh(ctx, &self.project, revision)?;
        self.arrangement.only_new &= self.changes.earlier.is_some();
        let Arrangement { only_new, since, .. } = &mut self.arrangement;
        let lacks_since = *only_new && since.is_none();
        self.changes.refresh(ctx, &self.project, revision, shows_changes || lacks_since)?;
        // Rows keep their numbers, so one comparison serves through later edits, and the table keeps its order.
        if lacks_since || !*only_new {
            *since = self
                .changes
                .since_earlier()
                .filter(|_| *only_new)
                .map(|compared| Since(compared.comparison.clone()));
        }
        self.names.collect_job()
    }

    /// Replaces the queue, and keeps the selected finding selected if the new queue has it.
    fn replace_queue(&mut self, mut queue: Queue) {
        if self.selection == Selection::OfTableRows
            && let Some(finding) = self.focus.finding
        {
            queue.reveal(&self.project.analysis, &finding, self.focus.cause_size != 1);
        }
        discard(std::mem::replace(&mut self.queue, queue));
        self.refocus();
    }

    /// Replaces the project with one that a job has edited in bulk.
    pub fn replace(&mut self, prepared: Prepared) {
        discard(std::mem::replace(&mut self.project, prepared.project));
        (self.arranged, self.revision) = (prepared.arrangement, self.revision + 1);
        self.queue_job.cancel();
        let cursor = self.queue.cursor;
        self.replace_queue(prepared.queue);
        // The fixed row is gone. As after any fix, ↓ moves to the row that has taken its place.
        self.queue.resume_at = cursor.unwrap_or(0);
    }

    /// Deactivates the tool if the street groups were renumbered, since it may refer to one by its old number.
    pub fn forget_stale_groups(&mut self, rechecked: &Rechecked) {
        if matches!(rechecked, Rechecked::Everything) {
            self.tool.take_if(|in_hand| in_hand.tool == super::tools::Tool::Draw);
        }
    }

    /// Updates the table and the selection after an edit to the project.
    pub fn absorb(&mut self, change: &Change, go_to_reopened: bool) {
        self.revision += 1;
        self.forget_stale_groups(&change.rechecked);
        self.queue.absorb(change, &self.project.analysis, &self.arranged, go_to_reopened);
        if self.queue_job.is_running() {
            self.rebuild_queue(None);
        }
        self.refocus();
    }

    /// Returns the selected features, each once, whether they were selected in the table or on the map.
    pub fn selected_features(&self) -> Vec<Feature> {
        match &self.selection {
            Selection::Features(picked) => picked.features.clone(),
            Selection::OfTableRows => {
                let features = self.selected_findings().into_iter().map(|finding| finding.feature);
                Vec::from_iter(std::collections::BTreeSet::from_iter(features))
            }
        }
    }

    /// Clears the line that a polygon's edit was made from, and selects what it added.
    pub fn after_an_edit(&mut self) {
        if let Some(in_hand) = self.tool.as_mut().filter(|in_hand| in_hand.tool.edits_polygons()) {
            in_hand.give_up_line();
            self.last_zones = in_hand.zones;
        }
        if let Some(feature) = self.to_select.take() {
            self.set_selection(Selection::of(vec![feature]));
        }
    }

    /// Works out what the selection involves, and starts trying its fixes.
    pub fn refocus(&mut self) {
        let analysis = &self.project.analysis;
        let is_there =
            |feature: &Feature| !analysis.model.tables[feature.layer].layer.is_deleted(feature.row());
        if !self.selection.picked().iter().all(is_there) {
            self.selection =
                Selection::of(self.selection.picked().iter().copied().filter(is_there).collect());
        }
        // The attribute table may have turned to another of the picked features.
        let shown = self.focus.feature.filter(|&feature| self.selection.has(feature));
        match shown.or(self.selection.picked().last().copied()) {
            Some(feature) => self.look_at(feature),
            None => self.set_focus(Focus::of_queue(analysis, &self.queue)),
        }
    }

    /// Shows one of the picked features in the inspector.
    pub fn look_at(&mut self, feature: Feature) {
        let analysis = &self.project.analysis;
        // A row of an error list is about one of its feature's findings, which may not be the most serious.
        let listed = self
            .listed_error()
            .filter(|error| error.feature == Some(feature))
            .and_then(|error| error.finding(analysis));
        self.set_focus(match listed {
            Some(finding) if self.selection.picked().len() == 1 => {
                Focus::new(analysis, feature, Some(finding))
            }
            _ => Focus::of_features(analysis, feature, self.selection.picked()),
        });
    }

    fn set_focus(&mut self, focus: Focus) {
        let analysis = &self.project.analysis;
        self.focus = focus;
        self.previewed_fix = 0;
        self.fixes_in_view.clear();
        if !self.fixes.is_empty() {
            discard(std::mem::take(&mut self.fixes));
        }
        match self
            .focus
            .finding
            .filter(|finding| self.offers_fixes && !self.focus.resolved && !finding.excepted)
        {
            Some(finding) => {
                let mut scratch = analysis.clone();
                self.fix_job.start(&self.ctx, move |progress| {
                    let findings = scratch.findings_from(finding.origin);
                    fixes::for_cause(&mut scratch, &findings, progress)
                });
            }
            None => self.fix_job.cancel(),
        }
    }
}
