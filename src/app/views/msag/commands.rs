//! Carries out the commands that act on the MSAG view's selection.

use std::path::PathBuf;

use egui::Modifiers;

use super::Page;
use super::names::TypedName;
use crate::app::answer::PathRequest;
use crate::app::map::Highlight;
use crate::app::{Action, App, Command, dialogs};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Check;
use crate::engine::locate::list;
use crate::engine::msag::fitting::telephones_left_without;
use crate::engine::msag::naming;
use crate::engine::tools::rename_records;
use crate::project::read_list;
use crate::support::error::Context;
use crate::support::paths::stem_of;
use crate::support::progress::Progress;
use crate::support::wording::count;

impl App {
    /// Renames MSAG records to the analyzer's correction of their current names. Exceptions are skipped.
    fn accept(&mut self, title: String, rows: Vec<usize>) {
        let Some(analysis) = self.workspace.as_ref().map(|workspace| workspace.project.analysis.clone())
        else {
            return;
        };
        let open = rows.into_iter().filter(|&row| {
            analysis
                .exceptions
                .get(Check::MsagName.code(), Feature::new(LayerId::Msag, row))
                .is_none_or(|note| note.to_check)
        });
        self.say("The analyzer has no correction for that. Edit the name, or mark it as an exception.");
        self.edit(title, |edits| {
            for name in naming::analyze(&analysis.model, LayerId::Msag, open) {
                rename_records(edits, &name.rows, &name.verdict.vector, &name.verdict.street)?;
            }
            Ok(())
        });
    }

    fn handle_in_records(&mut self, action: Action) {
        let Some(workspace) = &mut self.workspace else { return };
        let (records, analysis) = (&mut workspace.records, &workspace.project.analysis);
        let place = records.first_place();
        match action {
            Action::SelectRow(place, modifiers) => records.select(place, modifiers),
            Action::Previous => records.select(place.unwrap_or(0).saturating_sub(1), Modifiers::NONE),
            Action::Next => records.select(place.map_or(0, |place| place + 1), Modifiers::NONE),
            Action::Escape => records.selected.clear(),
            Action::Filter => workspace.filter_wants_focus = true,
            Action::Delete if !records.selected.is_empty() => {
                let rows = std::mem::take(&mut records.selected);
                let stranded = telephones_left_without(&analysis.model, &rows);
                let mut title = format!("Delete {}", count(rows.len(), "MSAG record"));
                if stranded > 0 {
                    title += &format!(", leaving {} with no record", count(stranded, "telephone"));
                }
                return self.edit(title, |edits| {
                    rows.iter().try_for_each(|&row| edits.delete(Feature::new(LayerId::Msag, row)))
                });
            }
            _ => return,
        }
        records.must_scroll = matches!(action, Action::Previous | Action::Next);
        workspace.names.highlight = Highlight::default();
        if let Some(&row) = records.selected.first() {
            workspace.names.highlight.add(analysis, Feature::new(LayerId::Msag, row));
            self.map.frame(workspace.names.highlight.bounds);
        }
    }

    /// Opens the dialog for a command that acts on the records selected in the grid.
    pub fn change_records(&mut self, command: &Command) {
        let Some(workspace) = &self.workspace else { return };
        let (model, rows) =
            (workspace.project.model(), Vec::from_iter(workspace.records.selected.iter().copied()));
        match (command, &rows[..]) {
            (Command::SplitRecord, &[row]) => self.show(dialogs::SplitRecord::new(row)),
            (Command::MergeRecords, [_, _, ..]) => self.show(dialogs::MergeRecords(rows)),
            (Command::AddRecord, _) => self.show(dialogs::AddRecord::new(model, rows.first().copied())),
            _ => {}
        }
    }

    pub fn locate_list(&mut self, path: PathBuf) {
        let Some(model) = self.workspace.as_ref().map(|workspace| workspace.project.model().clone()) else {
            return;
        };
        let proposed = path.with_file_name(format!("{}-located.csv", stem_of(&path)));
        let work =
            move |progress: &Progress| list::locate_all(&model, &read_list(&path, progress)?).in_file(&path);
        self.start(work, move |app, located| {
            app.show(dialogs::AskPath::new(
                "Save the located list",
                &located.notes.join(" "),
                &proposed,
                PathRequest::Table(located.table.into()),
            ));
        });
    }

    pub fn handle_in_msag(&mut self, action: Action) {
        use Action::*;
        let Some(workspace) = &mut self.workspace else { return };
        match workspace.page {
            Page::Names => {}
            Page::Records => return self.handle_in_records(action),
            Page::Requests => return,
        }
        let (names, analysis) = (&mut workspace.names, &workspace.project.analysis);
        let current = if names.layer == LayerId::Msag {
            names.current().map(|listed| listed.name.clone())
        } else {
            None
        };
        match (action, current) {
            (action @ (Previous | Next), _) => {
                let mut rows = names.visible.iter().map(|&at| names.row_of(&names.all[at]));
                let row = if action == Next {
                    rows.find(|&row| Some(row) > names.selected)
                } else {
                    rows.rfind(|&row| Some(row) < names.selected)
                };
                if let Some(row) = row {
                    self.handle_in_msag(SelectRecord(row));
                }
            }
            (SelectRecord(row), _) => {
                (names.selected, names.typed, names.must_scroll, names.highlight) =
                    (Some(row), None, true, Highlight::default());
                names.refresh(&self.ctx, analysis, workspace.revision);
                let rows = match names.current() {
                    Some(listed) if names.layer == LayerId::Roads => listed.name.rows.clone(),
                    _ => vec![row],
                };
                for row in rows {
                    names.highlight.add(analysis, Feature::new(names.layer, row));
                }
                self.map.frame(names.highlight.bounds);
            }
            (Escape, _) if names.typed.take().is_some() => {}
            (Escape, _) => (names.selected, names.highlight) = Default::default(),
            (ZoomToSelection, _) => self.map.frame(names.highlight.bounds),
            (Filter, _) => workspace.filter_wants_focus = true,
            (Edit, Some(name)) => {
                names.typed = Some(TypedName {
                    direction: name.spelling.vector,
                    street: name.spelling.name,
                    wants_focus: true,
                })
            }
            (ApplyFix(0), Some(name)) => self.accept(
                format!("Correct {} in {}", name.spelling.name, count(name.rows.len(), "record")),
                name.rows,
            ),
            (Rename { vector, street }, Some(name)) => {
                names.typed = None;
                let [vector, street] = [vector, street].map(|text| crate::data::address::fold(&text));
                self.edit(format!("Rename {} to {street}", name.spelling.name), |edits| {
                    rename_records(edits, &name.rows, &vector, &street)
                });
            }
            (AcceptRule(rule), _) => {
                let failing =
                    names.all.iter().filter(|listed| listed.is_faulty && listed.name.verdict.fails(rule));
                let (doubtful, sure): (Vec<_>, Vec<_>) =
                    failing.partition(|listed| listed.name.verdict.doubt.is_some());
                let doubtful = doubtful.len();
                let rows = sure.iter().flat_map(|listed| listed.name.rows.iter().copied()).collect();
                if doubtful == 0 {
                    names.showing = super::Showing::Faulty;
                }
                self.accept(format!("Accept the corrections for rule {rule}"), rows);
                if doubtful > 0 {
                    self.say(format!(
                        "Left for you to decide one by one: {}.",
                        count(doubtful, "doubtful name")
                    ));
                }
            }
            (Except, Some(name)) => {
                let mut findings: Vec<_> = name
                    .rows
                    .iter()
                    .flat_map(|&row| analysis.findings_on(Feature::new(LayerId::Msag, row)))
                    .collect();
                if findings.iter().any(|finding| finding.check() == Check::MsagName) {
                    findings.retain(|finding| finding.check() == Check::MsagName);
                }
                self.toggle_exceptions(findings);
            }
            (Delete, Some(_)) => {
                if let Some(row) = names.selected.take() {
                    self.delete(Feature::new(LayerId::Msag, row));
                }
            }
            (Edit | ApplyFix(_) | Rename { .. } | Except | Delete, _) => {}
            (
                Take(_) | SelectCell(..) | Copy | Paste(_) | Type(_) | ClearCells | FollowRoads
                | TakeBackVertex | AddToMsag | ToBeChecked,
                _,
            ) => {}
            // These actions exist only in the Review view.
            (
                PreviewNextFix | SetField | Reverse | Pick(_) | TogglePick(_) | ExtendUp | ExtendDown
                | SelectAll,
                _,
            ) => {}
            (Expand | Collapse | SelectRow(..) | ToggleRow(_), _) => {}
        }
    }
}
