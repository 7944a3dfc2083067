//! Carries out the commands that are about an imported error list.

use std::path::PathBuf;

use super::ErrorTable;
use crate::app::answer::PathRequest;
use crate::app::dialogs::{self, AskPath, OpenAs};
use crate::app::selection::Selection;
use crate::app::workspace::Workspace;
use crate::app::{Action, App, View};
use crate::data::geometry::Bounds;
use crate::engine::error_list::{ErrorList, ListedError};
use crate::output::report::error_list::answered;
use crate::support::progress::Progress;

#[derive(Clone, Debug, PartialEq)]
pub enum ListCommand {
    AskToOpen,
    Open(Vec<PathBuf>),
    /// Shows the list at this place among the project's, or goes back from it to the findings.
    Toggle(usize),
    AskForAnswer,
    SetAnswer(String),
    PlaceOnSelection,
    Export,
    ChooseCodes,
    Remove,
}

impl ListCommand {
    pub fn label(&self) -> &'static str {
        match self {
            Self::AskToOpen => "Open an error list…",
            Self::AskForAnswer => "Answer this row…",
            Self::PlaceOnSelection => "This row means the selected feature",
            Self::Export => "Export with answers…",
            Self::ChooseCodes => "Exception codes…",
            Self::Remove => "Remove this list from the project",
            _ => "",
        }
    }
}

impl Workspace {
    /// Selects a row's feature, or else pins its position. Returns the extent to show.
    fn select_error(&mut self, row: usize) -> Bounds {
        (self.error_table.cursor, self.error_table.must_scroll) = (Some(row), true);
        let Some(error) = self.listed_error() else { return Bounds::default() };
        let (feature, position) = (error.live_feature(self.project.model()), error.position);
        self.pin = position.filter(|_| feature.is_none()).map(|at| (at, format!("Row {}", row + 1)));
        self.set_selection(Selection::of(Vec::from_iter(feature)));
        if feature.is_some() { self.focus.highlight.bounds } else { Bounds::of(position) }
    }

    fn change_error(&mut self, change: impl FnOnce(&mut ListedError)) {
        let (list, cursor) = (self.error_table.list, self.error_table.cursor);
        if let Some(error) =
            cursor.and_then(|row| self.project.error_lists_mut().get_mut(list)?.errors.get_mut(row))
        {
            change(error);
        }
        self.error_table.done = Default::default();
    }
}

impl App {
    fn add_error_lists(&mut self, lists: Vec<ErrorList>) {
        let Some(workspace) = &mut self.workspace else { return };
        let notes = Vec::from_iter(lists.iter().map(|list| format!("{}: {}.", list.name, list.note)));
        workspace.error_table = ErrorTable {
            is_open: true,
            list: workspace.project.error_lists().len(),
            ..ErrorTable::default()
        };
        workspace.project.error_lists_mut().extend(lists);
        (workspace.attribute_table.is_open, self.view) = (false, View::Review);
        self.map.frame(workspace.select_error(0));
        self.say(notes.join(" "));
    }

    pub(in crate::app) fn handle_list_command(&mut self, command: ListCommand) {
        let folder = self.proposed_folder();
        let Some(workspace) = &mut self.workspace else { return };
        let project = workspace.project.clone();
        match command {
            ListCommand::AskToOpen => self.show(dialogs::Open::to(OpenAs::ErrorList)),
            ListCommand::Open(paths) => {
                let read = move |progress: &Progress| project.read_error_lists(&paths, progress);
                self.start(read, Self::add_error_lists);
            }
            ListCommand::Toggle(list) => {
                let is_open = !workspace.shows_error_list() || workspace.error_table.list != list;
                let table = &mut workspace.error_table;
                (table.is_open, table.cursor, table.list) =
                    (is_open, table.cursor.filter(|_| table.list == list), list);
                (workspace.attribute_table.is_open, workspace.pin) = (false, None);
            }
            ListCommand::AskForAnswer => {
                if let Some(error) = workspace.listed_error().cloned() {
                    self.show(dialogs::AnswerError::new(error));
                }
            }
            ListCommand::SetAnswer(answer) => workspace.change_error(|error| error.answer = answer),
            ListCommand::PlaceOnSelection => {
                if let Some(feature) = workspace.focus.feature {
                    workspace.change_error(|error| error.place_on(&project.analysis, feature));
                }
            }
            ListCommand::Export => {
                let Some(list) = project.error_lists().get(workspace.error_table.list) else { return };
                let why = "The list's own columns, and what was done about each row. End the name in .xlsx or .csv.";
                let proposed = folder.join(format!("{}-answered.xlsx", list.name));
                self.show(AskPath::new(
                    "Export the list with answers",
                    why,
                    &proposed,
                    PathRequest::Table(Box::new(answered(&project, list))),
                ));
            }
            ListCommand::ChooseCodes => self.show(dialogs::ChooseCodes::new(&project)),
            ListCommand::Remove if workspace.shows_error_list() => {
                let removed = workspace.project.error_lists_mut().remove(workspace.error_table.list);
                workspace.error_table = ErrorTable::default();
                self.say(format!(
                    "Removed {} and its answers. Your edits and exceptions stay.",
                    removed.name
                ));
            }
            ListCommand::Remove => {}
        }
    }

    /// Lets the error list handle an action while it is shown. Returns whether it did.
    pub(in crate::app) fn handle_in_error_list(&mut self, action: &Action) -> bool {
        let Some(workspace) = self.workspace.as_mut().filter(|workspace| workspace.shows_error_list()) else {
            return false;
        };
        let (analysis, cursor) = (&workspace.project.analysis, workspace.error_table.cursor);
        let errors = &workspace.project.error_lists()[workspace.error_table.list].errors;
        let row = match *action {
            // One fix may settle many rows, so ↓ passes over those that are done.
            Action::Next => (cursor.map_or(0, |row| row + 1)..errors.len())
                .find(|&row| !errors[row].standing(analysis).is_done()),
            Action::Previous => cursor.and_then(|row| row.checked_sub(1)),
            Action::SelectRow(row, _) => Some(row),
            Action::ExtendUp
            | Action::ExtendDown
            | Action::SelectAll
            | Action::Expand
            | Action::Collapse
            | Action::Filter => None,
            Action::Except if workspace.focus.finding.is_none() && cursor.is_some() => {
                self.handle_list_command(ListCommand::AskForAnswer);
                return true;
            }
            _ => return false,
        };
        match row {
            Some(row) => self.map.frame(workspace.select_error(row)),
            None if *action == Action::Next => self.say("No row below this one is left to do."),
            None => {}
        }
        true
    }
}
