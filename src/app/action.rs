//! Defines the commands that act on a selection. Each view decides what they do there.

use egui::{Key, Modifiers};
use strum::IntoEnumIterator;

use super::command::DIGITS;
use super::tools::Tool;
use crate::data::schema::Feature;

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Edit,
    Escape,
    ApplyFix(usize),
    PreviewNextFix,
    Except,
    SetField,
    Reverse,
    /// Activates an editing tool, or deactivates it if it is already active.
    Take(Tool),
    TakeBackVertex,
    Delete,
    AddToMsag,
    ToBeChecked,
    Previous,
    Next,
    ExtendUp,
    ExtendDown,
    SelectAll,
    Expand,
    Collapse,
    /// Selects a row of the table that was clicked with these modifier keys.
    SelectRow(usize, Modifiers),
    /// Selects a cell of the attribute table that was clicked with these modifier keys.
    SelectCell(super::views::review::Cell, Modifiers),
    Copy,
    Paste(String),
    /// Starts editing the attribute table's current cell, with this text in place of its value.
    Type(String),
    ClearCells,
    /// Turns on or off whether a line that is drawn or measured follows the centerlines.
    FollowRoads,
    ToggleRow(usize),
    Pick(Feature),
    /// Adds a feature to the selection, or takes it out.
    TogglePick(Feature),
    ZoomToSelection,
    Filter,

    /// Selects an MSAG record by its row.
    SelectRecord(usize),
    AcceptRule(char),
    Rename {
        vector: String,
        street: String,
    },
}

impl Action {
    /// Returns the actions that have shortcuts, in the order that the Keys dialog lists them.
    pub fn with_keys() -> impl Iterator<Item = Self> {
        use Action::*;
        let editing = [PreviewNextFix, Except, ToBeChecked, Edit, Escape, Reverse, SetField, Delete];
        let tools = Tool::iter()
            .map(Take)
            .filter(|take| !take.keys().is_empty())
            .chain([TakeBackVertex, FollowRoads]);
        let moving =
            [Previous, Next, Expand, Collapse, ExtendUp, ExtendDown, SelectAll, Filter, ZoomToSelection];
        (0..DIGITS.len()).map(ApplyFix).chain(editing).chain(tools).chain(moving)
    }

    pub fn keys(&self) -> Vec<(Modifiers, Key)> {
        let (plain, shift, control) = (Modifiers::NONE, Modifiers::SHIFT, Modifiers::COMMAND);
        let keys: &[(Modifiers, Key)] = match self {
            Self::Edit => &[(plain, Key::Enter), (plain, Key::F2)],
            Self::Escape => &[(plain, Key::Escape)],
            Self::ApplyFix(rank) => &[(plain, DIGITS[*rank])],
            Self::PreviewNextFix => &[(plain, Key::P)],
            Self::Except => &[(plain, Key::X)],
            // This needs Ctrl, so that stray typing never reverses a centerline.
            Self::Reverse => &[(control, Key::R)],
            Self::SetField => &[(plain, Key::S)],
            Self::ToBeChecked => &[(plain, Key::T)],
            Self::Delete => &[(plain, Key::Delete)],
            Self::Take(Tool::Draw) => &[(plain, Key::D)],
            Self::Take(Tool::AddPoint) => &[(plain, Key::N)],
            Self::Take(Tool::Split) => &[(plain, Key::C)],
            Self::Take(Tool::Reshape) => &[(plain, Key::V)],
            Self::Take(Tool::SelectBox) => &[(plain, Key::R)],
            Self::Take(Tool::SelectLasso) => &[(plain, Key::O)],
            Self::Take(Tool::Measure) => &[(plain, Key::M)],
            Self::FollowRoads => &[(plain, Key::F)],
            Self::TakeBackVertex => &[(plain, Key::Backspace)],
            Self::Previous => &[(plain, Key::ArrowUp), (plain, Key::K), (plain, Key::PageUp)],
            Self::Next => &[(plain, Key::ArrowDown), (plain, Key::J), (plain, Key::PageDown)],
            Self::ExtendUp => &[(shift, Key::ArrowUp)],
            Self::ExtendDown => &[(shift, Key::ArrowDown)],
            Self::SelectAll => &[(control, Key::A)],
            Self::Expand => &[(plain, Key::ArrowRight)],
            Self::Collapse => &[(plain, Key::ArrowLeft)],
            Self::ZoomToSelection => &[(plain, Key::Z)],
            Self::Filter => &[(plain, Key::Slash)],
            _ => &[],
        };
        keys.into()
    }

    /// Returns whether the action leaves the project unchanged, and so may run while a job is using the project.
    pub fn only_looks(&self) -> bool {
        use Action::*;
        let moves = matches!(
            self,
            Previous
                | Next
                | ExtendUp
                | ExtendDown
                | SelectAll
                | SelectRow(..)
                | SelectCell(..)
                | SelectRecord(_)
        );
        moves
            || matches!(
                self,
                Escape
                    | PreviewNextFix
                    | Expand
                    | Collapse
                    | ToggleRow(_)
                    | Pick(_)
                    | TogglePick(_)
                    | ZoomToSelection
                    | Filter
            )
    }

    /// Returns the action's label, which is blank if no menu or button shows the action.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Edit => "Edit the cell",
            Self::Escape => "Cancel the edit or selection",
            Self::ApplyFix(_) => "Apply a fix",
            Self::PreviewNextFix => "Preview the next fix",
            Self::Except => "Mark as exception…",
            Self::SetField => "Set a field on the selected rows…",
            Self::Reverse => "Reverse the centerline",
            Self::ToBeChecked => "Mark as to be checked…",
            Self::Delete => "Delete the feature or record",
            Self::AddToMsag => "Add the centerline to the MSAG",
            Self::Take(Tool::Draw) => "Draw a centerline",
            Self::Take(Tool::AddPoint) => "Add a point",
            Self::Take(Tool::Split) => "Split a centerline",
            Self::Take(Tool::Reshape) => "Reshape a centerline",
            Self::Take(Tool::SelectBox) => "Select by rectangle",
            Self::Take(Tool::SelectLasso) => "Select by lasso or polygon",
            Self::Take(Tool::Measure) => "Measure a distance",
            Self::Take(Tool::DrawPolygon) => "Draw a polygon",
            Self::Take(Tool::CutPolygon) => "Cut a polygon",
            Self::Take(Tool::ReshapePolygon) => "Reshape a polygon",
            Self::Take(Tool::Annex) => "Annex an area",
            Self::FollowRoads => "Follow roads",
            Self::Copy => "Copy",
            Self::TakeBackVertex => "Take the last vertex back",
            Self::Previous => "Previous",
            Self::Next => "Next",
            Self::ExtendUp => "Select the row above too",
            Self::ExtendDown => "Select the row below too",
            Self::SelectAll => "Select all rows",
            Self::Expand => "Expand the cause",
            Self::Collapse => "Collapse the cause",
            Self::ZoomToSelection => "Zoom to the selection",
            Self::Filter => "Filter the table",
            _ => "",
        }
    }
}
