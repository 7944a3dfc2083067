//! Carries out the commands that act on the Review view's selection.

use std::collections::BTreeSet;

use egui::Modifiers;

use super::columns::likeliest_editor;
use crate::app::selection::Selection;
use crate::app::tools::InHand;
use crate::app::workspace::Workspace;
use crate::app::{Action, App, dialogs};
use crate::data::geometry::Bounds;
use crate::data::schema::{Feature, LayerKind};
use crate::engine::checks::Check;
use crate::engine::checks::Finding;
use crate::engine::findings::causes::precedence;
use crate::engine::index::SideId;
use crate::engine::record::Finished;
use crate::engine::tools::add_msag_records;

impl Workspace {
    fn select(&mut self, place: Option<usize>, modifiers: Modifiers) {
        let queue = &mut self.queue;
        match (queue.cursor, place) {
            (Some(from), Some(to)) if modifiers.shift => {
                queue.marked.extend(&queue.rows[from.min(to)..=from.max(to)])
            }
            (Some(from), Some(to))
                if modifiers.command && from != to && queue.marked.remove(&queue.rows[to]) =>
            {
                return;
            }
            (Some(from), Some(to)) if modifiers.command => {
                queue.marked.extend([queue.rows[from], queue.rows[to]])
            }
            _ => queue.marked.clear(),
        }
        queue.go_to(place);
        self.selection = Selection::OfTableRows;
        self.refocus();
    }

    /// Selects a feature's row in the table. If it has no row, selects the feature alone.
    pub(in crate::app) fn pick(&mut self, feature: Feature) {
        let mut findings = self.project.analysis.findings_on(feature);
        findings.sort_by_key(precedence);
        // A polygon is picked to be identified or edited, and its findings may lie miles away.
        let shows_findings = !self.attribute_table.is_open
            && !self.shows_error_list()
            && feature.layer.kind() != LayerKind::Boundary;
        if shows_findings
            && findings.iter().any(|finding| self.queue.reveal(&self.project.analysis, finding, false))
        {
            self.selection = Selection::OfTableRows;
            self.refocus();
        } else {
            self.select_features(vec![feature]);
        }
    }

    /// Adds a feature to the selection, or removes it if it is already selected.
    fn toggle(&mut self, feature: Feature) {
        let mut features = self.selected_features();
        match features.iter().position(|&own| own == feature) {
            Some(place) => drop(features.remove(place)),
            None => features.push(feature),
        }
        self.select_features(features);
    }

    /// Adds a table row's features to those picked on the map, or removes them if all are already selected.
    fn toggle_row(&mut self, place: usize) {
        let own = BTreeSet::from_iter(
            self.queue.entries(self.queue.rows[place]).map(|entry| entry.finding.feature),
        );
        let mut features = self.selected_features();
        let before = features.len();
        features.retain(|feature| !own.contains(feature));
        if before - features.len() < own.len() {
            features.extend(own);
        }
        self.select_features(features);
    }

    fn select_features(&mut self, features: Vec<Feature>) {
        self.set_selection(Selection::of(features));
    }

    /// Returns the extent of all that is selected.
    fn selected_bounds(&self) -> Bounds {
        let tables = &self.project.model().tables;
        let others = self.selection.picked().iter().filter(|&&own| Some(own) != self.focus.feature);
        others
            .map(|own| tables[own.layer].layer.row_bounds(own.row()))
            .fold(self.focus.highlight.bounds, Bounds::union)
    }

    pub(in crate::app) fn set_selection(&mut self, selection: Selection) {
        (self.selection, self.focus.feature) = (selection, None);
        self.queue.marked.clear();
        self.queue.go_to(None);
        self.refocus();
    }

    pub(in crate::app) fn selected_findings(&self) -> Vec<Finding> {
        let findings = self.queue.selected_findings();
        match self.queue.current() {
            _ if !findings.is_empty() => findings,
            Some(row) => self
                .queue
                .entries(row)
                .map(|entry| entry.finding)
                .filter(|finding| finding.excepted)
                .collect(),
            None if self.selection.picked().len() == 1 => Vec::from_iter(self.focus.finding),
            None => {
                let most_serious =
                    |&feature| self.project.analysis.findings_on(feature).into_iter().min_by_key(precedence);
                self.selection.picked().iter().filter_map(most_serious).collect()
            }
        }
    }
}

impl App {
    /// Asks for a note to mark the findings as exceptions. If all of them are already exceptions, removes the
    /// exceptions instead.
    pub fn toggle_exceptions(&mut self, findings: Vec<Finding>) {
        let Some(project) = self.workspace.as_ref().map(|workspace| &workspace.project) else { return };
        if findings.iter().any(|finding| project.analysis.note(finding).is_none()) {
            return self.show(dialogs::ExceptionNote::new(findings, false));
        }
        let edits = project.exception_edits(&findings, None);
        self.perform(format!("Remove {}", crate::support::wording::count(edits.len(), "exception")), edits);
    }

    pub fn handle_in_review(&mut self, action: Action) {
        use Action::*;
        if self.handle_in_attribute_table(&action) || self.handle_in_error_list(&action) {
            return;
        }
        let Some(workspace) = &mut self.workspace else { return };
        let cursor = workspace.queue.cursor;
        match action {
            Previous | Next | ExtendUp | ExtendDown => {
                let modifiers =
                    if matches!(action, ExtendUp | ExtendDown) { Modifiers::SHIFT } else { Modifiers::NONE };
                if let Some(place) = workspace.queue.neighbour(matches!(action, Next | ExtendDown)) {
                    self.handle_in_review(SelectRow(place, modifiers));
                }
            }
            SelectRow(place, modifiers) if place < workspace.queue.rows.len() => {
                if modifiers.command && !workspace.selection.picked().is_empty() {
                    workspace.toggle_row(place);
                } else {
                    workspace.select(Some(place), modifiers);
                }
                // The map holds still while a selection is put together.
                if !modifiers.command {
                    self.map.frame(workspace.focus.highlight.bounds);
                }
            }
            SelectAll => {
                workspace.select(cursor.or(Some(0)), Modifiers::NONE);
                workspace.queue.marked.extend(&workspace.queue.rows);
                workspace.refocus();
            }
            ToggleRow(place) => {
                let expanded =
                    workspace.queue.rows.get(place).and_then(|&row| workspace.queue.is_expanded(row));
                workspace.queue.expand(place, expanded == Some(false));
                workspace.refocus();
            }
            Expand | Collapse => {
                if let Some(place) = cursor {
                    workspace.queue.expand(place, action == Expand);
                }
                workspace.refocus();
            }
            Pick(feature) => workspace.pick(feature),
            TogglePick(feature) => workspace.toggle(feature),
            Escape => {
                workspace.pin = None;
                workspace.select(None, Modifiers::NONE);
            }
            ZoomToSelection => self.map.frame(workspace.selected_bounds()),
            Filter => workspace.filter_wants_focus = true,
            Edit => match likeliest_editor(workspace) {
                Some(editor) => {
                    (workspace.editor, workspace.queue.must_scroll) = (Some(editor), cursor.is_some())
                }
                None => self.handle_in_review(Expand),
            },
            PreviewNextFix => {
                workspace.previewed_fix = (workspace.previewed_fix + 1) % workspace.fixes.len().max(1)
            }
            ApplyFix(_) if workspace.is_trying_fixes() => {
                self.say("The fixes are still being tried. Nothing was changed.")
            }
            ApplyFix(rank) if rank < workspace.fixes.len() && !workspace.fixes_in_view.contains(&rank) => {
                (workspace.fix_to_reveal, workspace.previewed_fix) = (Some(rank), rank);
                self.say(format!(
                    "Fix {0} was out of view, so nothing was changed. Press {0} again to apply it.",
                    rank + 1
                ));
            }
            ApplyFix(rank) if workspace.fixes.get(rank).is_some_and(|fix| !fix.is_available()) => {
                let why = workspace.fixes[rank].remark.clone();
                self.say(why);
            }
            ApplyFix(rank) if rank < workspace.fixes.len() => {
                let fix = std::mem::take(&mut workspace.fixes).swap_remove(rank);
                self.perform_finished(
                    fix.title,
                    Finished { edits: fix.edits, side_effects: fix.side_effects },
                );
            }
            ApplyFix(rank) => self.say(format!("There is no fix {} for this row.", rank + 1)),
            Except => {
                let findings = workspace.selected_findings();
                self.toggle_exceptions(findings);
            }
            SetField => {
                let likely = likeliest_editor(workspace).map(|editor| (editor.feature.layer, editor.field));
                if let Some(dialog) =
                    dialogs::SetField::new(workspace.selected_features().into_iter().collect(), likely)
                {
                    self.show(dialog);
                }
            }
            Reverse => {
                if let Some(road) = workspace.focus.road {
                    self.edit(
                        format!("Reverse centerline {}", self.row_label(Feature::road(road))),
                        |edits| edits.reverse(road),
                    )
                }
            }
            Take(tool) if workspace.tool.take().is_some_and(|in_hand| in_hand.tool == tool) => {}
            Take(tool) if tool.can_be_used(workspace) => {
                let open = workspace
                    .focus
                    .finding
                    .filter(|finding| finding.check() == Check::NotReflected && !workspace.focus.resolved);
                let meant =
                    open.map(|finding| workspace.project.model().index.point_street(finding.feature.row()));
                workspace.tool = Some(InHand::new(tool, meant, workspace));
            }
            Take(tool) => self.say(format!("That tool needs {}.", tool.needs())),
            Delete if workspace.selection.picked().len() > 1 => {
                if workspace.selection.counts().any(|(layer, _)| layer.kind() == LayerKind::Boundary) {
                    return self.say(
                        "Delete polygons one at a time, so that each one's ground can go to a neighbor.",
                    );
                }
                let dialog =
                    dialogs::DeleteSelected(workspace.selected_features(), workspace.selection.in_words());
                self.show(dialog);
            }
            Delete => {
                match workspace.deletable() {
                    Some(polygon) if polygon.layer.kind() == LayerKind::Boundary => {
                        self.ask_to_delete_polygon(polygon)
                    }
                    Some(feature) => {
                        let bounds =
                            workspace.project.model().tables[feature.layer].layer.row_bounds(feature.row());
                        if workspace.has_map() && !bounds.is_empty() && !self.map.shows(&bounds) {
                            self.map.frame(bounds);
                            self.say("It was out of view, so nothing was deleted. Press Delete again to delete it.");
                        } else {
                            self.delete(feature);
                        }
                    }
                    None => self.say("Select one point, centerline or MSAG record to delete."),
                }
            }
            AddToMsag => {
                let sides = Vec::from_iter(workspace.focus.road.into_iter().flat_map(SideId::both));
                self.say("The MSAG has all the numbers of that centerline.");
                self.edit("Add the centerline to the MSAG".into(), |edits| add_msag_records(edits, &sides));
            }
            ToBeChecked => {
                let (findings, project) = (workspace.selected_findings(), &workspace.project);
                if findings.iter().any(|finding| project.analysis.to_check(finding).is_none()) {
                    return self.show(dialogs::ExceptionNote::new(findings, true));
                }
                let edits = project.exception_edits(&findings, None);
                self.perform("Take off the list to be checked".into(), edits);
            }
            // `SelectRow` gets here when its row no longer exists. The other actions are handled outside this view.
            SelectRow(..)
            | SelectCell(..)
            | Copy
            | Paste(_)
            | Type(_)
            | ClearCells
            | FollowRoads
            | TakeBackVertex
            | SelectRecord(_)
            | AcceptRule(_)
            | Rename { .. } => {}
        }
    }
}
