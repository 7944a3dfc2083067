//! Draws the table of causes and findings, and the filter bar above it.

use egui::{Align, Margin, Sense, Ui, WidgetInfo, pos2};
use egui_table::{CellInfo, Column, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use super::arrangement::{Arrangement, Order};
use super::columns::{self, Attribute};
use super::entries::State;
use super::queue::{Queue, Row};
use crate::app::Action;
use crate::app::editor::{Cells, Place, focus_and_select};
use crate::app::selection::Selection;
use crate::app::theme::{ROW_HEIGHT, TEXT_SIZE, font, tokens};
use crate::app::widgets::{
    cell_text, chevron, empty_state, header_cell, right_aligned, row_background, severity_mark, text_field,
    tick,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::data::geometry::Bounds;
use crate::engine::findings::causes;
use crate::engine::index::Model;
use crate::support::wording::{count, thousands};

const FIXED: [(&str, f32, Order); 5] = [
    ("", 44.0, Order::Harm),
    ("Address", 200.0, Order::Address),
    ("Reason", 156.0, Order::Reason),
    ("Count", 60.0, Order::Count),
    ("Check", 128.0, Order::Check),
];

fn filters(ui: &mut Ui, workspace: &mut Workspace, view: Option<Bounds>) {
    let (arrangement, queue) = (&mut workspace.arrangement, &workspace.queue);
    ui.spacing_mut().button_padding.y = 3.0;
    ui.selectable_value(&mut arrangement.by_cause, true, count(queue.open_causes, "cause"))
        .on_hover_text("Group the findings by their cause");
    ui.selectable_value(&mut arrangement.by_cause, false, count(queue.open_findings, "finding"))
        .on_hover_text("List every finding by itself");
    right_aligned(ui, |ui| {
        ui.checkbox(&mut arrangement.with_exceptions, "Exceptions")
            .on_hover_text("List the findings marked as exceptions too");
        if let Some(earlier) = &workspace.changes.earlier {
            ui.checkbox(&mut arrangement.only_new, "New")
                .on_hover_text(format!("List only the findings that are new since {}", earlier.title));
        }
        let mut in_view = arrangement.in_view.is_some();
        // The area follows the user's own panning, but not the zoom to a selected row.
        if view.is_some()
            && (ui
                .checkbox(&mut in_view, "In view")
                .on_hover_text("List only what is on the map now")
                .changed()
                || in_view)
        {
            arrangement.in_view = if in_view { view } else { None };
        }
        let field = text_field(
            ui,
            &mut arrangement.text,
            "Filter the table",
            "Filter",
            (ui.available_width() - 60.0).clamp(40.0, 190.0),
        );
        if std::mem::take(&mut workspace.filter_wants_focus) {
            focus_and_select(&field, &arrangement.text);
        }
        if *arrangement != arrangement.without_filters()
            && ui.link("Clear").on_hover_text("Clear all filters").clicked()
        {
            *arrangement = arrangement.without_filters();
        }
    });
}

/// Returns the width that the titles of the first causes need.
fn width_of_titles(ui: &Ui, model: &Model, queue: &Queue) -> f32 {
    const MOST_MEASURED: usize = 40;
    const WIDEST: f32 = 440.0;
    const PADDING: f32 = 16.0;
    let mut widest = 0.0_f32;
    for &row in queue.rows.iter().take(MOST_MEASURED).filter(|&&row| queue.size(row) > 1) {
        let title = causes::subject(model, &queue.lead(row).finding);
        widest = widest.max(ui.painter().layout_no_wrap(title, font(TEXT_SIZE), tokens(ui).text).size().x);
    }
    (widest + PADDING).min(WIDEST)
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, view: Option<Bounds>, shell: &mut Shell) {
    let view = if workspace.has_map() { view } else { None };
    let bar = tokens(ui).panel_frame().inner_margin(Margin::symmetric(8, 5));
    let before = workspace.arrangement.clone();
    egui::Panel::top("table filters")
        .frame(bar)
        .show(ui, |ui| ui.horizontal(|ui| filters(ui, workspace, view)));
    let Workspace { project, queue, arrangement, editor, selection, .. } = workspace;
    if *arrangement != before {
        ui.ctx().request_repaint();
    }
    if queue.rows.is_empty() {
        let (title, advice) = match crate::engine::checks::Check::NotReflected.why_not_run(project.model()) {
            _ if *arrangement != arrangement.without_filters() => {
                ("No finding passes the filters", "Clear the filters to see the rest.")
            }
            None => (
                "Nothing left to review",
                "The checks that ran have no open findings. Export a report from the File menu.",
            ),
            Some(_) => {
                ("No findings so far", "Open both address points and road centerlines to see the fishbones.")
            }
        };
        return empty_state(ui, title, advice, |_| {});
    }
    let attributes = columns::attributes(project.model());
    let widths = FIXED
        .iter()
        .map(|&(title, width, order)| match order {
            Order::Address => (title, width.max(width_of_titles(ui, project.model(), queue))),
            _ => (title, width),
        })
        .chain(attributes.iter().map(|column| (column.title.as_str(), column.width)));
    let columns: Vec<Column> = widths
        .map(|(title, width)| {
            Column::new(width)
                .range(width..=600.0)
                .id(egui::Id::unique(("column", title)))
                .resizable(!title.is_empty())
        })
        .collect();
    let mut table = Table::new()
        .id_salt("findings")
        .columns(columns)
        .num_sticky_cols(2)
        .headers([HeaderRow::new(ROW_HEIGHT)])
        .num_rows(queue.rows.len() as u64);
    if std::mem::take(&mut queue.must_scroll) {
        let cursor = queue.cursor.unwrap_or(0) as u64;
        table = table
            .scroll_to_rows(cursor..=(cursor + 1).min(queue.rows.len() as u64 - 1), None)
            .scroll_to_column(2, None);
    }
    if let Some(Place::Table(column)) =
        editor.as_ref().filter(|editor| editor.wants_focus).map(|editor| editor.place)
    {
        table = table.scroll_to_column(FIXED.len() + column, None);
    }
    let mut with_menu = None;
    table.show(
        ui,
        &mut Rows {
            queue,
            selection,
            with_menu: &mut with_menu,
            arrangement,
            attributes,
            cells: Cells { project, editor, commands: &mut shell.commands },
        },
    );
    if let Some(cell) = with_menu {
        cell.context_menu(|ui| super::context_menu::of_selection(ui, workspace, &mut shell.commands));
    }
    ui.take_available_space();
}

struct Rows<'a> {
    queue: &'a Queue,
    selection: &'a Selection,
    /// The cell that has a menu open, or that was just right-clicked.
    with_menu: &'a mut Option<egui::Response>,
    arrangement: &'a mut Arrangement,
    attributes: Vec<Attribute>,
    cells: Cells<'a>,
}

impl Rows<'_> {
    fn marks(&mut self, ui: &mut Ui, place: usize, row: Row) -> egui::Response {
        let (tokens, entry) = (tokens(ui), self.queue.lead(row));
        let (rect, response) = ui.allocate_exact_size(ui.available_size(), Sense::CLICK);
        let (at, severity) = (pos2(rect.right() - 10.0, rect.center().y), entry.finding.reason.severity());
        let (state, tick_colour) = match entry.state {
            _ if entry.finding.excepted => ("exception", Some(tokens.quiet)),
            State::Open => (severity.code(), None),
            _ => ("resolved", Some(tokens.good)),
        };
        tick_colour.map_or_else(
            || severity_mark(ui.painter(), at, severity, tokens),
            |colour| tick(ui.painter(), at, colour),
        );
        if let Some(expanded) = self.queue.is_expanded(row) {
            chevron(ui.painter(), pos2(rect.left() + 13.0, at.y), expanded, tokens.quiet);
            if response.clicked() {
                self.cells.commands.push(Command::Act(Action::ToggleRow(place)));
            }
        }
        response.widget_info(|| WidgetInfo::labeled(egui::Role::Cell, true, state));
        response.on_hover_text(crate::support::wording::capitalised(state))
    }

    fn attribute(&mut self, ui: &mut Ui, place: usize, column: usize) -> Option<egui::Response> {
        let (size, is_current) = (ui.available_size(), self.queue.cursor == Some(place));
        let Some((feature, field)) = columns::cell(
            &self.cells.project.analysis,
            self.queue,
            self.queue.rows[place],
            &self.attributes[column],
        ) else {
            let (analysis, row) = (&self.cells.project.analysis, self.queue.rows[place]);
            let summary = columns::summary(analysis, self.queue, row, &self.attributes[column]);
            return Some(cell_text(ui, &summary, tokens(ui).quiet, Align::Min));
        };
        if is_current && self.cells.text_field(ui, size, feature, field, Place::Table(column)) {
            return None;
        }
        let response = self.cells.value(ui, size, feature, field, None);
        if is_current && response.clicked() && ui.input(|input| input.modifiers.is_none()) {
            self.cells.start(feature, field, Place::Table(column));
            return None;
        }
        Some(if is_current { response.on_hover_cursor(egui::CursorIcon::Text) } else { response })
    }
}

impl TableDelegate for Rows<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        let Some(&(title, _, order)) = FIXED.get(cell.group_index) else {
            header_cell(ui, &self.attributes[cell.group_index - FIXED.len()].title, Align::Min);
            return;
        };
        let arrow = if self.arrangement.order != order {
            ""
        } else if self.arrangement.reversed {
            " ↑"
        } else {
            " ↓"
        };
        let response = header_cell(
            ui,
            &format!("{title}{arrow}"),
            if matches!(order, Order::Count | Order::Harm) { Align::Max } else { Align::Min },
        );
        if response
            .on_hover_text(if order == Order::Harm {
                "Sort by harm: calls that cannot be routed come first"
            } else {
                "Sort by this column"
            })
            .clicked()
        {
            (self.arrangement.reversed, self.arrangement.order) =
                (self.arrangement.order == order && !self.arrangement.reversed, order);
        }
    }

    fn row_ui(&mut self, ui: &mut Ui, row: u64) {
        let place = row as usize;
        // A cause counts as picked if any of its first findings is. Some have too many to search in every frame.
        let mut first = self.queue.entries(self.queue.rows[place]).take(200);
        let is_picked = self.selection.as_picked().is_some()
            && first.any(|entry| self.selection.has(entry.finding.feature));
        row_background(ui, self.queue.is_selected(place) || is_picked);
    }

    fn cell_ui(&mut self, ui: &mut Ui, cell: &CellInfo) {
        let (place, tokens) = (cell.row_nr as usize, tokens(ui));
        let (row, model) = (self.queue.rows[place], self.cells.project.model());
        let (entry, size) = (self.queue.lead(row), self.queue.size(row));
        let finding = &entry.finding;
        let colour = if entry.state == State::Open && !finding.excepted { tokens.text } else { tokens.quiet };
        let response = match FIXED.get(cell.col_nr).map(|column| column.2) {
            Some(Order::Harm) => {
                let response = self.marks(ui, place, row);
                // On a row that can be expanded, a click in this column toggles it and does not select it.
                if self.queue.is_expanded(row).is_some() { None } else { Some(response) }
            }
            Some(Order::Address) => {
                let address =
                    if size > 1 { causes::subject(model, finding) } else { model.label(finding.feature) };
                Some(cell_text(
                    ui,
                    &format!("{}{address}", if self.queue.by_cause && !row.is_cause() { "    " } else { "" }),
                    colour,
                    Align::Min,
                ))
            }
            Some(Order::Reason) if self.cells.project.analysis.to_check(finding).is_some() => {
                let reason = format!("To be checked: {}", finding.reason.meaning().title);
                Some(cell_text(ui, &reason, tokens.accent, Align::Min))
            }
            Some(Order::Reason) => Some(cell_text(ui, finding.reason.meaning().title, colour, Align::Min)),
            Some(Order::Count) => Some(cell_text(
                ui,
                &if row.is_cause() { thousands(size) } else { String::new() },
                colour,
                Align::Max,
            )),
            Some(Order::Check) => Some(cell_text(ui, finding.check().title(), tokens.quiet, Align::Min)),
            None => self.attribute(ui, place, cell.col_nr - FIXED.len()),
        };
        let Some(response) = response else { return };
        if response.secondary_clicked() || response.context_menu_opened() {
            *self.with_menu = Some(response.clone());
        }
        if response.clicked() || (response.secondary_clicked() && !self.queue.is_selected(place)) {
            self.cells
                .commands
                .push(Command::Act(Action::SelectRow(place, ui.input(|input| input.modifiers))));
        }
    }
}
