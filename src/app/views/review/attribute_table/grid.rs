//! Draws the attribute table's headings and cells.

use egui::{Align, Response, Sense, Stroke, StrokeKind, Ui, pos2};
use egui_table::{CellInfo, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use super::clipboard::{key_text, key_title};
use super::{AttributeTable, Cell, Column, Sort, status_rank};
use crate::app::editor::{Cells, Place};
use crate::app::theme::{ROW_HEIGHT, SMALL_SIZE, TEXT_SIZE, bold, font, tokens};
use crate::app::views::review::context_menu;
use crate::app::widgets::{
    cell_text, command_button, empty_state, header_cell, paint_text, row_background, severity_mark, tick,
};
use crate::app::workspace::Workspace;
use crate::app::{Action, Command};
use crate::data::layer::{FieldKind, Layer};
use crate::data::schema::{Feature, LayerKind};

/// Returns a width for a field's column that fits its name and a sample of its values.
fn first_width(ui: &Ui, layer: &Layer, field: usize) -> f32 {
    const ROWS_MEASURED: usize = 60;
    let texts =
        (0..layer.rows).step_by(layer.rows / ROWS_MEASURED + 1).map(|row| layer.columns[field].text(row));
    let longest = texts.max_by_key(|text| text.len()).unwrap_or_default();
    let width = |text: &str, font| {
        ui.painter().layout_no_wrap(text.chars().take(60).collect(), font, tokens(ui).text).size().x
    };
    (width(longest, font(TEXT_SIZE)).min(220.0) + 20.0)
        .max(width(&layer.fields[field].name, bold(SMALL_SIZE)) + 28.0)
}

fn kind_in_words(kind: FieldKind) -> &'static str {
    match kind {
        FieldKind::Text => "Text",
        FieldKind::Integer { .. } => "Whole numbers",
        FieldKind::Real => "Decimal numbers",
        FieldKind::Boolean => "True or false",
        FieldKind::Date | FieldKind::DateTime(_) => "Dates",
        FieldKind::Binary | FieldKind::Opaque => "Data that cannot be edited",
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, commands: &mut Vec<Command>) {
    let table = &mut workspace.attribute_table;
    let layer = &workspace.project.model().tables[table.layer].layer;
    if table.rows.is_empty() {
        return match (table.job.is_running(), table.only_selected) {
            (true, _) => ui.take_available_space(),
            _ if layer.live_count() == 0 => {
                empty_state(ui, "The layer has no rows", "Choose another layer above.", |_| {})
            }
            (_, true) => empty_state(
                ui,
                "No selected row is listed",
                "Click the count of selected rows above to list them all.",
                |_| {},
            ),
            (_, false) => {
                empty_state(ui, "No row has that text", "Clear the filter to see the rest.", |_| {})
            }
        };
    }
    let ((columns, fixed), id) = (table.columns(layer), table.layer);
    let mut widths = Vec::new();
    for &column in &columns {
        let width = match column {
            Column::Key => 74.0,
            Column::Status => 168.0,
            Column::Field(field) => {
                *table.layout().widths.entry(field).or_insert_with(|| first_width(ui, layer, field))
            }
        };
        widths.push(
            egui_table::Column::new(width)
                .range(width..=900.0)
                .id(egui::Id::unique((id, column)))
                .resizable(true),
        );
    }
    let mut grid = Table::new()
        .id_salt(("attributes", id))
        .columns(widths)
        .num_sticky_cols(fixed)
        .headers([HeaderRow::new(ROW_HEIGHT)])
        .num_rows(table.rows.len() as u64);
    if let (true, Some(Cell { place, column })) = (std::mem::take(&mut table.must_scroll), table.cursor) {
        grid = grid.scroll_to_row(place as u64, None);
        if column >= fixed {
            grid = grid.scroll_to_column(column.min(columns.len() - 1), None);
        }
    }
    if !table.job.is_running() && std::mem::take(&mut table.must_rewind) {
        grid = grid.scroll_to_row(0, Some(Align::Min));
    }
    grid.show(ui, &mut Grid { workspace, columns, commands });
    ui.take_available_space();
}

struct Grid<'a> {
    workspace: &'a mut Workspace,
    columns: Vec<Column>,
    commands: &'a mut Vec<Command>,
}

impl Grid<'_> {
    fn table(&mut self) -> &mut AttributeTable {
        &mut self.workspace.attribute_table
    }

    fn is_selected(&self, feature: Feature) -> bool {
        self.workspace.selection.has(feature) || self.workspace.focus.feature == Some(feature)
    }

    fn heading_menu(&mut self, ui: &mut Ui, column: Column) {
        let id = self.table().layer;
        let layout = self.workspace.attribute_table.layout();
        for (label, descends) in [("Sort ascending", false), ("Sort descending", true)] {
            if ui.button(label).clicked() {
                layout.sort = Some(Sort { column, descends });
            }
        }
        let Column::Field(field) = column else { return };
        ui.separator();
        command_button(ui, self.commands, true, Command::ListValues(field));
        command_button(
            ui,
            self.commands,
            id.kind() != LayerKind::Other,
            Command::CalculateField(Some(field)),
        );
        ui.separator();
        match layout.frozen.iter().position(|&own| own == field) {
            Some(place) if ui.button("Unfreeze the column").clicked() => drop(layout.frozen.remove(place)),
            None if ui.button("Freeze the column").clicked() => layout.frozen.push(field),
            _ => {}
        }
        if ui.button("Hide the column").clicked() {
            layout.hidden.insert(field);
        }
    }

    fn status(&self, ui: &mut Ui, feature: Feature) -> Response {
        let (analysis, tokens) = (&self.workspace.project.analysis, tokens(ui));
        let (rect, response) = ui.allocate_exact_size(ui.available_size(), Sense::CLICK);
        let (findings, mark) = (analysis.findings_on(feature), pos2(rect.left() + 11.0, rect.center().y));
        let open =
            findings.iter().filter(|finding| !finding.excepted).min_by_key(|finding| status_rank(finding));
        let text = match open {
            Some(finding) => {
                severity_mark(ui.painter(), mark, finding.reason.severity(), tokens);
                finding.reason.meaning().title
            }
            None if analysis.left_out(feature).is_some() => "Left out",
            None => {
                tick(ui.painter(), mark, if findings.is_empty() { tokens.good } else { tokens.quiet });
                if findings.is_empty() { "No findings" } else { "Exception" }
            }
        };
        let colour = if open.is_some() { tokens.text } else { tokens.quiet };
        let is_cut =
            paint_text(ui, rect.with_min_x(rect.left() + 22.0), text, font(TEXT_SIZE), colour, Align::Min);
        response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Cell, true, text));
        if is_cut { response.on_hover_text(text) } else { response }
    }
}

impl TableDelegate for Grid<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        let (column, sort, id) =
            (self.columns[cell.group_index], self.table().layout().sort, self.table().layer);
        let layer = &self.workspace.project.model().tables[id].layer;
        let (title, about) = match column {
            Column::Key => (key_title(layer), "Click a row here to select all its cells".into()),
            Column::Status => ("Status", "The row's most serious finding".into()),
            Column::Field(field) => {
                let described = &layer.fields[field];
                let alias = described.alias.as_ref().map_or(String::new(), |alias| format!("{alias}. "));
                (
                    described.name.as_str(),
                    format!(
                        "{alias}{}. Click to sort, and right-click for more",
                        kind_in_words(described.kind)
                    ),
                )
            }
        };
        let own_sort = sort.filter(|sort| sort.column == column);
        let arrow = own_sort.map_or("", |sort| if sort.descends { " ↓" } else { " ↑" });
        let response = header_cell(ui, &format!("{title}{arrow}"), Align::Min).on_hover_text(about);
        if response.clicked() {
            self.table().layout().sort =
                Some(Sort { column, descends: own_sort.is_some_and(|sort| !sort.descends) });
        }
        response.context_menu(|ui| self.heading_menu(ui, column));
        if self.table().layout().sort != sort {
            ui.ctx().request_repaint();
        }
    }

    fn row_ui(&mut self, ui: &mut Ui, place: u64) {
        let feature = self.table().feature_at(place as usize);
        row_background(ui, feature.is_some_and(|feature| self.is_selected(feature)));
    }

    fn cell_ui(&mut self, ui: &mut Ui, info: &CellInfo) {
        let cell = Cell { place: info.row_nr as usize, column: info.col_nr };
        let Some(feature) = self.table().feature_at(cell.place) else { return };
        let (rect, is_current) = (ui.max_rect(), self.table().cursor == Some(cell));
        let is_in_block = self.is_selected(feature)
            && self.table().cursor.is_some()
            && self.table().block_columns().contains(&cell.column);
        let Workspace { project, editor, .. } = self.workspace;
        let layer = &project.model().tables[feature.layer].layer;
        if layer.is_deleted(feature.row()) {
            return;
        }
        let response = match self.columns[cell.column] {
            Column::Key => cell_text(ui, &key_text(layer, feature.row()), tokens(ui).quiet, Align::Min),
            Column::Status => self.status(ui, feature),
            Column::Field(field) => {
                if is_in_block {
                    ui.painter().rect_filled(rect, 0.0, tokens(ui).accent.gamma_multiply(0.14));
                }
                let mut cells = Cells { project, editor, commands: self.commands };
                if cells.text_field(ui, rect.size(), feature, field, Place::Attributes) {
                    return;
                }
                if is_current {
                    ui.painter().rect_stroke(
                        rect,
                        0.0,
                        Stroke::new(1.5, tokens(ui).accent),
                        StrokeKind::Inside,
                    );
                }
                cells.value(ui, rect.size(), feature, field, None)
            }
        };
        let modifiers = ui.input(|input| input.modifiers);
        if response.clicked() || (response.secondary_clicked() && !self.is_selected(feature)) {
            let starts_editing = is_current && modifiers.is_none() && response.clicked();
            self.commands.push(Command::Act(if starts_editing {
                Action::Edit
            } else {
                Action::SelectCell(cell, modifiers)
            }));
        }
        response.context_menu(|ui| {
            command_button(ui, self.commands, true, Command::Act(Action::Copy));
            if ui.add_enabled(feature.layer.kind() != LayerKind::Other, egui::Button::new("Paste")).clicked()
            {
                ui.ctx().send_viewport_cmd(egui::ViewportCommand::RequestPaste);
            }
            ui.separator();
            context_menu::of_selection(ui, self.workspace, self.commands);
        });
    }
}
