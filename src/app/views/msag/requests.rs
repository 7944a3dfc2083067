//! The MSAG view's ledger of requests to the telephone company.

use egui::{Align, Margin, Ui};
use egui_table::{CellInfo, Column, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use crate::app::command::MsagExport;
use crate::app::theme::{ROW_HEIGHT, tokens};
use crate::app::widgets::{
    cell_text, command_button, empty_state, header_cell, quiet, row_background, section, strong,
};
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};
use crate::data::schema::LayerId;
use crate::project::ledger::{ChangeRequest, Ledger, Record, State};
use crate::support::wording::{count, thousands};

const COLUMNS: [(&str, f32); 6] =
    [("Status", 84.0), ("Date", 88.0), ("Action", 120.0), ("Old", 320.0), ("New", 320.0), ("Reason", 420.0)];

#[derive(Default)]
pub struct Requests {
    /// The state whose requests are shown. With none, all are.
    showing: Option<State>,
    /// The selected request's place in the ledger.
    pub selected: Option<usize>,
}

fn places_in(ledger: &Ledger, state: Option<State>) -> Vec<usize> {
    (0..ledger.requests.len())
        .filter(|&at| state.is_none_or(|state| ledger.requests[at].state == state))
        .collect()
}

fn action_in_words(request: &ChangeRequest) -> String {
    request
        .ali_row
        .map_or_else(|| format!("{} in MSAG", request.action()), |row| format!("ALI row {}", thousands(row)))
}

pub fn table(ui: &mut Ui, workspace: &mut Workspace) {
    let (ledger, requests) = (workspace.project.ledger(), &mut workspace.requests);
    let bar = tokens(ui).panel_frame().inner_margin(Margin::symmetric(8, 5));
    egui::Panel::top("request filters").frame(bar).show(ui, |ui| {
        ui.horizontal(|ui| {
            for state in [None].into_iter().chain(State::ALL.map(Some)) {
                let title = format!(
                    "{} ({})",
                    state.map_or("All", State::title),
                    thousands(places_in(ledger, state).len())
                );
                ui.selectable_value(&mut requests.showing, state, title);
            }
        })
    });
    let places = places_in(ledger, requests.showing);
    if places.is_empty() {
        return empty_state(
            ui,
            "No request to show here",
            "Each change to an MSAG or ALI record drafts one.",
            |_| {},
        );
    }
    Table::new()
        .id_salt("requests")
        .columns(COLUMNS.map(|(_, width)| Column::new(width).range(width..=900.0)))
        .headers([HeaderRow::new(ROW_HEIGHT)])
        .num_rows(places.len() as u64)
        .show(ui, &mut Rows { ledger, places, selected: &mut requests.selected });
    ui.take_available_space();
}

struct Rows<'a> {
    ledger: &'a Ledger,
    places: Vec<usize>,
    selected: &'a mut Option<usize>,
}

impl TableDelegate for Rows<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        header_cell(ui, COLUMNS[cell.group_index].0, Align::Min);
    }

    fn row_ui(&mut self, ui: &mut Ui, row: u64) {
        row_background(ui, *self.selected == Some(self.places[row as usize]));
    }

    fn cell_ui(&mut self, ui: &mut Ui, cell: &CellInfo) {
        let place = self.places[cell.row_nr as usize];
        let request = &self.ledger.requests[place];
        let [old, new] = [&request.old, &request.new]
            .map(|record| record.as_ref().map(Record::in_words).unwrap_or_default());
        let texts =
            [request.state.title(), &request.date, &action_in_words(request), &old, &new, &request.reason];
        if cell_text(ui, texts[cell.col_nr], tokens(ui).text, Align::Min).clicked() {
            *self.selected = Some(place);
        }
    }
}

fn selected_request(ui: &mut Ui, place: usize, request: &ChangeRequest, commands: &mut Vec<Command>) {
    section(ui, &action_in_words(request));
    for (title, record) in [("Old", &request.old), ("New", &request.new)] {
        if let Some(record) = record {
            ui.label(strong(title));
            ui.add(egui::Label::new(record.in_words()).wrap());
        }
    }
    ui.label(strong("Reason"));
    let mut reason = request.reason.clone();
    if ui
        .add(egui::TextEdit::multiline(&mut reason).desired_rows(2).desired_width(f32::INFINITY))
        .accessible_name("Reason")
        .changed()
    {
        commands.push(Command::SetReason(place, reason));
    }
    ui.horizontal(|ui| {
        for state in State::ALL {
            if ui.radio(request.state == state, state.title()).clicked() {
                commands.push(Command::MarkRequests(vec![place], state));
            }
        }
    });
}

pub fn panel(ui: &mut Ui, workspace: &Workspace, shell: &mut Shell) {
    let ledger = workspace.project.ledger();
    let drafted = places_in(ledger, Some(State::Drafted));
    ui.heading(format!("{} to send", count(drafted.len(), "request")));
    quiet(
        ui,
        "Export the drafts, send them, and mark them as sent. When you open the company's next MSAG or ALI extract in this project, those that it has carried out are confirmed.",
    );
    let is_open_in = |layer: LayerId| {
        ledger.requests.iter().any(|request| request.layer() == layer && request.state != State::Confirmed)
    };
    command_button(
        ui,
        &mut shell.commands,
        is_open_in(LayerId::Msag),
        Command::ExportMsag(MsagExport::ChangeList),
    );
    command_button(ui, &mut shell.commands, is_open_in(LayerId::Ali), Command::ExportAliCorrections);
    if ui.add_enabled(!drafted.is_empty(), egui::Button::new("Mark all drafts as sent")).clicked() {
        shell.commands.push(Command::MarkRequests(drafted, State::Sent));
    }
    if let Some(place) = workspace.requests.selected
        && let Some(request) = ledger.requests.get(place)
    {
        selected_request(ui, place, request, &mut shell.commands);
    }
}
