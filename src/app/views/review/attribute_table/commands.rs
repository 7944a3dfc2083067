//! Carries out the keys and clicks that move, select, edit, copy and paste in the attribute table.

use egui::Modifiers;

use super::clipboard::{Paste, copied};
use super::{Cell, Column};
use crate::app::editor::{Editor, Place};
use crate::app::selection::{Combining, Selection};
use crate::app::workspace::Workspace;
use crate::app::{Action, App};
use crate::data::schema::{Feature, LayerKind};
use crate::support::error::Context;
use crate::support::wording::count;

impl Workspace {
    fn shown_columns(&self) -> Vec<Column> {
        self.attribute_table.columns(&self.project.model().tables[self.attribute_table.layer].layer).0
    }

    /// Returns the field of the open attribute table's current cell.
    pub fn current_field(&self) -> Option<usize> {
        let cursor = self.attribute_table.cursor.filter(|_| self.attribute_table.is_open)?;
        self.shown_columns().get(cursor.column)?.field()
    }

    /// Moves the cursor to a cell, and selects its row. Shift selects a block, and Ctrl adds or removes the row.
    fn select_cell(&mut self, cell: Cell, modifiers: Modifiers) {
        let table = &mut self.attribute_table;
        let Some(feature) = table.feature_at(cell.place) else { return };
        if !modifiers.shift || table.cursor.is_none() {
            table.anchor = cell;
        }
        (table.cursor, table.must_scroll) = (Some(cell), true);
        // The selection is what is listed, so changing it would take the other rows away.
        if table.only_selected && !modifiers.command {
            return self.look_at(feature);
        }
        let places = table.anchor.place.min(cell.place)..=table.anchor.place.max(cell.place);
        let mut block = Vec::from_iter(places.filter_map(|place| table.feature_at(place)));
        if table.anchor.place > cell.place {
            block.reverse();
        }
        let combining = match (modifiers.command, self.selection.has(feature)) {
            (false, _) => Combining::New,
            (true, false) => Combining::Add,
            (true, true) => Combining::Remove,
        };
        self.set_selection(Selection::combined(self.selection.picked().into(), block, combining));
        self.attribute_table.followed = self.focus.feature;
    }

    /// Returns an editor for the current cell, or for the first field of its row.
    fn editor_at_cursor(&mut self) -> Option<Editor> {
        let (columns, table) = (self.shown_columns(), &mut self.attribute_table);
        let cursor = table.cursor.as_mut().filter(|_| table.layer.kind() != LayerKind::Other)?;
        let mut onward = columns.into_iter().enumerate().skip(cursor.column);
        let (column, field) = onward.find_map(|(place, column)| Some((place, column.field()?)))?;
        cursor.column = column;
        (table.anchor, table.must_scroll) = (*cursor, true);
        Some(Editor::new(&self.project, table.feature_at(table.anchor.place)?, field, Place::Attributes))
    }

    /// Moves to the next cell of the row, as Tab does, and returns an editor for it.
    pub fn next_attribute_editor(&mut self) -> Option<Editor> {
        let last = self.shown_columns().len() - 1;
        self.attribute_table.cursor.as_mut().filter(|cursor| cursor.column < last)?.column += 1;
        self.editor_at_cursor()
    }

    /// Returns the rows that copying and pasting are about, in the order that they are listed.
    fn rows_of_block(&self) -> Vec<usize> {
        let table = &self.attribute_table;
        let at_cursor = table.cursor.and_then(|cell| table.feature_at(cell.place));
        let is_in = |&row: &usize| {
            let feature = Feature::new(table.layer, row);
            self.selection.has(feature) || at_cursor == Some(feature)
        };
        table.rows.iter().map(|&row| row as usize).filter(is_in).collect()
    }
}

impl App {
    fn copy_cells(&mut self) {
        let Some(workspace) = &self.workspace else { return };
        let (table, rows, mut columns) =
            (&workspace.attribute_table, workspace.rows_of_block(), workspace.shown_columns());
        let block = columns.get(table.block_columns()).unwrap_or_default().to_vec();
        let are_cells = table.cursor.is_some() && matches!(block.first(), Some(Column::Field(_)));
        let said = if are_cells {
            count(rows.len() * block.len(), "cell")
        } else {
            count(rows.len(), "row") + " with the headings"
        };
        if rows.is_empty() {
            return self.say("Select the rows or the cells to copy.");
        } else if are_cells {
            columns = block;
        }
        let layer = workspace.project.model().tables[table.layer].layer.clone();
        self.start(
            move |_| copied(&layer, &rows, &columns),
            move |app, text| {
                app.ctx.copy_text(text);
                app.say(format!("Copied {said}."));
            },
        );
    }

    fn clear_cells(&mut self) {
        let Some(workspace) = &self.workspace else { return };
        let (table, rows, columns) =
            (&workspace.attribute_table, workspace.rows_of_block(), workspace.shown_columns());
        let (layer, block) = (table.layer, columns.get(table.block_columns()).unwrap_or_default());
        let fields = Vec::from_iter(block.iter().filter_map(|column| column.field()));
        self.edit_on_a_worker(move |_, edits| {
            for row in rows {
                for &field in &fields {
                    edits.set(Feature::new(layer, row), field, "").at_row(row)?;
                }
            }
            Ok(format!("Clear {}", count(edits.list.len(), "cell")))
        });
    }

    fn paste_cells(&mut self, text: String) {
        let Some(workspace) = &self.workspace else { return };
        let (table, selected) = (&workspace.attribute_table, workspace.rows_of_block());
        let from = table.cursor.map_or(table.rows.len(), |cursor| cursor.place.min(table.anchor.place));
        let fields = workspace
            .shown_columns()
            .into_iter()
            .skip(*table.block_columns().start())
            .map_while(Column::field)
            .collect();
        let paste = Paste {
            layer: table.layer,
            rows: table.rows.iter().skip(from).map(|&row| row as usize).collect(),
            selected,
            fields,
        };
        self.edit_on_a_worker(move |_, edits| {
            paste.add_to(edits, &text)?;
            Ok(format!("Paste into {}", count(edits.list.len(), "cell")))
        });
    }

    /// Carries out an action that the open attribute table has its own meaning for. Returns whether it was one.
    pub(in crate::app) fn handle_in_attribute_table(&mut self, action: &Action) -> bool {
        use Action::*;
        let Some(workspace) = self.workspace.as_mut().filter(|workspace| workspace.attribute_table.is_open)
        else {
            return false;
        };
        let last_column = workspace.shown_columns().len() - 1;
        let table = &mut workspace.attribute_table;
        match (action, table.cursor) {
            (&SelectCell(cell, modifiers), _) => {
                let is_another_row = table.cursor.is_none_or(|cursor| cursor.place != cell.place);
                workspace.select_cell(cell, modifiers);
                if modifiers.is_none() && is_another_row {
                    self.map.frame(workspace.focus.highlight.bounds);
                }
            }
            (Previous | Next | ExtendUp | ExtendDown, cursor) => {
                let step = if matches!(action, Next | ExtendDown) { 1 } else { -1 };
                let cell = cursor.map_or(Cell::default(), |cursor| Cell {
                    place: cursor.place.saturating_add_signed(step),
                    ..cursor
                });
                let modifiers =
                    if matches!(action, ExtendUp | ExtendDown) { Modifiers::SHIFT } else { Modifiers::NONE };
                return self.handle_in_attribute_table(&SelectCell(cell, modifiers));
            }
            (Expand | Collapse, Some(cursor)) => {
                let column = cursor
                    .column
                    .saturating_add_signed(if *action == Expand { 1 } else { -1 })
                    .min(last_column);
                table.anchor = Cell { column, ..cursor };
                (table.cursor, table.must_scroll) = (Some(table.anchor), true);
            }
            (Expand | Collapse, None) => {}
            (SelectAll, _) => {
                let all = (0..table.rows.len()).rev().filter_map(|place| table.feature_at(place)).collect();
                workspace.set_selection(Selection::of(all));
            }
            (Edit, Some(_)) => workspace.editor = workspace.editor_at_cursor(),
            (Type(text), _) => {
                // Letters that arrive before the text field has the keyboard go on its end.
                let typed = workspace.editor.take().map_or(String::new(), |editor| editor.text) + text;
                workspace.editor = workspace.editor_at_cursor().map(|editor| Editor {
                    text: typed,
                    selects_text: false,
                    ..editor
                });
            }
            (ClearCells, _) => self.clear_cells(),
            (Copy, _) => self.copy_cells(),
            (Paste(text), _) => self.paste_cells(text.clone()),
            _ => return false,
        }
        true
    }
}
