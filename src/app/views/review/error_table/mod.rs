//! Draws an imported error list in place of the table of causes, and the selected row's card in the inspector.

mod commands;

pub use commands::ListCommand;
use egui::{Align, Margin, Ui};
use egui_table::{CellInfo, Column, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use crate::app::theme::{GAP, ROW_HEIGHT, tokens};
use crate::app::widgets::{
    cell_text, command_button, command_card, header_cell, quiet, right_aligned, row_background, small, strong,
};
use crate::app::worker::Refreshed;
use crate::app::workspace::Workspace;
use crate::app::{Action, Command, Shell};
use crate::engine::error_list::{ListedError, Standing};
use crate::engine::findings::{Analysis, causes};
use crate::project::Project;
use crate::support::error::Result;
use crate::support::wording::{sentence, thousands};

const COLUMNS: [(&str, f32); 6] = [
    ("Row", 44.0),
    ("Status", 108.0),
    ("Address", 170.0),
    ("The list says", 230.0),
    ("Fishbone's cause", 300.0),
    ("What was done", 400.0),
];

#[derive(Default)]
pub struct ErrorTable {
    pub is_open: bool,
    /// The place of the shown list among the project's.
    list: usize,
    /// The selected row of that list.
    cursor: Option<usize>,
    must_scroll: bool,
    /// How many rows of each list are done.
    done: Refreshed<Vec<usize>>,
}

impl ErrorTable {
    pub fn reopened(&self) -> Self {
        Self { is_open: self.is_open, list: self.list, ..Self::default() }
    }

    pub fn refresh(&mut self, ctx: &egui::Context, project: &Project, revision: u64) -> Result<()> {
        if project.error_lists().is_empty() {
            return Ok(());
        }
        self.done.refresh(ctx, revision, || {
            let project = project.clone();
            let done_in = move |errors: &[ListedError], analysis: &Analysis| {
                errors.iter().filter(|error| error.standing(analysis).is_done()).count()
            };
            move |_: &_| {
                project.error_lists().iter().map(|list| done_in(&list.errors, &project.analysis)).collect()
            }
        })
    }

    #[cfg(any(test, feature = "benchmarks"))]
    pub fn is_working(&self) -> bool {
        self.done.is_running()
    }

    /// Says how far the work on one of the lists has come, as in "12 of 40".
    pub fn progress(&self, project: &Project, list: usize) -> String {
        let done = self.done.value().and_then(|done| done.get(list)).copied().unwrap_or(0);
        format!("{} of {}", thousands(done), thousands(project.error_lists()[list].errors.len()))
    }
}

impl Workspace {
    pub fn shows_error_list(&self) -> bool {
        self.error_table.is_open
            && !self.attribute_table.is_open
            && self.error_table.list < self.project.error_lists().len()
    }

    pub fn listed_error(&self) -> Option<&ListedError> {
        self.project
            .error_lists()
            .get(self.error_table.list)
            .filter(|_| self.shows_error_list())?
            .errors
            .get(self.error_table.cursor?)
    }
}

fn color_of(ui: &Ui, standing: Standing) -> egui::Color32 {
    match standing {
        Standing::Open => tokens(ui).error,
        _ if standing.is_done() => tokens(ui).good,
        _ => tokens(ui).warning,
    }
}

/// Shows what the list says about the selected row, and how to answer it if Fishbone has no finding to fix.
pub fn card(ui: &mut Ui, workspace: &Workspace, commands: &mut Vec<Command>) {
    let Some(error) = workspace.listed_error() else { return };
    let (analysis, standing) = (&workspace.project.analysis, error.standing(&workspace.project.analysis));
    tokens(ui).card().show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.spacing_mut().item_spacing.y = 3.0;
        ui.label(strong(format!("Row {} of the list: {}", workspace.error_table.cursor.unwrap_or(0) + 1, standing.title())).color(color_of(ui, standing)));
        ui.add(egui::Label::new(&error.description).wrap().selectable(true));
        let advice = match standing {
            Standing::NotPlaced => "No one feature has this row's ID, address or position. If you know which it means, select that on the map.".into(),
            Standing::NotReproduced => "Fishbone finds nothing wrong with this feature. Edit it, or answer the row.".into(),
            _ => error.done_in_words(analysis),
        };
        if !advice.is_empty() {
            small(ui, advice, tokens(ui).quiet);
        }
        if workspace.focus.feature.is_some_and(|feature| Some(feature) != error.feature && workspace.project.source(feature.layer).is_some()) {
            command_button(ui, commands, true, Command::ErrorList(ListCommand::PlaceOnSelection));
        }
        let list = &workspace.project.error_lists()[workspace.error_table.list];
        ui.collapsing("All columns of the row", |ui| {
            for (column, cell) in list.columns.iter().zip(&error.cells).filter(|(_, cell)| !cell.is_empty()) {
                ui.add(egui::Label::new(format!("{column}: {cell}")).wrap().selectable(true));
            }
        });
    });
    if error.finding(analysis).is_none() {
        command_card(ui, commands, "X", "Answer this row", Command::Act(Action::Except));
    } else if !standing.is_done() || standing == Standing::Answered {
        command_button(ui, commands, true, Command::ErrorList(ListCommand::AskForAnswer));
    }
    ui.add_space(GAP);
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    let Workspace { project, error_table: table, .. } = workspace;
    let (list, commands) = (&project.error_lists()[table.list], &mut shell.commands);
    let bar = tokens(ui).panel_frame().inner_margin(Margin::symmetric(8, 5));
    egui::Panel::top("error list bar").frame(bar).show(ui, |ui| {
        ui.horizontal(|ui| {
            ui.spacing_mut().button_padding.y = 3.0;
            right_aligned(ui, |ui| {
                if ui.button("Findings").on_hover_text("Go back to Fishbone's own findings").clicked() {
                    commands.push(Command::ErrorList(ListCommand::Toggle(table.list)));
                }
                ui.menu_button("More", |ui| {
                    for command in [ListCommand::ChooseCodes, ListCommand::Remove] {
                        command_button(ui, commands, true, Command::ErrorList(command));
                    }
                });
                command_button(ui, commands, true, Command::ErrorList(ListCommand::Export));
                ui.with_layout(egui::Layout::left_to_right(Align::Center), |ui| {
                    quiet(ui, format!("{} done", table.progress(project, table.list)));
                    ui.add(egui::Label::new(strong(&list.name)).truncate())
                        .on_hover_text(sentence(&list.note));
                });
            })
        })
    });
    let mut grid = Table::new()
        .id_salt("error list")
        .columns(COLUMNS.map(|(_, width)| Column::new(width).range(width..=900.0)))
        .headers([HeaderRow::new(ROW_HEIGHT)])
        .num_rows(list.errors.len() as u64);
    if std::mem::take(&mut table.must_scroll) {
        grid = grid.scroll_to_row(table.cursor.unwrap_or(0) as u64, None);
    }
    grid.show(
        ui,
        &mut Rows { analysis: &project.analysis, errors: &list.errors, cursor: table.cursor, commands },
    );
    ui.take_available_space();
}

struct Rows<'a> {
    analysis: &'a Analysis,
    errors: &'a [ListedError],
    cursor: Option<usize>,
    commands: &'a mut Vec<Command>,
}

impl TableDelegate for Rows<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        header_cell(ui, COLUMNS[cell.group_index].0, Align::Min);
    }

    fn row_ui(&mut self, ui: &mut Ui, row: u64) {
        row_background(ui, self.cursor == Some(row as usize));
    }

    fn cell_ui(&mut self, ui: &mut Ui, cell: &CellInfo) {
        let (row, analysis, model) = (cell.row_nr as usize, self.analysis, &self.analysis.model);
        let (error, mut color) = (&self.errors[row], tokens(ui).text);
        let text = match cell.col_nr {
            0 => thousands(row + 1),
            1 => {
                let standing = error.standing(analysis);
                color = color_of(ui, standing);
                standing.title().into()
            }
            2 => match error.live_feature(model) {
                Some(feature) => model.label(feature),
                None if error.address.is_empty() => error.id.clone(),
                None => error.address.clone(),
            },
            3 => error.description.clone(),
            4 => error.finding(analysis).map_or(String::new(), |own| {
                format!("{}: {}", own.reason.meaning().title, causes::subject(model, &own))
            }),
            _ => error.done_in_words(analysis),
        };
        if cell_text(ui, &text, color, Align::Min).clicked() {
            self.commands.push(Command::Act(Action::SelectRow(row, egui::Modifiers::NONE)));
        }
    }
}
