//! Lays out the Changes view: what differs from the saved files or from an earlier edition, and whom that affects.

mod compared;
mod detail;
mod sidebar;
mod table;
mod wording;

use std::sync::Arc;

pub use compared::{Compared, Earlier, Item, Listing};
use egui::{Panel, Ui};

use crate::app::map::{self, Highlight, MapView, Overlay};
use crate::app::selection::Selection;
use crate::app::widgets::side_panel;
use crate::app::worker::Refreshed;
use crate::app::workspace::Workspace;
use crate::app::{Action, Command, Shell};
use crate::data::geometry::Bounds;
use crate::data::layer::ShapeKind;
use crate::data::schema::Feature;
use crate::engine::editions::{ChangeId, ChangeKind};
use crate::project::Project;
use crate::support::error::{Error, Result};

/// What the open layers are compared with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Baseline {
    #[default]
    Saved,
    Earlier,
}

#[derive(Default)]
pub struct Changes {
    pub baseline: Baseline,
    pub earlier: Option<Arc<Earlier>>,
    /// The comparison with the files, which is `None` while nothing is unsaved.
    pub unsaved: Refreshed<Option<Arc<Compared>>>,
    pub since: Refreshed<Result<Arc<Compared>>>,
    listing: Listing,
    /// The comparison and the listing that `items` were made from.
    listed: Option<(Arc<Compared>, Listing)>,
    items: Vec<Item>,
    /// The place of the selected item.
    cursor: Option<usize>,
    must_scroll: bool,
    /// The features of all the items, which the map marks while none is selected.
    marked: Selection,
    highlight: Highlight,
    earlier_shapes: Vec<map::Earlier>,
}

impl Changes {
    pub fn new(project: &Project) -> Self {
        let mut changes = Self::default();
        if let Some(edition) = project.editions().last() {
            changes.compare_with(Earlier::unread(edition));
        }
        changes
    }

    pub fn compare_with(&mut self, earlier: Arc<Earlier>) {
        (self.earlier, self.since) = (Some(earlier), Refreshed::default());
        self.show(Baseline::Earlier, Listing::Changes);
    }

    pub fn show(&mut self, baseline: Baseline, listing: Listing) {
        (self.baseline, self.listing, self.cursor, self.listed) = (baseline, listing, None, None);
        self.list();
    }

    /// Keeps the comparisons in step with the project. That with an earlier edition is slow, so it waits until it is `wanted`.
    pub fn refresh(
        &mut self,
        ctx: &egui::Context,
        project: &Project,
        revision: u64,
        is_wanted: bool,
    ) -> Result<()> {
        self.unsaved.refresh(ctx, revision, || {
            let project = project.clone();
            move |_: &_| {
                project
                    .compared_with_saved()
                    .map(|comparison| Arc::new(Compared::new(comparison, project.analysis)))
            }
        })?;
        if let Some(earlier) = self.earlier.as_ref().filter(|_| is_wanted || self.since.is_running()) {
            self.since.refresh(ctx, revision, || {
                let (earlier, project) = (earlier.clone(), project.clone());
                move |progress: &_| {
                    Ok(Arc::new(
                        Compared::new(earlier.compare(&project, progress)?, project.analysis).with_findings(),
                    ))
                }
            })?;
        }
        Ok(())
    }

    pub fn since_earlier(&self) -> Option<&Arc<Compared>> {
        self.since.value()?.as_ref().ok()
    }

    pub fn of_unsaved(&self) -> Option<&Arc<Compared>> {
        self.unsaved.value()?.as_ref()
    }

    pub fn compared(&self) -> Option<&Arc<Compared>> {
        match self.baseline {
            Baseline::Saved => self.of_unsaved(),
            Baseline::Earlier => self.since_earlier(),
        }
    }

    fn failure(&self) -> Option<&Error> {
        self.since.value()?.as_ref().err().filter(|_| self.baseline == Baseline::Earlier)
    }

    /// Returns whether the comparison that is shown has all the edits so far.
    pub fn is_current(&self, revision: u64) -> bool {
        match self.baseline {
            Baseline::Saved => self.unsaved.is_current(revision),
            Baseline::Earlier => self.since.is_current(revision),
        }
    }

    pub fn selected(&self) -> Option<Item> {
        self.items.get(self.cursor?).copied()
    }

    /// Makes the table's rows again if the comparison or the listing has changed.
    fn list(&mut self) {
        let compared = self.compared().cloned();
        let is_listed = |(listed, listing): &(Arc<Compared>, Listing)| {
            *listing == self.listing
                && compared.as_ref().is_some_and(|compared| Arc::ptr_eq(compared, listed))
        };
        if self.listed.as_ref().is_some_and(is_listed) {
            return;
        }
        // Another comparison numbers its changes in another way.
        if self.listed.is_some() && matches!(self.listing, Listing::AffectedBy(_)) {
            self.listing = Listing::Changes;
        }
        self.items = compared.as_ref().map(|compared| compared.items(self.listing)).unwrap_or_default();
        // The last change of a kind has been reverted, and its line in the sidebar is gone.
        if let Some(compared) = compared.as_ref().filter(|_| self.items.is_empty() && self.listed.is_some()) {
            (self.listing, self.items, self.cursor) =
                (Listing::Changes, compared.items(Listing::Changes), None);
        }
        let features = compared
            .iter()
            .flat_map(|compared| self.items.iter().filter_map(|&item| feature_of(compared, item)));
        self.marked = Selection::of(features.collect());
        self.listed = compared.map(|compared| (compared, self.listing));
        self.select(self.cursor.zip(self.items.len().checked_sub(1)).map(|(cursor, last)| cursor.min(last)));
    }

    /// Selects a row, and returns the extent of its features as they were and as they are.
    pub fn select(&mut self, place: Option<usize>) -> Bounds {
        (self.cursor, self.must_scroll) = (place.filter(|&place| place < self.items.len()), true);
        (self.highlight, self.earlier_shapes) = Default::default();
        let (Some(item), Some((compared, _))) = (self.selected(), self.listed.clone()) else {
            return Bounds::default();
        };
        let comparison = &compared.comparison;
        let mut changes = Vec::new();
        match item {
            Item::Change(id) => {
                changes.extend(comparison.together_with(id).into_iter().map(|change| (id.layer, change)))
            }
            Item::Impact(place) => {
                let causes = comparison.impacts[place].causes.iter().filter(|id| !id.layer.is_telephone());
                changes.extend(causes.filter_map(|&id| Some((id.layer, comparison.change(id)?))));
            }
            Item::Fixed(place) => {
                let finding = compared.fixed[place];
                self.add_earlier_shape(&compared, finding.feature, None);
            }
        }
        if let Some(feature) = feature_of(&compared, item) {
            self.highlight.add(&compared.after, feature);
        }
        let own_bounds = self.highlight.bounds;
        for (layer, change) in changes {
            let [old, new] = [change.row_before, change.row].map(|row| Some(Feature::new(layer, row?)));
            if let Some(new) = new {
                self.highlight.add(&compared.after, new);
            }
            if let Some(old) = old.filter(|_| change.kind != ChangeKind::Changed) {
                self.add_earlier_shape(&compared, old, new);
            }
        }
        // An address is shown close up, however large the polygon whose change affects it.
        if matches!(item, Item::Impact(_)) && !own_bounds.is_empty() {
            own_bounds
        } else {
            self.highlight.bounds
        }
    }

    fn add_earlier_shape(&mut self, compared: &Compared, old: Feature, new: Option<Feature>) {
        let layer = &compared.comparison.before.model.tables[old.layer].layer;
        self.highlight.bounds = self.highlight.bounds.union(layer.row_bounds(old.row()));
        self.earlier_shapes.push(map::Earlier {
            parts: layer.parts(old.row()).map(Vec::from).collect(),
            is_a_line: layer.shapes.kind == ShapeKind::Line,
            moved_to: new.and_then(|new| compared.after.model.tables[new.layer].layer.point(new.row())),
        });
    }

    /// Lists all the changes, selects one, and returns its extent.
    pub fn go_to(&mut self, change: ChangeId) -> Bounds {
        self.show(self.baseline, Listing::Changes);
        self.select(self.items.iter().position(|&item| item == Item::Change(change)))
    }

    /// Carries out an action that moves the selection, and returns the extent to show.
    pub fn handle(&mut self, action: &Action) -> Bounds {
        let last = self.items.len().saturating_sub(1);
        match *action {
            Action::Next => self.select(Some(self.cursor.map_or(0, |cursor| (cursor + 1).min(last)))),
            Action::Previous => self.select(Some(self.cursor.map_or(0, |cursor| cursor.saturating_sub(1)))),
            Action::SelectRow(place, _) => self.select(Some(place)),
            Action::ZoomToSelection => self.select(self.cursor),
            Action::Escape => self.select(None),
            Action::Pick(feature) => {
                let is_of_it = |&item: &Item| {
                    self.listed
                        .as_ref()
                        .is_some_and(|(compared, _)| feature_of(compared, item) == Some(feature))
                };
                self.select(self.items.iter().position(is_of_it));
                Bounds::default()
            }
            _ => Bounds::default(),
        }
    }
}

/// Returns the feature of the open layers that a row is about, if it is still there.
fn feature_of(compared: &Compared, item: Item) -> Option<Feature> {
    match item {
        Item::Change(id) => Some(Feature::new(id.layer, compared.comparison.change(id)?.row?)),
        Item::Impact(place) => Some(compared.comparison.impacts[place].feature),
        Item::Fixed(_) => None,
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, map: &mut MapView, shell: &mut Shell) {
    workspace.changes.list();
    side_panel(ui, Panel::left, "editions", 286.0, |ui| sidebar::ui(ui, workspace, shell));
    side_panel(ui, Panel::right, "change", 330.0, |ui| detail::ui(ui, workspace, shell));
    super::review::table_panel(ui, "changes", workspace.has_map(), 0.38, |ui| {
        table::ui(ui, workspace, shell)
    });
    if !workspace.has_map() {
        return;
    }
    let changes = &workspace.changes;
    let overlay = Overlay {
        highlight: Some(&changes.highlight),
        selected: changes.marked.as_picked().filter(|_| changes.cursor.is_none()),
        earlier: &changes.earlier_shapes,
        caption: (!changes.earlier_shapes.is_empty()).then(|| "Dashed or ringed: as it was".into()),
        pins: Vec::from_iter(workspace.pin.clone()),
        ..Overlay::default()
    };
    let output = map.ui(ui, &workspace.project.analysis, workspace.revision, &overlay, shell);
    shell
        .commands
        .extend(output.clicked.map(|feature| Command::Act(feature.map_or(Action::Escape, Action::Pick))));
}
