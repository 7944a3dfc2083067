//! Draws the Changes view's table, which lists changes, the addresses that they affect, or the findings that were fixed.

use egui::{Align, Margin, Ui};
use egui_table::{CellInfo, Column, HeaderCellInfo, HeaderRow, Table, TableDelegate};

use super::{Baseline, Changes, Compared, Item, Listing, wording};
use crate::app::next_month::MonthCommand;
use crate::app::theme::{ROW_HEIGHT, tokens};
use crate::app::widgets::{
    cell_text, command_button, empty_state, header_cell, quiet, right_aligned, row_background, strong,
};
use crate::app::workspace::Workspace;
use crate::app::{Action, Command, Shell};
use crate::support::wording::{Units, count, sentence, thousands};

type Columns = [(&'static str, f32); 4];

const OF_CHANGES: Columns =
    [("Change", 150.0), ("Feature", 210.0), ("Affects", 62.0), ("What differs", 520.0)];
const OF_IMPACTS: Columns = [("Address", 190.0), ("Before", 140.0), ("Now", 140.0), ("Because of", 420.0)];
const OF_FINDINGS: Columns =
    [("Address", 210.0), ("Reason", 170.0), ("Check", 140.0), ("What was wrong", 620.0)];

fn heading(changes: &Changes, compared: &Compared) -> String {
    let rows = changes.items.len();
    match changes.listing {
        Listing::WithEffect(effect) => effect.in_words(rows),
        Listing::AffectedBy(change) => {
            format!("{}: {}", compared.change_in_words(change), count(rows, "effect"))
        }
        Listing::Fixed => format!("{} fixed", count(rows, "finding")),
        Listing::Changes | Listing::OfKind(..) | Listing::Guesses => count(rows, "change"),
    }
}

fn cell(compared: &Compared, item: Item, column: usize, units: Units) -> String {
    let comparison = &compared.comparison;
    match item {
        Item::Change(id) => match (comparison.change(id), column) {
            (None, _) => String::new(),
            (Some(change), 0) => wording::deed(id, change),
            (Some(change), 1) => wording::label(compared, id, change),
            (Some(_), 2) => {
                Some(compared.affected_by(id)).filter(|&calls| calls > 0).map(thousands).unwrap_or_default()
            }
            (Some(change), _) => wording::details(compared, id, change, units),
        },
        Item::Impact(place) => match (&comparison.impacts[place], column) {
            (impact, 0) => compared.after.model.label(impact.feature),
            (impact, 1 | 2) => wording::outcomes(impact)[column - 1].clone(),
            (impact, _) => {
                Vec::from_iter(impact.causes.iter().map(|&id| compared.change_in_words(id))).join("; ")
            }
        },
        Item::Fixed(place) => match (&compared.fixed[place], column) {
            (finding, 0) => comparison.before.model.label(finding.feature),
            (finding, 1) => finding.reason.meaning().title.into(),
            (finding, 2) => finding.check().title().into(),
            (finding, _) => finding.message(&comparison.before.model, units),
        },
    }
}

fn nothing_to_list(ui: &mut Ui, changes: &Changes, is_current: bool, commands: &mut Vec<Command>) {
    match (changes.failure(), changes.baseline) {
        (Some(error), _) => {
            empty_state(ui, "The earlier edition cannot be compared", &sentence(&error.to_string()), |_| {})
        }
        _ if !is_current => empty_state(ui, "Comparing…", "", |_| {}),
        (None, Baseline::Saved) => empty_state(
            ui,
            "No unsaved edits",
            "To see what changed since last month, use a newer export or compare with an earlier one.",
            |ui| command_button(ui, commands, true, Command::Month(MonthCommand::AskForEarlier)),
        ),
        (None, Baseline::Earlier) => {
            empty_state(ui, "No changes", "The layers are the same as in the earlier edition.", |_| {})
        }
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, shell: &mut Shell) {
    let (changes, commands) = (&mut workspace.changes, &mut shell.commands);
    let (must_scroll, is_current) =
        (std::mem::take(&mut changes.must_scroll), changes.is_current(workspace.revision));
    let Some((compared, _)) = changes.listed.as_ref().filter(|(compared, _)| !compared.kinds.is_empty())
    else {
        return nothing_to_list(ui, changes, is_current, commands);
    };
    let bar = tokens(ui).panel_frame().inner_margin(Margin::symmetric(8, 5));
    egui::Panel::top("changes bar").frame(bar).show(ui, |ui| {
        ui.horizontal(|ui| {
            right_aligned(ui, |ui| {
                if changes.listing != Listing::Changes && ui.link("All changes").clicked() {
                    commands.push(Command::Month(MonthCommand::Show(changes.baseline, Listing::Changes)));
                }
                if !is_current {
                    quiet(ui, "Comparing…");
                }
                ui.with_layout(egui::Layout::left_to_right(Align::Center), |ui| {
                    ui.add(egui::Label::new(strong(heading(changes, compared))).truncate())
                });
            })
        })
    });
    let columns = match changes.listing {
        Listing::WithEffect(_) | Listing::AffectedBy(_) => &OF_IMPACTS,
        Listing::Fixed => &OF_FINDINGS,
        Listing::Changes | Listing::OfKind(..) | Listing::Guesses => &OF_CHANGES,
    };
    let mut table = Table::new()
        .id_salt(columns[3].0)
        .columns(columns.map(|(_, width)| Column::new(width).range(width..=900.0)))
        .headers([HeaderRow::new(ROW_HEIGHT)])
        .num_rows(changes.items.len() as u64);
    if must_scroll && !changes.items.is_empty() {
        table = table.scroll_to_row(changes.cursor.unwrap_or(0) as u64, None);
    }
    table.show(ui, &mut Rows { changes, compared, columns, units: shell.preferences.units, commands });
    ui.take_available_space();
}

struct Rows<'a> {
    changes: &'a Changes,
    compared: &'a Compared,
    columns: &'a Columns,
    units: Units,
    commands: &'a mut Vec<Command>,
}

impl TableDelegate for Rows<'_> {
    fn default_row_height(&self) -> f32 {
        ROW_HEIGHT
    }

    fn header_cell_ui(&mut self, ui: &mut Ui, cell: &HeaderCellInfo) {
        header_cell(ui, self.columns[cell.group_index].0, Align::Min);
    }

    fn row_ui(&mut self, ui: &mut Ui, row: u64) {
        row_background(ui, self.changes.cursor == Some(row as usize));
    }

    fn cell_ui(&mut self, ui: &mut Ui, info: &CellInfo) {
        let place = info.row_nr as usize;
        let text = cell(self.compared, self.changes.items[place], info.col_nr, self.units);
        if cell_text(ui, &text, tokens(ui).text, Align::Min).clicked() {
            self.commands.push(Command::Act(Action::SelectRow(place, egui::Modifiers::NONE)));
        }
    }
}
